"""Attributes as numbers, times and days. One that cannot be read counts as missing, and is noted."""

import datetime
import math
import re
from dataclasses import dataclass, field

from netcap.importers.gtfs.calendars import day_of
from netcap.importers.railml.elements import Element
from netcap.study.model import Note, examples
from netcap.trains.traffic import DAY_MIN

_TIME = re.compile(r"([0-9]{1,2}):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]+)?|60))?(?:Z|[+-][0-9:]{5})?")
_LARGEST = 1e9


@dataclass
class Values:
    """Reads the attributes of the current `file`, and keeps the place of each unreadable one in `faults`."""

    file: str = ""
    faults: list[str] = field(default_factory=list)

    def number(self, element: Element, name: str) -> float:
        if not (text := element.get(name)):
            return math.nan
        try:
            value = float(text.replace(",", "."))
        except ValueError:
            value = math.nan
        return value if abs(value) < _LARGEST else self.fault(element, name)

    def whole(self, element: Element, name: str, default: int) -> int:
        value = self.number(element, name)
        return default if math.isnan(value) else round(value)

    def minutes(self, times: Element, name: str) -> float:
        """Read `arrival` or `departure` as minutes from the midnight before the operating day."""
        if not (text := times.get(name)):
            return math.nan
        if not (found := _TIME.fullmatch(text)):
            return self.fault(times, name)
        clock = 60 * int(found[1]) + int(found[2]) + float(found[3] or 0) / 60
        return clock + DAY_MIN * self.whole(times, f"{name}Day", 0)

    def day(self, element: Element, name: str) -> int | None:
        """Read a date as days since 1970-01-01, or give None if there is none that can be read."""
        try:
            return day_of(datetime.date.fromisoformat(text[:10])) if (text := element.get(name)) else None
        except ValueError:
            self.fault(element, name)
            return None

    def fault(self, element: Element, name: str) -> float:
        """Remember that an attribute cannot be read, and give NaN to stand for it."""
        self.faults.append(f'{self.file}, line {element.line}: {name}="{element.get(name)[:40]}"')
        return math.nan

    def note(self) -> Note:
        faults = list(dict.fromkeys(self.faults))
        return Note(
            "unreadable values",
            f"Values cannot be read, and were not used ({examples(faults)}).",
            len(faults),
        )


def is_true(element: Element, name: str) -> bool:
    return element.get(name).lower() in ("true", "1")
