"""The uses that paths make of elements, and the timed trains there."""

from dataclasses import dataclass

import numpy as np

from netcap.arrays import Columns, Floats, Ints, changes, following, order_by
from netcap.capacity.compression.cycle import Headway
from netcap.trains.day import repeats, rounded_min, ticks
from netcap.trains.traffic import DAY_END_MIN, DAY_START_MIN, Trains, uses_by_train


@dataclass(frozen=True, eq=False)
class Uses(Columns):
    """Each time that a path uses an element, sorted by path. Uses of one `route` hold the same resources.

    `enter_min` counts from the path's first departure. `side` is the direction, on single track.
    No headway behind a use is longer than its `reach_min`, which may be infinite.
    """

    element: Ints
    path: Ints
    route: Ints
    side: Ints
    enter_min: Floats
    running_min: Floats
    reach_min: Floats


@dataclass(frozen=True, eq=False)
class Visits(Columns):
    """Trains at elements, each on one of its element's tracks. `time_min` is NaN without minutes."""

    element: Ints
    track: Ints
    use: Ints
    train: Ints
    time_min: Floats


def timed_visits(uses: Uses, trains: Trains, beyond_min: float) -> Visits:
    """The timed trains that enter each element in the day or up to so long after it, in order."""
    train, use = uses_by_train(uses.path, trains, np.flatnonzero(trains.timed))
    time = rounded_min(trains.start_min.take(train) + uses.enter_min.take(use), 5)
    visit, time = repeats(time, trains.every_min.take(train), DAY_START_MIN, DAY_END_MIN + beyond_min)
    time = np.round(time, 5)
    use, train = use.take(visit), train.take(visit)
    order = order_by(ticks(uses.element.take(use), time), np.round(uses.running_min, 4).take(use))
    use = use.take(order)
    return Visits(
        uses.element.take(use), np.zeros(len(use), np.int64), use, train.take(order), time.take(order)
    )


def with_ties_settled(visits: Visits, uses: Uses, headway: Headway) -> Visits:
    """Order the trains that enter together and are equally fast by what they hold, and never by name.

    On single track, that direction leads whose trains come later in sum.
    """
    starts = changes(ticks(visits.element, visits.time_min), np.round(uses.running_min.take(visits.use), 4))
    rows = np.flatnonzero(~(starts & following(starts, True)))
    if not len(rows):
        return visits
    signed_min = (visits.time_min + uses.running_min[visits.use]) * (2 * uses.side[visits.use] - 1)
    leading = np.bincount(visits.element, signed_min)[visits.element[rows]] > 0
    use, order = visits.use[rows], np.arange(len(visits))
    keys = (uses.route[use], uses.side[use] != leading, np.round(headway(use, use), 4))
    order[rows] = rows[np.lexsort((*keys, np.cumsum(starts)[rows]))]
    return visits.take(order)
