"""A timetable for every alternative and scenario, as columns of the comparison."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from netcap.planning.effects.trials import Progress
from netcap.timetabling.figures import Figures, timetable_figures
from netcap.timetabling.search import Effort
from netcap.trains.railway import Railway

# Each alternative and scenario may take this share of the time limit.
_SHARE = 0.2


def with_timetables(
    table: pd.DataFrame, railways: Mapping[tuple[str, str | None], Railway], progress: Progress
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Add the timetables' figures to the comparison, and give the journeys of all timetables too."""
    columns: dict[Any, dict[str, Any]] = {}
    journeys = []
    for number, ((name, scenario), railway) in enumerate(railways.items(), 1):
        progress(f"Timetable {number} of {len(railways)}: {name} {scenario or ''}")
        limit_s = railway.study.settings.timetabling.time_limit_s * _SHARE
        figures = timetable_figures(railway.study, scenario, Effort(limit_s))
        journeys.append(figures.timetable.journeys.assign(alternative=name, scenario=scenario or ""))
        rows = table[(table["alternative"] == name) & (table["scenario"] == (scenario or ""))]
        columns |= {row: _columns(figures, railway, lanes) for row, lanes in rows["lanes"].items()}
    compared = table.join(pd.DataFrame.from_dict(columns, orient="index"))
    joined = pd.concat(journeys, ignore_index=True)
    first = ["alternative", "scenario"]
    return compared, joined[[*first, *joined.columns.drop(first)]]


def _columns(figures: Figures, railway: Railway, lanes: tuple[int, ...]) -> dict[str, Any]:
    """A timetable's figures for the stretch on these lanes.

    Its capacity counts the trains on the stretch's busiest section, which no alternative changes.
    """
    made = figures.timetable
    on_lanes = [_flows_on(figures, railway, lane) for lane in lanes]
    capacities = [figures.capacity_tph(flows) for flows in on_lanes if flows]
    found, most = max(capacities, default=(np.nan, np.nan))
    return {
        "timetable_found": made.found if made.found or made.proved else None,
        "timetable_waiting_min": made.journeys["waiting_min"][sorted(set().union(*on_lanes))].max(),
        "timetable_capacity_tph": found,
        "timetable_capacity_high_tph": most,
        "timetable_buffer_min": figures.buffer_min,
        "timetable_proved": figures.proved,
    }


def _flows_on(figures: Figures, railway: Railway, lane: int) -> set[int]:
    """The directions of services that run over a lane."""
    transits, trains = railway.blocking.transits, railway.traffic.trains
    names = set(
        trains.name[np.isin(trains.path, transits.path[transits.lane == lane]) & (trains.service != "")]
    )
    # The trains of a service with minutes have their time after the name of their direction.
    names |= {name.rpartition(" ")[0] for name in names if name[-3:-2] == ":"}
    return {flow for flow, each in enumerate(figures.timetable.posed.directions) if each.name in names}
