"""All result tables as one formatted workbook.

XlsxWriter makes the sheets with their headers and formats. Their rows are put in afterwards, a whole column
at a time: cell by cell, a national network takes longer than its analysis.
"""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import xlsxwriter
from xlsxwriter.utility import xl_col_to_name

from netcap.planning.results import Analysis
from netcap.report.cells import Cells, joined_text
from netcap.report.overview import write_overview
from netcap.report.scale import CLASSES

_MOST_ROWS = 1_048_575
_MOST_CHARACTERS = 32_767
_ROWS_AT_ONCE = 5000
_CELLS_WITHOUT_ZIP64 = 10_000_000
_WIDEST = 70
# The tables that answer a command's question come before those that every command writes.
_LEADING = ("schemes", "programme", "delay_comparison", "comparison", "paths", "journeys", "clashes")
# A fixed date keeps the bytes the same from run to run.
_MADE = datetime.datetime(2000, 1, 1)
_LOAD = re.compile(r"load(_before|_after|_if_better|_forecast)?")
_YEARS = ("year", "needed_from", "paid_by")
# What XML cannot hold is written as _x0001_, so text that looks like that must be escaped too.
_UNWRITABLE = "[\x00-\x08\x0b-\x1f\ufffe\uffff]|_x[0-9A-Fa-f]{4}_"
_FORMATS = {"ratio": "0.0000", "whole": "#,##0", "number": "#,##0.00", "text": "@", "year": "0"}


def write_workbook(
    tables: Mapping[str, list[Cells]],
    summary: Mapping[str, Any],
    path: Path,
    analysis: Analysis | None = None,
) -> None:
    """With the `analysis`, the workbook opens on its overview. The keys of the summary come last."""
    leading = {name: tables[name] for name in _LEADING if name in tables}
    empty = io.BytesIO()
    sheets = [
        (
            f"{name}_{start // _MOST_ROWS + 1}" if start else name,
            [replace(each, text=each.text[start : start + _MOST_ROWS]) for each in columns],
        )
        for name, columns in {**leading, **tables}.items()
        for start in range(0, max(len(columns[0].text), 1), _MOST_ROWS)
    ]
    with xlsxwriter.Workbook(empty, {"in_memory": True}) as book:
        book.set_properties({"created": _MADE})
        formats = {kind: book.add_format({"num_format": code}) for kind, code in _FORMATS.items()}
        header = book.add_format({"bold": True, "bg_color": "#e9e6df", "bottom": 1})
        if analysis:
            write_overview(book, analysis)
        first = len(book.worksheets()) + 1
        for name, table in sheets:
            _table_sheet(book, name, table, formats, header)
        _summary_sheet(book, summary, header)
    styles = {kind: each.xf_index for kind, each in formats.items()}
    filled = {f"xl/worksheets/sheet{number}.xml": table for number, (_, table) in enumerate(sheets, first)}
    with (
        zipfile.ZipFile(empty) as source,
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target,
    ):
        for name in source.namelist():
            xml, table = source.read(name), filled.get(name, [])
            huge = sum(len(column.text) for column in table) > _CELLS_WITHOUT_ZIP64
            with target.open(name, "w", force_zip64=huge) as part:
                part.writelines(_with_rows(xml, table, styles) if table else [xml])


def _summary_sheet(book: Any, summary: Mapping[str, Any], header: Any) -> None:
    sheet, left = book.add_worksheet("summary"), book.add_format({"align": "left"})
    sheet.write_row(0, 0, ["figure", "value"], header)
    sheet.set_column(0, 0, 42)
    sheet.set_column(1, 1, _WIDEST, left)
    sheet.freeze_panes(1, 0)
    for row, (key, value) in enumerate(flattened(summary).items(), 1):
        sheet.write_string(row, 0, key)
        if isinstance(value, str):
            sheet.write_string(row, 1, value)
        elif value is not None:
            sheet.write_number(row, 1, value)


def flattened(values: Mapping[str, Any], prefix: str = "") -> dict[str, str | float | None]:
    """Nested keys joined by dots, with lists and flags as text."""
    flat: dict[str, str | float | None] = {}
    for key, value in values.items():
        if isinstance(value, Mapping):
            flat |= flattened(value, f"{prefix}{key}.")
        elif isinstance(value, bool):
            flat[prefix + key] = "yes" if value else "no"
        else:
            flat[prefix + key] = "; ".join(map(str, value)) if isinstance(value, list | tuple) else value
    return flat


def _table_sheet(book: Any, name: str, table: list[Cells], formats: Mapping[str, Any], header: Any) -> None:
    sheet, rows = book.add_worksheet(name), len(table[0].text)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, rows, len(table) - 1)
    sheet.ignore_errors({"number_stored_as_text": f"A1:XFD{rows + 1}"})
    sheet.set_landscape()
    sheet.repeat_rows(0)
    for number, column in enumerate(table):
        longest = pc.max(pc.utf8_length(column.text)).as_py() or 0
        width = min(max(len(column.title), longest) + 4, _WIDEST)
        sheet.set_column(number, number, width, formats[_look(column)])
        sheet.write_string(0, number, column.title, header)
        if rows and _LOAD.fullmatch(column.title):
            for each in reversed(CLASSES):
                colours = book.add_format({"bg_color": each.colour, "font_color": each.ink})
                rule = {"type": "cell", "criteria": ">", "value": each.above, "stop_if_true": True}
                sheet.conditional_format(1, number, rows, number, rule | {"format": colours})


def _look(column: Cells) -> str:
    return "year" if column.title in _YEARS and column.kind == "whole" else column.kind


def _with_rows(xml: bytes, table: list[Cells], styles: Mapping[str, int]) -> Iterator[bytes]:
    """A sheet in pieces, since all its XML would be many times the size of the table."""
    count = len(table[0].text)
    extent = f'<dimension ref="A1:{xl_col_to_name(len(table) - 1)}{count + 1}"/>'
    before, after = re.sub(rb"<dimension [^>]*>", extent.encode(), xml).split(b"</sheetData>")
    yield before
    for first in range(0, count, _ROWS_AT_ONCE):
        some = [replace(each, text=each.text[first : first + _ROWS_AT_ONCE]) for each in table]
        row = pa.array(first + 2 + np.arange(len(some[0].text))).cast(pa.string())
        cells = [_cells(each, xl_col_to_name(n), row, styles[_look(each)]) for n, each in enumerate(some)]
        rows = pc.binary_join_element_wise('<row r="', row, '">', *cells, "</row>", "", null_handling="skip")
        yield joined_text(rows)
    yield b"</sheetData>" + after


def _cells(column: Cells, letters: str, row: Any, style: int) -> Any:
    """A cell of text is typed as text, so that it is never run as a formula. What is unknown gets no cell."""
    text = pc.if_else(pc.equal(column.text, ""), None, column.text)

    def cells(opening: str, values: Any, closing: str) -> Any:
        return pc.binary_join_element_wise(
            f'<c r="{letters}', row, f'" s="{style}"{opening}', values, closing, ""
        )

    def as_text() -> Any:
        return cells(' t="inlineStr"><is><t xml:space="preserve">', _escaped(text), "</t></is></c>")

    if column.kind == "text":
        return as_text()
    numbers, infinite = cells("><v>", text, "</v></c>"), pc.ends_with(text, "inf")
    return pc.if_else(infinite, as_text(), numbers) if pc.any(infinite).as_py() else numbers


def _escaped(text: Any) -> Any:
    whole = joined_text(text)
    # All that is unwritable has a control byte, "_x", or the first byte of U+FFFE and U+FFFF.
    doubtful = np.frombuffer(whole, np.uint8).min(initial=32) < 32 or b"_x" in whole or b"\xef" in whole
    if doubtful and pc.any(pc.match_substring_regex(text, _UNWRITABLE)).as_py():
        text = pa.array([each and re.sub(_UNWRITABLE, _spelt_out, each) for each in text.to_pylist()])
    if pc.any(long := pc.greater(pc.utf8_length(text), _MOST_CHARACTERS)).as_py():
        text = pc.if_else(long, pc.utf8_replace_slice(text, _MOST_CHARACTERS - 1, 2**31, "…"), text)
    for sign, entity in (("&", "&amp;"), ("<", "&lt;"), (">", "&gt;")):
        if sign.encode() in whole:
            text = pc.replace_substring(text, sign, entity)
    return text


def _spelt_out(found: re.Match[str]) -> str:
    return f"_x{ord(found[0][0]):04X}_{found[0][1:]}"
