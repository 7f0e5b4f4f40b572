"""Points and segments as arrays, in an order that does not depend on the study's rows."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import repeat
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from netcap.arrays import Columns, Flags, Floats, Ints, Objects, changes, positions_among, sum_before
from netcap.errors import refuse
from netcap.geodesy import distance_km, line_length_km
from netcap.study.model import Note, Study, examples, split_list

# Pachl, section 2.1.3.1: on standard gauge a curve resists like a gradient of 700 / radius.
_CURVE_PERMILLE_M = 700.0


@dataclass(frozen=True, eq=False)
class Points(Columns):
    """Sorted by id. `kind` is as the study gives it, and `row` is the study's index label."""

    id: Objects
    name: Objects
    kind: Objects
    lon: Floats
    lat: Floats
    tracks: Floats
    platform: Flags
    flyover: Flags
    assumed: Objects
    row: Ints


@dataclass(frozen=True, eq=False)
class Segments(Columns):
    """From point `a` to the later point `b`, as are gradient and geometry. Settings fill what was empty."""

    a: Ints
    b: Ints
    length_km: Floats
    tracks: Ints
    tracks_confidence: Floats
    speed_kmh: Floats
    gradient_permille: Floats
    curve_permille: Floats
    block_km: Floats
    signalling: Objects
    headway_min: Floats
    line_type: Objects
    bundled: Flags
    maintenance_min: Floats
    geometry: Objects
    assumed: Objects
    row: Ints


@dataclass(frozen=True, eq=False)
class Track:
    """An arc is a segment in one direction: `2 * segment` from a to b, and `2 * segment + 1` back."""

    points: Points
    segments: Segments
    notes: tuple[Note, ...]

    @cached_property
    def tail(self) -> Ints:
        """The point where each arc begins."""
        return np.column_stack([self.segments.a, self.segments.b]).ravel()

    @cached_property
    def head(self) -> Ints:
        """The point where each arc ends."""
        return np.column_stack([self.segments.b, self.segments.a]).ravel()

    @cached_property
    def legs(self) -> Ints:
        """The number of segments that meet at each point."""
        return np.bincount(self.tail, minlength=len(self.points))

    @cached_property
    def parallel(self) -> Ints:
        """Each segment's number among those with the same ends: 1 for the shortest, or the only one."""
        first = changes(self.segments.a, self.segments.b)
        return sum_before(np.ones(len(first)), first).astype(np.int64) + 1

    @cached_property
    def nudge(self) -> Floats:
        """A factor very near 1 for each segment, by which equally quick ways are told apart.

        It depends on where the ends lie, or else on their ids, so that every run takes the same way.
        """
        points = self.points
        marks = pd.util.hash_array(pd.util.hash_array(points.lon) + 1) ^ pd.util.hash_array(points.lat)
        unplaced = np.isnan(points.lon)
        marks[unplaced] = pd.util.hash_array(points.id[unplaced])
        return np.asarray(1 + 1e-9 * ((marks[self.segments.a] ^ marks[self.segments.b]) / 2.0**64))

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {id_: position for position, id_ in enumerate(self.points.id.tolist())}

    def locate(self, ids: Iterable[str]) -> Ints:
        """The position of each point, or -1 for an empty or unknown id."""
        if isinstance(ids, pd.Series):
            codes, distinct = ids.array.factorize(use_na_sentinel=False)
            return np.take(self.locate(distinct.tolist()), codes)
        return np.array(list(map(self._positions.get, ids, repeat(-1))), np.int64)


def segment_lines(track: Track, xy: Floats) -> Objects:
    """Each segment's own geometry, or else a straight line. None where an end has no place."""
    lines = track.segments.geometry.copy()
    ends = np.stack([xy[track.segments.a], xy[track.segments.b]], axis=1)
    straight = shapely.is_missing(lines) & ~np.isnan(ends).any(axis=(1, 2))
    lines[straight] = shapely.linestrings(ends[straight])
    return lines


def lay_track(study: Study) -> Track:
    given = study.points.sort_values("id")
    points = Points(
        id=given["id"].to_numpy(object),
        name=_filled(given["name"], given["id"].to_numpy(object)),
        kind=given["kind"].to_numpy(object),
        lon=given["lon"].to_numpy(),
        lat=given["lat"].to_numpy(),
        tracks=given["tracks"].to_numpy(),
        platform=given["platform"].to_numpy() == 1,
        flyover=given["flyover"].to_numpy() == 1,
        assumed=given["assumed"].to_numpy(object),
        row=given.index.to_numpy(),
    )
    segments = _segments(study, points)
    text = "it measures less than a metre on the map. Give the length, or correct the coordinates."
    refuse(
        study.problem("segments", row, "length_km", text) for row in segments.row[segments.length_km < 1e-3]
    )
    rise = segments.gradient_permille
    order = np.lexsort(
        (rise, -segments.tracks, -segments.speed_kmh, segments.length_km, segments.b, segments.a)
    )
    segments = segments.take(order)
    return Track(points, segments, tuple(_notes(study, points, segments)))


def _segments(study: Study, points: Points) -> Segments:
    given, settings = study.segments, study.settings
    start, end = (positions_among(points.id, given[name]) for name in ("from", "to"))
    a, b = np.minimum(start, end), np.maximum(start, end)
    geometry = _oriented(given["geometry"].to_numpy(), start > end, points, a, b)
    length_km, assumed = given["length_km"].to_numpy().copy(), given["assumed"].to_numpy(object).copy()
    drawn = np.isnan(length_km) & ~shapely.is_missing(geometry)
    length_km[drawn] = line_length_km(geometry[drawn])
    straight = np.isnan(length_km)
    one, other = a[straight], b[straight]
    length_km[straight] = distance_km(points.lon[one], points.lat[one], points.lon[other], points.lat[other])
    assumed[straight] = [";".join(sorted({*split_list(cell), "length_km"})) for cell in assumed[straight]]
    return Segments(
        a=a,
        b=b,
        length_km=length_km,
        tracks=given["tracks"].to_numpy(np.int64),
        tracks_confidence=given["tracks_confidence"].to_numpy(),
        speed_kmh=given["speed_kmh"].to_numpy(),
        gradient_permille=given["gradient_permille"].to_numpy() * np.where(start > end, -1, 1),
        curve_permille=np.nan_to_num(_CURVE_PERMILLE_M / given["curve_radius_m"].to_numpy()),
        block_km=_filled(given["block_km"], settings.signalling.block_km),
        signalling=_filled(given["signalling"], settings.signalling.system),
        headway_min=_filled(given["headway_min"], settings.operation.headway_min),
        line_type=_filled(given["line_type"], settings.limits.line_type),
        bundled=np.asarray(given["order"].array == "bundled"),
        maintenance_min=_filled(given["maintenance_min"], settings.limits.maintenance_min),
        geometry=geometry,
        assumed=assumed,
        row=given.index.to_numpy(),
    )


def _filled(column: pd.Series, default: object) -> NDArray[Any]:
    """A column of numbers or of text, with the default where a cell is empty."""
    values = column.to_numpy()
    return np.where(values == "" if values.dtype == object else np.isnan(values), np.asarray(default), values)


def _oriented(lines: Objects, swapped: Flags, points: Points, a: Ints, b: Ints) -> Objects:
    """Each line from a to b: by the points' places or, where they have none, by the row's direction."""
    if shapely.is_missing(lines).all():
        return lines
    first, last = (shapely.get_point(lines, end) for end in (0, -1))

    def gap(ends: Objects, point: Ints) -> Floats:
        return np.asarray(
            np.hypot(shapely.get_x(ends) - points.lon[point], shapely.get_y(ends) - points.lat[point])
        )

    saving = gap(first, a) + gap(last, b) - gap(first, b) - gap(last, a)
    return np.where(np.where(np.isnan(saving), swapped, saving > 0), shapely.reverse(lines), lines)


def _notes(study: Study, points: Points, segments: Segments) -> Iterable[Note]:
    twins = ~changes(segments.a, segments.b)
    if twins.any():
        pairs = examples(points.name[segments.a[twins]] + " – " + points.name[segments.b[twins]])
        text = (
            f"Segments have the same ends as another ({pairs}). They count as parallel lines, and trains "
            "take the quicker; put a point on the other to route trains over it. If the two are the "
            "directions of one line, keep one row and give it all the tracks."
        )
        yield Note("parallel segments", text, int(twins.sum()))
    given = study.segments
    straight = np.isnan(given["length_km"].to_numpy()) & pd.isna(given["geometry"].to_numpy())
    if straight.any():
        text = "Segments have neither length nor geometry, and were measured as straight lines."
        yield Note("straight lengths", text, int(straight.sum()))


def same_arcs(track: Track, other: Track) -> Ints:
    """For each arc of a track, find the one of the other that comes from the same row of the study."""
    by_row = np.argsort(other.segments.row)
    segment = by_row[np.searchsorted(other.segments.row[by_row], track.segments.row)]
    return np.column_stack([2 * segment, 2 * segment + 1]).ravel()
