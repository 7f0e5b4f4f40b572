"""Compression over runs of line on which trains keep their order, whatever junctions lie on them.

A run is compressed with the trains that cover all of it: Fransoo and Bertrand's equation 6, by compression.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from netcap.arrays import (
    Columns,
    Flags,
    Floats,
    Ints,
    bounds_of,
    fingerprints,
    flagged_around,
    following,
    group_bounds,
    preceding,
    reduce_groups,
    run_bounds,
    spread,
)
from netcap.capacity.compression.occupancy import Compression, Elements, compress
from netcap.capacity.compression.visits import Uses
from netcap.capacity.loads import line_limits, load_columns, peak_rule
from netcap.network.directions import opposite, section_of
from netcap.trains.blocking import Blocking
from netcap.trains.passing_places import PassingPlaces
from netcap.trains.railway import Railway

Lanes = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Covers(Columns):
    """Each time that a path covers a `run`, from its row `first` to its row `last`."""

    run: Ints
    first: Ints
    last: Ints

    @property
    def models(self) -> Ints:
        """The first cover of each run."""
        return np.unique(self.run, return_index=True)[1]


def longest_runs(item: Ints, goes_on: Flags) -> Covers:
    """Find the runs of two or more items that cannot be made longer without losing one of their paths.

    Only these can be the worst, since any other lies within a longer run that has the same trains. The rows
    are the items of paths in order. A run is the same run in both directions if its items are.
    """
    rows = np.flatnonzero(goes_on)
    own = _hashed(item[rows])
    link = _hashed(own + _hashed(item[rows + 1]))
    chained = following(rows, -1) == rows + 1
    # A run can begin or end only where some path over a link does not take the link beside it.
    pair_count = np.zeros(len(rows), np.int64)
    pair_count[chained] = _counts((link + following(link, 0))[chained])
    count = _counts(link)
    starts, ends = np.flatnonzero(preceding(pair_count, 0) < count), np.flatnonzero(pair_count < count)
    nearest = np.searchsorted(ends, starts)
    start, end = spread(
        nearest, np.searchsorted(ends, flagged_around(~chained)[1][starts], "right") - nearest
    )
    first, last = starts[start], ends[end]

    total = np.append(0, np.cumsum(link))
    key = _hashed(total[last + 1] - total[first] + own[first] + _hashed(item[rows[last] + 1]))
    _, run, paths = np.unique(key, return_inverse=True, return_counts=True)
    before, after = np.flatnonzero(preceding(chained, False)[first]), np.flatnonzero(chained[last])
    longer = np.append(key[before] + link[first[before] - 1], key[after] + link[last[after] + 1])
    extended = run[np.append(before, after)]
    kept = ~np.isin(run, extended[_counts(longer) == paths[extended]])
    return Covers(pd.factorize(run[kept])[0].astype(np.int64), rows[first[kept]], rows[last[kept]] + 1)


def _hashed(values: Ints) -> Ints:
    return np.asarray(pd.util.hash_array(values + 1).view(np.int64))


def _counts(values: Ints) -> Ints:
    """How often each value occurs."""
    _, same, count = np.unique(values, return_inverse=True, return_counts=True)
    return count[same]


def lanes_of(covers: Covers, transit_lane: Ints) -> list[Lanes]:
    """The lanes of each run, for covers whose rows are transits."""
    models = covers.take(covers.models)
    spans = zip(models.first.tolist(), models.last.tolist(), strict=True)
    return [tuple(transit_lane[first : last + 1].tolist()) for first, last in spans]


def reversed_lanes(lanes: Lanes) -> Lanes:
    return tuple(opposite(lane) for lane in reversed(lanes))


@dataclass(frozen=True, eq=False)
class RunHeadways:
    """A use is a cover, whose rows are passes. `side` is 1 where it opposes its run's first cover."""

    blocking: Blocking
    covers: Covers
    side: Ints

    def __call__(self, first: Ints, second: Ints) -> Floats:
        """The least time from one train's entry into a run to another's: the longest that any part needs."""
        covers, passes = self.covers, self.blocking.passes
        pair, i = spread(covers.first[first], (covers.last - covers.first + 1)[first])
        step, other = i - covers.first[first][pair], second[pair]
        opposing = (self.side[first] != self.side[second])[pair]
        j = np.where(opposing, covers.last[other] - step, covers.first[other] + step)
        # The headway on one part covers all that are linked to it.
        new = (step == 0) | ~(passes.linked[i - 1] & (opposing | passes.linked[j - 1]))
        pair, i, j = pair[new], i[new], j[new]
        headway_min = self.blocking.headway_min(i, j) + passes.enter_min[i] - passes.enter_min[j]
        longest_min = reduce_groups(np.maximum, headway_min, group_bounds(pair, len(first)), 0)
        first_min, second_min = (passes.enter_min[covers.first[each]] for each in (first, second))
        return np.asarray(longest_min - first_min + second_min)


@dataclass(frozen=True, eq=False)
class RunOccupancy:
    """An element is a run. One that is `two_way` is single track, and has the trains of both directions."""

    compression: Compression
    headway: RunHeadways
    lanes: list[Lanes]
    two_way: Flags
    tracks: Ints
    loads: dict[str, Floats]

    @cached_property
    def directed(self) -> tuple[Ints, list[Lanes]]:
        """Each run's number and its lanes, and those of the way back where it is used both ways."""
        back = np.flatnonzero(self.two_way)
        lanes = self.lanes + [reversed_lanes(self.lanes[run]) for run in back.tolist()]
        return np.append(np.arange(len(self.lanes)), back), lanes

    def highest_by_lane(self, count: int) -> Floats:
        """The highest load of a run that holds each lane; NaN where none does."""
        run, lanes = self.directed
        lane, bounds = end_to_end(lanes)
        highest = np.full(count, np.nan)
        np.fmax.at(highest, lane, np.repeat(self.loads["load"][run], np.diff(bounds)))
        return highest


def end_to_end(runs: list[Lanes]) -> tuple[Ints, Ints]:
    """All the lanes in one array, and the bounds of each run in it."""
    lane = np.array([each for lanes in runs for each in lanes], np.int64)
    return lane, bounds_of(np.array([len(lanes) for lanes in runs], np.int64))


def compress_runs(railway: Railway, lane_tracks: Ints, places: PassingPlaces, chosen: Flags) -> RunOccupancy:
    """Compress the runs that the `chosen` passes make."""
    return compress_covers(railway, lane_tracks, *_runs_of(railway.blocking, places, chosen))


def compress_covers(railway: Railway, lane_tracks: Ints, covers: Covers, two_way: Flags) -> RunOccupancy:
    """Compress each run with the trains that cover it. The covers are in the order of their passes."""
    blocking, network = railway.blocking, railway.network
    passes, sections = blocking.passes, network.sections
    element = 2 * passes.part + passes.back
    side = (element[covers.first] != element[covers.first[covers.models]][covers.run]).astype(np.int64)
    route = linked_routes(blocking, passes.part)
    enter_min = passes.enter_min[covers.first]
    uses = Uses(
        covers.run,
        passes.path[covers.first],
        route[covers.first] + route[covers.last],
        side,
        enter_min,
        passes.leave_min[covers.last] - enter_min,
        np.full(len(covers), np.inf),
    )
    on_transits = Covers(covers.run, passes.transit[covers.first], passes.transit[covers.last])
    lanes = lanes_of(on_transits, blocking.transits.lane)
    lane, bounds = end_to_end(lanes)
    along = sections.take(section_of(lane))
    elements = Elements(
        reduce_groups(np.minimum, lane_tracks[lane], bounds, 1),
        reduce_groups(np.logical_and, along.bundled, bounds, False),
        reduce_groups(np.maximum, along.maintenance_min, bounds, 0),
    )
    headway = RunHeadways(blocking, covers, side)
    compression = compress(elements, uses, railway.traffic.trains, headway, peak_rule(railway))
    types = np.array(sorted(set(sections.line_type)), object)
    km = [reduce_groups(np.add, along.length_km * (along.line_type == each), bounds, 0) for each in types]
    limits = line_limits(railway, types)[:, 2 * np.argmax(km, axis=0)]
    loads = load_columns(compression.occupancy.peak, compression.occupancy.day, *limits)
    return RunOccupancy(compression, headway, lanes, two_way, elements.tracks, loads)


def _runs_of(blocking: Blocking, places: PassingPlaces, chosen: Flags) -> tuple[Covers, Flags]:
    """The runs of single track, and then those that trains take in one direction."""
    passes = blocking.passes
    on_single = passes.linked & places.single & following(places.single, False)
    both = longest_runs(passes.part, on_single & chosen)
    one = longest_runs(2 * passes.part + passes.back, places.keeps_order & chosen)
    # A run on which no train can meet another is among the first already.
    unlinked = np.append(0, np.cumsum(~on_single))
    one = one.take(np.isin(one.run, one.run[unlinked[one.last] > unlinked[one.first]]))
    covers = Covers.joined(both, Covers(-1 - one.run, one.first, one.last))
    covers = covers.take(np.argsort(covers.first, kind="stable"))
    run, numbers = pd.factorize(covers.run)
    return Covers(run.astype(np.int64), covers.first, covers.last), np.asarray(numbers >= 0)


def linked_routes(blocking: Blocking, element: Ints) -> Ints:
    """Give each pass a route for compression, which stands for its way between two places to meet.

    The route is 0 at an element none of whose passes is linked to another.
    """
    passes = blocking.passes
    bounds = run_bounds(~preceding(passes.linked, False))
    sizes = np.diff(bounds)
    routes = np.zeros(len(passes), np.int64)
    extends = np.isin(element, element[np.repeat(sizes > 1, sizes)])
    runs = np.flatnonzero(reduce_groups(np.logical_or, extends, bounds, False))
    run, rows = spread(bounds[runs], sizes[runs])
    marks = fingerprints(bounds_of(sizes[runs]), 2 * passes.part[rows] + passes.back[rows])
    routes[rows] = np.where(extends[rows], marks[run] + passes.back[rows], 0)
    return routes
