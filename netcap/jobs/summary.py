"""The tables of the elements, and the few figures that sum an analysis up."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from netcap.capacity.counts import in_the_day
from netcap.capacity.route_nodes import route_node_tables
from netcap.capacity.scores import Scores
from netcap.capacity.sections.headways import critical_buffer_paths, headway_table
from netcap.capacity.sections.reserves import reserves
from netcap.capacity.sections.scores import segment_traffic
from netcap.capacity.sections.stretches import LANE_COLUMNS, score_stretches
from netcap.planning.appraisal.delay import delay_notes
from netcap.planning.appraisal.outlook import Outlook
from netcap.planning.appraisal.values import appraisal_notes, unset_settings, values_of
from netcap.planning.effects.batches import period_of
from netcap.planning.effects.carried import overloaded
from netcap.planning.measures.alternatives import setbacks
from netcap.planning.values_to_check import TOP
from netcap.processes import Meanwhile
from netcap.study.model import WARNING, Note, examples, lists, split_list
from netcap.trains.railway import Railway

_DETAILED_SECTIONS = 100


def plan_notes(outlook: Outlook, investments: pd.DataFrame) -> list[Note]:
    """The notes on the forecast and, where anything was appraised, on the values."""
    railway = outlook.today.scores.railway
    notes = list(outlook.forecast.notes)
    if len(investments):
        notes += [*appraisal_notes(railway), *delay_notes(investments, railway.study.settings.appraisal)]
    return notes


def notes_table(scores: Scores, tables: Mapping[str, pd.DataFrame], more_notes: list[Note]) -> pd.DataFrame:
    railway = scores.railway
    notes = [*railway.notes, *scores.route_nodes.notes, *scores.track_groups.notes, *_notes(railway)]
    notes += [*setbacks(railway.study, railway.network.track), *more_notes]
    nodes = tables["route_nodes"]
    if len(untried := nodes["name"][nodes["routes_together"].isna()]):
        text = f"Nodes have too many combinations of routes to find routes_together ({examples(untried)})."
        notes.append(Note("routes together", f"{text} No load depends on it.", len(untried)))
    if (tables["bottlenecks"]["kind"] == "section").sum() > _DETAILED_SECTIONS:
        text = (
            f"Headways and critical buffer paths are listed for the worst {_DETAILED_SECTIONS} sections only."
        )
        notes.append(Note("detail", text))
    return railway.study.noting(notes).notes


def start_element_tables(scores: Scores, bottlenecks: pd.DataFrame) -> Callable[[], dict[str, pd.DataFrame]]:
    """Wait for the aggregate model, and then tabulate the elements on the second core."""
    return Meanwhile(partial(_element_tables, scores, scores.sections.table, bottlenecks))


def _element_tables(
    scores: Scores, sections: pd.DataFrame, bottlenecks: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    railway, nodes = scores.railway, route_node_tables(scores.route_nodes)
    lanes = bottlenecks.index[bottlenecks["kind"] == "section"].to_numpy()[:_DETAILED_SECTIONS]
    return {
        "sections": sections.join(reserves(railway, scores.sections)),
        "stretches": score_stretches(railway, scores.sections).drop(columns=LANE_COLUMNS),
        "route_nodes": nodes.nodes,
        "node_routes": nodes.routes,
        "node_elements": nodes.elements,
        "node_conflicts": nodes.conflicts,
        "track_groups": scores.track_groups.table,
        "segment_traffic": segment_traffic(railway),
        "headways": headway_table(railway, scores.sections, lanes).drop(columns="lane"),
        "buffer_paths": critical_buffer_paths(railway, scores.sections, lanes),
    }


def summarise(scores: Scores, outlook: Outlook, tables: Mapping[str, pd.DataFrame]) -> dict[str, Any]:
    railway, bottlenecks = scores.railway, tables["bottlenecks"]
    settings, segments = railway.study.settings, railway.network.track.segments
    demand, loads = outlook.demand, bottlenecks["load"]
    guessed = lists(segments.assumed, "tracks")
    placeholders = {item for cell in tables["investments"]["placeholder_costs"] for item in split_list(cell)}
    worst = bottlenecks.head(1).to_dict("records")
    return {
        "name": settings.name,
        "date": settings.date and settings.date.isoformat(),
        "warnings": tables["notes"]["text"][tables["notes"]["topic"] == WARNING].tolist(),
        "scenario": railway.scenario,
        "growth": demand.growth,
        "base_year": settings.base_year,
        "year": settings.base_year and demand.forecast.year,
        "has_forecast": not railway.study.forecast.empty,
        "network_km": rounded(segments.length_km.sum()),
        "track_km": rounded(np.sum(segments.length_km * segments.tracks)),
        "points": len(railway.network.role),
        "sections": len(railway.network.sections),
        "trains_day": _trains_day(railway),
        "elements": len(bottlenecks),
        "overloaded": int(overloaded(loads).sum()),
        "overloaded_at_growth": int(overloaded(bottlenecks["load_forecast"]).sum()),
        "worst": {key: worst[0][key] for key in ("kind", "name", "cause")} if worst else None,
        "highest_load": rounded(worst[0]["load"]) if worst else None,
        "first_overload_growth": rounded(1 / worst[0]["load"]) if worst else None,
        "train_km_per": period_of(railway),
        "train_km": rounded(demand.km.sum()),
        "demand_train_km": rounded(outlook.demand_train_km),
        "carried_train_km": rounded(outlook.carried_train_km),
        "assumed_tracks_share": rounded(segments.length_km @ guessed / segments.length_km.sum()),
        "assumed_of_top_ten": int((bottlenecks["assumed"].head(TOP) != "").sum()),
        "cost_unit": settings.costs.unit,
        "placeholder_costs": sorted(placeholders),
        "placeholder_values": [*values_of(railway).placeholders, *unset_settings(railway)],
        "settings": settings.model_dump(mode="json"),
    }


def rounded(value: float) -> float:
    return round(float(value), 4) + 0.0


def _trains_day(railway: Railway) -> float | None:
    """The trains that start within the day."""
    trains, paths = railway.traffic.trains, np.arange(len(railway.traffic.path_type))
    if trains.peak_only.any() and railway.study.timetable.empty:
        return None
    return rounded(in_the_day(paths, np.zeros(len(paths)), trains).sum())


def _notes(railway: Railway) -> list[Note]:
    study, traffic, notes = railway.study, railway.traffic, []
    if railway.scenario is not None and len(study.scenarios) > 1:
        text = (
            f'The figures are for scenario "{railway.scenario}". The study has: {", ".join(study.scenarios)}.'
        )
        notes.append(Note("scenario", text))
    hourless = sorted(set(traffic.trains.service[traffic.trains.peak_only]))
    if hourless and not traffic.trains.peak_only.all():
        hours = study.settings.planning.service_hours
        text = f"Services have no start and end ({examples(hourless)}), so they count in the peak only."
        counted = f" Their train-km are taken over {hours:g} hours."
        notes.append(Note("peak-only services", text + counted, len(hourless)))
    operation = study.settings.operation
    if operation.running == "dynamic" or operation.occupation != "headway":
        used = traffic.stock.take(np.unique(traffic.path_type))
        used = used.take(used.assumed != "")
        if len(used):
            like = examples((f"{name} as {usual}" for name, usual in zip(used.id, used.like, strict=True)), 8)
            notes.append(
                Note(
                    "usual train types",
                    f"Values that were not given come from usual types: {like}.",
                    len(used),
                )
            )
    return notes
