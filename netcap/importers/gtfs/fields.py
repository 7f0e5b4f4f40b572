"""Cells of a feed as values, NaN where they cannot be read, and ids as positions."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute

from netcap.arrays import Flags, Floats, Ints
from netcap.errors import Problem, refuse

_MOST_SHOWN = 10
_LOOSE_CLOCK = r"^([0-9]{1,3}):([0-5]?[0-9]|60):([0-5]?[0-9]|60)$"
_LOOSE_DATE = r"^([0-9]{4})[-/.]?(0[1-9]|1[0-2])[-/.]?(0[1-9]|[12][0-9]|3[01])(?:\.0|[ T]00:00(?::00)?)?$"


def refuse_cells(column: pd.Series, wrong: Flags, file: str, fault: str) -> None:
    shown = column[wrong].head(_MOST_SHOWN)
    rows = zip(shown.index.tolist(), shown, strict=True)
    refuse(Problem(f'"{cell[:60]}" {fault}', file, row, str(column.name)) for row, cell in rows)


def by_distinct(reader: Callable[[pd.Series], Floats], column: pd.Series) -> Floats:
    codes, distinct = pd.factorize(column)
    return reader(pd.Series(distinct, dtype="str"))[codes]


def locate(ids: pd.Series, wanted: pd.Series) -> Ints:
    """The position of each wanted id among unique ids, or -1."""
    values, known = (pa.array(each.astype("str"), pa.large_string()) for each in (wanted, ids))
    return np.asarray(pyarrow.compute.index_in(values, known).fill_null(-1)).astype(np.int64)


def is_among(values: pd.Series, ids: pd.Series) -> Flags:
    """As `isin`, which makes a Python object of every id."""
    return locate(ids, values) >= 0


def days(text: pd.Series) -> Floats:
    """Days since 1970-01-01."""
    plain = text.str.replace("-", "")
    dates = pd.to_datetime(plain.where(plain.str.fullmatch("[0-9]{8}")), format="%Y%m%d", errors="coerce")
    return np.where(dates.isna(), np.nan, dates.to_numpy("datetime64[D]").astype(np.int64))


def loose_days(text: pd.Series) -> Floats:
    """Read days since 1970 from dates such as `2026/03/11`. One past its month's end is the last day."""
    year, month, day = text.str.extract(_LOOSE_DATE).astype(float).to_numpy().T
    months = np.nan_to_num((year - 1970) * 12 + month - 1).astype(np.int64).astype("datetime64[M]")
    first, after = (each.astype("datetime64[D]").astype(np.int64) for each in (months, months + 1))
    return np.asarray(np.where(year > 0, np.minimum(first + day, after) - 1, np.nan))


def loose_minutes(text: pd.Series) -> Floats:
    """Read minutes from times that break the format, such as `07:07:60` and `7:8:0`."""
    hours, minutes, seconds = text.str.extract(_LOOSE_CLOCK).astype(float).to_numpy().T
    return np.asarray(hours * 60 + minutes + seconds / 60)
