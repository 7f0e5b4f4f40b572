"""What each path holds on each of its legs: parts of the line, and routes through route nodes."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from netcap.arrays import Floats, Ints, changes, group_bounds, spread, sum_before
from netcap.capacity.route_nodes.moves import moves_and_routes
from netcap.capacity.route_nodes.passages import OUTWARD, time_passages
from netcap.capacity.route_nodes.throats import lay_out_with_elements
from netcap.network.directions import section_of
from netcap.network.legs import leg_bearings
from netcap.timetabling.problem import Leg, Place, Run, whole_seconds
from netcap.timetabling.ways import Variants, Way, pass_calls

# Holds that differ by less than a millisecond have one shape.
_SAME_MIN = 1e-3 / 60


class Resource(NamedTuple):
    """The trains on one resource can hinder each other. `element` is a part's, or -1 at a route node."""

    place: Place
    element: int
    tracks: int

    @property
    def at_route_node(self) -> bool:
        return self.element < 0


class Hold(NamedTuple):
    """A pass or a passage of a variant, by its `row`.

    `step` is the same in all variants of the path. The train takes one `option` of those of each step.
    """

    resource: Resource
    step: int
    option: int
    part: int
    call: int
    row: int
    enter_min: float
    times_min: Floats


@dataclass(frozen=True, eq=False)
class Claim:
    """A hold in every shape of a leg: its row, or -1, and when it is entered after the leg begins."""

    path: int
    leg: int
    step: int
    option: int
    rows: Ints
    enter_min: Floats


def has_choice_of_routes(claims: list[Claim]) -> bool:
    """Whether some movement among these claims has more than one route."""
    routes = {(claim.path, claim.step, claim.option) for claim in claims}
    return len(routes) > len({(claim.path, claim.step) for claim in claims})


@dataclass(frozen=True, eq=False)
class Shaped:
    """A path's legs and runs, and a variant that has each shape of each leg."""

    legs: tuple[Leg, ...]
    runs: tuple[Run, ...]
    variants: list[list[int]]


class Claims:
    """What every path holds, leg by leg.

    `shaped` describes each path, and `by_resource` lists the claims on each resource.
    """

    def __init__(self, variants: Variants) -> None:
        self.variants, self.railway = variants, variants.railway
        self._holds: dict[int, list[Hold]] = defaultdict(list)
        self._read_line()
        self._read_routes()
        self.by_resource: dict[Resource, list[Claim]] = defaultdict(list)
        self.shaped = [self._shape(path) for path in range(len(variants.ways))]

    def headway_min(self, resource: Resource, first: Ints, second: Ints) -> Floats:
        """The least time between the entries of two rows of holds; -inf if their routes do not conflict."""
        headway = self._route_headway if resource.at_route_node else self.railway.blocking.headway_min
        return headway(first, second)

    def _read_line(self) -> None:
        network, blocking = self.railway.network, self.railway.blocking
        passes, lane = blocking.passes, blocking.course.lane
        call = pass_calls(self.railway)
        element = 2 * passes.part + (passes.back & (network.sections.tracks[section_of(lane)] > 1))
        first = group_bounds(passes.path, len(self.railway.traffic.path_bounds) - 1)
        times = np.column_stack([blocking.holds.begin_min, blocking.holds.end_min])
        for row, variant in enumerate(passes.path.tolist()):
            place = Place("section", int(section_of(lane[row])))
            resource = Resource(place, int(element[row]), int(network.lane_tracks[lane[row]]))
            held = times[blocking.bounds[row] : blocking.bounds[row + 1]].ravel()
            step, enter_min = row - int(first[variant]), float(passes.enter_min[row])
            self._holds[int(call[row])].append(
                Hold(resource, step, -1, 0, int(call[row]), row, enter_min, held)
            )

    def _read_routes(self) -> None:
        """Note a hold for each route that a movement can take. The way in belongs to the leg before."""
        railway, track = self.railway, self.railway.network.track
        moves, routes = moves_and_routes(railway)
        side = railway.study.settings.operation.driving_side
        layouts = lay_out_with_elements(track, routes, leg_bearings(track), side)
        variant = railway.runs.calls.path[moves.call]
        step = -1 - sum_before(np.ones(len(moves)), changes(variant)).astype(np.int64)
        move, route = spread(moves.route, moves.choices)
        passages = time_passages(railway, replace(moves.take(move), route=route), move, routes)
        self._route_headway = passages.headway(layouts.with_flyovers(track.points.flyover))
        for row, each in enumerate(passages.path.tolist()):
            option, part = int(passages.route[row]), int(passages.part[row])
            begin_min = passages.begin_min[row]
            resource = Resource(Place("route_node", int(routes.point[option])), -1, 1)
            call = int(moves.call[each]) - (part != OUTWARD and moves.origin[each] >= 0)
            held = np.array([begin_min, begin_min + passages.held_min[row]])
            hold = Hold(resource, int(step[each]), option, part, int(call), row, float(begin_min), held)
            self._holds[int(call)].append(hold)

    def _shape(self, path: int) -> Shaped:
        """Find the distinct shapes of each leg of a path, and enter their claims in `by_resource`."""
        way = self.variants.ways[path]
        legs, models = [], []
        shapes: dict[tuple[int, int], list[int]] = defaultdict(list)
        for leg in range(len(way.cuts) - 1):
            forms: list[_Form] = []
            for (a, b), variant in way.runs.items():
                if a <= leg < b:
                    form = self._form(variant, *way.cuts[leg : leg + 2])
                    shape = next((n for n, known in enumerate(forms) if known.equals(form)), len(forms))
                    shapes[a, b].append(shape)
                    if shape == len(forms):
                        forms.append(form)
            self._claim(path, leg, forms)
            legs.append(self._leg(way, leg, forms))
            models.append([form.variant for form in forms])
        runs = tuple(Run(a, tuple(each)) for (a, _), each in shapes.items())
        return Shaped(tuple(legs), runs if any(len(each) > 1 for each in models) else (), models)

    def _leg(self, way: Way, leg: int, forms: list["_Form"]) -> Leg:
        calls = self.variants.calls(forms[0].variant)
        end = way.cuts[leg + 1]
        goes_on = leg + 2 < len(way.cuts)
        dwell_s = whole_seconds(calls.departure_min[end] - calls.arrival_min[end]) if goes_on else 0
        must_stop = not any(a <= leg < b - 1 for a, b in way.runs)
        return Leg(tuple(form.running_s for form in forms), dwell_s, must_stop)

    def _form(self, variant: int, first: int, last: int) -> "_Form":
        leaves_s, arrives_s = self.variants.leg_s(variant, first, last)
        row = int(self.railway.traffic.path_bounds[variant])
        holds = [hold for call in range(row + first, row + last) for hold in self._holds.get(call, ())]
        times_min = np.concatenate([[], *(hold.times_min for hold in holds)]) - leaves_s / 60
        by_key = {(hold.resource, hold.step, hold.option, hold.part): hold for hold in holds}
        return _Form(variant, leaves_s / 60, arrives_s - leaves_s, by_key, times_min)

    def _claim(self, path: int, leg: int, forms: list["_Form"]) -> None:
        for key in dict.fromkeys(key for form in forms for key in form.holds):
            holds = [form.holds.get(key) for form in forms]
            rows = np.array([hold.row if hold else -1 for hold in holds])
            enter_min = np.array([hold.enter_min if hold else np.nan for hold in holds])
            resource, step, option, _ = key
            claim = Claim(path, leg, step, option, rows, enter_min - [form.leaves_min for form in forms])
            self.by_resource[resource].append(claim)


class _Form(NamedTuple):
    """A leg as one variant runs it."""

    variant: int
    leaves_min: float
    running_s: int
    holds: dict[tuple[Resource, int, int, int], Hold]
    times_min: Floats

    def equals(self, other: "_Form") -> bool:
        alike = self.running_s == other.running_s and list(self.holds) == list(other.holds)
        return alike and bool((abs(self.times_min - other.times_min) < _SAME_MIN).all())
