"""A day with given entry delays, run in SUMO and read back."""

from math import ceil

import numpy as np

from netcap.arrays import Floats
from netcap.errors import InputError
from netcap.simulation.delays.day import Day
from netcap.simulation.delays.outcome import Outcome
from netcap.simulation.sumo import files
from netcap.simulation.sumo.program import Movement, read_movements, run_sumo, stopped_dead
from netcap.simulation.sumo.trips import schedule_of
from netcap.simulation.sumo.ways import Layout, Ways
from netcap.study.model import examples
from netcap.trains.traffic import DAY_MIN

# SUMO runs for so long after the last train is due, and longer while trains still move.
_OVERTIME_S = 3 * 3600.0
# A train that starts from a stop has passed the signal ahead of it within so long.
_STARTING_S = 5.0
_FEW_RELEASED = 2


class SumoEngine:
    """The engine that runs one day in SUMO, and remembers where SUMO needed help.

    `kept` are the files of the run with no entry delays, or else of the first. `locked` are the sections of
    single track that lost their signals because trains locked each other in. For the same reason the
    `released` trips did not wait to be passed in some run.
    """

    def __init__(self, day: Day, stem: str = "sumo") -> None:
        self.day, self._stem = day, stem
        self.schedule = schedule_of(day)
        self.layout = Layout(day, self.schedule)
        self.kept: dict[str, bytes] = {}
        self.locked: set[int] = set()
        self.unsignalled: set[int] = set()
        self.released: set[int] = set()
        self.stopped_dead: set[str] = set()
        # SUMO's clock cannot be negative, so it begins whole days earlier if it must.
        self._lead_s = day.railway.study.settings.stations.depot_min * 60 + 60
        first_min = day.planned_min.min() - self._lead_s / 60
        self._origin_min = -DAY_MIN * max(ceil(-first_min / DAY_MIN), 0)

    def run(self, entry_min: Floats) -> Outcome:
        schedule = self.schedule
        first = np.array([trip.first for trip in schedule.trips])
        late_min = np.zeros(len(schedule.point))
        late_min[self.day.call_bounds[:-1]] = entry_min
        ready_min = schedule.due_min[first, 1] + late_min[first]
        expected_min = schedule.expected_min(ready_min)
        overtime_s = _OVERTIME_S
        released: set[int] = set()
        while True:
            ways = self.layout.ways(expected_min, self.locked)
            ways.overtakings[:] = [each for each in ways.overtakings if each.slow not in released]
            end_s = float(self._seconds(expected_min).max()) + self._lead_s + overtime_s
            written = self._files(ways, self._seconds(ready_min), end_s)
            written |= run_sumo(self._stem, written)
            movements = read_movements(written)
            if sum(each.arrived for each in movements.values()) == len(schedule.trips):
                break
            exits_s = (time_s for each in movements.values() for time_s in each.exits_s)
            if any(time_s > end_s - _OVERTIME_S / 2 for time_s in exits_s):
                overtime_s *= 4
            else:
                self._unlock(ways, movements, released)
        self.unsignalled |= ways.unsignalled
        self.released |= released
        self.stopped_dead |= stopped_dead(written[files.LOG])
        if not self.kept or not entry_min.any():
            self.kept = {self._stem + ending: text for ending, text in written.items()}
        return Outcome(self._times_min(ways, movements))

    def _seconds(self, time_min: Floats) -> Floats:
        return np.round((time_min - self._origin_min) * 60)

    def _files(self, ways: Ways, ready_s: Floats, end_s: float) -> dict[str, bytes]:
        due_s = self._seconds(self.schedule.due_min)
        return {
            files.CONFIGURATION: files.configuration_file(self._stem, ready_s.min() - self._lead_s, end_s),
            files.NETWORK: files.network_file(ways),
            files.SIGNALS: files.signals_file(self.schedule, ways),
            files.TRAINS: files.trains_file(self.day, self.schedule, ways, due_s, ready_s),
        }

    def _unlock(self, ways: Ways, movements: dict[str, Movement], released: set[int]) -> None:
        """Let the stuck trips go that wait to be passed, or else take the signals from their single tracks.

        Where there are neither, the run has failed.
        """
        stuck = {}
        for trip, way in zip(self.schedule.trips, ways.of_trip, strict=True):
            movement = movements.get(trip.id)
            if not (movement and movement.arrived):
                stuck[trip.number] = way.edges[len(movement.exits_s)] if movement else None
        waiting = {
            each.slow
            for each in ways.overtakings
            if stuck.get(each.slow) is each.slow_track and each.fast in stuck
        }
        sections = {ways.single[edge] for edge in stuck.values() if edge in ways.single} - ways.unsignalled
        if waiting:
            # After a few, all stuck trains go, so that the tries come to an end soon.
            released |= set(stuck) if len(released) > _FEW_RELEASED else waiting
        elif sections:
            self.locked |= sections
        else:
            names = self.day.names
            where = [
                f"{names[self.schedule.trips[n].run]} at {e.name}" for n, e in stuck.items() if e and e.name
            ]
            places = f" ({examples(where)})" if where else ""
            raise InputError(
                f"{len(stuck):,} of {len(ways.of_trip):,} trains did not arrive in SUMO, so its run is no "
                f"result. They block each other, or stall{places}. Run fewer trains, or use netcap's own "
                "engine."
            )

    def _times_min(self, ways: Ways, movements: dict[str, Movement]) -> Floats:
        """Read the actual times of all calls. What the timetable lacks for a lone train is not delay."""
        schedule = self.schedule
        times_s = self._seconds(schedule.due_min)
        for trip, way in zip(schedule.trips, ways.of_trip, strict=True):
            movement = movements[trip.id]
            index = -1
            stops = {lane: iter(times) for lane, times in movement.stops_s.items()}
            for call, edge in enumerate(way.calls, trip.first):
                index = way.edges.index(edge, index + 1)
                arrived_s = left_s = movement.exits_s[index]
                if schedule.stop[call]:
                    if not (stop := next(stops.get(edge.lane_id, iter(())), None)):
                        raise InputError(
                            f"a train overran its stop at {edge.name} in SUMO, so its run is no result."
                        )
                    # A train that is held at the signal ahead of its stop has not left.
                    arrived_s, left_s = stop[0], max(stop[1], left_s - _STARTING_S)
                if call > trip.first:
                    times_s[call, 0] = arrived_s
                if call < trip.last:
                    times_s[call, 1] = left_s
        late_min = np.maximum(times_s - self._seconds(schedule.due_min), 0) / 60
        return np.asarray(self.day.planned_min + late_min)
