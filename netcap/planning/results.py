"""What an analysis hands on."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import pandas as pd

from netcap.capacity.scores import Scores
from netcap.planning.appraisal.worth import Worth
from netcap.planning.effects.trials import Trials
from netcap.planning.measures.alternatives import Alternative
from netcap.study.model import Study


@dataclass(frozen=True, eq=False)
class Analysis:
    """`tables` and `summary` are what is handed on; the rest is what they were made from.

    The table `bottlenecks` is indexed by the elements' numbers, and row i of `investments` is `ranked[i]`.
    `scenarios` has the scores of each scenario, or of None. With a programme, `built` are its alternatives in
    the order of building, and `scenarios_after` the scores once they stand.
    """

    scores: Scores
    tables: Mapping[str, pd.DataFrame]
    summary: Mapping[str, Any]
    worth: Worth
    ranked: list[Alternative]
    scenarios: Mapping[str | None, Scores]
    built: list[Alternative] = field(default_factory=list)
    scenarios_after: Mapping[str | None, Scores] = field(default_factory=dict)
    scheme_sections: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    """Today's sections along the corridors of each scheme, by its name."""
    verdicts: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The alternatives that each verdict of a comparison is about, by its sentence."""
    files: Mapping[str, bytes] = field(default_factory=dict)
    """Further files that are kept with the results, by name."""

    @property
    def trials(self) -> Trials:
        return self.worth.trials

    @property
    def after(self) -> Scores | None:
        return self.scenarios_after.get(self.scores.railway.scenario)

    @property
    def study(self) -> Study:
        return self.scores.railway.study

    def adding(self, tables: Mapping[str, pd.DataFrame], summary: Mapping[str, Any]) -> Self:
        return replace(self, tables={**self.tables, **tables}, summary={**self.summary, **summary})
