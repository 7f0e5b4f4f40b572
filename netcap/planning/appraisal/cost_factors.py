"""How much dearer than usual it is to build in a place."""

from collections.abc import Sequence

import numpy as np

from netcap.network.directions import segment_of
from netcap.network.passing import SAME_KM
from netcap.planning.measures.alternatives import AT_A_POINT, Measure
from netcap.trains.railway import Railway


def cost_factor(railway: Railway, measures: Sequence[Measure]) -> float:
    """The mean cost factor of the points and segments that are built on. Segments count by their km."""
    study, track = railway.study, railway.network.track
    factors: list[float] = []
    weights: list[float] = []
    for measure in measures:
        if measure.kind in AT_A_POINT:
            factors.append(study.points["cost_factor"][track.points.row[track.locate([measure.start])[0]]])
            weights.append(1.0)
            continue
        whole = zip(measure.rows, track.segments.length_km[segment_of(np.array(measure.arcs))], strict=True)
        for row, km in [(row, high - low) for row, low, high in measure.spans] or whole:
            factors.append(study.segments["cost_factor"][row])
            weights.append(max(km, SAME_KM))
    return float(np.average(np.nan_to_num(factors, nan=1.0), weights=weights))
