"""The results as layers for a GIS."""

import sqlite3
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path

import pyarrow as pa
import pyogrio
import shapely

from netcap.planning.results import Analysis
from netcap.report.cells import DECIMALS
from netcap.report.geography import CRS, geometry_of

_LAYERS = ("sections", "route_nodes", "track_groups", "bottlenecks", "investments", "programme")
_TYPES = {"sections": "LineString", "route_nodes": "Point", "track_groups": "Point"}
# A fixed date keeps the bytes the same from run to run.
_OPTIONS = {"OGR_CURRENT_DATE": "2000-01-01T00:00:00.000Z"}
_FAILED = "the GeoPackage could not be written; is the disk full?"


def layers_of(analysis: Analysis) -> dict[str, pa.Table]:
    layers = {}
    for name in (name for name in _LAYERS if name in analysis.tables):
        table = pa.Table.from_pandas(analysis.tables[name].round(DECIMALS), preserve_index=False)
        shapes = pa.array(shapely.to_wkb(geometry_of(analysis, name)), pa.binary())
        layers[name] = table.append_column("geom", shapes)
    return layers


def write_geopackage(layers: Mapping[str, pa.Table], path: Path) -> None:
    path.unlink(missing_ok=True)
    earlier = {name: pyogrio.get_gdal_config_option(name) for name in _OPTIONS}
    pyogrio.set_gdal_config_options(_OPTIONS)
    try:
        for name, layer in layers.items():
            pyogrio.write_arrow(
                layer,
                path,
                layer=name,
                driver="GPKG",
                geometry_name="geom",
                geometry_type=_TYPES.get(name, "Unknown"),
                crs=CRS,
                # GDAL before 3.7, and so older QGIS, warns of later versions.
                dataset_options={"VERSION": "1.2"},
            )
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        raise OSError(_FAILED) from error
    finally:
        pyogrio.set_gdal_config_options(earlier)
    _check_whole(path)


def _check_whole(path: Path) -> None:
    """GDAL builds the spatial index when it closes the file, and does not raise if that fails."""
    with closing(sqlite3.connect(path)) as database:
        try:
            layers = [name for (name,) in database.execute("SELECT table_name FROM gpkg_contents")]
            for name in layers:
                database.execute(f'SELECT count(*) FROM "rtree_{name}_geom"')
        except sqlite3.Error as error:
            raise OSError(_FAILED) from error
