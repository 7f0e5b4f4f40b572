"""Measures proposed for a bottleneck, fitted to its cause.

A line is slow below 70 % of 100 km/h or, unless its speed is inferred, of the line beside it. A large
timetable tries four higher speeds at most that touch one element. A proposal that takes under 2 % off its
load is dropped.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from netcap.arrays import Floats, changes, run_bounds
from netcap.capacity.scores import Scores
from netcap.capacity.sections.causes import SINGLE_TRACK, SPEED_DIFFERENCES, TOO_MANY_TRAINS
from netcap.network.directions import opposite, section_of, segment_of
from netcap.planning.appraisal.cost_factors import cost_factor
from netcap.planning.measures.alternatives import Alternative, Measure, on_line
from netcap.planning.proposals.detours import detour_around
from netcap.planning.proposals.loop_sites import Placement, Site, run_site, section_site
from netcap.study.model import lists
from netcap.study.schema import MOST_TRACKS
from netcap.trains.blocks import halved_block_km

_MOST_CONSTRUCTIONS = 3
_LONG_CONSTRUCTIONS_KM = (3.0, 8.0)
_SHORTEST_BLOCK_KM = 0.4
# Nobody changes the signalling system on less line than this.
_SHORTEST_NEW_SYSTEM_KM = 5.0
# A segment is a slow section if it allows less than this share of the speed beside it.
_SLOW = 0.7
# Where all lines around are slower than this, a line is set against this speed instead.
_ORDINARY_KMH = 100.0
# Fewer crossing conflicts an hour than this never justify a flyover.
_CROSSINGS_FOR_FLYOVER = 2


class Proposer:
    def __init__(self, scores: Scores, growth: Floats) -> None:
        """`growth` is the multiple by which each element's load grows."""
        self._scores, self._growth = scores, growth
        self._railway, self._network = scores.railway, scores.railway.network
        self._track, self._settings = self._network.track, scores.railway.study.settings
        self._numbering = scores.numbering

    def for_all(self, reasons: Mapping[Any, str], taken: Sequence[Alternative]) -> list[Alternative]:
        """For elements and their reasons. What is `taken` already is not proposed again, nor is its name."""
        works, names = {_works(each) for each in taken}, {each.name for each in taken}
        proposed, done = [], set()
        for element, reason in reasons.items():
            key = (section_of(element), reason) if element < self._numbering.lanes else element
            for each in self._for_one(element, reason) if key not in done else ():
                if _works(each) not in works:
                    name = unused_name(each.name, names)
                    works.add(_works(each))
                    names.add(name)
                    proposed.append(replace(each, name=name, relieves=element))
            done.add(key)
        return proposed

    def _for_one(self, element: int, reason: str) -> Iterator[Alternative]:
        kind = self._numbering.kind_of(element)
        if kind == "section":
            return self._for_lane(element, reason)
        if kind == "stretch":
            return self._for_stretch(element - self._numbering.first(kind), reason)
        remedy = self._flyover if kind == "route_node" else self._station_tracks
        return remedy(self._numbering.point_of(element))

    def _for_lane(self, lane: int, reason: str) -> Iterator[Alternative]:
        section = section_of(lane)
        tracks = self._network.sections.tracks[section]
        if tracks == 1 or (tracks == 2 and reason == SPEED_DIFFERENCES):
            load = self._scores.sections.compressed["load"].iloc[2 * section : 2 * section + 2].max()
            site = section_site(self._railway, self._scores.sections, section)
            yield from self._constructions(site, load * self._growth[lane], self._name(section))
        if reason == SPEED_DIFFERENCES:
            bundle = self._on_section("bundle", section, value="bundled")
            yield Alternative(f"Bundle like trains, {self._name(section)}", (bundle,), 0.0)
        elif reason != SINGLE_TRACK:
            yield from self._signalling(section)
        yield from self._tracks([section], self._name(section))
        yield from self._slow_sections(section)
        yield from detour_around(self._railway, lane)

    def _for_stretch(self, stretch: int, reason: str) -> Iterator[Alternative]:
        """Propose for a stretch: places to pass, more tracks where it has fewest, signals and speeds."""
        stretches, runs = self._scores.stretches, self._scores.lines.runs
        row = self._scores.tables["stretch"].loc[stretch]
        run = int(stretches.run[stretch])
        sections = list(dict.fromkeys(map(section_of, stretches.lanes[stretch])))
        name = f"{row['from_name']} – {row['to_name']}"
        tracks = self._network.sections.tracks[sections]
        if reason != TOO_MANY_TRAINS and runs.tracks[run] == 1:
            load = runs.loads["load"][run] * self._growth[self._numbering.first("stretch") + stretch]
            yield from self._constructions(run_site(self._railway, runs, run), load, name)
        if reason == SPEED_DIFFERENCES:
            bundles = tuple(self._on_section("bundle", section, value="bundled") for section in sections)
            yield Alternative(f"Bundle like trains, {name}", bundles, 0.0)
        narrowest = [
            section for section, count in zip(sections, tracks, strict=True) if count == tracks.min()
        ]
        yield from self._tracks(narrowest, name)
        longest = max(narrowest, key=lambda section: self._network.sections.length_km[section])
        yield from self._tracks([longest], self._name(longest))
        for section in sections:
            if reason == TOO_MANY_TRAINS:
                yield from self._signalling(section)
            yield from self._slow_sections(section)

    def _on_section(self, kind: str, section: int, **values: Any) -> Measure:
        return on_line(self._track, kind, self._network.chains[section].tolist(), **values)

    def _priced(self, name: str, measures: Iterable[Measure], **amounts: float) -> Alternative:
        costs = self._settings.costs
        measures = tuple(measures)
        factor = cost_factor(self._railway, measures)
        cost = factor * sum(getattr(costs, item) * amount for item, amount in amounts.items())
        placeholders = tuple(item for item in amounts if item not in costs.model_fields_set)
        return Alternative(name, measures, round(float(cost), 1) or float(cost), placeholders=placeholders)

    def _name(self, section: int) -> str:
        sections, names = self._network.sections, self._track.points.name
        return f"{names[sections.a[section]]} – {names[sections.b[section]]}"

    def _constructions(self, site: Site, load_forecast: float, name: str) -> Iterator[Alternative]:
        """Propose the passing places with most relief for the money, and the cheapest that are enough.

        Every number and length of construction is tried, but none shorter than the longest train.
        """
        loop_km = max(self._settings.planning.loop_km, math.ceil(10 * site.longest_train_km - 1e-6) / 10)
        single = (self._network.sections.tracks[section_of(np.array(site.lanes))] == 1).all()
        today = site.required_min(np.zeros(0), 0)
        enough = today / load_forecast
        options = []
        for length_km in (loop_km,) if single else (loop_km, *_LONG_CONSTRUCTIONS_KM):
            for count in range(1, _MOST_CONSTRUCTIONS + 1):
                if not (placement := site.best(count, length_km)):
                    break
                placement = site.at_halts(placement)
                options.append((self._construction(site, placement, name), placement.required_min))
                if placement.required_min <= enough:
                    break
        options = [(each, max(required, enough)) for each, required in options if required < 0.97 * today]
        if options:
            yield max(options, key=lambda option: (today - option[1]) / max(option[0].cost, 1e-9))[0]
            yield min(options, key=lambda option: (round(option[1], 1), option[0].cost))[0]

    def _construction(self, site: Site, placement: Placement, name: str) -> Alternative:
        half, count = placement.length_km / 2, len(placement.middles_km)
        measures = []
        places = []
        loops = 0
        for km in placement.middles_km:
            section, middle_km = site.in_section(km)
            span = {"start_km": round(middle_km - half, 3) + 0.0, "end_km": round(middle_km + half, 3)}
            measures.append(self._on_section("passing", section, **span))
            loops += int(self._network.sections.tracks[section] == 1)
            on_it = self._track.points.name[site.stations[abs(site.stations_km - km) <= half + 1e-6]]
            along_km = km if len(site.lanes) > 1 else middle_km
            places.append(on_it[len(on_it) // 2] if len(on_it) else f"km {along_km:.1f}")
        where = f"{'s' * (count > 1)} at {' and '.join(places)}, {name}"
        if loops == count:
            return self._priced(f"Crossing loop{where}", measures, loop=count)
        title = f"{placement.length_km:g} km passing construction{where}"
        return self._priced(title, measures, passing=count, track_km=2 * count * placement.length_km)

    def _tracks(self, sections: list[int], name: str) -> Iterator[Alternative]:
        """Propose one more track for each direction, on sections that all have the same number."""
        tracks = int(self._network.sections.tracks[sections[0]])
        km = self._network.sections.length_km[sections].sum()
        added = 2 - tracks % 2
        if tracks + added <= MOST_TRACKS:
            measures = [
                self._on_section("tracks", section, value=float(tracks + added)) for section in sections
            ]
            what = "Second track" if tracks == 1 else f"{tracks + added} tracks"
            yield self._priced(f"{what}, {name}", measures, track_km=added * km, track_ends=1)

    def _signalling(self, section: int) -> Iterator[Alternative]:
        occupation, arcs = self._settings.operation.occupation, self._network.chains[section]
        along = self._track.segments.take(segment_of(arcs))
        name = self._name(section)
        track_km = float(along.length_km @ along.tracks)
        if occupation == "headway" or (along.signalling == "moving").all():
            return
        blocks = np.ceil(along.length_km / along.block_km - 1e-9)
        block_km = halved_block_km(along)
        longer = np.flatnonzero(along.block_km > block_km)
        if block_km >= _SHORTEST_BLOCK_KM and len(longer):
            added = float(np.maximum(np.ceil(along.length_km / block_km - 1e-9) - blocks, 0) @ along.tracks)
            runs = np.split(longer, np.flatnonzero(np.diff(longer) > 1) + 1)
            measures = [on_line(self._track, "block_km", arcs[run].tolist(), value=block_km) for run in runs]
            yield self._priced(f"Blocks of {block_km:g} km, {name}", measures, signal=added, resignalling=1)
        if occupation == "blocking" and along.length_km.sum() >= _SHORTEST_NEW_SYSTEM_KM:
            for system, title in (("cab", "Cab signalling"), ("moving", "Moving block")):
                if system == "moving" or (along.signalling == "lineside").all():
                    measure = self._on_section("signalling", section, value=system)
                    yield self._priced(
                        f"{title}, {name}", [measure], **{f"{system}_km": track_km, f"{system}_system": 1}
                    )

    def _slow_sections(self, section: int) -> Iterator[Alternative]:
        """Propose higher speeds where a section is slow against those beside it, or an ordinary line.

        Speeds that were inferred from a timetable vary from halt to halt. They count as slow only against an
        ordinary line, and are raised as one measure.
        """
        arcs, segments = self._network.chains[section], self._track.segments
        along = segments.take(segment_of(arcs))
        ends = self._track.tail[np.append(arcs, opposite(arcs))]
        beside_kmh = segments.speed_kmh[np.isin(segments.a, ends) | np.isin(segments.b, ends)].max()
        usual_kmh = min(max(beside_kmh, _ORDINARY_KMH), self._fastest_train_kmh[section])
        inferred = lists(along.assumed, "speed_kmh")
        slow = along.speed_kmh < _SLOW * np.where(inferred, min(usual_kmh, _ORDINARY_KMH), usual_kmh)
        bounds = run_bounds(changes(slow))
        runs = [np.arange(first, stop) for first, stop in pairwise(bounds) if slow[first]]
        for together in [runs] if inferred[slow].any() else ([run] for run in runs):
            pieces = np.concatenate(together)
            # A slow line as a whole is raised by a third, and not to the speed of the main line beside it.
            third_more = 10 * math.ceil(along.speed_kmh[pieces].max() / 7.5)
            kmh = float(min(usual_kmh, max(along.speed_kmh.max(), third_more)))
            measures = [on_line(self._track, "speed", arcs[run].tolist(), value=kmh) for run in together]
            start, end = self._track.points.name[self._track.locate([measures[0].start, measures[-1].end])]
            km = float(along.length_km[pieces] @ along.tracks[pieces])
            yield self._priced(f"Raise to {kmh:g} km/h, {start} – {end}", measures, speed_km=km)

    @cached_property
    def _fastest_train_kmh(self) -> Floats:
        """The top speed of the fastest train on each section."""
        traffic, transits = self._railway.traffic, self._railway.blocking.transits
        kmh = np.zeros(len(self._network.sections))
        np.maximum.at(
            kmh, section_of(transits.lane), traffic.stock.speed_kmh[traffic.path_type[transits.path]]
        )
        return kmh

    def _flyover(self, point: int) -> Iterator[Alternative]:
        points = self._track.points
        if self._scores.route_nodes.table["crossings_peak"][point] >= _CROSSINGS_FOR_FLYOVER:
            yield self._priced(
                f"Flyover at {points.name[point]}", [Measure("flyover", points.id[point])], flyover=1
            )

    def _station_tracks(self, point: int) -> Iterator[Alternative]:
        """One more, and as many as the growth needs."""
        points, load = self._track.points, float(self._scores.track_groups.table["load"][point])
        tracks = int(points.tracks[point])
        growth = self._growth[self._numbering.first("track_group") + point]
        for wanted in sorted({tracks + 1, max(tracks + 1, math.ceil(tracks * load * growth - 1e-9))}):
            measure = Measure("station_tracks", points.id[point], value=float(wanted))
            yield self._priced(
                f"{wanted} station tracks at {points.name[point]}", [measure], station_track=wanted - tracks
            )


def _works(alternative: Alternative) -> frozenset[tuple[object, ...]]:
    """What it builds where, to 10 m: the same from either end, and however its rows are cut."""
    works: set[tuple[object, ...]] = set()
    for measure in alternative.measures:
        spans = [(row, round(low, 2), round(high, 2)) for row, low, high in measure.spans]
        places: Sequence[object] = spans or measure.rows or (measure.start,)
        works |= {(measure.kind, measure.value, place) for place in places}
    return frozenset(works)


def unused_name(name: str, taken: set[str]) -> str:
    """The name, with a number in brackets after it if it is taken."""
    numbered = (f"{name} ({number})" for number in range(2, len(taken) + 2))
    return next(each for each in numbered if each not in taken) if name in taken else name
