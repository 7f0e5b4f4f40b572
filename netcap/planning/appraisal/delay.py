"""The estimate of knock-on delay, and what a planner should know of it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from netcap.arrays import Floats
from netcap.planning.effects.conditions import Today
from netcap.study.model import Note
from netcap.study.settings.appraisal import Appraisal

# A limit may be set to 1, at which a queue has no end.
_FULLEST = 0.95
_LEADING = 10
MAY_BE_TOO_HIGH = "which may be far too high"
ONLY_BY_DELAY = f"pays only through the estimated delay, {MAY_BE_TOO_HIGH}"


def knock_on_min(occupancy: Floats, limit: Floats, headway_min: Floats, irregularity: float) -> Floats:
    """A train's mean wait in a queue with constant service (Pollaczek and Khinchine), times `irregularity`.

    Trains beyond the limit are held back, so the occupancy is taken as no more than that.
    """
    occupancy = np.minimum(occupancy, np.minimum(limit, _FULLEST))
    return np.asarray(irregularity * occupancy * headway_min / (2 * (1 - occupancy)))


def pays_only_by_delay(npv: float, benefit_delay: float) -> bool:
    """Whether a measure pays, but would not without the delay that it is estimated to save."""
    return 0 < npv <= benefit_delay


def delay_notes(investments: pd.DataFrame, appraisal: Appraisal) -> Iterator[Note]:
    """Warn where leading measures pay only by the delay that they save, and nobody has set its scale."""
    leading = investments.head(_LEADING)
    only_so = sum(map(pays_only_by_delay, leading["npv"], leading["benefit_delay"]))
    if only_so and "irregularity" not in appraisal.model_fields_set:
        text = (
            f"Of the first {len(leading)} investments, {only_so} would not pay without the delay that they "
            "save. That is a queueing estimate, several times too high for a punctual timetable and most of "
            'all on single track. Set "irregularity" under [appraisal]; for timed trains, "simulate" '
            "suggests a value."
        )
        yield Note("benefits from delay", text, only_so)


def check_against(today: Today, simulated_min: float) -> Iterator[Note]:
    """Set the estimate of a timed train's knock-on delay today beside the simulated one."""
    journeys = today.covering(np.flatnonzero(today.scores.loads())).journeys
    batches = today.demand.batches
    count = batches.count * (np.isnan(batches.start_min) & (batches.km > 0))
    each_min = knock_on_min(journeys.occupancy, journeys.limit, journeys.headway_min, 1.0)
    if total_min := float(each_min @ count[journeys.batch]):
        random_min = total_min / count.sum()
        given = today.scores.railway.study.settings.appraisal.irregularity
        text = (
            f"The appraisal estimates {given * random_min:.2f} min of knock-on delay a train today, and the "
            f"simulation finds {simulated_min:.2f}. They agree with irregularity = "
            f"{simulated_min / random_min:.2g} under [appraisal], in place of {given:g}."
        )
        yield Note("estimate of delay", text)
