"""Trains that wait on a construction where the study has no point. A halt is made for them there."""

import re
from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from shapely.ops import substring

from netcap.errors import refuse
from netcap.network.directions import is_back, segment_of
from netcap.network.graph import Network, build_network
from netcap.network.track import Track, lay_track, segment_lines
from netcap.study.model import Study

# A place this close to a point is that point.
_NEAR_KM = 1e-3


class Spot(NamedTuple):
    """The place `km` from the point `start` on the segment to `end`, whose id sorts later."""

    start: str
    end: str
    km: float

    @property
    def id(self) -> str:
        return f"{self.start} – {self.end} km {self.km:.10g}"


def construction_ends(network: Network) -> list[Spot]:
    """The ends of the constructions, where they are no points."""
    track, places, built = network.track, network.places, network.constructions
    spots = set()
    for section, km in zip([*built.section] * 2, [*built.start_km, *built.end_km], strict=True):
        inside = (places.section == section) & (places.start_km + _NEAR_KM < km)
        for segment in np.flatnonzero(inside & (km < places.end_km - _NEAR_KM)):
            along = places.end_km[segment] - km if places.against[segment] else km - places.start_km[segment]
            if track.parallel[segment] == 1:
                spots.add(_spot(track, 2 * int(segment), along))
    return sorted(spots)


def with_waiting_points(study: Study) -> Study:
    """Turn each call of the timetable that has `towards` and `km` into one at a halt of its own."""
    table = study.timetable
    rows = table[table["km"].notna() | (table["towards"] != "")]
    if rows.empty:
        return study
    track = lay_track(study)
    spots = {}
    problems = []
    places = list(zip(rows["point"], rows["towards"], rows["km"].fillna(0), strict=True))
    for row, place in zip(rows.index, places, strict=True):
        if place in spots:
            continue
        if (track.locate([Spot(*place).id]) >= 0).all():
            spots[place] = Spot(*place)
            continue
        start, end = track.locate(place[:2])
        arcs = np.flatnonzero((track.tail == start) & (track.head == end))
        if len(arcs) and _NEAR_KM <= place[2] <= track.segments.length_km[segment_of(arcs[0])] - _NEAR_KM:
            spots[place] = _spot(track, int(arcs[0]), place[2])
        else:
            text = 'the call lies on no segment. Name the next point in "towards", and a "km" short of it.'
            problems.append(study.problem("timetable", row, "km", text))
    refuse(problems)
    table = table.assign(towards="", km=np.nan)
    table.loc[rows.index, "point"] = [spots[place].id for place in places]
    new = [spot for spot in spots.values() if track.locate([spot.id])[0] < 0]
    # A segment is cut once only, so that every later halt on it is there already.
    cut, ends = {spot[:2] for spot in new}, construction_ends(build_network(study, track, track.tail[:0]))
    near = [end for end in ends if end[:2] in cut and not any(_close(end, spot) for spot in new)]
    return with_halts(study.changed(timetable=table), new + near)


def between_points(table: pd.DataFrame, points: pd.DataFrame) -> pd.DataFrame:
    """Give the calls at halts that were made by `towards` and `km` again, as the study's files know them."""
    ids, table = set(points["id"]), table.copy()
    for halt in set(points["id"][points["platform"] == 0]) & set(table["point"]):
        line, _, km = halt.rpartition(" km ")
        for dash in re.finditer(" – ", line):
            start, end = line[: dash.start()], line[dash.end() :]
            if {start, end} <= ids and re.fullmatch(r"\d+(\.\d+)?", km):
                table.loc[table["point"] == halt, ["point", "towards", "km"]] = [start, end, float(km)]
    return table


def _close(one: Spot, other: Spot) -> bool:
    return one[:2] == other[:2] and abs(one.km - other.km) < _NEAR_KM


def with_halts(study: Study, spots: Iterable[Spot]) -> Study:
    """The study with a halt that has no platform at each spot."""
    on_segment = defaultdict(list)
    for spot in sorted(set(spots)):
        on_segment[spot.start, spot.end].append(spot)
    if not on_segment:
        return study
    track = lay_track(study)
    lines = segment_lines(track, np.column_stack([track.points.lon, track.points.lat]))
    points, segments, cut = [], [], []
    for ends, along in on_segment.items():
        a, b = track.locate(ends)
        segment = int(np.flatnonzero((track.segments.a == a) & (track.segments.b == b))[0])
        cut.append(track.segments.row[segment])
        points += [_halt(track, segment, spot, lines[segment]) for spot in along]
        segments += _pieces(track, segment, along, study.segments.loc[cut[-1]].to_dict())
    return study.changed(
        points=_extended(study.points, points),
        segments=_extended(study.segments, segments).drop(cut),
        passing=_by_halts(study.passing, on_segment),
        alternatives=_by_halts(study.alternatives, on_segment),
    )


def _spot(track: Track, arc: int, km: float) -> Spot:
    segments, segment = track.segments, segment_of(arc)
    start, end = track.points.id[[segments.a[segment], segments.b[segment]]]
    return Spot(start, end, round(float(segments.length_km[segment] - km if is_back(arc) else km), 7))


def _halt(track: Track, segment: int, spot: Spot, line: Any) -> dict[str, object]:
    start, end = track.points.name[track.locate([spot.start, spot.end])]
    halt = {"id": spot.id, "kind": "halt", "name": Spot(start, end, round(spot.km, 3)).id, "platform": 0.0}
    if line is None:
        return halt
    place = shapely.line_interpolate_point(line, spot.km / track.segments.length_km[segment], normalized=True)
    return halt | {"lon": place.x, "lat": place.y}


def _pieces(track: Track, segment: int, spots: list[Spot], row: dict[Any, Any]) -> list[dict[str, object]]:
    length_km, line = float(track.segments.length_km[segment]), track.segments.geometry[segment]
    marks = [(spots[0].start, 0.0), *((spot.id, spot.km) for spot in spots), (spots[0].end, length_km)]
    return [
        row
        | {
            "from": start,
            "to": end,
            "length_km": far - near,
            "gradient_permille": track.segments.gradient_permille[segment],
            "geometry": line and substring(line, near / length_km, far / length_km, normalized=True),
        }
        for (start, near), (end, far) in pairwise(marks)
    ]


def _extended(table: pd.DataFrame, rows: list[dict[str, object]]) -> pd.DataFrame:
    first = int(table.index.max()) + 1
    return pd.concat([table, pd.DataFrame(rows, range(first, first + len(rows)))])


def _by_halts(table: pd.DataFrame, on_segment: dict[tuple[str, str], list[Spot]]) -> pd.DataFrame:
    """A row that meant the line with no halt between two points names the halt that this line has gained."""
    via = [
        spots[0].id if via == end and (spots := on_segment.get((min(start, end), max(start, end)))) else via
        for start, end, via in zip(table["from"], table["to"], table["via"], strict=True)
    ]
    return table.assign(via=via)
