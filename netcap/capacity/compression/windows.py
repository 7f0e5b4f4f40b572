"""The windows of timed trains that can be an element's peak, and the occupancy of each."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from netcap.arrays import (
    Columns,
    Flags,
    Floats,
    Ints,
    best_rows,
    bounds_of,
    changes,
    preceding,
    run_bounds,
    slices_of,
    spread,
    stable_order,
)
from netcap.capacity.compression.cycle import Chain, Headway, Queue, cycles
from netcap.capacity.compression.visits import Uses, Visits
from netcap.trains.day import rows_after, ticks
from netcap.trains.traffic import DAY_END_MIN, DAY_MIN

_MULTIPLES = (1, 2, 4, 8)
_SAME_MIN = 1e-4
# With fewer visits it is quicker to measure all windows than to rule some out.
_FEW_VISITS = 1500


@dataclass(frozen=True)
class PeakRule:
    """A peak lasts `minutes`, or a multiple of that, and has at least so many `trains`.

    Where a train makes several uses of an element, `counted` flags the one that counts it.
    """

    minutes: float
    trains: int
    counted: Flags | None = None

    @property
    def lengths_min(self) -> list[float]:
        """The lengths of the windows. Each is twice the one before, and none is longer than the day."""
        return [self.minutes * times for times in _MULTIPLES if self.minutes * times <= DAY_MIN]

    def weights(self, use: Ints) -> Floats:
        """How many trains each use counts as."""
        return np.ones(len(use)) if self.counted is None else self.counted[use].astype(float)


@dataclass(frozen=True, eq=False)
class Windows(Columns):
    """Trains that enter an element within `length_min` of `start_min`, as they fill one of its tracks.

    They are the element's visits `first` to `stop`. Their cycle is `occupancy * span_min`.
    """

    element: Ints
    track: Ints
    first: Ints
    stop: Ints
    start_min: Floats
    length_min: Floats
    span_min: Floats
    occupancy: Floats


class Timeline:
    """The timed visits of all elements, from which windows are cut and measured."""

    def __init__(self, visits: Visits, uses: Uses, headway: Headway, rule: PeakRule) -> None:
        self.visits, self.rule, self._headway = visits, rule, headway
        self._key = ticks(visits.element, visits.time_min)
        self._before = np.append(0, np.cumsum(rule.weights(visits.use)))
        self._tracks = np.ones(1 + visits.element.max(initial=0), np.int64)
        np.maximum.at(self._tracks, visits.element, visits.track + 1)
        group = visits.element * int(self._tracks.max()) + visits.track
        order = stable_order(group)
        use = visits.use.take(order)
        self._queue = Queue(group.take(order), use, uses.route.take(use), visits.time_min.take(order))
        self._chain, self._reach_min = Chain(self._queue, headway), uses.reach_min

        # Each visit has a cell for each track of its element, with the queue's next row on that track.
        self._counts = np.bincount(visits.element, minlength=len(self._tracks))
        self._origin = bounds_of(self._counts * self._tracks)[:-1] - bounds_of(self._counts)[:-1]
        queued = np.zeros(self._counts @ self._tracks, bool)
        queued[self._first_cells(visits.element, visits.track) + np.arange(len(visits))] = True
        self._queue_row = bounds_of(queued)

    def _first_cells(self, element: Ints, track: Ints) -> Ints:
        """Give the offset from a visit's row to its cell on this track of its element."""
        return np.asarray(self._origin.take(element) + track * self._counts.take(element))

    @cached_property
    def _track_key(self) -> Ints:
        return ticks(self._queue.group, self._queue.time_min)

    def stops(self, length_min: float) -> Ints:
        """For each visit, the first one that comes too late for the window that it opens."""
        return rows_after(self._key, self._key, length_min)

    def between(self, element: Ints, start_min: Floats, end_min: Floats) -> tuple[Ints, Ints]:
        """The first and the stop row of the visits in each span."""
        first, stop = (np.searchsorted(self._key, ticks(element, each)) for each in (start_min, end_min))
        return first, stop

    def trains(self, first: Ints, stop: Ints) -> Floats:
        return np.asarray(self._before[stop] - self._before[first])

    def opening(self, stop: Ints) -> Ints:
        """The visits of the day whose windows, which end at these `stops`, have enough trains for a peak."""
        first = np.flatnonzero(self.visits.time_min < DAY_END_MIN)
        return first[self.trains(first, stop[first]) >= self.rule.trains]

    def peaks(self, first: Ints, stop: Ints, length_min: Floats) -> Windows:
        """Measure these windows. One that its last train prolongs is also taken without that train.

        A late train adds more to the span than to the cycle, and would otherwise hide the peak before it.
        """
        found = [self.measure(first, stop, length_min)]
        while len(longer := found[-1].take(found[-1].span_min > found[-1].length_min + _SAME_MIN)):
            longer = longer.take(changes(longer.first, longer.stop, longer.length_min))
            longer = longer.take(self.trains(longer.first, longer.stop - 1) >= self.rule.trains)
            found.append(self.measure(longer.first, longer.stop - 1, longer.length_min))
        return Windows.joined(*found)

    def most_min(self, first: Ints, stop: Ints) -> Floats:
        """For each run of visits, a time that its cycle does not exceed on any track. It is quick to find."""
        window, _, low, high = self._on_tracks(first, stop)
        on_track = self._chain.between_min(low, high - 1) + self._reach_min[self._queue.use[high - 1]]
        most = np.zeros(len(first))
        np.maximum.at(most, window, np.where(self._chain.one_route[low], on_track, np.inf))
        return most

    def days(self, closed_min: Floats) -> Windows:
        """The whole day as a window of each element that has trains in it, however few."""
        first = np.flatnonzero(changes(self.visits.element) & (self.visits.time_min < DAY_END_MIN))
        stop = np.searchsorted(self._key, ticks(self.visits.element[first], np.asarray(DAY_END_MIN)))
        days = self.measure(first, stop, np.full(len(first), DAY_MIN))
        open_min = days.span_min - closed_min[days.element]
        return replace(days, span_min=open_min, occupancy=days.occupancy * days.span_min / open_min)

    def measure(self, first: Ints, stop: Ints, length_min: Floats) -> Windows:
        """Give a row for each track that has trains in each of these runs of visits."""
        window, track, low, high = self._on_tracks(first, stop)
        cycle, period = self._cycles(low, high)
        long = np.flatnonzero(period > length_min[window] + _SAME_MIN)
        period[long] = self._until_conflict_min(low[long], high[long], period[long])
        first, stop, length_min = first[window], stop[window], length_min[window]
        span_min = np.maximum(length_min, period)
        element, start_min = self.visits.element[first], self.visits.time_min[first]
        return Windows(element, track, first, stop, start_min, length_min, span_min, cycle / span_min)

    def _on_tracks(self, first: Ints, stop: Ints) -> tuple[Ints, Ints, Ints, Ints]:
        """Each run of visits with each track that it uses, and its first and stop row in the queue."""
        element = self.visits.element.take(first)
        window, track = spread(np.zeros(len(first), np.int64), self._tracks.take(element))
        cells = self._first_cells(element.take(window), track)
        low, high = (self._queue_row.take(cells + row.take(window)) for row in (first, stop))
        used = high > low
        return window.compress(used), track.compress(used), low.compress(used), high.compress(used)

    def _cycles(self, first: Ints, stop: Ints) -> tuple[Floats, Floats]:
        simple = self._chain.one_route[first]
        if simple.all():
            return self._chain.cycles(first, stop)
        cycle, period = np.zeros(len(first)), np.zeros(len(first))
        for rows, solve in ((simple, self._chain.cycles), (~simple, self._cycles_of_routes)):
            cycle[rows], period[rows] = solve(first[rows], stop[rows])
        return cycle, period

    def _cycles_of_routes(self, first: Ints, stop: Ints) -> tuple[Floats, Floats]:
        """Compression times every train that it is given, so it gets only those within some window."""
        order = np.argsort(first, kind="stable")
        reached = np.maximum.accumulate(stop[order])
        fresh = np.maximum(first[order], preceding(reached, 0))
        rows = spread(fresh, reached - fresh)[1]
        queue = replace(
            self._queue.take(rows),
            group=np.cumsum(changes(self._queue.group[rows], rows - np.arange(len(rows)))) - 1,
        )
        start = np.searchsorted(rows, first)
        return cycles(queue, start, start + stop - first, self._headway)

    def _until_conflict_min(self, first: Ints, stop: Ints, period_min: Floats) -> Floats:
        """Cut each period short at the entry of the first later train that conflicts with its trains."""
        queue, time = self._queue, self._queue.time_min
        within = np.searchsorted(self._track_key, ticks(queue.group[first], time[first] + period_min))
        within = np.minimum(within, np.searchsorted(queue.group, queue.group[first], "right"))
        followed = np.flatnonzero(within > stop)
        for some in slices_of((within - first)[followed]):
            # A train that keeps clear of the last one of a route keeps clear of all that route's trains.
            window, row = self._last_of_routes(first[followed[some]], stop[followed[some]])
            window = followed[some][window]
            pair, later = spread(stop[window], (within - stop)[window])
            window, row = window[pair], row[pair]
            clash = time[later] - time[row] < self._headway(queue.use[row], queue.use[later]) - _SAME_MIN
            np.minimum.at(period_min, window[clash], (time[later] - time[first[window]])[clash])
        return period_min

    def _last_of_routes(self, first: Ints, stop: Ints) -> tuple[Ints, Ints]:
        """Each run of the queue's rows, with the last row of each route in it."""
        first = np.where(self._chain.one_route[first], stop - 1, first)
        window, row = spread(first, stop - first)
        route = self._queue.route[row]
        order = np.lexsort((route, window))
        last = order[run_bounds(changes(window[order], route[order]))[1:] - 1]
        return window[last], row[last]


def _openings(timeline: Timeline) -> Iterator[tuple[Ints, Ints, Floats]]:
    """For each length, the windows that open with a train of the day and have enough trains."""
    shorter = np.zeros(len(timeline.visits), np.int64)
    for length_min in timeline.rule.lengths_min:
        stop = timeline.stops(length_min)
        first = timeline.opening(stop)
        # The same trains over a longer time are no fuller.
        first, shorter = first[stop[first] > shorter[first]], stop
        yield first, stop[first], np.full(len(first), length_min)


def all_windows(timeline: Timeline) -> Windows:
    """Every window, of every length, that opens with a train of the day and has enough trains."""
    return timeline.peaks(*map(np.concatenate, zip(*_openings(timeline), strict=True)))


def likely_windows(timeline: Timeline) -> Windows:
    """Measure only the windows that may be the fullest at their element, by a bound that is quick to find."""
    if len(timeline.visits) < _FEW_VISITS:
        return all_windows(timeline)
    reached, kept = np.zeros(1 + timeline.visits.element.max()), []
    for first, stop, length_min in _openings(timeline):
        element, most = timeline.visits.element[first], timeline.most_min(first, stop) / length_min
        rows = np.flatnonzero(most > reached[element] - _SAME_MIN)
        likeliest = rows[best_rows(element[rows], most[rows])]
        measured = timeline.measure(first[likeliest], stop[likeliest], length_min[likeliest])
        np.maximum.at(reached, measured.element, measured.occupancy)
        kept.append((first[rows], stop[rows], length_min[rows], most[rows]))
    first, stop, length_min, most = map(np.concatenate, zip(*kept, strict=True))
    rows = np.flatnonzero(most > reached[timeline.visits.element[first]] - _SAME_MIN)
    return timeline.peaks(first[rows], stop[rows], length_min[rows])


def peak_windows(visits: Visits, uses: Uses, headway: Headway, rule: PeakRule) -> Windows:
    """Measure the windows that can be a peak of these sorted visits, and each element's whole day."""
    timeline = Timeline(visits, uses, headway, rule)
    return Windows.joined(
        likely_windows(timeline), timeline.days(np.zeros(1 + visits.element.max(initial=0)))
    )


def fullest(windows: Windows) -> Windows:
    """The peak of each element. Of equals it is the shortest, then that with most trains, then the first."""
    scores = (windows.occupancy, -windows.length_min, windows.stop - windows.first, -windows.start_min)
    return windows.take(best_rows(windows.element, *scores))
