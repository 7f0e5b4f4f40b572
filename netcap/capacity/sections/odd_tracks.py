"""The direction that the odd track of a line with three, five or more tracks serves.

Between two nodes the longest piece with an odd track is settled first. Ties go by the trains and their times,
and then eastwards.
"""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from netcap.arrays import Flags, Floats, Ints, preceding
from netcap.network.directions import opposite, section_of
from netcap.network.graph import Network
from netcap.trains.railway import Railway

LaneLoads = Callable[[Ints, Flags], Floats]
"""Takes each lane's tracks and the passes to count. Gives rows of loads by lane, the weightiest row first."""


def share_odd_tracks(railway: Railway, loads_of: LaneLoads) -> Ints:
    """Give each lane half the tracks, and the odd one to the direction that is fuller without it.

    That leaves the lower worst load. Where trains pass several such pieces between two nodes, the longest is
    settled first, so that the next can serve the other direction.
    """
    network, course = railway.network, railway.blocking.course
    tracks, pieces = network.lane_tracks.copy(), _pieces(network)
    if not pieces or network.odd_track is not None:
        return tracks
    hop = np.cumsum(~preceding(course.onward, False))
    hops = [set(hop[np.isin(section_of(course.lane), section_of(lanes))].tolist()) for lanes in pieces]
    waiting = set(range(len(pieces)))
    while waiting:
        near = course.lane[np.isin(hop, [each for piece in waiting for each in hops[piece]])]
        loads = loads_of(tracks, np.isin(section_of(course.lane), section_of(near)))
        merit = {}
        for piece in waiting:
            ways = pieces[piece], opposite(pieces[piece])
            needs = [
                (*loads[:, way].max(axis=1).round(6), *_traffic(railway, way), *_place(network, way))
                for way in ways
            ]
            km = round(float(network.sections.length_km[section_of(ways[0])].sum()), 6)
            merit[piece] = km, max(needs), -piece
            pieces[piece] = ways[int(needs[1] > needs[0])]
        taken: set[int] = set()
        for piece in sorted(waiting, key=merit.__getitem__, reverse=True):
            if not hops[piece] & taken:
                tracks[pieces[piece]] += 1
                waiting.remove(piece)
            taken |= hops[piece]
    return tracks


def _traffic(railway: Railway, lanes: Ints) -> tuple[float, ...]:
    """Figures that settle a tie without the names: the trains, how far they have come, and how late."""
    transits, trains, calls = railway.blocking.transits, railway.traffic.trains, railway.runs.calls
    mine = transits.take(np.isin(transits.lane, lanes))
    path, paths = mine.path, len(railway.traffic.path_type)
    count = np.where(trains.peak_only, 24 * trains.per_hour, trains.per_day)
    on_path = np.bincount(trains.path, count, paths)[path]
    starts = np.bincount(trains.path, count * np.nan_to_num(trains.start_min), paths)[path]
    sums = (
        on_path.sum(),
        on_path @ calls.arrival_min[mine.last],
        on_path @ calls.departure_min[mine.first],
        starts.sum(),
    )
    return tuple(round(float(each), 4) for each in sums)


def _place(network: Network, lanes: Ints) -> tuple[float, ...]:
    """Give figures that settle a tie in traffic: the track leads east, north, or to more line and tracks."""
    track, points = network.track, network.track.points
    line_km = np.bincount(track.tail, np.repeat(track.segments.length_km, 2), len(points))
    figures = np.nan_to_num([points.lon, points.lat, line_km, points.tracks, network.role == "node"])
    heads, tails = figures[:, network.lane_head[lanes]], figures[:, network.lane_tail[lanes]]
    return tuple(np.round([*(heads - tails).sum(axis=1), *heads.sum(axis=1)], 6).tolist())


def _pieces(network: Network) -> list[Ints]:
    """The lanes of one direction along each piece of line that has one odd number of tracks, and no node."""
    tracks = np.repeat(network.sections.tracks, 2)
    odd = np.flatnonzero((tracks > 1) & (tracks % 2 == 1)).tolist()
    leaving: dict[tuple[int, int], list[int]] = defaultdict(list)
    for lane in odd:
        leaving[network.lane_tail[lane], tracks[lane]].append(lane)
    pieces, seen = [], set()
    for start in odd:
        if section_of(start) in seen:
            continue
        seen.add(section_of(start))
        lanes = [start]
        for backwards in (False, True):
            lane = opposite(start) if backwards else start
            while network.role[point := network.lane_head[lane]] != "node":
                others = [each for each in leaving[point, tracks[lane]] if each != opposite(lane)]
                if len(others) != 1 or section_of(others[0]) in seen:
                    break
                lane = others[0]
                seen.add(section_of(lane))
                lanes.append(opposite(lane) if backwards else lane)
        pieces.append(np.array(lanes))
    return pieces
