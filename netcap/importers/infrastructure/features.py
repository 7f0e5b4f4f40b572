"""Layers become typed lines and points, whatever their columns were called."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from netcap.arrays import Flags, Floats, Objects
from netcap.errors import InputError, Problem, refuse
from netcap.geodesy import line_length_km
from netcap.importers.infrastructure import values
from netcap.importers.infrastructure.columns import CARRIED, LINE_NAMES, POINT_NAMES, map_columns
from netcap.importers.infrastructure.layers import Layer, in_degrees, wkt_shapes
from netcap.importers.infrastructure.log import Log
from netcap.importers.infrastructure.units import (
    FACTORS,
    folded,
    header_factor,
    quantities,
    without_thousands,
)
from netcap.importers.infrastructure.words import Words, allowed
from netcap.study.files.cells import flags, numbers
from netcap.study.model import conform, examples
from netcap.study.schema import POINTS, SEGMENTS, Column, Table

_RINF_HEADERS = ("uopid", "uniqueopid", "optype", "typeofoperationalpoint")
# In these, 0 or less does not stand for "not known".
_EXACT = (*CARRIED, "flyover")
_SWAP_DEGREES = 0.01
_METRES = "If these are metres, call the column length_m."


@dataclass(frozen=True, eq=False)
class _Mapped:
    """Some rows of a layer, under the study's column names. Columns that it lacks are empty."""

    file: str
    cells: pd.DataFrame
    headers: Mapping[str, str]
    shapes: Objects

    def factor(self, column: str, unit: str) -> float | None:
        """The factor from the unit that a column's header names to this one, or None if it names none."""
        return header_factor(self.headers.get(column, ""), unit, LINE_NAMES[column])

    def measured(self, column: str, unit: str, factor: float, log: Log) -> Floats:
        """Read a column's numbers in this unit. `factor` converts the cells that name no unit."""
        given = cells = self.cells[column]
        if unit == "m" or (unit == "km" and factor <= FACTORS["km"]["m"]):
            cells = without_thousands(given)
            text = f'{self.file}, column "{self.headers.get(column)}": read as thousands ({{}}).'
            log.name("thousands", given[cells != given], text)
        return quantities(cells, unit, factor)

    def problems(self, spec: Column, faulty: Flags) -> Iterator[Problem]:
        """Yield a problem for each faulty word, at its first row, and one for all faulty numbers."""
        cells = self.cells.loc[faulty, spec.name]
        name = spec.name
        is_number = ~np.isnan(numbers(cells)) & (not spec.choices)
        for word, same in cells.groupby(cells.mask(is_number, "").to_numpy(), sort=False):
            rows = f" ({len(same):,} rows)" if len(same) > 1 else ""
            shown = examples(f'"{cell}"' for cell in same.unique())
            text = (
                f"{shown} is no value for {name}{rows}: give {allowed(spec)}. Say what it means with --map "
                f'"{name}:{same.iloc[0]}=VALUE", or name another column with --column {name}=NAME.'
            )
            if name == "length_km" and not word:
                text = f"{shown} is no length from 0.001 to {spec.span[1]:g} km{rows}. {_METRES}"
            yield Problem(text, self.file, int(same.index[0]), self.headers[name])

    def checked(self, table: Table, column: str, read: Floats, log: Log) -> Floats:
        """The numbers read from a column, with NaN where the cell says that it has none."""
        spec = table.columns[table.names.index(column)]
        low, high = spec.span
        unknown = (values.says_unknown if column in _EXACT else values.unknown)(self.cells[column])
        fits = (read >= low) & (read <= high) & ((read == np.floor(read)) | (spec.kind != "whole"))
        refuse(self.problems(spec, ~fits & ~unknown))
        text = (
            f'{self.file}: values of "{self.headers.get(column)}" were taken as not known ({{}}). To say '
            f'what they mean, use --map "{column}:WORD=VALUE".'
        )
        log.name("unknown values", self.cells.loc[unknown & (self.cells[column] != ""), column], text)
        return np.where(unknown, np.nan, read)

    def carried(self, table: Table, names: Sequence[str], log: Log) -> pd.DataFrame:
        """Read and check the columns that go into the study under their own names."""
        part = Table(table.name, "", tuple(each for each in table.columns if each.name in names))
        typed: dict[str, Floats | pd.Series] = {}
        for spec in (each for each in part.columns if each.name in self.headers):
            cells = self.cells[spec.name]
            if spec.choices:
                words = values.choices(cells, spec.name).mask(values.says_unknown(cells), "")
                refuse(self.problems(spec, ~words.isin(["", *spec.choices]).to_numpy()))
                typed[spec.name] = words
            elif spec.unit in FACTORS:
                read = self.measured(spec.name, spec.unit, self.factor(spec.name, spec.unit) or 1, log)
                typed[spec.name] = self.checked(table, spec.name, read, log)
            else:
                read = flags(cells) if spec.kind == "flag" else numbers(cells)
                typed[spec.name] = self.checked(table, spec.name, read, log)
        return conform(pd.DataFrame(typed, self.cells.index), part)


def sort_features(
    layers: Sequence[Layer], chosen: Mapping[str, str], words: Words, log: Log
) -> tuple[list[pd.DataFrame], list[pd.DataFrame]]:
    """The tables of lines and the tables of points among the layers."""
    lines, points = [], []
    headers = [map_columns(layer.sheet.cells.columns, LINE_NAMES, chosen) for layer in layers]
    ends = {
        cell
        for layer, as_lines in zip(layers, headers, strict=True)
        if {"from", "to"} <= set(as_lines)
        for end in ("from", "to")
        for cell in layer.sheet.cells[as_lines[end]].unique()
    } - {""}
    for layer, as_lines in zip(layers, headers, strict=True):
        if {"from", "column", "value"} <= set(layer.sheet.cells):
            text = "these are corrections. Move them out of the infrastructure, and give them as a source."
            raise InputError(Problem(text, layer.sheet.file))
        linked = {"from", "to"} <= set(as_lines)
        as_points = _point_columns(layer, chosen, set() if linked else ends)
        shapes = _shapes(layer, {} if linked else as_points, as_lines.get("geometry"))
        dimensions = shapely.get_dimensions(shapes)
        bare = dimensions < 0
        is_line = (dimensions == 1) | (bare & linked)
        listed = not is_line.any() and ("id" in as_points or not bare.all())
        is_point = (dimensions == 0) | (listed & ~is_line)
        if is_line.any():
            lines.append(_lines(_mapped(layer, shapes, is_line, as_lines, LINE_NAMES, words, log), log))
        if is_point.any():
            points.append(_points(_mapped(layer, shapes, is_point, as_points, POINT_NAMES, words, log), log))
        text = f"{layer.sheet.file}: rows that are neither lines nor points were left out."
        log.count("unused rows", (~is_line & ~is_point).sum(), text)
    return lines, points


def _point_columns(layer: Layer, chosen: Mapping[str, str], ends: set[str]) -> dict[str, str]:
    """The header that holds each column of a layer of points. `ends` are the ids that lines name.

    The layer's own key is the id if the lines name it, or if it is the only id and no mere row number.
    """
    cells = layer.sheet.cells
    key = layer.key
    plain = map_columns(cells.columns.drop(key, errors="ignore"), POINT_NAMES, chosen)
    if not key or ("id" in chosen and "id" in plain and folded(plain["id"]) == folded(chosen["id"])):
        return plain
    named = {header: len(ends.intersection(cells[header])) for header in cells}
    by_key = named.pop(key)
    is_named = by_key > max(named.values(), default=0) and 2 * by_key > min(len(ends), len(cells))
    counted = any(set(cells[key]) == set(map(str, range(n, n + len(cells)))) for n in (0, 1))
    is_only = "id" not in plain and "id" in map_columns([key], POINT_NAMES, {}) and not counted
    placed = layer.shapes is not None or bool({"name", "lat"} & set(plain))
    if folded(chosen.get("id", "")) == folded(key) or (placed and (is_named or is_only)):
        return {"id": key} | {name: header for name, header in plain.items() if name != "id"}
    return plain


def check_not_swapped(shapes: Objects, points: pd.DataFrame, file: str) -> None:
    """Refuse points that lie on these lines only with their latitude and longitude swapped."""
    places = points[["lon", "lat"]].dropna().to_numpy(float)
    tree = shapely.STRtree(shapes)
    near, swapped = (
        len(np.unique(tree.query(shapely.points(xy), "dwithin", _SWAP_DEGREES)[0]))
        for xy in (places, places[:, ::-1])
    )
    if swapped > 10 * near and 2 * swapped >= len(places):
        text = (
            "the points lie on these lines only with latitude and longitude swapped. Swap the points' "
            "columns (--column lat=NAME --column lon=NAME), or draw the lines with the longitude first."
        )
        raise InputError(Problem(text, file))


def no_lines(layers: Sequence[Layer]) -> InputError:
    text = (
        "there are no railway lines here. Give a layer of lines, or a table that names both ends of each "
        "(--column from=NAME --column to=NAME). The columns are: "
    )
    return InputError(
        *(Problem(f"{text}{examples(each.sheet.cells, 12) or 'none'}.", each.sheet.file) for each in layers)
    )


def _shapes(layer: Layer, headers: Mapping[str, str], wkt: str | None) -> Objects:
    cells, file = layer.sheet.cells, layer.sheet.file
    if layer.shapes is not None:
        return layer.shapes
    if wkt:
        return wkt_shapes(layer, wkt)
    shapes = np.full(len(cells), None)
    if {"lat", "lon"} <= set(headers):
        given = cells[[headers["lon"], headers["lat"]]]
        xy = np.column_stack([numbers(given.iloc[:, axis]) for axis in (0, 1)])
        placed = (given != "").any(axis=1).to_numpy() & (xy != 0).any(axis=1)
        rows, axes = np.nonzero(np.isnan(xy) & placed[:, None])
        refuse(
            Problem(f'"{given.iat[n, a]!s}" is not a coordinate.', file, cells.index[n], given.columns[a])
            for n, a in zip(rows.tolist(), axes.tolist(), strict=True)
        )
        shapes[placed] = shapely.points(xy[placed])
    return in_degrees(shapes, layer.crs, layer.sheet)


def _mapped(
    layer: Layer,
    shapes: Objects,
    rows: Flags,
    headers: Mapping[str, str],
    usual: Mapping[str, str],
    words: Words,
    log: Log,
) -> _Mapped:
    given = layer.sheet.cells[rows]
    cells = pd.DataFrame({name: given.get(headers.get(name), "") for name in usual}, given.index, dtype="str")
    cells = cells.assign(**{name: words.turned(name, cells[name]) for name in headers})
    pairs = ", ".join(f"{name} = {header}" for name, header in headers.items()) or "no column is known"
    others = [str(header) for header in given if header not in (*headers.values(), layer.key)]
    rest = f" Not used: {examples(others, 12)}." if others else ""
    noun = "lines" if usual is LINE_NAMES else "points"
    log.count("columns", len(given), f"{layer.sheet.file} was read as {noun}: {pairs}.{rest}")
    return _Mapped(layer.sheet.file, cells, headers, shapes[rows])


def _lines(layer: _Mapped, log: Log) -> pd.DataFrame:
    cells = layer.cells
    tracks, least = values.track_counts(cells["tracks"])
    log.name("least tracks", cells["tracks"][least], "Track counts such as {} were taken at their least.")
    speed_kmh = values.speeds_kmh(cells["speed_kmh"], layer.factor("speed_kmh", "km/h") or 1)
    return layer.carried(SEGMENTS, CARRIED, log).assign(
        **{name: cells[name] for name in ("from", "to", "line")},
        tracks=layer.checked(SEGMENTS, "tracks", tracks, log),
        speed_kmh=layer.checked(SEGMENTS, "speed_kmh", speed_kmh, log),
        length_km=layer.checked(SEGMENTS, "length_km", _lengths_km(layer, log), log),
        posts_km=np.abs(_posts_km(layer, "end_km") - _posts_km(layer, "start_km")),
        assumed=np.where(least, "tracks", ""),
        geometry=pd.Series(layer.shapes, cells.index, object),
        file=layer.file,
        row=cells.index,
    )


def _lengths_km(layer: _Mapped, log: Log) -> Floats:
    header, cells = layer.headers.get("length_km", ""), layer.cells["length_km"]
    factor = layer.factor("length_km", "km")
    if factor is None:
        lengths, measured = numbers(cells), line_length_km(layer.shapes)
        both = (lengths > 0) & (measured > 0)
        factor = 1e-3 if both.any() and 500 < np.median(lengths[both] / measured[both]) < 2000 else 1
        if factor != 1:
            log.say("lengths in metres", f'{layer.file}: "{header}" is in metres, to judge by the map.')
    km = layer.measured("length_km", "km", factor, log)
    return np.where(km > 0, np.maximum(km, 1e-3), km)


def _posts_km(layer: _Mapped, column: str) -> Floats:
    """Read a column of kilometre posts, each of which may be written in km and metres, as `328+237`."""
    cells = layer.cells[column].str.replace(r"^([0-9]+)\+([0-9]{3})$", r"\1.\2 km", regex=True)
    return quantities(cells, "km", layer.factor(column, "km") or 1)


def _points(layer: _Mapped, log: Log) -> pd.DataFrame:
    cells, centres = layer.cells, shapely.centroid(layer.shapes)
    is_rinf = any(folded(header) in _RINF_HEADERS for header in layer.headers.values())
    types = values.from_rinf_codes(cells["kind"], is_rinf)
    text = f"{layer.file}: types of point were read as RINF's codes ({{}})."
    log.name("coded types", (cells["kind"] + " " + types)[types != cells["kind"]], text)
    kinds = values.point_kinds(types)
    platform = values.has_platform(types)
    text = (
        "Types of point that say neither node, junction nor halt were passed over ({}), so stopping trains "
        'may call there. Say what they are with --map "kind:WORD=junction".'
    )
    log.name("unknown types", types[(kinds == "") & (types != "")], text)
    log.name("no platform", types[~platform], "Points of some types have no platform ({}).")
    return layer.carried(POINTS, ["flyover", "cost_factor"], log).assign(
        id=cells["id"],
        name=cells["name"].map(lambda name: " ".join(name.split())),
        kind=kinds,
        platform=1.0 * platform,
        lat=shapely.get_y(centres),
        lon=shapely.get_x(centres),
        tracks=layer.checked(POINTS, "tracks", values.track_counts(cells["tracks"])[0], log),
        assumed="",
        flyover_given=1.0 * ~values.says_unknown(cells["flyover"]),
    )
