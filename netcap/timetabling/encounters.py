"""The pairs of trains that compete for a resource, and the headways that keep them apart."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations_with_replacement, product

import numpy as np

from netcap.arrays import Flags, Floats, bounds_of
from netcap.capacity.route_nodes.occupation_elements import conflicting_groups
from netcap.errors import InputError
from netcap.timetabling.claims import Claim, Claims, Resource, has_choice_of_routes
from netcap.timetabling.problem import DAY_S, Blocker, Crowd, Encounter, Flow, Use, seconds_down, seconds_up
from netcap.timetabling.ways import with_blocking

MOST_PAIRS = 100_000
# A set that turns on the line is run once more with this stand, which shows what the stand holds.
_LONG_STAND_MIN = 100_000.0


class Encounters:
    """The encounters that are `found` among the flows, their `choices` of tracks or routes, and the `crowds`.

    `flows_of` lists the flows on each path; a service has its path's number. Sets turn on the line at the end
    of the `turning` paths.
    """

    def __init__(self, claims: Claims, flows: list[Flow], flows_of: list[list[int]], turning: Flags) -> None:
        self._claims = claims
        self._flows, self._flows_of = flows, flows_of
        self._turning = turning
        self._numbers: dict[tuple[int, int], int] = {}
        self._options: list[set[int]] = []
        wanted = {key: each for key, each in claims.by_resource.items() if not all(map(self._stands, each))}
        self._check_size(wanted)
        if turning.any():
            self._standing = self._with_long_stands()
        found = [each for resource, some in wanted.items() for each in self._meeting_on(resource, some)]
        self.choices = self._settled(found)
        self.found = [each for each in map(self._simplified, found) if each and not self._both_stand(each)]
        self.crowds = [each for resource, some in wanted.items() for each in self._crowds(resource, some)]

    def _stands(self, claim: Claim) -> bool:
        return self._flows[self._flows_of[claim.path][0]].stands

    def _both_stand(self, encounter: Encounter) -> bool:
        return self._flows[encounter.first.flow].stands and self._flows[encounter.second.flow].stands

    def _check_size(self, wanted: dict[Resource, list[Claim]]) -> None:
        pairs = 0
        for claims in wanted.values():
            free = timed = 0
            for claim in {(claim.path, claim.step): claim for claim in claims}.values():
                trains = sum(self._flows[flow].count for flow in self._flows_of[claim.path])
                if self._stands(claim):
                    timed += trains
                else:
                    free += trains
            pairs += free * (free + 1) // 2 + free * timed
        if pairs > MOST_PAIRS:
            raise InputError(
                f"the network is too large for a timetable: {pairs:,} pairs of trains would have to be kept "
                f"apart, and at most {MOST_PAIRS:,} can be. Take a part of the network, or fewer services."
            )

    def _with_long_stands(self) -> Claims:
        railway = self._claims.railway
        departure_min = railway.runs.calls.departure_min.copy()
        last = railway.traffic.path_bounds[1:] - 1
        for path in np.flatnonzero(self._turning):
            departure_min[last[list(set(self._claims.variants.ways[path].runs.values()))]] += _LONG_STAND_MIN
        runs = replace(railway.runs, calls=replace(railway.runs.calls, departure_min=departure_min))
        return Claims(replace(self._claims.variants, railway=with_blocking(railway, runs)))

    def _meeting_on(self, resource: Resource, claims: list[Claim]) -> Iterator[Encounter]:
        chooses = resource.tracks > 1 or has_choice_of_routes(claims)
        alike: dict[tuple[object, ...], Encounter] = {}
        for claim in claims:
            for flow in self._flows_of[claim.path]:
                self._use(flow, claim, resource)
        for one, other in combinations_with_replacement(claims, 2):
            if self._stands(one) and self._stands(other) and not chooses:
                continue
            after_s, before_s = self._gaps_s(resource, one, other), self._gaps_s(resource, other, one).T
            if np.isinf(after_s).any():
                continue
            after_turn_s = self._turn_gaps_s(resource, one, other)
            reverse_s = self._turn_gaps_s(resource, other, one)
            before_turn_s = None if reverse_s is None else reverse_s.T
            options = [(one.option, other.option)] if one.option >= 0 else _same_tracks(resource.tracks)
            for first, second in product(self._flows_of[one.path], self._flows_of[other.path]):
                uses = self._use(first, one, resource), self._use(second, other, resource)
                new = Encounter(resource.place, *uses, after_s, before_s, (), after_turn_s, before_turn_s)
                known = alike.setdefault(key := (*uses, after_s.tobytes(), before_s.tobytes()), new)
                mirrored = [pair[::-1] for pair in options if new.symmetric]
                alike[key] = replace(known, options=tuple(sorted({*known.options, *options, *mirrored})))
        yield from alike.values()

    def _use(self, flow: int, claim: Claim, resource: Resource) -> Use:
        number = self._numbers.setdefault((flow, claim.step), len(self._options))
        if number == len(self._options):
            self._options.append(set())
        self._options[number].update([claim.option] if claim.option >= 0 else range(resource.tracks))
        return Use(flow, claim.leg, number)

    def _gaps_s(self, resource: Resource, one: Claim, other: Claim, claims: Claims | None = None) -> Floats:
        """For each two shapes, the least time from the start of one leg to that of the other."""
        first, second = np.repeat(one.rows, len(other.rows)), np.tile(other.rows, len(one.rows))
        held = (first >= 0) & (second >= 0)
        headway_min = np.full(len(first), np.nan)
        headway_min[held] = (claims or self._claims).headway_min(resource, first[held], second[held])
        return seconds_up(headway_min.reshape(len(one.rows), -1) + one.enter_min[:, None] - other.enter_min)

    def _turn_gaps_s(self, resource: Resource, one: Claim, other: Claim) -> Floats | None:
        """The gaps from the departure that the first train's set forms, if it holds the resource so long."""
        legs = self._claims.shaped[one.path].legs
        if not self._turning[one.path] or one.leg + 1 < len(legs) or resource.at_route_node:
            return None
        gaps_s = self._gaps_s(resource, one, other, self._standing) - 60 * _LONG_STAND_MIN
        return gaps_s - np.array(legs[-1].running_s)[:, None] if gaps_s.min() > -DAY_S else None

    def _settled(self, encounters: list[Encounter]) -> tuple[tuple[int, ...], ...]:
        """The options left to each choice. Timed trains take, in order of time, the first that is free."""
        rivals: dict[int, list[tuple[int, set[tuple[int, int]]]]] = defaultdict(list)
        due_s: dict[int, float] = {}
        for each in filter(self._both_stand, encounters):
            one, other = self._flows[each.first.flow], self._flows[each.second.flow]
            apart_s = float(other.start_s - one.start_s)
            before_s = float(each.before_s[0, 0])
            if one.daily or other.daily:
                apart_s = (apart_s + before_s) % DAY_S - before_s
            if one is not other and 1 - before_s < apart_s < each.after_s[0, 0] - 1:
                rivals[each.first.choice].append((each.second.choice, set(each.options)))
                rivals[each.second.choice].append((each.first.choice, {pair[::-1] for pair in each.options}))
        for (flow, _), number in self._numbers.items():
            if self._flows[flow].stands:
                due_s[number] = self._flows[flow].start_s
        taken: dict[int, int] = {}
        for number in sorted(due_s, key=due_s.__getitem__):
            clashes = {
                option: sum((option, taken.get(rival)) in pairs for rival, pairs in rivals[number])
                for option in sorted(self._options[number])
            }
            taken[number] = min(clashes, key=clashes.__getitem__)
        return tuple(
            (taken[n],) if n in taken else tuple(sorted(each)) for n, each in enumerate(self._options)
        )

    def _simplified(self, encounter: Encounter) -> Encounter | None:
        """Drop the options where all of them conflict, and the encounter where none does."""
        pairs = set(product(self.choices[encounter.first.choice], self.choices[encounter.second.choice]))
        if pairs <= set(encounter.options):
            return replace(encounter, options=())
        return encounter if pairs & set(encounter.options) else None

    def _crowds(self, resource: Resource, claims: list[Claim]) -> Iterator[Crowd]:
        """All the services on a part, or the largest groups on routes that conflict whatever they choose."""
        sure = [
            claim
            for claim in claims
            if not self._stands(claim) and (claim.rows >= 0).all()
            if claim.option < 0 or len(self.choices[self._numbers[claim.path, claim.step]]) == 1
        ]
        if not sure:
            return
        rows = np.concatenate([claim.rows for claim in sure])
        bounds = bounds_of(np.array([len(claim.rows) for claim in sure]))
        pairs = self._claims.headway_min(resource, np.repeat(rows, len(rows)), np.tile(rows, len(rows)))
        least_min = np.minimum.reduceat(pairs.reshape(len(rows), -1), bounds[:-1], axis=0)
        least_min = np.minimum.reduceat(least_min, bounds[:-1], axis=1)
        for group in conflicting_groups((least_min > 0).tobytes(), len(sure)):
            blockers = {}
            for number in group:
                claim = sure[number]
                enter_s = tuple(np.round(claim.enter_min * 60, 3).tolist())
                held_s = seconds_down(least_min[number, group].min())
                blockers[claim.path] = Blocker(claim.path, claim.leg, enter_s, held_s)
            yield Crowd(resource.place, resource.tracks, tuple(blockers.values()))


def _same_tracks(tracks: int) -> list[tuple[int, int]]:
    return [(track, track) for track in range(tracks)]
