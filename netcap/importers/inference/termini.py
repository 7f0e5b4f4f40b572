"""No train passes through a terminus: one that does not call there takes a line round it."""

from collections import Counter, defaultdict

import numpy as np

from netcap.arrays import preceding
from netcap.importers.gtfs.places import REVERSING_MIN
from netcap.importers.inference.lines import Lines, Link, divert, without_loops
from netcap.importers.inference.pairs import StationPairs, Stops

# At a terminus, at most this share of the trains that call seem to run through, or stop only briefly.
_THROUGH_SHARE, _BRIEF_SHARE = 0.05, 0.01
_BUSY_CALLS, _FEWEST_CALLS = 20, 2
# Trains also turn back at stations on a through line. The line is taken to end if the way through would bend
# by this much, at a busy station and at a quiet one.
_BUSY_BEND_DEGREES, _QUIET_BEND_DEGREES = 20, 45
# Two termini this close lie side by side, and not one behind the other.
_TWIN_KM = 1.0
# A longer approach is left at a junction, so that it is not drawn twice.
_SHORT_APPROACH_KM, _JUNCTION_KM = 5.0, 2.0

# The neighbours from which and to which a way leads, for each pair that passes a station.
Passing = dict[int, tuple[int, int]]


def bypass_termini(lines: Lines, pairs: StationPairs, stops: Stops) -> list[int]:
    """Lead the ways round the termini that they pass, and return those. A way with a shape keeps to it."""
    calls = np.bincount(stops.station)
    came = preceding(stops.pair, -1)
    inner = (came >= 0) & (stops.pair >= 0)
    brief = inner & (came != stops.pair) & (stops.dwell_min < REVERSING_MIN)
    likely = (calls >= _FEWEST_CALLS) & (np.bincount(stops.station, brief) <= _BRIEF_SHARE * calls)
    likely &= np.bincount(stops.station, ~inner) > calls / 4
    candidates = set(np.flatnonzero(likely).tolist())
    passed = defaultdict(list)
    for pair, way in lines.ways_through(candidates):
        if pairs.geometry[pair] is None:
            for station in candidates.intersection(way[1:-1]):
                passed[station].append(pair)
    termini = []
    for station in sorted(passed):
        rows = np.flatnonzero(stops.station == station)
        turns = Counter(zip(came[rows].tolist(), stops.pair[rows].tolist(), strict=True))
        passing = _passing(lines, station, passed[station])
        if passing and _is_terminus(lines, station, turns, passing, int(pairs.trains[list(passing)].sum())):
            _bypass(lines, station, passing)
            termini.append(station)
    return termini


def _passing(lines: Lines, station: int, pairs: list[int]) -> Passing:
    places = {pair: lines.ways[pair].index(station) for pair in pairs if station in lines.ways[pair]}
    return {pair: (lines.ways[pair][at - 1], lines.ways[pair][at + 1]) for pair, at in places.items()}


def _is_terminus(
    lines: Lines, station: int, turns: Counter[tuple[int, int]], passing: Passing, passing_trains: int
) -> bool:
    """Say whether the lines end at a station, judging by its calls and by the ways that would pass it.

    `turns` counts the calls by the pairs on which trains come and go, with -1 for none.
    """
    sides = set()
    through = 0
    calls = turns.total()
    for turn, trains in turns.items():
        ends = [lines.way_from(station, pair)[1] for pair in turn if pair >= 0]
        sides.update(ends)
        if len(ends) == 2 and lines.angle(station, *ends) > 90:
            through += trains
    if through > _THROUGH_SHARE * calls:
        return False
    bend = max(180 - lines.angle(station, *ends) for ends in passing.values())
    if calls >= _BUSY_CALLS:
        twin = any(
            end in (lines.ways[pair][0], lines.ways[pair][-1]) and lines.straight_km(station, end) < _TWIN_KM
            for pair, ends in passing.items()
            for end in set(ends) - sides
        )
        return len(sides) > 1 or twin or bend >= _BUSY_BEND_DEGREES
    return (
        bend >= _QUIET_BEND_DEGREES
        and (len(sides) > 1 or calls >= passing_trains)
        and 4 * calls >= passing_trains
    )


def _bypass(lines: Lines, station: int, passing: Passing) -> None:
    turn_off, detours = {}, {}
    for end in sorted({end for ends in passing.values() for end in ends}):
        turn_off[end], km = end, lines.straight_km(station, end)
        if km > _SHORT_APPROACH_KM and lines.links[station][end].course is None:
            turn_off[end] = lines.add_junction(station, end, _JUNCTION_KM / km)
            detours[station, end] = [station, turn_off[end], end]
    for pair, ends in passing.items():
        one, other = (turn_off[end] for end in ends)
        if other not in lines.links[one]:
            lines.join(one, other, Link(lines.straight_km(one, other)))
        way = lines.ways[pair]
        at = way.index(station)
        lines.ways[pair] = without_loops([*way[:at], one, other, *way[at + 1 :]])
    divert(lines, detours)
