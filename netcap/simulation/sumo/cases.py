"""SUMO as the engine for today's railway and for each alternative."""

import re
import unicodedata

from netcap.simulation.delays.day import Day
from netcap.simulation.sumo.engine import SumoEngine
from netcap.simulation.sumo.notes import differences
from netcap.simulation.sumo.program import find_sumo
from netcap.study.model import Note

SUMO_RUNS = 5


class Sumo:
    """The maker of a SUMO engine for each case. After the runs it has their files and notes."""

    def __init__(self) -> None:
        find_sumo()
        self._engines: list[SumoEngine] = []

    def __call__(self, day: Day, name: str) -> SumoEngine:
        plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
        words = re.findall("[a-z0-9]+", plain[:40])
        number = [str(len(self._engines))] if self._engines else []
        self._engines.append(SumoEngine(day, "-".join(["sumo", *number, *words])))
        return self._engines[-1]

    @property
    def files(self) -> dict[str, bytes]:
        return {name: text for engine in self._engines for name, text in engine.kept.items()}

    @property
    def notes(self) -> list[Note]:
        return list(differences(self._engines)) if self._engines else []
