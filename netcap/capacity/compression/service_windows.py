"""The windows in which services without minutes, with any timed trains, can make an element's peak.

One more train takes no window away, and puts no fewer trains into any. So it cannot lower the fullest.
"""

from dataclasses import dataclass, replace

import numpy as np

from netcap.arrays import Columns, Flags, Floats, Ints, best_rows, following, group_bounds, spread
from netcap.capacity.compression.model import Bands
from netcap.capacity.compression.service_flows import Flows, Services
from netcap.capacity.compression.windows import Timeline
from netcap.trains.traffic import DAY_END_MIN

# A timetable's peak can begin at any second, and an odd fraction of a train needs very many periods. So the
# services in such a peak are counted from the nearest quarter of its length.
_STEPS_IN_A_PEAK = 4
_SAME = 1e-6


@dataclass(frozen=True, eq=False)
class MixedWindows(Columns):
    """Windows that hold services without minutes, with or without timed trains.

    Each has the timed visits `first` to `stop`, and the services from `counted_min` on.

    The timed trains alone have the `occupancy`, of `span_min`. A `steady` window has too few trains for a
    peak, and stands for a longer one with the same flow.
    """

    element: Ints
    first: Ints
    stop: Ints
    start_min: Floats
    counted_min: Floats
    length_min: Floats
    span_min: Floats
    occupancy: Floats
    steady: Flags


def mixed_windows(services: Services, timeline: Timeline, tracks: Ints) -> tuple[MixedWindows, Flows]:
    """Find the windows that have enough trains for a peak, and the services in each."""
    rule, weight = timeline.rule, timeline.rule.weights(services.kinds.use)
    windows = _measured(
        timeline, MixedWindows.joined(*(_opening(services, timeline, each) for each in rule.lengths_min))
    )
    windows, flows = _with_services(services, timeline, windows, tracks)
    windows, flows = _also_with_whole_trains(windows, flows, tracks)
    trains = flows.totals(len(windows), weight[flows.kind]) + timeline.trains(windows.first, windows.stop)
    running, enough = flows.totals(len(windows)) > 0, trains >= rule.trains - _SAME
    thin = np.flatnonzero(running & ~enough)
    some = windows.take(thin)
    enough[thin] = _is_endless(services, timeline, some, flows.of(thin))
    windows.steady[thin] = _is_steady(services, timeline, some, flows.of(thin), trains[thin]) & ~enough[thin]
    kept = np.flatnonzero(running & (enough | windows.steady))
    return windows.take(kept), flows.of(kept)


def _opening(services: Services, timeline: Timeline, length_min: float) -> MixedWindows:
    """The windows of one length that open with a timed train, or begin or end where a flow changes."""
    visits, cut, step_min = timeline.visits, services.bands(length_min), length_min / _STEPS_IN_A_PEAK
    visits = visits.take(services.present[visits.element] & (visits.time_min < DAY_END_MIN))
    element, start_min = np.append(visits.element, cut.element), np.append(visits.time_min, cut.start_min)
    counted_min = np.append(step_min * np.round(visits.time_min / step_min), cut.start_min)
    first, stop = timeline.between(element, start_min, start_min + length_min)
    lengths_min, none = np.full(len(element), length_min), np.zeros(len(element))
    return MixedWindows(
        element, first, stop, start_min, counted_min, lengths_min, lengths_min, none, none > 0
    )


def _measured(timeline: Timeline, windows: MixedWindows) -> MixedWindows:
    """Measure each window's timed trains. One that its last train prolongs is also taken without it."""
    found, size = [windows.take(windows.stop == windows.first)], len(timeline.visits) + 1
    windows = windows.take(windows.stop > windows.first)

    def key(first: Ints, stop: Ints, length_min: Floats) -> Ints:
        return (np.searchsorted(timeline.rule.lengths_min, length_min) * size + first) * size + stop

    while len(windows):
        _, model, same = np.unique(key(windows.first, windows.stop, windows.length_min), True, True)
        each = timeline.measure(windows.first[model], windows.stop[model], windows.length_min[model])
        fullest = each.take(best_rows(key(each.first, each.stop, each.length_min), each.occupancy)[same])
        found.append(replace(windows, span_min=fullest.span_min, occupancy=fullest.occupancy))
        prolonged = (fullest.span_min > windows.length_min + 1e-4) & (windows.stop > windows.first + 1)
        windows = replace(windows, stop=windows.stop - 1).take(prolonged)
    return MixedWindows.joined(*found)


def _with_services(
    services: Services, timeline: Timeline, windows: MixedWindows, tracks: Ints
) -> tuple[MixedWindows, Flows]:
    """Count each window's services. A long one is taken once for each set of them that runs together.

    Otherwise the morning's trains would take turns with the afternoon's.
    """
    rule = timeline.rule
    bands, rates = _busiest_bands(services)
    per_min = rates.totals(len(bands), rule.weights(services.kinds.use[rates.kind]))
    # Services alone are no fuller over a longer time, so that matters only where they are too few.
    shown = np.zeros(len(bands), bool)
    for length_min in rule.lengths_min:
        lasts = (bands.end_min - bands.start_min >= length_min) & (
            per_min * length_min >= rule.trains - _SAME
        )
        shown |= lasts & ((length_min == rule.minutes) | (tracks[bands.element] == 1))
    short = windows.take(windows.length_min == rule.minutes)
    long = windows.take(windows.length_min > rule.minutes)
    bounds = group_bounds(bands.element, len(tracks))
    window, band = spread(bounds[long.element], np.diff(bounds)[long.element])
    wanted = (long.stop > long.first)[window] | ~shown[band]
    windows, most = MixedWindows.joined(short, long.take(window[wanted])), rates.of(band[wanted]).trains
    flows = services.flows(windows.element, windows.counted_min, windows.length_min)
    rows = flows.case >= len(short)
    flows.trains[rows] = np.minimum(
        flows.trains[rows], np.round(most * windows.length_min[flows.case[rows]], 7)
    )
    return windows, flows


def _busiest_bands(services: Services) -> tuple[Bands, Flows]:
    """The bands whose services do not all run in the next or the last one too, and their trains a minute."""
    bands = services.bands()
    flows = services.flows(bands.element, bands.start_min, bands.end_min - bands.start_min)
    rates = replace(flows, trains=flows.trains / (bands.end_min - bands.start_min)[flows.case])
    early = np.flatnonzero(following(bands.element, -1) == bands.element)
    before = rates.of(early)
    after = rates.of(early + 1)
    kept = np.ones(len(bands), bool)
    for band, more in ((early, before.trains - after.trains), (early + 1, after.trains - before.trains)):
        kept[band] &= np.bincount(before.case, more > 1e-8, len(early)) > 0
    return bands.take(kept), rates.of(np.flatnonzero(kept))


def _also_with_whole_trains(windows: MixedWindows, flows: Flows, tracks: Ints) -> tuple[MixedWindows, Flows]:
    """Add a copy of each window on several tracks, with its fractions of a train dropped.

    Fractions spread over several tracks better than whole trains do, so the copy may be the fuller.
    """
    whole = np.floor(flows.trains + _SAME)
    fractions = np.bincount(flows.case, flows.trains - whole > _SAME, len(windows)) > 0
    again = np.flatnonzero(fractions & (tracks[windows.element] > 1))
    more = replace(flows, trains=whole).of(again)
    more = replace(more, case=more.case + len(windows))
    return MixedWindows.joined(windows, windows.take(again)), Flows.joined(flows, more)


def _is_endless(services: Services, timeline: Timeline, windows: MixedWindows, flows: Flows) -> Flags:
    """Find the windows that count as a peak however few their trains, since their services have no hours.

    Such services count alone in the shortest window, or with other trains in the longest.
    """
    rule, count = timeline.rule, len(windows)
    endless = services.flows(windows.element, windows.counted_min, windows.length_min, hours=False)
    alone = (windows.stop == windows.first) & (windows.length_min == rule.minutes)
    alone &= np.bincount(flows.case, flows.trains > endless.trains + _SAME, count) == 0
    return np.asarray(alone | ((windows.length_min == rule.lengths_min[-1]) & (endless.totals(count) > 0)))


def _is_steady(
    services: Services, timeline: Timeline, windows: MixedWindows, flows: Flows, trains: Floats
) -> Flags:
    """Find the windows whose services go on unchanged until they are enough."""
    rule, count = timeline.rule, len(windows)
    alone = (windows.stop == windows.first) & (windows.length_min == rule.minutes)
    steady = np.zeros(count, bool)
    for length_min in rule.lengths_min[1:]:
        later = services.flows(windows.element, windows.counted_min, length_min).trains
        times = length_min / rule.minutes
        ending = np.bincount(flows.case, later < flows.trains * times - _SAME, count) > 0
        steady |= alone & ~ending & (trains * times >= rule.trains - _SAME)
    return np.asarray(steady)
