"""Results as a person at the terminal wants them: the answer, and the few rows behind it."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from netcap.cli.notes import ON_MONEY, add_notes, add_warnings
from netcap.cli.screen import Need, Screen
from netcap.cli.terminal import figure, plain

if TYPE_CHECKING:
    from netcap.planning.results import Analysis

_ROWS = 25
_SENTENCES = 4
_VALUES_TO_CHECK = 3


def opened(analysis: "Analysis", verbose: bool) -> Screen:
    """Begin a screen with the answer and any warning, and say what was analysed."""
    from netcap.report import answers

    screen = Screen(verbose)
    first, *rest = answers.answer(analysis)
    screen.text(first, Need.ALWAYS, "bold")
    add_warnings(screen, analysis.tables["notes"])
    for number, sentence in enumerate(rest, 1):
        screen.text(sentence, Need.ANSWER if number < _SENTENCES else Need.FURTHER)
    screen.text(answers.subject(analysis.summary), Need.ANSWER, "dim")
    return screen


def close(screen: Screen, analysis: "Analysis", folder: Path, topics: Sequence[str], *files: str) -> None:
    """End a screen with the notes, those of these `topics` first, and where the results are; show it."""
    add_notes(screen, analysis.tables["notes"], topics)
    for line in (*files, f"Report: {folder / 'report.html'}"):
        screen.text(line, Need.ALWAYS, "bold", most=4)
    screen.show()


def show_analysis(analysis: "Analysis", folder: Path, verbose: bool = False) -> None:
    screen = opened(analysis, verbose)
    _add_bottlenecks(screen, analysis, Need.MAIN)
    _add_investments(screen, analysis)
    _add_values_to_check(screen, analysis)
    by_value = analysis.summary["ranked_by"] == "value"
    close(screen, analysis, folder, [t for t in ON_MONEY if by_value or t.startswith(("forecast", "doubt"))])


def show_programme(analysis: "Analysis", folder: Path, verbose: bool = False) -> None:
    screen = opened(analysis, verbose)
    _add_schemes(screen, analysis)
    _add_values_to_check(screen, analysis)
    _add_bottlenecks(screen, analysis, Need.FURTHER)
    close(screen, analysis, folder, ON_MONEY)


def doubt(row: dict[Any, Any]) -> str:
    """The cell that says how sure a row's tracks are, as "65% sure". It is empty if they are sure enough."""
    from netcap.planning.confidence import SURE, sure_words

    return sure_words(row["confidence"]) if row["confidence"] < SURE else ""


def _add_bottlenecks(screen: Screen, analysis: "Analysis", need: Need) -> None:
    from netcap.report import answers
    from netcap.report.findings import train_km

    summary = analysis.summary
    table = answers.by_impact(analysis)
    rows = [
        (
            answers.place(row),
            doubt(row),
            figure(row["load"]),
            figure(row["load_forecast"]),
            figure(row["held_back_train_km"], ",.0f") if row["held_back_train_km"] else "",
            row["reason"] if max(row["load"], row["load_forecast"]) > 1 else "",
        )
        for row in table.head(_ROWS).to_dict("records")
    ]
    later = summary["year"] if summary["has_forecast"] else f"×{summary['growth']:g}"
    title = f"Loads (above 1 is over the limit), and {train_km(summary)} held back"
    headers = ["Where", "!Tracks", ">Load", f">{later}", ">Held back", "Cause"]
    screen.table(title, headers, rows, "bottlenecks.csv", need, count=len(table))


def _add_values_to_check(screen: Screen, analysis: "Analysis") -> None:
    """List the first values to check, each with its row of corrections if that fits on a line."""
    from netcap.network.naming import CORRECTIONS_HEADER
    from netcap.report.answers import short

    table = analysis.tables["values_to_check"]
    entries = []
    for row in table.head(_ROWS if screen.verbose else _VALUES_TO_CHECK).to_dict("records"):
        entry = screen.wrapped(
            f"- {short(row['place'], 48)}: {row['column']} = {short(row['value'].rpartition(': ')[2], 24)} "
            f"is {row['confidence']:.0%} sure. With {short(row['one_step_better'], 24)}, the load "
            f"{row['load']:.2f} would be {row['load_if_better']:.2f}.",
            indent="  ",
        )
        pasted = [plain(line).plain for line in row["correction"].split("\n")]
        whole = all(len(screen.wrapped(line)) == 1 for line in pasted)
        entries.append(entry + pasted if whole or screen.verbose else entry)

    def heading(shown: int) -> str:
        return (
            f"Assumed values to check first ({shown} of {len(table):,} in values_to_check.csv). To take the "
            f"other value, put its row in a source corrections.csv, under {CORRECTIONS_HEADER}"
        )

    if entries:
        screen.listing(heading, entries, Need.FURTHER, least=1)


def _add_investments(screen: Screen, analysis: "Analysis") -> None:
    from netcap.report.findings import train_km

    summary, table = analysis.summary, analysis.tables["investments"]
    rows = []
    by_value = summary["ranked_by"] == "value"
    for row in table.head(_ROWS).to_dict("records"):
        remark = "in a package" if row["package"] else "held back" if row["held_back_by"] else ""
        rows.append(
            (
                row["rank"],
                row["alternative"],
                doubt(row),
                f"{row['cost']:,.1f}",
                f"{row['gain_train_km']:,.1f}",
                figure(row["bcr"], ".1f") if by_value else "",
                "; ".join(filter(None, (remark, "side effect" * bool(row["side_effect"])))),
            )
        )
    title = f"Investments, each alone; the gain is in {train_km(summary)}"
    headers = [">#", "Alternative", "!Tracks", ">Cost", ">Gain", ">BCR", ""]
    screen.table(
        title, headers, rows, "investments.csv", below=_placeholders(analysis, by_value), count=len(table)
    )


def _add_schemes(screen: Screen, analysis: "Analysis") -> None:
    from netcap.report.findings import train_km

    summary, table = analysis.summary, analysis.tables["schemes"]
    rows = [
        (
            row["order"],
            row["scheme"],
            doubt(row),
            f"{row['cost']:,.1f}",
            f"{row['npv']:,.1f}" + "*" * bool(row["caveat"]),
            figure(row["bcr"], ".1f"),
            f"{row['chance_pays']:.0%}",
            f"{row['gain_train_km']:,.0f}",
            figure(row["needed_from"], ".0f" if summary["base_year"] else "+.0f"),
            row["paid_by"] if summary["per_year"] else "",
        )
        for row in table.head(_ROWS).to_dict("records")
    ]
    title = f"What each scheme adds, in building order; gain in {train_km(summary)}"
    headers = [">#", "Scheme", "!Tracks", ">Cost", ">NPV", ">BCR", ">Pays", ">Gain", ">Needed", ">Paid by"]
    caveats = [f"A scheme with * {caveat}." for caveat in table["caveat"].head(_ROWS).unique() if caveat]
    below = " ".join([*caveats, _placeholders(analysis, True)]).strip()
    screen.table(title, headers, rows, "schemes.csv", below=below, count=len(table), least=6)
    if rows:
        screen.text(summary["programme_remark"], Need.MAIN, most=4)


def _placeholders(analysis: "Analysis", by_value: bool) -> str:
    """Say which costs and values behind the figures are placeholders, or give "" if none is."""
    summary = analysis.summary
    unset = ["values of benefits"] * bool(by_value and summary["placeholder_values"])
    if items := summary["placeholder_costs"]:
        unset.append(f"[costs] {', '.join(items)}")
    return f"These figures rest on placeholders: {'; '.join(unset)}." if unset else ""
