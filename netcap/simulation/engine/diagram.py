"""The asynchronous simulation: a traffic diagram into which trains are inserted one by one.

A train that is in the diagram never moves, and a new one waits only where there is room for it. So every
train finds a way, and single track cannot lock up (Pachl, section 3.3.2).

A move's time is the time at which its path would have had to start to make the move without waiting.
"""

from bisect import bisect_left, bisect_right, insort
from collections import defaultdict
from collections.abc import Sequence
from math import inf
from typing import NamedTuple

from netcap.simulation.engine.journeys import Hop, Move, Profile

SAME_MIN = 1e-4


class Slot(NamedTuple):
    """A move's place in the diagram."""

    ready_min: float
    time_min: float
    tracks: list[int]
    berth: int


class Diagram:
    """The trains on each track in order of time, and the waits on each berth.

    An entry on a track is a time, a profile's number, and the visit that it stands for, if any.
    """

    def __init__(self) -> None:
        self._entries: dict[int, list[tuple[float, int, int]]] = defaultdict(list)
        self._waits: dict[int, list[tuple[float, float]]] = defaultdict(list)

    def find(self, hop: Hop, ready_min: float) -> list[Slot]:
        """The earliest way through a hop."""
        slots: list[Slot] = []
        not_before = [-inf] * len(hop)
        while (number := len(slots)) < len(hop):
            move = hop[number]
            ready = slots[-1].time_min if slots else ready_min
            time, tracks = self._free_move(move, max(ready, not_before[number]))
            berth = -1
            if move.berths and time > ready + SAME_MIN:
                enter_min = move.steps[0][1]
                free_min, berth = self._free_berth(move.berths, ready + enter_min, time + enter_min)
                if berth < 0:
                    # The construction is full, so the train has to be held at the place before.
                    not_before[number - 1] = min(free_min - enter_min, time)
                    slots.pop()
                    continue
            slots.append(Slot(ready, time, tracks, berth))
        return slots

    def insert(self, hop: Hop, slots: list[Slot], shifts_min: Sequence[float] = (0,)) -> None:
        """Enter the way that was found, once for each shift in time."""
        for move, (ready, time, tracks, berth) in zip(hop, slots, strict=True):
            for (_, enter_min, profile), track in zip(move.steps, tracks, strict=True):
                entries = self._entries[track]
                for shift in shifts_min:
                    insort(entries, (time + enter_min + shift, profile.number, 0))
            if berth >= 0:
                enter_min = move.steps[0][1]
                for shift in shifts_min:
                    insort(self._waits[berth], (ready + enter_min + shift, time + enter_min + shift))

    def _free_move(self, move: Move, time: float) -> tuple[float, list[int]]:
        """Put the move off until all its passes are free at once."""
        steps = move.steps
        tracks = [0] * len(steps)
        step = free = 0
        while free < len(steps):
            _, enter_min, profile = steps[step]
            wanted, track = time + enter_min, profile.tracks.start
            found = self._free_track(track, profile, wanted)
            if found > wanted and len(profile.tracks) > 1:
                found, track = min((self._free_track(t, profile, wanted), t) for t in profile.tracks)
            if found > wanted:
                time, free = found - enter_min, 0
            tracks[step], step, free = track, (step + 1) % len(steps), free + 1
        return time, tracks

    def _headways_min(
        self, theirs: int, visit: int, behind: float, ahead: float
    ) -> tuple[float, float] | None:
        """The headways that a visit keeps behind and ahead of an entry, or None if that is not in its way."""
        return behind, ahead

    def _free_track(self, track: int, profile: Profile, time: float, visit: int = -1) -> float:
        """The first time from `time` on that keeps the headway to every train on the track."""
        entries = self._entries[track]
        _, _, behind, ahead, most_behind, most_ahead = profile
        position, count = bisect_left(entries, (time - most_behind,)), len(entries)
        passed = -1
        while position < count:
            entry, other, theirs = entries[position]
            if entry >= time + most_ahead:
                break
            position += 1
            after = entry + behind[other]
            if time >= after - SAME_MIN:
                continue
            before = entry - ahead[other]
            if visit >= 0:
                kept = self._headways_min(theirs, visit, behind[other], ahead[other])
                if kept is None:
                    continue
                after, before = entry + kept[0], entry - kept[1]
            if time <= before + SAME_MIN:
                passed = position - 1 if passed < 0 else passed
            elif time < after - SAME_MIN:
                # A train that this one was to run ahead of has to be looked at again.
                time, position, passed = after, position if passed < 0 else passed, -1
        return time

    def _free_berth(self, berths: range, begin: float, end: float) -> tuple[float, int]:
        """A berth that is free for the whole wait; or -1, and the first time from which one is."""
        free = inf
        for berth in berths:
            waits = self._waits[berth]
            last = bisect_right(waits, (end - SAME_MIN / 2,)) - 1
            if last < 0 or waits[last][1] <= begin + SAME_MIN:
                return begin, berth
            free = min(free, waits[last][1])
        return free, -1
