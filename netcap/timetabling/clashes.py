"""Why there is no timetable: the elements and services that clash, and the least that would have to go."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import TypeVar

from netcap.timetabling.problem import Place, Problem
from netcap.timetabling.search import Effort, any_timetable

Item = TypeVar("Item")
# Each of the many small searches may take this share of the time that is left.
_SHARE = 0.05


@dataclass(frozen=True)
class Clash:
    """A set of flows that have no timetable even if only the `places` count."""

    places: list[Place]
    flows: list[int]


def find_clashes(problem: Problem, effort: Effort) -> list[Clash]:
    """Every place that cannot take its trains by itself or, with none, places that cannot together.

    The problem is known to have no timetable. A search that runs out of time leaves its place in.
    """
    places = sorted({each.place for each in problem.encounters} | {room.place for room in problem.rooms})
    flows = list(range(len(problem.flows)))

    def fails(places: Collection[Place], flows: Collection[int]) -> bool:
        with effort.share(_SHARE) as part:
            found = any_timetable(narrowed(problem, places, flows), part)
        return found.proved and not found.found

    def clash_at(some: list[Place]) -> Clash:
        return Clash(some, _needed(flows, lambda kept: fails(some, kept)))

    sets = [[place] for place in places if fails([place], flows)]
    sets = sets or [_needed(places, lambda some: fails(some, flows))]
    return [clash_at(some) for some in sets]


def narrowed(problem: Problem, places: Collection[Place], flows: Collection[int]) -> Problem:
    """The problem with only these places, and these flows on them."""
    places, flows = set(places), set(flows)
    met = [e for e in problem.encounters if e.place in places and {e.first.flow, e.second.flow} <= flows]
    rooms = [
        replace(room, stays=tuple(stay for stay in room.stays if stay[0] in flows))
        for room in problem.rooms
        if room.place in places
    ]
    crowds = [
        crowd._replace(blockers=tuple(each for each in crowd.blockers if each.flow in flows))
        for crowd in problem.crowds
        if crowd.place in places
    ]
    return replace(problem, encounters=tuple(met), rooms=tuple(rooms), crowds=tuple(crowds))


def _needed(items: list[Item], fails: Callable[[list[Item]], bool]) -> list[Item]:
    """Drop all that the failure does not need: first by halves, and at last one by one."""
    size = len(items)
    while size > 1:
        size = (size + 1) // 2
        start = 0
        while start < len(items):
            rest = items[:start] + items[start + size :]
            if rest and fails(rest):
                items = rest
            else:
                start += size
    return items
