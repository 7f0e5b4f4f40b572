"""A measure is a function from a study to a study."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import pandas as pd

from netcap.errors import InputError, Problem, did_you_mean
from netcap.network.graph import build_network
from netcap.network.passing import LineFinder
from netcap.network.track import lay_track
from netcap.planning.measures.alternatives import (
    NO_LOOP,
    SEGMENT_COLUMN,
    Alternative,
    Measure,
    listed_alternatives,
    on_line,
)
from netcap.planning.measures.retiming import diverted, on_changed_speeds
from netcap.study.model import Study, split_list


def apply_alternative(study: Study, name: str) -> Study:
    """The study with one of its listed alternatives built."""
    listed = {each.name: each for each in checked_alternatives(study)}
    if name not in listed:
        raise InputError(f'the study has no alternative "{name}".{did_you_mean(name, listed)}')
    return build(study, [listed[name]])


def checked_alternatives(study: Study) -> list[Alternative]:
    """The listed alternatives, each of which can be built."""
    if study.alternatives.empty:
        return []
    track = lay_track(study)
    alternatives, problems = listed_alternatives(study, track), []
    for alternative in alternatives:
        try:
            if any(measure.kind == "passing" for measure in alternative.measures):
                build_network(_with_constructions(study, alternative.measures), track, track.tail[:0])
            for measure in alternative.measures:
                if measure.kind == "reroute" and diverted(study, measure) is study:
                    raise InputError(_nobody_text(measure))
        except InputError as error:
            row = study.alternatives.index[study.alternatives["alternative"] == alternative.name][0]
            texts = (f'"{alternative.name}" cannot be built: {each.text}' for each in error.problems)
            problems += [study.problem("alternatives", row, "", text) for text in texts]
    if problems:
        raise InputError(*problems)
    return alternatives


def check_alternatives(study: Study) -> list[Problem]:
    try:
        checked_alternatives(study)
    except InputError as error:
        return list(error.problems)
    return []


def build(study: Study, alternatives: Iterable[Alternative]) -> Study:
    """The study with all these built. They must not exclude each other; their order does not matter."""
    measures = sorted((m for alternative in alternatives for m in alternative.measures), key=repr)
    for measure in measures:
        if measure.kind == "reroute":
            study = diverted(study, measure)
        if measure.kind == NO_LOOP:
            study = _without_place_to_pass(study, measure)
    changed = _with_constructions(
        _with_segments(_with_points(_without_loops(study, measures), measures), measures), measures
    )
    if any(measure.kind == "speed" for measure in measures):
        changed = on_changed_speeds(study, changed)
    return changed


def _nobody_text(measure: Measure) -> str:
    return (
        f'no such train runs from "{measure.start}" to "{measure.end}" without a stop, other than by '
        f'"{measure.via}". Trains that stop between the two are not moved.'
    )


def _with_segments(study: Study, measures: Sequence[Measure]) -> Study:
    segments = study.segments
    for kind, column in SEGMENT_COLUMN.items():
        segments = _set(
            segments, column, {row: m.value for m in measures if m.kind == kind for row in m.rows}
        )
    return replace(study, segments=segments)


def _with_points(study: Study, measures: Sequence[Measure]) -> Study:
    row = dict(zip(study.points["id"].tolist(), study.points.index, strict=True))
    tracks = {row[m.start]: m.value for m in measures if m.kind == "station_tracks"}
    flyovers = {row[m.start]: float(m.value != "no") for m in measures if m.kind == "flyover"}
    return replace(study, points=_set(_set(study.points, "tracks", tracks), "flyover", flyovers))


def _without_place_to_pass(study: Study, measure: Measure) -> Study:
    nodes = study.points.index[study.points["id"] == measure.via]
    passing = study.passing.drop([int(row) for row in split_list(str(measure.value))], errors="ignore")
    return replace(study, points=_set(study.points, "kind", dict.fromkeys(nodes, "halt")), passing=passing)


def _set(table: pd.DataFrame, column: str, values: Mapping[int, float | str]) -> pd.DataFrame:
    """A value that is built is no longer assumed."""
    if not values:
        return table
    table, rows = table.copy(), list(values)
    table.loc[rows, column] = list(values.values())
    table.loc[rows, "assumed"] = [
        ";".join(n for n in split_list(cell) if n != column) for cell in table["assumed"][rows]
    ]
    return table


def _with_constructions(study: Study, measures: Sequence[Measure]) -> Study:
    rows = [(m.start, m.end, m.start_km, m.end_km, m.via, "") for m in measures if m.kind == "passing"]
    if not rows:
        return study
    first = int(study.passing.index.to_numpy().max(initial=1)) + 1
    added = pd.DataFrame(
        rows, range(first, first + len(rows)), ["from", "to", "start_km", "end_km", "via", "assumed"]
    )
    return study.changed(passing=pd.concat([study.passing, added]))


def _without_loops(study: Study, measures: Sequence[Measure]) -> Study:
    """A crossing loop becomes part of the second track that is laid along it."""
    relaid = [row for m in measures if m.kind == "tracks" and m.value != 1 for row in m.rows]
    doubled = {row for row in relaid if study.segments["tracks"][row] == 1}
    if not doubled or study.passing.empty:
        return study
    track = lay_track(study)
    lines = LineFinder(track)
    kept = []
    for cells in study.passing.to_dict("records"):
        arcs = lines.arcs(*track.locate([cells["from"], cells["to"], cells["via"]]).tolist()).tolist()
        spans = on_line(track, "passing", arcs, start_km=cells["start_km"], end_km=cells["end_km"]).spans
        kept.append(not {row for row, _, _ in spans} <= doubled)
    return replace(study, passing=study.passing[kept])
