"""SUMO's edges for the study's tracks, and where they are drawn."""

from dataclasses import dataclass
from functools import cached_property

import networkx as nx
import numpy as np

from netcap.arrays import Floats
from netcap.network.directions import is_back, opposite, section_of, segment_of
from netcap.network.graph import Network
from netcap.simulation.sumo.lines import Line, Piece
from netcap.simulation.sumo.stations import Station

# Switches take up next to no length, and limit no train's speed.
_SWITCH_M = 0.1
_ANY_SPEED_MS = 200.0
_TRACKS_APART_M = 5.0
_DEGREE_M = 111_320.0

Place = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Edge:
    """An edge of SUMO from the node `start` to `end`. `bidi` names that of the same track the other way."""

    id: str
    start: str
    end: str
    shape: tuple[Place, Place]
    length_m: float = _SWITCH_M
    speed_ms: float = _ANY_SPEED_MS
    slope_permille: float = 0.0
    name: str = ""
    bidi: str = ""
    moving_block: bool = False

    @property
    def lane_id(self) -> str:
        """SUMO's name for the edge's only lane."""
        return f"{self.id}_0"


class Edges:
    """The edges of a network, each made when a train first needs it. `made` has them all."""

    def __init__(self, network: Network, lines: dict[int, Line], driving_side: str) -> None:
        self._network, self._lines = network, lines
        self._apart_m = _TRACKS_APART_M * (1 if driving_side == "right" else -1)
        self._tracks: dict[tuple[int, bool, int], list[Edge]] = {}
        self.made: dict[str, Edge] = {}

    def of_track(self, piece: Piece, back: bool, number: int) -> list[Edge]:
        """The blocks of one track of a piece, in the order that they are run."""
        key = piece.number, back, number
        if key not in self._tracks:
            edges = [self._block(piece, back, number, n) for n in range(len(piece.blocks))]
            self._tracks[key] = edges[::-1] if back else edges
            if not piece.tracks[back]:
                self.of_track(piece, not back, number)
        return self._tracks[key]

    def _block(self, piece: Piece, back: bool, number: int, n: int) -> Edge:
        block = piece.blocks[n]
        single = not piece.tracks[back]
        there, other = (f"line{piece.number}{way}{number}" for way in ("ba" if back else "ab"))
        track = f"line{piece.number}" if single else there
        aside = 0 if single else (piece.tracks[back] - number - 0.5) * (-1 if back else 1)
        near, far = (self._place(piece.section, m, aside) for m in (block.start_m, block.end_m))
        return self._on_arc(
            opposite(block.arc) if back else block.arc,
            f"{there}.{n}",
            (f"{track}:{n + back}", f"{track}:{n + 1 - back}"),
            (far, near) if back else (near, far),
            block.end_m - block.start_m,
            bidi=f"{other}.{n}" if single else "",
        )

    def platform(self, station: Station, arc: int, heading: int, number: int) -> Edge:
        """A station's track, which ends at its point. It lies like the end of its heading's fastest line.

        If no line has that heading, trains only start on it, and it has the slope of their way out, `arc`.
        """
        if station.tracks == 1:
            heading %= 2
        beside = self._fastest_arc(station, heading, opposite(arc))
        arc = self._fastest_arc(station, heading, arc)
        track = f"station{station.point}.{number}"
        id_ = f"{track}-{heading}"
        if id_ in self.made:
            return self.made[id_]
        nodes = f"{id_}:in", f"{id_}:out"
        lane = int(self._network.arc_lane[beside])
        section = section_of(lane)
        aside = (number + 0.5) * (-1 if is_back(lane) else 1)
        end_m = 0 if is_back(lane) else self._network.sections.length_km[section] * 1000
        start_m = end_m + station.length_m * (1 if is_back(lane) else -1)
        shape = self._place(section, start_m, aside), self._place(section, end_m, aside)
        name = f"{self._network.track.points.name[station.point]}, track {number + 1}"
        if station.tracks != 1:
            return self._on_arc(arc, id_, nodes, shape, station.length_m, name)
        other = f"{track}-{1 - heading}"
        back = self._fastest_arc(station, 1 - heading, opposite(arc))
        self._on_arc(back, other, nodes[::-1], shape[::-1], station.length_m, name, id_)
        return self._on_arc(arc, id_, nodes, shape, station.length_m, name, other)

    def _fastest_arc(self, station: Station, heading: int, otherwise: int) -> int:
        arcs = [opposite(leg) for leg, side in station.side.items() if side == heading]
        speed_kmh = self._network.track.segments.speed_kmh
        return max(arcs, key=lambda arc: speed_kmh[segment_of(arc)], default=otherwise)

    def way_out(self, arc: int, onto: Edge) -> Edge:
        """The edge from a station's point to where the line begins."""
        lane = int(self._network.arc_lane[arc])
        id_ = f"to-{onto.id}"
        if id_ in self.made:
            return self.made[id_]
        shape = self.at_point(self._network.track.tail[arc]), onto.shape[0]
        length_m = self._lines[section_of(lane)].cut_m[is_back(lane)]
        return self._on_arc(arc, id_, (f"{id_}:in", onto.start), shape, length_m)

    def stub(self, id_: str, place: Place, length_m: float = _SWITCH_M, start: str = "") -> Edge:
        """An edge with no place of its own on the map."""
        if id_ not in self.made:
            shape = place, (place[0] + 1, place[1])
            self.made[id_] = Edge(id_, start or f"{id_}:in", f"{id_}:out", shape, length_m)
        return self.made[id_]

    def switch(self, before: Edge, after: Edge, signalled: bool) -> Edge:
        id_ = f"{before.id}{'+' if signalled else '~'}{after.id}"
        if id_ not in self.made:
            shape = before.shape[1], after.shape[0]
            self.made[id_] = Edge(id_, before.end, after.start, shape, moving_block=True)
        return self.made[id_]

    def at_point(self, point: int) -> Place:
        return float(self._points_xy[point, 0]), float(self._points_xy[point, 1])

    def _on_arc(
        self,
        arc: int,
        id_: str,
        nodes: tuple[str, str],
        shape: tuple[Place, Place],
        length_m: float,
        name: str = "",
        bidi: str = "",
    ) -> Edge:
        """Make an edge with an arc's speed and slope. Only a station's track has a `name` of its own."""
        track, segment = self._network.track, segment_of(arc)
        segments, names = track.segments, track.points.name
        slope = segments.gradient_permille[segment] * (-1 if is_back(arc) else 1)
        self.made[id_] = Edge(
            id_,
            *nodes,
            shape,
            max(length_m, _SWITCH_M),
            segments.speed_kmh[segment] / 3.6,
            slope + segments.curve_permille[segment],
            name or f"{names[track.tail[arc]]} > {names[track.head[arc]]}",
            bidi,
            segments.signalling[segment] == "moving" and not name,
        )
        return self.made[id_]

    def _place(self, section: int, along_m: float, aside: float) -> Place:
        """The place so many tracks beside the straight lines between a section's points."""
        network = self._network
        arcs = network.chains[section]
        passed = int(np.searchsorted(network.places.end_km[segment_of(arcs)], along_m / 1000))
        arc = arcs[min(passed, len(arcs) - 1)]
        segment = segment_of(arc)
        tail = self._points_xy[network.track.tail[arc]]
        step = self._points_xy[network.track.head[arc]] - tail
        into_km = along_m / 1000 - network.places.start_km[segment]
        share = into_km / network.track.segments.length_km[segment]
        beside = np.array([step[1], -step[0]]) / max(np.hypot(*step), 1e-9) * aside * self._apart_m
        x, y = tail + share * step + beside
        return float(x), float(y)

    @cached_property
    def _points_xy(self) -> Floats:
        """Each point's place in metres. If any lacks coordinates, all are laid out by their distances."""
        points, segments = self._network.track.points, self._network.track.segments
        if not np.isnan(points.lon + points.lat).any():
            east = (points.lon - points.lon.min()) * np.cos(np.radians(points.lat.mean()))
            return np.asarray(np.column_stack([east, points.lat - points.lat.min()]) * _DEGREE_M)
        graph: nx.Graph[int] = nx.Graph()
        graph.add_weighted_edges_from(zip(segments.a, segments.b, segments.length_km * 1000, strict=True))
        xy = np.zeros((len(points), 2))
        for row, part in enumerate(nx.connected_components(graph)):
            distance_m = nx.single_source_dijkstra_path_length(graph, min(part))
            tree = nx.dfs_tree(graph, min(part))
            branch = 0
            for point in tree:
                xy[point] = distance_m[point], 1000 * branch - 100_000 * row
                branch += tree.out_degree(point) == 0
        return xy
