"""Present values, and the figures of a business case. Sums are in the unit of the costs."""

import math
from dataclasses import dataclass

import numpy as np

from netcap.arrays import Floats
from netcap.study.settings.appraisal import Appraisal

_NOTHING = 1e-9


@dataclass(frozen=True, eq=False)
class Benefits:
    """The rise in carried train-km in the year of the results, and the benefits of each appraised year."""

    gain_train_km: float
    capacity: Floats
    time: Floats
    delay: Floats


@dataclass(frozen=True)
class Case:
    """A business case, in present values.

    `bcr` is NaN for what costs nothing, and `needed_from` for what is never needed.
    """

    benefit_capacity: float
    benefit_time: float
    benefit_delay: float
    npv: float
    bcr: float
    needed_from: float

    @property
    def benefit(self) -> float:
        return self.benefit_capacity + self.benefit_time + self.benefit_delay


def discount_factors(appraisal: Appraisal) -> Floats:
    """What a unit in each year after the base year is worth in the base year."""
    return np.asarray((1 + appraisal.discount_rate) ** -np.arange(1.0, appraisal.years + 1))


def cost_multiple(appraisal: Appraisal) -> float:
    """The present value of a unit of cost with its upkeep, less what is left of it in the last year.

    A measure that wears out within the appraised years is built again.
    """
    factors = discount_factors(appraisal)
    life = appraisal.life_years
    renewals = factors[life - 1 : -1 : life]
    residual = 1 + len(renewals) - appraisal.years / life
    return float(1 + renewals.sum() + appraisal.upkeep * factors.sum() - residual * factors[-1])


def business_case(benefits: Benefits, cost: float, appraisal: Appraisal, base_year: int) -> Case:
    """Discount a measure's benefits, and set them against its cost.

    It is needed from the first year in which its benefits cover interest and upkeep.
    """
    factors = discount_factors(appraisal)
    outlay = cost * cost_multiple(appraisal)
    capacity, time, delay = (
        float(each @ factors) for each in (benefits.capacity, benefits.time, benefits.delay)
    )
    yearly, total = benefits.capacity + benefits.time + benefits.delay, capacity + time + delay
    covers = (yearly > _NOTHING) & (yearly >= cost * (appraisal.discount_rate + appraisal.upkeep) - _NOTHING)
    needed_from = base_year + 1 + int(covers.argmax()) if covers.any() else math.nan
    return Case(capacity, time, delay, total - outlay, total / outlay if outlay else math.nan, needed_from)
