"""The trips of the modes that were asked for."""

from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

import numpy as np
import pandas as pd

from netcap.arrays import Flags, Floats
from netcap.errors import InputError, Problem
from netcap.importers.gtfs import fields
from netcap.importers.gtfs.coaches import RAIL, guess_route_types
from netcap.importers.gtfs.days import LARGE_LOSS
from netcap.importers.gtfs.files import Files
from netcap.importers.gtfs.orphans import refuse_if_most_are_trains
from netcap.study.files import cells
from netcap.study.model import WARNING, Note, examples

MODES = {"rail": RAIL, "metro": (1, 12, *range(400, 406), 500, 600), "tram": (0, 5, *range(900, 907))}
_AS_LISTED = "listed"
_ROUTE_COLUMNS = ("route_short_name", "route_long_name", "agency_id")
_TRIP_COLUMNS = ("trip_short_name", "trip_headsign", "block_id", "shape_id", "trip_route_type")
_NAMES = ("route_id", *_ROUTE_COLUMNS, "trip_id", "trip_short_name")


class NoTrainsError(InputError):
    """A feed has no trips of the modes asked for, which is no fault if another feed has."""


@dataclass(frozen=True)
class Modes:
    """What the planner counts as a train: route types, and patterns of names to add or to leave out."""

    names: tuple[str, ...]
    route_types: tuple[int, ...]
    guessing: bool
    added: tuple[str, ...]
    removed: tuple[str, ...]

    def chosen(self, route_type: Floats, names: pd.DataFrame) -> Flags:
        """Which trips count. `names` has a column for each id or name by which a trip may be meant."""
        wanted = np.isin(route_type, self.route_types) | _named(names, self.added)
        return wanted & ~_named(names, self.removed)

    def notes(self, names: pd.DataFrame) -> list[Note]:
        """How many trips each pattern names, so that a misspelt one is seen."""
        notes = []
        for word, patterns in (("with", self.added), ("without", self.removed)):
            for pattern in patterns:
                count = int(_named(names, [pattern]).sum())
                text = f'--mode "{word}:{pattern}" names {count:,} trips, on all dates.'
                notes.append(Note("chosen trips", text))
        return notes


def parse_modes(modes: Sequence[str]) -> Modes:
    """Read the values of `--mode`. Rail is meant unless a mode or a route type is named."""
    patterns: dict[str, list[str]] = {"with": [], "without": []}
    names = []
    for mode in modes:
        word, _, pattern = mode.partition(":")
        if word.strip().lower() in patterns and pattern.strip():
            patterns[word.strip().lower()].append(pattern.strip())
        else:
            names.append(mode.strip().lower())
    kinds = tuple(name for name in names if name != _AS_LISTED) or ("rail",)
    route_types = tuple(number for name in kinds for number in _route_types(name))
    return Modes(kinds, route_types, _AS_LISTED not in names, *map(tuple, patterns.values()))


def read_trips(files: Files, modes: Modes) -> tuple[pd.DataFrame, pd.Series, list[Note]]:
    """The trains among the rows of trips.txt, and the ids of all trips.

    The trains have `agency_id`, the flag `metro` and a `label` by which people know each.
    """
    trips = files.table("trips.txt", ["trip_id", "route_id", "service_id"], _TRIP_COLUMNS)
    routes = _routes(files, trips["route_id"], modes)
    route = fields.locate(routes["route_id"], trips["route_id"])
    for column in (*_ROUTE_COLUMNS, "route_type"):
        trips[column] = routes[column].array.take(route, allow_fill=True, fill_value="")
    of_route, own = (fields.by_distinct(cells.numbers, trips[c]) for c in ("route_type", "trip_route_type"))
    route_type, names = np.where(np.isnan(own), of_route, own), trips[list(_NAMES)]
    replaced = np.isin(of_route, modes.route_types) & ~np.isin(route_type, modes.route_types)
    text = "Trips, on all dates, have a trip_route_type of another mode ({}), and were left out."
    notes = [
        Note("replacement trips", text.format(examples(trips["trip_id"][replaced])), int(replaced.sum()))
    ]
    if modes.guessing:
        route_type, guesses = guess_route_types(files, trips, route_type, ~np.isnan(own))
        notes += guesses
    chosen = modes.chosen(route_type, names)
    unknown = ~chosen & np.isnan(route_type)
    others = ~chosen & ~unknown & ~np.isin(route_type, modes.route_types)
    listed = ", ".join(f"{number:g}" for number in np.unique(route_type[others]))
    if not chosen.any():
        said = [note for note in (*files.notes, *notes, *modes.notes(names)) if note.count != 0]
        text = f"the feed has no {' or '.join(modes.names)} trips."
        if others.any():
            text += f" Its trips have route type {listed}: choose one with --mode, or another feed."
        elif unknown.all():
            text += " No row of trips.txt names a route of routes.txt that has a route_type."
        error = InputError if unknown.any() and not others.any() else NoTrainsError
        raise error(Problem(" ".join([text, *(note.text for note in said)]), files.name))
    fault = "name a route that routes.txt lacks"
    refuse_if_most_are_trains(files, trips["trip_id"][unknown & (route < 0)], trips["trip_id"][chosen], fault)
    text = f"Trips of route type {listed} were left out, on all dates. Add them with --mode."
    notes.append(Note("other modes", text, int(others.sum())))
    lost = examples(sorted(trips["trip_id"][unknown]))
    text = f"Trips name a route that routes.txt lacks or gives no type ({lost}), and were left out."
    notes += [Note("unknown routes", text, int(unknown.sum())), *modes.notes(names)]
    label = trips["trip_short_name"]
    for column in ("route_short_name", "route_long_name"):
        label = label.mask(label == "", trips[column])
    trips = trips.assign(label=label, metro=np.isin(route_type, MODES["metro"]))
    if unknown.sum() >= LARGE_LOSS * (unknown | chosen).sum():
        text = f"{unknown.sum():,} trips in {files.name} have no route with a type in routes.txt."
        notes.append(Note(WARNING, f"{text} If they are trains, loads are too low."))
    return trips[chosen], trips["trip_id"], notes


def _routes(files: Files, used: pd.Series, modes: Modes) -> pd.DataFrame:
    """One row for each route in use. An id is refused only if its rows disagree on whether it is wanted."""
    file = "routes.txt"
    routes = files.table(file, ["route_id", "route_type"], _ROUTE_COLUMNS).drop_duplicates()
    again = routes["route_id"].duplicated().to_numpy()
    files.note(
        "repeated ids", file, routes["route_id"][again], "is also the id of an earlier row, which stands"
    )
    routes = routes[fields.is_among(routes["route_id"], used.drop_duplicates())]
    route_type = fields.by_distinct(cells.numbers, routes["route_type"])
    wanted = pd.Series(np.isin(route_type, modes.route_types), routes.index)
    differs = (wanted != wanted.groupby(routes["route_id"]).transform("first")).to_numpy()
    fault = "is also the id of an earlier row of another mode. Remove one."
    fields.refuse_cells(routes["route_id"], differs, file, fault)
    files.note("unreadable cells", file, routes["route_type"][np.isnan(route_type)], "is no route type")
    return routes.drop_duplicates("route_id")


def _named(names: pd.DataFrame, patterns: Sequence[str]) -> Flags:
    found = np.zeros(len(names), bool)
    for pattern in map(str.casefold, patterns):
        for column in names:
            codes, distinct = pd.factorize(names[column].str.casefold())
            matches = np.array([name == pattern or fnmatchcase(name, pattern) for name in distinct], bool)
            found |= matches[codes]
    return found


def _route_types(mode: str) -> tuple[int, ...]:
    if mode.isdecimal() and len(mode) < 6:
        return (int(mode),)
    if mode not in MODES:
        raise InputError(
            f'there is no mode "{mode}". Choose {", ".join(MODES)}, a GTFS route type, {_AS_LISTED}, '
            "with:NAME or without:NAME."
        )
    return MODES[mode]
