"""Add trains way by way: book all that have a slot, and keep those that the limits of the load allow."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from math import floor

from netcap.timetabling.extra_paths.corridor import Corridor
from netcap.timetabling.extra_paths.diary import Book, Diary, Tracks
from netcap.timetabling.extra_paths.limits import Limits
from netcap.timetabling.extra_paths.overloads import Overload
from netcap.timetabling.extra_paths.slots import Slot, SlotFinder
from netcap.timetabling.problem import whole_seconds
from netcap.timetabling.search import Progress
from netcap.trains.traffic import DAY_MIN

# No train leaves so close to one that was refused. It grows while all are refused, so the search ends.
_BARRED_S = 10


@dataclass(frozen=True, eq=False)
class Added:
    """The trains that were added, in order of departure, and what keeps more from fitting.

    `tightest` has for each way the leg that is left with the fewest slots. `filled` counts the minutes for
    which each element, by kind and number, is at its limit.
    """

    slots: list[Slot]
    filled: Counter[tuple[str, int]]
    tightest: list[int]


def add_trains(corridor: Corridor, limits: Limits, bound: int, progress: Progress) -> Added:
    """Fill the ways from the quickest and, if that falls short of the `bound`, from the slowest.

    The trains of one way can fill a junction in which those of another would have run side by side with
    today's.
    """
    ways = list(range(len(corridor.ways)))
    added = _fill_ways(corridor, limits, ways, progress)
    if len(ways) == 1 or len(added.slots) >= bound:
        return added
    return max(added, _fill_ways(corridor, limits, ways[::-1], progress), key=lambda each: len(each.slots))


def _fill_ways(corridor: Corridor, limits: Limits, ways: list[int], progress: Progress) -> Added:
    """Fill the ways in the given order. A window that one train would overfill is closed to later ones."""
    diary = Diary(corridor)
    kept: list[Slot] = []
    closed: dict[tuple[str, int], set[int]] = {}
    lasting = limits.full_today()
    finders = [SlotFinder(diary, way) for way in range(len(corridor.ways))]
    for finder in (finders[way] for way in ways):
        # A junction or a stretch that is full for one way may have room for another.
        for book in diary.books.values():
            book.closed.clear()
        for overload in lasting:
            _close(diary, overload, closed)
        barred_s = _BARRED_S
        while trial := list(finder.fill()):
            progress(
                f"Way {finder.way + 1} of {len(finders)}: {len(kept)} trains fit, trying {len(trial)} more"
            )
            while trial and (
                overloads := limits.overloads(kept + trial, {*range(len(kept), len(kept + trial))})
            ):
                dropped, refused = _thin(overloads, dict(enumerate(trial, len(kept))))
                for number, overload in refused:
                    _close(diary, overload, closed)
                    if overload.kind == "section":
                        lasting.append(overload)
                    finder.barred.append(_barred_span(trial[number - len(kept)], overload, barred_s))
                for number in sorted(dropped, reverse=True):
                    trial.pop(number - len(kept)).cancel()
            kept += trial
            barred_s = _BARRED_S if trial else 4 * barred_s
    tightest = [min(range(len(finder.legs)), key=finder.free_share) for finder in finders]
    slots = sorted(kept, key=lambda slot: (slot.journey.times_s[0], slot.way))
    return Added(slots, Counter({key: len(minutes) for key, minutes in closed.items()}), tightest)


def _barred_span(refused: Slot, overload: Overload, reach_s: int) -> tuple[int, int]:
    """The departures around that of a refused train which are not tried again."""
    if overload.kind == "turn":
        reach_s += whole_seconds(overload.end_min - overload.begin_min) // 2
    leaves_s = refused.journey.times_s[0]
    return leaves_s - reach_s, leaves_s + reach_s


def _thin(overloads: list[Overload], trial: dict[int, Slot]) -> tuple[set[int], list[tuple[int, Overload]]]:
    """Choose the trains that go, and of those the ones that are each too much for a window by themselves.

    A peak loses its last trains, and the day those that wait longest. At least half stay for the next try,
    since the excess is only an estimate.
    """
    dropped, refused = set[int](), []
    for overload in sorted(overloads, key=lambda each: (_is_day(each), each.end_min, -each.begin_min)):
        tried = [number for number in overload.added if number in trial]
        if len(tried) == 1:
            refused.append((tried[0], overload))
            dropped.add(tried[0])
            continue
        left = [number for number in tried if number not in dropped]
        left.sort(
            key=lambda n: (_is_day(overload) * trial[n].journey.lost_s, overload.added[n]), reverse=True
        )
        stay = max(len(tried) - overload.excess, len(tried) // 2)
        dropped.update(left[: max(len(left) - stay, 0)])
    return dropped, refused


def _is_day(overload: Overload) -> bool:
    return overload.end_min - overload.begin_min >= DAY_MIN


def _close(diary: Diary, overload: Overload, closed: dict[tuple[str, int], set[int]]) -> None:
    """Close an overload's window to further trains, and note its minutes of the day in `closed`."""
    begin_s, end_s = whole_seconds(overload.begin_min), whole_seconds(overload.end_min)
    if end_s <= begin_s:
        return
    minutes = {each % int(DAY_MIN) for each in range(floor(overload.begin_min), floor(overload.end_min))}
    for resource in _overloaded(diary, overload):
        resource.close(begin_s, end_s)
        closed.setdefault((overload.kind, overload.element), set()).update(minutes)


def _overloaded(diary: Diary, overload: Overload) -> Sequence[Book | Tracks]:
    """The books or the station tracks that make up the element of an overload."""
    if overload.kind == "turn":
        return []
    if overload.kind == "track_group":
        stations = {each for each in diary.tracks.values() if each.room.station}
        return [each for each in stations if each.room.place.number == overload.element]
    if overload.kind == "route_node":
        return [book for key, book in diary.books.items() if key.place == (overload.kind, overload.element)]
    return [book for key, book in diary.books.items() if key.element == overload.element]
