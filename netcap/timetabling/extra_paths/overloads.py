"""The windows in which an element of a corridor is over its limit, and the added trains in each."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import ceil
from typing import NamedTuple

import numpy as np

from netcap.arrays import Floats, Ints, Objects, bounds_of, group_bounds
from netcap.capacity.compression.model import Compression
from netcap.capacity.compression.windows import Timeline, all_windows
from netcap.capacity.loads import peak_rule
from netcap.capacity.scores import Occupancies
from netcap.capacity.track_groups.levels import levels_of
from netcap.network.directions import is_back, undirected
from netcap.trains.traffic import DAY_END_MIN, DAY_MIN, DAY_START_MIN

SAME_LOAD = 1e-6


class Overload(NamedTuple):
    """An element is too full in a window, by about `excess` trains.

    `added` has the time at which each added train enters it, by its number. `element` is a part in one
    direction for a section or a stretch, or else a point.
    """

    kind: str
    element: int
    begin_min: float
    end_min: float
    excess: int
    added: dict[int, float]


class FullElement(NamedTuple):
    """An element with a load over 1, and its `windows` that are too full.

    `time_min` and `slot` have the time of each train there, and its number or -1 for one of today's.
    """

    kind: str
    number: int
    load: float
    time_min: Floats
    slot: Ints
    windows: list[Overload]


@dataclass(frozen=True, eq=False)
class Trial:
    """The `scores` of a corridor with added trains, whose numbers `slot_of` gives by their service.

    `on_trial` has the numbers of those that are not yet kept, and is None for today's trains alone. Without
    `by_day`, the day is held to the peak's limit.
    """

    scores: Occupancies
    slot_of: Mapping[str, int]
    on_trial: set[int] | None
    by_day: bool

    def full_elements(self) -> list[FullElement]:
        return [*self._lines_and_junctions(), *self._stations()]

    def _slots(self, service: Objects) -> Ints:
        return np.array([self.slot_of.get(each, -1) for each in service], np.int64)

    def _lines_and_junctions(self) -> Iterator[FullElement]:
        railway, lines, nodes = self.scores.railway, self.scores.lines, self.scores.route_nodes
        slot_of = self._slots(railway.traffic.trains.service)
        parts = np.arange(2 * len(railway.network.parts))
        lane = 2 * railway.network.parts.section[undirected(parts)] + is_back(parts)
        part_of = lines.compression.uses.element
        yield from self._compressed(
            "section", lines.compression, _limits(lines.loads)[:, lane], slot_of, part_of
        )

        runs = lines.runs
        first_part = part_of[runs.headway.covers.first]
        yield from self._compressed("stretch", runs.compression, _limits(runs.loads), slot_of, first_part)

        limits = np.full((2, len(railway.network.role)), np.inf)
        limits[:, nodes.points] = _limits(nodes.loads)
        compression = nodes.peaks.compression
        slot_of = self._slots(nodes.switching.trains.service)
        yield from self._compressed("route_node", compression, limits, slot_of, compression.uses.element)

    def _compressed(
        self, kind: str, compression: Compression, limits: Floats, slot_of: Ints, own: Ints
    ) -> Iterator[FullElement]:
        """Find the full elements of one compression. `own` is the element that each use begins on."""
        occupancy, visits = compression.occupancy, compression.visits
        limit, limit_day = limits
        day = np.nan_to_num(occupancy.day) / (limit_day if self.by_day else limit)
        load = np.maximum(occupancy.peak / limit, day)
        wanted = load > 1 + SAME_LOAD
        if self.on_trial is not None:
            tried = visits.element[np.isin(slot_of[visits.train], list(self.on_trial))]
            wanted &= np.isin(np.arange(len(load)), tried)
        if not len(visits := visits.take(wanted[visits.element])):
            return
        windows = all_windows(Timeline(visits, compression.uses, compression.headway, compression.rule))
        windows = windows.take(windows.occupancy > limit[windows.element] * (1 + SAME_LOAD))
        slot = slot_of[visits.train]

        if self.on_trial is not None:
            # The shortest windows with a train on trial tell enough.
            before = bounds_of(np.isin(slot, list(self.on_trial)).astype(np.int64))
            untried = before[windows.stop] == before[windows.first]
            length_min = np.where(untried, np.inf, windows.length_min)
            least_min = np.full(len(load), np.inf)
            np.minimum.at(least_min, windows.element, length_min)
            windows = windows.take(length_min == least_min[windows.element])

        def overload(first: int, stop: int, begin_min: float, length_min: float, load: float) -> Overload:
            added = first + np.flatnonzero(slot[first:stop] >= 0)
            trains = compression.rule.weights(visits.use[first:stop]).sum()
            element = int(own[visits.use[added[-1] if len(added) else first]])
            times = dict(zip(slot[added].tolist(), visits.time_min[added].tolist(), strict=True))
            return Overload(kind, element, begin_min, begin_min + length_min, _excess(trains, load), times)

        bounds = group_bounds(visits.element, len(load))
        for number in np.flatnonzero(wanted).tolist():
            mine = windows.take(windows.element == number)
            rows = slice(bounds[number], bounds[number + 1])
            columns = mine.first, mine.stop, mine.start_min, mine.length_min, mine.occupancy / limit[number]
            found = [overload(*each) for each in zip(*(column.tolist() for column in columns), strict=True)]
            if day[number] > 1 + SAME_LOAD:
                stop = rows.start + int(np.searchsorted(visits.time_min[rows], DAY_END_MIN))
                found.append(overload(rows.start, stop, DAY_START_MIN, DAY_MIN, day[number]))
            if self.on_trial is None and kind == "stretch":
                # Not every train that enters a stretch covers it, so today's windows close nothing.
                found = [each._replace(end_min=each.begin_min) for each in found]
            key = int(own[visits.use[rows]].min())
            yield FullElement(kind, key, float(load[number]), visits.time_min[rows], slot[rows], found)

    def _stations(self) -> Iterator[FullElement]:
        slot_of = np.append(self._slots(self.scores.railway.traffic.trains.service), -1)
        for row in np.flatnonzero(self.scores.track_groups.loads["load"] > 1 + SAME_LOAD).tolist():
            yield self._station(row, slot_of)

    def _station(self, row: int, slot_of: Ints) -> FullElement:
        """Find when a track group lacks a track, and where a peak or the day is over its limit."""
        railway, groups = self.scores.railway, self.scores.track_groups
        rule = peak_rule(railway)
        point = int(groups.points[row])
        tracks = railway.network.track.points.tracks[point]
        limit, limit_day = _limits(groups.loads)[:, row]
        holds = groups.holds.take(groups.holds.point == point)
        begin, end = holds.begin_min, holds.end_min
        slot = np.maximum(slot_of[holds.train], slot_of[holds.onward])
        levels = levels_of(holds.point, begin.clip(DAY_START_MIN), end, np.ones(len(holds)))

        # A span has a begin, an end, a load, and the fewest trains with which it counts.
        short = np.flatnonzero(levels.tracks > tracks)
        spans = [(levels.time_min[n], levels.time_min[n + 1], 1 + 2 * SAME_LOAD, 0) for n in short]
        for length_min in rule.lengths_min:
            start = np.unique(np.append(begin, end - length_min).clip(DAY_START_MIN, DAY_END_MIN))
            held_min = levels.between_min(np.full(len(start), point), start, start + length_min)
            loads = held_min / (length_min * tracks * limit)
            spans += [(t, t + length_min, each, rule.trains) for t, each in zip(start, loads, strict=True)]
        day = groups.loads["occupancy_day"][row] / (limit_day if self.by_day else limit)
        spans.append((DAY_START_MIN, DAY_END_MIN, day, 0))

        found = []
        highest = levels.tracks.max() / tracks if len(short) else 0
        for first_min, last_min, load, fewest in spans:
            if load > 1 + SAME_LOAD and (inside := (begin < last_min) & (end > first_min)).sum() >= fewest:
                added = inside & (slot >= 0)
                times = dict(zip(slot[added].tolist(), begin[added].tolist(), strict=True))
                excess = _excess(inside.sum(), load)
                found.append(Overload("track_group", point, first_min, last_min, excess, times))
                highest = max(highest, load)
        return FullElement("track_group", point, highest, begin, slot, found)


def _limits(loads: dict[str, Floats]) -> Floats:
    return np.array([loads["limit_peak"], loads["limit_day"]])


def _excess(trains: float, load: float) -> int:
    """The trains that would have to go if each took the mean time."""
    return max(ceil(trains * (1 - 1 / load) - 1e-4), 1)
