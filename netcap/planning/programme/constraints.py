"""The choice of a programme as a mixed-integer problem, with one kind of constraint to a function.

x[a] is 1 if alternative a is built. y[e, c] is 1 if element e counts with its tried combination c. z[g] is
how far a group of batches of demand gets from the least to the most that it can yield.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from netcap.arrays import Floats
from netcap.planning.effects.trials import Choice, Trials
from netcap.planning.programme.options import Menu, Options
from netcap.planning.programme.rules import Rules, affordable
from netcap.planning.programme.solver import Model

# Beyond so many constraints on demand, batches that only resemble each other are taken as one.
_MOST_EXACT_ROWS = 1500
_SAME = 1e-9
_X = Mapping[int, int]
_Group = dict[int, Floats]
"""For each element that can hold some batches back, what they yield together under each of its options."""


@dataclass(frozen=True, eq=False)
class Problem:
    """A model of the choice. A programme's benefit is at most `constant` plus variables times `gains`."""

    model: Model
    x: _X
    gains: dict[int, float]
    constant: float

    def choice(self, values: Floats) -> Choice:
        return frozenset(number for number, variable in self.x.items() if values[variable] > 0.5)


def state_problem(menu: Menu, rules: Rules, hopeful: bool) -> Problem:
    """State every constraint but the budget. A hopeful problem expects the best of what is untried."""
    outcomes, eligible = menu.outcomes, rules.eligible
    model = Model(len(eligible))
    x = {number: place for place, number in enumerate(sorted(eligible))}
    define_commitments(model, x, rules)
    define_dependencies(model, x, rules)
    define_exclusions(model, x, outcomes.trials)

    gains: dict[int, float] = defaultdict(float)
    options = menu.options(hopeful)
    for element in [element for element, each in options.items() if each.adds_up]:
        each = options.pop(element)
        for (number,), saving in zip(each.parts[1:], each.savings[1:].tolist(), strict=True):
            gains[x[number]] += saving
    y = {element: [model.variable() for _ in each.savings[1:]] for element, each in options.items()}
    for element, each in options.items():
        if y[element]:
            define_one_option(model, y[element])
            define_built_options(model, x, y[element], each)
            define_harm(model, x, y[element], each)
            define_untried(model, x, y[element], each)
            gains.update(zip(y[element], each.savings[1:].tolist(), strict=True))

    constant, groups = _grouped_demand(options, outcomes.terms.full)
    for group in groups:
        constant += define_carried(model, y, group, gains)
    return Problem(model, x, gains, constant - float(outcomes.terms.today.sum()))


def define_budget(model: Model, x: _X, trials: Trials, budget: float) -> None:
    """Σ cost[a] · x[a] ≤ budget. Costs count as shares of the budget, which keeps any unit in range."""
    costs = {variable: trials.alternatives[number].cost for number, variable in x.items()}
    model.require({variable: 1 for variable, cost in costs.items() if not affordable(cost, budget)}, high=0)
    model.require(
        {v: cost / budget for v, cost in costs.items() if cost and affordable(cost, budget)}, high=1
    )


def define_commitments(model: Model, x: _X, rules: Rules) -> None:
    """x[a] = 1 for what is committed."""
    for number in sorted(rules.committed):
        model.require({x[number]: 1}, low=1)


def define_dependencies(model: Model, x: _X, rules: Rules) -> None:
    """x[a] ≤ x[b] where a requires b."""
    for number, needs in rules.needs.items():
        for other in sorted(needs - {number}):
            model.require({x[number]: 1, x[other]: -1}, high=0)


def define_exclusions(model: Model, x: _X, trials: Trials) -> None:
    """x[a] + x[b] ≤ 1 where a and b cannot both be built."""
    for number in x:
        for other in sorted(trials.excluded[number] & x.keys()):
            if other > number:
                model.require({x[number]: 1, x[other]: 1}, high=1)


def define_one_option(model: Model, y: list[int]) -> None:
    """Σ y[e, c] ≤ 1: an element counts with one combination, or as it is today."""
    model.require(dict.fromkeys(y, 1), high=1)


def define_built_options(model: Model, x: _X, y: list[int], options: Options) -> None:
    """Σ y[e, c] ≤ x[a], over the combinations c that hold a: only what is built counts."""
    for number in sorted(frozenset[int]().union(*options.parts)):
        holding = {v: 1.0 for v, part in zip(y, options.parts[1:], strict=False) if number in part}
        model.require(holding | {x[number]: -1}, high=0)


def define_harm(model: Model, x: _X, y: list[int], options: Options) -> None:
    """y[e, c] ≥ 1 − (how many x differ from c): a combination that does harm is charged when it is built."""
    matters = frozenset[int]().union(*options.parts)
    for row in options.harmful:
        taken = dict.fromkeys([y[row - 1], y[-1]] if options.hopeful else [y[row - 1]], 1.0)
        model.require(taken | _differences(x, options.parts[row], matters), low=1 - len(options.parts[row]))


def define_untried(model: Model, x: _X, y: list[int], options: Options) -> None:
    """y[e, untried] ≤ (how many x differ from c), for each tried c. Each alternative was tried alone."""
    if options.hopeful:
        model.require({x[number]: 1.0 for number in options.touching} | {y[-1]: -2.0}, low=0)
        for part in options.tried:
            if len(part) > 1:
                model.require(_differences(x, part, options.touching) | {y[-1]: -1.0}, low=-len(part))


def define_carried(model: Model, y: Mapping[int, list[int]], group: _Group, gains: dict[int, float]) -> float:
    """z[g] ≤ Σ yield[g, e, c] · y[e, c] at each element on the way. Returns the yield where all are 0."""
    if len(group) == 1:
        ((element, yields),) = group.items()
        for variable, rise in zip(y[element], (yields[1:] - yields[0]).tolist(), strict=True):
            gains[variable] += rise
        return float(yields[0])
    least = min(float(yields.min()) for yields in group.values())
    span = max(float(yields.max()) for yields in group.values()) - least
    gains[z := model.variable()] = span
    for element, yields in group.items():
        falls = zip(y[element], ((yields[0] - yields[1:]) / span).tolist(), strict=True)
        model.require({z: 1.0} | {v: fall for v, fall in falls if fall}, high=(yields[0] - least) / span)
    return least


def define_novelty(model: Model, x: _X, choices: Iterable[Choice]) -> None:
    """At least one x differs from each of these choices."""
    for choice in choices:
        model.require(_differences(x, choice, x), low=1 - len(choice))


def define_least_benefit(model: Model, gains: Mapping[int, float], least: float) -> None:
    """Σ gain · variable ≥ least."""
    scale = max(map(abs, gains.values()), default=0) or 1.0
    model.require({variable: gain / scale for variable, gain in gains.items()}, low=least / scale)


def _differences(x: _X, choice: Choice, among: Iterable[int]) -> dict[int, float]:
    """The terms whose sum, plus the size of `choice`, counts the alternatives whose x differs from it."""
    return {x[number]: -1.0 if number in choice else 1.0 for number in sorted(among)}


def _grouped_demand(options: Mapping[int, Options], full: Floats) -> tuple[float, list[_Group]]:
    """Split the demand into the total yield of the batches that no choice affects, and groups of others.

    Batches that rank all options alike add up exactly. Any other sum can only overstate what they yield.
    """
    most = full.copy()
    for each in options.values():
        most[each.batches] = np.minimum(most[each.batches], each.yields.max(axis=0))
    ways: dict[int, _Group] = defaultdict(dict)
    for element, each in options.items():
        yields = np.minimum(each.yields, most[each.batches])
        can_fall = yields.min(axis=0) < most[each.batches] - _SAME * abs(most[each.batches])
        for column in np.flatnonzero(can_fall):
            ways[int(each.batches[column])][element] = yields[:, column]
    groups = _summed(ways.values(), exactly=True)
    if sum(len(group) for group in groups if len(group) > 1) > _MOST_EXACT_ROWS:
        groups = _summed(groups, exactly=False)
    return float(most.sum() - most[list(ways)].sum()), groups


def _summed(ways: Iterable[_Group], exactly: bool) -> list[_Group]:
    """Add up the yields of the batches that the same elements hold back, where they are alike.

    They are alike `exactly` if they rank all options alike, and roughly if the same element is worst today.
    """
    groups: dict[tuple[object, ...], _Group] = {}
    for way in ways:
        if len(way) == 1:
            likeness: object = None
        elif exactly:
            likeness = np.argsort(np.concatenate(list(way.values())), kind="stable").tobytes()
        else:
            likeness = int(np.argmin([yields[0] for yields in way.values()]))
        group = groups.setdefault((*way, likeness), {})
        for element, yields in way.items():
            group[element] = group[element] + yields if element in group else yields
    return list(groups.values())
