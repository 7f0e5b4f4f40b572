"""The most trains that the day's limits could take between two places: a maximum flow, and its least cut."""

from collections import defaultdict
from math import floor, inf
from typing import NamedTuple

import networkx as nx
import numpy as np

from netcap.arrays import Floats, Ints
from netcap.capacity.loads import closed_min
from netcap.capacity.scores import Occupancies
from netcap.network.directions import section_of
from netcap.timetabling.claims import Claim, Resource
from netcap.timetabling.extra_paths.corridor import Corridor
from netcap.trains.blocking import Blocking
from netcap.trains.traffic import DAY_END_MIN, DAY_MIN


class Spare(NamedTuple):
    """The further `paths` a day for which a lane of a section, or the tracks at a point, have time."""

    kind: str
    number: int
    paths: int


def least_cut(corridor: Corridor, today: Occupancies, by_day: bool) -> list[Spare]:
    """Find elements of which every way passes one, with the fewest spare paths. Their sum is the bound."""
    network = corridor.today.network
    graph: nx.DiGraph[object] = nx.DiGraph()
    limit = "limit_day" if by_day else "limit_peak"
    spare = {("section", lane): paths for lane, paths in _on_lanes(corridor, today, limit).items()}
    spare |= {("track_group", point): paths for point, paths in _at_stations(corridor, today, limit).items()}
    # Each element is an edge of its own, which alone has a capacity.
    for key, paths in spare.items():
        graph.add_edge((key, "in"), (key, "out"), capacity=paths)
    for way in corridor.ways:
        lanes = list(dict.fromkeys(network.arc_lane[way].tolist()))
        keys = [
            key
            for lane in lanes
            for key in (("track_group", int(network.lane_tail[lane])), ("section", lane))
        ]
        keys.append(("track_group", int(network.lane_head[lanes[-1]])))
        ends = [end for key in keys for end in (((key, "in"), (key, "out")) if key in spare else (key,))]
        nx.add_path(graph, ["origin", *ends, "destination"])
    _, (near, _) = nx.minimum_cut(graph, "origin", "destination")
    return [
        Spare(*key, paths) for key, paths in spare.items() if (key, "in") in near and (key, "out") not in near
    ]


def _on_lanes(corridor: Corridor, today: Occupancies, limit: str) -> dict[int, int]:
    network = corridor.today.network
    spare: dict[int, float] = defaultdict(lambda: inf)
    for resource, claims in corridor.claims.by_resource.items():
        own = [claim for claim in claims if claim.path < len(corridor.ways)]
        if own and not resource.at_route_node:
            for lane in {int(corridor.claims.railway.blocking.course.lane[claim.rows[0]]) for claim in own}:
                open_min = DAY_MIN - network.sections.maintenance_min[section_of(lane)]
                allowed = min(today.lines.loads[limit][lane], today.lines.loads["limit_peak"][lane])
                occupancy = today.lines.compression.occupancy
                peak, day = occupancy.peak[resource.element], occupancy.day[resource.element]
                cycle_min = float(peak if np.isnan(day) else day) * open_min
                paths = _on_part(corridor, today, resource, own, allowed * open_min, cycle_min)
                spare[lane] = min(spare[lane], paths)
    return {lane: _whole(paths) for lane, paths in spare.items()}


def _on_part(
    corridor: Corridor,
    today: Occupancies,
    resource: Resource,
    own: list[Claim],
    allowed_min: float,
    cycle_min: float,
) -> float:
    """The most trains that could be added to a part in a day.

    No block can be held for longer than is allowed, and each train adds at least its shortest hold.
    """
    blocking = corridor.claims.railway.blocking
    rows = np.concatenate([claim.rows for claim in own])
    size = int(blocking.bounds[rows[0] + 1] - blocking.bounds[rows[0]])

    def held_min(of: Blocking, passes: Ints) -> Floats:
        holds = of.holds.take(of.bounds[passes, None] + np.arange(size))
        return np.take_along_axis(holds.end_min - holds.begin_min, np.argsort(holds.block, axis=1), axis=1)

    visits = today.lines.compression.visits
    timed = visits.use[(visits.element == resource.element) & (visits.time_min < DAY_END_MIN)]
    least_min = np.maximum(held_min(blocking, rows).min(axis=0), 1e-9)
    left_min = resource.tracks * allowed_min - held_min(today.railway.blocking, timed).sum(axis=0)
    by_cycle = (allowed_min - cycle_min) / least_min.min() if resource.tracks == 1 else inf
    return float(np.fmin((left_min / least_min).min(), by_cycle))


def _at_stations(corridor: Corridor, today: Occupancies, limit: str) -> dict[int, int]:
    groups = today.track_groups
    stations = corridor.today.study.settings.stations
    spare = {}
    open_min = DAY_MIN - closed_min(today.railway)
    for room in corridor.rooms:
        if room.station:
            point = room.place.number
            way, cut = room.stays[0]
            legs = corridor.claims.shaped[way].legs
            row = int(np.searchsorted(groups.points, point))
            stand_min = legs[cut - 1].dwell_s / 60 if 0 < cut < len(legs) else stations.depot_min
            left = groups.loads[limit][row] - np.nan_to_num(groups.loads["occupancy_day"][row])
            hold_min = stations.enter_min + stand_min + stations.leave_min
            spare[point] = _whole(left * room.tracks * open_min[point] / hold_min)
    return spare


def _whole(paths: float) -> int:
    return max(floor(paths + 1e-4), 0)
