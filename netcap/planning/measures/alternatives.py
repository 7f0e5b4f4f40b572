"""Alternatives and their measures, placed on the track."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from netcap.errors import InputError, Problem, did_you_mean, refuse
from netcap.network.directions import is_back, segment_of
from netcap.network.passing import SAME_KM, LineFinder
from netcap.network.track import Track
from netcap.study.files.cells import numbers
from netcap.study.model import Note, Study, split_list
from netcap.study.schema import POINTS, SEGMENTS, SYSTEMS, USUAL_TYPES, Column
from netcap.study.sizes import MOST_ALTERNATIVES, check_size

BASE = "base"
PROGRAMME = "programme"
AT_A_POINT = ("flyover", "station_tracks")
OPERATION = ("bundle", "reroute")
# It only tests an assumed value: it makes the node `via` a halt, or drops the rows `value` of `passing`.
NO_LOOP = "no_loop"
SEGMENT_COLUMN = {
    "tracks": "tracks",
    "speed": "speed_kmh",
    "block_km": "block_km",
    "signalling": "signalling",
    "bundle": "order",
}


@dataclass(frozen=True)
class Measure:
    """`arcs` lead from `start` to `end` on today's track, and `rows` are their rows of `segments`.

    For `reroute` they are the new way. For `passing`, `spans` gives the km built on each of those rows.
    """

    kind: str
    start: str
    end: str = ""
    via: str = ""
    value: float | str = ""
    start_km: float = 0.0
    end_km: float = 0.0
    arcs: tuple[int, ...] = ()
    rows: tuple[int, ...] = ()
    spans: tuple[tuple[int, float, float], ...] = ()


@dataclass(frozen=True)
class Alternative:
    """Measures that are built together. `relieves` is the element that a proposed one is meant for.

    `slows_min` is the most that its speeds add to a journey.
    """

    name: str
    measures: tuple[Measure, ...]
    cost: float
    listed: bool = False
    groups: tuple[str, ...] = ()
    relieves: int = -1
    placeholders: tuple[str, ...] = ()
    slows_min: float = 0.0

    @property
    def changes_operation(self) -> bool:
        return self.slows_min > 0 or any(measure.kind in OPERATION for measure in self.measures)

    @property
    def changes_times(self) -> bool:
        return any(measure.kind in ("speed", "reroute") for measure in self.measures)

    @cached_property
    def claims(self) -> frozenset[tuple[str, object]]:
        """What no other alternative of a programme may also change."""
        claims: set[tuple[str, object]] = {("group", group) for group in self.groups}
        for measure in self.measures:
            if measure.kind != "passing":
                claims |= {(measure.kind, place) for place in measure.rows or (measure.start,)}
        return frozenset(claims)

    @cached_property
    def spans(self) -> list[tuple[int, float, float]]:
        return [span for measure in self.measures for span in measure.spans]

    def excludes(self, other: "Alternative") -> bool:
        """They set one thing twice, share a group, or put a construction on another or on relaid track."""
        if self.claims & other.claims:
            return True
        if any(
            ("tracks", span[0]) in b.claims for a, b in ((self, other), (other, self)) for span in a.spans
        ):
            return True
        return any(
            a[0] == b[0] and max(a[1], b[1]) < min(a[2], b[2]) + SAME_KM
            for a, b in product(self.spans, other.spans)
        )


def only_adds_track(alternative: Alternative, track: Track) -> bool:
    """Whether it builds nothing but loops, tracks, flyovers and station tracks, and takes none away."""

    def adds(measure: Measure) -> bool:
        if measure.kind == "tracks":
            return bool((track.segments.tracks[segment_of(np.array(measure.arcs))] <= measure.value).all())
        if measure.kind == "station_tracks":
            return bool(track.points.tracks[track.locate([measure.start])[0]] <= measure.value)
        return measure.kind in ("passing", "flyover") and measure.value != "no"

    return all(map(adds, alternative.measures))


def on_line(track: Track, kind: str, arcs: Sequence[int], **values: Any) -> Measure:
    """A measure along these arcs."""
    way, ids = np.array(arcs), track.points.id
    length_km, rows = track.segments.length_km[segment_of(way)], track.segments.row[segment_of(way)]
    spans = []
    if kind == "passing":
        for arc, row, km, near in zip(way, rows, length_km, np.cumsum(length_km) - length_km, strict=True):
            low, high = max(values["start_km"] - near, 0), min(values["end_km"] - near, km)
            if low <= high + SAME_KM:
                spans.append((int(row), km - high, km - low) if is_back(arc) else (int(row), low, high))
    ends = {"start": ids[track.tail[way[0]]], "end": ids[track.head[way[-1]]], "via": ids[track.head[way[0]]]}
    return Measure(
        kind, arcs=tuple(way.tolist()), rows=tuple(rows.tolist()), spans=tuple(spans), **ends | values
    )


def listed_alternatives(study: Study, track: Track) -> list[Alternative]:
    """The study's alternatives, by name. Raises every fault that their rows show by themselves."""
    if study.alternatives.empty:
        return []
    count = study.alternatives["alternative"].nunique()
    check_size(count, MOST_ALTERNATIVES, "alternatives", study.files.get("alternatives", "alternatives"))
    lines = LineFinder(track)
    alternatives = []
    problems = []
    for name, rows in study.alternatives.groupby("alternative"):
        measures = []
        for row, cells in zip(rows.index, rows.to_dict("records"), strict=True):
            try:
                measures.append(_measure(study, track, lines, cells))
            except InputError as error:
                problems += [
                    study.problem("alternatives", row, each.column, each.text) for each in error.problems
                ]
        if name == BASE:
            problems.append(study.problem("alternatives", rows.index[0], "alternative", _BASE_TEXT))
        if rows["cost"].isna().all() and not rows["measure"].isin(OPERATION).all():
            problems.append(study.problem("alternatives", rows.index[0], "cost", f'"{name}" needs a cost.'))
        if _sets_twice(measures):
            text = f'two rows of "{name}" give one place different values. Remove one.'
            problems.append(study.problem("alternatives", rows.index[-1], "value", text))
        groups = sorted({group for cell in rows["group"] for group in split_list(cell)})
        measures.sort(key=repr)
        alternatives.append(
            Alternative(str(name), tuple(measures), math.fsum(rows["cost"].dropna()), True, tuple(groups))
        )
    refuse(problems)
    return alternatives


_BASE_TEXT = f'"{BASE}" stands for today\'s railway in results. Choose another name.'


def _sets_twice(measures: list[Measure]) -> bool:
    sets = {
        (m.kind, place, m.value) for m in measures if m.kind != "reroute" for place in m.rows or (m.start,)
    }
    return len(sets) > len({each[:2] for each in sets})


def _fault(column: str, text: str) -> InputError:
    return InputError(Problem(text, column=column))


def _measure(study: Study, track: Track, lines: LineFinder, cells: dict[Any, Any]) -> Measure:
    kind, value = cells["measure"], _value(study, cells["measure"], cells["value"])
    km = {name: cells[name] for name in ("start_km", "end_km") if not math.isnan(cells[name])}
    if kind != "passing" and km:
        raise _fault(next(iter(km)), f'"{kind}" takes no km. Add a point where it should begin or end.')
    if kind in AT_A_POINT:
        if cells["to"] not in ("", cells["from"]):
            raise _fault("to", f'"{kind}" applies to the point in "from" alone. Leave this empty.')
        if kind == "station_tracks" and track.points.kind[track.locate([cells["from"]])[0]] != "node":
            raise _fault("from", f'"{cells["from"]}" is no node. To let trains pass there, use "passing".')
        return Measure(kind, cells["from"], value=value)
    if not cells["to"]:
        raise _fault("to", f'"{kind}" needs the point where it ends.')
    if kind == "passing" and len(km) < 2:
        raise _fault(
            "end_km" if "start_km" in km else "start_km", "a passing construction needs both its km."
        )
    if kind == "passing" and km["end_km"] < km["start_km"]:
        raise _fault("end_km", "the end lies before the start. Swap them.")
    if kind == "reroute" and not cells["via"]:
        raise _fault("via", "name a point on the new way.")
    arcs = lines.arcs(*track.locate([cells["from"], cells["to"], cells["via"]]).tolist())
    return on_line(
        track, kind, arcs.tolist(), value=value, **km, **({"via": cells["via"]} if cells["via"] else {})
    )


def _value(study: Study, kind: str, text: str) -> float | str:
    if kind == "signalling":
        if text.lower() not in SYSTEMS:
            raise _fault("value", f'there is no signalling "{text}". Choose from: {", ".join(SYSTEMS)}.')
        return text.lower()
    if kind == "reroute":
        known = {*study.services["id"], *study.train_types["id"], *USUAL_TYPES}
        for name in sorted(set(split_list(text)) - known):
            raise _fault("value", f'there is no service or train type "{name}".{did_you_mean(name, known)}')
        return text
    if kind in ("passing", "flyover", "bundle"):
        return "bundled" if kind == "bundle" else ""
    table, name = (POINTS, "tracks") if kind == "station_tracks" else (SEGMENTS, SEGMENT_COLUMN[kind])
    return _number(text, table.columns[table.names.index(name)])


def _number(text: str, column: Column) -> float:
    value, (low, high) = float(numbers(pd.Series([text], dtype="str"))[0]), column.span
    if not low <= value <= high or (column.kind == "whole" and value % 1):
        wanted = "a whole number" if column.kind == "whole" else "a number"
        raise _fault(
            "value", f'"{text}" is not the new {column.name}. Give {wanted} from {low:g} to {high:g}.'
        )
    return value


# Whether a higher value is the better one.
_BETTER = {"tracks": 1, "speed": 1, "block_km": -1}


def setbacks(study: Study, track: Track) -> Iterator[Note]:
    """Note the listed measures that change nothing, or make a part of their line worse than today."""
    for alternative in listed_alternatives(study, track):
        for measure in (each for each in alternative.measures if each.kind in _BETTER):
            segments = track.segments.take(segment_of(np.array(measure.arcs)))
            column = SEGMENT_COLUMN[measure.kind]
            gain = _BETTER[measure.kind] * (float(measure.value) - getattr(segments, column))
            sets = (
                f'"{alternative.name}" sets {column} to {measure.value:g} from "{measure.start}" to '
                f'"{measure.end}"'
            )
            if (gain < 0).any():
                worse_km = segments.length_km[gain < 0].sum()
                yield Note("doubtful measures", f"{sets}, which is worse than today on {worse_km:,.1f} km.")
            elif not gain.any():
                yield Note("doubtful measures", f"{sets}, as it is today.")
