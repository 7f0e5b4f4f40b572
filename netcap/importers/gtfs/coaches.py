"""Guess which trips run by road though their route is listed as rail, and the reverse."""

import numpy as np
import pandas as pd

from netcap.arrays import Flags, Floats
from netcap.importers.gtfs import fields
from netcap.importers.gtfs.files import Files
from netcap.study.files import cells
from netcap.study.model import Note, examples

# Extended route type 110 is a rail replacement service, which runs by road.
RAIL = (2, *range(100, 110), *range(111, 118), 300)
_ROAD = (3, 11, 110, *range(200, 210), *range(700, 717), 800)
_RAIL, _BUS, _TRAM = 2, 3, 0
_ROAD_WORD = r"(?:auto|omni)?b[uú]ss?|autocar|coach|sev|ersatzverkehr"
_ROAD_NAME = (
    rf"^(?:{_ROAD_WORD})(?:$|[\s\d:_-])|\((?:{_ROAD_WORD})\)|^ev ?\d*$|ersatzverkehr|ersatzbus"
    r"|rail replacement|replacement (?:bus|coach)|bus (?:bridge|replacement)|shuttle bus|sostitutiv"
    r"|(?:car|bus) de (?:substitution|remplacement)|ersättningsbuss|buss for tog|togbus|treinvervangend"
    r"|komunikacja zastępcza|^zka\b|náhradní autobus|pótlóbusz"
)
# A place, not a vehicle.
_BUS_STATION = r"bus[\s-](?:station|terminal|stop|interchange)"
_DECIDE = (
    "This is a guess: --mode listed goes by route types alone, and --mode with:NAME or without:NAME "
    "decides for a route or trip."
)


def guess_route_types(
    files: Files, trips: pd.DataFrame, route_type: Floats, settled: Flags
) -> tuple[Floats, list[Note]]:
    """Each trip's likeliest route type. Its stops are better evidence than its name."""
    rail = np.isin(route_type, RAIL) & ~settled
    other = np.isin(route_type, (*_ROAD, _TRAM)) & ~settled
    at_kerbs, at_platforms, stops = _by_stops(files, trips["trip_id"], rail, other)
    coach, train = rail & at_kerbs, other & at_platforms
    label = _road_names(trips[rail & ~at_kerbs & ~at_platforms])
    named = trips.index.isin(label.index)
    by_stops = f"Trips, on all dates, are listed as rail but call only at bus stops ({stops})."
    by_name = f"Trips, on all dates, are listed as rail but named as buses ({examples(sorted(set(label)))})."
    trains = (
        "Trips, on all dates, are listed as buses or trams but call only at stops that are marked for "
        f"trains ({examples(sorted(trips['trip_id'][train]))}). They count as rail."
    )
    return np.select([coach | named, train], [_BUS, _RAIL], route_type), [
        Note("coaches", f"{by_stops} They count as buses. {_DECIDE}", int(coach.sum())),
        Note("named as buses", f"{by_name} They count as buses. {_DECIDE}", len(label)),
        Note("trains listed as buses", f"{trains} {_DECIDE}", int(train.sum())),
    ]


def named_as_road(names: pd.Series) -> Flags:
    """Which names of routes, trips or categories are those of a road vehicle."""
    codes, distinct = pd.factorize(names, use_na_sentinel=False)
    plain = pd.Series(distinct, dtype="str").str.lower()
    return np.asarray(plain.str.contains(_ROAD_NAME) & ~plain.str.contains(_BUS_STATION))[codes]


def _road_names(trips: pd.DataFrame) -> pd.Series:
    """For the trips that are named as road vehicles, that name."""
    label = pd.Series("", trips.index, "str")
    for column in ("trip_headsign", "route_long_name", "route_short_name", "trip_short_name"):
        label = label.mask(named_as_road(trips[column]), trips[column])
    return label[label != ""]


def _by_stops(files: Files, trip_ids: pd.Series, rail: Flags, other: Flags) -> tuple[Flags, Flags, str]:
    """The trips that call only at stops marked for buses, those only at stops for trains, and examples."""
    stops = files.table("stops.txt", ["stop_id"], ["platform_code", "vehicle_type"]).drop_duplicates(
        "stop_id"
    )
    # As in "StopPoint:OCECar TER-87681007". An id that is only the word is a station's code.
    words = stops["stop_id"].str.replace(r"([A-Z][a-z])", r" \1", regex=True).str.lower()
    worded = ~stops["stop_id"].str.fullmatch("[A-Za-z]{0,4}")
    kerb = np.asarray(
        (worded & words.str.contains(rf"(?:^|[^a-z])(?:{_ROAD_WORD}|car)(?:$|[^a-z])"))
        | stops["platform_code"].str.lower().str.fullmatch(_ROAD_WORD)
    ) | np.isin(fields.by_distinct(cells.numbers, stops["vehicle_type"]), _ROAD)
    platform = np.asarray(words.str.contains(r"(?:^|[^a-z])train(?:$|[^a-z])") & ~words.str.contains("tram"))
    if kerb.sum() < 2:
        return np.zeros(len(rail), bool), np.zeros(len(rail), bool), ""
    ids = trip_ids[rail | (other & platform.any())].drop_duplicates()
    calls = files.table("stop_times.txt", ["trip_id", "stop_id"], among=ids)
    trip, stop = fields.locate(ids, calls["trip_id"]), fields.locate(stops["stop_id"], calls["stop_id"])
    trip, stop, row = trip[stop >= 0], stop[stop >= 0], fields.locate(ids, trip_ids)

    def calling(at: Flags) -> Floats:
        return np.asarray(np.append(np.bincount(trip, at[stop], len(ids)), 0)[row])

    of_rail = np.zeros(len(stops), bool)
    of_rail[stop[np.isin(trip, row[rail])]] = True
    at_kerbs = (calling(kerb) > 1) & (calling(~kerb) == 0)
    # A tramway may call its own stops train stops too, but shares none with the railway.
    at_platforms = (calling(platform & of_rail) > 0) & (calling(~platform | kerb) == 0)
    return at_kerbs, at_platforms, examples(sorted(stops["stop_id"][kerb & of_rail]), 2)
