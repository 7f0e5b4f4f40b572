"""Which points are joined, and the cheapest ways between many pairs, searched only as far as needed."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components, dijkstra, minimum_spanning_tree, reverse_cuthill_mckee

from netcap.arrays import Flags, Floats, Ints, changes, group_bounds, order_by, owners, reduce_groups, spread
from netcap.network.directions import opposite, segment_of
from netcap.network.track import Track

# With fewer pairs it does not pay to choose the end from which each way is sought.
_FEW_PAIRS = 500
_SOURCES_AT_ONCE = 128
_CELLS_FOR_WHOLE_GRAPH = 50_000


@dataclass(frozen=True, eq=False)
class Ways:
    """Way i is `arcs[bounds[i]:bounds[i + 1]]`. It is empty where none was found, or both ends are one."""

    arcs: Ints
    bounds: Ints
    found: Flags

    def __getitem__(self, way: int) -> Ints:
        return self.arcs[self.bounds[way] : self.bounds[way + 1]]

    def turned(self, back: Flags) -> "Ways":
        """The same ways, with the flagged ones run from their end to their start."""
        way, row = owners(self.bounds), np.arange(len(self.arcs))
        opposing = opposite(self.arcs[(self.bounds[:-1] + self.bounds[1:] - 1)[way] - row])
        return Ways(np.where(back[way], opposing, self.arcs), self.bounds, self.found)

    def total(self, per_segment: Floats) -> Floats:
        """The sum over each way, such as its length; infinite where there is no way."""
        return np.where(
            self.found, reduce_groups(np.add, per_segment[segment_of(self.arcs)], self.bounds, 0), np.inf
        )


def components(a: Ints, b: Ints, count: int) -> Ints:
    """For each of `count` things, a number that it shares with all that the pairs join it to."""
    links = coo_array((np.ones(len(a), bool), (a, b)), shape=(count, count))
    return np.asarray(connected_components(links, directed=False)[1], np.int64)


def quickest_ways(
    track: Track, origins: Ints, destinations: Ints, speed_kmh: float = np.inf, direct: bool = False
) -> Ways:
    """The ways for a train of this top speed. With `direct`, neighbours take the segment that joins them."""
    segments = track.segments
    hours = segments.length_km / np.minimum(segments.speed_kmh, speed_kmh) * track.nudge
    if len(origins) < _FEW_PAIRS:
        return cheapest_ways(segments.a, segments.b, hours, origins, destinations, direct)
    # One search finds all ways from a point, so each way is sought from the end that more of them share.
    wanted = np.bincount(np.append(origins, destinations))
    rank = wanted * len(wanted) + np.arange(len(wanted))
    back = rank[origins] < rank[destinations]
    ends = np.where(back, [destinations, origins], [origins, destinations])
    return cheapest_ways(segments.a, segments.b, hours, ends[0], ends[1], direct).turned(back)


def cheapest_ways(
    a: Ints, b: Ints, cost: Floats, origins: Ints, destinations: Ints, direct: bool = False
) -> Ways:
    """Ways over two-way edges of positive cost. Edge e is arc `2e` from a to b, and arc `2e + 1` back."""
    size = 1 + int(max(ends.max(initial=0) for ends in (a, b, origins, destinations)))
    tail, head = np.column_stack([a, b]).ravel(), np.column_stack([b, a]).ravel()
    order = order_by(tail * size + head, np.repeat(cost, 2))
    cheapest = order[changes(tail[order], head[order])]
    arc_keys = tail[cheapest] * size + head[cheapest]
    from_each = group_bounds(tail[cheapest], size)
    graph: csr_array = csr_array((cost[segment_of(cheapest)], head[cheapest], from_each), shape=(size, size))

    keys, pair = np.unique(origins * size + destinations, return_inverse=True)
    source, target = np.divmod(keys, size)
    island = connected_components(graph, connection="strong")[1]
    found = island[source] == island[target]
    adjacent = (np.append(arc_keys, -1)[np.searchsorted(arc_keys, keys)] == keys) & direct
    steps = [np.stack([np.flatnonzero(adjacent), np.zeros(adjacent.sum(), int), keys[adjacent]])]
    steps += search_pairs(graph, source, target, np.flatnonzero(found & ~adjacent & (source != target)))

    owner, from_end, step_keys = np.concatenate(steps, axis=1)
    order = np.argsort(owner * size - from_end)
    arcs, bounds = cheapest[np.searchsorted(arc_keys, step_keys[order])], group_bounds(owner, len(keys))
    way, rows = spread(bounds[pair], np.diff(bounds)[pair])
    return Ways(arcs[rows], group_bounds(way, len(pair)), found[pair])


def search_pairs(graph: csr_array, source: Ints, target: Ints, pending: Ints) -> list[Ints]:
    """Rows of pair, steps from its end, and arc key. Near pairs are found first, on small subgraphs."""
    size = graph.shape[0]
    if len(np.unique(source[pending])) * size <= _CELLS_FOR_WHOLE_GRAPH:
        return _trace(graph, np.ones(size, bool), source, target, pending, np.inf)[0] if len(pending) else []
    tree = minimum_spanning_tree(graph)
    nearness = np.argsort(reverse_cuthill_mckee(csr_array(tree + tree.T), symmetric_mode=True))
    limit, steps = 16 * float(np.mean(graph.data)), []
    while len(pending):
        pending = pending[np.argsort(nearness[source[pending]], kind="stable")]
        starts, missed = np.flatnonzero(changes(source[pending])), []
        for pairs in np.split(pending, starts[_SOURCES_AT_ONCE::_SOURCES_AT_ONCE]):
            near = np.isfinite(dijkstra(graph, indices=np.unique(source[pairs]), limit=limit, min_only=True))
            found, left = _trace(graph, near, source, target, pairs, limit)
            steps += found
            missed.append(left)
        pending, limit = np.concatenate(missed), limit * 4
    return steps


def _trace(
    graph: csr_array, near: Flags, source: Ints, target: Ints, pairs: Ints, limit: float
) -> tuple[list[Ints], Ints]:
    """The steps of the pairs that are joined within the limit by way of the near points, and the others."""
    sources, row = np.unique(source[pairs], return_inverse=True)
    local, points = np.cumsum(near) - 1, np.flatnonzero(near)
    _, before = dijkstra(
        graph if near.all() else graph[points][:, points], True, local[sources], True, limit=limit
    )
    here = local[target[pairs]]
    reached = near[target[pairs]] & (before[row, here] >= 0)
    left, row, here = pairs[reached], row[reached], here[reached]
    steps: list[Ints] = []
    while len(left):
        back = before[row, here]
        steps.append(np.array([left, np.full(len(row), len(steps)), points[back] * len(near) + points[here]]))
        going = before[row, back] >= 0
        left, row, here = left[going], row[going], back[going]
    return steps, pairs[~reached]


def pin_ways(track: Track, ways: list[Ints]) -> list[list[int]]:
    """For each way, a few of its points, between which the quickest way is that very way."""
    points = [way.tolist() for way in ways]
    pins: list[list[int]] = [[] for _ in ways]
    open_ = [(number, 0, len(way) - 1) for number, way in enumerate(points) if len(way) > 2]
    while open_:
        ends = np.array([(points[number][first], points[number][last]) for number, first, last in open_])
        quickest, pending, open_ = quickest_ways(track, ends[:, 0], ends[:, 1], direct=True), open_, []
        for row, (number, first, last) in enumerate(pending):
            own, taken = points[number][first : last + 1], track.head[quickest[row]].tolist()
            if own[1:] != taken:
                steps = set(pairwise([own[0], *taken]))
                astray = [i for i, step in enumerate(pairwise(own), 1) if step not in steps] or [1]
                pin = min(first + astray[(len(astray) - 1) // 2], last - 1)
                pins[number].append(pin)
                open_ += [(number, i, j) for i, j in ((first, pin), (pin, last)) if j - i > 1]
    return [[way[pin] for pin in sorted(each)] for way, each in zip(points, pins, strict=True)]
