"""Tracks that run side by side become one line.

The longest run of track stands for the line. Each shorter one is laid onto those already standing wherever
it runs beside one, and stands itself wherever it does not.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from netcap.arrays import Flags, Floats, Ints, best_rows, changes, owners, reduce_groups, run_bounds, spread
from netcap.importers.infrastructure.drawing import Drawing
from netcap.network.directions import segment_of
from netcap.network.sections import Chains

STEP_M = 25.0
# Tracks of one line lie close together, but part for a while around platforms and in twin tunnels.
CLOSE_M, APART_M = 20.0, 100.0
# A simplified map has long straight edges, which cut each track's curves at other places.
SIMPLIFIED_M, _LONG_EDGE_M = 200.0, 150.0
_TRACKWISE_SHARE = 0.2
_PROBES = 2000
# On a large map, a small share of track that strays from its partner is no accident.
_APART_SHARE, _LONG_APART_M = 0.02, 20_000.0
_PARALLEL = np.cos(np.radians(20))
_THROUGH = np.cos(np.radians(45))
_MORE_THAN_A_CROSSING_M = 1000.0
_SAME_SPOT_STEPS = 8


@dataclass(frozen=True, eq=False)
class Bundles:
    """The `line` of each edge is its bundle. The way `way[i]` lies in the bundle `bundle[i]`."""

    drawing: Drawing
    bundle: Ints
    way: Ints


@dataclass(frozen=True, eq=False)
class Steps:
    """Short edges, by their middles and directions."""

    middle: Floats
    heading: Floats
    tree: KDTree

    @classmethod
    def of(cls, drawing: Drawing) -> "Steps":
        middle = drawing.xy[drawing.ends].mean(axis=1)
        return cls(middle, drawing.heading[::2], KDTree(middle))

    def beside(self, middle: Floats, heading: Floats, within_m: float) -> tuple[Ints, Ints, Floats, Floats]:
        """Pairs of a given step and one of these that runs beside it; how far across and along they are."""
        pairs = KDTree(middle).sparse_distance_matrix(self.tree, within_m + STEP_M, output_type="ndarray")
        given, own = pairs["i"].astype(np.int64), pairs["j"].astype(np.int64)
        offset, (east, north) = middle[given] - self.middle[own], self.heading[own].T
        along = np.abs(offset[:, 0] * east + offset[:, 1] * north)
        across = np.abs(offset[:, 0] * north - offset[:, 1] * east)
        parallel = np.abs((heading[given] * self.heading[own]).sum(axis=1)) > _PARALLEL
        fits = parallel & (along < 0.75 * STEP_M) & (across <= within_m)
        return given[fits], own[fits], across[fits], along[fits]


def tracks_across(
    tracks: Drawing, places: Floats, heading: Floats, within_m: float
) -> tuple[Ints, Ints, Floats]:
    """Pairs of a place and an edge that runs past it in its `heading`, and the metres between the two."""
    across = within_m * heading[:, ::-1] * [1, -1]
    cuts = shapely.linestrings(np.stack([places - across, places + across], axis=1))
    place, edge = shapely.STRtree(tracks.shapes).query(cuts, "intersects")
    parallel = np.abs((tracks.heading[2 * edge] * heading[place]).sum(axis=1)) > _PARALLEL
    place, edge = place[parallel], edge[parallel]
    return place, edge, shapely.distance(shapely.points(places[place]), tracks.shapes[edge])


def gaps_m(tracks: Drawing, edges: Ints, places: Floats, within_m: float) -> Floats:
    """The distance across to another track from a place on each of these edges; infinite if none is near."""
    place, _, metres = tracks_across(tracks, places, tracks.heading[2 * edges], within_m)
    gaps = np.full(len(edges), np.inf)
    np.minimum.at(gaps, place[metres > 0.01], metres[metres > 0.01])
    return gaps


def is_simplified(tracks: Drawing) -> bool:
    """Whether the map is simplified: its edges are long, and paired tracks often lie far apart."""
    if tracks.metres.mean() < _LONG_EDGE_M:
        return False
    ends_m = np.cumsum(tracks.metres)
    at_m = (np.arange(_PROBES) + 0.5) * ends_m[-1] / _PROBES
    edges = np.searchsorted(ends_m, at_m)
    places = tracks.xy[tracks.ends[edges, 1]] - (ends_m[edges] - at_m)[:, None] * tracks.heading[2 * edges]
    gaps = gaps_m(tracks, edges, places, SIMPLIFIED_M)
    paired, apart = np.mean(np.isfinite(gaps)), np.mean(np.isfinite(gaps) & (gaps > CLOSE_M))
    often = apart >= _TRACKWISE_SHARE or (apart >= _APART_SHARE and apart * ends_m[-1] >= _LONG_APART_M)
    return bool(paired >= _TRACKWISE_SHARE and often)


def with_coinciding(tracks: Drawing, drawn: Drawing) -> Drawing:
    """Put back the edges of `drawn` that repeat another: simplifying can give two tracks the same course."""
    again = pd.DataFrame(np.sort(drawn.ends, axis=1)).duplicated().to_numpy() & (drawn.metres > 2 * STEP_M)
    # Where much is repeated, the map was saved twice.
    if drawn.metres[again].sum() > _TRACKWISE_SHARE * drawn.metres.sum():
        return tracks
    return replace(
        tracks,
        ends=np.vstack([tracks.ends, drawn.ends[again]]),
        line=np.append(tracks.line, drawn.line[again]),
    )


def bundle_tracks(tracks: Drawing, switches: Flags, gauges: Ints, simplified: bool) -> Bundles:
    """Merge the tracks that run side by side into lines.

    `switches` are the vertices at which any other track joins, be it only a crossover.

    `gauges` has, for each way, a bit for each of its gauges. Only ways that share one are merged.
    """
    tracks = tracks.in_steps(STEP_M)
    switches = np.append(switches, np.zeros(len(tracks.xy) - len(switches), bool))
    runs = _straight_runs(tracks)
    tracks = replace(
        tracks,
        ends=np.column_stack([tracks.tail[runs.arcs], tracks.head[runs.arcs]]),
        line=tracks.line[segment_of(runs.arcs)],
    )
    run = owners(runs.bounds)
    host = _hosts(tracks, runs.bounds, switches, gauges[tracks.line], simplified)
    stands = host == np.arange(len(host))

    # A step covers its host's edges up to the next step's, so that steps of any length count once on each.
    later = np.append(host[1:], -1)
    same = (
        np.append(run[1:] == run[:-1], False)
        & (run[later] == run[host])
        & (abs(later - host) <= _SAME_SPOT_STEPS)
    )
    guest, covered = spread(
        np.where(same & (later < host), later + 1, host), np.where(same & ~stands, abs(later - host), 1)
    )
    lines = replace(tracks, line=np.arange(len(host))).only(stands).joined(*_joints(tracks, run, host))
    return Bundles(lines, covered, tracks.line[guest])


def _straight_runs(tracks: Drawing) -> Chains:
    """Track followed straight on through every switch. Two tracks that end in one point are two runs."""
    plain = tracks.fans(2)
    pairs = [plain[tracks.heading[plain].prod(axis=1).sum(axis=1) < _THROUGH]]
    for legs in np.unique(tracks.legs[tracks.legs > 2]).tolist():
        fans = tracks.fans(legs)
        bend = np.einsum("fac,fbc->fab", tracks.heading[fans], tracks.heading[fans]).round(9)
        every = np.arange(len(fans))
        for _ in range(legs // 2):
            a, b = np.divmod(bend.reshape(len(fans), -1).argmin(axis=1), legs)
            pairs.append(np.column_stack([fans[every, a], fans[every, b]])[bend[every, a, b] < -_THROUGH])
            for used in (a, b):
                bend[every, used, :] = bend[every, :, used] = 1
    return tracks.linked(np.vstack(pairs))


def _hosts(tracks: Drawing, bounds: Ints, switches: Flags, gauges: Ints, simplified: bool) -> Ints:
    """For each edge the standing edge that it is laid onto, which is itself if it stands."""
    steps, host = Steps.of(tracks), np.arange(len(tracks.ends))
    stands, done = np.zeros((2, len(host)), bool)
    at_switch, at_fork = (flags[tracks.ends].max(axis=1) for flags in (switches, tracks.legs > 2))
    # A simplified map has lost its crossovers.
    at_switch |= simplified
    lengths = reduce_groups(np.add, tracks.metres, bounds, 0).round(2)
    close_m, apart_m = (SIMPLIFIED_M, SIMPLIFIED_M + APART_M) if simplified else (CLOSE_M, APART_M)
    for run in np.argsort(-lengths, kind="stable").tolist():
        edges = np.arange(bounds[run], bounds[run + 1])
        given, own, across, along = steps.beside(steps.middle[edges], steps.heading[edges], apart_m)
        alike = (gauges[edges[given]] & gauges[own]) > 0
        free = np.flatnonzero(stands[own] & alike)
        best = free[best_rows(given[free], -np.hypot(across, along / 4)[free], -own[free])]
        nearest, close = np.full(len(edges), -1), np.zeros(len(edges), bool)
        nearest[given[best]] = own[best]
        close[given[done[own] & alike & (across <= close_m)]] = True
        near = nearest >= 0
        laid = _laid(near, close & near, tracks.metres[edges], at_switch[edges], at_fork[edges])
        done[edges] = True
        host[edges[laid]] = nearest[laid]
        stands[edges[~laid]] = True
    return host


def _laid(near: Flags, close: Flags, metres: Floats, at_switch: Flags, at_fork: Flags) -> Flags:
    """Which steps of one run belong to the line beside them. Lines that no switch joins stay apart."""
    laid, anchors = np.zeros(len(near), bool), close.copy()
    anchors[[0, -1]] = True
    for start, end in pairwise(run_bounds(changes(near)).tolist()):
        if close[start:end].any():
            held = start + np.flatnonzero(anchors[start:end])
            part = slice(held[0], held[-1] + 1)
            joins = at_switch if metres[part].sum() > _MORE_THAN_A_CROSSING_M else at_fork
            laid[part] = part.start == 0 or part.stop == len(near) or joins[part].any()
    return laid


def _joints(tracks: Drawing, run: Ints, host: Ints) -> tuple[Ints, Ints]:
    """Pairs of vertices to be made one, so that lines meet wherever the tracks laid onto them did."""
    edge, vertex = np.repeat(host, 2), tracks.tail
    gap = np.linalg.norm(tracks.xy[tracks.ends[edge]] - tracks.xy[vertex, None], axis=2)
    image = tracks.ends[edge, gap.argmin(axis=1)]
    order = np.lexsort((edge, image != vertex, vertex))
    one, other = order[:-1], order[1:]
    along_one_line = (run[edge[one]] == run[edge[other]]) & (abs(edge[one] - edge[other]) <= _SAME_SPOT_STEPS)
    joint = (vertex[one] == vertex[other]) & (image[one] != image[other]) & ~along_one_line
    return image[one[joint]], image[other[joint]]
