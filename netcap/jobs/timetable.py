"""A conflict-free timetable for a study's services, added to an analysis."""

from typing import Any

import numpy as np
import pandas as pd

from netcap.jobs.analyse import analyse, silently
from netcap.jobs.summary import rounded
from netcap.planning.appraisal.forecast import forecast_of
from netcap.planning.effects.trials import Progress
from netcap.planning.measures.alternatives import BASE
from netcap.planning.measures.building import apply_alternative
from netcap.planning.results import Analysis
from netcap.study.model import Note, Study, examples
from netcap.timetabling.search import Effort
from netcap.timetabling.tables import as_written
from netcap.timetabling.timetables import Timetable, clash_table, least_to_go, make_timetable
from netcap.trains.railway import operate
from netcap.trains.services import services_in


def timetable(
    study: Study,
    alternative: str | None = None,
    scenario: str | None = None,
    year: int | None = None,
    progress: Progress = silently,
) -> Analysis:
    today = with_only(study, alternative)
    study = today if year is None else _in_year(today, scenario, year)
    made = make_timetable(study, scenario, progress)
    tables = {"journeys": made.journeys}
    summary = _summary(made, alternative)
    if made.found:
        tables["timetable"] = as_written(made.calls)
    elif made.proved:
        tables, summary = _with_reasons(made, scenario, summary, progress)
    analysis = analyse(today.changed(notes=study.notes), scenario, None, progress, propose_for=0, year=year)
    return analysis.adding(tables, {"timetable": summary | {"year": year}})


def with_only(study: Study, alternative: str | None) -> Study:
    """The study with this alternative built, if one is named, and with no others left to try."""
    if alternative not in (None, BASE):
        study = apply_alternative(study, str(alternative))
    return study.changed(alternatives=study.alternatives[:0], published=study.published[:0])


def _in_year(study: Study, scenario: str | None, year: int) -> Study:
    """Give each service the whole number of trains an hour that is nearest to its demand in that year.

    A service that runs less than hourly keeps its interval, or has it halved or doubled.
    """
    railway = operate(study, scenario)
    forecast = forecast_of(railway, year)
    services = services_in(study, railway.scenario).copy()
    growth = pd.Series(forecast.growth[forecast.group]).groupby(railway.traffic.trains.service).max()
    today = services["per_hour"]
    wanted = today * services["id"].map(growth).fillna(1)
    rare = today * 2 ** np.round(np.log2((wanted / today).where(wanted > 0)))
    grown = (
        np.floor(wanted + 0.5).where(wanted >= 1, rare.clip(upper=1)).fillna(0).where(wanted != today, today)
    )
    services["per_hour"] = grown
    changes = [
        f"{name} {before:g} → {after:g}"
        for name, before, after in zip(services["id"], today, grown, strict=True)
        if before != after
    ]
    text = f"For {year} demand was rounded to whole trains an hour: {examples(changes, 8) or 'none changes'}."
    if len(study.timetable):
        text += " Timed trains do not grow."
    all_services = pd.concat([services, study.services.drop(services.index)]).sort_index()
    return study.changed(services=all_services).noting([Note("trains of the year", text, len(changes))])


def _summary(made: Timetable, alternative: str | None) -> dict[str, Any]:
    problem = made.posed.problem
    return {
        "found": made.found,
        "proved": made.proved,
        "alternative": alternative or BASE,
        "period_min": rounded(problem.period_s / 60),
        "buffer_min": rounded(problem.buffer_s / 60),
        "waiting_min": rounded(made.waiting_min) if made.found else None,
    }


def _with_reasons(
    made: Timetable, scenario: str | None, summary: dict[str, Any], progress: Progress
) -> tuple[dict[str, pd.DataFrame], dict[str, Any]]:
    """The tables and the summary where there is no timetable: what clashes, and what would have to go."""
    study = made.posed.study
    limit_s = made.posed.study.settings.timetabling.time_limit_s
    progress("There is no timetable. Finding what clashes")
    tables = {"journeys": made.journeys, "clashes": clash_table(made.posed, Effort(limit_s / 2))}
    progress("There is no timetable. Finding the least that would have to go")
    if least := least_to_go(study, scenario, Effort(limit_s / 2)):
        per_hour, proved = least
        tables["journeys"] = made.journeys.assign(to_go_per_hour=per_hour)
        summary = summary | {"to_go_per_hour": rounded(per_hour.sum()), "to_go_proved": proved}
    return tables, summary
