"""The capacity of each stretch: the least over all runs of sections (Fransoo and Bertrand, equation 6)."""

from collections.abc import Callable
from functools import cache

import numpy as np
import pandas as pd

from netcap.arrays import (
    Ints,
    fingerprints,
    first_of_each,
    following,
    group_bounds,
    reduce_groups,
    stable_order,
)
from netcap.capacity.compression.orders import whole_trains
from netcap.capacity.compression.service_bands import peak_flows, peak_starts
from netcap.capacity.compression.visits import Uses, Visits, timed_visits
from netcap.capacity.sections.runs import Lanes, end_to_end, reversed_lanes
from netcap.capacity.sections.scores import SectionScores, ends_table
from netcap.capacity.sections.stretch_loads import highest_on
from netcap.capacity.sections.utilisation import Way
from netcap.network.directions import section_of
from netcap.trains.day import rows_within, ticks
from netcap.trains.railway import Railway
from netcap.trains.traffic import uses_by_train

LANE_COLUMNS = ["lanes", "limiting_lanes"]


def stretch_lanes(railway: Railway) -> list[Lanes]:
    """Each distinct run of lanes that some train takes from a node to the next."""
    network, transits = railway.network, railway.blocking.transits
    at_node = network.role == "node"
    bounds = transits.between_nodes(network)
    whole = (
        at_node[network.lane_tail[transits.lane[bounds[:-1]]]]
        & at_node[network.lane_head[transits.lane[bounds[1:] - 1]]]
    )
    runs = np.flatnonzero(whole)
    distinct = runs[first_of_each(fingerprints(bounds, transits.lane)[runs])[0]]
    spans = zip(bounds[distinct].tolist(), bounds[distinct + 1].tolist(), strict=True)
    return sorted(tuple(transits.lane[first:stop].tolist()) for first, stop in spans)


def score_stretches(railway: Railway, scores: SectionScores) -> pd.DataFrame:
    """Score each stretch. `lanes` and `limiting_lanes` are for other code, and no part of the results."""
    network, ids, stretches = railway.network, railway.network.track.points.id, stretch_lanes(railway)
    lane, bounds = end_to_end(stretches)
    first, last = lane[bounds[:-1]], lane[bounds[1:] - 1]
    model, of_lane = _Through(railway, scores), scores.table["capacity_tph"].to_numpy()
    through, extra_min = cache(model.capacity_tph), scores.table["extra_time_min"].to_numpy()[first]
    capacity, via, limit_from, limit_to = of_lane[first], network.lane_via[first], first.copy(), last.copy()
    runs, planned_min = list(stretches), scores.table["planned_extra_time_min"].to_numpy()[first]
    for row in np.flatnonzero(np.diff(bounds) > 1).tolist():
        lanes = stretches[row]
        capacity[row], run = _tightest(lanes, lambda run: through(run) if run[1:] else of_lane[run[0]])
        limit_from[row], limit_to[row], runs[row] = run[0], run[-1], () if np.isnan(capacity[row]) else run
        extra_min[row], planned_min[row] = model.extra_min(lanes)
        via[row] = ";".join(ids[network.lane_head[list(lanes[:-1])]])
    limiting = ids[network.lane_tail[limit_from]] + " > " + ids[network.lane_head[limit_to]]
    return ends_table(
        network.track,
        network.lane_tail[first],
        network.lane_head[last],
        via=pd.array(via, "str"),
        parallel=network.lane_parallel[first],
        length_km=reduce_groups(np.add, network.sections.length_km[section_of(lane)], bounds, 0),
        capacity_tph=capacity,
        limiting_part=pd.array(np.where(np.isnan(capacity), "", limiting), "str"),
        extra_time_min=extra_min,
        planned_extra_time_min=planned_min,
        occupancy_peak=highest_on(stretches, scores.lines, "occupancy_peak"),
        load=highest_on(stretches, scores.lines, "load"),
        lanes=pd.Series(stretches, dtype=object),
        limiting_lanes=pd.Series(runs, dtype=object),
    )


def _tightest(lanes: Lanes, capacity_tph: Callable[[Lanes], float]) -> tuple[float, Lanes]:
    """The least capacity of any run of these lanes, and the shortest run that has it. NaN with no trains."""
    sizes = range(1, len(lanes) + 1)
    runs = [lanes[first : first + size] for size in sizes for first in range(len(lanes) - size + 1)]
    known = [(value, run) for run in runs if not np.isnan(value := capacity_tph(run))]
    return min(known, key=lambda each: round(each[0], 6), default=(np.nan, lanes))


class _Through:
    """Takes several lanes as one section, with only the trains that run over all of them."""

    def __init__(self, railway: Railway, scores: SectionScores) -> None:
        self._railway, self._lines, self._tracks = railway, scores.lines, scores.lines.tracks
        transits = railway.blocking.transits
        self._built = np.isin(np.arange(len(railway.network.sections)), railway.network.constructions.section)
        self._by_lane = stable_order(transits.lane)
        self._lane_bounds = group_bounds(transits.lane, len(self._tracks))
        self._next_lane = np.where(
            following(transits.path, -1) == transits.path, following(transits.lane, -1), -1
        )
        departs = railway.runs.calls.departure_min[transits.first]
        zero = np.zeros(len(transits), np.int64)
        self._peak_min = railway.study.settings.limits.peak_minutes
        trains = railway.traffic.trains
        self._timed = timed_visits(
            Uses(transits.lane, transits.path, zero, zero, departs, departs * 0, departs * 0),
            trains,
            self._peak_min,
        )
        self._timed_bounds = group_bounds(self._timed.element, len(self._tracks))
        self._service, self._service_transit = uses_by_train(
            transits.path, trains, np.flatnonzero(~trains.timed)
        )

    def capacity_tph(self, lanes: Lanes) -> float:
        transit, _ = self._peak(lanes)
        own = np.sum(self._railway.blocking.transits.lane[transit] == lanes[0])
        return (
            float(60 * own / Way(self._railway, self._lines, lanes, transit).required_min())
            if own
            else np.nan
        )

    def extra_min(self, lanes: Lanes) -> tuple[float, float]:
        """What the slowest trains lose: by the paper's equation 5, and in a timetable of the peak."""
        network, section = self._railway.network, section_of(np.array(lanes))
        if not np.ptp(network.sections.tracks[section]) and not self._built[section].any():
            return 0.0, 0.0
        transit, periods = self._peak(lanes)
        own = transit[self._railway.blocking.transits.lane[transit] == lanes[0]]
        if not len(own):
            return 0.0, 0.0
        one_way, both = (Way(self._railway, self._lines, lanes, each) for each in (own, transit))
        return one_way.extra_min(), both.planned_extra_min(periods * self._peak_min)

    def _peak(self, lanes: Lanes) -> tuple[Ints, int]:
        """Find the busiest hour's trains on these lanes, with opposing ones on single track with loops."""
        blocking, places, forth = self._railway.blocking, self._lines.places, self._covering(lanes)
        model = slice(*blocking.transit_bounds[[forth[0], forth[0] + len(lanes)]])
        if not places.single[model].any() or not (places.single[model] | places.wide[model]).all():
            return self._busiest(forth, [lanes[0]])
        back = reversed_lanes(lanes)
        return self._busiest(np.append(forth, self._covering(back)), [lanes[0], back[0]])

    def _covering(self, lanes: Lanes) -> Ints:
        """The first transits of the paths that take all these lanes."""
        transit = self._by_lane[self._lane_bounds[lanes[0]] : self._lane_bounds[lanes[0] + 1]]
        onward = self._next_lane.take(transit[:, None] + np.arange(len(lanes) - 1), mode="clip")
        return np.asarray(transit[(onward == lanes[1:]).all(axis=1)])

    def _busiest(self, transit: Ints, first_lanes: list[int]) -> tuple[Ints, int]:
        """A transit for each train of the hour in which most come, over as many hours as make them whole."""
        timed = Visits.joined(
            *(self._timed.take(slice(*self._timed_bounds[lane : lane + 2])) for lane in set(first_lanes))
        )
        timed = timed.take(np.isin(timed.use, transit))
        timed = timed.take(np.argsort(timed.time_min, kind="stable"))
        mine = np.isin(self._service_transit, transit)
        plans = self._railway.traffic.trains.take(self._service[mine])
        start_min, untimed = timed.time_min, np.zeros(len(timed))
        if len(plans):
            start_min, untimed = peak_starts(plans, self._peak_min, start_min)
        if not len(start_min):
            return timed.use, 1
        first, stop = rows_within(ticks(0, timed.time_min), ticks(0, start_min), self._peak_min)
        best = np.argmax(np.round(stop - first + untimed, 6))
        flows = peak_flows(plans, start_min[best], self._peak_min)
        standing, runs = timed.use[first[best] : stop[best]], flows > 0
        periods, whole = whole_trains(flows[runs], len(standing))
        services = np.repeat(self._service_transit[mine][runs], whole)
        return np.append(np.tile(standing, periods), services), periods
