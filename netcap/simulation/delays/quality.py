"""What many runs with random entry delays say of a timetable (Pachl, sections 3.3.2 and 4.7.2)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from netcap.arrays import Floats, Ints, changes, following, preceding
from netcap.network.directions import segment_of
from netcap.simulation.delays.cases import Case
from netcap.simulation.delays.day import Day, planned_running_min, spare_dwell_min
from netcap.simulation.delays.outcome import POINT_CAUSES, TURNING, Engine, Outcome, point_cause, read_delays
from netcap.simulation.engine.diagram import SAME_MIN
from netcap.simulation.estimates import estimate, intervals
from netcap.study.model import lists
from netcap.trains.railway import Railway

# The limits of the travel time quotient that Pachl gives for German railways.
QUOTIENT_LIMITS = {
    "intercity": 1.05,
    "fast regional": 1.07,
    "regional": 1.15,
    "fast freight": 1.2,
    "freight": 1.4,
}
_FAST_FREIGHT_KMH = 100


@dataclass(frozen=True, eq=False)
class Quality:
    """The delays of a case over many runs: by lane in `places`, by cause, by train type and in `totals`.

    `knock_on_min` and `punctuality` have a value for each time that the day was run, and `planned_min` is the
    knock-on delay with no entry delays.
    """

    places: pd.DataFrame
    causes: pd.DataFrame
    train_types: pd.DataFrame
    totals: dict[str, float]
    knock_on_min: Floats
    punctuality: Floats
    planned_min: float


def timetable_quality(
    case: Case, engine: Engine, entries: Callable[[int], Floats], runs: int, progress: Callable[[str], None]
) -> Quality:
    """Run the day `runs` times, each with the entry delays that `entries` gives for it, and sum them up."""
    tally = _Tally(case)
    for run in range(runs):
        progress(f"Delays in {case.name}: run {run + 1} of {runs}")
        entry_min = entries(run)
        tally.add(entry_min, engine.run(entry_min))
    day = case.day
    paths = day.railway.traffic.trains.path[day.train[day.counted]]
    times = _travel_times(day.railway).iloc[paths].reset_index(drop=True)
    results = tally.by_train()
    _, lost_min, _, punctual = results
    return Quality(
        tally.places(),
        _causes(case, np.array(tally.of_causes)),
        _train_types(times, results),
        _figures(times, *results),
        knock_on_min=lost_min.sum(axis=1),
        punctuality=punctual.mean(axis=1),
        planned_min=case.planned_knock_on_min(engine),
    )


class _Tally:
    """The delays of each time that a day is run, added up by lane, by cause and by train."""

    def __init__(self, case: Case) -> None:
        self._day = day = case.day
        network = day.railway.network
        self._lanes = len(network.lane_tail)
        self._causes = self._lanes + len(POINT_CAUSES) * len(network.role)
        self._turning = point_cause(day.railway, TURNING, case.origins)
        self._counted = np.repeat(day.counted[day.call_run], 2)
        self._lane, enters = _event_lanes(day)
        self._enters = enters[self._counted[enters]]
        self._came_by = np.repeat(self._lane[::2], 2)
        self.of_causes: list[ArrayLike] = []
        self._of_lanes: list[ArrayLike] = []
        self._of_trains: list[ArrayLike] = []

    def add(self, entry_min: Floats, outcome: Outcome) -> None:
        day, lane = self._day, self._lane
        delays = read_delays(day, entry_min, outcome)
        lost = np.flatnonzero(delays.knock_on_min * self._counted)
        cause = lane[lost] if outcome.cause is None else outcome.cause[lost]
        cause = np.append(np.where(cause < 0, lane[lost], cause), self._turning)
        lost_min = np.append(delays.knock_on_min[lost], delays.turning_min * day.counted)
        self.of_causes.append(np.bincount(cause, lost_min, self._causes))

        first, _ = day.end_events
        lost_on = np.where(cause < self._lanes, cause, lane[np.append(lost, first)])
        sums = (
            (lane[self._enters], delays.delay_min[self._enters]),
            (lost_on, lost_min),
            (self._came_by, delays.regained_min * self._counted),
        )
        self._of_lanes.append([np.bincount(where, values, self._lanes) for where, values in sums])

        punctual = delays.exit_min <= day.railway.study.settings.simulation.punctual_min + SAME_MIN
        self._of_trains.append([entry_min, delays.lost_min, delays.exit_min, punctual])

    def places(self) -> pd.DataFrame:
        """A row for each lane that trains enter, from the one where delay grows most."""
        trains = np.bincount(self._lane[self._enters], minlength=self._lanes)
        places = _places(trains, *np.array(self._of_lanes).swapaxes(0, 1))
        return places[trains > 0].sort_values("growth_min", ascending=False, kind="stable")

    def by_train(self) -> Floats:
        """Entry delay, knock-on delay, exit delay and punctuality, each by run of the day and by train."""
        return np.array(self._of_trains).swapaxes(0, 1)[:, :, self._day.counted]


def _train_types(times: pd.DataFrame, results: Floats) -> pd.DataFrame:
    return pd.DataFrame(
        {"train_type": name, "category": category}
        | _figures(group, *results[:, :, group.index])
        | {"quotient_limit": QUOTIENT_LIMITS[str(category)]}
        for (name, category), group in times.groupby(["train_type", "category"])
    )


def _event_lanes(day: Day) -> tuple[Ints, Ints]:
    """The lane that each event arrives by or leaves on, and the departures with which trains enter a lane."""
    network, calls = day.railway.network, day.railway.runs.calls.take(day.call)
    came_by = preceding(calls.arc, -1)
    arcs = np.where(came_by < 0, calls.arc, came_by), np.where(calls.arc < 0, came_by, calls.arc)
    enters = np.flatnonzero((calls.arc >= 0) & (network.role != "halt")[calls.point])
    return network.arc_lane[np.column_stack(arcs).ravel()], 2 * enters + 1


def _causes(case: Case, lost_min: Floats) -> pd.DataFrame:
    """A row for all that trains waited for, from what each run of the day (rows) lost to each cause."""
    lanes, points = case.sections.table, case.day.railway.network.track.points
    sections = (
        lanes["from_name"] + " > " + lanes["to_name"] + (" via " + lanes["via"]).where(lanes["via"] != "", "")
    )
    kinds = np.repeat(["section", *POINT_CAUSES], [len(lanes), *[len(points)] * len(POINT_CAUSES)])
    names = np.append(sections.to_numpy(object), np.tile(points.name, len(POINT_CAUSES)))
    some = np.flatnonzero(lost_min.any(axis=0))
    mean, low, high = intervals(lost_min[:, some])
    table = pd.DataFrame(
        {
            "kind": pd.array(kinds[some], "str"),
            "name": pd.array(names[some], "str"),
            "knock_on_min": mean,
            "knock_on_low_min": low,
            "knock_on_high_min": high,
        }
    )
    return table.sort_values("knock_on_min", ascending=False, kind="stable", ignore_index=True)


def _places(trains: Ints, delay_min: Floats, knock_on_min: Floats, regained_min: Floats) -> pd.DataFrame:
    knock_on, low, high = intervals(knock_on_min)
    columns = {
        "trains": trains,
        "mean_delay_min": delay_min.mean(axis=0) / np.maximum(trains, 1),
        "knock_on_min": knock_on,
        "knock_on_low_min": low,
        "knock_on_high_min": high,
        "recovered_min": regained_min.mean(axis=0),
        "growth_min": (knock_on - regained_min.mean(axis=0)).round(6),
    }
    return pd.DataFrame(columns)


def _figures(
    times: pd.DataFrame, entry: Floats, knock_on: Floats, left: Floats, punctual: Floats
) -> dict[str, float]:
    """For some trains (columns) over all runs (rows). Delays are means a train."""
    planned, shortest = times["planned_min"].mean(), times["shortest_min"].mean()
    quotient = (planned + knock_on.mean()) / shortest
    limits = times["category"].map(QUOTIENT_LIMITS)
    return {
        "trains": len(times),
        "entry_delay_min": float(entry.mean()),
        **estimate(knock_on.mean(axis=1)).columns("knock_on", "_min"),
        **estimate(left.mean(axis=1)).columns("exit_delay", "_min"),
        **estimate(punctual.mean(axis=1), 1).columns("punctuality"),
        "travel_time_quotient": float(quotient),
        "waiting_probability": float((quotient - 1) / quotient),
        "planned_quotient": float(planned / shortest),
        "trains_over_limit": int((times["planned_min"] > limits * times["shortest_min"] + SAME_MIN).sum()),
    }


def _travel_times(railway: Railway) -> pd.DataFrame:
    """For each path: its planned time, the time without scheduled waiting, and its category.

    Where a line's speed is assumed the model's running time says little. The usual time of the same type,
    with the same stops at both ends of the segment, stands in for it.
    """
    traffic, calls, track = railway.traffic, railway.runs.calls, railway.network.track
    kind, planned = traffic.path_type, planned_running_min(railway)
    alike = [kind[calls.path], calls.arc, calls.stop, following(calls.stop, True)]
    usual = pd.Series(planned).groupby(alike).transform("median").to_numpy()
    assumed = lists(track.segments.assumed, "speed_kmh")
    needed = np.where(assumed[segment_of(calls.arc)], usual, railway.runs.model_min)
    waiting = np.maximum(np.bincount(calls.path, planned - needed), 0)
    waiting += np.bincount(calls.path, spare_dwell_min(railway))
    total = calls.arrival_min[traffic.path_bounds[1:] - 1]
    between = (calls.arc >= 0) & ~changes(calls.path) & (track.points.kind[calls.point] != "junction")
    skips_most = np.bincount(calls.path, between * np.where(calls.stop, -1, 1)) > 0
    like, fast = traffic.stock.like[kind], traffic.stock.speed_kmh[kind] > _FAST_FREIGHT_KMH
    category = np.select(
        [
            np.isin(like, ["intercity", "high_speed"]),
            (like == "freight") & fast,
            like == "freight",
            skips_most,
        ],
        ["intercity", "fast freight", "freight", "fast regional"],
        "regional",
    )
    columns = {"train_type": traffic.stock.id[kind], "category": category, "planned_min": total}
    return pd.DataFrame(columns | {"shortest_min": total - waiting})
