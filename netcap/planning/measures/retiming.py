"""What a change of speed or of way does to the trains of a study."""

from dataclasses import replace

import numpy as np
import pandas as pd

from netcap.arrays import Flags, Floats, Ints, bounds_of, changes, fingerprints, preceding, spread, sum_before
from netcap.network.directions import opposite, segment_of
from netcap.network.passing import LineFinder
from netcap.network.track import Track, lay_track
from netcap.planning.measures.alternatives import Measure
from netcap.study.model import Study, split_list
from netcap.study.settings.running import Operation
from netcap.trains.running import run_trains
from netcap.trains.services import route_services
from netcap.trains.stock import rolling_stock
from netcap.trains.timetable import route_timetable
from netcap.trains.traffic import DAY_MIN, Calls, Traffic, turns


def on_changed_speeds(before: Study, after: Study) -> Study:
    """Trains keep their ways, though another may now be quicker, and timetabled ones get new times."""
    old_track, new_track, stock = lay_track(before), lay_track(after), rolling_stock(before)
    old, new = (route_services(before, before.services, track, stock) for track in (old_track, new_track))
    strays = _ways(old, old_track) != _ways(new, new_track)
    after = _with_routes(after, old, old_track, strays)

    if before.timetable.empty:
        return after
    old, new = (route_timetable(before, track, stock) for track in (old_track, new_track))
    row, speed = old_track.segments.row, after.segments["speed_kmh"]
    altered = (speed[row].to_numpy() != old_track.segments.speed_kmh)[segment_of(old.calls.arc)] & (
        old.calls.arc >= 0
    )
    affected = (_ways(old, old_track) != _ways(new, new_track)) | (np.bincount(old.calls.path, altered) > 0)
    old = old.only(affected)
    faster = replace(old_track, segments=replace(old_track.segments, speed_kmh=speed[row].to_numpy()))
    return _with_trains(after, _retimed(old, old_track, old, faster, before.settings.operation), old_track)


def diverted(study: Study, measure: Measure) -> Study:
    """Trains that run between the measure's ends without a stop take its way. The same study if none does."""
    track, stock, result = lay_track(study), rolling_stock(study), study
    way = LineFinder(track).arcs(*track.locate([measure.start, measure.end, measure.via]).tolist())
    services = route_services(study, study.services, track, stock)
    calls, moved = _spliced(services, track, way, measure)
    if moved.any():
        result = _with_routes(result, replace(services, calls=calls), track, moved)
    timetable = route_timetable(study, track, stock)
    old = timetable.only(_spliced(timetable, track, way, measure)[1])
    if len(old.trains):
        new = replace(old, calls=_spliced(old, track, way, measure)[0])
        result = _with_trains(result, _retimed(old, track, new, track, study.settings.operation), track)
    return result


def movable(traffic: Traffic, track: Track, way: Ints, measure: Measure) -> list[tuple[int, int, Ints]]:
    """The runs that a reroute moves: their first and last call, and the arcs that replace them."""
    calls, names = traffic.calls, split_list(str(measure.value))
    chosen = np.isin(traffic.stock.id, names)[traffic.path_type] | (not names)
    chosen[traffic.trains.path[np.isin(traffic.trains.service, names)]] = True
    stops = np.cumsum(calls.stop)
    ends = np.flatnonzero(
        np.isin(calls.point, [track.tail[way[0]], track.head[way[-1]]]) & chosen[calls.path]
    )
    first, last = ends[:-1], ends[1:]
    through = (calls.path[first] == calls.path[last]) & (calls.point[first] != calls.point[last])
    through &= stops[last - 1] == stops[first]
    runs = [
        (a, b, way if calls.point[a] == track.tail[way[0]] else opposite(way[::-1]))
        for a, b in zip(first[through], last[through], strict=True)
    ]
    return [(int(a), int(b), arcs) for a, b, arcs in runs if not np.array_equal(calls.arc[a:b], arcs)]


def _spliced(traffic: Traffic, track: Track, way: Ints, measure: Measure) -> tuple[Calls, Flags]:
    """The calls on the new ways, and the paths that changed."""
    calls, moved = traffic.calls, np.zeros(len(traffic.path_type), bool)
    pieces, done = [], 0
    for first, last, arcs in movable(traffic, track, way, measure):
        new = calls.take(np.full(len(arcs), first))
        new.stop[1:], new.arrival_min[1:], new.departure_min[1:] = False, np.nan, np.nan
        pieces += [calls.take(slice(done, first)), replace(new, point=track.tail[arcs], arc=arcs)]
        moved[calls.path[first]], done = True, last
    calls = Calls.joined(*pieces, calls.take(slice(done, None)))
    return replace(calls, stop=calls.stop | turns(calls.arc)), moved


def _ways(traffic: Traffic, track: Track) -> Ints:
    return fingerprints(traffic.path_bounds, track.points.row[traffic.calls.point])


def _retimed(old: Traffic, old_track: Track, new: Traffic, new_track: Track, operation: Operation) -> Traffic:
    """Planned running times grow or shrink as the model's do.

    Time won is spent at the next stop at a node, so that connections hold; time lost is carried to the end.
    """
    was, calls = run_trains(old, old_track, operation), new.calls
    model_new = sum_before(run_trains(new, new_track, operation).model_min, changes(calls.path))
    model_old = sum_before(was.model_min, changes(old.calls.path))
    timed = np.flatnonzero(~np.isnan(calls.arrival_min))
    key_old, key_new = (
        list(zip(c.path, c.point, c.arrival_min, strict=True)) for c in (old.calls, calls.take(timed))
    )
    same = np.array(list(map({key: number for number, key in enumerate(key_old)}.get, key_new)), np.int64)
    arrival, departure = calls.arrival_min.copy(), calls.departure_min.copy()
    planned = arrival[timed] - preceding(departure[timed], 0)
    before, after = (model - preceding(model, 0) for model in (model_old[same], model_new[timed]))
    starts = changes(calls.path[timed])
    lost = np.where(starts, 0, planned * (after / np.where(starts, 1, before) - 1))
    waits = (calls.stop & (new_track.points.kind[calls.point] == "node") & (calls.arc >= 0))[timed]
    shift = 0.0
    for call, minutes, start, wait in zip(timed, np.round(lost, 7), starts, waits, strict=True):
        shift = 0.0 if start else shift + minutes
        arrival[call] += shift
        shift = max(shift, 0.0) if wait else shift
        departure[call] += shift
    return replace(new, calls=replace(calls, arrival_min=arrival, departure_min=departure))


def _with_trains(study: Study, traffic: Traffic, track: Track) -> Study:
    """The study with these trains in place of those of the same names."""
    if not len(traffic.trains):
        return study
    trains, bounds = traffic.trains, traffic.path_bounds
    rows = timetable_rows(
        traffic, track, np.arange(len(trains)), bounds[trains.path], bounds[trains.path + 1], trains.name
    )
    others = study.timetable[~study.timetable["train"].isin(trains.name)]
    return study.changed(timetable=pd.concat([others, rows], ignore_index=True))


def timetable_rows(
    traffic: Traffic, track: Track, train: Ints, first: Ints, stop: Ints, names: np.ndarray
) -> pd.DataFrame:
    """A timetable of these trains' calls `first` to `stop`. Every point has a row, which fixes the way."""
    piece, call = spread(first, stop - first)
    trains, calls = traffic.trains.take(train), traffic.calls.take(call)
    day: Floats = np.where(np.isnan(trains.every_min), np.floor(trains.start_min / DAY_MIN), np.nan)
    start_min = (trains.start_min - np.nan_to_num(day) * DAY_MIN)[piece]

    def text(values: np.ndarray, rows: Ints) -> pd.api.extensions.ExtensionArray:
        return pd.array(values, "str").take(rows)

    return pd.DataFrame(
        {
            "train": text(names, piece),
            "train_type": text(traffic.stock.id, traffic.path_type[calls.path]),
            "point": text(track.points.id, calls.point),
            "arrival": start_min + calls.arrival_min,
            "departure": start_min + calls.departure_min,
            "stop": calls.stop.astype(float),
            "sequence": call.astype(float),
            "day": day[piece],
            "block": text(trains.block, piece),
        }
    )


def _with_routes(study: Study, traffic: Traffic, track: Track, paths: Flags) -> Study:
    """Write out the whole way of the services on these paths. Their stops stay as they are."""
    services = study.services.copy()
    running = services[services["per_hour"] > 0].sort_values(["id", "scenario"])
    outward = bounds_of(1 + running["both_ways"].to_numpy(np.int64))[:-1]
    for row, path in zip(running.index, outward, strict=True):
        if paths[path]:
            calls = traffic.calls.take(slice(*traffic.path_bounds[path : path + 2]))
            ids = track.points.id[calls.point]
            services.loc[row, ["route", "stops"]] = [" > ".join(ids), ";".join(ids[calls.stop])]
    return replace(study, services=services)
