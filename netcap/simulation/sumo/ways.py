"""The edges that each trip runs over, and the signals at which it may have to wait.

A train waits only where it stands clear of single track and crossings, on a track of its own direction. So
none waits for one that waits for it. Signals along single track are the exception, and can be left out.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from math import inf

from netcap.arrays import Floats
from netcap.network.directions import is_back, section_of, segment_of
from netcap.simulation.delays.day import Day
from netcap.simulation.sumo.edges import Edge, Edges
from netcap.simulation.sumo.lines import Choice, Piece, Transit, choose_line_tracks, cut_lines, transits_of
from netcap.simulation.sumo.overtaking import Mark, Overtaking, find_overtakings
from netcap.simulation.sumo.stations import MARGIN_M, arcs_at, choose_platforms, find_stations
from netcap.simulation.sumo.throats import Throats
from netcap.simulation.sumo.trips import Schedule, Trip

_Choices = dict[tuple[Transit, int], Choice]


@dataclass(frozen=True, eq=False)
class _Track:
    """Edges with no switch between them. `shared` track serves more than one direction.

    `single` is the section, if they are a single-track line. With `leads_in`, the first edge leads out of a
    station and has no signal.
    """

    edges: list[Edge]
    shared: bool = False
    single: int | None = None
    leads_in: bool = False


@dataclass(eq=False)
class _Course:
    """The tracks of a trip, the edge of each of its calls, and the places where it may be passed."""

    tracks: list[_Track] = field(default_factory=list)
    calls: list[Edge] = field(default_factory=list)
    marks: list[Mark] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Way:
    """The edges that a trip runs over. `calls` has the edge at whose end each of its calls lies."""

    edges: list[Edge]
    calls: list[Edge]


@dataclass(frozen=True, eq=False)
class Ways:
    """The ways of all trips in one run, and the signals between their edges.

    `links` says for each pair of successive edges whether a signal stands between them. `single` has the
    edges of single track with their sections, and `unsignalled` the sections on which one train cannot follow
    another.
    """

    edges: dict[str, Edge]
    of_trip: list[Way] = field(default_factory=list)
    links: dict[tuple[Edge, Edge], bool] = field(default_factory=dict)
    single: dict[Edge, int] = field(default_factory=dict)
    unsignalled: set[int] = field(default_factory=set)
    overtakings: list[Overtaking] = field(default_factory=list)

    def moving_signals(self) -> list[str]:
        """The signals that let a train follow at its braking distance.

        It may then have to stand anywhere, so the way into a station, over a crossing or along an unsignalled
        single track stays a fixed block.
        """
        moving: dict[str, bool] = {}
        for way in self.of_trip:
            signal = ""
            for before, edge in pairwise(way.edges):
                signal = before.end if self.links[before, edge] else signal
                follows = edge.moving_block and self.single.get(edge) not in self.unsignalled
                moving[signal] = moving.get(signal, True) and follows
        return [signal for signal, follows in moving.items() if follows]


class Layout:
    """The railway of a day, on which `ways` are found for each run."""

    def __init__(self, day: Day, schedule: Schedule) -> None:
        self._day, self._schedule, self._network = day, schedule, day.railway.network
        self.stations = find_stations(day.railway, schedule)
        self.throats = Throats(day.railway)
        self.lines = cut_lines(self._network, schedule, self.stations)
        self._transits = [transits_of(self._network, schedule, trip) for trip in schedule.trips]
        self._edges = Edges(self._network, self.lines, day.railway.study.settings.operation.driving_side)

    def ways(self, expected_min: Floats, unsignalled: set[int]) -> Ways:
        """Choose tracks for the expected times. The `unsignalled` single tracks are each one block."""
        schedule = self._schedule
        every = [each for transits in self._transits for each in transits]
        platforms = choose_platforms(self._day.railway, schedule, self.stations, expected_min)
        choices = choose_line_tracks(self._network, schedule, self.lines, every, expected_min)
        courses = [self._course(trip, platforms, choices, expected_min) for trip in schedule.trips]
        ways = Ways(self._edges.made, unsignalled=set(unsignalled))
        marks = []
        for trip, course in zip(schedule.trips, courses, strict=True):
            ways.unsignalled.update(_joined_single_track(course.tracks, trip.length_m))
        for trip, course in zip(schedule.trips, courses, strict=True):
            edges = self._connect(course.tracks, trip.length_m, ways)
            signals = {link[0] for link in pairwise(edges) if ways.links[link]}
            marks.append([m if m.track in signals else m._replace(track=None) for m in course.marks])
            if trip.forms is not None:
                # The set passes a signal as it is ready, which lets the next working start.
                last = edges[-1]
                edges.append(self._edges.stub(f"{last.id}-turned", last.shape[1], 2 * MARGIN_M, last.end))
                ways.links[last, edges[-1]] = True
            ways.of_trip.append(Way(edges, course.calls))
        priority = self._day.railway.traffic.stock.priority[[trip.kind for trip in schedule.trips]]
        ways.overtakings.extend(find_overtakings(marks, priority.tolist()))
        return ways

    def _course(
        self, trip: Trip, platforms: dict[int, int], choices: _Choices, expected_min: Floats
    ) -> _Course:
        course = _Course()
        transits = self._transits[trip.number]
        ends = [self._end_tracks(transit, choices) for transit in transits]
        beside = [max(before[1], after[0]) for before, after in pairwise([[0, 0], *ends, [0, 0]])]
        self._add_station(course, trip, trip.first, platforms, expected_min)
        for transit, (leaving, coming) in zip(transits, pairwise(beside), strict=True):
            course.tracks += self._crossings(trip, transit.first, True, leaving)
            self._add_line(course, transit, choices, expected_min)
            last = course.tracks[-1].edges[-1]
            course.tracks += self._crossings(trip, transit.last, False, coming)
            if self._schedule.point[transit.last] in self.stations:
                self._add_station(course, trip, transit.last, platforms, expected_min)
            else:
                course.calls.append(last)
        return course

    def _end_tracks(self, transit: Transit, choices: _Choices) -> list[int]:
        """The numbers of the tracks on which a transit enters its section and leaves it."""
        pieces = self._pieces(transit)
        keys = (transit, pieces[0].number), (transit, pieces[-1].number)
        return [choices[key].track if key in choices else 0 for key in keys]

    def _pieces(self, transit: Transit) -> list[Piece]:
        return self.lines[section_of(transit.lane)].pieces[:: -1 if is_back(transit.lane) else 1]

    def _add_line(self, course: _Course, transit: Transit, choices: _Choices, expected_min: Floats) -> None:
        schedule = self._schedule
        back, section = is_back(transit.lane), section_of(transit.lane)
        last_on: dict[int, Edge] = {}
        for number, piece in enumerate(self._pieces(transit)):
            choice = choices.get((transit, piece.number))
            single = not piece.tracks[back]
            edges = self._edges.of_track(piece, back, choice.track if choice else 0)
            blocks = piece.blocks[::-1] if back else piece.blocks
            last_on |= {segment_of(block.arc): edge for block, edge in zip(blocks, edges, strict=True)}
            leads_in = number == 0 and schedule.point[transit.first] in self.stations
            if leads_in:
                edges = [self._edges.way_out(int(schedule.arc[transit.first]), edges[0]), *edges]
            course.tracks.append(_Track(edges, single, section if single else None, leads_in))
            if choice:
                course.marks.append(Mark(("piece", piece.number, back), *choice[1:], edges[-1]))
        course.calls += [last_on[segment_of(arc)] for arc in schedule.arc[transit.first : transit.last - 1]]
        course.marks.append(Mark(("end", transit.lane), *expected_min[transit.last]))

    def _add_station(
        self, course: _Course, trip: Trip, call: int, platforms: dict[int, int], expected_min: Floats
    ) -> None:
        track = self._platform(trip, call, platforms)
        station = self.stations[self._schedule.point[call]]
        heading = station.heading(*arcs_at(self._schedule, trip, call))
        course.tracks.append(track)
        course.calls += track.edges
        enters_min, leaves_min = expected_min[call]
        course.marks.append(Mark(("station", station.point, heading), enters_min, leaves_min, track.edges[0]))

    def _platform(self, trip: Trip, call: int, platforms: dict[int, int]) -> _Track:
        station = self.stations[self._schedule.point[call]]
        came_by, leaves_by = arcs_at(self._schedule, trip, call)
        if station.tracks == 1 and came_by < 0:
            # A train that waited for the line on the only track could lock out the one that it waits for.
            place = self._edges.at_point(station.point)
            return _Track([self._edges.stub(f"start{leaves_by}", place, station.length_m)])
        heading = station.heading(came_by, leaves_by)
        arc = came_by if came_by >= 0 else leaves_by
        return _Track([self._edges.platform(station, arc, heading, platforms[call])], station.tracks == 1)

    def _crossings(self, trip: Trip, call: int, outward: bool, track: int) -> list[_Track]:
        place = self._edges.at_point(self._schedule.point[call])
        names = self.throats.crossings(int(self._day.call[call]), outward, track, trip.number)
        return [_Track([self._edges.stub(name, place)], shared=True) for name in names]

    def _connect(self, tracks: list[_Track], train_m: float, ways: Ways) -> list[Edge]:
        """Join the tracks by switches, and put their links into `ways`."""
        edges: list[Edge] = []
        signal = False
        for track, clear in zip(tracks, _stands_clear(tracks, train_m), strict=True):
            if edges:
                switch = self._edges.switch(edges[-1], track.edges[0], signal)
                ways.links[edges[-1], switch], ways.links[switch, track.edges[0]] = signal, False
                edges.append(switch)
            if track.single is not None:
                clear[:] = [track.single not in ways.unsignalled] * len(track.edges)
                ways.single.update(dict.fromkeys(track.edges, track.single))
            for number, link in enumerate(pairwise(track.edges)):
                ways.links[link] = ways.links.get(link, True) and clear[number] and number >= track.leads_in
            edges += track.edges
            signal = clear[-1]
        return edges


def _stands_clear(tracks: list[_Track], train_m: float) -> Iterator[list[bool]]:
    """For each edge of each track, whether a train that stands at its end holds no shared track."""
    clear_m = inf
    for track in tracks:
        clear = []
        for edge in track.edges:
            clear_m = 0 if track.shared else clear_m + edge.length_m
            clear.append(clear_m >= train_m + MARGIN_M)
        yield clear


def _joined_single_track(tracks: list[_Track], train_m: float) -> Iterator[int]:
    """The sections of single track that a train passes in a row, with no place to wait between them.

    SUMO keeps the direction of a single track only from one switch to the next.
    """
    row: list[int] = []
    for track, clear in zip(tracks, _stands_clear(tracks, train_m), strict=True):
        if any(clear):
            row = []
        elif track.single is not None:
            row.append(track.single)
        if len(row) > 1:
            yield from row
