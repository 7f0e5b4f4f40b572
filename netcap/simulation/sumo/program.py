"""SUMO's program, which runs on a folder of files."""

import os
import re
import subprocess
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.metadata import distributions
from pathlib import Path
from shutil import which
from tempfile import TemporaryDirectory
from xml.etree.ElementTree import fromstring

from netcap.errors import InputError
from netcap.simulation.sumo.files import CONFIGURATION, LOG, STATISTICS, TIMES

# The strongest braking that a study may give a train.
_HARDEST_BRAKING_MS2 = 3.0


@dataclass(frozen=True)
class Movement:
    """When a vehicle left each edge so far, and the start and end of its stop on each lane."""

    arrived: bool
    exits_s: list[float]
    stops_s: dict[str, list[tuple[float, float]]]


def find_sumo() -> Path:
    """The program of the package `eclipse-sumo`."""
    for package in distributions(name="eclipse-sumo"):
        if found := which("sumo", path=str(package.locate_file("sumo/bin"))):
            return Path(found)
    raise InputError('the engine "sumo" is not installed. Install it with: pip install "netcap[sumo]"')


def run_sumo(stem: str, files: Mapping[str, bytes]) -> dict[str, bytes]:
    """Run the files in a folder of their own, and give those that SUMO writes. Both are by ending."""
    program = find_sumo()
    with TemporaryDirectory(prefix="netcap-sumo-") as name:
        folder = Path(name)
        for ending, text in files.items():
            (folder / (stem + ending)).write_bytes(text)
        done = subprocess.run(
            [program, "--configuration-file", stem + CONFIGURATION],
            cwd=folder,
            env=os.environ | {"SUMO_HOME": str(program.parent.parent)},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            check=False,
        )
        if done.returncode:
            said = done.stderr.decode(errors="replace").splitlines()
            reason = next((line for line in said if line.startswith("Error")), "".join(said[-1:]))
            raise InputError(f"SUMO stopped with the code {done.returncode}. {reason}".strip())
        return {end: (folder / (stem + end)).read_bytes() for end in (TIMES, STATISTICS)} | {LOG: done.stderr}


def stopped_dead(log: bytes) -> set[str]:
    """The vehicles that SUMO stopped faster than a train can brake, as a signal turned red in their way."""
    stops = re.findall(
        r"Vehicle '(\w+)' performs emergency stop.*decel=-([\d.]+)", log.decode(errors="replace")
    )
    return {vehicle for vehicle, braking_ms2 in stops if float(braking_ms2) > _HARDEST_BRAKING_MS2}


def read_movements(written: Mapping[str, bytes]) -> dict[str, Movement]:
    """Read how each vehicle that has entered moved, by its id. A run with collisions or jumps is refused."""
    statistics = fromstring(written[STATISTICS])
    for tag, name, what in (("safety", "collisions", "collided"), ("teleports", "total", "were moved ahead")):
        if any(int(each.attrib[name]) for each in statistics.iter(tag)):
            raise InputError(f"trains {what} in SUMO, so its run is no result. Use netcap's own engine.")
    movements = {}
    for vehicle in fromstring(written[TIMES]).iter("vehicle"):
        exits = next(vehicle.iter("route")).get("exitTimes", "").split()
        stops: dict[str, list[tuple[float, float]]] = {}
        for stop in vehicle.iter("stop"):
            if "speed" not in stop.attrib:
                times = float(stop.get("started", -1)), float(stop.get("ended", -1))
                stops.setdefault(stop.attrib["lane"], []).append(times)
        exits_s = [float(time) for time in exits if float(time) >= 0]
        movements[vehicle.attrib["id"]] = Movement("arrival" in vehicle.attrib, exits_s, stops)
    return movements
