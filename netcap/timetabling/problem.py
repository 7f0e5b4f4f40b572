"""The periodic event scheduling problem, in whole seconds and without any railway behind it."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from math import ceil
from typing import NamedTuple

import numpy as np

from netcap.arrays import Floats

DAY_S = 86_400
# Rounding up ignores the noise of floating point.
_NOISE_S = 1e-3


def whole_seconds(minutes: float) -> int:
    """Round a time up to the second."""
    return ceil(minutes * 60 - _NOISE_S)


def seconds_down(minutes: float) -> int:
    """Round a time down to the second."""
    return -whole_seconds(-minutes)


def seconds_up(minutes: Floats) -> Floats:
    """Round many times up to the second."""
    return np.ceil(minutes * 60 - _NOISE_S) + 0.0


class Place(NamedTuple):
    """An element that trains compete for. `number` is that of its section or point."""

    kind: str
    number: int


@dataclass(frozen=True)
class Leg:
    """The way from one place to wait to the next.

    It has a shape for each way in which stops before and after it change its times, and `running_s` for each.
    A train stands `dwell_s` at its end if it `must_stop` there.
    """

    running_s: tuple[int, ...]
    dwell_s: int = 0
    must_stop: bool = True


class Run(NamedTuple):
    """A train can go without a stop from leg `first` on, over as many legs as it has `shapes`."""

    first: int
    shapes: tuple[int, ...]


@dataclass(frozen=True)
class Flow:
    """The `count` trains that leave in each period and share a way; at equal intervals if they are `even`.

    The first leaves at `start_s` if the flow is `pinned`, and else within one interval of it. The pattern
    runs `repeats` times a day, or once only if it is not `daily`. A flow that `stands` is a timed train: it
    never waits. Without `runs`, each leg has one shape and a stop costs nothing.
    """

    legs: tuple[Leg, ...]
    count: int = 1
    weight: int = 1
    start_s: int = 0
    repeats: int = 1
    pinned: bool = False
    stands: bool = False
    daily: bool = True
    runs: tuple[Run, ...] = ()
    even: bool = True

    def least_s(self, legs: int) -> int:
        """The least time from a train's start until it has run so many legs and stood its dwell."""
        return sum(min(leg.running_s) + leg.dwell_s for leg in self.legs[:legs])

    @property
    def journey_s(self) -> int:
        return self.least_s(len(self.legs))


class Use(NamedTuple):
    """A flow holds a resource on one of its legs. `choice` numbers a set of tracks or routes, or is -1."""

    flow: int
    leg: int
    choice: int = -1


@dataclass(frozen=True, eq=False)
class Encounter:
    """Two uses that exclude each other: if they have a choice, only with the pairs of `options` given.

    With shapes s and t, the second's leg begins at least `after_s[s, t]` after the first's, or the first's
    `before_s[s, t]` after the second's. A shape that holds nothing there has NaN. Where a set turns on the
    line, `after_turn_s` and `before_turn_s` count from the departure that it forms.
    """

    place: Place
    first: Use
    second: Use
    after_s: Floats
    before_s: Floats
    options: tuple[tuple[int, int], ...] = ()
    after_turn_s: Floats | None = None
    before_turn_s: Floats | None = None

    @property
    def symmetric(self) -> bool:
        """Whether a use meets itself with the same gaps both ways, so that its trains can be exchanged."""
        return self.first == self.second and bool(np.array_equal(self.after_s, self.before_s.T))


def merged(encounters: Iterable[Encounter]) -> list[Encounter]:
    """Join the encounters of two legs between which the trains cannot change their order."""
    kept: dict[tuple[object, ...], list[Encounter]] = {}
    for new in encounters:
        plain = new.after_turn_s is None and new.before_turn_s is None and not np.isnan(new.after_s).any()
        uses = (new.first, new.second, new.options) if new.options else (new.first[:2], new.second[:2])
        group = kept.setdefault(uses if plain else (new,), [])
        for old in [old for old in group if _overlap(old, new)]:
            group.remove(old)
            after_s, before_s = np.maximum(old.after_s, new.after_s), np.maximum(old.before_s, new.before_s)
            new = replace(new, after_s=after_s, before_s=before_s)  # noqa: PLW2901
        group.append(new)
    return [each for group in kept.values() for each in group]


def _overlap(one: Encounter, other: Encounter) -> bool:
    return bool(((one.after_s + other.before_s > 0) & (other.after_s + one.before_s > 0)).all())


@dataclass(frozen=True)
class Room:
    """A place where at most `tracks` trains stand: a station, or a construction in one direction.

    A stay is a flow and the number of legs that it has behind it. It holds a track from `enter_s` before it
    arrives until `leave_s` after it leaves. On a construction only the wait counts. `taken` are the spans
    in which timed trains hold a track.
    """

    place: Place
    tracks: int
    stays: tuple[tuple[int, int], ...]
    station: bool = False
    enter_s: int = 0
    leave_s: int = 0
    taken: tuple[tuple[int, int], ...] = ()


@dataclass(frozen=True)
class Turning:
    """The sets of each flow in `forms` go back as the flow that it names. All others use the depot."""

    forms: dict[int, int] = field(default_factory=dict)
    shortest_s: int = 0
    longest_s: int = 0
    depot_s: int = 0


class Blocker(NamedTuple):
    """A flow's trains enter an element so long after they begin a leg, by shape, and hold it `held_s`."""

    flow: int
    leg: int
    enter_s: tuple[float, ...]
    held_s: int


class Crowd(NamedTuple):
    """Flows that all exclude each other on each of so many `tracks`. This only speeds the search up."""

    place: Place
    tracks: int
    blockers: tuple[Blocker, ...]


@dataclass(frozen=True, eq=False)
class Problem:
    """The flows that are to be timed in one period, and all that they compete for.

    `choices` has the options of each set of tracks or routes, and no train waits over `longest_wait_s`. If
    the problem is `endless`, all flows repeat for ever, whatever their hours.
    """

    period_s: int
    buffer_s: int
    longest_wait_s: int
    flows: tuple[Flow, ...]
    encounters: tuple[Encounter, ...]
    choices: tuple[tuple[int, ...], ...] = ()
    rooms: tuple[Room, ...] = ()
    crowds: tuple[Crowd, ...] = ()
    turning: Turning = field(default_factory=Turning)
    endless: bool = False

    def span_s(self, number: int) -> tuple[int, int]:
        """The first departure of a flow, and the latest time at which its last train can arrive."""
        flow = self.flows[number]
        more_s = 0 if flow.stands else flow.repeats * self.period_s + self.longest_wait_s
        return flow.start_s, flow.start_s + flow.journey_s + more_s

    def together(self, flows: Iterable[int]) -> list[list[int]]:
        """The largest sets of these flows that run at one time of day."""
        flows = sorted(set(flows))
        if self.endless or not flows:
            return [flows] if flows else []
        spans = np.array([self.span_s(flow) for flow in flows])
        running = (spans[:, :1] - spans[:, 0]) % DAY_S < spans[:, 1] - spans[:, 0]
        sets = {frozenset(np.array(flows)[row].tolist()) for row in running}
        return sorted(sorted(each) for each in sets if not any(each < other for other in sets))

    def crowds_at_once(self) -> list[Crowd]:
        """The crowds, parted by the hours in which their flows run, from the fullest."""
        crowds = [
            crowd._replace(blockers=tuple(each for each in crowd.blockers if each.flow in flows))
            for crowd in self.crowds
            for flows in self.together(each.flow for each in crowd.blockers)
        ]
        return sorted(crowds, key=self.needed_s, reverse=True)

    def needed_s(self, crowd: Crowd) -> float:
        """The time for which a crowd's trains block each of its tracks. No period can be shorter."""
        held_s = sum((each.held_s + self.buffer_s) * self.flows[each.flow].count for each in crowd.blockers)
        return held_s / crowd.tracks


@dataclass(frozen=True)
class Journey:
    """A train of the first period: when it begins each leg, the legs' shapes, and its wait after each.

    `forms` counts the departures back from the one with its own number to the one that its set forms.
    """

    times_s: tuple[int, ...]
    shapes: tuple[int, ...]
    waits_s: tuple[int, ...]
    lost_s: int
    forms: int | None = None


@dataclass(frozen=True)
class Solution:
    """The `journeys` of each flow, if any were found. A train that is left out has None.

    `proved` says that no better `value` exists or, without journeys, that there are none. `bound` is the
    best value that may still exist.
    """

    journeys: list[list[Journey | None]] | None
    proved: bool
    value: float = float("nan")
    bound: float = float("nan")

    @property
    def found(self) -> bool:
        return self.journeys is not None
