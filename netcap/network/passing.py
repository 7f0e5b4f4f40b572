"""Passing constructions, and the regular parts into which they cut their sections."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from netcap.arrays import Columns, Flags, Floats, Ints, bounds_of, following, owners, preceding, stable_order
from netcap.errors import InputError, Problem, refuse
from netcap.network.directions import is_back, opposite, segment_of
from netcap.network.sections import Chains, Places, Sections, chains_between
from netcap.network.track import Track
from netcap.network.waypoints import ways_by
from netcap.study.model import Study

SAME_KM = 1e-6
# A planner who rounds a section's length, or a halt's km, to the metre means that very place.
_ROUNDING_KM = 6e-4


@dataclass(frozen=True, eq=False)
class Constructions(Columns):
    """In the km of their sections, sorted. `row` is the study's index label."""

    section: Ints
    start_km: Floats
    end_km: Floats
    row: Ints


@dataclass(frozen=True, eq=False)
class Parts(Columns):
    """Regular parts in order. `at_a` and `at_b`: it reaches that end of its section, with no construction.

    A section that is all construction has one part of no length, which every train must still pass.
    """

    section: Ints
    start_km: Floats
    end_km: Floats
    at_a: Flags
    at_b: Flags


class LineFinder:
    """Finds the line that a row of the study means by `from`, `to` and `via`."""

    def __init__(self, track: Track) -> None:
        self._track = track
        self._chains: Chains = chains_between(track, (track.legs != 2) | (track.points.kind != "halt"))
        chain = np.repeat(owners(self._chains.bounds), 2)
        arcs = np.column_stack([self._chains.arcs, opposite(self._chains.arcs)]).ravel()
        self._chain_of_leg = chain[stable_order(track.tail[arcs])].tolist()
        self._first_leg = bounds_of(track.legs).tolist()

    def _through(self, point: int) -> set[int]:
        """The chains that begin, end or pass at a point."""
        return set(self._chain_of_leg[self._first_leg[point] : self._first_leg[point + 1]])

    def within_section(self, origin: int, destination: int, via: int) -> list[Ints]:
        """Every run of arcs between the two that passes no node or junction, and passes `via` if given."""
        runs = []
        for chain in sorted(self._through(origin) & self._through(destination)):
            for arcs in (self._chains[chain], opposite(self._chains[chain][::-1])):
                for first in np.flatnonzero(self._track.tail[arcs] == origin):
                    ends = np.flatnonzero(self._track.head[arcs[first:]] == destination)
                    runs += [arcs[first : first + last + 1] for last in ends]
        runs = [run for run in runs if via < 0 or via in self._track.head[run]]
        # Round a ring both ways are one section, and it is counted from the side nearer to `via`.
        if origin == destination and via >= 0:
            return sorted(runs, key=lambda run: self._track.head[run].tolist().index(via))[:1]
        direct = [run for run in runs if len(run) == 1]
        return direct[:1] if via == destination and direct else runs

    def arcs(self, origin: int, destination: int, via: int) -> Ints:
        """The section between the two or, if they are further apart, the quickest way. Raises the reason."""
        names = self._track.points.id[[origin, destination]]
        runs = self.within_section(origin, destination, via)
        if len(runs) > 1:
            raise InputError(
                f'more than one section joins "{names[0]}" and "{names[1]}". Name a halt on the one meant in '
                '"via", or repeat "to" there for the one with no halt.'
            )
        if runs:
            return runs[0]
        route = tuple(point for point, _ in groupby((origin, via, destination)) if point >= 0)
        anywhere = np.ones(len(self._track.points), bool)
        if len(route) < 2 or (way := ways_by(self._track, [route], anywhere)[0]).gap:
            by = f' by "{self._track.points.id[via]}"' if len(route) > 2 else ""
            raise InputError(f'no line leads from "{names[0]}"{by} to "{names[1]}". Name connected points.')
        if len(way.reversals):
            raise InputError(
                f'"{self._track.points.id[via]}" does not lie between "{names[0]}" and "{names[1]}": the way '
                'would turn back there. Name a point on the line in "via", or leave it empty.'
            )
        return way.arcs


def place_constructions(study: Study, track: Track, places: Places) -> Constructions:
    """Each row of `passing` in the sections that it lies on."""
    pieces, problems, given = [], [], study.passing
    lines = LineFinder(track) if len(given) else None
    ends = zip(*(track.locate(given[name]).tolist() for name in ("from", "to", "via")), strict=True)
    for row, points, start_km, end_km in zip(
        given.index, ends, given["start_km"], given["end_km"], strict=True
    ):
        try:
            assert lines is not None
            pieces += [(*p, row) for p in _pieces(track, places, lines.arcs(*points), start_km, end_km)]
        except InputError as error:
            problems.append(study.problem("passing", row, "", str(error)))
    pieces.sort()
    refuse([*problems, *_overlaps(study, pieces)])
    section, start, end, rows = np.array(pieces, float).reshape(-1, 4).T
    return Constructions(section.astype(np.int64), start, end, rows.astype(np.int64))


def _pieces(
    track: Track, places: Places, arcs: Ints, start_km: float, end_km: float
) -> list[tuple[int, float, float]]:
    points = [track.tail[arcs[0]], *track.head[arcs]]
    km = np.array([0, *track.segments.length_km[segment_of(arcs)].cumsum()])
    start_km, end_km = (_snapped(value, km) for value in (start_km, end_km))
    names = track.points.id[points]
    if end_km > km[-1]:
        raise InputError(
            f'the construction ends at km {end_km:g}, outside the section from "{names[0]}" to '
            f'"{names[-1]}", which is {km[-1]:.3f} km long.'
        )
    inner = (km > start_km) & (km < end_km) & (track.points.kind[points] == "node")
    if inner.any():
        raise InputError(
            f'the construction runs through the node "{names[inner][0]}", so it is not within one section. '
            "Give each section a row of its own."
        )
    spans: dict[int, list[float]] = defaultdict(list)
    for arc, near, far in zip(arcs.tolist(), km[:-1], km[1:], strict=True):
        low, high = max(start_km, near), min(end_km, far)
        if high > low or (high == low and start_km == end_km and not spans):
            segment = segment_of(arc)
            backwards = is_back(arc) != places.against[segment]
            spans[int(places.section[segment])] += [
                float(places.end_km[segment] - x if backwards else places.start_km[segment] + x)
                for x in (low - near, high - near)
            ]
    return [(section, max(min(span), 0.0), max(span)) for section, span in spans.items()]


def _snapped(value: float, known: Floats) -> float:
    nearest = float(known[abs(known - value).argmin()])
    return nearest if abs(nearest - value) < _ROUNDING_KM else value


def _overlaps(study: Study, pieces: list[tuple[int, float, float, int]]) -> Iterator[Problem]:
    for (section, start, end, row), (next_section, next_start, next_end, next_row) in pairwise(pieces):
        spot = min(end - start, next_end - next_start) < SAME_KM
        if section == next_section and next_start < end + (SAME_KM if spot else -SAME_KM):
            text = f"the construction overlaps the one in row {min(row, next_row)}. Join them, or move one."
            yield study.problem("passing", max(row, next_row), "start_km", text)


def too_short(sections: Sections, built: Constructions, shortest_train_km: Floats) -> Flags:
    """Flag the constructions that no train of their section fits on, unless they adjoin others."""
    same_before, same_after = (shift(built.section, -1) == built.section for shift in (preceding, following))
    before_km = np.where(same_before, preceding(built.end_km, 0), 0)
    after_km = np.where(same_after, following(built.start_km, 0), sections.length_km[built.section])
    alone = (built.start_km > before_km + SAME_KM) & (built.end_km < after_km - SAME_KM)
    length_km, train_km = built.end_km - built.start_km, shortest_train_km[built.section]
    return alone & (length_km > SAME_KM) & (length_km < train_km - SAME_KM) & np.isfinite(train_km)


def regular_parts(sections: Sections, constructions: Constructions) -> Parts:
    every = np.arange(len(sections))
    section = np.concatenate([every, constructions.section])
    start_km = np.concatenate([np.zeros(len(every)), constructions.end_km])
    by_start = np.argsort(section, kind="stable")
    by_end = np.argsort(np.concatenate([constructions.section, every]), kind="stable")
    end_km = np.concatenate([constructions.start_km, sections.length_km])[by_end]
    parts = Parts(
        section[by_start], start_km[by_start], end_km, by_start < len(every), by_end >= len(constructions)
    )
    parts = parts.take(parts.end_km - parts.start_km > SAME_KM)
    covered = np.flatnonzero(np.bincount(parts.section, minlength=len(every)) == 0)
    zero, no = np.zeros(len(covered)), np.zeros(len(covered), bool)
    parts = Parts.joined(parts, Parts(covered, zero, zero, no, no))
    return parts.take(np.argsort(parts.section, kind="stable"))
