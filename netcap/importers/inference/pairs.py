"""What a timetable shows of each pair of stations that trains call at in succession."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from netcap.arrays import Columns, Flags, Floats, Ints, Objects, following
from netcap.geodesy import distance_km
from netcap.importers.gtfs import Feed

SHORTEST_KM = 0.05
_SKIPPED_AT_MOST = 4


@dataclass(frozen=True, eq=False)
class StationPairs(Columns):
    """From station `a` to the later `b`. `km` is the straight distance, unless it is `measured` by the feed.

    `minutes` is the running time of the quicker trains, or NaN. Lines are laid in the order of `turn`.
    """

    a: Ints
    b: Ints
    km: Floats
    measured: Flags
    geometry: Objects
    minutes: Floats
    trains: Ints
    turn: Floats


@dataclass(frozen=True, eq=False)
class Stops(Columns):
    """The rows of the timetable. `pair` leads on to the next row, and is -1 at a train's end."""

    station: Ints
    pair: Ints
    dwell_min: Floats


def station_pairs(feed: Feed) -> tuple[StationPairs, Stops]:
    table, ids, size = feed.timetable, pd.Index(feed.stations["id"]), len(feed.stations)
    codes, distinct = pd.factorize(table["point"])
    station = ids.get_indexer(distinct).astype(np.int64)[codes]
    arrival, departure = table["arrival"].to_numpy(), table["departure"].to_numpy()
    hop = np.flatnonzero(following(table["sequence"].to_numpy(), 0) > 1)
    keys, of_hop = np.unique(_key(station[hop], station[hop + 1], size), return_inverse=True)
    pair = np.full(len(table), -1)
    pair[hop] = of_hop
    a, b = np.divmod(keys, size)

    lon, lat = feed.stations["lon"].to_numpy(), feed.stations["lat"].to_numpy()
    straight_km = distance_km(lon[a], lat[a], lon[b], lat[b])
    given = feed.hops.set_axis(
        ids.get_indexer(pd.Index(feed.hops["from"])) * size + ids.get_indexer(pd.Index(feed.hops["to"]))
    ).reindex(keys)
    given_km = given["length_km"].to_numpy()
    measured = (given_km > 0.7 * straight_km - 3) & (given_km < 4 * straight_km + 10)
    km = np.maximum(np.where(measured, given_km, straight_km), SHORTEST_KM)
    geometry = np.where(measured & given["geometry"].notna(), given["geometry"], np.array(None))
    minutes = pd.Series(arrival[hop + 1] - departure[hop]).groupby(of_hop).quantile(0.25).to_numpy()
    stops = Stops(station, pair, np.nan_to_num(departure - arrival))
    return StationPairs(
        a, b, km, measured, geometry, minutes, np.bincount(of_hop), _turns(keys, km, stops)
    ), stops


def _key(one: Ints, other: Ints, size: int) -> Ints:
    return np.asarray(np.minimum(one, other) * size + np.maximum(one, other))


def _turns(keys: Ints, km: Floats, stops: Stops) -> Floats:
    """Short pairs first; but where a train calls between two stations, its pairs go before theirs."""
    turn, size = km.copy(), stops.station.max() + 1
    row, known = np.flatnonzero(stops.pair >= 0), pd.Index(keys)
    longest = total = km[stops.pair[row]]
    for step in range(1, _SKIPPED_AT_MOST + 1):
        going = stops.pair[row + step] >= 0
        row, last_km = row[going], km[stops.pair[row[going] + step]]
        longest, total = np.maximum(longest[going], last_km), total[going] + last_km
        skip = known.get_indexer(pd.Index(_key(stops.station[row], stops.station[row + step + 1], size)))
        later = np.flatnonzero((skip >= 0) & (total < 3 * km[skip] + 1))
        soonest = np.full(len(keys), np.inf)
        np.minimum.at(soonest, skip[later], longest[later] + 1e-3 * step)
        turn = np.where(np.isinf(soonest), turn, np.maximum(turn, soonest))
    return turn
