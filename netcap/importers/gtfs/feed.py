"""From the trips of one or more sources to the trains of one day."""

import datetime
import zoneinfo
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from netcap.arrays import Floats, Objects, changes, following
from netcap.errors import InputError, Problem
from netcap.importers.gtfs.calendars import date_of
from netcap.importers.gtfs.calls import FeedCalls
from netcap.importers.gtfs.coupling import join_coupled
from netcap.importers.gtfs.day_choice import choose_day
from netcap.importers.gtfs.days import trains_of_day
from netcap.importers.gtfs.fields import is_among
from netcap.importers.gtfs.merging import merge_listings
from netcap.importers.gtfs.reading import read_schedules
from netcap.importers.gtfs.schedule import Listing, Schedule, Trains
from netcap.importers.gtfs.stations import Stations
from netcap.importers.gtfs.train_types import derive_types
from netcap.study.model import WARNING, Note, conform
from netcap.study.schema import TIMETABLE, TRAIN_TYPES
from netcap.trains.traffic import DAY_MIN
from netcap.trains.usual_types import USUAL


@dataclass(frozen=True, eq=False)
class Feed:
    """The trains that run in one day, cleaned, and each counted once.

    - `date`: None if the source has no dates. Its trains are then daily.
    - `stations`: `id`, `name`, `lon`, `lat` and `assumed` (`lat;lon` where repaired), sorted by id. Each is
      served and, unless it is from railML, has coordinates.
    - `timetable`: the study's table, whose `point` is a station. A train's rows are together and in order;
      it has two or more, never two in succession at one station, and times at both ends.
    - `train_types`: the study's table.
    - `hops`: each pair of stations that a train calls at in succession, as `from` < `to`, with the feed's own
      `length_km` (else NaN) and the `geometry` of a real shape (else None).
    - `unserved`: as `stations`, those at which trains call on other days only.
    """

    name: str
    date: datetime.date | None
    stations: pd.DataFrame
    timetable: pd.DataFrame
    train_types: pd.DataFrame
    hops: pd.DataFrame
    unserved: pd.DataFrame
    credits: tuple[str, ...]
    notes: tuple[Note, ...]


def read_feed(path: Path, date: datetime.date | None = None, modes: Sequence[str] = ("rail",)) -> Feed:
    """Read a feed's trains on a date, or else on a typical weekday. `modes` are as `--mode` takes them."""
    return day_feed(read_schedules([path], modes), date)


def day_feed(schedules: Sequence[Schedule], date: datetime.date | None) -> Feed:
    """The trains of all the sources on one day."""
    day, day_notes = choose_day(schedules, date)
    dated = any(each.dated for each in schedules)
    listing, said = _listing(schedules, day, dated)
    stations = listing.stations
    source = listing.trips["source"].to_numpy(np.int64)[listing.trains.trip]
    trains, calls, coupling_notes = join_coupled(listing.trains, listing.calls, stations, source)
    types, kind = _types(listing.trips.iloc[trains.trip], calls, stations)
    table = stations.frame().drop(columns="moved").assign(assumed=np.where(stations.moved, "lat;lon", ""))
    called = np.bincount(calls.station, minlength=len(stations)) > 0
    served, hops = table[called], listing.hops
    timetable = _timetable(trains, calls, stations, kind)
    trips = sum(int(each.calendar.running(day).sum()) for each in schedules)
    counts = _counts(date_of(day), date is None, trips, trains) if dated else [_undated(date_of(day), trains)]
    notes = [note for note in (*day_notes, *said, *listing.notes, *coupling_notes) if note.count != 0]
    return Feed(
        name=listing.name,
        date=date_of(day) if dated else date,
        stations=served.reset_index(drop=True),
        timetable=timetable if dated else timetable.assign(day=np.nan),
        train_types=conform(types, TRAIN_TYPES),
        hops=hops[is_among(hops["from"], served["id"]) & is_among(hops["to"], served["id"])],
        unserved=table[~called & ~np.isnan(stations.lon)].reset_index(drop=True),
        credits=listing.credits,
        notes=(*counts, *notes),
    )


def _listing(schedules: Sequence[Schedule], day: int, dated: bool) -> tuple[Listing, list[Note]]:
    """The day's trains of all the sources, and the notes on reading them."""
    listings: list[Listing] = []
    files, said = [], []
    for schedule in schedules:
        ahead_min = _offset_min(schedule.zone, day) - _offset_min(schedules[0].zone, day)
        ahead_min = 0 if np.isnan(ahead_min) else ahead_min
        trains, calls, notes = trains_of_day(schedule, day, ahead_min, daily=not dated)
        notes = [*schedule.notes, *notes]
        if ahead_min:
            notes.append(Note("time zone", f"Times in {schedule.zone} were changed to {schedules[0].zone}."))
        if len(trains):
            listing = schedule.listed(trains, calls)
            notes += listing.notes
            listings.append(replace(listing, trips=listing.trips.assign(source=len(listings)), notes=()))
            files.append(schedule.file)
        for note in notes:
            named = len(schedules) == 1 or note.topic == WARNING or schedule.file in note.text
            said.append(note if named else replace(note, text=f"{schedule.file}: {note.text}"))
    if not listings:
        text = f"no usable train runs from 03:00 on {date_of(day)} to 03:00 the next day."
        raise InputError(
            Problem(" ".join([text, *(n.text for n in said if n.count != 0)]), schedules[0].file)
        )
    return merge_listings(listings, files), said


def _offset_min(zone: str, day: int) -> float:
    """How far the zone is ahead of UTC at noon; NaN if it is not known."""
    try:
        offset = zoneinfo.ZoneInfo(zone).utcoffset(datetime.datetime.combine(date_of(day), datetime.time(12)))
    except (ValueError, OSError, zoneinfo.ZoneInfoNotFoundError):
        return np.nan
    return np.nan if offset is None else offset.total_seconds() / 60


def _types(trips: pd.DataFrame, calls: FeedCalls, stations: Stations) -> tuple[pd.DataFrame, Objects]:
    """The table `train_types`, and each train's type. Only the source can tell a freight train."""
    types, kind = derive_types(calls, stations, trips["metro"].to_numpy(bool))
    if not trips["freight"].any():
        return types, kind
    kind = np.where(trips["freight"], "freight", kind).astype(object)
    freight = {
        "id": "freight",
        "like": "freight",
        "speed_kmh": USUAL["freight"].speed_kmh,
        "assumed": "speed_kmh",
    }
    types = pd.concat([types, pd.DataFrame([freight])], ignore_index=True)
    return types[types["id"].isin(kind)], kind


def _counts(date: datetime.date, chosen: bool, trips: int, trains: Trains) -> list[Note]:
    kind = "a typical weekday of the feed" if date.weekday() < 5 else "as the feed has no weekday"
    why = f", {kind}. Choose another with --date" if chosen else ""
    own, earlier, later = (int(each.sum()) for each in (trains.day == 0, trains.day < 0, trains.day > 0))
    text = (
        f"Trains of the date run after 03:00, counting through and coupled trains once. With them run "
        f"{earlier:,} that started on earlier days and {later:,} of the next day's small hours."
    )
    return [Note("trips", f"Trips start on {date:%A} {date}{why}.", trips), Note("trains", text, own)]


def _undated(date: datetime.date, trains: Trains) -> Note:
    text = (
        f"The timetable has no dates. Its trains, or those of a {date:%A} where it names weekdays, are taken "
        "to run every day."
    )
    return Note("trains", text, len(trains))


def _timetable(trains: Trains, calls: FeedCalls, stations: Stations, kind: Objects) -> pd.DataFrame:
    first, last = changes(calls.train), following(calls.train, -1) != calls.train
    arrival = np.where(first, calls.departure_min, calls.arrival_min)
    departure = np.where(last, calls.arrival_min, calls.departure_min)
    day = np.minimum(trains.day, arrival[first] // DAY_MIN).astype(np.int64)
    suffix = np.array([f" (day {number:+})" if number else "" for number in trains.day.tolist()], object)
    block = pd.Series(trains.block + suffix)
    # A block of one train says nothing of what its vehicles do next.
    block = block.where((trains.block != "") & block.duplicated(keep=False), "")
    row = np.arange(len(calls))

    def text(values: Objects, rows: np.ndarray) -> pd.api.extensions.ExtensionArray:
        return pd.array(values, "str").take(rows)

    table = {
        "train": text(_unique(trains.name + suffix), calls.train),
        "train_type": text(kind, calls.train),
        "point": text(stations.id, calls.station),
        "arrival": _to_seconds(arrival - day[calls.train] * DAY_MIN),
        "departure": _to_seconds(departure - day[calls.train] * DAY_MIN),
        "stop": calls.stop | first | last,
        "sequence": row - row[first][calls.train] + 1,
        "day": day[calls.train],
        "block": text(block.to_numpy(object), calls.train),
    }
    return conform(pd.DataFrame(table), TIMETABLE)


def _to_seconds(minutes: Floats) -> Floats:
    """The very number that the time gives when it is written as h:mm:ss and read again."""
    seconds = np.round(minutes * 60)
    whole = np.floor(seconds / 60)
    return np.asarray(whole + (seconds - 60 * whole) / 60)


def _unique(names: Objects) -> Objects:
    unique = pd.Series(names, dtype="str")
    while (again := unique.duplicated()).any():
        unique = unique.mask(again, unique + " #" + (unique.groupby(unique).cumcount() + 1).astype("str"))
    return unique.to_numpy(object)
