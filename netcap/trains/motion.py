"""The fastest run over pieces of line, each with one speed limit and one slope.

All paths lie end to end on one axis and are solved together. Metres and seconds here, as in physics.

A higher limit applies once the rear has reached it. The gradient acts at the front, and not on braking.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from netcap.arrays import (
    Columns,
    Flags,
    Floats,
    Ints,
    bounds_of,
    find_sorted,
    fingerprints,
    first_of_each,
    following,
    preceding,
    run_bounds,
    spread,
)
from netcap.threads import on_two_cores
from netcap.trains.stock import Stock

# Shares of a change of speed at which the acceleration is renewed: closer together where it fades.
_KNOTS = 1 - np.linspace(1, 0, 9) ** 1.5
_CRAWL_MS = 0.5
# The curves of so many pieces fit into the processor's cache.
_PIECES_AT_ONCE = 10_000


@dataclass(frozen=True, eq=False)
class Pieces(Columns):
    """`stop`: the train stops at the piece's end. `kind` is its type."""

    start_m: Floats
    end_m: Floats
    limit_ms: Floats
    slope_permille: Floats
    kind: Ints
    stop: Flags


@dataclass(frozen=True, eq=False)
class Motion(Columns):
    """Spans of constant acceleration, with the squared speed at both ends. Time stands still at stops."""

    start_m: Floats
    end_m: Floats
    start_m2s2: Floats
    end_m2s2: Floats
    braking_ms2: Floats

    @cached_property
    def _start_s(self) -> Floats:
        taken = 2 * (self.end_m - self.start_m) / (np.sqrt(self.start_m2s2) + np.sqrt(self.end_m2s2))
        return np.asarray(np.cumsum(taken) - taken)

    @cached_property
    def _reach_m(self) -> Floats:
        """The furthest place at which braking would end, from anywhere up to each span's end."""
        return np.maximum.accumulate(self.end_m + self.end_m2s2 / (2 * self.braking_ms2))

    @cached_property
    def _gain_ms2(self) -> Floats:
        """How much the squared speed grows with each metre."""
        return (self.end_m2s2 - self.start_m2s2) / (self.end_m - self.start_m)

    def _at(self, position_m: Floats) -> tuple[Ints, Floats, Floats, Floats]:
        """Give each position's span, the metres into it, and the speeds at its start and at the position."""
        span = np.maximum(find_sorted(self.start_m, position_m, "right") - 1, 0)
        run = np.maximum(np.minimum(position_m, self.end_m.take(span)) - self.start_m.take(span), 0)
        low = self.start_m2s2.take(span)
        return span, run, np.sqrt(low), np.sqrt(np.maximum(low + self._gain_ms2.take(span) * run, 0))

    def speed_ms(self, position_m: Floats) -> Floats:
        return self._at(position_m)[3]

    def seconds(self, position_m: Floats) -> Floats:
        """The time in motion from the start of the axis."""
        span, run, first_ms, last_ms = self._at(position_m)
        return np.asarray(self._start_s.take(span) + 2 * run / np.maximum(first_ms + last_ms, 1e-9))

    def braking_point_m(self, signal_m: Floats) -> Floats:
        """Where the train must begin to brake if it is to stop at this signal."""
        span = np.minimum(find_sorted(self._reach_m, signal_m - 1e-4), len(self) - 1)
        start = self.start_m.take(span)
        near = start + self.start_m2s2.take(span) / (2 * self.braking_ms2.take(span))
        share = np.clip((signal_m - near) / np.maximum(self._reach_m.take(span) - near, 1e-3), 0, 1)
        return np.asarray(start + share * (self.end_m.take(span) - start))


class StallError(Exception):
    """A train comes to a stand on a slope."""

    def __init__(self, position_m: float) -> None:
        self.position_m = position_m


def constant_motion(pieces: Pieces, stock: Stock) -> Motion:
    squared = pieces.limit_ms**2
    return Motion(pieces.start_m, pieces.end_m, squared, squared, stock.braking_ms2[pieces.kind])


def first_alike(pieces: Pieces, line: Ints, stock: Stock) -> Ints:
    """For each piece, find the first one that is run in just the same way. Pieces of one `line` are alike.

    A run from stop to stop depends only on the type, the lines that it takes and those under the train as it
    starts. In a national timetable, three in four such runs repeat an earlier one.
    """
    bounds = run_bounds(preceding(pieces.stop, True))
    first, stop = bounds[:-1], bounds[1:]
    under = find_sorted(pieces.end_m, pieces.start_m[first] - stock.length_m[pieces.kind[first]])
    row = spread(under, stop - under)[1]
    marks = 2 * (line * len(stock) + pieces.kind) + pieces.stop
    model, same = first_of_each(fingerprints(bounds_of(stop - under), marks.take(row)))
    return spread(first[model][same], stop - first)[1]


def dynamic_motion(pieces: Pieces, stock: Stock, wanted: Flags) -> Motion:
    """Full effort up to the limit, and service braking as late as every later limit and stop allows.

    Only the `wanted` pieces get a motion. They must be whole runs from stop to stop.
    """
    pieces = _held_back_by_rear(pieces, stock, wanted)
    length, limit = pieces.end_m - pieces.start_m, pieces.limit_ms**2
    braking = stock.braking_ms2[pieces.kind]

    # Backwards: the highest squared speed at each piece's end from which all that follows can be kept.
    slack = np.cumsum(2 * braking * length)
    allowed = np.where(pieces.stop, 0, np.minimum(limit, following(limit, 0)))
    ceiling = np.clip(np.minimum.accumulate((allowed + slack)[::-1])[::-1] - slack, 0, allowed)

    # Forwards: begin with every piece entered at its ceiling, and pass lower speeds on until none changes.
    entry = preceding(ceiling, 0)
    steady = stock.acceleration_ms2(pieces.kind, pieces.limit_ms, pieces.slope_permille) >= 0
    changing = (entry < limit) | ~steady
    active = np.flatnonzero(changing)
    while len(active := active[~pieces.stop[active]]):
        passed_on = np.minimum(_leaving_m2s2(pieces.take(active), entry[active], stock), ceiling[active])
        lower = passed_on < entry[active + 1] - 1e-6
        active = active[lower] + 1
        entry[active], changing[active] = passed_on[lower], True

    def motion_over(rows: slice) -> Motion:
        some = pieces.take(rows)
        piece, motion = _at_full_effort(some, entry[rows], changing[rows], stock)
        return _braked(motion, some.end_m[piece], ceiling[rows][piece])

    return Motion.joined(*on_two_cores(motion_over, _in_slices(len(pieces))))


def _in_slices(rows: int) -> list[slice]:
    return [slice(first, first + _PIECES_AT_ONCE) for first in range(0, max(rows, 1), _PIECES_AT_ONCE)]


def _leaving_m2s2(pieces: Pieces, entry_m2s2: Floats, stock: Stock) -> Floats:
    def at_ends(rows: slice) -> Floats:
        return np.asarray(_effort_curves(pieces.take(rows), entry_m2s2[rows], stock)[1][-1])

    return np.concatenate(on_two_cores(at_ends, _in_slices(len(pieces))))


def _held_back_by_rear(pieces: Pieces, stock: Stock, wanted: Flags) -> Pieces:
    """A higher limit applies once the whole train has reached it. Pieces that are then alike are joined."""
    train_m = stock.length_m[pieces.kind]
    touching = following(pieces.start_m, np.inf) - pieces.end_m < 1
    rises = touching & (following(pieces.limit_ms, 0) > pieces.limit_ms)
    start = np.sort(np.concatenate([pieces.start_m[wanted], (pieces.end_m + train_m)[rises]]))
    own = find_sorted(pieces.start_m, start, "right") - 1
    inside = (start > pieces.start_m[own] + 1e-3) & (start < pieces.end_m[own] - 1e-3)
    keep = (inside | (start == pieces.start_m[own])) & (start > preceding(start, -1)) & wanted[own]
    start, own = start[keep], own[keep]
    last = following(own, -1) != own
    cut = pieces.take(own)
    limit, rows, behind = cut.limit_ms, np.arange(len(own)), own - 1
    while len(rows):
        under = (behind >= 0) & (pieces.end_m[behind] > start[rows] - train_m[own[rows]] + 1e-3)
        rows, behind = rows[under], behind[under]
        limit[rows] = np.minimum(limit[rows], pieces.limit_ms[behind])
        behind = behind - 1
    cut = replace(
        cut, start_m=start, end_m=np.where(last, cut.end_m, following(start, 0)), stop=cut.stop & last
    )
    ends = (
        cut.stop | (following(limit, 0) != limit) | (following(cut.slope_permille, 0) != cut.slope_permille)
    )
    return replace(cut.take(ends), start_m=start[preceding(ends, True)])


def _effort_curves(pieces: Pieces, entry_m2s2: Floats, stock: Stock) -> tuple[Floats, Floats]:
    """Distance and squared speed at each knot (rows) of each piece, cut off at the piece's end."""
    kind, slope, length = pieces.kind, pieces.slope_permille, pieces.end_m - pieces.start_m
    entry = np.sqrt(entry_m2s2)
    first = stock.acceleration_ms2(kind, entry, slope)
    target = np.sqrt(np.clip(entry_m2s2 + 2 * first * length, 0, pieces.limit_ms**2))
    # Where effort and resistance balance short of the target, the train tends to that speed instead.
    short = np.flatnonzero(stock.acceleration_ms2(kind, target, slope) * first < 0)
    near, far = entry[short], target[short]
    for _ in range(12 if len(short) else 0):
        middle = (near + far) / 2
        before = stock.acceleration_ms2(kind[short], middle, slope[short]) * first[short] > 0
        near, far = np.where(before, middle, near), np.where(before, far, middle)
    target[short] = near

    speed = entry + (target - entry) * _KNOTS[:, None]
    rate = stock.acceleration_ms2(kind, (speed[1:] + speed[:-1]) / 2, slope)
    squared = speed**2
    gain = np.diff(squared, axis=0)
    step = np.minimum(abs(gain) / np.maximum(2 * rate * np.sign(gain), 1e-9), 1e9)
    reached = np.vstack([np.zeros(len(kind)), np.cumsum(step, axis=0)])
    distance = np.minimum(reached, length)
    share = np.clip(np.diff(distance, axis=0) / np.maximum(step, 1e-12), 0, 1)
    squared[1:] = entry_m2s2 + np.cumsum(gain * share, axis=0)
    return distance, np.clip(squared, 0, pieces.limit_ms**2)


def _at_full_effort(pieces: Pieces, entry_m2s2: Floats, changing: Flags, stock: Stock) -> tuple[Ints, Motion]:
    """The motion if the train never braked within a piece, and the piece of each span."""
    climbing = pieces.take(changing)
    distance, squared = _effort_curves(climbing, entry_m2s2[changing], stock)
    stalled = (squared[-1] < np.minimum(_CRAWL_MS, climbing.limit_ms / 2) ** 2) & (squared[-1] <= squared[0])
    if stalled.any():
        raise StallError(float(climbing.start_m[stalled][0]))
    piece = np.repeat(np.arange(len(pieces)), np.where(changing, len(_KNOTS), 1))
    knot = changing[piece]
    start, low = pieces.start_m[piece], pieces.limit_ms[piece] ** 2
    start[knot] += distance.T.ravel()
    low[knot] = squared.T.ravel()
    last = following(piece, -1) != piece
    end, high = (
        np.where(last, pieces.end_m[piece], following(start, 0)),
        np.where(last, low, following(low, 0)),
    )
    real = end > start
    return piece[real], Motion(start, end, low, high, stock.braking_ms2[pieces.kind[piece]]).take(real)


def _braked(motion: Motion, goal_m: Floats, goal_m2s2: Floats) -> Motion:
    """Cut each span where it meets the braking curve to its goal, and follow the lower of the two."""
    at_start, at_end = (
        goal_m2s2 + 2 * motion.braking_ms2 * (goal_m - x) for x in (motion.start_m, motion.end_m)
    )
    below, above = at_start - motion.start_m2s2, motion.end_m2s2 - at_end
    crossed = below * above > 0
    share = below[crossed] / (below + above)[crossed]
    where = motion.start_m[crossed] + share * (motion.end_m - motion.start_m)[crossed]
    squared = at_start[crossed] + share * (at_end - at_start)[crossed]
    lower = replace(motion, start_m2s2=np.minimum(motion.start_m2s2, at_start))
    cut = replace(lower, end_m2s2=np.minimum(motion.end_m2s2, at_end)).take(
        np.repeat(np.arange(len(motion)), 1 + crossed)
    )
    second = np.cumsum(1 + crossed)[crossed] - 1
    cut.end_m[second - 1] = cut.start_m[second] = where
    cut.end_m2s2[second - 1] = cut.start_m2s2[second] = squared
    return cut.take((cut.end_m > cut.start_m) & (cut.start_m2s2 + cut.end_m2s2 > 0))
