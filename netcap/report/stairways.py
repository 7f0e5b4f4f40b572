"""The peak of a lane or a stretch as data for a diagram: time-distance lines and blocking-time stairways."""

from dataclasses import dataclass

import numpy as np

from netcap.arrays import Columns, Flags, Floats, Ints, Objects, changes, spread
from netcap.capacity.compression.cycle import Headway, earliest_min
from netcap.capacity.compression.visits import Visits
from netcap.capacity.sections.headways import axis_km
from netcap.capacity.sections.runs import Covers, Lanes, RunOccupancy
from netcap.capacity.sections.scores import SectionScores
from netcap.network.directions import is_back, section_of, segment_of, undirected
from netcap.trains.railway import Railway

# Enough places along a part to show a train gather speed and brake.
_SAMPLES = 41


@dataclass(frozen=True, eq=False)
class DrawnTrains(Columns):
    """Each enters the part at `enter_min` as run (NaN without minutes), and at `compressed_min` from 0.

    Add either to the times of its `shape`.
    """

    train: Objects
    train_type: Objects
    track: Ints
    opposing: Flags
    shape: Ints
    enter_min: Floats
    compressed_min: Floats


@dataclass(frozen=True, eq=False)
class Traces(Columns):
    """The time-distance line of each shape, in running order."""

    shape: Ints
    km: Floats
    time_min: Floats


@dataclass(frozen=True, eq=False)
class Steps(Columns):
    """The blocks that each shape holds. Under moving block or headway occupation they have no length."""

    shape: Ints
    start_km: Floats
    end_km: Floats
    begin_min: Floats
    end_min: Floats


@dataclass(frozen=True, eq=False)
class Stairways:
    """The lane's worst part or the stretch's run, from `start_km` to `end_km`, with all points on the way."""

    start_km: float
    end_km: float
    point_names: Objects
    points_km: Floats
    trains: DrawnTrains
    lines: Traces
    stairs: Steps


def peak_stairways(railway: Railway, scores: SectionScores, lane: int) -> Stairways:
    network, visits = railway.network, scores.lines.peak_visits(lane)
    part = undirected(int(scores.lines.worst[lane]))
    span = np.array([network.parts.start_km[part], network.parts.end_km[part]])
    span = network.sections.length_km[section_of(lane)] - span[::-1] if is_back(lane) else span
    use = np.unique(visits.use)
    return _Drawing(railway, (lane,), Covers(use, use, use)).stairways(
        visits, span, railway.blocking.headway_min
    )


def stretch_stairways(railway: Railway, lanes: Lanes, runs: RunOccupancy, run: int) -> Stairways:
    visits = runs.compression.peak_visits.take(runs.compression.peak_visits.element == run)
    covers, course = runs.headway.covers.take(np.unique(visits.use)), railway.blocking.course
    drawing = _Drawing(railway, lanes, covers)
    ends = [course.entry_km[covers.first[0]], course.exit_km[covers.last[0]]]
    return drawing.stairways(
        visits, np.sort(drawing.along(np.zeros(2, np.int64), np.array(ends))), runs.headway
    )


class _Drawing:
    """Each shape is one of the `covers`, whose rows are passes along the lanes or against them."""

    def __init__(self, railway: Railway, lanes: Lanes, covers: Covers) -> None:
        network, blocking = railway.network, railway.blocking
        self._railway, self._covers = railway, covers
        arcs = np.concatenate([network.lane_arcs(lane) for lane in lanes])
        self._points = np.append(network.lane_tail[lanes[0]], network.track.head[arcs])
        self._points_km = np.append(0, np.cumsum(network.track.segments.length_km[segment_of(arcs)]))
        transits = blocking.transits.take(blocking.passes.transit[covers.first])
        self._origin_km, self._opposing = railway.runs.km[transits.first], transits.lane != lanes[0]
        self._enter_min = blocking.passes.enter_min[covers.first]

    def along(self, shape: Ints, on_axis_km: Floats) -> Floats:
        """Turn places on the runs' axis into km along the lanes."""
        km = on_axis_km - self._origin_km[shape]
        return np.where(self._opposing[shape], self._points_km[-1] - km, km)

    def stairways(self, visits: Visits, span_km: Floats, headway: Headway) -> Stairways:
        traffic, shape = self._railway.traffic, np.unique(visits.use, return_inverse=True)[1]
        compressed_min = np.zeros(len(visits))
        for track in np.unique(visits.track):
            mine = visits.track == track
            compressed_min[mine] = earliest_min(visits.use[mine], headway)
        kind = traffic.stock.id[traffic.path_type[traffic.trains.path[visits.train]]]
        names, opposing = traffic.trains.name[visits.train], self._opposing[shape]
        trains = DrawnTrains(names, kind, visits.track, opposing, shape, visits.time_min, compressed_min)
        points = self._railway.network.track.points.name[self._points]
        start_km, end_km = span_km.tolist()
        return Stairways(
            start_km, end_km, points, self._points_km, trains, self._lines(span_km), self._stairs()
        )

    def _lines(self, span_km: Floats) -> Traces:
        inside = self._points_km[(self._points_km > span_km[0]) & (self._points_km < span_km[1])]
        marks = np.union1d(np.linspace(span_km[0], span_km[1], _SAMPLES), inside)
        shape = np.repeat(np.arange(len(self._covers)), len(marks))
        km = np.where(self._opposing[:, None], marks[::-1], marks).ravel()
        on_axis = self._origin_km[shape] + np.where(self._opposing[shape], self._points_km[-1] - km, km)
        shape, km = shape.repeat(2), km.repeat(2)
        # Dwell at the ends lies outside.
        entry = self._enter_min[shape]
        leave = self._railway.blocking.passes.leave_min[self._covers.last[shape]]
        time = np.clip(np.column_stack(self._railway.runs.passing_min(on_axis)).ravel(), entry, leave) - entry
        return Traces(shape, km, time).take(changes(shape, km, time))

    def _stairs(self) -> Steps:
        blocking, covers = self._railway.blocking, self._covers
        shape, own = spread(covers.first, covers.last - covers.first + 1)
        row, hold = spread(blocking.bounds[own], blocking.bounds[own + 1] - blocking.bounds[own])
        holds, shape = blocking.holds.take(hold), shape[row]
        blocks, entry = blocking.blocks.take(holds.block.astype(np.int64)), self._enter_min[shape]
        ends = [
            self.along(shape, axis_km(self._railway, own[row], km)) for km in (blocks.start_km, blocks.end_km)
        ]
        return Steps(
            shape, np.minimum(*ends), np.maximum(*ends), holds.begin_min - entry, holds.end_min - entry
        )
