"""A study in memory."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pandas.api.extensions import ExtensionArray

from netcap.arrays import Flags, Objects
from netcap.errors import Problem
from netcap.study.schema import TABLES, Column, Table
from netcap.study.settings import Settings

FIRST_ROW = 2
# The topic of the notes that belong in the headline of every result.
WARNING = "warning"
_TEXT: Any = pd.StringDtype("pyarrow", np.nan)


@dataclass(frozen=True)
class Note:
    """Something dropped, repaired or assumed, which the planner should know."""

    topic: str
    text: str
    count: int | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """Settings and tables. Each table has all columns of its schema, and its file's row numbers as index."""

    settings: Settings
    points: pd.DataFrame
    segments: pd.DataFrame
    train_types: pd.DataFrame
    tractive_effort: pd.DataFrame
    services: pd.DataFrame
    timetable: pd.DataFrame
    passing: pd.DataFrame
    routes: pd.DataFrame
    alternatives: pd.DataFrame
    forecast: pd.DataFrame
    published: pd.DataFrame
    matches: pd.DataFrame
    corrections: pd.DataFrame
    notes: pd.DataFrame
    files: Mapping[str, str] = field(default_factory=dict)

    def __repr__(self) -> str:
        sizes = ", ".join(f"{len(self.table(name))} {name}" for name in TABLES if len(self.table(name)))
        return f"<Study {self.settings.name!r}: {sizes}>"

    def table(self, name: str) -> pd.DataFrame:
        frame: pd.DataFrame = getattr(self, name)
        return frame

    def changed(self, settings: Settings | None = None, **tables: pd.DataFrame) -> Self:
        """A copy with other settings or tables. Optional columns may be left out."""
        conformed = {name: conform(frame, TABLES[name]) for name, frame in tables.items()}
        return replace(self, settings=settings or self.settings, files=self.files, **conformed)

    def noting(self, notes: Iterable[Note]) -> Self:
        """A copy with more notes."""
        rows = [(note.topic, note.count, note.text) for note in notes]
        added = conform(pd.DataFrame(rows, columns=TABLES["notes"].names), TABLES["notes"])
        return self.changed(notes=pd.concat([self.notes, added], ignore_index=True))

    @property
    def scenarios(self) -> list[str]:
        """The scenarios that services name, in alphabetical order."""
        return sorted({name for cell in self.services["scenario"].unique() for name in split_list(cell)})

    def problem(self, table: str, row: object, column: str, text: str) -> Problem:
        """A fault in the row with this index label."""
        number = int(row) if isinstance(row, int | np.integer) else None
        return Problem(text, self.files.get(table, table), number, column)


def make_study(settings: Settings | None = None, **tables: pd.DataFrame) -> Study:
    """An unchecked study of typed tables. Optional tables and columns may be left out."""
    empty = Study(Settings(), files={}, **{name: _empty(name).copy(deep=False) for name in TABLES})
    return empty.changed(settings, **tables)


@cache
def _empty(table: str) -> pd.DataFrame:
    return conform(pd.DataFrame(), TABLES[table])


def conform(frame: pd.DataFrame, table: Table) -> pd.DataFrame:
    """The frame with every column of the schema in its type. Other columns are kept at the end."""
    numbered = frame.index.is_unique and frame.index.dtype.kind == "i" and (frame.index > 0).all()
    index = frame.index if numbered else pd.RangeIndex(FIRST_ROW, FIRST_ROW + len(frame))
    given = {name: values.array for name, values in frame.items()}
    columns = {column.name: _typed(given.pop(column.name, None), column, index) for column in table.columns}
    others = {name: pd.Series(values, index, values.dtype) for name, values in given.items()}
    return pd.DataFrame(columns | others, index=index)


def _typed(values: ExtensionArray | None, column: Column, index: pd.Index) -> Any:
    """Work on bare arrays, since every step on a series takes longer than a small table's whole column."""
    if column.kind == "geometry":
        shapes = np.full(len(index), None) if values is None else np.asarray(values, dtype=object)
        return pd.Series(np.where(pd.isna(shapes), np.array(None), shapes), index=index, dtype=object)
    if column.kind in ("text", "choice"):
        if values is None:
            return _TEXT.__from_arrow__(
                pa.repeat(pa.scalar(column.default or "", pa.large_string()), len(index))
            )
        text = pa.array(values.astype(_TEXT, copy=False))
        if column.default:
            text = pc.if_else(pc.equal(text, ""), None, text)
        return _TEXT.__from_arrow__(text.fill_null(column.default or "") if text.null_count else text)
    numbers = np.full(len(index), np.nan) if values is None else np.asarray(values.astype("float64"))
    return numbers if column.default is None else np.where(np.isnan(numbers), column.default, numbers)


def split_list(cell: str, separator: str = ";") -> list[str]:
    """The items of a cell such as `B; D`."""
    return [item.strip() for item in cell.split(separator) if item.strip()]


def service_named_in(trains: "Objects | pd.Series") -> Objects:
    """The service of each train that `netcap timetable` named, as `RE back 06:30`, and "" for any other."""
    pattern = r"^(.+?)(?: back)? -?\d+:\d\d(?::\d\d)?(?: \(service\))?$"
    return pd.Series(trains, dtype="str").str.extract(pattern)[0].fillna("").to_numpy(object)


def lists(cells: "Objects | pd.Series", item: str) -> Flags:
    """Which cells have this item, as `tracks;speed_kmh` has `tracks`."""
    codes, distinct = pd.factorize(cells)
    return np.array([item in split_list(cell) for cell in distinct], bool)[codes]


def mark(assumed: pd.Series, rows: Flags, column: str) -> pd.Series:
    """The `assumed` cells, with this column named in these rows."""
    added = {cell: ";".join(sorted({*split_list(cell), column})) for cell in assumed.unique()}
    return assumed.mask(rows, assumed.map(added))


def examples(names: Iterable[object], most: int = 3) -> str:
    """A few of many names, for a note."""
    listed = [str(name) for name in names]
    return ", ".join(listed[:most]) + (f" and {len(listed) - most:,} more" if len(listed) > most else "")
