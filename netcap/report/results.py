"""Everything that an analysis hands on, written whole or not at all."""

from pathlib import Path

from netcap.planning.results import Analysis
from netcap.processes import Meanwhile
from netcap.report.cells import cells_of
from netcap.report.geopackage import layers_of, write_geopackage
from netcap.report.page import page_html
from netcap.report.tables import write_tables
from netcap.report.workbook import write_workbook
from netcap.study.files.folders import staged_folder


def write_results(analysis: Analysis, folder: Path) -> None:
    with staged_folder(folder, "results") as stage:
        maps = Meanwhile(lambda: _write_maps(analysis, stage))
        try:
            tables = {name: cells_of(table) for name, table in analysis.tables.items()}
            write_workbook(tables, analysis.summary, stage / "results.xlsx", analysis)
            write_tables(tables, analysis.summary, stage)
            maps()
        finally:
            maps.stop()
        for name, content in analysis.files.items():
            (stage / name).write_bytes(content)


def _write_maps(analysis: Analysis, folder: Path) -> None:
    write_geopackage(layers_of(analysis), folder / "results.gpkg")
    (folder / "report.html").write_bytes(page_html(analysis).encode())
