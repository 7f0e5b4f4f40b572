"""The demand in later years, as a multiple of today's, for every train."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from netcap.arrays import Flags, Floats, Ints, Objects
from netcap.errors import InputError
from netcap.study.model import WARNING, Note, Study, examples, service_named_in, split_list
from netcap.study.settings.appraisal import YEARS
from netcap.trains.railway import Railway
from netcap.trains.traffic import Trains

YEARS_TO_GROWTH = 10
"""Without a forecast, `planning.growth` is reached after so many years."""


@dataclass(frozen=True, eq=False)
class Forecast:
    """The growth of demand over the years, for each group of trains that grow alike.

    `group` has the group of each train of the traffic.

    `growths` has a row for each group and a column for each of the `years`, of which the first is the base
    year. Results are given for `year`. Where a study has no base year, years count from 0.
    """

    group: Ints
    years: Ints
    growths: Floats
    year: int
    notes: tuple[Note, ...] = ()

    @property
    def base_year(self) -> int:
        return int(self.years[0])

    def growth_in(self, years: Ints) -> Floats:
        """Give each group's demand (rows) in these years. It is linear between the years that are given."""
        return np.array([np.interp(years, self.years, each) for each in self.growths])

    @property
    def growth(self) -> Floats:
        """Each group's demand in the year of the results."""
        return self.growth_in(np.array([self.year]))[:, 0]

    def scaled(self, share: float) -> Self:
        """The forecast in which every rise or fall is this share of what it was. No demand falls below 0."""
        return replace(self, growths=np.maximum(1 + (self.growths - 1) * share, 0))


class _Selector(NamedTuple):
    """The cells by which rows of the forecast choose their trains. An empty cell matches every train."""

    service: str
    points: tuple[str, ...]
    train_type: str
    in_scenario: bool

    @property
    def precedence(self) -> tuple[int, ...]:
        """Rank a selector: one with more filled cells wins, and then one with a narrower kind of cell."""
        filled = (int(bool(self.service)), len(self.points), int(bool(self.train_type)), self.in_scenario)
        return sum(filled), *filled


@dataclass
class _Series:
    """The growth by year, and the rows of the table that give it."""

    growth: dict[int, float]
    rows: list[int]


def forecast_of(railway: Railway, year: int | None = None) -> Forecast:
    """The study's forecast for the railway's scenario or, without one, a steady rise to `planning.growth`."""
    study = railway.study
    trains = len(railway.traffic.trains)
    base = study.settings.base_year or 0
    year = _last_year(study) if year is None else _checked_year(study, year)
    if study.forecast.empty:
        years, growths = [base, base + YEARS_TO_GROWTH], [[1.0, study.settings.planning.growth]]
        return Forecast(np.zeros(trains, np.int64), np.array(years), np.array(growths), year)

    series = _series_in(study, railway.scenario)
    every_year = np.array(sorted({base}.union(*(each.growth for each in series.values()))))
    growth = np.ones((trains, len(every_year)))
    precedence = np.full(trains, -1)
    ranks = sorted({selector.precedence for selector in series})
    service = _services(railway.traffic.trains)
    unmatched, tied = [], []
    for selector, each in sorted(series.items(), key=lambda item: item[0].precedence):
        given = sorted(({base: 1.0} | each.growth).items())
        rank = ranks.index(selector.precedence)
        own = np.interp(every_year, *np.array(given).T)
        matches = _matching(railway, selector, service)
        rivals = matches & (precedence == rank)
        if (growth[rivals] != own).any():
            tied += each.rows
        if not matches.any():
            unmatched += each.rows
        growth[rivals] = np.maximum(growth[rivals], own)
        growth[matches & ~rivals] = own
        precedence[matches] = rank
    distinct, group = np.unique(growth, axis=0, return_inverse=True)
    notes = _notes(railway, unmatched, tied, precedence < 0)
    return Forecast(group.ravel(), every_year, distinct, year, tuple(notes))


def _last_year(study: Study) -> int:
    if study.forecast.empty:
        return (study.settings.base_year or 0) + YEARS_TO_GROWTH
    return int(study.forecast["year"].max())


def _checked_year(study: Study, year: int) -> int:
    base = study.settings.base_year
    if base is None:
        raise InputError(
            f'the study has no year from which to count to {year}. Set "base_year" under [appraisal], '
            'or "date".'
        )
    if year < base:
        raise InputError(f"the year {year} is before the base year, {base}. Give {base} or a later year.")
    if not year <= YEARS[1] or year % 1:
        raise InputError(f"the year is {year}. Give a whole year from {base} to {YEARS[1]}.")
    return int(year)


def _series_in(study: Study, scenario: str | None) -> dict[_Selector, _Series]:
    series: dict[_Selector, _Series] = defaultdict(lambda: _Series({}, []))
    for row, cells in zip(study.forecast.index, study.forecast.to_dict("records"), strict=True):
        if not cells["scenario"] or scenario in split_list(cells["scenario"]):
            points = tuple(sorted({cells["from"], cells["to"]} - {""}))
            each = series[_Selector(cells["service"], points, cells["train_type"], bool(cells["scenario"]))]
            each.growth[int(cells["year"])] = cells["growth"]
            each.rows.append(row)
    return series


def _services(trains: Trains) -> Objects:
    """The service of each train, including the trains that `netcap timetable` gave times."""
    return np.where(trains.service == "", service_named_in(trains.name), trains.service)


def _matching(railway: Railway, selector: _Selector, service: Objects) -> Flags:
    """Flag the trains that a selector chooses. `service` is that of each train."""
    traffic = railway.traffic
    paths = np.ones(len(traffic.path_type), bool)
    if selector.train_type:
        paths &= (traffic.stock.id == selector.train_type)[traffic.path_type]
    for point in railway.network.track.locate(selector.points).tolist():
        paths &= np.bincount(traffic.calls.path[traffic.calls.point == point], minlength=len(paths)) > 0
    matches = paths[traffic.trains.path]
    return np.asarray(matches & (service == selector.service) if selector.service else matches)


def _notes(railway: Railway, unmatched: list[int], tied: list[int], left_out: Flags) -> Iterator[Note]:
    traffic = railway.traffic
    if unmatched:
        scenario = f' in scenario "{railway.scenario}"' if railway.scenario else ""
        text = (
            f"Rows of the forecast match no train{scenario}, and do nothing: {examples(sorted(unmatched))}."
        )
        yield Note("forecast" if scenario else WARNING, text, len(unmatched))
    if tied:
        text = (
            f"Rows of the forecast ({examples(sorted(tied))}) match trains that another row names just as "
            "closely. Those trains take the higher growth."
        )
        yield Note("forecast", text, len(tied))
    if left_out.any():
        types = sorted(set(traffic.stock.id[traffic.path_type[traffic.trains.path[left_out]]]))
        text = f"Some trains match no row of the forecast, and do not grow. Their types: {examples(types)}."
        yield Note("forecast", text)
