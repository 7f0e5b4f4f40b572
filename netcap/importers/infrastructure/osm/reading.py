"""The railway objects of OpenStreetMap files: one row each, with its tags and its shape."""

import bz2
import gzip
import html
import json
import re
from collections.abc import Callable, Iterable, Mapping
from itertools import chain, groupby
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from netcap.errors import InputError, Problem
from netcap.importers.gtfs.archives import UNPACKING_ERRORS
from netcap.importers.infrastructure import files
from netcap.importers.infrastructure.layers import Layer, in_degrees
from netcap.importers.infrastructure.log import Log
from netcap.study.files.decoding import decode
from netcap.study.files.layers import check_geojson
from netcap.study.files.sheets import Sheet
from netcap.study.sizes import read_bytes

CREDIT = "© OpenStreetMap contributors (ODbL)"
TRACKS = ("rail", "narrow_gauge")
URBAN_TRACKS = ("light_rail", "subway")
STATIONS = ("station", "halt", "service_station")
TAGS = (
    *("railway", "service", "tracks", "passenger_lines", "maxspeed", "maxspeed:forward", "maxspeed:backward"),
    *("name", "uic_ref", "railway:ref", "ref", "station", "gauge"),
)
RAILWAYS = (*TRACKS, *URBAN_TRACKS, *STATIONS, "tram", "disused", "abandoned", "construction", "proposed")

_DELETED = re.compile(rb"""<(node|way) id=.(-?[0-9]{1,18}). action=.delete""")
_REMARK = re.compile(rb"<remark>([^<]{1,500})")
_OPENERS: dict[str, Callable[..., Any]] = {".osm": open, ".osm.gz": gzip.open, ".osm.bz2": bz2.open}

Place = tuple[float, float] | None
# An object's tags, and its nodes with their places as far as it gives them.
_Object = tuple[list[str], list[tuple[int, Place]]]


def read_osm(path: Path, log: Log) -> Layer | None:
    """The file as a layer of tags, or None if it is in none of OpenStreetMap's own formats."""
    if files.has_suffix(path, files.OSM) or files.is_osm_xml(path):
        return _read_extract(path, log)
    if not files.has_suffix(path, files.JSON):
        return None
    try:
        document = json.loads(decode(read_bytes(path), path.name))
        if not isinstance(document, dict) or "elements" not in document:
            check_geojson(document, path.name)
            if "openstreetmap" in str(isinstance(document, dict) and document.get("copyright")).lower():
                log.credits.add(CREDIT)
            return None
        return _read_overpass(document, path.name, log)
    except InputError:
        raise
    except (ValueError, RecursionError, KeyError, TypeError, AttributeError, OverflowError) as error:
        text = f"this is neither GeoJSON nor an answer from Overpass ({error}). Download it again."
        raise InputError(Problem(text, path.name)) from None


def _read_overpass(document: Mapping[str, Any], file: str, log: Log) -> Layer:
    _check_remark(str(document.get("remark", "")), file)
    log.credits.add(CREDIT)
    elements = document["elements"]
    places = {each["id"]: _place(each) for each in elements if each["type"] == "node"}
    objects = []
    for each in elements:
        if (tags := each.get("tags", {})).get("railway") in RAILWAYS:
            if "geometry" in each:
                course = [_place(spot or {}) for spot in each["geometry"]]
            elif "nodes" in each and not (tags["railway"] in STATIONS and "center" in each):
                course = [places.get(node) for node in each["nodes"]]
            else:
                course = [_place(each.get("center", each))]
            objects.append(([str(tags.get(key, "")) for key in TAGS], course))
    return _layer(objects, file, log)


def _check_remark(remark: str, file: str) -> None:
    """Refuse an answer that looks whole, but ends in Overpass's remark that it broke off."""
    if "error" in remark.lower():
        text = f"Overpass did not finish its answer ({remark.strip()}). Ask for a smaller area."
        raise InputError(Problem(text, file))


def _place(element: Mapping[str, Any]) -> Place:
    return (float(element["lon"]), float(element["lat"])) if "lat" in element else None


def _read_extract(path: Path, log: Log) -> Layer:
    import osmium

    suffix = next((each for each in files.OSM if files.has_suffix(path, (each,))), ".osm")
    source = osmium.io.File(str(path.resolve()), suffix[1:])
    try:
        found, generator = _railways(source, _deleted(path, suffix), path.name)
        wanted = {node for _, nodes in found for node, spot in nodes if spot is None}
        places = _node_places(source, wanted)
    except InputError:
        raise
    except (*UNPACKING_ERRORS, IndexError, osmium.InvalidLocationError) as error:
        remedy = 'End the query with "out geom;".' if str(error).endswith("center") else "Download it again."
        text = f"this is not a readable OpenStreetMap file ({error}). {remedy}"
        raise InputError(Problem(text, path.name)) from None
    # An editor's file with none but new objects is somebody's own drawing.
    if "JOSM" not in generator or any(node > 0 for node in wanted):
        log.credits.add(CREDIT)
    objects = [(tags, [spot or places.get(node) for node, spot in nodes]) for tags, nodes in found]
    return _layer(objects, path.name, log)


def _railways(source: Any, deleted: set[tuple[str, int]], file: str) -> tuple[list[_Object], str]:
    """The railway objects, and the program that wrote the file."""
    import osmium

    reader, found = osmium.FileProcessor(source, osmium.osm.NODE | osmium.osm.WAY), []
    generator = reader.header.get("generator", "")
    each: Any
    for each in reader.with_filter(osmium.filter.TagFilter(*(("railway", kind) for kind in RAILWAYS))):
        if each.visible and (each.type_str(), each.id) not in deleted:
            nodes = [(node.ref, _location(node)) for node in each.nodes] if each.is_way() else []
            alone = (each.id, None if each.is_way() else _location(each))
            found.append(([each.tags.get(key, "") for key in TAGS], nodes or [alone]))
            files.check_features(len(found), file)
    return found, generator


def _node_places(source: Any, wanted: set[int]) -> dict[int, Place]:
    import osmium

    reader = osmium.FileProcessor(source, osmium.osm.NODE)
    # osmium's own stores and filters lose the negative ids that an editor gives to new objects.
    if wanted and min(wanted) > 0 and max(wanted) < 2**36:
        reader = reader.with_filter(osmium.filter.IdFilter(wanted))
    return {each.id: _location(each) for each in reader if each.id in wanted}


def _location(node: Any) -> Place:
    return (node.lon, node.lat) if node.location.valid() else None


def _deleted(path: Path, suffix: str) -> set[tuple[str, int]]:
    """The objects that an editor has marked as deleted, which osmium would read as present.

    The same pass refuses an answer that Overpass broke off, of which osmium says nothing.
    """
    if suffix == ".pbf":
        return set()
    deleted, size, rest = set(), 0, b""
    with _OPENERS[suffix](path, "rb") as file:
        while block := file.read(2**24):
            files.check_bytes(size := size + len(block), path.name)
            text, rest = rest + block, block[-600:]
            for remark in _REMARK.findall(text):
                _check_remark(html.unescape(remark.decode(errors="replace")), path.name)
            if b"delete" in text:
                deleted |= {(kind[:1].decode(), int(id_)) for kind, id_ in _DELETED.findall(text)}
    return deleted


def _layer(objects: Iterable[tuple[list[str], list[Place]]], file: str, log: Log) -> Layer:
    rows, shapes, cut = [], [], 0
    for tags, course in objects:
        runs = [list(run) for known, run in groupby(course, lambda spot: spot is not None) if known]
        if tags[0] in STATIONS:
            drawn = [shapely.MultiPoint(list(dict.fromkeys(chain(*runs)))).centroid] if runs else []
        else:
            drawn = [shapely.LineString(run) for run in runs if len(run) > 1]
        cut += None in course
        rows += [tags] * len(drawn)
        shapes += drawn
    if cut and not shapes:
        text = 'the ways come without their nodes. End the Overpass query with "out geom;".'
        raise InputError(Problem(text, file))
    log.count("missing nodes", cut, f"{file}: objects lack some of their nodes. The rest of each was kept.")
    files.check_features(len(rows), file)
    sheet = Sheet(file, pd.DataFrame(rows, np.arange(1, len(rows) + 1), list(TAGS), dtype="str"))
    return Layer(sheet, in_degrees(np.array(shapes, object), None, sheet, "Download the file again."))
