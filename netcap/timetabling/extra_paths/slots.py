"""The search for one more train on a way: the earliest arrival, and the latest departure that makes it.

It follows all seconds at once, as the bits of an integer. Bit k is a train that is k seconds behind one that
leaves as the search begins and loses no time, so a wait or a slower leg moves a train to a higher bit.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from itertools import accumulate, combinations, pairwise
from typing import NamedTuple

import numpy as np

from netcap.timetabling.extra_paths.diary import Book, Diary, Entry, Span, Tracks
from netcap.timetabling.problem import DAY_S, Journey, whole_seconds

# One search tries the departures of so many seconds.
_AT_ONCE_S = 1800


class _State(NamedTuple):
    """A train on a leg in some shape. It may stop at the leg's end, or go on in an `onward` state."""

    leg: int
    shape: int
    stops: bool
    onward: tuple[int, ...]


class Slot(NamedTuple):
    """An added train, and what it holds in the diary."""

    way: int
    journey: Journey
    arrival_s: int
    entries: list[tuple[Book, Entry]]
    stands: list[tuple[Tracks, int, int]]

    def cancel(self) -> None:
        for book, entry in self.entries:
            book.entries.remove(entry)
        for tracks, begin_s, end_s in self.stands:
            tracks.hold(begin_s, end_s, -1)


class SlotFinder:
    """The search for trains on one way, and their booking. No train leaves at a time that is `barred`."""

    def __init__(self, diary: Diary, way: int) -> None:
        corridor = diary.corridor
        self.diary, self.way = diary, way
        self.legs = corridor.claims.shaped[way].legs
        self.due_s = [0, *accumulate(min(leg.running_s) + leg.dwell_s for leg in self.legs)]
        self.depot_s = whole_seconds(corridor.today.study.settings.stations.depot_min)
        self.barred: list[tuple[int, int]] = []
        self._wait_s = whole_seconds(corridor.request.longest_wait_min)
        self._numbers: dict[_State, int] = {}
        self.starts = [self._states(leg, runs) for leg, runs in enumerate(self._runs())]
        self.states = list(self._numbers)
        self.on_leg: list[list[int]] = [[] for _ in self.legs]
        for number, state in enumerate(self.states):
            self.on_leg[state.leg].append(number)

    def fill(self) -> Iterator[Slot]:
        """Book one train after another through the hours that are asked for."""
        from_s, until_s = map(whole_seconds, self.diary.corridor.request.hours_min)
        while journey := self.earliest(from_s, until_s):
            yield self.book(journey)
            from_s = journey.times_s[0]

    def earliest(self, from_s: int, until_s: int) -> Journey | None:
        """Of the trains that leave in this time and wait no longer than they may, the first to arrive."""
        while from_s < until_s:
            search = _Search(self, Span(from_s, _AT_ONCE_S + self._wait_s))
            leaves = search.span.seconds(from_s, until_s)
            for begin_s, end_s in self.barred:
                leaves &= ~search.span.seconds(begin_s, end_s)
            if not (arrives := search.arrivals(leaves)):
                from_s += _AT_ONCE_S
                continue
            journey = search.journey(leaves, 1 << _lowest_bit(arrives))
            if journey.lost_s <= self._wait_s or not any(journey.waits_s):
                return journey
            # No train that leaves earlier than this arrives in time.
            from_s = journey.times_s[0] + journey.lost_s - self._wait_s
        return None

    def book(self, journey: Journey) -> Slot:
        legs = list(zip(self.legs, journey.times_s, journey.shapes, strict=True))
        entries = [
            (step.book, entry)
            for leg, (_, start_s, shape) in enumerate(legs)
            for step in self.diary.steps[self.way, leg, shape]
            for entry in step.take(start_s)
        ]
        arrivals = [start_s + leg.running_s[shape] for leg, start_s, shape in legs]
        came = [journey.times_s[0] - self.depot_s, *arrivals]
        went = [*journey.times_s, arrivals[-1] + self.depot_s]
        stands = []
        for cut, (came_s, went_s) in enumerate(zip(came, went, strict=True)):
            if tracks := self.diary.tracks.get((self.way, cut)):
                room = tracks.room
                begin_s = came_s - room.enter_s if room.station else came_s + self.legs[cut - 1].dwell_s
                stands.append((tracks, begin_s, went_s + room.leave_s))
                tracks.hold(*stands[-1][1:])
        return Slot(self.way, journey, arrivals[-1], entries, stands)

    def free_share(self, leg: int) -> float:
        """The share of the day in which a train could begin this leg, were it alone on its way."""
        search = _Search(self, Span(0, DAY_S))
        free = 0
        for shape in range(len(self.legs[leg].running_s)):
            free |= search.free(leg, shape)
        return free.bit_count() / DAY_S

    def _runs(self) -> list[list[tuple[int, ...]]]:
        """For each leg, the shapes of every run without a stop that begins with it.

        A run between two far stops begins as the longest from the one, and ends as the longest to the other.
        """
        claims = self.diary.corridor.claims
        way, railway = claims.variants.ways[self.way], claims.variants.railway
        known = {(a, b): (0,) * (b - a) for a, b in way.runs}
        known |= {
            (run.first, run.first + len(run.shapes)): run.shapes for run in claims.shaped[self.way].runs
        }
        km = railway.runs.km[railway.traffic.path_bounds[way.any_variant] + np.array(way.cuts)]
        runs: list[list[tuple[int, ...]]] = [[] for _ in self.legs]
        planned = [0, *(cut for cut, leg in enumerate(self.legs, 1) if leg.must_stop)]
        for first, last in pairwise(planned):
            for a, b in combinations(range(first, last + 1), 2):
                if (shapes := known.get((a, b))) is None:
                    middle = a + int(np.argmin(abs(km[a:b] - (km[a] + km[b]) / 2)))
                    shapes = known[a, last][: middle - a] + known[first, b][middle - first :]
                runs[a].append(shapes)
        return runs

    def _states(self, leg: int, runs: list[tuple[int, ...]]) -> tuple[int, ...]:
        """Number the states in which these runs begin, from the quickest. Like ends of runs are shared."""
        levels = [
            {shapes[:depth] for shapes in runs if len(shapes) >= depth}
            for depth in range(1, len(self.legs) - leg + 1)
        ]
        whole = set(runs)
        onward: dict[tuple[int, ...], list[int]] = defaultdict(list)
        for depth in reversed(range(len(levels))):
            running_s = self.legs[leg + depth].running_s
            for _, begun in sorted((running_s[begun[-1]], begun) for begun in levels[depth]):
                state = _State(leg + depth, begun[-1], begun in whole, tuple(onward.pop(begun, ())))
                onward[begun[:-1]].append(self._numbers.setdefault(state, len(self._numbers)))
        return tuple(onward[()])


class _Search:
    """The trains that leave within a span. `free`, `there` and `stays` keep what they have read."""

    def __init__(self, finder: SlotFinder, span: Span) -> None:
        self.finder, self.span, self._legs = finder, span, finder.legs
        self.free, self.there, self.stays = cache(self._free), cache(self._there), cache(self._stays)
        self._reached: dict[int, int] = {}

    def _at(self, cut: int) -> Span:
        return Span(self.span.start_s + self.finder.due_s[cut], self.span.length_s)

    def _free(self, leg: int, shape: int) -> int:
        seconds = self.span.whole
        for step in self.finder.diary.steps[self.finder.way, leg, shape]:
            seconds = seconds and seconds & step.free(self._at(leg))
        return seconds

    def _there(self, cut: int) -> int:
        """The seconds at which a train can be ready to go on from this place, with a track for its stop."""
        tracks = self.finder.diary.tracks.get((self.finder.way, cut))
        if not tracks or not tracks.room.station:
            return self.span.whole
        before_s = self._legs[cut - 1].dwell_s if cut else self.finder.depot_s
        after_s = self.finder.depot_s if cut == len(self._legs) else 0
        return tracks.free(self._at(cut), before_s + tracks.room.enter_s, after_s + tracks.room.leave_s)

    def _stays(self, cut: int) -> int:
        """The seconds at which a train that stands at this place can do so for one more."""
        tracks = self.finder.diary.tracks.get((self.finder.way, cut))
        return tracks.free(self._at(cut), 0, tracks.room.leave_s + 1) if tracks else self.span.whole

    def _slower_s(self, state: _State) -> int:
        running_s = self._legs[state.leg].running_s
        return running_s[state.shape] - min(running_s)

    def arrivals(self, leaves: int) -> int:
        """The arrivals that trains can make from these departures."""
        finder = self.finder
        leaves &= self.there(0)
        at: dict[int, int] = defaultdict(int)
        for leg, numbers in enumerate(finder.on_leg):
            for number in finder.starts[leg]:
                at[number] |= leaves
            ready = 0
            for number in numbers:
                state = finder.states[number]
                begins = self._reached[number] = at[number] and at[number] & self.free(leg, state.shape)
                ends = begins and (begins << self._slower_s(state)) & self.there(leg + 1)
                ready |= ends * state.stops
                for later in state.onward:
                    at[later] |= ends
            leaves = (
                ready and (_spread_up(ready, self.stays(leg + 1)) << 1) | ready * self._legs[leg].must_stop
            )
        return ready

    def journey(self, leaves: int, arrives: int) -> Journey:
        """The train that leaves last and makes this arrival. It goes on wherever it can."""
        finder = self.finder
        ready = {len(self._legs): arrives}
        good: dict[int, int] = {}
        for leg in reversed(range(len(self._legs))):
            for number in finder.on_leg[leg]:
                state = finder.states[number]
                ends = 0
                for later in state.onward:
                    ends |= good[later]
                ends |= ready[leg + 1] * state.stops
                good[number] = (
                    ends and ((ends & self.there(leg + 1)) >> self._slower_s(state)) & self._reached[number]
                )
            begins = 0
            for number in finder.starts[leg]:
                begins |= good[number]
            if leg:
                waits = begins and _spread_down(begins >> 1, self.stays(leg))
                ready[leg] = waits | begins * self._legs[leg - 1].must_stop
        return self._trace((begins & leaves).bit_length() - 1, good)

    def _trace(self, bit: int, good: dict[int, int]) -> Journey:
        """Follow the train that leaves at a bit through the seconds that are `good` in each state."""
        finder = self.finder
        first = bit
        times_s, shapes, waits_s = [], [], []
        onward = finder.starts[0]
        for leg in range(len(self._legs)):
            wait_s = 0
            number = next((each for each in onward if good[each] >> bit & 1), None)
            if number is None:
                least_s = int(not self._legs[leg - 1].must_stop)
                later = {each: good[each] >> (bit + least_s) for each in finder.starts[leg]}
                number = min(filter(later.get, later), key=lambda each: _lowest_bit(later[each]))
                wait_s = least_s + _lowest_bit(later[number])
            state = finder.states[number]
            times_s.append(self._at(leg).start_s + bit + wait_s)
            shapes.append(state.shape)
            waits_s.append(wait_s)
            onward = state.onward
            bit += wait_s + self._slower_s(state)
        return Journey(tuple(times_s), tuple(shapes), tuple(waits_s[1:]), bit - first)


def _lowest_bit(bits: int) -> int:
    return (bits & -bits).bit_length() - 1


def _spread_up(seeds: int, open_: int) -> int:
    """The open bits at or above a seed with no closed bit between. A carry runs through just those."""
    seeds &= open_
    return (((open_ + seeds) ^ open_) | seeds) & open_


def _spread_down(seeds: int, open_: int) -> int:
    """The open bits that lie at or below a seed with no closed bit between."""
    seeds, step = seeds & open_, 1
    while open_:
        seeds |= open_ & (seeds >> step)
        open_, step = open_ & (open_ >> step), 2 * step
    return seeds
