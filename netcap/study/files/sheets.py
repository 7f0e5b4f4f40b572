"""The one reader of tables: a file as people save it becomes a sheet of trimmed text."""

import csv
import datetime
import io
import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import islice, zip_longest
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from netcap.arrays import Ints
from netcap.errors import InputError, Problem
from netcap.study.files.decoding import decode_guessing
from netcap.study.files.delimited import split_cells
from netcap.study.files.workbooks import workbook_rows
from netcap.study.model import Note, examples
from netcap.study.sizes import MOST_BYTES, check_size

_DELIMITERS = ",;\t|"
_DECLARED = re.compile(r'"?sep=([!#-/:-@|~^\t])"?[,;\t ]*\n', re.IGNORECASE)
_HEADER_WITHIN_ROWS = 30
_INVISIBLE = dict.fromkeys("\ufeff\u200b\u2060\u200e\u200f\xad", "") | dict.fromkeys("\xa0\u202f\u2009", " ")


@dataclass(frozen=True, eq=False)
class Sheet:
    """Cells as text under plain column names, indexed by the row numbers that a spreadsheet shows.

    `notes` say what was guessed or skipped. Whoever reads the sheet passes them on.
    """

    file: str
    cells: pd.DataFrame
    delimiter: str = ""
    notes: tuple[Note, ...] = ()


def plain_name(header: str) -> str:
    """`Length km ` as `length_km`."""
    return re.sub(r"[\s\-]+", "_", header.strip().casefold())


def letters(name: str) -> str:
    """Only the letters and digits, by which `Speed (km/h)` is `speed_kmh`."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def read_csv(data: bytes, file: str, known: Collection[str] = (), pages: Sequence[str] = ()) -> Sheet:
    """A delimited text file. The header is the first row that holds most of the `known` plain names."""
    check_size(len(data), MOST_BYTES, "bytes", file)
    text, notes = decode_guessing(data, file, pages)
    text = tidy(text).rstrip("\x1a")
    text += "" if text.endswith("\n") else "\n"
    if declared := _DECLARED.match(text):
        text = text[declared.end() :] or "\n"
    delimiter = declared[1] if declared else _delimiter(text[:100_000], known)
    grid, widths = split_cells(text, delimiter, file)
    sheet, header = _under_header(grid, file, known)
    notes += sheet.notes + _uneven_rows(sheet, widths, header)
    return replace(sheet, delimiter=delimiter, notes=notes)


def read_workbook(
    path: Path, known: Collection[str] = (), only: Collection[str] | None = None
) -> dict[str, Sheet]:
    """Every sheet of a workbook, by its plain name. Those not among `only` come without their cells."""
    sheets: dict[str, Sheet] = {}
    for name, rows in workbook_rows(path).items():
        file = f'{path.name}, sheet "{name}"'
        if only is not None and letters(name) not in map(letters, only):
            rows.clear()
        if rows and plain_name(name) in sheets:
            raise InputError(Problem("another sheet has the same name. Rename or remove one.", file))
        grid = pd.DataFrame(dict(enumerate(list(map(cell_text, c)) for c in zip_longest(*rows))), dtype="str")
        sheets[plain_name(name)] = _under_header(grid, file, known)[0]
    return sheets


def cell_text(cell: object) -> str:
    """A typed cell of a workbook or a layer, as it would be written in a CSV file."""
    if isinstance(cell, np.ndarray | list):
        return ";".join(map(cell_text, cell))
    if cell is None or cell is pd.NA or cell != cell:
        return ""
    if isinstance(cell, bool | np.bool_):
        return "yes" if cell else "no"
    if isinstance(cell, float):
        return f"{cell:.15g}" if abs(cell) < 1e15 else f"{cell:.0f}"
    if isinstance(cell, datetime.time):
        cell = datetime.datetime.combine(datetime.date.min, cell, None) - datetime.datetime.min
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(round(abs(cell.total_seconds())), 60)
        return f"{'-' * (cell.days < 0)}{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(cell, datetime.datetime) and cell.year <= 1900:
        return str((cell + datetime.timedelta(seconds=0.5)).replace(microsecond=0))
    return tidy(str(cell))


def tidy(text: str) -> str:
    """What looks the same is made the same: line ends, accents, and spaces of other widths."""
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if text.isascii():
        return text
    for sign, plain in _INVISIBLE.items():
        text = text.replace(sign, plain)
    return unicodedata.normalize("NFC", text)


def _delimiter(start: str, known: Collection[str]) -> str:
    names = set(map(letters, known))

    def fit(delimiter: str) -> tuple[int, int]:
        reader = csv.reader(io.StringIO(start), delimiter=delimiter, skipinitialspace=True)
        rows = list(islice(reader, _HEADER_WITHIN_ROWS))
        named = max((_named(row, names) for row in rows), default=0)
        # A sign that only stands inside cells, as a decimal comma does, parts no row of words.
        worded = [row for row in rows if len(row) > 1 and not any(cell.strip().isdecimal() for cell in row)]
        return named, max((sum(len(row) == len(head) for row in rows) for head in worded), default=0)

    return max((sign for sign in _DELIMITERS if sign in start), key=fit, default=",")


def _named(row: Sequence[str], names: set[str]) -> int:
    return len(names.intersection(letters(cell[:100]) for cell in row))


def _header_row(top: list[list[str]], known: Collection[str]) -> int:
    """With no known name, the first row that is more than half as full as the fullest."""
    names = set(map(letters, known))
    fits = [(_named(row, names), sum(bool(cell.strip()) for cell in row)) for row in top]
    if max(fits)[0]:
        most = max(fits)[0]
        return fits.index(max(fits)) if most == 1 else [named for named, _ in fits].index(most)
    fullest = max(filled for _, filled in fits)
    return next((number for number, (_, filled) in enumerate(fits) if 2 * filled > fullest), 0)


def _under_header(grid: pd.DataFrame, file: str, known: Collection[str]) -> tuple[Sheet, int]:
    if grid.empty:
        return Sheet(file, pd.DataFrame()), 0
    raw = [pa.array(values.array, pa.large_string()) for _, values in grid.items()]
    top = [list(row) for row in zip(*(each[:_HEADER_WITHIN_ROWS].to_pylist() for each in raw), strict=True)]
    header = _header_row(top, known)
    rows = pd.RangeIndex(header + 2, len(grid) + 1)
    columns: dict[str, pd.api.extensions.ExtensionArray] = {}
    filled = np.zeros(len(rows), bool)
    for position, name in enumerate(map(plain_name, top[header])):
        stripped = pc.utf8_trim_whitespace(raw[position][header + 1 :])
        values, given = pd.array(stripped, "str"), np.asarray(pc.binary_length(stripped)) > 0
        if name in columns:
            raise InputError(Problem("two columns have this name. Remove one.", file, header + 1, name))
        if name:
            columns[name] = values
            filled |= given
        elif given.any() and not (position == 0 and _counts_rows(values[given])):
            text = (
                f'"{values[given][0][:60]}" stands under no header. Name its column or, if it belongs '
                "to the cell before (as after a decimal comma), put that cell in quotes."
            )
            raise InputError(Problem(text, file, int(rows[given][0])))
    cells = pd.DataFrame(columns, index=rows)
    titles = [" ".join(row).strip()[:60] for row in top[:header] if "".join(row).strip()]
    said = f"{file}: the header is row {header + 1}. Rows above it were skipped ({examples(titles)})."
    notes = (Note("rows above the header", said, len(titles)),) if titles else ()
    return Sheet(file, cells if filled.all() else cells[filled], notes=notes), header


def _counts_rows(values: pd.api.extensions.ExtensionArray) -> bool:
    """Whether these are the row numbers that pandas and R write in a first column with no name."""
    return any(values.tolist() == [str(first + row) for row in range(len(values))] for first in (0, 1))


def _uneven_rows(sheet: Sheet, widths: Ints, header: int) -> tuple[Note, ...]:
    rows = sheet.cells.index.to_numpy(np.int64)
    uneven = rows[widths[rows - 1] != widths[header]]
    if not len(uneven):
        return ()
    text = (
        f"{sheet.file}: rows have more or fewer cells than the header (row {examples(uneven)}). Missing "
        "cells count as empty. Check that no value has slipped into the next column."
    )
    return (Note("uneven rows", text, len(uneven)),)
