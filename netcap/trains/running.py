"""When each path is where."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from netcap.arrays import (
    Flags,
    Floats,
    Ints,
    changes,
    find_sorted,
    following,
    preceding,
)
from netcap.errors import InputError
from netcap.network.directions import is_back, segment_of
from netcap.network.passing import SAME_KM
from netcap.network.track import Track
from netcap.study.settings.running import Operation
from netcap.trains.motion import Motion, Pieces, StallError, constant_motion, dynamic_motion, first_alike
from netcap.trains.traffic import Calls, Traffic

# Longer than any train with its overlap, so that no path reaches into the next.
_GAP_KM = 20.0


@dataclass(frozen=True, eq=False)
class Runs:
    """The calls with all their times. `km` places each on one axis, on which the paths lie end to end.

    `model_min` is the model's own running time to the next call, whatever a timetable gives, and `moving_s`
    the same without recovery time. Runs that are alike share the motion of the first, which lies `shift_km`
    further along the axis and begins `start_s` into the motion.
    """

    traffic: Traffic
    calls: Calls
    km: Floats
    model_min: Floats
    motion: Motion
    shift_km: Floats
    start_s: Floats
    moving_s: Floats

    @cached_property
    def _min_per_s(self) -> Floats:
        """How the model's time in motion is stretched between each call and the next."""
        planned = following(self.calls.arrival_min, 0) - self.calls.departure_min
        return np.where(self.calls.arc >= 0, planned / np.where(self.moving_s > 0, self.moving_s, 1), 0)

    @cached_property
    def pace(self) -> Floats:
        """The share of the model's speed at which each call's run is planned, where that is slower."""
        planned = following(self.calls.arrival_min, 0) - self.calls.departure_min
        slower = (self.calls.arc >= 0) & (planned > self.model_min * (1 + 1e-6))
        return np.asarray(np.divide(self.model_min, planned, np.ones(len(planned)), where=slower))

    def call_before(self, km: Floats) -> Ints:
        """The last call at or before each position."""
        return find_sorted(self.km, km + SAME_KM, "right") - 1

    def passing_min(self, km: Floats) -> tuple[Floats, Floats]:
        """When the front arrives at and leaves each position; past a path's end, when it arrives there."""
        call, at_call, leaves = self._leaving(km)
        return np.where(at_call, self.calls.arrival_min.take(call), leaves), leaves

    def leaving_min(self, km: Floats) -> Floats:
        """When the front leaves each position."""
        return self._leaving(km)[2]

    def _leaving(self, km: Floats) -> tuple[Ints, Flags, Floats]:
        call = self.call_before(km)
        at_call = (km - self.km.take(call) < SAME_KM) | (self.calls.arc.take(call) < 0)
        moved = np.flatnonzero(~at_call)
        since, leaves = call.take(moved), self.calls.departure_min.take(call)
        moving_s = self.motion.seconds(self._on_motion_m(since, km.take(moved))) - self.start_s.take(since)
        leaves[moved] = leaves.take(moved) + moving_s * self._min_per_s.take(since)
        return call, at_call, leaves

    def speed_ms(self, call: Ints, km: Floats) -> Floats:
        """The planned speed at positions on the runs from these calls."""
        return self.motion.speed_ms(self._on_motion_m(call, km)) * self.pace[call]

    def braking_km(self, call: Ints, km: Floats) -> Floats:
        """How far before each such position a train must brake from its planned speed, to stop there."""
        signal_m = self._on_motion_m(call, km)
        return (signal_m - self.motion.braking_point_m(signal_m)) / 1000 * self.pace.take(call) ** 2

    def _on_motion_m(self, call: Ints, km: Floats) -> Floats:
        return (km + self.shift_km.take(call)) * 1000

    def previous_call(self, among: Flags) -> Ints:
        """For each call, the last one at or before it that is flagged, or else the first of its path."""
        return np.maximum.accumulate(np.where(among | changes(self.calls.path), np.arange(len(among)), 0))

    def next_call(self, among: Flags) -> Ints:
        """For each call, the first one at or after it that is flagged, or else the last of its path."""
        marked = np.where(among | (self.calls.arc < 0), np.arange(len(among)), len(among))
        return np.minimum.accumulate(marked[::-1])[::-1]


def run_trains(traffic: Traffic, track: Track, operation: Operation) -> Runs:
    """Planned times stand; the model places those between them, and all times of a service."""
    calls, stock = traffic.calls, traffic.stock
    moving, kind = calls.arc >= 0, traffic.path_type[calls.path]
    step_km = np.where(moving, track.segments.length_km[segment_of(calls.arc)], _GAP_KM)
    km, rows = preceding(np.cumsum(step_km), 0), np.flatnonzero(moving)
    dynamic = operation.running == "dynamic"
    motion, model, seconds = (_run_dynamically if dynamic else _run_at_the_limit)(traffic, track, km, rows)
    moving_s = np.where(moving, (following(seconds, 0) - seconds)[model], 0)
    model_min = moving_s / 60 * (1 + operation.recovery_percent / 100 * dynamic)
    dwell_min = np.where(calls.stop & moving & ~changes(calls.path), stock.dwell_min[kind], 0)
    calls = _timed(calls, dwell_min, model_min)
    return Runs(traffic, calls, km, model_min, motion, km[model] - km, seconds[model], moving_s)


def _run_dynamically(traffic: Traffic, track: Track, km: Floats, rows: Ints) -> tuple[Motion, Ints, Floats]:
    """Solve the motion from the calls in `rows`, once for all runs from stop to stop that are alike.

    Also give each call's model, whose motion it shares, and the seconds into the motion of the models' calls.
    """
    pieces, calls = _pieces(traffic, track, km, rows), traffic.calls
    model = np.arange(len(calls))
    model[rows] = rows[first_alike(pieces, calls.arc[rows], traffic.stock)]
    own = (calls.arc >= 0) & (model == np.arange(len(calls)))
    try:
        motion = dynamic_motion(pieces, traffic.stock, wanted=own[rows])
    except StallError as stall:
        call = int(np.searchsorted(km, stall.position_m / 1000 + SAME_KM, "right") - 1)
        raise InputError(_stall_text(traffic, track, call)) from None
    timed = np.flatnonzero(own | preceding(own, False))
    seconds = np.zeros(len(calls))
    seconds[timed] = motion.seconds(km[timed] * 1000)
    return motion, model, seconds


def _run_at_the_limit(traffic: Traffic, track: Track, km: Floats, rows: Ints) -> tuple[Motion, Ints, Floats]:
    """Give the motion at constant speeds, each call as its own model, and its seconds into the motion."""
    pieces = _pieces(traffic, track, km, rows)
    seconds = np.zeros(len(km))
    seconds[rows + 1] = (pieces.end_m - pieces.start_m) / pieces.limit_ms
    return constant_motion(pieces, traffic.stock), np.arange(len(km)), np.cumsum(seconds)


def _pieces(traffic: Traffic, track: Track, km: Floats, rows: Ints) -> Pieces:
    """The line from each of these calls to the next."""
    calls, segments = traffic.calls, track.segments
    arc, kind = calls.arc.take(rows), traffic.path_type.take(calls.path.take(rows))
    rise = np.column_stack([segments.gradient_permille, -segments.gradient_permille])
    return Pieces(
        start_m=km.take(rows) * 1000,
        end_m=km.take(rows + 1) * 1000,
        limit_ms=np.minimum(segments.speed_kmh.take(segment_of(arc)), traffic.stock.speed_kmh.take(kind))
        / 3.6,
        slope_permille=(rise + segments.curve_permille[:, None]).take(arc),
        kind=kind,
        stop=calls.stop.take(rows + 1),
    )


def _timed(calls: Calls, dwell_min: Floats, run_min: Floats) -> Calls:
    """Stretch the model's arrivals and departures evenly between the planned ones."""
    model = preceding(np.cumsum(np.column_stack([dwell_min, run_min])), 0)
    times = np.column_stack([calls.arrival_min, calls.departure_min]).ravel()
    known = ~np.isnan(times)
    given, missing = np.flatnonzero(known), np.flatnonzero(~known)
    planned, modelled, path = times.take(given), model.take(given), calls.path.take(given // 2)
    model_min = following(modelled, 0) - modelled
    between = (following(path, -1) == path) & (model_min > 0)
    stretch = np.divide(following(planned, 0) - planned, model_min, np.ones(len(given)), where=between)
    # The rows before a missing time that are not missing themselves are given, so this is the last of those.
    last = missing - np.arange(len(missing)) - 1
    since_min = model.take(missing)
    since_min -= modelled.take(last)
    since_min *= stretch.take(last)
    since_min += planned.take(last)
    times[missing] = since_min
    return replace(calls, arrival_min=times[0::2].copy(), departure_min=times[1::2].copy())


def _stall_text(traffic: Traffic, track: Track, call: int) -> str:
    arc, name = traffic.calls.arc[call], traffic.stock.id[traffic.path_type[traffic.calls.path[call]]]
    rise = track.segments.gradient_permille[segment_of(arc)] * (-1 if is_back(arc) else 1)
    start, end = track.points.name[[track.tail[arc], track.head[arc]]]
    return (
        f'a train of type "{name}" cannot climb the gradient of {rise + 0:g} ‰ from "{start}" to '
        f'"{end}": it comes to a stand. '
        "Give the type more effort or less mass, or correct the gradient."
    )
