"""Who holds each resource of a corridor when, over a day that repeats, and the seconds that are left.

A set of seconds is an integer, whose bit k stands for the second k after the start of a `Span`.
"""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterator
from math import ceil, floor
from typing import NamedTuple

import numpy as np

from netcap.arrays import Flags, Floats, Ints
from netcap.capacity.compression.track_sharing import tracks_as_timetabled
from netcap.timetabling.claims import Claim, Resource, has_choice_of_routes
from netcap.timetabling.extra_paths.corridor import Corridor
from netcap.timetabling.problem import DAY_S, Room, whole_seconds
from netcap.trains.day import repeats
from netcap.trains.traffic import DAY_END_MIN, DAY_START_MIN

_NOISE_S = 1e-3
# The time of entry within the day, the kind of hold, and the track.
Entry = tuple[float, int, int]


class Span(NamedTuple):
    start_s: int
    length_s: int

    @property
    def whole(self) -> int:
        return (1 << self.length_s) - 1

    def seconds(self, first_s: int, stop_s: int) -> int:
        """The set of the seconds from the first to before the stop."""
        low, high = max(first_s - self.start_s, 0), min(stop_s - self.start_s, self.length_s)
        return (1 << high) - (1 << low) if high > low else 0

    def days(self, margin_s: float = 0) -> range:
        """The starts of the days that the span touches, if it is widened by a margin at each end."""
        first = floor((self.start_s - margin_s) / DAY_S) * DAY_S
        return range(first, ceil(self.start_s + self.length_s + margin_s), DAY_S)


class Option(NamedTuple):
    """A track or a route: each kind of hold that a train makes there, and how long after its leg begins."""

    track: int
    holds: tuple[tuple[int, float], ...]


class Book:
    """The trains on one resource. An added train of kind k keeps `behind_s[k][j]` behind one of kind j.

    No added train enters while the resource is `closed`.
    """

    def __init__(self, behind_s: Floats, ahead_s: Floats) -> None:
        self._behind_s, self._ahead_s = behind_s.tolist(), ahead_s.tolist()
        self._reach_s = float(max(behind_s.max(), ahead_s.max(), 0))
        self.entries: list[Entry] = []
        self.closed: set[tuple[int, int]] = set()

    def free(self, option: Option, span: Span) -> int:
        """The seconds at which a leg can begin that takes this track or route."""
        entries, reach_s = self.entries, self._reach_s
        taken = 0
        for kind, enter_s in option.holds:
            behind_s, ahead_s = self._behind_s[kind], self._ahead_s[kind]
            for day_s in Span(span.start_s + int(enter_s), span.length_s).days(reach_s + 1):
                shift_s = day_s - enter_s
                first = bisect_left(entries, (span.start_s - shift_s - reach_s,))
                stop = bisect_left(entries, (span.start_s + span.length_s - shift_s + reach_s,))
                for time_s, other, track in entries[first:stop]:
                    if track == option.track and behind_s[other] + ahead_s[other] > 0:
                        low = floor(time_s + shift_s - ahead_s[other] + _NOISE_S) + 1
                        taken |= span.seconds(low, ceil(time_s + shift_s + behind_s[other] - _NOISE_S))
                for begin_s, end_s in self.closed:
                    taken |= span.seconds(
                        ceil(begin_s + shift_s - _NOISE_S), ceil(end_s + shift_s - _NOISE_S)
                    )
        return span.whole ^ taken

    def close(self, begin_s: int, end_s: int) -> None:
        """Let no train enter between two times. Such spans are cut at midnight, and joined if they touch."""
        begin_s, end_s = begin_s % DAY_S, begin_s % DAY_S + min(end_s - begin_s, DAY_S)
        for low, high in ((begin_s, min(end_s, DAY_S)), (0, end_s - DAY_S)):
            if high > low:
                touching = {each for each in self.closed if each[0] <= high and each[1] >= low}
                lows, highs = zip((low, high), *touching, strict=True)
                self.closed = self.closed - touching | {(min(lows), max(highs))}


class Step(NamedTuple):
    """A resource that a train needs on a leg, with the tracks or routes of which it takes one."""

    resource: Resource
    book: Book
    options: tuple[Option, ...]

    def free(self, span: Span) -> int:
        seconds = 0
        for option in self.options:
            seconds |= self.book.free(option, span)
        return seconds

    def take(self, start_s: int) -> list[Entry]:
        """Enter a train on the first option that is free."""
        option = next(each for each in self.options if self.book.free(each, Span(start_s, 1)))
        entries = [((start_s + enter_s) % DAY_S, kind, option.track) for kind, enter_s in option.holds]
        for entry in entries:
            insort(self.book.entries, entry)
        return entries


class Tracks:
    """How many of the tracks of a station or a construction are held in each second of the day."""

    def __init__(self, room: Room, buffer_s: int) -> None:
        self.room = room
        self.buffer_s = buffer_s if room.station else 0
        self._held, self._closed = np.zeros(DAY_S, np.int16), np.zeros(DAY_S, bool)
        for begin_s, end_s in room.taken:
            self.hold(begin_s, end_s)

    def hold(self, begin_s: int, end_s: int, trains: int = 1) -> None:
        np.add.at(self._held, np.arange(begin_s, end_s + self.buffer_s) % DAY_S, trains)

    def close(self, begin_s: int, end_s: int) -> None:
        self._closed[np.arange(begin_s, end_s) % DAY_S] = True

    def free(self, span: Span, before_s: int, after_s: int) -> int:
        """The seconds for which a track is free from so long before them until so long after."""
        after_s += self.buffer_s
        second = np.arange(span.start_s - before_s, span.start_s + span.length_s + after_s) % DAY_S
        full = np.append(0, np.cumsum((self._held[second] >= self.room.tracks) | self._closed[second]))
        free = full[before_s + after_s :][: span.length_s] == full[: span.length_s]
        return int.from_bytes(np.packbits(free, bitorder="little").tobytes(), "little")


class Diary:
    """The books of a corridor's resources and the tracks of its rooms, with the timed trains entered.

    `steps` are by way, leg and shape, and `tracks` by way and the legs that a train has behind it.
    """

    def __init__(self, corridor: Corridor) -> None:
        self.corridor = corridor
        self._ways = len(corridor.ways)
        self._buffer_s = whole_seconds(corridor.today.study.settings.timetabling.buffer_min)
        self.books: dict[Resource, Book] = {}
        self.steps: dict[tuple[int, int, int], list[Step]] = defaultdict(list)
        self._trains_on = defaultdict(list)
        for train, path in enumerate(corridor.standing.path.tolist()):
            self._trains_on[path].append(train)
        for resource, claims in corridor.claims.by_resource.items():
            if any(claim.path < self._ways for claim in claims):
                self._open(resource, claims)
        self.tracks: dict[tuple[int, int], Tracks] = {}
        for room in corridor.rooms:
            tracks = Tracks(room, self._buffer_s)
            self.tracks |= dict.fromkeys(room.stays, tracks)
            for begin_s, end_s in () if room.station else self._waits_beside(room):
                tracks.hold(begin_s, end_s)

    def _headways_s(self, resource: Resource, first: Ints, second: Ints) -> Floats:
        pairs = np.repeat(first, len(second)), np.tile(second, len(first))
        return 60 * self.corridor.claims.headway_min(resource, *pairs).reshape(len(first), len(second))

    def _open(self, resource: Resource, claims: list[Claim]) -> None:
        """Open a resource's book with the timed trains in it, and note the added trains' steps there."""
        own = [each for each in claims if each.path < self._ways]
        others = [each for each in claims if each.path >= self._ways]
        mine = np.setdiff1d(np.concatenate([claim.rows for claim in own]), [-1])
        rows = np.append(mine, np.array([claim.rows[0] for claim in others], np.int64))
        behind_s, ahead_s = self._headways_s(resource, rows, mine).T, self._headways_s(resource, mine, rows)
        book = self.books[resource] = Book(behind_s + self._buffer_s, ahead_s + self._buffer_s)
        if others:
            settled = self._settled(resource, others, rows[len(mine) :])
            book.entries = sorted(
                (time_s % DAY_S, len(mine) + kind, track) for time_s, kind, track in settled
            )
        holds: dict[tuple[int, int, int, int], dict[int, list[tuple[int, float]]]] = defaultdict(dict)
        for claim in own:
            for shape in np.flatnonzero(claim.rows >= 0).tolist():
                hold = int(np.searchsorted(mine, claim.rows[shape])), 60 * float(claim.enter_min[shape])
                holds[claim.path, claim.leg, shape, claim.step].setdefault(claim.option, []).append(hold)
        for (way, leg, shape, _), routes in holds.items():
            options = (
                Option(track, tuple(each)) for each in routes.values() for track in range(resource.tracks)
            )
            self.steps[way, leg, shape].append(Step(resource, book, tuple(options)))

    def _settled(self, resource: Resource, claims: list[Claim], rows: Ints) -> list[Entry]:
        """Give the day's timed trains their tracks and routes, without conflicts where that can be done."""
        standing = self.corridor.standing
        kind, train = np.array(
            [(n, t) for n, claim in enumerate(claims) for t in self._trains_on[claim.path]]
        ).T
        enter_min = standing.start_min[train] + np.array([claim.enter_min[0] for claim in claims])[kind]
        visit, time_min = repeats(enter_min, standing.every_min[train], DAY_START_MIN, DAY_END_MIN)
        order = np.argsort(time_min, kind="stable")
        kind, train, time_min = kind[visit[order]], train[visit[order]], time_min[order]
        track, kept = np.zeros(len(kind), np.int64), np.ones(len(kind), bool)
        if resource.tracks > 1 and len(kind):
            matrix = self._headways_s(resource, rows, rows) / 60
            track = tracks_as_timetabled(track, time_min, kind, matrix, resource.tracks)
        elif has_choice_of_routes(claims):
            named = [(each, claims[n].step, claims[n].option) for each, n in zip(train, kind, strict=True)]
            kept = _on_free_routes(named, 60 * time_min, kind, self._headways_s(resource, rows, rows))
        return list(
            zip((60 * time_min[kept]).tolist(), kind[kept].tolist(), track[kept].tolist(), strict=True)
        )

    def _waits_beside(self, room: Room) -> Iterator[tuple[int, int]]:
        """The spans in which timed trains wait on a construction, beyond their dwell."""
        variants, standing = self.corridor.claims.variants, self.corridor.standing
        number, legs = room.stays[0]
        way = variants.ways[number]
        arc = variants.calls(way.any_variant).arc[way.cuts[legs] - 1]
        traffic = variants.railway.traffic
        for path, trains in self._trains_on.items():
            variant = variants.ways[path].any_variant
            calls = variants.calls(variant)
            dwell_min = traffic.stock.dwell_min[traffic.path_type[variant]]
            for call in np.flatnonzero(calls.arc[:-1] == arc) + 1:
                made = variants.railway.network.track.points.platform[calls.point[call]] == 0
                ready_min = calls.arrival_min[call] + dwell_min * (not made)
                if (wait_min := calls.departure_min[call] - ready_min) > 0:
                    times = standing.start_min[trains] + ready_min, standing.every_min[trains]
                    for begin_min in repeats(*times, DAY_START_MIN, DAY_END_MIN)[1].tolist():
                        yield whole_seconds(begin_min), whole_seconds(begin_min + wait_min)


def _on_free_routes(
    named: list[tuple[int, int, int]], time_s: Floats, kind: Ints, headway_s: Floats
) -> Flags:
    """Flag the holds that are made if each train in turn takes the route with the fewest conflicts.

    The holds are in order of time, and `named` by their train, step and route.
    """
    moves: dict[tuple[int, int], dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for hold, (train, step, route) in enumerate(named):
        moves[train, step][route].append(hold)
    after_s = time_s[None, :] - time_s[:, None]
    clear = after_s >= headway_s[np.ix_(kind, kind)] - 1
    clash = ~clear & ~clear.T
    kept = np.zeros(len(kind), bool)
    # A train that has no choice takes its route first.
    for routes in sorted(moves.values(), key=lambda routes: len(routes) > 1):
        best = min((routes[route] for route in sorted(routes)), key=lambda holds: clash[holds][:, kept].sum())
        kept[best] = True
    return kept
