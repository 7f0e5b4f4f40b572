"""Any table or GIS layer as cells of text with shapes in longitude and latitude."""

import re
import warnings
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from netcap.arrays import Objects
from netcap.errors import InputError, Problem, refuse
from netcap.importers.infrastructure import files, shapefiles
from netcap.importers.infrastructure.log import Log
from netcap.study.files.decoding import decode
from netcap.study.files.discovery import TEXTS, WORKBOOKS
from netcap.study.files.layers import feature_ids, layer_cells
from netcap.study.files.sheets import Sheet, plain_name, read_csv, read_workbook
from netcap.study.files.wkt import read_wkt
from netcap.study.sizes import read_bytes

_SIGNATURES = {".gpkg": b"SQLite format 3", ".shp": b"\x00\x00\x27\x0a"}
_ASSIGN = "Assign the right one in QGIS and save the layer again; a shapefile needs its .prj file."
_PRJ = "Put its CRS, such as EPSG:25832, in a file of the same name that ends in .prj."
# A line that is straight in its own CRS is bent in others, so none keeps a step longer than this.
_STEP_M = 2000.0
_DEGREE_M = 111_000.0
_SRID = r"(?i)^SRID=([0-9]{1,9});"


@dataclass(frozen=True, eq=False)
class Layer:
    """A table of cells, with a shape for each row if it is a GIS layer.

    `shapes` is None for a plain table. `crs` is then that of the coordinates in its cells, if it states one.

    `key` is the column that holds the layer's primary key or feature ids, if it has them.
    """

    sheet: Sheet
    shapes: Objects | None = None
    crs: CRS | None = None
    key: str = ""


def read_layers(path: Path, known: Collection[str], log: Log) -> list[Layer]:
    if files.has_suffix(path, TEXTS):
        layers = [Layer(read_csv(read_bytes(path), path.name, known), crs=_crs_beside(path))]
    elif files.has_suffix(path, WORKBOOKS):
        layers = [Layer(sheet, crs=_crs_beside(path)) for sheet in read_workbook(path, known).values()]
    else:
        layers = _gis_layers(path, log)
    log.notes += [note for layer in layers for note in layer.sheet.notes]
    files.check_features(sum(len(layer.sheet.cells) for layer in layers), path.name)
    return layers


def in_degrees(shapes: Objects, crs: CRS | None, sheet: Sheet, remedy: str = _PRJ) -> Objects:
    """The shapes in WGS 84. With no CRS they must be in longitude and latitude already."""
    shapes = shapely.force_2d(shapes)
    shapes[shapely.is_empty(shapes)] = None
    crs = crs or CRS(4326)
    try:
        onto = Transformer.from_crs(crs, 4326, always_xy=True)
    except ProjError:
        raise InputError(
            Problem(f'the CRS "{crs.name}" is no place on earth. {remedy}', sheet.file)
        ) from None

    def placed(drawn: Objects) -> Objects:
        return np.asarray(
            shapely.transform(drawn, lambda xy: np.column_stack(onto.transform(*xy.T.tolist())))
        )

    xy, owner = shapely.get_coordinates(placed(shapes), return_index=True)
    if len(astray := owner[~(np.abs(xy) <= (180, 90)).all(axis=1)]):
        x, y = shapely.get_coordinates(shapes[astray[0]])[0]
        text = f"the coordinates ({x:.8g}, {y:.8g}) do not fit the CRS {crs.name}, or are swapped. {remedy}"
        if crs.is_geographic and abs(x) <= 90 < abs(y) <= 180:
            text = f"the latitude {y:.8g} is beyond 90, so latitude and longitude look swapped. Swap them."
        raise InputError(Problem(text, sheet.file, int(sheet.cells.index[astray[0]])))
    step = _STEP_M / (_DEGREE_M if crs.is_geographic else 1)
    lines = shapely.get_dimensions(shapes) == 1
    lines &= shapely.length(shapes) > step
    files.check_features(int(shapely.length(shapes[lines]).sum() / step), sheet.file)
    shapes[lines] = shapely.segmentize(shapely.remove_repeated_points(shapes[lines]), step)
    return placed(shapes)


def wkt_shapes(layer: Layer, column: str) -> Objects:
    """The shapes in a table's column of WKT, in WGS 84. PostGIS puts their CRS first, as `SRID=25832;`."""
    cells = layer.sheet.cells[column]
    file = layer.sheet.file
    shapes = read_wkt(cells.str.replace(_SRID, "", regex=True))
    faulty = cells.index[shapely.is_missing(shapes) & (cells != "")]
    refuse(Problem("this is not WKT, such as LINESTRING (5 52, 6 52).", file, n, column) for n in faulty)
    codes = cells.str.extract(_SRID)[0].dropna().unique()
    if len(codes) > 1:
        raise InputError(
            Problem("the shapes have different SRIDs. Export them in one CRS.", file, None, column)
        )
    try:
        crs = CRS.from_epsg(codes[0]) if len(codes) else layer.crs
    except ProjError:
        raise InputError(Problem(f"SRID={codes[0]} is no EPSG code.", file, None, column)) from None
    return in_degrees(shapes, crs, layer.sheet)


def _crs_beside(path: Path) -> CRS | None:
    prj = path.with_suffix(".prj")
    if not prj.is_file():
        return None
    try:
        return CRS.from_user_input(decode(read_bytes(prj), prj.name).strip())
    except ProjError:
        raise InputError(Problem("this names no CRS. Write one such as EPSG:25832.", prj.name)) from None


def _gis_layers(path: Path, log: Log) -> list[Layer]:
    from pyogrio.errors import DataLayerError, DataSourceError

    # GDAL goes by a file's contents, and would follow one that only points to other files or to servers.
    signature = _SIGNATURES.get(path.suffix.lower())
    source = str(path.resolve()) if signature else f"GeoJSON:{path.resolve()}"
    try:
        with path.open("rb") as file:
            if signature and file.read(len(signature)) != signature:
                raise ValueError(f"it does not begin as a {path.suffix} file does")
        with warnings.catch_warnings(record=True) as remarks:
            warnings.simplefilter("always")
            layers = list(_read_gis(source, path, log))
    except InputError:
        raise
    except (
        DataSourceError,
        DataLayerError,
        ProjError,
        shapely.errors.ShapelyError,
        OSError,
        ValueError,
    ) as e:
        reason = re.sub(r"\s+", " ", str(e).replace(source, path.name).replace(str(path.parent), ""))[:200]
        text = f"this is not a readable layer ({reason}). Export it again as a GeoPackage."
        raise InputError(Problem(text, path.name)) from None
    said = [
        str(each.message).replace(source, path.name) for each in remarks if each.category is RuntimeWarning
    ]
    log.name("layer faults", said, f"{path.name} was read with warnings: {{}}")
    return layers


def _read_gis(source: str, path: Path, log: Log) -> Iterator[Layer]:
    import pyogrio

    names = pyogrio.list_layers(source)[:, 0]
    file = path.name
    undeclared = shapefiles.lacks_encoding(path)
    others = [name for name in names if name == "layer_styles" or files.is_other_theme(name)]
    log.name("unused layers", others, f"{file}: layers that hold no railway were not read ({{}}).")
    for name in sorted(set(names) - set(others)):
        label = file if len(names) == 1 else f'{file}, layer "{name}"'
        encoding = shapefiles.BYTES if undeclared else None
        info = pyogrio.read_info(source, layer=name, encoding=encoding)
        files.check_features(info["features"], label)
        stated = (info["dataset_metadata"] or {}) | (info["layer_metadata"] or {})
        log.credits |= {text for key, text in stated.items() if key.lower() in ("copyright", "attribution")}
        frame = pyogrio.read_dataframe(
            source, layer=name, on_invalid="ignore", fid_as_index=True, encoding=encoding
        )
        columns = {
            column: frame[column] for column in frame.columns if frame[column].dtype.name != "geometry"
        }
        columns, notes = shapefiles.decoded(columns, label) if undeclared else (columns, ())
        key, ids = feature_ids(path, info, frame.index)
        key = "" if plain_name(key) in map(plain_name, columns) else plain_name(key)
        sheet = Sheet(label, layer_cells(columns | ({key: ids} if key else {}), len(frame)), notes=notes)
        if info["geometry_type"] is None or frame.geometry.isna().all():
            yield Layer(sheet, key=key)
        elif frame.crs is None or frame.crs.name.lower().startswith("undefined"):
            raise InputError(Problem(f"the layer has no CRS (coordinate reference system). {_ASSIGN}", label))
        else:
            yield Layer(sheet, in_degrees(frame.geometry.to_numpy(), frame.crs, sheet, _ASSIGN), key=key)
