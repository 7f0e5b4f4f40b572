"""An estimate of what trains lose in being passed and met, if each kind runs at even intervals.

Two trains keep clear of each other on a run if the time between their starts lies outside one interval. A
train that would fall into it waits for its end at the place before, unless the other can give way for less.
Kinds are placed from the fastest, each at the minute that costs least against those placed before.

Traffic that does not fit is thinned.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from netcap.arrays import Flags, Floats, Ints

_SAME_MIN = 1e-4
# So many placings of the faster kinds are kept, since the best for them may leave no room for the slower.
_PLACINGS = 6
# Traffic that does not fit is thinned by this factor until it does.
_THINNER = 1.15
# A period with more trains is cut to about so many, since the work grows with their fourth power.
_MOST_TRAINS = 16
# The cost of giving way where there is no place to wait.
_NEVER = 1e12


@dataclass(frozen=True, eq=False)
class Kinds:
    """Kinds of train on one track, from the fastest: their `trains` a period, and the `weight` of a minute.

    `runs` lists for each kind, in its order, the parts that it takes between two places to wait. On part p a
    train of kind j starts at least `behind_min[i, j, p]` after one of kind i that it follows.
    """

    trains: Ints
    weight: Floats
    runs: list[list[Ints]]
    behind_min: Floats


class _Placings(NamedTuple):
    """Some ways (rows) to place the same trains, from the cheapest.

    Each train has its kind, the start that its time on each part amounts to, and its loss.
    """

    kind: Ints
    start_min: Floats
    lost_min: Floats
    cost: Floats


def planned_waits_min(kinds: Kinds, period_min: float) -> Floats:
    """Estimate the mean minutes that a train of each kind loses in being passed and met."""
    trains = kinds.trains
    if trains.sum() > _MOST_TRAINS:
        trains = np.maximum(np.round(trains * _MOST_TRAINS / trains.sum()), 1).astype(np.int64)
    period_min *= float(trains.sum() / kinds.trains.sum())
    kinds = replace(kinds, trains=trains)
    own_min = np.einsum("iip->ip", kinds.behind_min)
    period_min = max(period_min, float((kinds.trains @ own_min).max()))
    can_wait = np.ones(own_min.shape, bool)
    for kind, runs in enumerate(kinds.runs):
        can_wait[kind, runs[0]] = False
    while True:
        placings = _fastest_alone(int(trains[0]), own_min.shape[1], kinds.runs[0], period_min)
        for kind in range(1, len(trains)):
            if len(placings.cost):
                placings = _place(kinds, can_wait, kind, placings, period_min)
        if len(placings.cost):
            return np.asarray(np.bincount(placings.kind, placings.lost_min[0]) / trains)
        period_min *= _THINNER


def _fastest_alone(count: int, parts: int, runs: list[Ints], period_min: float) -> _Placings:
    start_min = np.zeros((1, count, parts))
    start_min[:, :, np.concatenate(runs)] = (np.arange(count) * period_min / count)[:, None]
    return _Placings(np.zeros(count, np.int64), start_min, np.zeros((1, count)), np.zeros(1))


def _place(kinds: Kinds, can_wait: Flags, kind: int, before: _Placings, period_min: float) -> _Placings:
    """Add one more kind of train to the placings, at its best minutes.

    At each minute that is tried, one of its trains is just clear of another train.
    """
    count, parts = int(kinds.trains[kind]), before.start_min.shape[2]
    opens = before.start_min - kinds.behind_min[kind, before.kind]
    closes = before.start_min + kinds.behind_min[before.kind, kind]
    edges = np.concatenate([opens, closes], axis=1).reshape(len(opens), -1)
    edges = np.sort(np.round(edges % (period_min / count), 6))
    placing, edge = np.nonzero(np.diff(edges, prepend=-1.0))
    leaves = edges[placing, edge][:, None] + np.arange(count) * period_min / count
    now = leaves
    start_min = np.zeros((*leaves.shape, parts))
    cost, given_min = np.zeros(len(leaves)), np.zeros((len(leaves), len(before.kind)))
    option, train = np.arange(len(leaves))[:, None], np.arange(count)
    for number, run in enumerate(kinds.runs[kind]):
        opening, closing = opens[:, :, run].min(axis=2)[placing], closes[:, :, run].max(axis=2)[placing]
        weight = np.where(can_wait[:, run].all(axis=1), kinds.weight, _NEVER)[before.kind]
        # The train goes on at once or, but at its origin, when one of the others is clear.
        waits = np.zeros((*now.shape, 1))
        if number:
            until_clear = (closing[:, None] - now[:, :, None] + _SAME_MIN) % period_min - _SAME_MIN
            waits = np.concatenate([waits, np.maximum(until_clear, 0)], axis=2)
        inside = ((now[:, :, None] + waits)[..., None] - opening[:, None, None]) % period_min
        barred_min = np.minimum(closing - opening, period_min)[:, None, None]
        inside *= (inside > _SAME_MIN) & (inside < barred_min - _SAME_MIN)
        costs = kinds.weight[kind] * waits + inside @ weight
        chosen = option, train, costs.argmin(axis=2)
        now = now + waits[chosen]
        start_min[:, :, run] = now[:, :, None]
        cost += costs[chosen].sum(axis=1)
        given_min += inside[chosen].sum(axis=1)
    total = before.cost[placing] + cost
    best = np.lexsort((cost.round(4), placing, total.round(4)))
    best = best[cost[best] < _NEVER * _SAME_MIN][:_PLACINGS]
    return _Placings(
        np.append(before.kind, np.full(count, kind)),
        np.concatenate([before.start_min[placing[best]], start_min[best]], axis=1),
        np.concatenate([before.lost_min[placing[best]] + given_min[best], (now - leaves)[best]], axis=1),
        total[best],
    )
