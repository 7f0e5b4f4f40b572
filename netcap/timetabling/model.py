"""A problem as a model for CP-SAT."""

from itertools import pairwise, product

import numpy as np

from netcap.arrays import Floats
from netcap.timetabling.crowds import fill_at_most
from netcap.timetabling.problem import DAY_S, Crowd, Encounter, Problem, Use, merged
from netcap.timetabling.rooms import fit_into
from netcap.timetabling.variables import Freedom, Literal, Time, Train, Variables


class Model(Variables):
    """The variables of a problem with all constraints between its trains: headways, tracks and crowds."""

    def __init__(self, problem: Problem, freedom: Freedom) -> None:
        super().__init__(problem, freedom)
        self._anchored = not self.scaled and any(flow.pinned for flow in problem.flows)
        for encounter in merged(problem.encounters):
            self._keep_apart(encounter)
        for room in problem.rooms:
            fit_into(self, room)
        for crowd in (crowds := problem.crowds_at_once()):
            fill_at_most(self, crowd)
        if not self._anchored:
            self._fix_phase(crowds)

    def _keep_apart(self, encounter: Encounter) -> None:
        """Require that of any two trains in an encounter, in any periods, one follows at its headway."""
        first, second = encounter.first, encounter.second
        ones, others = self.trains[first.flow], self.trains[second.flow]
        mirrored = encounter.symmetric
        for (n, one), (m, other) in product(enumerate(ones), enumerate(others)):
            if mirrored and m < n:
                continue
            there = self._meet(encounter, one, other)
            after = self._gaps(encounter.after_s, encounter.after_turn_s, first, one, second, other)
            before = self._gaps(
                encounter.before_s, encounter.before_turn_s, second, other, first, one, transposed=True
            )
            # The second train's repetition lies between these shifts if the two are too close.
            low = -max(leads.high for leads, _ in before) + one.starts[first.leg].low
            high = max(leads.high for leads, _ in after) - other.starts[second.leg].low
            orders = []
            for shift in self._shifts(first.flow, second.flow, low, high):
                if one is other and shift.high == 0:
                    continue
                orders.append(follows := self.sat.new_bool_var(""))
                for leads, when in after:
                    apart = other.starts[second.leg].term + shift.term >= leads.term
                    self.sat.add(apart).only_enforce_if([follows, *there, *when])
                for leads, when in before:
                    apart = one.starts[first.leg].term >= leads.term + shift.term
                    self.sat.add(apart).only_enforce_if([~follows, *there, *when])
            for earlier, later in pairwise(orders):
                self.sat.add_implication(earlier, later)

    def _meet(self, encounter: Encounter, one: Train, other: Train) -> list[Literal]:
        """The literals that all hold if both trains run, and take the resource."""
        there = [*one.runs, *other.runs]
        for train, use, axis in ((one, encounter.first, 1), (other, encounter.second, 0)):
            absent = np.flatnonzero(np.isnan(encounter.after_s).all(axis=axis)).tolist()
            there += [~train.shapes[use.leg][shape] for shape in absent]
        if encounter.options:
            there.append(same := self.sat.new_bool_var(""))
            mine, theirs = self._options(one, encounter.first), self._options(other, encounter.second)
            for my, their in encounter.options:
                if my in mine and their in theirs:
                    self.sat.add_bool_or([~mine[my], ~theirs[their], same])
        return there

    def _options(self, train: Train, use: Use) -> dict[int, Literal]:
        if use.choice not in train.options:
            options = {each: self.sat.new_bool_var("") for each in self.problem.choices[use.choice]}
            self.sat.add_exactly_one(options.values())
            train.options[use.choice] = options
        return train.options[use.choice]

    def _gaps(
        self,
        gap_s: Floats,
        turn_s: Floats | None,
        use: Use,
        leader: Train,
        then: Use,
        next_: Train,
        transposed: bool = False,
    ) -> list[tuple[Time, list[Literal]]]:
        """The times before which the next train cannot begin its leg, each with its conditions."""
        gaps = []
        for table, since in ((gap_s, leader.starts[use.leg]), (turn_s, leader.turn)):
            if table is None or since is None:
                continue
            shapes = leader.shapes[use.leg], next_.shapes[then.leg]
            gap = self.by_shapes(table.T if transposed else table, *shapes)
            # A set that has turned needs no buffer to itself.
            own = table is turn_s and self.problem.turning.forms[use.flow] == then.flow and then.leg == 0
            gaps.append(
                (since.plus(gap).plus(0 if own else self.buffer), leader.stays if table is turn_s else [])
            )
        return gaps

    def _shifts(self, first: int, second: int, low: int, high: int) -> list[Time]:
        """The times between these bounds by which a train of the second flow repeats against the first."""
        problem = self.problem
        shortest, longest = self.freedom.period_s
        every = range(min(low // shortest, low // longest) + 1, max(high // shortest, high // longest) + 1)
        if problem.endless or self.scaled:
            meet = len(problem.together([first, second])) == 1
            return [self.periods(count) for count in every if meet]
        one, other = problem.flows[first], problem.flows[second]
        days = range(-3, 4) if one.daily or other.daily else [0]
        shifts = {
            shift
            for day in days
            for count in range(1 - one.repeats, other.repeats)
            if low < (shift := day * DAY_S + count * shortest) <= high
        }
        self._anchored |= bool(shifts) and shifts != {count * shortest for count in every}
        return [Time(shift, shift, shift) for shift in sorted(shifts)]

    def _fix_phase(self, crowds: list[Crowd]) -> None:
        """Fix one train's departure, since a timetable that nothing ties to the clock can be shifted."""
        start = self.trains[crowds[0].blockers[0].flow if crowds else 0][0].starts[0]
        self.sat.add(start.term == start.low)
