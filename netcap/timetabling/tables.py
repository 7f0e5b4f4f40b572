"""A solution as tables: every call of the day's trains, and what each service loses."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netcap.study.files.cells import clock_text
from netcap.study.model import conform
from netcap.study.schema import TIMETABLE
from netcap.timetabling.posing import Posed, ways_back
from netcap.timetabling.problem import Journey, Solution, whole_seconds

# A train of the day: its flow, and its number counted from the flow's first.
_Train = tuple[int, int]


class Call(NamedTuple):
    """A call of a train of the first period, in seconds. It lies at `point`, or `km` beyond it."""

    point: str
    arrival_s: int
    departure_s: int
    stop: bool
    towards: str = ""
    km: float = np.nan


def day_table(posed: Posed, solution: Solution) -> pd.DataFrame:
    """The trains of all services, as rows of a study's timetable."""
    assert solution.journeys
    problem, traffic = posed.problem, posed.variants.railway.traffic
    trains = dict(_trains_of_the_day(posed, solution))
    names = {train: _name(posed, train, trains[train]) for train in trains}
    blocks = _blocks(posed, solution, names, trains)
    patterns = {
        (flow, number): calls_of(posed, flow, journey)
        for flow in range(len(posed.directions))
        for number, journey in enumerate(solution.journeys[flow])
        if journey
    }
    rows = []
    for (flow, number), name in names.items():
        repeat, own = divmod(number, problem.flows[flow].count)
        kind = traffic.stock.id[traffic.path_type[posed.variants.ways[flow].any_variant]]
        for sequence, call in enumerate(patterns[flow, own], 1):
            times = ((each + repeat * problem.period_s) / 60 for each in (call.arrival_s, call.departure_s))
            row = name, kind, call.point, *times, float(call.stop), sequence, np.nan, blocks[flow, number]
            rows.append((*row, call.towards, call.km, posed.directions[flow].service))
    columns = "train train_type point arrival departure stop sequence day block towards km service".split()  # noqa: SIM905
    return conform(pd.DataFrame(rows, columns=columns), TIMETABLE)


def calls_of(posed: Posed, flow: int, journey: Journey) -> list[Call]:
    """Every point on a train's way, and the places between points at which it waits."""
    way, legs = posed.variants.ways[flow], posed.problem.flows[flow].legs
    ids = posed.variants.railway.network.track.points.id
    waits = [leg + 1 for leg, wait_s in enumerate(journey.waits_s) if wait_s or legs[leg].must_stop]
    calls: list[Call] = []
    for a, b in pairwise([0, *waits, len(legs)]):
        run = posed.variants.calls(way.runs[a, b]).take(slice(way.cuts[a], way.cuts[b] + 1))
        shift_s = journey.times_s[a] - whole_seconds(run.departure_min[0])
        came_s = calls.pop().arrival_s if calls else journey.times_s[0]
        for number, (point, stop) in enumerate(zip(ids[run.point], run.stop.tolist(), strict=True)):
            arrival_s = shift_s + whole_seconds(run.arrival_min[number]) if number else came_s
            calls.append(Call(point, arrival_s, shift_s + whole_seconds(run.departure_min[number]), stop))
    return list(_between_points(posed, calls))


def _between_points(posed: Posed, calls: list[Call]) -> Iterator[Call]:
    """A halt that was only made to wait at is given by its segment and km, or left out."""
    for call in calls:
        if (spot := posed.spots.get(call.point)) is None:
            yield call
        elif call.stop:
            yield call._replace(point=spot.start, towards=spot.end, km=spot.km)


def _trains_of_the_day(posed: Posed, solution: Solution) -> Iterator[tuple[_Train, tuple[int, int]]]:
    """Each train that leaves within its service's hours, with its departure and arrival."""
    assert solution.journeys
    for number, (flow, direction) in enumerate(zip(posed.problem.flows, posed.directions, strict=False)):
        for train in range(flow.repeats * flow.count):
            if journey := solution.journeys[number][train % flow.count]:
                leaves_s = journey.times_s[0] + train // flow.count * posed.problem.period_s
                if leaves_s < direction.end_s:
                    yield (number, train), (leaves_s, leaves_s + flow.journey_s + journey.lost_s)


def _name(posed: Posed, train: _Train, times_s: tuple[int, int]) -> str:
    direction = posed.directions[train[0]]
    close = direction.per_hour > 60
    return f"{direction.name} {clock_text(times_s[0] / 60 if close else times_s[0] // 60, seconds=close)}"


def _blocks(
    posed: Posed, solution: Solution, names: dict[_Train, str], times_s: dict[_Train, tuple[int, int]]
) -> dict[_Train, str]:
    """Name the set that works each train, after its first train.

    Where the solution leaves a set's turn free, it forms the first departure back that it can.
    """
    assert solution.journeys
    back = ways_back(posed.directions)
    blocks: dict[_Train, str] = {}
    in_order = sorted(names, key=times_s.__getitem__)
    for train in in_order:
        flow, number = train
        block = blocks.setdefault(train, names[train] if flow in back else "")
        journey = solution.journeys[flow][number % posed.problem.flows[flow].count]
        if journey and journey.forms is not None:
            blocks[back[flow], number + journey.forms] = block
        elif flow in back:
            ready_s = times_s[train][1] + posed.problem.turning.shortest_s
            free = (each for each in in_order if each[0] == back[flow] and each not in blocks)
            blocks[next((each for each in free if times_s[each][0] >= ready_s), train)] = block
    return blocks


def journey_table(posed: Posed, solution: Solution) -> pd.DataFrame:
    """A row for each service and direction. Its waiting is unknown without a timetable."""
    points = posed.variants.railway.network.track.points
    rows = []
    for number, (flow, direction) in enumerate(zip(posed.problem.flows, posed.directions, strict=False)):
        ends = posed.variants.calls(posed.variants.ways[number].any_variant).point[[0, -1]]
        journeys = [each for each in solution.journeys[number] if each] if solution.journeys else []
        row: dict[str, Any] = {"service": direction.service}
        row |= dict(
            zip(("from", "to", "from_name", "to_name"), [*points.id[ends], *points.name[ends]], strict=True)
        )
        row |= {"per_hour": direction.per_hour, "running_min": flow.journey_s / 60}
        row["waiting_min"] = np.mean([each.lost_s / 60 for each in journeys]) if journeys else np.nan
        row["minute"] = journeys[0].times_s[0] / 60 % 60 % (60 / direction.per_hour) if journeys else np.nan
        rows.append(row)
    return pd.DataFrame(rows)


def as_written(table: pd.DataFrame) -> pd.DataFrame:
    """The timetable with its times and flags as a study's file has them."""
    times = {
        name: table[name]
        .map(lambda time: "" if np.isnan(time) else clock_text(time, seconds=True))
        .astype("str")
        for name in ("arrival", "departure")
    }
    stop = table["stop"].map({1.0: "yes", 0.0: "no"}).fillna("").astype("str")
    return table[TIMETABLE.names].assign(**times, stop=stop).reset_index(drop=True)
