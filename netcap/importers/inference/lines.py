"""Lay the fewest lines on which every train finds a way of about its length.

Pairs of successive calls are taken from the shortest up. A pair needs no new line if those laid so far join
it within 1.4 times the straight line, 1.3 times the feed's distance, or 1.1 times a shape; on a winding line
2.5 times, if the train has the time. Otherwise only the missing piece is laid.
"""

from dataclasses import dataclass, field
from heapq import heappop, heappush
from itertools import compress, pairwise
from math import acos, degrees, dist, inf
from operator import not_

import numpy as np
import shapely

from netcap.arrays import Floats
from netcap.geodesy import in_space_km, km_per_degree
from netcap.importers.inference.pairs import SHORTEST_KM, StationPairs

# How much longer a way may be than the straight line, than the feed's distance, and than a real shape.
_DETOUR, _MEASURED_DETOUR, _DRAWN_DETOUR = 1.4, 1.3, 1.1
# A way that winds through mountains is longer still, which the running time then shows.
_WINDING_DETOUR, _WINDING_LINKS = 2.5, 4
# An express needs at least this share of the stopping trains' running time.
_EXPRESS_SHARE = 0.62
_CONVENTIONAL_KM_PER_MIN = 180 / 60
_FAST_KM_PER_MIN = 115 / 60
# A longer line with no station on it is believed only if no train could be so fast on the other way.
_LONG_KM, _HIGH_SPEED_KM_PER_MIN = 120, 260 / 60
# A kilometre of detour weighs as much as this many kilometres of line that would be drawn twice.
_DETOUR_WEIGHT = 4.0
# A train whose shape stays further than this from a station does not pass through it.
ON_SHAPE_KM = 0.15
_ENDS_TRIED = 30


@dataclass(frozen=True)
class Link:
    """A segment. Its `course` runs from the lower to the higher point."""

    km: float
    measured: bool = False
    minutes: float = float("nan")
    course: shapely.LineString | None = None

    @property
    def fast(self) -> bool:
        """Whether this may be a high-speed line beside an old one. A feed's own distances settle that."""
        return not self.measured and self.km > _FAST_KM_PER_MIN * (self.minutes + 1)


@dataclass
class Lines:
    """A network while it is laid. `ways[p]` are the points from `a` to `b` of pair p."""

    places: list[tuple[float, float]] = field(default_factory=list)
    xyz: list[tuple[float, float, float]] = field(default_factory=list)
    links: list[dict[int, Link]] = field(default_factory=list)
    ways: list[list[int]] = field(default_factory=list)

    def add_points(self, lon: Floats, lat: Floats) -> None:
        self.places += zip(lon.tolist(), lat.tolist(), strict=True)
        self.xyz += zip(*in_space_km(lon, lat).tolist(), strict=True)
        self.links += [{} for _ in lon]

    def join(self, a: int, b: int, link: Link) -> None:
        self.links[a][b] = self.links[b][a] = link

    def part(self, a: int, b: int) -> None:
        del self.links[a][b], self.links[b][a]

    def add_junction(self, a: int, b: int, share: float) -> int:
        """Part a straight link at a new point, this share of the way from a to b."""
        start, end = np.array([self.places[a], self.places[b]])
        self.add_points(*np.round([start + share * (end - start)], 6).T)
        junction, link = len(self.places) - 1, self.links[a][b]
        self.part(a, b)
        for side, part in ((a, share), (b, 1 - share)):
            self.join(side, junction, Link(link.km * part, link.measured, link.minutes * part))
        return junction

    def angle(self, point: int, one: int, other: int) -> float:
        """The degrees between the straight lines to two other points: 180 if `point` lies between them."""
        a, b = self.straight_km(point, one), self.straight_km(point, other)
        cosine = (a**2 + b**2 - dist(self.xyz[one], self.xyz[other]) ** 2) / (2 * a * b)
        return degrees(acos(max(min(cosine, 1), -1)))

    def lies_on(self, point: int, course: shapely.LineString) -> bool:
        """Whether a shape passes a point, or the place beside it where the point's own shapes end."""
        places, scale = [self.places[point]], km_per_degree(self.places[point][1])
        for other, link in self.links[point].items():
            if link.course is not None:
                x, y = link.course.coords[0 if point < other else -1]
                places.append((x, y))
        flat = shapely.LineString(shapely.get_coordinates(course) * scale)
        return bool(shapely.distance(shapely.points(places * scale), flat).min() < ON_SHAPE_KM)

    def way_from(self, station: int, pair: int) -> list[int]:
        way = self.ways[pair]
        return way if way[0] == station else way[::-1]

    def ways_through(self, points: set[int]) -> list[tuple[int, list[int]]]:
        """The pairs whose ways have any of these points, each with its way."""
        return list(compress(enumerate(self.ways), map(not_, map(points.isdisjoint, self.ways))))

    def straight_km(self, a: int, b: int) -> float:
        return max(dist(self.xyz[a], self.xyz[b]), SHORTEST_KM)

    def km(self, way: list[int]) -> float:
        return sum([self.links[a][b].km for a, b in pairwise(way)])

    def minutes(self, way: list[int]) -> float:
        return sum([self.links[a][b].minutes for a, b in pairwise(way)])

    def reach(
        self,
        start: int,
        goal: int,
        most_km: float,
        quickest: bool = False,
        course: shapely.LineString | None = None,
    ) -> tuple[dict[int, float], dict[int, int]]:
        """The distance to, and the point before, each point that leaves `goal` within reach (A*).

        With a `course`, only the points that lie on it are reached.
        """
        xyz, links, target = self.xyz, self.links, self.xyz[goal]
        km, cost, before, queue = {start: 0.0}, {start: 0.0}, {start: start}, [(0.0, 0.0, start)]
        while queue:
            _, so_far, point = heappop(queue)
            if point == goal:
                break
            if so_far > cost[point]:
                continue
            came_from, km_so_far = before[point], km[point]
            for other, link in links[point].items():
                if other == came_from:
                    continue
                further = so_far + (link.minutes if quickest else link.km)
                if further < cost.get(other, inf):
                    least_km = km_so_far + link.km + dist(xyz[other], target)
                    if least_km <= most_km and (
                        course is None or other == goal or self.lies_on(other, course)
                    ):
                        km[other], cost[other], before[other] = km_so_far + link.km, further, point
                        heappush(queue, (further if quickest else least_km, further, other))
        return km, before


def lay_lines(pairs: StationPairs, lon: Floats, lat: Floats) -> Lines:
    """Take the pairs from the shortest up, and add only the piece of line that each still lacks."""
    lines = Lines(ways=[[] for _ in range(len(pairs))])
    lines.add_points(lon, lat)
    values = (each.tolist() for each in (pairs.km, pairs.measured, pairs.minutes, pairs.geometry))
    wanted = [Link(*row) for row in zip(*values, strict=True)]
    a, b = pairs.a.tolist(), pairs.b.tolist()
    for pair in np.argsort(pairs.turn, kind="stable").tolist():
        lines.ways[pair] = _way(lines, a[pair], b[pair], wanted[pair])
    return lines


def _longest_km(km: float, wanted: Link) -> float:
    if wanted.course is not None:
        return _DRAWN_DETOUR * km + 0.3
    return _MEASURED_DETOUR * km + 3 if wanted.measured else _DETOUR * km


def way_along(lines: Lines, a: int, b: int, wanted: Link) -> list[int]:
    """Find a way of about the wanted length, for which its trains have the time; or else an empty one."""
    most_km = _longest_km(max(wanted.km, lines.straight_km(a, b)), wanted)
    before = lines.reach(a, b, most_km, course=wanted.course)[1]
    way = _back_to_start(before, b)[::-1] if b in before else []
    return [] if wanted.minutes < _EXPRESS_SHARE * lines.minutes(way) else way


def _way(lines: Lines, a: int, b: int, wanted: Link) -> list[int]:
    km = max(wanted.km, lines.straight_km(a, b))
    most_km = _longest_km(km, wanted)
    widest_km = max(most_km, _WINDING_DETOUR * km) if wanted.course is None else most_km
    from_a, before = lines.reach(a, b, widest_km, course=wanted.course)
    if b in before:
        way = _back_to_start(before, b)[::-1]
        if not wanted.measured and wanted.minutes < lines.minutes(way) and from_a[b] <= most_km:
            other = lines.reach(a, b, most_km, quickest=True)[1]
            way = _back_to_start(other, b)[::-1] if b in other else way
        too_quick, way_km = wanted.minutes < _EXPRESS_SHARE * lines.minutes(way), lines.km(way)
        # The further round a way goes, the lower the speed at which it is no longer believed.
        limit = _HIGH_SPEED_KM_PER_MIN if km > _LONG_KM else _CONVENTIONAL_KM_PER_MIN
        if too_quick and wanted.fast and way_km / (wanted.minutes + 1) * way_km / km > limit:
            lines.join(a, b, wanted)
            return [a, b]
        if way_km <= most_km or (len(way) > _WINDING_LINKS and not too_quick):
            return way
    from_b, after = lines.reach(b, a, most_km, course=wanted.course)
    u, v = _gap(lines, from_a, from_b, wanted)
    if v not in lines.links[u]:
        laid_km = from_a[u] + from_b[v]
        lines.join(u, v, _rest(lines, u, v, wanted, laid_km) if laid_km else wanted)
    return without_loops(_back_to_start(before, u)[::-1] + _back_to_start(after, v))


def _gap(lines: Lines, from_a: dict[int, float], from_b: dict[int, float], wanted: Link) -> tuple[int, int]:
    """Where to leave the lines that lead from one end, and where to join those that lead to the other."""
    a, b = next(iter(from_a)), next(iter(from_b))
    if len(from_a) == len(from_b) == 1:
        return a, b
    direct = lines.straight_km(a, b)

    def cost(u: int, v: int) -> float:
        gap = lines.straight_km(u, v)
        return gap + _DETOUR_WEIGHT * max(from_a[u] + gap + from_b[v] - max(wanted.km, direct), 0)

    def best(costs: dict[int, float]) -> list[int]:
        useful = [point for point in costs if costs[point] < direct]
        return sorted(useful, key=costs.__getitem__)[:_ENDS_TRIED]

    starts = [a, *best({u: cost(u, b) for u in from_a if u != b})]
    ends = [b, *best({v: cost(a, v) for v in from_b if v != a})]
    return min(((u, v) for u in starts for v in ends if u != v), key=lambda gap: cost(*gap))


def _rest(lines: Lines, u: int, v: int, wanted: Link, laid_km: float) -> Link:
    """What is left of a pair between u and v, once the lines that it shares are taken off."""
    from shapely.ops import substring

    straight = lines.straight_km(u, v)
    km = min(max(wanted.km - laid_km, straight), 1.5 * straight) if wanted.measured else straight
    course = None
    if wanted.course is not None:
        ends = (wanted.course.project(shapely.Point(lines.places[end])) for end in sorted((u, v)))
        course = piece if (piece := substring(wanted.course, *ends)).length else None
    return Link(km, course is not None, wanted.minutes * km / (km + laid_km), course)


def _back_to_start(before: dict[int, int], point: int) -> list[int]:
    way = [point]
    while before[way[-1]] != way[-1]:
        way.append(before[way[-1]])
    return way


def without_loops(way: list[int]) -> list[int]:
    last = {point: position for position, point in enumerate(way)}
    if len(last) == len(way):
        return way
    direct, position = [], 0
    while position < len(way):
        direct.append(way[position])
        position = last[way[position]] + 1
    return direct


def divert(lines: Lines, detours: dict[tuple[int, int], list[int]]) -> None:
    """Send the ways that used a removed link along its detour, which may itself have been diverted since."""
    if not detours:
        return
    detours = detours | {(b, a): way[::-1] for (a, b), way in detours.items()}
    touched = {min(ends) for ends in detours}

    def steps(a: int, b: int) -> list[int]:
        if b in lines.links[a]:
            return [b]
        return [point for step in pairwise(detours[a, b]) for point in steps(*step)]

    for pair, way in lines.ways_through(touched):
        if not detours.keys().isdisjoint(pairwise(way)):
            lines.ways[pair] = without_loops([way[0], *(p for step in pairwise(way) for p in steps(*step))])
