"""The reference for tables and settings, made from their declarations.

`python -m netcap.study.manual docs/study.md` renews the page below its marker.
"""

import inspect
import json
import math
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from netcap.study import sizes
from netcap.study.schema import TABLES, Column
from netcap.study.settings import Settings

MARKER = "<!-- The rest is made by: python -m netcap.study.manual docs/study.md -->"

_KINDS = {"flag": "`yes`, `no`", "geometry": "line"}
_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
_LIMITS = {
    "Bytes in a file, or in an unpacked workbook": sizes.MOST_BYTES,
    "Columns in a CSV file": sizes.MOST_COLUMNS,
    "Cells in a CSV file whose rows are uneven": sizes.MOST_CELLS,
    "Cells in a sheet, up to the last filled one": sizes.MOST_WORKBOOK_CELLS,
    "Rows of `timetable`": sizes.MOST_CALLS,
    "Rows of `forecast`": sizes.MOST_FORECAST_ROWS,
    "Rows of `corrections`": sizes.MOST_CORRECTIONS,
    "Rows of any other table": sizes.MOST_ROWS,
    "Trains of the timetable, and of all services together": sizes.MOST_TRAINS,
    "Runs of a train over a segment, in the timetable and in a scenario's services": sizes.MOST_PASSAGES,
    "Trains a day on one segment, likewise": sizes.MOST_ON_A_SEGMENT,
    "Different ways through one point, likewise": sizes.MOST_MOVEMENTS,
    "Blocks in the network; moving block counts one every 50 m": sizes.MOST_BLOCKS,
    "Blocks passed by all trains; those that differ only in their start count once": sizes.MOST_HOLDS,
    "Runs over a segment of services with hours but no `minute`, each once": sizes.MOST_UNTIMED_PASSAGES,
    "Sections on a train's way between two nodes": sizes.MOST_BETWEEN_NODES,
    "Constructions in one section": sizes.MOST_CONSTRUCTIONS,
    "Given routes at one point": sizes.MOST_ROUTES,
    "Scenarios": sizes.MOST_SCENARIOS,
    "Listed alternatives": sizes.MOST_ALTERNATIVES,
    "Alternatives times scenarios, in `compare`": sizes.MOST_COMPARED,
    "`--runs`": sizes.MOST_RUNS,
    "`--runs` times the trains and the sections in each direction": sizes.MOST_TALLIED,
}
_ON_LIMITS = "Input past one of these is refused before any capacity is computed."


@dataclass(frozen=True)
class Setting:
    """`default` is as study.toml would have it, or empty if there is none."""

    name: str
    default: str
    allowed: str
    meaning: str


def described_settings() -> dict[str, tuple[str, list[Setting]]]:
    """The meaning and the settings of each group. Those at the top of the file have the group ""."""
    top = Settings()
    groups = {"": top} | {name: value for name, value in top if isinstance(value, BaseModel)}
    described = {
        name: (inspect.cleandoc(type(group).__doc__ or ""), _settings(group))
        for name, group in groups.items()
    }
    return {name: group for name, group in described.items() if group[1]}


def _settings(group: BaseModel) -> list[Setting]:
    schemas, defaults = group.model_json_schema()["properties"], group.model_dump(mode="json")
    return [
        Setting(
            name,
            "" if value is None else json.dumps(defaults[name], ensure_ascii=False),
            _allowed(schemas[name].get("anyOf", [schemas[name]])[0]),
            " ".join(schemas[name].get("description", "").split()),
        )
        for name, value in group
        if not isinstance(value, BaseModel)
    ]


def _allowed(schema: dict[str, Any]) -> str:
    if "enum" in schema:
        return ", ".join(f"`{choice}`" for choice in schema["enum"])
    if schema.get("format") == "date":
        return "a date, as 2026-03-11"
    if {"minimum", "maximum"} <= schema.keys():
        return _range(schema["minimum"], schema["maximum"])
    return ", ".join(sign + _bound(schema[key]) for key, sign in _BOUNDS.items() if key in schema)


def _range(low: float, high: float) -> str:
    return (" to " if low < 0 else "–").join(map(_bound, (low, high)))


def _bound(value: float) -> str:
    """Write a bound with commas from 10,000 on, so that a year has none."""
    return f"{value:,.10g}" if value >= 10_000 else f"{value:.10g}"


def renewed(page: str) -> str:
    """The page with a fresh reference below its marker."""
    assuming = ", ".join(f"`{table.name}`" for table in TABLES.values() if "assumed" in table.names)
    opening = (
        f"Columns in bold need a value in every row. {assuming} also have `assumed`, which lists a row's "
        "guessed columns, as `tracks;speed_kmh`."
    )
    parts = [page.partition(MARKER)[0] + MARKER, "## Tables", opening]
    for table in TABLES.values():
        rows = [
            (f"**`{c.name}`**" if c.required else f"`{c.name}`", _values(c), c.meaning + _default(c))
            for c in table.columns
            if c.name != "assumed"
        ]
        parts += [f"### `{table.name}`", table.meaning]
        parts.append(_table(("Column", "Values", "Meaning"), rows))
    parts.append("## Settings")
    for group, (meaning, settings) in described_settings().items():
        rows = [(_with_default(setting), setting.allowed, setting.meaning) for setting in settings]
        parts += [f"### `[{group}]`" if group else "### At the top", meaning]
        parts.append(_table(("Setting (default)", "Values", "Meaning"), rows))
    parts += ["## Limits on size", _ON_LIMITS]
    parts.append(_table(("What", "At most"), [(what, f"{most:,}") for what, most in _LIMITS.items()]))
    return "\n\n".join(filter(None, parts)) + "\n"


def _with_default(setting: Setting) -> str:
    return f"`{setting.name}` (`{setting.default}`)" if setting.default else f"`{setting.name}`"


def _values(column: Column) -> str:
    low, high = column.span
    if column.choices:
        return ", ".join(f"`{choice}`" for choice in column.choices)
    if column.refers_to:
        return column.refers_to.removesuffix("s").replace("_", " ")
    if column.kind == "clock":
        return f"0:00–{high / 60:.0f}:00"
    if not math.isfinite(high):
        return _KINDS.get(column.kind, column.kind)
    return f"{_range(low, high)} {column.unit}".strip() + (", whole" if column.kind == "whole" else "")


def _default(column: Column) -> str:
    if column.default is None:
        return ""
    if column.kind == "flag":
        return " Empty, `yes`." if column.default else " Empty, `no`."
    return (
        f" Empty, `{column.default}`." if isinstance(column.default, str) else f" Empty, {column.default:g}."
    )


def _table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = (headers, ["---"] * len(headers), *rows)
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines)


if __name__ == "__main__":
    file = Path(sys.argv[1])
    file.write_text(renewed(file.read_text(encoding="utf-8")), encoding="utf-8")
