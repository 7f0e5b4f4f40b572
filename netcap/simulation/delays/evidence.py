"""The assumed values that a timetable casts doubt on, since it runs every day and conflicts with them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from netcap.arrays import Flags, Floats
from netcap.capacity.scores import Occupancies
from netcap.network.graph import Network
from netcap.study.model import lists


@dataclass(frozen=True)
class Evidence:
    """The doubtful `segments` and route `nodes`, on which the timetable's `trains` keep their planned gaps.

    Places go by the ids of today's `points`, so that an alternative is judged as today's network is.
    `least_tracks` are the station tracks that the timetable needs where their number is assumed, and are
    infinite where it is unknown.
    """

    trains: frozenset[str] = frozenset()
    points: frozenset[str] = frozenset()
    segments: frozenset[tuple[str, str]] = frozenset()
    nodes: frozenset[str] = frozenset()
    least_tracks: Mapping[str, float] = field(default_factory=dict)

    def doubtful_lanes(self, network: Network) -> Flags:
        """Flag the lanes with a doubtful segment. One that was cut at a new halt is known by its old end."""
        ids, segments = network.track.points.id, network.track.segments
        ends = {point for pair in self.segments for point in pair}
        doubtful = [
            pair in self.segments if self.points.issuperset(pair) else not ends.isdisjoint(pair)
            for pair in zip(ids[segments.a], ids[segments.b], strict=True)
        ]
        return np.repeat(np.bincount(network.places.section, doubtful, len(network.sections)) > 0, 2)

    def station_tracks(self, network: Network) -> Floats:
        """For each point, how many trains it holds at once. Infinite if it is no node or nobody knows."""
        points = network.track.points
        tracks = np.maximum(points.tracks, [self.least_tracks.get(id_, 0) for id_ in points.id])
        return np.where((network.role == "node") & ~np.isnan(tracks), tracks, np.inf)


def evidence_of(scores: Occupancies) -> Evidence:
    """Find the assumed segments, nodes and station tracks of today's network.

    Under the timetable of a real date, the default signalling and derived layouts are in doubt too.
    """
    study, track = scores.railway.study, scores.railway.network.track
    points, segments = track.points, track.segments
    dated = study.settings.date is not None
    signals = "headway_min" if study.settings.operation.occupation == "headway" else "block_km"
    doubtful = (segments.assumed != "") | (dated & study.segments[signals][segments.row].isna().to_numpy())
    routes = scores.route_nodes.switching.flat.routes
    every = np.arange(len(points))
    guessed = dated | np.isin(every, track.tail[np.repeat(lists(segments.assumed, "tracks"), 2)])
    least = np.where(lists(points.assumed, "tracks"), np.ceil(scores.track_groups.most_timed - 1e-6), 0)
    return Evidence(
        trains=frozenset(study.timetable["train"].unique()),
        points=frozenset(points.id),
        segments=frozenset(
            zip(points.id[segments.a[doubtful]], points.id[segments.b[doubtful]], strict=True)
        ),
        nodes=frozenset(points.id[guessed & ~np.isin(every, routes.point[routes.given])]),
        least_tracks=dict(
            zip(points.id, np.where(np.isnan(points.tracks), np.inf, least).tolist(), strict=True)
        ),
    )
