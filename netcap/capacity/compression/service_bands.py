"""Services without minutes: at each element, band by band of the day, alone or among timed trains."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from netcap.arrays import (
    Flags,
    Floats,
    Ints,
    best_rows,
    bounds_of,
    changes,
    fingerprints,
    group_bounds,
    slices_of,
    spread,
    sum_before,
)
from netcap.capacity.compression.model import Bands, Compression, Elements, Occupancy
from netcap.capacity.compression.orders import Order
from netcap.capacity.compression.service_flows import Flows, Services, cut_day, running_min
from netcap.capacity.compression.service_insertion import Cases, Fitted, Fitter
from netcap.capacity.compression.service_windows import MixedWindows, mixed_windows
from netcap.capacity.compression.visits import Visits
from netcap.capacity.compression.windows import Timeline
from netcap.trains.day import ticks
from netcap.trains.traffic import DAY_MIN, DAY_START_MIN, Trains, uses_by_train

_SAME = 1e-6
# A dense timetable has hundreds of windows that differ by a train. So many of the likeliest are measured.
_MOST_ON_ONE_TRACK, _MOST_ON_SEVERAL = 100, 12
# Windows of services alone are all measured, unless their hours make more than this many at an element.
_ALL_MEASURED_UP_TO = 300


def bands(trains: Trains) -> Iterator[tuple[float, float, Flags]]:
    """The day, cut where one of these services begins or ends, and the services with hours that run then."""
    cut = cut_day(np.zeros(len(trains), np.int64), trains)
    for start, end in zip(cut.start_min.tolist(), cut.end_min.tolist(), strict=True):
        yield start, end, ~trains.peak_only & (running_min(np.array(start), end - start, trains) > 0)


def peak_starts(trains: Trains, peak_min: float, more_starts_min: Floats) -> tuple[Floats, Floats]:
    """When a peak may begin, and how many trains of these services each such peak has."""
    cut = cut_day(np.zeros(len(trains), np.int64), trains, peak_min)
    start_min = np.union1d(cut.start_min, more_starts_min)
    slices = slices_of(np.full(len(start_min), len(trains)))
    totals = [peak_flows(trains, start_min[some, None], peak_min).sum(axis=1) for some in slices]
    return start_min, np.concatenate(totals)


def peak_flows(trains: Trains, start_min: Floats, peak_min: float) -> Floats:
    """How many trains each service has in the peak that begins at this time."""
    return trains.per_hour * running_min(start_min, peak_min, trains) / 60


def with_services(
    timed: Compression, timeline: Timeline, elements: Elements, trains: Trains, order: Order
) -> Compression:
    """Add the time that services take to each element's day, and find its peak with them."""
    uses = timed.uses
    train, use = uses_by_train(uses.path, trains, np.flatnonzero(~trains.timed))
    if not len(use):
        return timed
    services = Services(uses, use, train, trains, timed.headway, len(elements))
    fitter = Fitter(uses, timed.visits, elements, timed.headway, order)
    return _Mixing(services, fitter, timed, timeline, elements).added()


class _Mixing:
    """The search for each element's peak and day once services run among its timed trains."""

    def __init__(
        self, services: Services, fitter: Fitter, timed: Compression, timeline: Timeline, elements: Elements
    ) -> None:
        self._services, self._fitter, self._timed, self._timeline = services, fitter, timed, timeline
        self._tracks, self._open_min = elements.tracks, DAY_MIN - elements.closed_min

    def added(self) -> Compression:
        """The timed trains' compression, with the fullest window wherever services run."""
        result = self._timed.occupancy.take(np.arange(len(self._tracks)))
        result.day[:] += self._day_min() / self._open_min
        windows, flows = mixed_windows(self._services, self._timeline, self._tracks)
        bands = self._services.bands(self._timed.rule.minutes)
        occupancy = self._measure(windows, flows, bands, result.peak)
        best = np.flatnonzero(occupancy > result.peak[windows.element] + _SAME)
        scores = (occupancy, -windows.length_min, windows.stop - windows.first, -windows.counted_min)
        best = best[best_rows(windows.element[best], *(each[best] for each in scores))]
        peaks = replace(windows, occupancy=occupancy).take(best)
        visits = self._raised(result, self._timed.peak_visits, peaks, flows.of(best))
        if (quiet := result.day > result.peak + _SAME).any():
            visits = self._raised(result, visits, *self._days(np.flatnonzero(quiet), result.day))
        return replace(self._timed, occupancy=result, bands=bands, peak_visits=visits)

    def _day_min(self) -> Floats:
        """Find the time that services with hours add to each element's day.

        In a band with no timed trains, one peak's length stands for the whole band.
        """
        cut = self._services.bands()
        first, stop = self._timeline.between(cut.element, cut.start_min, cut.end_min)
        length_min = cut.end_min - cut.start_min
        periods = np.where(stop > first, 1, length_min / self._timed.rule.minutes)
        flows = self._services.flows(cut.element, cut.start_min, length_min, hours=True)
        flows = replace(flows, trains=np.round(flows.trains / periods[flows.case], 7))
        cases = Cases(cut.element, first, stop, stop == first, self._services.changeable[cut.element])
        added_min = self._added_min(cases, flows) * periods
        return np.bincount(cut.element, added_min, len(self._tracks)).astype(float)

    def _measure(self, windows: MixedWindows, flows: Flows, bands: Bands, timed_peak: Floats) -> Floats:
        """Give each window's occupancy, or 0 where it cannot be the peak, and fill in that of the `bands`."""
        cases = self._cases(windows)
        occupancy = np.zeros(len(windows))
        alone = windows.stop == windows.first
        many = np.bincount(windows.element, alone, len(self._tracks)) > _ALL_MEASURED_UP_TO
        most_min = flows.totals(len(windows), self._most_added_min(many)[flows.kind])
        most = np.round(windows.occupancy + most_min / windows.length_min, 6)

        def measure(rows: Ints) -> None:
            added_min = self._added_min(cases.take(rows), flows.of(rows))
            occupancy[rows] = windows.occupancy[rows] + added_min / windows.length_min[rows]

        opens = ticks(windows.element, windows.start_min)
        band = np.searchsorted(ticks(bands.element, bands.start_min), opens, "right") - 1
        # Each band shows the shortest of the windows that open in it.
        shown = best_rows(band, -windows.length_min, most, -windows.start_min)
        measure(np.union1d(shown, np.flatnonzero(alone & ~many[windows.element])))
        reached = timed_peak.copy()
        np.maximum.at(reached, windows.element, occupancy)
        rows = np.flatnonzero((occupancy == 0) & (most > reached[windows.element]))
        rows = rows[np.lexsort((windows.start_min[rows], -most[rows], windows.element[rows]))]
        rows = rows[
            np.sort(np.unique(self._fingerprints(cases.take(rows), flows.of(rows)), return_index=True)[1])
        ]
        place = sum_before(np.ones(len(rows)), changes(windows.element[rows]))
        several = (self._tracks[windows.element[rows]] > 1) & (~alone[rows] | cases.rough[rows])
        measure(rows[place < np.where(several, _MOST_ON_SEVERAL, _MOST_ON_ONE_TRACK)])
        shortest = windows.length_min == windows.length_min[shown[np.searchsorted(band[shown], band)]]
        np.maximum.at(bands.occupancy, band[shortest], occupancy[shortest])
        return occupancy

    def _most_added_min(self, many: Flags) -> Floats:
        """The most that a train of each kind adds to a cycle: its headways to and from another.

        It is found at elements with timed trains, and at those with `many` windows.
        """
        kinds, headway, timed = self._services.kinds, self._timed.headway, self._timed.visits
        most_min = np.zeros(len(kinds))
        mixed = np.flatnonzero(np.isin(kinds.element, timed.element) | many[kinds.element])
        use = np.union1d(kinds.use[mixed], timed.use[self._services.present[timed.element]])
        use = use[np.argsort(self._timed.uses.element[use], kind="stable")]
        bounds, element = group_bounds(self._timed.uses.element[use], len(self._tracks)), kinds.element[mixed]
        kind, other = spread(bounds[element], np.diff(bounds)[element])
        own, other = kinds.use[mixed[kind]], use[other]
        np.maximum.at(most_min, mixed[kind], headway(own, other) + headway(other, own))
        return most_min

    def _fingerprints(self, cases: Cases, flows: Flows) -> Ints:
        """Give each case a number, which is equal for cases with the same trains. A clock face has many."""
        counts = cases.stop - cases.first
        timed = self._timed.visits.take(spread(cases.first, counts)[1])
        of_timed = fingerprints(bounds_of(counts), timed.use + 1, timed.track)
        of_services = fingerprints(group_bounds(flows.case, len(cases)), flows.kind, flows.trains + 0.0)
        return np.asarray(3 * of_timed + of_services + (cases.steady & (self._tracks[cases.element] > 1)))

    def _added_min(self, cases: Cases, flows: Flows) -> Floats:
        added_min = np.zeros(len(cases))
        rows = np.flatnonzero(flows.totals(len(cases)) > 0)
        if len(rows):
            _, model, same = np.unique(self._fingerprints(cases.take(rows), flows.of(rows)), True, True)
            added_min[rows] = self._fit(cases.take(rows[model]), flows.of(rows[model])).added_min[same]
        return added_min

    def _fit(self, cases: Cases, flows: Flows) -> Fitted:
        flows = flows.take(flows.trains > 0)
        return self._fitter.fit(cases, flows.case, self._services.kinds.take(flows.kind), flows.trains)

    def _days(self, element: Ints, occupancy: Floats) -> tuple[MixedWindows, Flows]:
        """Make the whole day the peak of these elements, which have this `occupancy` over it."""
        start_min, length_min = np.full(len(element), DAY_START_MIN), np.full(len(element), DAY_MIN)
        first, stop = self._timeline.between(element, start_min, start_min + DAY_MIN)
        times = start_min, start_min, length_min, self._open_min[element]
        days = MixedWindows(element, first, stop, *times, occupancy[element], np.zeros(len(element), bool))
        return days, self._services.flows(element, start_min, DAY_MIN)

    def _raised(self, result: Occupancy, visits: Visits, peaks: MixedWindows, flows: Flows) -> Visits:
        """Put these peaks into `result`, and give the visits of all elements' peaks."""
        if not len(peaks):
            return visits
        fitted, element = self._fit(self._cases(peaks), flows), peaks.element
        result.peak[element], result.periods[element] = peaks.occupancy, fitted.periods
        result.start_min[element] = np.where(peaks.stop > peaks.first, peaks.start_min, np.nan)
        result.length_min[element], result.span_min[element] = peaks.length_min, peaks.span_min
        named = self._services.named(fitted.visits, element, peaks.counted_min, peaks.length_min)
        visits = Visits.joined(visits.take(~np.isin(visits.element, element)), named)
        return visits.take(np.argsort(visits.element, kind="stable"))

    def _cases(self, windows: MixedWindows) -> Cases:
        rough = self._services.changeable[windows.element]
        return Cases(windows.element, windows.first, windows.stop, windows.steady, rough)
