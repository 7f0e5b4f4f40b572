"""Services become paths over the track, and trains on them."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from netcap.arrays import Floats, Ints, changes, spread
from netcap.errors import InputError, Problem, did_you_mean, refuse
from netcap.network.directions import opposite
from netcap.network.track import Track
from netcap.network.waypoints import Way, ways_by
from netcap.study.files.cells import time_of_day
from netcap.study.model import Note, Study, examples, split_list
from netcap.trains.sizes import check_crowding, check_passages, check_untimed
from netcap.trains.stock import Stock
from netcap.trains.traffic import DAY_MIN, Calls, Traffic, Trains, turns

_TRAIN_TYPES = (object, object, object, np.int64, float, float, float, float, float, bool)
_NO_TRAIN = (
    'at this minute no train leaves, in one direction or both. Check "per_hour", and give "start" and "end" '
    'with a departure between them; one at "end" itself does not count.'
)


def services_in(study: Study, scenario: str | None) -> pd.DataFrame:
    """The services that run in a scenario: with None, those that run in every one."""
    if scenario is not None and scenario not in study.scenarios:
        known = f"It has: {', '.join(study.scenarios)}." if study.scenarios else "It has none."
        raise InputError(
            f'the study has no scenario "{scenario}". {known}{did_you_mean(scenario, study.scenarios)}'
        )
    runs = [not cell or scenario in split_list(cell) for cell in study.services["scenario"]]
    return study.services[np.array(runs, bool)]


def route_services(study: Study, services: pd.DataFrame, track: Track, stock: Stock) -> Traffic:
    """One path for each service and direction."""
    if services.empty:
        trains = Trains(*(np.zeros(0, dtype) for dtype in _TRAIN_TYPES))
        return Traffic(stock, np.zeros(0, np.int64), _calls(track, []), trains)
    services = services[services["per_hour"] > 0].sort_values(["id", "scenario"])
    kind = stock.locate(services["train_type"])
    ways = _ways(track, services["route"].tolist(), stock.speed_kmh[kind])
    refuse(
        study.problem("services", row, "route", no_connection(track, *way.gap))
        for row, way in zip(services.index, ways, strict=True)
        if way.gap
    )
    service, back = spread(np.zeros(len(services), np.int64), 1 + services["both_ways"].to_numpy(np.int64))
    records = services.to_dict("records")
    rows = [
        row for p, (s, b) in enumerate(zip(service, back, strict=True)) for row in _trains(records[s], p, b)
    ]
    trains = Trains(*(np.array([row[c] for row in rows], dtype) for c, dtype in enumerate(_TRAIN_TYPES)))
    idle = np.unique(service[np.bincount(trains.path, minlength=len(service)) == 0])
    refuse(study.problem("services", row, "minute", _NO_TRAIN) for row in services.index[idle])
    per_path = np.bincount(trains.path, _runs_a_day(trains), len(service))
    file = study.files.get("services", "services")
    segments = np.array([len(way.arcs) for way in ways], np.int64)[service]
    check_passages(per_path, segments, file)
    check_untimed(trains, segments, file)
    calls = _calls(
        track,
        [opposite(ways[s].arcs[::-1]) if b else ways[s].arcs for s, b in zip(service, back, strict=True)],
    )
    check_crowding(track, calls, per_path, file)
    calls = _with_stops(study, services, service, track, calls)
    return Traffic(stock, kind[service], calls, trains, tuple(_notes(track, services["id"].tolist(), ways)))


def no_connection(track: Track, origin: int, destination: int) -> str:
    ids = track.points.id
    return f'no connection leads from "{ids[origin]}" to "{ids[destination]}". Add the missing segment.'


def _ways(track: Track, cells: list[str], speed_kmh: Floats) -> list[Way]:
    named = [[name for name, _ in groupby(split_list(cell, ">"))] for cell in cells]
    points = iter(track.locate(name for names in named for name in names).tolist())
    routes = [tuple(next(points) for _ in names) for names in named]
    ways: dict[int, Way] = {}
    for speed in np.unique(speed_kmh):
        rows = np.flatnonzero(speed_kmh == speed).tolist()
        found = ways_by(track, [routes[row] for row in rows], track.points.kind == "node", speed)
        ways.update(zip(rows, found, strict=True))
    return [ways[row] for row in range(len(cells))]


def _runs_a_day(trains: Trains) -> Floats:
    """A clock-face service with no hours is laid out round the clock, and any other at least once."""
    return np.asarray(
        np.fmax(np.fmax(trains.per_day, DAY_MIN / trains.every_min), np.fmax(trains.per_hour, 1))
    )


def _calls(track: Track, paths: list[Ints]) -> Calls:
    arc = np.concatenate([np.zeros(0, np.int64), *(np.append(arcs, -1) for arcs in paths)])
    path: Ints = np.cumsum(arc < 0) - (arc < 0)
    point = np.where(arc < 0, track.head[np.roll(arc, 1)], track.tail[arc])
    start = np.where(changes(path), 0.0, np.nan)
    return Calls(path, point, arc, turns(arc), start, start.copy())


def _notes(track: Track, ids: list[str], ways: list[Way]) -> Iterator[Note]:
    reversing = (
        'Services reverse ({}), and stop to do so. If one should not, name more points in its "route".'
    )
    onward = (
        "Services go on by a longer way where they could have reversed ({}). To make one reverse at B, name "
        'the point before it on both sides, as "A > J > B > J > C".'
    )
    for topic, text, places in (
        ("services that reverse", reversing, [track.head[way.reversals].tolist() for way in ways]),
        ("services that go round", onward, [list(way.longer_at) for way in ways]),
    ):
        cases = {
            f'"{id_}" at {track.points.name[at[0]]}': None for id_, at in zip(ids, places, strict=True) if at
        }
        if cases:
            yield Note(topic, text.format(examples(cases)), len(cases))


def _with_stops(study: Study, services: pd.DataFrame, service: Ints, track: Track, calls: Calls) -> Calls:
    stop, station = calls.stop.copy(), (track.points.kind != "junction") & track.points.platform
    bounds = np.searchsorted(calls.path, np.arange(len(service) + 1))
    problems: dict[tuple[int, str], Problem] = {}
    for path, (row, cell) in enumerate(
        zip(services.index[service], services["stops"].iloc[service], strict=True)
    ):
        span = slice(bounds[path], bounds[path + 1])
        if cell.lower() == "all":
            stop[span] |= station[calls.point[span]]
        elif cell.lower() != "none":
            passed, wanted = track.points.id[calls.point[span]].tolist(), split_list(cell)
            stop[span] |= np.array([name in wanted for name in passed])
            for name in sorted(set(wanted) - set(passed)):
                text = f'the service does not pass "{name}". Name it in "route" too, or remove the stop.'
                problems[row, name] = study.problem("services", row, "stops", text)
    refuse(problems.values())
    return replace(calls, stop=stop)


def _trains(service: dict[Any, Any], path: int, back: int) -> Iterator[tuple[Any, ...]]:
    name, first, every = service["id"], service["start"], 60 / service["per_hour"]
    last = service["end"] + (DAY_MIN if service["end"] < first else 0)
    minute = service["minute_back"] if back and not math.isnan(service["minute_back"]) else service["minute"]
    label, nan = name + (" back" if back else ""), math.nan
    if math.isnan(minute):
        yield label, name, "", path, nan, nan, service["per_hour"], first, last, math.isnan(first)
    elif math.isnan(first):
        if every <= DAY_MIN:
            yield label, name, "", path, minute, every, service["per_hour"], nan, nan, True
    else:
        earliest = first + (minute - first) % 60 % every
        for start in np.arange(earliest, last - 1e-9, every):
            yield f"{label} {time_of_day(start)}", name, "", path, start, DAY_MIN, nan, nan, nan, False
