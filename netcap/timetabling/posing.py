"""From a study to the problem of timing its services.

On a construction a train waits at its last stop there, or else at the far end. A construction holds one
waiting train a direction for each `block_km`.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from math import ceil, lcm
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netcap.arrays import Flags
from netcap.capacity.sections.occupancy import with_odd_tracks
from netcap.capacity.track_groups.holds import timed_holds
from netcap.errors import InputError
from netcap.network.directions import is_back, segment_of
from netcap.network.waiting_points import Spot, construction_ends, with_halts
from netcap.study.model import Study
from netcap.timetabling.claims import Claims
from netcap.timetabling.encounters import Encounters
from netcap.timetabling.periods import HOUR_S, common_period_s, frequency, no_common_period
from netcap.timetabling.problem import DAY_S, Flow, Place, Problem, Room, Turning, seconds_down, whole_seconds
from netcap.timetabling.ways import Variants, vary_stops
from netcap.trains.occupation import stands
from netcap.trains.railway import Railway, operate
from netcap.trains.services import route_services, services_in
from netcap.trains.traffic import DAY_END_MIN, DAY_START_MIN, Traffic, Trains

# With more, the blocking times of all the stops that trains may make would not fit into memory.
_MOST_CALLS = 20_000


class Direction(NamedTuple):
    """A service in one direction. Its trains leave before `end_s`."""

    service: str
    name: str
    per_hour: float
    end_s: int


@dataclass(frozen=True, eq=False)
class Posed:
    """A problem, with what is needed to read its solution as trains of the study.

    The first flows of the `problem` are the `directions`, each on the way with its number. The others are
    timed trains. `names` has each flow's service or train, and `spots` the halts that were made for trains to
    wait at.
    """

    study: Study
    problem: Problem
    variants: Variants
    directions: list[Direction]
    names: list[str]
    spots: dict[str, Spot]

    def place_name(self, place: Place) -> str:
        network = self.variants.railway.network
        names, sections = network.track.points.name, network.sections
        if place.kind != "section":
            return str(names[place.number])
        return f"{names[sections.a[place.number]]} – {names[sections.b[place.number]]}"


def pose(study: Study, scenario: str | None = None, periods_s: int = 1) -> Posed:
    """Turn a study's services, and the timed trains that they meet, into a problem for the search.

    The period is the shortest in which all services repeat, and a multiple of `periods_s`.
    """
    railway = operate(study, scenario)
    study, scenario = railway.study, railway.scenario
    if not (railway.traffic.trains.service != "").any():
        raise InputError('there are no services to find times for. Add a table "services".')
    spots = construction_ends(railway.network)
    railway = with_odd_tracks(operate(with_halts(study, spots), scenario) if spots else railway)
    table = services_in(study, scenario)
    services = route_services(railway.study, table, railway.network.track, railway.traffic.stock)
    _check_size(services)
    traffic = services.and_also(timed_near(railway, services))
    count = len(services.path_type)
    claims = Claims(vary_stops(railway, traffic, count, spots))

    rows = table.set_index("id")
    period_s = _period_s(railway, services, rows["per_hour"].to_dict(), periods_s)
    flows, directions = _service_flows(services, rows, claims, period_s)
    timed = traffic.trains.take(traffic.trains.path >= count)
    problem = _problem(railway, claims, flows, directions, timed, period_s)
    if DAY_S % period_s and any(np.isnan(rows["start"][each.service]) for each in directions):
        raise no_common_period({each.service: each.per_hour for each in directions})
    names = [*(each.service for each in directions), *timed.name]
    return Posed(study, problem, claims.variants, directions, names, {spot.id: spot for spot in spots})


def _check_size(services: Traffic) -> None:
    if len(services.calls) > _MOST_CALLS:
        raise InputError(
            f"the network is too large for a timetable: its services make {len(services.calls):,} calls, and "
            f"at most {_MOST_CALLS:,} can be timed. Take a part of the network, or fewer services."
        )


def _problem(
    railway: Railway,
    claims: Claims,
    own: list[Flow],
    directions: list[Direction],
    timed: Trains,
    period_s: int,
) -> Problem:
    """Add a flow for each timed train to the services' `own`, and find all that they compete for."""
    flows = list(own)
    flows_of = [[path] if path < len(own) else [] for path in range(len(claims.shaped))]
    for path, start_min, every_min in zip(timed.path, timed.start_min, timed.every_min, strict=True):
        start_s = round(start_min * 60)
        daily = not np.isnan(every_min)
        flows_of[path].append(len(flows))
        flows.append(Flow(claims.shaped[path].legs, start_s=start_s, pinned=True, stands=True, daily=daily))

    rooms = rooms_of(railway, claims.variants, len(own))
    on_line = _end_on_line(claims.variants, len(own))
    turning = _turning(railway.study, directions, flows, rooms, on_line)
    on_line &= np.isin(np.arange(len(on_line)), list(turning.forms))
    encounters = Encounters(claims, flows, flows_of, on_line)
    settings = railway.study.settings.timetabling
    return Problem(
        period_s,
        whole_seconds(settings.buffer_min),
        whole_seconds(settings.longest_wait_min),
        tuple(flows),
        tuple(encounters.found),
        encounters.choices,
        tuple(rooms),
        tuple(encounters.crowds),
        turning,
    )


def timed_near(railway: Railway, services: Traffic) -> Traffic:
    """The timetable's trains that pass a point of some service, with all their times."""
    traffic, calls = railway.traffic, railway.runs.calls
    near = np.zeros(len(traffic.path_type), bool)
    near[calls.path[np.isin(calls.point, services.calls.point)]] = True
    near &= np.isin(np.arange(len(near)), traffic.trains.path[traffic.trains.service == ""])
    return replace(traffic, calls=calls).only(near)


def _period_s(railway: Railway, services: Traffic, per_hour: dict[Any, float], periods_s: int) -> int:
    """The period of the services, stretched up to an hour so that trains can take parallel tracks in turn."""
    network = railway.network
    arcs = services.calls.arc[services.calls.arc >= 0]
    period_s = common_period_s({name: per_hour[name] for name in services.trains.service})
    tracks = lcm(*network.lane_tracks[network.arc_lane[arcs]].tolist())
    stretched = period_s * tracks <= HOUR_S and DAY_S % (period_s * tracks) == 0
    return lcm(period_s * tracks if stretched else period_s, periods_s)


def _weights(services: Traffic) -> list[int]:
    """The weight of each path's waiting: 1 for the lowest priority, 2 for the next, and so on."""
    rank = np.unique(-services.stock.priority[services.path_type], return_inverse=True)[1]
    return [int(each) + 1 for each in rank]


def _service_flows(
    services: Traffic, rows: pd.DataFrame, claims: Claims, period_s: int
) -> tuple[list[Flow], list[Direction]]:
    weights = enumerate(_weights(services))
    both = [_service_flow(services, path, rows, claims, period_s, weight) for path, weight in weights]
    return [flow for flow, _ in both], [direction for _, direction in both]


def _service_flow(
    services: Traffic, path: int, rows: Any, claims: Claims, period_s: int, weight: int
) -> tuple[Flow, Direction]:
    """The flow and the direction of one path of a service. Without hours, it runs round the clock."""
    trains = services.trains.take(services.trains.path == path)
    name = trains.service[0]
    row = rows.loc[name]
    back = bool(path) and name in services.trains.service[services.trains.path == path - 1]
    pinned = bool(trains.timed[0])
    per_hour = frequency(row["per_hour"])
    assert per_hour
    if np.isnan(row["start"]):
        start_s, end_s = round(DAY_START_MIN * 60), round(DAY_START_MIN * 60) + DAY_S
        start_s += int((round(trains.start_min[0] * 60) - start_s) % (HOUR_S / per_hour)) if pinned else 0
    else:
        start_s = round((trains.start_min[0] if pinned else row["start"]) * 60)
        end_s = round(row["end"] * 60) + DAY_S * (row["end"] < row["start"])
    shaped = claims.shaped[path]
    repeats = ceil((end_s - start_s) / period_s)
    count = int(per_hour * period_s / HOUR_S)
    flow = Flow(shaped.legs, count, weight, start_s, repeats, pinned, runs=shaped.runs)
    return flow, Direction(name, f"{name} back" if back else name, float(per_hour), int(end_s))


def _end_on_line(variants: Variants, count: int) -> Flags:
    """For each way, whether it is a service's and ends where its trains have no track to stand aside on."""
    railway = variants.railway
    last = railway.traffic.path_bounds[[way.any_variant + 1 for way in variants.ways]] - 1
    return stands(railway.runs, railway.network).turns_on_line[last] & (np.arange(len(last)) < count)


def rooms_of(railway: Railway, variants: Variants, count: int) -> list[Room]:
    """The stations whose tracks are known, and the constructions, where the first `count` paths can wait."""
    at_nodes, on_the_way = defaultdict(list), defaultdict(list)
    for path, way in enumerate(variants.ways[:count]):
        calls = variants.calls(way.any_variant)
        for legs, call in enumerate(way.cuts):
            if railway.network.role[point := int(calls.point[call])] == "node":
                at_nodes[point].append((path, legs))
            elif 0 < legs < len(way.cuts) - 1:
                on_the_way[_construction(railway, int(calls.arc[call - 1]))].append((path, legs))
    rooms = [Room(place, berths, tuple(stays)) for (place, _, berths), stays in on_the_way.items()]
    return rooms + _station_rooms(railway, at_nodes)


def _station_rooms(railway: Railway, stays: dict[int, list[tuple[int, int]]]) -> list[Room]:
    """A room for each of these points whose tracks are known, with the spans that timed trains take."""
    tracks = railway.network.track.points.tracks
    known = [point for point in stays if not np.isnan(tracks[point])]
    calls, trains = railway.runs.calls, railway.traffic.trains
    timed = np.isin(calls.path, trains.path[trains.service == ""])
    holds = timed_holds(railway, np.flatnonzero(timed & np.isin(calls.point, known)))
    today = (holds.begin_min >= DAY_START_MIN) & (holds.begin_min < DAY_END_MIN)
    stations = railway.study.settings.stations
    margins_s = whole_seconds(stations.enter_min), whole_seconds(stations.leave_min)
    rooms = []
    for point in known:
        mine = holds.take(today & (holds.point == point))
        spans = zip(mine.begin_min, mine.end_min, strict=True)
        taken = tuple((seconds_down(begin), whole_seconds(end)) for begin, end in spans)
        place = Place("track_group", point)
        rooms.append(Room(place, int(tracks[point]), tuple(stays[point]), True, *margins_s, taken))
    return rooms


def _construction(railway: Railway, arc: int) -> tuple[Place, tuple[int, int], int]:
    """The section, a key and the berths of the construction at the end of an arc: one for each block."""
    network, built = railway.network, railway.network.constructions
    segment, lane = segment_of(arc), int(network.arc_lane[arc])
    room_km = network.aside_km[arc]
    section = int(network.places.section[segment])
    km = network.places.start_km if is_back(lane) else network.places.end_km
    number = int(np.sum((built.section == section) & (built.start_km <= km[segment] + 1e-6)))
    berths = (
        1 if np.isinf(room_km) else max(int(room_km / network.track.segments.block_km[segment] + 1e-9), 1)
    )
    return Place("section", section), (lane, number), berths


def _turning(
    study: Study, directions: list[Direction], flows: list[Flow], rooms: list[Room], on_line: Flags
) -> Turning:
    """Let a set go back as its own service wherever it turns on the line, or the tracks are counted."""
    stations = study.settings.stations
    counted = {
        flow for room in rooms if room.station for flow, legs in room.stays if legs == len(flows[flow].legs)
    }
    forms = {flow: back for flow, back in ways_back(directions).items() if flow in counted or on_line[flow]}
    shortest_s = whole_seconds(max(stations.shortest_turnaround_min, stations.depot_min))
    return Turning(
        forms, shortest_s, int(stations.longest_turnaround_min * 60), whole_seconds(stations.depot_min)
    )


def ways_back(directions: list[Direction]) -> dict[int, int]:
    """For each direction of a service that runs both ways, the other."""
    backs = [n for n in range(1, len(directions)) if directions[n].service == directions[n - 1].service]
    return {one: other for back in backs for one, other in ((back - 1, back), (back, back - 1))}
