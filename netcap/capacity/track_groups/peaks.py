"""The window in which trains hold a station's tracks for the greatest share of the time."""

from dataclasses import dataclass

import numpy as np

from netcap.arrays import Columns, Flags, Floats, Ints, best_rows, changes, find_sorted
from netcap.capacity.compression.windows import PeakRule
from netcap.capacity.track_groups.holds import Flows, Holds
from netcap.capacity.track_groups.levels import Levels, levels_of
from netcap.trains.day import ticks
from netcap.trains.traffic import DAY_END_MIN, DAY_MIN, DAY_START_MIN

_SAME = 1e-6
# A window that holds this much less than another is not its equal, even when both are rounded.
_BEHIND = 1e-4


@dataclass(frozen=True, eq=False)
class StationPeaks(Columns):
    """A window at a point, and the `tracks` that are held in it on average."""

    point: Ints
    start_min: Floats
    length_min: Floats
    tracks: Floats


def station_peaks(
    levels: Levels, holds: Holds, flows: Flows, rule: PeakRule, open_min: Floats
) -> StationPeaks:
    """For every point, its fullest window with enough trains, or the day if that is fuller.

    Such a window begins as a train comes or ends as one leaves. The day lasts for the point's `open_min`.
    """
    count, every = len(open_min), np.arange(len(open_min))
    begins, ends = (np.sort(ticks(holds.point, each.clip(0))) for each in (holds.begin_min, holds.end_min))
    arrivals = levels_of(flows.point, flows.begin_min, flows.end_min, flows.per_hour / 60)
    point = np.append(holds.point, flows.point)
    comes_min = np.append(holds.begin_min, flows.begin_min)
    leaves_min = np.append(holds.end_min, flows.end_min)

    def fullest(windows: StationPeaks) -> StationPeaks:
        scores = (np.round(windows.tracks, 5), -windows.length_min, -windows.start_min)
        return windows.take(best_rows(windows.point, *scores))

    day = levels.between_min(every, np.full(count, DAY_START_MIN), np.full(count, DAY_END_MIN)) / open_min
    found = [StationPeaks(every, np.full(count, DAY_START_MIN), np.full(count, DAY_MIN), day)]
    reached = day.copy()
    untimed = []
    settled, counted = np.zeros(count, bool), np.full(count, -np.inf)
    for length_min in rule.lengths_min:
        most = np.zeros(count)
        for start_min in (comes_min, leaves_min - length_min):
            windows = _windows(levels, point, start_min, length_min, settled)
            np.maximum.at(most, windows.point, windows.tracks)
            # Trains are counted only in the windows that may yet be the fullest.
            windows = windows.take(windows.tracks > reached[windows.point] - _BEHIND)
            at, start, end = windows.point, windows.start_min, windows.start_min + length_min
            timed = find_sorted(begins, ticks(at, end)) - find_sorted(ends, ticks(at, start), "right")
            enough = timed + arrivals.between_min(at, start, end) >= rule.trains - _SAME
            found.append(fullest(windows.take(enough)))
            np.maximum.at(counted, found[-1].point, found[-1].tracks)
            reached = np.maximum(reached, counted)
            if length_min == rule.minutes:
                untimed.append(windows.take(timed == 0))
        settled |= counted >= most
    of_services = StationPeaks.joined(*untimed)
    peaks = fullest(StationPeaks.joined(*found))
    # Services that go on unchanged fill a short window as they do the long one.
    alike = of_services.take(abs(of_services.tracks - peaks.tracks[of_services.point]) < _SAME)
    idle = StationPeaks(every, np.full(count, np.nan), np.full(count, rule.minutes), np.zeros(count))
    return fullest(StationPeaks.joined(peaks, alike, idle))


def _windows(
    levels: Levels, point: Ints, start_min: Floats, length_min: float, settled: Flags
) -> StationPeaks:
    """Measure the windows that open at these times, or as near to them as the day allows.

    A point is `settled` once the fullest of all its shorter windows has enough trains. A longer window that
    is made up of such windows cannot be fuller, so only those that reach beyond the day's end are left.
    """
    start_min = np.clip(start_min, DAY_START_MIN, DAY_END_MIN)
    wanted = changes(point, start_min) & (~settled.take(point) | (start_min + length_min > DAY_END_MIN))
    point, start_min = point.compress(wanted), start_min.compress(wanted)
    tracks = levels.between_min(point, start_min, start_min + length_min) / length_min
    return StationPeaks(point, start_min, np.full(len(point), length_min), tracks)
