"""The answer to the question that a command was asked, in the sentences that open the terminal and workbook.

Names are shortened before they go into a sentence, so that its doubt is never what has to be cut.
"""

from collections.abc import Iterator, Mapping
from typing import Any, Literal

import pandas as pd

from netcap.jobs.compare import STRETCH
from netcap.jobs.programme_tables import BUILD_FIRST
from netcap.planning.appraisal.delay import pays_only_by_delay
from netcap.planning.confidence import SURE, doubt_words, with_doubt
from netcap.planning.effects.carried import TOLERANCE
from netcap.planning.measures.alternatives import BASE
from netcap.planning.programme.objective import VALUE
from netcap.planning.results import Analysis
from netcap.report.findings import (
    amount,
    but_for_delay,
    carried_share,
    counted,
    growth_words,
    loss_words,
    needless_if,
    percent,
    train_km,
)

Question = Literal["bottlenecks", "comparison", "delays", "programme", "timetable", "paths"]
_Row = Mapping[Any, Any]
_LONGEST_NAME = 72
_KINDS = {"route_node": " (junction)", "track_group": " (station)"}
_MORE_TIME = "time_limit_s under [timetabling] gives it longer."


def question_of(analysis: Analysis) -> Question:
    """Tell from an analysis's results which question its command was asked."""
    if "paths" in analysis.summary:
        return "paths"
    if "timetable" in analysis.summary:
        return "timetable"
    if "schemes" in analysis.tables:
        return "programme"
    if "simulation" in analysis.summary:
        return "delays"
    return "comparison" if "comparison" in analysis.tables else "bottlenecks"


def answer(analysis: Analysis) -> list[str]:
    """Answer the command's question in one sentence, followed by those that must be known with it."""
    match question_of(analysis):
        case "paths":
            return list(_extra_paths(analysis))
        case "timetable":
            return list(_timetable(analysis))
        case "programme":
            return list(_programme(analysis))
        case "delays":
            return list(_delays(analysis)) or list(_waiting(analysis))
        case "comparison":
            return list(_winner(analysis))
    return [*_bottlenecks(analysis), *_best_measure(analysis)]


def short(name: str, longest: int = _LONGEST_NAME) -> str:
    """Shorten a long name by cutting out its middle, since its two ends tell most."""
    half = (longest - 1) // 2
    return name if len(name) <= longest else f"{name[:half]}…{name[-half:]}"


def subject(summary: _Row) -> str:
    """Say in a sentence what was analysed, and how large it is."""
    compared = "winner" in summary and "budget" not in summary
    when = f" on {summary['date']}" if summary["date"] else ""
    scenario = f", scenario {short(summary['scenario'], 24)}" if summary["scenario"] and not compared else ""
    trains = "" if summary["trains_day"] is None else f", {counted(summary['trains_day'], 'train')} a day"
    size = f"{summary['network_km']:,.0f} km, {counted(summary['sections'], 'section')}{trains}"
    return f"{short(summary['name'], 40)}{when}{scenario}: {size}."


def future(summary: _Row) -> str:
    """Word the demand that is planned for, as "in 2040" or "with 30% more traffic"."""
    if summary["has_forecast"]:
        return f"in {summary['year']}"
    return "with no growth" if summary["growth"] == 1 else f"with {growth_words(summary['growth'])}"


def by_impact(analysis: Analysis) -> pd.DataFrame:
    """The bottlenecks that hold back most, followed by the fullest of the others."""
    table = analysis.tables["bottlenecks"]
    holds = table["held_back_train_km"] > TOLERANCE
    return pd.concat([table[holds].sort_values("impact_rank", kind="stable"), table[~holds]])


def changed_stretches(analysis: Analysis) -> list[pd.DataFrame]:
    """The comparison's rows for each stretch that an alternative changes, the main one first."""
    table = analysis.tables["comparison"]
    stretches = [rows for _, rows in table[table["differs"] == "yes"].groupby(STRETCH, sort=False)]
    return sorted(stretches, key=_contest, reverse=True)


def place(bottleneck: _Row) -> str:
    """Name a bottleneck. A station's switches and its tracks share a name, so their kind is added."""
    return short(bottleneck["name"]) + _KINDS.get(bottleneck["kind"], "")


def ends(row: _Row) -> str:
    return f"{short(row['from_name'], 36)} → {short(row['to_name'], 36)}"


def verdict_on(analysis: Analysis, rows: pd.DataFrame) -> str:
    """The verdict on one stretch, with the doubt of the alternatives that it names."""
    text = str(rows["verdict"].iloc[0])
    investments = analysis.tables["investments"]
    named = investments[investments["alternative"].isin(analysis.verdicts.get(text, ()))]
    for name in sorted(named["alternative"], key=len, reverse=True):
        text = text.replace(name, short(name, 48))
    doubt = doubt_words(min(named["confidence"], default=1.0))
    return f"{text.removesuffix('.')} ({doubt})." if doubt else text


def _contest(rows: pd.DataFrame) -> tuple[int, float, float]:
    """Rank a stretch by how many alternatives change its capacity, then by length and by their effect."""
    figures = rows[["scenario", "capacity_tph", "extra_time_min"]].fillna(0).apply(tuple, axis=1)
    contenders = rows["alternative"][~figures.isin(figures[rows["alternative"] == BASE])].nunique()
    return contenders, rows["length_km"].iloc[0] if contenders else 0, _effect(rows)


def _effect(rows: pd.DataFrame) -> float:
    """The widest gap between two alternatives in one scenario, as a share of capacity or of occupancy."""
    figures = rows.groupby("scenario")[["capacity_tph", "occupancy_peak"]]
    return round(float((1 - figures.min() / figures.max()).fillna(0).to_numpy().max()), 6)


def _named(row: _Row, column: str) -> str:
    return with_doubt(place(row) if column == "name" else short(row[column]), row["confidence"])


def _money(value: float, summary: _Row) -> str:
    return f"{amount(value)} {short(summary['cost_unit'], 24)}"


def _bottlenecks(analysis: Analysis) -> Iterator[str]:
    summary, table = analysis.summary, analysis.tables["bottlenecks"]
    if table.empty:
        yield "No train runs in the day that was analysed."
        return
    most, fullest = (each.head(1).to_dict("records")[0] for each in (by_impact(analysis), table))
    if not summary["overloaded_at_growth"]:
        alike = " for all trains" if summary["has_forecast"] else ""
        yield (
            f"Nothing is over its limit {future(summary)}. The fullest place, {_named(fullest, 'name')}, "
            f"is full at growth {summary['first_overload_growth']:.2f}{alike}."
        )
        return
    if most["held_back_train_km"] > TOLERANCE:
        held = f"{amount(most['held_back_train_km'])} {train_km(summary)} {future(summary)}"
        yield f"{_named(most, 'name')} holds back most: {held}."
    yield (
        f"Over the limit: {summary['overloaded']:,} of {counted(summary['elements'], 'place')} with the "
        f"study's trains, and {summary['overloaded_at_growth']:,} {future(summary)}, when "
        f"{carried_share(summary, 'carried_train_km')} of the demand fits. "
        f"The highest load is {fullest['load']:.2f}, at {_named(fullest, 'name')}."
    )


def _best_measure(analysis: Analysis) -> Iterator[str]:
    summary, table = analysis.summary, analysis.tables["investments"]
    by_value = summary["ranked_by"] == VALUE
    useful = table[table["npv"] > 0 if by_value else table["gain_train_km"] > TOLERANCE]
    if useful.empty:
        if summary["overloaded_at_growth"]:
            none = "brings more than it costs" if by_value else "lets the network carry more"
            yield f"No measure that was tried {none} by itself. netcap invest tries them together."
        return
    sure = useful[useful["confidence"] >= SURE]
    best = (sure if len(sure) else useful).head(1).to_dict("records")[0]
    opening = "The best single measure for the network"
    if best["rank"] != useful["rank"].iloc[0]:
        opening += " on sure tracks"
    brings = f"it carries {amount(best['gain_train_km'])} more {train_km(summary)}"
    if by_value:
        brings = f"its net present value is {_money(best['npv'], summary)}"
        if pays_only_by_delay(best["npv"], best["benefit_delay"]):
            brings += ", but only through the estimated delay"
    opening = f"{opening} is" if len(sure) else "Check the tracks before choosing"
    yield f"{opening} {_named(best, 'alternative')}: for {_money(best['cost'], summary)} {brings}."
    yield from filter(None, [loss_words(best, summary)])


def _programme(analysis: Analysis) -> Iterator[str]:
    summary, schemes = analysis.summary, analysis.tables["schemes"].to_dict("records")
    if not schemes:
        yield f"Build nothing for a budget of {_money(summary['budget'], summary)}."
        yield from filter(None, [summary["programme_remark"]])
        yield from _bottlenecks(analysis)
        return
    unsure = [each for each in schemes if each["confidence"] < SURE]
    first = next((each for each in schemes if each["advice"] == BUILD_FIRST), None)
    lead = first or (unsure or schemes)[0]
    opening = "Build first:" if first else "Build nothing yet. Check first:"
    yield (
        f"{opening} {_named(lead, 'scheme')}, with {short(lead['works'], 100)}, for "
        f"{_money(lead['cost'], summary)}; its net present value is {_money(lead['npv'], summary)}, and it "
        f"pays in {lead['chance_pays']:.0%} of the futures tried{but_for_delay(lead)}."
    )
    yield from filter(None, [needless_if(analysis, lead["scheme"])])
    if first and unsure and unsure[0]["order"] < first["order"]:
        yield f"Check {_named(unsure[0], 'scheme')}, which may bring more for its cost."
    doubt = ""
    if unsure:
        doubt = f"; {_money(sum(each['cost'] for each in unsure), summary)} of it rests on doubtful tracks"
    yield (
        f"The programme of {counted(len(schemes), 'scheme')} costs {amount(summary['programme_cost'])} of "
        f"{_money(summary['budget'], summary)}, for a net present value of "
        f"{_money(summary['programme_npv'], summary)}{doubt}. Of {amount(summary['demand_train_km'])} "
        f"{train_km(summary)} {future(summary)}, {carried_share(summary, 'carried_train_km_before')} fit "
        f"without it and {carried_share(summary, 'carried_train_km_after')} with it."
    )


def _winner(analysis: Analysis) -> Iterator[str]:
    summary = analysis.summary
    stretches = changed_stretches(analysis)
    if not stretches:
        yield "No alternative changes the capacity of a stretch."
        yield from _best_measure(analysis)
        return
    rows = stretches[0]
    first = rows.head(1).to_dict("records")[0]
    if not summary["winner"] and any(each["winner"].iloc[0] for each in stretches):
        yield f"No alternative wins on every stretch. The main stretch is {ends(first)}."
    yield verdict_on(analysis, rows)
    contenders = rows[rows["alternative"] != BASE].groupby("alternative", sort=False)["capacity_tph"].mean()
    best = first["winner"] or (contenders.idxmax() if contenders.notna().any() else BASE)
    own, base = (rows[rows["alternative"] == name] for name in (best, BASE))
    if best != BASE and base["capacity_tph"].notna().any():
        sure = analysis.tables["investments"].set_index("alternative")["confidence"].get(best, 1.0)
        yield (
            f"On {ends(first)}, {with_doubt(short(str(best)), sure)} gives {span(own['capacity_tph'])} "
            f"trains an hour, against {span(base['capacity_tph'])} without it, "
            f"for {_money(own['cost'].max(), summary)}."
        )
    if not summary["winner"]:
        yield from _best_measure(analysis)


def span(values: "pd.Series[float]") -> str:
    """Write the range of the known values, as "4.0–5.5", or one figure if its ends are alike."""
    known = values.dropna()
    return "–".join(dict.fromkeys(f"{each:.1f}" for each in (known.min(), known.max()))) if len(known) else ""


def _assumed_tracks(summary: _Row) -> str:
    """The clause that says what share of the tracks is inferred or assumed, or "" if none is."""
    share = summary["assumed_tracks_share"]
    return f", on tracks of which {percent(share)} are inferred or assumed" if share else ""


def _delays(analysis: Analysis) -> Iterator[str]:
    if "timetable" not in analysis.summary["simulation"]:
        return
    base, *others = analysis.tables["delay_comparison"].to_dict("records")
    doubt = _assumed_tracks(analysis.summary)
    for row in sorted(others, key=lambda row: row["knock_on_change_min"]):
        yield _change_in_delay(row, doubt)
    yield from _recoveries(base, others)
    interval = f"{base['punctuality_low']:.1%} to {base['punctuality_high']:.1%}"
    clash = "; the services have no conflict-free timetable, and run with their conflicts"
    yield (
        f"{'With nothing built, punctuality' if others else 'Punctuality'} is {base['punctuality']:.1%} "
        f"({interval}), and trains lose {base['knock_on_min']:,.0f} minutes a day to each other{doubt}"
        f"{clash * (base['times'] == 'conflicts')}."
    )


def _change_in_delay(row: _Row, doubt: str) -> str:
    change, low, high = (row[f"knock_on_change{end}_min"] for end in ("", "_low", "_high"))
    name = short(row["alternative"])
    if low <= 0 <= high:
        return f"{name} makes no clear difference ({low:+,.1f} to {high:+,.1f} minutes a day){doubt}."
    least, most = sorted((abs(low), abs(high)))
    verb = "saves" if change < 0 else "adds"
    return f"{name} {verb} {abs(change):,.1f} minutes of delay a day ({least:,.1f} to {most:,.1f}){doubt}."


def _recoveries(base: _Row, others: list[dict[Any, Any]]) -> Iterator[str]:
    for row in (base, *others) if "recovery_min" in base else ():
        where = "" if row is base else f" with {short(row['alternative'])}"
        if count := row["disrupted_trains"]:
            yield (
                f"Recovery from the disruption{where} takes {row['recovery_min']:,.0f} minutes. It delays "
                f"{counted(count, 'train')}, by up to {row['peak_delay_min']:,.0f} minutes in all."
            )
        else:
            yield f"The disruption delays no train{where}."


def _waiting(analysis: Analysis) -> Iterator[str]:
    flows = analysis.tables.get("flows", pd.DataFrame()).to_dict("records")
    if not flows:
        yield "No section and no timetable was simulated."
        return
    worst = flows[0]
    wait = "without end" if pd.isna(worst["mean_wait_min"]) else f"{worst['mean_wait_min']:.1f} minutes each"
    yield f"Trains that came at random would wait {wait} on {ends(worst)}{_assumed_tracks(analysis.summary)}."


def _timetable(analysis: Analysis) -> Iterator[str]:
    outcome = analysis.summary["timetable"]
    asked = f" for the trains of {outcome['year']}" if outcome["year"] else ""
    if outcome["alternative"] != BASE:
        asked += f" with {short(outcome['alternative'])}"
    asked += f" that keeps a buffer of {outcome['buffer_min']:g} min{_assumed_tracks(analysis.summary)}"
    if outcome["found"]:
        yield f"There is a timetable{asked}."
        least = "Weighed by priority, no timetable has less."
        least = least if outcome["proved"] else f"The search may not have found the least; {_MORE_TIME}"
        yield (
            f"It repeats every {outcome['period_min']:g} min, and the trains of an hour wait "
            f"{outcome['waiting_min']:.1f} min in all. {least}"
        )
    elif outcome["proved"]:
        yield f"There is no timetable{asked}."
        if "to_go_per_hour" in outcome:
            fewer = "no fewer would do" if outcome["to_go_proved"] else "fewer may do"
            yield f"Trains an hour that would have to go: {outcome['to_go_per_hour']:.3g}; {fewer}."
    else:
        yield f"The search found no timetable{asked}, and no proof that there is none. {_MORE_TIME}"


def _extra_paths(analysis: Analysis) -> Iterator[str]:
    found = analysis.summary["paths"]
    count = found["count"]
    kind = short(found["train_type"], 24)
    trains = f"1 more {kind} train a day fits" if count == 1 else f"{count:,} more {kind} trains a day fit"
    trains = trains if count else f"No further {kind} train fits"
    doubt = _assumed_tracks(found)
    yield f"{trains} from {short(found['from_name'])} to {short(found['to_name'])}{doubt}."
    if found["no_timetable"]:
        yield f"{short(found['no_timetable'], 300)} netcap timetable tells more."
    yield f"A whole day has time for at most {found['bound']:,}, limited by {_few(found['limiting'], 'and')}."
    if "ways" in analysis.tables and count < found["bound"]:
        full = f", or would overfill {_few(found['at_limit'], 'or')}" if found["at_limit"] else ""
        yield (
            f"Further trains find no slot with {found['buffer_min']:g} min of buffer and up to "
            f"{found['longest_wait_min']:g} of waiting{full}."
        )


def _few(names: list[str], joint: str) -> str:
    """Join the first three names with the word `joint`, and count the rest."""
    shown = [short(name, 48) for name in names[:3]] + [f"{len(names) - 3:,} more"] * (len(names) > 3)
    return f" {joint} ".join(shown)
