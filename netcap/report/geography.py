"""Result tables with the geometry of their rows, in longitude and latitude."""

import numpy as np
import pandas as pd
import shapely

from netcap.arrays import Floats, Ints, Objects, changes
from netcap.network.directions import is_back, segment_of
from netcap.network.graph import Network
from netcap.network.track import Track, segment_lines
from netcap.planning.measures.alternatives import Alternative, Measure
from netcap.planning.results import Analysis
from netcap.report.positions import given_positions

CRS = "EPSG:4326"
_PLACED = (
    *("sections", "segment_traffic", "route_nodes", "track_groups"),
    *("bottlenecks", "bottlenecks_after", "investments", "programme"),
)


def with_geometry(analysis: Analysis, table_name: str) -> pd.DataFrame:
    """A copy of a result table: a GeoDataFrame if its rows are places."""
    table = analysis.tables[table_name].reset_index(drop=True)
    if table_name not in _PLACED:
        return table
    import geopandas as gpd

    placed: pd.DataFrame = gpd.GeoDataFrame(table, geometry=geometry_of(analysis, table_name), crs=CRS)
    return placed


def geometry_of(analysis: Analysis, table_name: str) -> Objects:
    """Lines run in their row's direction. A row with no known place has None."""
    after = analysis.after if table_name == "bottlenecks_after" else None
    table, network = analysis.tables[table_name], (after or analysis.scores).railway.network
    xy = given_positions(network.track)
    if table_name in ("route_nodes", "track_groups"):
        return _points(xy[table.index])
    if table.empty:
        return np.empty(0, np.object_)
    lines = segment_lines(network.track, xy)
    if table_name in ("investments", "programme"):
        chosen = analysis.ranked if table_name == "investments" else analysis.built
        return np.array([_of_alternative(each, network.track, xy, lines) for each in chosen], object)
    if table_name == "segment_traffic":
        return _both_ways(lines)
    lanes = _both_ways(_section_lines(network, lines))
    if table_name == "sections":
        return lanes
    scores, element = after or analysis.scores, table.index.to_numpy()
    shapes, at_point = lanes[element % len(lanes)], element >= len(lanes)
    shapes[at_point] = _points(xy[(element[at_point] - len(lanes)) % len(xy)])
    for row in np.flatnonzero(table["kind"] == "stretch"):
        pieces = lanes[list(scores.lanes_of(element[row]))]
        placed = not shapely.is_missing(pieces).any()
        line = shapely.linestrings(shapely.get_coordinates(pieces)) if placed else None
        shapes[row] = shapely.remove_repeated_points(line)
    return np.asarray(shapes)


def _points(xy: Floats) -> Objects:
    return np.where(np.isnan(xy).any(axis=1), np.array(None), shapely.points(np.nan_to_num(xy)))


def measure_shape(measure: Measure, track: Track, xy: Floats, lines: Objects) -> shapely.Geometry | None:
    """The point or line where a measure is built. A passing construction covers its own km only."""
    from shapely.ops import substring

    if not measure.arcs:
        place = xy[track.locate([measure.start])[0]]
        return None if np.isnan(place).any() else shapely.Point(place)
    arcs = np.array(measure.arcs)
    if shapely.is_missing(lines[segment_of(arcs)]).any():
        return None
    pieces = _along(lines, arcs)
    coordinates = shapely.get_coordinates(pieces)
    line = shapely.LineString(coordinates[changes(*coordinates.T) | (np.arange(len(coordinates)) == 1)])
    if measure.kind != "passing":
        return line
    km, drawn = (
        np.append(0, np.cumsum(each))
        for each in (track.segments.length_km[segment_of(arcs)], shapely.length(pieces))
    )
    return substring(line, *np.interp([measure.start_km, measure.end_km], km, drawn))


def _of_alternative(each: Alternative, track: Track, xy: Floats, lines: Objects) -> shapely.Geometry | None:
    shapes = [shape for m in each.measures if (shape := measure_shape(m, track, xy, lines)) is not None]
    if len(shapes) < 2:
        return next(iter(shapes), None)
    alike = len({shape.geom_type for shape in shapes}) == 1
    several = {"Point": shapely.MultiPoint, "LineString": shapely.MultiLineString}[shapes[0].geom_type]
    return (several if alike else shapely.GeometryCollection)(shapes)


def _along(lines: Objects, arcs: Ints) -> Objects:
    pieces, back = lines[segment_of(arcs)], is_back(arcs)
    pieces[back] = shapely.reverse(pieces[back])
    return np.asarray(pieces)


def _both_ways(lines: Objects) -> Objects:
    return np.column_stack([lines, shapely.reverse(lines)]).ravel()


def _section_lines(network: Network, lines: Objects) -> Objects:
    """Through the places that are known: a halt with none is cut across."""
    track, arcs = network.track, network.chains.arcs
    section = network.places.section[segment_of(arcs)]
    pieces = _along(lines, arcs)
    drawn, piece = shapely.get_coordinates(pieces, return_index=True)
    bare, xy = np.flatnonzero(shapely.is_missing(pieces)), given_positions(track)
    piece = np.concatenate([piece, bare, bare])
    order = np.argsort(piece, kind="stable")
    drawn, owner = (
        np.concatenate([drawn, xy[track.tail[arcs[bare]]], xy[track.head[arcs[bare]]]])[order],
        section[piece[order]],
    )
    placed = ~np.isnan((xy[network.sections.a] + xy[network.sections.b]).sum(axis=1))
    kept = placed[owner] & ~np.isnan(drawn).any(axis=1)
    drawn, owner = drawn[kept], owner[kept]
    result: Objects = np.full(len(placed), None, np.object_)
    if len(owner):
        kept = changes(owner, *drawn.T) | np.roll(changes(owner), 1)
        shapely.linestrings(drawn[kept], indices=owner[kept], out=result)
    return result
