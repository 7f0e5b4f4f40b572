"""The table `routes`: which of its rows are the planner's own, and the legs that they name."""

import zlib
from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd

from netcap.errors import Problem, refuse
from netcap.network.layouts import Routes
from netcap.network.legs import NO_LEG, first_twins, legs_of, points_along
from netcap.network.track import Track
from netcap.study.model import Study, split_list
from netcap.study.sizes import MOST_ROUTES, check_size


def derived_marks(routes: pd.DataFrame) -> pd.Series:
    """The cell `assumed` of rows that are written as derived. Its checksum covers all rows of the point."""
    columns = [routes[name].tolist() for name in ("route", "from", "to", "elements", "occupation_min")]
    sums = [zlib.crc32("\n".join(map(str, row)).encode()) for row in zip(*columns, strict=True)]
    totals = pd.Series(sums, routes.index, "int64").groupby(routes["point"]).transform("sum")
    return pd.Series([f"elements;derived-{total % 2**32:08x}" for total in totals], routes.index, "str")


def own_rows(study: Study) -> pd.DataFrame:
    """The rows of the points where the planner wrote or changed any. The rest are derived anew."""
    routes = study.routes
    if not any(routes["assumed"].tolist()):
        return routes
    return routes[routes["point"].isin(routes["point"][routes["assumed"] != derived_marks(routes)])]


def given_routes(study: Study, track: Track) -> Routes:
    rows = own_rows(study).sort_values(["point", "route"])
    for id_, count in Counter(rows["point"].tolist()).most_common(1):
        check_size(count, MOST_ROUTES, f'routes at "{id_}"', study.files.get("routes", "routes"))
    point = track.locate(rows["point"])
    ends: dict[str, list[int]] = {"from": [], "to": []}
    legs = {each: _legs_by_id(track, each) for each in set(point.tolist())}
    problems = list(_check_rows(study, rows))
    for column, found in ends.items():
        for label, at, name in zip(rows.index, point, rows[column], strict=True):
            fitting = legs[at].get(name, set())
            found.append(min(fitting, default=NO_LEG))
            if name and len(fitting) != 1:
                problems.append(study.problem("routes", label, column, _no_leg(track, at, name, fitting)))
    refuse(problems)
    no_track = np.zeros(len(rows), np.int64)
    return Routes(
        point=point,
        origin=np.array(ends["from"], np.int64),
        target=np.array(ends["to"], np.int64),
        entry=no_track,
        exit=no_track,
        name=rows["route"].to_numpy(object),
        elements=rows["elements"].to_numpy(object),
        occupation_min=rows["occupation_min"].to_numpy(),
    )


def _legs_by_id(track: Track, point: int) -> dict[str, set[int]]:
    """The legs that each point lies on. A neighbour stands for the leg that leads straight to it."""
    legs, ids = np.unique(first_twins(track)[legs_of(track, point)]).tolist(), track.points.id
    found: dict[str, set[int]] = {}
    for leg in legs:
        for name in ids[points_along(track, leg)]:
            found.setdefault(name, set()).add(leg)
    return found | {ids[track.head[leg]]: {leg} for leg in legs}


def _no_leg(track: Track, point: int, name: str, fitting: set[int]) -> str:
    neighbours = ", ".join(
        f'"{each}"' for each in np.unique(track.points.id[track.head[legs_of(track, point)]])
    )
    fault = "lies on several legs" if fitting else "is on no leg"
    return f'"{name}" {fault} of "{track.points.id[point]}". Name the next point on the leg: {neighbours}.'


def _check_rows(study: Study, rows: pd.DataFrame) -> Iterator[Problem]:
    for label, start, end, elements in zip(
        rows.index, *(rows[name].tolist() for name in ("from", "to", "elements")), strict=True
    ):
        if not split_list(elements):
            text = 'the route holds no element. Name at least one, as "w1;w2".'
            yield study.problem("routes", label, "elements", text)
        if not (start or end):
            yield study.problem("routes", label, "from", 'the route has no leg. Give "from", "to" or both.')
