"""How many more trains fit between two places, with an analysis of the network once they run."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from netcap.arrays import Flags
from netcap.errors import InputError, did_you_mean
from netcap.jobs.analyse import analyse, silently
from netcap.jobs.summary import rounded
from netcap.jobs.timetable import with_only
from netcap.network.directions import segment_of
from netcap.network.naming import PlaceNames
from netcap.network.track import lay_track
from netcap.planning.effects.trials import Progress
from netcap.planning.measures.alternatives import BASE
from netcap.planning.results import Analysis
from netcap.simulation.delays.buffers import conflict_table, plan_day
from netcap.simulation.delays.day import timed_day
from netcap.study.files.cells import clock_minutes
from netcap.study.model import Note, Study, examples, lists, split_list
from netcap.timetabling.extra_paths import tables
from netcap.timetabling.extra_paths.adding import Added, add_trains
from netcap.timetabling.extra_paths.bound import Spare, least_cut
from netcap.timetabling.extra_paths.corridor import Corridor, Request, lay_corridor
from netcap.timetabling.extra_paths.limits import Limits
from netcap.timetabling.extra_paths.parallel_lines import with_halts_on_parallel_lines
from netcap.timetabling.extra_paths.standing import Standing, standing_trains
from netcap.timetabling.tables import as_written
from netcap.trains.stock import rolling_stock
from netcap.trains.traffic import DAY_END_MIN, DAY_MIN, DAY_START_MIN

_LONGEST_WAIT_MIN = 600
_FILLED_NAMED = 10


@dataclass(frozen=True)
class Wish:
    """What the planner asks for, in the words of the command."""

    between: str | Sequence[str]
    train_type: str = "freight"
    stops: str | Sequence[str] = ()
    hours: str | None = None
    longest_wait_min: float | None = None


def paths(
    study: Study,
    wish: Wish,
    alternative: str | None = None,
    scenario: str | None = None,
    progress: Progress = silently,
) -> Analysis:
    study = with_only(study, alternative)
    request = _request(study, wish)
    study, halts = with_halts_on_parallel_lines(study)
    standing = standing_trains(study, request, scenario, progress)
    progress("Finding the ways, and what each train holds on them")
    corridor = lay_corridor(standing.timed, request)
    limits = Limits(corridor, standing.by_day)
    cut = least_cut(corridor, limits.today, standing.by_day)
    bound = sum(each.paths for each in cut)
    added = add_trains(corridor, limits, bound, progress) if standing.found else None
    while True:
        result = _analysed(study, corridor, cut, standing, added, halts, alternative, progress)
        if not added or not (clashing := _in_conflict(result)).any():
            return result
        added = replace(added, slots=list(compress(added.slots, ~clashing)))


def _in_conflict(result: Analysis) -> Flags:
    """Flag the added trains in which `simulate` finds a conflict, as a last check of the whole network."""
    scores = result.scores
    names = result.tables["paths"]["train"]
    if names.empty or not (day := timed_day(scores.railway, scores.lines)):
        return np.zeros(len(names), bool)
    conflicts = conflict_table(scores.railway, day, plan_day(day))
    return names.isin([*conflicts["first_train"], *conflicts["second_train"]]).to_numpy()


def _analysed(
    study: Study,
    corridor: Corridor,
    cut: list[Spare],
    standing: Standing,
    added: Added | None,
    halts: list[str],
    alternative: str | None,
    progress: Progress,
) -> Analysis:
    """Analyse the study with the added trains in its timetable, and add their tables and summary."""
    slots = added.slots if added else []
    names = tables.train_names(corridor, len(slots), standing.timed.timetable["train"])
    calls = pd.concat([standing.written, tables.call_table(corridor, slots, names)], ignore_index=True)
    found = {"paths": tables.path_table(corridor, slots, names)}
    if added:
        found |= {"ways": tables.way_table(corridor, slots, added.tightest), "timetable": as_written(calls)}
    summary = _summary(corridor, cut, standing, added) | {"alternative": alternative or BASE}
    after = study.changed(timetable=calls, services=standing.untimed).noting(
        [*_notes(corridor, standing, halts), *_unknown_room(corridor, found["paths"])]
    )
    if after.timetable.empty and after.services.empty:
        raise InputError("the study has no trains, and none fits. Check maintenance_min and the limits.")
    return analyse(after, progress=progress, propose_for=0).adding(found, {"paths": summary})


def _request(study: Study, wish: Wish) -> Request:
    """Check the planner's words against the study, and turn them into ids and minutes."""
    places = PlaceNames(lay_track(study))
    types = rolling_stock(study).id.tolist()
    points = places.track.points

    def point(word: str, option: str) -> str:
        try:
            return str(points.id[places.point(word)])
        except InputError as error:
            raise InputError(f"{option}: {error.problems[0].text}") from None

    words = split_list(wish.between, ">") if isinstance(wish.between, str) else list(wish.between)
    if len(words) != 2:
        raise InputError(f'--between needs two places, as "A > B", but has "{" > ".join(map(str, words))}".')
    origin, destination = (point(str(word), "--between") for word in words)
    if origin == destination:
        raise InputError(f'--between names "{origin}" twice. Give two different places.')
    if wish.train_type not in types:
        hint = did_you_mean(wish.train_type, types)
        raise InputError(f'there is no train type "{wish.train_type}".{hint} Types: {examples(types, 12)}.')
    wait_min = study.settings.timetabling.longest_wait_min
    wait_min = wait_min if wish.longest_wait_min is None else wish.longest_wait_min
    if not 0 <= wait_min <= _LONGEST_WAIT_MIN:
        raise InputError(f"--longest-wait must be from 0 to {_LONGEST_WAIT_MIN} minutes, not {wait_min:g}.")
    named = split_list(wish.stops) if isinstance(wish.stops, str) else list(wish.stops)
    everywhere = named == ["all"]
    stops = frozenset(point(word, "--stops") for word in named if named not in (["all"], ["none"]))
    return Request(origin, destination, wish.train_type, stops, everywhere, _hours(wish.hours), wait_min)


def _hours(text: str | None) -> tuple[float, float]:
    """Read `22:00-05:00` as a first and a last minute. The last may lie in the next day."""
    if text is None:
        return DAY_START_MIN, DAY_END_MIN
    times = clock_minutes(
        pd.Series([each.strip() for each in text.replace("–", "-").split("-")], dtype="str")
    )
    if len(times) != 2 or not ((times >= 0) & (times <= DAY_END_MIN)).all() or times[0] == times[1]:
        raise InputError(f'--hours needs two different times of day, as "22:00-05:00", but has "{text}".')
    first = float(times[0] % DAY_MIN)
    return first, first + (float(times[1] - times[0]) % DAY_MIN or DAY_MIN)


def _summary(corridor: Corridor, cut: list[Spare], standing: Standing, added: Added | None) -> dict[str, Any]:
    request, points = corridor.request, corridor.today.network.track.points
    filled = [key for key, _ in added.filled.most_common(_FILLED_NAMED)] if added else []
    names = points.name[corridor.today.network.track.locate([request.origin, request.destination])]
    return {
        "count": len(added.slots) if added else 0,
        "bound": sum(each.paths for each in cut),
        "limiting": [
            tables.lane_name(corridor, number)
            if kind == "section"
            else tables.point_name(corridor, kind, number)
            for kind, number, _ in cut
        ],
        "at_limit": list(dict.fromkeys(tables.element_name(corridor, *key) for key in filled)),
        "from": request.origin,
        "to": request.destination,
        "from_name": str(names[0]),
        "to_name": str(names[1]),
        "train_type": request.train_type,
        "buffer_min": rounded(standing.timed.settings.timetabling.buffer_min),
        "longest_wait_min": rounded(request.longest_wait_min),
        "no_timetable": standing.failure,
        "assumed_tracks_share": rounded(_assumed_share(corridor)),
    }


def _notes(corridor: Corridor, standing: Standing, halts: list[str]) -> Iterator[Note]:
    yield from standing.notes
    track = corridor.today.network.track
    if used := sorted({*halts} & {*track.points.id[track.head[np.concatenate(corridor.ways)]]}):
        text = f"Parallel lines were given a halt ({examples(used)}). A study needs it to load the timetable."
        yield Note("extra paths", text)
    if len(corridor.reversals):
        names = examples(track.points.name[corridor.reversals])
        text = (
            f"A way turns sharply where no train does without a stop ({names}). Added trains stop there for "
            "their dwell; to reverse takes longer."
        )
        yield Note("extra paths", text)
    if share := _assumed_share(corridor):
        text = (
            f"Tracks are inferred or assumed on {share:.0%} of the ways. Check them before relying on this."
        )
        yield Note("extra paths", text)


def _assumed_share(corridor: Corridor) -> float:
    """The share of the ways' length whose tracks are inferred or assumed."""
    segments = corridor.today.network.track.segments.take(
        np.unique(segment_of(np.concatenate(corridor.ways)))
    )
    guessed = lists(segments.assumed, "tracks")
    return float(segments.length_km[guessed].sum() / segments.length_km.sum())


def _unknown_room(corridor: Corridor, added: pd.DataFrame) -> Iterator[Note]:
    """Note the nodes at which added trains wait, though their number of tracks is not known."""
    points = corridor.today.network.track.points
    waited = np.isin(points.id, [each for cell in added["waits_at"] for each in split_list(cell)])
    if (unknown := waited & (points.kind == "node") & np.isnan(points.tracks)).any():
        names = examples(points.name[unknown])
        text = f"Added trains wait at nodes with no number of tracks ({names}), and are taken to find room."
        yield Note("extra paths", text)
