"""A published timetable runs: where it does not fit, raise what was only assumed.

Where compression still finds a section over full, netcap takes the least step that is open, and looks again:

- Single track: a halt becomes a node; a second track.
- Other lines: a halt of a long section becomes a node; blocks of half the length; two more tracks, if each
  carries five trains an hour (a metro 45).
- A flat junction with 24 trains an hour or more: a flyover.

As times are published to the minute, single track may be over full by 0.75 minutes a train.
"""

from dataclasses import replace

import numpy as np

from netcap.arrays import Flags, Floats, Ints, changes, stable_order
from netcap.capacity.route_nodes import score_route_nodes
from netcap.capacity.sections.occupancy import compress_lines
from netcap.importers.inference.extracts import railway_around
from netcap.importers.inference.nodes import middle_halts
from netcap.importers.inference.passages import Survey, survey_timetable, with_assumed
from netcap.importers.inference.signalling import BLOCKS_KM
from netcap.importers.inference.tracks import INFERRED_TRACKS, with_track_notes, with_tracks
from netcap.network.directions import forward, segment_of
from netcap.network.graph import Network, build_network
from netcap.network.track import Track, lay_track
from netcap.study.model import Note, Study, examples, lists
from netcap.study.schema import MOST_TRACKS
from netcap.study.settings import Settings
from netcap.trains.railway import Railway

_ROUNDS = 6
# Cutting the trains off at a section's ends misjudges its peak by less than this.
_MARGIN_MATTERS_MIN = 15
_BUSY_JUNCTION_AN_HOUR = 24
# Fewer trains on a track than this fill it only if their times are wrong.
_FEWEST_AN_HOUR_TO_WIDEN = 5
# Besides the signalling's fixed times, approaching and clearing seldom take longer.
_APPROACH_MIN = 1.5
# A section that the rough estimate gives less of an hour than this has room.
_NEARLY_FULL_MIN = 50
# On a shorter section of double track, another place to overtake gains little.
_WORTH_SPLITTING_MIN = 20
# Times are published to the minute, so trains that cross may seem to need this much more than they have.
_ROUNDING_MIN = 0.75
# A section may be over full for want of tracks, but also for wrong times or loops that are not known.
_WIDENED_CONFIDENCE = 0.5
# No metro runs more trains than this on one track.
_MOST_METROS_AN_HOUR = 45


def fit_to_timetable(study: Study, survey: Survey | None = None) -> Study:
    """Where a section is over full, take the least step that the study leaves open, and look again.

    Single track gets a place to cross, or else a second track. Other lines get a place to overtake, shorter
    blocks, or else two more tracks. A flat junction gets a flyover. Only values marked as assumed change.

    A `survey` of the same timetable and network saves routing the trains again.
    """
    if study.timetable.empty:
        return study
    survey = survey or survey_timetable(study)
    first = lay_track(study)
    turning = survey.runs.calls.point[survey.runs.traffic.turning]
    network = build_network(study, first, turning)
    doubtful = _busy(survey, network, study.settings)
    if doubtful.any():
        among = _any_by_section(network, doubtful)
        roughly = railway_around(study, survey.runs, network, among, margin=False)
        doubtful = (among & (_spare_min(roughly) < _MARGIN_MATTERS_MIN))[network.places.section]
    for _ in range(_ROUNDS):
        if not doubtful.any():
            break
        among = _any_by_section(network, doubtful)
        over = among & (_spare_min(railway_around(study, survey.runs, network, among)) < 1e-6)
        track, doubtful = _raised(survey, network, over, first)
        network = build_network(study, track, turning) if doubtful.any() else network
    track = _with_flyovers(study, survey, network)
    segments, points = track.segments, track.points
    raised = segments.take(segments.block_km != first.segments.block_km)
    study = with_assumed(study, "segments", raised.row, block_km=raised.block_km)
    widened = segments.take(segments.tracks != first.segments.tracks)
    if len(widened):
        study = with_tracks(study, widened.row, widened.tracks, np.full(len(widened), _WIDENED_CONFIDENCE))
        study = with_track_notes(study) if INFERRED_TRACKS in set(study.notes["topic"]) else study
    study = with_assumed(study, "points", points.row, kind=points.kind, flyover=points.flyover)
    return study.noting(_notes(first, track))


def _any_by_section(network: Network, segments: Flags) -> Flags:
    return np.bincount(network.places.section, segments, len(network.sections)) > 0


def _busy(survey: Survey, network: Network, settings: Settings) -> Flags:
    """The segments of the sections that a rough and high estimate does not show to have room."""
    passages, segments, section = survey.passages, network.track.segments, network.places.section
    segment, single, arcs = segment_of(passages.arc), segments.tracks == 1, 2 * len(segments)
    halt = network.role[survey.runs.calls.point[passages.call]] == "halt"
    running_min = passages.leave_min - passages.enter_min + survey.dwell_min[passages.call] * halt
    # A train loses time only behind a slower one, which is half of all the differences between neighbours.
    order = stable_order(passages.arc)
    lost_min = np.zeros(len(passages))
    lost_min[order[1:]] = np.abs(np.diff(running_min[order])) * ~changes(passages.arc[order])[1:] / 2
    two_blocks = np.minimum(2 * segments.block_km / segments.length_km, 1) * ~single
    signals, blocking = settings.signalling, settings.operation.occupation == "blocking"
    fixed_min = _APPROACH_MIN + (signals.setup_s + signals.watching_s + signals.release_s) / 60
    headway_min = (
        fixed_min + running_min * two_blocks[segment] + segments.headway_min[segment] * (not blocking)
    )
    lane = np.where(single[segment], forward(passages.arc), passages.arc)
    peaks = passages.busiest_hour(lane, [np.where(single[segment], running_min, lost_min), headway_min], arcs)
    along_min, apart_min = peaks.reshape(2, -1, 2).max(axis=2)
    worst_min = np.zeros(len(network.sections))
    np.maximum.at(worst_min, section, apart_min / np.maximum(segments.tracks // 2, 1))
    busy = np.bincount(section, along_min) + worst_min >= _NEARLY_FULL_MIN
    # Single track that runs on through a junction is held further than its section.
    sections, junction = network.sections, network.role == "junction"
    busy |= (sections.tracks == 1) & (junction[sections.a] | junction[sections.b])
    return np.asarray(busy[section])


def _spare_min(railway: Railway) -> Floats:
    """What is left of each section's peak, in its fuller direction."""
    lines, network = compress_lines(railway), railway.network
    peak = lines.compression.occupancy.take(lines.worst)
    trains = np.bincount(lines.compression.peak_visits.element, minlength=2 * len(network.parts))[lines.worst]
    allowed_min = _ROUNDING_MIN * trains * np.repeat(network.sections.tracks == 1, 2)
    return np.asarray(((1 - peak.peak) * peak.span_min + allowed_min).reshape(-1, 2).min(axis=1))


def _with_flyovers(study: Study, survey: Survey, network: Network) -> Track:
    track, sections, points = network.track, network.sections, network.track.points
    an_hour = np.bincount(track.tail, np.repeat(survey.trains_peak, 2), len(points))
    judged = (track.legs > 2) & (an_hour >= _BUSY_JUNCTION_AN_HOUR) & lists(points.assumed, "flyover")
    if not judged.any():
        return track
    railway = railway_around(
        study, survey.runs, network, judged[sections.a] | judged[sections.b], margin=False
    )
    nodes = score_route_nodes(railway).table
    full = nodes.index[(nodes["occupancy_peak"] >= 1) & (nodes["crossings_peak"] > 0)]
    flyover = points.flyover | (judged & np.isin(np.arange(len(points)), full))
    return replace(track, points=replace(points, flyover=flyover))


def _raised(survey: Survey, network: Network, over: Flags, first: Track) -> tuple[Track, Flags]:
    """The track after one step on each section that is over full, and the segments that the steps touch."""
    track, section = network.track, network.places.section
    segments, single = track.segments, network.sections.tracks == 1
    long = np.bincount(section, survey.running_min) > _WORTH_SPLITTING_MIN
    halts, split = middle_halts(survey, network, over & (single | long))
    kind = track.points.kind.copy()
    kind[halts] = "node"

    untried = (segments.block_km == first.segments.block_km) & (segments.block_km > BLOCKS_KM[0])
    shorten = (over & ~single & ~split)[section] & lists(segments.assumed, "block_km") & untried
    shorten &= segments.tracks == first.segments.tracks
    halved = BLOCKS_KM[np.maximum(np.searchsorted(BLOCKS_KM, segments.block_km / 2, "right") - 1, 0)]

    fewest = np.where(survey.metro, _MOST_METROS_AN_HOUR, _FEWEST_AN_HOUR_TO_WIDEN)
    busy = (segments.tracks == 1) | (survey.trains_peak >= fewest * (segments.tracks // 2))
    fixed = _any_by_section(network, ~lists(segments.assumed, "tracks") | (segments.tracks + 2 > MOST_TRACKS))
    fixed |= ~_any_by_section(network, busy)
    widen = (over & ~split & ~_any_by_section(network, shorten) & ~fixed)[section]
    segments = replace(
        segments,
        tracks=np.where(widen, segments.tracks // 2 * 2 + 2, segments.tracks),
        # Shorter blocks that did not help are not proven.
        block_km=np.where(shorten, halved, np.where(widen, first.segments.block_km, segments.block_km)),
    )
    return Track(replace(track.points, kind=kind), segments, track.notes), split[section] | shorten | widen


def _notes(first: Track, fitted: Track) -> list[Note]:
    names, segments = first.points.name, first.segments

    def note(topic: str, places: np.ndarray, change: str) -> Note:
        return Note(
            topic, f"{change} so that the published timetable runs ({examples(places)}).", len(places)
        )

    def between(changed: Flags) -> np.ndarray:
        rows: Ints = np.flatnonzero(changed)
        return np.asarray(names[segments.a[rows]] + " – " + names[segments.b[rows]])

    notes = [
        note("fitted nodes", names[fitted.points.kind != first.points.kind], "Stations became nodes"),
        note(
            "fitted blocks",
            between(fitted.segments.block_km != segments.block_km),
            "Segments got shorter blocks",
        ),
        note("fitted tracks", between(fitted.segments.tracks != segments.tracks), "Segments got more tracks"),
        note(
            "fitted flyovers", names[fitted.points.flyover != first.points.flyover], "Junctions got a flyover"
        ),
    ]
    return [each for each in notes if each.count]
