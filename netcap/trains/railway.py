"""A study's trains on its network: all that capacity, simulation and diagrams are computed from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netcap.arrays import Flags, Floats, Ints
from netcap.network.directions import segment_of
from netcap.network.graph import Network, build_network
from netcap.network.track import Track, lay_track
from netcap.network.waiting_points import with_waiting_points
from netcap.study.model import Note, Study
from netcap.study.sizes import MOST_SCENARIOS, check_size
from netcap.trains.blocking import Blocking, blocking_times
from netcap.trains.plausibility import doubtful_trains
from netcap.trains.running import Runs
from netcap.trains.services import route_services, services_in
from netcap.trains.sizes import check_constructions, check_stretches
from netcap.trains.stock import Stock, rolling_stock
from netcap.trains.timetable import route_timetable
from netcap.trains.traffic import Traffic
from netcap.trains.turning import run_with_turning_sets


@dataclass(frozen=True, eq=False)
class Railway:
    """With a `focus`, only the route nodes at those points and the sections between them can be scored."""

    study: Study
    scenario: str | None
    network: Network
    traffic: Traffic
    runs: Runs
    blocking: Blocking
    focus: Flags | None = None

    @cached_property
    def used_segments(self) -> Flags:
        """The segments that any train runs on."""
        arc = self.runs.calls.arc
        return np.bincount(segment_of(arc[arc >= 0]), minlength=len(self.network.track.segments)) > 0

    @property
    def notes(self) -> tuple[Note, ...]:
        return self.network.notes + self.traffic.notes + doubtful_trains(self.runs, self.network.track)


def operate(study: Study, scenario: str | None = None) -> Railway:
    """Run the trains of a checked study. With no scenario, a study that has some takes its first."""
    scenarios = study.scenarios
    check_size(len(scenarios), MOST_SCENARIOS, "scenarios", study.files.get("services", "services"))
    scenario = scenario or next(iter(scenarios), None)
    study = with_waiting_points(study)
    track = lay_track(study)
    traffic = route_trains(study, track, rolling_stock(study), scenario)
    railway = run_railway(study, scenario, track, traffic, traffic.calls.point[traffic.turning])
    check_stretches(railway.network, railway.blocking.transits, study.files.get("points", "points"))
    check_constructions(railway.network, study.files.get("passing", "passing"))
    return railway


def route_trains(study: Study, track: Track, stock: Stock, scenario: str | None) -> Traffic:
    services = route_services(study, services_in(study, scenario), track, stock)
    return services if study.timetable.empty else route_timetable(study, track, stock).and_also(services)


def _shortest_train_km(track: Track, traffic: Traffic) -> Floats:
    """Give the length of the shortest train on each segment, which is infinite where none runs."""
    moving = traffic.calls.arc >= 0
    shortest_m = np.full(len(track.segments), np.inf)
    length_m = traffic.stock.length_m[traffic.path_type[traffic.calls.path[moving]]]
    np.minimum.at(shortest_m, segment_of(traffic.calls.arc[moving]), length_m)
    return np.asarray(shortest_m / 1000)


def run_railway(
    study: Study,
    scenario: str | None,
    track: Track,
    traffic: Traffic,
    turning: Ints,
    focus: Flags | None = None,
) -> Railway:
    """Run trains that are already routed. Sections end at the `turning` points."""
    network = build_network(study, track, turning, _shortest_train_km(track, traffic))
    runs = run_with_turning_sets(traffic, network, study.settings)
    blocking = blocking_times(runs, network, study.settings, focus)
    return Railway(study, scenario, network, runs.traffic, runs, blocking, focus)
