"""Which trains wait to be passed. SUMO by itself lets the train go that comes first, however slow it is."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from netcap.simulation.sumo.edges import Edge

# A train waits for one that is expected within so long, and that would gain at least so much on it.
LONGEST_WAIT_MIN = 15.0
_LEAST_GAIN_MIN = 1.0


class Mark(NamedTuple):
    """A `place` on a trip's way with its expected times. `track` ends at a signal where the trip can wait."""

    place: tuple[object, ...]
    enters_min: float
    leaves_min: float
    track: Edge | None = None


class Overtaking(NamedTuple):
    """The `slow` trip waits at the end of its track until the `fast` one has left its own."""

    slow: int
    slow_track: Edge
    fast: int
    fast_track: Edge


def find_overtakings(marks: list[list[Mark]], priority: Sequence[float]) -> Iterator[Overtaking]:
    """Find the trips that wait for one that would catch them up before the next place to pass.

    None waits for one of lower priority, unless that one is expected to leave first anyway.
    """
    visits, tracks = defaultdict(list), defaultdict(set)
    for trip, own in enumerate(marks):
        for number, mark in enumerate(own):
            if mark.track:
                visits[mark.place].append((mark.enters_min, trip, number))
                tracks[mark.place].add(mark.track)
    passing = {place for place, edges in tracks.items() if len(edges) > 1}
    for place in (place for place in visits if place in passing):
        here = sorted(visits[place])
        for position, (_, slow, at) in enumerate(here):
            mine = marks[slow][at]
            first = bisect_left(here, (mine.enters_min - LONGEST_WAIT_MIN,))
            for other, (enters_min, fast, there) in enumerate(here[first:], first):
                theirs = marks[fast][there]
                # A train that needs the waiting one's track would keep back all that come after it.
                if enters_min > mine.leaves_min + LONGEST_WAIT_MIN or (
                    theirs.track is mine.track and other > position
                ):
                    break
                entitled = priority[fast] <= priority[slow] or theirs.leaves_min <= mine.leaves_min
                if (
                    entitled
                    and theirs.track is not mine.track
                    and _gains(marks[slow][at:], marks[fast][there:], passing)
                ):
                    assert mine.track
                    assert theirs.track
                    yield Overtaking(slow, mine.track, fast, theirs.track)


def _gains(slow: list[Mark], fast: list[Mark], passing: set[tuple[object, ...]]) -> bool:
    """Whether the second trip is quicker, and is first at the end of the track that the two share."""
    ahead_min = 0.0
    for mine, theirs in zip(slow[1:], fast[1:], strict=False):
        if mine.place != theirs.place:
            break
        ahead_min = mine.enters_min - theirs.enters_min
        if mine.place in passing:
            break
    before_min = slow[0].leaves_min - fast[0].leaves_min
    return ahead_min > 0 and ahead_min > before_min + _LEAST_GAIN_MIN and -before_min <= LONGEST_WAIT_MIN
