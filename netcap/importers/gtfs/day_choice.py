"""Which day to analyse, and whether a day that the planner chose is a fair one.

The default is a Tuesday to Thursday within `feed_info.txt`, with 98 % of the usual stations and a median
number of trips. Usual is what ten days, or a quarter of them, reach.
"""

import datetime
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from netcap.arrays import Flags, Floats, Ints, group_bounds, spread
from netcap.errors import InputError, Problem
from netcap.importers.gtfs.calendars import ALWAYS, Calendar, date_of, day_of, weekday_of
from netcap.importers.gtfs.schedule import Schedule
from netcap.study.model import WARNING, Note

# A level of service is usual if it is reached on this many days, or on a quarter of them.
_USUAL_DAYS = 10
_MOST_TRIPS, _WHOLE_NETWORK, _FULL_SERVICE = 0.75, 0.98, 0.9
_THIN_TRIPS, _THIN_NETWORK = 0.7, 0.8
# Of calendars that run for years, only the weeks around a change are looked at.
_LONG_DAYS, _AROUND_DAYS = 1100, 35
# A day for sources that have no dates.
_ANY_WEEK = day_of(datetime.date(2024, 1, 1))


@dataclass(frozen=True, eq=False)
class _Service:
    """For one source, the trips that start on each day that is looked at, and the stations they serve."""

    schedule: Schedule
    trips: Floats
    stations: Floats


def choose_day(schedules: Sequence[Schedule], date: datetime.date | None) -> tuple[int, list[Note]]:
    """The day asked for, if trains start on it; else an ordinary weekday of all the sources."""
    days = _days_to_look_at(schedules, date)
    services = [_service(schedule, days) for schedule in schedules]
    for each in services:
        if not each.trips.any():
            text = "no train runs on any day. Check that the calendars hold the service_id of the trips."
            raise InputError(Problem(text, each.schedule.file))
    if date is None:
        chosen = _ordinary(days, services, _common(days, services))
    else:
        chosen = int(np.searchsorted(days, day_of(date)))
        for each in services:
            if not _period(each)[chosen] or not any(other.trips[chosen] for other in services):
                usual = date_of(days[_ordinary(days, services, _common(days, services))])
                text = (
                    f"no train runs on {date}. The feed has trains {_span(days, each)}: try --date {usual}."
                )
                raise InputError(Problem(text, each.schedule.file))
    return int(days[chosen]), [note for each in services for note in _doubts(days, each, chosen)]


def _days_to_look_at(schedules: Sequence[Schedule], date: datetime.date | None) -> Ints:
    calendars = [each.calendar for each in schedules]
    bounds = np.concatenate([[*each.valid, *_changes(each)] for each in calendars]).astype(np.int64)
    bounds = np.unique(bounds[(bounds > ALWAYS[0]) & (bounds < ALWAYS[1])])
    if not len(bounds):
        bounds = np.array([_ANY_WEEK, _ANY_WEEK + 6])
    around = np.arange(-_AROUND_DAYS, _AROUND_DAYS + 1)
    if bounds[-1] - bounds[0] > _LONG_DAYS:
        days = np.unique(bounds[:, None] + around)
    else:
        days = np.arange(bounds[0] + around[0], bounds[-1] + around[-1] + 1)
    return np.union1d(
        days[(days >= ALWAYS[0]) & (days <= ALWAYS[1])], np.array([day_of(date)] if date else [], np.int64)
    )


def _changes(calendar: Calendar) -> Ints:
    return np.unique(np.concatenate([calendar.periods.first, calendar.periods.last, calendar.exceptions.day]))


def _service(schedule: Schedule, days: Ints) -> _Service:
    calendar, calls = schedule.calendar, schedule.calls
    size = len(calendar.services_on(0))
    departures = np.bincount(schedule.departures.trip, minlength=len(schedule.trips))
    trips = np.bincount(calendar.service, departures[calendar.trip], size)
    bounds = group_bounds(calls.train, len(schedule.trips))
    pair, row = spread(bounds[calendar.trip], np.diff(bounds)[calendar.trip])
    serves = csr_array(
        (np.ones(len(row)), (calls.station[row], calendar.service[pair])), (len(schedule.stations), size)
    )
    counts = []
    for day in days.tolist():
        running = calendar.services_on(day)
        counts.append((trips[running].sum(), np.count_nonzero(serves @ running.astype(float))))
    return _Service(schedule, *np.array(counts, float).T)


def _period(service: _Service) -> Flags:
    """The days from the first train to the last."""
    runs = service.trips > 0
    return np.asarray(np.maximum.accumulate(runs) & np.maximum.accumulate(runs[::-1])[::-1])


def _span(days: Ints, service: _Service) -> str:
    period = days[_period(service)]
    return f"from {date_of(period[0])} to {date_of(period[-1])}"


def _common(days: Ints, services: Sequence[_Service]) -> Flags:
    common = np.all([_period(each) for each in services], axis=0) & np.any(
        [s.trips for s in services], axis=0
    )
    if not common.any():
        spans = "; ".join(f"{each.schedule.file} runs {_span(days, each)}" for each in services)
        raise InputError(f"the timetables have no day in common: {spans}. Give timetables of one period.")
    return np.asarray(common)


def _valid(days: Ints, service: _Service) -> Flags:
    first, last = service.schedule.calendar.valid
    return (days >= first) & (days <= last)


def _ordinary(days: Ints, services: Sequence[_Service], pool: Flags) -> int:
    """The position of a day in the pool. Each wish narrows the pool, unless no day would be left."""

    def narrowed(wish: Flags) -> Flags:
        return pool & wish if (pool & wish).any() else pool

    for each in services:
        pool = narrowed(_valid(days, each))
    pool = narrowed(weekday_of(days) <= 4)
    pool = narrowed(np.isin(weekday_of(days), (1, 2, 3)))
    for column, share in (("trips", _MOST_TRIPS), ("stations", _WHOLE_NETWORK), ("trips", _FULL_SERVICE)):
        for each in services:
            values = getattr(each, column)
            pool = narrowed(values >= share * _usual(values[pool]))
    trips = np.sum([each.trips for each in services], axis=0)
    alike = np.flatnonzero(pool & (trips == np.sort(trips[pool])[pool.sum() // 2]))
    # The first days of a feed lack the trains that started before it.
    return int(alike[:4][-1])


def _usual(values: Floats) -> float:
    """The highest level that is more than that of a few special days."""
    return float(np.sort(values)[-min(_USUAL_DAYS, math.ceil(len(values) / 4))])


def _doubts(days: Ints, service: _Service, chosen: int) -> list[Note]:
    file = service.schedule.file
    date = date_of(days[chosen])
    notes = []
    usual = _ordinary(days, [service], service.trips > 0)
    trips, stations = service.trips[[chosen, usual]], service.stations[[chosen, usual]]
    if trips[0] < _THIN_TRIPS * trips[1] or stations[0] < _THIN_NETWORK * stations[1]:
        text = (
            f"{file} has far fewer trains than usual on {date:%A} {date}: {trips[0]:,.0f} trips serve "
            f"{stations[0]:,.0f} stations, against {trips[1]:,.0f} and {stations[1]:,.0f} on "
            f"{date_of(days[usual])}. Loads are too low for an ordinary weekday."
        )
        notes.append(Note(WARNING, text))
    if not _valid(days, service)[chosen]:
        first, last = service.schedule.calendar.valid
        period = [
            f"{word} {date_of(day)}" for word, day in (("from", first), ("to", last)) if day not in ALWAYS
        ]
        text = f"{date} lies outside the dates in feed_info.txt of {file}, {' '.join(period)}."
        notes.append(Note(WARNING, f"{text} Trains may be missing."))
    return notes
