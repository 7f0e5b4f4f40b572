"""The day's trains at route nodes: the routes that each can take, and the one that is planned for it."""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

import numpy as np

from netcap.arrays import Ints, changes, group_bounds, run_bounds, spread
from netcap.capacity.route_nodes.moves import moves_and_routes
from netcap.capacity.route_nodes.passages import INWARD, OUTWARD, WHOLE, Passages, time_passages
from netcap.capacity.route_nodes.throats import lay_out_with_elements
from netcap.network.layouts import Layouts
from netcap.network.legs import leg_bearings
from netcap.simulation.delays.day import Day
from netcap.simulation.delays.outcome import ROUTE_NODE, point_cause
from netcap.simulation.engine.diagram import SAME_MIN
from netcap.simulation.engine.journeys import Profile, profiles_of
from netcap.simulation.engine.timed import Visit, Way

# To find a route for a train, so many trains before it may be given others, in so many tries.
_REROUTED = 16
_TRIES = 3000


def route_visits(day: Day, event_move: Ints) -> list[Visit]:
    """The visits of the day's trains to route nodes, each with the routes that it can take.

    Each node is one track of the diagram, on which routes that do not conflict need no headway. Where a train
    can wait, its way in belongs to one move and its way out to the next.
    """
    railway, track = day.railway, day.railway.network.track
    moves, routes = moves_and_routes(railway)
    if not len(moves):
        return []
    side = railway.study.settings.operation.driving_side
    layouts = lay_out_with_elements(track, routes, leg_bearings(track), side)
    movement, route = spread(moves.route, moves.choices)
    passages = time_passages(railway, replace(moves.take(movement), route=route), movement, routes)
    bounds = group_bounds(moves.call[passages.path], len(railway.runs.calls))
    call, row = spread(bounds[day.call], np.diff(bounds)[day.call])
    if not len(call):
        return []
    comes, goes = ((leg >= 0)[passages.path[row]] for leg in (moves.origin, moves.target))
    waits = (event_move[2 * call] != event_move[2 * call + 1]) | railway.runs.calls.stop[day.call[call]]
    halved = (passages.part[row] == WHOLE) & comes & goes & waits
    own, part = spread(np.where(halved, INWARD, passages.part[row]), 1 + halved)
    passages = replace(passages.take(row[own]), part=part)
    event = 2 * call[own] + ((part == OUTWARD) | ~comes[own])
    order = np.argsort(event, kind="stable")
    passages, event = passages.take(order), event[order]
    first_track = int(day.journeys.headways.tracks.sum())
    profiles = _profiles(passages, layouts.with_flyovers(track.points.flyover), first_track)
    run = day.call_run[event // 2]
    times_min = (day.start_min[run] + passages.begin_min).tolist()
    ways = [
        Way(each.tracks.start, each, time_min) for each, time_min in zip(profiles, times_min, strict=True)
    ]
    cause = point_cause(railway, ROUTE_NODE, routes.point[passages.route])
    runs, numbers, causes = run.tolist(), event_move[event].tolist(), cause.tolist()
    spans = pairwise(run_bounds(changes(event)).tolist())
    return _with_planned_routes([Visit(runs[a], numbers[a], causes[a], tuple(ways[a:b])) for a, b in spans])


def _profiles(passages: Passages, layouts: Layouts, first_track: int) -> list[Profile]:
    """The profile of each passage. Those that hold the same part of a route equally long share one."""
    point = layouts.routes.point[passages.route]
    keys = np.column_stack([point, passages.route, passages.part, passages.held_min.round(6)])
    _, model, kind = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    headway = passages.headway(layouts)
    nodes = list(pairwise(run_bounds(changes(point[model]))))
    matrices = [headway(model[a:b, None], model[None, a:b]) for a, b in nodes]
    of_nodes = profiles_of(matrices, np.ones(len(nodes), np.int64), first_track)
    every = [profile for of_node in of_nodes for profile in of_node]
    return [every[each] for each in kind.tolist()]


def _with_planned_routes(visits: list[Visit]) -> list[Visit]:
    """Put that route of each train first with which the timetable has no conflict, where one is found."""
    at_node = defaultdict(list)
    for visit in visits:
        at_node[visit.element].append(visit)
    planned = []
    for own in at_node.values():
        if any(len(visit.ways) > 1 for visit in own):
            own.sort(key=lambda visit: visit.ways[0].time_min)
            for number, way in enumerate(_RouteSearch(own).routes()):
                ways = (way, *(other for other in own[number].ways if other is not way))
                own[number] = own[number]._replace(ways=ways)
        planned += own
    return planned


class _RouteSearch:
    """Gives one node's trains their routes in order of time, and goes back a little where one finds none."""

    def __init__(self, visits: list[Visit]) -> None:
        self._visits = visits
        self._tries = 0
        self._reach_min = max(way.profile.most_ahead_min for visit in visits for way in visit.ways)
        self._chosen: list[Way] = []

    def routes(self) -> list[Way]:
        settled = 0
        for number, visit in enumerate(self._visits):
            for first in (number, max(settled, number - _REROUTED)):
                self._tries = _TRIES
                before = self._chosen[first:]
                del self._chosen[first:]
                if self._extend(number + 1):
                    break
                self._chosen += before
            else:
                self._chosen.append(visit.ways[0])
                settled = number + 1
        return self._chosen

    def _extend(self, stop: int) -> bool:
        if len(self._chosen) == stop:
            return True
        visit = self._visits[len(self._chosen)]
        for way in visit.ways:
            self._tries -= 1
            if self._tries >= 0 and self._is_free(visit.run, way):
                self._chosen.append(way)
                if self._extend(stop):
                    return True
                self._chosen.pop()
        return False

    def _is_free(self, run: int, way: Way) -> bool:
        for number in reversed(range(len(self._chosen))):
            _, theirs, time_min = self._chosen[number]
            gap_min = way.time_min - time_min
            if gap_min >= self._reach_min:
                break
            ahead_min, behind_min = way.profile.ahead[theirs.number], way.profile.behind[theirs.number]
            if SAME_MIN - ahead_min < gap_min < behind_min - SAME_MIN and self._visits[number].run != run:
                return False
        return True
