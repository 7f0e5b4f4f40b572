"""GIS layers that are drawn as OpenStreetMap is, track by track: its exports, and some surveys.

A layer with no count above 1, in which a fifth of the length has another line within 7 m, is taken to show
each track. It is merged as OpenStreetMap is. On a simplified map, with long straight steps, tracks up to 200
m apart are merged.
"""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from netcap.importers.infrastructure.columns import CARRIED, LINE_NAMES, map_columns
from netcap.importers.infrastructure.drawing import Drawing, draw
from netcap.importers.infrastructure.layers import Layer, wkt_shapes
from netcap.importers.infrastructure.log import Log
from netcap.importers.infrastructure.osm.parallel import is_simplified
from netcap.importers.infrastructure.osm.reading import CREDIT, RAILWAYS, TAGS
from netcap.study.files.sheets import cell_text

_IDS = {"@id", "osm_id", "osmid", "full_id", "osm_way_id"}
# GDAL packs the tags that have no column into one, as `"key"=>"value"` or as JSON.
_PACKED = ("other_tags", "all_tags")
_PACKED_TAG = r'"{}"\s*(?:=>|:)\s*"((?:[^"\\]|\\.)*)"'
_RELATIONS = ("route", "multilinestring")
_PROBES = 2000
_NEXT_TRACK_M = 7.0
_TRACKWISE_SHARE = 0.2


def as_export(layer: Layer, chosen: Mapping[str, str], log: Log) -> Layer | None:
    """The layer with a column for each tag, if it is an export of OpenStreetMap.

    A layer of Geofabrik's or GDAL's that holds no railway comes back with no rows.
    """
    cells, file = layer.sheet.cells, layer.sheet.file
    has_osm_ids = bool(_IDS & set(cells))
    headers = map_columns(cells.columns, LINE_NAMES, chosen)
    shapes = layer.shapes
    if shapes is None and has_osm_ids and "geometry" in headers:
        shapes = wkt_shapes(layer, headers["geometry"])
    if shapes is None:
        return None
    cells = _with_tags(cells, has_osm_ids)
    headers = map_columns(cells.columns, LINE_NAMES, chosen)
    if {headers.get("tracks"), headers.get("speed_kmh")} - {None, *TAGS}:
        return None
    is_line = shapely.get_dimensions(shapes) == 1
    railway = cells.get("railway", pd.Series("", cells.index))
    if has_osm_ids and not {"fclass", *_PACKED}.isdisjoint(cells):
        # A route is a relation, which repeats the ways that it runs over.
        route = is_line & cells.get("type", pd.Series("", cells.index)).isin(_RELATIONS).to_numpy()
        log.count("unused rows", route.sum(), f"{file}: routes were passed over, as they only repeat ways.")
        kept = (railway.isin(RAILWAYS).to_numpy() | (is_line & (railway != "").to_numpy())) & ~route
        text = f"{file}: objects that are neither a railway nor a station were left out ({{}})."
        log.name("unused rows", railway[~kept & ~route].replace("", "no railway tag"), text)
        cells, shapes, is_line, railway = cells[kept], shapes[kept], is_line[kept], railway[kept]
    elif not railway.isin(RAILWAYS).any() or not (has_osm_ids or is_line.any()):
        return None
    if has_osm_ids:
        log.credits.add(CREDIT)
    if (is_line & railway.isin(RAILWAYS).to_numpy()).any() and "service" not in cells:
        text = f'{file} has no tag "service", so any sidings and yards count as running tracks.'
        log.say("service tracks", text)
    return replace(layer, sheet=replace(layer.sheet, cells=cells), shapes=shapes)


def _with_tags(cells: pd.DataFrame, has_osm_ids: bool) -> pd.DataFrame:
    """The cells with each tag in a column of its own name, however the export has packed or renamed it."""
    if has_osm_ids and "fclass" in cells and "railway" not in cells:
        cells = cells.assign(railway=cells["fclass"].str.removeprefix("railway_"))
    for tag in TAGS:
        # Databases allow no colon in a name, and shapefiles only ten letters.
        spellings = (tag.replace(":", "_"), tag[:10], tag.replace(":", "_")[:10]) if has_osm_ids else ()
        if tag not in cells and (own := next((name for name in spellings if name in cells), None)):
            cells = cells.rename(columns={own: tag})
        for packed in (name for name in _PACKED if name in cells):
            found = cells[packed].str.extract(_PACKED_TAG.format(re.escape(tag)))[0].fillna("")
            found = found.str.replace(r"\\(.)", r"\1", regex=True)
            cells = cells.assign(**{tag: cells[tag].mask(cells[tag] == "", found) if tag in cells else found})
    return cells


def as_ways(lines: pd.DataFrame, log: Log) -> pd.DataFrame | None:
    """The lines as tagged ways, if each is one track and they hold no value that merging would lose."""
    if (lines["tracks"] > 1).any():
        return None
    drawing = draw(lines["geometry"].to_numpy()).tidied()
    uncounted = lines["tracks"].isna().all()
    if _share_side_by_side(drawing) < _TRACKWISE_SHARE and not (uncounted and is_simplified(drawing)):
        return None
    rest = lines[list(CARRIED)]
    if (rest.notna() & (rest != "") & (rest != 0)).any(axis=None):
        text = (
            "Many lines run a few metres from another. If they are tracks of one line, draw that line once."
        )
        log.say("lines side by side", text)
        return None
    text = "Many lines run a few metres from another. Each was taken for one track, and measured on the map."
    log.say("lines side by side", text)
    ways = lines[["geometry"]].assign(**dict.fromkeys(TAGS, ""))
    return ways.assign(maxspeed=lines["speed_kmh"].map(cell_text))


def _share_side_by_side(drawing: Drawing) -> float:
    """Of evenly spaced spots on the lines, those with another line a track's distance to the side."""
    metres = np.cumsum(drawing.metres)
    edges = np.searchsorted(metres, np.linspace(0, metres[-1], _PROBES, endpoint=False))
    middle, across = drawing.xy[drawing.ends[edges]].mean(axis=1), drawing.heading[2 * edges, ::-1] * [1, -1]
    probes = shapely.linestrings(
        np.stack([middle + side * _NEXT_TRACK_M * across for side in (-1, 1)], axis=1)
    )
    probe, edge = shapely.STRtree(drawing.shapes).query(probes, "intersects")
    parallel = np.abs((drawing.heading[2 * edge] * across[probe]).sum(axis=1)) < 0.1
    return float(np.mean(np.bincount(probe[parallel], minlength=_PROBES) > 1))
