"""Put services in order, spread them among timed trains, and find the time that they add."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from netcap.arrays import (
    Columns,
    Flags,
    Floats,
    Ints,
    changes,
    group_bounds,
    reduce_groups,
    spread,
    sum_before,
)
from netcap.capacity.compression.cycle import Headway, Queue, group_cycles, headway_matrix
from netcap.capacity.compression.model import Elements
from netcap.capacity.compression.orders import Order, alternating, bundled, whole_trains
from netcap.capacity.compression.track_sharing import best_shares
from netcap.capacity.compression.visits import Uses, Visits
from netcap.trains.day import rounded_min

# At a route node, services go among timed trains at even intervals, the same but one place on, or in one
# piece. The longest counts, so that they do not gain from happening to follow their own kind.
_EVEN, _ONE_ON, _IN_ONE_PIECE = _WAYS = range(3)
# With so many trains a track, an odd one hardly shows.
_EVEN_ENOUGH = 100


@dataclass(frozen=True, eq=False)
class Cases(Columns):
    """An element in one period, with the timed visits `first` to `stop`.

    A `steady` one stands for a longer time, over which its trains can take the tracks in turn. In a
    `rough` one, fractions of a train are rounded over fewer periods.
    """

    element: Ints
    first: Ints
    stop: Ints
    steady: Flags
    rough: Flags


@dataclass(frozen=True, eq=False)
class Fitted:
    """Each case's trains over its `periods`, and the time that its services add to one."""

    case: Ints
    visits: Visits
    periods: Ints
    added_min: Floats


@dataclass(frozen=True, eq=False)
class _Tracks(Columns):
    """One track of a case, whose timed trains are repeated for so many periods."""

    element: Ints
    first: Ints
    stop: Ints
    track: Ints
    periods: Ints


class Fitter:
    """It fits services among the timed trains of elements, and measures the time that they add."""

    def __init__(self, uses: Uses, timed: Visits, elements: Elements, headway: Headway, order: Order) -> None:
        self._uses, self._timed, self._elements = uses, timed, elements
        self._headway, self._order = headway, order

    def fit(self, cases: Cases, case: Ints, services: Visits, per_period: Floats) -> Fitted:
        """Share the services among each case's tracks, put them in order, and find the time that they add.

        Each service belongs to a `case`. They are sorted by it, and then from the fastest.
        """
        bounds = group_bounds(case, len(cases))
        periods, counts = np.ones(len(cases), np.int64), per_period.astype(np.int64)
        for each in np.unique(case[counts != per_period]):
            rows = slice(bounds[each], bounds[each + 1])
            periods[each], counts[rows] = whole_trains(
                per_period[rows], int(cases.stop[each] - cases.first[each]), bool(cases.rough[each])
            )
        width = self._elements.tracks[cases.element]
        uneven = np.bincount(case, counts % width[case], len(cases)) > 0
        few = np.bincount(case, counts, len(cases)) < _EVEN_ENOUGH * width
        turns = np.where((cases.steady | (periods > 1)) & uneven & few, width, 1)
        periods, counts = periods * turns, counts * turns[case]
        owner, track = spread(np.zeros(len(cases), np.int64), width)
        tracks = _Tracks(cases.element[owner], cases.first[owner], cases.stop[owner], track, periods[owner])
        lane, visits, after = self._longest(tracks, *self._on_tracks(tracks, owner, bounds, services, counts))
        timed = ~np.isnan(visits.time_min)
        before = self._cycles(len(tracks), lane[timed], visits.use[timed])
        of_case = group_bounds(owner, len(cases))
        after, before = (reduce_groups(np.maximum, each, of_case, 0) for each in (after, before))
        return Fitted(owner[lane], visits, periods, (after - before) / periods)

    def _on_tracks(
        self, lanes: _Tracks, owner: Ints, bounds: Ints, services: Visits, counts: Ints
    ) -> tuple[Ints, Visits]:
        """Deal the services' trains to their case's tracks, and give each train's lane and visit.

        Case c owns the services `bounds[c]` to `bounds[c + 1]`.
        """
        lane, row = spread(bounds[owner], np.diff(bounds)[owner])
        of_case, of_lane = group_bounds(owner, len(bounds) - 1), group_bounds(lane, len(lanes))
        shares = counts[row]
        for each in np.flatnonzero((np.diff(of_case) > 1) & (np.diff(bounds) > 0)):
            rows, own = slice(bounds[each], bounds[each + 1]), slice(of_case[each], of_case[each + 1])
            shared = self._share(lanes.take(own), services.take(rows), counts[rows])
            shares[of_lane[own.start] : of_lane[own.stop]] = shared.ravel()
        return np.repeat(lane, shares), services.take(np.repeat(row, shares))

    def _longest(self, lanes: _Tracks, lane: Ints, added: Visits) -> tuple[Ints, Visits, Floats]:
        """Each lane's trains in the order that takes longest of those tried, and that cycle."""
        options = list(self._orders(lanes, lane, added, self._uses))
        # On single track either direction may lead.
        if self._uses.side[added.use].any():
            options += self._orders(lanes, lane, added, replace(self._uses, side=1 - self._uses.side))
        cycles = np.array([self._cycles(len(lanes), lane, visits.use) for lane, visits in options])
        lane, longest = options[0][0], np.round(cycles, 6).argmax(axis=0)
        every = Visits.joined(*(visits for _, visits in options))
        return lane, every.take(longest[lane] * len(lane) + np.arange(len(lane))), cycles.max(axis=0)

    def _orders(self, lanes: _Tracks, lane: Ints, added: Visits, uses: Uses) -> Iterator[tuple[Ints, Visits]]:
        """List the orders to try. One keeps the services together, so no timed train can shorten them."""
        ordered = self._in_order(lanes, lane, added, uses)
        alone = list(self._on_branching_track(lane, ordered, uses)) or [ordered]
        timed = self._timed_on(lanes)
        if not len(timed[0]):
            yield from ((lane, each) for each in alone)
        elif self._order is not alternating:
            yield from (_merged(timed, lane, ordered, way) for way in _WAYS)
        else:
            free = np.isin(lane, timed[0]) & ~self._elements.bundled[ordered.element]
            rows = np.flatnonzero(free)[bundled(uses, added.use[free], lane[free])]
            others = _merged(timed, lane[~free], alone[0].take(~free), _IN_ONE_PIECE)
            kinds = replace(added.take(rows), track=lanes.track[lane[rows]])
            yield where_they_cost_most(*others, lane[rows], kinds, self._headway)
            yield from (_merged(timed, lane, each, _IN_ONE_PIECE) for each in alone)

    def _on_branching_track(self, lane: Ints, ordered: Visits, every: Uses) -> Iterator[Visits]:
        """Two orders for where single track branches, since there it matters which train waits for which.

        Both pair the trains that keep opposing ones off the track longest, and each lets one direction lead.
        """
        if not every.side[ordered.use].any():
            return
        uses = every.take(ordered.use)
        up, down, branches = (
            np.isin(lane, lane[each]) for each in (uses.side == 0, uses.side == 1, uses.route != 0)
        )
        rows = np.flatnonzero(up & down & branches & ~self._elements.bundled[uses.element])
        if not len(rows):
            return
        uses.running_min[rows] = self._opposed_min(lane[rows], ordered.use[rows])
        paired = rows[alternating(uses, rows, lane[rows])]
        for turns in (paired, paired[np.lexsort((-rows, lane[rows]))]):
            order = np.arange(len(lane))
            order[rows] = turns
            yield ordered.take(order)

    def _opposed_min(self, lane: Ints, use: Ints) -> Floats:
        """For each train, the sum of its headways ahead of and behind each opposing kind on its lane."""
        _, model, kind = np.unique(lane * len(self._uses) + use, return_index=True, return_inverse=True)
        bounds = group_bounds(lane[model], 0)
        one, other = spread(bounds[lane[model]], np.diff(bounds)[lane[model]])
        first, second = use[model[one]], use[model[other]]
        both_min = self._headway(first, second) + self._headway(second, first)
        opposing = self._uses.side[first] != self._uses.side[second]
        return np.bincount(one, both_min * opposing).astype(float)[kind]

    def _share(self, lanes: _Tracks, services: Visits, counts: Ints) -> Ints:
        timed = self._timed.take(slice(lanes.first[0], lanes.stop[0]))
        if len(services) == 1 and not len(timed):
            return np.diff(counts * np.arange(len(lanes) + 1) // len(lanes))[:, None]
        # Many ways to share are tried, so the few headways that they need are put in a table.
        use = np.union1d(services.use, timed.use)
        matrix, own = headway_matrix(use, self._headway), np.searchsorted(use, services.use)
        timed, services = replace(timed, use=np.searchsorted(use, timed.use)), replace(services, use=own)
        local = Fitter(self._uses.take(use), timed, self._elements, lambda i, j: matrix[i, j], self._order)
        lanes = replace(lanes, first=0 * lanes.first, stop=lanes.stop - lanes.first)
        known: dict[tuple[int, bytes], Floats] = {}

        def costs(track: int, shares: Ints) -> Floats:
            # Without timed trains all tracks are alike.
            if (key := (track if len(timed) else 0, shares.tobytes())) not in known:
                known[key] = local._costs(lanes.take(np.full(len(shares), track)), services, shares)
            return known[key]

        return best_shares(counts, len(lanes), costs)

    def _costs(self, lanes: _Tracks, services: Visits, shares: Ints) -> Floats:
        """The cycle of each lane with its row of shares."""
        lane, row = np.divmod(np.repeat(np.arange(shares.size), shares.ravel()), len(services))
        lane, visits = next(self._orders(lanes, lane, services.take(row), self._uses))
        return self._cycles(len(lanes), lane, visits.use)

    def _in_order(self, lanes: _Tracks, lane: Ints, added: Visits, uses: Uses) -> Visits:
        order = np.arange(len(added))
        is_bundled = self._elements.bundled[added.element]
        for rows, rule in ((np.flatnonzero(is_bundled), bundled), (np.flatnonzero(~is_bundled), self._order)):
            order[rows] = rows[rule(uses, added.use[rows], lane[rows])]
        return replace(added.take(order), track=lanes.track[lane])

    def _timed_on(self, lanes: _Tracks) -> tuple[Ints, Visits]:
        """The timed trains of each lane, once for each of its periods."""
        repeats = np.repeat(np.arange(len(lanes)), lanes.periods * (lanes.stop > lanes.first))
        repeat, row = spread(lanes.first[repeats], (lanes.stop - lanes.first)[repeats])
        here = self._timed.track[row] == lanes.track[repeats[repeat]]
        return repeats[repeat[here]], self._timed.take(row[here])

    def _cycles(self, count: int, sequence: Ints, use: Ints) -> Floats:
        route = self._uses.route[use]
        if route.any():
            return group_cycles(Queue(sequence, use, route, np.zeros(len(use))), count, self._headway)[0]
        # Where all trains hold the same resources, the cycle is the sum of the headways.
        bounds = group_bounds(sequence, count)
        behind = np.arange(1, len(use) + 1)
        behind = np.where(behind == bounds[sequence + 1], bounds[sequence], behind)
        return np.bincount(sequence, self._headway(use, use[behind]), count).astype(float)


def _merged(timed: tuple[Ints, Visits], lane: Ints, added: Visits, way: int) -> tuple[Ints, Visits]:
    """Each lane's trains, with the added ones among the timed ones in one of the `_WAYS`."""
    both = np.append(timed[0], lane)
    phase = []
    for each in (timed[0], lane):
        bounds = group_bounds(each, 0)
        phase.append((np.arange(len(each)) - bounds[each] + 0.5) / np.diff(bounds)[each])
    if way == _ONE_ON:
        phase[1] = (phase[1] + 1.001 / np.bincount(lane)[lane]) % 1
    if way == _IN_ONE_PIECE:
        phase[1] += 1
    merged = np.lexsort((np.concatenate(phase), both))
    return both[merged], Visits.joined(timed[1], added).take(merged)


def where_they_cost_most(
    lane: Ints, visits: Visits, added_lane: Ints, added: Visits, headway: Headway
) -> tuple[Ints, Visits]:
    """Put the added trains, kind after kind, into the gaps where they lengthen their lane's cycle most.

    Each of their lanes must have a train already. Where headways follow from running times, this is the
    longest of all orders, which more trains cannot shorten and more track cannot lengthen.
    """
    every, use = Visits.joined(visits, added), np.append(visits.use, added.use)
    firsts = np.flatnonzero(changes(added_lane, added.use))
    turn = sum_before(np.ones(len(firsts)), changes(added_lane[firsts]))
    counts, order = np.diff(firsts, append=len(added)), np.arange(len(visits))
    for each in range(int(turn.max(initial=-1)) + 1):
        first, count = firsts[turn == each], counts[turn == each]
        low, high = (np.searchsorted(lane, added_lane[first], side) for side in ("left", "right"))
        kind, gap = spread(low, high - low)
        ahead, behind = use[order[gap]], use[order[np.where(gap + 1 == high[kind], low[kind], gap + 1)]]
        own = added.use[first]
        gain_min = headway(ahead, own[kind]) + headway(own[kind], behind) - headway(ahead, behind)
        gain_min = rounded_min(gain_min - headway(own, own)[kind], 4)
        best, starts = np.lexsort((-gain_min, kind)), np.searchsorted(kind, np.arange(len(first)))
        # Those for which no gap is worse than following their own kind do that.
        gaps = np.maximum(np.bincount(kind, gain_min >= 0), 1).astype(np.int64)
        of, number = spread(np.zeros(len(first), np.int64), count)
        place = gap[best[starts[of] + number % gaps[of]]] + 1
        order = np.insert(order, place, len(visits) + first[of] + number)
        lane = np.insert(lane, place, added_lane[first[of]])
    return lane, every.take(order)
