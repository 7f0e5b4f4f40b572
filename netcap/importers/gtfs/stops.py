"""The rows of stops.txt that trains use, and their coordinates."""

import numpy as np
import pandas as pd

from netcap.arrays import Floats, Ints, ratio
from netcap.importers.gtfs import fields
from netcap.importers.gtfs.files import Files
from netcap.study.files import cells

_FILE = "stops.txt"
_SAME_PLACE_DEGREES = 0.005


def distinct_stops(files: Files, stops: pd.DataFrame) -> pd.DataFrame:
    """Keep one row for each stop, sorted by id.

    One id for places far apart is refused, since a train could call at either.
    """
    for column in ("stop_lat", "stop_lon") if stops["stop_id"].duplicated().any() else ():
        degrees = pd.Series(cells.numbers(stops[column]), stops.index)
        apart = (degrees - degrees.groupby(stops["stop_id"]).transform("first")).abs() > _SAME_PLACE_DEGREES
        fault = "is also the id of an earlier row, which lies elsewhere. Remove one."
        fields.refuse_cells(stops["stop_id"], apart.to_numpy(), _FILE, fault)
    return files.once_each(stops, _FILE)


def station_places(files: Files, stops: pd.DataFrame, station: Ints) -> tuple[Floats, Floats]:
    """Each stop's longitude and latitude, or NaN. A station with none lies amid its platforms."""
    lon, lat = (files.numbers(stops[column], _FILE, needed=False) for column in ("stop_lon", "stop_lat"))
    off_earth = (np.abs(lon) > 180) | (np.abs(lat) > 90)
    if 2 * off_earth.sum() > len(stops):
        swapped = (np.abs(lon) <= 90) & (np.abs(lat) <= 180)
        remedy = (
            "Are stop_lat and stop_lon swapped?" if swapped[off_earth].all() else "Give degrees (WGS 84)."
        )
        for column, values, most in (("stop_lat", lat, 90), ("stop_lon", lon, 180)):
            fields.refuse_cells(stops[column], np.abs(values) > most, _FILE, f"lies beyond {most}°. {remedy}")
    placed = ~off_earth & ~np.isnan(lon + lat) & ((lon != 0) | (lat != 0))
    platforms = np.bincount(station[placed], minlength=len(stops)).astype(float)
    borrowed = stops["stop_id"][~placed & (platforms > 0)]
    files.note("placed by platforms", _FILE, borrowed, "has no coordinates, and got those of its platforms")
    sums = (np.bincount(station[placed], each[placed], len(stops)).astype(float) for each in (lon, lat))
    east, north = (ratio(each, platforms).round(6) for each in sums)
    return np.where(placed, lon, east), np.where(placed, lat, north)
