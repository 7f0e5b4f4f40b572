"""Find the points of a railML document, which often have no coordinates, among those of another source."""

import math
import re
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from netcap.errors import InputError, Problem
from netcap.geodesy import distance_km
from netcap.importers.matching.names import words
from netcap.importers.railml.document import Document
from netcap.importers.railml.points import Point
from netcap.study.model import Note, examples

# The European register writes a country and then the national code, padded to a fixed width.
_WITH_COUNTRY = re.compile(r"[A-Z]{2}[0 ]*(\S.*)")
_SAME_PLACE_KM = 5.0


class _Known(NamedTuple):
    """A point of the other source."""

    id: str
    name: str
    lon: float
    lat: float


_Index = dict[tuple[str, str], list[_Known]]


def locate_points(document: Document, known: pd.DataFrame) -> tuple[dict[str, Point], list[Note]]:
    """Place each point that is among the `known` ones of another source, or has coordinates of its own."""
    others = [_Known(*row) for row in known[list(_Known._fields)].itertuples(index=False, name=None)]
    index = _index(others)
    taken = {each.id for each in others}
    calls = [call for train in document.trains for leg in train.legs for part in leg for call in part.calls]
    called = {call.point for call in calls}
    stops = {call.point for call in calls if call.stop}
    places = {}
    for key, point in document.points.items():
        if found := _found(point, index, key in stops):
            places[key] = found
    for key, point in document.points.items():
        if key not in places and not math.isnan(point.lon):
            places[key] = replace(point, id=f"railml:{key}" if key in taken else key)
    lost = sorted(document.points[key].name for key in called - places.keys() - {""})
    text = f"have no coordinates, and no point of the other source has their code or name ({examples(lost)})"
    if len(called & places.keys()) < 2:
        raise InputError(
            Problem(f"the trains cannot be laid on the network: their points {text}.", document.name)
        )
    return places, [
        Note("points not found", f"Points of {document.name} {text}. Calls there were left out.", len(lost))
    ]


def _index(others: list[_Known]) -> _Index:
    """The other source's points by their id, their plain name and their national code."""
    index: _Index = defaultdict(list)
    for each in others:
        index["id", each.id].append(each)
        index["name", _plain(each.name or each.id)].append(each)
        if national := _WITH_COUNTRY.fullmatch(each.id):
            index["code", national[1]].append(each)
    return index


def _found(point: Point, index: _Index, is_stop: bool) -> Point | None:
    """The point with the id and the place of the only known one that fits it, or None."""
    sought = [("id", code) for code in point.codes] + [("name", _plain(point.name))]
    sought += [("code", code) for code in point.codes]
    if is_stop:
        # The code of a part of a station begins with that of the station.
        sought += [("code", code.split()[0]) for code in point.codes]
    for by, text in sought:
        fitting = [each for each in index.get((by, text), ()) if _may_be(point, each, by)]
        if len(fitting) == 1:
            other = fitting[0]
            if math.isnan(other.lon):
                return replace(point, id=other.id)
            return replace(point, id=other.id, lon=other.lon, lat=other.lat)
    return None


def _plain(name: str) -> str:
    return "".join(words(name))


def _may_be(point: Point, other: _Known, by: str) -> bool:
    """Whether two points that share an id, a name or a code can be one, which takes nearby coordinates.

    Without coordinates, a shared code needs names that begin alike, since two registers may use one code.
    """
    km = float(distance_km(point.lon, point.lat, other.lon, other.lat))
    if not math.isnan(km):
        return km <= _SAME_PLACE_KM
    unnamed = point.name == point.id or other.name in ("", other.id)
    return by != "code" or unnamed or _plain(point.name)[:1] == _plain(other.name)[:1]
