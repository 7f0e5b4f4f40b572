"""How sure a finding is: as sure as the least sure of the track counts that it rests on.

Neighbouring counts come from the same trains and err together, so their chances are not multiplied.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, hstack, vstack

from netcap.arrays import Floats, Ints, reduce_groups
from netcap.capacity.scores import Scores
from netcap.capacity.sections.stretch_loads import lane_matrix
from netcap.network.directions import segment_of
from netcap.network.track import Track
from netcap.planning.effects.trials import Trials
from netcap.planning.measures.alternatives import Alternative
from netcap.study.model import lists

# A finding with less confidence is named together with its doubt.
SURE = 0.8
# The confidence in a value that is marked as assumed, and has none of its own.
GUESSED = 0.5


def sure_words(confidence: float) -> str:
    """Word a confidence as "65% sure". It is rounded down, so that it never claims too much."""
    return f"{int(100 * confidence + 1e-6)}% sure"


def doubt_words(confidence: float) -> str:
    """The words that must go with a finding that is not sure, or "" for one that is."""
    return f"tracks only {sure_words(confidence)}" if confidence < SURE else ""


def with_doubt(name: str, confidence: float) -> str:
    return f"{name} ({words})" if (words := doubt_words(confidence)) else name


def count_confidence(track: Track) -> Floats:
    """The chance that each track count is right: those of the segments, and then those of the points."""
    segments = track.segments
    unrated = np.where(lists(segments.assumed, "tracks"), GUESSED, 1.0)
    of_lines = np.where(np.isnan(segments.tracks_confidence), unrated, segments.tracks_confidence)
    return np.append(of_lines, np.where(lists(track.points.assumed, "tracks"), GUESSED, 1.0))


def counts_under(scores: Scores) -> csr_array:
    """The track counts (columns, as in `count_confidence`) that each element (row) rests on.

    A section or a stretch rests on its segments and, on single track, on all up to the next places to meet.
    A derived route node rests on the legs that trains use, and a track group on its station's tracks.
    """
    network = scores.railway.network
    segments, points = len(network.track.segments), len(network.role)
    arc = np.arange(2 * segments)
    own = _matrix(network.arc_lane, segment_of(arc), (scores.numbering.lanes, segments))
    lanes = own + _linked_lanes(scores) @ own
    used = scores.railway.used_segments[segment_of(arc)]
    nodes = scores.route_nodes.table
    legs = arc[used & np.isin(network.track.tail, nodes.index[lists(nodes["assumed"], "routes")])]
    route_nodes = _matrix(network.track.tail[legs], segment_of(legs), (points, segments))
    lines = vstack([lanes, route_nodes, csr_array((points, segments)), scores.stretches.members @ lanes])
    point = np.arange(points)
    stations = _matrix(scores.numbering.first("track_group") + point, point, (len(scores.numbering), points))
    return csr_array(hstack([lines, stations]) > 0)


def element_confidence(scores: Scores) -> Floats:
    """The confidence of every element, by its number."""
    under = counts_under(scores)
    chance = count_confidence(scores.railway.network.track)
    return reduce_groups(np.minimum, chance[under.indices], under.indptr.astype(np.int64), 1.0)


def with_confidence(bottlenecks: pd.DataFrame, scores: Scores) -> pd.DataFrame:
    """Add the column `confidence` to a table that is indexed by the elements' numbers."""
    return bottlenecks.assign(confidence=element_confidence(scores)[bottlenecks.index.to_numpy(np.int64)])


class Confidence:
    """How sure the alternatives of some trials are. `elements` has today's confidence by element."""

    def __init__(self, trials: Trials) -> None:
        self.elements = element_confidence(trials.scores)
        self._trials = trials
        self._number = {each: number for number, each in enumerate(trials.alternatives)}

    def of(self, alternatives: Iterable[Alternative]) -> float:
        """The confidence of one measure or of a set of them, which is that of its least sure."""
        elements = [element for each in alternatives for element in self.elements_under(each)]
        return float(self.elements[elements].min(initial=1.0))

    def added_to(self, table: pd.DataFrame, alternatives: Iterable[Alternative]) -> pd.DataFrame:
        """Add the column `confidence` to a table that has a row for each of these alternatives."""
        return table.assign(confidence=np.array([self.of([each]) for each in alternatives], float))

    def elements_under(self, alternative: Alternative) -> list[int]:
        """The elements that an alternative rests on: those that it is built on, and its bottleneck."""
        trials, scores = self._trials, self._trials.scores
        own = trials.reach.own(alternative)
        elements = own | {trials.meant_for(self._number[alternative])}
        if alternative.listed:
            lanes = np.array([each for each in own if each < scores.numbering.lanes], np.int64)
            over = trials.reach.stretches_over(lanes)
            elements |= {*over[scores.stretches.is_bottleneck[over - scores.numbering.first("stretch")]]}
        return sorted(int(each) for each in elements if each >= 0)


def _linked_lanes(scores: Scores) -> csr_array:
    """The pairs of single-track lanes that some train passes with no place to meet between them."""
    runs = scores.lines.runs
    count = scores.numbering.lanes
    run, lanes = runs.directed
    members = lane_matrix([each for each, both in zip(lanes, runs.two_way[run], strict=True) if both], count)
    return csr_array(members.T @ members)


def _matrix(row: Ints, column: Ints, shape: tuple[int, int]) -> csr_array:
    return csr_array((np.ones(len(row), np.int64), (row, column)), shape=shape)
