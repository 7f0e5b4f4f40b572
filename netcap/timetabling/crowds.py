"""Constraints on crowded tracks. They follow from the headways, and spare the solver long searches."""

from math import ceil, floor

from netcap.timetabling.problem import Blocker, Crowd, Problem
from netcap.timetabling.variables import Term, Time, Train, Variables, by_shape

# The share of the period from which on it pays to say that a track takes one train at a time.
_CROWDED = 0.6


def fill_at_most(model: Variables, crowd: Crowd) -> None:
    """Require that the blocking times of a crowd's trains add up to no more than a period on each track."""
    problem = model.problem
    held = [(one, each) for each in crowd.blockers for one in model.trains[each.flow]]
    if not (problem.endless or model.scaled or _overlap_for_long(problem, crowd)):
        return
    needed = sum((each.held_s + model.buffer) * (one.runs[0] if one.runs else 1) for one, each in held)
    model.sat.add(needed <= crowd.tracks * model.period)
    fixed = isinstance(model.period, int) and not model.freedom.optional
    if fixed and crowd.tracks == 1 and problem.needed_s(crowd) > _CROWDED * model.period:
        _queue(model, held)
        for each in crowd.blockers:
            flow = problem.flows[each.flow]
            if each.leg == 0 and len(set(each.enter_s)) == 1 and flow.even and flow.count > 1:
                _pack(model, held, each)


def _queue(model: Variables, held: list[tuple[Train, Blocker]]) -> None:
    """Require that the trains on a track hold it one at a time, within a period from the first's entry."""
    phases: list[Term] = []
    entries, spans = [], []
    for one, each in held:
        enter_s = [floor(s) for s in each.enter_s]
        size = each.held_s + model.buffer
        into_leg = Time(by_shape(enter_s, one.shapes[each.leg]), min(enter_s), max(enter_s))
        entry = one.starts[each.leg].plus(into_leg)
        entries.append(entry)
        phases.append(model.number(0, max(model.period - size, 0)) if phases else 0)
        low, high = entry.low - entries[0].high, entry.high - entries[0].low
        periods = model.number(low // model.period, high // model.period)
        model.sat.add(entry.term - entries[0].term == phases[-1] + periods * model.period)
        spans.append(model.sat.new_fixed_size_interval_var(phases[-1], size, ""))
    model.sat.add_no_overlap(spans)


def _pack(model: Variables, held: list[tuple[Train, Blocker]], rigid: Blocker) -> None:
    """Require that the other trains fit between the `rigid` ones, which reach the track at even intervals.

    Times are whole seconds, so a train that enters at another fraction of a second costs one more.
    """
    count = model.problem.flows[rigid.flow].count
    others = [each for _, each in held if each is not rigid]
    between = [[model.sat.new_bool_var("") for _ in range(count)] for _ in others]
    for gaps in between:
        model.sat.add_exactly_one(gaps)
    room_s = ceil(model.period / count) - rigid.held_s - model.buffer
    for taken in zip(*between, strict=True):
        filled = sum((each.held_s + model.buffer) * it for each, it in zip(others, taken, strict=True))
        model.sat.add(filled <= room_s)
        for each, it in zip(others, taken, strict=True):
            if all(0.01 < (s - rigid.enter_s[0]) % 1 < 0.99 for s in each.enter_s):
                model.sat.add(filled < room_s).only_enforce_if(it)


def _overlap_for_long(problem: Problem, crowd: Crowd) -> bool:
    """Whether all these flows surely pass every place on their ways in one and the same two periods."""
    flows = [each.flow for each in crowd.blockers]
    hours_s = {flow: problem.flows[flow].repeats * problem.period_s for flow in flows}
    begun = max(problem.span_s(flow)[1] - hours_s[flow] for flow in flows)
    return min(problem.flows[flow].start_s + hours_s[flow] for flow in flows) - begun >= 2 * problem.period_s
