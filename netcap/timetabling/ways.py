"""Each service's way, cut at the places to wait, and its blocking times with every stop that it may make."""

from dataclasses import dataclass, replace
from itertools import combinations, pairwise

import numpy as np

from netcap.arrays import Flags, Floats, Ints, following, group_bounds, spread
from netcap.network.passing import SAME_KM
from netcap.network.waiting_points import Spot
from netcap.timetabling.problem import whole_seconds
from netcap.trains.blocking import blocking_times
from netcap.trains.railway import Railway
from netcap.trains.running import Runs, run_trains
from netcap.trains.traffic import Calls, Traffic


@dataclass(frozen=True)
class Way:
    """A path, cut into legs at the places where its trains can wait.

    `cuts` are the calls, counted from the path's first, at which legs begin and end. For each two cuts
    between which a train can go without a stop, `runs` gives the variant of the path that does so.
    """

    cuts: tuple[int, ...]
    runs: dict[tuple[int, int], int]

    @property
    def any_variant(self) -> int:
        """A variant to read what they all share, such as the points and the train type."""
        return next(iter(self.runs.values()))


@dataclass(frozen=True, eq=False)
class Variants:
    """The copies of each way with different stops. They are the paths of `railway`, timed to the second."""

    railway: Railway
    ways: list[Way]

    def calls(self, variant: int) -> Calls:
        bounds = self.railway.traffic.path_bounds
        return self.railway.runs.calls.take(slice(bounds[variant], bounds[variant + 1]))

    def leg_s(self, variant: int, first: int, last: int) -> tuple[int, int]:
        """When a variant leaves one call and reaches another. A time of passing is rounded up."""
        calls, row = self.railway.runs.calls, self.railway.traffic.path_bounds[variant]
        return whole_seconds(calls.departure_min[row + first]), whole_seconds(calls.arrival_min[row + last])


def vary_stops(
    railway: Railway, traffic: Traffic, count: int, spots: list[Spot], settled_km: float = np.inf
) -> Variants:
    """Give the first `count` paths a variant for each run between two stops. The others keep their times.

    The `spots` are halts that were made to wait at. A run between two unplanned stops is left out if a place
    to wait lies `settled_km` from both.
    """
    track = railway.network.track
    free = np.arange(len(traffic.path_type)) < count
    made = np.isin(track.points.id, [spot.id for spot in spots])
    railway = with_blocking(railway, run_trains(traffic, track, railway.study.settings.operation))
    bounds, calls = railway.traffic.path_bounds, railway.runs.calls
    waits = _places_to_wait(railway)
    ways = []
    stopping: list[tuple[int, tuple[int, ...]]] = []
    for path, (first, stop) in enumerate(pairwise(bounds.tolist())):
        between = np.flatnonzero(waits[first:stop]).tolist() if free[path] else []
        cuts = (0, *between, stop - first - 1)
        runs = {}
        planned = calls.stop[first + np.array(cuts)]
        known: dict[tuple[int, ...], int] = {}
        km = railway.runs.km[first + np.array(cuts)]
        for a, b in combinations(range(len(cuts)), 2):
            if not planned[a + 1 : b].any():
                more = tuple(cuts[each] for each in (a, b) if not planned[each])
                if len(more) == 2 and np.minimum(km[a:b] - km[a], km[b] - km[a:b]).max() >= settled_km:
                    continue
                if more not in known:
                    known[more] = len(stopping)
                    stopping.append((path, more))
                runs[a, b] = known[more]
        ways.append(Way(cuts, runs))
    return Variants(_run(railway, stopping, free, made, waits), ways)


def with_blocking(railway: Railway, runs: Runs) -> Railway:
    blocking = blocking_times(runs, railway.network, railway.study.settings)
    return replace(railway, traffic=runs.traffic, runs=runs, blocking=blocking)


def pass_calls(railway: Railway) -> Ints:
    """For each pass, the call from which the train runs to its middle."""
    course, passes = railway.blocking.course, railway.blocking.passes
    transits = railway.blocking.transits.take(passes.transit)
    call = railway.runs.call_before((course.entry_km + course.exit_km) / 2)
    return np.clip(call, transits.first, transits.last - 1)


def _places_to_wait(railway: Railway) -> Flags:
    """Flag the calls at which a train can wait: each node, and one on each construction that it fits on.

    On a construction it waits at its last planned stop or, with none, at the far end.
    """
    network, traffic = railway.network, railway.traffic
    calls, km = railway.runs.calls, railway.runs.km
    blocking, course = railway.blocking, railway.blocking.course
    inner = np.flatnonzero((calls.arc >= 0) & (np.roll(calls.arc, 1) >= 0))
    train_km = traffic.stock.length_m[traffic.path_type[calls.path[inner]]] / 1000
    fits = network.aside_km[calls.arc[inner - 1]] >= np.maximum(train_km - SAME_KM, SAME_KM)
    # A section that is all construction is passed as one.
    transits = blocking.transits.take(blocking.passes.transit)
    stub = course.entry_km == course.exit_km
    entry_km = np.where(stub, km[transits.first], course.entry_km)
    exit_km = np.where(stub, km[transits.last], course.exit_km)
    gap = np.searchsorted(entry_km, km[inner] - SAME_KM)
    clear = (gap == 0) | (exit_km[gap - 1] <= km[inner] + SAME_KM)
    node = network.role[calls.point] == "node"
    chosen: dict[tuple[int, int], int] = {}
    for call, number in zip(inner[fits & clear].tolist(), gap[fits & clear].tolist(), strict=True):
        best = chosen.setdefault(key := (int(calls.path[call]), number), call)
        if calls.stop[call] or not calls.stop[best]:
            chosen[key] = call
    waits = np.zeros(len(calls), bool)
    waits[[*chosen.values(), *inner[node[inner]]]] = True
    return waits


def _run(
    railway: Railway, stopping: list[tuple[int, tuple[int, ...]]], free: Flags, made: Flags, waits: Flags
) -> Railway:
    """Run a copy of a path for each set of further stops."""
    traffic, operation, track = railway.traffic, railway.study.settings.operation, railway.network.track
    path = np.array([path for path, _ in stopping])
    bounds = traffic.path_bounds
    variant, row = spread(bounds[path], np.diff(bounds)[path])
    calls = replace(railway.runs.calls.take(row), path=variant)
    starts = group_bounds(variant, len(path))
    planned = calls.stop.copy()
    for first, (_, more) in zip(starts, stopping, strict=False):
        calls.stop[[first + each for each in more]] = True
    varied = Traffic(traffic.stock, traffic.path_type[path], calls, traffic.trains.take(slice(0)))
    running_min = run_trains(varied, track, operation).model_min
    dwell_min = traffic.stock.dwell_min[varied.path_type[variant]] * planned
    timed = calls.stop | ~made[calls.point]
    for first, stop in np.column_stack([starts[:-1], starts[1:]])[free[path]]:
        some = slice(first, stop)
        times = _to_the_second(running_min[some], dwell_min[some], timed[some])
        calls.arrival_min[some], calls.departure_min[some] = times
    varied_railway = with_blocking(railway, run_trains(varied, track, operation))
    return unlinked(varied_railway, waits[row] & calls.stop & free[path][variant])


def unlinked(railway: Railway, stands: Flags) -> Railway:
    """Let a train that `stands` at a call be passed there, by cutting the link between its two passes."""
    blocking = railway.blocking
    stood = np.cumsum(stands)[pass_calls(railway)]
    passes = replace(blocking.passes, linked=blocking.passes.linked & (stood == following(stood, -1)))
    return replace(railway, blocking=replace(blocking, passes=passes))


def _to_the_second(running_min: Floats, dwell_min: Floats, timed: Flags) -> tuple[Floats, Floats]:
    """Arrivals and departures at the `timed` calls, with each run and each dwell rounded up."""
    times = np.full((2, len(timed)), np.nan)
    times[:, 0], clock_s = 0, 0
    for left, reached in pairwise(np.flatnonzero(timed).tolist()):
        arrival_s = clock_s + whole_seconds(running_min[left:reached].sum())
        clock_s = arrival_s + whole_seconds(dwell_min[reached]) * (reached + 1 < len(timed))
        times[:, reached] = arrival_s / 60, clock_s / 60
    return times[0], times[1]
