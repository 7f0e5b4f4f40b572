"""What today's railway carries and holds back under the forecast, year by year."""

from functools import cached_property

import numpy as np

from netcap.arrays import Floats, Ints, best_rows, group_bounds, spread
from netcap.planning.effects.carried import carried_shares, forecast_loads, overloaded
from netcap.planning.effects.conditions import Loads, Today


class Outlook:
    """Today's railway under the forecast, with every rise scaled by `share`.

    `growths` has a row for each group. Its columns are the distinct demands among the year of the results,
    which is column `shown`, and the appraised years, which are the columns `yearly`.
    """

    def __init__(self, today: Today, share: float = 1.0) -> None:
        self.today, self.demand, self.forecast = today, today.demand, today.demand.forecast.scaled(share)
        years = self.forecast.base_year + np.arange(
            1, today.scores.railway.study.settings.appraisal.years + 1
        )
        growths = self.forecast.growth_in(np.append(self.forecast.year, years))
        self.growths, column = np.unique(growths, axis=1, return_inverse=True)
        self.shown, self.yearly = int(column.ravel()[0]), column.ravel()[1:]
        self.wanted = self.growths[self.demand.batches.group]

        self._loads = today.scores.loads()
        full = np.flatnonzero(overloaded(self._loads, self.growths.max()))
        loads = self.binding(today.covering(full).loads)
        self.loads = loads.take(np.argsort(loads.batch, kind="stable"))
        self._bounds = group_bounds(loads.batch, len(self.wanted))
        self.share_carried = self.shares_carried(self.loads, np.arange(len(self.wanted)))

    def binding(self, loads: Loads) -> Loads:
        """Those of the loads that hold a train back in some year."""
        return loads.take(overloaded(loads.load * (loads.mix @ self.growths.max(axis=1))))

    def loads_of(self, batches: Ints) -> Loads:
        return self.loads.take(spread(self._bounds[batches], np.diff(self._bounds)[batches])[1])

    def shares_carried(self, loads: Loads, batches: Ints) -> Floats:
        """The share of each of these sorted batches that runs, if they meet these loads."""
        held, share = carried_shares(loads, self.growths)
        shares = np.ones((len(batches), self.growths.shape[1]))
        shares[np.searchsorted(batches, held)] = share
        return shares

    @property
    def demand_train_km(self) -> float:
        return float(self.demand.km @ self.wanted[:, self.shown])

    @property
    def carried_train_km(self) -> float:
        return float(self.demand.km @ (self.wanted * self.share_carried)[:, self.shown])

    @cached_property
    def load_forecast(self) -> Floats:
        """Each element's load in the year of the results, with every train weighed by its own growth."""
        growth = self.growths[:, [self.shown]]
        if not np.ptp(growth):
            return np.asarray(self._loads * growth[0, 0])
        loads = self.today.covering(np.flatnonzero(self._loads)).loads
        highest = np.zeros(len(self._loads))
        np.maximum.at(highest, loads.element, forecast_loads(loads, growth)[:, 0])
        return np.maximum(highest, highest[self.today.scores.twins])

    @cached_property
    def element_growth(self) -> Floats:
        """The growth of each element's load."""
        growth = np.full(len(self._loads), self.demand.growth)
        return np.asarray(np.divide(self.load_forecast, self._loads, growth, where=self.load_forecast > 0))

    def held_back(self, loads: Loads | None = None) -> Floats:
        """Share each train's loss among the overloaded elements on its way, by what each alone would cost it.

        Both directions of a single track count for the first. The loads are today's unless others are given.
        """
        loads, twins = self.loads if loads is None else loads, self.today.scores.twins
        load = forecast_loads(loads, self.growths[:, [self.shown]])[:, 0]
        element = np.minimum(loads.element, twins[loads.element])
        rows = np.flatnonzero(overloaded(load))
        rows = rows[best_rows(loads.batch[rows] * len(twins) + element[rows], load[rows])]
        batch = loads.batch[rows]
        alone = 1 - 1 / load[rows]
        lost = np.zeros(len(self.wanted))
        np.maximum.at(lost, batch, alone)
        lost *= self.demand.km * self.wanted[:, self.shown]
        shares = alone / np.bincount(batch, alone)[batch]
        return np.bincount(element[rows], lost[batch] * shares, len(twins)).astype(float)
