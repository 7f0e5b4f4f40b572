"""The windows of a timetable that can be a route node's peak.

An exact cycle costs the cube of the number of routes, so cheap upper bounds first rule most windows out.
"""

import numpy as np

from netcap.arrays import Floats, Ints, best_rows, changes, spread, sum_before
from netcap.capacity.compression.cycle import Headway
from netcap.capacity.compression.visits import Uses, Visits
from netcap.capacity.compression.windows import Timeline, Windows

_WINDOWS_AT_ONCE = 2000


def contending_windows(timeline: Timeline, uses: Uses, headway: Headway) -> Windows:
    """Measure only the windows of route nodes that may be their peak.

    The bounds that rule out the others hold only if each headway is the first use's `running_min`, or none.
    """
    visits = timeline.visits
    reached = np.zeros(1 + uses.element.max(initial=0))
    found = []
    element, elapsed = visits.element, np.append(0, np.cumsum(uses.running_min[visits.use]))

    def contenders(first: Ints, most_min: Floats, length_min: float) -> Ints:
        return first[most_min[first] / length_min > reached[element[first]] - 1e-5]

    def measure(first: Ints, stop: Ints, length_min: float) -> None:
        found.append(timeline.peaks(first, stop[first], np.full(len(first), length_min)))
        np.maximum.at(reached, found[-1].element, found[-1].occupancy)

    half_stop, most_min = np.zeros(len(visits), np.int64), np.full(len(visits), np.inf)
    for length_min in timeline.rule.lengths_min:
        stop = timeline.stops(length_min)
        # A window takes no longer than all its holds, nor than its two halves one after the other.
        halves_min = most_min + np.where(stop > half_stop, np.append(most_min, 0)[half_stop], 0)
        most_min = np.minimum(elapsed[stop] - elapsed[:-1], halves_min)
        first = timeline.opening(stop)
        first, half_stop = contenders(first[stop[first] > half_stop[first]], most_min, length_min), stop
        if not len(first):
            continue
        shortest = length_min == timeline.rule.minutes
        if shortest:
            measure(first[best_rows(element[first], most_min[first])], stop, length_min)
            first = contenders(first, most_min, length_min)
        most_min[first] = _makespan_min(visits, uses, headway, first, stop[first])
        if shortest:
            likeliest = first[best_rows(element[first], most_min[first])]
            measure(likeliest, stop, length_min)
            first = np.setdiff1d(first, likeliest, assume_unique=True)
        measure(contenders(first, most_min, length_min), stop, length_min)
    return Windows.joined(timeline.measure(half_stop[:0], half_stop[:0], np.zeros(0)), *found)


def _makespan_min(visits: Visits, uses: Uses, headway: Headway, first: Ints, stop: Ints) -> Floats:
    """How long each window's trains take once, each as early as possible. They can repeat that often."""
    _, model, route = np.unique(uses.route[visits.use], return_index=True, return_inverse=True)
    starts = changes(visits.element[model])
    number, node = sum_before(np.ones(len(model)), starts).astype(np.int64), np.cumsum(starts) - 1
    widths = np.bincount(node)[node]
    one, other = spread(np.arange(len(model)) - number, widths)
    conflicts = np.zeros((widths.max(initial=0), len(model)), bool)
    conflicts[number[other], one] = headway(visits.use[model[one]], visits.use[model[other]]) > -np.inf

    held_min, makespan = uses.running_min[visits.use], np.zeros(len(first))
    by_width = np.argsort(widths[route[first]], kind="stable")
    for start in range(0, len(first), _WINDOWS_AT_ONCE):
        some = by_width[start : start + _WINDOWS_AT_ONCE]
        some, width = (
            some[np.argsort(first[some] - stop[some], kind="stable")],
            widths[route[first[some[-1]]]],
        )
        lengths = stop[some] - first[some]
        free_min = np.zeros((width, len(some)))
        for step, active in enumerate(np.searchsorted(-lengths, -np.arange(lengths[0]))):
            row = first[some[:active]] + step
            own, still = route.take(row), free_min[:, :active]
            end = free_min.take(number.take(own) * len(some) + np.arange(active)) + held_min.take(row)
            np.maximum(still, end * conflicts[:width].take(own, axis=1), out=still)
        makespan[some] = free_min.max(axis=0)
    return makespan
