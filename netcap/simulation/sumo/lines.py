"""Sections as pieces with one number of tracks, cut into blocks; and which train takes which track."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from math import ceil, inf
from typing import NamedTuple

import numpy as np

from netcap.arrays import Floats
from netcap.network.directions import is_back, section_of, segment_of
from netcap.network.graph import Network
from netcap.simulation.sumo.stations import MARGIN_M, Station
from netcap.simulation.sumo.trips import Schedule, Trip

_SAME_M = 0.01
# Moving block has signals too, so that the fixed blocks at its stations and crossings are short.
_MOVING_KM = 0.3


class Block(NamedTuple):
    """A block, in metres along its section. It lies on `arc`, which points the way that the section does."""

    start_m: float
    end_m: float
    arc: int


@dataclass(frozen=True, eq=False)
class Piece:
    """A length of a section with one number of `tracks` for each direction. Both are 0 on single track."""

    number: int
    section: int
    blocks: list[Block]
    tracks: tuple[int, int]


@dataclass(frozen=True, eq=False)
class Line:
    """A section between its stations, which take `cut_m` from each of its two ends."""

    pieces: list[Piece]
    cut_m: tuple[float, float]


class Transit(NamedTuple):
    """A trip's run over a section, between two calls of the day."""

    lane: int
    first: int
    last: int


class Choice(NamedTuple):
    """The track that a transit takes on a piece, and when it is expected there."""

    track: int
    enters_min: float
    leaves_min: float


def transits_of(network: Network, schedule: Schedule, trip: Trip) -> list[Transit]:
    calls = range(trip.first, trip.last + 1)
    ends = [call for call in calls if network.role[schedule.point[call]] != "halt"]
    return [
        Transit(int(network.arc_lane[schedule.arc[first]]), first, last) for first, last in pairwise(ends)
    ]


def cut_lines(network: Network, schedule: Schedule, stations: dict[int, Station]) -> dict[int, Line]:
    """The sections that some train runs on."""
    longest_m: dict[int, float] = defaultdict(float)
    for trip in schedule.trips:
        for section in section_of(network.arc_lane[schedule.arc[trip.first : trip.last]]).tolist():
            longest_m[section] = max(longest_m[section], trip.length_m)
    lines = {}
    number = 0
    for section in sorted(longest_m):
        lines[section] = _line(network, section, stations, longest_m[section] + 2 * MARGIN_M, number)
        number += len(lines[section].pieces)
    return lines


def _line(network: Network, section: int, stations: dict[int, Station], train_m: float, number: int) -> Line:
    arcs, segments = network.chains[section], network.track.segments
    points_m = np.append(0, network.places.end_km[segment_of(arcs)] * 1000)
    ends = network.sections.a[section], network.sections.b[section]
    wanted_m = np.array([stations[point].length_m if point in stations else 0 for point in ends])
    # A station reaches no further than to the next point, where a train may have to stop.
    room_m = np.diff(points_m)[[0, -1]] * (0.48 if len(arcs) == 1 else 0.96)
    cut_m = np.minimum(wanted_m, room_m)
    low_m, high_m = cut_m[0], points_m[-1] - cut_m[1]
    built = list(_constructions_m(network, section, train_m))
    bounds_m = _between(low_m, high_m, [end for span in built for end in span])
    links_m = _between(0, points_m[-1], [*points_m, *(end for span in built for end in span)])
    signals_m = []
    for start_m, end_m in pairwise(links_m):
        segment = segment_of(arcs[np.searchsorted(points_m, (start_m + end_m) / 2) - 1])
        block_km = _MOVING_KM if segments.signalling[segment] == "moving" else segments.block_km[segment]
        count = ceil((end_m - start_m) / 1000 / block_km - 1e-9)
        signals_m += np.linspace(start_m, end_m, count + 1).tolist()
    pieces: list[Piece] = []
    for start_m, end_m in pairwise(bounds_m):
        blocks = [
            Block(near_m, far_m, int(arcs[np.searchsorted(points_m, (near_m + far_m) / 2) - 1]))
            for near_m, far_m in pairwise(_between(start_m, end_m, signals_m))
        ]
        extra = any(low < (start_m + end_m) / 2 < high for low, high in built)
        there, back = (int(network.lane_width[2 * section + way]) + extra for way in (0, 1))
        pieces.append(Piece(number + len(pieces), section, blocks, (there, back)))
    return Line(pieces, (float(cut_m[0]), float(cut_m[1])))


def _constructions_m(network: Network, section: int, train_m: float) -> Iterator[tuple[float, float]]:
    """A construction that is given as a spot reaches a train's length to both sides."""
    built = network.usable.take(network.usable.section == section)
    for start_m, end_m in zip(built.start_km * 1000, built.end_km * 1000, strict=True):
        reach_m = train_m if end_m - start_m < _SAME_M else 0
        yield start_m - reach_m, end_m + reach_m


def _between(low_m: float, high_m: float, marks_m: list[float]) -> list[float]:
    """The two ends, and the different marks between them."""
    kept = [float(low_m)]
    for mark_m in sorted(marks_m):
        if kept[-1] + _SAME_M < mark_m < high_m - _SAME_M:
            kept.append(float(mark_m))
    return [*kept, float(high_m)]


def choose_line_tracks(
    network: Network,
    schedule: Schedule,
    lines: dict[int, Line],
    transits: list[Transit],
    expected_min: Floats,
) -> dict[tuple[Transit, int], Choice]:
    """Give each transit, on each piece with several tracks, the one where it is furthest behind another."""
    users = defaultdict(list)
    for transit in transits:
        back = is_back(transit.lane)
        pieces = [piece for piece in lines[section_of(transit.lane)].pieces if piece.tracks[back] > 1]
        if not pieces:
            continue
        lengths_km = network.track.segments.length_km[segment_of(schedule.arc[transit.first : transit.last])]
        along_m = np.repeat(np.append(0, np.cumsum(lengths_km)) * 1000, 2)[1:-1]
        times_min = expected_min[transit.first : transit.last + 1].reshape(-1)[1:-1]
        for piece in pieces:
            span_m = np.array([piece.blocks[0].start_m - 1, piece.blocks[-1].end_m + 1])
            enters, leaves = np.interp(along_m[-1] - span_m[::-1] if back else span_m, along_m, times_min)
            users[piece, back].append((enters, leaves, transit))
    chosen = {}
    for (piece, back), trains in users.items():
        last = [(-inf, -inf)] * piece.tracks[back]
        for enters, leaves, transit in sorted(trains):
            behind_min = [min(enters - entered, leaves - left) for entered, left in last]
            best = behind_min.index(max(behind_min))
            chosen[transit, piece.number] = Choice(best, enters, leaves)
            last[best] = enters, max(leaves, last[best][1])
    return chosen
