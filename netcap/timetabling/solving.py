"""How CP-SAT is run on a model: as a whole, and on a few services at a time."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from math import inf
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from netcap.arrays import Floats
from netcap.timetabling.model import Model
from netcap.timetabling.problem import Journey, Solution
from netcap.timetabling.variables import Term

Progress = Callable[[str], None]
Journeys = list[list[Journey | None]]
# The solver counts its work in units that each take about this long on one core. Loading a model costs more.
_SECONDS_A_UNIT = 5.0
_SECONDS_A_CONSTRAINT = 3e-5
# The time for one step of improving, and how many flows the first may move.
_STEP_S = 0.3
_FIRST_FLOWS = 4


@dataclass
class Effort:
    """The seconds that searches may still take. They are counted as work done, so that results repeat."""

    left_s: float
    progress: Progress = lambda _: None

    @contextmanager
    def share(self, share: float) -> Iterator["Effort"]:
        """Lend a share of what is left, and take back what is not used."""
        granted_s = max(self.left_s, 0) * share
        part = Effort(granted_s, self.progress)
        yield part
        self.left_s -= granted_s - part.left_s


def solve(model: Model, cost: Term, effort: Effort, sat: Any = None, **parameters: object) -> Solution:
    """Run the solver once, on one core. `sat` is a copy of the model's own with more constraints."""
    sat = sat or model.sat
    solver = cp_model.CpSolver()
    fixed = {"num_workers": 1, "linearization_level": 0, "cp_model_probing_level": 0, "symmetry_level": 0}
    fixed |= {"use_disjunctive_constraint_in_cumulative": False, "catch_sigint_signal": False}
    limit = {"max_deterministic_time": max(effort.left_s, 0) / _SECONDS_A_UNIT}
    for name, value in (fixed | limit | parameters).items():
        setattr(solver.parameters, name, value)
    sat.minimize(cost)
    status = solver.solve(sat)
    effort.left_s -= (
        solver.deterministic_time * _SECONDS_A_UNIT + len(sat.proto.constraints) * _SECONDS_A_CONSTRAINT
    )
    assert status != cp_model.MODEL_INVALID, sat.validate()
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        proved = status == cp_model.INFEASIBLE
        return Solution(None, proved, bound=inf if proved else -inf)
    value = solver.value(cost)
    return Solution(model.journeys(solver), status == cp_model.OPTIMAL, value, solver.best_objective_bound)


def better_than(known: Solution, model: Model, cost: Term, effort: Effort, **parameters: object) -> Solution:
    """Search the whole model for a lower cost than that of a known timetable, or prove that there is none."""
    sat = model.sat.clone()
    if known.found:
        sat.add(cost < round(known.value))
    found = solve(model, cost, effort, sat, **parameters)
    if found.found or not known.found:
        return found
    return replace(known, proved=found.proved, bound=min(found.bound, known.value))


def improved(best: Solution, model: Model, cost: Term, effort: Effort, enough: float = -inf) -> Solution:
    """Move a few flows that meet each other while the others stand, again and again.

    They are drawn at random from one seed, the more often the more they lose. It ends when steps stop paying.
    """
    random = np.random.default_rng(0)
    meetings = _meetings(model)
    free = [number for number, flow in enumerate(model.problem.flows) if not flow.stands]
    size = _FIRST_FLOWS
    idle = 0
    while best.journeys and effort.left_s > 0 and best.value > enough:
        if size >= len(free) or idle >= 2 * len(free):
            break
        effort.progress(f"Improving the timetable, for up to {effort.left_s:.0f} s")
        sat = _with_others_fixed(model, best.journeys, _drawn(best.journeys, free, size, meetings, random))
        sat.add(cost <= round(best.value))
        with effort.share(min(_STEP_S / effort.left_s, 1)) as step:
            found = solve(model, cost, step, sat, optimize_with_core=True)
        size = max(size + (1 if found.proved else -1), 2)
        idle = 0 if found.value < best.value else idle + 1
        best = replace(found, proved=False, bound=best.bound) if found.found else best
    return best


def _meetings(model: Model) -> Floats:
    counts = np.full((len(model.trains),) * 2, 0.01, np.float32)
    for each in model.problem.encounters:
        counts[each.first.flow, each.second.flow] += 1
    return np.asarray(counts + counts.T, float)


def _drawn(
    journeys: Journeys, free: list[int], size: int, meetings: Floats, random: np.random.Generator
) -> set[int]:
    """Draw `size` free flows: the first by the time that it loses, the rest by how often they meet those."""
    chance = np.array([sum(each.lost_s if each else 3600 for each in journeys[flow]) + 30.0 for flow in free])
    drawn: list[int] = []
    while len(drawn) < size:
        drawn.append(int(random.choice(free, p=chance / chance.sum())))
        chance = meetings[np.ix_(drawn, free)].sum(axis=0) * ~np.isin(free, drawn)
    return set(drawn)


def _with_others_fixed(model: Model, journeys: Journeys, moving: set[int]) -> Any:
    sat = model.sat.clone()
    for flow, (trains, known) in enumerate(zip(model.trains, journeys, strict=True)):
        for train, journey in zip(trains, known, strict=True):
            if journey and flow not in moving and not model.problem.flows[flow].stands:
                for time, value in zip(train.starts, journey.times_s, strict=True):
                    sat.add(time.term == value)
    return sat
