"""The text of cells as numbers, times and flags. What cannot be read comes back as NaN."""

import math
import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from netcap.arrays import Floats

_NUMBER = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,3})?"
# Signs that part thousands, and the decimal marks that go with each.
_GROUPINGS = {" ": ".,", "'": ".,", "’": ".,", ",": ".", ".": ","}
# As East Asian keyboards type them.
_FULL_WIDTH = {ord(sign) + 0xFEE0: sign for sign in "0123456789.,:+-"}
_CLOCK = r"^([0-9]{1,3}):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]+)?))?$"
_SPELLED_CLOCK = re.compile(
    r"(?P<hours>[0-9]{1,3})(?:[:h] ?(?P<minutes>[0-5][0-9])(?::(?P<seconds>[0-5][0-9](?:[.,][0-9]+)?))?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?|h|uhr)?"
)
# Excel counts days from 0 January 1900, so it shows 25:10 as 1 January 1900, 1:10.
_DAYS_BEFORE = re.compile(
    r"(?:1900-01-([0-9]{2})|0?1[./-]([0-9]{1,2})[./-]1900|([0-9]{1,2})[./-]0?1[./-]1900|([0-9]{1,2}) days?,?"
    r"|1899-12-30|30[./]12[./]1899|12/30/1899)(?:[ t]+|$)"
)
_DAY_FRACTION = r"[0-2](?:[.,][0-9]+)?"
_SURELY_A_FRACTION = r"[0-2][.,][0-9]{5,}"
_YES = ("yes", "y", "true", "t", "1", "1.0", "x", "ja", "wahr", "waar", "oui", "vrai")
_NO = ("no", "n", "false", "f", "0", "0.0", "nein", "nee", "falsch", "onwaar", "non", "faux")
_FLAGS = dict.fromkeys(_YES, 1.0) | dict.fromkeys(_NO, 0.0)


def numbers(cells: pd.Series) -> Floats:
    """Numbers with a decimal point or comma, and any thousands separator. One mark alone is the decimal."""
    values = _plain_numbers(cells)
    unread = np.isnan(values)
    if unread.any() and (unread := unread & np.asarray(cells.array != "")).any():
        text = cells[unread].str.translate(_FULL_WIDTH).str.replace("^[−–]", "-", regex=True)
        for sign, marks in _GROUPINGS.items():
            grouped = rf"[+-]?[1-9][0-9]{{0,2}}(?:[{sign}][0-9]{{3}})+(?:[{marks}][0-9]*)?"
            text = text.mask(text.str.fullmatch(grouped), text.str.replace(sign, "", regex=False))
        values[unread] = _plain_numbers(text)
    return values


def _plain_numbers(cells: pd.Series) -> Floats:
    text = pc.replace_substring(pa.array(cells.array, pa.large_string()), ",", ".")
    read = np.asarray(
        pc.if_else(pc.match_substring_regex(text, f"^{_NUMBER}$"), text, None).cast(pa.float64())
    )
    return np.where(np.isfinite(read), read, np.nan)


def clock_minutes(cells: pd.Series) -> Floats:
    """Minutes after midnight, from `8:05`, `25:10:30`, `8:05 PM`, or a time as a spreadsheet keeps it."""
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    text = pd.Series(distinct, dtype="str").fillna("")
    hours, minutes, seconds = text.str.extract(_CLOCK).astype(float).to_numpy().T
    result: Floats = hours * 60 + minutes + np.nan_to_num(seconds) / 60
    unread = np.isnan(result) & (text != "").to_numpy(bool)
    if unread.any():
        result[unread] = [_spelled_minutes(cell.translate(_FULL_WIDTH).lower()) for cell in text[unread]]
        # 0.25 may be 6:00 or 0:25. Only beside a value such as 0.336806 is it a fraction of a day.
        if text.str.fullmatch(_SURELY_A_FRACTION).any():
            fraction = text.str.fullmatch(_DAY_FRACTION).to_numpy(bool)
            whole, second = np.divmod(np.round(numbers(text[fraction]) * 86_400), 60)
            result[fraction] = whole + second / 60
    return result[codes]


def _spelled_minutes(cell: str) -> float:
    days = 0
    if before := _DAYS_BEFORE.match(cell):
        days, cell = int(next(filter(None, before.groups()), 0)), cell[before.end() :] or "0:00"
    found = _SPELLED_CLOCK.fullmatch(cell)
    if not found or not (found["minutes"] or found["half"]):
        return math.nan
    hours = int(found["hours"])
    if found["half"]:
        if hours > 12:
            return math.nan
        hours = hours % 12 + 12 * (found["half"] == "p")
    seconds = float((found["seconds"] or "0").replace(",", "."))
    return (days * 24 + hours) * 60 + int(found["minutes"] or 0) + seconds / 60


def flags(cells: pd.Series) -> Floats:
    """1 for yes and 0 for no."""
    return np.asarray(cells.str.lower().map(_FLAGS), np.float64)


def clock_text(minutes: float, seconds: bool = False) -> str:
    """Minutes after midnight as `08:05` or `08:05:30`. Hours go on past 24."""
    if not seconds:
        return "{:02}:{:02}".format(*divmod(round(minutes), 60))
    whole, second = divmod(round(minutes * 60), 60)
    return f"{clock_text(whole)}:{second:02}"


def time_of_day(minutes: float) -> str:
    """The time that a station clock shows."""
    return clock_text(round(minutes) % 1440)
