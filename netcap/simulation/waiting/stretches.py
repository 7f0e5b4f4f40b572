"""A stretch's capacity, and the time that its slowest trains lose, by simulation.

The solver takes the busiest period's trains, with those on part of the stretch and opposing ones on single
track, and finds their shortest period with no buffer.
"""

from dataclasses import dataclass
from functools import lru_cache
from math import nan

import numpy as np

from netcap.arrays import Flags
from netcap.capacity.sections.occupancy import tracks_by_lane
from netcap.simulation.estimates import Estimate
from netcap.simulation.waiting.mix import Mix, stretch_mix
from netcap.simulation.waiting.saturation import densest_timetable
from netcap.trains.railway import Railway

# Each stretch may take this share of the time limit for timetables.
_SHARE = 0.1
_UNKNOWN = Estimate(nan, nan, nan)
# Most alternatives leave most stretches as they are.
_densest = lru_cache(maxsize=16)(densest_timetable)


@dataclass(frozen=True)
class SimulatedStretch:
    """The densest timetable, when all trains on the stretch grow alike.

    `through_tph` counts the trains that run over the whole stretch, and is the figure to rank alternatives
    by. `capacity_tph` counts those over the part that was asked for. `extra_time_min` is what the slowest
    through train must wait on its way.
    """

    capacity_tph: Estimate
    through_tph: Estimate
    extra_time_min: Estimate

    def columns(self) -> dict[str, float]:
        return (
            self.capacity_tph.columns("simulated_capacity", "_tph")
            | self.through_tph.columns("simulated_through", "_tph")
            | self.extra_time_min.columns("simulated_extra_time", "_min")
        )


def simulate_stretch(
    railway: Railway, lanes: tuple[int, ...], part: tuple[int, ...] = ()
) -> SimulatedStretch:
    """Find the densest timetable of a stretch. All is NaN if no train runs over the whole of it.

    The high bounds are what a longer search might still find. `part` is a run of its lanes.
    """
    settings = railway.study.settings.timetabling
    mix = stretch_mix(railway, tracks_by_lane(railway), lanes)
    if mix is None:
        return SimulatedStretch(_UNKNOWN, _UNKNOWN, _UNKNOWN)
    found = _densest(mix, settings.time_limit_s * _SHARE, settings.longest_wait_min)
    through = _covering(mix, lanes, 0, len(lanes))
    counted = (
        _covering(mix, lanes, lanes.index(part[0]), lanes.index(part[0]) + len(part)) if part else through
    )
    wait_min = found.waits_min[np.argmax(np.where(through, np.round(mix.running_min, 4), -1))]

    def flow_tph(kinds: Flags) -> Estimate:
        trains = 60 * float(found.counts[kinds].sum())
        return Estimate(trains / found.period_min, trains / found.period_min, trains / found.least_min)

    return SimulatedStretch(flow_tph(counted), flow_tph(through), Estimate(wait_min, wait_min, wait_min))


def _covering(mix: Mix, lanes: tuple[int, ...], first: int, stop: int) -> Flags:
    """The kinds that run over all of `lanes[first:stop]`."""
    enters = np.array([lanes.index(lane) if lane in lanes else len(lanes) for lane in mix.lane.tolist()])
    return np.asarray((enters <= first) & (enters + mix.transits >= stop))
