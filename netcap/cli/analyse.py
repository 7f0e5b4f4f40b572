"""The commands that analyse a study and plan for it: `analyse`, `compare`, `invest` and `demo`."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from netcap.cli import findings, options
from netcap.cli.comparison import show_comparison

if TYPE_CHECKING:
    from netcap.planning.results import Analysis
    from netcap.study.model import Study

_DEMO_BUDGET = 150.0
AllowOperation = Annotated[
    bool, typer.Option("--allow-operation", help="Let bundling and rerouting be chosen.")
]


def register(app: typer.Typer) -> None:
    for command in (demo, analyse, compare, invest):
        app.command()(command)


def demo(out: options.Out = None, verbose: options.Verbose = False) -> None:
    """Do the whole job on an example: a regional network in northern Germany."""
    from netcap.importers.examples import example_folder
    from netcap.jobs.demo import whole_job

    result, folder = options.run_job(
        [example_folder("demo")],
        options.choices(),
        out or Path("reports", "demo"),
        "",
        lambda study, doing: whole_job(study, _DEMO_BUDGET, doing),
    )
    findings.show_programme(result, folder, verbose)


def analyse(
    sources: options.Sources,
    out: options.Out = None,
    date: options.Date = None,
    scenario: options.Scenario = None,
    growth: options.Growth = None,
    year: options.Year = None,
    column: options.ColumnNames = None,
    mode: options.Modes = None,
    words: options.Words = None,
    verbose: options.Verbose = False,
) -> None:
    """Score every element, rank bottlenecks and investments, and write the report."""

    def job(study: "Study", doing: Callable[[str], None]) -> "Analysis":
        from netcap.jobs.analyse import analyse

        return analyse(study, scenario, growth, doing, year=year)

    result, folder = options.run_job(sources, options.choices(date, column, mode, words), out, "", job)
    findings.show_analysis(result, folder, verbose)


def compare(
    study: Annotated[Path, typer.Argument(help="A study with a table of alternatives.")],
    out: options.Out = None,
    growth: options.Growth = None,
    year: options.Year = None,
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Check the order of merit by simulation.")
    ] = False,
    timetable: Annotated[
        bool, typer.Option("--timetable", help="Find a timetable for each alternative and scenario.")
    ] = False,
    seed: options.Seed = 0,
    verbose: options.Verbose = False,
) -> None:
    """Set the listed alternatives side by side, in every scenario."""
    from netcap.jobs.compare import compare

    given, chance = options.choices(), seed if simulate else None
    result, folder = options.run_job(
        [study],
        given,
        out,
        "-compare",
        lambda read, doing: compare(read, growth, chance, doing, year, timetable),
    )
    show_comparison(result, folder, verbose)


def invest(
    sources: options.Sources,
    budget: Annotated[float, typer.Option(help="What may be spent, in the unit of the costs.")],
    out: options.Out = None,
    date: options.Date = None,
    scenario: options.Scenario = None,
    growth: options.Growth = None,
    year: options.Year = None,
    listed_only: Annotated[
        bool, typer.Option("--listed-only", help="Propose no measures of netcap's own.")
    ] = False,
    allow_operation: AllowOperation = False,
    objective: Annotated[
        str | None,
        typer.Option(
            metavar="capacity|value",
            help="Most train-km, or most net present value. Default: value once the appraisal is set.",
        ),
    ] = None,
    per_year: Annotated[float | None, typer.Option(help="What may be spent in one year.")] = None,
    column: options.ColumnNames = None,
    mode: options.Modes = None,
    words: options.Words = None,
    verbose: options.Verbose = False,
) -> None:
    """Choose the schemes that carry most, or are worth most, for a budget."""
    from netcap.jobs.invest import invest

    plan = budget, scenario, growth, listed_only, allow_operation
    given = options.choices(date, column, mode, words)
    result, folder = options.run_job(
        sources,
        given,
        out,
        "-invest",
        lambda study, doing: invest(study, *plan, doing, year, objective, per_year),
    )
    findings.show_programme(result, folder, verbose)
