"""The timetable that further trains are added to: the timed trains, and times for the services."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from netcap.errors import InputError
from netcap.network.track import lay_track
from netcap.study.model import Note, Study, examples
from netcap.timetabling.extra_paths.corridor import Request, find_ways
from netcap.timetabling.search import Progress
from netcap.timetabling.timetables import Timetable, make_timetable
from netcap.trains.railway import route_trains
from netcap.trains.services import services_in
from netcap.trains.stock import rolling_stock

_TOPIC = "extra paths"
_ALL_DAY = (
    "The services have no hours. They are taken to run round the clock, within the peak's limits alone."
)
_TIMED = "The services were timed first, as by `netcap timetable`. With other times another number may fit."
_IN_PART = "No timetable was found for all services, so only those that touch the ways were given times ({})."


@dataclass(frozen=True, eq=False)
class Standing:
    """The trains that are there before any is added.

    `timed` is the study with its services timed, and `written` that timetable by the study's own points. The
    services that are left `untimed` touch no way, unless there is a `failure`, which says why.
    """

    timed: Study
    written: pd.DataFrame
    untimed: pd.DataFrame
    by_day: bool = True
    notes: tuple[Note, ...] = ()
    failure: str = ""

    @property
    def found(self) -> bool:
        return not self.failure


def standing_trains(study: Study, request: Request, scenario: str | None, progress: Progress) -> Standing:
    """Time all services or, if that cannot be done, those that touch a sensible way."""
    services = services_in(study, scenario or next(iter(study.scenarios), None)).assign(scenario="")
    services = services[services["per_hour"] > 0]
    study = study.changed(services=services)
    by_day = len(study.timetable) > 0 or services.empty or bool(services["start"].notna().any())
    notes = () if by_day else (Note(_TOPIC, _ALL_DAY),)
    near = services["id"].isin(_services_near(study, request) if len(services) else [])
    if not near.any():
        return Standing(study.changed(services=services[:0]), study.timetable, services, by_day, notes)

    def standing(made: Timetable, untimed: pd.DataFrame, text: str) -> Standing:
        written = made.calls.drop(columns="service")
        return Standing(made.study(), written, untimed, by_day, (*notes, Note(_TOPIC, text)))

    if not near.all() and (whole := _attempt(study, progress)):
        return standing(whole, services[:0], _TIMED)
    made = make_timetable(study.changed(services=services[near]), None, progress)
    names = examples(services["id"][near], 5)
    if made.found:
        return standing(made, services[~near], _TIMED if near.all() else _IN_PART.format(names))
    reason = "have no conflict-free timetable" if made.proved else "got no timetable within time_limit_s"
    return Standing(
        study, study.timetable, services, by_day, notes, f"The services on the ways ({names}) {reason}."
    )


def _attempt(study: Study, progress: Progress) -> Timetable | None:
    """A timetable for all services, or None. A network that is refused as a whole may have one in part."""
    try:
        made = make_timetable(study, None, progress)
    except InputError:
        return None
    return made if made.found else None


def _services_near(study: Study, request: Request) -> list[str]:
    track = lay_track(study)
    traffic = route_trains(study, track, rolling_stock(study), None)
    arcs = np.concatenate(find_ways(study, track, traffic, request)[0])
    paths = traffic.calls.path[np.isin(traffic.calls.point, np.append(track.tail[arcs], track.head[arcs]))]
    return list(traffic.trains.service[np.isin(traffic.trains.path, paths)])
