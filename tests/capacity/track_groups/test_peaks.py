import numpy as np
import pytest

from netcap.capacity.compression.windows import PeakRule
from netcap.capacity.track_groups.holds import Flows, Holds
from netcap.capacity.track_groups.levels import levels_of
from netcap.capacity.track_groups.peaks import station_peaks
from netcap.trains.traffic import DAY_END_MIN, DAY_MIN, DAY_START_MIN

STATIONS = 80


def random_stays(random):
    """Give stations from none to many trains, and to some a service. All times are whole minutes."""
    point = np.repeat(np.arange(STATIONS), random.choice([0, 1, 4, 6, 12, 60], STATIONS))
    begin = random.integers(DAY_START_MIN, DAY_END_MIN + 300, len(point)).astype(float)
    end = begin + random.choice([2, 5, 20, 90], len(point))
    holds = Holds(point, begin, end, point * 0, point * 0, point < 0)
    point = np.arange(0, STATIONS, 3)
    begin = random.integers(DAY_START_MIN, DAY_END_MIN - 600, len(point)).astype(float)
    end = begin + random.integers(30, 600, len(point))
    per_hour = random.choice([0.5, 1, 2, 6], len(point))
    return holds, Flows(point, begin, end, point * 0, per_hour, np.full(len(point), 5.0), point < 0)


def fullest_by_trying_every_window(holds, flows, rule):
    def within_min(stays, start, length):
        return np.maximum(np.minimum(stays.end_min, start + length) - np.maximum(stays.begin_min, start), 0)

    def mean_tracks(start, length):
        held_min = within_min(holds, start, length).sum() + within_min(flows, start, length) @ flows.tracks
        return held_min / length

    fullest = mean_tracks(DAY_START_MIN, DAY_MIN)
    for length in rule.lengths_min:
        starts = [*holds.begin_min, *flows.begin_min, *holds.end_min - length, *flows.end_min - length]
        for start in np.clip(starts, DAY_START_MIN, DAY_END_MIN):
            timed = np.count_nonzero(within_min(holds, start, length))
            if timed + within_min(flows, start, length) @ flows.per_hour / 60 >= rule.trains - 1e-6:
                fullest = max(fullest, mean_tracks(start, length))
    return fullest


@pytest.mark.parametrize("rule", [PeakRule(60.0, 1), PeakRule(60.0, 4), PeakRule(25.0, 7)])
def test_a_stations_peak_is_the_fullest_of_all_its_windows_that_have_enough_trains(rule):
    holds, flows = random_stays(np.random.default_rng(rule.trains))
    spans = (
        np.append(getattr(holds, name), getattr(flows, name)) for name in ("point", "begin_min", "end_min")
    )
    levels = levels_of(*spans, np.append(np.ones(len(holds)), flows.tracks))
    peaks = station_peaks(levels, holds, flows, rule, np.full(STATIONS, DAY_MIN))
    expected = [
        fullest_by_trying_every_window(
            holds.take(holds.point == point), flows.take(flows.point == point), rule
        )
        for point in range(STATIONS)
    ]
    assert peaks.tracks.tolist() == pytest.approx(expected, abs=1e-5)
