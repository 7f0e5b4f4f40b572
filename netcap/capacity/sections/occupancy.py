"""Compression of the line: every regular part of every section, and the worst of them for each lane."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from netcap.arrays import Flags, Floats, Ints, best_rows
from netcap.capacity.compression.cycle import Headway, Queue, group_cycles
from netcap.capacity.compression.occupancy import Compression, Elements, compress
from netcap.capacity.compression.visits import Uses, Visits
from netcap.capacity.loads import line_limits, load_columns, peak_rule
from netcap.capacity.sections.odd_tracks import share_odd_tracks
from netcap.capacity.sections.runs import RunOccupancy, compress_runs, linked_routes
from netcap.capacity.sections.unused_track import bounded_by_plain_line
from netcap.network.directions import forward, section_of
from netcap.trains.blocking import blocking_times
from netcap.trains.passing_places import PassingPlaces, passing_places
from netcap.trains.railway import Railway


@dataclass(frozen=True, eq=False)
class LineOccupancy:
    """An element is a part in one direction, `2 * part + back`; on single track both use `2 * part`.

    A use is a pass of the blocking table. The other fields have a value for each lane: its `tracks`, the
    element that is `worst` in the peak, and the `loads` with the occupancies and limits that make them.
    `runs` are the longer pieces of line on which trains keep their order, by the `places` to pass.
    """

    compression: Compression
    tracks: Ints
    worst: Ints
    loads: dict[str, Floats]
    places: PassingPlaces
    runs: RunOccupancy

    def peak_visits(self, lane: int) -> Visits:
        """The trains of the lane's peak on its worst part; on single track, those of both directions."""
        visits, element = self.compression.peak_visits, self.worst[lane]
        return visits.take(slice(*np.searchsorted(visits.element, [element, element + 1])))

    def peak_by_track(self, lane: int, headway: Headway) -> tuple[Visits, Floats, Floats]:
        return peak_by_track(self.compression, int(self.worst[lane]), int(self.tracks[lane]), headway)


def peak_by_track(
    compression: Compression, element: int, tracks: int, headway: Headway
) -> tuple[Visits, Floats, Floats]:
    """Sort an element's peak trains by track, and give each track's cycle and uncompressed period."""
    visits = compression.peak_visits
    visits = visits.take(slice(*np.searchsorted(visits.element, [element, element + 1])))
    visits = visits.take(np.argsort(visits.track, kind="stable"))
    queue = Queue(
        visits.track, visits.use, compression.uses.route[visits.use], np.nan_to_num(visits.time_min)
    )
    return visits, *group_cycles(queue, tracks, headway)


def compress_lines(railway: Railway) -> LineOccupancy:
    return _compress(railway, tracks_by_lane(railway), np.ones(len(railway.blocking.passes), bool))


def with_odd_tracks(railway: Railway) -> Railway:
    """Settle which way each odd track serves, and time the blocks again, since trains can stand on it."""
    odd_track = tracks_by_lane(railway) > railway.network.lane_tracks
    if not odd_track.any():
        return railway
    network = replace(railway.network, odd_track=odd_track)
    blocking = blocking_times(railway.runs, network, railway.study.settings, railway.focus)
    return replace(railway, network=network, blocking=blocking)


def tracks_by_lane(railway: Railway) -> Ints:
    """The tracks that serve each lane. A single track counts for both of its lanes."""
    return share_odd_tracks(railway, partial(_lane_loads, railway))


def _lane_loads(railway: Railway, tracks: Ints, chosen: Flags) -> Floats:
    """Give three rows: each lane's highest load with its runs, its own load, and its day's occupancy."""
    lines = _compress(railway, tracks, chosen)
    highest = np.fmax(lines.loads["load"], lines.runs.highest_by_lane(len(tracks)))
    return np.nan_to_num([highest, lines.loads["load"], lines.loads["occupancy_day"]])


def _compress(railway: Railway, tracks: Ints, chosen: Flags) -> LineOccupancy:
    """Compress the parts and runs of every lane on these `tracks`, with the `chosen` passes only."""
    network, blocking, rows = railway.network, railway.blocking, np.flatnonzero(chosen)

    def headway_min(first: Ints, second: Ints) -> Floats:
        return blocking.headway_min(rows[first], rows[second])

    uses, headway = part_uses(railway), blocking.headway_min
    compression, worst = compress_parts(
        railway, tracks, *((uses, headway) if chosen.all() else (uses.take(rows), headway_min))
    )
    places = passing_places(network, blocking.course, tracks)
    if chosen.all():
        compression = bounded_by_plain_line(railway, tracks, places, compression)
        worst = _worst_elements(railway, compression)
    day = np.zeros(len(tracks))
    with np.errstate(invalid="ignore"):
        np.maximum.at(day, _element_lanes(railway), compression.occupancy.day)
    limits = line_limits(railway, network.sections.line_type)
    loads = load_columns(compression.occupancy.peak[worst], day[shared_lanes(railway)], *limits)
    runs = compress_runs(railway, tracks, places, chosen)
    return LineOccupancy(compression, tracks, worst, loads, places, runs)


def part_uses(railway: Railway) -> Uses:
    """Describe each pass of the blocking table as a use of its part, for compression."""
    network, passes = railway.network, railway.blocking.passes
    two_way = (network.sections.tracks == 1)[network.parts.section[passes.part]]
    element = 2 * passes.part + (passes.back & ~two_way)
    return Uses(
        element,
        passes.path,
        linked_routes(railway.blocking, element),
        (passes.back & two_way).astype(np.int64),
        passes.enter_min,
        passes.leave_min - passes.enter_min,
        railway.blocking.reach_min(element),
    )


def compress_parts(railway: Railway, tracks: Ints, uses: Uses, headway: Headway) -> tuple[Compression, Ints]:
    """Compress every part, and find the element of each lane that is worst in the peak."""
    sections, lane = railway.network.sections, _element_lanes(railway)
    section = section_of(lane)
    elements = Elements(tracks[lane], sections.bundled[section], sections.maintenance_min[section])
    compression = compress(elements, uses, railway.traffic.trains, headway, peak_rule(railway))
    return compression, _worst_elements(railway, compression)


def _worst_elements(railway: Railway, compression: Compression) -> Ints:
    return best_rows(_element_lanes(railway), compression.occupancy.peak)[shared_lanes(railway)]


def _element_lanes(railway: Railway) -> Ints:
    section = np.repeat(railway.network.parts.section, 2)
    return 2 * section + np.arange(len(section)) % 2


def shared_lanes(railway: Railway) -> Ints:
    """For each lane, the one whose figures it shows: itself, or on single track its section's first."""
    lanes = np.arange(2 * len(railway.network.sections))
    return np.where(railway.network.sections.tracks[section_of(lanes)] == 1, forward(lanes), lanes)
