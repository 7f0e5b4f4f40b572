"""What each batch of trains meets at each of today's elements, on today's railway or on a changed one."""

from dataclasses import dataclass, replace
from typing import Self, TypeVar

import numpy as np

from netcap.arrays import Columns, Flags, Floats, Ints, best_rows, ratio, spread, stable_order
from netcap.capacity.compression.model import Compression
from netcap.capacity.scores import Occupancies
from netcap.network.directions import section_of
from netcap.planning.effects.batches import Demand
from netcap.planning.effects.counterparts import Counterparts
from netcap.planning.effects.hours import Hours, Runners, hours_at
from netcap.planning.effects.station_hours import station_hours
from netcap.planning.effects.waiting import waiting_min
from netcap.trains.traffic import uses_by_train


@dataclass(frozen=True, eq=False)
class Loads(Columns):
    """A `load` that a batch meets, in its hour or over the day, with today's numbers of trains.

    `mix` has the share of each group of the forecast in it, so a year's load is `load * (mix @ growths)`.
    """

    element: Ints
    batch: Ints
    load: Floats
    mix: Floats


@dataclass(frozen=True, eq=False)
class Journeys(Columns):
    """A train's minutes at an element, and the hour that its knock-on delay there comes from.

    `passed_min` is lost in being passed. `waiting_min` is for opposing trains, and grows with them.
    """

    element: Ints
    batch: Ints
    running_min: Floats
    passed_min: Floats
    waiting_min: Floats
    occupancy: Floats
    limit: Floats
    headway_min: Floats
    mix: Floats


_Table = TypeVar("_Table", Loads, Journeys)


@dataclass(frozen=True, eq=False)
class Conditions:
    """The loads and journeys that batches meet at some elements. Both tables are sorted by element."""

    loads: Loads
    journeys: Journeys

    @classmethod
    def joined(cls, *parts: Self) -> Self:
        loads = Loads.joined(*(each.loads for each in parts))
        journeys = Journeys.joined(*(each.journeys for each in parts))
        return cls(_by_element(loads), _by_element(journeys))


def rows_at(table: _Table, elements: Ints) -> _Table:
    """The rows of some elements."""
    first, stop = (np.searchsorted(table.element, elements + shift) for shift in (0, 1))
    return table.take(slice(first[0], stop[0]) if len(elements) == 1 else spread(first, stop - first)[1])


def _by_element(table: _Table) -> _Table:
    return table.take(stable_order(table.element))


def conditions_on(
    places: Counterparts, demand: Demand, elements: Ints, pieces: Ints | None = None
) -> Conditions:
    """Find the conditions at some of today's elements.

    If the changed railway is a cut-out, `pieces` has the number in the demand of each timetabled train.
    """
    runners = Runners(places.changed.railway.traffic.trains, demand, pieces)
    # The last entry stands for the runs that have no element.
    wanted = np.zeros(len(places.today.numbering) + 1, bool)
    wanted[elements] = True
    finders = (_on_sections, _at_route_nodes, _at_stations, _on_stretches)
    return Conditions.joined(*(find(places, runners, wanted) for find in finders))


def _on_sections(places: Counterparts, runners: Runners, wanted: Flags) -> Conditions:
    """Find the conditions on sections. Each is as full as its fullest part, and its parts' waits add up."""
    scores, blocking = places.changed, places.changed.railway.blocking
    compression, lies_on = scores.lines.compression, places.lanes
    uses = compression.uses
    sections = scores.railway.network.sections
    section = section_of(blocking.course.lane)
    single = (sections.tracks == 1)[section]
    on_wanted = (lies_on @ wanted[: lies_on.shape[1]] > 0)[blocking.course.lane]
    parts = np.bincount(uses.element, on_wanted, len(compression.occupancy)) > 0
    weight = np.where(single, blocking.linked_min + sections.headway_min[section], 1)
    hours = hours_at(compression, parts, runners, weight)
    lost_min, lane = waiting_min(scores, hours), blocking.course.lane[hours.use]

    row, entry = spread(lies_on.indptr[lane].astype(np.int64), np.diff(lies_on.indptr)[lane])
    element = lies_on.indices[entry].astype(np.int64)
    row, element = row[wanted[element]], element[wanted[element]]
    limits = (scores.lines.loads[name][lane[row]] for name in ("limit_peak", "limit_day"))
    found = _compressed(compression, hours.take(row), element, *limits)
    meeting_min = (lost_min * single[hours.use])[row]
    lost = replace(found.journeys, passed_min=lost_min[row] - meeting_min, waiting_min=meeting_min)
    journeys = Journeys.joined(lost, _running(places, runners, wanted))
    return Conditions(found.loads, _merged(journeys, runners))


def _running(places: Counterparts, runners: Runners, wanted: Flags) -> Journeys:
    """The minutes in motion. They go from point to point, so it does not matter how sections are cut."""
    calls, lanes = places.changed.railway.runs.calls, places.lanes.shape[1]
    lane = places.lane_of_arc[calls.arc]
    rows = np.flatnonzero((calls.arc >= 0) & wanted[lane])
    key, same = np.unique(calls.path[rows] * lanes + lane[rows], return_inverse=True)
    moving_min = np.bincount(same, calls.arrival_min[rows + 1] - calls.departure_min[rows])
    train, row = uses_by_train(key // lanes, runners.trains, np.arange(len(runners.trains)))
    # A clock-face service can have several rows, which run alike.
    of_service = runners.trains.peak_only[train]
    once = np.unique((runners.number[train] * lanes + key[row] % lanes)[of_service], return_index=True)[1]
    kept = np.append(np.flatnonzero(~of_service), np.flatnonzero(of_service)[once])
    pair, batch = runners.demand.batches_of(runners.number[train[kept]])
    row = row[kept[pair]]
    nothing = np.zeros(len(batch))
    mix = runners.by_group(batch, nothing + 1)
    minutes = moving_min[row].astype(float), nothing, nothing
    return Journeys(key[row] % lanes, batch, *minutes, nothing, nothing + 1, nothing, mix)


def _at_route_nodes(places: Counterparts, runners: Runners, wanted: Flags) -> Conditions:
    nodes, element = places.changed.route_nodes, places.today.numbering.first("route_node") + places.points
    compression, runners = nodes.peaks.compression, replace(runners, trains=nodes.switching.trains)
    hours = hours_at(compression, wanted[element], runners, compression.uses.running_min)
    node = np.searchsorted(nodes.points, hours.element)
    limits = nodes.loads["limit_peak"][node], nodes.loads["limit_day"][node]
    found = _compressed(compression, hours, element[hours.element], *limits)
    return Conditions(found.loads, _merged(found.journeys, runners))


def _on_stretches(places: Counterparts, runners: Runners, wanted: Flags) -> Conditions:
    """Find the loads on stretches. The trains' time and delay are counted on the sections instead."""
    runs, element = places.changed.lines.runs, places.element_of_run
    uses, way_back = runs.compression.uses, len(runs.lanes) + np.cumsum(runs.two_way) - 1
    chosen = np.bincount(runs.directed[0], wanted[element], len(runs.lanes)) > 0
    hours = hours_at(
        runs.compression, chosen, runners, np.where(runs.two_way[uses.element], uses.running_min, 1)
    )
    element = element[np.where(uses.side[hours.use], way_back[hours.element], hours.element)]
    hours, element = hours.take(wanted[element]), element[wanted[element]]
    limits = runs.loads["limit_peak"][hours.element], runs.loads["limit_day"][hours.element]
    found = _compressed(runs.compression, hours, element, *limits)
    return Conditions(found.loads, found.journeys.take(slice(0)))


def _at_stations(places: Counterparts, runners: Runners, wanted: Flags) -> Conditions:
    """Find the conditions on the tracks of stations.

    A station's tracks serve one queue, so its headway is the mean hold over their number.
    """
    groups, element = places.changed.track_groups, places.today.numbering.first("track_group") + places.points
    tracks = places.changed.railway.network.track.points.tracks
    hours = station_hours(groups, wanted[element] & (tracks > 0), runners)
    loads = {name: each[np.searchsorted(groups.points, hours.point)] for name, each in groups.loads.items()}
    element = element[hours.point]
    tracks = tracks[hours.point]
    nothing = np.zeros(len(hours))
    occupancy, lacking = hours.tracks / tracks, np.where(hours.at_once > tracks, hours.at_once / tracks, 0)
    in_hour = Loads(element, hours.batch, np.maximum(occupancy / loads["limit_peak"], lacking), hours.mix)
    in_day = Loads(element, hours.batch, loads["occupancy_day"] / loads["limit_day"], hours.day_mix)
    queue = occupancy, loads["limit_peak"], hours.hold_min / tracks, hours.mix
    journeys = Journeys(element, hours.batch, nothing, nothing, nothing, *queue)
    return Conditions(_highest(in_hour, in_day), _merged(journeys, runners))


def _compressed(
    compression: Compression, hours: Hours, element: Ints, limit_peak: Floats, limit_day: Floats
) -> Conditions:
    """The conditions in these hours, at today's `element`. A batch can still have several journeys."""
    in_hour = Loads(element, hours.batch, hours.occupancy / limit_peak, hours.mix)
    in_day = Loads(element, hours.batch, compression.occupancy.day[hours.element] / limit_day, hours.day_mix)
    on_its_track = hours.per_min * _share_of_busiest_track(compression)[hours.element]
    headway_min = np.nan_to_num(ratio(hours.occupancy, on_its_track))
    nothing = np.zeros(len(hours))
    queue = hours.occupancy, limit_peak, headway_min, hours.mix
    journeys = Journeys(element, hours.batch, nothing, nothing, nothing, *queue)
    return Conditions(_highest(in_hour, in_day), journeys)


def _share_of_busiest_track(compression: Compression) -> Floats:
    """For each element, the share of its peak's trains that one of its tracks takes at most."""
    visits, count = compression.peak_visits, len(compression.occupancy)
    tracks = 1 + int(visits.track.max(initial=0))
    trains = np.bincount(visits.element * tracks + visits.track, minlength=count * tracks).reshape(
        count, tracks
    )
    return np.asarray(np.maximum(trains.max(axis=1), 1) / np.maximum(trains.sum(axis=1), 1))


def _highest(in_hour: Loads, in_day: Loads) -> Loads:
    """Keep each batch's highest load of either kind at an element. If all grow alike, one will do."""
    key = in_hour.element * (1 + in_hour.batch.max(initial=0)) + in_hour.batch
    in_day = replace(in_day, load=np.nan_to_num(in_day.load))
    kinds = [in_hour, in_day]
    if in_hour.mix.shape[1] == 1:
        kinds = [replace(in_hour, load=np.maximum(in_hour.load, in_day.load))]
    return Loads.joined(*(each.take(best_rows(key, each.load)) for each in kinds))


def _merged(journeys: Journeys, runners: Runners) -> Journeys:
    """One row for a batch at an element, with the sum of its minutes and its fullest hour."""
    key = journeys.element * len(runners.demand.batches) + journeys.batch
    best = best_rows(key, journeys.occupancy)
    same = np.searchsorted(key[best], key)
    minutes = {
        name: np.bincount(same, getattr(journeys, name)).astype(float)
        for name in ("running_min", "passed_min", "waiting_min")
    }
    return replace(journeys.take(best), **minutes)


class Today:
    """Today's conditions. They are found when first asked for, since most elements never matter."""

    def __init__(self, scores: Occupancies, demand: Demand) -> None:
        self.scores, self.demand, self._places = scores, demand, Counterparts(scores, scores)
        self._found: Conditions | None = None
        self._known = np.zeros(len(scores.numbering), bool)

    def covering(self, elements: Ints) -> Conditions:
        """The conditions at these elements, and at any that were asked for before."""
        missing = elements[~self._known[elements]]
        if self._found is None or len(missing):
            more = conditions_on(self._places, self.demand, missing)
            self._found = more if self._found is None else Conditions.joined(self._found, more)
            self._known[missing] = True
        return self._found
