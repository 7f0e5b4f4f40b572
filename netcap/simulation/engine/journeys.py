"""Paths, cut at the places where a train can wait."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from netcap.arrays import Columns, Flags, Floats, Ints, bounds_of, changes, following, preceding, run_bounds
from netcap.network.directions import section_of, segment_of
from netcap.network.passing import SAME_KM
from netcap.simulation.engine.headways import Headways, read_headways
from netcap.trains.passing_places import passing_places
from netcap.trains.railway import Railway


class Profile(NamedTuple):
    """A row and a column of an element's matrix: the headways `behind` and `ahead` of each other profile."""

    number: int
    tracks: range
    behind: "memoryview[float]"
    ahead: "memoryview[float]"
    most_behind_min: float
    most_ahead_min: float


class Move(NamedTuple):
    """A run from one place to wait to the next. A step is a pass: its row, its time of entry, its profile.

    `berths` are the places for waiting trains on the passing construction that the move starts from.
    """

    steps: tuple[tuple[int, float, Profile], ...]
    berths: range


Hop: TypeAlias = tuple[Move, ...]
"""The moves from a node to the next. A train leaves a node only when it has a way through all of them."""


@dataclass(frozen=True, eq=False)
class Rows(Columns):
    """The passes of the journeys, in order. `starts_move` is True where a train can wait before one."""

    journey: Ints
    transit: Ints
    lane: Ints
    enter_min: Floats
    leave_min: Floats
    starts_move: Flags


@dataclass(frozen=True, eq=False)
class Journeys:
    """Journey j has the `rows` from `bounds[j]`. Of two journeys the one of lower `rank` goes first."""

    rows: Rows
    bounds: Ints
    headways: Headways
    hops: list[tuple[Hop, ...]]
    rank: Ints


def cut_journeys(railway: Railway, lane_tracks: Ints, journey: Ints, passage: Ints) -> Journeys:
    """Cut journeys into hops and moves. Each `journey` is a run of the consecutive passes in `passage`."""
    passes = railway.blocking.passes.take(passage)
    lane = railway.blocking.transits.lane[passes.transit]
    first = changes(journey)
    held, room = _places_to_wait(railway, lane_tracks, passage, first)
    rows = Rows(journey, passes.transit, lane, passes.enter_min, passes.leave_min, held)
    headways = read_headways(railway, passage, lane_tracks)
    moves, start = _moves(rows, headways, 2 * passes.part + passes.back, room), np.flatnonzero(held)
    hops = [tuple(moves[a:b]) for a, b in pairwise(run_bounds(room[start] == 0).tolist())]
    of_journey = run_bounds(first[start][room[start] == 0]).tolist()
    stock, kind = railway.traffic.stock, railway.traffic.path_type[passes.path[first]]
    rank = np.unique(np.column_stack([stock.priority, -stock.speed_kmh]), axis=0, return_inverse=True)[1]
    return Journeys(
        rows, run_bounds(first), headways, [tuple(hops[a:b]) for a, b in pairwise(of_journey)], rank[kind]
    )


def _moves(rows: Rows, headways: Headways, place: Ints, room: Ints) -> list[Move]:
    """`place` numbers the place before each pass, and `room` is how many trains can wait there."""
    profiles = profiles_of(headways.matrices, headways.tracks)
    each_pass = zip(
        rows.enter_min.tolist(), headways.element.tolist(), headways.profile.tolist(), strict=True
    )
    steps = [
        (row, enter_min, profiles[element][own]) for row, (enter_min, element, own) in enumerate(each_pass)
    ]
    bounds = run_bounds(rows.starts_move)
    start = bounds[:-1]
    return [
        Move(tuple(steps[a:b]), range(first_berth, first_berth + berths))
        for (a, b), first_berth, berths in zip(
            pairwise(bounds.tolist()),
            (place[start] * (room.max() + 1)).tolist(),
            room[start].tolist(),
            strict=True,
        )
    ]


def _places_to_wait(railway: Railway, lane_tracks: Ints, passage: Ints, first: Flags) -> tuple[Flags, Ints]:
    """Whether a train can wait before each pass, and how many can on a construction; 0 is no limit.

    A journey may leave out the passes over a piece with more tracks, which then counts as a construction.
    """
    network, course = railway.network, railway.blocking.course.take(passage)
    onward = railway.blocking.course.onward[passage - 1] & ~first
    course = replace(course, onward=following(onward, False))
    places = passing_places(network, course, lane_tracks)
    skipped = ~first & (passage != preceding(passage, 0) + 1)
    gap_km = course.entry_km - preceding(course.exit_km, 0)
    fits = np.where(skipped, course.train_km <= gap_km + SAME_KM, preceding(places.fits, False))
    # Where double track ends, a train waits on the line for the single track to clear.
    ends_double = places.single != preceding(places.single, False)
    roomy = ~onward | ends_double | (fits & ~skipped & changes(lane_tracks[course.lane]))
    first_arc = network.chains.arcs[network.chains.bounds[section_of(course.lane)]]
    block_km = network.track.segments.block_km[segment_of(first_arc)]
    room = np.maximum(np.floor(gap_km / block_km + 1e-9), 1).astype(np.int64)
    return roomy | fits, np.where(fits & ~roomy, room, 0)


def profiles_of(matrices: list[Floats], counts: Ints, first_track: int = 0) -> list[list[Profile]]:
    """The profiles of each element. The elements have so many tracks, which are numbered through."""
    tracks = pairwise((first_track + bounds_of(counts)).tolist())
    return [
        [
            Profile(number, range(*span), matrix[:, number].data, matrix[number].data, behind, ahead)  # type: ignore[arg-type]
            for number, (behind, ahead) in enumerate(
                zip(matrix.max(axis=0).tolist(), matrix.max(axis=1).tolist(), strict=True)
            )
        ]
        for matrix, span in zip(matrices, tracks, strict=True)
    ]
