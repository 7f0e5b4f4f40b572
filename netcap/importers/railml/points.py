"""Operational points, which railML calls ocp."""

import math
import re
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

from netcap.importers.railml.elements import Element
from netcap.importers.railml.values import Values, is_true

if TYPE_CHECKING:
    from pyproj import Transformer

_KINDS = {
    "station": "node",
    "depot": "node",
    "junction": "junction",
    "crossover": "junction",
    "stoppingPoint": "halt",
    "blockPost": "halt",
    "blockSignal": "halt",
    "siding": "halt",
}
_WITH_PLATFORMS = ("", "station", "stoppingPoint")


@dataclass(frozen=True)
class Point:
    """An operational point, which other sources may know by its `codes`. `kind` is empty if not given."""

    id: str
    name: str
    codes: tuple[str, ...]
    kind: str
    platform: bool
    lon: float
    lat: float


def read_point(ocp: Element, values: Values) -> Point:
    # "abbrevation" is the schema's own spelling.
    codes = [ocp.get("code"), ocp.get("abbrevation"), *(each.get("entry") for each in ocp.all("designator"))]
    operational = ocp.first("propOperational")
    type_ = operational.get("operationalType")
    kind = "node" if is_true(operational, "orderChangeable") else _KINDS.get(type_, "")
    platform = type_ in _WITH_PLATFORMS or is_true(ocp.first("propService"), "passenger")
    known = tuple(dict.fromkeys(filter(None, codes)))
    id_ = known[0] if known else ocp.get("id")
    return Point(id_, ocp.get("name") or id_, known, kind, platform, *_place(ocp.first("geoCoord"), values))


def _place(geo: Element, values: Values) -> tuple[float, float]:
    """Read longitude and latitude. They come in the order of their EPSG code, by default latitude first."""
    if not geo.get("coord"):
        return math.nan, math.nan
    code = re.search(r"([0-9]{4,6})\D*$", geo.get("epsgCode"))
    try:
        first, second = map(float, geo.get("coord").split()[:2])
        # Zeros stand where only a height is known.
        if first == second == 0:
            return math.nan, math.nan
        lat, lon = (
            _to_degrees(code[1]).transform(first, second) if code and code[1] != "4326" else (first, second)
        )
    except (ValueError, RuntimeError):
        lat = lon = math.nan
    if abs(lat) <= 90 and abs(lon) <= 180:
        return round(lon, 6), round(lat, 6)
    return values.fault(geo, "coord"), math.nan


@cache
def _to_degrees(epsg: str) -> "Transformer":
    from pyproj import Transformer

    return Transformer.from_crs(f"EPSG:{epsg}", "EPSG:4326")
