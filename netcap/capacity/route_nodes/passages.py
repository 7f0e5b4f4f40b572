"""When each path holds the switches of each route node, and the headways that follow."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from netcap.arrays import Columns, Flags, Floats, Ints, changes, preceding, spread
from netcap.capacity.compression.cycle import Headway
from netcap.capacity.route_nodes.choice import choose_routes, daily_weight
from netcap.capacity.route_nodes.moves import Moves, moves_and_routes
from netcap.capacity.route_nodes.throats import lay_out_with_elements
from netcap.network.directions import segment_of
from netcap.network.layouts import IN_IN, IN_OUT, OUT_IN, OUT_OUT, Layouts, Routes, lay_out
from netcap.network.legs import NO_LEG, leg_bearings, leg_ranks
from netcap.trains.occupation import Stairs, by_blocking, stands
from netcap.trains.railway import Railway
from netcap.trains.traffic import Trains

WHOLE, INWARD, OUTWARD = PARTS = range(3)
# The conflicts that concern each part of the first route of a pair, and of the second.
_AS_FIRST = np.array([IN_IN | IN_OUT | OUT_IN | OUT_OUT, IN_IN | IN_OUT, OUT_IN | OUT_OUT], np.int8)
_AS_SECOND = np.array([IN_IN | IN_OUT | OUT_IN | OUT_OUT, IN_IN | OUT_IN, IN_OUT | OUT_OUT], np.int8)


@dataclass(frozen=True, eq=False)
class Passages(Columns):
    """Each time that a path holds a `part` of a route, sorted by path.

    Of a train's two passages at a stop, one is the `first`; the other `counts` only if on another route.
    """

    path: Ints
    route: Ints
    part: Ints
    begin_min: Floats
    held_min: Floats
    first: Flags
    counts: Flags

    def headway(self, layouts: Layouts) -> Headway:
        """From the start of one passage to that of the next."""
        row, where = layouts.row[self.route], layouts.pairs.where.astype(np.int8)
        as_first, as_second = _AS_FIRST[self.part], _AS_SECOND[self.part]

        def between(first: Ints, second: Ints) -> Floats:
            conflicts = where.take(row.take(first) + self.route.take(second))
            meet = conflicts & as_first.take(first) & as_second.take(second)
            return np.where(meet, self.held_min.take(first), -np.inf)

        return between


@dataclass(frozen=True, eq=False)
class Switching:
    """The layouts as if no point had a flyover, and the trains on them.

    `bearing` is that of each arc. At the `borrowing` points, trains start or end on a through route.
    """

    flat: Layouts
    bearing: Floats
    passages: Passages
    trains: Trains
    borrowing: Ints

    @cached_property
    def daily_trains(self) -> Floats:
        """On each route."""
        passages = self.passages
        daily = daily_weight(passages.path, passages.begin_min, self.trains) * passages.counts
        return np.bincount(passages.route, daily, len(self.flat.routes)).astype(float)


def switch_trains(railway: Railway) -> Switching:
    """Of the derived routes, only those are kept that some train takes."""
    track, side = railway.network.track, railway.study.settings.operation.driving_side
    (moves, routes), bearing = moves_and_routes(railway), leg_bearings(track)
    moves, path, trains = choose_routes(
        moves, lay_out(track, routes, bearing, side), railway.runs, leg_ranks(track, bearing)
    )
    kept = routes.given | np.isin(np.arange(len(routes)), moves.route)
    moves, routes = replace(moves, route=(np.cumsum(kept) - 1)[moves.route]), routes.take(kept)
    passages = time_passages(railway, moves, path, routes)
    taken = routes.take(moves.route)
    borrowing = np.unique(taken.point[(taken.origin != moves.origin) | (taken.target != moves.target)])
    flat = lay_out_with_elements(track, routes, bearing, side)
    return Switching(flat, bearing, passages, trains, borrowing)


def time_passages(railway: Railway, moves: Moves, path: Ints, routes: Routes) -> Passages:
    """A train that stops holds the way in and the way out, each for itself, and nothing while it stands."""
    comes, goes, fixed_min = moves.origin >= 0, moves.target >= 0, routes.occupation_min[moves.route]
    twice = comes & goes & railway.runs.calls.stop[moves.call] & np.isnan(fixed_min)
    move, part = spread(np.select([twice | ~goes, ~comes], [INWARD, OUTWARD], WHOLE), 1 + twice)
    begin, end = _blocking_min(railway, moves.call[move], part)
    timed = np.isnan(fixed_min[move])
    return Passages(
        path=path[move],
        route=moves.route[move],
        part=np.where(timed, part, WHOLE),
        begin_min=begin,
        held_min=np.where(timed, end - begin, fixed_min[move]),
        first=(part != OUTWARD) | (preceding(railway.runs.calls.arc, NO_LEG)[moves.call[move]] < 0),
        counts=changes(move),
    )


def _blocking_min(railway: Railway, call: Ints, part: Ints) -> tuple[Floats, Floats]:
    """The switch zone is a short block of its own, which is set from the braking distance."""
    runs, settings, segments = railway.runs, railway.study.settings, railway.network.track.segments
    calls, leaving = runs.calls, part == OUTWARD
    before = call - ~leaving
    segment = segment_of(calls.arc[before])
    if settings.operation.occupation == "headway":
        begin = np.where(leaving, calls.departure_min[call], calls.arrival_min[call])
        onward = np.where(part == WHOLE, segment_of(calls.arc[call]), segment)
        return begin, begin + np.minimum(segments.headway_min[segment], segments.headway_min[onward])
    zone_km, never = settings.stations.switch_zone_m / 1000, np.zeros(len(call), bool)
    entry_km = runs.km[call] - zone_km * np.array([0.5, 1, 0])[part]
    zones = Stairs(calls.path[call], before, segment, entry_km, entry_km + zone_km, never, never)
    begin, end = by_blocking(zones, runs, stands(runs, railway.network), railway.network, settings)
    begin -= (segments.signalling == "lineside")[segment] * settings.signalling.watching_s / 60
    at_rest = calls.arrival_min[call] + settings.signalling.release_s / 60
    return begin, np.where((part == INWARD) & calls.stop[call], np.minimum(end, at_rest), end)
