"""Conflicting routes of a route node, as pieces of track that both must pass."""

from collections import defaultdict

import numpy as np

from netcap.capacity.route_nodes.moves import moves_and_routes
from netcap.network.layouts import CROSSING, IN_IN, IN_OUT, OUT_IN, OUT_OUT, lay_out
from netcap.network.legs import leg_bearings
from netcap.trains.railway import Railway

# For each place of a conflict, whether it lies on the way out of the first route, and of the second.
_OUTWARD = {IN_IN: (False, False), IN_OUT: (False, True), OUT_IN: (True, False), OUT_OUT: (True, True)}


class Throats:
    """The pieces of track that each route shares with the routes that it conflicts with.

    Derived routes share a piece only where they cross, since the tracks hold their other conflicts.
    """

    def __init__(self, railway: Railway) -> None:
        track = railway.network.track
        moves, routes = moves_and_routes(railway)
        layouts = lay_out(track, routes, leg_bearings(track), railway.study.settings.operation.driving_side)
        pairs = layouts.with_flyovers(track.points.flyover).pairs
        self._given = routes.given
        self.timed_points = np.unique(routes.point[~np.isnan(routes.occupation_min)])
        self._choices: dict[tuple[int, bool], range] = {}
        for call, origin, target, route, count in zip(
            moves.call.tolist(), moves.origin, moves.target, moves.route, moves.choices, strict=True
        ):
            for outward, leg in ((False, origin), (True, target)):
                if leg >= 0:
                    self._choices[call, outward] = range(route, route + count)
        self._shared: dict[tuple[int, bool], list[str]] = defaultdict(list)
        wanted = (pairs.first < pairs.second) & ((pairs.kind == CROSSING) | routes.given[pairs.first])
        for first, second, where in zip(
            pairs.first[wanted], pairs.second[wanted], pairs.where[wanted], strict=True
        ):
            for place, ways_out in _OUTWARD.items():
                if where & place:
                    for route, out in zip((first, second), ways_out, strict=True):
                        self._shared[route, out].append(f"cross{first}-{second}-{place}")

    def crossings(self, call: int, outward: bool, track: int, turn: int) -> list[str]:
        """What a call of the railway passes on its way in or out.

        Of several routes it takes the one for its line's `track` or, of given ones, each in `turn`.
        """
        choices = self._choices.get((call, outward))
        if not choices:
            return []
        number = turn % len(choices) if self._given[choices[0]] else min(track, len(choices) - 1)
        return self._shared.get((choices[number], outward), [])
