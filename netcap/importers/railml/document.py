"""What one or more railML files hold, with their references resolved."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path, PurePosixPath
from statistics import median
from typing import NamedTuple

from netcap.errors import InputError, Problem
from netcap.importers.railml.elements import Element, stream
from netcap.importers.railml.formats import TRACK_LEVEL, Source, railml_sources
from netcap.importers.railml.periods import DAILY, OperatingDays, operating_days
from netcap.importers.railml.points import Point, read_point
from netcap.importers.railml.tracks import Span, Track, group_speed_kmh, read_track, spans_of
from netcap.importers.railml.values import Values, is_true
from netcap.study.model import Note
from netcap.study.sizes import MOST_CALLS, check_size

_KEPT_WHOLE = ("train", "line", "category", "operatingPeriod", "timetablePeriod", "infraAttributes")
# The times that the operator plans with come before those for passengers, and those that were run last.
_SCOPES = ("scheduled", "calculated", "published", "expected", "earliest", "latest", "actual")
_SLOWEST_KMH = 1.0


class Call(NamedTuple):
    """A train's call at a point. `km` is the distance to the next call, or NaN."""

    point: str
    arrival_min: float
    departure_min: float
    stop: bool
    km: float


@dataclass(frozen=True)
class Part:
    """A piece of a train's run, on the days of its `period`. `category` is a name once it is resolved."""

    id: str
    label: str
    period: str
    category: str
    calls: tuple[Call, ...]
    cancelled: bool
    freight: bool = False


@dataclass(frozen=True)
class Train:
    """A train as its `legs`, which follow each other. The parts of one leg are coupled."""

    id: str
    label: str
    legs: tuple[tuple[Part, ...], ...]


@dataclass(frozen=True)
class Document:
    """What some railML files hold together. `name` lists them for messages, and `title` names the study.

    Spans and calls name points by their key in `points`, and parts their period by its key in `days`. `parts`
    has those of no train too.
    """

    name: str
    title: str
    points: dict[str, Point] = field(default_factory=dict)
    spans: list[Span] = field(default_factory=list)
    trains: list[Train] = field(default_factory=list)
    parts: list[Part] = field(default_factory=list)
    days: dict[str, OperatingDays] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)


@dataclass(frozen=True)
class _File:
    name: str
    points: dict[str, Point] = field(default_factory=dict)
    tracks: list[Track] = field(default_factory=list)
    parts: dict[str, Part] = field(default_factory=dict)
    elements: dict[str, list[Element]] = field(default_factory=lambda: defaultdict(list))


def read_documents(paths: Sequence[Path]) -> Document:
    """Read railML files as one document, since a timetable may refer to infrastructure in another file."""
    sources = sorted(
        (source for path in paths for source in railml_sources(path)), key=lambda each: each.name
    )
    names = [each.name for each in sources]
    document = Document(" and ".join(names), " and ".join(PurePosixPath(name).stem for name in names))
    values = Values()
    files = [_read(source, values, document.notes) for source in sources]
    keys = [_add_points(file, document.points) for file in files]
    anywhere = {id_: key for each in reversed(keys) for id_, key in each.items()}
    for number, (file, own) in enumerate(zip(files, keys, strict=True)):
        values.file = file.name
        prefix = f"{number + 1}:" if number else ""
        document.spans.extend(_spans(file, anywhere | own, values, document.notes))
        document.days.update({prefix + id_: days for id_, days in _periods(file, values).items()})
        parts = _resolved(file, anywhere | own, prefix, _distance_factor(file, document.notes))
        document.parts.extend(parts.values())
        document.trains.extend(_trains(file, parts, prefix, values, document.notes))
    if not (document.spans or document.trains):
        text = "this railML has neither trains nor tracks between operational points. Export those too."
        raise InputError(Problem(TRACK_LEVEL if any(file.tracks for file in files) else text, document.name))
    document.notes.append(values.note())
    return replace(document, notes=[note for note in document.notes if note.count != 0])


def _read(source: Source, values: Values, notes: list[Note]) -> _File:
    file = _File(source.name)
    values.file = source.name
    calls = 0
    for element in stream(source, ("ocp", "track", "trainPart", *_KEPT_WHOLE), notes):
        id_ = element.get("id")
        if (element.name == "ocp" and id_ in file.points) or (
            element.name == "trainPart" and id_ in file.parts
        ):
            values.fault(element, "id")
        elif element.name == "ocp" and id_:
            file.points[id_] = read_point(element, values)
        elif element.name == "trainPart":
            file.parts[id_] = _part(element, values)
            calls += len(file.parts[id_].calls)
            check_size(calls, 2 * MOST_CALLS, "calls", source.name)
        elif element.name == "track":
            file.tracks.extend(filter(None, [read_track(element, values)]))
        else:
            file.elements[element.name].append(element)
    return file


def _part(part: Element, values: Values) -> Part:
    listed = list(part.all("ocpTT"))
    order = [values.number(each, "sequence") for each in listed]
    if not any(map(math.isnan, order)):
        listed = [each for _, each in sorted(zip(order, listed, strict=True), key=lambda pair: pair[0])]
    return Part(
        part.get("id"),
        part.get("trainNumber", "name", "code"),
        part.first("operatingPeriodRef").get("ref"),
        part.get("categoryRef"),
        tuple(_call(each, values) for each in listed),
        is_true(part, "cancellation"),
    )


def _call(call: Element, values: Values) -> Call:
    given = [each for each in call.children if each.name == "times" and each.get("arrival", "departure")]
    by_scope = {each.get("scope"): each for each in given}
    times = next((by_scope[scope] for scope in _SCOPES if scope in by_scope), given[0] if given else call)
    arrival, departure = values.minutes(times, "arrival"), values.minutes(times, "departure")
    stop = call.get("ocpType") != "pass" if call.get("ocpType") else not math.isnan(arrival + departure)
    return Call(
        call.get("ocpRef"),
        departure if math.isnan(arrival) else arrival,
        arrival if math.isnan(departure) else departure,
        stop,
        values.number(call.first("sectionTT"), "distance") / 1000,
    )


def _add_points(file: _File, points: dict[str, Point]) -> dict[str, str]:
    """Add a file's points to `points`, and give the key of each by its id in the file.

    Files share a point by its code or, if it has none, by its name.
    """
    uses = Counter(point.id for point in file.points.values())
    by_name = {point.name: key for key, point in points.items()}
    earlier = dict(points)
    keys = {}
    for id_, point in file.points.items():
        key = point.id if uses[point.id] == 1 else id_
        namesake = earlier.get(by_name.get(point.name, ""))
        if key in earlier and (point.codes or earlier[key].name == point.name):
            keys[id_] = key
        elif namesake and not (point.codes and namesake.codes):
            keys[id_] = namesake.id
        else:
            while key in points:
                key += "'"
            keys[id_] = key
            points[key] = replace(point, id=key)
        if math.isnan(points[keys[id_]].lon):
            points[keys[id_]] = replace(points[keys[id_]], lon=point.lon, lat=point.lat)
    return keys


def _spans(file: _File, keys: dict[str, str], values: Values, notes: list[Note]) -> list[Span]:
    """The file's tracks from point to point.

    There are none in a file at track level, where the tracks between two points cannot be told by name.
    """
    lines = {ref.get("ref"): line.get("id") for line in file.elements["line"] for ref in line.all("trackRef")}
    speeds = {each.get("id"): group_speed_kmh(each, values) for each in file.elements["infraAttributes"]}
    tracks = [
        replace(t, points=tuple((km, keys[id_]) for km, id_ in t.points if id_ in keys)) for t in file.tracks
    ]
    unknown = sum(len(a.points) - len(b.points) for a, b in zip(file.tracks, tracks, strict=True))
    notes.append(Note("unknown points", f"Tracks of {file.name} name points that no file lists.", unknown))
    spans = spans_of(tracks, lines, speeds)
    between, whole = (sum(each.km for each in listed if each.km > 0) for listed in (spans, tracks))
    if tracks and (not spans or (any(track.switches for track in tracks) and between < 0.9 * whole)):
        text = f"{file.name} has its tracks at track level, which is not read. Lines come from the trains."
        notes.append(Note("track level", text, len(tracks)))
        return []
    return spans


def _periods(file: _File, values: Values) -> dict[str, OperatingDays]:
    timetables = {each.get("id"): each for each in file.elements["timetablePeriod"]}
    only = next(iter(timetables.values())) if len(timetables) == 1 else Element("", {}, 0)
    days = {
        each.get("id"): operating_days(each, timetables.get(each.get("timetablePeriodRef"), only), values)
        for each in file.elements["operatingPeriod"]
    }
    return days | {"": operating_days(Element("", {}, 0), only, values) if timetables else DAILY}


def _distance_factor(file: _File, notes: list[Note]) -> float:
    """The factor for a file's distances: 1000 if they suit its times only as km, not metres, or else 1."""
    runs = (run for part in file.parts.values() for run in pairwise(part.calls))
    timed = ((a.km, b.arrival_min - a.departure_min) for a, b in runs)
    speeds_kmh = [60 * km / minutes for km, minutes in timed if km > 0 and minutes > 0]
    if not speeds_kmh or median(speeds_kmh) >= _SLOWEST_KMH:
        return 1
    notes.append(Note("distances in km", f"The distances of {file.name} suit its running times only as km."))
    return 1000


def _resolved(file: _File, keys: dict[str, str], prefix: str, factor: float) -> dict[str, Part]:
    """The file's parts by their id there, with references resolved. An unknown point becomes ""."""
    categories = {each.get("id"): each for each in file.elements["category"]}
    parts = {}
    for id_, part in file.parts.items():
        category = categories.get(part.category, Element("", {}, 0))
        parts[id_] = replace(
            part,
            id=prefix + id_,
            period=prefix + part.period,
            category=category.get("code", "abbreviation", "name"),
            calls=tuple(
                call._replace(point=keys.get(call.point, ""), km=call.km * factor) for call in part.calls
            ),
            freight=category.get("trainUsage") == "goods",
        )
    return parts


def _trains(
    file: _File, parts: dict[str, Part], prefix: str, values: Values, notes: list[Note]
) -> list[Train]:
    """The file's trains. A commercial train is left out if an operational one has any of its parts."""
    listed = file.elements["train"]
    if not listed:
        return [Train(part.id, part.label, ((part,),)) for part in parts.values() if not part.cancelled]
    operated = {
        ref.get("ref") for t in listed if t.get("type") != "commercial" for ref in t.all("trainPartRef")
    }
    trains = []
    used = set()
    cancelled = 0
    for number, train in enumerate(listed):
        sequences = sorted(train.all("trainPartSequence"), key=lambda each: values.whole(each, "sequence", 0))
        legs = [[ref.get("ref") for ref in each.all("trainPartRef")] for each in sequences or [train]]
        ids = {id_ for leg in legs for id_ in leg}
        used |= ids
        if train.get("type") == "commercial" and ids & operated:
            continue
        # A part that the file lacks has no calls, so that its train is counted as lost.
        found = [[parts.get(id_) or Part(id_, "", prefix, "", (), False) for id_ in leg] for leg in legs]
        running = tuple(filter(None, (tuple(part for part in leg if not part.cancelled) for leg in found)))
        if is_true(train, "cancellation") or not running:
            cancelled += 1
            continue
        label = train.get("trainNumber", "name") or running[0][0].label or train.get("id")
        trains.append(Train(f"{prefix}{number}", label, running))
    text = f"Train parts of {file.name} belong to no train, as shunting moves do, and are not counted."
    notes.append(Note("parts of no train", text, len(parts.keys() - used)))
    notes.append(
        Note("cancelled trains", f"Trains of {file.name} are cancelled or have no parts.", cancelled)
    )
    return trains
