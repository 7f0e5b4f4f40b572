"""The blocking table: which resource each path holds from when to when, and the headways that follow.

Where a timetable is slower than the model, the braking distance is that of its lower speed. An approach never
begins before the train leaves its last stop. A train that stops at a halt or junction holds the blocks it
stands in. One that stops at a node, or on extra track that it fits on, frees the line on arrival. Elsewhere a
set that turns holds the line, under every `occupation`, until its next working leaves; a service without
minutes that goes back, for `turnaround_min`.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from netcap.arrays import (
    Columns,
    Flags,
    Floats,
    Ints,
    bounds_of,
    changes,
    distinct_values,
    following,
    group_bounds,
    preceding,
    reduce_groups,
    rows_with,
    run_bounds,
    slices_of,
    spread,
    stable_order,
)
from netcap.errors import InputError
from netcap.network.directions import is_back, section_of
from netcap.network.graph import Network
from netcap.network.passing import SAME_KM
from netcap.study.settings import Settings
from netcap.study.sizes import MOST_HOLDS
from netcap.threads import on_two_cores, side_by_side
from netcap.trains.blocks import Blocks, cut_blocks
from netcap.trains.occupation import MODELS, Stairs, stands
from netcap.trains.passing_places import Course, goes_onward, passing_places, regular_neighbours
from netcap.trains.running import Runs


@dataclass(frozen=True, eq=False)
class Transits(Columns):
    """Each run of a path over a whole section, in order, between its calls `first` and `last`."""

    path: Ints
    lane: Ints
    first: Ints
    last: Ints

    def between_nodes(self, network: Network) -> Ints:
        """Give the bounds of the runs into which the nodes cut each path's transits."""
        return run_bounds(changes(self.path) | (network.role == "node")[network.lane_tail[self.lane]])


@dataclass(frozen=True, eq=False)
class Passes(Columns):
    """Each run of a path over a regular part, in order. Dwell at the part's ends is outside its times.

    `linked`: the next pass goes on along single track with no place to meet between the two, or follows a
    construction, or a piece with more tracks, that is too short to be of use to the train.
    """

    transit: Ints
    path: Ints
    part: Ints
    back: Flags
    enter_min: Floats
    leave_min: Floats
    linked: Flags


@dataclass(frozen=True, eq=False)
class Holds(Columns):
    """Blocks held, in the order they are run, with times from the path's first departure."""

    block: NDArray[np.int32]
    begin_min: Floats
    end_min: Floats


@dataclass(frozen=True, eq=False)
class Blocking:
    """Pass p has `holds[bounds[p]:bounds[p + 1]]`. Passes of one part and direction have the same blocks.

    On single track a pass also holds its whole part against opposing trains, for as long as `whole_min` says.
    """

    blocks: Blocks
    transits: Transits
    passes: Passes
    holds: Holds
    bounds: Ints
    course: Course

    @cached_property
    def whole_min(self) -> tuple[Floats, Floats]:
        """The first begin and the last end of each pass."""
        begin = reduce_groups(np.minimum, self.holds.begin_min, self.bounds, np.nan)
        return begin, reduce_groups(np.maximum, self.holds.end_min, self.bounds, np.nan)

    @cached_property
    def _sizes(self) -> Ints:
        return np.diff(self.bounds)

    @cached_property
    def transit_bounds(self) -> Ints:
        """Transit l has the passes `transit_bounds[l]` to `transit_bounds[l + 1]`."""
        return group_bounds(self.passes.transit, len(self.transits))

    @cached_property
    def linked_min(self) -> Floats:
        """The running time of each pass together with those that it is linked to."""
        starts = ~preceding(self.passes.linked, False)
        running_min = self.passes.leave_min[~self.passes.linked] - self.passes.enter_min[starts]
        return np.asarray(running_min[np.cumsum(starts) - 1])

    def reach_min(self, element: Ints) -> Floats:
        """For each pass, a time that no headway behind it exceeds, to the passes of the same `element`."""
        passes = self.passes
        begin_min, end_min = self.whole_min
        ahead_min = np.full(1 + element.max(initial=0), -np.inf)
        np.maximum.at(ahead_min, element, passes.enter_min - begin_min)
        linked = passes.linked | preceding(passes.linked, False)
        return np.where(linked, np.inf, end_min - passes.enter_min + ahead_min[element])

    def shared_passes(self, first: Ints, second: Ints) -> tuple[Ints, Ints, Ints]:
        """Find each part that two passes share between places to meet: their pair, and the passes on it."""
        passes = self.passes
        opens = ~preceding(passes.linked, False)
        way, bounds = np.cumsum(opens) - 1, run_bounds(opens)
        pair, i = spread(bounds[way[first]], np.diff(bounds)[way[first]])
        # Sorting the second ways by part keeps the work from growing with the square of their length.
        ways, parts = distinct_values(way[second]), 1 + passes.part.max(initial=0)
        theirs = spread(bounds[ways], np.diff(bounds)[ways])[1]
        key = way[theirs] * parts + passes.part[theirs]
        order = stable_order(key)
        row, found = rows_with(key[order], way[second[pair]] * parts + passes.part[i])
        return pair[row], i[row], theirs[order[found]]

    def headway_min(self, first: Ints, second: Ints) -> Floats:
        """The least time from one pass's entry into a part to another's, for pairs of passes of one part.

        On single track this counts all the line that both use between places to meet.
        """
        passes = self.passes
        opposing = passes.back[first] != passes.back[second]
        overlap = self._overlap_min(first, second, opposing)
        for step in (1, -1):
            pair = np.flatnonzero(passes.linked[first + min(step, 0)])
            i, j = first[pair], second[pair]
            while len(pair):
                turn = np.where(opposing[pair], -step, step)
                going = passes.linked[i + min(step, 0)] & passes.linked[j + np.minimum(turn, 0)]
                pair, i, j = pair[going], i[going] + step, (j + turn)[going]
                shared = (passes.part[i] == passes.part[j]) & (
                    (passes.back[i] != passes.back[j]) == opposing[pair]
                )
                pair, i, j = pair[shared], i[shared], j[shared]
                overlap[pair] = np.maximum(overlap[pair], self._overlap_min(i, j, opposing[pair]))
        return overlap - passes.enter_min[first] + passes.enter_min[second]

    def _overlap_min(self, first: Ints, second: Ints, opposing: Flags) -> Floats:
        """`max(end of first − begin of second)` over the resources of their part."""
        overlap = self.whole_min[1][first] - self.whole_min[0][second]
        alike = np.flatnonzero(~opposing)
        counts = self._sizes.take(first.take(alike))
        for some in slices_of(counts):
            pairs = alike[some]
            own = self.bounds.take(first.take(pairs))
            pair, rows = spread(own, counts[some])
            ends_min = self.holds.end_min.take(rows)
            rows += (self.bounds.take(second.take(pairs)) - own).take(pair)
            longest = np.full(len(pairs), -np.inf)
            np.maximum.at(longest, pair, ends_min - self.holds.begin_min.take(rows))
            overlap[pairs] = longest
        return overlap


def blocking_times(runs: Runs, network: Network, settings: Settings, focus: Flags | None = None) -> Blocking:
    """Computed once for each path, however many trains take it. With a `focus`, between those points only."""
    transits = _transits(runs, network)
    if focus is not None:
        transits = transits.take(
            focus[network.lane_tail[transits.lane]] & focus[network.lane_head[transits.lane]]
        )
    blocks = cut_blocks(network, settings.operation.occupation == "headway")
    counts = np.bincount(blocks.section, minlength=len(network.sections))[section_of(transits.lane)]
    if counts.sum() > MOST_HOLDS:
        raise InputError(
            f"the trains pass {counts.sum():,} blocks in all; at most {MOST_HOLDS:,} can be held. "
            "Check block_km, or analyse a part of the network."
        )
    over_parts, holds = side_by_side(
        len(transits),
        lambda: _passes(runs, network, transits),
        lambda: _holds(runs, network, settings, transits, blocks),
    )
    passes, course = over_parts
    size = np.bincount(blocks.part[blocks.part >= 0], minlength=len(network.parts))
    return Blocking(blocks, transits, passes, holds, bounds_of(size[passes.part]), course)


def _holds(runs: Runs, network: Network, settings: Settings, transits: Transits, blocks: Blocks) -> Holds:
    """Time every block that each transit holds on a regular part, for some paths at a time."""
    transit_bounds = group_bounds(transits.path, len(runs.traffic.path_type))
    of_section = group_bounds(blocks.section, len(network.sections))
    stood = stands(runs, network)

    held = np.bincount(blocks.section[blocks.part >= 0], minlength=len(network.sections))
    first_hold = bounds_of(held[section_of(transits.lane)])[transit_bounds]
    holds = Holds(np.empty(first_hold[-1], np.int32), np.empty(first_hold[-1]), np.empty(first_hold[-1]))

    def time_holds(paths: slice) -> None:
        some = transits.take(slice(transit_bounds[paths.start], transit_bounds[paths.stop]))
        transit, block = _in_running_order(of_section, some.lane)
        ends_km = _on_axis(runs, network, some, transit, blocks.start_km[block], blocks.end_km[block])
        segment, first = blocks.segment[block], np.arange(len(block)) & 1 == 0
        number = network.places.number[segment]
        back = is_back(some.lane)
        call = np.where(back, some.last - 1, some.first)[transit] + np.where(back, -1, 1)[transit] * number
        stairs = Stairs(some.path[transit], call, segment, *ends_km, blocks.lineside[block], first)
        begin, end = MODELS[settings.operation.occupation](stairs, runs, stood, network, settings)
        rows, regular = slice(first_hold[paths.start], first_hold[paths.stop]), blocks.part[block] >= 0
        for column, values in zip(holds.columns().values(), (block, begin, end), strict=True):
            column[rows] = values.compress(regular)

    counts = np.diff(of_section)[section_of(transits.lane)]
    on_two_cores(time_holds, slices_of(reduce_groups(np.add, counts, transit_bounds, 0)))
    return holds


def _transits(runs: Runs, network: Network) -> Transits:
    calls = runs.calls
    ends = np.flatnonzero((network.role != "halt")[calls.point])
    leaves = calls.arc[ends] >= 0
    first = ends[leaves]
    return Transits(calls.path[first], network.arc_lane[calls.arc[first]], first, following(ends, 0)[leaves])


def _passes(runs: Runs, network: Network, transits: Transits) -> tuple[Passes, Course]:
    parts = network.parts
    transit, part = _in_running_order(network.part_bounds, transits.lane)
    entry_km, exit_km = _on_axis(runs, network, transits, transit, parts.start_km[part], parts.end_km[part])
    (arrives, enter_min), (leave_min, _) = runs.passing_min(entry_km), runs.passing_min(exit_km)
    back, path = is_back(transits.lane[transit]), transits.path[transit]
    # A part of no length at the far end of a transit is passed on arriving.
    enter_min = np.where((entry_km == exit_km) & back, arrives, enter_min)
    leave_min, lane = np.maximum(leave_min, enter_min), transits.lane[transit]
    onward = goes_onward(network, lane, transit, (following(transits.first, -1) == transits.last)[transit])
    train_km = runs.traffic.stock.length_m[runs.traffic.path_type[path]] / 1000
    course = Course(lane, part, back, onward, entry_km, exit_km, enter_min, leave_min, train_km)
    places = passing_places(network, course, network.lane_tracks)
    before, after = regular_neighbours(places.wide)
    passable, fitting = (np.append(0, np.cumsum(each)) for each in (~places.keeps_order, places.fits))
    # A wide piece is a construction written as tracks, and links the line on both sides as one does.
    built = (after > before + 1) | (following(transit, -1) == transit)
    in_order = (passable[after] == passable[before]) & ~places.single[before] & ~places.single[after]
    linked = np.where(
        places.single, onward & ~places.fits & following(places.single, False), onward & built & in_order
    )
    behind = np.flatnonzero(linked & (fitting[after] > fitting[before]))
    linked[behind] = ~_waits_between(runs, network, exit_km[before[behind]], entry_km[after[behind]])
    return Passes(transit, path, part, back, enter_min, leave_min, linked), course


def _waits_between(runs: Runs, network: Network, from_km: Floats, to_km: Floats) -> Flags:
    """Whether a train stands longer than its stops need in each of these spans, and so lets others pass."""
    first = np.searchsorted(runs.km, from_km - SAME_KM)
    span, call = spread(first, runs.call_before(to_km) + 1 - first)
    calls = runs.calls.take(call)
    dwell_min = runs.traffic.stock.dwell_min[runs.traffic.path_type[calls.path]]
    spare_min = (
        calls.departure_min - calls.arrival_min - dwell_min * network.track.points.platform[calls.point]
    )
    return np.bincount(span, spare_min > 1e-4, len(first)) > 0


def _in_running_order(of_section: Ints, lane: Ints) -> tuple[Ints, Ints]:
    """List each transit's blocks or parts in the order that its train meets them, each with its transit.

    Section s has the blocks or parts `of_section[s]` to `of_section[s + 1]`.
    """
    first, stop = of_section[section_of(lane)], of_section[section_of(lane) + 1]
    transit, item = spread(first, stop - first)
    back = is_back(lane)
    return transit, ((first + stop - 1) * back).take(transit) + item * (1 - 2 * back).take(transit)


def _on_axis(
    runs: Runs, network: Network, transits: Transits, transit: Ints, start_km: Floats, end_km: Floats
) -> tuple[Floats, Floats]:
    """Where a train enters and leaves spans that are given in the km of its sections."""
    back = is_back(transits.lane)
    origin_km = runs.km[transits.first] + back * network.sections.length_km[section_of(transits.lane)]
    origin_km, sign = origin_km.take(transit), np.where(back, -1.0, 1.0).take(transit)
    one, other = origin_km + sign * start_km, origin_km + sign * end_km
    return np.minimum(one, other), np.maximum(one, other)
