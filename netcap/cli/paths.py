"""The command `paths`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from netcap.cli import findings, options
from netcap.cli.terminal import figure

if TYPE_CHECKING:
    from netcap.planning.results import Analysis

Between = Annotated[str, typer.Option(metavar='"A > B"', help="From where to where, by id or name.")]
TrainType = Annotated[str, typer.Option(help="A type of the study, or a usual one.")]
Alternative = Annotated[
    str | None, typer.Option(help="A listed alternative to build first. Default: today's network.")
]
Stops = Annotated[str, typer.Option(metavar='"B;C"', help='Planned stops on the way, "all" or "none".')]
Hours = Annotated[
    str | None, typer.Option(metavar="22:00-05:00", help="When trains may leave. Default: all day.")
]
LongestWait = Annotated[
    float | None, typer.Option(help="Minutes that a train may lose, 0 to 600. Default: the study's, or 60.")
]


def register(app: typer.Typer) -> None:
    app.command()(paths)


def paths(
    sources: options.Sources,
    between: Between,
    train_type: TrainType = "freight",
    alternative: Alternative = None,
    stops: Stops = "none",
    hours: Hours = None,
    longest_wait: LongestWait = None,
    out: options.Out = None,
    date: options.Date = None,
    scenario: options.Scenario = None,
    column: options.ColumnNames = None,
    mode: options.Modes = None,
    words: options.Words = None,
    verbose: options.Verbose = False,
) -> None:
    """Find how many more trains fit between two places, when, by which ways, and what limits them."""
    from netcap.jobs.paths import Wish, paths

    wish = Wish(between, train_type, stops, hours, longest_wait)
    given = options.choices(date, column, mode, words)
    result, folder = options.run_job(
        sources, given, out, "-paths", lambda study, doing: paths(study, wish, alternative, scenario, doing)
    )
    show_paths(result, folder, verbose)


def show_paths(result: "Analysis", folder: Path, verbose: bool = False) -> None:
    screen = findings.opened(result, verbose)
    if "ways" in result.tables:
        headers = ["Through", ">km", ">Running min", ">Trains", ">Mean wait", "Fewest slots left"]
        screen.table("Ways", headers, _ways(result), "ways.csv")
    findings.close(screen, result, folder, ["extra paths"], f"Times: {folder / 'paths.csv'}")


def _ways(result: "Analysis") -> list[tuple[object, ...]]:
    waiting = result.tables["paths"].groupby("way")["waiting_min"].mean()
    return [
        (
            row["through"] or "direct",
            f"{row['length_km']:,.0f}",
            f"{row['running_min']:.0f}",
            row["trains"],
            figure(waiting.get(row["way"], float("nan")), ".1f"),
            row["tightest"],
        )
        for row in result.tables["ways"].to_dict("records")
    ]
