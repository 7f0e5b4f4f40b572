"""Tables of numpy columns, and arithmetic on rows that lie in consecutive groups."""

from dataclasses import dataclass, fields
from itertools import pairwise
from typing import Any, Literal, Self, TypeAlias, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]
Objects: TypeAlias = NDArray[np.object_]
Scalar = TypeVar("Scalar", bound=np.generic)

_FEW_ROWS = 1000
# Long tables are worked on in slices of about this many rows, which bounds memory and suits the cache.
_ROWS_AT_ONCE = 60_000
# With more values than this to each one that is wanted, a plain search is quicker than interpolation.
_MOST_VALUES_PER_WANTED = 30
# Floats hold every whole number up to this.
_LARGEST_EXACT = 2**53
_BITS_WITHOUT_SIGN = 63


@dataclass(frozen=True, eq=False)
class Columns:
    """A table whose fields are arrays of one length. A row's position is its key in other tables."""

    def __len__(self) -> int:
        return len(getattr(self, next(iter(self.__dataclass_fields__))))

    def columns(self) -> dict[str, NDArray[Any]]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def take(self, rows: Ints | Flags | slice) -> Self:
        if isinstance(rows, np.ndarray) and rows.dtype == np.bool_:
            rows = np.arange(len(self)).compress(rows)
        if isinstance(rows, slice):
            return type(self)(*(column[rows] for column in self.columns().values()))
        return type(self)(*(column.take(rows, axis=0) for column in self.columns().values()))

    def frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.columns())

    @classmethod
    def joined(cls, *tables: Self) -> Self:
        return cls(*(np.concatenate([getattr(t, field.name) for t in tables]) for field in fields(cls)))


def bounds_of(counts: Ints) -> Ints:
    """Group g of these sizes holds the rows `bounds[g]` to `bounds[g + 1]`."""
    bounds = np.zeros(len(counts) + 1, dtype=np.int64)
    np.cumsum(counts, out=bounds[1:])
    return bounds


def group_bounds(group: Ints, groups: int) -> Ints:
    """The bounds of groups 0 to `groups`, empty ones included, in rows sorted by group."""
    return bounds_of(np.bincount(group, minlength=groups))


def owners(bounds: Ints) -> Ints:
    """For each row, the number of its group."""
    return np.repeat(np.arange(len(bounds) - 1), np.diff(bounds))


def spread(first: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """Lay the ranges `first[i]` to `first[i] + counts[i]` end to end: each value's i, and the values."""
    owner = np.repeat(np.arange(len(counts)), counts)
    values = (first - bounds_of(counts)[:-1]).take(owner)
    values += np.arange(len(owner))
    return owner, values


def rows_with(key: Ints, wanted: Ints) -> tuple[Ints, Ints]:
    """Find every row of a sorted key that has a wanted value: that value's position, and the row."""
    first, stop = (np.searchsorted(key, wanted, side) for side in ("left", "right"))
    return spread(first, stop - first)


def slices_of(counts: Ints) -> list[slice]:
    """Cut groups of these sizes into runs of whole groups, each with rows enough to work on at once."""
    if 0 < counts.sum() <= _ROWS_AT_ONCE:
        return [slice(0, len(counts))]
    starts = bounds_of(counts)[:-1]
    cuts = np.unique(np.searchsorted(starts, np.arange(0, starts.max(initial=-1) + 1, _ROWS_AT_ONCE)))
    return [slice(first, stop) for first, stop in pairwise([*cuts.tolist(), len(counts)])]


def changes(*keys: NDArray[Any]) -> Flags:
    """True for the first row, and wherever a key differs from the row before."""
    changed = np.zeros(len(keys[0]), dtype=np.bool_)
    changed[:1] = True
    for key in keys:
        changed[1:] |= key[1:] != key[:-1]
    return changed


def run_bounds(starts: Flags) -> Ints:
    """The bounds of the groups that begin at each True."""
    return np.append(np.flatnonzero(starts), len(starts))


def following(values: NDArray[Scalar], last: float) -> NDArray[Scalar]:
    """Each row's successor."""
    shifted = np.empty_like(values)
    shifted[:-1] = values[1:]
    shifted[-1:] = last
    return shifted


def preceding(values: NDArray[Scalar], first: float) -> NDArray[Scalar]:
    """Each row's predecessor."""
    shifted = np.empty_like(values)
    shifted[1:] = values[:-1]
    shifted[:1] = first
    return shifted


def flagged_around(flags: Flags) -> tuple[Ints, Ints]:
    """For each row, the nearest flagged one at or before it, and at or after it. Else the first or last."""
    row = np.arange(len(flags))
    after = np.minimum.accumulate(np.where(flags, row, len(flags) - 1)[::-1])[::-1]
    return np.maximum.accumulate(np.where(flags, row, 0)), after


def reduce_groups(
    operation: np.ufunc, values: NDArray[Scalar], bounds: Ints, empty: float
) -> NDArray[Scalar]:
    """One value a group, such as its sum with `np.add`."""
    result = np.full(len(bounds) - 1, empty, dtype=values.dtype)
    filled = bounds[1:] > bounds[:-1]
    result[filled] = operation.reduceat(values, bounds[:-1][filled])
    return result


def sum_before(values: Floats, starts: Flags) -> Floats:
    """The sum of the earlier rows in each row's group."""
    total = np.cumsum(values) - values
    return np.asarray(total - total.compress(starts).take(np.cumsum(starts) - 1))


def find_sorted(values: NDArray[Any], wanted: NDArray[Any], side: Literal["left", "right"] = "left") -> Ints:
    """Search as `np.searchsorted` does, but several times as fast where the wanted ones are nearly in order.

    `np.interp` begins each search where the last one ended, so the rows are found by interpolating them.
    """
    if np.size(wanted) < _FEW_ROWS or np.ndim(wanted) > 1:
        return np.searchsorted(values, wanted, side)
    most = wanted.max()
    first, stop = values.searchsorted(wanted.min()), values.searchsorted(most, "right")
    near = values[first:stop]
    exact = len(near) and max(abs(near[0]), abs(near[-1]), abs(most)) < _LARGEST_EXACT
    if not exact or np.isnan(most) or len(near) > _MOST_VALUES_PER_WANTED * len(wanted):
        return np.searchsorted(values, wanted, side)
    row = np.interp(wanted, near, np.arange(len(near), dtype=np.float64)).astype(np.int64)
    row += near.take(row) <= wanted
    if side == "left":
        equal = np.flatnonzero(near.take(np.maximum(row - 1, 0)) == wanted)
        row[equal] = near.searchsorted(wanted.take(equal))
    return np.asarray(row + first)


def positions_among(ids: Objects, wanted: pd.Series) -> Ints:
    """Give the position of each wanted id among distinct ones, or -1. A pandas index is slower for few."""
    position = {id_: number for number, id_ in enumerate(ids.tolist())}
    return np.array([position.get(id_, -1) for id_ in wanted.tolist()], np.int64)


def distinct_values(values: Ints) -> Ints:
    """Sort the values and drop repeats. `np.unique` hashes them, which takes many times as long."""
    values = np.sort(values)
    return values.compress(changes(values))


def first_of_each(key: Ints) -> tuple[Ints, Ints]:
    """Number the distinct keys as they first come: give the first row of each, and each row's number."""
    number = pd.factorize(key)[0].astype(np.int64)
    return np.flatnonzero(changes(np.maximum.accumulate(number))), number


def stable_order(key: Ints) -> Ints:
    """Give the rows in the order of their keys, as a stable `np.argsort` does.

    Sorting each key with its row in the lowest bits is many times as quick.
    """
    bits = len(key).bit_length()
    if len(key) < _FEW_ROWS or max(-int(key.min()), int(key.max())).bit_length() + bits > _BITS_WITHOUT_SIGN:
        return np.argsort(key, kind="stable")
    packed = key.astype(np.int64) << bits
    packed += np.arange(len(key))
    packed.sort()
    packed &= (1 << bits) - 1
    return packed


def order_by(key: Ints, *ties: NDArray[Any]) -> Ints:
    """The order of a stable sort by the key and then the `ties`. It is quick where few keys are equal."""
    if len(key) < _FEW_ROWS:
        return np.lexsort((*ties[::-1], key))
    order = stable_order(key)
    if ties:
        starts = changes(key.take(order))
        tied = np.flatnonzero(~(starts & following(starts, True)))
        rows = order[tied]
        order[tied] = rows[np.lexsort([each[rows] for each in (*ties[::-1], key)])]
    return order


def best_rows(group: Ints, *scores: NDArray[Any]) -> Ints:
    """For each group that has rows, the one with the highest scores; of equals, the first."""
    rows = stable_order(group)
    for score in scores:
        values, bounds = np.round(score[rows], 6), run_bounds(changes(group[rows]))
        highest = np.repeat(np.fmax.reduceat(values, bounds[:-1]), np.diff(bounds))
        rows = rows[(values == highest) | np.isnan(highest)]
    return rows[changes(group[rows])]


def fingerprints(bounds: Ints, *columns: NDArray[Any]) -> Ints:
    """One number a group, equal for groups whose rows are equal and in the same order."""
    position = np.arange(bounds[-1]) - np.repeat(bounds[:-1], np.diff(bounds))
    mixed = pd.util.hash_array(position)
    for column in columns:
        mixed = pd.util.hash_array(mixed + pd.util.hash_array(column))
    return reduce_groups(np.add, mixed.view(np.int64), bounds, 0)


def ratio(above: Floats, below: Floats) -> Floats:
    """Divide row by row, and give NaN where the divisor is not positive."""
    return np.asarray(np.divide(above, below, np.full(len(above), np.nan), where=below > 0))
