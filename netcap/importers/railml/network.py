"""A railML document's own network: its tracks and, where it has none, the ways that its trains take."""

import math
from dataclasses import asdict
from itertools import compress, pairwise

import networkx as nx
import numpy as np
import pandas as pd

from netcap.errors import InputError, Problem
from netcap.geodesy import distance_km
from netcap.importers.gtfs import Feed
from netcap.importers.gtfs.coaches import named_as_road
from netcap.importers.infrastructure.finishing import checked, finish
from netcap.importers.infrastructure.log import Log
from netcap.importers.matching.evidence import settle_assumed
from netcap.importers.railml.document import Document
from netcap.study.model import Study, conform, make_study
from netcap.study.schema import POINTS, SEGMENTS

# A run is over a way that is already laid if their lengths differ by no more: measured, or estimated.
_SAME_WAY_SHARE, _SAME_WAY_ESTIMATED, _SAME_WAY_KM = 0.02, 0.15, 0.2
_WINDING = 1.08
# From the mean speed of a run to the line's, and more for each end at which the train stops.
_RESERVE, _FOR_A_STOP = 1.05, 0.15
_SLOWEST_KMH = 40
_SHORTEST_KM = 0.01


def railml_study(document: Document, feed: Feed | None) -> Study:
    """The document as a study. `feed` has its trains of one day, if it has any."""
    if feed is None:
        return checked(railml_network(document, None).noting(document.notes))
    study = railml_network(document, feed)
    settings = study.settings.changed(date=feed.date, credits=feed.credits)
    notes = pd.concat([make_study().noting(feed.notes).notes, study.notes], ignore_index=True)
    study = study.changed(settings, timetable=feed.timetable, train_types=feed.train_types, notes=notes)
    return settle_assumed(checked(study))


def railml_network(document: Document, feed: Feed | None) -> Study:
    """The document's points and segments, as a study with no trains."""
    log = Log()
    graph = _from_tracks(document)
    text = "Segments have as many tracks as the file lists between their ends."
    log.count("railML tracks", graph.number_of_edges(), text)
    if feed is not None:
        _add_runs(graph, document, feed, log)
    segments = pd.DataFrame(
        [{"from": min(a, b), "to": max(a, b), **values} for a, b, values in graph.edges(data=True)]
    )
    points = pd.DataFrame([asdict(document.points[key]) for key in graph]).drop(columns="codes")
    return finish(document.title, conform(points, POINTS), conform(segments, SEGMENTS), pd.DataFrame(), log)


def _from_tracks(document: Document) -> "nx.Graph[str]":
    """A graph of the segments that the document's tracks form, each with its number of tracks.

    A track that names fewer points than the one beside it counts on each of that one's segments.
    """
    graph: nx.Graph[str] = nx.Graph()
    lengths = [(s.km if s.km > 0 else _straight_km(document, s.start, s.end), s) for s in document.spans]
    for km, span in sorted(lengths, key=lambda each: (each[0], each[1].start, each[1].end)):
        if math.isnan(km):
            text = (
                f"the track from {span.start} to {span.end} has no length, and its ends have no coordinates."
            )
            raise InputError(Problem(f"{text} Give trackEnd its pos.", document.name))
        way = _way(graph, span.start, span.end, km, math.isnan(span.km))
        if not way or any(graph.edges[step]["line"] != span.line for step in way):
            way = [(span.start, span.end)]
        if not graph.has_edge(*way[0]):
            assumed = "length_km" if math.isnan(span.km) else ""
            graph.add_edge(
                *way[0], tracks=0, length_km=km, speed_kmh=math.nan, line=span.line, assumed=assumed
            )
        for step in way:
            segment = graph.edges[step]
            segment.update(
                tracks=segment["tracks"] + 1,
                speed_kmh=np.fmin(segment["speed_kmh"], round(span.speed_kmh, 0)),
            )
    return graph


def _add_runs(graph: "nx.Graph[str]", document: Document, feed: Feed, log: Log) -> None:
    """Lay a segment for each run that no way fits, shortest first, and find the speeds that are not given."""
    given = graph.copy()
    runs = _with_lengths(_runs(document, feed), given, document.name)
    laid = 0
    for a, b, km, measured, minutes, stops, on_tracks in runs.itertuples(index=False, name=None):
        if on_tracks:
            way = list(pairwise(nx.shortest_path(given, a, b, "length_km")))
        else:
            way = _way(graph, a, b, km, not measured)
        if not way:
            way = [(a, b)]
            laid += 1
            assumed = "" if measured else "length_km"
            graph.add_edge(
                a, b, tracks=math.nan, length_km=max(km, _SHORTEST_KM), speed_kmh=math.nan, assumed=assumed
            )
        if minutes > 0:
            needed_kmh = _line_speed_kmh(sum(graph.edges[step]["length_km"] for step in way), minutes, stops)
            for step in way:
                segment = graph.edges[step]
                segment["needed_kmh"] = max(needed_kmh, segment.get("needed_kmh", _SLOWEST_KMH))
    log.count("inferred lines", laid, "Segments were laid between the points that trains pass in succession.")
    _fill_speeds(graph, float(feed.train_types["speed_kmh"].max()), log)
    estimated = sum("length_km" in graph.edges[step]["assumed"] for step in graph.edges)
    text = "Segments have no distance in the file. It was estimated from the map or from the running times."
    log.count("inferred lengths", estimated, text)


def _with_lengths(runs: pd.DataFrame, tracks: "nx.Graph[str]", file: str) -> pd.DataFrame:
    """The runs, shortest first, each with a length and with whether the `tracks` link its ends.

    A length that is not known is estimated from the running time.
    """
    linked = np.array(
        [a in tracks and b in tracks and nx.has_path(tracks, a, b) for a, b in runs.index], bool
    )
    if 2 * (runs["km"].isna() & ~linked).sum() > len(runs):
        text = (
            "this railML gives no distances: no tracks, no coordinates and no sectionTT with a distance. "
            "Export one of them, or give it together with infrastructure that has its points."
        )
        raise InputError(Problem(text, file))
    usual_km_per_min = (runs["km"] / runs["minutes"])[runs["minutes"] > 0].median()
    km = runs["km"].fillna((runs["minutes"] * usual_km_per_min).where(~linked)).fillna(_SHORTEST_KM)
    return runs.assign(km=km, linked=linked).sort_values("km", kind="stable").reset_index()


def _line_speed_kmh(km: float, minutes: float, stops: float) -> int:
    """The line speed that a run needs, rounded up to 10 km/h. `stops` counts the ends at which it stops."""
    mean_kmh = 60 * km / minutes
    return 10 * math.ceil(mean_kmh * (_RESERVE + _FOR_A_STOP * stops) / 10)


def _fill_speeds(graph: "nx.Graph[str]", fastest_kmh: float, log: Log) -> None:
    """Give each segment that has no speed the one that its runs need, up to that of the fastest train."""
    segments = [values for *_, values in graph.edges(data=True)]
    timed = [each for each in segments if math.isnan(each["speed_kmh"]) and "needed_kmh" in each]
    for each in timed:
        each["speed_kmh"] = min(each["needed_kmh"], fastest_kmh)
        each["assumed"] = f"{each['assumed']};speed_kmh".lstrip(";")
    text = "Segments have no speed in the file, and got one from the running times."
    log.count("inferred speeds", len(timed), text)


def _runs(document: Document, feed: Feed) -> pd.DataFrame:
    """A row for each two points that trains pass in succession.

    It has their `km`, whether that is `measured`, and a quick run's `minutes` and `stops`. The lines of other
    days' trains and of shunting moves exist too, and have only their length.
    """
    table = feed.timetable
    row = np.flatnonzero(table["sequence"].to_numpy()[1:] > 1)
    point, stop = table["point"].to_numpy(object), table["stop"].to_numpy()
    a, b = np.sort([point[row], point[row + 1]], axis=0)
    minutes = table["arrival"].to_numpy()[row + 1] - table["departure"].to_numpy()[row]
    runs = pd.DataFrame({"from": a, "to": b, "minutes": minutes, "stops": stop[row] + stop[row + 1]})
    runs = runs.groupby(["from", "to"]).quantile(0.25)
    given = feed.hops.set_index(["from", "to"])["length_km"].reindex(runs.index)
    km = given.fillna(pd.Series([_straight_km(document, *ends) for ends in runs.index], runs.index))
    runs = pd.DataFrame({"km": km, "measured": given.notna()}).join(runs)
    by_road = named_as_road(pd.Series([part.category for part in document.parts], dtype="str"))
    steps = (step for part in compress(document.parts, ~by_road) for step in pairwise(part.calls))
    others = [
        (*sorted((a.point, b.point)), a.km) for a, b in steps if "" != a.point != b.point != "" and a.km > 0
    ]
    idle = (
        pd.DataFrame(others, columns=["from", "to", "km"])
        .astype({"km": float})
        .groupby(["from", "to"])
        .median()
    )
    return pd.concat([runs, idle[~idle.index.isin(runs.index)].assign(measured=True)])


def _way(graph: "nx.Graph[str]", a: str, b: str, km: float, estimated: bool) -> list[tuple[str, str]]:
    """The steps of a way that is laid and about this long, if there is one."""
    slack_km = _SAME_WAY_KM + km * (_SAME_WAY_ESTIMATED if estimated else _SAME_WAY_SHARE)
    if a not in graph or b not in graph:
        return []
    lengths, ways = nx.single_source_dijkstra(graph, a, cutoff=km + slack_km, weight="length_km")
    assert isinstance(lengths, dict)
    assert isinstance(ways, dict)
    return list(pairwise(ways[b])) if lengths.get(b, -math.inf) >= km - slack_km else []


def _straight_km(document: Document, a: str, b: str) -> float:
    one, other = document.points[a], document.points[b]
    return float(np.maximum(_WINDING * distance_km(one.lon, one.lat, other.lon, other.lat), _SHORTEST_KM))
