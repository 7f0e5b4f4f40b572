"""Tables with no network of their own, such as freight services, that are laid on top of another source."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from netcap.errors import Problem, refuse
from netcap.study.checks.references import mend_references
from netcap.study.checks.rules import check_tables
from netcap.study.files.discovery import HEADERS, TABLE_NAMES, TEXTS, WORKBOOKS, Found, find_tables
from netcap.study.files.headers import column_meant
from netcap.study.files.parsing import parse_table
from netcap.study.files.sheets import Sheet, cell_text, letters, read_csv, read_workbook
from netcap.study.loading import SETTINGS_FILE, read_draft
from netcap.study.model import FIRST_ROW, Note, Study, examples, make_study, split_list
from netcap.study.schema import NETWORK, TABLES, TRAIN_TYPES
from netcap.study.settings import Settings
from netcap.study.sizes import check_rows, read_bytes
from netcap.trains.usual_types import USUAL

# Columns by which a table is known under any name. A layer of lines may well be called "routes".
_MARKS = (
    ("timetable", {"train", "point"}),
    ("services", {"train_type", "route"}),
    ("alternatives", {"alternative", "measure"}),
    ("train_types", {"id", "value_per_km"}),
    ("train_types", {"id", "value_per_hour"}),
    ("forecast", {"year", "growth"}),
    ("corrections", {"from", "column", "value"}),
    ("routes", {"route", "elements"}),
    ("matches", {"stop", "point"}),
    ("matches", {"stop", "via"}),
)
_CORRECTIONS_FORM = 'write the header "from,to,via,column,value", and rows such as "Aston,Bury,,tracks,2".'
_SOME_VALUES = replace(
    TRAIN_TYPES, columns=tuple(replace(each, required=each.name == "id") for each in TRAIN_TYPES.columns)
)


def table_names(path: Path) -> set[str]:
    """The tables of a study that the files of a folder, or the sheets of a workbook, are named after."""
    if path.is_dir():
        names = [file.stem for file in path.iterdir()]
    else:
        names = list(read_workbook(path, only=())) if path.suffix.lower() in WORKBOOKS else []
    return {TABLE_NAMES[name] for name in map(letters, names) if name in TABLE_NAMES}


def is_addition(path: Path) -> bool:
    """Whether this file, workbook or folder holds tables of a study, but neither points nor segments."""
    folder = path.parent if path.name == SETTINGS_FILE else path
    if table_names(folder) & NETWORK:
        return False
    if (folder / SETTINGS_FILE).is_file():
        found = find_tables(folder)
        return not {*found.sheets, *found.unread} & NETWORK
    if path.is_dir():
        files = [file for file in path.iterdir() if not file.name.startswith((".", "~$"))]
        named = all(letters(file.stem) in TABLE_NAMES for file in files if file.suffix.lower() != ".md")
        return named and bool(table_names(path) - {"routes", "notes"})
    return bool(table_names(path) - {"routes", "notes"} or _lone_table(path))


def read_addition(path: Path) -> Study:
    """The tables as a study with no network, whose references are still to be checked."""
    path = path.parent if path.name == SETTINGS_FILE else path
    found = find_tables(path) if path.is_dir() or table_names(path) else Found(_lone_table(path))
    settings = Settings()
    if "settings" in found.sheets or (path / SETTINGS_FILE).is_file():
        settings = _settings(path, found.sheets.pop("settings", None))
    tables, problems, notes = {}, found.problems, found.notes
    for name, sheet in found.sheets.items():
        check_rows(len(sheet.cells), name, sheet.file)
        tables[name], faults, said = parse_table(
            sheet, _SOME_VALUES if name == "train_types" else TABLES[name]
        )
        if name == "corrections" and any(fault.row is None for fault in faults):
            faults.append(Problem(_CORRECTIONS_FORM, sheet.file))
        problems, notes = problems + faults, notes + said
    refuse(problems)
    files = {name: sheet.file for name, sheet in found.sheets.items()}
    return replace(make_study(settings, **tables), files=files).noting(notes)


def with_settings(study: Study, additions: Sequence[Study]) -> Study:
    for addition in additions:
        study = study.changed(_merged(study.settings, addition.settings))
    return study


def added_to(study: Study, additions: Sequence[Study]) -> Study:
    """The study with the rows of each addition. Matches and corrections only steer the import."""
    for addition in additions:
        study = study.changed(notes=pd.concat([study.notes, addition.notes], ignore_index=True))
        for name in sorted(addition.files.keys() - {"matches", "corrections", "notes"}):
            study = _with_rows(study, name, addition.table(name), addition.files[name])
    if not additions:
        return study
    study, mended = mend_references(study)
    refuse(check_tables(study))
    return study.noting(mended)


def followed_by(rows: pd.DataFrame, others: pd.DataFrame) -> pd.DataFrame:
    """One table in which `rows` keep their numbers, so that a message finds them in their file."""
    after = int(rows.index.max()) + 1 if len(rows) else FIRST_ROW
    return pd.concat([rows, others.set_axis(pd.RangeIndex(after, after + len(others)))])


def _lone_table(path: Path) -> dict[str, Sheet]:
    """The one table of a text file or workbook, if the file's name or its columns tell which it is."""
    sheets, named = [], TABLE_NAMES.get(letters(path.stem), "")
    if path.suffix.lower() in WORKBOOKS:
        sheets = [sheet for sheet in read_workbook(path, HEADERS).values() if len(sheet.cells.columns)]
    elif path.suffix.lower() in TEXTS:
        sheets = [read_csv(read_bytes(path), path.name, HEADERS)]
    if len(sheets) != 1:
        return {}
    if named in TABLES.keys() - {*NETWORK, "routes", "notes", "corrections"}:
        return {named: sheets[0]}
    for name, marks in _MARKS:
        if marks <= {column_meant(str(header), TABLES[name]) for header in sheets[0].cells.columns}:
            return {name: sheets[0]}
    # A table of matches may well be called so, which is why its columns come first.
    return {named: sheets[0]} if named == "corrections" else {}


def _settings(path: Path, sheet: Sheet | None) -> Settings:
    draft = read_draft(path)
    refuse(each for each in draft.problems if each.file == (sheet.file if sheet else SETTINGS_FILE))
    settings = draft.study.settings
    # A study with no name gets its folder's, which is no title for the whole.
    return settings.changed(name="") if settings.name in (path.resolve().name, path.stem) else settings


def _merged(own: Settings, added: Settings) -> Settings:
    lists = {name: (*getattr(own, name), *getattr(added, name)) for name in ("assumptions", "credits")}
    given = added.model_dump(exclude_unset=True) | {name: each for name, each in lists.items() if each}
    return own.changed(**given | {"name": added.name or own.name})


def _completed_types(rows: pd.DataFrame, own: pd.DataFrame) -> pd.DataFrame:
    """Fill each row of train types that has no speed from the study's or the usual type of its id."""
    known = {name: {"like": name, "speed_kmh": usual.speed_kmh} for name, usual in USUAL.items()}
    types: dict[str, dict[Any, Any]] = {**known, **{each["id"]: each for each in own.to_dict("records")}}
    completed = []
    for row in rows.to_dict("records"):
        base = types.get(row["id"], {}) if pd.isna(row["speed_kmh"]) else {}
        given = {name: cell for name, cell in row.items() if cell_text(cell)}
        assumed = ";".join(name for name in split_list(base.get("assumed", "")) if name not in given)
        completed.append(row | base | {"assumed": assumed} | given)
    return pd.DataFrame(completed, rows.index, rows.columns)


def _with_rows(study: Study, name: str, rows: pd.DataFrame, file: str) -> Study:
    """The rows take the place of the study's own with the same key."""
    own = study.table(name)
    if name == "train_types":
        rows = _completed_types(rows, own)
    key = list(TABLES[name].key) or {"timetable": ["train"], "alternatives": ["alternative"]}.get(name)
    replaced = own[:0]
    if key:
        same = pd.MultiIndex.from_frame(own[key]).isin(pd.MultiIndex.from_frame(rows[key]))
        own, replaced = own[~same], own[same]
    text = f"Rows of {file} were added to {name}."
    if key and len(replaced):
        names = map(cell_text, replaced[key[0]].unique().tolist())
        text += f" They take the place of those for {examples(names)}."
    label = f"{file} followed by {study.files[name]}" if len(own) and name in study.files else file
    study = replace(study.changed(None, **{name: followed_by(rows, own)}), files={**study.files, name: label})
    return study.noting([Note("added rows", text, len(rows))])
