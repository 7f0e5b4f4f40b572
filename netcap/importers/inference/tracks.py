"""The number of tracks of each segment, and the chance that it is right.

Without a map the chance is at most 0.75 where meets tell nothing, next to a change of tracks, for four
tracks, for a single main line, and between the few places where a branch's trains meet.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

from netcap.arrays import Flags, Floats, Ints
from netcap.importers.inference.passages import Survey, with_assumed
from netcap.importers.inference.track_odds import (
    Evidence,
    Weights,
    gather_evidence,
    second_pair_odds,
    second_track_odds,
)
from netcap.network.directions import segment_of
from netcap.network.routing import components
from netcap.network.sections import Chains, chains_between, place_segments
from netcap.network.track import Track
from netcap.study.model import Note, Study, examples, lists

_UNSURE = 0.8
INFERRED_TRACKS, _UNCERTAIN = "inferred tracks", "uncertain tracks"
# The odds overstate what is known, as neighbouring segments share their trains and their errors.
TEMPER = 0.6
# The most confidence in any count, and in those with a doubt that no timetable can remove.
_MOST, _DOUBTED, _PERHAPS_WORKS = 0.98, 0.75, 0.5
_ENOUGH_MEETS = 2
# Sidings do not explain meets on so many segments in a row.
_SEGMENTS_WITH_MEETS = 3
_MAIN_LINE_TRAINS, _BUSY_TRAINS = 8, 20
_LONGEST_WORKS_KM = 25
_SAME_LINE_SHARE = 0.5


@dataclass(frozen=True, eq=False)
class Estimate:
    """The inferred tracks of each segment, and the confidence in them.

    `works` numbers the single pieces of double lines, and is -1 elsewhere.
    """

    tracks: Ints
    confidence: Floats
    works: Ints


def infer_tracks(study: Study, survey: Survey) -> Study:
    """Set the assumed tracks. A confidence that they have is evidence too, and stands if no train runs."""
    evidence = gather_evidence(survey)
    estimate = estimate_tracks(survey, evidence, Weights())
    used = (survey.trains_day > 0) | np.isnan(evidence.segments.tracks_confidence)
    study = with_tracks(
        study, survey.track.segments.row[used], estimate.tracks[used], estimate.confidence[used]
    )
    notes = [_works_note(survey, estimate.works), _overturned_note(survey, evidence, estimate.tracks)]
    return with_track_notes(study.noting(note for note in notes if note.count))


def estimate_tracks(survey: Survey, evidence: Evidence, weights: Weights) -> Estimate:
    before, onward = evidence.segments.tracks, evidence.onward
    two, four = second_track_odds(evidence, weights), second_pair_odds(evidence, weights)
    tracks = np.select([two <= 0, four <= 0], [1, 2], 4)
    # A timetable cannot tell three tracks from two, nor six from four.
    kept = evidence.given | ((evidence.mapped > 0) & (np.minimum(before // 2, 2) == tracks // 2))
    tracks = np.where(kept, before, tracks)
    confidence = expit(TEMPER * np.abs(two)) * np.where(tracks > 1, expit(TEMPER * np.abs(four)), 1)

    changes = (tracks[onward.first] != tracks[onward.second]) & (onward.share >= _SAME_LINE_SHARE)
    # Tracks change somewhere on a segment, and not just at its end.
    doubted = np.bincount(onward.first, changes & changes[onward.back], len(tracks)) > 0
    # A main line may have a second track that its timetable does not use.
    doubted |= (tracks == 1) & (survey.trains_day * survey.long_distance_share >= _MAIN_LINE_TRAINS)
    doubted |= (tracks > 2) | ((evidence.telling < 0.5) & ~evidence.metro)
    # Trains that are few, or all run one way at a time, would not meet on double track either.
    lines = chains_between(survey.track, survey.track.legs != 2)
    line = place_segments(survey.track, lines).section
    meets = np.maximum(evidence.meets.by_chance, evidence.meets.seen)
    doubted |= (np.bincount(line, meets)[line] < _ENOUGH_MEETS) & ~evidence.metro
    doubted |= (tracks == 2) & _between_sidings(survey.track, lines, evidence) & ~evidence.metro
    most = np.where(doubted, _DOUBTED, _MOST)
    most = np.where(kept, np.maximum(most, expit(evidence.mapped)), most)
    works = _single_within_double(evidence, tracks)
    most[works >= 0] = np.where(kept, _DOUBTED, _PERHAPS_WORKS)[works >= 0]
    return Estimate(tracks, np.minimum(confidence, most).round(2), works)


def with_tracks(study: Study, rows: Ints, tracks: Ints, confidence: Floats) -> Study:
    """The study with these tracks and this confidence, in those of the rows whose tracks are assumed."""
    table = with_assumed(study, "segments", rows, tracks=tracks).segments
    chance = pd.Series(confidence, rows).reindex(table.index).fillna(table["tracks_confidence"])
    return study.changed(
        segments=table.assign(tracks_confidence=chance.where(lists(table["assumed"], "tracks")))
    )


def with_track_notes(study: Study) -> Study:
    """The study with notes that sum up its assumed tracks as they stand."""
    segments = study.segments[lists(study.segments["assumed"], "tracks")]
    km, tracks = segments["length_km"], segments["tracks"]
    unsure = segments["tracks_confidence"] < _UNSURE
    inferred = (
        f"Segments have tracks that no source gives: {km[tracks == 1].sum():,.0f} km single, "
        f"{km[tracks == 2].sum():,.0f} km double and {km[tracks > 2].sum():,.0f} km with more."
    )
    uncertain = (
        f"Of those, segments of {km[unsure].sum():,.0f} km have a tracks_confidence below {_UNSURE}. "
        "Check their tracks before you plan on them."
    )
    notes = [Note(INFERRED_TRACKS, inferred, len(segments)), Note(_UNCERTAIN, uncertain, int(unsure.sum()))]
    others = study.notes[~study.notes["topic"].isin([INFERRED_TRACKS, _UNCERTAIN])]
    return study.changed(notes=others).noting(note for note in notes if note.count)


def _between_sidings(track: Track, lines: Chains, evidence: Evidence) -> Flags:
    """Find the segments with no meets towards the end of a branch, whose trains may meet at a few sidings."""
    met = evidence.meets.seen + evidence.running_meets > 0
    found = np.zeros(len(track.segments), bool)
    for line in range(len(lines.bounds) - 1):
        arcs = lines[line]
        for end, inwards in ((track.tail[arcs[0]], arcs), (track.head[arcs[-1]], arcs[::-1])):
            in_a_row = 0
            for segment in segment_of(inwards) if track.legs[end] == 1 else ():
                in_a_row = in_a_row + 1 if met[segment] else 0
                if in_a_row == _SEGMENTS_WITH_MEETS:
                    break
                found[segment] = not met[segment]
    return found


def _single_within_double(evidence: Evidence, tracks: Ints) -> Ints:
    """Number the busy single pieces that carry a double line on: at both ends, or at one if short."""
    onward, size = evidence.onward, len(tracks)
    single: Flags = (tracks == 1) & ~evidence.given & (evidence.trains_day >= _BUSY_TRAINS)
    along = onward.share >= _SAME_LINE_SHARE
    inside = along & along[onward.back] & single[onward.first] & single[onward.second]
    piece = components(onward.first[inside], onward.second[inside], size)
    narrows = along & (tracks[onward.first] > 1) & single[onward.second]
    ends = np.bincount(piece[onward.second], narrows, size)
    short = np.bincount(piece, evidence.segments.length_km, size) <= _LONGEST_WORKS_KM
    return np.where(((ends >= 2) | ((ends == 1) & short))[piece], piece, -1)


def _works_note(survey: Survey, works: Ints) -> Note:
    """Such a piece ranks high, and the timetable cannot say whether it is to stay."""
    segments, names = survey.track.segments, survey.track.points.name
    rows = np.flatnonzero(works >= 0)
    places = []
    for piece in pd.unique(works[rows[np.argsort(-survey.trains_day[rows], kind="stable")]]):
        points, legs = np.unique([segments.a[works == piece], segments.b[works == piece]], return_counts=True)
        places.append(" – ".join(names[points[np.argsort(legs, kind="stable")[:2]]]))
    text = (
        f"Busy pieces of double lines are taken as single ({examples(places, 5)}). The second track may only "
        "be closed for works: check before you plan one."
    )
    return Note("single-line working", text, len(places))


def _overturned_note(survey: Survey, evidence: Evidence, tracks: Ints) -> Note:
    segments, names = survey.track.segments, survey.track.points.name
    rows = np.flatnonzero((evidence.mapped > 0) & (survey.trains_day > 0) & (tracks != segments.tracks))
    rows = rows[np.argsort(-segments.length_km[rows], kind="stable")]
    places = examples(names[segments.a[rows]] + " – " + names[segments.b[rows]])
    text = (
        f"Segments got other tracks than were counted on the map, since the timetable shows them ({places})."
    )
    return Note("overturned tracks", text, len(rows))
