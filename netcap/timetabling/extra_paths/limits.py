"""The check of added trains against the limits of the load, by the ordinary analysis of their corridor."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from netcap.capacity.scores import Occupancies, compress_elements
from netcap.timetabling.extra_paths.corridor import Corridor
from netcap.timetabling.extra_paths.overloads import SAME_LOAD, Overload, Trial
from netcap.timetabling.extra_paths.slots import Slot
from netcap.trains.blocking import blocking_times
from netcap.trains.traffic import DAY_MIN, Calls, Traffic, Trains
from netcap.trains.turning import run_with_turning_sets

# A train that raises a load in no window of its own is kept away for so long on either side.
_NEAR_MIN = 15.0


def calls_of(corridor: Corridor, slot: Slot) -> Calls:
    """Every point on an added train's way, with times from its departure.

    A halt that was made to wait at has no times where the train passes it.
    """
    claims, journey = corridor.claims, slot.journey
    cuts, legs = claims.variants.ways[slot.way].cuts, claims.shaped[slot.way].legs
    models = [claims.shaped[slot.way].variants[leg][shape] for leg, shape in enumerate(journey.shapes)]
    calls = claims.variants.calls(models[0])
    stop = np.ones(len(calls), bool)
    arrival, departure = np.zeros((2, len(calls)))
    for leg, variant in enumerate(models):
        first, last = cuts[leg], cuts[leg + 1]
        run = claims.variants.calls(variant)
        leaves_s = journey.times_s[leg] - journey.times_s[0]
        shift_min = (leaves_s - claims.variants.leg_s(variant, first, last)[0]) / 60
        arrival[first + 1 : last + 1] = run.arrival_min[first + 1 : last + 1] + shift_min
        departure[first:last] = run.departure_min[first:last] + shift_min
        stop[first + 1 : last] = run.stop[first + 1 : last]
        stop[last] = legs[leg].must_stop or journey.waits_s[leg] > 0
    departure[-1] = arrival[-1]
    passed = ~stop & np.isin(corridor.today.network.track.points.id[calls.point], list(corridor.spots))
    arrival, departure = (np.where(passed, np.nan, np.round(each * 60) / 60) for each in (arrival, departure))
    return replace(calls, stop=stop, arrival_min=arrival, departure_min=np.where(stop, departure, arrival))


class Limits:
    """The loads of a corridor `today`, against which added trains are checked.

    Without `by_day`, the study tells only of the peak, and the day has no limit of its own.
    """

    def __init__(self, corridor: Corridor, by_day: bool) -> None:
        self._corridor, self.by_day = corridor, by_day
        self._calls: dict[tuple[object, ...], Calls] = {}
        self.today = self._score([])
        self._before: dict[tuple[str, int], float] = {}
        self._stands_before = self._stands(self.today)

    def full_today(self) -> list[Overload]:
        """The windows that are over a limit already. Later trials are measured against these loads."""
        return list(self._overloads(Trial(self.today, {}, None, self.by_day)))

    def overloads(self, slots: Sequence[Slot], on_trial: set[int]) -> list[Overload]:
        """The windows over a limit that hold a train on trial, and the loads that such trains raise."""
        scores = self._score(slots)
        slot_of = {_service(number): number for number in range(len(slots))}
        trial = Trial(scores, slot_of, on_trial, self.by_day)
        return [*self._overloads(trial), *self._new_turns(scores, slots, on_trial)]

    def _score(self, slots: Sequence[Slot]) -> Occupancies:
        today = self._corridor.today
        traffic = self._added(slots).and_also(today.traffic) if slots else today.traffic
        runs = run_with_turning_sets(traffic, today.network, today.study.settings)
        blocking = blocking_times(runs, today.network, today.study.settings)
        return compress_elements(replace(today, traffic=runs.traffic, runs=runs, blocking=blocking))

    def _added(self, slots: Sequence[Slot]) -> Traffic:
        """The added trains as traffic. Those that run alike share a path."""
        paths: dict[tuple[object, ...], int] = {}
        path = []
        for slot in slots:
            key = slot.way, slot.journey.shapes, slot.journey.waits_s
            if key not in self._calls:
                self._calls[key] = calls_of(self._corridor, slot)
            path.append(paths.setdefault(key, len(paths)))
        each = (replace(self._calls[key], path=np.full(len(self._calls[key]), n)) for key, n in paths.items())
        names = np.array([_service(number) for number in range(len(slots))], object)
        nothing = np.full(len(slots), np.nan)
        trains = Trains(
            name=names,
            service=names,
            block=np.full(len(slots), "", object),
            path=np.array(path),
            start_min=np.array([slot.journey.times_s[0] / 60 for slot in slots]),
            every_min=np.full(len(slots), DAY_MIN),
            per_hour=nothing,
            first_min=nothing,
            last_min=nothing,
            peak_only=np.zeros(len(slots), bool),
        )
        model = self._corridor.claims.variants.railway.traffic
        return Traffic(model.stock, np.full(len(paths), model.path_type[0]), Calls.joined(*each), trains)

    def _overloads(self, trial: Trial) -> Iterator[Overload]:
        """Give the full windows that concern a train on trial or, for today, all of them.

        Today's loads are noted, since a later trial may raise none of them.
        """
        on_trial = trial.on_trial
        for element in trial.full_elements():
            key = element.kind, element.number
            if on_trial is None:
                self._before[key] = max(element.load, self._before.get(key, 0))
                yield from element.windows
            elif concerned := [window for window in element.windows if on_trial & window.added.keys()]:
                yield from concerned
            elif element.windows and element.load > self._before.get(key, 1) + SAME_LOAD:
                # One more train can also change the tracks and routes that the others are given.
                rows = np.flatnonzero(np.isin(element.slot, list(on_trial)))
                if len(rows):
                    window = element.windows[0]
                    row = rows[np.argmin(abs(element.time_min[rows] - window.begin_min))]
                    yield _around(window, int(element.slot[row]), float(element.time_min[row]), _NEAR_MIN)

    def _stands(self, scores: Occupancies) -> set[tuple[int, float, float]]:
        """The point, arrival and departure of each set that turns on the line."""
        traffic, calls = scores.railway.traffic, scores.railway.runs.calls
        last = calls.take(traffic.path_bounds[traffic.trains.path + 1] - 1)
        times = (
            (traffic.trains.start_min + each).round(3) % DAY_MIN
            for each in (last.arrival_min, last.departure_min)
        )
        stands = zip(last.point.tolist(), *(each.tolist() for each in times), strict=True)
        return {stand for stand in stands if stand[1] != stand[2]}

    def _new_turns(
        self, scores: Occupancies, slots: Sequence[Slot], on_trial: set[int]
    ) -> Iterator[Overload]:
        """Refuse the added trains that would keep a set standing on the line until it forms another."""
        track, way = scores.railway.network.track, self._corridor.ways[0]
        ends = {
            int(track.tail[way[0]]): {n: slots[n].journey.times_s[0] / 60 for n in on_trial},
            int(track.head[way[-1]]): {n: slots[n].arrival_s / 60 for n in on_trial},
        }
        for point, came_min, went_min in sorted(self._stands(scores) - self._stands_before):
            if times := ends.get(point):
                middle_min = came_min + (went_min - came_min) % DAY_MIN / 2
                nearest = min(
                    times, key=lambda n: abs((times[n] - middle_min + DAY_MIN / 2) % DAY_MIN - DAY_MIN / 2)
                )
                yield _around(Overload("turn", point, 0, 0, 1, {}), nearest, times[nearest], _NEAR_MIN / 3)


def _service(number: int) -> str:
    """The service of an added train. It begins with a blank, as no service of a study can."""
    return f" {number}"


def _around(overload: Overload, slot: int, time_min: float, reach_min: float) -> Overload:
    return overload._replace(
        begin_min=time_min - reach_min, end_min=time_min + reach_min, excess=1, added={slot: time_min}
    )
