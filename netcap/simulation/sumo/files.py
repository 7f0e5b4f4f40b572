"""A run as SUMO's files. Ids are made up here, and the study's names stand only in attributes."""

import re
from collections import Counter, defaultdict
from math import ceil, dist
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from netcap.arrays import Floats
from netcap.simulation.delays.day import Day
from netcap.simulation.sumo.edges import Edge
from netcap.simulation.sumo.stations import MARGIN_M
from netcap.simulation.sumo.trips import Schedule, Trip
from netcap.simulation.sumo.ways import Way, Ways
from netcap.trains.stock import Stock

# The files of a run have one stem, and these endings.
CONFIGURATION, NETWORK, TRAINS, SIGNALS = ".sumocfg", ".net.xml", ".rou.xml", ".add.xml"
TIMES, STATISTICS, LOG = ".times.xml", ".statistics.xml", ".log"

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# Only acceleration matters, so every type is given this mass and the forces that go with it.
_MASS_T = 1000.0
_GRAVITY_MS2 = 9.81
# Under `running = "constant"` a train gains and loses its speed within a few seconds.
_SUDDEN_MS2 = 25.0
# A set that has turned needs so long to pass the signal that lets its next working start.
_HANDOVER_S = 4.0
# It then keeps its track while that working gets its route.
_LEAVING_S = 20.0


def _add(parent: Element, tag: str, values: dict[str, object]) -> Element:
    texts = {
        name: f"{value:.2f}" if isinstance(value, float) else _NOT_IN_XML.sub("\ufffd", str(value))
        for name, value in values.items()
    }
    return SubElement(parent, tag, {name: text for name, text in texts.items() if text})


def _text(root: Element) -> bytes:
    indent(root)
    return bytes(tostring(root, "utf-8", xml_declaration=True))


def network_file(ways: Ways) -> bytes:
    """The network in the form that netconvert gives it, with no lanes inside junctions."""
    used = {edge for link in ways.links for edge in link}
    edges = sorted(used | {ways.edges[edge.bidi] for edge in used if edge.bidi}, key=lambda edge: edge.id)
    root = Element("net", version="1.20")
    corners = np.array([edge.shape for edge in edges]).reshape(-1, 2)
    box = ",".join(f"{value:.2f}" for value in (*corners.min(axis=0), *corners.max(axis=0)))
    _add(
        root, "location", {"netOffset": "0,0", "convBoundary": box, "origBoundary": box, "projParameter": "!"}
    )
    places, coming, links = {}, defaultdict(list), defaultdict(list)
    for edge in edges:
        _add_edge(root, edge)
        places[edge.start], places[edge.end] = edge.shape
        coming[edge.end].append(edge.lane_id)
    for before, after in sorted(ways.links, key=lambda link: link[0].id):
        links[before.end].append((before, after))
    for node, (x, y) in places.items():
        signalled = any(ways.links[link] for link in links[node])
        kind = "rail_signal" if signalled else "priority" if links[node] else "dead_end"
        junction = _add(root, "junction", {"id": node, "type": kind, "x": x, "y": y})
        junction.attrib |= {"incLanes": " ".join(coming[node]), "intLanes": "", "shape": f"{x:.2f},{y:.2f}"}
        for index in range(len(links[node])):
            none = "0" * len(links[node])
            _add(junction, "request", {"index": index, "response": none, "foes": none})
    for node, here in links.items():
        _add_connections(root, node, here, [link for link in here if ways.links[link]])
    return _text(root)


def _add_connections(
    root: Element, node: str, links: list[tuple[Edge, Edge]], signals: list[tuple[Edge, Edge]]
) -> None:
    for link in links:
        values = {"from": link[0].id, "to": link[1].id, "fromLane": 0, "toLane": 0, "dir": "s", "state": "M"}
        if link in signals:
            values |= {"tl": node, "linkIndex": signals.index(link), "state": "O"}
        _add(root, "connection", values)


def _add_edge(root: Element, edge: Edge) -> None:
    start, end = edge.shape
    if dist(start, end) < 1:
        end = start[0] + 1, start[1]
    # SUMO reads the slope from the heights of a shape, whatever length the edge is given.
    height_m = dist(start, end) * edge.slope_permille / 1000
    shape = f"{start[0]:.2f},{start[1]:.2f} {end[0]:.2f},{end[1]:.2f}"
    if height_m:
        shape += f",{height_m:.5f}"
    ends = {"id": edge.id, "from": edge.start, "to": edge.end}
    element = _add(root, "edge", ends | {"name": edge.name, "spreadType": "center", "bidi": edge.bidi})
    lane = {"id": edge.lane_id, "index": 0, "allow": "rail", "speed": f"{edge.speed_ms:.4f}"}
    _add(element, "lane", lane | {"length": edge.length_m, "shape": shape})


def signals_file(schedule: Schedule, ways: Ways) -> bytes:
    """The signals of moving block, and the trains that wait for their set or to be passed."""
    root = Element("additional")
    for node in ways.moving_signals():
        logic = _add(root, "tlLogic", {"id": node, "programID": 0})
        _add(logic, "param", {"key": "moving-block", "value": "true"})
    passing = Counter(edge.end for way in ways.of_trip for edge in way.edges)
    for trip in schedule.trips:
        if trip.forms is not None:
            turned = ways.of_trip[trip.number].calls[-1].end
            signal = _add(root, "railSignalConstraints", {"id": ways.of_trip[trip.forms].edges[0].end})
            waiting = {"tripId": schedule.trips[trip.forms].id, "tl": turned, "foes": trip.id}
            _add(signal, "insertionPredecessor", waiting | {"limit": passing[turned]})
    for slow, slow_track, fast, fast_track in ways.overtakings:
        signal = _add(root, "railSignalConstraints", {"id": slow_track.end})
        waiting = {"tripId": schedule.trips[slow].id, "tl": fast_track.end, "foes": schedule.trips[fast].id}
        _add(signal, "predecessor", waiting | {"limit": passing[fast_track.end]})
    return _text(root)


def trains_file(day: Day, schedule: Schedule, ways: Ways, due_s: Floats, ready_s: Floats) -> bytes:
    """The train types, and a vehicle with its route and stops for each trip.

    `due_s` are the times of the calls on SUMO's clock, and each trip can leave at `ready_s`.
    """
    root = Element("routes")
    traffic, settings = day.railway.traffic, day.railway.study.settings
    steepest_permille = float(abs(day.railway.network.track.segments.gradient_permille).max())
    for kind in sorted({trip.kind for trip in schedule.trips}):
        _add_type(root, traffic.stock, kind, settings.operation.running == "dynamic", steepest_permille)
    formed = {trip.forms for trip in schedule.trips}
    depot_s = settings.stations.depot_min * 60
    enters_s = [ready_s[t.number] - (0 if t.number in formed else depot_s) - 2 for t in schedule.trips]
    for trip in sorted(schedule.trips, key=lambda trip: enters_s[trip.number]):
        way = ways.of_trip[trip.number]
        values = {"id": trip.id, "type": f"type{trip.kind}", "depart": float(enters_s[trip.number])}
        places = {"departPos": "stop", "departSpeed": 0, "arrivalPos": _stopping_m(way.edges[-1])}
        vehicle = _add(root, "vehicle", values | places)
        _add(vehicle, "route", {"edges": " ".join(edge.id for edge in way.edges)})
        _add_stop(vehicle, way.edges[0], until=ready_s[trip.number])
        for call, edge in enumerate(way.calls[1:-1], trip.first + 1):
            if schedule.stop[call]:
                dwell_s = schedule.least_dwell_min[call] * 60
                _add_stop(vehicle, edge, arrival=due_s[call, 0], duration=dwell_s, until=due_s[call, 1])
            else:
                _add_stop(vehicle, edge, arrival=due_s[call, 0], speed=edge.speed_ms)
        _add_last_stops(vehicle, trip, ways, due_s[trip.last, 0], ready_s, depot_s)
        _add(vehicle, "param", {"key": "name", "value": day.names[trip.run]})
    return _text(root)


def _add_last_stops(
    vehicle: Element, trip: Trip, ways: Ways, arrival_s: float, ready_s: Floats, depot_s: float
) -> None:
    way: Way = ways.of_trip[trip.number]
    if trip.forms is None:
        _add_stop(vehicle, way.calls[-1], arrival=arrival_s, duration=depot_s)
        return
    turn_s = max(trip.turn_min * 60 - _HANDOVER_S, 0)
    until_s = ready_s[trip.forms] - _HANDOVER_S - 2
    _add_stop(vehicle, way.calls[-1], arrival=arrival_s, duration=turn_s, until=until_s)
    if ways.of_trip[trip.forms].edges[0] is not way.calls[-1]:
        _add_stop(vehicle, way.edges[-1], duration=_LEAVING_S)


def _stopping_m(edge: Edge) -> float:
    return max(edge.length_m - MARGIN_M / 2, edge.length_m / 2)


def _add_stop(vehicle: Element, edge: Edge, **values: float) -> None:
    end_m = _stopping_m(edge)
    place = {
        "lane": edge.lane_id,
        "startPos": max(end_m - 0.5, 0.0),
        "endPos": end_m,
        "friendlyPos": "true",
    }
    _add(vehicle, "stop", place | {name: float(value) for name, value in values.items()})


def _add_type(root: Element, stock: Stock, kind: int, dynamic: bool, steepest_permille: float) -> None:
    speeds_kmh = np.arange(ceil(stock.speed_kmh[kind]) + 1)
    level_ms2 = stock.level_ms2[kind, speeds_kmh] if dynamic else np.full(len(speeds_kmh), _SUDDEN_MS2)
    force_kn = level_ms2 * _MASS_T * stock.rotating_mass[kind]
    braking_ms2 = stock.braking_ms2[kind] if dynamic else _SUDDEN_MS2
    # SUMO's brakes weaken downhill, and trains overrun their stops. A resistance makes up for that in
    # braking, and as much more effort cancels it otherwise.
    spare_kn = _MASS_T * _GRAVITY_MS2 * steepest_permille / 1000
    tables = {
        "speedTable": speeds_kmh / 3.6,
        "tractionTable": np.maximum(force_kn, 0) + spare_kn,
        "resistanceTable": np.maximum(-force_kn, 0) + spare_kn,
    }
    values = {
        "id": f"type{kind}",
        "vClass": "rail",
        "carFollowModel": "Rail",
        "trainType": "custom",
        "length": max(float(stock.length_m[kind]), 1.0),
        "maxSpeed": f"{stock.speed_kmh[kind] / 3.6:.4f}",
        "decel": f"{braking_ms2:.4f}",
        "emergencyDecel": f"{braking_ms2 + 1:.4f}",
        "mass": round(_MASS_T * 1000),
        "massFactor": f"{stock.rotating_mass[kind]:.4f}",
        "minGap": 0,
        "speedFactor": 1,
        "speedDev": 0,
        # A train that is early slows down, as far as to this share of the limit, to keep its times.
        "speedFactorPremature": 0.1,
    } | {name: " ".join(f"{value:.3f}" for value in table) for name, table in tables.items()}
    _add(_add(root, "vType", values), "param", {"key": "name", "value": stock.id[kind]})


def configuration_file(stem: str, begin_s: float, end_s: float) -> bytes:
    options = {
        "net-file": stem + NETWORK,
        "route-files": stem + TRAINS,
        "additional-files": stem + SIGNALS,
        "vehroute-output": stem + TIMES,
        "vehroute-output.exit-times": "true",
        "vehroute-output.write-unfinished": "true",
        "statistic-output": stem + STATISTICS,
        "duration-log.statistics": "true",
        "begin": int(begin_s),
        "end": int(end_s),
        # No train may jump ahead, however long it waits, and no search for opposing trains may end early.
        "time-to-teleport": -1,
        "railsignal.max-block-length": 10**8,
        "collision.action": "warn",
        "eager-insert": "true",
        "slope-centered": "true",
        "xml-validation": "never",
        "xml-validation.net": "never",
        "xml-validation.routes": "never",
        "no-step-log": "true",
    }
    root = Element("configuration")
    for name, value in options.items():
        _add(root, name, {"value": value})
    return _text(root)
