"""Cut a trip's shape at its calls, in their order, so that a ring or a loop is cut on the right side."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely

from netcap.arrays import Floats, following, preceding
from netcap.geodesy import km_per_degree

_OFF_THE_LINE_KM = 0.4
_SIMPLIFIED_DEGREES = 2e-5
# These weigh against a kilometre between a station and its place on the shape: a step back along the shape,
# a kilometre of difference from the feed's distance, and a kilometre of shape where the feed gives none.
_BACK_COST, _MISMATCH_COST, _LENGTH_COST = 1000.0, 0.5, 0.001


@dataclass(frozen=True)
class _Passes:
    """The places where a shape passes the station of one call."""

    call: int
    along_km: Floats
    off_km: Floats


def cut_shape(line: Floats, places: Floats, given_km: Floats) -> list[shapely.LineString | None]:
    """Return the piece from each call to the next, or None where the shape misses either.

    `line` and `places` hold longitudes and latitudes, and `given_km` the feed's distance at each call.
    """
    if np.abs(line[0] - line[-1]).max() < _SIMPLIFIED_DEGREES:
        # A trip may start anywhere on a ring.
        line = np.vstack([line, line[1:]])
    # Some feeds use one shape for both directions.
    both = [(each, *_locate(each, places, given_km)) for each in (line, line[::-1])]
    line, _, vertex_km, call_km = min(both, key=lambda located: round(located[1], 6))
    pieces: list[shapely.LineString | None] = []
    for start, end in pairwise(call_km):
        if end > start:
            km = np.concatenate([[start], vertex_km[(vertex_km > start) & (vertex_km < end)], [end]])
            course = np.column_stack([np.interp(km, vertex_km, axis) for axis in line.T]).round(6)
            pieces.append(shapely.LineString(course).simplify(_SIMPLIFIED_DEGREES, preserve_topology=False))
        else:
            pieces.append(None)
    return pieces


def _locate(line: Floats, places: Floats, given_km: Floats) -> tuple[float, Floats, Floats]:
    """Return the cost of the best fit, and how far along the shape its vertices and the calls lie."""
    scale = km_per_degree(places[0, 1])
    step = np.diff(line, axis=0) * scale
    step_km = np.hypot(*step.T)
    vertex_km = np.append(0, np.cumsum(step_km))
    found = []
    for call, place in enumerate(places):
        offset = (place - line[:-1]) * scale
        share = np.clip((offset * step).sum(axis=1) / np.maximum(step_km**2, 1e-18), 0, 1)
        off_km = np.hypot(*(offset - share[:, None] * step).T)
        least = np.minimum(preceding(off_km, np.inf), following(off_km, np.inf))
        near = off_km <= np.minimum(least + 1e-9, _OFF_THE_LINE_KM)
        if near.any():
            found.append(_Passes(call, (vertex_km[:-1] + share * step_km)[near], off_km[near]))
    call_km = np.full(len(places), np.nan)
    if not found:
        return np.inf, vertex_km, call_km
    cost, chosen = _best_passes(found, given_km)
    for passes, choice in zip(found, chosen, strict=True):
        call_km[passes.call] = passes.along_km[choice]
    return cost, vertex_km, call_km


def _best_passes(found: list[_Passes], given_km: Floats) -> tuple[float, list[int]]:
    """Choose one pass for each call, with the least cost in all (Viterbi)."""
    cost = found[0].off_km
    came_from = []
    for before, here in pairwise(found):
        run_km = here.along_km[:, None] - before.along_km
        wanted_km = np.diff(given_km[[before.call, here.call]])
        fit = _MISMATCH_COST * np.abs(run_km - wanted_km) if wanted_km[0] > 0 else _LENGTH_COST * run_km
        total = cost + np.where(run_km > 0, fit, _BACK_COST)
        came_from.append(total.argmin(axis=1))
        cost = total.min(axis=1) + here.off_km
    chosen = [int(cost.argmin())]
    for earlier in reversed(came_from):
        chosen.append(int(earlier[chosen[-1]]))
    return float(cost.min()), chosen[::-1]
