"""An alternative in words: what it does, and what it costs besides money."""

from dataclasses import replace

import numpy as np

from netcap.capacity.compression.orders import bundled
from netcap.capacity.scores import Scores
from netcap.network.directions import opposite, segment_of
from netcap.planning.measures.alternatives import Alternative, Measure
from netcap.planning.measures.retiming import movable


def describe(alternative: Alternative) -> str:
    """Its measures as the rows of `alternatives` would give them."""
    return "; ".join(map(_words, alternative.measures))


def _words(measure: Measure) -> str:
    where = f"{measure.start} > {measure.end}" if measure.end else measure.start
    if measure.kind == "passing":
        return f"passing {where} km {measure.start_km:g} to {measure.end_km:g}"
    if measure.kind == "reroute":
        return f"reroute {where} via {measure.via}" + (f": {measure.value}" if measure.value else "")
    value = f" = {measure.value:g}" if isinstance(measure.value, float) else f" = {measure.value}"
    return f"{measure.kind} {where}" + ("" if measure.kind in ("flyover", "bundle") else value)


def side_effect(scores: Scores, alternative: Alternative) -> str:
    """What a change of operation costs in time or in spacing."""
    effects = {"bundle": _spacing, "reroute": _detour}
    texts = (effects[m.kind](scores, m) for m in alternative.measures if m.kind in effects)
    minutes = alternative.slows_min
    slower = (
        f"journeys take up to {minutes:+.{0 if minutes >= 1 else 2}f} min at line speed" if minutes else ""
    )
    return "; ".join(text for text in (*texts, slower) if text)


def with_slowing(scores: Scores, alternative: Alternative) -> Alternative:
    """Find the most that an alternative's speeds add to the journey of any train."""
    speeds = [measure for measure in alternative.measures if measure.kind == "speed"]
    if not speeds:
        return alternative
    traffic, segments = scores.railway.traffic, scores.railway.network.track.segments
    new_kmh = segments.speed_kmh.copy()
    for measure in speeds:
        new_kmh[segment_of(np.array(measure.arcs))] = float(measure.value)
    calls = traffic.calls.take(traffic.calls.arc >= 0)
    segment, own_kmh = segment_of(calls.arc), traffic.stock.speed_kmh[traffic.path_type[calls.path]]
    before_min, after_min = (
        60 * segments.length_km[segment] / np.minimum(kmh[segment], own_kmh)
        for kmh in (segments.speed_kmh, new_kmh)
    )
    longest_min = float(np.bincount(calls.path, after_min - before_min).max())
    return replace(alternative, slows_min=max(round(longest_min, 2), 0.0))


def _spacing(scores: Scores, measure: Measure) -> str:
    """For the most frequent kind of train in the peak of the fullest lane."""
    railway, lines = scores.railway, scores.lines
    lanes = railway.network.arc_lane[[*measure.arcs, *opposite(np.array(measure.arcs))]]
    lane = lanes[np.argmax(scores.sections.compressed["load"].to_numpy()[lanes])]
    uses, use = lines.compression.uses, lines.peak_visits(lane).use
    use = use[bundled(uses, use)]
    kind = 2 * railway.traffic.path_type[uses.path[use]] + uses.side[use]
    like = use[kind == np.argmax(np.bincount(kind, minlength=1))]
    count = len(like) / lines.compression.occupancy.periods[lines.worst[lane]]
    if count <= 1:
        return ""
    period, close = (
        lines.compression.occupancy.length_min[lines.worst[lane]],
        railway.blocking.headway_min(like, like).mean(),
    )
    name = railway.traffic.stock.id[railway.traffic.path_type[uses.path[like[0]]]]
    longest, even = period - (count - 1) * close, period / count
    return f"{name} trains leave a gap of up to {longest:.0f} min, against {even:.0f} min when evenly spaced"


def _detour(scores: Scores, measure: Measure) -> str:
    traffic, track = scores.railway.traffic, scores.railway.network.track
    longer = []
    for first, last, arcs in movable(traffic, track, np.array(measure.arcs), measure):
        kmh = traffic.stock.speed_kmh[traffic.path_type[traffic.calls.path[first]]]
        new = track.segments.take(segment_of(arcs))
        old = track.segments.take(segment_of(traffic.calls.arc[first:last]))
        minutes = [60 * np.sum(way.length_km / np.minimum(way.speed_kmh, kmh)) for way in (new, old)]
        longer.append((minutes[0] - minutes[1], new.length_km.sum() - old.length_km.sum()))
    if not longer:
        return ""
    return "the moved trains run {:+.0f} min at line speed, and {:+.1f} km".format(*max(longer))
