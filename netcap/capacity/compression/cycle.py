"""Compression: the least period at which a sequence of trains can repeat.

Trains that hold the same resources are of one *route*. A train that keeps clear of the last train of each
route keeps clear of all earlier trains, so a sequence's max-plus matrix has one row a route, and with one
route the cycle is a sum of headways. Many sequences are compressed at once.

Where all trains hold the same blocks, that sum ends with the first train put again.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from netcap.arrays import (
    Columns,
    Floats,
    Ints,
    bounds_of,
    changes,
    group_bounds,
    preceding,
    slices_of,
    spread,
    sum_before,
)

Headway = Callable[[Ints, Ints], Floats]
"""The least time from the entry of each first use to that of the second; -inf if they share nothing."""

_CELLS_AT_ONCE = 200_000
# Sequences are padded to a few sizes of matrix, so that each size is worked on once.
_SIZES = np.unique(np.ceil(1.3 ** np.arange(50))).astype(np.int64)
_FEW_SIZES, _FEW_SEQUENCES = np.append(6, _SIZES[_SIZES > 12][::2]), 500


@dataclass(frozen=True, eq=False)
class Queue(Columns):
    """Trains in their order, group after group. `use` is what `Headway` takes; `time_min` is the entry."""

    group: Ints
    use: Ints
    route: Ints
    time_min: Floats


def cycles(queue: Queue, first: Ints, stop: Ints, headway: Headway) -> tuple[Floats, Floats]:
    """For each sequence `first` to `stop` within a group: its cycle, and its period if left uncompressed."""
    cycle, period = np.zeros(len(first)), np.zeros(len(first))
    if not len(first):
        return cycle, period
    route, routes = _number_routes(queue)
    for rows, solve in ((routes == 1, _of_one_route), (routes > 1, _of_many_routes)):
        if (mine := rows[first]).any():
            start = (np.cumsum(rows) - 1)[first[mine]]
            some = replace(queue, route=route).take(rows)
            cycle[mine], period[mine] = solve(some, start, start + (stop - first)[mine], headway)
    return cycle, period


def group_cycles(queue: Queue, groups: int, headway: Headway) -> tuple[Floats, Floats]:
    """The same for each whole group; 0 for one with no train."""
    bounds = group_bounds(queue.group, groups)
    filled = np.diff(bounds) > 0
    cycle, period = np.zeros(groups), np.zeros(groups)
    cycle[filled], period[filled] = cycles(queue, bounds[:-1][filled], bounds[1:][filled], headway)
    return cycle, period


def earliest_min(use: Ints, headway: Headway) -> Floats:
    """The entry times of one compressed sequence, from 0: each train as early as all earlier ones allow."""
    distinct, kind = np.unique(use, return_inverse=True)
    matrix = headway_matrix(distinct, headway)
    times, last = np.zeros(len(use)), np.full(len(distinct), -np.inf)
    for train, own in enumerate(kind):
        times[train] = last[own] = max(0.0, np.max(last + matrix[:, own]))
    return times


def headway_matrix(use: Ints, headway: Headway) -> Floats:
    """First train by row."""
    return headway(np.repeat(use, len(use)), np.tile(use, len(use))).reshape(len(use), len(use))


def cycle_mean(matrices: Floats) -> Floats:
    """The maximum cycle mean (Karp) of max-plus matrices that are stacked along the last axis.

    A row with any entry must have one on the diagonal.
    """
    size, _, count = matrices.shape
    walks = np.zeros((size + 1, size, count))
    for length in range(size):
        walks[length + 1] = np.max(walks[length][:, None] + matrices, axis=0)
    used = np.isfinite(walks[size])
    walks[:, ~used] = 0
    means = (walks[size] - walks[:size]) / np.arange(size, 0, -1)[:, None, None]
    return np.asarray(np.max(np.where(used, means.min(axis=0), -np.inf), axis=0))


def _number_routes(queue: Queue) -> tuple[Ints, Ints]:
    """For each row: its route counted from 0 within its group, and how many routes that group has."""
    if np.array_equal(changes(queue.group), changes(queue.group, queue.route)):
        return np.zeros(len(queue), np.int64), np.ones(len(queue), np.int64)
    order = np.lexsort((queue.route, queue.group))
    group = np.cumsum(changes(queue.group)) - 1
    new = changes(group, queue.route[order])
    route = np.empty(len(queue), np.int64)
    route[order] = sum_before(new.astype(float), changes(group)) + new - 1
    return route, np.bincount(group[new])[group]


class Chain:
    """The headways from train to train, summed once for every group that has a single route."""

    def __init__(self, queue: Queue, headway: Headway) -> None:
        self._queue, self._headway = queue, headway
        starts = changes(queue.group)
        group = np.cumsum(starts) - 1
        self.one_route = np.bincount(group[changes(queue.group, queue.route)])[group] == 1
        rows = np.flatnonzero(self.one_route & ~starts)
        behind = np.zeros(len(queue))
        behind[rows] = headway(queue.use[rows - 1], queue.use[rows])
        self._elapsed_min = np.cumsum(behind)

    def between_min(self, first: Ints, last: Ints) -> Floats:
        """The least time from one train to a later one of its group."""
        return self._elapsed_min[last] - self._elapsed_min[first]

    def cycles(self, first: Ints, stop: Ints) -> tuple[Floats, Floats]:
        """The cycle and the uncompressed period of sequences within those groups."""
        queue, last = self._queue, stop - 1
        closing = self._headway(queue.use[last], queue.use[first])
        return self.between_min(first, last) + closing, queue.time_min[last] - queue.time_min[first] + closing


def _of_one_route(queue: Queue, first: Ints, stop: Ints, headway: Headway) -> tuple[Floats, Floats]:
    return Chain(queue, headway).cycles(first, stop)


@dataclass(frozen=True, eq=False)
class _Leaders:
    """For row r and route k of its group, at `bounds[r] + k`: the route's last row up to r, or -1, and the
    headway of r behind the route's last row before it."""

    bounds: Ints
    latest: Ints
    behind_min: Floats


def _leaders(queue: Queue, headway: Headway) -> _Leaders:
    starts = changes(queue.group)
    group = np.cumsum(starts) - 1
    routes = np.maximum.reduceat(queue.route, np.flatnonzero(starts)) + 1
    first, counts = np.flatnonzero(starts), np.bincount(group)
    bounds = bounds_of(routes[group])
    latest, behind = np.empty(bounds[-1], np.int64), np.full(bounds[-1], -np.inf)
    for some in slices_of(routes * counts):
        # Each group's rows once for each of its routes, so that a running maximum finds the route's last row.
        of_route, route = spread(np.zeros(len(routes[some]), np.int64), routes[some])
        which, row = spread(first[some][of_route], counts[some][of_route])
        floor, route = which * (len(queue) + 1), route[which]
        last = np.maximum.accumulate(floor + (row + 1) * (queue.route[row] == route)) - floor - 1
        before, cell = np.where(starts[row], -1, preceding(last, -1)), bounds[row] + route
        led = np.flatnonzero(before >= 0)
        latest[cell], behind[cell[led]] = last, headway(queue.use[before[led]], queue.use[row[led]])
    return _Leaders(bounds, latest, behind)


def _of_many_routes(queue: Queue, first: Ints, stop: Ints, headway: Headway) -> tuple[Floats, Floats]:
    """Each sequence's matrix has a slot only for the routes that are in it."""
    leaders = _leaders(queue, headway)
    sequence, cell = spread(leaders.bounds[stop - 1], np.diff(leaders.bounds)[stop - 1])
    present = leaders.latest[cell] >= first[sequence]
    last_rows, slots = leaders.latest[cell[present]], group_bounds(sequence[present], len(first))
    sizes = _SIZES if len(first) > _FEW_SEQUENCES else _FEW_SIZES
    size = sizes[np.searchsorted(sizes, np.diff(slots))]
    cycle, period = np.zeros(len(first)), np.zeros(len(first))
    for width in np.unique(size).tolist():
        mine = np.flatnonzero(size == width)
        longest_first = mine[np.argsort((first - stop)[mine], kind="stable")]
        cells = max(len(mine) * width**2, int((stop - first)[mine].sum()) * width // 10)
        for some in np.array_split(longest_first, min(len(mine), 1 + cells // _CELLS_AT_ONCE)):
            slot = slots[some] + np.arange(width)[:, None]
            used = slot < slots[some + 1]
            closing = last_rows[np.where(used, slot, slots[some])]
            through, opening = _longest_paths(
                queue.route, leaders, queue.route[closing], first[some], stop[some]
            )
            last, next_first, which = np.nonzero(used[:, None] & used)
            i, j = closing[last, which], opening[next_first, which]
            wrap, gap = np.full((2, *through.shape), -np.inf)
            wrap[last, next_first, which] = between = headway(queue.use[i], queue.use[j])
            gap[last, next_first, which] = between + queue.time_min[i] - queue.time_min[j]
            matrices = np.full(through.shape, -np.inf)
            for middle in range(width):
                np.maximum(matrices, through[:, middle, None] + wrap[middle], out=matrices)
            cycle[some], period[some] = cycle_mean(matrices), gap.max(axis=(0, 1))
    return cycle, period


def _longest_paths(
    route: Ints, leaders: _Leaders, routes: Ints, first: Ints, stop: Ints
) -> tuple[Floats, Ints]:
    """The least time from each slot's first train to each slot's last, and the rows of those first trains.

    `routes` has the route of each slot (rows) of each sequence. The sequences come longest first, so those
    still being read are always the leading ones.
    """
    width, count = routes.shape
    lengths = stop - first
    active = np.searchsorted(-lengths, -np.arange(lengths.max()), "left")
    step, sequence = spread(np.zeros(len(active), np.int64), active)
    row = first[sequence] + step
    own = np.argmax(routes[:, sequence] == route[row], axis=0)
    opening = np.full((width, count), len(route))
    np.minimum.at(opening, (own, sequence), row)
    through = np.full((width, width, count), -np.inf)
    if count < width:
        # numpy is quick only along a long axis that is whole in memory.
        through = np.asfortranarray(through)
    opens = opening[own, sequence] == row
    any_opens = np.bincount(step[opens], minlength=len(active)) > 0
    for (low, high), some_open in zip(pairwise(bounds_of(active).tolist()), any_opens.tolist(), strict=True):
        now, slot = high - low, own[low:high]
        behind = leaders.behind_min[leaders.bounds[row[low:high]] + routes[:, :now]]
        reached = np.maximum.reduce(through[:, :, :now] + behind, axis=1)
        if some_open:
            new = np.flatnonzero(opens[low:high])
            reached[slot[new], new] = 0
        through[:, slot, sequence[:now]] = reached
    return through, opening
