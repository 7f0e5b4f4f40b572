"""The options among which the solver chooses at one element."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netcap.arrays import Floats, Ints
from netcap.planning.effects.trials import Choice
from netcap.planning.programme.outcomes import NOTHING, Outcomes

_SAME = 1e-7


@dataclass(frozen=True, eq=False)
class Options:
    """What an element yields and saves under each combination of alternatives that the solver may choose.

    Row i of `yields` (by batch) and of `savings` is the outcome of `parts[i]`; the first is today's.

    `parts` are the tried combinations of the alternatives that make a difference here. `tried` are all
    tried combinations of those that are `touching`. If the options are hopeful, a last row stands for
    every other combination, with the best outcome there can be.
    """

    parts: list[Choice]
    batches: Ints
    yields: Floats
    savings: Floats
    touching: Choice
    tried: list[Choice]

    @property
    def hopeful(self) -> bool:
        return len(self.savings) > len(self.parts)

    @property
    def adds_up(self) -> bool:
        """Whether the savings of single alternatives here can simply be summed.

        They are taken to add up where nothing is held back, until a trial shows otherwise.
        """
        return not self.hopeful and not len(self.batches) and all(len(part) < 2 for part in self.parts)

    @cached_property
    def harmful(self) -> list[int]:
        """The rows of the combinations that do worse, in some respect, than a part of themselves."""
        table = np.column_stack([self.yields, self.savings])
        rows = []
        for row, whole in enumerate(self.parts):
            less = [other for other, part in enumerate(self.parts) if part < whole]
            if (table[less] > table[row] + _SAME * abs(table[row])).any():
                rows.append(row)
        return rows


class Menu:
    """The options at every element that holds demand back or is touched, kept until it has new trials."""

    def __init__(self, outcomes: Outcomes, eligible: Choice) -> None:
        self.outcomes, self._eligible = outcomes, eligible
        self._elements = sorted({*map(int, outcomes.terms.elements), *outcomes.trials.elements_of(eligible)})
        self._found: dict[tuple[int, int, bool], Options] = {}

    def options(self, hopeful: bool) -> dict[int, Options]:
        known = self.outcomes.trials.known
        keys = [(element, len(known[element]), hopeful) for element in self._elements]
        new = [key for key in keys if key not in self._found]
        self.outcomes.prepare(key[0] for key in new)
        for key in new:
            self._found[key] = _options_at(self.outcomes, key[0], self._eligible, hopeful)
        return {key[0]: self._found[key] for key in keys}


def _options_at(outcomes: Outcomes, element: int, eligible: Choice, hopeful: bool) -> Options:
    trials, full = outcomes.trials, outcomes.terms.full
    touching = eligible & trials.touching[element]
    tried = [part for part in trials.known[element] if part and part <= touching]
    tried = [NOTHING, *sorted(tried, key=lambda part: (len(part), sorted(part)))]
    found = [outcomes.at(element, part) for part in tried]
    batches = np.unique(np.concatenate([each.batches for each in found]))
    table = np.tile(np.append(full[batches], 0.0), (len(tried) + 1, 1))
    for row, each in zip(table, found, strict=False):
        row[np.searchsorted(batches, each.batches)] = each.yields
        row[-1] = each.saving
    matters = _making_a_difference(dict(zip(tried, table, strict=False)))
    rows = [row for row, part in enumerate(tried) if part <= matters]
    parts = [tried[row] for row in rows]
    if hopeful and len(touching) > 1:
        table[-1, -1] = outcomes.terms.most_saving(element, touching)
        if (table[-1] > table[:-1]).any():
            rows.append(-1)
    return Options(parts, batches, table[rows, :-1], table[rows, -1], touching, tried)


def _making_a_difference(outcome_of: dict[Choice, Floats]) -> Choice:
    """The alternatives without which some tried combination's outcome could not be told."""
    matters, before = NOTHING, None
    while matters != before:
        before = matters
        for part, outcome in outcome_of.items():
            if not part <= matters:
                same = outcome_of.get(part & matters)
                if same is None or (abs(outcome - same) > _SAME * abs(same) + 1e-12).any():
                    matters |= part
    return matters
