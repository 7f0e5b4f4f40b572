"""Share a direction's trains among its tracks, so that the fullest track is as empty as can be found.

Services are shared in the best of all ways where there are at most 256, and else in bands of running time.
Timed trains are shared by the best of four rules: in turn by time or, where some stand long, by headway, or
by speed in equal shares or at the widest gaps. If that exceeds 1, a sharing without conflicts is taken where
one exists.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, maximum_bipartite_matching

from netcap.arrays import Floats, Ints, bounds_of, changes, preceding, run_bounds, spread, sum_before
from netcap.capacity.compression.cycle import Headway
from netcap.capacity.compression.visits import Uses, Visits
from netcap.capacity.compression.windows import PeakRule, peak_windows
from netcap.trains.day import rounded_min

Costs = Callable[[int, Ints], Floats]
"""The time that a track needs for each row of counts, which has a column for each class of train."""

_MOST_SHARES = 256
_LONG_STAND = 1.5
_SAME_MIN = 1e-4


def best_shares(counts: Ints, tracks: int, costs: Costs) -> Ints:
    """How many trains of each class (columns, from the fastest) each track takes.

    Every way to share is tried where there are few. Else each track takes a band of running times, which
    is seldom worse.
    """
    if tracks == 1 or not len(counts):
        return np.tile(counts, (tracks, 1))
    if np.sum(np.log2(counts + 1)) > np.log2(_MOST_SHARES) + 1e-9:
        return _by_speed(counts, tracks, costs)
    # Shares are numbered in mixed radix, so what is left of share w after share s is share w - s.
    shares = np.indices((counts + 1).tolist()).reshape(len(counts), -1).T
    number, least, choices = np.arange(len(shares)), costs(0, shares), []
    for track in range(1, tracks):
        wholes = number[-1:] if track == tracks - 1 else number
        fits = (shares <= shares[wholes][:, None]).all(axis=2)
        worst = np.where(fits, np.maximum(costs(track, shares), least[wholes[:, None] - number]), np.inf)
        least = worst.min(axis=1)
        choices.append(dict(zip(wholes, np.round(worst, 6).argmin(axis=1), strict=True)))
    left, chosen = number[-1], []
    for choice in reversed(choices):
        chosen.append(choice[left])
        left -= choice[left]
    return shares[[left, *reversed(chosen)]]


def _by_speed(counts: Ints, tracks: int, costs: Costs) -> Ints:
    bounds, trains = bounds_of(counts), int(counts.sum())

    def share(first: int, stop: int) -> Ints:
        return np.diff(np.clip(bounds, first, stop)).astype(np.int64)

    @cache
    def cost(track: int, first: int, stop: int) -> float:
        return float(costs(track, share(first, stop)[None])[0])

    def filled(most_min: float) -> list[int]:
        """The cuts if each track but the last takes what it can in this time. They lie between the known."""
        cuts = [0]
        for track in range(tracks - 1):
            stops = range(max(cuts[-1], too_few[track + 1]), max(cuts[-1], enough[track + 1]) + 1)
            fitting = bisect_right(stops, most_min, key=partial(cost, track, cuts[-1]))
            cuts.append(stops[max(fitting - 1, 0)])
        return [*cuts, trains]

    def fullest(cuts: list[int]) -> float:
        return max(cost(track, *piece) for track, piece in enumerate(pairwise(cuts)))

    # Bisect on the fullest track's time, and move both bounds to times that some band really takes.
    too_few, enough = [0] * (tracks + 1), [trains] * (tracks + 1)
    best = [trains * track // tracks for track in range(tracks + 1)]
    low, high = 0.0, fullest(best)
    while high - low > 1e-6:
        cuts = filled(middle := (low + high) / 2)
        if (reached := fullest(cuts)) < high:
            best, high = cuts, reached
        if reached <= middle:
            enough = cuts
        else:
            one_more = [
                cost(t, first, min(stop + 1, trains)) for t, (first, stop) in enumerate(pairwise(cuts))
            ]
            too_few, low = cuts, min((time for time in one_more if time > middle), default=middle)
    return np.array([share(*piece) for piece in pairwise(best)])


def share_timed(visits: Visits, uses: Uses, tracks: Ints, headway: Headway, rule: PeakRule) -> Visits:
    """Try several rules at each element, and keep the one with the lowest peak."""
    several = tracks[visits.element] > 1
    if not several.any():
        return visits
    mine, track = visits.take(several), visits.track.copy()
    lowest, chosen = np.full(len(tracks), np.inf), mine.track.copy()

    def consider(rows: Ints, candidate: Ints) -> None:
        some = replace(mine.take(rows), track=candidate)
        windows = peak_windows(some, uses, headway, rule)
        peak = np.zeros(len(tracks))
        np.maximum.at(peak, windows.element, windows.occupancy)
        better = peak[some.element] < lowest[some.element] - 1e-6
        chosen[rows[better]], lowest[some.element[better]] = candidate[better], peak[some.element[better]]

    for candidate in _rules(mine, uses.running_min[mine.use], tracks[mine.element]):
        consider(np.arange(len(mine)), candidate)
    rows, candidate = _parting_long_stands(mine, tracks, headway)
    if len(rows):
        consider(rows, candidate)
    full = np.flatnonzero(lowest[mine.element] > 1)
    if len(full):
        consider(full, _without_conflicts(mine.take(full), uses, tracks, headway, chosen[full]))
    track[several] = chosen
    return replace(visits, track=track)


def _rules(visits: Visits, running_min: Floats, tracks: Ints) -> Iterator[Ints]:
    """In turn; by speed in equal shares; by speed, parted where running times differ most."""
    bounds = run_bounds(changes(visits.element))
    group, position = spread(np.zeros(len(bounds) - 1, np.int64), np.diff(bounds))
    yield position % tracks
    running_min = np.round(running_min, 4)
    by_speed = np.lexsort((running_min, group))
    undo = np.argsort(by_speed)
    yield (position * tracks // np.diff(bounds)[group])[undo]
    gap = np.where(position > 0, running_min[by_speed] - preceding(running_min[by_speed], 0), 0)
    widest = (position[np.argsort(np.lexsort((-np.round(gap, 4), group)))] < tracks - 1) & (gap > 0)
    yield (sum_before(widest.astype(float), position == 0) + widest).astype(np.int64)[undo]


def _parting_long_stands(visits: Visits, tracks: Ints, headway: Headway) -> tuple[Ints, Ints]:
    """Where a train holds the line far longer than the mean, deal the trains to tracks from the longest.

    Gives the rows of those elements, and their tracks.
    """
    distinct, kind = np.unique(visits.use, return_inverse=True)
    own_min, element = rounded_min(headway(distinct, distinct), 4)[kind], visits.element
    mean_min = np.bincount(element, own_min)[element] / np.bincount(element)[element]
    rows = np.flatnonzero(np.isin(element, element[own_min > _LONG_STAND * mean_min]))
    position = sum_before(np.ones(len(rows)), changes(element[rows])).astype(np.int64)
    return rows, (position % tracks[element[rows]])[np.argsort(np.lexsort((-own_min[rows], element[rows])))]


def _without_conflicts(visits: Visits, uses: Uses, tracks: Ints, headway: Headway, fallback: Ints) -> Ints:
    """Tracks on which no two trains conflict, at the elements where that can be done."""
    track, bounds = fallback.copy(), run_bounds(changes(visits.element))
    for first, stop in pairwise(bounds):
        use, time = visits.use[first:stop], visits.time_min[first:stop]
        if _all_in_conflict(use, time, headway, tracks[visits.element[first]] + 1):
            continue
        reach = uses.running_min[use] + 2 * headway(use, use).max()
        chain = _fewest_chains(use, time, reach, headway)
        if chain.max() < tracks[visits.element[first]]:
            track[first:stop] = chain
    return track


def _fewest_chains(use: Ints, time: Floats, reach_min: Floats, headway: Headway) -> Ints:
    """Number the fewest tracks on which no trains conflict. None hinders another beyond its reach.

    "Runs clear behind" orders the trains, and the fewest chains that cover an order follow from a matching
    (Dilworth).
    """
    after = np.arange(1, len(use) + 1)
    i, j = spread(after, np.maximum(np.searchsorted(time, time + reach_min, "right") - after, 0))
    clear = np.triu(np.ones((len(use), len(use)), bool), 1)
    clear[i, j] = time[j] - time[i] >= headway(use[i], use[j]) - _SAME_MIN
    follower = maximum_bipartite_matching(csr_array(clear), perm_type="column")
    leader = np.flatnonzero(follower >= 0)
    links = csr_array((np.ones(len(leader)), (leader, follower[leader])), shape=clear.shape)
    return np.asarray(connected_components(links, directed=False)[1], np.int64)


def tracks_as_timetabled(shared: Ints, time_min: Floats, kind: Ints, matrix: Floats, tracks: int) -> Ints:
    """The tracks of one element's trains at their own times, from those that `share_timed` gave them.

    Compression may shift trains, and a timetable may not. So a train whose track is not free takes the one
    with most room. If that leaves a conflict, a sharing with none is taken where there is one. `matrix` has
    the headways between the kinds.
    """
    last = [(-np.inf, 0)] * tracks
    chosen = shared.copy()
    conflicts = False
    for train, (time, own) in enumerate(zip(time_min.tolist(), kind.tolist(), strict=True)):
        buffers = [time - before - matrix[other, own] for before, other in last]
        if buffers[chosen[train]] < -_SAME_MIN:
            chosen[train], conflicts = np.argmax(buffers), conflicts or max(buffers) < -_SAME_MIN
        last[chosen[train]] = time, own
    if not conflicts:
        return chosen
    chain = _fewest_chains(kind, time_min, matrix.max(axis=1)[kind], lambda i, j: matrix[i, j])
    return chain if chain.max() < tracks else chosen


def _all_in_conflict(use: Ints, time: Floats, headway: Headway, count: int) -> bool:
    """Whether somewhere so many successive trains each conflict with each other, and so need a track each."""
    conflicting = np.ones(len(use), bool)
    for apart in range(1, min(count, len(use) + 1)):
        ends = time[apart:] - time[:-apart] < headway(use[:-apart], use[apart:]) - _SAME_MIN
        conflicting = conflicting[:-1] & conflicting[1:] & ends
    return bool(conflicting.any())
