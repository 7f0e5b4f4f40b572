"""The rules on what a study says of the future: its forecast, and the terms of its alternatives."""

from collections.abc import Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from itertools import islice

import pandas as pd

from netcap.errors import Problem, did_you_mean
from netcap.study.model import Study, examples, service_named_in, split_list
from netcap.study.terms import Terms, alternative_terms

# Sums of costs may differ in their last digits.
_ROUNDING = 1 + 1e-9
_NAMES_COMPARED = 1000


def check_forecast(study: Study) -> Iterator[Problem]:
    yield from _check_years(study)
    yield from _check_trains(study)
    yield from _check_repeats(study)


def _check_years(study: Study) -> Iterator[Problem]:
    base = study.settings.base_year
    if base is None:
        text = 'a forecast needs a year to start from. Set "base_year" under [appraisal], or "date".'
        yield study.problem("forecast", None, "", text)
        return
    remedy = 'Give a later year, or set an earlier "base_year" under [appraisal].'
    for row, year, growth in study.forecast[["year", "growth"]].dropna().itertuples():
        if year < base:
            text = f"{year:g} is before the base year, {base}. {remedy}"
            yield study.problem("forecast", row, "year", text)
        elif year == base and growth != 1:
            text = f"{base} is the base year, in which demand is today's and growth is 1. {remedy}"
            yield study.problem("forecast", row, "year", text)


def _check_trains(study: Study) -> Iterator[Problem]:
    """Refuse the rows of the forecast that name a service or a scenario that the study lacks."""
    calls = study.timetable if study.forecast["service"].any() else study.timetable[:0]
    timed = calls.drop_duplicates("train")
    services = pd.concat([study.services, timed.assign(id=service_named_in(timed["train"]))])
    types = services[services["id"] != ""].groupby("id")["train_type"].agg(set).to_dict()
    scenarios = study.scenarios
    for row, kind, service, cell in study.forecast[["train_type", "service", "scenario"]].itertuples():
        if service and service not in types:
            text = f'there is no service "{service}".{_hint(service, [str(name) for name in types])}'
            yield study.problem("forecast", row, "service", text)
        elif service and kind and kind not in types[service]:
            text = f'service "{service}" is not of type "{kind}", so no train matches. Leave one empty.'
            yield study.problem("forecast", row, "train_type", text)
        for name in split_list(cell):
            if name not in scenarios:
                text = f'there is no scenario "{name}" among the services.{_hint(name, scenarios)}'
                yield study.problem("forecast", row, "scenario", text)


def _hint(name: str, known: list[str]) -> str:
    near = did_you_mean(name, known[:_NAMES_COMPARED])
    return near or f" The study has: {examples(known, 8) or 'none'}."


def _check_repeats(study: Study) -> Iterator[Problem]:
    """Refuse two rows for the same trains and year, whose ends are swapped or which share a scenario.

    Rows that are simply equal are found by the table's key.
    """
    columns = ["year", "train_type", "service", "from", "to", "scenario"]
    first: dict[tuple[object, ...], object] = {}
    for row, year, kind, service, start, end, cell in study.forecast[columns].drop_duplicates().itertuples():
        keys = [(year, kind, service, frozenset((start, end)), name) for name in split_list(cell) or [""]]
        if earlier := {first.setdefault(key, row) for key in keys} - {row}:
            text = f"row {examples(earlier)} gives the growth of the same trains in {year:g}. Remove one."
            yield study.problem("forecast", row, "year", text)


def check_terms(study: Study) -> Iterator[Problem]:
    rows = study.alternatives
    if rows[["committed", "cost_low", "cost_high"]].isna().all(axis=None) and (rows["requires"] == "").all():
        return
    terms = alternative_terms(study)
    for name, own in rows.groupby("alternative"):
        yield from _check_costs(study, own, terms[str(name)])
        if own["committed"].nunique() > 1:
            text = f'rows of "{name}" say both yes and no. They are built together, so give one answer.'
            yield study.problem("alternatives", own["committed"].last_valid_index(), "committed", text)
    yield from _check_requires(study, terms)


def _check_costs(study: Study, rows: pd.DataFrame, terms: Terms) -> Iterator[Problem]:
    name = rows["alternative"].iloc[0]
    low, cost, high = (f"{value:,.10g}" for value in (terms.cost_low, terms.cost, terms.cost_high))
    swapped = rows[rows["cost_low"] > rows["cost_high"]]
    for row, least, most in swapped[["cost_low", "cost_high"]].itertuples():
        text = f'{least:,.10g} is above "cost_high", {most:,.10g}. Swap them.'
        yield study.problem("alternatives", row, "cost_low", text)
    if len(swapped) or rows["cost"].isna().all():
        return
    if terms.cost_low > terms.cost * _ROUNDING:
        text = f'the low cost of "{name}", {low}, is above its cost, {cost}. Correct one of them.'
        yield study.problem("alternatives", rows["cost_low"].first_valid_index(), "cost_low", text)
    if terms.cost_high * _ROUNDING < terms.cost:
        text = f'the high cost of "{name}", {high}, is below its cost, {cost}. Correct one of them.'
        yield study.problem("alternatives", rows["cost_high"].first_valid_index(), "cost_high", text)


def _check_requires(study: Study, terms: Mapping[str, Terms]) -> Iterator[Problem]:
    rows = study.alternatives
    known = list(terms)
    where = {}
    for row, name, cell in rows[["alternative", "requires"]].itertuples():
        for other in split_list(cell):
            where[name, other] = row
            if other not in terms:
                parted = " Part names by semicolons." if "," in other else ""
                text = f'there is no alternative "{other}".{parted or _hint(other, known)}'
                yield study.problem("alternatives", row, "requires", text)
    needs = {name: [other for other in each.requires if other in terms] for name, each in terms.items()}
    try:
        order = list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        chain = ", which requires ".join(f'"{name}"' for name in islice(cycle[1:], 20))
        text = f'"{cycle[0]}" requires {chain}, so none can be built first. Break the cycle.'
        yield study.problem("alternatives", where[cycle[0], cycle[1]], "requires", text)
    else:
        yield from _check_groups(study, terms, order)


def _check_groups(study: Study, terms: Mapping[str, Terms], order: list[str]) -> Iterator[Problem]:
    """Refuse what requires or commits two alternatives of one group, since at most one is built."""
    rows = study.alternatives.drop_duplicates("alternative")
    row_of = dict(zip(rows["alternative"], rows.index, strict=True))
    # For each alternative, the member of each group that is built if it is.
    chosen: dict[str, dict[str, str]] = {}
    committed: dict[str, str] = {}
    for name in order:
        chosen[name] = dict.fromkeys(terms[name].groups, name)
        for other in terms[name].requires:
            if clash := _choose(chosen[name], chosen.get(other, {})):
                text = f'"{name}" can never be built, as it takes both {clash}.'
                yield study.problem("alternatives", row_of[name], "requires", text)
        if terms[name].committed and (clash := _choose(committed, chosen[name])):
            text = f"what is committed takes both {clash}."
            yield study.problem("alternatives", row_of[name], "committed", text)


def _choose(chosen: dict[str, str], more: Mapping[str, str]) -> str:
    """Add members of groups to those that are chosen, and describe the first clash if there is one."""
    for group, name in more.items():
        if chosen.setdefault(group, name) != name:
            return f'"{chosen[group]}" and "{name}", and at most one of group "{group}" is built'
    return ""
