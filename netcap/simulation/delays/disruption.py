"""How long a day takes to recover from a given disruption (Pachl, section 4.7.2)."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netcap.arrays import Floats, Ints, preceding
from netcap.errors import InputError, did_you_mean
from netcap.network.directions import opposite, section_of
from netcap.simulation.delays.cases import Case
from netcap.simulation.delays.day import Day
from netcap.simulation.waiting.curves import lanes_named
from netcap.study.files.cells import time_of_day
from netcap.trains.traffic import DAY_MIN, DAY_START_MIN

_CLOCK = r"\d\d?:[0-5]\d"
_LATE = re.compile(r"(?P<train>.+?)\s*\+\s*(?P<minutes>\d+(?:[.,]\d+)?)(?:\s*min)?")
_CLOSED = re.compile(rf"(?P<section>.+>.+?)\s+(?P<begin>{_CLOCK})\s*[-–]\s*(?P<end>{_CLOCK})")
# A train counts as late from one second on.
_LATE_MIN = 1 / 60


class LateTrain(NamedTuple):
    """A train that leaves late. `train` is its name, which may end with "at" and a point."""

    train: str
    delay_min: float


class Closure(NamedTuple):
    section: str
    begin_min: float
    end_min: float


@dataclass(frozen=True, eq=False)
class Recovery:
    """The total delay minute by minute after a disruption, as a `curve`, and the `figures` read from it."""

    curve: pd.DataFrame
    figures: dict[str, Any]


def parse_disruption(text: str) -> LateTrain | Closure:
    if found := _CLOSED.fullmatch(text.strip()):
        begin_min = _in_the_day(found["begin"])
        if length_min := (_in_the_day(found["end"]) - begin_min) % DAY_MIN:
            return Closure(found["section"], begin_min, begin_min + length_min)
    elif found := _LATE.fullmatch(text.strip()):
        late_min = float(found["minutes"].replace(",", "."))
        if 0 < late_min <= DAY_MIN:
            return LateTrain(found["train"], late_min)
    raise InputError(
        f'"{text}" is no disruption. Give a late train as "TRAIN +20" or "TRAIN at POINT +20", or a closed '
        'section as "A > B 8:00-8:30". It must last more than no time, and at most a day.'
    )


def _in_the_day(clock: str) -> float:
    hours, minutes = map(int, clock.split(":"))
    return (60 * hours + minutes - DAY_START_MIN) % DAY_MIN + DAY_START_MIN


def recover(case: Case, today: Case, disruptions: Sequence[LateTrain | Closure]) -> Recovery:
    """Run the day with all these disruptions and no other delay, and set it against the day without them."""
    day, moves = case.day, case.dispatcher.moves
    entry_min = np.zeros(len(day.train))
    begins_min = []
    barred: dict[int, list[tuple[float, float]]] = defaultdict(list)
    calm_min = case.dispatcher.run(entry_min).times_min
    for each in disruptions:
        if isinstance(each, Closure):
            begins_min.append(each.begin_min)
            _close(case, each, barred)
            continue
        call = _departure(case, today, each.train)
        begins_min.append(calm_min[call, 1])
        delay_min = each.delay_min + calm_min[call, 1] - day.planned_min[call, 1]
        if call == day.call_bounds[run := day.call_run[call]]:
            entry_min[run] = max(entry_min[run], delay_min)
        else:
            event = 2 * call + 1
            barred[int(moves.event_move[event])].append((-inf, delay_min + moves.event_gain_min[event]))
    return _recovery(day, calm_min, case.dispatcher.run(entry_min, barred).times_min, min(begins_min))


def _close(case: Case, closure: Closure, barred: dict[int, list[tuple[float, float]]]) -> None:
    """Bar the moves over a section while it is closed: in one direction, or in both on single track."""
    day, rows = case.day, case.day.journeys.rows
    lanes = np.array(lanes_named(day.railway, case.sections.table, closure.section))
    lanes = np.append(lanes, opposite(lanes[day.railway.network.sections.tracks[section_of(lanes)] == 1]))
    move = day.move
    for visit in np.flatnonzero(np.isin(day.lane, lanes)).tolist():
        leaves_min = day.start_min[day.run[visit]] + rows.leave_min[day.row[visit]]
        barred[int(move[visit])].append(
            (closure.begin_min - leaves_min, closure.end_min - day.time_min[visit])
        )


def _departure(case: Case, today: Case, text: str) -> int:
    """The call of the day that the train is to leave late."""
    train, place = text, ""
    if text not in today.day.railway.traffic.trains.name and " at " in text:
        train, _, place = (part.strip() for part in text.rpartition(" at "))
    same = np.flatnonzero(case.runs_in(today) == _run_named(today.day, train))
    if not len(same):
        raise InputError(f'the train "{train}" does not run in "{case.name}".')
    day, points = case.day, case.day.railway.network.track.points
    calls = np.arange(day.call_bounds[same[0]], day.call_bounds[same[0] + 1] - 1)
    left = points.take(day.railway.runs.calls.point[day.call[calls]])
    found = calls[(left.id == place) | (left.name == place) | (not place)]
    if not len(found):
        hint = did_you_mean(place, [*left.id, *left.name])
        raise InputError(f'the train "{train}" does not leave "{place}" in "{case.name}".{hint}')
    return int(found[0])


def _run_named(day: Day, text: str) -> int:
    """Find a run by its train's name, or by a service and a time: its first train from that time on."""
    runs: Ints = np.flatnonzero(day.counted)
    runs = runs[np.argsort(day.start_min[runs], kind="stable")]
    names = day.names[runs]
    if (names == text).sum() == 1:
        return int(runs[names == text][0])
    services = np.array([re.sub(rf" {_CLOCK}(:\d\d)?( \(service\))?$", "", name) for name in names], object)
    if (found := re.fullmatch(rf"(.+?)\s+({_CLOCK})", text)) and found[1] in services:
        later = runs[(services == found[1]) & (day.start_min[runs] >= _in_the_day(found[2]) - 1e-6)]
        if len(later):
            return int(later[0])
        raise InputError(f'no train of "{found[1]}" leaves at {found[2]} or later.')
    if text in services:
        raise InputError(f'"{text}" is a service. Say which train, as "{text} 8:00 +20".')
    raise InputError(f'no train "{text}" runs in the day.{did_you_mean(text, sorted({*names, *services}))}')


def _recovery(day: Day, calm_min: Floats, times_min: Floats, begin_min: float) -> Recovery:
    """Add up, minute by minute, how much later the trains run than on the calm day.

    A train counts from when it misses a time, until it makes its delay up or has arrived.
    """
    first, last = day.end_events
    calm_min, times_min = calm_min.flatten(), times_min.flatten()
    late_min = np.where(times_min - calm_min >= _LATE_MIN, times_min - calm_min, 0)
    late_min[first] = late_min[last] = 0
    before_min = preceding(late_min, 0)
    # The last event of a run takes its delay out of the total, as the train arrives.
    when_min = np.minimum(times_min, calm_min + before_min)
    when_min[last] = times_min[last - 1]
    changed = np.flatnonzero(late_min != before_min)
    since_min = np.maximum(when_min[changed] - begin_min, 0).round(4)
    minute = np.ceil(since_min).astype(np.int64)
    total_min, trains = (
        np.cumsum(np.bincount(minute, (now.astype(float) - was)[changed], 1)).round(6) + 0.0
        for now, was in ((late_min, before_min), (late_min > 0, before_min > 0))
    )
    curve = {
        "time": pd.array([time_of_day(begin_min + each) for each in range(len(trains))], "str"),
        "after_min": np.arange(len(trains)),
        "late_trains": trains.astype(np.int64),
        "delay_min": total_min,
    }
    figures = {
        "recovery_min": float(since_min.max(initial=0)),
        "disrupted_trains": len(np.unique(day.call_run[changed // 2])),
        "peak_delay_min": float(total_min.max()),
    }
    return Recovery(pd.DataFrame(curve), figures)
