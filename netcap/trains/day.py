"""Trains through the day: how they repeat, and which of them pass a place within a span of time."""

import numpy as np

from netcap.arrays import Floats, Ints, find_sorted, spread

_TICKS_PER_MIN = 6000
_TICKS_PER_GROUP = 10_000 * _TICKS_PER_MIN
# Round inputs give times half way between two steps, which would go up in one hour and down in the next.
_OFF_HALF = 0.0137


def repeats(
    time_min: Floats, every_min: Floats, from_min: Floats | float, until_min: Floats | float
) -> tuple[Ints, Floats]:
    """Give the row and time of each event in a span. One whose `every_min` is NaN happens only once."""
    once = np.isnan(every_min)
    first, stop = (np.ceil((each - time_min) / every_min - 1e-9) for each in (from_min, until_min))
    if once.any():
        first[once] = 0
        stop[once] = ((time_min >= from_min) & (time_min < until_min))[once]
        every_min = np.where(once, 0, every_min)
    row, repeat = spread(first.astype(np.int64), (stop - first).astype(np.int64))
    return row, time_min.take(row) + repeat * every_min.take(row)


def rounded_min(time_min: Floats, decimals: int) -> Floats:
    """Round so that equal times stay equal, however they were summed."""
    return np.round(time_min + _OFF_HALF * 10.0**-decimals, decimals)


def ticks(group: Ints | int, time_min: Floats) -> Ints:
    """One sortable key for a group and a time."""
    return group * _TICKS_PER_GROUP + np.round(time_min * _TICKS_PER_MIN + _OFF_HALF).astype(np.int64)


def rows_within(key: Ints, opens: Ints, length_min: Floats | float) -> tuple[Ints, Ints]:
    """Find the first row and the stop row of each window, such as an hour, among sorted `ticks`."""
    return find_sorted(key, opens), rows_after(key, opens, length_min)


def rows_after(key: Ints, opens: Ints, length_min: Floats | float) -> Ints:
    """Find the first row after each window that `opens` at these `ticks`, among sorted ones."""
    return find_sorted(key, opens + (ticks(0, np.asarray(length_min)) - 1), "right")
