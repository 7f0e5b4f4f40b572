"""The constraint that no more trains stand in a place than it has tracks."""

from itertools import pairwise
from typing import Any

import numpy as np

from netcap.arrays import changes, run_bounds
from netcap.timetabling.problem import DAY_S, Problem, Room
from netcap.timetabling.variables import Literal, Time, Train, Variables


def fit_into(model: Variables, room: Room) -> None:
    """Require that at no time of the period more trains stand in a room than it has tracks."""
    for flows in model.problem.together(flow for flow, _ in room.stays):
        holds = [
            hold
            for flow, legs in room.stays
            if flow in flows
            for train in model.trains[flow]
            for hold in _holds(model, room, flow, legs, train)
        ]
        spans = [each for hold in holds for each in _repeated(model, *hold)]
        taken = [] if model.scaled else _fullest(room, model.problem, flows)
        fixed = [model.sat.new_fixed_size_interval_var(begin, size, "") for begin, size, _ in taken]
        demands = [1] * len(spans) + [tracks for _, _, tracks in taken]
        if sum(demands) > room.tracks:
            model.sat.add_cumulative(spans + fixed, demands, room.tracks)


def _holds(
    model: Variables, room: Room, flow: int, legs: int, train: Train
) -> list[tuple[Time, Time, list[Literal]]]:
    """The spans in which a train holds a track of the room, each with its conditions."""
    rule = model.problem.turning
    if not room.station:
        ready = train.arrivals[legs - 1].plus(model.problem.flows[flow].legs[legs - 1].dwell_s)
        return [(ready, train.starts[legs], train.runs)]
    if 0 < legs < len(train.starts):
        stands = [(train.arrivals[legs - 1], train.starts[legs], train.runs)]
    elif legs == 0:
        formed = flow in rule.forms.values()
        stands = [] if formed else [(train.starts[0].plus(-rule.depot_s), train.starts[0], train.runs)]
    else:
        arrival = train.arrivals[-1]
        stands = [(arrival, train.turn or arrival.plus(rule.depot_s), train.runs + train.stays)]
        if train.turn and train.stays:
            away = [*train.runs, ~train.stays[0]]
            stands += [(arrival, arrival.plus(rule.depot_s), away)]
            stands += [(train.turn.plus(-rule.depot_s), train.turn, away)]
    after_s = room.leave_s + model.buffer
    return [(begin.plus(-room.enter_s), end.plus(after_s), when) for begin, end, when in stands]


def _repeated(model: Variables, begin: Time, end: Time, when: list[Literal]) -> list[Any]:
    """The repetitions of a span that can reach into the period from 0."""
    shortest, longest = model.freedom.period_s
    begin = model.variable(begin)
    size = model.sat.new_int_var(0, max(end.high - begin.low, 0), "")
    end = model.variable(end)
    present = model.all_of(when)
    spans = []
    first = min(-end.high // shortest, -end.high // longest) + 1
    for count in range(first, max(-begin.low // shortest, -begin.low // longest) + 2):
        ends = [each.plus(model.periods(count)) for each in (begin, end)]
        start, stop = ((model.variable(each) if shortest < longest else each).term for each in ends)
        spans.append(model.sat.new_optional_interval_var(start, size, stop, present, ""))
    return spans


def _fullest(room: Room, problem: Problem, flows: list[int]) -> list[tuple[int, int, int]]:
    """For each time of the period, the most tracks that timed trains hold while these flows run.

    Gives the begin, the length and the tracks of each step.
    """
    if not room.taken:
        return []
    level, most = np.zeros(DAY_S, int), np.zeros(problem.period_s, int)
    for begin, end in room.taken:
        level[np.arange(begin, end + problem.buffer_s) % DAY_S] += 1
    for first, last in map(problem.span_s, flows):
        seconds = np.arange(first - room.enter_s - problem.turning.depot_s, last + room.leave_s)
        np.maximum.at(most, seconds % problem.period_s, np.minimum(level[seconds % DAY_S], room.tracks))
    steps = pairwise(run_bounds(changes(most)).tolist())
    return [(begin, end - begin, int(most[begin])) for begin, end in steps if most[begin]]
