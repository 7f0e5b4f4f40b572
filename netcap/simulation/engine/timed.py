"""The traffic diagram of a timetable, in which most trains keep the place that was planned for them.

The planned entries stand in the diagram from the start, but count only once their move is made as planned.
A move that leaves its plan marks the planned moves that it gets in the way of. One that is on time and has no
mark is therefore free, and needs no search.
"""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from netcap.simulation.engine.diagram import SAME_MIN, Diagram
from netcap.simulation.engine.journeys import Profile


class Way(NamedTuple):
    """A track of a line or a route through a node, and when the train is planned to enter it."""

    track: int
    profile: Profile
    time_min: float


class Visit(NamedTuple):
    """A train's use of an `element` in one of its moves. The first of its `ways` is the planned one."""

    run: int
    move: int
    element: int
    ways: tuple[Way, ...]


class TimedDiagram(Diagram):
    """A diagram that holds the planned visits of a day, and those that are made at other times.

    Two visits that are planned too close may keep their distance if both are `excusable`. No train hinders
    itself, nor the train that its set `forms`. A planned entry has its visit's number, and any other the
    complement of that.
    """

    def __init__(self, visits: Sequence[Visit], forms: list[int], excusable: Callable[[Visit], bool]) -> None:
        super().__init__()
        self._visits, self._forms = visits, forms
        self._run, self._move = [each.run for each in visits], [each.move for each in visits]
        self._of_move: list[list[int]] = [[] for _ in range(1 + max(self._move))]
        self._planned: dict[int, list[tuple[float, int, int]]] = defaultdict(list)
        for number, (_, move, _, ways) in enumerate(visits):
            self._of_move[move].append(number)
            self._planned[ways[0].track].append((ways[0].time_min, ways[0].profile.number, number))
        for entries in self._planned.values():
            entries.sort()
        self.tolerated: dict[tuple[int, int], float] = {}
        self._in_conflict = [False] * len(self._of_move)
        self._entries.update({track: entries.copy() for track, entries in self._planned.items()})
        self._changed: set[int] = set()
        for first, second in self._planned_conflicts():
            one, other = visits[first], visits[second]
            if excusable(one) and excusable(other):
                self.tolerated[first, second] = other.ways[0].time_min - one.ways[0].time_min
            else:
                self._in_conflict[one.move] = self._in_conflict[other.move] = True
        self.clear()

    def clear(self) -> None:
        """Begin a day, on which no move is made yet."""
        for track in self._changed:
            self._entries[track] = self._planned[track].copy()
        self._changed = set()
        self.as_planned = [False] * len(self._of_move)
        self.marked = self._in_conflict.copy()

    def earliest(self, move: int, delay_min: float) -> tuple[float, list[Way], int]:
        """The least delay from `delay_min` on at which all of a move is free, and the ways that it takes.

        The last value is the element that it last had to wait for, or -1.
        """
        numbers, visits, free_track = self._of_move[move], self._visits, self._free_track
        count = len(numbers)
        taken = [visits[number].ways[0] for number in numbers]
        cause = -1
        step = free = 0
        while free < count:
            number, least = numbers[step], None
            for way in visits[number].ways:
                wanted = way.time_min + delay_min
                wait = free_track(way.track, way.profile, wanted, number) - wanted
                if least is None or wait < least:
                    least, taken[step] = wait, way
                    if not wait:
                        break
            if least:
                delay_min, cause, free = delay_min + least, visits[number].element, 0
            step, free = (step + 1) % count, free + 1
        return delay_min, taken, cause

    def enter(self, move: int, delay_min: float, taken: list[Way]) -> None:
        numbers, visits = self._of_move[move], self._visits
        if not delay_min and all(way is visits[n].ways[0] for n, way in zip(numbers, taken, strict=True)):
            self.as_planned[move] = True
            return
        for number, (track, profile, time_min) in zip(numbers, taken, strict=True):
            insort(self._entries[track], (time_min + delay_min, profile.number, ~number))
            self._changed.add(track)
            for theirs in self._overlapping(track, profile, time_min + delay_min):
                self.marked[self._move[theirs]] = True

    def withdraw(self, move: int, delay_min: float, taken: list[Way]) -> None:
        """Take a move out again, so that its train can be held before it."""
        if self.as_planned[move]:
            self.as_planned[move] = False
            return
        for number, (track, profile, time_min) in zip(self._of_move[move], taken, strict=True):
            self._entries[track].remove((time_min + delay_min, profile.number, ~number))

    def _headways_min(
        self, theirs: int, visit: int, behind: float, ahead: float
    ) -> tuple[float, float] | None:
        if theirs < 0:
            theirs = ~theirs
        elif not self.as_planned[self._move[theirs]]:
            return None
        if self._one_set(theirs, visit):
            return None
        return self.tolerated.get((theirs, visit), behind), self.tolerated.get((visit, theirs), ahead)

    def _one_set(self, first: int, second: int) -> bool:
        one, other = self._run[first], self._run[second]
        return one in (other, self._forms[other]) or self._forms[one] == other

    def _overlapping(self, track: int, profile: Profile, time_min: float) -> list[int]:
        """The planned visits that a train on this track at this time keeps no headway to."""
        entries = self._planned[track]
        found = []
        _, _, behind, ahead, most_behind, most_ahead = profile
        for position in range(bisect_left(entries, (time_min - most_behind,)), len(entries)):
            entry, other, theirs = entries[position]
            if entry >= time_min + most_ahead:
                break
            if entry - ahead[other] + SAME_MIN < time_min < entry + behind[other] - SAME_MIN:
                found.append(theirs)
        return found

    def _planned_conflicts(self) -> Iterator[tuple[int, int]]:
        """The pairs of visits that are planned too close, each with the earlier first."""
        for second, visit in enumerate(self._visits):
            way = visit.ways[0]
            for first in self._overlapping(*way):
                earlier = (self._visits[first].ways[0].time_min, first) < (way.time_min, second)
                if earlier and not self._one_set(first, second):
                    yield first, second
