"""Waiting times and delays, added to an analysis."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from netcap.errors import InputError, did_you_mean
from netcap.jobs.analyse import analyse, silently
from netcap.planning.appraisal.delay import check_against
from netcap.planning.effects.trials import Progress
from netcap.planning.measures.alternatives import BASE, PROGRAMME, Alternative
from netcap.planning.measures.building import build, checked_alternatives
from netcap.planning.measures.listing import read_programme
from netcap.planning.results import Analysis
from netcap.simulation.delays.disruption import parse_disruption
from netcap.simulation.delays.entries import read_records
from netcap.simulation.delays.timing import CONFLICTS
from netcap.simulation.results import Built, Experiment, Simulation, simulate_delays, simulate_waiting
from netcap.simulation.sumo.cases import SUMO_RUNS, Sumo
from netcap.study.model import Study
from netcap.study.sizes import MOST_RUNS, MOST_TALLIED, check_size
from netcap.trains.railway import Railway

ENGINES = ("netcap", "sumo")


@dataclass(frozen=True, eq=False)
class Request:
    """What the planner asks for. `programme` is a folder of `invest`, and `delays` a table of records."""

    scenario: str | None = None
    sections: Sequence[str] = ()
    seed: int = 0
    runs: int | None = None
    alternatives: Sequence[str] = ()
    programme: Path | None = None
    delays: Path | pd.DataFrame | None = None
    disruptions: Sequence[str] = ()
    engine: str = "netcap"


def simulate(study: Study, request: Request, progress: Progress = silently) -> Analysis:
    """Analyse the study, and add its waiting times and its delays without and with the alternatives.

    What can be refused without an analysis is refused first.
    """
    check_size(request.runs or 0, MOST_RUNS, "runs", "")
    sumo = _sumo(request)
    asked = Experiment(
        seed=request.seed,
        runs=SUMO_RUNS if sumo and request.runs is None else request.runs,
        records=None if request.delays is None else read_records(request.delays),
        disruptions=[parse_disruption(text) for text in request.disruptions],
        engine=sumo,
    )
    programme = read_programme(request.programme, study) if request.programme else None
    analysis = analyse(study, request.scenario, progress=progress)
    _check_tally(analysis.scores.railway, request.runs or 0)
    chosen = _chosen(analysis, request.alternatives, programme)
    built = [
        Built(name, build(analysis.study, some), any(each.changes_times for each in some))
        for name, some in chosen.items()
    ]
    analysis = with_waiting_times(analysis, request.sections, request.seed, progress)
    found = simulate_delays(analysis.scores, replace(asked, alternatives=built), progress)
    # The appraisal estimates the delay of a timetable that works, so one with conflicts is no check on it.
    if found.summary and found.summary["times"] != CONFLICTS:
        found.notes.extend(
            check_against(analysis.worth.outlook.today, found.summary["timetable"]["knock_on_min"])
        )
    found.summary["engine"] = request.engine
    if sumo:
        analysis = replace(analysis, files=sumo.files)
        found = replace(found, notes=sumo.notes + found.notes)
    return _adding(analysis, found)


def _check_tally(railway: Railway, runs: int) -> None:
    """Every run keeps its delays for each train and each lane."""
    rows = len(railway.traffic.trains) + len(railway.network.lane_tail)
    if runs * rows > MOST_TALLIED:
        raise InputError(
            f"{runs:,} runs of so large a day cannot be held. Give at most {MOST_TALLIED // rows:,}."
        )


def _sumo(request: Request) -> Sumo | None:
    if request.engine not in ENGINES:
        raise InputError(f'there is no engine "{request.engine}". Choose "netcap" or "sumo".')
    if request.engine == "netcap":
        return None
    if request.disruptions:
        raise InputError("only netcap's own engine runs a disruption. Leave out one of the two.")
    return Sumo()


def with_waiting_times(
    analysis: Analysis, sections: Sequence[str] = (), seed: int = 0, progress: Progress = silently
) -> Analysis:
    return _adding(analysis, simulate_waiting(analysis.scores, sections, seed, progress))


def _chosen(
    analysis: Analysis, names: Sequence[str], programme: list[Alternative] | None
) -> dict[str, list[Alternative]]:
    """The alternatives to build for each name: a listed one, a proposed measure, or the programme."""
    names = [name for name in names if name != BASE]
    listed = checked_alternatives(analysis.study) if names else []
    known = {each.name: each for each in (*analysis.ranked, *listed)}
    for name in names:
        if name not in known:
            raise InputError(f'the study has no alternative "{name}".{did_you_mean(name, known)}')
    if programme is not None and PROGRAMME in names:
        raise InputError(
            f'the programme takes the name "{PROGRAMME}" in the results. Rename that alternative.'
        )
    return {name: [known[name]] for name in names} | ({} if programme is None else {PROGRAMME: programme})


def _adding(analysis: Analysis, found: Simulation) -> Analysis:
    notes = analysis.study.changed(notes=analysis.tables["notes"]).noting(found.notes).notes
    summary = analysis.summary.get("simulation", {}) | found.summary
    return analysis.adding(found.tables | {"notes": notes}, {"simulation": summary})
