"""From a study to its scores and rankings."""

import numpy as np
import pandas as pd

from netcap.arrays import Floats
from netcap.capacity.bottlenecks import all_names, rank_bottlenecks, with_impact
from netcap.capacity.scores import Scores, apply_aggregate_model, compress_elements, score_elements
from netcap.errors import InputError
from netcap.jobs.summary import notes_table, plan_notes, start_element_tables, summarise
from netcap.planning.appraisal.outlook import Outlook
from netcap.planning.appraisal.worth import Worth
from netcap.planning.confidence import Confidence, with_confidence
from netcap.planning.effects.batches import demand_of
from netcap.planning.effects.carried import overloaded
from netcap.planning.effects.conditions import Today
from netcap.planning.effects.trials import Progress, Trials
from netcap.planning.measures.alternatives import Alternative
from netcap.planning.measures.building import checked_alternatives
from netcap.planning.measures.descriptions import with_slowing
from netcap.planning.proposals.candidates import Proposer
from netcap.planning.proposals.crowding import crowded_out, crowding_notes
from netcap.planning.ranking import rank_investments, worthwhile
from netcap.planning.results import Analysis
from netcap.planning.values_to_check import best_for_each, values_to_check
from netcap.study.model import Note, Study
from netcap.trains.railway import Railway, operate


def silently(_: str) -> None:
    """Ignore a report of progress."""


def planned(study: Study, growth: float | None = None, allow_operation: bool = False) -> Study:
    """The study with what the planner says in place of its settings."""
    given: dict[str, object] = {} if growth is None else {"growth": growth}
    given |= {"allow_operation": True} if allow_operation else {}
    if growth is not None and len(study.forecast):
        text = f"A growth of {growth:g} for all trains, reached in ten years, replaces the study's forecast."
        study = study.changed(forecast=study.forecast[:0]).noting([Note("forecast replaced", text)])
    return study.changed(study.settings.changed(planning=given)) if given else study


def analyse(
    study: Study,
    scenario: str | None = None,
    growth: float | None = None,
    progress: Progress = silently,
    propose_for: int | None = None,
    year: int | None = None,
    by_value: bool | None = None,
    check_values: bool = True,
) -> Analysis:
    """Score every element, and rank the listed alternatives with those proposed for so many bottlenecks.

    They are ranked `by_value` if the study sets anything under [appraisal], unless that is given.
    A caller that recommends other measures than the best-ranked will `check_values` itself.
    """
    study = planned(study, growth)
    progress("Running the trains")
    railway = _run_trains(study, scenario)
    demand = demand_of(railway, year)
    listed = checked_alternatives(study)
    progress("Scoring sections, junctions and stations")
    scores = apply_aggregate_model(compress_elements(railway))
    outlook = Outlook(Today(scores, demand))
    bottlenecks = with_impact(rank_bottlenecks(scores), outlook.load_forecast, outlook.held_back())
    bottlenecks = with_confidence(bottlenecks, scores)
    progress("Proposing measures")
    listed = [with_slowing(scores, each) for each in listed]
    alternatives = listed + _propose_measures(
        scores, outlook.element_growth, bottlenecks, listed, propose_for
    )
    trials = Trials(scores, outlook.today, alternatives, progress)
    untried = crowded_out(trials)
    trials.run_whole(frozenset([number]) for number in range(len(alternatives)) if number not in untried)
    element_tables = start_element_tables(scores, bottlenecks)
    worth, names = Worth(trials, outlook), all_names(scores, bottlenecks)
    by_value = bool(study.settings.appraisal.model_fields_set) if by_value is None else by_value
    investments = rank_investments(worth, worthwhile(trials, len(alternatives)), names, by_value)
    best = best_for_each(worth, investments.alternatives)
    to_check = values_to_check(worth, bottlenecks, best, progress) if check_values else pd.DataFrame()
    progress("Collecting the results")
    notes = [*plan_notes(outlook, investments.table), *investments.notes, *crowding_notes(trials, untried)]
    tables = {
        "bottlenecks": bottlenecks,
        "investments": Confidence(trials).added_to(investments.table, investments.alternatives),
        "values_to_check": to_check,
        **element_tables(),
    }
    tables["notes"] = notes_table(scores, tables, notes)
    summary = summarise(scores, outlook, tables) | {"ranked_by": "value" if by_value else "capacity"}
    return Analysis(scores, tables, summary, worth, investments.alternatives, _score_scenarios(scores))


def _run_trains(study: Study, scenario: str | None) -> Railway:
    railway = operate(study, scenario)
    if not len(railway.traffic.trains):
        raise InputError(
            "there are no trains to analyse. Add services or a timetable, or give a GTFS feed too."
        )
    return railway


def _propose_measures(
    scores: Scores, growth: Floats, bottlenecks: pd.DataFrame, listed: list[Alternative], count: int | None
) -> list[Alternative]:
    planning = scores.railway.study.settings.planning
    chosen = _worth_relieving(bottlenecks, scores, planning.analysed_bottlenecks if count is None else count)
    return Proposer(scores, growth).for_all(bottlenecks["reason"][chosen].to_dict(), listed)


def _score_scenarios(scores: Scores) -> dict[str | None, Scores]:
    study, own = scores.railway.study, scores.railway.scenario
    names = (*study.scenarios,) or (None,)
    return {name: scores if name == own else score_elements(operate(study, name)) for name in names}


def _worth_relieving(bottlenecks: pd.DataFrame, scores: Scores, count: int) -> list[int]:
    """Of the elements that the growth overloads: the worst, and those that hold back most train-km."""
    planning = scores.railway.study.settings.planning
    over = bottlenecks.index[overloaded(bottlenecks["load_forecast"])].to_numpy()
    over = over[~(scores.trains_day()[over] < planning.least_trains_day)]
    most = over[np.argsort(bottlenecks["impact_rank"][over].to_numpy())[:count]]
    worst = over[: min(count, planning.analysed_bottlenecks)]
    return [int(element) for element in over[np.isin(over, [*worst, *most])]]
