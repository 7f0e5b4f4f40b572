"""Numbers in the unit that their header or their cell names."""

import re
import unicodedata

import numpy as np
import pandas as pd

from netcap.arrays import Floats
from netcap.study.files.cells import numbers

KM_PER_MILE = 1.609344

_KM = {
    "km kms kilometre kilometres kilometer kilometers": 1.0,
    "m metre metres meter meters metros metri": 1e-3,
    "mi mile miles": KM_PER_MILE,
    "ch chains": KM_PER_MILE / 80,
    "yd yds yards": KM_PER_MILE / 1760,
    "ft feet": KM_PER_MILE / 5280,
}
_SPELLINGS = {
    "km": _KM,
    "m": {words: 1000 * km for words, km in _KM.items()},
    "km/h": {"kmh kph kmph kmhr": 1.0, "mph": KM_PER_MILE, "ms mps": 3.6},
    "min": {"min mins minutes": 1.0, "s sec secs seconds": 1 / 60, "h hours": 60.0},
    "‰": {"permille promille": 1.0, "percent pct": 10.0},
}
# For each unit of the study, what one of every other unit is worth in it.
FACTORS = {
    unit: {word: factor for words, factor in spellings.items() for word in words.split()}
    for unit, spellings in _SPELLINGS.items()
}
# These count at the end of any header, as in `SegMiles`. Others must stand apart, or follow a usual name.
_UNMISTAKABLE = ("km", "kmh", "kph", "mph", "miles", "feet", "yards", "seconds", "percent")
_METRES = ("kilometres", "kilometers", "metres", "meters")


def folded(text: str) -> str:
    """`Délka (km)` as `delkakm`."""
    spelled = text.casefold().replace("%", "percent").replace("‰", "permille")
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", spelled))


def header_factor(header: str, unit: str, names: str) -> float | None:
    """The factor from the unit that a header names to `unit`, or None if it names none.

    `names` are the column's usual names.
    """
    factors = FACTORS.get(unit, {})
    whole = folded(header)
    parts = re.findall(r"[^\W_]+|[%‰]", header)
    candidates = [folded("".join(parts[-2:])), folded("".join(parts[-1:]))]
    candidates += [whole.removeprefix(stem).removeprefix("in") for stem in stems(names, unit)]
    candidates += [word for word in (*_UNMISTAKABLE, *_METRES) if whole.endswith(word)]
    # `km_from` and `mile_start` name the unit first.
    candidates += [part for part in parts[:1] if part in ("km", "mile", "miles", "mph")]
    return next((factors[word] for word in candidates if word in factors), None)


def stems(names: str, unit: str) -> list[str]:
    """The usual names of a column without their units: `length` of `length_km`."""
    bare = (re.sub(f"_(?:{'|'.join(FACTORS[unit])})$", "", name) for name in names.split())
    return list(dict.fromkeys(map(folded, bare))) if unit in FACTORS else []


def quantities(cells: pd.Series, unit: str, factor: float = 1.0) -> Floats:
    """Read numbers in `unit`. A cell may name its own unit, as `75 mph`; `factor` converts the others."""
    values = numbers(cells) * factor
    unread = np.isnan(values) & (cells != "").to_numpy(bool)
    if unread.any():
        parts = cells[unread].str.extract(r"^(.*[0-9])\s*([^0-9]+)$").fillna("")
        values[unread] = numbers(parts[0]) * parts[1].map(folded).map(FACTORS[unit]).to_numpy(float)
    return values


def without_thousands(cells: pd.Series) -> pd.Series:
    """Drop the thousands mark from metres or feet, so that `1,900` and `1.900` become 1900.

    A mark stays if the column shows it to be the decimal mark. A cell such as `845.123` shows that too, since
    no line is 845 km long without a point.
    """
    for mark in ",.":
        grouped = cells.str.fullmatch(rf"[1-9][0-9]?[{mark}][0-9]{{3}}")
        if not (cells.str.fullmatch(rf".*[{mark}][0-9]+") & ~grouped).any():
            cells = cells.mask(grouped, cells.str.replace(mark, "", regex=False))
    return cells
