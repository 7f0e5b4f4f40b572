"""A table's values as the text that files hold, a whole column at a time."""

import re
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from netcap.arrays import Floats

DECIMALS = 4
_RATIO = re.compile(r"(^|_)(load|occupancy|utilisation|limit|rate|probability|share|punctuality)(_|$)")
_LARGEST_EXACT = 1e15
Kind = Literal["ratio", "whole", "number", "text"]


@dataclass(frozen=True)
class Cells:
    """One column. `text` is an Arrow array of strings, with "" for what is unknown."""

    title: str
    kind: Kind
    text: Any


def cells_of(table: pd.DataFrame) -> list[Cells]:
    return [_cells(str(title), column) for title, column in table.items()]


def joined_text(text: Any, between: str = "") -> bytes:
    """Join an Arrow array of strings. One search of the whole is far quicker than one of each cell."""
    whole = pa.LargeListArray.from_arrays([0, len(text)], text.fill_null("").cast(pa.large_string()))
    return bytes(pc.binary_join(whole, pa.scalar(between, pa.large_string()))[0].as_buffer())


def _cells(title: str, column: pd.Series) -> Cells:
    """Flags read yes or no, as in a study."""
    if column.dtype.kind == "b":
        return Cells(title, "text", pa.array(np.where(column, "yes", "no"), pa.string()))
    if column.dtype.kind not in "iuf":
        text = pa.array(column.array.astype("str", copy=False))
        text = text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text
        return Cells(title, "text", text.cast(pa.string()).fill_null(""))
    values = np.round(column.to_numpy(float, na_value=np.nan), DECIMALS) + 0.0
    whole = np.array_equal(values, np.round(values), equal_nan=True)
    kind: Kind = (
        "ratio" if column.dtype.kind == "f" and _RATIO.search(title) else "whole" if whole else "number"
    )
    return Cells(title, kind, _digits(values, kind))


def _digits(values: Floats, kind: Kind) -> Any:
    """Ratios with four decimals, and other numbers with up to four."""
    usual = abs(values) < _LARGEST_EXACT
    numbers = pa.array(values, mask=~usual)
    digits = numbers.cast(pa.int64() if kind == "whole" else pa.decimal128(38, DECIMALS), safe=False)
    digits = digits.cast(pa.string())
    if kind == "number":
        digits = pc.ascii_rtrim(pc.ascii_rtrim(digits, "0"), ".")
    if (huge := ~usual & ~np.isnan(values)).any():
        digits = pc.replace_with_mask(digits, huge, pa.array(map(repr, values[huge].tolist())))
    return digits.fill_null("")
