"""The terms on which a listed alternative is built, gathered from its rows."""

import math
from dataclasses import dataclass

from netcap.study.model import Study, split_list


@dataclass(frozen=True)
class Terms:
    """What an alternative requires, the groups that it is in, whether it is committed, and its costs.

    Costs are sums over its rows. A row with no `cost_low` or `cost_high` counts with its `cost`.
    """

    requires: tuple[str, ...]
    groups: tuple[str, ...]
    committed: bool
    cost: float
    cost_low: float
    cost_high: float


def alternative_terms(study: Study) -> dict[str, Terms]:
    """The terms of each alternative, by its name."""
    terms = {}
    for name, rows in study.alternatives.groupby("alternative"):
        terms[str(name)] = Terms(
            requires=tuple(sorted(set(split_list(";".join(rows["requires"]))))),
            groups=tuple(sorted(set(split_list(";".join(rows["group"]))))),
            committed=bool((rows["committed"] == 1).any()),
            cost=math.fsum(rows["cost"].dropna()),
            cost_low=math.fsum(rows["cost_low"].fillna(rows["cost"]).dropna()),
            cost_high=math.fsum(rows["cost_high"].fillna(rows["cost"]).dropna()),
        )
    return terms
