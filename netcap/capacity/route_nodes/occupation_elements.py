"""Sets of routes that all conflict, and sets that can all be set together."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache, lru_cache
from itertools import islice

import numpy as np

from netcap.arrays import Flags, Ints
from netcap.network.layouts import Layouts, Routes
from netcap.study.model import split_list

# At a node of many legs there are millions of groups of routes that all conflict.
_MOST_GROUPS = 500
# The search for the largest sets can take years. It gives up after weighing so many routes.
_MOST_WEIGHED = 10_000_000


class _TooManyError(Exception):
    """There are too many combinations of routes to try."""


def occupation_elements(layouts: Layouts, flat: Layouts, point: int) -> dict[str, Ints]:
    """The routes of each element: the planner's, unless a flyover has changed them, or else derived."""
    routes, kinds = layouts.at(point)
    if layouts.routes.elements[routes[0]] and (kinds == flat.at(point)[1]).all():
        return named_elements(layouts.routes, routes)
    groups = conflicting_groups((kinds > 0).tobytes(), len(routes))
    return {f"w{number}": routes[group] for number, group in enumerate(groups, 1)}


def element_cells(elements: Iterable[dict[str, Ints]], routes: int) -> list[str]:
    """For each route, its elements as `w1;w2`."""
    held: list[list[str]] = [[] for _ in range(routes)]
    for of_point in elements:
        for name, members in of_point.items():
            for route in members.tolist():
                held[route].append(name)
    return [";".join(names) for names in held]


def named_elements(every: Routes, routes: Ints) -> dict[str, Ints]:
    held = [split_list(cell) for cell in every.elements[routes]]
    return {name: routes[[name in each for each in held]] for name in sorted(set().union(*held))}


# Most nodes of a network have one of a few tables of conflicts.
@lru_cache(maxsize=1024)
def conflicting_groups(conflicts: bytes, size: int) -> list[list[int]]:
    import networkx as nx

    table = np.frombuffer(conflicts, bool).reshape(size, size)
    graph: nx.Graph[int] = nx.Graph((i, j) for i, j in np.argwhere(table).tolist())
    groups = list(islice(nx.find_cliques(graph), _MOST_GROUPS + 1))
    return sorted(map(sorted, groups if len(groups) <= _MOST_GROUPS else _covering_groups(table)))


def _covering_groups(conflicts: Flags) -> Iterator[list[int]]:
    """Enough of the groups that each conflict lies in one."""
    uncovered = conflicts.copy()
    while uncovered.any():
        group = list({int(route) for route in np.unravel_index(np.argmax(uncovered), uncovered.shape)})
        while len(fitting := np.setdiff1d(np.flatnonzero(conflicts[group].all(axis=0)), group)):
            group.append(int(fitting[np.argmax(uncovered[group][:, fitting].sum(axis=0))]))
        uncovered[np.ix_(group, group)] = False
        yield group


def largest_sets(conflicts: Flags) -> Iterator[list[int]]:
    """The largest sets of routes without a conflict, one by one, since there may be millions.

    There are none if the search gives up.
    """
    weighed = 0
    locks = [int.from_bytes(row.tobytes(), "little") for row in np.packbits(conflicts, 1, "little")]

    def members(routes: int) -> list[int]:
        return [route for route in range(routes.bit_length()) if routes >> route & 1]

    @cache
    def most(free: int) -> int:
        """A largest set has any chosen route, or one that locks it out."""
        nonlocal weighed
        if not free:
            return 0
        if (weighed := weighed + len(locks)) > _MOST_WEIGHED:
            raise _TooManyError
        fewest = min((locks[route] & free for route in members(free)), key=int.bit_count)
        return 1 + max(most(free & ~locks[route]) for route in members(fewest))

    def completed(free: int, size: int) -> Iterator[list[int]]:
        if size == 0:
            yield []
        for route in members(free):
            free &= ~(1 << route)
            if most(rest := free & ~locks[route]) == size - 1:
                yield from ([route, *others] for others in completed(rest, size - 1))

    every = (1 << len(locks)) - 1
    with suppress(_TooManyError, RecursionError):
        yield from completed(every, most(every))
