"""References that are not quite ids: a point's name, 7 for 007, or `ut` for `Ut`."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from unicodedata import normalize

import pandas as pd

from netcap.study.model import Note, Study, examples, split_list
from netcap.study.schema import TABLES, USUAL_TYPES

_POINT_LISTS = {"route": " > ", "stops": ";"}


def loose_id(text: str) -> str:
    """What is left of an id without case, repeated spaces, and the zeros round a whole number."""
    plain = " ".join(text.casefold().split())
    return re.sub(r"^0*([0-9]+)(?:\.0)?$", r"\1", plain) if plain[:1].isdigit() else plain


def points_by_name(study: Study, names: Iterable[str]) -> dict[str, list[str]]:
    """For each name the ids of the points that have it: to the letter, or else apart from case and spaces."""
    if not (wanted := list(names)):
        return {}
    exact, loose = defaultdict(list), defaultdict(list)
    for id_, name in zip(study.points["id"], study.points["name"], strict=True):
        exact[name].append(id_)
        loose[loose_id(normalize("NFC", name))].append(id_)
    return {name: exact[name] or loose[loose_id(normalize("NFC", name))] for name in wanted}


def mend_references(study: Study) -> tuple[Study, list[Note]]:
    """Take an unknown id for the known one that it loosely equals or names, if there is only one."""
    known = {
        "points": set(study.points["id"].tolist()),
        "train_types": {*study.train_types["id"], *USUAL_TYPES},
    }
    # `Freight` for a study's own `FREIGHT` must not be torn between that and the usual type.
    own = {"points": known["points"], "train_types": set(study.train_types["id"])}
    notes = []
    for name, table in TABLES.items():
        for column in table.columns if len(study.table(name)) else ():
            joint = _POINT_LISTS.get(column.name, "") if name == "services" else ""
            if not (target := "points" if joint else column.refers_to):
                continue
            cells = study.table(name)[column.name]
            items = {c: split_list(c, joint.strip()) if joint else [c] for c in cells.unique().tolist()}
            words = {"", "all", "none"} if column.name == "stops" else {""}
            unknown = {i for each in items.values() for i in each if i.lower() not in words} - known[target]
            meant = _meant(unknown, known[target]) | _meant(unknown, own[target])
            named = points_by_name(study, unknown - meant.keys()) if target == "points" else {}
            if ids := meant | {given: each[0] for given, each in named.items() if len(each) == 1}:
                mended = {cell: joint.join(ids.get(i, i) for i in each) for cell, each in items.items()}
                changed: pd.Series = cells.map(mended)
                study = study.changed(None, **{name: study.table(name).assign(**{column.name: changed})})
            if meant:
                pairs = examples(f'"{given}" as "{proper}"' for given, proper in sorted(meant.items()))
                text = f'{study.files.get(name, name)}, column "{column.name}": read {pairs}.'
                notes.append(Note("ids spelled otherwise", text, len(meant)))
    return study, notes


def _meant(unknown: set[str], known: Iterable[str]) -> dict[str, str]:
    if not unknown:
        return {}
    loose = {each: loose_id(each) for each in known}
    counts = Counter(loose.values())
    proper = {key: each for each, key in loose.items() if counts[key] == 1}
    return {each: proper[loose_id(each)] for each in unknown if loose_id(each) in proper}
