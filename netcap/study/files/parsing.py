"""A sheet of text becomes a typed table of the schema."""

import re

import numpy as np
import pandas as pd
import shapely

from netcap.arrays import Flags, Floats
from netcap.errors import Problem, did_you_mean
from netcap.study.files import cells
from netcap.study.files.escaping import unguard
from netcap.study.files.headers import column_meant, resembled
from netcap.study.files.sheets import Sheet, letters
from netcap.study.files.wkt import read_wkt
from netcap.study.model import Note, conform, examples
from netcap.study.schema import Column, Table

UNUSED_COLUMN = "unused column"
# Too long for one cell of a spreadsheet, a line goes on in `geometry_2`, `geometry_3` and so on.
MORE_GEOMETRY = "geometry_{}"

_EXPECTED = {
    "number": "a number, such as 12.5",
    "whole": "a whole number",
    "clock": "a time, such as 8:05 or 25:10:30",
    "flag": '"yes" or "no"',
    "geometry": "a line in WKT, such as LINESTRING (5.1 52.1, 5.3 52.0)",
}
_MAY_BE_THOUSANDS = r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}"
_GROUPED = r"[0-9][.,][0-9]{3}[.,][0-9]"
_FAILED_FORMULA = r"#(?:ERROR|NOT CALCULATED|N/A|REF!|VALUE!|NAME\?|DIV/0!)"
_LINE = r"(?i)(?:(?:MULTI)?LINESTRING|CIRCULARSTRING|(?:COMPOUND|MULTI)CURVE)"
_SHOWN = 60


def parse_table(sheet: Sheet, table: Table) -> tuple[pd.DataFrame, list[Problem], list[Note]]:
    """The typed table, the cells and columns that could not be read, and what was skipped or guessed."""
    given, others, problems = _sorted_columns(sheet, table)
    absent = [column for column in table.columns if column.name not in given]
    problems += _header_problems(sheet, table, absent, list(others))
    notes = list(sheet.notes)
    if not len(sheet.cells.columns):
        notes.append(Note("empty table", f"{sheet.file} is empty, without even a header."))
    for name in others:
        near = resembled(name, absent)
        hint = f' Did you mean "{near.name}"?' if near else did_you_mean(name, [c.name for c in absent])
        notes.append(Note(UNUSED_COLUMN, f'Column "{name}" of {table.name} is not used.{hint}'))
    columns = [
        column for column in table.columns if column.name in given and (given[column.name].array != "").any()
    ]
    numeric = {c: _without_unit(given[c.name], c) for c in columns if c.kind in ("number", "whole")}
    typed = {}
    for column in columns:
        text = numeric.get(column, given[column.name])
        typed[column.name], unread = _parse(text, column)
        problems += [
            Problem(
                _unread_text(given[column.name].iloc[at], column),
                sheet.file,
                int(text.index[at]),
                column.name,
            )
            for at in np.flatnonzero(unread).tolist()
        ]
    for column in numeric:
        values, faults, said = _settle_thousands(sheet, numeric, column, typed[column.name].to_numpy())
        typed[column.name] = pd.Series(values, sheet.cells.index)
        problems += faults
        notes += said
    frame = pd.DataFrame(typed | {name: unguard(text) for name, text in others.items()}, sheet.cells.index)
    return conform(frame, table), problems, notes


def _sorted_columns(
    sheet: Sheet, table: Table
) -> tuple[dict[str, pd.Series], dict[str, pd.Series], list[Problem]]:
    """The cells of the schema's columns by their proper names, and those of the others."""
    given: dict[str, pd.Series] = {}
    others, problems = {}, []
    for header in sorted(map(str, sheet.cells.columns), key=lambda header: header not in table.names):
        name = column_meant(header, table)
        if name is None or (name != header and name in sheet.cells.columns):
            others[re.sub(r"^'(?='*[=+@])", "", header)] = sheet.cells[header]
        elif name in given:
            problems.append(
                Problem(f'another column also means "{name}". Remove one.', sheet.file, None, header)
            )
        else:
            given[name] = sheet.cells[header]
    piece = 2
    while "geometry" in given and MORE_GEOMETRY.format(piece) in others:
        given["geometry"] = given["geometry"] + others.pop(MORE_GEOMETRY.format(piece))
        piece += 1
    return given, others, problems


def _header_problems(sheet: Sheet, table: Table, absent: list[Column], others: list[str]) -> list[Problem]:
    """A header that is nearly an absent column's is refused: else its values would give way to defaults."""
    problems, near = [], {resembled(header, absent): header for header in others}
    headers = examples(sheet.cells.columns, 20) or "no columns"
    for column in absent:
        if column in near and not column.late:
            unit = f", with values in {column.unit}" if column.unit else ""
            text = f'there is none, but there is "{near[column]}". If that is meant, rename it{unit}.'
            text += "" if column.required else ' If not, put "#" before its name.'
            problems.append(Problem(text, sheet.file, None, column.name))
        elif column.required and (len(sheet.cells.columns) or table.required):
            text = f"this column is missing. The file has: {headers[:300]}."
            problems.append(Problem(text, sheet.file, None, column.name))
    return problems


def _without_unit(text: pd.Series, column: Column) -> pd.Series:
    if not column.unit:
        return text
    spellings = {re.escape(column.unit), letters(column.unit)} - {""}
    return text.str.replace(rf"(?i)([0-9]) ?(?:{'|'.join(sorted(spellings))})$", r"\1", regex=True)


def _parse(text: pd.Series, column: Column) -> tuple[pd.Series, Flags]:
    """The values, and the cells that hold something else."""
    if column.kind == "text":
        return unguard(text), text.str.fullmatch(_FAILED_FORMULA).to_numpy(bool)
    if column.kind == "choice":
        return text.str.lower().str.replace(r"[\s\-]+", "_", regex=True), np.zeros(len(text), bool)
    if column.kind == "geometry":
        values = pd.Series(_lines(text), text.index, dtype=object)
    else:
        read = {"clock": cells.clock_minutes, "flag": cells.flags}.get(column.kind, cells.numbers)
        values = pd.Series(read(text), text.index)
    return values, np.asarray(pd.isna(values.array) & (text.array != ""))


def _lines(text: pd.Series) -> np.ndarray:
    """QGIS writes a single line as a collection of one, and often with heights."""
    lines = text.where(text.str.match(_LINE) & ~text.str.contains("(?i)nan|inf"), "")
    with np.errstate(invalid="ignore", over="ignore"):
        shapes = shapely.force_2d(read_wkt(lines))
        several = shapely.get_type_id(shapes) == shapely.GeometryType.MULTILINESTRING
        shapes[several] = shapely.line_merge(shapes[several])
    return np.asarray(shapes)


def _unread_text(cell: str, column: Column) -> str:
    shown = cell if len(cell) <= _SHOWN else cell[:_SHOWN] + "…"
    if re.fullmatch(_FAILED_FORMULA, cell):
        return f"the formula has no value ({cell}). Mend it, and save the file from the spreadsheet."
    unit = f" (in {column.unit})" if column.unit else ""
    remedy = "" if column.required else " Leave the cell empty if there is none."
    return f'"{shown}" is not {_EXPECTED[column.kind]}{unit}.{remedy}'


def _settle_thousands(
    sheet: Sheet, numeric: dict[Column, pd.Series], column: Column, values: Floats
) -> tuple[Floats, list[Problem], list[Note]]:
    """1,234 or 1.234 is settled by the file's other numbers or by what the column can hold, or refused."""
    text = numeric[column]
    doubtful = text.str.fullmatch(_MAY_BE_THOUSANDS).to_numpy(bool) & _fits(np.round(values * 1000), column)
    if not doubtful.any():
        return values, [], []
    marks = {mark for mark in ".," if any(_shows_decimal(each, c, mark) for c, each in numeric.items())}
    # Typed cells come with a point, and a file parted by commas has one unless it shows otherwise.
    decimal = {"."} if not sheet.delimiter or (sheet.delimiter == "," and not marks) else marks
    for mark in decimal if len(decimal) == 1 else ():
        doubtful &= ~text.str.contains(mark, regex=False).to_numpy(bool)
    grouped = len(decimal) == 1 and bool(text.str.contains(_GROUPED).any())
    thousands = doubtful & (grouped | ~_fits(values, column))
    problems = [
        Problem(
            f'"{cell}" may be {cell[:-4]}{cell[-3:]} or a number with three decimals. Write '
            f"{cell[:-4]}{cell[-3:]} for the one, or {cell}0 for the other.",
            *(sheet.file, int(row), column.name),
        )
        for row, cell in zip(text.index[doubtful & ~thousands], text[doubtful & ~thousands], strict=True)
    ]
    said = f'{sheet.file}, column "{column.name}": read as thousands ({examples(text[thousands])}).'
    notes = [Note("thousands", said, int(thousands.sum()))] if thousands.any() else []
    return np.where(thousands, np.round(values * 1000), values), problems, notes


def _shows_decimal(text: pd.Series, column: Column, mark: str) -> bool:
    """Whether some cell has this mark where it cannot part thousands."""
    marked = text[text.str.fullmatch(rf"[^{mark}]*[{mark}][0-9]+")]
    either = marked.str.fullmatch(_MAY_BE_THOUSANDS) & _fits(np.round(cells.numbers(marked) * 1000), column)
    return not either.all()


def _fits(values: Floats, column: Column) -> Flags:
    low, high = column.span
    whole = (column.kind != "whole") | (values == np.floor(values))
    return np.asarray((values >= low) & (values <= high) & whole)
