"""What each element yields under the combinations of alternatives that have been tried on it."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np

from netcap.arrays import Floats, Ints
from netcap.planning.appraisal.worth import Terms
from netcap.planning.effects.trials import Choice

NOTHING: Choice = frozenset()


@dataclass(frozen=True, eq=False)
class Outcome:
    """The batches of demand that an element holds back, the most each yields there, and what it saves."""

    batches: Ints
    yields: Floats
    saving: float


class Outcomes:
    """Finds and remembers each element's outcome by one objective, for each combination tried on it."""

    def __init__(self, terms: Terms) -> None:
        self.trials, self.terms = terms.worth.trials, terms
        self._found: dict[tuple[int, Choice], Outcome] = {}

    def tried(self, element: int, choice: Choice) -> bool:
        """Whether the part of a choice that touches an element has been tried there."""
        part = choice & self.trials.touching[element]
        return not part or part in self.trials.known[element]

    def at(self, element: int, choice: Choice) -> Outcome:
        """The outcome with a choice built. Where that was not tried, its largest tried part stands in."""
        part = self.trials.part_at(element, choice) or NOTHING
        if (element, part) not in self._found:
            batches, yields = self.terms.allowed(element, part)
            if len(batches) and part and self.trials.only_adds_track(part):
                yields = np.maximum(yields, self.terms.today[batches])
            self._found[element, part] = Outcome(batches, yields, self.terms.saving(element, part))
        return self._found[element, part]

    def prepare(self, elements: Iterable[int]) -> None:
        """Have the savings of all tried combinations found for many elements at once, which is quicker."""
        known = self.trials.known
        if self.terms.counts_time:
            self.terms.worth.find_savings((e, part) for e in elements for part in known[e] if part)

    def shortfall(self, element: int, choice: Choice) -> float:
        """What the element would hold back if nothing else did."""
        outcome = self.at(element, choice)
        return float(np.sum(self.terms.full[outcome.batches] - outcome.yields))


@dataclass(frozen=True, eq=False)
class Stage:
    """The network with a choice built, and the `benefit` of that.

    It keeps each element's outcome, so that a stage with a similar choice is found quickly.
    """

    outcomes: Outcomes
    choice: Choice
    benefit: float
    _element: Ints
    _batch: Ints
    _yield: Floats
    _savings: Floats

    @classmethod
    def today(cls, outcomes: Outcomes) -> "Stage":
        none = np.zeros(0, np.int64)
        savings = np.zeros(len(outcomes.trials.today))
        empty = cls(outcomes, NOTHING, 0.0, none, none, np.zeros(0), savings)
        return empty._renewed(NOTHING, outcomes.terms.elements.tolist())

    def building(self, choice: Choice) -> "Stage":
        """The stage with this choice built instead."""
        return self._renewed(choice, self.outcomes.trials.elements_of(choice ^ self.choice))

    def gain_from(self, more: Choice) -> float:
        return self.building(self.choice | more).benefit - self.benefit

    def held_at(self, elements: Collection[int]) -> set[int]:
        """The batches of demand that these elements hold back."""
        return set(self._batch[np.isin(self._element, list(elements))].tolist())

    def _renewed(self, choice: Choice, elements: Collection[int]) -> "Stage":
        savings = self._savings.copy()
        stale = np.zeros(len(self._savings), bool)
        stale[list(elements)] = True
        kept = ~stale[self._element]
        rows = [(self._element[kept], self._batch[kept], self._yield[kept])]
        for each in elements:
            outcome = self.outcomes.at(each, choice)
            savings[each] = outcome.saving
            if len(outcome.batches):
                rows.append((np.full(len(outcome.batches), each), outcome.batches, outcome.yields))
        element, batch, yields = (np.concatenate(column) for column in zip(*rows, strict=True))
        least = self.outcomes.terms.full.copy()
        np.minimum.at(least, batch, yields)
        benefit = float(np.sum(least - self.outcomes.terms.today) + savings.sum())
        return Stage(self.outcomes, choice, benefit, element, batch, yields, savings)
