"""The command `simulate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from netcap.cli import findings, options
from netcap.cli.screen import Need, Screen
from netcap.cli.terminal import figure

if TYPE_CHECKING:
    from netcap.planning.results import Analysis

Runs = Annotated[
    int | None,
    typer.Option(min=2, help="Days to run with delays. Default: 100, fewer on a large network; 5 in SUMO."),
]
Engine = Annotated[
    str,
    typer.Option(metavar="NAME", help='What runs the day: "netcap", or "sumo" with the extra of that name.'),
]
Sections = Annotated[
    list[str] | None,
    typer.Option(
        metavar='"A > B"', help="A section for a waiting-time curve. Repeatable. Default: the worst."
    ),
]
Alternatives = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME", help="Run this alternative on the same delays. Repeatable."),
]
Programme = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Run the programme in these results of invest too.")
]
Records = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Planned and actual times to draw entry delays from.")
]
Disruptions = Annotated[
    list[str] | None,
    typer.Option(
        metavar="TEXT",
        help='Time the recovery from "TRAIN +20", "TRAIN at POINT +20" or "A > B 8:00-8:30". Repeatable.',
    ),
]
_PLACES_SHOWN = 5
_TOPICS = (
    *("services do not fit", "entry delays", "recorded delays", "settings in SUMO", "delay by conflicts"),
    *("planned conflicts", "other timetables", "stations without a limit", "services without minutes"),
)
_CAUSES = {
    "section": "{}",
    "route_node": "Junction {}",
    "track_group": "Tracks at {}",
    "turning": "Late sets at {}",
}
_TIMES = {"given": "as given", "found": "found", "kept": "as in base", "conflicts": "do not fit"}


def register(app: typer.Typer) -> None:
    app.command()(simulate)


def simulate(
    sources: options.Sources,
    out: options.Out = None,
    date: options.Date = None,
    scenario: options.Scenario = None,
    section: Sections = None,
    seed: options.Seed = 0,
    runs: Runs = None,
    alternative: Alternatives = None,
    programme: Programme = None,
    delays: Records = None,
    disruption: Disruptions = None,
    engine: Engine = "netcap",
    column: options.ColumnNames = None,
    mode: options.Modes = None,
    words: options.Words = None,
    verbose: options.Verbose = False,
) -> None:
    """Simulate waiting times on the worst sections, and the day's delays with and without investments."""
    from netcap.jobs.simulate import Request, simulate

    given = options.choices(date, column, mode, words)
    request = Request(
        scenario, section or (), seed, runs, alternative or (), programme, delays, disruption or (), engine
    )
    result, folder = options.run_job(
        sources, given, out, "-simulation", lambda study, doing: simulate(study, request, doing)
    )
    show_simulation(result, folder, verbose)


def show_simulation(result: "Analysis", folder: Path, verbose: bool = False) -> None:
    screen = findings.opened(result, verbose)
    if "timetable" in result.summary["simulation"]:
        _add_comparison(screen, result)
        _add_causes(screen, result)
        _add_timetable(screen, result)
    if "flows" in result.tables:
        _add_flows(screen, result)
    files = [f"To watch the trains: sumo-gui -c {folder / name}" for name in list(result.files)[:1]]
    findings.close(screen, result, folder, _TOPICS, *files)


def _where(row: dict[Any, Any]) -> str:
    return f"{row['from_name']} > {row['to_name']}" + (f" via {row['via']}" if row["via"] else "")


def _add_flows(screen: Screen, result: "Analysis") -> None:
    rows = [
        (
            _where(row),
            figure(row["trains_per_hour"], ".1f"),
            f"{figure(row['recommended_from_tph'], '.1f')} to {figure(row['recommended_to_tph'], '.1f')}",
            figure(row["greatest_flow_tph"], ".1f"),
            figure(row["mean_wait_min"], ".1f") or "saturated",
            figure(row["queueing_wait_min"], ".1f") or "saturated",
        )
        for row in result.tables["flows"].to_dict("records")
    ]
    headers = ["Section", ">Trains", ">Recommended", ">Greatest", ">Wait", ">By queueing"]
    screen.table("Trains an hour, and minutes of waiting if they came at random", headers, rows, "flows.csv")


def _add_comparison(screen: Screen, result: "Analysis") -> None:
    rows = [
        (
            row["alternative"],
            _TIMES[row["times"]],
            figure(row["knock_on_min"], ",.1f"),
            figure(row["planned_knock_on_min"], ",.1f"),
            figure(row["punctuality"], ".1%"),
        )
        for row in result.tables["delay_comparison"].to_dict("records")
    ]
    if len(rows) > 1:
        headers = ["Alternative", "Times", ">Knock-on", ">If all start on time", ">Punctual"]
        screen.table("On the same delays, in minutes a day", headers, rows, "delay_comparison.csv")


def _add_causes(screen: Screen, result: "Analysis") -> None:
    causes = result.tables["delay_causes"].head(_PLACES_SHOWN).to_dict("records")
    rows = [(_CAUSES[row["kind"]].format(row["name"]), figure(row["knock_on_min"], ",.1f")) for row in causes]
    title = "What trains wait for with nothing built, in minutes a day"
    count = len(result.tables["delay_causes"])
    screen.table(title, ["Cause", ">Knock-on"], rows, "delay_causes.csv", count=count)


def _add_timetable(screen: Screen, result: "Analysis") -> None:
    day = result.summary["simulation"]["timetable"]
    worse = " The timetable does not recover." if day["exit_delay_min"] > day["entry_delay_min"] else ""
    screen.text(
        f"Over {day['runs']} runs a train starts {day['entry_delay_min']:.2f} min late, loses "
        f"{day['knock_on_min']:.2f} min to others and ends {day['exit_delay_min']:.2f} min late.{worse}",
        Need.MAIN,
    )
    screen.text(
        f"{day['trains']:,} trains have {day['conflicts']:,} planned conflicts on lines, and "
        f"{day['short_buffers']:,} of {day['buffers']:,} buffer times are too short. The travel time "
        f"quotient is {day['travel_time_quotient']:.3f}, and {day['planned_quotient']:.3f} as planned, with "
        f"{day['trains_over_limit']:,} trains over their limit.",
        Need.FURTHER,
    )
    if sections := result.tables["recoverability"].to_dict("records"):
        slow = sum(row["within_limit"] == "no" for row in sections)
        quotient = figure(sections[0]["recoverability_quotient"]) or "no buffer or reserve"
        screen.text(
            f"Recoverability quotient: over the limit on {slow:,} of {len(sections):,} sections of single "
            f"track, and worst on {_where(sections[0])} ({quotient}).",
            Need.FURTHER,
        )
