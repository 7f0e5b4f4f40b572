"""A train that stops for a minute does not reverse: where its way says so, a line is missing."""

from collections import defaultdict
from itertools import pairwise, permutations
from math import dist

import numpy as np
import shapely

from netcap.arrays import first_of_each, preceding
from netcap.importers.gtfs.places import REVERSING_MIN
from netcap.importers.inference.lines import Lines, Link, divert, without_loops
from netcap.importers.inference.pairs import StationPairs, Stops

_ROUNDS = 4
_DETOUR = 1.5
# A link that passes this near to a neighbour of one end, or of both, runs through it.
_PAST_ONE, _PAST_BOTH = 1.01, 1.08


# A station, and two pairs of which it is an end.
Turn = tuple[int, int, int]


def brief_calls(stops: Stops) -> list[Turn]:
    """Where trains go on from one pair to another too soon to have reversed."""
    came = preceding(stops.pair, -1)
    inner = (came >= 0) & (stops.pair >= 0) & (came != stops.pair)
    one, other = (extreme(came, stops.pair)[inner] for extreme in (np.minimum, np.maximum))
    # Two pairs that differ share one station.
    first, turn = first_of_each(one * (stops.pair.max() + 1) + other)
    brief = first[2 * np.bincount(turn, stops.dwell_min[inner] < REVERSING_MIN) > np.bincount(turn)]
    return sorted(zip(*(each[brief].tolist() for each in (stops.station[inner], one, other)), strict=True))


def straighten(lines: Lines, pairs: StationPairs, through: list[Turn]) -> None:
    """Join such a station to where the train goes next, and remove the links that are then drawn twice."""
    undrawn = shapely.is_missing(pairs.geometry).tolist()
    for _ in range(_ROUNDS):
        bypassed = {}
        for station, p, q in through:
            one, other = lines.ways[p], lines.ways[q]
            reverses = one[1 if one[0] == station else -2] == other[1 if other[0] == station else -2]
            if reverses and undrawn[p] and undrawn[q]:
                bypassed.update(_join_onward(lines, station, [p, q]))
        if not _remove_bypassed(lines, _doubled(lines) | bypassed, through) and not bypassed:
            break


def _doubled(lines: Lines) -> dict[tuple[int, int], list[int]]:
    doubled = {}
    for point, links in enumerate(lines.links):
        # Most points lie between their two neighbours, on plain line.
        if len(links) == 2 and _lies_between(lines, point, *links):
            continue
        for near, far in permutations(links, 2):
            link, onward = links[far], lines.links[near].get(far)
            if link.km <= links[near].km or link.fast or link.course is not None:
                continue
            detour = lines.straight_km(point, near) + lines.straight_km(near, far)
            if detour <= (_PAST_BOTH if onward else _PAST_ONE) * lines.straight_km(point, far):
                if not onward:
                    rest_km = max(link.km - links[near].km, lines.straight_km(near, far))
                    lines.join(near, far, Link(rest_km))
                doubled[point, far] = [point, near, far]
    return doubled


def _lies_between(lines: Lines, point: int, one: int, other: int) -> bool:
    here, a, b = lines.xyz[point], lines.xyz[one], lines.xyz[other]
    return dist(here, a) < dist(a, b) > dist(here, b)


def _join_onward(lines: Lines, station: int, both: list[int]) -> dict[tuple[int, int], list[int]]:
    """Of the two ways that leave the station together, lead the one that gains most straight to it."""
    ways = [lines.way_from(station, pair) for pair in both]
    common = next((n for n, (x, y) in enumerate(zip(*ways, strict=False)) if x != y), min(map(len, ways)))
    options = [
        (lines.straight_km(station, way[common]) / lines.km(way[: common + 1]), pair, way)
        for pair, way in zip(both, ways, strict=True)
        if len(way) > common
    ]
    _, pair, way = min(options)
    fork, onward = way[common - 1 : common + 1]
    if onward not in lines.links[station]:
        lines.join(station, onward, Link(lines.straight_km(station, onward)))
    straight = without_loops([station, *way[common:]])
    lines.ways[pair] = straight if lines.ways[pair][0] == station else straight[::-1]
    return {(fork, onward): [*way[:common][::-1], onward]}


def _remove_bypassed(lines: Lines, bypassed: dict[tuple[int, int], list[int]], through: list[Turn]) -> bool:
    """A link stays if the detour is long, or would make trains that call at its ends reverse in turn."""
    turns, ends = defaultdict(set), {end for link in bypassed for end in link}
    for station, *both in (turn for turn in through if turn[0] in ends):
        one, other = (lines.way_from(station, pair)[1] for pair in both)
        turns[station, one].add(other)
        turns[station, other].add(one)
    detours = {}
    for (a, b), way in bypassed.items():
        intact = b in lines.links[a] and all(y in lines.links[x] for x, y in pairwise(way))
        reverses = way[1] in turns[a, b] or way[-2] in turns[b, a]
        if intact and not reverses and lines.km(way) <= _DETOUR * lines.links[a][b].km + 1:
            lines.part(a, b)
            detours[a, b] = way
    divert(lines, detours)
    return bool(detours)
