"""A track group as a queue with one server a track."""

import heapq
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincc, gammaln

from netcap.arrays import Floats
from netcap.trains.traffic import DAY_END_MIN


@dataclass(frozen=True)
class StationQueue:
    tracks_least: float
    occupancy: float
    waiting_probability: float
    mean_wait_min: float | None


def station_queue(
    per_hour: float, hold_min: float, tracks: int, arrival_cv: float, hold_cv: float
) -> StationQueue:
    """One station from its flow. The wait is None where it has no mean."""
    least = per_hour * hold_min / 60
    probability, wait_min = waiting(*np.array([least, tracks, hold_min, arrival_cv**2, hold_cv**2])[:, None])
    return StationQueue(
        least, least / tracks, probability.item(), None if np.isnan(wait_min[0]) else wait_min.item()
    )


def waiting(
    offered: Floats, tracks: Floats, hold_min: Floats, arrival_cv2: Floats, hold_cv2: Floats
) -> tuple[Floats, Floats]:
    """The probability that a train waits for a track, and the mean wait of all trains in minutes.

    `offered` is mean hold × flow, and a `cv2` is a squared coefficient of variation: 1 if fully random. The
    wait is Erlang's, scaled by the mean of the two (Allen and Cunneen). The probability is Erlang's for a
    group that is larger in the measure that arrivals are steadier than random. Where the tracks cannot keep
    up, every train waits and the wait has no mean.
    """
    stable = (offered > 0) & (offered < tracks * (1 - 1e-9))
    load, servers = np.where(stable, offered, 1), np.where(stable, tracks, 2)
    variation = arrival_cv2 + hold_cv2
    peakedness = np.maximum(variation / (1 + hold_cv2), 1e-9)
    probability = erlang_c(load / peakedness, servers / peakedness) * (variation > 1e-9)
    wait_min = erlang_c(load, servers) * hold_min / (servers - load) * variation / 2
    edges = [np.isnan(tracks), offered == 0, ~stable]
    return np.select(edges, [np.nan, 0, 1], probability), np.select(edges, [np.nan, 0, np.nan], wait_min)


def waiting_in_turn(begin_min: Floats, end_min: Floats, tracks: int) -> tuple[float, float]:
    """The share of the day's trains that wait, and the mean wait, if each takes the next free track."""
    free_min = [-np.inf] * tracks
    waits = []
    for begin, end in zip(begin_min.tolist(), end_min.tolist(), strict=True):
        if begin < DAY_END_MIN:
            waits.append(max(free_min[0] - begin, 0))
            heapq.heapreplace(free_min, end + waits[-1])
    return float(np.mean(np.array(waits) > 1e-6)), float(np.mean(waits))


def erlang_c(offered: Floats, servers: Floats) -> Floats:
    """The probability of waiting with random arrivals and holds, also for a fraction of a server."""
    lost = np.exp(servers * np.log(offered) - offered - gammaln(servers + 1)) / gammaincc(
        servers + 1, offered
    )
    return np.asarray(lost / (1 - offered / servers * (1 - lost)))
