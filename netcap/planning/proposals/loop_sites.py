"""Where passing constructions and crossing loops do most, by the aggregate model on the peak's trains.

One to three constructions, of `planning.loop_km` or the longest train and on double track also of 3 and 8 km,
are placed so that the aggregate model's worst part needs least time for the peak's trains: by dynamic
programming on a coarse grid, and again on a 50 m grid. A construction lies on a halt or at a junction, or at
least 1.5 km from any station and any other construction. It moves to the nearest halt if that needs at most
10 % more time. Of all these, the one with most relief for the money and the cheapest that is enough are
proposed.
"""

from dataclasses import dataclass

import numpy as np

from netcap.arrays import Floats, Ints
from netcap.capacity.sections.aggregate import required_times_min
from netcap.capacity.sections.runs import Lanes, RunOccupancy
from netcap.capacity.sections.scores import SectionScores
from netcap.network.directions import is_back, opposite, section_of, segment_of
from netcap.network.passing import SAME_KM
from netcap.trains.railway import Railway

# Nothing is proposed this near to a station or another construction, unless it is at the halt or junction.
CLEAR_KM = 1.5
_COARSE_STEPS = 40
_FINE_KM = 0.05
# The work grows with the square of the places, so a line of very many halts has only some of them tried.
_MOST_PLACES = 200
# A halt is preferred to the best place as long as it needs no more than this much longer.
_HALT_TOLERANCE = 1.1


@dataclass(frozen=True)
class Placement:
    """Constructions of one length, by their middles, and the time that the peak then requires."""

    middles_km: tuple[float, ...]
    length_km: float
    required_min: float


def section_site(railway: Railway, scores: SectionScores, section: int) -> "Site":
    """The site of one section, with the trains of its peak."""
    lines = scores.lines
    single = railway.network.sections.tracks[section] == 1
    lanes = [2 * section] if single else [2 * section, 2 * section + 1]
    peaks = [railway.blocking.passes.transit[lines.peak_visits(lane).use] for lane in lanes]
    return Site(
        railway, (2 * section,), peaks, lines.compression.occupancy.periods[lines.worst[lanes]], single
    )


def run_site(railway: Railway, runs: RunOccupancy, run: int) -> "Site":
    """The site of a run of several sections, with the trains of its peak."""
    visits = runs.compression.peak_visits
    transit = railway.blocking.passes.transit[runs.headway.covers.first[visits.use[visits.element == run]]]
    periods = runs.compression.occupancy.periods[[run]]
    return Site(railway, runs.lanes[run], [transit], periods, runs.two_way[run])


class Site:
    """One or more lanes with the trains of their `peaks`, each by its first transit there.

    Positions are km along the lanes. Trains of a site that is `single` share its track in both directions.
    """

    def __init__(
        self, railway: Railway, lanes: Lanes, peaks: list[Ints], periods: Ints, single: bool
    ) -> None:
        network, blocking = railway.network, railway.blocking
        sections = network.sections.take(section_of(np.array(lanes)))
        points = network.track.points
        self.lanes = lanes
        self.bounds_km = np.append(0, np.cumsum(sections.length_km))
        self._railway = railway
        self._length_km = float(self.bounds_km[-1])
        self._headway_min = float(sections.headway_min.max())
        self._periods = periods
        self._transit = np.concatenate(peaks)
        self._group = np.repeat(np.arange(len(peaks)), list(map(len, peaks)))
        self._back = blocking.transits.lane[self._transit] != lanes[0]
        self._opposing = self._back & single
        on_it = np.isin(blocking.course.lane, [*lanes, *map(opposite, lanes)])
        self.longest_train_km = float(blocking.course.train_km[on_it].max(initial=0))
        self._built = self._constructions()
        length_km = np.diff(self._built).ravel()
        self._useful = self._built[(length_km < SAME_KM) | (length_km > self.longest_train_km - SAME_KM)]
        arcs = np.concatenate([network.lane_arcs(lane) for lane in lanes])
        inner = network.track.head[arcs[:-1]]
        halt = points.platform[inner] & (network.role[inner] == "halt")
        inner_km = np.cumsum(network.track.segments.length_km[segment_of(arcs[:-1])])
        self.halts_km: Floats = inner_km[halt].round(9)
        ends = np.append(network.lane_tail[lanes[0]], network.lane_head[list(lanes)])
        at_node = network.role[ends] == "node"
        self._junctions_km = self.bounds_km[~at_node]
        self.stations: Ints = np.append(inner[halt], ends[~at_node])
        self.stations_km: Floats = np.append(self.halts_km, self._junctions_km)

    def in_section(self, km: float) -> tuple[int, float]:
        """The section in which a place lies, and its km there."""
        number = int(np.searchsorted(self.bounds_km[1:-1], km))
        lane = self.lanes[number]
        start_km, end_km = self.bounds_km[number : number + 2]
        return section_of(lane), float(end_km - km if is_back(lane) else km - start_km)

    def _constructions(self) -> Floats:
        """The start and end (columns) of each construction that stands, in order."""
        built = self._railway.network.constructions
        spans = []
        for number, lane in enumerate(self.lanes):
            mine = built.take(built.section == section_of(lane))
            for start_km, end_km in zip(mine.start_km, mine.end_km, strict=True):
                near, far = self.bounds_km[number : number + 2]
                spans.append(
                    (far - end_km, far - start_km) if is_back(lane) else (near + start_km, near + end_km)
                )
        return np.array(sorted(spans)).reshape(-1, 2)

    def required_min(self, middles_km: Floats, length_km: float) -> float:
        """With constructions at these places, which are in order."""
        starts, ends = (
            np.append(0, middles_km + length_km / 2),
            np.append(middles_km - length_km / 2, self._length_km),
        )
        return float(np.diag(self._between(starts, ends)).max())

    def allowed(self, middles_km: Floats, length_km: float) -> Floats:
        """Those of the places that keep their distance."""
        start, end = middles_km - length_km / 2, middles_km + length_km / 2
        fits = (middles_km >= 0) & (middles_km <= self._length_km)
        for km in self.bounds_km:
            gap = np.maximum(start - km, km - end)
            fits &= (gap >= CLEAR_KM - 1e-9) | ((abs(gap) < 1e-5) & (km in self._junctions_km))
        for low, high in self._built:
            fits &= (end <= low - CLEAR_KM) | (start >= high + CLEAR_KM)
        if len(self.halts_km):
            gap = np.min(abs(middles_km[:, None] - self.halts_km), axis=1) - length_km / 2
            fits &= (gap <= 1e-9) | (gap >= CLEAR_KM)
        return np.asarray(middles_km[fits])

    def best(self, count: int, length_km: float) -> Placement | None:
        """The best places for so many constructions: on a coarse grid, then on a fine one around those."""
        step_km = max(self._length_km / _COARSE_STEPS, _FINE_KM)
        inset = length_km / 2 + np.array([0, CLEAR_KM + 1e-6])
        edges = np.add.outer(self.bounds_km, np.append(inset, -inset)).ravel()
        beside = np.add.outer(self.halts_km, np.append(inset, -inset))
        coarse = np.concatenate(
            [np.arange(0, self._length_km, step_km), self.halts_km, edges, beside.ravel()]
        )
        found = self._search(coarse, count, length_km)
        if found and step_km > _FINE_KM:
            around = np.add.outer(found.middles_km, np.linspace(-1.5, 1.5, 31) * step_km).ravel()
            found = self._search(
                np.append(np.round(around / _FINE_KM) * _FINE_KM, found.middles_km), count, length_km
            )
        return found

    def at_halts(self, placement: Placement) -> Placement:
        """The same, with each construction centred on its nearest halt where that costs little."""
        middles, length_km = np.array(placement.middles_km), placement.length_km
        halts = self.allowed(self.halts_km, length_km)
        for number in range(len(middles) if len(halts) else 0):
            moved = middles.copy()
            moved[number] = halts[np.argmin(abs(halts - middles[number]))]
            apart = (np.diff(moved) >= length_km + CLEAR_KM).all()
            if apart and self.required_min(moved, length_km) <= placement.required_min * _HALT_TOLERANCE:
                middles = moved
        return Placement(tuple(middles.tolist()), length_km, self.required_min(middles, length_km))

    def _search(self, middles_km: Floats, count: int, length_km: float) -> Placement | None:
        """The least worst part over all choices among these places, by dynamic programming."""
        places = self.allowed(np.unique(np.round(middles_km, 6)), length_km)
        places = places[:: 1 + len(places) // _MOST_PLACES]
        if len(places) < count:
            return None
        cost = self._between(
            np.append(0, places + length_km / 2), np.append(places - length_km / 2, self._length_km)
        )
        inner = np.where(places - places[:, None] >= length_km + CLEAR_KM, cost[1:, :-1], np.inf)
        worst, steps = cost[0, :-1], []
        for _ in range(count - 1):
            options = np.maximum(worst[:, None], inner)
            worst = options.min(axis=0)
            steps.append(options.argmin(axis=0))
        total = np.maximum(worst, cost[1:, -1])
        chosen = [int(np.argmin(total))]
        for step in reversed(steps):
            chosen.append(step[chosen[-1]])
        return (
            Placement(tuple(places[chosen[::-1]].tolist()), length_km, float(total.min()))
            if np.isfinite(total.min())
            else None
        )

    def _between(self, starts_km: Floats, ends_km: Floats) -> Floats:
        """The required time of the worst regular part from each start (rows) to each end."""
        low, high = (each.ravel() for each in np.meshgrid(starts_km, ends_km, indexing="ij"))
        worst = np.zeros(len(low))
        trains = len(self._transit)
        parts = np.concatenate([[0], self._useful.ravel(), [self._length_km]]).reshape(-1, 2)
        for part_start, part_end in parts:
            pair = np.flatnonzero(np.minimum(high, part_end) > np.maximum(low, part_start))
            row, column = np.divmod(pair, len(ends_km))
            at_start = self._clock_min(np.clip(starts_km, part_start, part_end), starts=True)
            running = (
                self._clock_min(np.clip(ends_km, part_start, part_end), starts=False)[column] - at_start[row]
            )
            groups = len(self._periods)
            group: Ints = (np.arange(len(pair))[:, None] * groups + self._group).ravel()
            headway = np.full(len(pair) * groups, self._headway_min)
            required = required_times_min(
                group, running.reshape(len(pair) * trains), np.tile(self._opposing, len(pair)), headway
            )
            worst[pair] = np.maximum(
                worst[pair], np.max(required.reshape(-1, groups) / self._periods, axis=1)
            )
        return worst.reshape(len(starts_km), len(ends_km))

    def _clock_min(self, km: Floats, starts: bool) -> Floats:
        """For each place (rows) and train, a time that grows with the km. A dwell there is left out."""
        runs, transits, length_km = self._railway.runs, self._railway.blocking.transits, self._length_km
        position = runs.km[transits.first[self._transit]] + np.where(
            self._back, length_km - km[:, None], km[:, None]
        )
        arrives, leaves = (times.reshape(position.shape) for times in runs.passing_min(position.ravel()))
        clock = np.where(self._back, -(arrives if starts else leaves), leaves if starts else arrives)
        at_end = km < 1e-9 if starts else km > length_km - 1e-9
        return clock + at_end[:, None] * self._beyond_min(starts)

    def _beyond_min(self, starts: bool) -> Floats:
        """Single track is also held beyond a junction at the section's end, out to the next place to meet."""
        blocking = self._railway.blocking
        beyond = np.zeros(len(self._transit))
        passes = blocking.passes
        for number, (transit, back) in enumerate(zip(self._transit, self._back, strict=True)):
            step = -1 if starts != back else 1
            first, stop = blocking.transit_bounds[[transit, transit + len(self.lanes)]]
            each = first if step < 0 else stop - 1
            while passes.linked[each + min(step, 0)]:
                each += step
                beyond[number] += passes.leave_min[each] - passes.enter_min[each]
        return -beyond if starts else beyond
