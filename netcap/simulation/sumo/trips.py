"""The day's trains as SUMO's vehicles. A vehicle cannot turn, so each run is cut where it reverses."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from netcap.arrays import Flags, Floats, Ints
from netcap.simulation.delays.day import Day, recovery_factor


@dataclass(frozen=True)
class Trip:
    """The calls `first` to `last` of the day, which belong to one `run`.

    Its set goes on as the trip that it `forms`, if any, and needs `turn_min` for that.
    """

    number: int
    run: int
    kind: int
    length_m: float
    first: int
    last: int
    forms: int | None
    turn_min: float

    @property
    def id(self) -> str:
        return f"train{self.number}"


@dataclass(frozen=True, eq=False)
class Schedule:
    """The `trips`, and a row for each call of the day.

    `due_min` are the arrival and departure that a train keeps if it runs alone. They are later than planned
    by `behind_min` where the timetable is faster than the train. `reserve_min` is what it can make up.
    """

    trips: list[Trip]
    point: Ints
    arc: Ints
    stop: Flags
    due_min: Floats
    behind_min: Floats
    reserve_min: Floats
    least_dwell_min: Floats

    def expected_min(self, ready_min: Floats) -> Floats:
        """The times of all calls if each trip can leave at `ready_min` and no train hinders another."""
        expected, ready_min = self.due_min.copy(), ready_min.copy()
        for trip in sorted(self.trips, key=lambda trip: self.due_min[trip.first, 1]):
            times = expected[trip.first : trip.last + 1].reshape(-1)[1:-1]
            reserves = self.reserve_min[trip.first : trip.last + 1].reshape(-1)[2:-1]
            late_min = ready_min[trip.number] - self.due_min[trip.first, 1]
            times += np.maximum(late_min - np.append(0, np.cumsum(reserves)), 0)
            if trip.forms is not None:
                ready_min[trip.forms] = max(ready_min[trip.forms], times[-1] + trip.turn_min)
        return expected


def schedule_of(day: Day) -> Schedule:
    railway = day.railway
    calls, traffic = railway.runs.calls.take(day.call), railway.traffic
    dwell_min = day.planned_min[:, 1] - day.planned_min[:, 0]
    least_dwell_min = np.maximum(dwell_min - day.reserve_min[:, 1], 0)
    turns = np.flatnonzero(traffic.turning[day.call]).tolist()
    spans = [(first, last) for first, last in pairwise(turns) if calls.arc[first] >= 0]
    starting = {first: number for number, (first, _) in enumerate(spans)}
    trips = []
    for number, (first, last) in enumerate(spans):
        run = int(day.call_run[first])
        kind = int(traffic.path_type[calls.path[first]])
        forms, turn_min = starting.get(last), least_dwell_min[last]
        if forms is None and day.forms[run] >= 0:
            forms, turn_min = starting[day.call_bounds[day.forms[run]]], day.turn_min[run]
        length_m = max(float(traffic.stock.length_m[kind]), 1.0)
        trips.append(Trip(number, run, kind, length_m, first, last, forms, float(turn_min)))
    behind_min = _behind_min(day, least_dwell_min)
    due_min = day.planned_min + behind_min
    return Schedule(
        trips, calls.point, calls.arc, calls.stop, due_min, behind_min, day.reserve_min, least_dwell_min
    )


def _behind_min(day: Day, least_dwell_min: Floats) -> Floats:
    """How late each train is at each call if it starts on time and runs alone at full effort."""
    fastest_min = day.railway.runs.model_min[day.call] / recovery_factor(day.railway)
    planned = day.planned_min.tolist()
    behind = np.zeros_like(day.planned_min)
    for first, stop in pairwise(day.call_bounds.tolist()):
        leaves = planned[first][1]
        for call in range(first + 1, stop):
            arrives = max(leaves + fastest_min[call - 1], planned[call][0])
            leaves = max(arrives + least_dwell_min[call], planned[call][1])
            behind[call] = arrives - planned[call][0], leaves - planned[call][1]
    return behind
