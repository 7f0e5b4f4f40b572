"""From a railway to the tables of `netcap simulate`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from netcap.capacity.scores import Scores
from netcap.capacity.sections.scores import SectionScores
from netcap.errors import InputError
from netcap.simulation.delays.buffers import buffer_table, conflict_table, recoverability_table
from netcap.simulation.delays.cases import Case, case_of
from netcap.simulation.delays.comparison import comparison_table
from netcap.simulation.delays.disruption import Closure, LateTrain, Recovery, recover
from netcap.simulation.delays.entries import Records, at_entry, entry_delays
from netcap.simulation.delays.evidence import evidence_of
from netcap.simulation.delays.notes import SOME_DELAY_MIN, day_notes, entry_notes, timing_notes
from netcap.simulation.delays.outcome import MakeEngine
from netcap.simulation.delays.quality import Quality, timetable_quality
from netcap.simulation.delays.timing import FOUND, GIVEN, time_services
from netcap.simulation.waiting.curves import PLACE, chosen_lanes, waiting_curves
from netcap.study.model import Note, Study

USUAL_RUNS = 100
FEWEST_RUNS = 5
# Unless the number of runs is given, they stop at about this many passes in all.
_MOST_VISITS = 3_000_000
_DECIMALS = 4

Progress = Callable[[str], None]


class Built(NamedTuple):
    """The `study` with an alternative built. If that `changes_times`, today's timetable cannot be kept."""

    name: str
    study: Study
    changes_times: bool


@dataclass(frozen=True, eq=False)
class Experiment:
    """What is asked of the day. With no `records` delays are assumed, and with no `engine` netcap runs it."""

    seed: int = 0
    runs: int | None = None
    alternatives: Sequence[Built] = ()
    records: Records | None = None
    disruptions: Sequence[LateTrain | Closure] = ()
    engine: MakeEngine | None = None

    def __post_init__(self) -> None:
        if self.seed < 0:
            raise InputError(f"the seed is {self.seed}. Give a whole number from 0 up.")
        if self.runs is not None and self.runs < 2:
            raise InputError(f"a confidence interval needs at least 2 runs, not {self.runs}.")


@dataclass(frozen=True, eq=False)
class Simulation:
    tables: dict[str, pd.DataFrame]
    summary: dict[str, Any]
    notes: list[Note]


def simulate_waiting(scores: Scores, named: Sequence[str], seed: int, progress: Progress) -> Simulation:
    """The tables `waiting` and `flows`, for the sections `named` as "A > B" or for the worst."""
    lanes = chosen_lanes(scores.railway, scores.sections, named)
    return Simulation(
        waiting_curves(scores.railway, scores.sections, lanes, seed, progress), {"seed": seed}, []
    )


def simulate_delays(scores: Scores, asked: Experiment, progress: Progress = lambda _: None) -> Simulation:
    """Run the day many times with entry delays, on today's network and on each alternative."""
    cases = _cases(scores, asked.alternatives, progress)
    if not cases:
        if asked.alternatives or asked.disruptions or not (scores.sections.table["trains_peak"] > 0).any():
            raise InputError("the study has no trains to simulate. Add services or a timetable.")
        return Simulation({}, {}, [])
    today = cases[0]
    recorded = at_entry(asked.records, today) if asked.records else None
    recoveries = [recover(case, today, asked.disruptions) for case in cases if asked.disruptions]
    runs = asked.runs or min(USUAL_RUNS, max(FEWEST_RUNS, _MOST_VISITS // len(today.day.row)))
    qualities = []
    for case in cases:
        engine = asked.engine(case.day, case.name) if asked.engine else case.dispatcher
        entries = entry_delays(case, today, recorded, asked.seed)
        qualities.append(timetable_quality(case, engine, entries, runs, progress))
    tables, totals = _todays_tables(today, qualities[0], runs)
    tables["delay_comparison"] = comparison_table(cases, qualities)
    summary = {
        "timetable": totals,
        "times": today.timing.how,
        "records": 0 if recorded is None else len(recorded),
    }
    if recoveries:
        figures = pd.DataFrame(each.figures for each in recoveries)
        tables["delay_comparison"] = tables["delay_comparison"].join(figures)
        tables["recovery"] = _recovery_table(cases, recoveries)
        summary["disruption"] = _rounded(recoveries[0].figures)
    notes = [
        *entry_notes(scores, asked.records, recorded),
        *timing_notes(scores, cases),
        *day_notes(today, totals["planned_knock_on_min"], own_engine=not asked.engine),
    ]
    if runs < USUAL_RUNS and not asked.runs:
        text = f"The timetable is large, so it was run fewer than {USUAL_RUNS} times. Set more with --runs."
        notes.append(Note("fewer runs", text, runs))
    return Simulation(tables, summary, notes)


def _cases(scores: Scores, alternatives: Sequence[Built], progress: Progress) -> list[Case]:
    """The cases of today and of each alternative.

    An alternative keeps the timetable that was found for today, if that works on it.
    """
    scenario = scores.railway.scenario
    evidence = evidence_of(scores)
    timing = time_services(scores.railway.study, scenario, progress)
    progress("Conflicts and buffers")
    today = case_of("base", timing, scenario, evidence, scores.sections if timing.how == GIVEN else None)
    if not today:
        return []
    cases = [today]
    for name, study, changes_times in alternatives:
        progress(f"Running the trains on {name}")
        case = None
        if timing.how == FOUND and not changes_times:
            case = case_of(name, timing.kept_on(study), scenario, evidence)
        if not case or _conflicts_min(case) > _conflicts_min(today) + SOME_DELAY_MIN:
            case = case_of(name, time_services(study, scenario, progress), scenario, evidence)
        if not case:
            raise InputError(f'no train runs in the day with "{name}" built.')
        cases.append(case)
    return cases


def _conflicts_min(case: Case) -> float:
    return case.planned_knock_on_min(case.dispatcher)


def _todays_tables(
    case: Case, quality: Quality, runs: int
) -> tuple[dict[str, pd.DataFrame], dict[str, float]]:
    day, plan = case.day, case.plan
    conflicts = conflict_table(day.railway, day, plan)
    by_lane = {
        "conflicts": conflicts,
        "buffers": buffer_table(day.railway, day, plan, conflicts),
        "recoverability": recoverability_table(day, plan),
        "delays": quality.places,
    }
    totals = {
        "runs": runs,
        "conflicts": len(conflicts),
        "buffers": int(by_lane["buffers"]["buffers"].sum()),
        "short_buffers": int(by_lane["buffers"]["short_buffers"].sum()),
    } | _rounded(quality.totals | {"planned_knock_on_min": quality.planned_min})
    tables = {name: _placed(table, case.sections) for name, table in by_lane.items()}
    return tables | {"delay_causes": quality.causes, "punctuality": quality.train_types}, totals


def _recovery_table(cases: Sequence[Case], recoveries: Sequence[Recovery]) -> pd.DataFrame:
    curves = {case.name: each.curve for case, each in zip(cases, recoveries, strict=True)}
    return pd.concat(curves, names=["alternative"]).reset_index(0).reset_index(drop=True)


def _rounded(figures: dict[str, float]) -> dict[str, float]:
    return {name: round(value, _DECIMALS) for name, value in figures.items()}


def _placed(table: pd.DataFrame, sections: SectionScores) -> pd.DataFrame:
    """A table that is indexed by lane, with the lanes' names and what is assumed of them."""
    lanes = sections.table.iloc[table.index].reset_index(drop=True)
    return pd.concat([lanes[PLACE], table.reset_index(drop=True), lanes["assumed"]], axis=1)
