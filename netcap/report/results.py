"""Everything that an analysis hands on, written whole or not at all."""

from pathlib import Path

from netcap.planning.results import Analysis
from netcap.processes import meanwhile
from netcap.report.cells import cells_of
from netcap.report.geopackage import layers_of, write_geopackage
from netcap.report.page import page_html
from netcap.report.tables import write_tables
from netcap.report.workbook import write_workbook
from netcap.study.files.folders import staged_folder
from netcap.threads import side_by_side


def write_results(analysis: Analysis, folder: Path) -> None:
    page = meanwhile(lambda: page_html(analysis).encode())
    layers = layers_of(analysis)
    with staged_folder(folder, "results") as stage:

        def write_cells() -> None:
            tables = {name: cells_of(table) for name, table in analysis.tables.items()}
            write_workbook(tables, analysis.summary, stage / "results.xlsx", analysis)
            write_tables(tables, analysis.summary, stage)

        rows = sum(map(len, analysis.tables.values()))
        side_by_side(rows, lambda: write_geopackage(layers, stage / "results.gpkg"), write_cells)
        (stage / "report.html").write_bytes(page())
        for name, content in analysis.files.items():
            (stage / name).write_bytes(content)
