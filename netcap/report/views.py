"""The network and its scores as the page's data: a view for each scenario, today and after the programme."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from netcap.arrays import Floats, changes
from netcap.capacity.bottlenecks import element_names
from netcap.capacity.scores import Scores
from netcap.capacity.sections.causes import TOO_MANY_TRAINS
from netcap.capacity.sections.occupancy import shared_lanes
from netcap.jobs.invest import forecast_bottlenecks
from netcap.network.track import same_arcs, segment_lines
from netcap.planning.confidence import SURE, count_confidence
from netcap.planning.effects.carried import overloaded
from netcap.planning.results import Analysis
from netcap.report.diagrams import diagrams_of
from netcap.report.encoding import columns, listed
from netcap.report.geography import measure_shape
from netcap.report.positions import Positions

# Degrees: about a metre.
_DECIMALS = 5
_SIMPLIFIED = 1e-4
# Fine enough that the page's own divisions end on the analysis's loads.
_FIGURE_DECIMALS = 7
_FIGURES = [
    *("via", "parallel", "length_km", "tracks", "trains_peak", "trains_day", "utilisation"),
    *("peak_start_min", "peak_window_min", "peak_span_min", "occupancy_peak", "occupancy_day"),
    *("limit_peak", "limit_day", "assumed"),
    *("occupancy_bundled", "occupancy_random", "spare_paths_peak", "routes", "conflict_rate"),
    *("weighted_conflict_rate", "tracks_needed", "mean_hold_min", "waiting_probability", "mean_wait_min"),
]
_RANKED = ["name", "cause", "confidence", "load_forecast", "held_back_train_km"]
# Another scenario, or the network after the programme, keeps one diagram for so many of the main view.
_FEWER = 10


def network_data(analysis: Analysis, positions: Positions) -> dict[str, Any]:
    """`bends` are the places between a segment's ends."""
    network = analysis.scores.railway.network
    track = network.track
    points, segments, built = track.points, track.segments, network.constructions
    lines = shapely.simplify(segments.geometry, _SIMPLIFIED)
    bent = np.flatnonzero(shapely.get_num_coordinates(lines) > 2)
    return {
        "points": {"id": points.id.tolist(), "name": points.name.tolist(), "role": network.role.tolist()}
        | {"xy": listed(positions.xy, _DECIMALS), "platform": listed(points.platform)}
        | {"weight": listed(_weights(analysis), 0)},
        "segments": {"a": listed(segments.a), "b": listed(segments.b), "km": listed(segments.length_km, 3)}
        | {
            "tracks": listed(segments.tracks),
            "doubtful": listed(count_confidence(track)[: len(segments)] < SURE),
        },
        "bends": {int(each): listed(shapely.get_coordinates(lines[each])[1:-1], _DECIMALS) for each in bent},
        "passing": [
            {"arcs": listed(network.chains[section]), "km": listed([start_km, end_km], 3)}
            for section, start_km, end_km in zip(built.section, built.start_km, built.end_km, strict=True)
        ],
        "unplaced": int((~positions.given).sum()),
    }


def _weights(analysis: Analysis) -> Floats:
    """How well known each point is likely to be: by the km of the trains that end there, or at least stop."""
    railway = analysis.scores.railway
    calls, traffic = railway.runs.calls, railway.traffic
    demand = analysis.worth.outlook.demand
    train_km = np.bincount(demand.batches.train, demand.km)[demand.numbers_of(traffic.trains)]
    km = np.bincount(traffic.trains.path, train_km, len(traffic.path_type))
    at_end = changes(calls.path) | (calls.arc < 0)
    return np.bincount(
        calls.point, km[calls.path] * (10 * at_end + calls.stop), len(railway.network.role)
    ).astype(float)


def investment_shapes(analysis: Analysis, positions: Positions) -> list[list[dict[str, Any]]]:
    """The measures of each ranked alternative, with their places on the map."""
    track = analysis.scores.railway.network.track
    lines = segment_lines(track, positions.xy)
    return [
        [
            {"kind": m.kind, "value": m.value, "km": [m.start_km, m.end_km], "arcs": list(m.arcs)}
            | {"point": int(track.locate([m.start])[0])}
            | {"xy": listed(shapely.get_coordinates(shape), _DECIMALS)}
            for m in each.measures
            for shape in [shapely.simplify(measure_shape(m, track, positions.xy, lines), _SIMPLIFIED)]
        ]
        for each in analysis.ranked
    ]


def views_of(analysis: Analysis, diagrams: int) -> list[dict[str, Any]]:
    """The first is the one that the analysis is about. It keeps so many `diagrams`, and those of the places
    that the first investments are for. The others keep their own worst few, and the first view's.
    """
    tables, few = analysis.tables, -(-diagrams // _FEWER)
    main, after = analysis.scores.railway.scenario, analysis.scenarios_after if analysis.built else {}
    aims = set(tables.get("programme", tables["investments"])["bottleneck"][:few])
    aims |= set(element_names(tables["bottlenecks"][:few]).values())
    aims |= set(element_names(tables["bottlenecks"].nsmallest(few, "impact_rank")).values())
    views: list[dict[str, Any]] = []
    for scenario in sorted(analysis.scenarios, key=lambda name: name != main):
        for stage, scores in (("today", analysis.scenarios[scenario]), ("after", after.get(scenario))):
            if scores is not None:
                worst = few if views else diagrams
                views.append(
                    {"scenario": scenario or "", "stage": stage} | _view(analysis, scores, worst, aims)
                )
    return views


def _view(analysis: Analysis, scores: Scores, worst: int, aims: set[str]) -> dict[str, Any]:
    """`arcs` gives the element on each arc of today's track, whose numbers a programme may change.

    Stations with no known tracks have no rank, so the first view also draws those that need most.
    """
    network, today = scores.railway.network, analysis.scores.railway.network.track
    is_main = scores is analysis.scores
    ranking = _ranking(analysis, scores)
    arc = same_arcs(today, network.track)
    tables = scores.tables | {"section": analysis.tables["sections"] if is_main else scores.sections.table}
    names = element_names(ranking)
    drawn = [element for place, element in enumerate(names) if place < worst or names[element] in aims]
    if is_main:
        stations = scores.track_groups.table
        stations = stations[stations["tracks"].isna() & (stations["trains_peak"] > 0)]
        busiest = stations["tracks_needed"].nlargest(-(-worst // _FEWER)).index
        drawn += (busiest + scores.numbering.first("track_group")).tolist()
    return {
        "tables": {kind: _elements(scores, kind, table) for kind, table in tables.items()},
        "ranking": columns(ranking[_RANKED].assign(cause=_causes(ranking)), _FIGURE_DECIMALS)
        | {"element": list(names)},
        "arcs": listed(shared_lanes(scores.railway)[network.arc_lane[arc]]),
        "diagrams": diagrams_of(scores, drawn),
    }


def _causes(ranking: pd.DataFrame) -> "pd.Series[str]":
    """Give each element's cause, without "too many trains" where they fit today and with the growth."""
    cause, full = ranking["cause"], overloaded(np.maximum(ranking["load"], ranking["load_forecast"]))
    return cause.where(full, cause.str.removeprefix(f"{TOO_MANY_TRAINS}: "))


def _ranking(analysis: Analysis, scores: Scores) -> pd.DataFrame:
    if scores is analysis.scores:
        return analysis.tables["bottlenecks"]
    if scores is analysis.after:
        return analysis.tables["bottlenecks_after"]
    return forecast_bottlenecks(scores, analysis.summary["year"])


def _elements(scores: Scores, kind: str, table: pd.DataFrame) -> dict[str, list[Any]]:
    """`tail` is the element's point, or the one at which its section begins.

    A stretch has `tracks` of 1 only if all of it is single track.
    """
    network, row = scores.railway.network, table.index.to_numpy(np.int64)
    more: dict[str, Any] = {"element": row + scores.numbering.first(kind), "tail": row}
    listing: dict[str, list[Any]] = {}
    if kind == "section":
        more |= {"tail": network.lane_tail, "head": network.lane_head}
    if kind == "stretch":
        lanes = [scores.stretches.lanes[each] for each in row]
        more["tail"] = network.lane_tail[[each[0] for each in lanes]]
        more["head"] = network.lane_head[[each[-1] for each in lanes]]
        table = table.assign(tracks=table["tracks"].mask(~table["two_way"] & (table["tracks"] == 1)))
        listing = {"lanes": [listed(shared_lanes(scores.railway)[list(each)]) for each in lanes]}
    if kind == "route_node":
        more["peak_span_min"] = scores.route_nodes.peaks.compression.occupancy.span_min[row]
    figures = columns(table.filter(_FIGURES), _FIGURE_DECIMALS)
    return figures | listing | {name: listed(values, _FIGURE_DECIMALS) for name, values in more.items()}
