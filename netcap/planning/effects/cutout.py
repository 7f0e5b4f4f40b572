"""The ordinary analysis of some elements, on no more of the study than they depend on."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from netcap.arrays import Flags, Floats, Ints, preceding
from netcap.capacity.route_nodes import score_route_nodes
from netcap.capacity.scores import Occupancies
from netcap.capacity.sections.occupancy import compress_lines, with_odd_tracks
from netcap.capacity.track_groups import score_track_groups
from netcap.network.graph import Network
from netcap.network.track import lay_track
from netcap.planning.effects.affected import Reach
from netcap.planning.effects.batches import Demand
from netcap.planning.effects.conditions import Conditions, conditions_on
from netcap.planning.effects.counterparts import Counterparts
from netcap.planning.measures.alternatives import Alternative
from netcap.planning.measures.building import build
from netcap.planning.measures.retiming import timetable_rows
from netcap.study.model import Study
from netcap.trains.railway import Railway, route_trains, run_railway
from netcap.trains.services import services_in
from netcap.trains.traffic import pieces_of


def analyse_with(
    reach: Reach, demand: Demand, alternatives: list[Alternative], elements: Ints
) -> tuple[Floats, Conditions]:
    """The loads of these elements with the alternatives built, and what trains meet there."""
    railway, (needed, focus) = reach.railway, reach.needed(elements)
    study, train_of_piece = cut_out(railway, needed, alternatives)
    study = build(study, alternatives)
    track = lay_track(study)
    traffic = route_trains(study, track, railway.traffic.stock, None)
    today = track.locate(railway.network.track.points.id[reach.turning])
    turning = np.append(traffic.calls.point[traffic.turning], today[today >= 0])
    kept = railway.network.track.locate(track.points.id)
    junctions, stations = (each[kept] for each in reach.points_of(elements))
    changed = with_odd_tracks(run_railway(study, None, track, traffic, turning, focus[kept]))
    scores = Occupancies(
        changed,
        compress_lines(changed),
        score_route_nodes(replace(changed, focus=junctions)),
        score_track_groups(replace(changed, focus=stations)),
    )
    places = Counterparts(reach.scores, scores)
    pieces = demand.numbers_of(railway.traffic.trains)[train_of_piece]
    return places.loads()[elements], conditions_on(places, demand, elements, pieces)


def cut_out(railway: Railway, needed: Flags, alternatives: Iterable[Alternative]) -> tuple[Study, Ints]:
    """The pieces of trains over the needed calls, and the sections that meet their ways or are built on.

    The pieces of timetabled trains are named by their number. The train that each comes from is given too.
    """
    study, traffic, track = railway.study, railway.traffic, railway.network.track
    calls, trains = traffic.calls, traffic.trains
    first, last, train, piece = pieces_of(traffic, needed, np.flatnonzero(trains.service == ""))
    # Numbers keep the order of the trains' names, which settles ties.
    names = np.array([f"{number:09}" for number in range(len(train))], object)
    if len(study.timetable):
        study = study.changed(
            timetable=timetable_rows(traffic, track, train, first[piece], last[piece] + 1, names)
        )
    services = services_in(study, railway.scenario).assign(scenario="")
    running = set(trains.service[np.isin(trains.path, calls.path[first])].tolist())
    services = services[services["id"].isin(running)]

    whole = np.isin(calls.path, trains.path[np.isin(trains.service, services["id"])])
    used = np.zeros(len(track.points), bool)
    used[calls.point[needed | preceding(needed, False) | whole]] = True
    for measure in (measure for alternative in alternatives for measure in alternative.measures):
        used[track.head[list(measure.arcs)]] = used[track.locate([measure.start])] = True
    return _around(replace(study, services=services), railway.network, used), train


def _around(study: Study, network: Network, used: Flags) -> Study:
    """The infrastructure of every section that has a used point."""
    track, section, segments = network.track, network.places.section, network.track.segments
    kept = np.isin(section, section[used[segments.a] | used[segments.b]])
    legs = np.bincount(np.append(segments.a[kept], segments.b[kept]), minlength=len(used))
    points = study.points.loc[track.points.row[legs > 0]]
    # A halt that has lost a leg must still end its sections.
    loses = ((legs < track.legs) & (track.points.kind == "halt"))[legs > 0]
    if loses.any():
        points = points.assign(kind=points["kind"].mask(loses, "junction"))
    built = network.constructions
    passing = study.passing.loc[np.unique(built.row[np.isin(built.section, section[kept])])]
    # A construction that is counted from a far point needs the line out to there.
    if not legs[track.locate([*passing["from"], *passing["to"]])].all():
        return study
    routes = study.routes[used[track.locate(study.routes["point"])]]
    return replace(
        study, points=points, segments=study.segments.loc[segments.row[kept]], passing=passing, routes=routes
    )
