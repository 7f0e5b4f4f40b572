"""The day of today's network or of an alternative, and which of its trains are the same in another."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netcap.arrays import Floats, Ints
from netcap.capacity.sections.scores import SectionScores, score_sections
from netcap.simulation.delays.buffers import Plan, plan_day
from netcap.simulation.delays.day import Day, timed_day
from netcap.simulation.delays.dispatcher import Dispatcher
from netcap.simulation.delays.evidence import Evidence
from netcap.simulation.delays.outcome import Engine, read_delays
from netcap.simulation.delays.timing import Timing
from netcap.trains.railway import operate


@dataclass(frozen=True, eq=False)
class Case:
    """The day of today's network or of one alternative, with its plan and its dispatcher."""

    name: str
    timing: Timing
    sections: SectionScores
    day: Day

    @cached_property
    def plan(self) -> Plan:
        return plan_day(self.day)

    @cached_property
    def dispatcher(self) -> Dispatcher:
        return Dispatcher(self.day, self.plan)

    @cached_property
    def labels(self) -> list[str]:
        """For each run, its service or else its train's name."""
        trains = self.day.railway.traffic.trains.take(self.day.train)
        made = self.timing.services_by_train()
        return [
            service or made.get(name) or name
            for name, service in zip(trains.name, trains.service, strict=True)
        ]

    @cached_property
    def origins(self) -> Ints:
        return self.day.railway.runs.calls.point[self.day.call[self.day.call_bounds[:-1]]]

    @cached_property
    def _keys(self) -> list[tuple[object, ...]]:
        """What identifies each run in all cases: it is the nth of its service from its origin.

        Runs are counted away from the start of the day.
        """
        day = self.day
        ids = day.railway.network.track.points.id
        keys: list[tuple[object, ...]] = list(
            zip(self.labels, ids[self.origins], day.counted.tolist(), strict=True)
        )
        seen: Counter[object] = Counter()
        for run in np.argsort(np.where(day.counted, 1, -1) * day.start_min, kind="stable").tolist():
            seen[keys[run]] += 1
            keys[run] += (seen[keys[run]],)
        return keys

    def runs_in(self, other: "Case") -> Ints:
        """For each run, the same one in another case, or -1."""
        number = {key: run for run, key in enumerate(other._keys)}
        return np.array([number.get(key, -1) for key in self._keys], np.int64)

    def planned_knock_on_min(self, engine: Engine) -> float:
        """What the day's trains lose by their conflicts, when all start on time."""
        on_time: Floats = np.zeros(len(self.day.train))
        return float(read_delays(self.day, on_time, engine.run(on_time)).lost_min[self.day.counted].sum())


def case_of(
    name: str, timing: Timing, scenario: str | None, evidence: Evidence, known: SectionScores | None = None
) -> Case | None:
    """The case of a timed study, or None if no train runs in its day.

    `known` are the scores of its sections, if they are at hand.
    """
    sections = known or score_sections(operate(timing.study, scenario if timing.calls is None else None))
    day = timed_day(sections.railway, sections.lines, evidence)
    return Case(name, timing, sections, day) if day else None
