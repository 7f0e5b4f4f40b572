"""Arrays and tables as compact JSON that is safe inside a page."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pydantic_core import to_json

from netcap.report.cells import DECIMALS


def listed(values: ArrayLike, decimals: int = DECIMALS) -> list[Any]:
    """Rounded numbers, with None for what is unknown. Flags become 0 and 1."""
    numbers = np.asarray(values, float).round(decimals) + 0.0
    known = np.isfinite(numbers)
    if not known.all():
        numbers = np.where(known, numbers, np.array(None))
    elif (np.trunc(numbers) == numbers).all():
        numbers = numbers.astype(np.int64)
    listing: list[Any] = numbers.tolist()
    return listing


def columns(table: pd.DataFrame, decimals: int = DECIMALS) -> dict[str, list[Any]]:
    return {
        str(name): listed(column.to_numpy(float, na_value=np.nan), decimals)
        if column.dtype.kind in "biuf"
        else column.to_numpy(object, na_value="").tolist()
        for name, column in table.items()
    }


def embedded(data: object) -> str:
    """With no `<`, no name can end the script element that holds it."""
    return to_json(data, inf_nan_mode="null").replace(b"<", rb"\u003c").decode()
