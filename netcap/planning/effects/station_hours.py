"""The hour that each train meets on the tracks of a station."""

from dataclasses import dataclass

import numpy as np

from netcap.arrays import Columns, Flags, Floats, Ints
from netcap.capacity.track_groups import TrackGroupScores
from netcap.capacity.track_groups.holds import NO_TRAIN, Holds, horizon_min
from netcap.capacity.track_groups.levels import levels_of
from netcap.planning.effects.hours import Runners, shares, sum_rows
from netcap.trains.day import ticks
from netcap.trains.traffic import DAY_END_MIN, DAY_MIN, DAY_START_MIN


@dataclass(frozen=True, eq=False)
class StationHours(Columns):
    """A row for each batch at a point. So many `tracks` are held in its hour, and `at_once` as it comes.

    `mix` and `day_mix` give the share that each group of the forecast has in the track time.
    """

    point: Ints
    batch: Ints
    tracks: Floats
    at_once: Floats
    hold_min: Floats
    mix: Floats
    day_mix: Floats


def station_hours(scores: TrackGroupScores, wanted: Flags, runners: Runners) -> StationHours:
    """Find each batch's hour at the `wanted` stations: the peak if it is in it, else that round its stay."""
    demand, peak_min = runners.demand, scores.railway.study.settings.limits.peak_minutes
    holds, flows = (
        scores.holds.take(wanted[scores.holds.point]),
        scores.flows.take(wanted[scores.flows.point]),
    )
    stay, train = _trains_of(holds)
    stays = holds.take(stay)
    # A service has a flow for each day that it reaches into, and its batches cover those.
    calls = flows.take(np.unique(flows.point * len(runners.trains) + flows.train, return_index=True)[1])
    call, untimed = demand.batches_of(runners.number[calls.train])

    point = np.append(stays.point, calls.point[call])
    batch = np.append(demand.bounds[runners.number[train]], untimed)
    begin = np.append(stays.begin_min, demand.batches.start_min[untimed])
    end = np.append(stays.end_min, demand.batches.end_min[untimed])
    timed, peak = np.arange(len(point)) < len(stays), scores.windows.take(point)
    overlaps = (begin < peak.start_min + peak.length_min) & (end > peak.start_min)
    in_peak = overlaps & (timed | np.isin(point, holds.point) | (peak.length_min >= DAY_MIN))
    length_min = np.where(in_peak, peak.length_min, np.where(timed, peak_min, end - begin))
    start_min = np.where(in_peak, peak.start_min, np.maximum((begin + end - length_min) / 2, DAY_START_MIN))

    holder = np.append(np.where(holds.train == NO_TRAIN, holds.onward, holds.train), flows.train)
    group = demand.batches.group[demand.bounds[runners.number[holder]]]
    place = np.append(holds.point, flows.point)
    spans = (
        np.append(np.maximum(holds.begin_min, DAY_START_MIN), flows.begin_min),
        np.append(np.minimum(holds.end_min, horizon_min(scores.railway)), flows.end_min),
        np.append(np.ones(len(holds)), flows.tracks),
    )
    held_min, day_min = np.zeros((2, len(point), len(demand.forecast.growths)))
    day = np.full(len(point), DAY_START_MIN), np.full(len(point), DAY_END_MIN)
    for each in np.unique(group).tolist():
        levels = levels_of(place[group == each], *(column[group == each] for column in spans))
        held_min[:, each] = levels.between_min(point, start_min, start_min + length_min)
        day_min[:, each] = levels.between_min(point, *day)
    tracks = np.where(in_peak, peak.tracks, np.minimum(held_min.sum(axis=1) / length_min, peak.tracks))

    at_once = np.zeros(len(point))
    if len(stays):
        levels = levels_of(holds.point, *(column[: len(holds)] for column in spans))
        arrives = ticks(stays.point, np.maximum(stays.begin_min, DAY_START_MIN))
        at_once[timed] = levels.tracks[np.searchsorted(levels.key, arrives)]
    hold_min = np.append(stays.end_min - stays.begin_min, calls.hold_min[call])
    total, count = sum_rows(point, np.column_stack([hold_min, np.ones(len(point))]), len(wanted))[point].T
    return StationHours(point, batch, tracks, at_once, total / count, shares(held_min), shares(day_min))


def _trains_of(holds: Holds) -> tuple[Ints, Ints]:
    """Every pair of a hold within the day and a train that makes it: a turnaround has two."""
    stay, train = np.tile(np.arange(len(holds)), 2), np.append(holds.train, holds.onward)
    kept = np.append(np.ones(len(holds), bool), holds.onward != holds.train) & (train != NO_TRAIN)
    kept &= holds.begin_min[stay] < DAY_END_MIN
    return stay[kept], train[kept]
