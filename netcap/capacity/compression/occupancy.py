"""Occupancy in the peak and over the day, for any elements that trains hold resources of.

This is a window's occupancy for each kind of traffic.

- Timed: it opens at a train's entry. Its trains' cycle is divided by its length or, if longer, by the period
  at which they could repeat uncompressed, which ends at the entry of a later train that conflicts with them.
  A window so prolonged also counts without its last train. Without conflicts it never exceeds 1.
- Services without minutes: the cycle of fast and slow or, on single track, up and down in turn, over its
  length. A service counts for as long as it runs in it. A steady flow shows for `peak_minutes`, however thin.
- Both: each service's trains go where they add most among the timed ones. At a route node they go evenly, one
  place on, or in one piece, whichever adds most.

With services, windows also begin or end where a flow changes. Of those with timed trains, the likeliest 100
are measured, or 12 on several tracks; so are the likeliest 100 of more than 300 without. A long window takes
only services that run together. Where single track branches with no place to meet, each train waits for the
one from its own branch. Fractions of a train are taken over several periods, and rounded beyond about 2,000
trains, or 200 where flows change more than 24 times a day.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from netcap.arrays import Flags, Ints, spread
from netcap.capacity.compression.cycle import Headway
from netcap.capacity.compression.model import Compression, Elements, Occupancy
from netcap.capacity.compression.orders import Order, alternating, bundled
from netcap.capacity.compression.service_bands import with_services
from netcap.capacity.compression.track_sharing import share_timed
from netcap.capacity.compression.visits import Uses, Visits, timed_visits, with_ties_settled
from netcap.capacity.compression.windows import PeakRule, Timeline, Windows, fullest, likely_windows
from netcap.trains.day import ticks
from netcap.trains.traffic import Trains

__all__ = ["Compression", "Elements", "Occupancy", "compress", "lacks_day"]


def compress(
    elements: Elements,
    uses: Uses,
    trains: Trains,
    headway: Headway,
    rule: PeakRule,
    order: Order = alternating,
    find_windows: Callable[[Timeline], Windows] = likely_windows,
) -> Compression:
    """Compress the trains at every element, and find its occupancy in the peak and over the day.

    Timed trains keep their order. Services without minutes take `order`, unless the element is bundled.

    `find_windows` may leave out windows that cannot be the peak.
    """
    visits = with_ties_settled(timed_visits(uses, trains, rule.lengths_min[-1] + rule.minutes), uses, headway)
    visits = share_timed(_bundle(visits, uses, elements, rule.minutes), uses, elements.tracks, headway, rule)
    timeline, count = Timeline(visits, uses, headway, rule), len(elements)
    windows, days = find_windows(timeline), timeline.days(elements.closed_min)
    peaks = fullest(Windows.joined(windows, days))
    if (peak_only := trains.peak_only[visits.train]).any():
        days = Timeline(visits.take(~peak_only), uses, headway, rule).days(elements.closed_min)
    occupancy = Occupancy(
        peak=np.zeros(count),
        day=np.zeros(count),
        start_min=np.full(count, np.nan),
        length_min=np.full(count, rule.minutes),
        span_min=np.full(count, rule.minutes),
        periods=np.ones(count, np.int64),
    )
    np.maximum.at(occupancy.day, days.element, days.occupancy)
    occupancy.peak[peaks.element], occupancy.start_min[peaks.element] = peaks.occupancy, peaks.start_min
    occupancy.length_min[peaks.element], occupancy.span_min[peaks.element] = peaks.length_min, peaks.span_min
    peak_visits = visits.take(spread(peaks.first, peaks.stop - peaks.first)[1])
    timed = Compression(uses, headway, rule, occupancy, peak_visits, visits)
    result = with_services(timed, timeline, elements, trains, order)
    result.occupancy.day[lacks_day(uses.element, uses.path, trains, count)] = np.nan
    return result


def lacks_day(element: Ints, path: Ints, trains: Trains, count: int) -> Flags:
    """The elements with no figure for the day: a service there has no hours, and no timetable runs there."""

    def used_by(chosen: Flags) -> Flags:
        return np.bincount(element[np.isin(path, trains.path[chosen])], minlength=count) > 0

    if trains.peak_only.all() and len(trains):
        return np.ones(count, bool)
    return used_by(trains.peak_only) & ~used_by(trains.service == "")


def _bundle(visits: Visits, uses: Uses, elements: Elements, peak_min: float) -> Visits:
    """At bundled elements, each hour's trains take its times in the bundled order."""
    rows = np.flatnonzero(elements.bundled[visits.element])
    if not len(rows):
        return visits
    some = visits.take(rows)
    by_kind = bundled(uses, some.use)
    hour = ticks(some.element, some.time_min // peak_min)
    order = np.arange(len(visits))
    order[rows] = rows[by_kind[np.argsort(hour[by_kind], kind="stable")]]
    return replace(visits.take(order), time_min=visits.time_min)
