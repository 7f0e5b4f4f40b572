"""Halts on parallel lines: a timetable names points, so it can use a second line only if that has one."""

import numpy as np
import pandas as pd
import shapely
from shapely.ops import substring

from netcap.network.directions import segment_of
from netcap.network.legs import first_twins
from netcap.network.track import lay_track, segment_lines
from netcap.study.model import Study

# The line gets this much longer, so that today's trains keep to the other if both are alike.
_LONGER_KM = 1e-5


def with_halts_on_parallel_lines(study: Study) -> tuple[Study, list[str]]:
    """Give a halt without platform to each segment that is not the quickest between its ends, and their ids.

    Segments at a point that `routes` or `passing` name stay as they are, since those rows may mean them.
    """
    track = lay_track(study)
    segments = track.segments
    twin = segment_of(first_twins(track)[::2])
    by_time = np.argsort(segments.length_km / segments.speed_kmh, kind="stable")
    slower = np.setdiff1d(by_time, by_time[np.unique(twin[by_time], return_index=True)[1]])
    named = track.locate([*study.routes["point"], *study.passing["from"], *study.passing["to"]])
    slower = slower[~np.isin(segments.a[slower], named) & ~np.isin(segments.b[slower], named)]
    if not len(slower):
        return study, []
    lines = segment_lines(track, np.column_stack([track.points.lon, track.points.lat]))
    halts, halves = [], []
    for segment in slower.tolist():
        start, end = track.points.id[[segments.a[segment], segments.b[segment]]]
        id_ = f"{start} – {end} line {track.parallel[segment]}"
        halt = {"id": id_, "name": f"line {track.parallel[segment]}", "kind": "halt", "platform": 0.0}
        middle = lines[segment] and shapely.line_interpolate_point(lines[segment], 0.5, normalized=True)
        halts.append(halt | ({"lon": middle.x, "lat": middle.y} if middle else {}))
        row, drawn = study.segments.loc[segments.row[segment]].to_dict(), segments.geometry[segment]
        row |= {"length_km": segments.length_km[segment] / 2 + _LONGER_KM}
        row |= {"gradient_permille": segments.gradient_permille[segment]}
        for a, b, share in ((start, id_, 0), (id_, end, 0.5)):
            piece = drawn and substring(drawn, share, share + 0.5, normalized=True)
            halves.append(row | {"from": a, "to": b, "geometry": piece})
    points = pd.concat([study.points, pd.DataFrame(halts)], ignore_index=True)
    others = pd.concat([study.segments.drop(segments.row[slower]), pd.DataFrame(halves)], ignore_index=True)
    return study.changed(points=points, segments=others), [str(halt["id"]) for halt in halts]
