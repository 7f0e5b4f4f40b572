"""Every problem of a study at once. Faulty rows are set aside, so that the rest reach the later checks."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import pandas as pd

from netcap.capacity.route_nodes import score_route_nodes
from netcap.errors import InputError, Problem, refuse
from netcap.importers.corrections import corrected
from netcap.jobs.compare import check_published, compare
from netcap.network.graph import build_network
from netcap.network.track import Track, lay_track
from netcap.planning.measures.alternatives import setbacks
from netcap.planning.measures.building import check_alternatives
from netcap.study.loading import has_sound_network, read_draft
from netcap.study.model import Note, Study, examples, make_study
from netcap.study.schema import NETWORK, TABLES
from netcap.trains.railway import operate

# The rows that stand or fall together.
_WHOLES = {"timetable": "train", "alternatives": "alternative", "routes": "point"}


@dataclass(frozen=True, eq=False)
class Findings:
    """Lengths are NaN while points or segments have problems. Then no train could be tried either."""

    study: Study
    problems: list[Problem]
    network_km: float = math.nan
    track_km: float = math.nan


def check_study(path: Path) -> Findings:
    """The study in the findings has the notes of every stage."""
    try:
        draft = read_draft(path)
    except InputError as error:
        return Findings(make_study(), list(error.problems))
    study, problems = draft.study, list(draft.problems)
    if not has_sound_network(study, problems, draft.unread):
        return Findings(study, problems)
    try:
        track = lay_track(study)
    except InputError as error:
        return Findings(study, [*problems, *error.problems])
    if len(study.corrections):
        try:
            study = corrected(study, [_without(study, problems, draft.unread)])
            draft = replace(draft, study=study)
            track = lay_track(study)
        except InputError as error:
            problems += error.problems
    notes = [*track.notes, *_unconnected(track)]
    study = _without(study, problems, draft.unread)

    def passed(stage: Callable[[Study], Iterable[Note]], study: Study) -> Study:
        """The study without the rows that fail this stage."""
        while True:
            try:
                notes.extend(stage(study))
            except InputError as error:
                problems.extend(error.problems)
                if (rest := _without(study, error.problems, set())) is not study:
                    study = rest
                    continue
            return study

    study = passed(partial(_constructions, track), study)
    for scenario in study.scenarios or [""]:
        study = passed(partial(_trains, scenario), study)
    study = passed(_routes, study)
    passed(partial(_alternatives, track), study)
    problems += check_published(draft.study) if "alternatives" not in draft.unread else []
    if not problems:
        passed(_published_stretches, study)
    km = track.segments.length_km
    noted = draft.study.noting(dict.fromkeys(notes))
    return Findings(noted, list(dict.fromkeys(problems)), float(km.sum()), float(km @ track.segments.tracks))


def _constructions(track: Track, study: Study) -> Iterable[Note]:
    return build_network(study, track, track.tail[:0]).notes


def _trains(scenario: str, study: Study) -> Iterable[Note]:
    railway = operate(study, scenario if scenario in study.scenarios else None)
    if len(study.routes):
        score_route_nodes(railway)
    return railway.notes


def _routes(study: Study) -> Iterable[Note]:
    """Without trains, so that one which cannot climb a gradient hides no faulty route."""
    if len(study.routes):
        score_route_nodes(operate(study.changed(services=study.services[:0], timetable=study.timetable[:0])))
    return ()


def _alternatives(track: Track, study: Study) -> Iterable[Note]:
    refuse(check_alternatives(study))
    return setbacks(study, track)


def _published_stretches(study: Study) -> Iterable[Note]:
    """Which stretches there are shows only when each alternative is built."""
    if len(study.published) and len(study.alternatives) and len(study.services) + len(study.timetable):
        compare(study)
    return ()


def _unconnected(track: Track) -> Iterable[Note]:
    if (alone := track.legs == 0).any():
        text = f"Points lie on no segment ({examples(track.points.id[alone])})."
        yield Note("unconnected points", text, int(alone.sum()))


def _without(study: Study, problems: Iterable[Problem], unread: set[str]) -> Study:
    """The study less its faulty rows and the trains of faulty types. The same object if there are none."""
    places = pd.DataFrame([(each.file, each.row) for each in problems], columns=["file", "row"])
    faulty = {}
    for name in TABLES.keys() - {*NETWORK, "notes"}:
        table, named = study.table(name), places.loc[places["file"] == study.files.get(name, name), "row"]
        faulty[name] = pd.Series(table.index.isin(named.dropna()), table.index) | bool(named.isna().any())
    types = {
        *study.train_types.loc[faulty["train_types"], "id"],
        *study.tractive_effort.loc[faulty["tractive_effort"], "train_type"],
    }
    kept = {}
    for name in faulty:
        table, rows = study.table(name), faulty[name]
        if "train_type" in TABLES[name].names:
            rows = rows | table["train_type"].isin(types) | ("train_types" in unread)
        out = table[_WHOLES[name]].isin(table.loc[rows, _WHOLES[name]]) if name in _WHOLES else rows
        if out.any():
            kept[name] = table[~out]
    return study.changed(None, **kept) if kept else study
