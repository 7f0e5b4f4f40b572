"""The hour that each train meets at elements that were compressed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netcap.arrays import Columns, Flags, Floats, Ints, best_rows, spread
from netcap.capacity.compression.model import Compression
from netcap.capacity.compression.service_flows import cut_day
from netcap.capacity.compression.windows import Timeline
from netcap.planning.effects.batches import Demand
from netcap.trains.day import ticks
from netcap.trains.traffic import DAY_END_MIN, DAY_MIN, DAY_START_MIN, Trains, uses_by_train

_SAME_MIN = 1e-3


@dataclass(frozen=True, eq=False)
class Hours(Columns):
    """A row for each batch and each use that it makes of an element.

    Its hour has this `occupancy`, so many trains a minute, and so many of them `opposing`. `mix` and
    `day_mix` have a column for each group of the forecast: its share of the hour's trains, and of the day's.
    """

    element: Ints
    use: Ints
    batch: Ints
    occupancy: Floats
    per_min: Floats
    opposing_per_min: Floats
    mix: Floats
    day_mix: Floats


@dataclass(frozen=True, eq=False)
class Runners:
    """The trains of a railway, which may be a changed one.

    In a cut-out, a timetabled train is named by its position in `pieces`, which has its number in the demand.
    """

    trains: Trains
    demand: Demand
    pieces: Ints | None = None

    @cached_property
    def number(self) -> Ints:
        """Each train's number in the demand."""
        if self.pieces is None:
            return self.demand.numbers_of(self.trains)
        cut = self.trains.service == ""
        number = np.empty(len(self.trains), np.int64)
        number[cut] = self.pieces[self.trains.name[cut].astype(np.int64)]
        number[~cut] = self.demand.numbers_of(self.trains.take(~cut))
        return number

    def by_group(self, batch: Ints, weight: Floats) -> Floats:
        """Put each weight into the column of its batch's group."""
        table = np.zeros((len(batch), len(self.demand.forecast.growths)))
        table[np.arange(len(batch)), self.demand.batches.group[batch]] = weight
        return table


@dataclass(frozen=True, eq=False)
class _Asked(Columns):
    """A batch at an element at some time. Its hour has the timed visits `first` to `stop`."""

    element: Ints
    use: Ints
    batch: Ints
    train: Ints
    time_min: Floats
    first: Ints
    stop: Ints
    length_min: Floats


def hours_at(compression: Compression, wanted: Flags, runners: Runners, weight: Floats) -> Hours:
    """Find the hours at the `wanted` elements. In a mix, each use counts by its `weight`.

    A batch that comes several times, as a clock-face service without hours does, has its fullest hour.
    """
    uses, rule, peak = compression.uses, compression.rule, compression.occupancy.peak
    visits = compression.visits.take(wanted[compression.visits.element])
    timeline = Timeline(visits, uses, compression.headway, rule)
    timed_batch = runners.demand.bounds[runners.number[visits.train]]
    timed, in_peak = _timed(compression, timeline, timed_batch)
    asked = _Asked.joined(timed, _untimed(compression, timeline, wanted, runners))
    untimed = np.arange(len(timed), len(asked))

    def tally(use: Ints, batch: Ints) -> Floats:
        """Columns: the trains, those on side 1, and the weight of each group."""
        counted = rule.weights(use)
        return np.column_stack([counted, counted * uses.side[use], runners.by_group(batch, weight[use])])

    occupancy, span_min = _measured(timeline, asked)
    so_far = np.cumsum(np.pad(tally(visits.use, timed_batch), ((1, 0), (0, 0))), axis=0)
    per_min = (so_far[asked.stop] - so_far[asked.first]) / span_min[:, None]
    own = tally(asked.use, asked.batch)
    if len(untimed):
        occupancy, per_min = _with_services(compression, runners, asked, untimed, own, occupancy, per_min)
    occupancy = np.minimum(occupancy, peak[asked.element])
    at_peak = compression.occupancy.length_min[asked.element] >= DAY_MIN
    at_peak[: len(timed)] |= in_peak
    occupancy[at_peak] = peak[asked.element[at_peak]]

    rows = np.arange(len(asked))
    if (runners.trains.every_min < DAY_MIN).any() or runners.trains.peak_only[timed.train].any():
        rows = best_rows(asked.use * len(runners.demand.batches) + asked.batch, occupancy)
    asked, per_min = asked.take(rows), per_min[rows]
    daily = sum_rows(asked.element, own[rows, 2:] * runners.demand.batches.count[asked.batch, None])
    opposing = np.where(uses.side[asked.use], per_min[:, 0] - per_min[:, 1], per_min[:, 1])
    mixes = shares(per_min[:, 2:]), shares(daily)[asked.element]
    return Hours(asked.element, asked.use, asked.batch, occupancy[rows], per_min[:, 0], opposing, *mixes)


def sum_rows(group: Ints, table: Floats, groups: int = 0) -> Floats:
    """Add up the rows of each group."""
    return np.column_stack([np.bincount(group, column, groups) for column in table.T]).astype(float)


def shares(table: Floats) -> Floats:
    """Scale each row to a sum of 1. An empty row is shared evenly."""
    table = np.where(table.any(axis=1, keepdims=True), table, 1)
    return np.asarray(table / table.sum(axis=1, keepdims=True))


def _timed(compression: Compression, timeline: Timeline, batch: Ints) -> tuple[_Asked, Flags]:
    """Give each timed train of the day its window, and say which are in their element's peak.

    The busiest hours are cut out first, so that a peak is not halved by the clock. Any other train has the
    shortest window around it that has enough trains.
    """
    visits, rule = timeline.visits, timeline.rule
    key, opener = ticks(visits.element, visits.time_min), _busiest_hours(timeline)
    first, stop = opener.copy(), timeline.stops(rule.minutes)[opener]
    length_min = np.full(len(visits), rule.minutes)
    rows = np.flatnonzero(opener < 0)
    for each_min in rule.lengths_min:
        half = ticks(0, np.asarray(each_min / 2))
        first[rows], stop[rows] = (np.searchsorted(key, key[rows] + shift) for shift in (-half, half))
        length_min[rows] = each_min
        rows = rows[timeline.trains(first[rows], stop[rows]) < rule.trains]

    peak = compression.occupancy
    opens_min, lasts_min = peak.start_min[visits.element] - _SAME_MIN, peak.length_min[visits.element]
    in_peak = (
        (visits.time_min >= opens_min) & (visits.time_min < opens_min + lasts_min) & (lasts_min < DAY_MIN)
    )
    element, length_min[in_peak] = visits.element[in_peak], lasts_min[in_peak]
    first[in_peak] = np.searchsorted(key, ticks(element, opens_min[in_peak]))
    stop[in_peak] = np.searchsorted(key, ticks(element, (opens_min + lasts_min)[in_peak]))
    asked = _Asked(visits.element, visits.use, batch, visits.train, visits.time_min, first, stop, length_min)
    in_day = visits.time_min < DAY_END_MIN
    return asked.take(in_day), in_peak[in_day]


def _busiest_hours(timeline: Timeline) -> Ints:
    """Take the window with most trains, then the busiest that overlaps none taken, and so on.

    Gives for each visit the one that opens its window, or -1.
    """
    stop, element = timeline.stops(timeline.rule.minutes), timeline.visits.element
    opener = np.full(len(stop), -1)
    free = timeline.opening(stop)
    while len(free):
        taken = np.append(0, np.cumsum(opener >= 0))
        free = free[taken[stop[free]] == taken[free]]
        # Windows with a taken one between them cannot overlap, so each gap gives its best at once.
        best = free[best_rows(element[free] + taken[free], timeline.trains(free, stop[free]))]
        window, row = spread(best, stop[best] - best)
        opener[row] = best[window]
    return opener


def _untimed(compression: Compression, timeline: Timeline, wanted: Flags, runners: Runners) -> _Asked:
    """The batches of services without minutes, each with the timed trains of the hour that it opens."""
    uses, rows = compression.uses, np.flatnonzero(wanted[compression.uses.element])
    train, row = uses_by_train(uses.path[rows], runners.trains, np.flatnonzero(~runners.trains.timed))
    pair, batch = runners.demand.batches_of(runners.number[train])
    use = rows[row[pair]]
    time_min = runners.demand.batches.start_min[batch]
    length_min = timeline.rule.minutes
    key = ticks(timeline.visits.element, timeline.visits.time_min)
    first, stop = (
        np.searchsorted(key, ticks(uses.element[use], time_min + each)) for each in (0, length_min)
    )
    lengths_min = np.full(len(use), length_min)
    return _Asked(uses.element[use], use, batch, train[pair], time_min, first, stop, lengths_min)


def _measured(timeline: Timeline, asked: _Asked) -> tuple[Floats, Floats]:
    """The occupancy of each window's fullest track by its timed trains, and the span that it is of."""
    occupancy = np.zeros(len(asked))
    span_min = asked.length_min.copy()
    rows = np.flatnonzero(asked.stop > asked.first)
    if not len(rows):
        return occupancy, span_min

    def key(first: Ints, stop: Ints, length_min: Floats) -> Ints:
        lengths_min = timeline.rule.lengths_min
        run = first * (len(timeline.visits) + 1) + stop
        return np.asarray(run * (len(lengths_min) + 1) + np.searchsorted(lengths_min, length_min))

    some = asked.take(rows)
    _, model, same = np.unique(key(some.first, some.stop, some.length_min), True, True)
    windows = timeline.measure(some.first[model], some.stop[model], some.length_min[model])
    best = best_rows(key(windows.first, windows.stop, windows.length_min), windows.occupancy)[same]
    occupancy[rows], span_min[rows] = windows.occupancy[best], windows.span_min[best]
    return occupancy, span_min


def _with_services(
    compression: Compression,
    runners: Runners,
    asked: _Asked,
    untimed: Ints,
    tally: Floats,
    timed_occupancy: Floats,
    timed_per_min: Floats,
) -> tuple[Floats, Floats]:
    """Add the services to each hour's occupancy and trains a minute.

    The fullest hour of a period in which they do not change is the compression's. In the period's other hours
    they add as much to the timed trains.
    """
    plans = runners.trains.take(asked.train[untimed])
    cut = cut_day(asked.element[untimed], plans)
    period = (
        np.searchsorted(ticks(cut.element, cut.start_min), ticks(asked.element, asked.time_min), "right") - 1
    )
    run = asked.use[untimed] * len(runners.trains) + asked.train[untimed]
    once = np.unique(run * len(cut) + period[untimed], return_index=True)[1]
    per_min = sum_rows(
        period[untimed[once]], tally[untimed[once]] * plans.per_hour[once, None] / 60, len(cut)
    )
    rows = np.flatnonzero((cut.element[period] == asked.element) & per_min[period].any(axis=1))

    bands, peak_min = compression.bands, compression.rule.minutes
    last_opening = np.maximum(cut.end_min - peak_min, DAY_START_MIN)
    first, last = (
        np.searchsorted(ticks(bands.element, bands.start_min), ticks(cut.element, time + _SAME_MIN), "right")
        - 1
        for time in np.sort([cut.start_min, last_opening], axis=0)
    )
    each, band = spread(first, last - first + 1)
    fullest = np.zeros(len(cut))
    fullest_timed = np.zeros(len(cut))
    busiest = np.zeros(len(compression.occupancy))
    np.maximum.at(fullest, each, bands.occupancy[band])
    np.maximum.at(fullest_timed, period[rows], timed_occupancy[rows])
    added = np.maximum(fullest - fullest_timed, 0)
    # A period with too few trains for a peak has no figure, and takes the peak's by its number of trains.
    all_per_min = timed_per_min.copy()
    all_per_min[rows] += per_min[period[rows]]
    np.maximum.at(busiest, asked.element, all_per_min[:, 2:].sum(axis=1))
    a_train = compression.occupancy.peak[cut.element] / busiest[cut.element]
    added = np.where(fullest > 0, added, a_train * per_min[:, 2:].sum(axis=1))
    occupancy = timed_occupancy.copy()
    occupancy[rows] += added[period[rows]]
    return occupancy, all_per_min
