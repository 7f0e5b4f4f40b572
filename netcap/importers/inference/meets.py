"""How often trains share the open line, against how often they would by chance."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from netcap.arrays import Flags, Floats, Ints
from netcap.importers.inference.passages import Passages, Survey
from netcap.network.directions import segment_of
from netcap.trains.traffic import DAY_MIN

_NEIGHBOURS_MIN = 30.0
_SIDE_BY_SIDE_MIN = 0.75
_REPEATS_BY_LUCK = 2
# On a longer segment, a train may be overtaken at a station that the feed does not list.
_WITHOUT_STATION_KM = 10
# A train that stands for less than this is not waiting for another.
_WAITS_MIN = 1.5
# A timetable in which a smaller share of the stops are waits does not publish its waits.
_SHARE_OF_WAITS = 0.05


@dataclass(frozen=True, eq=False)
class Count:
    """For each segment: how often something happens, and how often it would with the times shuffled."""

    seen: Floats
    by_chance: Floats

    def log_ratio(self, share: Floats | float, other: Floats | float) -> Floats:
        """The log of how much likelier the count is at one share of chance than at the other (Poisson)."""
        return np.asarray(self.seen * np.log(share / other) - self.by_chance * (share - other))


def count_meets(survey: Survey) -> Count:
    """Count the opposing trains that are on a segment together, however their interpolated times may err."""
    passages, begin, end = _surely_on_segment(survey)
    known = end > begin - 2
    passages, begin, end = passages.take(known), begin[known], end[known]
    window = np.full(len(survey.track.segments), _NEIGHBOURS_MIN)
    np.maximum.at(
        window, segment_of(passages.arc), np.ceil((passages.leave_min - passages.enter_min) / 30) * 30
    )
    i, j = _opposing(passages, window[segment_of(passages.arc)] - 1e-3)
    chance = np.maximum(end[i] - begin[i] + end[j] - begin[j], 0) / (2 * window[segment_of(passages.arc[i])])
    return _count(survey, passages, i, j, _overlap(begin, end, i, j), chance)


def count_running_meets(survey: Survey) -> Floats:
    """Count the other meets, near a station that one train runs through and at which neither waits.

    Their times are too rough to put them on the open line, but on single track one train would have to wait.
    """
    passages, dwell_min, stop = survey.passages, survey.dwell_min, survey.runs.calls.stop
    if (dwell_min >= _WAITS_MIN).sum() <= _SHARE_OF_WAITS * stop.sum():
        return np.zeros(len(survey.track.segments))
    i, j = _opposing(passages, passages.leave_min - passages.enter_min + 2 * _WAITS_MIN)
    enter, leave, call = passages.enter_min, passages.leave_min, passages.call
    near = _overlap(enter - dwell_min[call] - 1e-3, leave + dwell_min[call + 1], i, j)
    near &= ~_overlap(*_surely_on_segment(survey)[1:], i, j)
    at_far_end = leave[i] - enter[j] < leave[j] - enter[i]
    there = np.array([call[i] + at_far_end, call[j] + ~at_far_end])
    arc = survey.runs.calls.arc
    under_way = ((arc[there] >= 0) & (arc[there - 1] >= 0)).all(axis=0)
    running = under_way & ~stop[there].all(axis=0) & (dwell_min[there] < _WAITS_MIN).all(axis=0)
    # A meet in the station itself is found on the segments at both sides of it.
    share = np.where(_overlap(enter, leave, i, j), 1, 0.5)
    return _count(survey, passages, i, j, share * (near & running), share).seen


def count_abreast(survey: Survey) -> Count:
    """Count the trains that leave together or change order on a segment, where the timetable times both."""
    doubt, passages = survey.doubt_min, survey.passages
    passages = passages.take(doubt[passages.call] + doubt[passages.call + 1] == 0)
    i, j = passages.pairs(passages.arc, _NEIGHBOURS_MIN)
    gaps = np.array([each[j] - each[i] for each in (passages.enter_min, passages.leave_min)])
    short = survey.track.segments.length_km[segment_of(passages.arc[i])] <= _WITHOUT_STATION_KM
    seen = np.where(short, gaps.min(axis=0), gaps[0]) < _SIDE_BY_SIDE_MIN
    chance = (short * np.abs(gaps[0] - gaps[1]) + 2 * _SIDE_BY_SIDE_MIN) / (2 * _NEIGHBOURS_MIN)
    return _count(survey, passages, i, j, seen, chance)


def _surely_on_segment(survey: Survey) -> tuple[Passages, Floats, Floats]:
    passages, doubt = survey.passages, survey.doubt_min
    return passages, passages.enter_min + doubt[passages.call], passages.leave_min - doubt[passages.call + 1]


def _opposing(passages: Passages, within_min: Floats) -> tuple[Ints, Ints]:
    i, j = passages.pairs(segment_of(passages.arc), within_min)
    opposed = passages.arc[i] != passages.arc[j]
    return i[opposed], j[opposed]


def _overlap(begin: Floats, end: Floats, i: Ints, j: Ints) -> Flags:
    return np.asarray((begin[i] < end[j] - 1e-6) & (begin[j] < end[i] - 1e-6))


def _count(survey: Survey, passages: Passages, i: Ints, j: Ints, seen: np.ndarray, chance: Floats) -> Count:
    """Add up by segment what was seen of these pairs of passages, and what chance would bring.

    What a regular timetable repeats, at whatever interval, is one piece of evidence or little more.
    """
    segment, size = segment_of(passages.arc[i]), len(survey.track.segments)
    apart_min = np.round(passages.enter_min[j] - passages.enter_min[i]).astype(np.int64)
    pattern, _ = pd.factorize(passages.arc[i] * DAY_MIN + apart_min)
    at_random = np.bincount(segment, minlength=size)[segment] / (2 * _NEIGHBOURS_MIN)
    weight = 1 / np.sqrt(np.maximum(np.bincount(pattern)[pattern] - at_random - _REPEATS_BY_LUCK, 1))
    return Count(*(np.bincount(segment, weight * each, size).astype(float) for each in (seen, chance)))
