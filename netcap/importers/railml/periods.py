"""Operating periods become a calendar."""

import datetime
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from netcap.importers.gtfs.calendars import ALWAYS, Calendar, Exceptions, Periods, day_of, weekday_of
from netcap.importers.railml.elements import Element
from netcap.importers.railml.values import Values

_EVERY_DAY = "1111111"
# Where a long mask has no date, it is counted from a Monday.
_A_MONDAY = day_of(datetime.date(2024, 1, 1))
_LONGEST_DAYS = 4000


@dataclass(frozen=True)
class OperatingDays:
    """The days on which a train runs.

    Each of the `weeks` is a first day, a last day and seven digits from Monday on. `special` says of single
    days whether it runs.
    """

    weeks: list[tuple[int, int, str]] = field(default_factory=list)
    special: dict[int, bool] = field(default_factory=dict)
    dated: bool = False
    offset_days: int = 0


DAILY = OperatingDays([(*ALWAYS, _EVERY_DAY)])


def operating_days(period: Element, timetable: Element, values: Values) -> OperatingDays:
    """Read an operatingPeriod, which belongs to the timetablePeriod `timetable`.

    A bitMask takes precedence over the period's rules.
    """
    offset = values.whole(period, "dayOffset", 0)
    first, last = _dates(period, _dates(timetable, ALWAYS, values), values)
    mask = "".join(period.get("bitMask").split())
    if mask and not re.fullmatch("[01]+", mask):
        values.fault(period, "bitMask")
        if not period.children:
            return OperatingDays()
        mask = ""
    start = _dates(timetable, (first, last), values)[0]
    # The mask is meant to span the timetable, but some span only their own period.
    start = first if len(mask) == last - first + 1 else start
    if mask and start != ALWAYS[0]:
        days = (start + number for number, digit in enumerate(mask) if digit == "1")
        return OperatingDays([], {day: True for day in days if first <= day <= last}, True, offset)
    if mask and not period.children:
        if len(mask) > len(_EVERY_DAY):
            return OperatingDays(
                [], {_A_MONDAY + n: True for n, d in enumerate(mask) if d == "1"}, False, offset
            )
        return OperatingDays(
            [(*ALWAYS, mask * 7 if len(mask) == 1 else mask.ljust(7, "0"))], {}, False, offset
        )
    weeks, special = _by_rules(period, timetable, (first, last), values)
    dated = any(special.values()) or any(week[:2] != ALWAYS for week in weeks)
    return OperatingDays(weeks, special, dated, offset)


def calendar_of(periods: Sequence[str], days: Mapping[str, OperatingDays]) -> Calendar:
    """A calendar for trips with these periods. One that `days` lacks never runs."""
    number = {period: count for count, period in enumerate(sorted(set(periods)))}
    used = [(count, days[period]) for period, count in number.items() if period in days]
    weeks = [(n, first, last, *map(int, code)) for n, each in used for first, last, code in each.weeks]
    special = sorted((day, n, runs) for n, each in used for day, runs in each.special.items())
    week = np.array(weeks, np.int64).reshape(-1, 10)
    day, service, runs = np.array(special, np.int64).reshape(-1, 3).T
    return Calendar(
        np.arange(len(periods)),
        np.array([number[period] for period in periods], np.int64),
        Periods(week[:, 0], week[:, 1], week[:, 2], week[:, 3:] == 1),
        Exceptions(service, day, runs == 1),
    )


def _by_rules(
    period: Element, timetable: Element, span: tuple[int, int], values: Values
) -> tuple[list[tuple[int, int, str]], dict[int, bool]]:
    holidays = [day for each in timetable.all("holiday") if (day := values.day(each, "holidayDate"))]
    weeks = []
    special: dict[int, bool] = {}
    for rule in period.all("operatingDay"):
        first, last = _dates(rule, span, values)
        if code := _code(rule, values):
            weeks.append((first, last, code))
        # Of two deviances on one day, the one with the lower ranking holds.
        for deviance in sorted(
            rule.all("operatingDayDeviance"), key=lambda d: -values.whole(d, "ranking", 0)
        ):
            days = (holiday + values.whole(deviance, "holidayOffset", 0) for holiday in holidays)
            if code := _code(deviance, values):
                special |= {day: code[int(weekday_of(day))] == "1" for day in days if first <= day <= last}
    services = list(period.all("specialService"))
    for service in services:
        single = values.day(service, "singleDate")
        first, last = _dates(service, span, values) if single is None else (single, single)
        if last - first < _LONGEST_DAYS:
            special |= dict.fromkeys(range(first, last + 1), service.get("type") != "exclude")
    if next(period.all("operatingDay"), None) is None and all(s.get("type") == "exclude" for s in services):
        weeks.append((*span, _EVERY_DAY))
    return weeks, special


def _code(rule: Element, values: Values) -> str:
    if re.fullmatch("[01]{7}", rule.get("operatingCode")):
        return rule.get("operatingCode")
    values.fault(rule, "operatingCode")
    return ""


def _dates(element: Element, otherwise: tuple[int, int], values: Values) -> tuple[int, int]:
    first, last = values.day(element, "startDate"), values.day(element, "endDate")
    return otherwise[0] if first is None else first, otherwise[1] if last is None else last
