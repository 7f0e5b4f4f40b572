"""Find the tables of a study among the files of a folder, or the sheets of a workbook."""

import re
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path

from netcap.errors import InputError, Problem
from netcap.study.files.decoding import likely_pages
from netcap.study.files.headers import resembled
from netcap.study.files.layers import layer_names, read_layer
from netcap.study.files.sheets import Sheet, letters, read_csv, read_workbook
from netcap.study.model import Note
from netcap.study.schema import CORRECTIONS, FORECAST, TABLES
from netcap.study.sizes import read_bytes

WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
TEXTS = (".csv", ".tsv", ".txt")
_LAYERS = (".geojson", ".gpkg")
_UNREAD = (".shp", ".json", ".numbers", ".parquet", ".kml", ".zip", ".xlsb", "")
TABLE_NAMES = {letters(name): name for name in (*TABLES, "settings")}
HEADERS = {"setting", "value", *(name for table in TABLES.values() for name in table.names)}


@dataclass
class Found:
    """`unread` are the tables that are there but could not be read, and `others` the names of no table."""

    sheets: dict[str, Sheet] = field(default_factory=dict)
    unread: set[str] = field(default_factory=set)
    others: list[tuple[str, str]] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)

    def add(self, table: str, sheet: Sheet) -> None:
        if self.sheets.setdefault(table, sheet) is not sheet:
            text = f"{self.sheets[table].file} holds the same table. Remove one."
            self.problems.append(Problem(text, sheet.file))


def find_tables(path: Path) -> Found:
    found = Found()
    if path.is_dir():
        _add_folder(found, path)
    else:
        _add_workbook(found, path)
    _set_aside_namesakes(found)
    absent = [key for key, name in TABLE_NAMES.items() if name not in {*found.sheets, *found.unread, "notes"}]
    for name, file in found.others:
        if near := get_close_matches(letters(re.sub(r"\(\d+\)|\..*", "", name)), absent, 1, 0.85):
            table = TABLE_NAMES[near[0]]
            text = f'if this is the table "{table}", make it {table}.csv or a sheet so named. Else rename it.'
            found.problems.append(Problem(text, file))
            found.unread.add(table)
        else:
            found.notes.append(Note("unused table", f"{file} is not a table of a study, and was not read."))
    return found


def _set_aside_namesakes(found: Found) -> None:
    """Leave unread a file that only has the name of `forecast` or `corrections`, and not their columns.

    These tables are younger than format 1, whose studies may hold a file of the planner's so named.
    """
    for table in (FORECAST, CORRECTIONS):
        sheet = found.sheets.get(table.name)
        needed = [each for each in table.columns if each.required]
        if sheet and not any(resembled(str(header), needed) for header in sheet.cells.columns):
            names = ", ".join(f'"{column.name}"' for column in needed)
            text = f"{sheet.file} has none of the columns {names}, and was not read."
            found.notes.append(Note("unused table", text))
            del found.sheets[table.name]


def _add_folder(found: Found, folder: Path) -> None:
    try:
        files = [f for f in sorted(folder.iterdir()) if not f.name.startswith((".", "~$")) and not f.is_dir()]
    except OSError as error:
        raise InputError(Problem(f"the folder cannot be read ({error.strerror}).", str(folder))) from None
    # A feed's routes.txt is not the study's table of that name.
    feed = (folder / "stop_times.txt").exists()
    texts: dict[Path, bytes] = {}
    for file in files:
        table, suffix = TABLE_NAMES.get(letters(file.stem), ""), file.suffix.lower()
        if suffix == ".txt" and (feed or table == "notes" or not (table or "." in file.stem)):
            continue
        try:
            if table and suffix in TEXTS:
                texts[file] = read_bytes(file)
            elif table and suffix in (*WORKBOOKS, *_LAYERS):
                found.add(table, _only_table(file, table))
            elif suffix in (*WORKBOOKS, ".gpkg") and _add_container(found, file):
                continue
            elif suffix in (*TEXTS, *WORKBOOKS, *_LAYERS) or (table and suffix in _UNREAD):
                found.others.append((file.stem, file.name))
        except InputError as error:
            found.problems += error.problems
            found.unread |= {table} if table else set(TABLES)
    _add_texts(found, texts)


def _add_texts(found: Found, texts: dict[Path, bytes]) -> None:
    pages = likely_pages(texts.values())
    for file, data in texts.items():
        table = TABLE_NAMES[letters(file.stem)]
        try:
            found.add(table, read_csv(data, file.name, _headers(table), pages))
        except InputError as error:
            found.problems += error.problems
            found.unread.add(table)


def _headers(table: str) -> list[str]:
    return TABLES[table].names if table in TABLES else ["setting", "value"]


def _only_table(file: Path, table: str) -> Sheet:
    if file.suffix.lower() in _LAYERS:
        return read_layer(file, table)
    for name, sheet in read_workbook(file, _headers(table), [table]).items():
        if letters(name) == letters(table):
            return sheet
    filled = [sheet for sheet in read_workbook(file, _headers(table)).values() if len(sheet.cells.columns)]
    fitting = [sheet for sheet in filled if sheet.cells.columns.isin(_headers(table)).any()] or filled
    if len(fitting) != 1:
        raise InputError(Problem(f'name the sheet that holds the table "{table}".', file.name))
    return fitting[0]


def _add_container(found: Found, file: Path) -> bool:
    """Take the tables in a workbook or GeoPackage of any name. False if it holds none, as results do."""
    layered = file.suffix.lower() == ".gpkg"
    try:
        names = layer_names(file) if layered else list(read_workbook(file, only=()))
    except InputError as error:
        found.notes.append(Note("unreadable file", f"{error} It may have nothing to do with the study."))
        return False
    tables = sorted({TABLE_NAMES[letters(name)] for name in names if letters(name) in TABLE_NAMES})
    if file.stem == "results" or not set(tables) - {"notes", "settings"}:
        return False
    if layered:
        for table in tables:
            found.add(table, read_layer(file, table))
        found.others += [(n, f'{file.name}, layer "{n}"') for n in names if letters(n) not in TABLE_NAMES]
    else:
        _add_workbook(found, file)
    return True


def _add_workbook(found: Found, file: Path) -> None:
    for name, sheet in read_workbook(file, HEADERS, TABLE_NAMES).items():
        if letters(name) in TABLE_NAMES:
            found.add(TABLE_NAMES[letters(name)], sheet)
        else:
            found.others.append((name, sheet.file))
