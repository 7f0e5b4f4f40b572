"""Stretches as elements: the runs of lanes that carry a load of their own, and hold trains back."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from netcap.arrays import Flags, Floats, Ints, best_rows, reduce_groups
from netcap.capacity.sections.occupancy import LineOccupancy
from netcap.capacity.sections.runs import Lanes, end_to_end, lanes_of, longest_runs, reversed_lanes
from netcap.trains.railway import Railway

_SAME_LOAD = 1e-4


@dataclass(frozen=True, eq=False)
class Stretches:
    """Every run of lanes on which a compressed run lies, or could lie after a measure. The shortest is first.

    `run` is the fullest compressed run with just these lanes, or -1. A stretch's load is the highest of all
    that lies within it, since a train that covers it passes all of that.
    """

    lanes: list[Lanes]
    run: Ints
    lines: LineOccupancy

    def __len__(self) -> int:
        return len(self.lanes)

    @cached_property
    def members(self) -> csr_array:
        """The lanes (columns) of each stretch."""
        return lane_matrix(self.lanes, len(self.lines.tracks))

    @cached_property
    def twin(self) -> Ints:
        """For each stretch, the way back if it is single track, or else itself."""
        number, two_way = {lanes: each for each, lanes in enumerate(self.lanes)}, self.lines.runs.two_way
        twin = np.arange(len(self))
        for each, run in enumerate(self.run.tolist()):
            if run >= 0 and two_way[run]:
                back = number[reversed_lanes(self.lanes[each])]
                twin[each] = back if self.run[back] == run else each
        return twin

    @cached_property
    def loads(self) -> Floats:
        return np.nan_to_num(highest_on(self.lanes, self.lines, "load"))

    @cached_property
    def is_bottleneck(self) -> Flags:
        """The stretches that are fuller than each of their sections, and than each stretch within them."""
        own = np.append(self.lines.runs.loads["load"], 0)[self.run]
        inner, outer = _within(self.members, self.members)
        highest = self.highest_lane(self.lines.loads["load"])
        np.fmax.at(highest, outer[inner != outer], own[inner[inner != outer]])
        return np.asarray((own > highest + _SAME_LOAD) & (self.twin >= np.arange(len(self))))

    def highest_lane(self, lane_loads: Floats) -> Floats:
        loads, bounds = np.nan_to_num(lane_loads)[self.members.indices], self.members.indptr.astype(np.int64)
        return reduce_groups(np.maximum, loads, bounds, 0)

    def highest_within(self, lane_loads: Floats, runs: csr_array, run_loads: Floats) -> Floats:
        """For each stretch, the highest load of its lanes and of the `runs` (rows of lanes) within it."""
        highest = self.highest_lane(lane_loads)
        inner, outer = _within(runs, self.members)
        np.fmax.at(highest, outer, run_loads[inner])
        return highest

    def shortest_around(self, runs: csr_array) -> Ints:
        """For each of the `runs` (rows of lanes), the shortest stretch that holds it, or -1."""
        inner, outer = _within(runs, self.members)
        shortest = np.full(runs.shape[0], len(self))
        np.minimum.at(shortest, inner, outer)
        return np.where(shortest < len(self), shortest, -1)


def highest_on(ways: list[Lanes], lines: LineOccupancy, figure: str) -> Floats:
    """For each way, the highest of one of the `loads` over its lanes and the runs within it."""
    lane, bounds = end_to_end(ways)
    highest = reduce_groups(np.fmax, lines.loads[figure][lane], bounds, 0)
    run, lanes = lines.runs.directed
    inner, outer = _within(lane_matrix(lanes, len(lines.tracks)), lane_matrix(ways, len(lines.tracks)))
    np.fmax.at(highest, outer, lines.runs.loads[figure][run[inner]])
    return highest


def _within(inner: csr_array, outer: csr_array) -> tuple[Ints, Ints]:
    """Every pair of an inner and an outer row of lanes, where the outer has all those of the inner."""
    shared = (inner @ outer.T).tocoo()
    whole = shared.data == np.diff(inner.indptr)[shared.row]
    return shared.row[whole].astype(np.int64), shared.col[whole].astype(np.int64)


def lane_matrix(runs: Sequence[Lanes], lanes: int) -> csr_array:
    """A row for each run, with a 1 in the column of each of its lanes."""
    lane, bounds = end_to_end([tuple(sorted(set(each))) for each in runs])
    return csr_array((np.ones(len(lane), np.int64), lane, bounds), shape=(len(runs), lanes))


def find_stretches(railway: Railway, lines: LineOccupancy) -> Stretches:
    blocking = railway.blocking
    onward = blocking.course.onward[blocking.transit_bounds[1:] - 1]
    between_nodes = lanes_of(longest_runs(blocking.transits.lane, onward), blocking.transits.lane)
    run, of_runs = lines.runs.directed
    lanes = sorted({*between_nodes, *of_runs}, key=lambda each: (len(each), each))
    number = {each: place for place, each in enumerate(lanes)}
    stretch = np.array([number[each] for each in of_runs], np.int64)
    fullest = best_rows(stretch, lines.runs.loads["load"][run])
    own = np.full(len(lanes), -1)
    own[stretch[fullest]] = run[fullest]
    return Stretches(lanes, own, lines)
