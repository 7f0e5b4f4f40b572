"""A timetable as time–distance diagrams: a few lines of the network, each with the trains that run on it."""

from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from netcap.arrays import Floats, Ints, changes, group_bounds, run_bounds
from netcap.network.directions import segment_of
from netcap.planning.results import Analysis
from netcap.report.encoding import listed
from netcap.study.files.cells import clock_minutes
from netcap.study.model import conform
from netcap.study.schema import TIMETABLE
from netcap.trains.railway import Railway, operate

_MOST_LINES = 8
# A study's own timetable is drawn round so many of its bottlenecks, and so far to either side.
_BOTTLENECKS = 4
_REACH_KM = 50.0
# In minutes and km alike, finer than a diagram can show.
_UNSEEN = 0.05

# The arcs of a line, in order.
_Way = list[int]


def train_graphs(analysis: Analysis) -> list[dict[str, Any]]:
    """Draw a timetable that was made along its longest ways, and a study's own round its bottlenecks."""
    is_made = "timetable" in analysis.summary
    if is_made and "timetable" not in analysis.tables:
        return []
    added = set(analysis.tables["paths"]["train"]) if "paths" in analysis.tables else set()
    drawing = _Drawing(_as_made(analysis) if is_made else analysis.scores.railway, added)
    if is_made or added:
        ways = drawing.longest_ways(drawing.trains.path[drawing.is_added | is_made])
    else:
        ways = drawing.ways_over(_leading_segments(analysis))
    return [drawing.graph(way) for way in ways]


def _as_made(analysis: Analysis) -> Railway:
    """Run the timetable that was made, so that its trains have times at every point that they pass."""
    study, written = analysis.study, analysis.tables["timetable"]
    times = {name: clock_minutes(written[name]) for name in ("arrival", "departure")}
    table = written.assign(**times, stop=written["stop"].map({"yes": 1.0, "no": 0.0}))
    return operate(study.changed(timetable=conform(table, TIMETABLE), services=study.services[:0]))


def _leading_segments(analysis: Analysis) -> list[int]:
    """A segment of each of the sections and stretches that hold back most."""
    scores, table = analysis.scores, analysis.tables["bottlenecks"]
    lines = table[table["kind"].isin(["section", "stretch"])].nsmallest(5 * _BOTTLENECKS, "impact_rank")
    first_lanes = (scores.lanes_of(element)[0] for element in lines.index)
    return [int(segment_of(scores.railway.network.lane_arcs(lane))[0]) for lane in first_lanes]


class _Drawing:
    """The trains of a railway that have times, and the lines along which they can be drawn."""

    def __init__(self, railway: Railway, added: set[str]) -> None:
        trains, calls = railway.traffic.trains, railway.runs.calls
        self.trains = trains.take(~np.isnan(trains.start_min))
        self.is_added = np.array([name in added for name in self.trains.name], bool)
        self._traffic, self._track, self._calls = railway.traffic, railway.network.track, calls
        self._bounds = group_bounds(calls.path, len(railway.traffic.path_type))
        self._timed = np.isin(calls.path, self.trains.path)

    def longest_ways(self, paths: Ints) -> list[_Way]:
        """Each is the way that adds most track to those before it."""
        whole = dict.fromkeys(tuple(self._way_of(path)) for path in np.unique(paths))
        ways = [self._once_round(list(way), start) for way in whole for start in (0, len(way) - 1)]
        left = [set(segment_of(np.array(way, np.int64)).tolist()) for way in ways]
        chosen: list[_Way] = []
        while len(chosen) < _MOST_LINES and any(left):
            best = max(range(len(ways)), key=lambda number: len(left[number]))
            chosen.append(ways[best])
            left = [each - left[best] for each in left]
        return [way for way in chosen if way]

    def ways_over(self, segments: list[int]) -> list[_Way]:
        """Each is the part of the longest way over one of these segments that lies within reach of it."""
        calls = self._calls
        ways = list[_Way]()
        on_segment = np.where(self._timed & (calls.arc >= 0), segment_of(calls.arc), -1)
        for segment in segments:
            if len(ways) == _BOTTLENECKS or any(segment in segment_of(np.array(way)) for way in ways):
                continue
            if not len(over := np.flatnonzero(on_segment == segment)):
                continue
            call = over[np.argmax(np.diff(self._bounds)[calls.path[over]])]
            path = calls.path[call]
            if way := self._once_round(self._way_of(path), call - self._bounds[path]):
                km, own = self._km_along(way), way.index(calls.arc[call])
                near = (km[:-1] >= km[own] - _REACH_KM) & (km[1:] <= km[own + 1] + _REACH_KM)
                ways.append(np.array(way)[near].tolist())
        return ways

    def graph(self, way: _Way) -> dict[str, Any]:
        """A point's `weight` says how much its name matters: by the paths that end there, or stop."""
        track, calls = self._track, self._calls
        points, km = np.append(track.tail[way[0]], track.head[way]), self._km_along(way)
        lines = self._lines(way, points, km)
        drawn = np.isin(self.trains.path, list(lines))
        trains = self.trains.take(drawn)
        weight = np.bincount(calls.point, calls.stop + 10 * (calls.arc < 0), len(track.points))
        return {
            "points": {
                "name": track.points.name[points].tolist(),
                "km": listed(km, 2),
                "weight": listed(weight[points]),
            },
            "lines": lines,
            "trains": {
                "name": trains.name.tolist(),
                "type": self._traffic.stock.id[self._traffic.path_type[trains.path]].tolist(),
                "path": listed(trains.path),
                "start": listed(trains.start_min, 2),
                "every": listed(trains.every_min),
                "added": listed(self.is_added[drawn]),
            },
        }

    def _lines(self, way: _Way, points: Ints, km: Floats) -> dict[int, list[list[float]]]:
        """The unbroken runs of each path along the way, as km and minutes in turn."""
        calls = self._calls
        km_at = np.zeros(len(self._track.points))
        km_at[points] = km
        leaving = self._timed & (calls.arc >= 0) & np.isin(segment_of(calls.arc), segment_of(np.array(way)))
        rows = np.flatnonzero(leaving)
        lines: dict[int, list[list[float]]] = {}
        for first, stop in pairwise(run_bounds(changes(rows - np.arange(len(rows)))).tolist()):
            run = slice(rows[first], rows[stop - 1] + 2)
            times = np.column_stack([calls.arrival_min[run], calls.departure_min[run]]).ravel()
            line = shapely.simplify(shapely.linestrings(km_at[calls.point[run]].repeat(2), times), _UNSEEN)
            flat = listed(shapely.get_coordinates(line).ravel(), 2)
            lines.setdefault(int(calls.path[run.start]), []).append(flat)
        return lines

    def _way_of(self, path: int) -> _Way:
        return list(self._calls.arc[self._bounds[path] : self._bounds[path + 1] - 1].tolist())

    def _once_round(self, way: _Way, start: int) -> _Way:
        """The part of a way round its arc number `start` that passes no point twice."""
        points = [*self._track.tail[way].tolist(), int(self._track.head[way[-1]])]
        first, last = start, start
        while last < len(way) and points[last + 1] not in points[first : last + 1]:
            last += 1
        while first and last > start and points[first - 1] not in points[first : last + 1]:
            first -= 1
        return way[first:last]

    def _km_along(self, way: _Way) -> Floats:
        return np.append(0.0, np.cumsum(self._track.segments.length_km[segment_of(np.array(way))]))
