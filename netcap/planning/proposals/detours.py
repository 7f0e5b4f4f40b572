"""Another route for trains that run through a bottleneck without stopping."""

from collections.abc import Iterator

import numpy as np

from netcap.arrays import Ints
from netcap.network.directions import is_back, section_of, segment_of
from netcap.network.routing import cheapest_ways, quickest_ways
from netcap.planning.measures.alternatives import Alternative, on_line
from netcap.trains.railway import Railway

# A way that takes longer than this share of the usual one is not proposed.
_LONGEST = 1.5


def detour_around(railway: Railway, lane: int) -> Iterator[Alternative]:
    """For the slowest type that passes the section between two stops, and its most common such run."""
    track, stock = railway.network.track, railway.traffic.stock
    slowest, usual = _usual_run(railway, lane)
    way = _other_way(railway, section_of(lane), usual, stock.speed_kmh[slowest]) if len(usual) else usual
    if len(way) < 2:
        return
    # A measure names its way by one point, so only a way that this point settles can be proposed.
    ends = np.array([track.tail[way[0]], track.head[way[(len(way) - 1) // 2]], track.head[way[-1]]])
    if np.array_equal(quickest_ways(track, ends[:-1], ends[1:]).arcs, way):
        name, (start, via, end) = stock.id[slowest], track.points.name[ends]
        measure = on_line(track, "reroute", way.tolist(), via=track.points.id[ends[1]], value=name)
        yield Alternative(f"Send {name} trains via {via}, {start} – {end}", (measure,), 0.0)


def _usual_run(railway: Railway, lane: int) -> tuple[int, Ints]:
    """The type, and its arcs from stop to stop. There are none if every train stops in the section."""
    traffic, calls, transits = railway.traffic, railway.runs.calls, railway.blocking.transits
    mine = transits.take(transits.lane == lane)
    stops = np.flatnonzero(calls.stop)
    before = np.searchsorted(stops, mine.first, "right") - 1
    first, last = stops[before], stops[before + 1]
    through = last >= mine.last
    if not through.any():
        return 0, calls.arc[:0]
    kind = traffic.path_type[mine.path[through]]
    slowest = kind[np.argmin(traffic.stock.speed_kmh[kind])]
    first, last = first[through][kind == slowest], last[through][kind == slowest]
    ends = calls.point[first] * len(railway.network.role) + calls.point[last]
    _, example, counts = np.unique(ends, return_index=True, return_counts=True)
    commonest = example[np.argmax(counts)]
    return slowest, calls.arc[first[commonest] : last[commonest]]


def _other_way(railway: Railway, section: int, usual: Ints, speed_kmh: float) -> Ints:
    """The quickest way that avoids the section, where it differs. Only lines with trains count as fit."""
    track = railway.network.track
    hours = track.segments.length_km / np.minimum(track.segments.speed_kmh, speed_kmh)
    fit = np.flatnonzero(railway.used_segments & (railway.network.places.section != section))
    if not len(fit):
        return usual[:0]
    segments = track.segments.take(fit)
    found = cheapest_ways(segments.a, segments.b, hours[fit], track.tail[usual[:1]], track.head[usual[-1:]])
    if found.total(hours[fit])[0] > _LONGEST * hours[segment_of(usual)].sum():
        return usual[:0]
    return _where_it_differs(2 * fit[segment_of(found.arcs)] + is_back(found.arcs), usual)


def _where_it_differs(way: Ints, usual: Ints) -> Ints:
    new = np.flatnonzero(~np.isin(way, usual))
    return way[new[0] : new[-1] + 1] if len(new) else way[:0]
