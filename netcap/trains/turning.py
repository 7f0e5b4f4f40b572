"""Sets that turn at a halt or junction, where they stand on the line until they leave again."""

from dataclasses import replace

import numpy as np
import pandas as pd

from netcap.arrays import Flags, Floats, Ints, spread
from netcap.network.directions import opposite
from netcap.network.graph import Network
from netcap.network.passing import SAME_KM
from netcap.study.settings import Settings
from netcap.study.settings.stations import Stations
from netcap.trains.day import repeats
from netcap.trains.running import Runs, run_trains
from netcap.trains.traffic import DAY_END_MIN, DAY_MIN, DAY_START_MIN, Calls, Traffic, Trains
from netcap.trains.workings import Ends, link_workings


def run_with_turning_sets(traffic: Traffic, network: Network, settings: Settings) -> Runs:
    """Run the trains. Where a set waits on the line, its train's last call lasts until it leaves."""
    traffic, stand_min = _by_stand(traffic, network, settings)
    runs, last = run_trains(traffic, network.track, settings.operation), traffic.path_bounds[1:] - 1
    departure_min = runs.calls.departure_min.copy()
    departure_min[last] = np.maximum(departure_min[last], runs.calls.arrival_min[last] + stand_min)
    return replace(runs, calls=replace(runs.calls, departure_min=departure_min))


def _by_stand(traffic: Traffic, network: Network, settings: Settings) -> tuple[Traffic, Floats]:
    """Part the paths whose trains stand on the line for different times, and give each path's stand."""
    calls, bounds = traffic.calls, traffic.path_bounds
    train_km = traffic.stock.length_m[traffic.path_type] / 1000
    ends_on_line = network.aside_km[calls.arc[bounds[1:] - 2]] < np.maximum(train_km - SAME_KM, SAME_KM)
    starts_there = np.isin(calls.point[bounds[:-1]], calls.point[bounds[1:] - 1][ends_on_line])
    if not starts_there.any():
        return traffic, np.zeros(len(traffic.path_type))
    concerned = ends_on_line | starts_there
    some = traffic.only(concerned)
    last = run_trains(some, network.track, settings.operation).calls.take(some.path_bounds[1:] - 1)
    train = np.flatnonzero(concerned[traffic.trains.path])
    stand_min, varies = _timed_stands_min(some, last.arrival_min, settings.stations)
    if (uneven := train[varies & ends_on_line[traffic.trains.path[train]]]).size:
        return _by_stand(_one_by_one(traffic, uneven), network, settings)
    stand_min = np.where(some.trains.timed, stand_min, _turns_back(some) * settings.stations.turnaround_min)
    waits = ends_on_line[traffic.trains.path[train]] & (stand_min > 0)
    return _standing(traffic, train[waits], stand_min[waits])


def _timed_stands_min(traffic: Traffic, journey_min: Floats, stations: Stations) -> tuple[Floats, Flags]:
    """For each train, the time from its arrival until the working that it forms leaves; 0 with none.

    Also flag the rows that repeat within the day and do not always stand equally long.
    """
    trains, calls, bounds = traffic.trains, traffic.calls, traffic.path_bounds
    timed = np.flatnonzero(trains.timed)
    train, arrives = np.tile(timed, 2), np.arange(2 * len(timed)) < len(timed)
    path = trains.path[train]
    time_min = np.round(trains.start_min[train] + arrives * journey_min[path], 5)
    row, time_min = repeats(time_min, trains.every_min[train], DAY_START_MIN - DAY_MIN, DAY_END_MIN + DAY_MIN)
    # Of sets that come at one moment, the one from the shorter journey is first, whatever its name.
    order = np.argsort(np.round(journey_min[path[row]], 4), kind="stable")
    row, time_min = row[order], time_min[order]
    point = calls.point[np.where(arrives, bounds[path + 1] - 1, bounds[path])]
    block = np.where(trains.block == "", -1, pd.factorize(trains.block)[0])[train]
    ends = Ends(point[row], time_min, arrives[row], block[row], traffic.path_type[path[row]])
    came, went = link_workings(ends, stations)
    each_min = np.zeros(len(row))
    each_min[came] = time_min[went] - time_min[came]
    # The days before and after are there only so that those in between find their own workings.
    near = arrives[row] & (abs(time_min - (DAY_START_MIN + DAY_END_MIN) / 2) < DAY_MIN)
    longest_min, shortest_min = np.zeros(len(trains)), np.full(len(trains), np.inf)
    np.maximum.at(longest_min, train[row[near]], each_min[near])
    np.minimum.at(shortest_min, train[row[near]], each_min[near])
    return longest_min, (longest_min > shortest_min + 1e-3) & (trains.every_min < DAY_MIN)


def _one_by_one(traffic: Traffic, rows: Ints) -> Traffic:
    """The traffic with a row for each of the day's trains in place of these rows."""
    some = traffic.trains.take(rows)
    row, start_min = repeats(some.start_min, some.every_min, DAY_START_MIN, DAY_END_MIN)
    day_min = np.full(len(row), DAY_MIN)
    daily = replace(some.take(row), start_min=start_min, every_min=day_min, per_hour=60 / day_min)
    others = traffic.trains.take(np.setdiff1d(np.arange(len(traffic.trains)), rows))
    return replace(traffic, trains=Trains.joined(others, daily))


def _turns_back(traffic: Traffic) -> Flags:
    """For each train, whether a service without minutes of its type goes back the way that it came in."""
    trains, bounds, types = traffic.trains, traffic.path_bounds, len(traffic.stock)
    kind = traffic.path_type[trains.path]
    back = opposite(traffic.calls.arc[bounds[trains.path + 1] - 2])
    out = traffic.calls.arc[bounds[trains.path]]
    return np.isin(back * types + kind, (out * types + kind)[~trains.timed])


def _standing(traffic: Traffic, train: Ints, stand_min: Floats) -> tuple[Traffic, Floats]:
    """Move these trains to a copy of their path for each stand. Paths that are left empty are dropped."""
    pairs = np.column_stack([traffic.trains.path[train], np.round(stand_min, 5)])
    _, model, number = np.unique(pairs, axis=0, return_index=True, return_inverse=True)
    old, bounds, paths = traffic.trains.path[train[model]], traffic.path_bounds, len(traffic.path_type)
    owner, row = spread(bounds[old], np.diff(bounds)[old])
    calls = replace(traffic.calls.take(row), path=paths + owner)
    path = traffic.trains.path.copy()
    path[train] = paths + number.ravel()
    more = replace(
        traffic,
        path_type=np.append(traffic.path_type, traffic.path_type[old]),
        calls=Calls.joined(traffic.calls, calls),
        trains=replace(traffic.trains, path=path),
    )
    taken = np.bincount(path, minlength=len(more.path_type)) > 0
    return more.only(taken), np.append(np.zeros(paths), stand_min[model])[taken]
