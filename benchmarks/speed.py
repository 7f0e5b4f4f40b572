"""Time whole runs side by side, with their largest process's memory, as Markdown tables. Linux and macOS.

python benchmarks/speed.py DATA [--repeat 3] [--only TABLE] [--against CHECKOUT]
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).parent
FEEDS = {
    "Caltrain": ("caltrain-2019.zip", "2019-03-13"),
    "SEPTA": ("septa-rail-2023.zip", "2023-03-15"),
    "Romania": ("romania-2026.zip", "2026-03-11"),
    "Germany": ("germany-long-distance-2019.zip", "2019-03-13"),
    "France": ("france-ter-2019.zip", "2019-09-18"),
    "India": ("india-2025.zip", "2026-01-07"),
}
SIZES = {
    "start-up": (1, 2),
    "base": (60, 40),
    "ten times the lines": (600, 40),
    "ten times the trains": (60, 400),
}


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float
    processor_s: float

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.megabytes:,.0f} MB"


class Bench:
    def __init__(self, data: Path, scratch: Path, repeat: int, against: Path | None = None) -> None:
        self.data, self.scratch, self.repeat = data.resolve(), scratch, repeat
        self.against = against

    def python(self, *arguments: object) -> Cost | None:
        """The quickest of several runs, or None if the process fails."""
        costs = []
        for _ in range(self.repeat):
            began, command = time.perf_counter(), [sys.executable, *map(str, arguments)]
            process = subprocess.Popen(
                command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, cwd=self.scratch
            )
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = status
            if status:
                return None
            megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
            costs.append(Cost(time.perf_counter() - began, megabytes, usage.ru_utime + usage.ru_stime))
        return min(costs, key=lambda cost: cost.seconds)

    def netcap(self, *arguments: object) -> Cost:
        cost = self.python("-m", "netcap", *arguments)
        if cost is None:
            raise SystemExit(f"failed: netcap {' '.join(map(str, arguments))}")
        return cost

    def feed(self, name: str) -> tuple[Path, str, str]:
        return self.data / "timetables" / FEEDS[name][0], "--date", FEEDS[name][1]


def feeds(bench: Bench) -> Iterator[Sequence[object]]:
    yield "Feed", "`netcap analyse`", "pandas read", "gtfs-kit", "netcap / pandas", "netcap / gtfs-kit"
    for name in FEEDS:
        path, _, date = bench.feed(name)
        ours = bench.netcap("analyse", *bench.feed(name))
        peers = [
            bench.python(HERE.resolve() / "peers.py", peer, path, date) for peer in ("pandas", "gtfs-kit")
        ]
        ratios = (f"{ours.seconds / peer.seconds:.2f}" if peer else "" for peer in peers)
        yield name, ours, *(peer or "fails" for peer in peers), *ratios


def memory(bench: Bench) -> Iterator[Sequence[object]]:
    """Watching the memory slows a process down, so these runs are not timed. Linux only."""
    yield "Feed", "Both processes together"
    for name in FEEDS if sys.platform == "linux" else ():
        command = [sys.executable, "-m", "netcap", "analyse", *bench.feed(name)]
        process, most = subprocess.Popen(command, stdout=subprocess.DEVNULL, cwd=bench.scratch), 0.0
        while process.poll() is None:
            with suppress(OSError):
                children = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
                most = max(most, sum(map(_proportional_megabytes, [str(process.pid), *children])))
            time.sleep(0.05)
        yield name, f"{most:,.0f} MB"


def _proportional_megabytes(process: str) -> float:
    """A page that processes share counts for each in part."""
    found = re.search(r"^Pss: *(\d+)", Path("/proc", process, "smaps_rollup").read_text(), re.MULTILINE)
    return int(found[1]) / 1e3 if found else 0.0


def limits(bench: Bench) -> Iterator[Sequence[object]]:
    """Studies that reach one limit on size each. This takes half an hour and 12 GB."""
    from extremes import CASES

    yield "Case", "Size", "`netcap analyse`"
    for case, (_, size) in CASES.items():
        subprocess.run([sys.executable, HERE / "extremes.py", bench.scratch / case, case], check=True)
        yield case, f"{size:,}", bench.netcap("analyse", bench.scratch / case)


def jobs(bench: Bench) -> Iterator[Sequence[object]]:
    yield "Job", "Cost", "÷ gtfs-kit on India"
    path, _, date = bench.feed("India")
    peer = bench.python(HERE.resolve() / "peers.py", "gtfs-kit", path, date)
    register, budget = (
        bench.data / "infrastructure" / "germany-rinf-2022",
        ("--growth", 1.5, "--budget", 2000),
    )
    for name, arguments in {
        "`analyse`, Germany on its infrastructure": ("analyse", register, *bench.feed("Germany")),
        "`invest`, Romania, growth 1.5, budget 2000": ("invest", *bench.feed("Romania"), *budget),
        "The same on France, for value": ("invest", *bench.feed("France"), *budget, "--objective", "value"),
        "`simulate`, Caltrain, 100 runs": ("simulate", *bench.feed("Caltrain"), "--runs", 100),
        "`demo`": ("demo",),
    }.items():
        cost = bench.netcap(*arguments)
        yield name, cost, f"{cost.seconds / peer.seconds:.2f}" if peer else ""


def timetables(bench: Bench) -> Iterator[Sequence[object]]:
    yield "Job", "Cost", "Processor time"
    demo, paper = (HERE.resolve().parent / "gis_data" / name for name in ("demo", "utrecht-arnhem"))
    for name, arguments in {
        "`timetable`, the demo: none, and what clashes": ("timetable", demo),
        "The same with the flyover": ("timetable", demo, "--alternative", "Flyover at Elmshorn"),
        "`compare --timetable`, Utrecht–Arnhem": ("compare", paper, "--timetable"),
    }.items():
        cost = bench.netcap(*arguments)
        yield name, cost, f"{cost.processor_s:.1f} s"


def delays(bench: Bench) -> Iterator[Sequence[object]]:
    """Romania's day with 100 runs, beside the same command of another checkout."""
    yield "`simulate`, Romania, 100 runs", "Cost", "Processor time", "Ratio"
    arguments = ("simulate", *bench.feed("Romania"), "--runs", 100, "--out")
    ours = bench.netcap(*arguments, "ours")
    yield "This release", ours, f"{ours.processor_s:.1f} s", ""
    if bench.against:
        folder = str(bench.against.resolve())
        start = f"import sys; sys.path.insert(0, {folder!r}); import netcap.cli; netcap.cli.main()"
        if not (other := bench.python("-c", start, *arguments, "other")):
            raise SystemExit(f"failed: netcap in {bench.against}")
        yield "The other", other, f"{other.processor_s:.1f} s", f"{other.processor_s / ours.processor_s:.2f}"


def growth(bench: Bench) -> Iterator[Sequence[object]]:
    """The cost of the smallest network is that of starting up, and is taken off before the ratios."""
    yield "Generated network", "Lines", "Trains", "`netcap analyse`", "Time / base", "Memory / base"
    costs = []
    for name, (lines, trains) in SIZES.items():
        folder = bench.scratch / f"generated-{lines}-{trains}"
        # In a process of its own: a child starts with the memory that its parent has then.
        subprocess.run([sys.executable, HERE / "generated.py", folder, str(lines), str(trains)], check=True)
        costs.append(cost := bench.netcap("analyse", folder))
        ratios = ["", ""]
        if costs[2:]:
            idle, base = costs[:2]
            ratios = [
                f"{(cost.seconds - idle.seconds) / (base.seconds - idle.seconds):.1f}",
                f"{(cost.megabytes - idle.megabytes) / (base.megabytes - idle.megabytes):.1f}",
            ]
        yield name, lines, f"{lines * trains:,}", cost, *ratios


def engines(bench: Bench) -> Iterator[Sequence[object]]:
    """Runs in this process, and so comes last: a child starts with the memory that its parent has then."""
    import numpy as np

    from netcap.capacity.scores import score_elements
    from netcap.importers.sources import Choices, parse_date, read_sources
    from netcap.simulation.delays.day import timed_day
    from netcap.simulation.delays.dispatcher import Dispatcher
    from netcap.simulation.delays.evidence import evidence_of
    from netcap.simulation.sumo.engine import SumoEngine
    from netcap.trains.railway import operate

    yield "One run of Caltrain's day", "Processor time"
    path, _, date = bench.feed("Caltrain")
    scores = score_elements(operate(read_sources([path], Choices(parse_date(date)))))
    day = timed_day(scores.railway, scores.lines, evidence_of(scores))
    for name, engine, runs in (("netcap", Dispatcher(day), 100), ("SUMO", SumoEngine(day), bench.repeat)):
        random, began_s = np.random.default_rng(0), sum(os.times()[:4])
        for _ in range(runs):
            engine.run((random.random(len(day.train)) < 0.3) * random.exponential(4, len(day.train)))
        yield name, f"{(sum(os.times()[:4]) - began_s) / runs:.3g} s"


def main() -> None:
    tables = {table.__name__: table for table in (feeds, memory, jobs, timetables, delays, growth, engines)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="folder with timetables/ and infrastructure/")
    parser.add_argument("--repeat", type=int, default=1)
    parser.add_argument("--only", choices=[*tables, "limits"], help="limits are tried only if named")
    parser.add_argument("--against", type=Path, help="a checkout of another release, for the table of delays")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(options.data, Path(scratch), options.repeat, options.against)
        for name in [options.only] if options.only else tables:
            for number, row in enumerate(tables.get(name, limits)(bench)):
                print("| " + " | ".join(map(str, row)) + " |", flush=True)
                if not number:
                    print("|" + " --- |" * len(row))
            print()


if __name__ == "__main__":
    main()
