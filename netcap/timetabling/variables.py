"""The variables of a problem for CP-SAT: when each train runs each leg, where it stops and how it turns."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from netcap.arrays import Floats
from netcap.timetabling.problem import Flow, Journey, Problem

# A number, a variable or a linear expression; and a Boolean variable or its negation.
Term = Any
Literal = Any


class Freedom(NamedTuple):
    """What a search may vary: the longest wait, the range of the period, and which trains run."""

    wait_s: int
    period_s: tuple[int, int]
    optional: bool = False


class Time(NamedTuple):
    """A time, and the least and the greatest value that it can take."""

    term: Term
    low: int
    high: int

    def plus(self, other: "Time | int") -> "Time":
        term, low, high = (other, other, other) if isinstance(other, int) else other
        return Time(self.term + term, self.low + low, self.high + high)


@dataclass
class Train:
    """The variables of one train. `runs` is empty, or holds the literal that says whether it does."""

    starts: list[Time]
    arrivals: list[Time]
    shapes: list[list[Literal]]
    waits: list[Term]
    lost: Term
    runs: list[Literal]
    options: dict[int, dict[int, Literal]] = field(default_factory=dict)
    turn: Time | None = None
    forms: dict[int, Literal] = field(default_factory=dict)
    stays: list[Literal] = field(default_factory=list)


class Variables:
    """The times of the first period's trains, each as if it were alone."""

    def __init__(self, problem: Problem, freedom: Freedom) -> None:
        self.problem, self.freedom = problem, freedom
        self.sat: Any = cp_model.CpModel()
        self.period = self.number(*freedom.period_s)
        self.buffer = problem.buffer_s
        # Trains that are packed into another period keep neither their minutes nor their hours.
        self.scaled = not all(flow.even for flow in problem.flows)
        self.trains = [self._flow(flow) for flow in problem.flows]
        for flow, back in problem.turning.forms.items():
            self._turn_sets(flow, back)

    def weighted_waiting(self) -> Term:
        flows = zip(self.problem.flows, self.trains, strict=True)
        return sum(flow.weight * train.lost for flow, trains in flows for train in trains)

    def journeys(self, solver: Any) -> list[list[Journey | None]]:
        def journey(train: Train) -> Journey | None:
            if not all(map(solver.boolean_value, train.runs)):
                return None
            return Journey(
                tuple(solver.value(time.term) for time in train.starts),
                tuple([*map(solver.boolean_value, each), True].index(True) for each in train.shapes),
                tuple(solver.value(wait) for wait in train.waits),
                solver.value(train.lost),
                next((later for later, taken in train.forms.items() if solver.boolean_value(taken)), None),
            )

        return [[journey(train) for train in trains] for trains in self.trains]

    def number(self, low: int, high: int) -> Term:
        return low if low == high else self.sat.new_int_var(low, high, "")

    def time(self, low: int, high: int) -> Time:
        return Time(self.sat.new_int_var(low, high, ""), low, high)

    def periods(self, count: int) -> Time:
        low, high = sorted(count * each for each in self.freedom.period_s)
        return Time(count * self.period, low, high)

    def _flow(self, flow: Flow) -> list[Train]:
        """Make the trains of a flow. Those of an `even` one leave at equal intervals, to the second."""
        if flow.stands:
            start = Time(flow.start_s, flow.start_s, flow.start_s)
            return [Train([start], [start.plus(flow.journey_s)], [[]], [], 0, [])]
        longest = self.freedom.period_s[1]
        if not flow.even:
            starts = [self.time(0, longest - 1) for _ in range(flow.count)]
            for earlier, later in pairwise([*(start.term for start in starts), self.period - 1]):
                self.sat.add(earlier <= later)
            return [self._train(flow, start) for start in starts]
        latest = flow.start_s if flow.pinned else flow.start_s + (longest - 1) // flow.count
        first = self.time(flow.start_s, latest)
        return [self._train(flow, first.plus(n * longest // flow.count)) for n in range(flow.count)]

    def _train(self, flow: Flow, start: Time) -> Train:
        """Make a train that begins each leg once it has run the last, stood its dwell and waited."""
        shapes, stops = self._stops(flow)
        runs = [self.sat.new_bool_var("")] if self.freedom.optional else []
        train = Train([start], [], shapes, [], 0, runs)
        slack_s = 0
        for number, leg in enumerate(flow.legs):
            begun = train.starts[-1]
            least_s, most_s = min(leg.running_s), max(leg.running_s)
            running = by_shape(leg.running_s, shapes[number])
            train.arrivals.append(Time(begun.term + running, begun.low + least_s, begun.high + most_s))
            if number + 1 == len(flow.legs):
                break
            # To wait a whole period more changes nothing.
            wait_s = min(self.freedom.wait_s, self.freedom.period_s[1])
            wait = self.number(0, wait_s)
            slack_s += wait_s + most_s - least_s
            due = start.plus(flow.least_s(number + 1))
            train.starts.append(self.time(due.low, due.high + min(slack_s, self.freedom.wait_s)))
            train.waits.append(wait)
            self.sat.add(train.starts[-1].term == train.arrivals[-1].term + leg.dwell_s + wait)
            if number in stops:
                self.sat.add(wait >= 1).only_enforce_if(stops[number])
                self.sat.add(wait == 0).only_enforce_if(~stops[number])
        train.lost = self.sat.new_int_var(0, self.freedom.wait_s, "")
        self.sat.add(train.lost == train.arrivals[-1].term - start.term - flow.journey_s)
        return train

    def _stops(self, flow: Flow) -> tuple[list[list[Literal]], dict[int, Literal]]:
        """A train takes one chain of runs. Give the literals of each leg's shapes, and of optional stops."""
        shapes: list[list[Literal]] = [[] for _ in flow.legs]
        stops: dict[int, Literal] = {}
        taken = [(run, self.sat.new_bool_var("")) for run in flow.runs]
        for number, leg in enumerate(flow.legs if taken else ()):
            over = [(run, it) for run, it in taken if 0 <= number - run.first < len(run.shapes)]
            self.sat.add_exactly_one(it for _, it in over)
            if len(leg.running_s) > 1:
                shapes[number] = [
                    self._any([it for run, it in over if run.shapes[number - run.first] == shape])
                    for shape in range(len(leg.running_s))
                ]
            if not leg.must_stop:
                stops[number] = self._any([it for run, it in taken if run.first == number + 1])
        return shapes, stops

    def _any(self, exclusive: list[Literal]) -> Literal:
        if len(exclusive) == 1:
            return exclusive[0]
        literal = self.sat.new_bool_var("")
        self.sat.add(sum(exclusive) == literal)
        return literal

    def _turn_sets(self, flow: int, back: int) -> None:
        """The sets of a flow form the departures back in their own order, each with time to turn."""
        coming, going = self.trains[flow], self.trains[back]
        rule = self.problem.turning
        count = len(going)
        shortest, longest = self.freedom.period_s
        first_fit_s = rule.shortest_s + (longest - 1) // count
        most_s = first_fit_s + self.freedom.wait_s * (count > 1)
        arrival, departure = coming[0].arrivals[-1], going[0].starts[0]
        gaps = arrival.low + rule.shortest_s - departure.high, arrival.high + most_s - departure.low
        bounds = [gap * count // period for gap in gaps for period in (shortest, longest)]
        forms = {later: self.sat.new_bool_var("") for later in range(min(bounds), max(bounds) + 2)}
        self.sat.add_exactly_one(forms.values())
        for number, train in enumerate(coming):
            arrival = train.arrivals[-1]
            train.forms = forms
            train.turn = self.time(arrival.low + rule.shortest_s, arrival.high + most_s)
            stand = train.turn.term - arrival.term
            self.sat.add_linear_constraint(stand, rule.shortest_s, most_s)
            for later, taken in forms.items():
                periods, other = divmod(number + later, count)
                formed = going[other].starts[0].term + periods * self.period
                self.sat.add(train.turn.term == formed).only_enforce_if(taken)
            if first_fit_s <= rule.longest_s:
                self.sat.add(stand <= rule.longest_s)
            else:
                train.stays = [self.sat.new_bool_var("")]
                self.sat.add(stand <= rule.longest_s).only_enforce_if(train.stays)
                self.sat.add(stand > rule.longest_s).only_enforce_if(~train.stays[0])
                # Only a set that just misses a departure goes to the depot.
                missed = count * (stand - rule.shortest_s) < self.period
                self.sat.add(missed).only_enforce_if(~train.stays[0])

    def variable(self, time: Time) -> Time:
        named = self.time(time.low, time.high)
        self.sat.add(named.term == time.term)
        return named

    def all_of(self, literals: list[Literal]) -> Literal:
        if len(literals) < 2:
            return literals[0] if literals else True
        literal = self.sat.new_bool_var("")
        self.sat.add_min_equality(literal, literals)
        return literal

    def by_shapes(self, table: Floats, rows: list[Literal], columns: list[Literal]) -> Time:
        """A time no less than the table's cell for the shapes that two trains take."""
        low, high = int(np.nanmin(table)), int(np.nanmax(table))
        values = np.nan_to_num(table, nan=low).astype(int)
        if (values == values[0]).all():
            return Time(by_shape(values[0].tolist(), columns), low, high)
        if (values == values[:, :1]).all():
            return Time(by_shape(values[:, 0].tolist(), rows), low, high)
        gap = self.time(low, high)
        for row, taken in zip(values.tolist(), rows, strict=True):
            self.sat.add(gap.term >= by_shape(row, columns)).only_enforce_if(taken)
        return gap


def by_shape(values: "tuple[int, ...] | list[int]", shapes: list[Literal]) -> Term:
    """The value of the shape that a train takes, as a linear expression."""
    least = min(values)
    return least + sum(
        (value - least) * it for value, it in zip(values, shapes, strict=False) if value > least
    )
