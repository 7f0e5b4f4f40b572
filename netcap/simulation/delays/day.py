"""The timed trains of one day, pass by pass."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from netcap.arrays import Flags, Floats, Ints, Objects, bounds_of, changes, following, owners, spread
from netcap.capacity.compression.visits import Visits
from netcap.capacity.sections.occupancy import LineOccupancy
from netcap.simulation.delays.evidence import Evidence
from netcap.simulation.engine.journeys import Journeys, cut_journeys
from netcap.trains.day import repeats
from netcap.trains.railway import Railway
from netcap.trains.traffic import DAY_END_MIN, DAY_MIN, DAY_START_MIN
from netcap.trains.workings import Ends, link_workings


@dataclass(frozen=True, eq=False)
class Day:
    """The timed trains of one day, as runs. A visit is one pass of one run.

    Run r is `train[r]` making `journey[r]` from `start_min[r]`. A daily train that is on its way when the day
    begins runs twice; only the later run is `counted`. `passage` is the pass of each of the journeys' rows,
    and `shared` are the visits that compression has. The `evidence` says which of the planned conflicts are
    faults of the study and not of the timetable.
    """

    railway: Railway
    evidence: Evidence
    journeys: Journeys
    train: Ints
    journey: Ints
    start_min: Floats
    counted: Flags
    passage: Ints
    shared: Visits

    @cached_property
    def names(self) -> Objects:
        """The name of each run's train."""
        return self.railway.traffic.trains.name[self.train]

    @cached_property
    def kind(self) -> Ints:
        """Each run's train type, as a row of the rolling stock."""
        traffic = self.railway.traffic
        return traffic.path_type[traffic.trains.path[self.train]]

    @cached_property
    def bounds(self) -> Ints:
        """Run r has the visits `bounds[r]` to `bounds[r + 1]`."""
        return bounds_of(np.diff(self.journeys.bounds)[self.journey])

    @cached_property
    def run(self) -> Ints:
        return owners(self.bounds)

    @cached_property
    def row(self) -> Ints:
        """Each visit's row in the journeys."""
        return spread(self.journeys.bounds[self.journey], np.diff(self.bounds))[1]

    @property
    def move(self) -> Ints:
        """The move that each visit belongs to, counted through all runs."""
        return np.cumsum(self.journeys.rows.starts_move[self.row], dtype=np.int64) - 1

    @cached_property
    def time_min(self) -> Floats:
        """When each visit is planned to begin."""
        return self.start_min[self.run] + self.journeys.rows.enter_min[self.row]

    @cached_property
    def track(self) -> Ints:
        """The track that compression gives each visit, or the same train at that time of another day."""
        shared = self.shared.take((self.shared.track > 0) & (self.shared.time_min < DAY_END_MIN))
        if not len(shared):
            return np.zeros(len(self.row), np.int64)
        keys = zip(shared.use.tolist(), shared.train.tolist(), _seconds(shared.time_min), strict=True)
        track = dict(zip(keys, shared.track.tolist(), strict=True))
        use, train = self.passage[self.row].tolist(), self.train[self.run].tolist()
        return np.array([track.get(key, 0) for key in zip(use, train, _seconds(self.time_min), strict=True)])

    @cached_property
    def lane(self) -> Ints:
        return self.journeys.rows.lane[self.row]

    @cached_property
    def transit(self) -> Ints:
        """A number for each visit, which stays the same while its train stays on one section."""
        return np.cumsum(changes(self.run, self.journeys.rows.transit[self.row]), dtype=np.int64)

    @cached_property
    def call_bounds(self) -> Ints:
        """Run r has the calls of the day `call_bounds[r]` to `call_bounds[r + 1]`."""
        traffic = self.railway.traffic
        return bounds_of(np.diff(traffic.path_bounds)[traffic.trains.path[self.train]])

    @property
    def end_events(self) -> tuple[Ints, Ints]:
        """The first and the last event of each run. A call has two: its arrival and its departure."""
        return 2 * self.call_bounds[:-1], 2 * self.call_bounds[1:] - 1

    @cached_property
    def call_run(self) -> Ints:
        return owners(self.call_bounds)

    @cached_property
    def call(self) -> Ints:
        """For each call of the day, its row in the railway's calls."""
        traffic = self.railway.traffic
        return spread(traffic.path_bounds[traffic.trains.path[self.train]], np.diff(self.call_bounds))[1]

    @cached_property
    def planned_min(self) -> Floats:
        """Each call's arrival and departure. Read row by row, these are the day's events."""
        calls = self.railway.runs.calls
        times = np.column_stack([calls.arrival_min, calls.departure_min])
        return np.asarray(times[self.call] + self.start_min[self.call_run, None])

    @cached_property
    def reserve_min(self) -> Floats:
        """What a late train can make up on its way to each call, and while it stands there."""
        return _call_reserves_min(self.railway)[self.call]

    @cached_property
    def forms(self) -> Ints:
        """The run that each run's set works next, or -1 if it goes to the depot."""
        traffic = self.railway.traffic
        count = len(self.train)
        first, last = self.call_bounds[:-1], self.call_bounds[1:] - 1
        block = np.where(traffic.trains.block == "", -1, pd.factorize(traffic.trains.block)[0])
        ends = Ends(
            point=self.railway.runs.calls.point[self.call[np.append(last, first)]],
            time_min=np.append(self.planned_min[last, 0], self.planned_min[first, 1]).round(5),
            arrives=np.arange(2 * count) < count,
            block=np.tile(block[self.train], 2),
            kind=np.tile(self.kind, 2),
        )
        came, went = link_workings(ends, self.railway.study.settings.stations)
        later = self.start_min[went - count] > self.start_min[came]
        forms = np.full(count, -1)
        forms[came[later]] = went[later] - count
        return forms

    @cached_property
    def formed_by(self) -> Ints:
        """The run that each run's set worked before, or -1 if it comes from the depot."""
        formed_by = np.full(len(self.train), -1)
        turning = np.flatnonzero(self.forms >= 0)
        formed_by[self.forms[turning]] = turning
        return formed_by

    @cached_property
    def turn_min(self) -> Floats:
        """The least time in which each run's set turns: the shortest turnaround, or a shorter planned one."""
        return np.minimum(self._stands_min, self.railway.study.settings.stations.shortest_turnaround_min)

    @cached_property
    def spare_turn_min(self) -> Floats:
        """How late each run can arrive without delaying the one that it forms."""
        return np.where(self.forms >= 0, self._stands_min - self.turn_min, np.inf)

    @cached_property
    def _stands_min(self) -> Floats:
        planned = self.start_min[self.forms] - self.planned_min[self.call_bounds[1:] - 1, 0]
        return np.where(self.forms >= 0, np.maximum(planned, 0), 0)


def _seconds(time_min: Floats) -> list[int]:
    return list((np.round(time_min.round(5) * 60).astype(np.int64) % int(60 * DAY_MIN)).tolist())


def timed_day(railway: Railway, lines: LineOccupancy, evidence: Evidence | None = None) -> Day | None:
    """The day of a railway's timed trains, or None if none runs in it.

    With no evidence, every planned conflict is real.
    """
    trains, traffic = railway.traffic.trains, railway.traffic
    train = np.flatnonzero(trains.timed)
    start, every = trains.start_min[train], trains.every_min[train]
    length_min = railway.runs.calls.arrival_min[traffic.path_bounds[trains.path[train] + 1] - 1]
    once = np.isnan(every)
    own, start = repeats(start, every, DAY_START_MIN - length_min, DAY_END_MIN)
    if not len(own):
        return None
    paths, journey = np.unique(trains.path[train[own]], return_inverse=True)
    path = railway.blocking.passes.path
    passage = np.flatnonzero(np.isin(path, paths))
    journeys = cut_journeys(railway, lines.tracks, np.searchsorted(paths, path[passage]), passage)
    return Day(
        railway,
        evidence or Evidence(),
        journeys,
        train[own],
        journey,
        start,
        once[own] | (start >= DAY_START_MIN),
        passage,
        lines.compression.visits,
    )


def spare_dwell_min(railway: Railway) -> Floats:
    """For each call, how much longer the train stands than its type needs. Nothing at its ends."""
    calls, traffic = railway.runs.calls, railway.traffic
    needed = traffic.stock.dwell_min[traffic.path_type[calls.path]]
    on_the_way = (calls.arc >= 0) & ~changes(calls.path)
    return np.maximum(calls.departure_min - calls.arrival_min - needed, 0) * on_the_way


def planned_running_min(railway: Railway) -> Floats:
    """For each call, the time to the next."""
    calls = railway.runs.calls
    return np.where(calls.arc >= 0, following(calls.arrival_min, 0) - calls.departure_min, 0)


def recovery_factor(railway: Railway) -> float:
    """The model's running time over that at full effort."""
    operation = railway.study.settings.operation
    return 1 + operation.recovery_percent / 100 if operation.running == "dynamic" else 1.0


def _call_reserves_min(railway: Railway) -> Floats:
    """For each call: the recovery time on the way to it, and its spare dwell.

    Recovery time counts as far as the timetable is slower than the train can run.
    """
    planned = planned_running_min(railway)
    fastest = np.maximum(planned, railway.runs.model_min) / recovery_factor(railway)
    recovery = np.maximum(planned - fastest, 0)
    return np.column_stack([np.roll(recovery, 1), spare_dwell_min(railway)])


def pass_reserves_min(railway: Railway) -> Floats:
    """What a late train can make up from the start of each pass to that of the next."""
    runs, passes = railway.runs, railway.blocking.passes
    gained = np.cumsum(_call_reserves_min(railway).ravel())
    # All paths lie on one axis of time, a minute apart.
    last = railway.traffic.path_bounds[1:] - 1
    origin = np.cumsum(runs.calls.departure_min[last] + 1) - runs.calls.departure_min[last]
    times = (
        np.column_stack([runs.calls.arrival_min, runs.calls.departure_min]) + origin[runs.calls.path, None]
    )
    goes_on = following(passes.path, -1) == passes.path
    until_min = np.where(goes_on, following(passes.enter_min, 0), runs.calls.arrival_min[last][passes.path])
    before, after = (
        np.interp(origin[passes.path] + time, times.ravel(), gained) for time in (passes.enter_min, until_min)
    )
    return np.asarray(np.maximum(after - before, 0))
