"""What lies behind the scores of route nodes: for export, and for the picture of one."""

from dataclasses import dataclass
from itertools import islice

import numpy as np
import pandas as pd

from netcap.arrays import Flags, Ints, Objects, changes, group_bounds, ratio, spread
from netcap.capacity.route_nodes.names import leg_ids, leg_names, route_names
from netcap.capacity.route_nodes.occupation_elements import element_cells, largest_sets, occupation_elements
from netcap.capacity.route_nodes.scores import RouteNodeScores
from netcap.network.directions import segment_of
from netcap.network.layouts import FREE, KINDS
from netcap.network.legs import legs_of

MOST_SETS = 12


@dataclass(frozen=True, eq=False)
class NodeTables:
    """`nodes` are the scores with two more columns. `conflicts` has each pair of different routes once."""

    nodes: pd.DataFrame
    routes: pd.DataFrame
    elements: pd.DataFrame
    conflicts: pd.DataFrame


@dataclass(frozen=True, eq=False)
class NodeDetail:
    """One node. `kinds` is its square conflict table, and `sets` are some of its largest sets of routes.

    A `bearing` of `legs` is NaN without coordinates; the legs then lie clockwise in the order of their rows.
    """

    tables: NodeTables
    legs: pd.DataFrame
    kinds: pd.DataFrame
    sets: list[list[str]]


def describe_route_node(scores: RouteNodeScores, point: int) -> NodeDetail:
    network, tables = scores.railway.network, route_node_tables(scores, np.array([point]))
    arcs, bearing = legs_of(network.track, point), scores.switching.bearing
    arcs = arcs[np.argsort(bearing[arcs], kind="stable")]
    legs = {
        "leg": leg_ids(network.track, arcs),
        "name": leg_names(network, arcs),
        "bearing": bearing[arcs],
        "tracks": network.track.segments.tracks[segment_of(arcs)],
    }
    names, kinds = tables.routes["route"].tolist(), scores.peaks.layouts.at(point)[1]
    sets = [[names[route] for route in each] for each in islice(largest_sets(kinds != FREE), MOST_SETS)]
    return NodeDetail(tables, pd.DataFrame(legs), pd.DataFrame(np.array(KINDS)[kinds], names, names), sets)


def route_node_tables(scores: RouteNodeScores, points: Ints | None = None) -> NodeTables:
    """Of all route nodes, or of those at these sorted points.

    A route's `entry_track` and `exit_track` count across the leg from the outermost track towards the node;
    they are empty in a given layout.
    """
    points = scores.table.index.to_numpy(np.int64) if points is None else points
    peaks, track, layouts = scores.peaks, scores.railway.network.track, scores.peaks.layouts
    rows = np.flatnonzero(np.isin(layouts.routes.point, points))
    routes, names = layouts.routes.take(rows), np.full(len(layouts.routes), "", object)
    names[rows] = route_names(track, routes)
    elements = {
        point: occupation_elements(layouts, scores.switching.flat, point) for point in points.tolist()
    }
    route_table = {
        "point": track.points.id[routes.point],
        "route": names[rows],
        "from": leg_ids(track, routes.origin),
        "to": leg_ids(track, routes.target),
        "entry_track": np.where(routes.entry > 0, routes.entry, np.nan),
        "exit_track": np.where(routes.exit > 0, routes.exit, np.nan),
        "elements": np.array(element_cells(elements.values(), len(names)), object)[rows],
        "trains_peak": peaks.trains[rows],
        "mean_occupation_min": peaks.held_min[rows],
    }
    pairs = layouts.pairs
    listed = np.flatnonzero((pairs.kind != FREE) & (pairs.first < pairs.second) & np.isin(pairs.first, rows))
    conflicts = {
        "point": track.points.id[layouts.routes.point[pairs.first[listed]]],
        "route": names[pairs.first[listed]],
        "other_route": names[pairs.second[listed]],
        "kind": np.array(KINDS, object)[pairs.kind[listed]],
        "locked_min": peaks.locked_min[listed],
    }
    costliest = peaks.costliest(pairs.kind != FREE)[points]
    both = names[pairs.first[costliest]] + " and " + names[pairs.second[costliest]]
    nodes = scores.table.loc[points].assign(
        routes_together=[_most_together(layouts.at(point)[1] != FREE) for point in elements],
        costliest_pair=pd.array(np.where(costliest >= 0, both, ""), "str"),
    )
    return NodeTables(
        nodes, pd.DataFrame(route_table), _elements(scores, elements, names), pd.DataFrame(conflicts)
    )


def _most_together(conflicts: Flags) -> float:
    """Count the most routes that can be set together, or give NaN if the search gives up."""
    return next(map(len, largest_sets(conflicts)), np.nan)


def _elements(scores: RouteNodeScores, elements: dict[int, dict[str, Ints]], names: Objects) -> pd.DataFrame:
    """Each element's occupancy by its own trains in the node's peak, so without indirect occupation."""
    peaks, visits = scores.peaks, scores.peaks.compression.peak_visits
    members = [routes for of_point in elements.values() for routes in of_point.values()]
    route = np.concatenate([np.zeros(0, np.int64), *members])
    element = np.repeat(np.arange(len(members)), [len(routes) for routes in members])
    point = peaks.layouts.routes.point[route[changes(element)]]
    taken = peaks.passages.route[visits.use]
    by_route, bounds = np.argsort(taken, kind="stable"), group_bounds(taken, len(names))
    member, position = spread(bounds[route], np.diff(bounds)[route])
    order = np.lexsort((by_route[position], element[member]))
    use = visits.use[by_route[position[order]]]
    cycle_min = peaks.cycles_of(element[member[order]], use, len(members), peaks.layouts)
    share = np.nan_to_num(ratio(cycle_min, peaks.cycle_min[point]))
    columns = {
        "point": scores.railway.network.track.points.id[point],
        "element": [name for of_point in elements.values() for name in of_point],
        "routes": [";".join(names[routes]) for routes in members],
        "trains_peak": np.bincount(element, peaks.trains[route], len(members)),
        "occupancy_peak": share * peaks.compression.occupancy.peak[point],
    }
    return pd.DataFrame(columns)
