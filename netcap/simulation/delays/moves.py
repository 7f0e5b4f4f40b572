"""The day as the dispatcher sees it: each run's moves, what they hold, and the places between them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netcap.arrays import Flags, Floats, Ints, changes, following, ratio, run_bounds
from netcap.network.passing import SAME_KM
from netcap.simulation.delays.buffers import Plan
from netcap.simulation.delays.day import Day
from netcap.simulation.delays.outcome import TRACK_GROUP, point_cause
from netcap.simulation.delays.routes import route_visits
from netcap.simulation.engine.stopping import stop_losses_min
from netcap.simulation.engine.timed import Visit, Way


class Place(NamedTuple):
    """A place with so many `tracks`, of which a train on time holds one from `begin_min` to `end_min`.

    On a construction only a train that waits holds one. `room` is one number for all trains at the place.
    """

    room: int
    tracks: int
    begin_min: float
    end_min: float
    station: bool
    cause: int


@dataclass(frozen=True, eq=False)
class Moves:
    """The moves of all runs of a day. A hop is a row of moves that ends where a train can be left to wait.

    Run r makes the moves `bounds[r]` to `bounds[r + 1]`. A train starts each move from its place `before`,
    and ends its run at its place `after`; None has room for all. It can make up `running_min` on the move,
    and then `dwell_min` until the next. Each event belongs to the move `event_move`, in which
    `event_gain_min` can be made up before it.
    """

    bounds: Ints
    starts_hop: Flags
    start_min: Floats
    running_min: Floats
    dwell_min: Floats
    braking_min: Floats
    starting_min: Floats
    before: list[Place | None]
    after: list[Place | None]
    visits: list[Visit]
    event_move: Ints
    event_gain_min: Floats


def cut_moves(day: Day, plan: Plan) -> Moves:
    railway, rows = day.railway, day.journeys.rows
    visit = np.flatnonzero(rows.starts_move[day.row])
    run, passage = day.run[visit], day.passage[day.row[visit]]
    call, km, at_call = _starts(day, visit)
    own = day.call_bounds[run] + call - day.call[day.call_bounds[run]]
    start_min = np.where(at_call, day.planned_min[own, 1], day.time_min[visit])

    gained = np.cumsum(day.reserve_min.ravel())
    share = ratio(start_min - day.planned_min[own, 1], day.planned_min[own + 1, 0] - day.planned_min[own, 1])
    at_start = gained[2 * own + 1] + np.clip(np.nan_to_num(share), 0, 1) * day.reserve_min[own + 1, 0]
    dwell_min = following(day.reserve_min[own, 1] * at_call, 0)
    running_min = np.maximum(following(at_start, gained[-1]) - dwell_min - at_start, 0)
    first_event = 2 * own + np.where(changes(run), 0, np.where(at_call, 1, 2))
    event_move = np.searchsorted(first_event, np.arange(len(gained)), "right") - 1

    # A train that has just stopped on a construction waits there, and loses nothing more.
    stopped_km = railway.runs.km[railway.runs.previous_call(railway.runs.calls.stop)[call]]
    stands = np.where(at_call, km, railway.blocking.course.exit_km[passage - 1]) < stopped_km + SAME_KM
    braking_min, starting_min = (each * ~stands for each in stop_losses_min(railway, call, km))
    before, after = _places(day, visit, own, at_call, start_min)
    # A train that is left on a construction or a station's only track would bar the way to others.
    starts_hop = changes(run) | [not place or (place.station and place.tracks > 1) for place in before]
    return Moves(
        bounds=run_bounds(changes(run)),
        starts_hop=starts_hop,
        start_min=start_min,
        running_min=running_min,
        dwell_min=dwell_min,
        braking_min=braking_min,
        starting_min=starting_min,
        before=before,
        after=after,
        visits=_line_visits(day, plan) + route_visits(day, event_move),
        event_move=event_move,
        event_gain_min=gained - at_start[event_move],
    )


def _starts(day: Day, visit: Ints) -> tuple[Ints, Floats, Flags]:
    """Where the moves with these first visits start: after which call, at which km, and if at the call."""
    blocking, runs = day.railway.blocking, day.railway.runs
    passage = day.passage[day.row[visit]]
    transits = blocking.transits.take(blocking.passes.transit[passage])
    enters = changes(day.transit)[visit]
    km = np.where(enters, runs.km[transits.first], blocking.course.entry_km[passage])
    call = np.clip(runs.call_before(km), transits.first, transits.last - 1)
    return call, km, km < runs.km[call] + SAME_KM


def _places(
    day: Day, visit: Ints, own: Ints, at_call: Flags, start_min: Floats
) -> tuple[list[Place | None], list[Place | None]]:
    """The place before each move, and that at the end of each run.

    Station tracks are held as `capacity.track_groups` counts them.
    """
    railway, stations = day.railway, day.railway.study.settings.stations
    point = railway.runs.calls.point[day.call]
    tracks = day.evidence.station_tracks(railway.network)
    begin_min, end_min = day.planned_min.T.copy()
    first, last = day.call_bounds[:-1], day.call_bounds[1:] - 1
    from_depot = np.minimum(begin_min[first], end_min[first] - stations.depot_min)
    begin_min[first] = np.where(day.formed_by >= 0, end_min[first], from_depot)
    to_depot = np.maximum(end_min[last], begin_min[last] + stations.depot_min)
    end_min[last] = np.where(day.forms >= 0, begin_min[last] + day.turn_min, to_depot)
    cause = point_cause(railway, TRACK_GROUP, point)
    counted = np.isfinite(tracks[point])

    def station(call: int) -> Place:
        span = float(begin_min[call] - stations.enter_min), float(end_min[call] + stations.leave_min)
        return Place(int(point[call]), int(tracks[point[call]]), *span, True, int(cause[call]))

    moves = [move for journey in day.journey.tolist() for hop in day.journeys.hops[journey] for move in hop]
    before: list[Place | None] = [None] * len(moves)
    for number, move in enumerate(moves):
        if move.berths:
            time_min = float(start_min[number])
            room = len(tracks) + move.berths.start
            before[number] = Place(
                room, len(move.berths), time_min, time_min, False, int(day.lane[visit[number]])
            )
    for number in np.flatnonzero(at_call & counted[own] & changes(day.transit)[visit]).tolist():
        before[number] = station(own[number])
    return before, [station(call) if counted[call] else None for call in last.tolist()]


def _line_visits(day: Day, plan: Plan) -> list[Visit]:
    hops = day.journeys.hops
    profiles = [step[2] for of_journey in hops for hop in of_journey for move in hop for step in move.steps]
    columns = (each.tolist() for each in (day.run, day.move, day.lane, day.row, plan.track, day.time_min))
    visits = []
    for run, number, lane, row, track, time_min in zip(*columns, strict=True):
        ways = [Way(each, profiles[row], time_min) for each in profiles[row].tracks]
        visits.append(Visit(run, number, lane, (ways.pop(track), *ways)))
    return visits
