"""A line keeps its tracks from one segment to the next, unless there is good evidence of a change."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from netcap.arrays import Floats, Ints
from netcap.importers.inference.passages import Survey
from netcap.network.directions import segment_of

# Log odds beyond these are certainty.
CERTAIN = 100.0
_MOST_ROUNDS, _SETTLED = 200, 1e-3


@dataclass(frozen=True, eq=False)
class Onward:
    """Pairs of segments that follow one another. Row `back` has the same pair the other way round."""

    first: Ints
    second: Ints
    share: Floats
    back: Ints


def onward_shares(survey: Survey) -> Onward:
    """Find the segments that follow one another, and how far the second carries the first on.

    Where lines branch, that is the share of the first's trains which go there: a trunk goes on from each of
    its branches, but a small branch hardly from the trunk. Plain line goes on, unless most trains end there.
    """
    track, size = survey.track, len(survey.track.segments)
    came, goes = segment_of(survey.came), segment_of(survey.passages.arc)
    through = (came >= 0) & (came != goes)
    trains = csr_array((np.ones(through.sum()), (came[through], goes[through])), shape=(size, size))
    trains = (trains + trains.T).tocoo()
    first, second = trains.row.astype(np.int64), trains.col.astype(np.int64)
    share = np.minimum(trains.data / np.maximum(survey.trains_day[first], 1), 1)
    onward = pd.Series(share, first * size + second)

    arcs = np.flatnonzero(track.legs[track.tail] == 2)
    ends: Ints = segment_of(arcs[np.argsort(track.tail[arcs], kind="stable")]).reshape(-1, 2)
    plain: Ints = np.unique([ends @ [size, 1], ends @ [1, size]])
    unused = survey.trains_day[plain // size] == 0
    along = np.minimum(2 * onward.reindex(plain, fill_value=0) + unused, 1)
    shares = pd.concat([onward, pd.Series(along, plain)]).groupby(level=0).max()
    first, second = np.divmod(shares.index.to_numpy(np.int64), size)
    back = np.searchsorted(first * size + second, second * size + first)
    return Onward(first, second, np.asarray(shares, np.float64), back)


def with_neighbours(odds: Floats, onward: Onward, cost: Floats) -> Floats:
    """The log odds that each segment has a further track, given every segment's own `odds`.

    A layout in which only the first of a pair has that track is less likely by the pair's `cost`, a log too.
    This is belief propagation, which is exact where the pairs form no ring.
    """
    drop, rise = np.exp(-cost), np.exp(-cost[onward.back])
    told = np.zeros(len(cost))
    belief = odds
    for _ in range(_MOST_ROUNDS):
        # A segment tells its neighbour all that it knows, except what it has from that neighbour.
        known = np.exp(np.clip(belief[onward.first] - told[onward.back], -CERTAIN, CERTAIN))
        before, told = told, np.log((known + rise) / (known * drop + 1))
        belief = odds + np.bincount(onward.second, told, len(odds))
        if np.abs(told - before).max(initial=0) < _SETTLED:
            break
    return belief
