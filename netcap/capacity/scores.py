"""The ordinary analysis: every element of a railway, on one scale of load."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from netcap.arrays import Floats, Ints
from netcap.capacity.route_nodes import RouteNodeScores, score_route_nodes
from netcap.capacity.sections.occupancy import LineOccupancy, compress_lines, with_odd_tracks
from netcap.capacity.sections.scores import SectionScores
from netcap.capacity.sections.stretch_causes import stretch_bottlenecks
from netcap.capacity.sections.stretch_loads import Stretches, find_stretches
from netcap.capacity.sections.utilisation import Utilisation, utilisation
from netcap.capacity.track_groups import TrackGroupScores, score_track_groups
from netcap.network.directions import opposite
from netcap.processes import Meanwhile
from netcap.threads import side_by_side
from netcap.trains.railway import Railway

KINDS = ("section", "route_node", "track_group", "stretch")


@dataclass(frozen=True)
class Numbering:
    """Elements are numbered through: lanes, each point's route node, each point's track group, stretches."""

    lanes: int
    points: int
    stretches: int

    def __len__(self) -> int:
        return self.first("stretch") + self.stretches

    def at_points(self, point: Ints) -> Ints:
        """The route nodes, and then the track groups."""
        return np.concatenate([self.lanes + point, self.lanes + self.points + point])

    def point_of(self, element: int) -> int:
        return (element - self.lanes) % self.points

    def kind_of(self, element: int) -> str:
        return next(kind for kind in reversed(KINDS) if element >= self.first(kind))

    def first(self, kind: str) -> int:
        return 0 if kind == "section" else self.lanes + self.points * (KINDS.index(kind) - 1)


@dataclass(frozen=True, eq=False)
class Occupancies:
    """Every element after compression. That gives the loads, and trying a measure needs no more."""

    railway: Railway
    lines: LineOccupancy
    route_nodes: RouteNodeScores
    track_groups: TrackGroupScores

    @cached_property
    def stretches(self) -> Stretches:
        return find_stretches(self.railway, self.lines)

    @cached_property
    def numbering(self) -> Numbering:
        return Numbering(len(self.lines.tracks), len(self.railway.network.role), len(self.stretches))

    @cached_property
    def twins(self) -> Ints:
        """For each element, the way back along its single track, or itself. A second track parts the two."""
        twin, first = np.arange(len(self.numbering)), self.numbering.first("stretch")
        single = np.flatnonzero(np.repeat(self.railway.network.sections.tracks == 1, 2))
        twin[single] = opposite(single)
        twin[first:] = first + self.stretches.twin
        return twin

    def lanes_of(self, element: int) -> tuple[int, ...]:
        """The lanes of a section or a stretch."""
        first = self.numbering.first("stretch")
        return self.stretches.lanes[element - first] if element >= first else (element,)

    def loads(self) -> Floats:
        """Give every element's load, or 0 if it has none. Both lanes of a single track have the same."""
        lanes = np.nan_to_num(self.lines.loads["load"])
        return np.concatenate([lanes, self.loads_at_points(), self.stretches.loads])

    def loads_at_points(self) -> Floats:
        """Give the load of every point's route node, and then that of every point's track group."""
        loads = np.zeros((2, len(self.railway.network.role)))
        loads[0, self.route_nodes.points] = self.route_nodes.loads["load"]
        loads[1, self.track_groups.points] = self.track_groups.loads["load"]
        return np.nan_to_num(loads.ravel())


@dataclass(frozen=True, eq=False)
class Scores(Occupancies):
    sections: SectionScores

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The table of each kind of element, without the aggregate model's figures.

        Of the stretches, only the bottlenecks have a row.
        """
        stretches = stretch_bottlenecks(self.railway, self.stretches)
        tables = self.sections.compressed, self.route_nodes.table, self.track_groups.table, stretches
        return dict(zip(KINDS, tables, strict=True))

    def trains_day(self) -> Floats:
        """Count each element's trains a day, in both directions on single track.

        The count is NaN where the trains describe the peak only.
        """
        network, lanes = self.railway.network, self.sections.compressed["trains_day"].to_numpy()
        both = lanes + lanes[opposite(np.arange(len(lanes)))]
        at_point = np.bincount(network.lane_tail, both, len(network.role)) / 2
        on_lanes = np.where(np.repeat(network.sections.tracks, 2) == 1, both, lanes)
        on_stretches = self.tables["stretch"]["trains_day"].reindex(range(len(self.stretches))).to_numpy()
        return np.concatenate([on_lanes, at_point, at_point, on_stretches])

    def assumed(self, element: int) -> str:
        numbering = self.numbering
        kind = numbering.kind_of(element)
        return str(self.tables[kind]["assumed"].get(element - numbering.first(kind), ""))


def compress_elements(railway: Railway) -> Occupancies:
    """Compress the trains on the lines, at the route nodes and on the stations' tracks."""
    railway = with_odd_tracks(railway)
    rows = len(railway.runs.calls)
    lines, at_points = side_by_side(
        rows,
        lambda: compress_lines(railway),
        lambda: side_by_side(rows, lambda: score_track_groups(railway), lambda: score_route_nodes(railway)),
    )
    track_groups, route_nodes = at_points
    return Occupancies(railway, lines, route_nodes, track_groups)


def apply_aggregate_model(found: Occupancies) -> Scores:
    """Start the aggregate model, on a second core if one is free, so that other work need not wait for it."""
    return _with_aggregate(found, Meanwhile(partial(utilisation, found.railway, found.lines)))


def score_elements(railway: Railway) -> Scores:
    """Score every element. The aggregate model is applied only if its figures are read."""
    found = compress_elements(railway)
    return _with_aggregate(found, partial(utilisation, found.railway, found.lines))


def _with_aggregate(found: Occupancies, aggregate: Callable[[], Utilisation]) -> Scores:
    sections = SectionScores(found.railway, found.lines, aggregate)
    return Scores(found.railway, found.lines, found.route_nodes, found.track_groups, sections)
