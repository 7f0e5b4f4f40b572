"""What `compare` prints: the winner, and the stretches that the alternatives change most."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from netcap.cli import findings
from netcap.cli.screen import Need, Screen
from netcap.cli.terminal import figure

if TYPE_CHECKING:
    import pandas as pd

    from netcap.planning.results import Analysis

_STRETCHES = 8
_FILE = "comparison.csv"
_KEY = (
    "Capacity ranks alternatives and promises no timetable. Extra min is what the slowest trains lose: too "
    "high where a construction touches a node, and too low where several expresses pass one local."
)
_TIMETABLE_KEY = (
    "Waiting is the most minutes that a service on the stretch loses a train, capacity takes the trains in "
    "their best order, and the buffer is what can be left between all trains."
)


class _Stretch(NamedTuple):
    """A stretch's `rows` of the comparison, and their table on the screen."""

    rows: "pd.DataFrame"
    headers: list[str]
    cells: list[list[str]]


def show_comparison(analysis: "Analysis", folder: Path, verbose: bool = False) -> None:
    from netcap.report import answers

    screen = findings.opened(analysis, verbose)
    stretches = answers.changed_stretches(analysis)
    if len({rows["winner"].iloc[0] for rows in stretches}) > 1:
        _add_winners(screen, analysis, stretches)
    for number, stretch in enumerate(islice(_distinct(stretches), _STRETCHES)):
        _add_stretch(screen, analysis, stretch, first=number == 0)
    if not stretches:
        each = analysis.tables["comparison"].drop_duplicates(["alternative", "scenario"])
        _add_timetables(screen, each, Need.MAIN, _TIMETABLE_KEY)
    count = f"Stretches that change, by direction: {len(stretches):,}. All are in {folder / _FILE}"
    findings.close(screen, analysis, folder, ["doubtful measures"], count)


def _distinct(stretches: list["pd.DataFrame"]) -> Iterator[_Stretch]:
    """Lay out each stretch's table, and leave out a direction whose figures are those of the other."""
    seen: list[object] = []
    for rows in stretches:
        headers, cells = _capacities(rows)
        key = {rows["from"].iloc[0], rows["to"].iloc[0]}, cells
        if key not in seen:
            seen.append(key)
            yield _Stretch(rows, headers, cells)


def _add_stretch(screen: Screen, analysis: "Analysis", stretch: _Stretch, first: bool) -> None:
    """Add a stretch's tables. The first has the key to them, and its verdict opens the screen already."""
    from netcap.report import answers

    rows, headers, cells = stretch
    title = f"{answers.ends(rows.iloc[0].to_dict())}: trains an hour (and occupancy)"
    below = [] if first else [answers.verdict_on(analysis, rows)]
    if len(cells) < rows["alternative"].nunique():
        below.append("The others leave these figures as they are.")
    below += _agreement(rows)
    need = Need.MAIN if first else Need.FURTHER
    screen.table(title, headers, cells, _FILE, need, " ".join(below), least=min(len(cells), 8))
    if first:
        screen.text(_KEY, Need.MAIN, "dim")
    _add_timetables(screen, rows, need, _TIMETABLE_KEY if first else "")


def _add_winners(screen: Screen, analysis: "Analysis", stretches: list["pd.DataFrame"]) -> None:
    from netcap.report.answers import ends

    investments = analysis.tables["investments"].to_dict("records")
    doubts = {row["alternative"]: findings.doubt(row) for row in investments}
    cells = [
        (ends(row), row["winner"] or "too close to call", doubts.get(row["winner"], ""))
        for row in (rows.iloc[0].to_dict() for rows in stretches)
    ]
    screen.table("Most capacity, stretch by stretch", ["Stretch", "Winner", "!Tracks"], cells, _FILE)


def _agreement(rows: "pd.DataFrame") -> list[str]:
    sentences = []
    if rows["scenario"].nunique() > 1:
        holds = rows["order_holds"].iloc[0] == "yes"
        sentences.append(f"The order {'holds in every scenario' if holds else 'differs between scenarios'}.")
    verdicts = set(rows["orders_agree"]) if "kendall_tau" in rows else set()
    if "no" in verdicts:
        sentences.append("The simulation ranks the alternatives differently.")
    elif verdicts == {"yes"}:
        sentences.append("The simulation ranks the alternatives alike.")
    elif verdicts:
        sentences.append("The simulation does not confirm every lead.")
    return sentences


def _add_timetables(screen: Screen, rows: "pd.DataFrame", need: Need, key: str) -> None:
    from netcap.report.answers import ends

    if "timetable_found" not in rows:
        return
    cells = [
        [
            row["alternative"],
            row["scenario"],
            {"yes": "yes", "no": "none", "": "not found"}[row["timetable_found"]],
            *(figure(row[f"timetable_{n}"], ".1f") for n in ("waiting_min", "capacity_tph", "buffer_min")),
            "" if row["timetable_proved"] == "yes" else "not proved",
        ]
        for row in rows.to_dict("records")
    ]
    headers = ["Alternative", "Scenario", "Timetable", ">Waiting", ">Capacity", ">Buffer", "!"]
    title = f"Timetables of the whole network, on {ends(rows.iloc[0].to_dict())}"
    screen.table(title, headers, cells, _FILE, need, key)


def _capacities(rows: "pd.DataFrame") -> tuple[list[str], list[list[str]]]:
    """The alternatives of one stretch: today's network, and then those that differ from it, best first."""
    from netcap.planning.measures.alternatives import BASE
    from netcap.report.answers import short, span

    scenarios = list(rows["scenario"].unique())
    beside = [
        name
        for name in ("simulated", "published")
        if f"{name}_capacity_tph" in rows and rows[f"{name}_capacity_tph"].notna().any()
    ]
    headers = ["Alternative", ">Cost", ">Extra min", *(f">{short(n, 16) or 'Capacity'}" for n in scenarios)]
    for name in beside:
        headers += [f">{name.capitalize()}", ">Extra min"]
    cells: list[list[str]] = []
    each = rows.groupby("alternative", sort=False)
    for alternative, of in sorted(each, key=lambda one: (one[0] != BASE, -one[1]["capacity_tph"].sum())):
        by = of.set_index("scenario").reindex(scenarios)
        line = [str(alternative), f"{of['cost'].iloc[0]:,g}", span(by["extra_time_min"])]
        line += [
            f"{figure(capacity, '.1f')} ({figure(occupancy)})"
            for capacity, occupancy in zip(by["capacity_tph"], by["occupancy_peak"], strict=True)
        ]
        for name in beside:
            line += [span(by[f"{name}_capacity_tph"]), span(by[f"{name}_extra_time_min"])]
        if not cells or line[2:] != cells[0][2:]:
            cells.append(line)
    return headers, cells
