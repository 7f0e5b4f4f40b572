"""In a city, lines run close to the stations of other lines without joining them."""

from collections import defaultdict

import numpy as np

from netcap.importers.inference.lines import Lines, Link, without_loops
from netcap.importers.inference.pairs import StationPairs
from netcap.importers.inference.zigzags import Turn

_BUSY_TRAINS, _OWN_LINE_TRAINS = 40, 20
_CLOSE_KM, _LONGEST_KM = 2.0, 5.0
_CORNER_DEGREES = 120
_ROUNDS = 3


def part_lines(lines: Lines, pairs: StationPairs, through: list[Turn]) -> list[int]:
    """Lead busy flows past the stations of other lines, and return those stations.

    A station is on another line if many trains run through it with a call, and none of them uses the short
    link by which the flow would come, or takes the corner that it would. The flow then has its own line from
    the point before that station to the one after it.
    """
    size = len(lines.places)
    runs = np.bincount(pairs.a, pairs.trains, size) + np.bincount(pairs.b, pairs.trains, size)
    busy = set(np.flatnonzero(runs >= 2 * _BUSY_TRAINS).tolist())
    passed = set()
    for _ in range(_ROUNDS):
        changed = set()
        for (start, station, end), flow in _foreign_flows(lines, pairs, busy, through).items():
            if pairs.trains[flow].sum() < _OWN_LINE_TRAINS or lines.straight_km(start, end) > _LONGEST_KM:
                continue
            for pair in flow:
                way = lines.ways[pair]
                at = way.index(station) if station in way else 0
                if at and {way[at - 1], way[at + 1]} == {start, end}:
                    if end not in lines.links[start]:
                        lines.join(start, end, Link(lines.straight_km(start, end)))
                    lines.ways[pair] = without_loops(way[:at] + way[at + 1 :])
                    changed.add(station)
        if not changed:
            break
        passed |= changed
    return sorted(passed)


def _foreign_flows(
    lines: Lines, pairs: StationPairs, busy: set[int], through: list[Turn]
) -> dict[tuple[int, int, int], list[int]]:
    """List the pairs that pass a station of another line, by the point before, the station and the next."""
    legs, turns = defaultdict(set), defaultdict(set)
    for _, way in lines.ways_through(busy):
        legs[way[0]].add(way[1])
        legs[way[-1]].add(way[-2])
    branching = {station for station in busy if len(lines.links[station]) > 2}
    for station, *both in through:
        if station in branching:
            turns[station].add(frozenset(lines.way_from(station, pair)[1] for pair in both))
    flows = defaultdict(list)
    stations = set(turns)
    for pair, way in lines.ways_through(stations):
        if pairs.geometry[pair] is None:
            for station in sorted(stations.intersection(way[1:-1])):
                at = way.index(station)
                one, other = sorted((way[at - 1], way[at + 1]))
                flows[one, station, other].append(pair)

    def is_foreign(one: int, station: int, other: int) -> bool:
        if any(lines.straight_km(station, end) <= _CLOSE_KM for end in {one, other} - legs[station]):
            return True
        return {one, other} not in turns[station] and lines.angle(station, one, other) < _CORNER_DEGREES

    return {points: flow for points, flow in flows.items() if is_foreign(*points)}
