"""The best programme for a budget: chosen, gathered into schemes, built, and tried against other futures."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from netcap.capacity.bottlenecks import all_names, rank_bottlenecks, with_impact
from netcap.capacity.scores import Scores, score_elements
from netcap.errors import InputError
from netcap.jobs.analyse import analyse, planned, silently
from netcap.jobs.programme_tables import programme_table, scheme_loads_table, schemes_table, spending_table
from netcap.jobs.summary import rounded
from netcap.planning.appraisal.outlook import Outlook
from netcap.planning.appraisal.risk import GROWTH_SHARES
from netcap.planning.confidence import with_confidence
from netcap.planning.effects.batches import demand_of
from netcap.planning.effects.carried import carried_train_km, overloaded
from netcap.planning.effects.conditions import Today
from netcap.planning.effects.counterparts import loads_on
from netcap.planning.effects.trials import Progress
from netcap.planning.measures.building import build
from netcap.planning.measures.listing import PROGRAMME_MEASURES, as_rows
from netcap.planning.programme.cases import SchemeCase, appraise_schemes
from netcap.planning.programme.explanations import search_remark, uncarried, uncarried_reason, unspent_reason
from netcap.planning.programme.objective import VALUE, Objective, objective_name
from netcap.planning.programme.rules import Rules, affordable, check_commitments, programme_rules
from netcap.planning.programme.schemes import find_schemes
from netcap.planning.programme.selection import Chooser, Solution
from netcap.planning.programme.spending import Money
from netcap.planning.results import Analysis
from netcap.planning.values_to_check import values_to_check
from netcap.study.model import Study
from netcap.trains.railway import operate

_BUDGET_SHARES = (0.0, 0.1, 0.25, 0.5, 0.75, 1.0, 1.5, 2.0)


@dataclass(frozen=True, eq=False)
class _Programme:
    objective: Objective
    rules: Rules
    money: Money
    solution: Solution
    cases: list[SchemeCase]


def invest(
    study: Study,
    budget: float,
    scenario: str | None = None,
    growth: float | None = None,
    listed_only: bool = False,
    allow_operation: bool = False,
    progress: Progress = silently,
    year: int | None = None,
    objective: str | None = None,
    per_year: float | None = None,
) -> Analysis:
    _check_sums(budget, per_year)
    study = planned(study, growth, allow_operation)
    planning, name = study.settings.planning, objective_name(study.settings, objective)
    proposals = 0 if listed_only else planning.programme_bottlenecks
    analysis = analyse(
        study, scenario, None, progress, proposals, year, by_value=name == VALUE, check_values=False
    )
    aim, money = Objective(name, analysis.worth), Money(budget, per_year, analysis.worth.forecast)
    rules = programme_rules(analysis.trials, analysis.ranked)
    check_commitments(analysis.trials, rules, money.usable(budget), money.limit_words)

    progress("Choosing the programme")
    chooser = Chooser(aim, rules, planning.solver_seconds)
    solution = chooser.best(money.usable(budget), {money.usable(budget * each) for each in _BUDGET_SHARES})
    progress("Gathering the measures into schemes")
    cases = appraise_schemes(aim, find_schemes(aim, rules, solution.choice))
    programme = _Programme(aim, rules, money, solution, cases)

    progress("Analysing the network with the programme built")
    analysis = _with_it_built(analysis, programme, year)
    to_check = values_to_check(analysis.worth, analysis.tables["bottlenecks"], analysis.built, progress)
    analysis = analysis.adding(
        {"budget_curve": _budget_curve(chooser, programme), "values_to_check": to_check}, {}
    )
    return _explained(analysis, programme, listed_only)


def _check_sums(budget: float, per_year: float | None) -> None:
    if not 0 <= budget < math.inf:
        raise InputError(f"the budget is {budget:g}. Give a sum of 0 or more, in the unit of the costs.")
    if per_year is not None and not 0 < per_year < math.inf:
        raise InputError(f"the yearly cap is {per_year:g}. Give a sum above 0, in the unit of the costs.")


def _with_it_built(analysis: Analysis, programme: _Programme, year: int | None) -> Analysis:
    """Analyse the whole study again with the programme, in every scenario, and tabulate it."""
    trials, today, cases = analysis.trials, analysis.scenarios, programme.cases
    aim, per_year = programme.objective, programme.money.per_year
    built = [trials.alternatives[number] for each in cases for number in each.scheme.measures]
    changed = build(analysis.study, built)
    after = {name: score_elements(operate(changed, name)) if built else each for name, each in today.items()}
    final = after[analysis.scores.railway.scenario]
    loads, names = trials.as_ranked(loads_on(analysis.scores, final)), _names(analysis)
    investments = analysis.tables["investments"]
    tables = {
        "schemes": schemes_table(aim, cases, per_year),
        "programme": programme_table(aim, programme.rules, cases, investments, loads, per_year),
        PROGRAMME_MEASURES: as_rows(built),
        "scheme_loads": scheme_loads_table(aim, cases, names, loads),
        "spending": spending_table(cases, per_year, analysis.worth.forecast.base_year),
        "outlook": _outlook(today, after, year, trials.only_adds_track(programme.solution.choice)),
        "bottlenecks_after": forecast_bottlenecks(final, year),
    }
    summary = _summary(analysis, programme, final, tables["bottlenecks_after"])
    sections = {each.scheme.name: each.scheme.sections for each in cases}
    return replace(
        analysis.adding(tables, summary), built=built, scenarios_after=after, scheme_sections=sections
    )


def forecast_bottlenecks(scores: Scores, year: int | None) -> pd.DataFrame:
    outlook = Outlook(Today(scores, demand_of(scores.railway, year)))
    return with_confidence(
        with_impact(rank_bottlenecks(scores), outlook.load_forecast, outlook.held_back()), scores
    )


def _summary(analysis: Analysis, programme: _Programme, final: Scores, after: pd.DataFrame) -> dict[str, Any]:
    solution, demand = programme.solution, analysis.worth.outlook.demand
    case, only_track = analysis.worth.case(solution.choice), analysis.trials.only_adds_track(solution.choice)
    carried = carried_train_km(demand, analysis.scores, final, only_track=only_track)[0]
    return {
        "budget": programme.money.budget,
        "per_year": programme.money.per_year,
        "objective": programme.objective.name,
        "programme_cost": rounded(analysis.trials.cost(solution.choice)),
        "programme_npv": rounded(case.npv),
        "programme_bcr": rounded(case.bcr) if math.isfinite(case.bcr) else None,
        "carried_train_km_before": rounded(analysis.worth.carried_train_km),
        "carried_train_km_after": rounded(carried),
        "overloaded_at_growth_after": int(overloaded(after["load_forecast"]).sum()),
        "solver_timed_out": solution.timed_out,
        "optimality_gap": math.ceil(1e4 * solution.gap - 1e-9) / 1e4 if math.isfinite(solution.gap) else None,
    }


def _explained(analysis: Analysis, programme: _Programme, listed_only: bool) -> Analysis:
    aim, rules, money, solution = programme.objective, programme.rules, programme.money, programme.solution
    left = money.usable(money.budget) - analysis.trials.cost(solution.choice)
    table = uncarried(aim, rules, solution.choice, left, _names(analysis), listed_only)
    unspent = "" if solution.timed_out else unspent_reason(aim, rules, solution.choice, money, table)
    remarks = unspent, uncarried_reason(table, analysis.summary["train_km_per"]), search_remark(solution)
    return analysis.adding({"uncarried": table}, {"programme_remark": " ".join(filter(None, remarks))})


def _names(analysis: Analysis) -> dict[int, str]:
    return all_names(analysis.scores, analysis.tables["bottlenecks"])


def _budget_curve(chooser: Chooser, programme: _Programme) -> pd.DataFrame:
    """A budget that cannot pay for the commitments has no programme, and no row."""
    worth = programme.objective.worth
    money = programme.money
    rows = []
    for budget in sorted({money.budget * share for share in _BUDGET_SHARES}):
        if affordable(worth.trials.cost(programme.rules.committed), money.usable(budget)):
            choice = chooser.found(money.usable(budget))
            rows.append((budget, worth.trials.cost(choice), worth.gain(choice), worth.case(choice).npv))
    return pd.DataFrame(rows, columns=["budget", "cost", "gain_train_km", "npv"])


def _outlook(
    today: Mapping[str | None, Scores], after: Mapping[str | None, Scores], year: int | None, only_track: bool
) -> pd.DataFrame:
    tables = []
    for name in sorted(today, key=str):
        demand = demand_of(today[name].railway, year)
        km = demand.km.sum()
        shares = GROWTH_SHARES if demand.forecast.growth.tolist() != [1] else (1.0,)
        wanted = np.array(
            [demand.km @ demand.forecast.scaled(s).growth[demand.batches.group] for s in shares]
        )
        before, with_it = (
            carried_train_km(demand, today[name], each[name], shares, only_track) for each in (today, after)
        )
        columns = {
            "scenario": name or "",
            "growth": np.round(wanted / km, 6),
            "demand_train_km": wanted,
            "carried_train_km_before": before,
            "carried_train_km_after": with_it,
            "gain_train_km": with_it - before,
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)
