"""What any choice of alternatives carries and saves, year by year, from the trials that were run."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netcap.arrays import Floats, Ints, group_bounds
from netcap.planning.appraisal.delay import knock_on_min
from netcap.planning.appraisal.discounting import Benefits, Case, business_case, discount_factors
from netcap.planning.appraisal.outlook import Outlook
from netcap.planning.appraisal.values import values_of
from netcap.planning.effects.carried import carried_shares
from netcap.planning.effects.conditions import Conditions, Journeys, Loads, rows_at
from netcap.planning.effects.trials import Choice, Trials

# Smaller changes of a share that is carried, and of a train's minutes, are rounding.
_SAME_SHARE, _SAME_MIN = 1e-6, 1e-4


class Worth:
    """The benefits of any choice of alternatives, worked out from the trials.

    Where a choice was not run at an element, its largest part that was stands in.
    """

    def __init__(self, trials: Trials, outlook: Outlook) -> None:
        self.trials, self.outlook, self.forecast = trials, outlook, outlook.forecast
        railway, batches = trials.scores.railway, outlook.demand.batches
        self.appraisal, values = railway.study.settings.appraisal, values_of(railway)
        a_year = self.appraisal.days / self.appraisal.money_per_cost_unit
        self.yearly_value = a_year * batches.km * values.per_km[batches.kind]
        a_minute = a_year * batches.count * values.per_hour[batches.kind] / 60
        self._minute_value = a_minute[:, None] * outlook.wanted * outlook.share_carried
        self._highest_growth = float(outlook.growths.max())
        self._saved: dict[tuple[int, Choice], Floats] = {}
        self._binding: dict[tuple[int, Choice], Loads] = {}
        self._costs_today: dict[int, tuple[Floats, float]] = {}

    def scaled(self, share: float) -> "Worth":
        """The same trials, if every train's growth is this share of the forecast's."""
        return Worth(self.trials, Outlook(self.outlook.today, share))

    @property
    def load_forecast(self) -> Floats:
        return self.outlook.load_forecast

    @property
    def element_growth(self) -> Floats:
        return self.outlook.element_growth

    @property
    def demand_train_km(self) -> float:
        return self.outlook.demand_train_km

    @property
    def carried_train_km(self) -> float:
        return self.outlook.carried_train_km

    def of(self, choice: Choice) -> Benefits:
        """A moved train counts with today's km, so a detour earns nothing."""
        outlook, parts = self.outlook, self.trials.parts_of(choice)
        batches, rise = self._rise(parts, self.trials.only_adds_track(choice))
        time, delay = self.saved(parts)[:, outlook.yearly]
        gain = float(outlook.demand.km[batches] @ rise[:, outlook.shown])
        return Benefits(gain, (self.yearly_value[batches] @ rise)[outlook.yearly], time, delay)

    def gain(self, choice: Choice) -> float:
        """The rise in carried train-km in the year of the results."""
        batches, rise = self._rise(self.trials.parts_of(choice), self.trials.only_adds_track(choice))
        return float(self.outlook.demand.km[batches] @ rise[:, self.outlook.shown])

    def loss_left_out(self, choice: Choice) -> float:
        """The train-km that some trains would lose by the loads, and do not because only track is added."""
        if not self.trials.only_adds_track(choice):
            return 0.0
        batches, rise = self._rise(self.trials.parts_of(choice), only_track=False)
        return float(self.outlook.demand.km[batches] @ np.maximum(-rise[:, self.outlook.shown], 0))

    def case(self, choice: Choice, cost: float | None = None) -> Case:
        cost = self.trials.cost(choice) if cost is None else cost
        return business_case(self.of(choice), cost, self.appraisal, self.forecast.base_year)

    def loads(self, choice: Choice, batches: Ints | None = None) -> Loads:
        """The loads that hold these batches back, or any, with a choice built."""
        parts = self.trials.parts_of(choice)
        today, new = self.outlook.loads, self.loads_met(parts)
        if batches is not None:
            today, new = self.outlook.loads_of(batches), new.take(np.isin(new.batch, batches))
        kept = today.take(~np.isin(today.element, list(parts)))
        return Loads.joined(kept, new)

    def loads_met(self, parts: Mapping[int, Choice]) -> Loads:
        """The loads that hold a train back in some year at these elements, each with its part built."""
        known = self.trials.known
        full = [key for key in parts.items() if known[key[0]][key[1]] * self._highest_growth > 1]
        for key in full:
            if key not in self._binding:
                loads = rows_at(self.trials.conditions[key].loads, np.array(key[:1]))
                self._binding[key] = self.outlook.binding(loads)
        return Loads.joined(self.outlook.loads.take(slice(0)), *(self._binding[key] for key in full))

    def held_back(self, choice: Choice = frozenset()) -> Floats:
        """The train-km that each element holds back with a choice built."""
        return self.outlook.held_back(self.loads(choice))

    def terms(self, objective: str) -> "Terms":
        """The worth taken apart for a solver. The objective is "capacity" or "value"."""
        outlook = self.outlook
        if objective == "capacity":
            years = np.bincount([outlook.shown], minlength=outlook.growths.shape[1]).astype(float)
            return Terms(self, outlook.demand.km[:, None] * outlook.wanted * years, 0 * years)
        years = np.bincount(outlook.yearly, discount_factors(self.appraisal), outlook.growths.shape[1])
        return Terms(self, self.yearly_value[:, None] * outlook.wanted * years, years.astype(float))

    def saved(self, parts: Mapping[int, Choice]) -> Floats:
        """The yearly worth of the time (row 0) and of the delay that these parts save at their elements."""
        self.find_savings(parts.items())
        return sum((self._saved[key] for key in parts.items()), np.zeros((2, self.outlook.growths.shape[1])))

    def prepare(self, choices: Iterable[Choice]) -> None:
        """Find what many choices save at once, which is quicker than one by one."""
        self.find_savings({key for choice in choices for key in self.trials.parts_of(choice).items()})

    def find_savings(self, parts: Iterable[tuple[int, Choice]]) -> None:
        """Find what these parts save at their elements, for all that one analysis tried together."""
        tried_in: dict[Conditions, dict[int, Choice]] = defaultdict(dict)
        for key in parts:
            if key not in self._saved:
                tried_in[self.trials.conditions[key]][key[0]] = key[1]
        self._find_costs_today({element for each in tried_in.values() for element in each})
        for conditions, part_at in tried_in.items():
            elements = np.array(sorted(part_at))
            costs = self.time_costs(rows_at(conditions.journeys, elements), elements)
            for element, after in zip(elements.tolist(), costs, strict=True):
                today, least = self._costs_today[element]
                self._saved[element, part_at[element]] = (today - after) * (abs(today - after) > least)

    def most_saved(self, element: int, among: Choice) -> Floats:
        """The most that any combination of these alternatives can save a year at an element.

        No train waits or is delayed any more. Time in motion can fall only if an alternative changes times:
        if one does, to what its trial showed, and if several do, to nothing.
        """
        self._find_costs_today({element})
        today, elements = self._costs_today[element][0].sum(axis=0), np.array([element])
        retiming = frozenset(n for n in among if self.trials.alternatives[n].changes_times)
        if len(retiming) > 1:
            return np.asarray(today)
        journeys = [rows_at(self._journeys_today, elements)]
        if retiming:
            journeys.append(rows_at(self.trials.conditions[element, retiming].journeys, elements))
        moving = [each.running_min @ self._minute_value[each.batch] for each in journeys]
        return np.asarray(today - np.min(moving, axis=0))

    @cached_property
    def _journeys_today(self) -> Journeys:
        return self.outlook.today.covering(self.trials.touched_by_any).journeys

    def _find_costs_today(self, wanted: set[int]) -> None:
        """Keep today's costs of time and delay at these elements, each with the change that is rounding."""
        if missing := sorted(each for each in wanted if each not in self._costs_today):
            elements = np.array(missing)
            today = rows_at(self._journeys_today, elements)
            a_minute = self._minute_value.max(axis=1)[today.batch]
            least = _SAME_MIN * np.bincount(np.searchsorted(elements, today.element), a_minute, len(elements))
            costs = zip(self.time_costs(today, elements), least.tolist(), strict=True)
            self._costs_today.update(zip(missing, costs, strict=True))

    def time_costs(self, journeys: Journeys, elements: Ints) -> Floats:
        """What time and delay cost a year at each of these elements, for the trains carried today.

        Both the elements and their journeys are sorted.
        """
        appraisal, growth = self.appraisal, journeys.mix @ self.outlook.growths
        occupancy, limit = journeys.occupancy[:, None] * growth, journeys.limit[:, None]
        # A train waits for as many others as there is room for.
        others = growth / np.maximum(occupancy / limit, 1)
        fixed_min = journeys.running_min + journeys.passed_min
        time_min = fixed_min[:, None] + journeys.waiting_min[:, None] * others
        delay_min = knock_on_min(occupancy, limit, journeys.headway_min[:, None], appraisal.irregularity)
        bounds = group_bounds(np.searchsorted(elements, journeys.element), len(elements))
        costs = np.zeros((len(elements), 2, growth.shape[1]))
        filled = np.diff(bounds) > 0
        a_minute = self._minute_value[journeys.batch]
        for row, minutes in enumerate((time_min, appraisal.delay_weight * delay_min)):
            costs[filled, row] = np.add.reduceat(minutes * a_minute, bounds[:-1][filled])
        return costs

    def _rise(self, parts: Mapping[int, Choice], only_track: bool) -> tuple[Ints, Floats]:
        """The batches that these parts can affect, and the rise of each, as a multiple of today's trains.

        Where `only_track` is added, every train can still run as it does today, and none loses.
        """
        outlook = self.outlook
        changed = np.zeros(len(self.trials.today), bool)
        changed[list(parts)] = True
        new = self.loads_met(parts)
        batches = np.union1d(outlook.loads.batch[changed[outlook.loads.element]], new.batch)
        old = outlook.loads_of(batches)
        after = outlook.shares_carried(Loads.joined(old.take(~changed[old.element]), new), batches)
        rise = after - outlook.share_carried[batches]
        rise[(rise if only_track else abs(rise)) < _SAME_SHARE] = 0
        return batches, rise * outlook.wanted[batches]


@dataclass(frozen=True, eq=False)
class Terms:
    """An objective as a sum over batches and elements.

    A batch yields the least that any element allows it, and each element's saving adds to that. That is
    exact, unless value is sought and a train's tightest element changes over the years: then it is a bound.
    """

    worth: Worth
    _yields: Floats
    _years: Floats

    @cached_property
    def counts_time(self) -> bool:
        return bool(self._years.any())

    @cached_property
    def full(self) -> Floats:
        """What each batch yields if nothing holds it back."""
        return np.asarray(self._yields.sum(axis=1))

    @cached_property
    def today(self) -> Floats:
        return np.asarray((self._yields * self.worth.outlook.share_carried).sum(axis=1))

    @cached_property
    def elements(self) -> Ints:
        """Those that hold a train back today, in some year."""
        return np.unique(self.worth.outlook.loads.element)

    @cached_property
    def _today(self) -> Loads:
        loads = self.worth.outlook.loads
        return loads.take(np.argsort(loads.element, kind="stable"))

    def allowed(self, element: int, choice: Choice) -> tuple[Ints, Floats]:
        """The batches that an element holds back with a choice built, and what it lets each yield."""
        trials = self.worth.trials
        if part := trials.part_at(element, choice):
            loads = self.worth.loads_met({element: part})
        else:
            loads = rows_at(self._today, np.array([element]))
        if not len(loads):
            return loads.batch, loads.load
        batches, share = carried_shares(loads, self.worth.outlook.growths)
        yields = (self._yields[batches] * share).sum(axis=1)
        held = yields < self.full[batches] * (1 - _SAME_SHARE)
        return batches[held], yields[held]

    def saving(self, element: int, choice: Choice) -> float:
        """The present value of the time and delay that a choice saves at an element."""
        part = self.worth.trials.part_at(element, choice) if self.counts_time else None
        return float(self.worth.saved({element: part}).sum(axis=0) @ self._years) if part else 0.0

    def most_saving(self, element: int, among: Choice) -> float:
        """The present value of the most that these alternatives can save together at an element."""
        return float(self.worth.most_saved(element, among) @ self._years) if self.counts_time else 0.0
