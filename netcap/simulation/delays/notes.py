"""The notes on a day with delays: where its entry delays and times come from, and what it leaves out."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from netcap.capacity.scores import Scores
from netcap.simulation.delays.cases import Case
from netcap.simulation.delays.entries import ENOUGH_RECORDS, Records
from netcap.simulation.delays.timing import CONFLICTS, FOUND, lacking_minutes
from netcap.study.model import Note, examples

SOME_DELAY_MIN = 0.01


def entry_notes(scores: Scores, records: Records | None, recorded: pd.DataFrame | None) -> Iterator[Note]:
    settings = scores.railway.study.settings.simulation
    if records and recorded is not None:
        late_min = recorded["delay_min"][recorded["delay_min"] > 0]
        text = (
            f"Entry delays are drawn from the {len(recorded):,} of {len(records.rows):,} records in "
            f"{records.file} that are at a train's start: {len(late_min) / len(recorded):.0%} are late, by "
            f"{late_min.sum() / max(len(late_min), 1):.1f} minutes on average. Early trains count as on time."
        )
        if len(recorded) < ENOUGH_RECORDS:
            text += " So few say little about how delays scatter."
        yield from records.notes
        yield Note("recorded delays", text)
    elif not {"late_share", "mean_delay_min"} <= settings.model_fields_set:
        text = (
            f"Entry delays are assumed: {settings.late_share:.0%} of trains start late, by "
            f"{settings.mean_delay_min:g} minutes on average. Give your own records with --delays, or set "
            "late_share and mean_delay_min under [simulation]."
        )
        yield Note("entry delays", text)


def timing_notes(scores: Scores, cases: Sequence[Case]) -> Iterator[Note]:
    untimed = sorted(lacking_minutes(scores.railway.study, scores.railway.scenario)["id"])
    services = f"Services without minutes ({examples(untimed)})"
    if cases[0].timing.how == FOUND:
        text = f"{services} run with the times that netcap timetable finds. Other times give other delays."
        yield Note("services without minutes", text, len(untimed))
    for reason in dict.fromkeys(case.timing.reason for case in cases if case.timing.how == CONFLICTS):
        names = examples([case.name for case in cases if case.timing.reason == reason])
        where = f" in {names}" if len(cases) > 1 else ""
        text = (
            f"{services} have no conflict-free times{where}: {reason}. They run at even intervals, and their "
            "conflicts count as knock-on delay. netcap timetable says what clashes."
        )
        yield Note("services do not fit", text, len(untimed))
    if retimed := [case.name for case in cases[1:] if case.timing.how == FOUND]:
        text = (
            f"Alternatives have their own timetable ({examples(retimed)}), and part of a change is due to it."
        )
        yield Note("other timetables", text, len(retimed))


def day_notes(today: Case, planned_min: float, own_engine: bool) -> Iterator[Note]:
    """Name the day's planned conflicts, which cost `planned_min`, and its stations without a limit."""
    network = today.day.railway.network
    if tolerated := today.dispatcher.tolerated_pairs():
        text = (
            "Trains of the timetable are planned closer than assumed tracks, signals or junctions allow, so "
            "suspect those first."
        )
        if own_engine:
            text += " Such trains keep their planned distance, and lose no time by it."
        yield Note("planned conflicts", text, tolerated)
    if planned_min > SOME_DELAY_MIN:
        text = (
            f"Even if all start on time, trains lose {planned_min:,.0f} minutes a day to "
            "conflicts on lines, at junctions or for station tracks. That is part of the knock-on delay."
        )
        yield Note("delay by conflicts", text)
    used = np.unique(today.day.railway.runs.calls.point[today.day.call])
    unknown = used[(network.role[used] == "node") & np.isnan(network.track.points.tracks[used])]
    if len(unknown):
        text = (
            f"Nodes without a number of station tracks ({examples(network.track.points.name[unknown])}) hold "
            "any number of trains in the delay runs, even where an alternative gives them a number."
        )
        yield Note("stations without a limit", text, len(unknown))
