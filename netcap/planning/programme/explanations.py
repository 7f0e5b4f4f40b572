"""Why a programme leaves budget unspent and demand uncarried, and how far it is shown to be the best."""

import math

import numpy as np
import pandas as pd

from netcap.planning.effects.trials import Choice
from netcap.planning.programme.objective import CAPACITY, VALUE, Objective
from netcap.planning.programme.outcomes import Outcomes
from netcap.planning.programme.rules import Rules, affordable
from netcap.planning.programme.selection import Solution
from netcap.planning.programme.spending import Money

_FEW_TRAINS = "too few trains for a proposal (planning.least_trains_day)"
_NOT_PROPOSED = "not among the bottlenecks that get proposals (planning.programme_bottlenecks)"
_NOT_LISTED = "no listed alternative relieves it"
_NO_REMEDY = "no measure that was tried relieves it"
_NOT_ENOUGH = "what is built there is not enough, and no further measure was found"
_OPERATION = "only a change of operation relieves it (--allow-operation)"
_TOO_DEAR = "its remedy costs more than the budget leaves"
_NO_PAY = "its remedy costs more than it brings"
_HELD_ELSEWHERE = "its trains would still be held back elsewhere"
_COLUMNS = {
    "bottleneck": "str",
    "held_back_train_km": "float",
    "reason": "str",
    "remedy": "str",
    "cost": "float",
}
_NOTHING = 1e-6


def uncarried(
    objective: Objective, rules: Rules, choice: Choice, left: float, names: dict[int, str], listed_only: bool
) -> pd.DataFrame:
    """The elements that still hold trains back, each with the reason and its cheapest untaken remedy."""
    worth, trials = objective.worth, objective.worth.trials
    held = worth.held_back(choice)
    carried = Outcomes(worth.terms(CAPACITY))
    trains_day = trials.scores.trains_day()
    planning = trials.scores.railway.study.settings.planning
    aimed_at = {each.relieves for each in trials.alternatives}
    too_many = np.count_nonzero(worth.held_back()) > planning.programme_bottlenecks
    holding = np.flatnonzero(held > _NOTHING).tolist()
    rows = []
    for element in sorted(holding, key=lambda each: -round(float(held[each]), 6)):
        remedies = _remedies(carried, rules, choice, element)
        remedy = min(remedies, key=lambda n: (n in rules.barred, remedies[n]), default=None)
        if remedy in rules.barred:
            reason = _OPERATION
        elif remedy is not None:
            no_gain = _NO_PAY if objective.name == VALUE else _HELD_ELSEWHERE
            reason = no_gain if affordable(remedies[remedy], left) else _TOO_DEAR
        elif any(element in trials.reach.own(trials.alternatives[number]) for number in choice):
            reason = _NOT_ENOUGH
        elif listed_only:
            reason = _NOT_LISTED
        elif trains_day[element] < planning.least_trains_day:
            reason = _FEW_TRAINS
        else:
            reason = _NOT_PROPOSED if too_many and element not in aimed_at else _NO_REMEDY
        named = ("", math.nan) if remedy is None else (trials.alternatives[remedy].name, remedies[remedy])
        rows.append((names.get(element, ""), held[element], reason, *named))
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)


def _remedies(carried: Outcomes, rules: Rules, choice: Choice, element: int) -> dict[int, float]:
    """The alternatives that would do more for an element than the programme, and what more each costs."""
    trials = carried.trials
    remedies = {}
    both_ways = {element, int(trials.reach.twin[element])}
    short = sum(carried.shortfall(each, choice) for each in both_ways)
    for number in sorted(trials.touching[element] & (rules.eligible | rules.barred) - choice):
        added = rules.needs.get(number, frozenset([number]))
        replaced = choice & trials.excluded[number]
        changed = (choice - replaced) | added
        after = min(sum(carried.shortfall(each, built) for each in both_ways) for built in (changed, added))
        if after < 0.98 * short and rules.committed.isdisjoint(replaced):
            remedies[number] = max(trials.cost(changed) - trials.cost(choice), 0)
    return remedies


def search_remark(solution: Solution) -> str:
    """Say how far the programme may be from the best, or give "" if it is shown to be the best."""
    near = math.isfinite(solution.gap) and solution.gap < 1
    more = f"up to {math.ceil(1000 * solution.gap) / 1000:.1%} more may be possible" if near else ""
    if solution.timed_out:
        short = more or ("a better programme may exist" if solution.choice else "it found no programme")
        return f"The search stopped at its time limit: {short}. Raise planning.solver_seconds to go on."
    if solution.gap:
        return f"Not every combination of measures was tried, so {more or 'a better programme may exist'}."
    return ""


def unspent_reason(
    objective: Objective, rules: Rules, choice: Choice, money: Money, uncarried: pd.DataFrame
) -> str:
    """Say why the rest of the budget buys nothing more, or give "" if the budget is spent."""
    trials = objective.worth.trials
    budget = money.usable(money.budget)
    left, unspent = budget - trials.cost(choice), money.budget - trials.cost(choice)
    if choice and unspent <= _NOTHING * budget:
        return ""
    costs = [trials.cost(needs - choice) for number, needs in rules.needs.items() if number not in choice]
    if not choice:
        return _why_nothing(objective, money, costs, uncarried.empty)
    if uncarried.empty and objective.name != VALUE:
        why = "all the demand is carried"
    elif not costs:
        why = "there is no other alternative to choose"
    elif budget < money.budget and not affordable(max(costs), left):
        why = f"spending is held to {money.limit_words}"
    elif not affordable(min(costs), left):
        why = f"the cheapest other measure costs {min(costs):,g}"
    elif objective.name == VALUE:
        why = "nothing more that it could buy was found to bring more than it costs"
    else:
        why = "nothing more that it could buy was found to raise the train-km carried"
    return f"{_amount(unspent)} of the budget is left unspent: {why}."


def _why_nothing(objective: Objective, money: Money, costs: list[float], all_carried: bool) -> str:
    budget = money.usable(money.budget)
    if all_carried and (objective.name != VALUE or not costs):
        return "Nothing needs to be built at this growth."
    if not costs:
        return (
            "There is no alternative to choose from. Changes of operation count only with --allow-operation."
        )
    if budget < min(costs):
        limit = money.limit_words.capitalize() + ("," if budget < money.budget else "")
        return f"{limit} is below the cheapest measure, which costs {min(costs):g}."
    if objective.name == VALUE:
        return f"Nothing that a budget of {budget:g} can buy brings more than it costs."
    return (
        f"Nothing that a budget of {budget:g} can buy raises the train-km carried: other bottlenecks remain."
    )


def uncarried_reason(uncarried: pd.DataFrame, period: str) -> str:
    """Say how much demand is still held back, and why at the place that holds back most."""
    if uncarried.empty:
        return ""
    total = uncarried["held_back_train_km"].sum()
    worst = uncarried.iloc[0]
    text = f"{_amount(total)} train-km per {period} are still held back, most at {worst['bottleneck']}: "
    more = " uncarried.csv gives the reason at each place." if len(uncarried) > 1 else ""
    return f"{text}{worst['reason']}.{more}"


def _amount(value: float) -> str:
    return f"{value:,.1f}".removesuffix(".0") if value >= 1 else f"{value:.2g}"
