"""How many tracks are held at each moment: the gap between the inbound and the outbound curve."""

from dataclasses import dataclass

import numpy as np

from netcap.arrays import (
    Columns,
    Floats,
    Ints,
    changes,
    find_sorted,
    following,
    group_bounds,
    order_by,
    reduce_groups,
    sum_before,
)
from netcap.trains.day import ticks
from netcap.trains.traffic import DAY_END_MIN


@dataclass(frozen=True, eq=False)
class Levels(Columns):
    """From `time_min` on, `tracks` are held at the point. `before_min` is the track time held until then."""

    key: Ints
    point: Ints
    time_min: Floats
    tracks: Floats
    before_min: Floats

    def most(self, points: int) -> Floats:
        """The most tracks that each point holds at once within the day."""
        tracks = self.tracks * (self.time_min < DAY_END_MIN)
        return reduce_groups(np.maximum, tracks, group_bounds(self.point, points), 0)

    def between_min(self, point: Ints, start_min: Floats, end_min: Floats) -> Floats:
        """The track time within each span."""
        if not len(self):
            return np.zeros(len(point))
        return self._held_min(point, end_min) - self._held_min(point, start_min)

    def _held_min(self, point: Ints, time_min: Floats) -> Floats:
        """The track time from the start of the day."""
        row = find_sorted(self.key, ticks(point, time_min), "right") - 1
        held = self.before_min.take(row) + self.tracks.take(row) * (time_min - self.time_min.take(row))
        return np.where((row >= 0) & (self.point.take(row) == point), held, 0)


def levels_of(point: Ints, begin_min: Floats, end_min: Floats, tracks: Floats) -> Levels:
    """A track that is left at the moment at which another train needs it counts once."""
    point, time, step = np.tile(point, 2), np.append(begin_min, end_min), np.append(tracks, -tracks)
    key = ticks(point, time)
    order = order_by(key)
    last = np.roll(changes(key.take(order)), -1)
    level = np.round(np.cumsum(step.take(order)).compress(last), 9)
    rows = order.compress(last)
    key, point, time = key.take(rows), point.take(rows), time.take(rows)
    return Levels(key, point, time, level, sum_before(level * (following(time, 0) - time), changes(point)))
