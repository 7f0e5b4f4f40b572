"""A period that no timetable can beat: that of the fullest track, with its trains in their best order."""

from collections import defaultdict
from functools import cache
from math import ceil, prod

import numpy as np

from netcap.timetabling.problem import Blocker, Problem, merged

# Every order is tried where the trains of a track have at most so many subsets.
_MOST_SUBSETS = 300


def least_period_s(problem: Problem) -> int:
    """A lower bound on the period, from the trains on the fullest track.

    Trains keep their order as far as they cannot wait, so their headways count over all that way.
    """
    gaps_s = defaultdict(list)
    for each in merged(problem.encounters):
        one, other = (each.first.flow, each.first.leg), (each.second.flow, each.second.leg)
        sure = not (each.options or np.isnan(each.after_s).any())
        gaps_s[one, other].append(each.after_s.min() if sure else np.nan)
        if one != other:
            gaps_s[other, one].append(each.before_s.min() if sure else np.nan)

    def gap_s(one: Blocker, other: Blocker) -> float:
        known = gaps_s[(one.flow, one.leg), (other.flow, other.leg)]
        least_s = one.held_s + min(one.enter_s) - max(other.enter_s)
        return float(known[0] if len(known) == 1 and known[0] > least_s else least_s) + problem.buffer_s

    least_s = 1.0
    for crowd in problem.crowds_at_once():
        counts = tuple(problem.flows[each.flow].count for each in crowd.blockers)
        least_s = max(least_s, problem.needed_s(crowd))
        if crowd.tracks == 1 and prod(count + 1 for count in counts) <= _MOST_SUBSETS:
            table = tuple(tuple(gap_s(one, other) for other in crowd.blockers) for one in crowd.blockers)
            least_s = max(least_s, _shortest_round_s(table, counts))
    return ceil(least_s - 0.01)


def _shortest_round_s(gaps_s: tuple[tuple[float, ...], ...], counts: tuple[int, ...]) -> float:
    """The least sum of the gaps between neighbours, over all orders round a circle (Held and Karp)."""

    @cache
    def rest_s(last: int, left: tuple[int, ...]) -> float:
        ways = [
            gaps_s[last][kind] + rest_s(kind, (*left[:kind], count - 1, *left[kind + 1 :]))
            for kind, count in enumerate(left)
            if count
        ]
        return min(ways, default=gaps_s[last][0])

    return rest_s(0, (counts[0] - 1, *counts[1:]))
