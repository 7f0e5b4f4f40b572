"""What an engine makes of a day: the actual times of its calls. All figures of delay are read from those."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, TypeAlias

import numpy as np

from netcap.arrays import Floats, Ints, preceding
from netcap.simulation.delays.day import Day
from netcap.trains.railway import Railway

ROUTE_NODE, TRACK_GROUP, TURNING = POINT_CAUSES = ("route_node", "track_group", "turning")


@dataclass(frozen=True, eq=False)
class Outcome:
    """The actual arrival and departure of each call, in the shape of the day's `planned_min`.

    An engine that knows what a train waited for before each of them gives that as the `cause`: a lane, a
    `point_cause`, or -1.
    """

    times_min: Floats
    cause: Ints | None = None


class Engine(Protocol):
    def run(self, entry_min: Floats) -> Outcome:
        """Run the day once, with each of its runs ready so much later than planned."""
        ...


MakeEngine: TypeAlias = Callable[[Day, str], Engine]
"""Gives the engine for the day of `base` or of the alternative with this name."""


def point_cause(railway: Railway, kind: str, point: Ints) -> Ints:
    """The number of a cause at a point. Lanes come first, then all points for each of `POINT_CAUSES`."""
    network = railway.network
    return len(network.lane_tail) + POINT_CAUSES.index(kind) * len(network.role) + point


@dataclass(frozen=True, eq=False)
class Delays:
    """For each event: the train's delay, and what it lost to others and made up since the event before.

    For each run: what it lost because its set came late, all that it lost, and its delay at the destination.
    """

    delay_min: Floats
    knock_on_min: Floats
    regained_min: Floats
    turning_min: Floats
    lost_min: Floats
    exit_min: Floats


def read_delays(day: Day, entry_min: Floats, outcome: Outcome) -> Delays:
    """Read the delays of all events and runs from the actual times.

    Knock-on delay is what a train's delay grows by on a run, and what it stands longer than it must.
    """
    first, last = day.end_events
    delay_min = np.maximum(outcome.times_min - day.planned_min, 0).ravel().round(7)
    delay_min[last] = exit_min = delay_min[last - 1]
    passed_on_min = np.append(exit_min - day.spare_turn_min, 0)[day.formed_by]
    turning_min = np.maximum(np.minimum(passed_on_min, delay_min[first + 1]) - entry_min, 0)
    delay_min[first] = entry_min + turning_min
    before_min = preceding(delay_min, 0)
    before_min[first] = delay_min[first]
    ready_min = np.maximum(before_min - (day.reserve_min * [0, 1]).ravel(), 0)
    knock_on_min = delay_min - ready_min
    knock_on_min[knock_on_min < 1e-6] = 0
    lost_min = np.add.reduceat(knock_on_min, first) + turning_min
    return Delays(
        delay_min, knock_on_min, before_min + knock_on_min - delay_min, turning_min, lost_min, exit_min
    )
