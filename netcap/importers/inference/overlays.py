"""A few trains with stations of their own lay no line beside another: their stations are put on it."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise, product
from math import hypot

import numpy as np

from netcap.importers.inference.lines import Lines, Link, divert, way_along
from netcap.importers.inference.pairs import StationPairs
from netcap.importers.inference.shapes import put_on_course

_FEW_TRAINS, _LONG_KM = 6, 15.0
# A line may grow by this share when it is led through a station. The end of a busy or short line must lie
# right on it.
_BENT_SHARE, _ON_LINE_KM = 0.2, 0.1
# Each end may add this share of the line that is saved, as a bend or as a spur.
_ADDED_SHARE = 0.15


@dataclass(frozen=True)
class _Attachment:
    """A station stays as it is, gets a spur to one point, or is put between two."""

    added_km: float
    points: tuple[int, ...] = ()


def merge_overlays(lines: Lines, pairs: StationPairs) -> list[tuple[int, int]]:
    """Remove the links that other lines can stand for, from the longest down, and return their ends."""
    trains: dict[tuple[int, int], int] = defaultdict(int)
    for way, count in zip(lines.ways, pairs.trains.tolist(), strict=True):
        for a, b in pairwise(way):
            trains[(a, b) if a < b else (b, a)] += count
    hosts = _Hosts(lines)
    merged = []
    attached: set[int] = set()
    for a, b in sorted(trains, key=lambda ends: -lines.links[ends[0]][ends[1]].km):
        link = lines.links[a].get(b)
        if link is None or link.fast:
            continue
        light = trains[a, b] <= _FEW_TRAINS and link.km >= _LONG_KM
        if not light and attached.isdisjoint((a, b)) and min(len(lines.links[a]), len(lines.links[b])) > 1:
            continue
        options = product(*(hosts.attachments(end, link.km, light) for end in (a, b)))
        for one, other in sorted(options, key=lambda both: both[0].added_km + both[1].added_km):
            # Stations that were attached before may have opened a way as it is.
            worth_trying = one.points or other.points or not attached.isdisjoint((a, b))
            if worth_trying and _replace(lines, {a: one, b: other}, link):
                hosts.add({a, b, *one.points, *other.points})
                attached.update(end for end, each in ((a, one), (b, other)) if each.points)
                merged.append((a, b))
                break
    return merged


class _Hosts:
    """The links that have been laid, as arrays, to find those beside a station."""

    def __init__(self, lines: Lines) -> None:
        self.lines, self.xyz = lines, np.array(lines.xyz)
        self.served = np.flatnonzero([bool(links) for links in lines.links])
        self.ends, self.sums, self.products = np.empty((0, 2), np.int64), np.empty((0, 3)), np.empty(0)
        self.add(range(len(lines.links)))

    def add(self, points: Iterable[int]) -> None:
        """Take in the links of these points."""
        ends = np.array([(a, b) for a in points for b in self.lines.links[a] if a < b], np.int64).reshape(
            -1, 2
        )
        one, other = self.xyz[ends.T]
        self.ends, self.sums = np.vstack([self.ends, ends]), np.vstack([self.sums, one + other])
        self.products = np.append(self.products, (one * other).sum(axis=1))

    def attachments(self, station: int, saved_km: float, light: bool) -> list[_Attachment]:
        """List the ways to attach a station, beginning with none."""
        lines = self.lines
        here = self.xyz[station]
        found = []
        # A link is beside a station if its ends lie on opposite sides: (a - here) · (b - here) < 0.
        beside = self.ends[self.products - self.sums @ here + here @ here < 0]
        for a, b in sorted(set(map(tuple, beside.tolist()))):
            if station in (a, b) or b not in lines.links[a] or lines.links[a][b].fast:
                continue
            km = lines.straight_km(a, b)
            added_km = lines.straight_km(a, station) + lines.straight_km(station, b) - km
            bent_km = min(_BENT_SHARE * km, _ADDED_SHARE * saved_km) if light else 0.0
            # Whether a station lies on a shape is seen when it is put there.
            if added_km <= max(hypot(km, 2 * _ON_LINE_KM) - km, bent_km) or lines.links[a][b].course:
                found.append(_Attachment(added_km, (a, b)))
        if light and len(lines.links[station]) == 1:
            others = self.served[self.served != station]
            nearest = int(others[(self.xyz @ here)[others].argmax()])
            if (km := lines.straight_km(station, nearest)) <= _ADDED_SHARE * saved_km:
                found.append(_Attachment(km, (nearest,)))
        return [_Attachment(0.0), *found]


def _replace(lines: Lines, attachments: dict[int, _Attachment], link: Link) -> bool:
    """Attach both ends and send the link's trains along the other lines; or undo it, if they find no way."""
    a, b = attachments
    touched = {a, b, *attachments[a].points, *attachments[b].points}
    before = {point: dict(lines.links[point]) for point in touched}
    lines.part(a, b)
    detours: dict[tuple[int, int], list[int]] = {}
    attached = all(_attach(lines, end, each.points, detours) for end, each in attachments.items())
    if attached and (way := way_along(lines, a, b, link)):
        divert(lines, detours | {(a, b): way})
        return True
    for point, links in before.items():
        lines.links[point] = links
    return False


def _attach(
    lines: Lines, station: int, points: tuple[int, ...], detours: dict[tuple[int, int], list[int]]
) -> bool:
    if len(points) == 1 and points[0] not in lines.links[station]:
        lines.join(station, points[0], Link(lines.straight_km(station, points[0])))
    if len(points) < 2:
        return True
    a, b = points
    if (a, b) in detours:
        # The other end was put on the same link.
        other = detours[a, b][1]
        a, b = (a, other) if lines.straight_km(a, station) < lines.straight_km(a, other) else (other, b)
    host = lines.links[a][b]
    detours[a, b] = [a, station, b]
    if host.course is not None:
        return put_on_course(lines, station, a, b)
    lines.part(a, b)
    straight_km = {end: lines.straight_km(station, end) for end in (a, b)}
    for end, km in straight_km.items():
        share = km / sum(straight_km.values())
        if end not in lines.links[station]:
            lines.join(station, end, Link(max(km, share * host.km), host.measured, share * host.minutes))
    return True
