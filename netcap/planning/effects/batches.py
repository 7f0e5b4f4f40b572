"""Today's trains in batches, each of which is carried or held back as one."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from netcap.arrays import Columns, Floats, Ints, changes, group_bounds, preceding, spread
from netcap.network.directions import section_of
from netcap.planning.appraisal.forecast import Forecast, forecast_of
from netcap.trains.railway import Railway
from netcap.trains.services import services_in
from netcap.trains.traffic import DAY_END_MIN, DAY_MIN, DAY_START_MIN, Trains, uses_by_train

# A service with no hours runs for `planning.service_hours` around this time.
_MIDDAY_MIN = 14 * 60.0
_MOST_PERIODS = 72


@dataclass(frozen=True, eq=False)
class Batches(Columns):
    """A timed train, or a service without minutes from `start_min` to `end_min`, in one direction.

    They are sorted by `train`, which numbers the traffic's trains by name. A day has `count` such trains, and
    they run `km` in all. `kind` is their type, and `group` their group in the forecast.
    """

    train: Ints
    start_min: Floats
    end_min: Floats
    count: Floats
    km: Floats
    kind: Ints
    group: Ints


@dataclass(frozen=True, eq=False)
class Demand:
    """Results give train-km for one of a day's `periods`: the day, or a mean hour in which trains run."""

    batches: Batches
    forecast: Forecast
    names: pd.Index
    periods: float

    @cached_property
    def km(self) -> Floats:
        """The train-km of each batch in the period of the results."""
        return self.batches.km / self.periods

    @property
    def demand_train_km(self) -> float:
        return float(self.km @ self.forecast.growth[self.batches.group])

    @property
    def growth(self) -> float:
        """The mean growth in the year of the results."""
        growth = self.forecast.growth
        if len(growth) == 1 or not self.km.any():
            return round(float(growth.mean()), 9)
        return round(self.demand_train_km / float(self.km.sum()), 4)

    @cached_property
    def bounds(self) -> Ints:
        """Train t has the batches `bounds[t]` to `bounds[t + 1]`."""
        return group_bounds(self.batches.train, len(self.names))

    def numbers_of(self, trains: Trains) -> Ints:
        """Find these trains, which may be of a changed study, among today's."""
        return self.names.get_indexer(_names(trains)).astype(np.int64)

    def batches_of(self, train: Ints) -> tuple[Ints, Ints]:
        """Every pair of a position in `train` and a batch of that train."""
        return spread(self.bounds[train], self.bounds[train + 1] - self.bounds[train])


def period_of(railway: Railway) -> str:
    """What train-km are counted over."""
    return "day" if len(railway.study.timetable) else "hour"


def demand_of(railway: Railway, year: int | None = None) -> Demand:
    """Put a railway's trains into batches, with the forecast for this year, or else for its last."""
    forecast = forecast_of(railway, year)
    traffic, hours = railway.traffic, railway.study.settings.planning.service_hours
    trains = traffic.trains
    number, names = pd.factorize(_names(traffic.trains))
    model = np.unique(number, return_index=True)[1]
    km, plans = _km_of_a_train(railway), trains.take(model)

    timed = np.flatnonzero(plans.timed)
    daily = np.where(trains.peak_only, hours * trains.per_hour, 1)
    untimed = np.flatnonzero(~plans.timed)
    spans = _daily_spans(plans.first_min[untimed], plans.last_min[untimed], hours)
    cuts = _periods(spans, hourly=len(timed) > 0)
    running_min = np.diff(np.clip(cuts, spans[0, ..., None], spans[1, ..., None])).sum(axis=0)
    service, period = np.nonzero(running_min)
    train = np.append(timed, untimed[service])
    unset = np.full(len(timed), np.nan)
    count: Floats = np.append(
        np.bincount(number, daily).astype(float)[timed],
        plans.per_hour[untimed[service]] * running_min[service, period] / 60,
    )
    batches = Batches(
        train=train,
        start_min=np.append(unset, cuts[period]),
        end_min=np.append(unset, cuts[period + 1]),
        count=count,
        km=count * km[model[train]],
        kind=traffic.path_type[plans.path[train]],
        group=forecast.group[model[train]],
    )
    periods = 1.0 if period_of(railway) == "day" else _running_hours(railway)
    return Demand(batches.take(np.argsort(train, kind="stable")), forecast, pd.Index(names), periods)


def _names(trains: Trains) -> pd.Index:
    names: pd.Index = pd.Index(trains.service + "\n" + trains.name, dtype=object)
    return names


def _km_of_a_train(railway: Railway) -> Floats:
    """Measure each train's km. One that runs once counts only where it runs within the day."""
    trains, transits = railway.traffic.trains, railway.blocking.transits
    train, transit = uses_by_train(transits.path, trains, np.arange(len(trains)))
    time = trains.start_min[train] + railway.runs.calls.departure_min[transits.first[transit]]
    outside = np.isnan(trains.every_min[train]) & ((time < DAY_START_MIN) | (time >= DAY_END_MIN))
    length_km = railway.network.sections.length_km[section_of(transits.lane[transit])]
    return np.bincount(train, length_km * ~outside, len(trains)).astype(float)


def _daily_spans(first_min: Floats, last_min: Floats, hours: float) -> Floats:
    """Give the starts, and then the ends, of two spans of the day for each service (last axis).

    The second span is empty unless the service runs on past the day's end, and so also at its start.
    """
    hourless = np.isnan(first_min)
    daily_min = np.where(hourless, 60 * hours, last_min - first_min)
    first_min = np.where(hourless, _MIDDAY_MIN - 30 * hours, first_min)
    opens, closes = (
        np.round((each - DAY_START_MIN) % DAY_MIN, 6) + DAY_START_MIN
        for each in (first_min, first_min + daily_min)
    )
    wraps = closes < opens + daily_min - DAY_MIN / 2
    starts = opens, np.full(len(opens), DAY_START_MIN)
    ends = (
        np.where(wraps, DAY_END_MIN, closes),
        np.where(wraps, np.where(daily_min < DAY_MIN, closes, opens), DAY_START_MIN),
    )
    return np.array([starts, ends])


def _periods(spans: Floats, hourly: bool) -> Floats:
    """Cut the day where a service begins or ends. Of very many periods, those of a half hour are joined."""
    on_the_hour = DAY_START_MIN + 60.0 * np.arange(24 if hourly else 0)
    cuts = np.unique(np.concatenate([spans.ravel(), on_the_hour, [DAY_START_MIN, DAY_END_MIN]]))
    if len(cuts) <= _MOST_PERIODS:
        return cuts
    return np.append(cuts[:-1][changes(cuts[:-1] // 30)], DAY_END_MIN)


def _running_hours(railway: Railway) -> float:
    """The hours of the day in which any service runs."""
    services = services_in(railway.study, railway.scenario)
    first, last = services.loc[services["per_hour"] > 0, ["start", "end"]].to_numpy(float).T
    hours = railway.study.settings.planning.service_hours
    starts, ends = _daily_spans(first, last + DAY_MIN * (last < first), hours).reshape(2, -1)
    order = np.argsort(starts)
    reached = np.maximum.accumulate(ends[order])
    return float(np.sum(reached - np.maximum(starts[order], preceding(reached, 0)))) / 60
