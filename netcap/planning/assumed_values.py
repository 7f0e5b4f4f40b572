"""The assumed values that could be one step better or one step worse, each with the change that tests it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

import numpy as np

from netcap.arrays import Flags, Floats, Ints, changes, owners, reduce_groups, stable_order
from netcap.capacity.scores import Scores
from netcap.network.directions import opposite, section_of, segment_of
from netcap.network.naming import PlaceNames
from netcap.network.sections import Chains, chains_between
from netcap.planning.confidence import GUESSED, SURE, count_confidence, counts_under
from netcap.planning.measures.alternatives import NO_LOOP, SEGMENT_COLUMN, Measure, on_line
from netcap.planning.proposals.loop_sites import section_site
from netcap.study.model import lists, split_list
from netcap.study.schema import MOST_TRACKS
from netcap.trains.blocks import halved_block_km
from netcap.trains.traffic import uses_by_train

_STEP_KMH = 20
# The rough loads that choose what to test may be this much too low.
_MARGIN = 1.25
# So many values of each kind are tested one step worse, which bounds the work on a large network.
_MOST_TRACKS, _MOST_LOOPS, _MOST_OTHERS = 6, 5, 2


@dataclass(frozen=True)
class Doubt:
    """An assumed `value`, which is right with `confidence`, and the `test` that sets it to `tried`.

    The place is the `point`, or if that is -1 the line `arcs`, and `setting` is the column and the value of
    its correction. `cost` is that of building the assumed value if only the worse one stands, or else 0.
    """

    table: str
    column: str
    value: str
    tried: str
    confidence: float
    test: Measure
    setting: tuple[str, object]
    point: int = -1
    arcs: tuple[int, ...] = ()
    cost: float = field(default=0.0, compare=False)

    def correction(self, names: PlaceNames) -> str:
        if self.point >= 0:
            return names.point_row(self.point, *self.setting)
        return names.line_row(np.array(self.arcs), *self.setting)

    def place(self, names: PlaceNames) -> str:
        track = names.track
        ends = [self.point] if self.point >= 0 else [track.tail[self.arcs[0]], track.head[self.arcs[-1]]]
        return " – ".join(track.points.name[ends])


class AssumedValues:
    """Finds the assumed values of a scored railway that are worth testing."""

    def __init__(self, scores: Scores) -> None:
        self._scores, self._railway, self._network = scores, scores.railway, scores.railway.network
        self._track, self._costs = self._network.track, scores.railway.study.settings.costs
        self._chance = count_confidence(self._track)
        self._under = counts_under(scores)
        self._loads = scores.loads()
        self._section_loads = self._loads[: scores.numbering.lanes].reshape(-1, 2).max(axis=1)
        self._of_section: dict[int, list[Doubt]] = {}

    def too_strict(self, element: int) -> list[Doubt]:
        """The assumed values that an element's load rests on, each to be tried one step better."""
        numbering, segments = self._scores.numbering, self._track.segments
        kind = numbering.kind_of(element)
        under = self._under[[element]].indices
        under = under[under < len(segments)]
        doubts = []
        doubtful = under[self._chance[under] < (SURE if kind == "route_node" else 1)]
        for piece in np.unique(self._piece_of[doubtful]).tolist():
            if (tracks := segments.tracks[segment_of(self._pieces[piece][0])]) < MOST_TRACKS - 1:
                doubts.append(self._with_tracks(piece, tracks + 2 - tracks % 2))
        if kind in ("section", "stretch"):
            for section in dict.fromkeys(map(section_of, self._scores.lanes_of(element))):
                if section not in self._of_section:
                    self._of_section[section] = [*self._better_line(section), *self._better_halt(section)]
                doubts += self._of_section[section]
            return doubts
        points = self._track.points
        point = numbering.point_of(element)
        assumed = split_list(self._scores.assumed(element))
        if kind == "route_node" and assumed and not points.flyover[point]:
            doubts.append(self._with_flyover(point, True))
        if kind == "track_group" and "tracks" in assumed:
            doubts.append(self._with_station_tracks(point, points.tracks[point] + 1))
        return doubts

    def too_generous(self, growth: Floats) -> list[Doubt]:
        """The values that, one step worse, are likeliest to hold trains back at each element's `growth`."""
        lanes = self._scores.numbering.lanes
        of_sections = growth[:lanes].reshape(-1, 2).max(axis=1)
        return [
            *self._fewer_tracks(of_sections),
            *self._lost_nodes(of_sections),
            *self._lost_constructions(of_sections),
            *self._worse_lines(of_sections),
            *self._worse_points(growth),
        ]

    @cached_property
    def _pieces(self) -> Chains:
        """Cut the line into the pieces whose tracks are one value to check.

        A piece has one count and is sure or not throughout. It ends with its section, unless it was inferred
        and is not sure: such a count is mostly wrong for a whole line or not at all.
        """
        track = self._track
        chance = self._chance[: len(self._track.segments)]
        inferred = (chance < SURE) & ~np.isnan(track.segments.tracks_confidence)
        # Two segments have the same code if they agree in their count and in how sure it is.
        code = np.repeat(4 * track.segments.tracks + (chance < 1) + (chance < SURE) + inferred, 2)
        ends = track.legs != 2
        ends[track.tail[np.bincount(track.tail, code)[track.tail] != 2 * code]] = True
        goes_on = np.bincount(track.tail, np.repeat(inferred, 2), len(ends)) > 0
        return chains_between(track, ends | ((self._network.role != "halt") & ~goes_on))

    @cached_property
    def _piece_of(self) -> Ints:
        """The piece of each segment."""
        return owners(self._pieces.bounds)[np.argsort(segment_of(self._pieces.arcs))]

    @cached_property
    def _trains_an_hour(self) -> Floats:
        """The trains of each section's peak, in both directions together."""
        table = self._scores.sections.compressed
        an_hour = 60 * table["trains_peak"] / table["peak_window_min"].fillna(60)
        return np.asarray(np.nan_to_num(an_hour.to_numpy(float)).reshape(-1, 2).sum(axis=1))

    def _with_tracks(self, piece: int, tracks: int) -> Doubt:
        arcs = self._pieces[piece]
        along = self._track.segments.take(segment_of(arcs))
        track_km = (along.tracks[0] - tracks) * along.length_km.sum()
        cost = track_km * self._costs.track_km + self._costs.track_ends
        confidence = float(self._chance[segment_of(arcs)].min())
        return self._on_line("tracks", arcs, along.tracks[0], tracks, confidence, cost)

    def _on_line(
        self, kind: str, arcs: Ints, value: float, tried: float, chance: float, cost: float
    ) -> Doubt:
        column = SEGMENT_COLUMN[kind]
        test = on_line(self._track, kind, arcs.tolist(), value=float(tried))
        texts = "segments", column, f"{value:g}", f"{tried:g}"
        return Doubt(*texts, chance, test, (column, float(tried)), arcs=test.arcs, cost=max(float(cost), 0))

    def _with_flyover(self, point: int, built: bool) -> Doubt:
        value, tried = ("no", "yes") if built else ("yes", "no")
        test = Measure("flyover", self._track.points.id[point], value="" if built else tried)
        texts = "points", "flyover", value, tried
        return Doubt(*texts, GUESSED, test, ("flyover", tried), point, cost=self._costs.flyover)

    def _with_station_tracks(self, point: int, tracks: float) -> Doubt:
        points = self._track.points
        test = Measure("station_tracks", points.id[point], value=float(tracks))
        texts = "points", "tracks", f"{points.tracks[point]:g}", f"{tracks:g}"
        return Doubt(*texts, GUESSED, test, ("tracks", float(tracks)), point, cost=self._costs.station_track)

    @cached_property
    def _guessed_blocks(self) -> Flags:
        """The segments whose blocks are marked as assumed or given nowhere. Single track is left out."""
        study, segments = self._railway.study, self._track.segments
        unset = study.segments["block_km"][segments.row].isna().to_numpy()
        unset = unset & ("block_km" not in study.settings.signalling.model_fields_set)
        counts = (segments.tracks > 1) & (study.settings.operation.occupation != "headway")
        return np.asarray((unset | lists(segments.assumed, "block_km")) & counts)

    @cached_property
    def _guessed_speeds(self) -> Flags:
        """The segments whose speed is assumed. None counts with a timetable, whose times stand anyway."""
        return lists(self._track.segments.assumed, "speed_kmh") & self._railway.study.timetable.empty

    def _longest_run(self, section: int, guessed: Flags) -> Ints:
        """The longest run of a section's arcs that are all guessed, so that given values stay given."""
        arcs = self._network.chains[section]
        runs = np.split(arcs, np.flatnonzero(changes(guessed[segment_of(arcs)]))[1:])
        length_km = self._track.segments.length_km * guessed
        longest = max(runs, key=lambda run: length_km[segment_of(run)].sum())
        return np.asarray(longest[guessed[segment_of(longest)]])

    def _better_line(self, section: int) -> Iterator[Doubt]:
        if len(arcs := self._longest_run(section, self._guessed_blocks)):
            along = self._track.segments.take(segment_of(arcs))
            yield self._on_line("block_km", arcs, along.block_km.max(), halved_block_km(along), GUESSED, 0)
        if len(arcs := self._longest_run(section, self._guessed_speeds)):
            kmh = self._track.segments.speed_kmh[segment_of(arcs)].max()
            yield self._on_line("speed", arcs, kmh, kmh + _STEP_KMH, GUESSED, 0)

    def _better_halt(self, section: int) -> Iterator[Doubt]:
        """Of the section's assumed halts, find the one that would do most as a node."""
        track = self._track
        arcs = self._network.chains[section]
        halts = track.tail[arcs[1:]]
        halts = halts[track.points.platform[halts]]
        doubtful = np.flatnonzero(lists(track.points.assumed[halts], "kind"))
        if len(doubtful) and section not in self._network.constructions.section:
            site = section_site(self._railway, self._scores.sections, section)
            best = min(doubtful, key=lambda halt: site.required_min(site.halts_km[halt : halt + 1], 0))
            km, point = float(site.halts_km[best]), int(halts[best])
            test = on_line(track, "passing", arcs.tolist(), start_km=km, end_km=km)
            value = f"{track.points.name[point]}: halt"
            yield Doubt("points", "kind", value, "node", GUESSED, test, ("loop", "yes"), point)

    def _fewer_tracks(self, growth: Floats) -> Iterator[Doubt]:
        """Try doubtful double track as single, and wider lines with one track fewer for a direction."""
        segments = self._track.segments
        section = self._network.places.section
        part = np.unique(self._piece_of * len(self._network.sections) + section, return_inverse=True)[1]
        # Trains take about half as long again as the line speed allows.
        held_min = (
            np.bincount(part, 90 * segments.length_km / segments.speed_kmh)[part] + segments.headway_min
        )
        limit = self._scores.lines.loads["limit_peak"][2 * section]
        as_single = self._trains_an_hour[section] * held_min / 60 / limit
        load = np.where(segments.tracks == 2, as_single, 2 * self._section_loads[section]) * growth[section]
        chance = self._chance[: len(segments)]
        # A count that is sure needs no test where a published timetable could not run with less.
        proved = (chance >= SURE) & (load * limit > growth[section]) & self._railway.study.services.empty
        doubt = (1 - chance) * (segments.tracks > 1) * ~proved
        weight = _held_share(load) * doubt * self._trains_an_hour[section]
        of_pieces = reduce_groups(np.maximum, weight[segment_of(self._pieces.arcs)], self._pieces.bounds, 0)
        for piece in _weightiest(of_pieces, _MOST_TRACKS):
            tracks = segments.tracks[segment_of(self._pieces[piece][0])]
            yield self._with_tracks(piece, max(tracks - 2 + tracks % 2, 1))

    def _lost_nodes(self, growth: Floats) -> Iterator[Doubt]:
        """Try as a halt each assumed node on plain line at which no train turns, meets or overtakes."""
        network, points = self._network, self._track.points
        guessed = (points.kind == "node") & lists(points.assumed, "kind") & (self._track.legs == 2)
        guessed[self._railway.runs.calls.point[self._railway.traffic.turning]] = False
        lanes = np.flatnonzero(guessed[network.lane_head])
        into, out = lanes[np.argsort(network.lane_head[lanes], kind="stable")].reshape(-1, 2).T
        one, other = section_of(into), section_of(out)
        single = (network.sections.tracks[one] == 1) | (network.sections.tracks[other] == 1)
        loads = self._section_loads * growth
        weight = _held_share(loads[one] + loads[other]) * self._trains_an_hour[one] * (one != other)
        for kind, most in ((single, _MOST_LOOPS), (~single, _MOST_OTHERS)):
            likely = _weightiest(weight * kind, len(weight))
            unseen = (each for each in likely if not self._order_changes(one[each], other[each]))
            for each in islice(unseen, most):
                point = int(network.lane_head[into[each]])
                arcs = np.append(network.lane_arcs(into[each]), network.lane_arcs(opposite(out[each])))
                test = on_line(self._track, NO_LOOP, arcs.tolist(), via=points.id[point])
                texts = "points", "kind", f"{points.name[point]}: node", "halt"
                yield Doubt(*texts, GUESSED, test, ("loop", "no"), point, cost=self._loop_cost(single[each]))

    def _loop_cost(self, single: bool) -> float:
        costs = self._costs
        loop_km = self._railway.study.settings.planning.loop_km
        return costs.loop if single else costs.passing + 2 * loop_km * costs.track_km

    @cached_property
    def _timed_transits(self) -> tuple[Ints, Ints, Floats]:
        """The section, the train and the time of each way of a timetable's train through a section."""
        railway, transits = self._railway, self._railway.blocking.transits
        trains = railway.traffic.trains
        train, transit = uses_by_train(transits.path, trains, np.flatnonzero(trains.service == ""))
        section = section_of(transits.lane[transit])
        calls = railway.runs.calls
        middle_min = (calls.departure_min[transits.first] + calls.arrival_min[transits.last]) / 2
        order = stable_order(section)
        return section[order], train[order], (trains.start_min[train] + middle_min[transit])[order]

    def _order_changes(self, one: int, other: int) -> bool:
        """Whether the timetable's trains take two sections in different orders, and so pass between them."""
        section, train, time_min = self._timed_transits
        first, second = (slice(*section.searchsorted([each, each + 1])) for each in (one, other))
        # A train that takes a section twice counts with the first time.
        here, there = (
            dict(zip(train[rows][::-1].tolist(), time_min[rows][::-1].tolist(), strict=True))
            for rows in (first, second)
        )
        after = [
            later for _, later in sorted((here[each], there[each]) for each in here.keys() & there.keys())
        ]
        return after != sorted(after)

    def _lost_constructions(self, growth: Floats) -> Iterator[Doubt]:
        """Try the line between two stations without its assumed loops."""
        built = self._network.usable
        places = self._network.places
        passing = self._railway.study.passing
        guessed = (passing["assumed"][built.row] != "").to_numpy()
        weight = _held_share(2 * self._section_loads * growth) * self._trains_an_hour
        seen: set[int] = set()
        for each in _weightiest(weight[built.section] * guessed, _MOST_LOOPS):
            section = built.section[each]
            arcs = self._network.chains[section]
            near_km, far_km = places.start_km[segment_of(arcs)], places.end_km[segment_of(arcs)]
            under = (far_km >= built.start_km[each]) & (near_km <= built.end_km[each])
            lost = (built.section == section) & (built.end_km >= near_km[under][0])
            lost &= built.start_km <= far_km[under][-1]
            if guessed[lost].all() and each not in seen:
                seen |= set(np.flatnonzero(lost).tolist())
                rows = np.unique(built.row[lost]).tolist()
                test = on_line(self._track, NO_LOOP, arcs.tolist(), via="", value=";".join(map(str, rows)))
                cost = len(rows) * self._loop_cost(self._network.sections.tracks[section] == 1)
                texts = ("passing", "loop", str(len(rows)), "0")
                line = tuple(arcs[under].tolist())
                yield Doubt(*texts, GUESSED, test, ("loop", "no"), arcs=line, cost=cost)

    def _worse_lines(self, growth: Floats) -> Iterator[Doubt]:
        """Try longer blocks and lower speeds on the fullest sections that have room today."""
        segments = self._track.segments
        costs = self._costs
        loads = self._section_loads * growth
        weight = _held_share(_MARGIN * loads) * self._trains_an_hour * (loads <= 1)
        blocks, speeds = (
            np.bincount(self._network.places.section, each) > 0
            for each in (self._guessed_blocks, self._guessed_speeds)
        )
        for section in _weightiest(weight * blocks, _MOST_OTHERS):
            arcs = self._longest_run(section, self._guessed_blocks)
            along = segments.take(segment_of(arcs))
            km = along.block_km.max()
            cost = costs.resignalling + costs.signal * (along.length_km @ along.tracks) / (2 * km)
            yield self._on_line("block_km", arcs, km, 2 * km, GUESSED, cost)
        for section in _weightiest(weight * speeds, _MOST_OTHERS):
            arcs = self._longest_run(section, self._guessed_speeds)
            along = segments.take(segment_of(arcs))
            if (kmh := float(along.speed_kmh.min())) > _STEP_KMH:
                cost = costs.speed_km * (along.length_km @ along.tracks)
                yield self._on_line("speed", arcs, kmh, kmh - _STEP_KMH, GUESSED, float(cost))

    def _worse_points(self, growth: Floats) -> Iterator[Doubt]:
        """Try the fullest junctions without their assumed flyover, and stations with a track fewer."""
        points = self._track.points
        at_points = self._scores.numbering.at_points(np.arange(len(points)))
        junctions, stations = (self._loads * growth)[at_points].reshape(2, -1)
        raised = points.flyover & lists(points.assumed, "flyover")
        for point in _weightiest(_held_share(2 * junctions) * raised, _MOST_OTHERS):
            yield self._with_flyover(point, False)
        tracks = np.where(lists(points.assumed, "tracks"), np.nan_to_num(points.tracks), 0)
        with_fewer = stations * tracks / np.maximum(tracks - 1, 1) * (tracks > 1)
        for point in _weightiest(_held_share(with_fewer), _MOST_LOOPS):
            yield self._with_station_tracks(point, tracks[point] - 1)


def _held_share(rough_load: Floats) -> Floats:
    """The share of the trains that an element may hold back, given a rough estimate of its load."""
    return np.asarray(1 - 1 / np.maximum(_MARGIN * np.nan_to_num(rough_load), 1))


def _weightiest(weight: Floats, most: int) -> list[int]:
    """The positions of the highest weights above 0."""
    order = np.argsort(-np.round(weight, 9), kind="stable")[:most]
    return [int(each) for each in order[weight[order] > 0]]
