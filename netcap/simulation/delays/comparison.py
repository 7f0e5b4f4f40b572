"""The delays of alternatives beside today's."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from netcap.simulation.delays.cases import Case
from netcap.simulation.delays.quality import Quality
from netcap.simulation.estimates import estimate


def comparison_table(cases: Sequence[Case], qualities: Sequence[Quality]) -> pd.DataFrame:
    """A row for each case, with its change against the first, which is today's.

    All have the same entry delays, so differences are taken run by run.
    """
    today = qualities[0]
    rows = []
    for case, own in zip(cases, qualities, strict=True):
        row: dict[str, Any] = {"alternative": case.name}
        row |= estimate(own.knock_on_min).columns("knock_on", "_min")
        row |= estimate(own.punctuality, most=1).columns("punctuality")
        change_min = own.knock_on_min - today.knock_on_min
        row |= estimate(change_min, least=-np.inf).columns("knock_on_change", "_min")
        row |= estimate(own.punctuality - today.punctuality, most=1, least=-1).columns("punctuality_change")
        row |= {
            "planned_knock_on_min": own.planned_min,
            "trains": own.totals["trains"],
            "times": case.timing.how,
        }
        rows.append(row)
    return pd.DataFrame(rows)
