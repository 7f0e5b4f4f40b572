"""The ways between two places, with the timed trains that come near them and what each train holds."""

from dataclasses import dataclass, replace

import numpy as np

from netcap.arrays import Flags, Ints, changes, following, spread
from netcap.capacity.sections.occupancy import with_odd_tracks
from netcap.errors import InputError
from netcap.network.graph import build_network
from netcap.network.routing import components
from netcap.network.track import Track, lay_track
from netcap.network.waiting_points import Spot, construction_ends, with_halts
from netcap.study.model import Study, examples
from netcap.timetabling.claims import Claims
from netcap.timetabling.extra_paths.sensible_ways import sensible_ways
from netcap.timetabling.posing import rooms_of, timed_near
from netcap.timetabling.problem import Room
from netcap.timetabling.ways import vary_stops
from netcap.trains.railway import Railway, route_trains, run_railway
from netcap.trains.stock import Stock, rolling_stock
from netcap.trains.traffic import Calls, Traffic, Trains, pieces_of, turns

# A stop changes a train's running and blocking times for no further than this, before it and after it.
SETTLED_KM = 15.0
# No service of a study has this id, since ids are stripped.
_EXTRA = " extra"


@dataclass(frozen=True)
class Request:
    """Trains of one type between the points with these ids, with planned `stops` or at `all_stations`.

    They leave within `hours_min`, and lose at most `longest_wait_min`.
    """

    origin: str
    destination: str
    train_type: str
    stops: frozenset[str]
    all_stations: bool
    hours_min: tuple[float, float]
    longest_wait_min: float


@dataclass(frozen=True, eq=False)
class Corridor:
    """The ways that a request may take, and what the added and the timed trains hold on them.

    The first paths of `claims` are the `ways`, and the others those of the `standing` trains. `today` has
    those trains alone. `reversals` are the points at which a way turns sharply.
    """

    request: Request
    today: Railway
    ways: list[Ints]
    claims: Claims
    standing: Trains
    rooms: list[Room]
    spots: dict[str, Spot]
    reversals: Ints


def find_ways(
    study: Study, track: Track, traffic: Traffic, request: Request
) -> tuple[list[Ints], list[Ints]]:
    """The sensible ways that pass all the stops, and the points at which each turns sharply."""
    origin, destination = track.locate([request.origin, request.destination]).tolist()
    speed_kmh = traffic.stock.speed_kmh[_kind(traffic.stock, request)]
    ways, reversals = sensible_ways(study, track, (origin, destination), speed_kmh, traffic.calls)
    passed = {request.origin, *track.points.id[track.head[np.concatenate(ways)]]}
    if missed := sorted(request.stops - passed):
        names = examples(track.points.name[track.locate(missed)])
        raise InputError(
            f"no sensible way passes {names}. Leave that stop out, or ask for each part in turn."
        )
    return ways, reversals


def lay_corridor(study: Study, request: Request) -> Corridor:
    """Find the ways of a request, the timed trains near them, and what each train holds there.

    Services that the study still has count towards the loads of `today`, but hold no times.
    """
    track = lay_track(study)
    spots = construction_ends(build_network(study, track, track.tail[:0]))
    study = with_halts(study, spots)
    track = lay_track(study)
    timed = route_trains(study, track, rolling_stock(study), None)
    ways, reversals = find_ways(study, track, timed, request)
    extra = _on_ways(track, timed.stock, ways, request, reversals)
    traffic = extra.and_also(_pieces_in(timed, _surroundings(track, extra.calls.point)))
    turning = np.concatenate([each.calls.point[each.turning] for each in (timed, traffic)])
    railway = with_odd_tracks(run_railway(study, None, track, traffic, turning))

    traffic = extra.and_also(timed_near(railway, extra))
    variants = vary_stops(railway, traffic, len(ways), spots, SETTLED_KM)
    return Corridor(
        request,
        replace(railway, traffic=_without_extra(railway.traffic)),
        ways,
        Claims(variants),
        traffic.trains.take(traffic.trains.timed),
        rooms_of(railway, variants, len(ways)),
        {spot.id: spot for spot in spots},
        np.unique(np.concatenate(reversals)),
    )


def _without_extra(traffic: Traffic) -> Traffic:
    others = traffic.trains.path[traffic.trains.service != _EXTRA]
    return traffic.only(np.isin(np.arange(len(traffic.path_type)), others))


def _kind(stock: Stock, request: Request) -> int:
    return int(stock.id.tolist().index(request.train_type))


def _on_ways(
    track: Track, stock: Stock, ways: list[Ints], request: Request, reversals: list[Ints]
) -> Traffic:
    """A path for each way, with a service so thin that it loads nothing."""
    arc = np.concatenate([np.append(way, -1) for way in ways])
    path: Ints = np.cumsum(arc < 0) - (arc < 0)
    point = np.where(arc < 0, track.head[np.roll(arc, 1)], track.tail[arc])
    stop = turns(arc) | np.isin(point, track.locate(request.stops))
    for number, points in enumerate(reversals):
        stop |= (path == number) & np.isin(point, points)
    stop |= request.all_stations & (track.points.kind[point] != "junction") & track.points.platform[point]
    start = np.where(changes(path), 0.0, np.nan)
    name, nothing = np.full(len(ways), _EXTRA, object), np.full(len(ways), np.nan)
    trains = Trains(
        name=name,
        service=name,
        block=np.full(len(ways), "", object),
        path=np.arange(len(ways)),
        start_min=nothing,
        every_min=nothing,
        per_hour=np.full(len(ways), 0.05),
        first_min=nothing,
        last_min=nothing,
        peak_only=np.ones(len(ways), bool),
    )
    calls = Calls(path, point, arc, stop, start, start.copy())
    return Traffic(stock, np.full(len(ways), _kind(stock, request)), calls, trains)


def _surroundings(track: Track, points: Ints) -> Flags:
    """Flag these points, and the lines from them out to the next nodes, since trains keep order there."""
    a, b = track.segments.a, track.segments.b
    node = track.points.kind == "node"
    inner = ~node[a] & ~node[b]
    piece = components(a[inner], b[inner], len(node))
    near = np.isin(piece, piece[points])
    between = near & ~node
    near[a[between[b]]] = near[b[between[a]]] = True
    return near


def _pieces_in(traffic: Traffic, near: Flags) -> Traffic:
    """Cut trains to their runs through these points, from the timed stop before them to the one after."""
    calls = traffic.calls
    inside = near[calls.point]
    run = np.cumsum((calls.stop & ~np.isnan(calls.arrival_min) & ~inside) | changes(calls.path)) - 1
    goes_on = (np.bincount(run, inside) > 0)[run] & (calls.arc >= 0)
    first, last, train, piece = pieces_of(traffic, goes_on, np.arange(len(traffic.trains)))
    path, row = spread(first, last + 1 - first)
    some = calls.take(row)
    leaves_min = calls.departure_min[first]
    trains = traffic.trains.take(train)
    some = replace(
        some,
        path=path,
        arc=np.where(following(path, -1) == path, some.arc, -1),
        arrival_min=some.arrival_min - leaves_min[path],
        departure_min=some.departure_min - leaves_min[path],
    )
    trains = replace(trains, path=piece, start_min=trains.start_min + leaves_min[piece])
    return Traffic(traffic.stock, traffic.path_type[calls.path[first]], some, trains)
