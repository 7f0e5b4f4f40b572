"""Output folders that appear whole, and never at the cost of somebody's files."""

import json
import shutil
import signal
import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

from netcap.errors import InputError, Problem

MANIFEST = ".netcap"
_SCRATCH = ".netcap-"
# What a killed run or a file manager leaves behind.
_LITTER = (_SCRATCH, ".DS_Store", "Thumbs.db", "desktop.ini")
Contents = Literal["study", "results"]


def check_writable(folder: Path, contents: Contents) -> list[str]:
    """Only netcap's own results are replaced, and only by results. Returns the files of the earlier ones."""
    if folder.exists() and not folder.is_dir():
        raise InputError(Problem("this is a file. Name a folder with --out.", str(folder)))
    if not folder.exists() or all(file.name.startswith(_LITTER) for file in folder.iterdir()):
        return []
    earlier = _read_manifest(folder)
    if (folder / "study.toml").exists():
        holds = "a study"
    elif earlier and contents == "results":
        _check_closed(folder)
        return earlier
    else:
        holds = "results" if earlier else "files that netcap did not write"
    raise InputError(Problem(f"the folder holds {holds}, and is left alone. Name another.", str(folder)))


def _check_closed(folder: Path) -> None:
    """Refuse a folder whose GeoPackage is open in another program.

    SQLite would apply the journal of the earlier file to the new one, and show the old figures.
    """
    for journal in sorted(folder.glob("results.gpkg-*")):
        if journal.name.endswith(("-wal", "-journal")):
            text = (
                "results.gpkg is open in another program. Close it in your GIS, or name another folder. If "
                "nothing has it open, delete this file."
            )
            raise InputError(Problem(text, str(journal)))


@contextmanager
def staged_folder(folder: Path, contents: Contents) -> Iterator[Path]:
    """A scratch folder to write into. Only when all is written do its files replace the earlier ones."""
    earlier = check_writable(folder, contents)
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        beside = folder if folder.is_dir() else folder.resolve().parent
        with _scratch_folder(beside) as scratch:
            stage = scratch / "new"
            stage.mkdir()
            yield stage
            if contents == "results":
                manifest = {"files": sorted(file.name for file in stage.iterdir())}
                (stage / MANIFEST).write_text(json.dumps(manifest, indent=1), encoding="utf-8")
            with _uninterrupted():
                _swap(stage, folder, earlier)
    except OSError as error:
        text = f"nothing was written ({error.strerror or error}). Earlier files are as they were."
        raise InputError(Problem(text, str(folder))) from None


@contextmanager
def _scratch_folder(parent: Path) -> Iterator[Path]:
    """Make a folder that is removed afterwards. One from `tempfile` would keep files private on Windows."""
    scratch = parent / f"{_SCRATCH}{uuid.uuid4().hex[:12]}"
    scratch.mkdir()
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _swap(stage: Path, folder: Path, earlier: list[str]) -> None:
    if not folder.exists():
        stage.rename(folder)
        return
    _check_closed(folder)
    ours = [folder / name for name in (*earlier, MANIFEST) if (folder / name).is_file()]
    new = sorted(stage.iterdir())
    for file in new:
        if (target := folder / file.name).exists() and target not in ours:
            raise InputError(Problem("netcap did not write this file. Move it away.", str(target)))
    (old := stage.parent / "old").mkdir()
    moves = [(file, old / file.name) for file in ours] + [(file, folder / file.name) for file in new]
    done: list[tuple[Path, Path]] = []
    try:
        for source, target in moves:
            shutil.move(source, target)
            done.append((source, target))
    except OSError:
        # On Windows a file that is open in Excel cannot be moved.
        for source, target in reversed(done):
            shutil.move(target, source)
        raise


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C and termination until the block is done."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    stops = (signal.SIGINT, signal.SIGTERM)
    handlers = {stop: signal.signal(stop, lambda number, _: caught.append(number)) for stop in stops}
    try:
        yield
    finally:
        for stop, handler in handlers.items():
            signal.signal(stop, handler)
        for number in caught:
            signal.raise_signal(number)


def _read_manifest(folder: Path) -> list[str]:
    try:
        names = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))["files"]
        return [name for name in names if Path(name).name == name]
    except (OSError, ValueError, KeyError, TypeError):
        return []
