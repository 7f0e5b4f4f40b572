"""Each station gets a point: one of the infrastructure's, or a new one on a line."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from netcap.arrays import Flags, Ints
from netcap.errors import InputError
from netcap.importers.infrastructure.naming import is_unnamed, with_neighbours_names
from netcap.importers.matching.calls import Hops, MatchedCalls, Places, hops_from
from netcap.importers.matching.choice import choose_points
from netcap.importers.matching.corrections import Corrections
from netcap.importers.matching.options import Options, certain, point_options, reachable
from netcap.importers.matching.sites import Sites, find_sites, site_ids, with_sites
from netcap.network.track import Track, lay_track
from netcap.study.model import Study

# A new point is preferred to one of quite another name, but not to one of a like name.
_SITE_LIKENESS = 0.5


@dataclass(frozen=True, eq=False)
class Placing:
    """`point` is where most trains call at each place, or -1. Some may do better with its other `options`."""

    study: Study
    track: Track
    places: Places
    options: Options
    point: Ints
    corrections: Corrections

    @property
    def stations(self) -> int:
        """The places from this number on are the track's points."""
        return len(self.places) - len(self.track.points)

    def hops(self, calls: MatchedCalls) -> tuple[Ints, Hops, Ints]:
        """The rows from which a train runs on over the network, their distinct hops, and each one's."""
        rows, on = calls.onward, self.point[calls.place] >= 0
        rows = rows[on[rows] & on[rows + 1] & ~self.corrections.leaves_out(calls, rows)]
        return rows, *hops_from(calls, rows, self.places)

    def with_vias(self, calls: MatchedCalls) -> MatchedCalls:
        return self.corrections.with_vias(calls, self.track, self.stations)


def place_stations(
    network: Study, stations: Places, calls: MatchedCalls, corrections: Corrections
) -> Placing:
    track = lay_track(network)
    options = _corrected(point_options(stations, track), corrections, track)
    at_home = options.place[options.named & (track.legs[options.point] > 0)]
    homeless = np.setdiff1d(np.arange(len(stations)), [*at_home, *corrections.points])
    sites = find_sites(stations, homeless, track, options)
    while True:
        placing, used = _placed(network, track, stations, calls, options, sites, corrections)
        if used.all():
            return placing
        sites = sites.take(used)


def with_station_names(placing: Placing) -> Placing:
    """Name each unnamed point after the station that it is, or else after the nearest one."""
    points = placing.study.points
    stations = placing.places.take(slice(placing.stations))
    unnamed = is_unnamed(points)
    if not unnamed.any():
        return placing
    point = placing.point[: placing.stations]
    names = pd.Series(stations.name[point >= 0], placing.track.points.id[point[point >= 0]], "str")
    taken = points["id"].map(names[~names.index.duplicated()])
    points = points.assign(name=points["name"].mask(unnamed & taken.notna(), taken))
    study = placing.study.changed(points=with_neighbours_names(points, placing.study.segments))
    track = lay_track(study)
    return replace(placing, study=study, track=track, places=stations.and_points(track))


def nothing_matches(placing: Placing) -> InputError:
    """Why no train runs on the network, as far as the map tells."""
    places, stations = placing.places, placing.stations
    found, points = int((placing.point[:stations] >= 0).sum()), placing.track.points
    text = f"no train of the feed runs on this network: {found:,} of its {stations:,} stations were found. "
    if np.isnan(points.lat).all():
        return InputError(text + "The points have no coordinates, so their ids or names must be the feed's.")
    ours, theirs = (
        f"latitude {np.nanmedian(each.lat):.1f}, longitude {np.nanmedian(each.lon):.1f}"
        for each in (places.take(slice(stations)), points)
    )
    return InputError(
        f"{text}The stations lie around {ours}, and the network around {theirs}. Check that both cover the "
        "same railway, and that latitude and longitude are not swapped."
    )


def _corrected(options: Options, corrections: Corrections, track: Track) -> Options:
    given = {place: point for place, point in corrections.points.items() if point}
    others = options.take(~np.isin(options.place, list(corrections.points)))
    return Options.joined(others, certain(np.array(list(given), np.int64), track.locate(given.values())))


def _placed(
    network: Study,
    bare: Track,
    stations: Places,
    calls: MatchedCalls,
    options: Options,
    sites: Sites,
    corrections: Corrections,
) -> tuple[Placing, Flags]:
    """With a point at every site, and which of those were chosen. `options` are on the `bare` track."""
    study = with_sites(network, bare, sites, stations)
    track = lay_track(study) if len(sites) else bare
    new, every = track.locate(site_ids(sites, stations, bare)), np.arange(len(track.points))
    on_lines = Options(
        sites.place, new, sites.km, np.full(len(new), _SITE_LIKENESS), np.zeros(len(new), bool)
    )
    options = Options.joined(replace(options, point=track.locate(bare.points.id)[options.point]), on_lines)
    options = Options.joined(reachable(options, track), certain(len(stations) + every, every)).likeliest()
    places = stations.and_points(track)
    point, options = choose_points(track, places, corrections.with_vias(calls, track, len(stations)), options)
    return Placing(study, track, places, options, point, corrections), point[sites.place] == new
