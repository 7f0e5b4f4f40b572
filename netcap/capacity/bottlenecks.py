"""All elements in one ranking."""

import numpy as np
import pandas as pd

from netcap.arrays import Floats
from netcap.capacity.scores import Scores
from netcap.capacity.sections.causes import section_causes

_COLUMNS = [
    *("rank", "kind", "name", "load", "cause", "reason", "from", "to", "via", "parallel", "point"),
    *("occupancy_peak", "occupancy_day", "limit_peak", "limit_day", "growth_left", "assumed"),
]
_SUFFIXES = {
    "section": "",
    "route_node": " (junction)",
    "track_group": " (station tracks)",
    "stretch": " (stretch)",
}


def rank_bottlenecks(scores: Scores) -> pd.DataFrame:
    """Every element that has a load, worst first, indexed by its number."""
    numbering = scores.numbering
    tables = scores.tables | {"section": _sections(scores)}
    ranked = pd.concat(
        table.assign(kind=kind).reindex(columns=_COLUMNS).set_axis(table.index + numbering.first(kind))
        for kind, table in tables.items()
        if len(table)
    )
    ranked = ranked[ranked["load"] > 0]
    ranked = ranked.iloc[np.argsort(-ranked["load"].round(6).to_numpy(), kind="stable")]
    texts = {name: ranked[name].astype("str").fillna("") for name in ("from", "to", "via", "point")}
    return ranked.assign(rank=np.arange(1, len(ranked) + 1), growth_left=1 / ranked["load"], **texts)


def with_impact(bottlenecks: pd.DataFrame, load_forecast: Floats, held_back_train_km: Floats) -> pd.DataFrame:
    """Add each bottleneck's forecast load, the train-km that it holds back, and its rank by those train-km.

    Both figures are given by element. The forecast load breaks ties.
    """
    load, held_back = load_forecast[bottlenecks.index], held_back_train_km[bottlenecks.index]
    order = np.lexsort((-load.round(6), -held_back.round(6)))
    return bottlenecks.assign(
        load_forecast=load, held_back_train_km=held_back, impact_rank=np.argsort(order) + 1
    )


def all_names(scores: Scores, bottlenecks: pd.DataFrame) -> dict[int, str]:
    """Add names for the stretches that are no bottlenecks today, since a measure can make them ones."""
    network, first = scores.railway.network, scores.numbering.first("stretch")
    start, end = (network.track.points.name[ends] for ends in (network.lane_tail, network.lane_head))
    names = {}
    for number, lanes in enumerate(scores.stretches.lanes, first):
        between = "→" if scores.twins[number] == number else "–"
        names[number] = f"{start[lanes[0]]} {between} {end[lanes[-1]]}{_SUFFIXES['stretch']}"
    return names | element_names(bottlenecks)


def element_names(bottlenecks: pd.DataFrame) -> dict[int, str]:
    """Names that tell a station's route node from its tracks."""
    suffix = bottlenecks["kind"].map(_SUFFIXES)
    return dict(
        zip(bottlenecks.index.tolist(), (bottlenecks["name"] + suffix.astype("str")).tolist(), strict=True)
    )


def _sections(scores: Scores) -> pd.DataFrame:
    """A single track is one element, and each direction of any other section is one."""
    table, track = scores.sections.compressed, scores.railway.network.track
    single = table["tracks"] == 1
    via = pd.Series(track.points.name[track.locate(table["via"])], dtype="str")
    name = table["from_name"] + pd.Series(np.where(single, " – ", " → "), dtype="str") + table["to_name"]
    name = name.mask((table["via"] != "") & (table["via"] != table["to"]), name + " via " + via)
    name = name.mask(table["parallel"] > 1, name + " (line " + table["parallel"].astype("str") + ")")
    listed = table.assign(name=name).join(section_causes(scores.railway, scores.sections))
    return listed[~single | (table.index % 2 == 0)]
