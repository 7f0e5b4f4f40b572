"""The delays with which trains start: assumed, or drawn from a table of planned and actual times.

A train's records count at its origin, or else its first of each date. It draws from its own if there are 20,
else from its type's, else from all. None runs early.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from netcap.arrays import Floats, bounds_of
from netcap.errors import InputError, Problem, refuse
from netcap.simulation.delays.cases import Case
from netcap.simulation.estimates import generator
from netcap.study.files.parsing import parse_table
from netcap.study.files.sheets import Sheet, read_csv, read_workbook
from netcap.study.model import Note
from netcap.study.schema import Column, Table
from netcap.study.sizes import read_bytes
from netcap.trains.traffic import DAY_MIN

RECORDS = Table(
    "delays",
    "Planned and actual times.",
    (
        Column("planned", "clock", "The time in the timetable.", required=True),
        Column("actual", "clock", "The time that was recorded.", required=True),
        Column("train", "text", "A train of the timetable, or a service."),
        Column("train_type", "text", "Its type."),
        Column("point", "text", "Where the time was taken, by id or name."),
        Column("date", "text", "The day on which the train ran."),
    ),
)
# A train or a type with fewer records draws from those of a wider group.
ENOUGH_RECORDS = 20
_DATE = r"^(\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4})[T ]+"
_ZONE = r"(?<=\d)(?:Z|[+-]\d\d:\d\d)$"

Draw: TypeAlias = Callable[[np.random.Generator], Floats]
"""Gives an entry delay for each run of a day."""


@dataclass(frozen=True, eq=False)
class Records:
    """The rows of a planner's file that have both times, with the `delay_min` of each."""

    file: str
    rows: pd.DataFrame
    notes: tuple[Note, ...]


def read_records(source: Path | pd.DataFrame) -> Records:
    """Read planned and actual times from a CSV file, a workbook's first sheet or a frame.

    A time may come with its date.
    """
    sheet = _sheet(source)
    cells = sheet.cells.copy()
    for name in {"planned", "actual"}.intersection(cells.columns):
        cells[name] = cells[name].str.replace(_DATE, "", regex=True).str.replace(_ZONE, "", regex=True)
    rows, problems, notes = parse_table(replace(sheet, cells=cells), RECORDS)
    refuse(problems)
    whole = rows[rows["planned"].notna() & rows["actual"].notna()]
    if whole.empty:
        raise InputError(Problem('no row has both a "planned" and an "actual" time.', sheet.file))
    if len(whole) < len(rows):
        text = f"Rows of {sheet.file} lack a time, as those of cancelled trains do. They are left out."
        notes.append(Note("records without times", text, len(rows) - len(whole)))
    # A train that is over 12 hours early by the clock ran after midnight, and the other way round.
    delay_min = (whole["actual"] - whole["planned"] + DAY_MIN / 2) % DAY_MIN - DAY_MIN / 2
    return Records(sheet.file, whole.assign(delay_min=delay_min), tuple(notes))


def _sheet(source: Path | pd.DataFrame) -> Sheet:
    if isinstance(source, pd.DataFrame):
        return read_csv(source.to_csv(index=False).encode(), "the table of delays", RECORDS.names)
    if not source.is_file():
        raise InputError(Problem("there is no such file of planned and actual times.", str(source)))
    if source.suffix.lower() in (".xlsx", ".xls", ".ods"):
        return next(iter(read_workbook(source, RECORDS.names).values()))
    return read_csv(read_bytes(source), source.name, RECORDS.names)


def at_entry(records: Records, case: Case) -> pd.DataFrame:
    """The records that were taken where their train starts, each with its train's type if that is known.

    For a train that the study lacks, or that has no record at its origin, that is its first of the day.
    """
    rows = records.rows
    points = case.day.railway.network.track.points
    starts = {
        (train, place)
        for label, name, point in zip(case.labels, case.day.names, case.origins, strict=True)
        for train in (label, name, "")
        for place in (points.id[point], points.name[point])
    }
    starts |= {
        ("", ""),
        *((label, "") for label, name in zip(case.labels, case.day.names, strict=True) if label != name),
    }
    entering = pd.Series(
        [pair in starts for pair in zip(rows["train"], rows["point"], strict=True)], rows.index
    )
    others = rows[(rows["train"] != "") & ~entering.groupby(rows["train"]).transform("any")]
    first_min = others.groupby(["train", "date"])["planned"].transform(_first_of_the_day)
    entering.loc[others.index] = others["planned"] == first_min
    if not entering.any():
        text = 'no row is at a point where a train starts. Check "point", or add the column "train".'
        raise InputError(Problem(text, records.file))
    rows = rows[entering]
    types = dict(zip([*case.labels, *case.day.names], _types(case) * 2, strict=True))
    return rows.assign(train_type=rows["train"].map(types).fillna(rows["train_type"]))


def _first_of_the_day(planned_min: pd.Series) -> float:
    """The time that follows the longest gap on the clock, since a train may run through midnight."""
    times = np.unique(planned_min)
    return float(times[np.argmax(np.diff(times, prepend=times[-1] - DAY_MIN))])


def _types(case: Case) -> list[str]:
    return list(case.day.railway.traffic.stock.id[case.day.kind])


def _assumed(case: Case) -> Draw:
    settings = case.day.railway.study.settings.simulation
    count = len(case.day.train)
    return lambda random: (
        (random.random(count) < settings.late_share) * random.exponential(settings.mean_delay_min, count)
    )


def _recorded(case: Case, rows: pd.DataFrame) -> Draw:
    """Let each train draw from its own records, or its service's, its type's or all. None starts early."""
    delay_min = rows["delay_min"].clip(lower=0)
    pools = [np.sort(delay_min)]
    number = {}
    for column in ("train", "train_type"):
        for name, own in delay_min.groupby(rows[column]):
            if name and len(own) >= ENOUGH_RECORDS:
                number[column, name] = len(pools)
                pools.append(np.sort(own))
    pool = [
        number.get(("train", name)) or number.get(("train", label)) or number.get(("train_type", kind), 0)
        for name, label, kind in zip(case.day.names, case.labels, _types(case), strict=True)
    ]
    sizes, values = np.array([len(each) for each in pools]), np.concatenate(pools)
    return lambda random: values[bounds_of(sizes)[pool] + random.integers(sizes[pool])]


def entry_delays(
    case: Case, today: Case, recorded: pd.DataFrame | None, seed: int
) -> Callable[[int], Floats]:
    """A function that gives the entry delays for the nth time that the day is run.

    A train that also runs in today's case has the same delay as there.
    """
    own, todays = (
        _assumed(each) if recorded is None else _recorded(each, recorded) for each in (case, today)
    )
    same = case.runs_in(today)

    def of_run(run: int) -> Floats:
        entry_min = todays(generator(seed, run))[same]
        if (same < 0).any():
            entry_min[same < 0] = own(np.random.default_rng([seed, run, 1]))[same < 0]
        return entry_min

    return of_run
