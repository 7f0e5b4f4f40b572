"""Which elements a measure can touch, and which calls of which trains those elements depend on.

A measure touches its own sections and points, whatever lies within a braking distance, single track up to the
next place to meet, the trains' further way while their times change, and the stretches over these. Station
tracks are touched only where times change.
"""

from collections.abc import Iterable
from copy import copy
from functools import cached_property

import numpy as np

from netcap.arrays import Flags, Ints, group_bounds, preceding, spread, stable_order
from netcap.capacity.scores import Occupancies
from netcap.network.directions import opposite, segment_of
from netcap.network.passing import SAME_KM
from netcap.planning.measures.alternatives import AT_A_POINT, Alternative, Measure
from netcap.planning.measures.retiming import movable

Spans = tuple[Ints, Ints]
"""First and last calls, each pair within one path."""


def _is_odd(tracks: Ints) -> Flags:
    return np.asarray((tracks > 1) & (tracks % 2 == 1))


class Reach:
    """It finds the elements that alternatives can change, and the calls of trains that those depend on."""

    def __init__(self, scores: Occupancies, alternatives: Iterable[Alternative]) -> None:
        railway = scores.railway
        self.scores, self.railway, self.numbering = scores, railway, scores.numbering
        self._calls, self._runs = railway.runs.calls, railway.runs
        self._by_point = stable_order(self._calls.point)
        self._point_bounds = group_bounds(self._calls.point, self.numbering.points)
        self.turning = np.unique(self._calls.point[railway.traffic.turning])
        self._element_of_arc = railway.network.arc_lane
        self.twin = scores.twins
        self._allow_for(alternatives)

    def of_others(self, alternatives: Iterable[Alternative]) -> "Reach":
        """The reach of other alternatives, which shares what has been found out about today's trains."""
        other = copy(self)
        other._allow_for(alternatives)
        return other

    def _allow_for(self, alternatives: Iterable[Alternative]) -> None:
        railway = self.railway
        self._odd = np.repeat(_is_odd(railway.network.sections.tracks), 2)
        built_km = list(railway.network.constructions.end_km - railway.network.constructions.start_km)
        for measure in (measure for each in alternatives for measure in each.measures):
            built_km += [measure.end_km - measure.start_km] * (measure.kind == "passing")
            if measure.kind == "tracks" and _is_odd(np.array(measure.value)):
                self._odd[self._element_of_arc[[*measure.arcs, *opposite(np.array(measure.arcs))]]] = True
        longest_km = railway.traffic.stock.length_m[railway.traffic.path_type].max(initial=0) / 1000
        self._has_short_constructions = any(SAME_KM < km < longest_km for km in built_km)

    def own(self, alternative: Alternative) -> set[int]:
        """Find the elements on which an alternative is built."""
        elements: set[int] = set()
        for measure in alternative.measures:
            if measure.kind in AT_A_POINT:
                both = self.numbering.at_points(self.railway.network.track.locate([measure.start]))
                elements.add(int(both[AT_A_POINT.index(measure.kind)]))
            else:
                elements |= set(
                    self._element_of_arc[[*measure.arcs, *opposite(np.array(measure.arcs))]].tolist()
                )
        return elements

    def touched(self, alternative: Alternative) -> set[int]:
        """Find every element whose load an alternative can change."""
        elements = self.own(alternative)
        for measure in alternative.measures:
            if measure.kind not in (*AT_A_POINT, "bundle"):
                near = self._along(self._to_meeting_places(self._within_signals(self._changed(measure))))
                elements |= {each for each in near if each < self.numbering.lanes}
                elements |= self._at_points_changed(measure, near)
            if measure.kind == "reroute":
                over = self._within_signals(self._widened(self._over(measure.arcs)))
                elements |= self._along(self._to_meeting_places(over)) | self.beside(alternative)
            if measure.kind in ("speed", "reroute"):
                elements |= self._held_by_turning_sets(elements)
        lanes = np.array([each for each in elements if each < self.numbering.lanes], np.int64)
        if not len(lanes):
            return elements
        swayed = self._with_odd_tracks(lanes)
        # Whether a piece with more tracks is a place to pass depends on the line beyond it.
        if any(measure.kind in ("tracks", "reroute") for measure in alternative.measures):
            lanes = self._between_nodes(lanes)
        return elements | {*swayed.tolist(), *self.stretches_over(np.append(lanes, swayed)).tolist()}

    def _at_points_changed(self, measure: Measure, near: set[int]) -> set[int]:
        """The route nodes and track groups that a measure on the line changes, of those on it or `near`."""
        track, numbering = self.railway.network.track, self.numbering
        points = track.tail[[*measure.arcs, opposite(measure.arcs[-1])]]
        if measure.kind == "block_km":
            return set()
        if measure.kind == "signalling":
            return set((numbering.lanes + points).tolist())
        if measure.kind == "passing":
            return set((numbering.lanes + self._cleared_by_standing(measure)).tolist())
        every = {each for each in near if each >= numbering.lanes} | set(numbering.at_points(points).tolist())
        return {each for each in every if measure.kind != "tracks" or each < numbering.first("track_group")}

    def _cleared_by_standing(self, construction: Measure) -> Ints:
        """The points whose switches a train can free sooner, since it stops on this construction."""
        track, km = self.railway.network.track, self._runs.km
        arcs = np.array(construction.arcs)
        points = track.tail[np.append(arcs, opposite(arcs[-1]))]
        along_km = np.append(0, np.cumsum(track.segments.length_km[segment_of(arcs)]))
        on_it = (along_km > construction.start_km - 2 * SAME_KM) & (
            along_km < construction.end_km + 2 * SAME_KM
        )
        at = self._at(points[on_it])
        kind = self.railway.traffic.path_type[self._calls.path[at]]
        reach_km = self._signal_reach_km[kind] + self.railway.study.settings.stations.switch_zone_m / 1000
        first, last = self._clipped((at, at), np.searchsorted(km, km[at] - reach_km), at)
        return np.unique(self._calls.point[spread(first, last - first + 1)[1]])

    def stretches_over(self, lanes: Ints) -> Ints:
        """The stretches, as elements, that hold any of these lanes."""
        on = np.zeros(self.numbering.lanes)
        on[lanes] = 1
        return self.numbering.first("stretch") + np.flatnonzero(self.scores.stretches.members @ on)

    def _between_nodes(self, lanes: Ints) -> Ints:
        """These lanes, those that share a stretch with one, and the ways back along them all."""
        stretches = self.stretches_over(lanes) - self.numbering.first("stretch")
        lanes = np.append(lanes, self.scores.stretches.members[stretches].indices)
        return np.union1d(lanes, opposite(lanes))

    def _with_odd_tracks(self, lanes: Ints) -> Ints:
        """Add the lanes that settle which way an odd track near these serves, or depend on that."""
        network = self.railway.network
        known = 0
        while self._odd.any():
            near = self._between_nodes(lanes)
            joints = network.lane_tail[near[self._odd[near]]]
            odd = np.flatnonzero(
                self._odd & np.isin(network.lane_tail, joints[network.role[joints] != "node"])
            )
            odd = np.union1d(odd, near[self._odd[near]])
            if len(odd) == known:
                break
            lanes, known = np.union1d(lanes, self._between_nodes(odd)), len(odd)
        return lanes

    def _held_by_turning_sets(self, elements: set[int]) -> set[int]:
        """Find the line held by sets that turn at these elements, since new times change their stands."""
        reached = np.isin(self.numbering.lanes + self.turning, list(elements))
        at = self._at(self.turning[reached & (self.railway.network.role[self.turning] != "node")])
        at = at[self._calls.arc[at] < 0]
        return self._along(self._to_meeting_places(self._within_signals((at - 1, at)))) if len(at) else set()

    def beside(self, alternative: Alternative) -> set[int]:
        """Find the elements at the points along an alternative, and every section that meets one of them."""
        track = self.railway.network.track
        arcs = np.array([arc for measure in alternative.measures for arc in measure.arcs], np.int64)
        points = track.tail[np.append(arcs, opposite(arcs))]
        meeting = np.isin(track.tail, points) | np.isin(track.head, points)
        return {*self._element_of_arc[meeting].tolist(), *self.numbering.at_points(points).tolist()}

    def needed(self, elements: Ints) -> tuple[Flags, Flags]:
        """What it takes to score these elements just as the whole would.

        The calls whose way to the next must be run, and the points between which blocks must be timed.
        """
        network, calls = self.railway.network, self._calls
        lanes = elements[elements < self.numbering.lanes]
        stretches = elements - self.numbering.first("stretch")
        on_stretches = self.scores.stretches.members[stretches[stretches >= 0]].indices.astype(np.int64)
        lanes = self._with_odd_tracks(np.union1d(lanes, self._between_nodes(on_stretches)))
        points = np.flatnonzero(np.logical_or(*self.points_of(elements)))
        if self._odd.any():
            # Where a train can stand depends on the direction that an odd track serves.
            lanes = self._with_odd_tracks(
                np.union1d(lanes, np.flatnonzero(np.isin(network.lane_tail, points)))
            )
        on_lines = self._within_signals(self._over_lanes(lanes))
        at = self._at(points)
        at_points = self._within_signals(self._widened((at, at)))
        # A set that ends on the line stands there until the train that it forms leaves.
        ends = np.append(on_lines[1], at_points[1])
        ends = np.unique(calls.point[ends[calls.arc[ends] < 0]])
        at = self._at(ends[network.role[ends] != "node"])
        spans = on_lines, at_points, self._widened((at, at))
        first, last = (np.concatenate(each) for each in zip(*spans, strict=True))
        # A run is the same from one timed stop to the next; the one before may still hold back its rear.
        before, after = self._timed_stops
        run = self._between(before[self._widened((before[first], last))[0]], after[last])

        near = self._between(*self._to_meeting_places(on_lines))
        arcs = np.append(calls.arc[near], np.flatnonzero(np.isin(network.arc_lane, lanes)))
        focus = np.zeros(self.numbering.points, bool)
        focus[network.track.tail[arcs]] = focus[network.track.head[arcs]] = True
        return run, focus

    def points_of(self, elements: Ints) -> tuple[Flags, Flags]:
        """The points whose route nodes are among these elements, and those whose track groups are."""
        wanted = np.zeros(len(self.numbering), bool)
        wanted[elements] = True
        junctions, stations = wanted[self.numbering.lanes : self.numbering.first("stretch")].reshape(2, -1)
        return junctions, stations

    def _over_lanes(self, lanes: Ints) -> Spans:
        """The trains on these lanes, and on those that meet them where there is no node.

        At a node the other lines' trains matter only if they decide whether a short construction is used.
        """
        network, arc = self.railway.network, self._calls.arc
        both = np.append(lanes, opposite(lanes))
        at = self._at(np.unique(network.lane_tail[both]))
        parted = (network.role == "node")[self._calls.point[at]] & (not self._has_short_constructions)
        leaving = at[parted & (arc[at] >= 0) & np.isin(self._element_of_arc[arc[at]], both)]
        around = self._widened((at[~parted], at[~parted]))
        return self._to_meeting_places((np.append(leaving, around[0]), np.append(leaving + 1, around[1])))

    def _between(self, first: Ints, last: Ints) -> Flags:
        marks = np.bincount(first, minlength=len(self._calls)) - np.bincount(last, minlength=len(self._calls))
        return np.cumsum(marks) > 0

    def _changed(self, measure: Measure) -> Spans:
        """Where trains run or are signalled differently. A new time lasts until the train next waits."""
        if measure.kind == "passing":
            rows = {row for row, _, _ in measure.spans}
            under = tuple(arc for arc, row in zip(measure.arcs, measure.rows, strict=True) if row in rows)
            return self._over(under or measure.arcs)
        if measure.kind not in ("speed", "reroute"):
            over = self._over(measure.arcs)
            return self._widened(over) if measure.kind == "tracks" else over
        traffic, track = self.railway.traffic, self.railway.network.track
        if measure.kind == "speed":
            first, last = self._over(measure.arcs)
        else:
            runs = movable(traffic, track, np.array(measure.arcs), measure)
            first, last = (np.array([run[end] for run in runs], np.int64) for end in (0, 1))
        before, after = self._timed_stops
        # The stop after is included, for a train that starts there with its rear on the changed line.
        last = self._next_wait[self._widened((first, self._next_wait[last]))[1]]
        slower = (
            measure.kind == "reroute"
            or (track.segments.speed_kmh[segment_of(np.array(measure.arcs))] > float(measure.value)).any()
        )
        return before[first], traffic.path_bounds[self._calls.path[last] + 1] - 1 if slower else after[last]

    def _at(self, points: Ints) -> Ints:
        first = self._point_bounds[points]
        return self._by_point[spread(first, self._point_bounds[points + 1] - first)[1]]

    def _over(self, arcs: tuple[int, ...]) -> Spans:
        both = np.array([*arcs, *opposite(np.array(arcs))])
        at = self._at(np.unique(self.railway.network.track.tail[both]))
        at = at[np.isin(self._calls.arc[at], both)]
        return at, at + 1

    def _along(self, spans: Spans) -> set[int]:
        first, last = np.divmod(np.unique(spans[0] * len(self._calls) + spans[1]), len(self._calls))
        arcs = np.unique(self._calls.arc[spread(first, last - first)[1]])
        points = np.unique(self.railway.network.track.tail[np.append(arcs, opposite(arcs))])
        lanes = self._element_of_arc[arcs]
        return {*lanes.tolist(), *self.twin[lanes].tolist(), *self.numbering.at_points(points).tolist()}

    def _clipped(self, spans: Spans, first: Ints, last: Ints) -> Spans:
        bounds, path = self.railway.traffic.path_bounds, self._calls.path[spans[0]]
        return np.maximum(first, bounds[path]), np.minimum(last, bounds[path + 1] - 1)

    def _widened(self, spans: Spans) -> Spans:
        return self._clipped(spans, spans[0] - 1, spans[1] + 1)

    def _within_signals(self, spans: Spans) -> Spans:
        """Widen the spans by the braking distance, the train and the overlap, over which blocks interact."""
        settings, traffic, km = self.railway.study.settings, self.railway.traffic, self._runs.km
        if settings.operation.occupation == "headway":
            return spans
        reach_km = self._signal_reach_km[traffic.path_type[self._calls.path[spans[0]]]]
        first, last = spans[0].copy(), spans[1].copy()
        for call, step in ((first, -1), (last, 1)):
            # Signals reach over a few calls, so stepping is quicker than searching all of them.
            rows, goal_km = np.arange(len(call)), km[call] + step * reach_km
            while len(rows):
                call[rows] += step
                rows = rows[(call[rows] >= 0) & (call[rows] < len(km))]
                rows = rows[(km[call[rows]] >= goal_km[rows]) == (step < 0)]
        return self._clipped(spans, first, last)

    def _to_meeting_places(self, spans: Spans) -> Spans:
        """Widen the spans to the ends of sections, and on along single track to where trains can meet."""
        before, after = self._section_ends
        return before[spans[0]], after[spans[1]]

    @cached_property
    def _signal_reach_km(self) -> np.ndarray:
        stock, settings = self.railway.traffic.stock, self.railway.study.settings
        braking_m = (stock.speed_kmh / 3.6) ** 2 / (2 * stock.braking_ms2)
        return np.asarray((braking_m + stock.length_m + settings.signalling.overlap_m) / 1000)

    @cached_property
    def _section_ends(self) -> Spans:
        network, arc = self.railway.network, self._calls.arc
        # A long train cannot meet another on a short piece of double track.
        short = network.sections.length_km < self.railway.traffic.stock.length_m.max() / 1000
        single = ((network.sections.tracks == 1) | short)[network.places.section[segment_of(arc)]] & (
            arc >= 0
        )
        # A halt where the number of tracks changes ends a section only until a measure evens them out.
        lasting = (network.track.points.kind != "halt") | (network.track.legs != 2)
        lasting[self.turning] = True
        at_node = (network.role == "node")[self._calls.point]
        ends = at_node | (lasting[self._calls.point] & ~(single & preceding(single, False)))
        return self._runs.previous_call(ends), self._runs.next_call(ends)

    @cached_property
    def _timed_stops(self) -> Spans:
        """The stops with a planned time before and after each call.

        A service's times hang on its whole way, since only its start is planned.
        """
        timed = self._calls.stop & ~np.isnan(self.railway.traffic.calls.arrival_min)
        return self._runs.previous_call(timed), self._runs.next_call(timed)

    @cached_property
    def _next_wait(self) -> Ints:
        at_node = (self.railway.network.track.points.kind == "node")[self._calls.point]
        return self._runs.next_call(
            self._calls.stop & ~np.isnan(self.railway.traffic.calls.arrival_min) & at_node
        )
