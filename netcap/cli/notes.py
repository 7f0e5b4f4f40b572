"""Which of a result's notes the terminal shows: those that can change the answer."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from netcap.cli.screen import Need, Screen

if TYPE_CHECKING:
    import pandas as pd

_FEW = 4
_LINES_A_NOTE = 4
_LESSER = ("placeholder values", "placeholder settings", "added track", "speeds not tried", "no base year")
ON_MONEY = ("benefits from delay", "forecast replaced", "forecast", "doubtful measures", *_LESSER)
# After a command's own topics come these, and then any that is not known to be routine.
_WEIGHTY = (
    *("doubtful values", "missing traffic", "unused table", "unused column", "unused option"),
    *("unused corrections", "inferred lines"),
)
_ROUTINE = (
    *("trips", "trains", "detail", "scenario", "usual train types", "other modes", "coupled trains"),
    *("through trains", "inferred lengths", "inferred nodes", "assumed nodes", "assumed loops", "termini"),
    *("inferred tracks", "uncertain tracks", "single-line working", "assumed blocks", "padded runs"),
    *("stations out of order", "stops joined", "placed by platforms", "past midnight", "time zone"),
    *("frequencies", "matched stops", "corrections", "straight lengths", "shared lines", "separate lines"),
    *("fitted nodes", "fitted blocks", "fitted tracks", "fitted flyovers", "overturned tracks"),
)


def add_warnings(screen: Screen, notes: "pd.DataFrame") -> None:
    warnings = notes["text"][notes["topic"] == "warning"]
    for text in warnings if screen.verbose else warnings.head(_FEW):
        screen.text(f"Warning: {text}", Need.ANSWER, "bold", _LINES_A_NOTE)


def add_notes(screen: Screen, notes: "pd.DataFrame", own: Sequence[str] = (), few: bool = True) -> None:
    """Count the notes, and show a `few`, or else as many as fit. Those of the `own` topics come first.

    Notes on money say nothing of an answer that is not about money, unless they are among its own.
    """
    order = sorted([*own, *_WEIGHTY], key=lambda topic: topic in _LESSER)

    def weight(note: dict[Any, Any]) -> int:
        topic = note["topic"]
        return order.index(topic) if topic in order else len(order) + (topic in (*_ROUTINE, *ON_MONEY))

    warnings = notes["topic"] == "warning"
    listed = sorted(notes[~warnings].to_dict("records"), key=weight)
    count = len(listed)
    if few and not screen.verbose:
        listed = [note for note in listed if weight(note) <= len(order)][:_FEW]
    entries = [screen.wrapped(_worded(note), _LINES_A_NOTE, "  ") for note in listed]

    def heading(shown: int) -> str:
        counted = f"{count:,} note{'s' * (count != 1)}"
        if warned := int(warnings.sum()):
            counted += f" and {warned:,} warning{'s' * (warned > 1)}"
        if shown == count:
            return f"{counted}:" if shown else f"{counted}."
        lead_in = " These can change the answer:" if few and shown else ""
        return f"{counted}; --verbose shows all.{lead_in}"

    if len(notes):
        screen.listing(heading, entries, Need.ALWAYS, least=2)


def _worded(note: dict[Any, Any]) -> str:
    count = "" if math.isnan(note["count"]) else f" ({note['count']:,.0f})"
    return f"- {note['topic']}{count}: {note['text']}"
