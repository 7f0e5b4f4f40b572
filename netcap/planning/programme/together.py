"""The search for measures that relieve an element only together.

At each element that holds demand back, the measures that are not enough alone are tried all at once, unless
a cheaper one is enough. If that beats each alone, those are left out that turn out to be needless.
"""

import math
from collections.abc import Generator, Iterator

from netcap.planning.effects.trials import Choice
from netcap.planning.programme.outcomes import NOTHING, Outcomes

# A combination counts as better if it frees this share more of what the element holds back today.
_NOTICEABLE = 0.02
_MOST_GROUPS = 3
# The search takes no more analyses than this in all, and in one step.
_MOST_ROUNDS, _ROUNDS_A_STEP = 14, 3


def try_together(outcomes: Outcomes, eligible: Choice) -> None:
    """Try measures together at each element that holds demand back, the worst element first.

    Distant elements share an analysis.
    """
    elements = sorted(outcomes.terms.elements.tolist(), key=lambda each: -outcomes.shortfall(each, NOTHING))
    searches = {element: _search(outcomes, element, eligible) for element in elements}
    wanted = dict.fromkeys(elements, NOTHING)
    rounds_left = _MOST_ROUNDS
    while wanted and rounds_left:
        for element, choice in list(wanted.items()):
            if outcomes.tried(element, choice):
                wanted[element] = next(searches[element], NOTHING)
        wanted = {element: choice for element, choice in wanted.items() if choice}
        trials = ((choice, [element]) for element, choice in wanted.items())
        rounds_left -= outcomes.trials.run(trials, min(rounds_left, _ROUNDS_A_STEP))


def _search(outcomes: Outcomes, element: int, eligible: Choice) -> Iterator[Choice]:
    """Yield the combinations to try at an element. Each has been run when the search goes on."""
    trials = outcomes.trials
    today = outcomes.shortfall(element, NOTHING)
    margin = _NOTICEABLE * today
    alone = {
        n: outcomes.shortfall(element, frozenset([n])) for n in sorted(trials.touching[element] & eligible)
    }
    idle = {number for number, short in alone.items() if abs(short - today) < margin}
    enough = min((trials.alternatives[n].cost for n in alone if alone[n] <= margin), default=math.inf)

    def may_help(number: int) -> bool:
        """Whether a measure is worth trying with others. New times elsewhere only shift the peak."""
        each = trials.alternatives[number]
        here = {element, *trials.scores.lanes_of(element)}
        elsewhere = each.changes_times and not each.listed and trials.reach.own(each).isdisjoint(here)
        return margin < alone[number] < today + margin and each.cost < enough and not elsewhere

    for group in _groups(outcomes, sorted(filter(may_help, alone), key=alone.__getitem__)):
        yield group
        reached = outcomes.shortfall(element, group) + margin
        if reached >= min(alone[number] for number in group):
            continue
        dearest = sorted(group, key=lambda n: (-trials.alternatives[n].cost, n))
        needed = yield from _thinned(outcomes, element, group, [n for n in dearest if n in idle], reached)
        for number in (each for each in dearest if each not in idle):
            needed = yield from _thinned(outcomes, element, needed, [number], reached)


def _thinned(
    outcomes: Outcomes, element: int, group: Choice, spare: list[int], reached: float
) -> Generator[Choice, None, Choice]:
    """Drop the `spare` measures from a group while its shortfall stays within `reached`.

    They are dropped all at once or else half by half. Each trial is yielded, and the thinned group returned.
    """
    smaller = group.difference(spare)
    if spare and len(smaller) > 1:
        yield smaller
        if outcomes.shortfall(element, smaller) <= reached:
            return smaller
    if len(spare) > 1:
        for half in (spare[: len(spare) // 2], spare[len(spare) // 2 :]):
            group = yield from _thinned(outcomes, element, group, half, reached)
    return group


def _groups(outcomes: Outcomes, helpers: list[int]) -> Iterator[Choice]:
    """Yield sets that can be built together and are as large as can be, until each helper is in one."""
    untried = helpers
    for _ in range(_MOST_GROUPS):
        group: set[int] = set()
        for number in (*untried, *helpers) if untried else ():
            if outcomes.trials.excluded[number].isdisjoint(group):
                group.add(number)
        if len(group) > 1:
            yield frozenset(group)
        untried = [number for number in untried if number not in group]
