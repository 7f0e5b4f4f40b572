"""A timetable becomes paths over the track, and trains on them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from netcap.arrays import (
    Columns,
    Flags,
    Floats,
    Ints,
    changes,
    fingerprints,
    first_of_each,
    following,
    run_bounds,
    spread,
    stable_order,
)
from netcap.errors import refuse
from netcap.network.directions import opposite
from netcap.network.routing import Ways, quickest_ways
from netcap.network.track import Track
from netcap.study.model import Note, Study, examples
from netcap.trains.services import no_connection
from netcap.trains.sizes import check_crowding, check_passages
from netcap.trains.stock import Stock
from netcap.trains.traffic import DAY_MIN, Calls, Traffic, Trains, calls_along

_HALF_A_DAY_MIN = 720
# Times that were computed, as in a spreadsheet, differ in their last digits. That is no stop.
_SAME_MIN = 1e-6
_last_ways: dict[tuple[object, ...], Ways] = {}


@dataclass(frozen=True, eq=False)
class Rows(Columns):
    """Rows of the timetable, by `position` in its table. A row with one time has it as both."""

    train: Ints
    point: Ints
    arrival_min: Floats
    departure_min: Floats
    stop: Flags
    position: Ints

    @property
    def onward(self) -> Ints:
        """The next point, or the same at a train's end."""
        return np.where(following(self.train, -1) == self.train, following(self.point, -1), self.point)


def route_timetable(study: Study, track: Track, stock: Stock) -> Traffic:
    """One path for each distinct type, sequence of calls and times."""
    table = study.timetable
    rows, notes = ordered_rows(study, track)
    firsts = rows.take(changes(rows.train))
    first = table.iloc[firsts.position]
    kind, start_min = stock.locate(first["train_type"]), firsts.departure_min
    arrival, departure = (
        np.round(t - start_min[rows.train], 9) for t in (rows.arrival_min, rows.departure_min)
    )
    pattern = fingerprints(
        run_bounds(changes(rows.train)), kind[rows.train], rows.point, rows.stop, arrival, departure
    )
    models, path = first_of_each(pattern)
    kept = np.isin(rows.train, models)
    named, onward = rows.take(kept), rows.onward[kept]

    # Each pair of points is routed once, so that the size is known before anything large is made.
    pair, pairs = pd.factorize(named.point * len(track.points) + onward)
    ways = _ways_between(track, pairs)
    lost = np.flatnonzero(~ways.found[pair])
    refuse(
        study.problem("timetable", table.index[named.position[i + 1]], "point", no_connection(track, a, b))
        for i, a, b in zip(lost, named.point[lost], onward[lost], strict=True)
    )
    lengths = np.diff(ways.bounds)[pair]
    per_path, file = np.bincount(path), study.files.get("timetable", "timetable")
    check_passages(per_path[path[named.train]], lengths, file)
    calls = Calls(path[named.train], named.point, onward, named.stop, arrival[kept], departure[kept])
    calls = calls_along(track, calls, ways.arcs[spread(ways.bounds[pair], lengths)[1]], lengths)
    check_crowding(track, calls, per_path, file)
    day, nothing = first["day"].to_numpy(), np.full(len(first), np.nan)
    trains = Trains(
        name=first["train"].to_numpy(object),
        service=np.full(len(first), "", object),
        block=first["block"].to_numpy(object),
        path=path,
        start_min=start_min + np.nan_to_num(day) * DAY_MIN,
        every_min=np.where(np.isnan(day), DAY_MIN, np.nan),
        per_hour=nothing,
        first_min=nothing,
        last_min=nothing,
        peak_only=np.zeros(len(first), bool),
    )
    return Traffic(stock, kind[models], calls, trains, notes)


def _ways_between(track: Track, pairs: Ints) -> Ways:
    """Find the quickest way for each pair of points, given as `origin * points + destination`.

    The last answer is kept, since an analysis asks again what the import of its timetable has asked.
    """
    segments = track.segments
    asked = [pairs, segments.a, segments.b, segments.length_km, segments.speed_kmh, track.nudge]
    question = (len(track.points), *(each.tobytes() for each in asked))
    if (ways := _last_ways.get(question)) is None:
        ways = quickest_ways(track, *np.divmod(pairs, len(track.points)), direct=True)
        _last_ways.clear()
        _last_ways[question] = ways
    return ways


def ordered_rows(study: Study, track: Track) -> tuple[Rows, tuple[Note, ...]]:
    """Each train's calls in order: by `sequence`, else by time, else as listed. Trains are sorted by name."""
    table = study.timetable
    train, _ = pd.factorize(table["train"], sort=True)
    arrival, departure = table["arrival"].to_numpy(), table["departure"].to_numpy()
    arrival, departure = np.fmin(arrival, departure), np.fmax(arrival, departure)
    timed, stop = ~np.isnan(arrival), table["stop"].to_numpy()
    stops = np.where(np.isnan(stop), timed, stop == 1) | (departure > arrival + _SAME_MIN)
    rows = Rows(train, track.locate(table["point"]), arrival, departure, stops, np.arange(len(table)))
    sequence = table["sequence"].to_numpy()
    listed = rows.take(_in_order(train, np.nan_to_num(sequence)))
    by_time = (np.isnan(sequence) & (np.bincount(train, ~timed) == 0)[train])[listed.position]
    times = (np.where(by_time, t, 0) for t in (listed.departure_min, listed.arrival_min))
    rows = listed.take(np.lexsort((*times, listed.train))) if by_time.any() else listed
    moved = np.isin(rows.train, rows.train[rows.position != listed.position])
    notes: tuple[Note, ...] = ()
    if moved.any():
        slipped = _slips(study, track, listed.take(moved), rows.take(moved))
        _check_times(study, listed.take(np.isin(listed.train, slipped)))
        names = table["train"].iloc[rows.position[moved & changes(rows.train)]]
        text = (
            f"Trains have rows that are not in order of time ({examples(names)}). They were taken by time, "
            "so a train with a mistyped time may be running the other way."
        )
        notes = (Note("rows out of order", text, len(names)),)
    _check_names(study, track, rows)
    _check_times(study, rows)
    return _merged(study, rows), notes


def _in_order(train: Ints, sequence: Floats) -> Ints:
    """Sort by train and sequence. Most timetables list each train's rows in order, which saves a sort."""
    order = stable_order(train)
    if (changes(train[order])[1:] | (np.diff(sequence[order]) >= 0)).all():
        return order
    return np.lexsort((sequence, train))


def _check_names(study: Study, track: Track, rows: Rows) -> None:
    """Two trains of one name show as one that starts twice, or that ends and starts again further back."""
    table = study.timetable
    arrives, leaves, numbered = (
        table[name].notna().to_numpy()[rows.position] for name in ("arrival", "departure", "sequence")
    )
    first = changes(rows.train)
    later, stays = ~first & (rows.departure_min > np.roll(rows.departure_min, 1)), ~changes(rows.point)
    twice = later & stays & ~numbered & leaves & np.roll(first & leaves, 1)
    anew = np.flatnonzero(~first & ~stays & leaves & ~arrives & np.roll(arrives & ~leaves & ~first, 1))
    anew = anew[rows.onward[anew] != rows.point[anew]]
    if len(anew):
        # To a train's end, on to the next one's start, and away from there.
        hops = (anew[:, None] + [-2, -1, 0]).ravel()
        ways = quickest_ways(track, rows.point[hops], rows.onward[hops], direct=True)
        arcs, empty = np.append(ways.arcs, -1), np.diff(ways.bounds) == 0
        out, into = (
            np.where(empty, -1, arcs[at]).reshape(-1, 3) for at in (ways.bounds[:-1], ways.bounds[1:] - 1)
        )
        twice[anew] = (out[:, 1:] == opposite(into[:, :-1])).any(axis=1)
    refuse(
        study.problem(
            "timetable",
            table.index[position],
            "train",
            f'"{table["train"].iloc[position]}" starts here a second time. If these are two trains, give '
            'each its own name. If it is one, give this call its "arrival" and "departure" in one row.',
        )
        for position in rows.position[twice]
    )


def _slips(study: Study, track: Track, listed: Rows, by_time: Rows) -> Ints:
    """The trains that make more sense as listed than by time, so that a time must be mistyped."""
    as_listed, as_timed = (
        np.bincount(
            r.train, quickest_ways(track, r.point, r.onward, direct=True).total(track.segments.length_km)
        )
        for r in (listed, by_time)
    )
    first = changes(by_time.train)
    overnight = ~first & (by_time.arrival_min - np.roll(by_time.departure_min, 1) > _HALF_A_DAY_MIN)
    never_leaves = first & study.timetable["departure"].isna().to_numpy()[by_time.position]
    never_arrives = np.roll(first, -1) & study.timetable["arrival"].isna().to_numpy()[by_time.position]
    odd = overnight | (never_leaves & np.isin(by_time.train, by_time.train[never_arrives]))
    return np.union1d(np.flatnonzero(as_listed < as_timed - 1e-6), by_time.train[odd])


def _check_times(study: Study, rows: Rows) -> None:
    labels = study.timetable.index
    unstarted = rows.position[changes(rows.train) & np.isnan(rows.departure_min)]
    timed = rows.take(~np.isnan(rows.arrival_min))
    back = timed.position[
        ~changes(timed.train) & (timed.arrival_min < np.roll(timed.departure_min, 1) - 1e-9)
    ]
    text = (
        "the train goes back in time: it is here before it left the call before. Correct the time; after "
        'midnight, go on with 24:00. If the rows are out of order, number them in "sequence".'
    )
    refuse(
        [
            study.problem("timetable", labels[p], "departure", "a train's first call needs a time.")
            for p in unstarted
        ]
        + [study.problem("timetable", labels[p], "arrival", text) for p in back]
    )


def _merged(study: Study, rows: Rows) -> Rows:
    """Arrival and departure may have a row each."""
    starts = np.flatnonzero(changes(rows.train, rows.point))
    if len(starts) == len(rows):
        return rows
    arrival, departure = (
        np.fmin.reduceat(rows.arrival_min, starts),
        np.fmax.reduceat(rows.departure_min, starts),
    )
    stop = np.logical_or.reduceat(rows.stop, starts) | (departure > arrival + _SAME_MIN)
    rows = replace(rows.take(starts), arrival_min=arrival, departure_min=departure, stop=stop)
    still = rows.position[np.bincount(rows.train)[rows.train] == 1]
    text = "all calls of the train are at this point. Give it a second one."
    refuse(study.problem("timetable", study.timetable.index[p], "point", text) for p in still)
    return rows
