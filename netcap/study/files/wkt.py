"""Well-known text as shapes, including the curves that a GIS may write."""

import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import shapely

from netcap.arrays import Objects

_CURVED = r"(?i)CIRCULARSTRING|CURVE|SURFACE"
_PLAIN_SIGNS = r"[A-Za-z0-9 ().,+-]+"


def read_wkt(cells: pd.Series) -> Objects:
    """The shape in each cell, or None where there is none. Curves become short straight steps."""
    curved = cells.str.contains(_CURVED).to_numpy(bool)
    with np.errstate(invalid="ignore", over="ignore"):
        shapes = shapely.from_wkt(cells.mask(curved, "").to_numpy(object), on_invalid="ignore")
        if curved.any():
            shapes[curved] = _straightened(cells[curved].str.replace(r"\s+", " ", regex=True))
    return np.asarray(shapes)


def _straightened(cells: pd.Series) -> Objects:
    """Turn curves into straight steps with GDAL, so that each gives the same line as in a GeoPackage."""
    import pyogrio

    texts = cells.where(cells.str.fullmatch(_PLAIN_SIGNS), "")
    with TemporaryDirectory() as scratch, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        file = Path(scratch, "curves.csv")
        file.write_text("row,WKT\n" + "".join(f'1,"{text}"\n' for text in texts), encoding="ascii")
        shapes = pyogrio.raw.read(file, columns=[], force_2d=True, MAX_LINE_SIZE=-1)[2]
    return np.asarray(shapely.from_wkb(shapes, on_invalid="ignore"))
