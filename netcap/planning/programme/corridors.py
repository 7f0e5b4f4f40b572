"""The network's corridors: runs of line along which most trains go through."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netcap.arrays import Floats, Ints
from netcap.network.directions import section_of, segment_of
from netcap.planning.measures.alternatives import Alternative
from netcap.trains.railway import Railway

# Two sections are one corridor if more than this share of the trains on each run on over the other.
_THROUGH = 0.6
# A corridor that ends where few trains do is named after a station this near at which many more do.
_NEAR_KM, _MANY_MORE = 15.0, 3
_MOST_NAMED = 2


@dataclass(frozen=True)
class Corridor:
    """A run of `sections` in order, and the `points` at which they end. A lone station has no sections."""

    points: tuple[int, ...]
    sections: tuple[int, ...] = ()


class Corridors:
    """Finds and names the corridors of a railway."""

    def __init__(self, railway: Railway) -> None:
        self._railway = railway
        self._network = railway.network
        trains = railway.traffic.trains
        hours = railway.study.settings.planning.service_hours
        per_day = np.where(trains.peak_only, hours * trains.per_hour, trains.per_day)
        self._per_path = np.bincount(trains.path, per_day, len(railway.traffic.path_type))
        self._all = self._find()
        self._of_section = {section: each for each in self._all for section in each.sections}
        self._through = {point: each for each in self._all for point in each.points[1:-1]}

    def of(self, alternative: Alternative) -> Counter[Corridor]:
        """The metres that an alternative covers on each corridor. Work at a point counts as one metre."""
        network = self._network
        metres = Counter[Corridor]()
        for measure in alternative.measures:
            for segment in segment_of(np.array(measure.arcs, np.int64)):
                corridor = self._of_section[int(network.places.section[segment])]
                metres[corridor] += round(1000 * network.track.segments.length_km[segment])
            if not measure.arcs:
                point = int(network.track.locate([measure.start])[0])
                metres[self._through.get(point, Corridor((point,)))] += 1
        return metres

    def name(self, corridors: list[Corridor]) -> str:
        """Name a set of corridors, of which the most important must come first.

        Corridors that form one line share a name. Of many names only the first are given.
        """
        import networkx as nx

        lines = [each for each in corridors if each.sections]
        on_lines = {point for each in lines for point in each.points}
        graph: nx.MultiGraph[int] = nx.MultiGraph([(each.points[0], each.points[-1]) for each in lines])
        names = []
        for each in corridors:
            ends = each.points[0], each.points[-1]
            if each.sections:
                joined = graph.subgraph(nx.node_connected_component(graph, ends[0]))
                tips = [point for point, legs in joined.degree if legs == 1]
                names.append(self._between(*(sorted(tips) if len(tips) == 2 else ends)))
            elif ends[0] not in on_lines:
                names.append(str(self._network.track.points.name[ends[0]]))
        names = list(dict.fromkeys(names))
        more = len(names) - _MOST_NAMED
        return " and ".join(names) if more <= 0 else f"{', '.join(names[:_MOST_NAMED])} and {more} more"

    def route(self, corridor: Corridor) -> str:
        """The ids of the points at which a corridor's sections end, written as a service's route is."""
        return " > ".join(self._network.track.points.id[list(corridor.points)])

    def _find(self) -> list[Corridor]:
        """Join the sections that share most of their trains. No end of a section can be joined twice."""
        import networkx as nx

        network, transits = self._network, self._railway.blocking.transits
        section = section_of(transits.lane)
        trains = self._per_path[transits.path]
        on_section = np.bincount(section, trains, len(network.sections))
        goes_on = np.flatnonzero((transits.path[:-1] == transits.path[1:]) & (section[:-1] != section[1:]))
        pairs = np.sort([section[goes_on], section[goes_on + 1]], axis=0)
        joints, which = np.unique(
            np.vstack([pairs, network.lane_head[transits.lane[goes_on]]]), axis=1, return_inverse=True
        )
        through = np.bincount(which, trains[goes_on], joints.shape[1])
        most = through > _THROUGH * on_section[joints[:2]].max(axis=0)
        graph: nx.Graph[int] = nx.empty_graph(len(network.sections))
        graph.add_edges_from((one, other, {"at": at}) for one, other, at in joints.T[most].tolist())
        corridors = []
        for members in nx.connected_components(graph):
            first = min(members, key=lambda each: (graph.degree[each], each))
            order = list(nx.dfs_preorder_nodes(graph, first))
            a, b = int(network.sections.a[first]), int(network.sections.b[first])
            starts_at_b = len(order) > 1 and graph.edges[first, order[1]]["at"] == a
            corridors.append(self._along(order, b if starts_at_b else a))
        return corridors

    def _along(self, sections: Iterable[int], start: int) -> Corridor:
        ends = self._network.sections
        points = [start]
        sections = tuple(sections)
        for section in sections:
            points.append(int(ends.b[section] if ends.a[section] == points[-1] else ends.a[section]))
        return Corridor(tuple(points), sections)

    def _between(self, one: int, other: int) -> str:
        """Name a line after its two ends or the termini near them, the busier one first."""
        chief = self._chief_near(one), self._chief_near(other)
        ends = sorted((one, other) if chief[0] == chief[1] else chief, key=lambda point: -self._ending[point])
        return " – ".join(self._network.track.points.name[ends])

    def _chief_near(self, point: int) -> int:
        """The terminus near a point at which many more trains end, or else the point itself."""
        import networkx as nx

        track = self._network.track
        reached = nx.single_source_dijkstra_path_length(
            self._network.graph, track.points.id[point], _NEAR_KM, "length_km"
        )
        near: Ints = track.locate(list(reached))
        chief = int(near[np.argmax(self._ending[near])])
        return chief if self._ending[chief] > _MANY_MORE * self._ending[point] else point

    @cached_property
    def _ending(self) -> Floats:
        """The trains a day that start or end at each point."""
        traffic = self._railway.traffic
        calls = np.append(traffic.path_bounds[:-1], traffic.path_bounds[1:] - 1)
        trains = np.tile(self._per_path, 2)
        return np.bincount(traffic.calls.point[calls], trains, len(self._network.role)).astype(float)
