"""Where trains can change their order between two nodes: on extra track that they fit on."""

from dataclasses import dataclass

import numpy as np

from netcap.arrays import (
    Columns,
    Flags,
    Floats,
    Ints,
    changes,
    flagged_around,
    following,
    preceding,
    run_bounds,
)
from netcap.network.directions import opposite, section_of
from netcap.network.graph import Network
from netcap.network.passing import SAME_KM


@dataclass(frozen=True, eq=False)
class Course(Columns):
    """The passes of paths over regular parts, in order. Their km lie on the runs' axis.

    `onward` says that the next pass follows with no node and no reversal between the two.
    """

    lane: Ints
    part: Ints
    back: Flags
    onward: Flags
    entry_km: Floats
    exit_km: Floats
    enter_min: Floats
    leave_min: Floats
    train_km: Floats


@dataclass(frozen=True, eq=False)
class PassingPlaces(Columns):
    """For each pass, what lies between it and the next.

    The train `fits` on a construction there, or on a piece of line that serves as one. It `keeps_order` if
    it can neither be passed nor pass there. `wide` marks the passes on such a piece, which has more tracks
    than the line before and after it. `single` marks those on which the train cannot meet another.
    """

    fits: Flags
    keeps_order: Flags
    wide: Flags
    single: Flags


def goes_onward(network: Network, lane: Ints, transit: Ints, follows: Flags) -> Flags:
    """For each pass, whether the next one `follows` on its path with no node and no reversal between them."""
    turns = following(lane, -1) == opposite(lane)
    at_node = (network.role == "node")[network.lane_head[lane]]
    return np.asarray((following(transit, -1) == transit) | (follows & ~at_node & ~turns))


def passing_places(network: Network, course: Course, lane_tracks: Ints) -> PassingPlaces:
    """Find where each train can pass or meet others. A track counts only for the lane in `lane_tracks`."""
    single = network.sections.tracks[section_of(course.lane)] == 1
    tracks = lane_tracks[course.lane]
    piece_km, between_single = _wide_pieces(course, np.where(single, 0, tracks))
    widens = course.onward & ((tracks != following(tracks, 0)) | (single != following(single, False)))
    room_km = np.maximum(piece_km, following(piece_km, 0)) * widens
    # Where the extra track leads on to a node or to the train's end, there is room for any train.
    room_km[widens & (room_km == 0) & (tracks != following(tracks, 0))] = np.inf
    room_km = np.maximum(room_km, _constructions_km(network, course))
    fits = (room_km > 0) & (course.train_km <= room_km + SAME_KM)
    keeps_order = (course.onward & ~fits) | _behind_a_longer_train(course, room_km, fits, piece_km > 0)
    too_short = between_single & (course.train_km > piece_km + SAME_KM)
    return PassingPlaces(fits, keeps_order, piece_km > 0, single | too_short)


def _wide_pieces(course: Course, width: Ints) -> tuple[Floats, Flags]:
    """For each pass, the length of the wide piece that it is on or 0, and whether that is in single track."""
    bounds = run_bounds(~preceding(course.onward, False) | changes(width))
    first, last = bounds[:-1], bounds[1:] - 1
    before, after = preceding(width, 0)[first], following(width, 0)[last]
    inner = preceding(course.onward, False)[first] & course.onward[last]
    wide = inner & (width[first] > np.maximum(before, after))
    length_km = following(course.entry_km, 0)[last] - preceding(course.exit_km, 0)[first]
    sizes = np.diff(bounds)
    return np.repeat(length_km * wide, sizes), np.repeat(wide & (before + after == 0), sizes)


def _constructions_km(network: Network, course: Course) -> Floats:
    """The length of the construction after each pass: 0 with none, and infinite for one given as a spot."""
    parts = network.parts
    at_a, at_b = parts.at_a[course.part], parts.at_b[course.part]
    opens, closes = np.where(course.back, at_b, at_a), np.where(course.back, at_a, at_b)
    built = course.onward & ~(closes & following(opens, True))
    # A section that is all construction has a part of no length, and the construction runs on across it.
    stub = (parts.start_km == parts.end_km)[course.part]
    same = np.cumsum(~(stub & preceding(course.onward, False))) - 1
    gap_km = np.where(built, following(course.entry_km, 0) - course.exit_km, 0)
    gap_km[stub & ~(course.onward & preceding(course.onward, False))] = np.inf
    length_km = np.bincount(same, gap_km)[same]
    return np.where(built, np.where(length_km < SAME_KM, np.inf, length_km), 0)


def regular_neighbours(wide: Flags) -> tuple[Ints, Ints]:
    """For the place after each pass, the nearest passes before and after it that are on no wide piece."""
    before, after = flagged_around(~wide)
    return before, following(after, len(wide) - 1)


def _behind_a_longer_train(course: Course, room_km: Floats, fits: Flags, wide: Flags) -> Flags:
    """Find the trains that fit on a construction, but would have to pass a slower one that does not."""
    rows = np.flatnonzero(room_km > 0)
    element = 2 * course.part + course.back
    ends = element[rows] * (1 + element.max(initial=0)) + element[rows + 1]
    place = np.unique(ends, return_inverse=True)[1]
    before, after = regular_neighbours(wide)
    running_min = course.leave_min[after[rows]] - course.enter_min[before[rows]]
    slowest_min = np.full(len(rows), -np.inf)
    np.maximum.at(slowest_min, place[~fits[rows]], running_min[~fits[rows]])
    behind = np.zeros(len(course), bool)
    behind[rows] = running_min < slowest_min[place] + 1e-4
    return behind
