"""The files behind the paths that a planner gives: folders are listed, and zips unpacked."""

import re
import zipfile
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from netcap.errors import InputError, Problem
from netcap.importers.gtfs.archives import UNPACKING_ERRORS
from netcap.importers.infrastructure.log import Log
from netcap.study.files.discovery import TEXTS, WORKBOOKS
from netcap.study.sizes import MOST_BYTES, check_size

MOST_FILES = 1_000
MOST_FEATURES = 2_000_000

JSON = (".json", ".geojson")
OSM = (".osm", ".osm.gz", ".osm.bz2", ".pbf")
SUFFIXES = (*TEXTS, *WORKBOOKS, *JSON, *OSM, ".gpkg", ".shp", ".zip")
_SIDECARS = (".dbf", ".shx", ".prj", ".cpg", ".qix", ".sbn", ".sbx", ".qmd", ".shp.xml", ".csvt")
_ABOUT = ("readme", "read_me", "licen", "copyright", "meta", "datapackage")
FORMS = "GeoPackage, GeoJSON, a shapefile, CSV, a workbook or OpenStreetMap data"


def has_suffix(path: Path, suffixes: tuple[str, ...]) -> bool:
    return path.name.lower().endswith(suffixes)


def is_other_theme(name: str) -> bool:
    """Whether this is one of Geofabrik's layers of roads, buildings and so on, which are far larger."""
    return bool(re.match(r"(?i)gis[._]osm_(?!railways|transport)[a-z_]+_free", name))


def is_osm_xml(path: Path) -> bool:
    """Whether a file that ends in .xml holds OpenStreetMap data, as Overpass's answers often do."""
    if not has_suffix(path, (".xml",)) or not path.is_file():
        return False
    with path.open("rb") as file:
        return bool(re.search(rb"<osm\s", file.read(1000)))


def gather_files(paths: Sequence[Path], scratch: Path, log: Log) -> list[Path]:
    """Every file that may hold infrastructure, in an order that does not depend on that of `paths`."""
    files = []
    for number, path in enumerate(dict.fromkeys(paths)):
        if not path.exists():
            raise InputError(Problem("there is no such file or folder.", str(path)))
        if not path.is_dir() and not has_suffix(path, SUFFIXES) and not is_osm_xml(path):
            raise InputError(Problem(f"this is no kind of file that netcap reads. Give {FORMS}.", path.name))
        found = []
        for place, file in enumerate(_listed(path, SUFFIXES, log) if path.is_dir() else [path]):
            zipped = has_suffix(file, (".zip",))
            found += _unpacked(file, scratch / f"{number}-{place}", log) if zipped else [file]
        if not found:
            raise InputError(Problem(f"this holds no infrastructure. Give {FORMS}.", path.name))
        if {"stop_times.txt", "trips.txt"} <= {file.name.lower() for file in found}:
            raise InputError(Problem("this is a GTFS timetable, not infrastructure.", path.name))
        files += found
    for file in files:
        if not has_suffix(file, (".pbf",)):
            check_bytes(file.stat().st_size, file.name)
    return sorted(files, key=lambda file: file.name)


def check_bytes(size: int, file: str) -> None:
    check_size(size, MOST_BYTES, "bytes when unpacked", file)


def check_features(count: int, file: str) -> None:
    check_size(count, MOST_FEATURES, "features", file)


def _listed(folder: Path, suffixes: tuple[str, ...], log: Log) -> list[Path]:
    files = [
        file
        for file in sorted(folder.rglob("*"))
        if file.is_file() and not any(map(_hidden, file.relative_to(folder).parts))
    ]
    check_size(len(files), MOST_FILES, "files", folder.name)
    data = [file for file in files if has_suffix(file, suffixes) or is_osm_xml(file)]
    data = [file for file in data if not file.name.lower().startswith(_ABOUT)]
    others = [file.name for file in files if file not in data and not has_suffix(file, _SIDECARS)]
    log.name("unused files", others, "Files that are no layer or table were not read ({}).")
    return data


def _hidden(name: str) -> bool:
    return name.startswith((".", "~$", "__MACOSX"))


def _unpacked(path: Path, folder: Path, log: Log) -> list[Path]:
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
            check_size(len(members), MOST_FILES, "files", path.name)
            others = [m for m in members if is_other_theme(PurePosixPath(m.filename).name)]
            text = f"{path.name}: layers that hold no railway were not read ({{}})."
            log.name("unused layers", {PurePosixPath(m.filename).stem for m in others}, text)
            members = [member for member in members if member not in others]
            # zipfile unpacks no more than a member declares, and keeps it inside the folder.
            check_bytes(sum(member.file_size for member in members), path.name)
            archive.extractall(folder, [m for m in members if not _hidden(PurePosixPath(m.filename).name)])
    except InputError:
        raise
    except UNPACKING_ERRORS as error:
        text = f"this zip cannot be unpacked ({error}). Download it again, or unpack it and give the folder."
        raise InputError(Problem(text, path.name)) from None
    return _listed(folder, tuple(each for each in SUFFIXES if each != ".zip"), log)
