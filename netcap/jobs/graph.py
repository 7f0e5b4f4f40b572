"""The networkx graph of an analysis, with its loads."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from netcap.capacity.scores import Scores
from netcap.capacity.sections.runs import Lanes
from netcap.capacity.sections.stretches import stretch_lanes
from netcap.network.directions import opposite
from netcap.network.graph import Network
from netcap.planning.results import Analysis

if TYPE_CHECKING:
    import networkx as nx

_OF_SECTIONS = [
    *("load", "occupancy_peak", "occupancy_day", "stretch_load"),
    *("length_km", "tracks", "trains_day", "capacity_tph"),
]
_OF_STRETCHES = ["load", "occupancy_peak", "length_km", "capacity_tph"]


def loaded_graph(analysis: Analysis) -> "nx.MultiGraph[str]":
    """Points and segments with their loads, and two directed graphs of the `sections` and the `stretches`."""
    railway = analysis.scores.railway
    graph = railway.network.graph.copy()
    _add_point_loads(graph, analysis.scores)
    _add_segment_loads(graph, railway.network, analysis.tables["sections"])
    sections = analysis.tables["sections"][_OF_SECTIONS]
    stretches = analysis.tables["stretches"][_OF_STRETCHES]
    each_lane: list[Lanes] = [(lane,) for lane in range(len(sections))]
    graph.graph["sections"] = _directed(graph, railway.network, sections, each_lane)
    graph.graph["stretches"] = _directed(graph, railway.network, stretches, stretch_lanes(railway))
    return graph


def _add_point_loads(graph: "nx.MultiGraph[str]", scores: Scores) -> None:
    ids = scores.railway.network.track.points.id
    for kind in ("route_node", "track_group"):
        loads = scores.tables[kind]["load"].dropna()
        for point, load in zip(ids[loads.index], loads.tolist(), strict=True):
            node = graph.nodes[point]
            node.update({f"{kind}_load": load, "load": max(load, node.get("load", 0.0))})


def _add_segment_loads(graph: "nx.MultiGraph[str]", network: Network, sections: pd.DataFrame) -> None:
    """Give each segment the loads of the fuller direction of its section."""
    track = network.track
    lane = network.arc_lane[::2]
    starts, ends = track.points.id[track.segments.a], track.points.id[track.segments.b]
    edges = [graph.edges[each] for each in zip(starts, ends, (track.parallel - 1).tolist(), strict=True)]
    for name in ("load", "stretch_load"):
        values = sections[name].to_numpy()
        for edge, value in zip(edges, np.fmax(values[lane], values[opposite(lane)]).tolist(), strict=True):
            if not np.isnan(value):
                edge[name] = value


def _directed(
    graph: "nx.MultiGraph[str]", network: Network, table: pd.DataFrame, ways: list[Lanes]
) -> "nx.MultiDiGraph[str]":
    """A graph with an edge along each way, which carries that way's row of the table."""
    import networkx as nx

    ids = network.track.points.id
    rows: list[dict[Any, Any]] = table.to_dict("records")
    directed: nx.MultiDiGraph[str] = nx.MultiDiGraph()
    for row, lanes in zip(rows, ways, strict=True):
        arcs = np.concatenate([network.lane_arcs(each) for each in lanes])
        points = (ids[network.track.tail[arcs[0]]], *ids[network.track.head[arcs]])
        directed.add_nodes_from((each, graph.nodes[each]) for each in (points[0], points[-1]))
        directed.add_edge(points[0], points[-1], points=points, **row)
    return directed
