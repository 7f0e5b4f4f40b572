"""A train that does not stop cannot turn sharply back: where its way says so, it takes a chord."""

from collections import defaultdict
from itertools import combinations

from netcap.importers.inference.lines import Lines, Link, divert, without_loops
from netcap.importers.inference.zigzags import Turn

# In a sharper corner the two legs are one line, with a station out of place.
_SHARPEST_DEGREES, _SHARP_DEGREES = 15, 50
# Nearer to a point than this, the direction of a neighbour says little.
_SHORTEST_LEG_KM = 1.0


def add_chords(lines: Lines, through: list[Turn]) -> None:
    """The chord leads from the nearer neighbour to the other, or to a junction on the way there."""
    corners = _sharp_corners(lines)
    for station, *both in (turn for turn in through if turn[0] in corners):
        # Trains that call briefly take this corner too, so the line itself curves.
        corners[station].pop(frozenset(lines.way_from(station, pair)[1] for pair in both), None)
    for pair, way in lines.ways_through(set(corners)):
        for before, point, after in zip(way, way[1:], way[2:], strict=False):
            if point in corners and frozenset((before, after)) in corners[point]:
                corners[point][frozenset((before, after))].append(pair)

    detours: dict[tuple[int, int], list[int]] = {}
    for point, turns in corners.items():
        for ends, pairs in turns.items():
            if pairs and ends <= lines.links[point].keys():
                near, far = sorted(sorted(ends), key=lambda end: lines.straight_km(point, end))
                junction = _junction(lines, point, near, far)
                if junction != far:
                    detours[point, far] = [point, junction, far]
                if junction not in lines.links[near]:
                    lines.join(near, junction, Link(lines.straight_km(near, junction)))
                for pair in pairs:
                    lines.ways[pair] = without_loops(_cut(lines.ways[pair], point, ends, junction))
    divert(lines, detours)


def _sharp_corners(lines: Lines) -> dict[int, dict[frozenset[int], list[int]]]:
    """At each point where lines branch, the pairs of neighbours that lie on the same side."""
    corners: dict[int, dict[frozenset[int], list[int]]] = defaultdict(dict)
    for point, links in enumerate(lines.links):
        if len(links) < 3:
            continue
        legs = [(end, lines.straight_km(point, end)) for end, link in links.items() if link.course is None]
        for (one, a), (other, b) in combinations(legs, 2):
            angle = lines.angle(point, one, other)
            if min(a, b) >= _SHORTEST_LEG_KM and _SHARPEST_DEGREES < angle < _SHARP_DEGREES:
                corners[point][frozenset((one, other))] = []
    return dict(corners)


def _junction(lines: Lines, point: int, near: int, far: int) -> int:
    """A new point that parts the long leg, so that the chord does not draw that line a second time."""
    share = 2 * lines.straight_km(point, near) / lines.straight_km(point, far)
    return far if share > 0.6 else lines.add_junction(point, far, share)


def _cut(way: list[int], point: int, ends: frozenset[int], junction: int) -> list[int]:
    """The way with the junction in place of the corner, unless another chord has already led it past."""
    at = way.index(point) if point in way else 0
    return [*way[:at], junction, *way[at + 1 :]] if at and {way[at - 1], way[at + 1]} == ends else way
