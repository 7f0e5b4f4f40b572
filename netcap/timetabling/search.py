"""The questions that are put to the solver: least waiting, shortest period, widest buffer, fewest to go."""

from collections.abc import Callable
from dataclasses import replace
from math import ceil

from netcap.timetabling.bounds import least_period_s
from netcap.timetabling.model import Model
from netcap.timetabling.problem import Crowd, Problem, Solution
from netcap.timetabling.solving import Effort, Progress, better_than, improved, solve
from netcap.timetabling.variables import Freedom

__all__ = [
    "Effort",
    "Progress",
    "any_timetable",
    "fewest_left_out",
    "least_waiting",
    "shortest_period",
    "widest_buffer",
]

# Most timetables need no longer wait, and are found much sooner where none is allowed.
_SHORT_WAIT_S = 900
_MOST_BUFFER_S = 3600
# A trial of one period or buffer may take this share of the time left.
_TRIAL_SHARE = 0.3
# Where the least conceivable period does not fit, the next trial is longer by this share.
_FIRST_STEP = 0.03
_NOTHING = Solution(None, False)


def any_timetable(problem: Problem, effort: Effort) -> Solution:
    """Find any timetable, however long its trains wait, or prove that there is none."""
    return solve(Model(problem, _as_planned(problem)), 0, effort)


def least_waiting(problem: Problem, effort: Effort, known: Solution = _NOTHING) -> Solution:
    """Find the timetable with least waiting: the seconds that a period's trains lose, weighed by priority.

    A `known` timetable is the answer unless a better one is found.
    """
    effort.progress("Searching for a timetable")
    freedom = _as_planned(problem)
    lightest = min(flow.weight for flow in problem.flows if not flow.stands)
    model = Model(problem, _with_short_waits(freedom))
    with effort.share(0.5) as part:
        best = solve(model, model.weighted_waiting(), part, stop_after_first_solution=True)
    if not best.found and (not best.proved or _may_wait_longer(problem, freedom)):
        effort.progress("Searching for a timetable with longer waits")
        model = Model(problem, freedom)
        best = solve(model, model.weighted_waiting(), effort, stop_after_first_solution=True)
    if not best.found:
        return _valued(known, problem) if known.found else best
    with effort.share(0.75) as part:
        best = improved(best, model, model.weighted_waiting(), part, 0)
    if known.found and _valued(known, problem).value < best.value:
        best = _valued(known, problem)
    if best.value == 0:
        return replace(best, proved=True, bound=0)
    effort.progress(f"Searching for proof that no timetable waits less, for up to {effort.left_s:.0f} s")
    model = Model(problem, freedom._replace(wait_s=min(freedom.wait_s, ceil(best.value / lightest))))
    with effort.share(0.5) as part:
        best = better_than(best, model, model.weighted_waiting(), part, optimize_with_core=True)
    return best if best.proved else better_than(best, model, model.weighted_waiting(), effort)


def shortest_period(problem: Problem, effort: Effort, longest_s: int) -> Solution:
    """Find the least period, in seconds, at which the same trains fit in any order and at any intervals.

    The solver is quick on one period at a time. A longer may fit less well, so the proof takes all at once.
    """
    problem = replace(problem, flows=tuple(replace(flow, even=False) for flow in problem.flows))
    least_s = least_period_s(problem)
    planned = _as_planned(problem)

    def fits(period_s: int) -> Solution:
        with effort.share(_TRIAL_SHARE) as part:
            found = _any(problem, planned._replace(period_s=(period_s, period_s)), part)
        return replace(found, value=period_s)

    failed_s = least_s - 1
    step_s = ceil(least_s * _FIRST_STEP)
    best = fits(least_s)
    while not best.found:
        if best.value > longest_s or effort.left_s <= 0:
            return Solution(None, False, bound=least_s)
        failed_s = round(best.value)
        best = fits(failed_s + step_s)
        step_s *= 3
    best = _bisected(fits, best, failed_s, effort)
    if best.value == least_s:
        return replace(best, proved=True, bound=least_s)
    model = Model(problem, planned._replace(period_s=(least_s, round(best.value))))
    best = better_than(best, model, model.period, effort)
    return replace(best, bound=max(best.bound, least_s))


def widest_buffer(problem: Problem, effort: Effort, known: Solution = _NOTHING) -> Solution:
    """Find the greatest buffer, in seconds, that can be left between all trains.

    `known` is a timetable with the problem's own buffer, or the proof that there is none.
    """
    too_wide_s = problem.buffer_s if known.proved and not known.found else _MOST_BUFFER_S + 1

    def fits(buffer_s: int) -> Solution:
        nonlocal too_wide_s
        with effort.share(_TRIAL_SHARE) as part:
            wider = replace(problem, buffer_s=buffer_s)
            found = _any(wider, _as_planned(wider), part)
        if found.proved and not found.found:
            too_wide_s = min(too_wide_s, buffer_s)
        return replace(found, value=buffer_s)

    best = replace(known, value=problem.buffer_s) if known.found else fits(0)
    if not best.found:
        return Solution(None, too_wide_s == 0)
    rooms_s = (_filling_buffer_s(problem, crowd) for crowd in problem.crowds_at_once())
    # The fullest track says where to look first.
    guess_s = min(max(int(min(rooms_s, default=0)), round(best.value)) + 1, too_wide_s)
    if guess_s < too_wide_s and (found := fits(guess_s)).found:
        best, guess_s = found, too_wide_s
    best = _bisected(fits, best, guess_s, effort)
    return replace(best, proved=too_wide_s == best.value + 1, bound=too_wide_s - 1)


def fewest_left_out(problem: Problem, effort: Effort) -> Solution:
    """Leave out as few trains as can be, and of equally many those of lowest priority.

    The problem has no timetable. The result is `proved` if no fewer would do.
    """
    model = Model(problem, _as_planned(problem)._replace(optional=True))
    flows = zip(problem.flows, model.trains, strict=True)
    gone = [(flow.weight, 1 - it) for flow, trains in flows for one in trains for it in one.runs]
    count = sum(it for _, it in gone)
    per_train = 1 + sum(weight for weight, _ in gone)
    cost = per_train * count + sum(weight * it for weight, it in gone)
    model.sat.add(count >= 1)
    with effort.share(0.3) as part:
        best = solve(model, cost, part, optimize_with_core=True)
    if not best.found:
        best = solve(model, cost, effort, stop_after_first_solution=True)
    if best.found and not best.proved:
        with effort.share(0.7) as part:
            best = improved(best, model, cost, part, per_train + 1)
        fewer = better_than(replace(best, value=best.value // per_train), model, count, effort)
        return replace(fewer, proved=fewer.proved or fewer.value == 1)
    return best


def _filling_buffer_s(problem: Problem, crowd: Crowd) -> float:
    """The buffer with which a crowd's trains would fill the whole period."""
    trains = sum(problem.flows[each.flow].count for each in crowd.blockers)
    return (problem.period_s - problem.needed_s(crowd)) * crowd.tracks / trains + problem.buffer_s


def _as_planned(problem: Problem) -> Freedom:
    return Freedom(problem.longest_wait_s, (problem.period_s,) * 2)


def _with_short_waits(freedom: Freedom) -> Freedom:
    return freedom._replace(wait_s=min(freedom.wait_s, _SHORT_WAIT_S))


def _may_wait_longer(problem: Problem, freedom: Freedom) -> bool:
    return freedom.wait_s > _SHORT_WAIT_S and any(len(flow.legs) > 1 for flow in problem.flows)


def _valued(known: Solution, problem: Problem) -> Solution:
    flows = zip(problem.flows, known.journeys or (), strict=True)
    lost_s = sum(flow.weight * each.lost_s for flow, journeys in flows for each in journeys if each)
    return Solution(known.journeys, False, lost_s, 0)


def _any(problem: Problem, freedom: Freedom, effort: Effort) -> Solution:
    """Find any timetable, first with short waits only and then with all that the freedom allows."""
    if _may_wait_longer(problem, freedom):
        with effort.share(0.6) as part:
            found = solve(Model(problem, _with_short_waits(freedom)), 0, part)
        if found.found or not found.proved:
            return found
    return solve(Model(problem, freedom), 0, effort)


def _bisected(fits: Callable[[int], Solution], best: Solution, failed: int, effort: Effort) -> Solution:
    """Close in on the last value that fits, between a timetable's and one that has failed."""
    while abs(best.value - failed) > 1 and effort.left_s > 0:
        if (found := fits(middle := int(best.value + failed) // 2)).found:
            best = found
        else:
            failed = middle
    return best
