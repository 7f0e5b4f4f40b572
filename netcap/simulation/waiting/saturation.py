"""The densest repeating timetable of a mix of trains, as the solver finds it."""

from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement, pairwise
from math import lcm, nan
from typing import NamedTuple

import numpy as np

from netcap.arrays import Floats, Ints
from netcap.capacity.compression.orders import whole_trains
from netcap.simulation.waiting.mix import Mix
from netcap.timetabling.problem import (
    DAY_S,
    Blocker,
    Crowd,
    Encounter,
    Flow,
    Leg,
    Place,
    Problem,
    Room,
    Solution,
    Use,
    seconds_down,
    seconds_up,
    whole_seconds,
)

# A mix that comes out whole only with more trains is rounded to about so many.
_MOST_TRAINS = 16
# A minute of a train counts so much more than one of the next in rank.
_PRECEDENCE = 10


@dataclass(frozen=True)
class Densest:
    """The `counts` of trains of each kind fit into `period_min`, and into nothing below `least_min`.

    `waits_min` is what a train of each kind loses on its way. All are NaN if the search found nothing.
    """

    counts: Ints
    period_min: float
    least_min: float
    waits_min: list[float]
    solution: Solution


class _Pass(NamedTuple):
    use: Use
    profile: int
    enter_min: float


class _Part(NamedTuple):
    """A regular part with its headway matrix, and the passes over it."""

    place: Place
    tracks: int
    matrix: Floats
    passes: list[_Pass]

    def encounters(self) -> list[Encounter]:
        options = tuple((track, track) for track in range(self.tracks)) if self.tracks > 1 else ()
        return [
            Encounter(self.place, a.use, b.use, self._gap_s(a, b), self._gap_s(b, a), options)
            for a, b in combinations_with_replacement(self.passes, 2)
        ]

    def crowd(self) -> Crowd:
        blockers = {
            use.flow: Blocker(use.flow, use.leg, (60 * enter_min,), seconds_down(self.matrix[profile].min()))
            for use, profile, enter_min in self.passes
        }
        return Crowd(self.place, self.tracks, tuple(blockers.values()))

    def _gap_s(self, first: _Pass, second: _Pass) -> Floats:
        gap_min = self.matrix[first.profile, second.profile] + first.enter_min - second.enter_min
        return seconds_up(np.array([[gap_min]]))


def densest_timetable(mix: Mix, limit_s: float, longest_wait_min: float = 60) -> Densest:
    """Find the shortest period in which the mix fits, and the least waiting at that period.

    Trains may come in any order and at any intervals.
    """
    from netcap.timetabling.search import Effort, least_waiting, shortest_period

    counts = trains_in_a_period(mix)
    effort = Effort(limit_s)
    problem = _problem(mix, counts, whole_seconds(longest_wait_min))
    with effort.share(0.75) as part:
        densest = shortest_period(problem, part, 7 * DAY_S)
    if densest.journeys is None:
        return Densest(counts, nan, nan, [nan] * len(counts), densest)
    calmest = least_waiting(replace(problem, period_s=round(densest.value)), effort, densest)
    waits_min = [float(np.mean([one.lost_s / 60 for one in each if one])) for each in calmest.journeys or ()]
    # Headways are rounded up to the second, so each train may have lost one.
    return Densest(counts, densest.value / 60, (densest.bound - counts.sum()) / 60, waits_min, calmest)


def trains_in_a_period(mix: Mix) -> Ints:
    """The fewest trains of each kind that keep the mix, and can be shared evenly among parallel tracks."""
    counts = whole_trains(mix.per_hour)[1]
    counts = counts // int(np.gcd.reduce(counts))
    if counts.sum() > max(_MOST_TRAINS, 2 * len(counts)):
        counts = np.maximum(np.round(counts * _MOST_TRAINS / counts.sum()), 1).astype(np.int64)
    return counts * lcm(*mix.journeys.headways.tracks.tolist())


def _problem(mix: Mix, counts: Ints, longest_wait_s: int) -> Problem:
    headways = mix.journeys.headways
    rank = np.unique(-mix.journeys.rank, return_inverse=True)[1]
    choices: list[tuple[int, ...]] = []
    flows, passes, stays = [], defaultdict(list), defaultdict(list)
    for kind, way in enumerate(mix.ways):
        begins_s = [whole_seconds(move.steps[0][1] - way[0].steps[0][1]) for move in way]
        legs = tuple(Leg((b - a,)) for a, b in pairwise([*begins_s, begins_s[-1]]))
        flows.append(Flow(legs, int(counts[kind]), _PRECEDENCE ** min(int(rank[kind]), 5), even=False))
        for leg, move in enumerate(way):
            if move.berths:
                stays[move.berths].append((kind, leg))
            for row, enter_min, profile in move.steps:
                since_min = enter_min - way[0].steps[0][1] - begins_s[leg] / 60
                passes[headways.element[row]].append(
                    _Pass(Use(kind, leg, len(choices)), profile.number, since_min)
                )
                choices.append(tuple(range(len(profile.tracks))))
    encounters, crowds = [], []
    for element, each in passes.items():
        part = _Part(Place("part", element), int(headways.tracks[element]), headways.matrices[element], each)
        encounters += part.encounters()
        crowds.append(part.crowd())
    rooms = tuple(
        Room(Place("berths", berths.start), len(berths), tuple(each)) for berths, each in stays.items()
    )
    return Problem(
        DAY_S,
        0,
        longest_wait_s,
        tuple(flows),
        tuple(encounters),
        tuple(choices),
        rooms,
        tuple(crowds),
        endless=True,
    )
