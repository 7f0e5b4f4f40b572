"""The role of each point, and the sections between the nodes and junctions."""

from dataclasses import dataclass

import numpy as np

from netcap.arrays import (
    Columns,
    Flags,
    Floats,
    Ints,
    Objects,
    bounds_of,
    changes,
    group_bounds,
    reduce_groups,
    spread,
    sum_before,
)
from netcap.network.directions import is_back, opposite, segment_of
from netcap.network.track import Track


@dataclass(frozen=True, eq=False)
class Chains:
    """Runs of arcs between the points that end them. Chain c is `arcs[bounds[c]:bounds[c + 1]]`."""

    arcs: Ints
    bounds: Ints

    def __getitem__(self, chain: int) -> Ints:
        return self.arcs[self.bounds[chain] : self.bounds[chain + 1]]


@dataclass(frozen=True, eq=False)
class Sections(Columns):
    """From point `a` to point `b`. A lane is a section in one direction, numbered as arcs are."""

    a: Ints
    b: Ints
    length_km: Floats
    tracks: Ints
    headway_min: Floats
    maintenance_min: Floats
    bundled: Flags
    line_type: Objects


@dataclass(frozen=True, eq=False)
class Places(Columns):
    """For each segment: its section, its number and km in it, and whether it lies against its direction."""

    section: Ints
    number: Ints
    start_km: Floats
    end_km: Floats
    against: Flags


def point_roles(track: Track, turning: Ints) -> Objects:
    """A line's end is a node. A halt where flows join, split or turn, or tracks change, is a junction."""
    tracks = np.repeat(track.segments.tracks, 2)
    total = np.bincount(track.tail, tracks, len(track.points))
    uneven = np.zeros(len(track.points), bool)
    uneven[track.tail[total[track.tail] != 2 * tracks]] = True
    uneven[turning] = True
    role = track.points.kind.copy()
    role[(role == "halt") & ((track.legs > 2) | uneven)] = "junction"
    role[track.legs == 1] = "node"
    return role


def chains_between(track: Track, ends: Flags) -> Chains:
    """Cut the track at these points, which include all that have not two legs. A bare ring is cut once."""
    by_tail = np.argsort(track.tail, kind="stable")
    first = group_bounds(track.tail, len(track.points))[:-1]
    one = by_tail[first[track.head]]
    other = by_tail[np.minimum(first[track.head] + 1, len(by_tail) - 1)]
    onward = np.where(
        ends[track.head], -1, np.where(one == opposite(np.arange(len(one))), other, one)
    ).tolist()
    at_end = ends[track.tail[by_tail]]
    segment = segment_of(np.arange(len(one))).tolist()
    arcs, counts, seen = [], [], [False] * len(track.segments)
    for start in [*by_tail[at_end].tolist(), *by_tail[~at_end].tolist()]:
        arc, count = start, 0
        while arc >= 0 and not seen[segment[arc]]:
            seen[segment[arc]] = True
            arcs.append(arc)
            arc, count = onward[arc], count + 1
        if count:
            counts.append(count)
    return Chains(np.array(arcs, np.int64), bounds_of(np.array(counts, np.int64)))


def place_segments(track: Track, chains: Chains) -> Places:
    chain, number = spread(np.zeros(len(chains.bounds) - 1, np.int64), np.diff(chains.bounds))
    length_km = track.segments.length_km[segment_of(chains.arcs)]
    start_km = np.round(sum_before(length_km, changes(chain)), 9)
    places = Places(chain, number, start_km, start_km + length_km, is_back(chains.arcs))
    return places.take(np.argsort(segment_of(chains.arcs)))


def describe_sections(track: Track, chains: Chains) -> Sections:
    """Where a section's segments differ, the strictest value counts, and the line type of most of its km."""
    along, bounds = track.segments.take(segment_of(chains.arcs)), chains.bounds
    types = sorted(set(along.line_type))
    km_of_type = [reduce_groups(np.add, along.length_km * (along.line_type == t), bounds, 0) for t in types]
    return Sections(
        a=track.tail[chains.arcs[bounds[:-1]]],
        b=track.head[chains.arcs[bounds[1:] - 1]],
        length_km=reduce_groups(np.add, along.length_km, bounds, 0),
        tracks=along.tracks[bounds[:-1]],
        headway_min=reduce_groups(np.maximum, along.headway_min, bounds, 0),
        maintenance_min=reduce_groups(np.maximum, along.maintenance_min, bounds, 0),
        bundled=reduce_groups(np.logical_and, along.bundled, bounds, False),
        line_type=np.array(types, object)[np.argmax(km_of_type, axis=0)],
    )
