"""What a programme may hold, what it must hold, and what each alternative needs beside it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import combinations

from netcap.errors import InputError
from netcap.planning.effects.trials import Choice, Trials
from netcap.planning.measures.alternatives import Alternative
from netcap.study.model import examples
from netcap.study.terms import Terms, alternative_terms

# Sums of costs are compared with a budget to this share, which is far below any rounding of money.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Rules:
    """Which alternatives a programme may hold, must hold, and must build together.

    `needs` gives each eligible alternative with all that it requires, directly or through others.

    `committed` holds the commitments and all that they need. `barred` are the changes of operation that
    are not allowed, and the alternatives that require one.
    """

    needs: Mapping[int, Choice]
    committed: Choice
    barred: Choice

    @property
    def eligible(self) -> Choice:
        return frozenset(self.needs)


def programme_rules(trials: Trials, ranked: Collection[Alternative]) -> Rules:
    """The rules for the ranked alternatives. A change of operation must be allowed, or else committed."""
    study = trials.scores.railway.study
    alternatives = trials.alternatives
    ranked = set(ranked)
    terms = alternative_terms(study)
    number_of = {each.name: number for number, each in enumerate(alternatives) if each in ranked}
    needs = {
        number: frozenset(number_of[each] for each in _with_requirements(name, terms))
        for name, number in number_of.items()
    }
    committed = frozenset(n for name, each in terms.items() if each.committed for n in needs[number_of[name]])
    for one, other in combinations(sorted(committed), 2):
        if other in trials.excluded[one]:
            raise InputError(
                f'what is committed takes both "{alternatives[one].name}" and "{alternatives[other].name}", '
                "which cannot both be built in one place. Take one commitment back."
            )

    def allowed(number: int) -> bool:
        operation = alternatives[number].changes_operation
        return study.settings.planning.allow_operation or not operation or number in committed

    barred = frozenset(number for number, each in needs.items() if not all(map(allowed, each)))
    return Rules({number: needs[number] for number in sorted(needs.keys() - barred)}, committed, barred)


def _with_requirements(name: str, terms: Mapping[str, Terms]) -> list[str]:
    """An alternative's name, and those of all that it requires, directly or through others."""
    names = [name]
    for each in names:
        if each in terms:
            names += [other for other in terms[each].requires if other not in names]
    return names


def affordable(cost: float, budget: float) -> bool:
    return cost <= budget * (1 + _ROUNDING)


def check_commitments(trials: Trials, rules: Rules, budget: float, limit: str) -> None:
    """Refuse a budget that the commitments exceed. `limit` says in words what sets the budget."""
    cost = trials.cost(rules.committed)
    if not affordable(cost, budget):
        names = examples((f'"{trials.alternatives[number].name}"' for number in sorted(rules.committed)), 5)
        raise InputError(
            f"the committed alternatives and those that they require ({names}) cost {cost:,g}. That exceeds "
            f'{limit}. Raise it, or set "committed" to no.'
        )
