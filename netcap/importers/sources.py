"""Tell what each source is, and make one study of them."""

import datetime
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Literal, get_args

from netcap.errors import InputError, Problem, refuse
from netcap.importers.additions import added_to, is_addition, read_addition, table_names, with_settings
from netcap.importers.corrections import corrected
from netcap.importers.gtfs import Feed, day_feed, is_feed, read_schedules
from netcap.importers.inference import infer_study
from netcap.importers.railml.formats import is_railml
from netcap.network.waiting_points import with_waiting_points
from netcap.processes import Meanwhile
from netcap.study.loading import SETTINGS_FILE, is_study, read_study
from netcap.study.model import Note, Study, examples
from netcap.study.schema import NETWORK

_Kind = Literal["study", "feed", "railml", "infrastructure", "addition"]
_Sources = Mapping[_Kind, Sequence[Path]]


@dataclass(frozen=True)
class Choices:
    """What the planner says about the sources.

    `columns` maps a column of the schema to the file's own, and `words` a column's words to its values.
    """

    date: datetime.date | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    modes: tuple[str, ...] = ("rail",)
    words: Mapping[str, Mapping[str, str]] = field(default_factory=dict)


def parse_date(text: str) -> datetime.date:
    try:
        return datetime.date.fromisoformat(text)
    except ValueError:
        raise InputError(f'"{text}" is not a date. Write it as 2026-03-11.') from None


def read_sources(paths: Sequence[Path], choices: Choices, waiting: Callable[[], None] | None = None) -> Study:
    """A network from a study or from infrastructure, a feed's trains on it, and further tables on top.

    `waiting` is other work, which is done while a second core reads the files.
    """
    sources = _sorted_by_kind(paths, choices)
    refuse(_clashes(sources))
    additions = [read_addition(path) for path in sources["addition"]]
    corrections = [each for each in additions if len(each.matches)]
    study, feed = _read_while(waiting, sources, choices)
    if corrections and not (study and feed):
        text = "this says where a feed lies on a network. Give it with a feed, and a study or infrastructure."
        raise InputError(Problem(text, corrections[0].files["matches"]))
    sheets = [each for each in (study, *additions) if each is not None and len(each.corrections)]
    if study is None:
        assert feed
        study = with_settings(infer_study(feed, sheets), additions)
    elif feed is None:
        study = with_settings(study, additions)
    else:
        study = _matched(with_settings(study, additions), feed, corrections, sheets)
    notes = _idle_choices(sources, choices, study) + ([] if feed else _pending(study))
    study = corrected(added_to(study.noting(notes) if notes else study, additions), sheets)
    return with_waiting_points(study)


def _sorted_by_kind(paths: Sequence[Path], choices: Choices) -> _Sources:
    if not paths:
        raise InputError("give a study, a GTFS feed, railML, infrastructure, or infrastructure and a feed.")
    refuse(Problem("there is no such file or folder.", str(path)) for path in paths if not path.exists())
    distinct = {path.resolve(): path for path in paths}.values()
    kinds = {path: _kind_of(path, len(distinct) == 1, choices) for path in distinct}
    return {kind: [path for path in kinds if kinds[path] == kind] for kind in get_args(_Kind)}


def _kind_of(path: Path, alone: bool, choices: Choices) -> _Kind:
    declared = path.name == SETTINGS_FILE or (path / SETTINGS_FILE).is_file()
    if declared and alone:
        return "study"
    if not declared and is_feed(path):
        return "feed"
    if not declared and is_railml(path):
        return "railml"
    if is_addition(path):
        return "addition"
    tables = table_names(path)
    # Sheets named "points" and "segments" may be a register's, whose columns the planner then names.
    if declared or (is_study(path) and tables & NETWORK and len(tables) > 1 and not choices.columns):
        return "study"
    if path.is_dir() and tables > NETWORK and tables & {"services", "timetable"}:
        text = f'this looks like a study, but has no {SETTINGS_FILE}. Add one with the line "format = 1".'
        raise InputError(Problem(text, str(path)))
    return "infrastructure"


def _clashes(sources: _Sources) -> list[Problem]:
    names = {kind: examples(paths) for kind, paths in sources.items()}
    problems = []
    if len(sources["study"]) > 1:
        text = "each of these studies has a network. Give one; the others may add tables such as services."
        problems.append(Problem(text, names["study"]))
    if sources["study"] and sources["infrastructure"]:
        text = (
            f"this was taken for infrastructure, but {names['study']} has a network of its own. Give one of "
            "them. A table to add to the study needs its name, as services.csv."
        )
        problems.append(Problem(text, names["infrastructure"]))
    if not (sources["study"] or sources["infrastructure"] or sources["feed"] or sources["railml"]):
        text = 'there are no tables "points" and "segments". Give a study, infrastructure or a GTFS feed too.'
        problems.append(Problem(text, names["addition"]))
    return problems


def _read_while(
    waiting: Callable[[], None] | None, sources: _Sources, choices: Choices
) -> tuple[Study | None, Feed | None]:
    """Read the network and the trains: on a second core, if there is other work to do meanwhile."""
    if waiting is None:
        return _network_and_trains(sources, choices)
    reading = Meanwhile(partial(_network_and_trains, sources, choices))
    waiting()
    return reading()


def _network_and_trains(sources: _Sources, choices: Choices) -> tuple[Study | None, Feed | None]:
    study = _network(sources, choices)
    feeds = read_schedules(sources["feed"], choices.modes) if sources["feed"] else []
    if not sources["railml"]:
        return study, day_feed(feeds, choices.date) if feeds else None
    from netcap.importers.railml.combining import with_railml

    return with_railml(sources["railml"], study, feeds, choices.date, choices.modes)


def _network(sources: _Sources, choices: Choices) -> Study | None:
    if sources["study"]:
        return read_study(sources["study"][0])
    if not sources["infrastructure"]:
        return None
    from netcap.importers.infrastructure import read_infrastructure

    return read_infrastructure(sources["infrastructure"], choices.columns, choices.words)


def _matched(network: Study, feed: Feed, corrections: Sequence[Study], sheets: Sequence[Study]) -> Study:
    from netcap.importers.matching import match_feed, with_corrections

    for each in corrections:
        network = with_corrections(network, each.matches, each.files["matches"])
    return match_feed(network, feed, sheets)


def _pending(study: Study) -> list[Note]:
    if study.matches.empty:
        return []
    from netcap.importers.matching import pending_corrections

    return pending_corrections(study)


def _idle_choices(sources: _Sources, choices: Choices, study: Study) -> list[Note]:
    """Options that found nothing to act on. Another day than the study's would mislead, and is refused."""
    own, idle = study.settings.date, []
    if choices.date and own and choices.date != own:
        raise InputError(f"the study holds the trains of {own}. For {choices.date}, give its GTFS feed too.")
    if choices.date and not own:
        idle.append("--date had no effect, as no source is a GTFS feed or has trains by date.")
    if choices.modes != Choices().modes and not (sources["feed"] or sources["railml"]):
        idle.append("--mode had no effect, as no source is a GTFS feed.")
    if choices.columns and not sources["infrastructure"]:
        idle.append("--column had no effect, as no source is a layer or table of infrastructure.")
    if choices.words and not sources["infrastructure"]:
        idle.append("--map had no effect, as no source is a layer or table of infrastructure.")
    return [Note("unused option", text) for text in idle]
