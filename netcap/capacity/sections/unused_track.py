"""No train has to use a loop or a second track, so the line beside one is no fuller than it is without.

A shorter part never needs a longer cycle. But trains enter it at other minutes, which can bring one more of
them into a window, or just enough for a peak. Where that may have happened, the part is compressed again
together with the line beyond the extra track, and the lower peak counts.
"""

from dataclasses import replace

import numpy as np

from netcap.arrays import Flags, Ints, following, group_bounds, reduce_groups
from netcap.capacity.compression.model import Compression
from netcap.capacity.sections.runs import Covers, compress_covers
from netcap.network.directions import section_of
from netcap.trains.passing_places import PassingPlaces, regular_neighbours
from netcap.trains.railway import Railway


def bounded_by_plain_line(
    railway: Railway, tracks: Ints, places: PassingPlaces, parts: Compression
) -> Compression:
    """Lower the peak of each part that would be less full without the extra track beside it.

    The uses of `parts` must be all the passes. A peak that falls keeps its cycle.
    """
    covers, two_way = _across_extra_track(railway, places)
    run, element = _in_doubt(railway, tracks, covers, parts)
    if not len(run):
        return parts
    wanted = np.unique(run)
    covers = covers.take(np.isin(covers.run, wanted))
    covers = replace(covers, run=np.searchsorted(wanted, covers.run))
    plain = compress_covers(railway, tracks, covers, two_way[wanted]).compression.occupancy
    found, peak = parts.occupancy, parts.occupancy.peak.copy()
    np.minimum.at(peak, element, plain.peak[np.searchsorted(wanted, run)])
    longer = np.divide(found.peak, peak, np.ones(len(peak)), where=peak > 0)
    return replace(parts, occupancy=replace(found, peak=peak, span_min=found.span_min * longer))


def _across_extra_track(railway: Railway, places: PassingPlaces) -> tuple[Covers, Flags]:
    """The runs over each construction, wide piece or change of tracks, and which of them are single track."""
    passes, course = railway.blocking.passes, railway.blocking.course
    tracks = railway.network.sections.tracks[section_of(course.lane)]
    built = (following(passes.transit, -1) == passes.transit) | (following(tracks, 0) != tracks)
    first = np.flatnonzero(course.onward & built & ~places.wide)
    last = regular_neighbours(places.wide)[1][first]
    single = np.minimum(tracks[first], tracks[last]) == 1
    ends = np.sort([2 * passes.part[each] + (passes.back[each] & ~single) for each in (first, last)], axis=0)
    parts_before = np.append(0, np.cumsum(passes.part))
    keys = np.column_stack([*ends, last - first, parts_before[last + 1] - parts_before[first]])
    _, model, run = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    return Covers(run.ravel(), first, last), single[model]


def _in_doubt(railway: Railway, tracks: Ints, covers: Covers, parts: Compression) -> tuple[Ints, Ints]:
    """Pairs of a run and an element at its end, whose peak may owe a train to the place where it is entered.

    The run must have all the element's trains, and as many tracks.
    """
    uses, peak, lane = parts.uses, parts.occupancy, railway.blocking.course.lane
    use = np.append(covers.first, covers.last)
    run, first, last = np.tile([*covers.columns().values()], 2)
    width = np.where(railway.network.sections.tracks[section_of(lane)] == 1, 0, tracks[lane])
    key, same, count = np.unique(run * len(peak) + uses.element[use], return_inverse=True, return_counts=True)
    element = key % len(peak)
    fit = (count == np.bincount(uses.element)[element]) & ~np.isnan(peak.start_min[element])
    fit[same[width[use] > np.minimum(width[first], width[last])]] = False
    # The trains of each peak are timed where they enter the run.
    visits = parts.peak_visits
    by_use = np.argsort(visits.use, kind="stable")
    rows = np.flatnonzero(fit[same])
    rows = rows[np.argsort(same[rows], kind="stable")]
    of_use = group_bounds(visits.use[by_use], len(uses))
    earliest, latest = (
        reduce_groups(extreme, visits.time_min[by_use], of_use, empty)[use[rows]]
        - (uses.enter_min[use[rows]] - uses.enter_min[first[rows]])
        for extreme, empty in ((np.minimum, np.inf), (np.maximum, -np.inf))
    )
    bounds = group_bounds(same[rows], len(key))
    apart_min = reduce_groups(np.maximum, latest, bounds, 0) - reduce_groups(np.minimum, earliest, bounds, 0)
    # With services among the timed trains the time is NaN, and their hours may have moved against the window.
    doubted = fit & ~(apart_min < peak.length_min[element] - 1e-3)
    return key[doubted] // len(peak), element[doubted]
