"""The listed alternatives side by side, by stretch and scenario, as Fransoo and Bertrand compare theirs."""

from dataclasses import replace

import numpy as np
import pandas as pd

from netcap.capacity.sections.scores import SectionScores, score_sections
from netcap.capacity.sections.stretches import LANE_COLUMNS, score_stretches
from netcap.errors import InputError, Problem, did_you_mean, refuse
from netcap.jobs.analyse import analyse, silently
from netcap.jobs.verdicts import verdict
from netcap.planning.effects.trials import Progress
from netcap.planning.measures.alternatives import BASE, Alternative
from netcap.planning.measures.building import build
from netcap.planning.results import Analysis
from netcap.processes import in_two_processes
from netcap.simulation.waiting.merit import TIE, agreement
from netcap.simulation.waiting.stretches import simulate_stretch
from netcap.study.model import Study
from netcap.study.sizes import MOST_COMPARED, check_size
from netcap.trains.railway import Railway, operate

STRETCH = ["from", "to", "way"]
# By alternative and scenario.
_Railways = dict[tuple[str, str | None], Railway]


def compare(
    study: Study,
    growth: float | None = None,
    seed: int | None = None,
    progress: Progress = silently,
    year: int | None = None,
    timetable: bool = False,
) -> Analysis:
    pairs = study.alternatives["alternative"].nunique() * len(study.scenarios)
    check_size(pairs, MOST_COMPARED, "pairs of an alternative and a scenario to compare", "")
    analysis = analyse(study, None, growth, progress, propose_for=0, year=year)
    return with_comparison(analysis, progress, seed, timetable)


def with_comparison(
    analysis: Analysis, progress: Progress, seed: int | None = None, timetable: bool = False
) -> Analysis:
    """Add the comparison. With a seed, the stretches that an alternative changes are also simulated."""
    refuse(check_published(analysis.study))
    table, railways = _side_by_side(analysis, progress)
    table = _with_published(_with_merit(table), analysis.study)
    table["order_holds"] = True
    for _, rows in table[table["differs"]].groupby(STRETCH):
        table.loc[rows.index, "order_holds"] = _holds_in_all(rows)
    summary: dict[str, object] = {"order_holds": bool(table["order_holds"].all())}
    tables = {}
    if seed is not None:
        table = _with_simulation(table, railways, progress)
        summary["orders_agree"] = _everywhere(table["orders_agree"][table["differs"]])
    if timetable:
        from netcap.jobs.compare_timetables import with_timetables

        table, tables["journeys"] = with_timetables(table, railways, progress)
    table, about = _with_verdicts(table)
    winners = set(table["winner"][table["differs"]])
    summary["winner"] = (winners.pop() or None) if len(winners) == 1 else None
    return replace(analysis, verdicts=about).adding({"comparison": _as_result(table), **tables}, summary)


def _with_verdicts(table: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, tuple[str, ...]]]:
    """Add a winner and a verdict to each stretch that differs, and say which alternatives each is about."""
    table = table.assign(winner="", verdict="")
    about = {}
    for _, rows in table[table["differs"]].groupby(STRETCH):
        found = verdict(rows)
        table.loc[rows.index, ["winner", "verdict"]] = found.winner, found.sentence
        about[found.sentence] = found.about
    return table, about


def _everywhere(agree: pd.Series) -> bool | None:
    """The models agree only if they do on every stretch, and differ if they do on any."""
    if not agree.dropna().all():
        return False
    return True if len(agree) and agree.notna().all() else None


def check_published(study: Study) -> list[Problem]:
    """The rows that name an alternative or a scenario which the study lacks."""
    names = {"alternative": [BASE, *study.alternatives["alternative"]], "scenario": study.scenarios}
    return [
        study.problem("published", row, column, f'there is no {column} "{name}".{did_you_mean(name, known)}')
        for column, known in names.items()
        for row, name in study.published[column].items()
        if name and name not in known
    ]


def _side_by_side(analysis: Analysis, progress: Progress) -> tuple[pd.DataFrame, _Railways]:
    """Every stretch in every scenario, today and with each listed alternative."""
    listed = sorted((each for each in analysis.ranked if each.listed), key=lambda each: each.name)
    if not listed:
        raise InputError('the study lists no alternatives to compare. Add a table "alternatives".')
    today = {name: analysis.scenarios[name] for name in sorted(analysis.scenarios, key=str)}
    railways = {(BASE, name): scores.railway for name, scores in today.items()}
    stretches = [_stretches(scores.railway, scores.sections) for scores in today.values()]

    def with_it_built(alternative: Alternative) -> list[tuple[Railway, pd.DataFrame]]:
        built = build(analysis.study, [alternative])
        scored = (score_sections(operate(built, name)) for name in today)
        return [(scores.railway, _stretches(scores.railway, scores)) for scores in scored]

    found = in_two_processes(
        with_it_built, listed, lambda number: progress(f"Comparing {listed[number].name}")
    )
    for each, by_scenario in zip(listed, found, strict=True):
        for name, (railway, table) in zip(today, by_scenario, strict=True):
            railways[each.name, name] = railway
            stretches.append(table)
    costs = {BASE: 0.0} | {each.name: each.cost for each in listed}
    table = pd.concat(
        [
            of.assign(alternative=name, scenario=scenario or "", cost=costs[name])
            for (name, scenario), of in zip(railways, stretches, strict=True)
        ],
        ignore_index=True,
    )
    if table.empty:
        raise InputError("no train runs from one node to the next, so there is no stretch to compare.")
    return table, railways


def _with_merit(table: pd.DataFrame) -> pd.DataFrame:
    rivals = table.groupby(["scenario", *STRETCH])
    figures = rivals[["capacity_tph", "extra_time_min", "occupancy_peak"]]
    differs = ((figures.transform("max") - figures.transform("min")) > 1e-4).any(axis=1)
    return table.assign(
        differs=differs.groupby([table[name] for name in STRETCH]).transform("any"),
        merit=rivals["capacity_tph"].transform(_merit),
    )


def _as_result(table: pd.DataFrame) -> pd.DataFrame:
    table = table.drop(columns=LANE_COLUMNS)
    for name in {
        "differs",
        "order_holds",
        "orders_agree",
        "timetable_found",
        "timetable_proved",
    }.intersection(table.columns):
        table[name] = table[name].map({True: "yes", False: "no"}).astype("str").fillna("")
    first = ["alternative", "scenario", "from", "to", "capacity_tph", "extra_time_min", "cost"]
    return table[[*first, *table.columns.drop(first)]]


def _stretches(railway: Railway, scores: SectionScores) -> pd.DataFrame:
    """`way` tells stretches with the same ends apart, and does not change when a measure cuts a section."""
    network, table = railway.network, score_stretches(railway, scores)
    track, lanes = network.track, [list(each) for each in table["lanes"]]
    ways = []
    for stretch in lanes:
        passed = track.head[np.concatenate([network.lane_arcs(lane) for lane in stretch])][:-1]
        ways.append(";".join(track.points.id[[*passed[:1], *passed[1:][track.legs[passed[1:]] > 2]]]))
    return table.drop(columns="via").assign(way=pd.array(ways, "str"))


def _merit(capacity_tph: pd.Series) -> np.ndarray:
    """1 for the best; equal capacities share a place."""
    values = capacity_tph.to_numpy()
    return np.where(np.isnan(values), np.nan, 1 + np.sum(values > values[:, None] * (1 + TIE), axis=1))


def _holds_in_all(rows: pd.DataFrame) -> bool:
    """No alternative beats another in one scenario and loses to it in a second."""
    merit = rows.pivot_table("merit", "scenario", "alternative").to_numpy()
    beats = (merit[:, :, None] < merit[:, None, :]).any(axis=0)
    return not (beats & beats.T).any()


def _with_simulation(table: pd.DataFrame, railways: _Railways, progress: Progress) -> pd.DataFrame:
    found: dict[object, dict[str, object]] = {}
    groups = table[table["differs"]].groupby(["scenario", *STRETCH])
    for number, (_, rows) in enumerate(groups, 1):
        progress(f"Simulating stretch {number} of {groups.ngroups}")
        each = rows[["alternative", "scenario", *LANE_COLUMNS]].itertuples(index=False)
        runs = [
            simulate_stretch(railways[name, scenario or None], lanes, part)
            for name, scenario, lanes, part in each
        ]
        # Limiting parts differ between alternatives and carry different trains; through trains do not.
        alike = agreement(rows["capacity_tph"].tolist(), [run.through_tph for run in runs])
        for row, run in zip(rows.index, runs, strict=True):
            found[row] = {**run.columns(), "kendall_tau": alike.tau, "orders_agree": alike.agree}
    return table.join(pd.DataFrame.from_dict(found, "index")) if found else table.assign(orders_agree=None)


def _with_published(table: pd.DataFrame, study: Study) -> pd.DataFrame:
    figures, problems = ["capacity_tph", "extra_time_min"], []
    for label, row in study.published.sort_values("scenario").to_dict("index").items():
        ends = [row["from"], row["to"]]
        meant = (
            (table["alternative"] == row["alternative"]) & table["from"].isin(ends) & table["to"].isin(ends)
        )
        meant &= (table["scenario"] == row["scenario"]) | (row["scenario"] == "")
        if meant.any():
            table.loc[meant, [f"published_{name}" for name in figures]] = [row[name] for name in figures]
        else:
            text = 'there is no stretch from "{}" to "{}". Name a node, and the next on a train\'s way.'
            problems.append(study.problem("published", label, "to", text.format(*ends)))
    refuse(problems)
    return table
