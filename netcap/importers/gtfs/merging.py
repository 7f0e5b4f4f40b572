"""The trains of several sources become one listing, with shared stations and shared trains made alike.

Stations are shared within 2 km by name, 800 m by part of it or by id, else 200 m. Other clashing ids get the
file's name. A train in both, to within a minute, counts once.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePosixPath

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from netcap.arrays import Ints, Objects
from netcap.geodesy import distance_km, in_space_km
from netcap.importers.gtfs.calls import FeedCalls
from netcap.importers.gtfs.schedule import Listing, Trains
from netcap.importers.gtfs.stations import Stations
from netcap.study.files.sheets import letters
from netcap.study.model import Note, examples

# How far apart two sources may put one station: with the same name, with a like name or one id, with any.
_SAME_NAME_KM, _LIKE_NAME_KM, _ANY_NAME_KM = 2.0, 0.8, 0.2
# Two operators may round the times of one train differently.
_ROUNDING_MIN = 1
_SHARED_RUNS = 0.8


def merge_listings(listings: Sequence[Listing], files: Sequence[str]) -> Listing:
    merged = listings[0]
    for listing, file in zip(listings[1:], files[1:], strict=True):
        merged = _merged(merged, listing, file)
    names = list(dict.fromkeys(each.name for each in listings))
    name = " and ".join(names) if len(names) <= 2 else f"{names[0]} and {len(names) - 1} other timetables"
    return replace(merged, name=name)


def _merged(one: Listing, other: Listing, file: str) -> Listing:
    prefix = PurePosixPath(file).stem + ":"
    twin = _twins(one.stations, other.stations)
    new = other.stations.take(twin < 0)
    stations = Stations.joined(one.stations, replace(new, id=_apart(new.id, one.stations.id, prefix)))
    order = np.argsort(stations.id, kind="stable")
    place = np.argsort(order)
    of_other = place[np.where(twin < 0, len(one.stations) + np.cumsum(twin < 0) - 1, twin)]
    stations = stations.take(order)

    ours = replace(one.calls, station=place[one.calls.station])
    theirs = replace(
        other.calls, station=of_other[other.calls.station], train=other.calls.train + len(one.trains)
    )
    theirs, twice = _with_times_of(ours, theirs)
    trains = replace(
        other.trains,
        trip=other.trains.trip + len(one.trips),
        name=_apart(other.trains.name, one.trains.name, prefix),
        block=np.where(other.trains.block == "", "", _apart(other.trains.block, one.trains.block, prefix)),
    )
    ids = dict(zip(other.stations.id, stations.id[of_other], strict=True))
    shared = f"Stations of {file} are also in another timetable ({examples(other.stations.name[twin >= 0])})."
    if not (twin >= 0).any():
        shared = f"{file} shares no station with the timetables before it, so their lines do not meet."
    both = (
        f"Trains of {file} are also in another timetable, to within a minute "
        f"({examples(other.trains.name[twice - len(one.trains)])}). They count once."
    )
    notes = [
        Note("shared stations", shared, int((twin >= 0).sum()) or None),
        Note("shared trains", both, len(twice)),
    ]
    return Listing(
        one.name,
        pd.concat([one.trips, other.trips], ignore_index=True),
        Trains.joined(one.trains, trains),
        FeedCalls.joined(ours, theirs),
        stations,
        _hops(one.hops, other.hops, ids),
        (*one.credits, *other.credits),
        (*one.notes, *other.notes, *notes),
    )


def _apart(ids: Objects, taken: Objects, prefix: str) -> Objects:
    """The ids, with the prefix before those that are taken."""
    clashing, used = set(taken), {*taken, *ids}
    renamed = {}
    for id_ in clashing.intersection(ids):
        renamed[id_] = prefix + id_
        while renamed[id_] in used:
            renamed[id_] = prefix + renamed[id_]
    return np.array([renamed.get(id_, id_) for id_ in ids], object)


def _twins(ours: Stations, theirs: Stations) -> Ints:
    """For each of their stations, ours that is the same, or -1. No two get the same one."""
    a, b = (np.flatnonzero(~np.isnan(each.lon)) for each in (ours, theirs))
    trees = [KDTree(in_space_km(each.lon[rows], each.lat[rows]).T) for each, rows in ((ours, a), (theirs, b))]
    pairs = []
    for our, near in zip(a.tolist(), trees[0].query_ball_tree(trees[1], _SAME_NAME_KM), strict=True):
        for their in b[near].tolist():
            km = float(distance_km(ours.lon[our], ours.lat[our], theirs.lon[their], theirs.lat[their]))
            short, long = sorted((letters(ours.name[our]), letters(theirs.name[their])), key=len)
            like = short in long or ours.id[our] == theirs.id[their]
            if short == long or km <= (_LIKE_NAME_KM if like else _ANY_NAME_KM):
                pairs.append((short != long, km, our, their))
    twin, taken = np.full(len(theirs), -1), set()
    for _, _, our, their in sorted(pairs):
        if twin[their] < 0 and our not in taken:
            twin[their] = our
            taken.add(our)
    return twin


def _with_times_of(ours: FeedCalls, theirs: FeedCalls) -> tuple[FeedCalls, Ints]:
    """Give our times to those of their trains that we list too, so that they are later joined as coupled.

    The numbers of those trains are returned with their calls.
    """

    def runs(calls: FeedCalls) -> pd.DataFrame:
        hop = calls.hops
        columns = {
            "row": hop,
            "train": calls.train[hop],
            "from": calls.station[hop],
            "to": calls.station[hop + 1],
        }
        times = {"leaves": calls.departure_min[hop], "arrives": calls.arrival_min[hop + 1]}
        return pd.DataFrame(columns | times).dropna().sort_values("leaves", kind="stable")

    our, their = runs(ours), runs(theirs)
    both = pd.merge_asof(
        their,
        our,
        on="leaves",
        by=["from", "to"],
        tolerance=_ROUNDING_MIN,
        direction="nearest",
        suffixes=("", "_our"),
    )
    both = both[(both["arrives"] - both["arrives_our"]).abs() <= _ROUNDING_MIN]
    fewest = np.minimum(
        both["train"].map(their["train"].value_counts()), both["train_our"].map(our["train"].value_counts())
    )
    both = both[both.groupby(["train", "train_our"])["row"].transform("size") >= _SHARED_RUNS * fewest]
    row, source = (both[column].to_numpy(np.int64) for column in ("row", "row_our"))
    arrival, departure = theirs.arrival_min.copy(), theirs.departure_min.copy()
    departure[row], arrival[row + 1] = ours.departure_min[source], ours.arrival_min[source + 1]
    arrival[row], departure[row + 1] = (
        np.minimum(arrival, departure)[row],
        np.maximum(arrival, departure)[row + 1],
    )
    shared = np.unique(both["train"].to_numpy(np.int64))
    return replace(theirs, arrival_min=arrival, departure_min=departure), shared


def _hops(ours: pd.DataFrame, theirs: pd.DataFrame, ids: dict[str, str]) -> pd.DataFrame:
    """Each pair of stations once, from the source that draws or measures it."""
    import shapely

    a, b = (theirs[end].map(ids).astype("str") for end in ("from", "to"))
    back, shapes = (a > b).to_numpy(), theirs["geometry"].to_numpy(object)
    shapes = np.where(pd.isna(shapes), np.array(None), shapes)
    turned = {"from": a.mask(back, b), "to": b.mask(back, a)}
    theirs = theirs.assign(**turned, geometry=np.where(back, shapely.reverse(shapes), shapes))
    hops = pd.concat([ours, theirs], ignore_index=True)
    best_first = np.lexsort((hops["length_km"].isna(), hops["geometry"].isna()))
    return (
        hops.iloc[best_first].drop_duplicates(["from", "to"]).sort_values(["from", "to"], ignore_index=True)
    )
