"""The command `timetable`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from netcap.cli import findings, options
from netcap.cli.screen import Screen
from netcap.cli.terminal import figure

if TYPE_CHECKING:
    from netcap.planning.results import Analysis


def register(app: typer.Typer) -> None:
    app.command()(timetable)


def timetable(
    study: Annotated[Path, typer.Argument(help="A study with services.")],
    out: options.Out = None,
    alternative: Annotated[
        str | None, typer.Option(help="A listed alternative to build first. Default: today's network.")
    ] = None,
    scenario: options.Scenario = None,
    year: Annotated[
        int | None,
        typer.Option(help="Run the trains that the forecast gives for this year. Default: the study's."),
    ] = None,
    verbose: options.Verbose = False,
) -> None:
    """Find conflict-free times for all services, or say why there are none."""
    from netcap.jobs.timetable import timetable

    plan = alternative, scenario, year
    result, folder = options.run_job(
        [study], options.choices(), out, "-timetable", lambda read, doing: timetable(read, *plan, doing)
    )
    show_timetable(result, folder, verbose)


def show_timetable(result: "Analysis", folder: Path, verbose: bool = False) -> None:
    screen = findings.opened(result, verbose)
    outcome = result.summary["timetable"]
    if outcome["found"]:
        _add_journeys(screen, result)
    elif outcome["proved"]:
        _add_clashes(screen, result)
    files = [f"Timetable: {folder / 'timetable.csv'}"] if outcome["found"] else []
    findings.close(screen, result, folder, ["trains of the year"], *files)


def _add_journeys(screen: Screen, result: "Analysis") -> None:
    rows = [
        (
            row["service"],
            f"{row['from_name']} → {row['to_name']}",
            f"{row['per_hour']:.3g}",
            *(figure(row[name], ".1f") for name in ("minute", "running_min", "waiting_min")),
        )
        for row in result.tables["journeys"].to_dict("records")
    ]
    headers = ["Service", "Way", ">An hour", ">Leaves at", ">Running", ">Waiting"]
    screen.table("Journeys, in minutes", headers, rows, "journeys.csv")


def _add_clashes(screen: Screen, result: "Analysis") -> None:
    outcome = result.summary["timetable"]
    rows = [
        (row["clash"], row["name"], row["kind"].replace("_", " "), row["services"].replace(";", ", "))
        for row in result.tables["clashes"].to_dict("records")
    ]
    screen.table("What clashes", [">#", "Where", "Kind", "Services"], rows, "clashes.csv")
    if "to_go_per_hour" in outcome:
        rows = [
            (
                row["service"],
                row["from_name"],
                row["to_name"],
                f"{row['to_go_per_hour']:.3g} of {row['per_hour']:.3g}",
            )
            for row in result.tables["journeys"].to_dict("records")
            if row["to_go_per_hour"]
        ]
        title = "The least that would have to go" if outcome["to_go_proved"] else "Enough to go; less may do"
        screen.table(title, ["Service", "From", "To", ">Trains an hour"], rows, "journeys.csv")
