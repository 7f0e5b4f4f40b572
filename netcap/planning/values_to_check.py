"""The assumed values that matter, in the order of the money that rests on them.

- Too strict. Tried: under the ten worst elements and the dearest measures: a track more each way, half the
  block length, 20 km/h more (for services), the best halt as a node, a flyover, a station track. Listed if:
  it does half the work of a recommended measure, or moves one of the ten down. Money: the cost of those
  measures: the programme's, or else each overloaded element's best.
- Too generous. Tried: the reverse, for the few likeliest of each kind, but no node where trains turn or pass.
  Listed if: a load rises by 2 % to a forecast overload. Money: the `benefit_capacity` lost, or the cost of
  building the value if that is less.

Blocks, flyovers and sure tracks without which a published timetable could not run are not listed.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from netcap.arrays import Floats
from netcap.capacity.bottlenecks import all_names
from netcap.network.naming import PlaceNames
from netcap.planning.appraisal.worth import Worth
from netcap.planning.assumed_values import AssumedValues, Doubt
from netcap.planning.confidence import SURE
from netcap.planning.effects.carried import overloaded
from netcap.planning.effects.trials import Progress, Trials
from netcap.planning.measures.alternatives import Alternative

TOP = 10
_LEAST_CHANGE = 0.02
# Besides the values under the worst elements, so many of those under the dearest measures are tested.
_MOST_UNDER_MEASURES = 25
# Tests that touch one element each need an analysis of their own.
_MOST_GENEROUS_AT_A_PLACE = 2
_COLUMNS = {
    **dict.fromkeys(("bottleneck", "table", "column", "value", "one_step_better"), "str"),
    **dict.fromkeys(("rank", "rank_if_better"), "int64"),
    **dict.fromkeys(("load", "load_if_better"), "float"),
    **dict.fromkeys(("place", "doubt"), "str"),
    **dict.fromkeys(("confidence", "money", "money_at_risk"), "float"),
    **dict.fromkeys(("money_for", "correction"), "str"),
}


class _Plan(NamedTuple):
    """A measure that is recommended for an `element`, and the load at which it is `needless`."""

    alternative: Alternative
    element: int
    needless: float


class _Finding(NamedTuple):
    """With the value that was tried, the `element` has `load` and `rank`."""

    doubt: Doubt
    element: int
    load: float
    rank: int
    money: float
    money_for: str

    @property
    def money_at_risk(self) -> float:
        return self.money * (1 - self.doubt.confidence)


def best_for_each(worth: Worth, ranked: Sequence[Alternative]) -> list[Alternative]:
    """Find the best-ranked construction for each element that the forecast overloads."""
    trials = worth.trials
    best = {}
    number = {each: place for place, each in enumerate(trials.alternatives)}
    for each in reversed(ranked):
        if each.cost and not each.changes_operation:
            best[trials.meant_for(number[each])] = each
    full = overloaded(worth.load_forecast)
    return [each for element, each in sorted(best.items()) if full[element]]


def values_to_check(
    worth: Worth, bottlenecks: pd.DataFrame, recommended: Sequence[Alternative], progress: Progress
) -> pd.DataFrame:
    """Try assumed values one step better and one step worse, and list those that change the findings."""
    scores, ranked = worth.trials.scores, bottlenecks.index.tolist()
    values, plans = AssumedValues(scores), list(_plans(worth, recommended))
    strict, generous = _under(values, ranked[:TOP], plans), values.too_generous(worth.element_growth)
    tests = _Tests(worth, ranked, [*strict, *generous], progress)
    tests.run(generous, {*ranked[:TOP], *(plan.element for plan in plans)})
    found = [tests.if_better(doubt, elements, plans) for doubt, elements in strict.items()]
    found += [tests.if_worse(doubt) for doubt in generous]
    return _table([each for each in found if each], worth.trials, bottlenecks, set(generous))


def _plans(worth: Worth, recommended: Sequence[Alternative]) -> Iterator[_Plan]:
    """Give each recommended measure its element, and the load there at which it would be needless.

    A measure rests on a value that would do half its work, not counting any relief below the limit.
    """
    trials, growth = worth.trials, worth.element_growth
    number = {each: place for place, each in enumerate(trials.alternatives)}
    for each in recommended:
        element = trials.meant_for(number[each])
        load = trials.today[element]
        after = trials.as_ranked(trials.loads(frozenset([number[each]])))[element]
        if load * growth[element] > 1:
            after = max(after, 1 / growth[element])
        yield _Plan(each, element, min((load + after) / 2, load * (1 - _LEAST_CHANGE)))


def _under(values: AssumedValues, worst: list[int], plans: list[_Plan]) -> dict[Doubt, list[int]]:
    """The doubts that are worth a test, each with those of the worst elements that rest on it."""
    doubts: dict[Doubt, list[int]] = defaultdict(list)
    for element in worst:
        for doubt in values.too_strict(element):
            doubts[doubt].append(element)
    at_risk: dict[Doubt, float] = defaultdict(float)
    for plan in plans:
        for doubt in values.too_strict(plan.element):
            at_risk[doubt] += plan.alternative.cost * (1 - doubt.confidence)
    dearest = sorted(at_risk, key=lambda doubt: -at_risk[doubt])[:_MOST_UNDER_MEASURES]
    return {doubt: [] for doubt in dearest} | doubts


class _Tests:
    """The trials of some doubts. A test that was tried as an alternative already is not run again."""

    def __init__(self, worth: Worth, ranked: list[int], doubts: list[Doubt], progress: Progress) -> None:
        self._main, self._ranked, self._today = worth.trials, ranked, worth.trials.today
        self._growth, self._twins = worth.element_growth, worth.trials.scores.twins
        self._tried = {each.measures: number for number, each in enumerate(self._main.alternatives)}
        new = dict.fromkeys(doubt.test for doubt in doubts if (doubt.test,) not in self._tried)
        self._number = {test: number for number, test in enumerate(new)}
        tests = [Alternative("", (test,), 0.0) for test in new]
        self._own = Trials(
            self._main.scores,
            worth.outlook.today,
            tests,
            lambda _: progress("Trying the assumed values"),
            self._main.reach,
        )
        self._worths = worth, Worth(self._own, worth.outlook)

    def run(self, generous: list[Doubt], elements: set[int]) -> None:
        """Run the tests of generous values where those stand, and the others at these elements."""
        worse, reach = {doubt.test for doubt in generous}, self._own.reach
        elements = elements | set(self._twins[list(elements)].tolist())
        wanted, tested = [], np.zeros(len(self._today), np.int64)
        for test, number in self._number.items():
            touched, own = self._own.touched[number], reach.own(self._own.alternatives[number])
            if test not in worse:
                wanted.append((frozenset([number]), touched & elements))
            elif tested[list(own)].max() < _MOST_GENEROUS_AT_A_PLACE:
                tested[list(touched)] += 1
                lanes = np.array([each for each in own if each < reach.numbering.lanes], np.int64)
                wanted.append((frozenset([number]), own | set(reach.stretches_over(lanes).tolist())))
        self._own.run(wanted)

    def if_better(self, doubt: Doubt, worst: list[int], plans: list[_Plan]) -> _Finding | None:
        """Report a doubt if its better value makes a measure needless, or relieves one of the worst elements.

        An element is relieved if it moves down the ranking or under the limit.
        """
        loads = self._loads(doubt)
        resting = [plan for plan in plans if loads[plan.element] <= plan.needless]
        resting.sort(key=lambda plan: (-plan.alternative.cost, -round(self._today[plan.element], 6)))
        moved = [plan.element for plan in resting] + [each for each in worst if self._moves_down(each, loads)]
        if not moved:
            return None
        element = min(moved[0], int(self._twins[moved[0]]))
        money = sum(plan.alternative.cost for plan in resting)
        names = ";".join(plan.alternative.name for plan in resting)
        return _Finding(doubt, element, loads[element], self._rank(element, loads), money, names)

    def if_worse(self, doubt: Doubt) -> _Finding | None:
        """Report a doubt if its worse value overloads an element under the forecast.

        It is not reported if the published timetable could then not run at all.
        """
        loads, scores = self._loads(doubt), self._main.scores
        risen = np.flatnonzero(
            (loads >= self._today * (1 + _LEAST_CHANGE)) & overloaded(loads * self._growth)
        )
        if not len(risen):
            return None
        fullest = int(risen[np.argmax(loads[risen].round(6))])
        # A stretch that is no bottleneck today has no rank, so its fullest section stands for it.
        under = sorted(scores.lanes_of(fullest), key=lambda lane: -round(float(self._today[lane]), 6))
        listed = [
            each for one in (fullest, *under) for each in (one, int(self._twins[one])) if each in self._ranked
        ]
        # No timetable proves a second track, as a loop may do instead, but it adds to other evidence.
        provable = doubt.column in ("block_km", "flyover") or doubt.confidence >= SURE
        if not listed or (provable and self._disproved(listed[0], loads[fullest])):
            return None
        worth, choice = self._where(doubt)
        lost = max(-worth.case(choice, 0.0).benefit_capacity, 0.0)
        what = "building it" if doubt.cost < lost else "train-km held back"
        return _Finding(
            doubt,
            listed[0],
            loads[fullest],
            self._rank(fullest, loads),
            min(lost, doubt.cost),
            what * (lost > 0),
        )

    def _disproved(self, element: int, load: float) -> bool:
        """Whether a published timetable, which fits today, would then take more than all the time."""
        scores = self._main.scores
        kind = scores.numbering.kind_of(element)
        occupancy = scores.tables[kind]["occupancy_peak"][element - scores.numbering.first(kind)]
        return bool(
            scores.railway.study.services.empty and occupancy <= 1 < occupancy * load / self._today[element]
        )

    def _where(self, doubt: Doubt) -> tuple[Worth, frozenset[int]]:
        if doubt.test in self._number:
            return self._worths[1], frozenset([self._number[doubt.test]])
        return self._worths[0], frozenset([self._tried[(doubt.test,)]])

    def _loads(self, doubt: Doubt) -> Floats:
        worth, choice = self._where(doubt)
        return worth.trials.as_ranked(worth.trials.loads(choice))

    def _rank(self, element: int, loads: Floats) -> int:
        return 1 + int(np.sum(loads[self._ranked] > loads[element] + 1e-6))

    def _moves_down(self, element: int, loads: Floats) -> bool:
        load, after = self._today[element], loads[element]
        lower = self._rank(element, loads) > self._ranked.index(element) + 1
        return bool(after <= load * (1 - _LEAST_CHANGE) and (lower or load > 1 >= after))


def _table(
    found: list[_Finding], trials: Trials, bottlenecks: pd.DataFrame, generous: set[Doubt]
) -> pd.DataFrame:
    """Tabulate the findings.

    Most money at risk comes first. Where that is equal, the fuller place does, and the greater change.
    """
    today, ranks = trials.today, bottlenecks["rank"]
    found = sorted(
        (each for each in found if each.element in ranks.index),
        key=lambda each: (
            -round(each.money_at_risk, 6),
            -round(max(today[each.element], each.load), 6),
            round(each.load, 6),
        ),
    )
    rows = []
    if found:
        names, places = all_names(trials.scores, bottlenecks), PlaceNames(trials.scores.railway.network.track)
    for each in found:
        doubt, side = each.doubt, "too generous" if each.doubt in generous else "too strict"
        rows.append(
            (
                *(names[each.element], doubt.table, doubt.column, doubt.value, doubt.tried),
                *(ranks[each.element], each.rank, today[each.element], each.load),
                *(doubt.place(places), side, doubt.confidence, each.money, each.money_at_risk),
                *(each.money_for, doubt.correction(places)),
            )
        )
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)
