"""A programme under a yearly cap: what is spent in which year."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from netcap.arrays import Floats
from netcap.planning.appraisal.discounting import Benefits, cost_multiple, discount_factors
from netcap.planning.appraisal.forecast import Forecast
from netcap.study.settings.appraisal import Appraisal

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Money:
    """A budget and its yearly cap, if it has one.

    Under a cap, building starts in the base year and ends before the year planned for.
    """

    budget: float
    per_year: float | None
    forecast: Forecast

    @property
    def years(self) -> int:
        return max(self.forecast.year - self.forecast.base_year, 1)

    def usable(self, budget: float) -> float:
        """The part of a budget that the yearly cap lets be spent."""
        return min(budget, self.per_year * self.years) if self.per_year else budget

    @property
    def limit_words(self) -> str:
        if self.usable(self.budget) == self.budget:
            return f"the budget of {self.budget:,g}"
        years = f"the {self.years} year{'s' * (self.years > 1)} planned for"
        return f"the yearly cap of {self.per_year:,g}, which pays {self.usable(self.budget):,g} in {years}"


def spread_over_years(costs: Iterable[float], per_year: float | None) -> list[dict[int, float]]:
    """The payments for each cost by year, counted from the base year, if they are paid in this order.

    Work that the rest of a year's cap cannot pay for goes on in the next.
    """
    payments = []
    year = 0
    left = per_year or math.inf
    for cost in costs:
        paid = {}
        owed = cost
        while per_year and owed > left + _ROUNDING * per_year:
            if left > _ROUNDING * per_year:
                paid[year], owed = left, owed - left
            year, left = year + 1, per_year
        paid[year], left = owed, left - owed
        payments.append(paid)
    return payments


def scheduled_npv(benefits: Benefits, payments: dict[int, float], appraisal: Appraisal) -> float:
    """The net present value if the appraised years follow the last payment.

    Benefits after the last of the base year's appraised years are taken to stay as they are then.
    """
    last = max(payments)
    cost = sum(payments.values())
    factor = 1 / (1 + appraisal.discount_rate)
    yearly: Floats = np.pad(benefits.capacity + benefits.time + benefits.delay, (0, last), "edge")[last:]
    when_open = float(yearly @ discount_factors(appraisal)) - cost * (cost_multiple(appraisal) - 1)
    return when_open * factor**last - sum(paid * factor**year for year, paid in payments.items())
