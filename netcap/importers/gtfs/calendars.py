"""On which days each trip runs."""

import datetime
from dataclasses import dataclass

import numpy as np
import pandas as pd

from netcap.arrays import Columns, Flags, Floats, Ints
from netcap.importers.gtfs import fields
from netcap.importers.gtfs.files import Files
from netcap.study.files import cells

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_EPOCH = datetime.date(1970, 1, 1)
ALWAYS = ((datetime.date.min - _EPOCH).days, (datetime.date.max - _EPOCH).days)


@dataclass(frozen=True, eq=False)
class Periods(Columns):
    """A service runs on its `weekdays` from `first` to `last`. It may have several periods."""

    service: Ints
    first: Ints
    last: Ints
    weekdays: Flags


@dataclass(frozen=True, eq=False)
class Exceptions(Columns):
    """A service is added on a day, or else removed. Sorted by day."""

    service: Ints
    day: Ints
    added: Flags


@dataclass(frozen=True, eq=False)
class Calendar:
    """Days count from 1970. `trip` and `service` are pairs, one or more for each trip.

    The publisher vouches for the days within `valid`.
    """

    trip: Ints
    service: Ints
    periods: Periods
    exceptions: Exceptions
    valid: tuple[int, int] = ALWAYS

    def services_on(self, day: int) -> Flags:
        periods, exceptions = self.periods, self.exceptions
        runs = np.zeros(self._services, bool)
        regular = (periods.first <= day) & (day <= periods.last) & periods.weekdays[:, weekday_of(day)]
        runs[periods.service[regular]] = True
        today = exceptions.take(slice(*np.searchsorted(exceptions.day, [day, day + 1])))
        runs[today.service[~today.added]] = False
        runs[today.service[today.added]] = True
        return runs

    def running(self, day: int) -> Flags:
        """The trips that start on this day."""
        return np.bincount(self.trip, self.services_on(day)[self.service]) > 0

    def undated(self) -> Flags:
        """The trips whose service no calendar names."""
        named = np.isin(self.service, np.append(self.periods.service, self.exceptions.service))
        return np.asarray(np.bincount(self.trip, named) == 0)

    @property
    def _services(self) -> int:
        named = (self.service, self.periods.service, self.exceptions.service)
        return int(max(each.max(initial=0) for each in named)) + 1


def read_calendar(files: Files, trip: Ints, service_ids: pd.Series) -> Calendar:
    service, distinct = pd.factorize(service_ids, sort=True)
    ids = pd.Series(distinct, dtype="str")
    return Calendar(trip, service, _periods(files, ids), _exceptions(files, ids), _valid_days(files))


def date_of(day: int) -> datetime.date:
    return _EPOCH + datetime.timedelta(int(day))


def day_of(date: datetime.date) -> int:
    return (date - _EPOCH).days


def weekday_of(day: Ints | int) -> Ints:
    """Give each day's weekday, with 0 for Monday."""
    return np.asarray((day + _EPOCH.weekday()) % 7)


def _periods(files: Files, ids: pd.Series) -> Periods:
    file = "calendar.txt"
    table = files.table(
        file, ["service_id", *_WEEKDAYS, "start_date", "end_date"], among=ids
    ).drop_duplicates()
    again = table["service_id"][table["service_id"].duplicated()]
    files.note("repeated ids", file, again, "has an earlier row too, and runs on the days of both")
    first, last = (files.days(table[column], file) for column in ("start_date", "end_date"))
    flags = [
        files.values(table[name].replace("", "0"), file, True, "is neither 0 nor 1", cells.flags)
        for name in _WEEKDAYS
    ]
    dated = ~np.isnan(first + last)
    return Periods(
        fields.locate(ids, table["service_id"])[dated],
        first[dated].astype(np.int64),
        last[dated].astype(np.int64),
        np.column_stack(flags)[dated] == 1,
    )


def _exceptions(files: Files, ids: pd.Series) -> Exceptions:
    file = "calendar_dates.txt"
    table = files.table(file, ["service_id", "date", "exception_type"], among=ids)
    day = files.days(table["date"], file)
    kind = files.values(table["exception_type"], file, True, "is neither 1 nor 2", _one_or_two)
    rows = np.flatnonzero(~np.isnan(day + kind))
    rows = rows[np.argsort(day[rows], kind="stable")]
    return Exceptions(
        fields.locate(ids, table["service_id"])[rows], day[rows].astype(np.int64), kind[rows] == 1
    )


def _one_or_two(text: pd.Series) -> Floats:
    values = cells.numbers(text)
    return np.where(np.isin(values, (1, 2)), values, np.nan)


def _valid_days(files: Files) -> tuple[int, int]:
    """Read the first and last day that feed_info.txt vouches for.

    A feed that was merged from several may have a row for each, and is whole where they overlap.
    """
    file = "feed_info.txt"
    table = files.table(file, [], ["feed_start_date", "feed_end_date"])
    first, last = (files.days(table[column], file, needed=False) for column in table)
    return int(np.nanmax([ALWAYS[0], *first])), int(np.nanmin([ALWAYS[1], *last]))
