"""GIS layers, tables and OpenStreetMap become a study with no trains."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from netcap.errors import InputError
from netcap.importers.infrastructure.columns import check_chosen, header_words
from netcap.importers.infrastructure.cutting import Tables, cut_segments
from netcap.importers.infrastructure.features import check_not_swapped, no_lines, sort_features
from netcap.importers.infrastructure.files import SUFFIXES, gather_files
from netcap.importers.infrastructure.finishing import checked, distinct_points, finish
from netcap.importers.infrastructure.layers import Layer, read_layers
from netcap.importers.infrastructure.log import Log
from netcap.importers.infrastructure.osm.exports import as_export, as_ways
from netcap.importers.infrastructure.osm.network import merge_tracks, sort_objects
from netcap.importers.infrastructure.osm.reading import read_osm
from netcap.importers.infrastructure.register import link_register, names_its_ends
from netcap.importers.infrastructure.snapping import join_lines, note_gaps
from netcap.importers.infrastructure.stations import place_stations
from netcap.importers.infrastructure.words import Words
from netcap.study.model import Study

_WORDY_TAGS = ("tracks", "maxspeed", "maxspeed:forward", "maxspeed:backward")


def read_infrastructure(
    paths: Sequence[Path], columns: Mapping[str, str], words: Mapping[str, Mapping[str, str]] | None = None
) -> Study:
    """One network from all the paths. `columns` maps a column of the study to a file's own name for it.

    `words` maps the words in such a column to values.
    """
    log = Log()
    own_words = Words(words or {}, columns)
    layers, osm = _read(paths, columns, log)
    check_chosen(columns, (str(name) for layer in layers for name in layer.sheet.cells))
    line_tables, point_tables = sort_features(layers, columns, own_words, log)
    osm = [_with_words(layer, own_words) for layer in osm]
    own_words.report(log)
    ways, osm_stations = sort_objects(osm, log) if osm else (pd.DataFrame(), pd.DataFrame())
    points = distinct_points([*point_tables, osm_stations], log)
    if line_tables and len(ways):
        raise InputError("there are lines both from OpenStreetMap and in another layer. Give only one kind.")
    if line_tables:
        tables = _from_lines(pd.concat(line_tables, ignore_index=True), points, log)
    elif osm:
        tables = _from_tracks(ways, points, osm[0].sheet.file, log)
    else:
        raise no_lines(layers)
    return checked(finish(_name(paths), *tables, log))


def _read(paths: Sequence[Path], columns: Mapping[str, str], log: Log) -> tuple[list[Layer], list[Layer]]:
    """The ordinary layers, and those of OpenStreetMap's tags."""
    layers, osm = [], []
    with TemporaryDirectory() as scratch:
        for file in gather_files(paths, Path(scratch), log):
            if extract := read_osm(file, log):
                osm.append(extract)
                continue
            for layer in read_layers(file, header_words(columns), log):
                if export := as_export(layer, columns, log):
                    osm.append(export)
                else:
                    layers.append(layer)
    return layers, osm


def _with_words(layer: Layer, words: Words) -> Layer:
    """A layer of OpenStreetMap's tags, with the planner's words for tracks and speeds turned into values."""
    cells = layer.sheet.cells
    names = {tag: "tracks" if tag == "tracks" else "speed_kmh" for tag in _WORDY_TAGS if tag in cells}
    cells = cells.assign(**{tag: words.turned(name, cells[tag]) for tag, name in names.items()})
    return replace(layer, sheet=replace(layer.sheet, cells=cells))


def _from_tracks(ways: pd.DataFrame, points: pd.DataFrame, file: str, log: Log) -> Tables:
    check_not_swapped(ways["geometry"].to_numpy(), points, file)
    drawing, lines, stations = merge_tracks(ways, points, file, log)
    note_gaps(drawing, log)
    return cut_segments(drawing, lines, stations, log)


def _from_lines(lines: pd.DataFrame, points: pd.DataFrame, log: Log) -> Tables:
    check_not_swapped(lines["geometry"].to_numpy(), points, lines["file"][0])
    if names_its_ends(lines, points):
        return *link_register(lines, points, log), pd.DataFrame()
    if (ways := as_ways(lines, log)) is not None:
        return _from_tracks(ways, points, lines["file"][0], log)
    # Of two lines on the same course the first stands, which must not depend on the order of the rows.
    lines = lines.sort_values(["tracks", "speed_kmh", "length_km"], ascending=False, ignore_index=True)
    drawing, stations = place_stations(join_lines(lines, points, log), points, log)
    note_gaps(drawing, log)
    return cut_segments(drawing, lines, stations, log)


def _name(paths: Sequence[Path]) -> str:
    name = paths[0].resolve().name
    for suffix in (*SUFFIXES, ".osm"):
        name = name[: -len(suffix)] if name.lower().endswith(suffix) else name
    return name
