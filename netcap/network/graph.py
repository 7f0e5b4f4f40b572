"""The network that capacity is measured on, and its networkx graph."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from netcap.arrays import Flags, Floats, Ints, Objects, group_bounds, spread
from netcap.network.directions import is_back, opposite, section_of, segment_of
from netcap.network.passing import (
    SAME_KM,
    Constructions,
    Parts,
    place_constructions,
    regular_parts,
    too_short,
)
from netcap.network.sections import (
    Chains,
    Places,
    Sections,
    chains_between,
    describe_sections,
    place_segments,
    point_roles,
)
from netcap.network.track import Track
from netcap.study.model import Note, Study, examples, split_list

if TYPE_CHECKING:
    import networkx as nx


@dataclass(frozen=True, eq=False)
class Network:
    """`role` is what each point counts as: node, junction or halt. `chains[s]` are the arcs of section s.

    Only the constructions that are `usable` by some train cut the sections into `parts`.
    """

    track: Track
    role: Objects
    sections: Sections
    chains: Chains
    places: Places
    constructions: Constructions
    usable: Constructions
    parts: Parts
    notes: tuple[Note, ...]
    only_tracks_change: Flags
    """For each point, whether it would be a halt but for the tracks that differ on its two sides."""
    odd_track: Flags | None = None
    """For each lane, whether its line's odd track serves it. None until the loads have settled that."""

    @cached_property
    def lane_tracks(self) -> Ints:
        """The tracks that serve each lane. A single track counts for both of its lanes."""
        half = np.repeat(np.maximum(self.sections.tracks // 2, 1), 2)
        return half if self.odd_track is None else half + self.odd_track

    @cached_property
    def lane_width(self) -> Ints:
        """The tracks that each lane has to itself."""
        return np.where(np.repeat(self.sections.tracks, 2) == 1, 0, self.lane_tracks)

    @cached_property
    def arc_lane(self) -> Ints:
        """The lane that each arc lies on."""
        arcs = np.arange(2 * len(self.places))
        return np.asarray(
            2 * self.places.section[segment_of(arcs)]
            + (is_back(arcs) ^ self.places.against[segment_of(arcs)])
        )

    @cached_property
    def lane_tail(self) -> Ints:
        return np.column_stack([self.sections.a, self.sections.b]).ravel()

    @cached_property
    def lane_head(self) -> Ints:
        return np.column_stack([self.sections.b, self.sections.a]).ravel()

    @cached_property
    def part_bounds(self) -> Ints:
        """Section s has the parts `part_bounds[s]` to `part_bounds[s + 1]`."""
        return group_bounds(self.parts.section, len(self.sections))

    @cached_property
    def ends_aside(self) -> Flags:
        """For each arc, whether it ends at a node or on a construction."""
        return self._built_km > 0

    @cached_property
    def _built_km(self) -> Floats:
        """For each arc, the length of the construction at its end. That of a node or a spot is infinite."""
        aside_km = np.where(self.role[self.track.head] == "node", np.inf, 0)
        built = self.usable
        whole_km = np.bincount(built.row, built.end_km - built.start_km)[built.row]
        each, row = spread(self.chains.bounds[built.section], np.diff(self.chains.bounds)[built.section])
        arcs, length_km = self.chains.arcs[row], np.where(whole_km > SAME_KM, whole_km, np.inf)[each]
        for along, km in ((arcs, self.places.end_km), (opposite(arcs), self.places.start_km)):
            at_km = km[segment_of(arcs)]
            on_it = (at_km > built.start_km[each] - SAME_KM) & (at_km < built.end_km[each] + SAME_KM)
            np.add.at(aside_km, along[on_it], length_km[on_it])
        return aside_km

    @cached_property
    def aside_km(self) -> Floats:
        """For each arc, the longest train that stands clear of the line if it stops at the arc's end.

        A lane with more tracks than every line before and after it serves as a construction. A piece within
        it that is wider still takes nothing from that.
        """
        width, length_km = self.lane_width, np.repeat(self.sections.length_km, 2)
        behind, ahead = self._widest_beside()
        onward, backward = self._over_change_of_tracks()
        room_km, beside = length_km.copy(), np.maximum(behind, ahead)
        for lane in np.flatnonzero((onward >= 0) | (backward >= 0)).tolist():
            ends = []
            for step in (onward, backward):
                end = lane
                while step[end] not in (-1, lane) and width[step[end]] >= width[lane]:
                    end = int(step[end])
                    room_km[lane] += length_km[end]
                ends.append(end)
            beside[lane] = max(ahead[ends[0]], behind[ends[1]])
        return np.maximum(self._built_km, (room_km * (width > beside))[self.arc_lane])

    def _widest_beside(self) -> tuple[Floats, Floats]:
        """For each lane, the greatest width of those before it, and after it. Infinite at a node."""
        widest = []
        for end, other_end in ((self.lane_tail, self.lane_head), (self.lane_head, self.lane_tail)):
            by_point = np.argsort(other_end, kind="stable")
            bounds = group_bounds(other_end, len(self.role))
            lane, row = spread(bounds[end], np.diff(bounds)[end])
            beside = by_point[row]
            widest.append(np.where(self.role[end] == "node", np.inf, 0))
            np.maximum.at(widest[-1], lane, self.lane_width[beside] * (beside != opposite(lane)))
        return widest[0], widest[1]

    def _over_change_of_tracks(self) -> tuple[Ints, Ints]:
        """For each lane, the next and the one before, if only a change of tracks parts them. Else -1."""
        onward, backward = np.full((2, len(self.lane_tail)), -1)
        leaving = np.flatnonzero(self.only_tracks_change[self.lane_tail])
        one, other = leaving[np.argsort(self.lane_tail[leaving], kind="stable")].reshape(-1, 2).T
        onward[opposite(one)], onward[opposite(other)] = other, one
        backward[other], backward[one] = opposite(one), opposite(other)
        return onward, backward

    def lane_arcs(self, lane: int) -> Ints:
        """The arcs of a lane, in the order that a train takes them."""
        arcs = self.chains[section_of(lane)]
        return opposite(arcs[::-1]) if is_back(lane) else arcs

    @cached_property
    def lane_via(self) -> Objects:
        """The id that tells a lane from others with the same ends: its first halt, else its end. Or ""."""
        ends = self.lane_tail * len(self.role) + self.lane_head
        _, same, count = np.unique(ends, return_inverse=True, return_counts=True)
        first = self.track.points.id[self.track.head[self._first_arcs]]
        return np.where(count[same] > 1, first, "").astype(object)

    @cached_property
    def lane_parallel(self) -> Ints:
        """What tells lanes apart where `lane_via` cannot, since segments have the same ends. Else 1."""
        return np.asarray(self.track.parallel[segment_of(self._first_arcs)])

    @cached_property
    def _first_arcs(self) -> Ints:
        arcs, bounds = self.chains.arcs, self.chains.bounds
        return np.column_stack([arcs[bounds[:-1]], opposite(arcs[bounds[1:] - 1])]).ravel()

    @cached_property
    def section_assumed(self) -> Objects:
        """The columns that are assumed on any segment of each section, as `speed_kmh;tracks`."""
        cells = self.track.segments.assumed[segment_of(self.chains.arcs)]
        groups = (";".join(set(group)) for group in np.split(cells, self.chains.bounds[1:-1]))
        return np.array([";".join(sorted(set(split_list(group)))) for group in groups], object)

    @cached_property
    def graph(self) -> "nx.MultiGraph[str]":
        """Every point by its id, and every segment as an edge that names its section's ends."""
        import networkx as nx

        points, segments, section = self.track.points, self.track.segments, self.places.section
        graph: nx.MultiGraph[str] = nx.MultiGraph()
        for id_, name, kind, lon, lat in zip(
            points.id, points.name, self.role, points.lon, points.lat, strict=True
        ):
            graph.add_node(id_, name=name, kind=kind, lon=float(lon), lat=float(lat))
        ends = points.id[np.column_stack([self.sections.a, self.sections.b])]
        for segment, (a, b) in enumerate(zip(points.id[segments.a], points.id[segments.b], strict=True)):
            values = {
                name: getattr(segments, name)[segment].item() for name in ("length_km", "tracks", "speed_kmh")
            }
            graph.add_edge(a, b, section=tuple(ends[section[segment]]), **values)
        return graph


def build_network(
    study: Study, track: Track, turning: Ints, shortest_train_km: Floats | None = None
) -> Network:
    """`turning` are the points where trains start, end or reverse. Sections end there too.

    `shortest_train_km` has a value for each segment, which is infinite where no train runs.
    """
    role = point_roles(track, turning)
    chains = chains_between(track, role != "halt")
    sections, places = describe_sections(track, chains), place_segments(track, chains)
    role[sections.a[role[sections.a] == "halt"]] = "junction"
    constructions = place_constructions(study, track, places)
    notes = list(track.notes)
    turned = np.unique(turning[(track.points.kind[turning] == "halt") & (track.legs[turning] == 2)])
    if len(turned):
        text = (
            f"Trains start, end or reverse at halts ({examples(track.points.name[turned])}). These count as "
            "junctions; make one a node if trains can pass each other there."
        )
        notes.append(Note("turning at halts", text, len(turned)))
    shortest_km = np.full(len(sections), np.inf)
    if shortest_train_km is not None:
        shortest_km[places.section] = shortest_train_km
    useless = too_short(sections, constructions, shortest_km)
    if useless.any():
        on, names = sections.take(constructions.section[useless]), track.points.name
        where = examples(names[on.a] + " – " + names[on.b])
        text = (
            f"Passing constructions are shorter than every train on their line ({where}), and are not used."
        )
        notes.append(Note("short constructions", text, int(useless.sum())))
    usable = constructions.take(~useless)
    parts = regular_parts(sections, usable)
    plain = (role == "junction") & (track.points.kind == "halt") & (track.legs == 2)
    plain[turning] = False
    return Network(track, role, sections, chains, places, constructions, usable, parts, tuple(notes), plain)
