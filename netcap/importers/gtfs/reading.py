"""From the files of a feed to its trips on all days, cleaned."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from netcap.errors import InputError, Problem
from netcap.importers.gtfs import fields
from netcap.importers.gtfs.calendars import Calendar, read_calendar
from netcap.importers.gtfs.calls import FeedCalls, read_calls
from netcap.importers.gtfs.credits import name_and_credit
from netcap.importers.gtfs.days import LARGE_LOSS
from netcap.importers.gtfs.distances import in_km
from netcap.importers.gtfs.files import Files, check_complete, open_feeds
from netcap.importers.gtfs.frequencies import read_departures
from netcap.importers.gtfs.hops import describe_hops
from netcap.importers.gtfs.modes import Modes, NoTrainsError, parse_modes, read_trips
from netcap.importers.gtfs.orphans import refuse_if_most, refuse_if_most_are_trains
from netcap.importers.gtfs.places import repair_order, repair_places
from netcap.importers.gtfs.platforms import join_stops
from netcap.importers.gtfs.schedule import Listing, Schedule, Trains
from netcap.importers.gtfs.stations import Stations
from netcap.importers.gtfs.stray_calls import drop_stray_calls
from netcap.importers.gtfs.through import join_through, read_links
from netcap.importers.gtfs.times import repair_times
from netcap.study.model import WARNING, Note, examples

_UNDATED = "have a service_id for which no calendar has dates"
_UNLISTED = "are in stop_times.txt but not in trips.txt"


def read_schedules(paths: Sequence[Path], modes: Sequence[str]) -> list[Schedule]:
    """Every feed in these zips and folders that has trains. Those with none are noted, if any has."""
    wanted = parse_modes(modes)
    schedules = []
    problems: list[Problem] = []
    feeds = [files for path in sorted(paths, key=Path.resolve) for files in open_feeds(path)]
    for files in sorted(feeds, key=lambda files: files.name):
        try:
            schedules.append(_schedule(files, wanted))
        except NoTrainsError as error:
            problems += error.problems
        except InputError as error:
            if len(feeds) == 1:
                raise
            named = (
                p if p.file == files.name else replace(p, file=f"{files.name}/{p.file}")
                for p in error.problems
            )
            raise InputError(*named) from None
    if not schedules:
        raise InputError(*problems)
    skipped = [Note("feed with no trains", str(problem)) for problem in problems]
    return [replace(schedules[0], notes=(*schedules[0].notes, *skipped)), *schedules[1:]]


def _schedule(files: Files, modes: Modes) -> Schedule:
    check_complete(files)
    rows, every_id, notes = read_trips(files, modes)
    # A trip that has several rows runs on the days of each.
    trips, services = files.once_each(rows, "trips.txt"), rows[["trip_id", "service_id"]].drop_duplicates()
    ids = trips["trip_id"]
    calendar = read_calendar(files, fields.locate(ids, services["trip_id"]), services["service_id"])
    others = [ids[:0]]
    calls, stops, listed = read_calls(files, ids, others)
    calls, stations, repairs = _sound_calls(calls, stops, trips, int(listed.sum()), files.name)
    departures, links = read_departures(files, ids, calls), read_links(files, ids)
    zones = files.table("agency.txt", [], ["agency_timezone"])["agency_timezone"]
    unlisted = pd.concat(others, ignore_index=True)
    unlisted = (
        unlisted[~fields.is_among(unlisted, every_id) & (unlisted != "")].drop_duplicates().sort_values()
    )
    notes += [*repairs, *_never_running(files, ids, calendar, unlisted)]
    said = len(files.notes)

    def listing(trains: Trains, calls: FeedCalls) -> Listing:
        shapes = trips["shape_id"].to_numpy(object)[trains.trip][calls.train]
        hops = describe_hops(files, calls, stations, shapes)
        trains, calls, through = join_through(trains, calls, stations, links)
        name, credit = name_and_credit(files, trips["agency_id"].iloc[trains.trip])
        return Listing(name, trips, trains, calls, stations, hops, (credit,), (*files.notes[said:], *through))

    trips = trips.assign(freight=False, fault=np.where(listed > 0, "", "have no rows in stop_times.txt"))
    zone = max(zones, default="")
    return Schedule(
        files.name, trips, calls, stations, calendar, departures, listing, (*files.notes, *notes), zone
    )


def _sound_calls(
    calls: FeedCalls, stops: Stations, trips: pd.DataFrame, listed: int, file: str
) -> tuple[FeedCalls, Stations, list[Note]]:
    """The calls of the trips on all days, with places and times repaired. The file has `listed` of them."""
    ids, lost = trips["trip_id"].to_numpy(object), listed - len(calls)
    calls, unit_notes = in_km(calls, stops, pd.factorize(trips["agency_id"])[0])
    calls, stray_notes = drop_stray_calls(calls, stops, ids)
    stops, place_notes = repair_places(stops, calls)
    stations, of_stop, name_notes = join_stops(stops, calls)
    placed = ~np.isnan(stops.lon[calls.station])
    calls = replace(calls, station=of_stop[calls.station]).take(placed).merged()
    stations, order_notes = repair_order(stations, calls)
    calls, time_notes = repair_times(calls, stations, ids)
    notes = [*unit_notes, *stray_notes, *place_notes, *name_notes, *order_notes, *time_notes]
    lost += int((~placed).sum())
    if lost and lost >= LARGE_LOSS * listed:
        text = (
            f"{lost:,} of the {listed:,} calls in {file} are lost, as stops.txt lacks their stop or its "
            "coordinates. Lines may be missing or too short."
        )
        notes.append(Note(WARNING, text))
    return calls, stations, notes


def _never_running(files: Files, ids: pd.Series, calendar: Calendar, unlisted: pd.Series) -> list[Note]:
    """Trips that a file which was cut short, or a row that cannot be read, leaves with no day to run on.

    If they are most, the feed is refused.
    """
    notes = []
    undated = ids[calendar.undated()]
    refuse_if_most(files, undated, len(ids) - len(undated), _UNDATED)
    refuse_if_most_are_trains(files, unlisted, ids, _UNLISTED)
    for topic, lost, fault in (
        ("trips with no calendar", undated, _UNDATED),
        ("unlisted trips", unlisted, _UNLISTED),
    ):
        notes.append(Note(topic, f"Trips {fault} ({examples(lost)}), and were left out.", len(lost)))
        if len(lost) >= LARGE_LOSS * (len(ids) + len(unlisted)):
            text = f"{len(lost):,} trips in {files.name} {fault}. If they run as trains, loads are too low."
            notes.append(Note(WARNING, text))
    return notes
