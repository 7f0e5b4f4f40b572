"""The points and segments of a feed, with lengths and speeds, and its trains held to their ways.

Expresses pass the stations that they skip, but go round each of these in the case that is named.

- An old line: it is much too fast for it.
- A station off its shape: the shape stays 150 m away.
- A terminus: hardly any train calls on its way, and the way through bends by 45°. With 20 calls a day, 20° is
  enough, or trains ending from two sides, or another terminus within 1 km.
- A busy station of another line: 20 trains a day would take a short link or a corner there that no calling
  train takes.
- A sharp corner: it does not call there. Reversing needs a stop of 3 minutes.

- Up to 6 trains a day lay no line beside another: their stations are put on it, or on a short spur.
- Shapes are cut in the order of the calls. They give junctions between stations, and halts served only on
  other days. Without shapes, lines part at the last station that they share.

The speed is what the quicker trains need, rounded up to 10 km/h. As times are rounded, a segment under 5 km
takes the median with its neighbours.
"""

from itertools import chain

import numpy as np
import pandas as pd

from netcap.arrays import Floats, Ints, bounds_of, changes, following, spread, sum_before
from netcap.importers.gtfs import Feed
from netcap.importers.inference.chords import add_chords
from netcap.importers.inference.lines import Lines, lay_lines
from netcap.importers.inference.overlays import merge_overlays
from netcap.importers.inference.padding import STOPPING_MIN, USUAL_KMH, without_padding
from netcap.importers.inference.pairs import StationPairs, Stops, station_pairs
from netcap.importers.inference.shapes import add_forks, add_halts
from netcap.importers.inference.side_by_side import part_lines
from netcap.importers.inference.termini import bypass_termini
from netcap.importers.inference.zigzags import brief_calls, straighten
from netcap.network.routing import pin_ways
from netcap.network.track import lay_track
from netcap.study.model import Note, Study, examples, lists, make_study
from netcap.study.settings import Settings

# Track is this much longer than the straight line between two stations.
_WINDING = 1.08
# Seconds lost in starting and stopping, for each metre a second of top speed.
_LOST_S_PER_MS = 1.8
_SLOWEST_KMH = 20
_SHORT_KM = 5


def infer_network(feed: Feed) -> Study:
    """A study whose tracks, blocks and nodes are marked as assumed, and still to be inferred."""
    pairs, stops = station_pairs(feed)
    stations = pd.concat([feed.stations, feed.unserved], ignore_index=True)
    lines, line_notes = _laid(pairs, stops, stations)
    points = _points(stations, lines)
    ids = points["id"].to_numpy(object)
    segments, usual_min = _segments(lines, pairs, ids, feed.train_types["speed_kmh"].max())
    study = make_study(
        Settings().changed(name=feed.name, date=feed.date, credits=feed.credits),
        points=points.iloc[sorted(set(chain.from_iterable(lines.ways)))],
        segments=segments,
        train_types=feed.train_types,
    )
    timetable, padding = without_padding(feed.timetable, np.append(usual_min, np.nan)[stops.pair])
    study = study.changed(timetable=_pinned(timetable, stops, pairs, lines, study, ids))
    return study.noting(
        [*feed.notes, *(note for note in (*_notes(segments), *line_notes, padding) if note.count)]
    )


def _laid(pairs: StationPairs, stops: Stops, stations: pd.DataFrame) -> tuple[Lines, list[Note]]:
    lines = lay_lines(pairs, stations["lon"].to_numpy(), stations["lat"].to_numpy())
    merged = merge_overlays(lines, pairs)
    through = brief_calls(stops)
    straighten(lines, pairs, through)
    add_chords(lines, through)
    foreign = part_lines(lines, pairs, through)
    termini = bypass_termini(lines, pairs, stops)
    add_halts(lines)
    add_forks(lines)
    name = stations["name"].to_numpy(object)
    shared = (
        "Runs with stations of their own were put on the lines beside them "
        f"({examples(f'{name[a]} – {name[b]}' for a, b in merged)})."
    )
    bypassed = (
        f"Stations were taken for termini, as no train calls on its way ({examples(name[termini])}). "
        "Trains that do not call take a line round them."
    )
    parted = (
        f"Stations lie by the way of many trains that never call there ({examples(name[foreign])}). "
        "Those trains were given a line of their own past them."
    )
    return lines, [
        Note("shared lines", shared, len(merged)),
        Note("separate lines", parted, len(foreign)),
        Note("termini", bypassed, len(termini)),
    ]


def _segments(
    lines: Lines, pairs: StationPairs, ids: np.ndarray, fastest_kmh: float
) -> tuple[pd.DataFrame, Floats]:
    """The links that some way uses, and the usual running time of each pair over them."""
    way = np.fromiter(chain.from_iterable(lines.ways), np.int64)
    pair = np.repeat(np.arange(len(pairs)), [len(each) for each in lines.ways])
    step = np.flatnonzero(following(pair, -1) == pair)
    low, high = np.minimum(way[step], way[step + 1]), np.maximum(way[step], way[step + 1])
    keys, segment = np.unique(low * len(ids) + high, return_inverse=True)
    a, b = np.divmod(keys, len(ids))
    links = [lines.links[x][y] for x, y in zip(a.tolist(), b.tolist(), strict=True)]
    measured = np.array([link.measured for link in links])
    km = np.round(np.array([link.km for link in links]) * np.where(measured, 1, _WINDING), 3)
    speed_kmh = _evened(_speeds(pairs, pair[step], segment, km, fastest_kmh), km, a, b)
    inferred = "block_km;line_type;signalling;speed_kmh;tracks"
    segments = {
        "from": ids[a],
        "to": ids[b],
        "tracks": 1,
        "speed_kmh": speed_kmh,
        "length_km": km,
        "assumed": np.where(measured, inferred, inferred.replace(";", ";length_km;", 1)),
        "geometry": np.array([link.course for link in links], object),
    }
    running_min = np.bincount(pair[step], (60 * km / np.minimum(speed_kmh, USUAL_KMH))[segment])
    return pd.DataFrame(segments), np.asarray(running_min + STOPPING_MIN, np.float64)


def _notes(segments: pd.DataFrame) -> list[Note]:
    text = (
        "Segments were inferred from where trains call, with speeds from their running times. Lines that "
        "lie side by side become one, and trains that are not in the feed, such as freight, are missing."
    )
    straight = f"Segments have no length in the feed, and were taken as {_WINDING} times the straight line."
    return [
        Note("inferred lines", text, len(segments)),
        Note("inferred lengths", straight, int(lists(segments["assumed"], "length_km").sum())),
    ]


def _points(stations: pd.DataFrame, lines: Lines) -> pd.DataFrame:
    """The stations, and then the junctions between them, each named after the nearest."""
    xyz, taken, rows = np.array(lines.xyz), set(stations["id"].tolist()), []
    nearest = [np.square(xyz[: len(stations)] - fork).sum(axis=1).argmin() for fork in xyz[len(stations) :]]
    for station, (lon, lat) in zip(nearest, lines.places[len(stations) :], strict=True):
        id_, name = stations["id"].iloc[station], stations["name"].iloc[station]
        suffixes = (f" {number}" if number > 1 else "" for number in range(1, len(taken) + 2))
        suffix = next(each for each in suffixes if f"{id_} junction{each}" not in taken)
        taken.add(f"{id_} junction{suffix}")
        rows.append(
            (f"{id_} junction{suffix}", f"Junction{suffix} near {name}", lon, lat, "lat;lon", "junction")
        )
    halts = stations[["id", "name", "lon", "lat", "assumed"]].assign(kind="halt")
    points = pd.concat([halts, pd.DataFrame(rows, columns=halts.columns)], ignore_index=True)
    return points.assign(
        platform=points["kind"] == "halt", assumed=("flyover;kind;" + points["assumed"]).str.rstrip(";")
    )


def _speeds(pairs: StationPairs, pair: Ints, segment: Ints, km: Floats, fastest_kmh: float) -> Floats:
    """The top speed that the quicker trains over each segment need to keep their times."""
    metres = 1000 * np.bincount(pair, km[segment])
    # Half a minute more for rounding, and 5 % less for recovery time.
    seconds = 60 * (pairs.minutes + 0.5) / 1.05
    room = np.sqrt(np.maximum(seconds**2 - 4 * _LOST_S_PER_MS * metres, 0))
    needed_kmh = 3.6 * np.minimum(2 * metres / (seconds + room), np.sqrt(metres / _LOST_S_PER_MS))
    timed = np.flatnonzero(~np.isnan(needed_kmh[pair]))
    order = timed[np.lexsort((-needed_kmh[pair[timed]], segment[timed]))]
    pair, segment, trains = pair[order], segment[order], pairs.trains[pair[order]].astype(float)
    # The fastest tenth of the trains may have wrong times, or have been put on the wrong line.
    counts = sum_before(trains, changes(segment)) + trains >= 0.1 * np.bincount(segment, trains)[segment]
    speed_kmh = np.full(len(km), np.nan)
    np.fmax.at(speed_kmh, segment[counts], needed_kmh[pair[counts]])
    rounded = np.ceil(np.nan_to_num(speed_kmh, nan=USUAL_KMH) / 10) * 10
    return np.asarray(np.clip(rounded, _SLOWEST_KMH, fastest_kmh))


def _evened(speed_kmh: Floats, km: Floats, a: Ints, b: Ints) -> Floats:
    """Rounding makes the speed of a short run erratic: take its median with the fastest line at each end."""
    point, segment = np.append(a, b), np.tile(np.arange(len(km)), 2)
    order = np.lexsort((-speed_kmh[segment], point))
    point, speeds = point[order], speed_kmh[segment[order]]
    first = changes(point)
    second = np.where(following(point, -1) == point, following(speeds, 0), speeds)
    beside = np.where(first, second, speeds[first][np.cumsum(first) - 1])[np.argsort(order)]
    return np.where(km < _SHORT_KM, np.median([speed_kmh, *beside.reshape(2, -1)], axis=0), speed_kmh)


def _pinned(
    timetable: pd.DataFrame, stops: Stops, pairs: StationPairs, lines: Lines, study: Study, ids: np.ndarray
) -> pd.DataFrame:
    """Where the quickest way between two calls is another, name some points on the way that was laid."""
    track = lay_track(study)
    place = track.locate(ids)
    via = [*pin_ways(track, [place[way] for way in lines.ways]), []]
    counts = np.array([len(each) for each in via])
    row, step = spread(np.zeros(len(stops), np.int64), counts[stops.pair] + 1)
    added = step > 0
    if not added.any():
        return timetable
    pair, points = stops.pair[row[added]], np.fromiter(chain.from_iterable(via), np.int64)
    forward = stops.station[row[added]] == pairs.a[pair]
    point = place[stops.station[row]]
    point[added] = points[
        bounds_of(counts)[pair] + np.where(forward, step[added] - 1, counts[pair] - step[added])
    ]
    table = timetable.iloc[row].reset_index(drop=True)
    table.loc[added, ["arrival", "departure", "stop"]] = [np.nan, np.nan, 0.0]
    starts = (table["sequence"] == 1).to_numpy() & ~added
    return table.assign(
        point=pd.array(track.points.id, "str").take(point), sequence=sum_before(np.ones(len(row)), starts) + 1
    )
