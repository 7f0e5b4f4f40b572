"""The planner's own words for values, as `--map "tracks:Double voie=2"` gives them."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pandas as pd

from netcap.errors import InputError, did_you_mean
from netcap.importers.infrastructure import values
from netcap.importers.infrastructure.columns import CARRIED, LINE_NAMES, POINT_NAMES, map_columns
from netcap.importers.infrastructure.log import Log
from netcap.importers.infrastructure.units import FACTORS, quantities
from netcap.study.files.cells import flags, numbers
from netcap.study.files.sheets import cell_text
from netcap.study.model import examples
from netcap.study.schema import POINTS, SEGMENTS, Column

_NAMES = ("tracks", "speed_kmh", "length_km", "kind", "flyover", *CARRIED)
_COLUMNS = {column.name: column for column in (*POINTS.columns, *SEGMENTS.columns) if column.name in _NAMES}
_WORDS_COMPARED = 1000


class Words:
    """Turns the planner's words into values, and remembers the cells it met, to report unused words."""

    def __init__(self, given: Mapping[str, Mapping[str, object]], chosen: Mapping[str, str]) -> None:
        self._values: dict[str, dict[str, str]] = defaultdict(dict)
        self._met: dict[str, set[str]] = defaultdict(set)
        for header, words in given.items():
            name = _column_named(header, chosen)
            for word, value in words.items():
                key = _key(cell_text(word))
                text = cell_text(value).strip()
                if not _is_value(text, _COLUMNS[name]):
                    remedy = f"Give {allowed(_COLUMNS[name])}, or unknown."
                    raise InputError(f'--map "{header}:{word}={text}": this is no value for {name}. {remedy}')
                if self._values[name].setdefault(key, text) != text:
                    raise InputError(f'--map gives "{word}" two values for {name}. Remove one.')

    def turned(self, name: str, cells: pd.Series) -> pd.Series:
        """The cells of this column of the study, with each mapped word replaced."""
        if name not in self._values:
            return cells
        distinct = cells.unique().tolist()
        self._met[name].update(distinct)
        turned = {cell: self._values[name].get(_key(cell), cell) for cell in distinct}
        return cells.map(turned).astype("str")

    def report(self, log: Log) -> None:
        for name, words in self._values.items():
            met = sorted(self._met[name] - {""})
            keys = set(map(_key, self._met[name]))
            pairs = [f'"{word}" as {value or "unknown"}' for word, value in words.items() if word in keys]
            log.count("mapped words", len(pairs), f"For {name}, --map read {', '.join(pairs)}.")
            for word in sorted(words.keys() - keys):
                hint = did_you_mean(word, met[:_WORDS_COMPARED]) or f" They hold: {examples(met, 8)}."
                remedy = hint if met else f" Name the column with --column {name}=NAME."
                log.say("unused option", f'--map had no effect, as no cells of {name} are "{word}".{remedy}')


def allowed(column: Column) -> str:
    """Say which values a column takes, as "a whole number from 1 to 8"."""
    if column.kind == "flag":
        return "yes or no"
    number = "a whole number" if column.kind == "whole" else "a number"
    low, high = column.span
    return f"one of {', '.join(column.choices)}" if column.choices else f"{number} from {low:g} to {high:g}"


def _column_named(header: str, chosen: Mapping[str, str]) -> str:
    """The column of the study, which the planner may also call by the file's name for it."""
    for usual in (LINE_NAMES, POINT_NAMES):
        for name in (header.strip().lower(), *map_columns([header], usual, chosen)):
            if name in _COLUMNS:
                return name
    hint = did_you_mean(header, _COLUMNS) or f" Choose from: {', '.join(_COLUMNS)}."
    raise InputError(f'--map: netcap has no column "{header}" that takes words.{hint}')


def _key(word: str) -> str:
    """Fold a word's case, accents and spaces. Signs stay, since `>2` is not `2`."""
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", word.casefold()))
    return " ".join(plain.split())


def _is_value(text: str, column: Column) -> bool:
    cell = pd.Series([text], dtype="str")
    if values.says_unknown(cell)[0]:
        return True
    if column.name == "kind":
        return bool(values.point_kinds(cell)[0])
    if column.choices:
        return values.choices(cell, column.name)[0] in column.choices
    if column.kind == "flag":
        return not np.isnan(flags(cell)[0])
    if column.name == "tracks":
        count = values.track_counts(cell)[0][0]
        return bool(count >= 0 and count % 1 == 0)
    value = (quantities(cell, column.unit) if column.unit in FACTORS else numbers(cell))[0]
    return bool(column.span[0] <= value <= column.span[1])
