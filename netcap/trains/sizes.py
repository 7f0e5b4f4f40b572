"""Trains and ways that are each within their limits may yet be too many together."""

import numpy as np

from netcap.arrays import Floats, Ints, preceding
from netcap.errors import InputError, Problem
from netcap.network.directions import segment_of
from netcap.network.graph import Network
from netcap.network.track import Track
from netcap.study.sizes import (
    MOST_BETWEEN_NODES,
    MOST_CONSTRUCTIONS,
    MOST_MOVEMENTS,
    MOST_ON_A_SEGMENT,
    MOST_PASSAGES,
    MOST_UNTIMED_PASSAGES,
    check_size,
)
from netcap.trains.blocking import Transits
from netcap.trains.traffic import Calls, Trains


def check_passages(trains: Floats | Ints, segments: Ints, file: str) -> None:
    """So many trains run over so many segments. This is known before their calls are laid out."""
    check_size(float(np.sum(trains * segments)), MOST_PASSAGES, "runs of a train over a segment", file)


def check_crowding(track: Track, calls: Calls, trains: Floats | Ints, file: str) -> None:
    """The work on one element grows faster than its trains and its routes do. `trains` are each path's."""
    ids, moving = track.points.id, calls.arc >= 0
    on_segment = np.bincount(segment_of(calls.arc[moving]), trains[calls.path[moving]], len(track.segments))
    a, b = track.tail[2 * np.argmax(on_segment) + np.arange(2)]
    check_size(on_segment.max(), MOST_ON_A_SEGMENT, f'trains a day between "{ids[a]}" and "{ids[b]}"', file)
    for point in np.flatnonzero((track.legs + 1) ** 2 > MOST_MOVEMENTS):
        here = calls.point == point
        movements = np.unique(np.stack([preceding(calls.arc, -1)[here], calls.arc[here]]), axis=1).shape[1]
        check_size(movements, MOST_MOVEMENTS, f'different ways for trains through "{ids[point]}"', file)


def check_untimed(trains: Trains, segments: Ints, file: str) -> None:
    """Refuse a study with too many runs of services that have hours but no minutes.

    A service with hours but no minutes is weighed in every period of the day, on all its `segments`.
    """
    passages = segments[trains.path[~trains.timed & ~trains.peak_only]].sum()
    what = 'runs over a segment of services with hours but no "minute"'
    check_size(passages, MOST_UNTIMED_PASSAGES, what, file)


def check_stretches(network: Network, transits: Transits, file: str) -> None:
    """Refuse a study in which trains run over too many sections between two nodes.

    Every run of sections between two nodes is tried as the tightest, so work grows with their square.
    """
    if not len(transits):
        return
    bounds = transits.between_nodes(network)
    longest = np.argmax(np.diff(bounds))
    first, stop = bounds[longest : longest + 2]
    if stop - first > MOST_BETWEEN_NODES:
        a, b = network.track.points.id[
            [network.lane_tail[transits.lane[first]], network.lane_head[transits.lane[stop - 1]]]
        ]
        text = (
            f'trains run over {stop - first:,} sections from "{a}" to "{b}" without passing a node, and '
            f"netcap takes at most {MOST_BETWEEN_NODES:,}. Make a node of each station where trains can pass."
        )
        raise InputError(Problem(text, file))


def check_constructions(network: Network, file: str) -> None:
    counts = np.bincount(network.constructions.section, minlength=1)
    fullest = network.sections.take(np.argmax(counts, keepdims=True))
    a, b = network.track.points.id[[*fullest.a, *fullest.b]]
    check_size(counts.max(), MOST_CONSTRUCTIONS, f'constructions between "{a}" and "{b}"', file)
