"""Limits on size. Each lies far above a national network, so that what passes one is a slip."""

from pathlib import Path

from netcap.errors import InputError, Problem

MOST_BYTES = 2_000_000_000
MOST_CELLS = 400_000_000
MOST_WORKBOOK_CELLS = 30_000_000
MOST_COLUMNS = 2_000
MOST_TRAINS = 500_000
MOST_CALLS = 10_000_000
MOST_ROWS = 500_000
MOST_FORECAST_ROWS = 50_000
MOST_CORRECTIONS = 10_000
MOST_PASSAGES = 20_000_000
MOST_ON_A_SEGMENT = 20_000
MOST_MOVEMENTS = 200
MOST_BLOCKS = 5_000_000
MOST_HOLDS = 100_000_000
MOST_UNTIMED_PASSAGES = 500_000
MOST_BETWEEN_NODES = 500
MOST_CONSTRUCTIONS = 2_000
MOST_ROUTES = 1_000
MOST_SCENARIOS = 1_000
MOST_ALTERNATIVES = 2_000
MOST_COMPARED = 10_000
MOST_RUNS = 100_000
MOST_TALLIED = 100_000_000


def too_many(count: float, most: int, what: str) -> str:
    return f"there are {count:,.0f} {what}, and netcap takes at most {most:,}. Keep only what is needed."


def check_size(count: float, most: int, what: str, file: str) -> None:
    if count > most:
        raise InputError(Problem(too_many(count, most, what), file))


def check_rows(count: int, table: str, file: str) -> None:
    most = {"timetable": MOST_CALLS, "forecast": MOST_FORECAST_ROWS, "corrections": MOST_CORRECTIONS}
    check_size(count, most.get(table, MOST_ROWS), "rows", file)


def read_bytes(path: Path) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise InputError(Problem("this is not an ordinary file.", path.name))
        check_size(path.stat().st_size, MOST_BYTES, "bytes", path.name)
        return path.read_bytes()
    except OSError as error:
        raise InputError(Problem(f"the file cannot be read ({error.strerror}).", path.name)) from None
