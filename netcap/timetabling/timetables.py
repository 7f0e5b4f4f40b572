"""Times for a study's services, or the reason why there are none."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from netcap.network.waiting_points import between_points, with_waiting_points
from netcap.study.model import Study
from netcap.timetabling.clashes import find_clashes
from netcap.timetabling.periods import HOUR_S
from netcap.timetabling.posing import Posed, pose
from netcap.timetabling.problem import Solution
from netcap.timetabling.search import Effort, Progress, fewest_left_out, least_waiting
from netcap.timetabling.tables import day_table, journey_table


@dataclass(frozen=True, eq=False)
class Timetable:
    """The outcome of a search for the times of a study's services.

    `proved` says that no timetable has less waiting or, if none is `found`, that there is none.
    """

    posed: Posed
    solution: Solution

    @property
    def found(self) -> bool:
        return self.solution.found

    @property
    def proved(self) -> bool:
        return self.solution.proved

    @cached_property
    def calls(self) -> pd.DataFrame:
        """The calls of the study's timed trains and of all services, with the `service` of each."""
        study, made = self.posed.study, day_table(self.posed, self.solution)
        given = study.timetable.assign(service="")
        taken = made["train"].isin(given["train"])
        made["train"] = made["train"].mask(taken, made["train"] + " (service)")
        return between_points(
            pd.concat([given, made], ignore_index=True) if len(given) else made, study.points
        )

    @cached_property
    def journeys(self) -> pd.DataFrame:
        return journey_table(self.posed, self.solution)

    @property
    def waiting_min(self) -> float:
        """What all trains of an hour lose together."""
        return float((self.journeys["waiting_min"] * self.journeys["per_hour"]).sum(skipna=False))

    def study(self) -> Study:
        """The study with this timetable in place of its services."""
        study = self.posed.study
        timed = study.changed(timetable=self.calls.drop(columns="service"), services=study.services[:0])
        return with_waiting_points(timed)


def make_timetable(
    study: Study, scenario: str | None = None, progress: Progress = lambda _: None
) -> Timetable:
    """Find the times with the least waiting, within the study's time limit."""
    progress("Finding the blocking times of every stop that trains may make")
    return best_timetable(study, scenario, Effort(study.settings.timetabling.time_limit_s, progress))


def best_timetable(study: Study, scenario: str | None, effort: Effort) -> Timetable:
    """Search with the services' own period and, if that surely has no timetable, with one of whole hours."""
    posed = pose(study, scenario)
    problem = posed.problem
    first = Timetable(posed, least_waiting(problem, effort))
    can_wait = any(len(flow.legs) > 1 for flow in problem.flows)
    can_choose = any(len(each) > 1 for each in problem.choices)
    if first.found or not first.proved or problem.period_s % HOUR_S == 0 or not (can_wait or can_choose):
        return first
    posed = pose(study, scenario, HOUR_S)
    with effort.share(0.5) as part:
        hourly = Timetable(posed, least_waiting(posed.problem, part))
    return hourly if hourly.found else first


def clash_table(posed: Posed, effort: Effort) -> pd.DataFrame:
    """A row for each element of each clash. There must be no timetable."""
    rows = []
    for number, clash in enumerate(find_clashes(posed.problem, effort), 1):
        services = ";".join(dict.fromkeys(posed.names[flow] for flow in clash.flows))
        rows += [(number, place.kind, posed.place_name(place), services) for place in clash.places]
    return pd.DataFrame(rows, columns=["clash", "kind", "name", "services"])


def least_to_go(study: Study, scenario: str | None, effort: Effort) -> tuple[pd.Series, bool] | None:
    """The trains an hour that each direction would have to lose, and whether no fewer would do."""
    posed = pose(study, scenario, HOUR_S)
    found = fewest_left_out(posed.problem, effort)
    if found.journeys is None:
        return None
    gone = [each.count(None) * HOUR_S / posed.problem.period_s for each in found.journeys]
    return pd.Series(gone[: len(posed.directions)]), found.proved
