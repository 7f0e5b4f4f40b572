"""A timetable's feasibility: its conflicts, its buffer times, and how soon single track recovers."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from netcap.arrays import Columns, Floats, Ints, best_rows, changes, run_bounds, spread
from netcap.capacity.compression.track_sharing import tracks_as_timetabled
from netcap.network.directions import forward, section_of
from netcap.simulation.clock_face import RECOVERABILITY_LIMIT, recoverability_quotient
from netcap.simulation.delays.day import Day, pass_reserves_min
from netcap.simulation.engine.diagram import SAME_MIN
from netcap.study.files.cells import time_of_day
from netcap.trains.railway import Railway


@dataclass(frozen=True, eq=False)
class Followers(Columns):
    """Visits that follow each other on one track. A negative buffer is a conflict."""

    first: Ints
    second: Ints
    buffer_min: Floats


@dataclass(frozen=True, eq=False)
class Plan:
    """Each visit's `track`, counted within its element; and all `pairs` that are neighbours or in conflict.

    `neighbours` are in order of time, track after track.
    """

    track: Ints
    pairs: Followers
    neighbours: Followers


def plan_day(day: Day) -> Plan:
    headways, rows = day.journeys.headways, day.journeys.rows
    element, profile = headways.element[day.row], headways.profile[day.row]
    order = np.lexsort(((rows.leave_min - rows.enter_min)[day.row].round(4), day.time_min.round(4), element))
    track, pairs, neighbours = np.zeros(len(order), np.int64), [], []
    for start, stop in pairwise(run_bounds(changes(element[order]))):
        visit = order[start:stop]
        matrix, tracks = headways.matrices[element[visit[0]]], int(headways.tracks[element[visit[0]]])
        if tracks > 1:
            track[visit] = tracks_as_timetabled(
                day.track[visit], day.time_min[visit], profile[visit], matrix, tracks
            )
        for each in range(tracks):
            mine = visit[track[visit] == each]
            time, after = day.time_min[mine], np.arange(1, len(mine) + 1)
            reach = np.searchsorted(time.round(4), time + matrix.max(axis=1)[profile[mine]])
            i, j = spread(after, np.minimum(np.maximum(reach, after + 1), len(mine)) - after)
            found = Followers(
                mine[i], mine[j], time[j] - time[i] - matrix[profile[mine[i]], profile[mine[j]]]
            )
            pairs.append(found.take((j == i + 1) | (found.buffer_min < 0)))
            neighbours.append(found.take(j == i + 1))
    return Plan(track, Followers.joined(*pairs), Followers.joined(*neighbours))


def _between_trains(day: Day, pairs: Followers) -> Followers:
    first, second = day.run[pairs.first], day.run[pairs.second]
    return pairs.take((first != second) & (day.forms[first] != second) & day.counted[second])


def conflict_table(railway: Railway, day: Day, plan: Plan) -> pd.DataFrame:
    """One row for two trains on one section, indexed by the second train's lane."""
    pairs = _between_trains(day, plan.pairs.take(plan.pairs.buffer_min < -SAME_MIN))
    runs = np.sort(day.run[np.column_stack([pairs.first, pairs.second])])
    keys = np.column_stack([section_of(day.lane[pairs.second]), runs])
    same = np.unique(keys, axis=0, return_inverse=True)[1]
    pairs = pairs.take(best_rows(same, -pairs.buffer_min))
    pairs = pairs.take(np.argsort(pairs.buffer_min.round(4), kind="stable"))
    names = railway.traffic.trains.name[day.train[day.run]]
    columns = {
        "time": pd.array([time_of_day(time) for time in day.time_min[pairs.second].tolist()], "str"),
        "first_train": pd.array(names[pairs.first], "str"),
        "second_train": pd.array(names[pairs.second], "str"),
        "opposing": np.where(day.lane[pairs.first] != day.lane[pairs.second], "yes", "no"),
        "overlap_min": -pairs.buffer_min,
    }
    return pd.DataFrame(columns, day.lane[pairs.second])


def buffer_table(railway: Railway, day: Day, plan: Plan, conflicts: pd.DataFrame) -> pd.DataFrame:
    """For each lane, its trains' buffers to the train before, each on the part where it is least."""
    settings, traffic = railway.study.settings.simulation, railway.traffic
    pairs = _between_trains(day, plan.pairs)
    pairs = pairs.take(best_rows(day.transit[pairs.second], -pairs.buffer_min))
    priority = traffic.stock.priority[traffic.path_type[traffic.trains.path[day.train[day.run]]]]
    lengths = np.array([settings.short_buffer_min, settings.moderate_buffer_min, settings.long_buffer_min])
    required = lengths[1 + np.sign(priority[pairs.first] - priority[pairs.second]).astype(np.int64)]
    short = (pairs.buffer_min >= -SAME_MIN) & (pairs.buffer_min < required - SAME_MIN)
    values = {"buffer": pairs.buffer_min, "required": required, "short": short}
    table = (
        pd.DataFrame(values)
        .groupby(day.lane[pairs.second])
        .agg(
            buffers=("buffer", "size"),
            short_buffers=("short", "sum"),
            least_buffer_min=("buffer", "min"),
            median_buffer_min=("buffer", "median"),
            mean_required_min=("required", "mean"),
        )
    )
    table.insert(1, "conflicts", conflicts.index.value_counts().reindex(table.index, fill_value=0))
    return table


def recoverability_table(day: Day, plan: Plan) -> pd.DataFrame:
    """For each section of single track, its tightest cycle without a conflict. Indexed by its first lane.

    A cycle runs from the first train one way, over the opposing ones, to the next train that way.
    """
    pairs, rows = plan.neighbours, day.journeys.rows
    move = np.cumsum(rows.starts_move) - 1
    reserve = np.bincount(move, pass_reserves_min(day.railway)[day.passage])[move[day.row[pairs.first]]]
    turns = np.flatnonzero(day.lane[pairs.first] != day.lane[pairs.second]) + 1
    element = day.journeys.headways.element[day.row[pairs.first[turns - 1]]]
    whole = element[:-2] == element[2:]
    start, stop = turns[:-2][whole], turns[2:][whole]
    buffer, reserve, faults = (
        np.append(0, np.cumsum(each))[stop] - np.append(0, np.cumsum(each))[start]
        for each in (pairs.buffer_min, reserve, pairs.buffer_min < -SAME_MIN)
    )
    lane, sound = forward(day.lane[pairs.first[start]]), np.flatnonzero(faults == 0)
    tightest = sound[best_rows(lane[sound], -(buffer + reserve)[sound])]
    buffer, reserve = (np.maximum(each[tightest], 0).round(4) for each in (buffer, reserve))
    quotient = np.array(list(map(recoverability_quotient, buffer, reserve)), float)
    columns = {
        "time": pd.array(
            [time_of_day(t) for t in day.time_min[pairs.first[start[tightest]]].tolist()], "str"
        ),
        "buffer_min": buffer,
        "reserve_min": reserve,
        "recoverability_quotient": np.where(np.isinf(quotient), np.nan, quotient),
        "within_limit": np.where(quotient < RECOVERABILITY_LIMIT, "yes", "no"),
    }
    return pd.DataFrame(columns, lane[tightest]).iloc[np.argsort(-quotient, kind="stable")]
