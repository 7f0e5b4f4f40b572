"""How full elements are at each time of the day."""

import numpy as np

from netcap.arrays import Floats, Ints, rows_with, spread
from netcap.capacity.compression.model import Compression
from netcap.capacity.compression.visits import Visits
from netcap.capacity.compression.windows import Timeline, Windows, all_windows
from netcap.trains.traffic import DAY_MIN, DAY_START_MIN


def _visits_at(compression: Compression, elements: Ints) -> Visits:
    return compression.visits.take(rows_with(compression.visits.element, np.unique(elements))[1])


def windows_of(compression: Compression, elements: Ints) -> Windows:
    """Measure all windows of these elements, since a route node keeps only those that might be its peak."""
    visits = _visits_at(compression, elements)
    return all_windows(Timeline(visits, compression.uses, compression.headway, compression.rule))


def through_the_day(compression: Compression, elements: Ints, step_min: float) -> Floats:
    """The occupancy that a train meets at each of these sorted elements (rows) in each step of the day.

    It is that of the fullest window that covers the step, among the shortest that do, or of the band of
    services there. The peak's own window always shows. Timed trains count only within a peak's length after
    one has entered, and the figure is 0 where too few run for a peak.
    """
    steps, peak = int(np.ceil(DAY_MIN / step_min)), compression.occupancy.take(elements)

    def painted(element: Ints, start_min: Floats, end_min: Floats, occupancy: Floats) -> Floats:
        first = ((start_min - DAY_START_MIN) // step_min).astype(np.int64)
        row, step = spread(first, np.ceil((end_min - DAY_START_MIN) / step_min).astype(np.int64) - first)
        highest = np.zeros((len(elements), steps))
        np.maximum.at(highest, (np.searchsorted(elements, element[row]), step % steps), occupancy[row])
        return highest

    windows = windows_of(compression, elements)
    timed = np.zeros((len(elements), steps))
    for length_min in compression.rule.lengths_min:
        some = windows.take(windows.length_min == length_min)
        covered = painted(some.element, some.start_min, some.start_min + length_min, some.occupancy)
        timed = np.where(timed > 0, timed, covered)
    bands = compression.bands.take(np.isin(compression.bands.element, elements))
    dated = ~np.isnan(peak.start_min)
    peak = peak.take(dated)
    fullest = painted(elements[dated], peak.start_min, peak.start_min + peak.length_min, peak.peak)
    visits = _visits_at(compression, elements)
    visits = visits.take(visits.time_min < DAY_START_MIN + DAY_MIN)
    until_min = visits.time_min + compression.rule.minutes
    in_use = painted(visits.element, visits.time_min, until_min, np.ones(len(visits)))
    services = painted(bands.element, bands.start_min, bands.end_min, bands.occupancy)
    return np.asarray(np.maximum(in_use * np.maximum(timed, fullest), services))
