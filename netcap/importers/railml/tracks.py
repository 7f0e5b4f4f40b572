"""Tracks that run from one operational point to another."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from netcap.importers.railml.elements import Element
from netcap.importers.railml.values import Values

_NOT_RUNNING = ("sidingTrack", "stationTrack")
_FASTEST_KMH = 600


@dataclass(frozen=True)
class Track:
    """A railML track, with positions in km from its beginning.

    `ends` has the id of the connection at each end, and its partner's. `points` are positions with the id of
    an ocp, and `speeds` those from which a speed in km/h holds.
    """

    id: str
    km: float
    ends: tuple[tuple[str, str], ...]
    points: tuple[tuple[float, str], ...]
    speeds: tuple[tuple[float, float], ...]
    groups: tuple[str, ...]
    switches: int

    def turned(self) -> "Track":
        ends = [*(at for at, _ in self.speeds[1:]), self.km]
        speeds = [(self.km - end, kmh) for end, (_, kmh) in zip(ends, self.speeds, strict=False)]
        points = tuple((self.km - at, point) for at, point in reversed(self.points))
        return replace(self, ends=self.ends[::-1], points=points, speeds=tuple(reversed(speeds)))


@dataclass(frozen=True)
class Span:
    """One track between two neighbouring points. What the file does not give is NaN."""

    start: str
    end: str
    km: float
    speed_kmh: float
    line: str


def read_track(track: Element, values: Values) -> Track | None:
    """Read a running track, or give None for a siding or a station track."""
    if track.get("type") in _NOT_RUNNING:
        return None
    ends = track.first("trackBegin"), track.first("trackEnd")
    origin = values.whole(ends[0], "pos", 0)

    def km(element: Element) -> float:
        return (values.number(element, "pos") - origin) / 1000

    length = km(ends[1])
    if not length > 0:
        length = abs(values.number(ends[1], "absPos") - values.number(ends[0], "absPos")) / 1000
    crossed = [(km(each), each.get("ocpRef")) for each in track.all("crossSection")]
    begin, end = (each.first("macroscopicNode").get("ocpRef") for each in ends)
    points = [(0.0, begin), *sorted(each for each in crossed if not math.isnan(each[0])), (length, end)]
    return Track(
        track.get("id"),
        length,
        tuple((each.first("connection").get("id"), each.first("connection").get("ref")) for each in ends),
        tuple(each for each in points if each[1]),
        tuple(_speeds(track, origin, values)),
        tuple(each.get("ref") for each in track.all("infraAttrGroupRef")),
        sum(1 for _ in track.all("switch")),
    )


def _speeds(track: Element, origin_m: int, values: Values) -> list[tuple[float, float]]:
    """Each km of a track from which a speed holds, and that speed."""
    changes = [each for each in track.all("speedChange") if each.get("vMax") != "end"]
    fastest: dict[float, float] = {}
    # Speeds for both directions and for several kinds of train may stand side by side.
    for change in [each for each in changes if each.get("dir") != "down"] or changes:
        km = (values.whole(change, "pos", origin_m) - origin_m) / 1000
        kmh = values.number(change, "vMax")
        if 1 <= kmh <= _FASTEST_KMH:
            fastest[km] = max(kmh, fastest.get(km, 0))
    speeds = sorted(fastest.items())
    if speeds and all(each.get("dir") == "down" for each in changes):
        # A speed for the way down holds before its position.
        return list(zip([0.0, *(at for at, _ in speeds)], (kmh for _, kmh in speeds), strict=False))
    return speeds


def group_speed_kmh(group: Element, values: Values) -> float:
    """The highest speed in a group of attributes that tracks refer to."""
    speeds = (values.number(each, "vMax") for each in group.all("speed"))
    return max((kmh for kmh in speeds if 1 <= kmh <= _FASTEST_KMH), default=math.nan)


def spans_of(tracks: Sequence[Track], lines: Mapping[str, str], group_kmh: Mapping[str, float]) -> list[Span]:
    """Cut the tracks into spans from point to point. `lines` gives the line of a track, by their ids."""
    spans = []
    for chain in _chains(tracks):
        points: list[tuple[float, str]] = []
        speeds: list[tuple[float, float]] = []
        start = 0.0
        for track in chain:
            usual = [group_kmh[group] for group in track.groups if group_kmh.get(group, 0) > 0]
            points += [(start + at, point) for at, point in track.points]
            speeds += [(start, max(usual))] if usual else []
            speeds += [(start + at, kmh) for at, kmh in track.speeds]
            start += track.km
        line = lines.get(chain[0].id, "")
        spans += [
            Span(a, b, to - at if to > at else math.nan, _mean_kmh(speeds, at, to), line)
            for (at, a), (to, b) in pairwise(points)
            if a != b
        ]
    return spans


def _chains(tracks: Sequence[Track]) -> Iterator[list[Track]]:
    """Tracks that are connected end to end, each turned to run the same way."""
    by_end = {
        own: (number, side) for number, t in enumerate(tracks) for side, (own, _) in enumerate(t.ends) if own
    }
    seen: set[int] = set()

    def onward(track: Track) -> list[Track]:
        found = []
        while (step := by_end.get(track.ends[1][1])) and step[0] not in seen:
            seen.add(step[0])
            track = tracks[step[0]].turned() if step[1] else tracks[step[0]]
            found.append(track)
        return found

    for number, track in enumerate(tracks):
        if number not in seen:
            seen.add(number)
            yield [*(each.turned() for each in reversed(onward(track.turned()))), track, *onward(track)]


def _mean_kmh(speeds: Sequence[tuple[float, float]], start: float, end: float) -> float:
    """The one speed at which the piece takes as long as at its several; NaN if none is given for it."""
    km = hours = 0.0
    for (at, kmh), (until, _) in pairwise([*speeds, (math.inf, 0)]):
        if (length := min(until, end) - max(at, start)) > 0:
            km, hours = km + length, hours + length / kmh
    return km / hours if hours else math.nan
