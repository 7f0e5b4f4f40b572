"""Where SUMO's railway differs from the study's."""

from collections.abc import Iterator, Sequence

import numpy as np

from netcap.simulation.sumo.engine import SumoEngine
from netcap.simulation.sumo.overtaking import LONGEST_WAIT_MIN
from netcap.study.model import Note, examples
from netcap.study.settings import Settings

_SOME_MIN = 0.1
_SOME_M = 20.0

_DISPATCHING = (
    "SUMO ran the trains, and all their planned conflicts cost time. Its signals serve the first train to "
    f"come, but a train waits up to about {LONGEST_WAIT_MIN:g} minutes to be passed by one of no lower "
    "priority. A late train makes up all the time that it can. Tracks are chosen before each run, and trains "
    "of opposite directions do not wait for each other's track in a station that has several. Delay is "
    "listed under the section where it arises, whatever the train waited for."
)
_UNSIGNALLED = (
    "In SUMO one train cannot follow another on some single tracks ({}). With signals between the places to "
    "meet, trains could lock each other in. That can overstate the delay."
)
_RELEASED = (
    "Trains locked others in while they waited to be passed ({}). Those runs were made again, and the trains "
    "went ahead."
)
_STOPPED_DEAD = (
    "SUMO turned a signal red within a train's braking distance, and stopped the train at once ({}). Its "
    "times there are not those of a real train."
)
_LENGTHENED = (
    "Stations lie too close to the next point for their longest train ({}). In SUMO the line is longer "
    "there, by up to a train's length."
)
_TIMED_ROUTES = "SUMO holds a route until the train has cleared it, and not for its occupation_min ({})."
_TOO_FAST = (
    "Trains are planned faster than their type can run ({}). In SUMO they run later by as much, which is not "
    "counted as delay."
)


def differences(engines: Sequence[SumoEngine]) -> Iterator[Note]:
    """Note where SUMO ran any of these cases otherwise than the study says. The first is today's."""
    yield Note("SUMO", _DISPATCHING)
    if unmatched := _unmatched_settings(engines):
        text = (
            "SUMO's signals work as cab signalling with no overlap and no time to set or release a route. It "
            f"cannot match {', '.join(unmatched)}, so its headways differ from those of the other tables and "
            "are mostly shorter."
        )
        yield Note("settings in SUMO", text, len(unmatched))
    for topic, find, text in (
        ("single track in SUMO", _unsignalled, _UNSIGNALLED),
        ("overtaking in SUMO", _released, _RELEASED),
        ("sudden stops in SUMO", _stopped_dead, _STOPPED_DEAD),
        ("stations in SUMO", _lengthened, _LENGTHENED),
        ("routes in SUMO", _timed_routes, _TIMED_ROUTES),
        ("fast timetable in SUMO", _too_fast, _TOO_FAST),
    ):
        if names := list(dict.fromkeys(name for engine in engines for name in find(engine))):
            yield Note(topic, text.format(examples(names)), len(names))


def _unmatched_settings(engines: Sequence[SumoEngine]) -> list[str]:
    settings: Settings = engines[0].day.railway.study.settings
    operation, signalling = settings.operation, settings.signalling
    lineside = any((e.day.railway.network.track.segments.signalling == "lineside").any() for e in engines)
    found = {
        f'occupation = "{operation.occupation}"': operation.occupation != "blocking",
        'braking distances under running = "constant"': operation.running == "constant",
        "lineside signals": lineside,
        "overlap_m": signalling.overlap_m > 0,
        "setup_s": signalling.setup_s > 0,
        "release_s": signalling.release_s > 0,
        "switch_zone_m": settings.stations.switch_zone_m > 0,
        "enter_min": settings.stations.enter_min > _SOME_MIN,
        "leave_min": settings.stations.leave_min > 0,
    }
    return [name for name, differs in found.items() if differs]


def _unsignalled(engine: SumoEngine) -> list[str]:
    network = engine.day.railway.network
    sections = network.sections.take(np.array(sorted(engine.unsignalled), np.int64))
    names = network.track.points.name
    return list(names[sections.a] + " – " + names[sections.b])


def _released(engine: SumoEngine) -> list[str]:
    runs = [engine.schedule.trips[trip].run for trip in sorted(engine.released)]
    return list(engine.day.names[runs])


def _stopped_dead(engine: SumoEngine) -> list[str]:
    runs = [trip.run for trip in engine.schedule.trips if trip.id in engine.stopped_dead]
    return list(engine.day.names[runs])


def _lengthened(engine: SumoEngine) -> Iterator[str]:
    network, stations = engine.day.railway.network, engine.layout.stations
    for section, line in engine.layout.lines.items():
        ends = network.sections.a[section], network.sections.b[section]
        for point, cut_m in zip(ends, line.cut_m, strict=True):
            if point in stations and stations[point].length_m > cut_m + _SOME_M:
                yield network.track.points.name[point]


def _timed_routes(engine: SumoEngine) -> list[str]:
    return list(engine.day.railway.network.track.points.name[engine.layout.throats.timed_points])


def _too_fast(engine: SumoEngine) -> list[str]:
    day = engine.day
    runs = np.unique(day.call_run[engine.schedule.behind_min.max(axis=1) > _SOME_MIN])
    return list(day.names[runs])
