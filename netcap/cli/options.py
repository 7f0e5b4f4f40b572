"""Arguments that several commands share."""

import re
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from netcap.cli.terminal import progress
from netcap.errors import InputError

if TYPE_CHECKING:
    from netcap.importers.sources import Choices
    from netcap.planning.results import Analysis
    from netcap.study.model import Study

_Job = Callable[["Study", Callable[[str], None]], "Analysis"]
Sources = Annotated[
    list[Path],
    typer.Argument(
        metavar="SOURCE...", help="A study, a GTFS feed, infrastructure, or infrastructure and a feed."
    ),
]
Out = Annotated[Path | None, typer.Option(help="Folder for the results. Default: reports/<study name>.")]
Date = Annotated[
    str | None, typer.Option(metavar="YYYY-MM-DD", help="Day of a feed. Default: a typical weekday.")
]
ColumnNames = Annotated[
    list[str] | None, typer.Option("--column", metavar="OURS=THEIRS", help="Which column holds a value.")
]
Words = Annotated[
    list[str] | None,
    typer.Option("--map", metavar='"COLUMN:WORD=VALUE"', help="What a word in a column means. Repeatable."),
]
Modes = Annotated[
    list[str] | None,
    typer.Option(
        "--mode",
        help="rail (default), metro, tram, a GTFS route type, listed (no guess at coaches), "
        "with:NAME or without:NAME of a route or trip. Repeatable.",
    ),
]
Scenario = Annotated[str | None, typer.Option(help="Scenario of the services. Default: the first by name.")]
Growth = Annotated[
    float | None,
    typer.Option(help="Demand as a multiple of today's. Default: the study's forecast or growth, or 1.3."),
]
Year = Annotated[int | None, typer.Option(help="Year of the demand. Default: the forecast's last.")]
Seed = Annotated[int, typer.Option(min=0, help="Start of the random numbers. One seed gives one result.")]
Verbose = Annotated[bool, typer.Option("--verbose", help="Show every note, and more than one screen.")]
Json = Annotated[bool, typer.Option("--json", help="Answer as JSON.")]


def choices(
    date: str | None = None,
    columns: list[str] | None = None,
    modes: list[str] | None = None,
    words: list[str] | None = None,
) -> "Choices":
    from netcap.importers.sources import Choices, parse_date

    day = parse_date(date) if date else None
    pairs = [text.partition("=") for text in columns or ()]
    for ours, sign, theirs in pairs:
        if not (ours and theirs):
            raise InputError(f'--column "{ours}{sign}{theirs}" needs both names, as in tracks=KOLEJNOST.')
    names = {ours.strip(): theirs.strip() for ours, _, theirs in pairs}
    return Choices(day, names, tuple(modes or ("rail",)), _meanings(words or []))


def _meanings(texts: list[str]) -> dict[str, dict[str, str]]:
    meanings: dict[str, dict[str, str]] = {}
    for text in texts:
        found = re.fullmatch(r"([^:=]+):(.*)=([^=]*)", text)
        if not found:
            raise InputError(f'--map "{text}" needs a column, a word and a value, as "tracks:Double voie=2".')
        column, word, value = (part.strip() for part in found.groups())
        if meanings.setdefault(column, {}).setdefault(word, value) != value:
            raise InputError(f'--map gives "{word}" two values for {column}. Remove one.')
    return meanings


def run_job(
    sources: list[Path], given: "Choices", out: Path | None, suffix: str, job: _Job
) -> tuple["Analysis", Path]:
    """Read the sources, do the job and write its results. An unfit folder is refused before the work."""
    with progress() as doing:
        doing("Reading")
        from netcap.importers.sources import read_sources
        from netcap.study.files.folders import check_writable

        study = read_sources(sources, given, waiting=_prepare_report)
        name = re.sub(r"\W+", "-", study.settings.name.lower())[:60].strip("-") or "study"
        folder = out or Path("reports", name + suffix)
        check_writable(folder, "results")
        result = job(study, doing)
        doing("Writing the report")
        from netcap.report.results import write_results

        write_results(result, folder)
    return result, folder


def _prepare_report() -> None:
    """Import the modules and prepare the page that every job and its report need."""
    for module in ("netcap.report.results", "networkx"):
        import_module(module)
    from netcap.report.page import prepare_page

    prepare_page()
