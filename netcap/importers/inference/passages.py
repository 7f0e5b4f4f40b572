"""When each train of the day runs over each segment, and how well that is known."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from netcap.arrays import (
    Columns,
    Flags,
    Floats,
    Ints,
    find_sorted,
    group_bounds,
    order_by,
    preceding,
    reduce_groups,
    spread,
    stable_order,
)
from netcap.network.directions import segment_of
from netcap.network.track import Track, lay_track
from netcap.study.model import Study, lists
from netcap.study.settings.running import Operation
from netcap.trains.day import rows_after, ticks
from netcap.trains.running import Runs, run_trains
from netcap.trains.stock import rolling_stock
from netcap.trains.timetable import route_timetable
from netcap.trains.traffic import DAY_END_MIN, DAY_MIN, DAY_START_MIN, uses_by_train

# An interpolated time may be out by this share of the time to the nearest planned one.
_DOUBT_SHARE = 0.15
_ROUNDING_MIN = 0.5
_LONG_DISTANCE_SHARE = 0.9
# More than pass in half an hour on any but the busiest trunk, where pairs would grow with the square.
_MOST_NEIGHBOURS = 40


@dataclass(frozen=True, eq=False)
class Passages(Columns):
    """Sorted by segment and time. The train sets out on `arc` from `call` of the runs."""

    arc: Ints
    call: Ints
    enter_min: Floats
    leave_min: Floats

    def pairs(self, group: Ints, within_min: Floats | float) -> tuple[Ints, Ints]:
        """Each passage with the later ones of its group that enter so soon after it."""
        key = ticks(group, self.enter_min)
        order = stable_order(key)
        reach = ticks(group, np.minimum(self.enter_min + within_min, DAY_END_MIN))[order]
        after = np.arange(1, len(self) + 1)
        counts = find_sorted(key[order], reach, "right") - after
        first, second = spread(after, np.minimum(counts, _MOST_NEIGHBOURS))
        return order[first], order[second]

    def busiest_hour(self, group: Ints, values: list[Floats], groups: int) -> Floats:
        """For each list of values and each group, the highest sum over the passages that enter in an hour."""
        key = ticks(group, self.enter_min)
        order, bounds = stable_order(key), group_bounds(group, groups)
        stop = rows_after(key[order], key[order], 60)
        totals = (np.append(0, np.cumsum(each[order])) for each in values)
        return np.array([reduce_groups(np.maximum, each[stop] - each[:-1], bounds, 0) for each in totals])


@dataclass(frozen=True, eq=False)
class Survey:
    """A study's timetable on its track. It holds however tracks, blocks and nodes are changed."""

    track: Track
    runs: Runs

    @cached_property
    def passages(self) -> Passages:
        calls, trains = self.runs.calls, self.runs.traffic.trains
        train, call = uses_by_train(calls.path, trains, np.arange(len(trains)))
        enter = trains.start_min[train] + calls.departure_min[call]
        daily = ~np.isnan(trains.every_min[train])
        enter[daily] = (enter[daily] - DAY_START_MIN) % DAY_MIN + DAY_START_MIN
        kept = np.flatnonzero((calls.arc[call] >= 0) & (enter >= DAY_START_MIN) & (enter < DAY_END_MIN))
        kept = kept[order_by(ticks(segment_of(calls.arc[call[kept]]), enter[kept]))]
        call, enter = call[kept], enter[kept]
        return Passages(
            calls.arc[call], call, enter, enter + calls.arrival_min[call + 1] - calls.departure_min[call]
        )

    @cached_property
    def came(self) -> Ints:
        """For each passage, the arc by which its train arrived; -1 where it starts."""
        return preceding(self.runs.calls.arc, -1)[self.passages.call]

    @cached_property
    def doubt_min(self) -> Floats:
        """For each call, how far its time may be from the true one. 0 where the timetable gives it."""
        calls, planned = self.runs.calls, ~np.isnan(self.runs.traffic.calls.departure_min)
        since = calls.arrival_min - calls.departure_min[self.runs.previous_call(planned)]
        until = calls.arrival_min[self.runs.next_call(planned)] - calls.departure_min
        return np.where(planned, 0, _ROUNDING_MIN + _DOUBT_SHARE * np.minimum(since, until))

    @cached_property
    def dwell_min(self) -> Floats:
        calls = self.runs.calls
        inner = (calls.arc >= 0) & (preceding(calls.arc, -1) >= 0)
        return np.where(inner, calls.departure_min - calls.arrival_min, 0)

    @cached_property
    def trains_day(self) -> Ints:
        """On each segment, in both directions together."""
        return np.bincount(segment_of(self.passages.arc), minlength=len(self.track.segments))

    @cached_property
    def running_min(self) -> Floats:
        """The mean time over each segment; 0 where no train runs."""
        passages = self.passages
        total = np.bincount(
            segment_of(passages.arc), passages.leave_min - passages.enter_min, len(self.trains_day)
        )
        return np.asarray(total / np.maximum(self.trains_day, 1))

    def share_of(self, *usual_types: str) -> Floats:
        """On each segment, the share of the trains that are like these types; 0 where none runs."""
        passages, traffic = self.passages, self.runs.traffic
        like = np.isin(traffic.stock.like, usual_types)[traffic.path_type][traffic.calls.path[passages.call]]
        return np.asarray(
            np.bincount(segment_of(passages.arc), like, len(self.trains_day)) / np.maximum(self.trains_day, 1)
        )

    @cached_property
    def long_distance_share(self) -> Floats:
        return self.share_of("intercity", "high_speed")

    @cached_property
    def long_distance(self) -> Flags:
        """The segments on which hardly any stopping train is listed."""
        return self.long_distance_share > _LONG_DISTANCE_SHARE

    @cached_property
    def long_distance_only(self) -> bool:
        """Whether most of the line that trains use, by length, is flagged as `long_distance`."""
        km = self.track.segments.length_km
        return bool(km[self.long_distance].sum() > km[self.trains_day > 0].sum() / 2)

    @cached_property
    def metro(self) -> Flags:
        """The segments on which most trains are a metro's."""
        return self.share_of("metro") > 0.5

    @cached_property
    def trains_peak(self) -> Floats:
        """On each segment, in its busiest hour and direction."""
        passages = self.passages
        peak = passages.busiest_hour(passages.arc, [np.ones(len(passages))], len(self.track.tail))
        return np.asarray(peak.reshape(-1, 2).max(axis=1))


def survey_timetable(study: Study) -> Survey:
    """Services are left out: only a published timetable is evidence."""
    track = lay_track(study)
    traffic = route_timetable(study, track, rolling_stock(study))
    # Times between calls are in doubt by more than the time lost in starting, which is slow to compute.
    return Survey(track, run_trains(traffic, track, Operation(running="constant")))


def with_assumed(study: Study, table: str, rows: Ints, **columns: np.ndarray) -> Study:
    """The study with these values for the rows with these labels, wherever the value is marked as assumed."""
    frame = study.table(table)
    position = frame.index.get_indexer(pd.Index(rows))
    changed = {}
    for name, values in columns.items():
        free = lists(frame["assumed"].to_numpy(object)[position], name)
        changed[name] = frame[name].to_numpy().copy()
        changed[name][position[free]] = values[free]
    return study.changed(None, **{table: frame.assign(**changed)})
