"""What an analysis found, in the sentences that open its report."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from netcap.capacity.bottlenecks import element_names
from netcap.jobs.programme_tables import BUILD_FIRST, CHECK_FIRST
from netcap.planning.appraisal.delay import MAY_BE_TOO_HIGH, ONLY_BY_DELAY, pays_only_by_delay
from netcap.planning.confidence import SURE, doubt_words, sure_words
from netcap.planning.effects.carried import TOLERANCE
from netcap.planning.programme.objective import VALUE
from netcap.planning.results import Analysis
from netcap.planning.values_to_check import TOP

_NEARLY_ALL = 0.9
_BUILD, _CHECK = "What to build first", "What to check first"
_OTHERWISE = {
    "kind": "trains can already cross or pass at {place}",
    "flyover": "{place} already has a flyover",
    "block_km": "the blocks of {place} are {one_step_better} km long",
    "speed_kmh": "{place} already allows {one_step_better} km/h",
}


@dataclass(frozen=True)
class Link:
    """Words that lead to an `element` by its number, or to an `investment` or a `scheme` by its row.

    They are followed by their doubt, if their `confidence` is low.
    """

    text: str
    kind: str
    number: int
    confidence: float = 1.0


Sentence = list[str | Link]


@dataclass(frozen=True)
class Finding:
    """One box at the top of the report. Each of the `further` sentences stands on lines of its own."""

    heading: str
    headline: str | Link
    sentence: Sentence
    further: list[Sentence] = field(default_factory=list)


def amount(value: float) -> str:
    """Three digits are what these figures can bear, but no whole number is rounded."""
    return (
        f"{value:,.0f}" if abs(value) >= 99.95 else f"{value:.3g}" if abs(value) >= 0.01 else f"{value:.2g}"
    )


def percent(share: float) -> str:
    """Nearly all is not all, and hardly any is not none."""
    whole = round(100 * share)
    if whole in (0, 100) and abs(100 * share - whole) > 1e-3:
        return f"{min(max(100 * share, 0.1), 99.9):.1f}%" if share < 1 else f"{100 * share:.1f}%"
    return f"{whole:,}%"


def counted(count: float, noun: str) -> str:
    return f"{count:,.0f} {noun}{'' if count == 1 else 's'}"


def growth_words(growth: float) -> str:
    if growth == 1:
        return "the study’s traffic"
    return f"{percent(abs(growth - 1))} {'more' if growth > 1 else 'less'} traffic"


def train_km(summary: Mapping[str, Any]) -> str:
    return f"train-km {'an hour' if summary['train_km_per'] == 'hour' else 'a day'}"


def carried_share(summary: Mapping[str, Any], key: str) -> str:
    """Write the train-km under this key of the summary as a percentage of the demand."""
    return percent(summary[key] / summary["demand_train_km"] if summary["demand_train_km"] else 1)


def year_words(year: float, summary: Mapping[str, Any]) -> str:
    """Write a year as "2035", or as "year 10" in a study that has no base year."""
    return f"{year:.0f}" if summary["base_year"] else f"year {year:.0f}"


def need_words(needed_from: float, summary: Mapping[str, Any]) -> str:
    if math.isnan(needed_from):
        return "not needed for capacity"
    if needed_from <= (summary["base_year"] or 0) + 1:
        return "needed at once"
    return f"needed from {year_words(needed_from, summary)}"


def delay_doubt(row: Mapping[Any, Any]) -> str:
    """Say, after "it", how far the value of a scheme or a measure rests on the estimate of delay."""
    if pays_only_by_delay(row["npv"], row["benefit_delay"]):
        return ONLY_BY_DELAY
    benefits = row["benefit_capacity"] + row["benefit_time"] + row["benefit_delay"]
    if row["npv"] > 0 and row["benefit_delay"] > benefits / 2:
        share = percent(row["benefit_delay"] / benefits)
        return f"owes {share} of its benefit to estimated delay, {MAY_BE_TOO_HIGH}"
    return ""


def but_for_delay(row: Mapping[Any, Any]) -> str:
    """The clause to follow a net present value that rests on the estimate of delay, or else ""."""
    return f", but it {words}" if (words := delay_doubt(row)) else ""


def loss_words(measure: Mapping[Any, Any], summary: Mapping[str, Any]) -> str:
    """Say that a measure which was chosen for what it carries does not pay, or give "" if it does."""
    if summary["ranked_by"] == VALUE or not measure["npv"] < 0:
        return ""
    guessed = "On placeholder values it" if summary["placeholder_values"] else "It"
    loss = f"{amount(-measure['npv'])} {summary['cost_unit']}"
    return f"{guessed} does not pay, and costs {loss} more than it brings."


def needless_if(analysis: Analysis, scheme: str) -> str:
    """Say which wrong guess, other than a number of tracks, would make a scheme or part of it needless."""
    steps = analysis.tables["programme"]
    measures = steps["alternative"][steps["scheme"] == scheme]
    for row in analysis.tables["values_to_check"].to_dict("records"):
        guessed = row["doubt"] == "too strict" and row["column"] != "tracks" and row["confidence"] < SURE
        if guessed and any(f";{name};" in f";{row['money_for']};" for name in measures):
            texts = {str(name): value for name, value in row.items()}
            case = _OTHERWISE.get(row["column"], "{column} is {one_step_better} at {place}").format_map(texts)
            some = "It" if len(measures) == 1 else "Part of it"
            return f"{some} is needless if {case}, which the sources do not say."
    return ""


def findings(analysis: Analysis) -> list[Finding]:
    build = _programme if "programme" in analysis.tables else _best_investment
    return [_fullest(analysis), _growth(analysis.summary), build(analysis)]


def foundation(analysis: Analysis) -> list[str]:
    """How much of the findings rests on values that nobody gave."""
    summary, sentences = analysis.summary, []
    top, assumed = min(TOP, summary["elements"]), summary["assumed_of_top_ten"]
    if share := summary["assumed_tracks_share"]:
        where = "for the whole network" if share == 1 else f"on {percent(share)} of the network’s length"
        sentences.append(f"Tracks are inferred or assumed {where}.")
    if assumed and share < 1:
        some = (
            "The fullest place"
            if top == 1
            else f"{'Each' if assumed == top else assumed} of the {top} fullest places"
        )
        sentences.append(f"{some} {'rests' if assumed in (1, top) else 'rest'} on assumed values.")
    if unsure := int((analysis.tables["bottlenecks"]["confidence"].head(TOP) < SURE).sum()):
        where = "there" if top == 1 else f"at {unsure} of the {top} fullest places"
        sentences.append(f"The tracks {where} are less than {percent(SURE)} sure.")
    if not sentences:
        sentences.append("The tracks at the fullest places are as the study gives them.")
    if len(analysis.study.timetable) and analysis.study.services.empty:
        length_km = analysis.scores.railway.network.track.segments.length_km
        both_ways = analysis.tables["segment_traffic"]["trains_day"].to_numpy().reshape(-1, 2).sum(axis=1)
        used = length_km[both_ways > 0].sum() / length_km.sum()
        where = f", and they use {percent(used)} of the network" if used < _NEARLY_ALL else ""
        sentences.append(f"Only the timetable’s trains are counted{where}; any others raise the loads.")
    if doubtful := analysis.tables["values_to_check"]["bottleneck"].nunique():
        sentences.append(f"At {counted(doubtful, 'place')}, one wrong value could change the result.")
    if summary["placeholder_costs"]:
        sentences.append("Proposed measures have placeholder costs.")
    return sentences


def _tracks_clause(confidence: float) -> str:
    """The clause that says how sure the tracks under a measure are, or "" if the study gives them."""
    if words := doubt_words(confidence):
        return f", but it rests on {words}"
    return f", on tracks that are {sure_words(confidence)}" if confidence < 1 else ""


def _over(count: int) -> str:
    return f"{counted(count, 'place')} over the limit" if count else "Nothing over the limit"


def element_links(bottlenecks: pd.DataFrame) -> list[Link]:
    names = element_names(bottlenecks).items()
    return [
        Link(name, "element", element, sure)
        for (element, name), sure in zip(names, bottlenecks["confidence"], strict=True)
    ]


def _fullest(analysis: Analysis) -> Finding:
    worst = analysis.tables["bottlenecks"].head(1)
    over = analysis.summary["overloaded"]
    heading = f"With the {'added' if 'paths' in analysis.summary else 'study’s'} trains"
    if worst.empty:
        return Finding(heading, _over(0), ["No train runs in the day that was analysed."])
    places = element_links(worst)
    load, reason = worst["load"].iloc[0], worst["reason"].iloc[0]
    cause = f" because of {'a ' * reason.startswith('long ')}{reason}" if reason else ""
    if not over:
        return Finding(
            heading,
            _over(0),
            ["The fullest place is ", places[0], f", at {percent(load)} of its limit."],
        )
    if over == 1:
        return Finding(heading, _over(1), [places[0], f" is {percent(load - 1)} over its limit{cause}."])
    text = f", {percent(load - 1)} over its limit{cause}."
    return Finding(heading, _over(over), ["The fullest is ", places[0], text])


def _growth(summary: Mapping[str, Any]) -> Finding:
    heading, over = f"With {growth_words(summary['growth'])}", summary["overloaded_at_growth"]
    heading += f" in {summary['year']}" if summary["has_forecast"] else ""
    if over:
        share = carried_share(summary, "carried_train_km")
        text = f"Within its limits the network could carry {share} of that traffic, counted in train-km."
        return Finding(heading, _over(over), [text])
    first = summary["first_overload_growth"]
    room = (
        f"; the first place fills with {growth_words(first)}" if first and not summary["has_forecast"] else ""
    )
    return Finding(heading, _over(0), [f"The network can carry all of that traffic{room}."])


def _programme(analysis: Analysis) -> Finding:
    """Name the scheme to build first or, where there is none that is sure enough, the one to check first."""
    summary, schemes = analysis.summary, analysis.tables["schemes"]
    if schemes.empty:
        return Finding(_BUILD, "Nothing", [summary["programme_remark"]])
    to_build, to_check = (schemes[schemes["advice"] == advice] for advice in (BUILD_FIRST, CHECK_FIRST))
    first = next((rows for rows in (to_build, to_check) if len(rows)), schemes).to_dict("records")[0]
    unit = summary["cost_unit"]
    when = need_words(first["needed_from"], summary)
    brings = f"lets the network carry {amount(first['gain_train_km'])} more {train_km(summary)}"
    works = first["works"][:1].upper() + first["works"][1:]
    text = f"{works}, {when}: for {amount(first['cost'])} {unit} it {brings}"
    text += f"{_tracks_clause(first['confidence'])}."
    guessed = (
        "On placeholder prices its"
        if summary["placeholder_costs"] or summary["placeholder_values"]
        else "Its"
    )
    text += (
        f" {guessed} net present value is {amount(first['npv'])} {unit}, and it pays in "
        f"{percent(first['chance_pays'])} of the futures tried{but_for_delay(first)}."
    )
    further: list[Sentence] = [[guess]] if (guess := needless_if(analysis, first["scheme"])) else []
    if first["advice"] == BUILD_FIRST and first["order"] > 1:
        best = Link(schemes["scheme"].iloc[0], "scheme", 0, schemes["confidence"].iloc[0])
        further.append(["Check ", best, ", which may bring more for its cost."])
    link = Link(first["scheme"], "scheme", int(first["order"]) - 1)
    return Finding(_BUILD if len(to_build) else _CHECK, link, [text], further)


def _best_investment(analysis: Analysis) -> Finding:
    """Name the best measure that is sure enough to build or, where there is none, the one to check first."""
    summary, table = analysis.summary, analysis.tables["investments"]
    by_value = summary["ranked_by"] == VALUE
    pays = table["npv"] > 0 if by_value else table["gain_train_km"] > TOLERANCE
    if not summary["overloaded_at_growth"] and not (by_value and pays.any()):
        return Finding(_BUILD, "Nothing", ["Nothing needs to be built for that traffic."])
    useful = table[pays] if pays.any() else table[table["package"] != ""]
    if useful.empty:
        none = "brings more than it costs" if by_value else "lets the network carry more"
        return Finding(_BUILD, "No answer yet", [f"No measure that was tried {none}."])
    sure = useful[useful["confidence"] >= SURE]
    best = (sure if len(sure) else useful).head(1).to_dict("records")[0]
    cost = best["cost"]
    gain = best["gain_train_km"]
    opening = "It is the only measure"
    if not pays.any():
        cost, gain = best["package_cost"], best["package_gain_train_km"]
        opening = f"No measure {'pays' if by_value else 'gains'} alone, but this one gains in a package"
    elif best["rank"] != useful["rank"].iloc[0]:
        opening = "It is the best value of the measures on surer tracks"
    elif len(table) > 1:
        opening = f"It is the best value of {counted(len(table), 'measure')}"
    rise = percent(gain / summary["carried_train_km"])
    brings = f"the network carries {amount(gain)} more {train_km(summary)}, a rise of {rise}"
    sureness = _tracks_clause(best["confidence"])
    if by_value and pays.any():
        brings = f"its net present value is {amount(best['npv'])} {summary['cost_unit']}"
        if delay := delay_doubt(best):
            sureness += f", and {delay}" if best["confidence"] < SURE else f", but it {delay}"
    text = f"{opening}: for {amount(cost)} {summary['cost_unit']} {brings}{sureness}."
    link = Link(best["alternative"], "investment", int(best["rank"]) - 1)
    loss = loss_words(best, summary) if pays.any() else ""
    return Finding(_BUILD if len(sure) else _CHECK, link, [text], [[loss]] if loss else [])
