"""The aggregate model applied to each lane's peak trains.

On single track a running time covers all that the train shares with an opposing one between places to meet.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from netcap.arrays import (
    Columns,
    Flags,
    Floats,
    Ints,
    changes,
    distinct_values,
    group_bounds,
    preceding,
    rows_with,
    run_bounds,
    spread,
)
from netcap.capacity.compression.model import Compression
from netcap.capacity.sections.aggregate import extra_time_min, required_times_min, shared_time_min
from netcap.capacity.sections.occupancy import LineOccupancy, compress_parts, shared_lanes
from netcap.capacity.sections.planned_waits import Kinds, planned_waits_min
from netcap.network.directions import opposite, section_of
from netcap.trains.railway import Railway


@dataclass(frozen=True, eq=False)
class Utilisation(Columns):
    """For each lane: its trains in a peak of `span_min`, and the time that they and opposing ones need."""

    trains: Floats
    required_min: Floats
    extra_time_min: Floats
    planned_extra_min: Floats
    span_min: Floats


def utilisation(railway: Railway, lines: LineOccupancy) -> Utilisation:
    network, blocking, shared = railway.network, railway.blocking, shared_lanes(railway)
    compression, worst = _own_peaks(railway, lines)
    transit = peak_transits(railway, compression, worst)
    transit = transit[np.argsort(shared[blocking.transits.lane[transit]], kind="stable")]
    lane, count = blocking.transits.lane[transit], len(worst)
    headway_min = np.repeat(network.sections.headway_min, 2)
    holding_min = _holding_min(railway, transit)

    # Most lanes are one track and one part, and are done together.
    first = blocking.transit_bounds[transit]
    required = required_times_min(shared[lane], holding_min[first], lane != shared[lane], headway_min)
    extra = np.zeros(count)
    bounds = group_bounds(shared[lane], count)
    built = np.isin(section_of(np.arange(count)), network.usable.section)
    occupancy = compression.occupancy.take(worst)
    planned = np.zeros(count)
    for each in np.flatnonzero((built | (lines.tracks > 1)) & (np.diff(bounds) > 0)).tolist():
        mine = transit[bounds[each] : bounds[each + 1]]
        way = Way(railway, lines, (each,), mine)
        required[each] = way.required_min(holding_min)
        if built[each]:
            for own in set(blocking.transits.lane[mine].tolist()):
                one_way = mine[blocking.transits.lane[mine] == own]
                whole = own == each and len(one_way) == len(mine)
                extra[own] = (way if whole else Way(railway, lines, (own,), one_way)).extra_min()
            period_min = occupancy.span_min[each] * occupancy.periods[each]
            planned[blocking.transits.lane[mine]] = way.planned_extra_min(period_min)
    trains = np.bincount(lane, minlength=count) / occupancy.periods
    return Utilisation(trains, required[shared] / occupancy.periods, extra, planned, occupancy.span_min)


def peak_transits(railway: Railway, compression: Compression, worst: Ints) -> Ints:
    """A transit for each train in the peak of each lane's `worst` element."""
    visits, blocking = compression.peak_visits, railway.blocking
    transit = blocking.passes.transit[visits.use]
    return np.asarray(transit[worst[blocking.transits.lane[transit]] == visits.element])


def _own_peaks(railway: Railway, lines: LineOccupancy) -> tuple[Compression, Ints]:
    """Find the peaks by running times and `headway_min` alone, so that the signals have no say in them."""
    if railway.study.settings.operation.occupation == "headway":
        return lines.compression, lines.worst
    uses, way_min = lines.compression.uses, railway.blocking.linked_min
    least_min = railway.network.sections.headway_min[section_of(railway.blocking.course.lane)]

    def headway_min(first: Ints, second: Ints) -> Floats:
        slower_min = np.maximum(uses.running_min[first] - uses.running_min[second], 0)
        return least_min[first] + np.where(uses.side[first] != uses.side[second], way_min[first], slower_min)

    alike = replace(uses, route=np.zeros_like(uses.route), reach_min=least_min + way_min)
    return compress_parts(railway, lines.tracks, alike, headway_min)


def _holding_min(railway: Railway, transit: Ints) -> Floats:
    """For each pass its running time or, for these transits, the longest that it keeps an opposing one out.

    That is the time on all the single track that the two share between places to meet.
    """
    blocking, passes = railway.blocking, railway.blocking.passes
    holding_min, transit = passes.leave_min - passes.enter_min, distinct_values(transit)
    mine = spread(blocking.transit_bounds[transit], np.diff(blocking.transit_bounds)[transit])[1]
    mine = mine[(passes.linked | preceding(passes.linked, False))[mine]]
    mine = mine[railway.network.sections.tracks[section_of(blocking.course.lane[mine])] == 1]
    element = 2 * passes.part[mine] + passes.back[mine]
    mine, element = mine[np.argsort(element, kind="stable")], np.sort(element)
    one, other = rows_with(element, opposite(element))
    pair, own, _ = blocking.shared_passes(mine[one], mine[other])
    bounds = run_bounds(changes(pair))
    shared_min = passes.leave_min[own[bounds[1:] - 1]] - passes.enter_min[own[bounds[:-1]]]
    np.maximum.at(holding_min, mine[one], shared_min)
    return holding_min


class Way:
    """Some lanes in a row, with trains that take them all in one direction or the other.

    `passes` has a row for each train, given by its first transit, and a column for each part along the lanes.
    The parts with the fewest tracks are regular. The others serve as constructions.
    """

    def __init__(self, railway: Railway, lines: LineOccupancy, lanes: tuple[int, ...], transit: Ints) -> None:
        blocking = railway.blocking
        self._railway, self._places, self._transit, self._lanes = railway, lines.places, transit, lanes
        self._sharings: dict[bytes, tuple[float, list[Ints]]] = {}
        self._opposing = blocking.transits.lane[transit] != lanes[0]
        first = blocking.transit_bounds[transit]
        steps = np.arange(blocking.transit_bounds[transit[0] + len(lanes)] - first[0])
        self.passes = first[:, None] + np.where(self._opposing[:, None], steps[::-1], steps)
        self._tracks = int(lines.tracks[list(lanes)].min())
        self._headway_min = float(railway.network.sections.headway_min[section_of(np.array(lanes))].max())
        model, course = self.passes[0], blocking.course
        along = opposite(course.lane[model]) if self._opposing[0] else course.lane[model]
        self._regular = lines.tracks[along] == self._tracks
        for serves_as_construction in (
            lines.places.wide[model],
            course.entry_km[model] == course.exit_km[model],
        ):
            if (self._regular & ~serves_as_construction).any():
                self._regular &= ~serves_as_construction

    def required_min(self, holding_min: Floats | None = None) -> float:
        """The most that any run between two places to pass requires, with the trains that keep to it.

        With a time for each pass in `holding_min`, every part counts for itself too.
        """
        passes = self._railway.blocking.passes
        every = np.ones(len(self.passes), bool)
        keeps = passes.linked if self._opposing.any() else self._places.keeps_order
        joined = keeps[np.minimum(self.passes[:, :-1], self.passes[:, 1:])]
        patterns = joined[:1] if (joined == joined[0]).all() else np.unique(joined, axis=0)
        runs: list[tuple[Floats, Flags]] = []
        if holding_min is not None:
            runs += [(holding_min[column], every) for column in self.passes.T]
        for first, last in {run for pattern in patterns for run in self._runs(pattern)}:
            ends = np.sort(self.passes[:, [first, last]])
            running_min = passes.leave_min[ends[:, 1]] - passes.enter_min[ends[:, 0]]
            runs.append((running_min, np.asarray(joined[:, first:last].all(axis=1))))
        if self._tracks > 1:
            return max(self._shared(running_min[trains])[0] for running_min, trains in runs)
        running_min, trains = map(np.array, zip(*runs, strict=True))
        run, train = np.nonzero(trains)
        headway_min = np.full(len(runs), self._headway_min)
        return float(required_times_min(run, running_min[trains], self._opposing[train], headway_min).max())

    def _shared(self, running_min: Floats) -> tuple[float, list[Ints]]:
        """The required time and the trains on each track. Several figures ask for the same running times."""
        if (key := running_min.tobytes()) not in self._sharings:
            self._sharings[key] = shared_time_min(running_min, self._headway_min, self._tracks)
        return self._sharings[key]

    def _on_each_track(self, running_min: Floats) -> list[Ints]:
        """The trains of each track that has any, from the fastest."""
        if self._tracks == 1:
            return [np.argsort(np.round(running_min, 6), kind="stable")]
        return [rows for rows in self._shared(running_min)[1] if len(rows)]

    def extra_min(self) -> float:
        """What the slowest train loses in being passed, on its own track. All must run one way."""
        blocking, calls = self._railway.blocking, self._railway.runs.calls
        start_min = calls.departure_min[blocking.transits.first[self._transit]]
        end_min = calls.arrival_min[blocking.transits.last[self._transit + len(self._lanes) - 1]]
        lost_min = [0.0]
        for rows in self._on_each_track(end_min - start_min):
            slowest = self.passes[rows[np.argmax((end_min - start_min)[rows])]]
            first, last = np.array(self._runs(self._places.keeps_order[slowest[:-1]])).T
            enter_min, leave_min = blocking.passes.enter_min, blocking.passes.leave_min
            enters, leaves = enter_min[self.passes[rows][:, first]], leave_min[self.passes[rows][:, last]]
            between = np.column_stack([enters, end_min[rows]]) - np.column_stack([start_min[rows], leaves])
            built = np.ones(len(first) + 1, bool)
            built[[0, -1]] = self._built_at_ends(slowest, first[0], last[-1])
            lost_min.append(extra_time_min(leaves - enters, between[:, built], self._headway_min))
        return max(lost_min)

    def planned_waits_min(self, period_min: float) -> tuple[Floats, Floats]:
        """Each train's running time, and what it loses in a timetable of these trains with this period."""
        passes = self._railway.blocking.passes
        lost_min = np.zeros(len(self.passes))
        running_min = passes.leave_min[self.passes.max(axis=1)] - passes.enter_min[self.passes.min(axis=1)]
        for rows in self._on_each_track(running_min):
            # Trains whose running times differ by less than a headway do not pass each other.
            speed = (running_min[rows] - running_min[rows].min() + 1e-4) // self._headway_min
            order = rows[np.argsort(running_min[rows], kind="stable")]
            keys = 2 * np.sort(speed) + self._opposing[order]
            _, model, kind, trains = np.unique(keys, True, True, True)
            if len(trains) > 1 and self.passes.shape[1] > 1:
                lost_min[order] = planned_waits_min(self._kinds(order[model], trains), period_min)[kind]
        return running_min, lost_min

    def planned_extra_min(self, period_min: float) -> float:
        """What the slowest trains lose. On single track it is the mean of both directions."""
        running_min, lost_min = self.planned_waits_min(period_min)
        return float(lost_min[running_min > running_min.max() - self._headway_min].mean())

    def _kinds(self, model: Ints, trains: Ints) -> Kinds:
        blocking, column = self._railway.blocking, np.cumsum(self._regular) - 1
        passes = self.passes[model][:, self._regular]
        first, second = passes.repeat(len(model), axis=0).ravel(), np.tile(passes.ravel(), len(model))
        enter_min = blocking.passes.enter_min
        behind_min = blocking.headway_min(first, second) + enter_min[first] - enter_min[second]
        keeps = blocking.passes.linked if self._opposing.any() else self._places.keeps_order
        runs = []
        for row in model.tolist():
            ends = self._runs(keeps[np.minimum(self.passes[row, :-1], self.passes[row, 1:])])
            own = [column[a : b + 1][self._regular[a : b + 1]] for a, b in ends]
            runs.append(own[::-1] if self._opposing[row] else own)
        traffic = self._railway.traffic
        priority = traffic.stock.priority[traffic.path_type[blocking.passes.path[passes[:, 0]]]]
        weight = np.unique(-priority, return_inverse=True)[1].astype(np.float64) + 1
        return Kinds(trains, weight, runs, behind_min.reshape(len(model), len(model), -1))

    def _runs(self, joined: Flags) -> list[tuple[int, int]]:
        """The first and last column of each run that has a regular part."""
        bounds = [0, *(after for after, on in enumerate(joined.tolist(), 1) if not on), len(joined) + 1]
        regular = self._regular.tolist()
        return [(a, b - 1) for a, b in pairwise(bounds) if any(regular[a:b])]

    def _built_at_ends(self, passes: Ints, first: int, last: int) -> tuple[bool, bool]:
        """Whether a construction lies before the `first` of a train's passes, and one after the `last`."""
        course = self._railway.blocking.course.take(passes[[first, last]])
        parts = self._railway.network.parts.take(course.part)
        opens, closes = np.where(course.back, [parts.at_b, parts.at_a], [parts.at_a, parts.at_b])
        # A section that is all construction has its one part at its km 0.
        if len(passes) == 1 and parts.start_km[0] == parts.end_km[0]:
            return bool(course.back[0]), not course.back[0]
        return first > 0 or not opens[0], last < len(passes) - 1 or not closes[1]
