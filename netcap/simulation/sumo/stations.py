"""The places where trains have a track of their own, and which train takes which."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import networkx as nx
import numpy as np

from netcap.arrays import Floats
from netcap.network.directions import opposite, segment_of
from netcap.simulation.sumo.trips import Schedule, Trip
from netcap.trains.railway import Railway

# A train stops this far short of a signal, and leaves as much again behind it.
MARGIN_M = 2.0
# Where a node's tracks are not given, a train takes a new one unless one has been free for so long.
_AMPLE_MIN = 10.0


@dataclass(frozen=True, eq=False)
class Station:
    """A node, or another point where trains turn. `tracks` is None where there are as many as are needed.

    Trains that come by legs with one `side` head the same way. Each heading has its own edge on a track, so
    no train ever waits for the track of one that comes towards it. That rules out a deadlock.
    """

    point: int
    tracks: int | None
    is_node: bool
    length_m: float
    side: dict[int, int]
    two_sided: bool

    def heading(self, came_by: int, leaves_by: int) -> int:
        """The heading of a train that comes and leaves by these arcs. It starts here if the first is -1."""
        if came_by >= 0:
            return self.side[opposite(came_by)]
        return 1 - self.side[leaves_by] if self.two_sided else len(self.side)


class _Stay(NamedTuple):
    begin_min: float
    end_min: float
    heading: int
    calls: tuple[int, ...]


def find_stations(railway: Railway, schedule: Schedule) -> dict[int, Station]:
    network, track = railway.network, railway.network.track
    turning = {int(schedule.point[call]) for trip in schedule.trips for call in (trip.first, trip.last)}
    moves: dict[int, nx.Graph[int]] = defaultdict(nx.Graph)
    longest_m: dict[int, float] = defaultdict(float)
    for trip in schedule.trips:
        for call in range(trip.first, trip.last + 1):
            point = int(schedule.point[call])
            if point in turning or network.role[point] == "node":
                came_by, leaves_by = arcs_at(schedule, trip, call)
                legs = [leg for leg in (opposite(came_by), leaves_by) if leg >= 0]
                nx.add_path(moves[point], legs)
                longest_m[point] = max(longest_m[point], trip.length_m)
    stations = {}
    for point, graph in moves.items():
        is_node = network.role[point] == "node"
        given = track.points.tracks[point]
        tracks = None if np.isnan(given) else int(given)
        if not is_node:
            tracks = max(_width(railway, leg) for leg in graph)
        two_sided = nx.is_bipartite(graph)
        side = nx.bipartite.color(graph) if two_sided else {leg: n for n, leg in enumerate(sorted(graph))}
        stations[point] = Station(point, tracks, is_node, longest_m[point] + 2 * MARGIN_M, side, two_sided)
    return stations


def _width(railway: Railway, leg: int) -> int:
    """The tracks of a leg where it leaves its point, with those of a construction."""
    network = railway.network
    tracks = int(network.track.segments.tracks[segment_of(leg)])
    return tracks + int(network.ends_aside[opposite(leg)]) * min(tracks, 2)


def arcs_at(schedule: Schedule, trip: Trip, call: int) -> tuple[int, int]:
    """The arcs by which a trip comes to a call and leaves it, or -1."""
    came_by = int(schedule.arc[call - 1]) if call > trip.first else -1
    return came_by, int(schedule.arc[call]) if call < trip.last else -1


def choose_platforms(
    railway: Railway, schedule: Schedule, stations: dict[int, Station], expected_min: Floats
) -> dict[int, int]:
    """The track for each call at a station. A set keeps its track while it turns."""
    stays = defaultdict(list)
    for stay in _stays(railway, schedule, stations, expected_min):
        stays[schedule.point[stay.calls[0]]].append(stay)
    chosen: dict[int, int] = {}
    for point, here in stays.items():
        station = stations[point]
        own = _own_tracks(station, here)
        free_min = [-np.inf] * (station.tracks or 0)
        for begin_min, end_min, heading, calls in sorted(here):
            best = min(own[heading], key=free_min.__getitem__, default=None)
            if best is None or (station.tracks is None and free_min[best] > begin_min - _AMPLE_MIN):
                best = len(free_min)
                own[heading].append(best)
                free_min.append(-np.inf)
            elif station.is_node and free_min[best] > begin_min >= min(free_min):
                best = free_min.index(min(free_min))
            free_min[best] = max(end_min, free_min[best] + end_min - begin_min)
            chosen |= dict.fromkeys(calls, best)
    return chosen


def _stays(
    railway: Railway, schedule: Schedule, stations: dict[int, Station], expected_min: Floats
) -> Iterator[_Stay]:
    settings = railway.study.settings.stations
    formed = {trip.forms for trip in schedule.trips}
    for trip in schedule.trips:
        for call in range(trip.first + (trip.number in formed), trip.last + 1):
            if station := stations.get(schedule.point[call]):
                begin_min, end_min = expected_min[call]
                onward = call
                if call == trip.first:
                    begin_min = end_min - settings.depot_min
                elif call == trip.last and trip.forms is None:
                    end_min = begin_min + settings.depot_min
                elif call == trip.last and trip.forms is not None:
                    onward = schedule.trips[trip.forms].first
                    end_min = expected_min[onward, 1]
                heading = station.heading(*arcs_at(schedule, trip, call))
                yield _Stay(
                    begin_min - settings.enter_min, end_min + settings.leave_min, heading, (call, onward)
                )


def _own_tracks(station: Station, stays: list[_Stay]) -> dict[int, list[int]]:
    """Deal the tracks to the headings: one each, and the rest by the time that they hold a track."""
    held_min: dict[int, float] = defaultdict(float)
    for stay in stays:
        held_min[stay.heading] += stay.end_min - stay.begin_min
    own: dict[int, list[int]] = {heading: [] for heading in sorted(held_min)}
    if station.tracks is None:
        return own
    if not station.is_node:
        each = (station.tracks + 1) // 2
        return {h: [(h * each + n) % station.tracks for n in range(each)] for h in own}
    for number, tracks in enumerate(own.values()):
        tracks.append(number % station.tracks)
    for number in range(len(own), station.tracks):
        own[max(own, key=lambda heading: held_min[heading] / len(own[heading]))].append(number)
    return own
