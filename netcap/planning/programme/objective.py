"""What a programme is chosen for: the train-km that it carries, or its net present value."""

from netcap.errors import InputError, did_you_mean
from netcap.planning.appraisal.discounting import cost_multiple
from netcap.planning.appraisal.worth import Worth
from netcap.planning.effects.trials import Choice
from netcap.planning.programme.outcomes import Outcomes
from netcap.study.settings import Settings

CAPACITY, VALUE = "capacity", "value"


def objective_name(settings: Settings, given: str | None) -> str:
    """The objective that was asked for. By default it is `value` if the study sets how to appraise."""
    if given is None:
        return VALUE if settings.appraisal.is_set else CAPACITY
    if given not in (CAPACITY, VALUE):
        hint = did_you_mean(str(given), (CAPACITY, VALUE))
        raise InputError(f'there is no objective "{given}".{hint} Choose {CAPACITY} or {VALUE}.')
    return given


class Objective:
    """Values a choice of alternatives by the train-km that it carries, or by its net present value."""

    def __init__(self, name: str, worth: Worth) -> None:
        self.name, self.worth, self._trials = name, worth, worth.trials
        self.outcomes = Outcomes(worth.terms(name))
        self._charge_per_cost = cost_multiple(worth.appraisal) if name == VALUE else 0.0

    def outcomes_for(self, name: str) -> Outcomes:
        """The outcomes by the objective of this name, which need not be the one that is aimed at."""
        return self.outcomes if name == self.name else Outcomes(self.worth.terms(name))

    def value(self, choice: Choice) -> float:
        """The gain in train-km or the net present value of a choice that has been tried."""
        return self.worth.case(choice).npv if self.name == VALUE else self.worth.gain(choice)

    def charge(self, choice: Choice) -> float:
        """What the cost of a choice takes off its value."""
        return self._charge_per_cost * self._trials.cost(choice)

    def has_ties(self, choice: Choice) -> bool:
        """Whether the choice may hold something needless, since the objective does not charge for it."""
        return any(not self.charge(frozenset([number])) for number in choice)
