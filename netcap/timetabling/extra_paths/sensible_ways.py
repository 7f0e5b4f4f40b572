"""The ways between two points that a planner would consider.

Of more than 8 ways, widely differing ones count. None turns by over 135° at a junction where no train does,
unless all do. A train stops to make such a turn, unless one of today's makes it without a stop.
"""

from collections.abc import Iterator
from itertools import islice, pairwise, takewhile

import networkx as nx
import numpy as np

from netcap.arrays import Flags, Ints
from netcap.errors import InputError
from netcap.network.directions import opposite, segment_of
from netcap.network.given_routes import given_routes
from netcap.network.legs import NO_LEG, first_twins, leg_bearings
from netcap.network.track import Track
from netcap.study.model import Study
from netcap.trains.services import no_connection
from netcap.trains.traffic import Calls

MOST_WAYS = 8
LONGEST = 2.0
"""A sensible way takes at most this many times as long as the quickest."""
# Between legs that are closer than this, a train would have to reverse.
_SHARPEST_DEGREES = 45
# Where there are too many ways to try, a line that one has taken counts this many times as long for the next.
_PENALTY = 3.0


def sensible_ways(
    study: Study, track: Track, ends: tuple[int, int], speed_kmh: float, calls: Calls
) -> tuple[list[Ints], list[Ints]]:
    """Give the arcs of each way from the quickest, and the points at which each reverses.

    The `calls` are those of today's trains. A turn that one of them makes is known to exist.
    """
    hours = track.segments.length_km / np.minimum(track.segments.speed_kmh, speed_kmh)
    graph: nx.DiGraph[int] = nx.DiGraph()
    graph.add_nodes_from(ends)
    # Of segments with the same ends, a timetable's trains take the quickest.
    fastest = np.argsort(np.repeat(track.segments.length_km / track.segments.speed_kmh, 2), kind="stable")
    for arc in fastest[::-1].tolist():
        graph.add_edge(int(track.tail[arc]), int(track.head[arc]), arc=arc, hours=hours[segment_of(arc)])
    if not nx.has_path(graph, *ends):
        raise InputError(no_connection(track, *ends))
    ways = [np.array([graph.edges[step]["arc"] for step in pairwise(way)]) for way in _ways(graph, *ends)]
    ways = _with_routes(study, track, ways)
    untried, reversals = _sharp_turns(track, ways, calls)
    kept = [number for number, turns in enumerate(untried) if not len(turns)] or [0]
    return [ways[number] for number in kept], [reversals[number] for number in kept]


def _ways(graph: "nx.DiGraph[int]", origin: int, destination: int) -> list[list[int]]:
    """Every way that is not too long or, if those are too many, some that differ widely."""
    out, back = (
        nx.single_source_dijkstra_path_length(graph, end, weight="hours") for end in (origin, destination)
    )
    longest = LONGEST * out[destination] * (1 + 1e-9)
    near = graph.subgraph(point for point in out if out[point] + back[point] <= longest).copy()

    def sensible(way: list[int]) -> bool:
        return bool(nx.path_weight(graph, way, "hours") <= longest)

    def diverse() -> Iterator[tuple[int, ...]]:
        for _ in range(2 * MOST_WAYS):
            yield (way := tuple(nx.shortest_path(near, origin, destination, "hours")))
            for step in pairwise(way):
                near.edges[step]["hours"] *= _PENALTY

    every = takewhile(sensible, nx.shortest_simple_paths(near, origin, destination, "hours"))
    ways = list(islice(every, MOST_WAYS + 1))
    if len(ways) > MOST_WAYS:
        ways = list(filter(sensible, map(list, dict.fromkeys(diverse()))))[:MOST_WAYS]
    return sorted(ways, key=lambda way: (round(nx.path_weight(graph, way, "hours"), 9), way))


def _with_routes(study: Study, track: Track, ways: list[Ints]) -> list[Ints]:
    """Keep the ways that find a route at every point that has routes of its own."""
    given, twin = given_routes(study, track), first_twins(track)
    moves = set(zip(given.origin.tolist(), given.target.tolist(), strict=True))

    def lacking(way: Ints) -> Iterator[int]:
        for origin, target in zip(twin[opposite(way[:-1])].tolist(), twin[way[1:]].tolist(), strict=True):
            through = (origin, target) in moves or {(origin, NO_LEG), (NO_LEG, target)} <= moves
            if track.tail[target] in given.point and not through:
                yield int(track.tail[target])

    open_ways = [way for way in ways if not list(lacking(way))]
    if not open_ways:
        point = track.points.id[next(lacking(ways[0]))]
        raise InputError(f'"{point}" has no route for a train on this way. Add one to the table "routes".')
    return open_ways


def _sharp_turns(track: Track, ways: list[Ints], calls: Calls) -> tuple[list[Ints], list[Ints]]:
    """Each way's points with a sharp turn that no train makes, and with one that none makes in motion."""
    bearing = leg_bearings(track)
    count = len(track.tail)

    def turns_of(rows: Flags) -> Ints:
        before, after = calls.arc[:-1][rows], calls.arc[1:][rows]
        return np.append(before * count + after, opposite(after) * count + opposite(before))

    goes_on = (calls.arc[:-1] >= 0) & (calls.arc[1:] >= 0)
    made, made_in_motion = turns_of(goes_on), turns_of(goes_on & ~calls.stop[1:])
    untried, reversals = [], []
    for way in ways:
        point, turn = track.tail[way[1:]], way[:-1] * count + way[1:]
        angle = abs((bearing[way[1:]] - bearing[opposite(way[:-1])] + 180) % 360 - 180)
        branches = track.legs[point] > 2
        sharp = (angle < _SHARPEST_DEGREES) & (branches | (track.points.kind[point] == "node"))
        untried.append(point[sharp & branches & ~np.isin(turn, made)])
        reversals.append(point[sharp & ~np.isin(turn, made_in_motion)])
    return untried, reversals
