"""Write a study that is large in one way only: `python benchmarks/extremes.py FOLDER CASE [SIZE]`.

With no size, the case is as large as the limits on size allow.
"""

import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from random import Random

from netcap.study import sizes

Tables = dict[str, tuple[str, Iterable[Sequence[object]]]]

SERVICES = "id,train_type,route,per_hour,start,end,scenario"
MEASURES = "alternative,measure,from,to,start_km,end_km,value,cost"
TYPES = ("regional", "intercity", "freight")


def clock(minutes: float) -> str:
    return f"{int(minutes // 60)}:{int(minutes % 60):02}:{int(minutes * 60 % 60):02}"


def line(steps: int, nodes_every: int = 4, kind: str = "halt", tracks: int = 2, km: float = 4) -> Tables:
    """A line from P0, with three services over all of it."""
    points = ((f"P{n}", "node" if n % nodes_every == 0 or n == steps else kind) for n in range(steps + 1))
    return {
        "points": ("id,kind", points),
        "segments": (
            "from,to,tracks,speed_kmh,length_km",
            ((f"P{n}", f"P{n + 1}", tracks, 120, km) for n in range(steps)),
        ),
        "services": (SERVICES, [(kind, kind, f"P0 > P{steps}", 2, "", "", "") for kind in TYPES]),
    }


def own_hours(count: int, lines: int = 1) -> Tables:
    random, rows = Random(0), []
    for n in range(count):
        start, first = random.uniform(240, 1200), 12 * (n % lines)
        hours = clock(start), clock(start + random.uniform(60, 400))
        rows.append((f"S{n}", TYPES[n % 3], f"P{first} > P{first + 12}", 30 * lines / count, *hours, ""))
    return line(12 * lines) | {"services": (SERVICES, rows)}


def many_services(count: int, per_hour: float = 5) -> Tables:
    rows = (
        (f"S{n}", TYPES[n % 3], f"P{n // 10} > P{n // 10 + 1}", per_hour / 10, "6:00", "8:00", "")
        for n in range(count)
    )
    return line(count // 10 + 1, 1) | {"services": (SERVICES, rows)}


def one_segment(trains: int) -> Tables:
    random, rows = Random(0), []
    for n in range(trains):
        start, ends = random.uniform(180, 1600), ("P0", "P4")[:: 1 if n % 2 else -1]
        rows += [(n, TYPES[n % 3], ends[0], clock(start)), (n, TYPES[n % 3], ends[1], clock(start + 14))]
    return line(4) | {"services": (SERVICES, []), "timetable": ("train,train_type,point,departure", rows)}


def long_runs(passages: int) -> Tables:
    """Every train has times of its own, over 100 segments."""
    random, rows, trains = Random(0), [], passages // 100
    for n in range(trains):
        start, first = random.uniform(180, 1400), 100 * (n // 200)
        ends = (f"P{first}", f"P{first + 100}")[:: 1 if n % 2 else -1]
        times = clock(start), clock(start + random.uniform(240, 300))
        rows += [(n, TYPES[n % 3], *call) for call in zip(ends, times, strict=True)]
    network = line(100 * -(-trains // 200))
    return network | {"services": (SERVICES, []), "timetable": ("train,train_type,point,departure", rows)}


def scenarios(count: int) -> Tables:
    rows = [(f"S{n}", TYPES[n % 3], "P0 > P12", 1 + n % 5, "", "", f"case {n}") for n in range(count)]
    return line(12) | {"services": (SERVICES, [*rows, ("all", "regional", "P0 > P12", 4, "", "", "")])}


def alternatives(count: int) -> Tables:
    spots = (0.5 + 14 * n / count for n in range(count))
    rows = ((f"Loop {n}", "passing", "P0", "P4", km, km + 1, "", 10) for n, km in enumerate(spots))
    return line(12, tracks=1) | {"alternatives": (MEASURES, rows)}


def spread_alternatives(count: int) -> Tables:
    rows = ((f"Track {n}", "tracks", f"P{n}", f"P{n + 1}", "", "", 2, 10) for n in range(count))
    return line(count, 1, tracks=1, km=8) | {"alternatives": (MEASURES, rows)}


def loops(count: int) -> Tables:
    rows = (("P0", "P1", 1.5 * n + 0.3, 1.5 * n + 1.2) for n in range(count))
    return line(1, km=1.5 * count) | {"passing": ("from,to,start_km,end_km", rows)}


def train_types(count: int) -> Tables:
    return line(12) | {"train_types": ("id,speed_kmh", ((f"T{n}", 60 + n % 200) for n in range(count)))}


def routes(count: int) -> Tables:
    random, ways = Random(0), (("P3", "P5"), ("P5", "P3"))
    held = (";".join(f"w{each}" for each in random.sample(range(count // 4), 3)) for _ in range(count))
    rows = (("P4", f"R{n}", *ways[n % 2], elements) for n, elements in enumerate(held))
    return line(12) | {"routes": ("point,route,from,to,elements", rows)}


def forecast(count: int) -> Tables:
    services = count // 10
    rows = ((2030 + n // services, 1 + n / count, f"S{n % services}") for n in range(count))
    return many_services(services, 16) | {"forecast": ("year,growth,service", rows)}


def corrections(count: int) -> Tables:
    rows = ((f"P{n}", f"P{n + 2}", "speed_kmh", 100) for n in range(0, 2 * count, 2))
    return line(2 * count) | {"corrections": ("from,to,column,value", rows)}


CASES: dict[str, tuple[Callable[[int], Tables], int]] = {
    "own-hours": (own_hours, sizes.MOST_ON_A_SEGMENT // 2),
    "own-hours-on-many-lines": (
        lambda count: own_hours(count, count // 100),
        sizes.MOST_UNTIMED_PASSAGES // 24,
    ),
    "services": (many_services, sizes.MOST_UNTIMED_PASSAGES // 2),
    "trains-on-a-segment": (one_segment, sizes.MOST_ON_A_SEGMENT),
    "runs": (long_runs, sizes.MOST_PASSAGES),
    "points": (lambda count: line(count - 1, km=1), sizes.MOST_ROWS),
    "junctions": (lambda count: line(count, count, "junction"), sizes.MOST_BETWEEN_NODES),
    "single-track-junctions": (
        lambda count: line(count, count, "junction", 1, 0.5),
        sizes.MOST_BETWEEN_NODES,
    ),
    "loops": (loops, sizes.MOST_CONSTRUCTIONS),
    "scenarios": (scenarios, sizes.MOST_SCENARIOS),
    "alternatives": (alternatives, sizes.MOST_ALTERNATIVES),
    "spread-alternatives": (spread_alternatives, sizes.MOST_ALTERNATIVES),
    "train-types": (train_types, sizes.MOST_ROWS),
    "routes": (routes, sizes.MOST_ROUTES),
    "forecast": (forecast, sizes.MOST_FORECAST_ROWS),
    "corrections": (corrections, sizes.MOST_CORRECTIONS),
}


def write_extreme(folder: Path, case: str, size: int | None = None) -> None:
    make, most = CASES[case]
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "study.toml").write_text("format = 1\nappraisal.base_year = 2026\n", encoding="utf-8")
    for table, (header, rows) in make(size or most).items():
        lines = [header, *(",".join(map(str, row)) for row in rows)]
        (folder / f"{table}.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    write_extreme(Path(sys.argv[1]), sys.argv[2], *map(int, sys.argv[3:]))
