"""The risk of a scheme, from seeded draws of growth, cost and doubtful tracks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from netcap.arrays import Flags, Floats

GROWTH_SHARES = (0.0, 0.5, 1.0, 1.5, 2.0)
"""Growth is drawn from none to twice the forecast's. Benefits are found at these shares of it."""
PROPOSED_COST_SHARES = (0.8, 1.5)
"""The least and the most that a proposed measure costs, as shares of its price. Overruns are commoner."""

_DRAWS = 2000
_SEED = 0


@dataclass(frozen=True)
class Stake:
    """What is uncertain about one measure: its cost, and whether the tracks under it are as assumed."""

    cost_low: float
    cost: float
    cost_high: float
    confidence: float


@dataclass(frozen=True)
class Risk:
    """The 10th and 90th percentiles of the net present value, and the share of the draws above 0."""

    npv_low: float
    npv_high: float
    chance_pays: float


def draw_risk(
    benefits: Sequence[float],
    stakes: Sequence[Stake],
    cost_multiple: float,
    share_lost: Callable[[Flags], float],
) -> Risk:
    """Draw the net present value of a scheme whose `benefits` are present values at the `GROWTH_SHARES`.

    A scheme's costs err together, and so do its track counts. A measure on a wrong count is paid for and
    was not needed: `share_lost` gives the share of the benefits that the marked measures then lose.
    """
    growth, cost, tracks = _strata(np.random.default_rng(_SEED), 3)
    shares = _triangular(growth, GROWTH_SHARES[0], 1.0, GROWTH_SHARES[-1])
    costs = sum(_triangular(cost, each.cost_low, each.cost, each.cost_high) for each in stakes)
    wrong = tracks[:, None] > np.array([each.confidence for each in stakes])
    _, example, pattern = np.unique(wrong.sum(axis=1), return_index=True, return_inverse=True)
    kept = np.array([1 - share_lost(each) if each.any() else 1.0 for each in wrong[example]])[pattern]
    npv = np.interp(shares, GROWTH_SHARES, benefits) * kept - costs * cost_multiple
    low, high = np.percentile(npv, [10, 90])
    return Risk(float(low), float(high), float(np.mean(npv > 0)))


def _strata(random: np.random.Generator, count: int) -> list[Floats]:
    """Evenly spread chances in independent orders (a Latin hypercube), so that few draws are enough."""
    return [(random.permutation(_DRAWS) + 0.5) / _DRAWS for _ in range(count)]


def _triangular(chance: Floats, low: float, likeliest: float, high: float) -> Floats:
    """The quantiles of a triangular distribution."""
    below, above = chance * (high - low) * (likeliest - low), (1 - chance) * (high - low) * (high - likeliest)
    return np.where(chance * (high - low) < likeliest - low, low + np.sqrt(below), high - np.sqrt(above))
