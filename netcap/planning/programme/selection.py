"""The best programme for a budget: solve, try what was chosen, and solve again.

1. At each bottleneck the measures that are not enough alone are tried together and then thinned out, in 14
   analyses at most.
2. What the solver chooses is tried, and it solves again. Among over 60 alternatives it stops within 0.5 %;
   among over 200 it searches only what the linear relaxation leaves open, to 2 %.
3. Solving with every untried combination at its best gives a bound. Programmes that might be better are
   tried: all among 8 alternatives, 64 among 12, and for capacity 12 among 24.

Each element takes one combination that was tried on it, and bounds what its trains yield.
"""

import math
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from netcap.planning.effects.trials import Choice
from netcap.planning.programme.constraints import (
    Problem,
    define_budget,
    define_least_benefit,
    define_novelty,
    state_problem,
)
from netcap.planning.programme.objective import CAPACITY, VALUE, Objective
from netcap.planning.programme.options import Menu
from netcap.planning.programme.outcomes import Stage
from netcap.planning.programme.rules import Rules, affordable
from netcap.planning.programme.solver import Answer, failure
from netcap.planning.programme.together import try_together

# Among up to so many alternatives, so many programmes are tried in order to prove that one is the best.
# The bound on value is looser, since an untried combination might save all delay, and needs more trials.
_PROOF_TRIALS = {CAPACITY: ((8, 256), (12, 64), (24, 12)), VALUE: ((8, 256), (12, 64))}
_EXACT = 1e-6
# Among many alternatives the solver stops this near its bound: for the budget asked for, and for others.
_MANY, _CLOSE, _ROUGH = 60, 5e-3, 2e-2
# Where money is left over, the problem is easy and the solver goes this near.
_SATED = 1e-4
_SOLVINGS, _ROUGH_SOLVINGS = 6, 2
_ANY_SUM = math.inf
# Any programme that might beat the best so far is worth a trial, so it is sought only roughly.
_HOPEFUL = 0.5


@dataclass(frozen=True)
class Solution:
    """The best programme found. None within the budget exceeds its `value` by more than the share `gap`."""

    choice: Choice
    value: float
    gap: float
    timed_out: bool


class Chooser:
    """Chooses among alternatives that have each been tried alone. It remembers every programme it tries."""

    def __init__(self, objective: Objective, rules: Rules, seconds: float) -> None:
        self._objective, self._rules, self._trials = objective, rules, objective.outcomes.trials
        self._seconds = self._seconds_left = seconds
        self._timed_out = False
        allowed = (count for most, count in _PROOF_TRIALS[objective.name] if len(rules.needs) <= most)
        self._proof_trials = next(allowed, 0)
        self._values: dict[Choice, float] = {}
        self._menu = Menu(objective.outcomes, rules.eligible)
        self._problems: dict[bool, Problem] = {}
        try_together(objective.outcomes, rules.eligible)
        self._try(rules.committed)

    def best(self, budget: float, others: Iterable[float] = ()) -> Solution:
        """Solve for the budget, and more roughly for the others. `found` then answers for each of them."""
        bound = math.inf
        if self._rules.needs:
            self._solve_by_tried(budget, _CLOSE, _SOLVINGS)
            bound = self._prove(budget)
            self._solve_for_others(budget, others)
        choice = self.found(budget)
        value = self._values[choice]
        short = bound - value if self._rules.needs else 0.0
        gap = 0.0 if short <= 2 * self._tolerance(value) else short / abs(value) if value else math.inf
        return Solution(choice, value, gap, self._timed_out)

    def found(self, budget: float) -> Choice:
        """The best of the tried programmes that the budget pays for. Of equals, the cheapest is taken."""
        values = {c: value for c, value in self._values.items() if affordable(self._trials.cost(c), budget)}
        best = max(values.values())
        equals = (choice for choice, value in values.items() if value >= best - self._tolerance(best))
        return min(equals, key=lambda choice: (self._trials.cost(choice), len(choice), sorted(choice)))

    def _solve_for_others(self, budget: float, others: Iterable[float]) -> None:
        """Solve roughly for the other budgets, the largest first, once `budget` is solved for."""
        # No budget can add to a programme that leaves nothing to gain.
        spent = self._trials.cost(self.found(budget)) if self._is_sated(budget) else math.inf
        committed = self._trials.cost(self._rules.committed)
        for other in sorted(others, reverse=True):
            # What is best for a larger budget is also best for any smaller one that can pay for it.
            if other != budget and other < spent and affordable(committed, other):
                self._seconds_left = self._seconds / 4
                self._solve_by_tried(other, _ROUGH, _ROUGH_SOLVINGS)
                if self._proof_trials:
                    self._prove(other)
                spent = self._trials.cost(self.found(other))

    def _is_sated(self, budget: float) -> bool:
        """Whether no sum of money could add noticeably to the programme that was found for this budget."""
        if self._proof_trials:
            return False
        problem = self._problem(hopeful=False)
        value = self._values[self.found(budget)]
        most = self._solve_for_most(problem, _ANY_SUM, _CLOSE, whole=False).bound + self._constant(problem)
        return most <= value + _CLOSE * abs(value)

    def _solve_by_tried(self, budget: float, gap: float, solvings: int) -> None:
        """Solve with the tried combinations and try the result, until it yields what the solver promised."""
        many = len(self._rules.needs) > _MANY
        gap = gap if many else _EXACT / 10
        for _ in range(solvings):
            problem = self._problem(hopeful=False)
            answer = self._solve_for_most(problem, budget, gap)
            if answer.values is None:
                if answer.timed_out:
                    return
                raise failure("it found no solution, though there is one")
            promised, choice = self._promise(problem, answer), problem.choice(answer.values)
            if self._objective.has_ties(choice) and not (many and self._is_limited(problem, answer, gap)):
                promised = max(promised, self._most_with_money_left(problem, budget, gap))
                cheaper = self._solve_for_cheapest(problem, budget, promised, gap, ()).values
                choice = choice if cheaper is None else problem.choice(cheaper)
            if choice in self._values:
                return
            value = self._try(choice)
            if many:
                self._try(self._without_needless(choice))
            if value >= promised - gap * abs(promised):
                return

    def _most_with_money_left(self, problem: Problem, budget: float, gap: float) -> float:
        """Solve more closely for the budget that was asked for, so that no small gain is left unbought."""
        if gap != _CLOSE or self._objective.name != CAPACITY:
            return -math.inf
        answer = self._solve_for_most(problem, budget, _SATED)
        return -math.inf if answer.values is None else self._promise(problem, answer)

    def _is_limited(self, problem: Problem, answer: Answer, gap: float) -> bool:
        """Whether the budget is what limits the gain. A rough solution then has little to save."""
        return answer.bound < (1 - gap) * self._solve_for_most(problem, _ANY_SUM, gap, whole=False).bound

    def _without_needless(self, choice: Choice) -> Choice:
        """Leave out of a choice, the dearest first, each measure that adds no more than it is charged."""
        stage = Stage.today(self._objective.outcomes).building(choice)
        optional = choice - self._rules.committed
        for number in sorted(optional, key=lambda n: -self._trials.alternatives[n].cost):
            less = stage.building(stage.choice - {number})
            required = any(number in self._rules.needs[other] for other in less.choice)
            charge = self._objective.charge(frozenset([number]))
            if not required and stage.benefit - less.benefit <= charge + _EXACT:
                stage = less
        return stage.choice

    def _prove(self, budget: float) -> float:
        """Try the programmes that might be better, or as good and cheaper. Returns a bound on all others."""
        bound = math.inf
        had_trials = self._proof_trials > 0
        while True:
            problem = self._problem(hopeful=True)
            value = self._values[self.found(budget)]
            answer = self._solve_for_most(
                problem, budget, _HOPEFUL, self._values, whole=self._proof_trials > 0
            )
            if (
                self._proof_trials
                and answer.values is not None
                and self._promise(problem, answer) <= value + self._tolerance(value)
            ):
                answer = self._solve_for_most(problem, budget, _EXACT / 10, self._values)
            bound = min(bound, answer.bound + self._constant(problem))
            if not self._proof_trials or answer.timed_out:
                break
            if bound <= value + self._tolerance(value):
                best = self.found(budget)
                if not best - self._rules.committed or not self._objective.has_ties(best):
                    break
                answer = self._solve_for_cheapest(
                    problem, self._trials.cost(best), value, _EXACT / 10, self._values
                )
                if answer.values is not None and not self._is_leaner(problem.choice(answer.values), best):
                    break
            if answer.values is None:
                break
            self._proof_trials -= 1
            self._try(problem.choice(answer.values))
        if had_trials and not self._proof_trials:
            self._solve_by_tried(budget, _CLOSE, _SOLVINGS)
        return bound

    def _solve_for_most(
        self,
        problem: Problem,
        budget: float,
        gap: float,
        other_than: Iterable[Choice] = (),
        whole: bool = True,
    ) -> Answer:
        return self._solve(problem, self._net_gains(problem), budget, gap, other_than, None, whole)

    def _solve_for_cheapest(
        self, problem: Problem, budget: float, value: float, gap: float, other_than: Iterable[Choice]
    ) -> Answer:
        """Find the cheapest programme that promises this value. A free measure counts as costing a little."""
        costs = {v: min(self._trials.alternatives[number].cost, budget) for number, v in problem.x.items()}
        little = 1e-4 * min((cost for cost in costs.values() if cost), default=1.0)
        least = value - self._tolerance(value) / 2 - self._constant(problem)
        savings = {variable: -cost - little for variable, cost in costs.items()}
        return self._solve(problem, savings, budget, gap, other_than, least, whole=True)

    def _solve(
        self,
        problem: Problem,
        gains: Mapping[int, float],
        budget: float,
        gap: float,
        other_than: Iterable[Choice],
        least: float | None,
        whole: bool,
    ) -> Answer:
        model = problem.model.copy()
        define_budget(model, problem.x, self._trials, budget)
        define_novelty(model, problem.x, other_than)
        if least is not None:
            define_least_benefit(model, self._net_gains(problem), least)
        while True:
            start = time.monotonic()
            answer = model.maximise(gains, max(self._seconds_left, 0), gap, whole)
            self._seconds_left -= time.monotonic() - start
            self._timed_out |= answer.timed_out
            if answer.values is None or not whole:
                return answer
            if affordable(self._trials.cost(choice := problem.choice(answer.values)), budget):
                return answer
            # The solver may overspend within its tolerance.
            define_novelty(model, problem.x, [choice])

    def _net_gains(self, problem: Problem) -> dict[int, float]:
        """Each variable's gain less its cost. A cost beyond all gains is capped, and still rules it out."""
        most = 2 * sum(map(abs, problem.gains.values())) + 1
        charges = {
            variable: -min(self._objective.charge(frozenset([number])), most)
            for number, variable in problem.x.items()
            if number not in self._rules.committed
        }
        return problem.gains | {v: problem.gains.get(v, 0) + charge for v, charge in charges.items()}

    def _constant(self, problem: Problem) -> float:
        return problem.constant - self._objective.charge(self._rules.committed)

    def _promise(self, problem: Problem, answer: Answer) -> float:
        """The value that the problem expects of the programme in an answer."""
        assert answer.values is not None
        gains = self._net_gains(problem)
        return float(answer.values[list(gains)] @ list(gains.values())) + self._constant(problem)

    def _is_leaner(self, choice: Choice, other: Choice) -> bool:
        return (self._trials.cost(choice), len(choice)) < (self._trials.cost(other), len(other))

    def _tolerance(self, value: float) -> float:
        return _EXACT * max(abs(value), 1e-3 * float(self._objective.outcomes.terms.full.sum()), 1e-3)

    def _problem(self, hopeful: bool) -> Problem:
        if hopeful not in self._problems:
            self._problems[hopeful] = state_problem(self._menu, self._rules, hopeful)
        return self._problems[hopeful]

    def _try(self, choice: Choice) -> float:
        """Run any trials that a programme still needs, and remember and return its value."""
        if not all(self._objective.outcomes.tried(e, choice) for e in self._trials.elements_of(choice)):
            self._trials.run_whole([choice])
            self._problems.clear()
        self._values[choice] = self._objective.value(choice)
        return self._values[choice]
