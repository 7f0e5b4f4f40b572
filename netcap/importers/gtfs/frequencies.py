"""Trips that frequencies.txt repeats."""

import numpy as np
import pandas as pd

from netcap.arrays import Floats, group_bounds, reduce_groups, spread
from netcap.importers.gtfs import fields
from netcap.importers.gtfs.calls import FeedCalls
from netcap.importers.gtfs.days import LARGE_LOSS
from netcap.importers.gtfs.files import Files
from netcap.importers.gtfs.schedule import Departures
from netcap.study.files import cells
from netcap.study.model import WARNING, Note
from netcap.study.sizes import MOST_TRAINS, check_size
from netcap.trains.traffic import DAY_MIN

_FILE = "frequencies.txt"


def read_departures(files: Files, trip_ids: pd.Series, calls: FeedCalls) -> Departures:
    """List every departure of each trip. One with no readable row leaves once, at the times of its calls."""
    table = files.table(_FILE, ["trip_id", "start_time", "end_time", "headway_secs"], among=trip_ids)
    if table.empty:
        return Departures.once_each(len(trip_ids))
    table = table.drop_duplicates().sort_values(list(table.columns))
    start, end = (files.minutes(table[column], _FILE) for column in ("start_time", "end_time"))
    headway = (
        files.values(table["headway_secs"], _FILE, True, "is no headway in whole seconds", _seconds) / 60
    )
    files.note(
        "past midnight", _FILE, table["end_time"][end < start], "lies before start_time. A day was added"
    )
    end = np.where(end < start, end + DAY_MIN, end)
    unread = np.isnan(start + end + headway)
    if unread.mean() >= LARGE_LOSS:
        text = f"{unread.sum():,} of {len(table):,} rows in {_FILE} of {files.name} cannot be read."
        files.notes.append(Note(WARNING, f"{text} Their trains are missing, so loads are too low."))
    counts = np.where(unread, 0, np.maximum(np.ceil((end - start) / headway - 1e-9), 1))
    check_size(counts.sum(), 10 * MOST_TRAINS, "departures", _FILE)
    row, number = spread(np.zeros(len(table), np.int64), counts.astype(np.int64))
    trip = fields.locate(trip_ids, table["trip_id"])[row]
    once = np.setdiff1d(np.arange(len(trip_ids)), trip)
    leaves = reduce_groups(np.fmin, calls.departure_min, group_bounds(calls.train, len(trip_ids)), np.nan)
    shift = np.append(np.zeros(len(once)), start[row] + number * headway[row] - leaves[trip])
    return Departures(np.append(once, trip), shift, np.arange(len(shift)) >= len(once))


def _seconds(text: pd.Series) -> Floats:
    seconds = cells.numbers(text)
    return np.where((seconds > 0) & (seconds % 1 == 0), seconds, np.nan)
