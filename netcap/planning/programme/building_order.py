"""The order in which to build: next comes what adds most benefit for its cost."""

from collections.abc import Iterable
from dataclasses import dataclass

from netcap.planning.effects.trials import Choice
from netcap.planning.programme.outcomes import Stage
from netcap.planning.programme.rules import Rules

_FREE = 1e-9


@dataclass(frozen=True)
class _Step:
    """What a scheme adds for its cost, which holds until another changes its `elements` or `batches`."""

    merit: float
    elements: set[int]
    batches: set[int]


def order_schemes(start: Stage, schemes: Iterable[Choice]) -> list[Choice]:
    """Order the schemes so that each adds most benefit for its cost to those before it."""
    stage = start
    order = []
    left = {each: _step(stage, each) for each in sorted(schemes, key=sorted)}
    while left:
        order.append(max(left, key=lambda each: left[each].merit))
        built = left.pop(order[-1])
        stage = stage.building(stage.choice | order[-1])
        for each, step in left.items():
            if step.elements & built.elements or step.batches & built.batches:
                left[each] = _step(stage, each)
    return order


def _step(stage: Stage, scheme: Choice) -> _Step:
    elements = stage.outcomes.trials.elements_of(scheme)
    batches = stage.held_at(elements) | stage.building(stage.choice | scheme).held_at(elements)
    return _Step(_merit(stage, scheme), elements, batches)


def order_measures(start: Stage, scheme: Choice, rules: Rules) -> list[int]:
    """Order a scheme's measures by the benefit that each adds for its cost.

    No measure comes before one that it requires. Of equals, the one at the fuller place comes first.
    """
    trials = start.outcomes.trials
    stage = start
    order = []

    def standing(number: int) -> tuple[float, float]:
        return _merit(stage, frozenset([number])), round(float(trials.today[trials.meant_for(number)]), 6)

    while left := scheme - stage.choice:
        order.append(max((n for n in sorted(left) if rules.needs[n] & left == {n}), key=standing))
        stage = stage.building(stage.choice | {order[-1]})
    return order


def _merit(stage: Stage, choice: Choice) -> float:
    """The benefit that a choice adds for its cost, rounded so that noise does not decide between equals."""
    gain = float(f"{round(stage.gain_from(choice), 6):.9g}")
    return gain / max(stage.outcomes.trials.cost(choice), _FREE)
