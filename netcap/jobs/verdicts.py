"""Which alternative gives a stretch most capacity, if the models show that."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from netcap.arrays import Flags
from netcap.planning.measures.alternatives import BASE
from netcap.simulation.waiting.merit import CLEAR_GAIN, WIDE_LEAD, leads
from netcap.study.model import examples

# The finer models: their columns of what surely fits and of what may fit, and how a sentence names them.
_CHECKS = {
    ("simulated_through_low_tph", "simulated_through_high_tph"): "the simulation",
    ("timetable_capacity_tph", "timetable_capacity_high_tph"): "the search for timetables",
}


class Verdict(NamedTuple):
    """The `winner` or "", a `sentence` that says why, and the alternatives that the sentence is `about`."""

    winner: str
    sentence: str
    about: tuple[str, ...]


def verdict(rows: pd.DataFrame) -> Verdict:
    """Name the winner among one stretch's rows, if there is one.

    A winner beats each rival in some scenario, and is behind it in none. By itself the aggregate model needs
    a wide lead. Where finer models were run, each must see a clear one, and the aggregate model no loss.
    """
    names = np.array(rows["alternative"].unique())

    def ahead(low: str, high: str, share: float) -> Flags:
        """Whether each alternative (row) leads each other (column) by this share in some scenario."""
        least, most = (
            rows.pivot(index="scenario", columns="alternative", values=name)[names].to_numpy(float)
            for name in (low, high)
        )
        return np.asarray(np.any([leads(a, b, share) for a, b in zip(least, most, strict=True)], axis=0))

    clear, wide = (ahead("capacity_tph", "capacity_tph", share) for share in (CLEAR_GAIN, WIDE_LEAD))
    checks = {
        model: ahead(*columns, CLEAR_GAIN)
        for columns, model in _CHECKS.items()
        if columns[0] in rows and rows[columns[0]].notna().any()
    }
    seen = np.any([clear, *checks.values()], axis=0)
    beats = (np.all(list(checks.values()), axis=0) if checks else wide) & ~seen.T
    if (winner := _beating_all(beats)) is not None:
        by = " and ".join(checks) or "the aggregate model"
        name = str(names[winner])
        return Verdict(name, f"Winner: {_in_words(name)} gives most capacity, by {by}.", (name,))
    favourite = _beating_all(clear & ~clear.T)
    if favourite is not None and checks:
        doubters = [model for model, sees in checks.items() if _beating_all(sees & ~sees.T) != favourite]
        rivals = names[~beats[favourite] & (names != names[favourite])]
        who = f"{' and '.join(doubters)} {'do' if len(doubters) > 1 else 'does'}"
        lead = f"lead of {_in_words(names[favourite])} over {examples(map(_in_words, rivals))}"
        sentence = f"Too close to call: {who} not confirm the aggregate model's {lead}."
        return Verdict("", sentence, (names[favourite], *rivals))
    unbeaten = ~beats.any(axis=0)
    each_leads = (seen & seen.T)[unbeaten][:, unbeaten].any()
    order = " Which is ahead depends on the scenario or the model." if each_leads else ""
    sentence = f"Too close to call between {examples(map(_in_words, names[unbeaten]), 6)}.{order}"
    return Verdict("", sentence, tuple(names[unbeaten]))


def _beating_all(beats: Flags) -> int | None:
    """The number of the alternative that beats all others, or None."""
    best = np.flatnonzero(beats.sum(axis=1) == len(beats) - 1)
    return int(best[0]) if len(best) else None


def _in_words(name: str) -> str:
    return "today's network" if name == BASE else name
