"""Times for services without minutes, so that they can take part in a day with delays."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from netcap.errors import InputError
from netcap.network.waiting_points import with_waiting_points
from netcap.study.model import Study
from netcap.trains.services import services_in
from netcap.trains.traffic import DAY_END_MIN, DAY_MIN, DAY_START_MIN

GIVEN, FOUND, KEPT, CONFLICTS = "given", "found", "kept", "conflicts"
# Steps of the golden ratio spread any number of services over their intervals.
_STAGGER = (5**0.5 - 1) / 2


@dataclass(frozen=True, eq=False)
class Timing:
    """A `study` in which every train has times, and `how` it came by them.

    `calls` is the timetable that was found, and `reason` says why there is none.
    """

    study: Study
    how: str
    calls: pd.DataFrame | None = None
    reason: str = ""

    def services_by_train(self) -> dict[str, str]:
        """The services that became trains of the timetable."""
        return (
            {} if self.calls is None else dict(zip(self.calls["train"], self.calls["service"], strict=True))
        )

    def kept_on(self, built: Study) -> "Timing":
        """The timetable that was found, on another state of the network."""
        assert self.calls is not None
        timed = built.changed(timetable=self.calls.drop(columns="service"), services=built.services[:0])
        return replace(self, study=with_waiting_points(timed), how=KEPT)


def lacking_minutes(study: Study, scenario: str | None) -> pd.DataFrame:
    services = services_in(study, scenario)
    return services[services["minute"].isna() & (services["per_hour"] > 0)]


def time_services(study: Study, scenario: str | None, progress: Callable[[str], None]) -> Timing:
    """A conflict-free timetable if one is found, and else trains at even intervals, with their conflicts."""
    if lacking_minutes(study, scenario).empty:
        return Timing(study, GIVEN)
    from netcap.timetabling.timetables import make_timetable

    try:
        made = make_timetable(study, scenario, progress)
    except InputError as error:
        reason = f"no timetable can be sought: {error.problems[0].text.partition('. ')[0].rstrip('.')}"
    else:
        if made.found:
            return Timing(made.study(), FOUND, made.calls)
        reason = (
            "they do not fit" if made.proved else "no timetable was found within [timetabling] time_limit_s"
        )
    return Timing(_evenly_spaced(study, scenario), CONFLICTS, reason=reason)


def _evenly_spaced(study: Study, scenario: str | None) -> Study:
    """Give minutes to the services that lack them, each direction at another share of its interval.

    A service without hours runs all day.
    """
    services = study.services.copy()
    some = lacking_minutes(study, scenario).sort_values("id")
    start, end = some["start"].fillna(DAY_START_MIN), some["end"].fillna(DAY_END_MIN)
    within_min = np.minimum(np.minimum(60 / some["per_hour"], 60), end + DAY_MIN * (end < start) - start)
    share = np.arange(2 * len(some)).reshape(-1, 2) * _STAGGER % 1
    out, back = ((start + np.floor(each * within_min * 60) / 60) % 60 for each in share.T)
    given = {"start": start, "end": end, "minute": out, "minute_back": some["minute_back"].fillna(back)}
    services.loc[some.index, list(given)] = pd.DataFrame(given)
    return replace(study, services=services)
