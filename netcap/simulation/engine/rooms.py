"""Places that hold several trains at once, on any of their tracks: stations and passing constructions.

This is how many trains can wait at each place.

- A node: its `tracks`, held as in the analysis; if unknown, any number.
- A reversal, or a change in its direction's tracks: any number.
- A construction or loop that the train fits on: one a direction for each `block_km`, at least one; others
  pass.
- Any other junction, a halt, the open line: none.
"""

from bisect import bisect_left, bisect_right
from math import inf

from netcap.simulation.engine.diagram import SAME_MIN


class Room:
    """The number of a place's `tracks` that are held over time.

    Stays can be dealt to the tracks if no more than so many overlap, so none is given a track of its own.
    """

    def __init__(self, tracks: int) -> None:
        self.tracks = tracks
        # From each time on, so many tracks are held.
        self._times_min, self._held = [-inf], [0]

    def add(self, begin_min: float, end_min: float, trains: int = 1) -> None:
        """Enter a stay, or with `trains` of -1 take it out."""
        first, stop = self._step_at(begin_min), self._step_at(end_min)
        for step in range(first, stop):
            self._held[step] += trains

    def most_held(self, begin_min: float, end_min: float) -> int:
        return max((self._held[step] for step in self._steps(begin_min, end_min)), default=0)

    def full_until_min(self, begin_min: float, end_min: float) -> float | None:
        """The end of the last time within a stay at which every track is held. None if the stay has room."""
        for step in reversed(self._steps(begin_min, end_min)):
            if self._held[step] >= self.tracks:
                return self._times_min[step + 1]
        return None

    def _steps(self, begin_min: float, end_min: float) -> list[int]:
        """The steps within a stay, without the slivers that rounding leaves between two trains."""
        times = self._times_min
        steps = range(bisect_right(times, begin_min + SAME_MIN) - 1, bisect_left(times, end_min - SAME_MIN))
        return [
            step for step in steps if step + 1 < len(times) and times[step + 1] - times[step] > 2 * SAME_MIN
        ]

    def _step_at(self, time_min: float) -> int:
        step = bisect_left(self._times_min, time_min)
        if step == len(self._times_min) or self._times_min[step] != time_min:
            self._times_min.insert(step, time_min)
            self._held.insert(step, self._held[step - 1])
        return step
