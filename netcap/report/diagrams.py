"""The data from which the page draws an element's diagrams when it is chosen."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from netcap.arrays import Floats
from netcap.capacity.compression.hours import through_the_day
from netcap.capacity.compression.model import Compression
from netcap.capacity.route_nodes import describe_route_node
from netcap.capacity.scores import Scores
from netcap.capacity.sections.occupancy import peak_by_track
from netcap.capacity.track_groups import describe_track_group
from netcap.report.encoding import columns, listed
from netcap.report.stairways import Stairways, peak_stairways, stretch_stairways
from netcap.trains.traffic import DAY_END_MIN, DAY_START_MIN

STEP_MIN = 30
_STEPS = np.arange(DAY_START_MIN, DAY_END_MIN, STEP_MIN)
# In minutes and km alike, finer than a diagram can show.
_UNSEEN = 0.005


def diagrams_of(scores: Scores, elements: list[int]) -> dict[int, dict[str, Any]]:
    """Collect the data for the diagrams of these elements.

    The days of all elements of a kind are found together, since each search reads all of its trains.
    """
    numbering, lines = scores.numbering, scores.lines
    draw = {"section": _section, "route_node": _route_node, "track_group": _track_group, "stretch": _stretch}
    own = {kind: dict[int, int]() for kind in draw}
    for element in elements:
        kind = numbering.kind_of(element)
        own[kind][element] = element - numbering.first(kind)
    days = (
        _days(lines.compression, {each: int(lines.worst[lane]) for each, lane in own["section"].items()})
        | _days(lines.runs.compression, {e: int(scores.stretches.run[n]) for e, n in own["stretch"].items()})
        | _days(scores.route_nodes.peaks.compression, own["route_node"])
    )
    return {
        element: draw[kind](scores, number) | days.get(element, {})
        for kind in draw
        for element, number in own[kind].items()
    }


def _days(compression: Compression, numbers: dict[int, int]) -> dict[int, dict[str, Any]]:
    """Give each element's occupancy through the day. `numbers` has its number in the compression.

    An element whose services have no hours is left out.
    """
    numbers = {each: own for each, own in numbers.items() if not np.isnan(compression.occupancy.day[own])}
    if not numbers:
        return {}
    wanted = np.unique([*numbers.values()])
    bars = dict(zip(wanted.tolist(), through_the_day(compression, wanted, STEP_MIN), strict=True))
    return {
        each: {"day": listed(bars[own], 3), "banded": own in compression.bands.element}
        for each, own in numbers.items()
    }


def _section(scores: Scores, lane: int) -> dict[str, Any]:
    stairways, lines = peak_stairways(scores.railway, scores.sections, lane), scores.lines
    cycles = lines.peak_by_track(lane, scores.railway.blocking.headway_min)[1]
    return _line(stairways, cycles, lines.compression, int(lines.worst[lane]))


def _stretch(scores: Scores, stretch: int) -> dict[str, Any]:
    runs, run = scores.lines.runs, int(scores.stretches.run[stretch])
    stairways = stretch_stairways(scores.railway, scores.stretches.lanes[stretch], runs, run)
    cycles = peak_by_track(runs.compression, run, int(runs.tracks[run]), runs.headway)[1]
    return _line(stairways, cycles, runs.compression, run)


def _line(stairways: Stairways, cycles: Floats, compression: Compression, element: int) -> dict[str, Any]:
    # A line string needs two places, and a part of no length gives one.
    runs, steps = stairways.lines.take(np.arange(len(stairways.lines)).repeat(2)), stairways.stairs
    traces = shapely.simplify(shapely.linestrings(runs.km, runs.time_min, indices=runs.shape), _UNSEEN)
    stairs = np.column_stack([steps.start_km, steps.end_km, steps.begin_min, steps.end_min])
    trains = stairways.trains.columns().items()
    return {
        "span": listed([stairways.start_km, stairways.end_km], 3),
        "points": {"name": stairways.point_names.tolist(), "km": listed(stairways.points_km, 3)},
        "trains": {name: each.tolist() if each.dtype == object else listed(each, 2) for name, each in trains},
        "lines": [listed(shapely.get_coordinates(trace), 3) for trace in traces],
        "stairs": [listed(stairs[steps.shape == shape], 2) for shape in range(len(traces))],
        "periods": int(compression.occupancy.periods[element]),
        "cycles": listed(cycles),
    }


def _route_node(scores: Scores, point: int) -> dict[str, Any]:
    detail = describe_route_node(scores.route_nodes, point)
    routes = detail.tables.routes[["route", "from", "to", "entry_track", "exit_track", "trains_peak"]]
    codes, kinds = pd.factorize(detail.kinds.to_numpy().ravel())
    return {
        "legs": columns(detail.legs, 0),
        "routes": columns(routes, 2),
        "kinds": kinds.tolist(),
        "conflicts": codes.tolist(),
    }


def _track_group(scores: Scores, point: int) -> dict[str, Any]:
    """The holds and curves are kept around the peak; `standing` is the whole day's."""
    detail, row = describe_track_group(scores.track_groups, point), scores.track_groups.table.loc[point]
    time, inbound, outbound = detail.curves.to_numpy(float).T
    standing, peak_min = inbound - outbound, scores.railway.study.settings.limits.peak_minutes
    start_min = np.nan_to_num(row["peak_start_min"], nan=time[np.argmax(standing.round(6))])
    low, high = start_min - peak_min, start_min + row["peak_window_min"] + peak_min
    near = slice(max(np.searchsorted(time, low) - 1, 0), np.searchsorted(time, high, "right") + 1)
    holds = detail.holds[(detail.holds["end_min"] > low) & (detail.holds["begin_min"] < high)]
    most = np.interp(_STEPS + STEP_MIN / 2, time, standing, 0, 0)
    in_day = (time >= DAY_START_MIN) & (time < DAY_END_MIN)
    # Each time has two rows, and the second says what stands from then on.
    in_day &= np.append(np.diff(time) > 0, True)
    most = np.maximum(most, np.interp(_STEPS + 1e-3, time, standing, 0, 0))
    np.maximum.at(most, ((time[in_day] - DAY_START_MIN) // STEP_MIN).astype(int), standing[in_day])
    return {
        "span": listed([low, high], 2),
        "holds": columns(holds, 2),
        "services": columns(detail.services[["train", "per_hour", "hold_min", "begin_min", "end_min"]], 2),
        "curves": columns(detail.curves[near], 2),
        "standing": listed(most, 2),
    }
