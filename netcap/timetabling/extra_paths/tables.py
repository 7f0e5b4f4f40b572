"""Added trains as tables, and the names of what limits them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from netcap.arrays import Ints
from netcap.network.directions import is_back, opposite, section_of, segment_of
from netcap.study.files.cells import clock_text
from netcap.study.model import conform
from netcap.study.schema import TIMETABLE
from netcap.timetabling.extra_paths.corridor import Corridor
from netcap.timetabling.extra_paths.limits import calls_of
from netcap.timetabling.extra_paths.slots import Slot

_SUFFIXES = {"route_node": " (junction)", "track_group": " (station tracks)"}
_COLUMNS = {
    "train": "str",
    "departure": "str",
    "arrival": "str",
    "waiting_min": "float64",
    "via": "str",
    "way": "int64",
    "waits_at": "str",
}


def train_names(corridor: Corridor, count: int, taken: pd.Series) -> list[str]:
    stem = f"extra {corridor.request.train_type}"
    while taken.str.startswith(stem).any():
        stem = f"further {stem}"
    return [f"{stem} {number:0{len(str(count))}}" for number in range(1, count + 1)]


def path_table(corridor: Corridor, slots: Sequence[Slot], names: list[str]) -> pd.DataFrame:
    """A row for each added train. Its waiting includes the braking and starting that a wait costs."""
    track = corridor.today.network.track
    vias = [via(corridor, way) for way in corridor.ways]
    rows = []
    for name, slot in zip(names, slots, strict=True):
        journey = slot.journey
        cuts = np.array(corridor.claims.variants.ways[slot.way].cuts[1:-1], np.int64)
        waits = track.tail[corridor.ways[slot.way][cuts[np.array(journey.waits_s) > 0]]]
        times = (clock_text(each / 60, seconds=True) for each in (journey.times_s[0], slot.arrival_s))
        waiting_min = journey.lost_s / 60 if any(journey.waits_s) else 0.0
        rows.append(
            (name, *times, waiting_min, vias[slot.way], slot.way + 1, ";".join(track.points.id[waits]))
        )
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)


def way_table(corridor: Corridor, slots: Sequence[Slot], tightest: list[int]) -> pd.DataFrame:
    """A row for each sensible way, with the piece of it that is left with the fewest slots."""
    track = corridor.today.network.track
    rows = []
    for number, (way, leg) in enumerate(zip(corridor.ways, tightest, strict=True)):
        legs, cuts = corridor.claims.shaped[number].legs, corridor.claims.variants.ways[number].cuts
        ends = track.points.name[[track.tail[way[cuts[leg]]], track.head[way[cuts[leg + 1] - 1]]]]
        rows.append(
            {
                "way": number + 1,
                "via": via(corridor, way),
                "through": _landmarks(corridor, number),
                "length_km": track.segments.length_km[segment_of(way)].sum(),
                "running_min": sum(min(each.running_s) + each.dwell_s for each in legs) / 60,
                "trains": sum(slot.way == number for slot in slots),
                "tightest": " → ".join(ends),
            }
        )
    return pd.DataFrame(rows)


def via(corridor: Corridor, way: Ints) -> str:
    """The ids of the nodes and junctions on a way, and of a halt wherever two lines have the same ends."""
    network, track = corridor.today.network, corridor.today.network.track
    point = track.head[way[:-1]]
    real = ~np.isin(track.points.id[point], list(corridor.spots))
    lane = network.arc_lane[way[:-1]]
    halt = (track.points.kind[point] == "halt") & (track.legs[point] == 2)
    telling = np.flatnonzero(real & halt & (network.lane_via[lane] != ""))
    named = real & ~halt
    named[telling[np.unique(lane[telling], return_index=True)[1]]] = True
    return ";".join(track.points.id[point[named]])


def _landmarks(corridor: Corridor, number: int) -> str:
    """The names of a few points that tell a way from the quicker ones."""
    track, way = corridor.today.network.track, corridor.ways[number]
    point = track.head[way[:-1]]
    point = point[~np.isin(track.points.id[point], list(corridor.spots))]
    others = corridor.ways[:number] or corridor.ways[1:2]
    marks: set[int] = set()
    for other in others:
        own = np.flatnonzero(~np.isin(point, track.head[other]))
        if len(own) and marks.isdisjoint(own.tolist()):
            marks.add(int(own[len(own) // 2]))
    return ", ".join(track.points.name[point[sorted(marks)]])


def call_table(corridor: Corridor, slots: Sequence[Slot], names: list[str]) -> pd.DataFrame:
    """The added trains as rows of a study's timetable. A wait between points has `towards` and `km`."""
    ids = corridor.today.network.track.points.id
    rows = []
    for name, slot in zip(names, slots, strict=True):
        start_min = slot.journey.times_s[0] / 60
        calls = calls_of(corridor, slot)
        calls = calls.take(~np.isnan(calls.arrival_min))
        columns = ids[calls.point], start_min + calls.arrival_min, start_min + calls.departure_min, calls.stop
        for sequence, (point, arrival, departure, stop) in enumerate(zip(*columns, strict=True), 1):
            place = corridor.spots.get(point, (point, "", np.nan))
            rows.append(
                (name, corridor.request.train_type, *place, arrival, departure, float(stop), sequence)
            )
    header = ["train", "train_type", "point", "towards", "km", "arrival", "departure", "stop", "sequence"]
    return conform(pd.DataFrame(rows, columns=header), TIMETABLE)


def lane_name(corridor: Corridor, lane: int) -> str:
    """Name a lane as the table of bottlenecks names a section."""
    network, points = corridor.today.network, corridor.today.network.track.points
    single = network.sections.tracks[section_of(lane)] == 1
    lane = opposite(lane) if single and is_back(lane) else lane
    start, end = points.name[[network.lane_tail[lane], network.lane_head[lane]]]
    halts = [
        each
        for each in network.track.head[network.lane_arcs(lane)[:-1]]
        if points.id[each] not in corridor.spots
    ]
    by = f" via {points.name[halts[0]]}" if halts and network.lane_via[lane] else ""
    return f"{start} {'–' if single else '→'} {end}{by}"


def point_name(corridor: Corridor, kind: str, point: int) -> str:
    return f"{corridor.today.network.track.points.name[point]}{_SUFFIXES[kind]}"


def element_name(corridor: Corridor, kind: str, element: int) -> str:
    """Name the element of an overload."""
    if kind in _SUFFIXES:
        return point_name(corridor, kind, element)
    part, back = divmod(element, 2)
    name = lane_name(corridor, 2 * int(corridor.today.network.parts.section[part]) + back)
    return name if kind == "section" else f"the stretch from {name}"
