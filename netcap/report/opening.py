"""What a report opens on: the answer to the question that was asked, and the findings that support it."""

from dataclasses import replace
from typing import Any

import pandas as pd

from netcap.planning.confidence import SURE
from netcap.planning.effects.carried import TOLERANCE
from netcap.planning.measures.alternatives import BASE, PROGRAMME
from netcap.planning.results import Analysis
from netcap.report.answers import answer, by_impact, changed_stretches, future, question_of, span, verdict_on
from netcap.report.findings import (
    Finding,
    Link,
    Sentence,
    amount,
    but_for_delay,
    carried_share,
    counted,
    element_links,
    findings,
    percent,
    train_km,
)
from netcap.study.model import examples

_NAMED = 3


def asked_part(analysis: Analysis) -> str:
    """The part of the page that answers the question in full, and so comes first below the map."""
    question = question_of(analysis)
    return {"paths": "timetable", "bottlenecks": "detail"}.get(question, question)


def opening(analysis: Analysis) -> list[Finding]:
    fullest, growth, build = findings(analysis)
    match question_of(analysis):
        case "paths":
            return [_paths(analysis), fullest]
        case "timetable":
            return [_timetable(analysis), fullest]
        case "programme":
            return [build, growth if analysis.tables["schemes"].empty else _programme(analysis), fullest]
        case "delays":
            return [_delays(analysis), fullest]
        case "comparison":
            if not isinstance(build.headline, Link):
                return [_winner(analysis), fullest]
            best = replace(build, heading="Best for the whole network")
            return [_winner(analysis), best, fullest] if changed_stretches(analysis) else [best, fullest]
    holding = _holding_back(analysis)
    return [holding, build, fullest] if holding else [fullest, growth, build]


def network_name(name: str) -> str:
    """Name a simulated network for the reader: with nothing built, the programme or an alternative."""
    return {BASE: "Nothing built", PROGRAMME: "The programme"}.get(name, name)


def _answered(analysis: Analysis, heading: str, headline: str) -> Finding:
    """A finding whose sentences are the command's answer, as the terminal gives it."""
    first, *others = answer(analysis)
    return Finding(heading, headline, [first], [[each] for each in others])


def _alternative(analysis: Analysis, name: str) -> str | Link:
    """A link to the investment of this name, or its plain name if it has no row."""
    table = analysis.tables["investments"]
    for row in table[table["alternative"] == name].to_dict("records"):
        return Link(name, "investment", int(row["rank"]) - 1, row["confidence"])
    return network_name(name)


def _paths(analysis: Analysis) -> Finding:
    count = analysis.summary["paths"]["count"]
    return _answered(
        analysis, "How many more trains fit", f"{counted(count, 'train')} a day" if count else "None"
    )


def _timetable(analysis: Analysis) -> Finding:
    outcome, journeys = analysis.summary["timetable"], analysis.tables["journeys"]
    headline = "Yes" if outcome["found"] else "No" if outcome["proved"] else "None was found in time"
    finding = _answered(analysis, "Is there a timetable without conflicts?", headline)
    if outcome["found"] or not outcome["proved"]:
        return finding
    further: list[Sentence] = []
    if len(clashes := analysis.tables["clashes"]):
        further.append([f"The services clash at {examples(clashes['name'].unique())}."])
    if "to_go_per_hour" in journeys:
        going = [
            f"{row['to_go_per_hour']:.3g} of {row['service']} towards {row['to_name']}"
            for row in journeys[journeys["to_go_per_hour"] > 0].to_dict("records")
        ]
        fewer = "No fewer would do" if outcome["to_go_proved"] else "Fewer may do"
        trains = "1 train" if outcome["to_go_per_hour"] == 1 else f"{outcome['to_go_per_hour']:.3g} trains"
        further.append([f"There is one with {trains} an hour less: {examples(going)}. {fewer}."])
    return replace(finding, further=further)


def _winner(analysis: Analysis) -> Finding:
    """Say which alternative gives most capacity. Each winner is shown on the longest stretch it wins."""
    heading = "Which alternative gives most capacity"
    stretches = changed_stretches(analysis)
    if not stretches:
        return _answered(analysis, heading, "None")
    won: dict[str, pd.DataFrame] = {}
    for rows in sorted(stretches, key=lambda rows: -rows["length_km"].max().round(3)):
        won.setdefault(rows["winner"].iloc[0], rows)
    if winner := analysis.summary["winner"]:
        why = verdict_on(analysis, won[winner]).removeprefix("Winner: ")
        return Finding(heading, _alternative(analysis, winner), _lead(analysis, won[winner]), [[why]])
    sentences: list[Sentence] = [
        [_alternative(analysis, name), " wins. ", *_lead(analysis, rows)]
        if name
        else [f"On {_ends(rows)}: {verdict_on(analysis, rows)}"]
        for name, rows in sorted(won.items(), key=lambda each: not each[0])
    ]
    if len(sentences) > _NAMED:
        sentences[_NAMED:] = [["The other stretches are under “Alternatives”."]]
    headline = "It depends on the stretch" if any(won) else "Too close to call"
    return Finding(heading, headline, sentences[0], sentences[1:])


def _ends(rows: pd.DataFrame) -> str:
    return f"{rows['from_name'].iloc[0]} → {rows['to_name'].iloc[0]}"


def _lead(analysis: Analysis, rows: pd.DataFrame) -> Sentence:
    """Say what the winner of a stretch gives, against the next best and against building nothing."""
    winner = rows["winner"].iloc[0]
    rows_of = dict(list(rows.dropna(subset="capacity_tph").groupby("alternative")))
    if winner not in rows_of:
        return [f"On {_ends(rows)} it gives most capacity."]
    own = rows_of.pop(winner)
    against = [f"{span(rows_of.pop(BASE)['capacity_tph'])} with nothing built"] if BASE in rows_of else []
    today = set(rows["capacity_tph"][rows["alternative"] == BASE])
    if rivals := [name for name in rows_of if not set(rows_of[name]["capacity_tph"]) <= today]:
        rival = max(rivals, key=lambda name: rows_of[name]["capacity_tph"].mean())
        against.insert(0, f"{span(rows_of[rival]['capacity_tph'])} with {rival!s}")
    cost = "" if winner == BASE else f", for {amount(own['cost'].max())} {analysis.summary['cost_unit']}"
    text = f"On {_ends(rows)} it gives {span(own['capacity_tph'])} trains an hour{cost}"
    return [f"{text}, against {' and '.join(against)}." if against else f"{text}."]


def _delays(analysis: Analysis) -> Finding:
    if "timetable" not in analysis.summary["simulation"]:
        return _answered(analysis, "How long trains would wait", "Trains that come at random")
    base, *others = analysis.tables["delay_comparison"].to_dict("records")
    if not others:
        return _answered(
            analysis, "How the timetable bears delays", f"{percent(base['punctuality'])} punctual"
        )
    others.sort(key=lambda row: row["knock_on_min"])
    share = analysis.summary["assumed_tracks_share"]
    sentences: list[Sentence] = [
        [_alternative(analysis, row["alternative"]), _effect_on_delay(base, row, share)]
        for row in others[:_NAMED]
    ]
    best = others[0]
    headline = f"{amount(base['knock_on_min'])} → {amount(best['knock_on_min'])} minutes a day"
    if best["knock_on_change_low_min"] <= 0 <= best["knock_on_change_high_min"]:
        headline = "No clear difference"
    return Finding("Delay without and with", headline, sentences[0], sentences[1:])


def _effect_on_delay(base: dict[Any, Any], row: dict[Any, Any], assumed_share: float) -> str:
    """Say, after an alternative's name, what it does to delay, punctuality and recovery."""
    change, low, high = (row[f"knock_on_change{end}_min"] for end in ("", "_low", "_high"))
    least, most = (amount(each) for each in sorted((abs(low), abs(high))))
    text = f" {'saves' if change < 0 else 'adds'} {amount(abs(change))} minutes a day ({least} to {most})"
    if low <= 0 <= high:
        text = " makes no clear difference"
    doubts = []
    if assumed_share:
        doubts.append(f"tracks are inferred or assumed on {percent(assumed_share)} of the network")
    clashing = [word for word, each in (("without", base), ("with", row)) if each["times"] == "conflicts"]
    if clashing:
        doubts.append(f"{' and '.join(clashing)} it the services have no conflict-free timetable")
    text += f", but {', and '.join(doubts)}." if doubts else "."
    text += f" Punctuality goes from {base['punctuality']:.1%} to {row['punctuality']:.1%}."
    if "recovery_min" in row:
        before, after = (amount(round(each["recovery_min"])) for each in (base, row))
        text += f" Recovery from the disruption takes {after} minutes, against {before} without it."
    return text


def _programme(analysis: Analysis) -> Finding:
    summary, schemes = analysis.summary, analysis.tables["schemes"]
    unit = summary["cost_unit"]
    before, after = (carried_share(summary, f"carried_train_km_{end}") for end in ("before", "after"))
    text = f"{future(summary).capitalize()}, {before} of the demand fits without it and {after} with it"
    if len(unsure := schemes[schemes["confidence"] < SURE]):
        some = "all of it" if len(unsure) == len(schemes) else f"{amount(unsure['cost'].sum())} {unit} of it"
        text += f", but {some} rests on tracks less than {percent(SURE)} sure"
    totals = schemes.filter(like="benefit_").sum().to_dict() | {"npv": summary["programme_npv"]}
    text += f". Its net present value is {amount(summary['programme_npv'])} {unit}{but_for_delay(totals)}."
    headline = f"{counted(len(schemes), 'scheme')} for {amount(summary['programme_cost'])} {unit}"
    return Finding(f"Within {amount(summary['budget'])} {unit}", headline, [text])


def _holding_back(analysis: Analysis) -> Finding | None:
    summary = analysis.summary
    table = by_impact(analysis).head(_NAMED)
    table = table[table["held_back_train_km"] > TOLERANCE]
    if table.empty:
        return None
    first, *others = element_links(table)
    held, wanted = table["held_back_train_km"].iloc[0], summary["demand_train_km"]
    sentence: Sentence = [
        (
            f"{future(summary).capitalize()} it holds back {amount(held)} of the "
            f"{amount(wanted - summary['carried_train_km'])} {train_km(summary)} that do not fit; "
            f"{carried_share(summary, 'carried_train_km')} of the demand fits."
        )
    ]
    for joint, link in zip((" Next: ", "; then "), others, strict=False):
        sentence += [joint, link]
    return Finding("What holds back most", first, [*sentence, "."] if others else sentence)
