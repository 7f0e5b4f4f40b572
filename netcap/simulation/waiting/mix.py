"""The kinds of train on a section or a stretch, and how many of each come in an hour of the peak.

Where a timetable's peak trains need longer than `peak_minutes` to repeat, today's flow is taken over that
time.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from netcap.arrays import Floats, Ints, changes, flagged_around, following, preceding, run_bounds, spread
from netcap.capacity.compression.service_bands import bands
from netcap.capacity.compression.visits import Uses, timed_visits
from netcap.capacity.sections.occupancy import LineOccupancy
from netcap.network.directions import opposite, section_of
from netcap.simulation.engine.journeys import Hop, Journeys, cut_journeys
from netcap.trains.day import rows_after, ticks
from netcap.trains.passing_places import passing_places
from netcap.trains.railway import Railway
from netcap.trains.traffic import DAY_END_MIN, DAY_START_MIN, uses_by_train


@dataclass(frozen=True, eq=False)
class Mix:
    """Kind k makes journey k, over `transits[k]` sections from `lane[k]` on, in `running_min[k]`.

    Two mixes are equal if their trains hinder each other alike, wherever they run.
    """

    journeys: Journeys
    per_hour: Floats
    lane: Ints
    transits: Ints
    running_min: Floats

    @property
    def flow_tph(self) -> float:
        return float(self.per_hour.sum())

    @property
    def ways(self) -> list[Hop]:
        """All the moves of each kind."""
        return [sum(hops, ()) for hops in self.journeys.hops]

    @cached_property
    def _key(self) -> tuple[tuple[float, ...], ...]:
        rows, headways = self.journeys.rows, self.journeys.headways
        berths = np.array([len(move.berths) for way in self.ways for move in way])
        of_kinds = self.per_hour, self.running_min, self.journeys.rank
        of_rows = rows.journey, rows.enter_min, rows.starts_move, headways.element, headways.profile
        arrays = *of_kinds, *of_rows, berths, headways.tracks, *headways.matrices
        return tuple(tuple(each.astype(float).round(6).ravel().tolist()) for each in arrays)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Mix) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)


def section_mix(railway: Railway, lines: LineOccupancy, lane: int) -> Mix:
    """The trains that the lane's peak occupancy is made of: on single track, those of both directions."""
    transit, count = np.unique(
        railway.blocking.passes.transit[lines.peak_visits(lane).use], return_counts=True
    )
    occupancy = lines.compression.occupancy.take(lines.worst[lane])
    per_hour = count * 60 / (occupancy.span_min * occupancy.periods)
    return _mix(railway, lines.tracks, transit, np.ones(len(transit), np.int64), per_hour)


def stretch_mix(railway: Railway, lane_tracks: Ints, lanes: tuple[int, ...]) -> Mix | None:
    """The trains on any part of the stretch in its busiest period, with opposing ones on single track.

    None if no train runs over all of it in the day.
    """
    transits, way = railway.blocking.transits, np.array(lanes)
    single = railway.network.sections.tracks[section_of(way)] == 1
    # Opposing trains are followed through loops that are given as pieces of double track.
    double = (lane_tracks[way] == 1) & (lane_tracks[opposite(way)] == 1)
    before, after = flagged_around(single | ~double)
    single |= single[before] & single[after]
    onward = np.full(len(lane_tracks), -2)
    onward_back = np.where(preceding(single, False), opposite(preceding(way, 0)), -1)
    onward[opposite(way[single])] = onward_back[single]
    onward[way] = following(way, -1)
    transit = np.flatnonzero(onward[transits.lane] > -2)
    goes_on = (transit == preceding(transit, -2) + 1) & (
        transits.lane[transit] == preceding(onward[transits.lane[transit]], -1)
    )
    bounds = run_bounds(~goes_on | changes(transits.path[transit]))
    first, count = transit[bounds[:-1]], np.diff(bounds)
    through = (transits.lane[first] == way[0]) & (count == len(way))
    per_hour = _busiest(railway, first, through.astype(np.int64))
    if not per_hour[through].any():
        return None
    runs = per_hour > 0
    return _mix(railway, lane_tracks, first[runs], count[runs], per_hour[runs])


def _busiest(railway: Railway, transit: Ints, through: Ints) -> Floats:
    """Trains an hour on each transit, in the period with most through trains, and then most trains."""
    path, trains = railway.blocking.transits.path[transit], railway.traffic.trains
    peak_min = railway.study.settings.limits.peak_minutes
    zero = np.zeros(len(transit), np.int64)
    departs = railway.runs.calls.departure_min[railway.blocking.transits.first[transit]]
    timed = timed_visits(Uses(zero, path, zero, zero, departs, departs * 0, departs * 0), trains, peak_min)
    stop = rows_after(ticks(0, timed.time_min), ticks(0, timed.time_min), peak_min)
    service, use = uses_by_train(path, trains, np.flatnonzero(~trains.timed))
    plans, options = trains.take(service), []
    hours = bands(plans) if len(plans) else [(DAY_START_MIN, DAY_END_MIN, plans.peak_only)]
    for start, end, running in hours:
        standing = np.bincount(use, plans.per_hour * (running | plans.peak_only), len(transit))
        options.append(standing.astype(float))
        for first in np.flatnonzero((timed.time_min >= start) & (timed.time_min < min(end, DAY_END_MIN))):
            options.append(
                standing + np.bincount(timed.use[first : stop[first]], minlength=len(transit)) * 60 / peak_min
            )
    return max(options, key=lambda each: (round(each @ through, 6), round(each.sum(), 6)))


def _mix(railway: Railway, lane_tracks: Ints, transit: Ints, transits: Ints, per_hour: Floats) -> Mix:
    blocking, calls = railway.blocking, railway.runs.calls
    first = blocking.transit_bounds[transit]
    journey, passage = spread(first, blocking.transit_bounds[transit + transits] - first)
    # A piece with more tracks that all its trains run through is a passing construction, however it is given.
    course = blocking.course.take(passage)
    course = replace(course, onward=course.onward & (following(journey, -1) == journey))
    wide = passing_places(railway.network, course, lane_tracks).wide
    kept = np.isin(course.lane, course.lane[~wide])
    journeys = cut_journeys(railway, lane_tracks, journey[kept], passage[kept])
    running_min = (
        calls.arrival_min[blocking.transits.last[transit + transits - 1]]
        - calls.departure_min[blocking.transits.first[transit]]
    )
    return Mix(journeys, per_hour, blocking.transits.lane[transit], transits, running_min)
