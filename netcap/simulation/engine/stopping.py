"""The time that a train loses by a stop that it had not planned."""

import numpy as np

from netcap.arrays import Floats, Ints
from netcap.network.directions import is_back, segment_of
from netcap.trains.railway import Railway

_SLICES = 24
# A speed that a train reaches only with a run-up or downhill is regained at this rate.
_LEAST_MS2 = 0.02


def stop_losses_min(railway: Railway, call: Ints, km: Floats) -> tuple[Floats, Floats]:
    """What braking and what starting again cost at these places on the runs' axis, each after its `call`.

    At the planned speed `v` they are `v / 2b`, and the integral of `(1 - u/v) / a(u)` from 0 to `v`.
    Trains that run at constant speed lose nothing.
    """
    runs, stock, segments = railway.runs, railway.traffic.stock, railway.network.track.segments
    if railway.study.settings.operation.running != "dynamic":
        return np.zeros(len(call)), np.zeros(len(call))
    kind, arc = railway.traffic.path_type[runs.calls.path[call]], runs.calls.arc[call]
    speed_ms = runs.speed_ms(call, km)
    slope = segments.gradient_permille[segment_of(arc)] * (1 - 2 * is_back(arc))
    slope += segments.curve_permille[segment_of(arc)]
    starting_s = np.zeros(len(call))
    for share in (np.arange(_SLICES) + 0.5) / _SLICES:
        gain_ms2 = np.maximum(stock.acceleration_ms2(kind, share * speed_ms, slope), _LEAST_MS2)
        starting_s += (1 - share) * speed_ms / _SLICES / gain_ms2
    return speed_ms / (2 * stock.braking_ms2[kind]) / 60, starting_s / 60


def lost_min(wait_min: float, braking_min: float, starting_min: float) -> float:
    """What a train loses whose way is free `wait_min` too late.

    It brakes while it waits, and then has to start. If the way clears before it has lost all of
    `braking_min`, it is only slowed, and loses that share of `starting_min`.
    """
    return wait_min + starting_min * min(wait_min / braking_min, 1)
