"""The trains of a railML document as a schedule, like that of a feed. Each train part is a trip."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from netcap.arrays import Flags, Floats, Ints, changes, group_bounds, sum_before
from netcap.errors import InputError, Problem
from netcap.importers.gtfs.calls import FeedCalls
from netcap.importers.gtfs.coaches import named_as_road
from netcap.importers.gtfs.days import LARGE_LOSS
from netcap.importers.gtfs.modes import parse_modes
from netcap.importers.gtfs.schedule import Departures, Listing, Schedule, Trains
from netcap.importers.gtfs.stations import Stations
from netcap.importers.gtfs.times import repair_times
from netcap.importers.railml.document import Document, Part
from netcap.importers.railml.periods import calendar_of
from netcap.importers.railml.points import Point
from netcap.study.model import WARNING, Note, examples
from netcap.trains.traffic import DAY_MIN

_RAIL, _BUS = 2.0, 3.0


def railml_schedule(document: Document, modes: Sequence[str], places: Mapping[str, Point]) -> Schedule:
    """The document's trains as a schedule.

    `places` gives the point that stands for each of the document's. Calls at others are left out.
    """
    trips, parts, notes = _trips(document, modes)
    elsewhere = {key: replace(point, id=f"?{key}") for key, point in document.points.items()}
    everywhere = elsewhere | dict(places)
    points = sorted({point.id: point for point in everywhere.values()}.values(), key=lambda point: point.id)
    stations = _stations(points)
    number = {point.id: row for row, point in enumerate(points)}
    calls = _calls(document, parts, {key: number[point.id] for key, point in everywhere.items()})
    placed = np.isin(np.arange(len(points)), [number[point.id] for point in places.values()])
    lengths = _lengths(calls, len(stations))
    calls = _measured(calls.take(calls.station >= 0).merged(), lengths, len(stations))
    calls, time_notes = repair_times(calls, stations, trips["trip_id"].to_numpy(object))
    periods = [part.period for part in parts]
    calendar = calendar_of(periods, document.days)
    dated = any(document.days[period].dated for period in set(periods) if period in document.days)
    notes += [*time_notes, *_losses(document, parts, int(calendar.undated().sum()))]

    def listing(trains: Trains, calls: FeedCalls) -> Listing:
        trains, calls = _joined(trips, trains, calls)
        calls = _measured(calls, lengths, len(stations))
        listed = len(trains)
        if not placed.all():
            trains, calls = _at_places(trains, calls, stations, placed)
        lost = _unplaced_note(document, listed, len(trains))
        hops = _hops(stations, lengths)
        credit = f"Timetable: {document.name}."
        return Listing(document.title, trips, trains, calls, stations, hops, (credit,), (lost,))

    departures = Departures.once_each(len(trips))
    said = (*document.notes, *notes)
    return Schedule(document.name, trips, calls, stations, calendar, departures, listing, said, "", dated)


def _stations(points: Sequence[Point]) -> Stations:
    return Stations(
        np.array([point.id for point in points], object),
        np.array([point.name for point in points], object),
        np.array([point.lon for point in points]),
        np.array([point.lat for point in points]),
        np.zeros(len(points), bool),
    )


def _unplaced_note(document: Document, listed: int, placed: int) -> Note:
    """Note the trains that pass no two known points. Refuse the document if they are the most."""
    text = f"{listed - placed:,} of {listed:,} trains of {document.name} pass no two known points."
    if 2 * placed < listed:
        raise InputError(Problem(f"{text} Give infrastructure that has their points.", document.name))
    topic = WARNING if placed <= (1 - LARGE_LOSS) * listed else "trains not placed"
    return Note(topic, f"{text} They were left out.", listed - placed)


def _hops(stations: Stations, lengths: pd.Series) -> pd.DataFrame:
    """The lengths between stations as a feed's table of hops."""
    a, b = np.divmod(lengths.index.to_numpy(np.int64), len(stations))
    ends = {"from": pd.array(stations.id[a], "str"), "to": pd.array(stations.id[b], "str")}
    return pd.DataFrame(ends | {"length_km": lengths.to_numpy(), "geometry": np.full(len(a), None)})


def _trips(document: Document, modes: Sequence[str]) -> tuple[pd.DataFrame, list[Part], list[Note]]:
    """A row for each part of each train. `block_id` is the train, and `leg` the part's place in it."""
    listed = [
        (t, leg, part) for t in document.trains for leg, coupled in enumerate(t.legs) for part in coupled
    ]
    trips = pd.DataFrame(
        [(part.id, t.label, t.id, leg, part.category, part.freight) for t, leg, part in listed],
        columns=["trip_id", "label", "block_id", "leg", "category", "freight"],
    )
    faults = ["" if part.calls else "are train parts with no calls" for _, _, part in listed]
    trips = trips.assign(fault=faults, metro=False)
    wanted = parse_modes(modes)
    names = trips[["trip_id", "label", "category"]]
    road = named_as_road(trips["category"]) & wanted.guessing
    chosen = wanted.chosen(np.where(road, _BUS, _RAIL), names)
    if not chosen.any():
        raise InputError(
            Problem(f"no train of this railML counts as {' or '.join(wanted.names)}.", document.name)
        )
    text = (
        f"Train parts are named as buses ({examples(trips['category'][road].unique())}), and were left "
        "out. This is a guess: --mode listed keeps them."
    )
    notes = [Note("named as buses", text, int((road & ~chosen).sum())), *wanted.notes(names)]
    parts = [part for (_, _, part), kept in zip(listed, chosen, strict=True) if kept]
    return trips[chosen].reset_index(drop=True), parts, notes


def _calls(document: Document, parts: Sequence[Part], station: Mapping[str, int]) -> FeedCalls:
    """Every call, with -1 for a station that is not known, and with `km` as the distance to the next."""
    rows = [(trip, station.get(c.point, -1), *c[1:]) for trip, part in enumerate(parts) for c in part.calls]
    train, at, arrival, departure, stop, km = np.array(rows, float).reshape(-1, 6).T
    days = [document.days[part.period].offset_days if part.period in document.days else 0 for part in parts]
    later = DAY_MIN * np.array(days)[train.astype(np.int64)]
    return FeedCalls(
        train.astype(np.int64), at.astype(np.int64), arrival + later, departure + later, stop == 1, km
    )


def _at_places(
    trains: Trains, calls: FeedCalls, stations: Stations, placed: Flags
) -> tuple[Trains, FeedCalls]:
    """The trains with only their calls at these stations, and with a time at each end."""
    calls, _ = repair_times(calls.take(placed[calls.station]).merged(), stations, trains.name)
    left, train = np.unique(calls.train, return_inverse=True)
    return trains.take(left), replace(calls, train=train)


def _pairs(calls: FeedCalls, size: int) -> Ints:
    """One number for the two stations of each hop, in either direction. `size` counts the stations."""
    one, other = calls.station[calls.hops], calls.station[calls.hops + 1]
    return np.asarray(np.minimum(one, other) * size + np.maximum(one, other))


def _lengths(calls: FeedCalls, size: int) -> pd.Series:
    """The median km between each pair of stations that follow each other, or NaN, indexed by `_pairs`."""
    measured, known = calls.km > 0, calls.station >= 0
    step_km = np.where(measured, calls.km, 0)
    along = replace(calls, km=np.cumsum(step_km) - step_km).take(known)
    unknown: Ints = (np.cumsum(~measured) - ~measured)[known]
    hop = along.hops
    km: Floats = np.where(unknown[hop + 1] == unknown[hop], along.km[hop + 1] - along.km[hop], np.nan)
    apart = along.station[hop] != along.station[hop + 1]
    return pd.Series(km[apart].round(3)).groupby(_pairs(along, size)[apart]).median()


def _measured(calls: FeedCalls, lengths: pd.Series, size: int) -> FeedCalls:
    """The calls with `km` counted along each train. A hop of unknown length adds nothing."""
    step = np.zeros(len(calls))
    step[calls.hops] = lengths.reindex(_pairs(calls, size)).fillna(0).to_numpy()
    return replace(calls, km=sum_before(step, changes(calls.train)))


def _joined(trips: pd.DataFrame, parts: Trains, calls: FeedCalls) -> tuple[Trains, FeedCalls]:
    """Join parts that follow each other into one train. Of coupled parts the longest stands for all."""
    bounds = group_bounds(calls.train, len(parts))
    train = pd.factorize(parts.block)[0]
    leg = trips["leg"].to_numpy(np.int64)[parts.trip]
    order = np.lexsort((-np.diff(bounds), leg, parts.day, train))
    order = order[changes(train[order], parts.day[order], leg[order])]
    ends, starts = bounds[order[:-1] + 1] - 1, bounds[order[1:]]
    wait_min = calls.departure_min[starts] - calls.arrival_min[ends]
    goes_on = (train[order[1:]] == train[order[:-1]]) & (leg[order[1:]] > leg[order[:-1]])
    goes_on &= (calls.station[starts] == calls.station[ends]) & (wait_min >= 0) & (wait_min < DAY_MIN / 2)
    begins = np.append(True, ~goes_on)
    calls = calls.of_trains(order, len(parts))
    trains = parts.take(order[begins])
    label = trips["label"].to_numpy(object)[trains.trip]
    trains = replace(
        trains, name=np.where(label == "", trains.name, label), block=np.full(len(trains), "", object)
    )
    return trains, replace(calls, train=(np.cumsum(begins) - 1)[calls.train]).merged()


def _losses(document: Document, parts: Sequence[Part], undated: int) -> list[Note]:
    """Note the calls and the parts whose references lead nowhere, and refuse a file in which most do."""
    points = [call.point for part in parts for call in part.calls]
    notes = []
    for lost, of, topic, fault in (
        (points.count(""), len(points), "unknown stops", "calls name an ocp that no file lists"),
        (undated, len(parts), "trips with no calendar", "train parts have no operating day"),
    ):
        text = f"{lost:,} of {of:,} {fault}, and were left out."
        if 2 * lost > of:
            raise InputError(Problem(f"{lost:,} of {of:,} {fault}. Export those too.", document.name))
        notes.append(Note(topic, text, lost))
        if lost and lost >= LARGE_LOSS * of:
            notes.append(Note(WARNING, f"In {document.name}, {text} Loads are too low."))
    return notes
