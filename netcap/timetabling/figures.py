"""What timetables say of a network: whether one exists, its waiting, its capacity and its flexibility."""

from collections.abc import Collection
from dataclasses import dataclass
from math import nan

from netcap.study.model import Study
from netcap.timetabling.problem import Problem, Solution
from netcap.timetabling.search import Effort, shortest_period, widest_buffer
from netcap.timetabling.timetables import Timetable, best_timetable

# Trains that need so many times their period are taken not to fit at all.
_LONGEST_PERIODS = 50


@dataclass(frozen=True, eq=False)
class Figures:
    """The timetable with least waiting, the `densest` and the one with the `widest` buffer."""

    timetable: Timetable
    densest: Solution
    widest: Solution

    @property
    def proved(self) -> bool:
        return self.timetable.proved and self.densest.proved and self.widest.proved

    @property
    def buffer_min(self) -> float:
        """The buffer that can be left between all trains. NaN where they do not even fit without one."""
        return self.widest.value / 60

    def capacity_tph(self, flows: Collection[int]) -> tuple[float, float]:
        """The trains an hour of these flows at the shortest period found, and at the shortest possible."""
        if not self.densest.found:
            return nan, nan
        problem = self.timetable.posed.problem
        trains = max(sum(problem.flows[flow].count for flow in each) for each in problem.together(flows))
        return 3600 * trains / self.densest.value, 3600 * trains / self.densest.bound


def timetable_figures(study: Study, scenario: str | None, effort: Effort) -> Figures:
    """Search for the timetables with least waiting, the widest buffer and the shortest period.

    Timed trains stand, so among them the period cannot shrink and the capacity stays unknown.
    """
    with effort.share(1 / 3) as part:
        made = best_timetable(study, scenario, part)
    problem, calmest = made.posed.problem, made.solution
    with effort.share(1 / 2) as part:
        widest = widest_buffer(problem, part, calmest)
    densest = Solution(None, True)
    if not _among_timed_trains(problem):
        densest = shortest_period(problem, effort, _LONGEST_PERIODS * problem.period_s)
        if calmest.found and not densest.value <= problem.period_s:
            bound_s = min(densest.bound, problem.period_s)
            densest = Solution(calmest.journeys, False, problem.period_s, bound_s)
    return Figures(made, densest, widest)


def _among_timed_trains(problem: Problem) -> bool:
    met = (flow for each in problem.encounters for flow in (each.first.flow, each.second.flow))
    return any(problem.flows[flow].stands for flow in met) or any(room.taken for room in problem.rooms)
