"""What the planner knows better than a source or a guess: the table `corrections`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netcap.arrays import Ints
from netcap.errors import InputError, Problem, did_you_mean, refuse
from netcap.network.directions import segment_of
from netcap.network.naming import PlaceNames
from netcap.network.passing import LineFinder
from netcap.network.track import Track, lay_track
from netcap.study.files.cells import flags, numbers
from netcap.study.files.headers import column_meant
from netcap.study.files.parsing import parse_table
from netcap.study.files.sheets import Sheet, cell_text, letters
from netcap.study.model import Note, Study, examples, split_list
from netcap.study.schema import POINTS, SEGMENTS, Table

_OF_A_LINE = (
    *("tracks", "speed_kmh", "block_km", "signalling", "headway_min", "line_type", "maintenance_min"),
    *("cost_factor", "loop"),
)
_OF_A_POINT = ("tracks", "kind", "flyover", "platform", "cost_factor", "loop")
_SHORT_NAMES = {"speed": "speed_kmh", "stationtracks": "tracks", "block": "block_km", "passing": "loop"}


@dataclass(frozen=True, eq=False)
class _Correction:
    """A new value for a column of the point `point` or, if that is -1, of the line `arcs`.

    A line's `loop` is a km, or NaN for none.
    """

    place: str
    point: int
    arcs: Ints
    column: str
    value: float | str


class _Loop(NamedTuple):
    """A row of `passing`, and the segments that it lies on."""

    cells: dict[Any, Any]
    segments: set[int]


def corrected_so_far(study: Study, sheets: Sequence[Study]) -> Study:
    """The study with the corrections that can be placed yet, so that inference can build on them."""
    if not sheets:
        return study
    track = lay_track(study)
    corrections, _ = _read(PlaceNames(track), sheets)
    return _with_loops(_with_values(study, track, corrections), track, corrections)


def corrected(study: Study, sheets: Sequence[Study]) -> Study:
    """The study with the corrections of all `sheets` as given values. A later row overrides an earlier."""
    if not sheets:
        return study
    track = lay_track(study)
    corrections, problems = _read(PlaceNames(track), sheets)
    refuse(problems)
    study = _with_values(study, track, corrections)
    study = _with_values(study, track, _implied_kinds(study, track, corrections))
    study = _with_loops(study, track, corrections)
    notes = [Note("corrected values", _described(track, each)) for each in corrections]
    return study.changed(corrections=study.corrections[:0]).noting(notes)


def _read(places: PlaceNames, sheets: Sequence[Study]) -> tuple[list[_Correction], list[Problem]]:
    corrections, problems = [], []
    for sheet in sheets:
        for row, cells in sheet.corrections.to_dict("index").items():
            try:
                corrections.append(_correction(places, cells))
            except InputError as error:
                problems += [sheet.problem("corrections", row, p.column, p.text) for p in error.problems]
    return corrections, problems


def _fault(column: str, text: str) -> InputError:
    return InputError(Problem(text, column=column))


def _correction(places: PlaceNames, cells: dict[Any, Any]) -> _Correction:
    track = places.track
    text = cells["value"]
    for name in ("from", "column", "value"):
        if not cells[name]:
            raise _fault(name, "a value is needed.")
    if cells["to"]:
        column = _column(cells["column"], SEGMENTS, _OF_A_LINE)
        arcs = places.line(cells["from"], cells["to"], cells["via"])
        place = " – ".join(track.points.name[[track.tail[arcs[0]], track.head[arcs[-1]]]])
        value = _loop_km(text, track, arcs) if column == "loop" else _value(text, SEGMENTS, column)
        return _Correction(place, -1, arcs, column, value)
    if cells["via"]:
        raise _fault("to", 'a row with "via" is for a line, and needs its other end.')
    column = _column(cells["column"], POINTS, _OF_A_POINT)
    point = places.point(cells["from"])
    name = track.points.name[point]
    if not track.legs[point]:
        raise _fault("from", f'"{name}" lies on no line, so the row would change nothing.')
    if column == "loop":
        without = "junction" if track.legs[point] > 2 else "halt"
        column = "kind"
        text = "node" if _value(text, POINTS, "flyover") else without
    return _Correction(name, point, track.tail[:0], column, _value(text, POINTS, column))


def _column(word: str, table: Table, allowed: Sequence[str]) -> str:
    name = column_meant(word, table) or _SHORT_NAMES.get(letters(word), letters(word))
    if name in allowed:
        return name
    if name in _OF_A_LINE:
        raise _fault("to", f'"{word}" is a value of a line. Name its other end.')
    if name in _OF_A_POINT:
        raise _fault("to", f'"{word}" is a value of a point. Leave this empty.')
    hint = did_you_mean(word, allowed) or f" Choose from: {', '.join(allowed)}."
    raise _fault("column", f'"{word}" is no value that can be corrected.{hint}')


def _value(text: str, table: Table, name: str) -> float | str:
    """Read a cell as the study's own column would, and refuse it if it is out of range."""
    column = table.columns[table.names.index(name)]
    sheet = Sheet("", pd.DataFrame({name: [text]}, [2], dtype="str"))
    typed, problems, _ = parse_table(sheet, Table(table.name, "", (column,)))
    if problems:
        raise _fault("value", problems[0].text.partition(" Leave the cell")[0])
    value = typed[name].iloc[0]
    low, high = column.span
    if column.choices:
        if value not in column.choices:
            raise _fault("value", f'there is no {name} "{text}". Choose from: {", ".join(column.choices)}.')
        return str(value)
    if not low <= value <= high or (column.kind == "whole" and value % 1):
        wanted = "a whole number" if column.kind == "whole" else "a number"
        raise _fault("value", f'"{text}" is no value for {name}. Give {wanted} from {low:g} to {high:g}.')
    return float(value)


def _loop_km(text: str, track: Track, arcs: Ints) -> float:
    """Read the km of a loop along a line, or NaN if the cell says that there is none."""
    cell = pd.Series([text.lower().removesuffix("km").strip()], dtype="str")
    km = float(numbers(cell)[0])
    length_km = track.segments.length_km[segment_of(arcs)].sum()
    if math.isnan(km) and (flags(cell)[0] == 0 or letters(text) == "none"):
        return math.nan
    if not 0 < km < length_km:
        remedy = 'For a loop at a station, name it in "from" alone.'
        raise _fault("value", f'give "no", or the km of the loop, from 0 to {length_km:.1f}. {remedy}')
    return km


def _with_values(study: Study, track: Track, corrections: Sequence[_Correction]) -> Study:
    points, segments = study.points.copy(), study.segments.copy()
    for each in corrections:
        if each.point >= 0:
            _give(points, track.points.row[[each.point]], each.column, each.value)
        elif each.column != "loop":
            rows = track.segments.row[_segments_of(track, each.arcs)]
            _give(segments, rows, each.column, each.value)
            if each.column == "tracks":
                segments.loc[rows.tolist(), "tracks_confidence"] = np.nan
        elif math.isnan(float(each.value)):
            # With no loop between two places, trains cannot meet at the stations between them either.
            inner = track.head[each.arcs[:-1]]
            plain = inner[(track.legs[inner] == 2) & (track.points.kind[inner] != "junction")]
            _give(points, track.points.row[plain], "kind", "halt")
    return study.changed(points=points, segments=segments)


def _segments_of(track: Track, arcs: Ints) -> Ints:
    """The line's segments and any with the same two ends, which no name can tell from them."""
    ends = track.segments.a * len(track.points) + track.segments.b
    return np.flatnonzero(np.isin(ends, ends[segment_of(arcs)]))


def _give(table: pd.DataFrame, rows: Ints, column: str, value: float | str) -> None:
    """Set a column in these rows of the table, in place, and stop marking it as assumed there."""
    labels = rows.tolist()
    table.loc[labels, column] = value
    cells = table.loc[labels, "assumed"]
    table.loc[labels, "assumed"] = [";".join(n for n in split_list(cell) if n != column) for cell in cells]


def _implied_kinds(study: Study, track: Track, corrections: Sequence[_Correction]) -> list[_Correction]:
    """The corrections of `kind` that follow from corrected station tracks.

    A station with more tracks than its line has a loop, and one with a single track has none.
    """
    line_tracks = np.repeat(study.segments["tracks"][track.segments.row].to_numpy(), 2)
    settled = {each.point for each in corrections if each.column == "kind"}
    stations = {each.point: each for each in corrections if each.point >= 0 and each.column == "tracks"}
    implied = []
    for point, each in stations.items():
        if point in settled:
            continue
        if float(each.value) > line_tracks[track.tail == point].max():
            implied.append(_Correction(each.place, point, each.arcs, "kind", "node"))
        elif each.value == 1 and track.legs[point] == 2:
            implied.append(_Correction(each.place, point, each.arcs, "kind", "halt"))
    return implied


def _with_loops(study: Study, track: Track, corrections: Sequence[_Correction]) -> Study:
    """The study with its passing loops corrected.

    A loop at a km of a line replaces those that were assumed on it, and `no` removes all. A point that has
    become a node removes the loops that it lies within.
    """
    loops = [each for each in corrections if each.column == "loop"]
    is_node = (study.points["kind"][track.points.row] == "node").to_numpy()
    new_nodes = is_node & (track.points.kind != "node")
    if not loops and not new_nodes.any():
        return study
    kept: list[_Loop] = []
    finder = LineFinder(track)
    for cells in study.passing.to_dict("records"):
        arcs = _arcs_under(track, finder, cells)
        if not new_nodes[track.head[arcs[:-1]]].any():
            kept.append(_Loop(cells, set(segment_of(arcs).tolist())))
    for each in loops:
        line = set(segment_of(each.arcs).tolist())
        km = float(each.value)
        if math.isnan(km):
            kept = [loop for loop in kept if line.isdisjoint(loop.segments)]
            continue
        kept = [loop for loop in kept if line.isdisjoint(loop.segments) or not loop.cells["assumed"]]
        added = _loop_at(track, each.arcs, km)
        if all(added.cells != loop.cells for loop in kept):
            kept.append(added)
    return study.changed(passing=pd.DataFrame([loop.cells for loop in kept]))


def _arcs_under(track: Track, finder: LineFinder, cells: dict[Any, Any]) -> Ints:
    """The arcs that a row of `passing` lies on. A faulty row has none, and is left to the study's checks."""
    try:
        arcs = finder.arcs(*track.locate([cells["from"], cells["to"], cells["via"]]).tolist())
    except InputError:
        return track.tail[:0]
    length_km = track.segments.length_km[segment_of(arcs)]
    far_km = np.cumsum(length_km)
    return np.asarray(arcs[(far_km >= cells["start_km"]) & (far_km - length_km <= cells["end_km"])])


def _loop_at(track: Track, arcs: Ints, km: float) -> _Loop:
    far_km = np.cumsum(track.segments.length_km[segment_of(arcs)])
    number = int(np.searchsorted(far_km, km))
    start, end = track.points.id[[track.tail[arcs[number]], track.head[arcs[number]]]]
    at_km = round(km - (far_km[number - 1] if number else 0), 3)
    cells = {"from": start, "to": end, "start_km": at_km, "end_km": at_km, "via": end, "assumed": ""}
    return _Loop(cells, {int(segment_of(arcs)[number])})


def _described(track: Track, each: _Correction) -> str:
    value = cell_text(each.value)
    if each.column in ("flyover", "platform"):
        value = "yes" if each.value else "no"
    change = f"{each.column} was corrected to {value}"
    if each.column == "loop":
        change = f"there is a loop at km {value}" if value else "there is no loop"
    if each.point >= 0:
        return f"At {each.place}, {change}."
    km = track.segments.length_km[segment_of(each.arcs)].sum()
    inner = track.points.name[track.head[each.arcs[:-1]]]
    # Three names from along the way show which line was taken.
    by = f", by {examples(inner[len(inner) // 6 :: math.ceil(len(inner) / 3)])}" if len(inner) else ""
    return f"On {each.place} ({km:,.1f} km{by}), {change}."
