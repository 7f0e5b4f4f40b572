"""What the tags of the ways say of a line: its gauge, its tracks and its speed."""

import numpy as np
import pandas as pd

from netcap.arrays import Flags, Floats, Ints
from netcap.importers.infrastructure.drawing import Drawing
from netcap.importers.infrastructure.log import Log
from netcap.importers.infrastructure.osm.parallel import Bundles, gaps_m, tracks_across
from netcap.importers.infrastructure.osm.tidying import SPLIT_M, steady_counts
from netcap.importers.infrastructure.values import speeds_kmh
from netcap.study.files.cells import numbers
from netcap.study.schema import MOST_KMH, MOST_TRACKS

_SPEED_TAGS = ("maxspeed", "maxspeed:forward", "maxspeed:backward")
_STANDARD_MM = 1435
# Gauges that differ by less are one, as are 1520 and 1524 mm.
_SAME_GAUGE_MM = 10
# A way with a neighbour this close has no room to stand for several tracks.
_NEXT_TRACK_M = 6.0


def gauge_bits(ways: pd.DataFrame) -> Ints:
    """Give each way a bit for each of its gauges. An untagged way gets all that its kind of way has."""
    items = ways["gauge"].str.split(";").explode().astype("str").str.strip()
    millimetres = pd.Series(numbers(items.replace("standard", str(_STANDARD_MM))), items.index).dropna()
    gauges = np.unique(millimetres)
    number = np.cumsum(np.diff(gauges, prepend=-np.inf) > _SAME_GAUGE_MM)
    number = number[np.searchsorted(gauges, millimetres)]
    bits = np.zeros(len(ways), np.int64)
    np.bitwise_or.at(bits, ways.index.get_indexer(millimetres.index), 1 << np.minimum(number + 1, 62))
    narrow = (ways["railway"] == "narrow_gauge").to_numpy()
    for own_bit, kind in ((1, ~narrow), (2, narrow)):
        bits[kind & (bits == 0)] = own_bit | np.bitwise_or.reduce(bits[kind])
    return bits


def line_values(bundles: Bundles, ways: pd.DataFrame, running: Drawing, log: Log) -> pd.DataFrame:
    """The tracks, speed and loops of each edge, from the ways that were merged into it.

    An edge has the tracks of all its ways, or more if a tag says so, and their highest speed.

    The tag `tracks` counts the tracks that its way stands for, and `passenger_lines` those of the whole line.
    """
    size, edges = int(bundles.bundle.max()) + 1, bundles.drawing.line

    def total(values: Floats | Flags) -> Floats:
        return np.asarray(np.bincount(bundles.bundle, values[bundles.way], size)[edges], np.float64)

    def highest(values: Floats) -> Floats:
        result = np.full(size, np.nan)
        np.fmax.at(result, bundles.bundle, values[bundles.way])
        return result[edges]

    own, of_line = (_tag_values(ways[tag], tag, log) for tag in ("tracks", "passenger_lines"))
    # Many mappers put the line's count on each of its tracks.
    misused = _beside_another(running, own > 1)
    stated = highest(np.where(misused, np.fmax(own, of_line), of_line))
    drawn = total(np.where(misused, 1, np.nan_to_num(own, nan=1)))
    elsewhere = _drawn_elsewhere(bundles.drawing, running, stated, stated > drawn)
    counts = np.where(elsewhere, drawn, np.fmax(drawn, stated))
    tagged = np.where(total(np.isnan(own) | misused) == 0, counts, stated)
    tracks, loop = steady_counts(bundles.drawing, counts, (tagged == counts) & (tagged > 1))

    if (tracks > MOST_TRACKS).any():
        log.say("many tracks", f"More than {MOST_TRACKS} tracks lie side by side, and count as that many.")
    for differs, text in (
        ((stated > drawn) & (tracks == stated), "fewer tracks are drawn than a tag gives. The tag stands"),
        (elsewhere, "other tracks of the line run at a distance. Each course has its own tracks"),
        (stated < tracks, "more tracks lie side by side than a tag gives. All of them count"),
    ):
        if km := round(bundles.drawing.metres[differs].sum() / 1000, 1):
            log.say("tags and tracks", f"On {km:,} km, {text}.")
    speeds = np.array([highest(_tag_values(ways[tag], tag, log)) for tag in _SPEED_TAGS])
    return pd.DataFrame(
        {
            "tracks": np.minimum(tracks, MOST_TRACKS),
            "speed_kmh": np.fmax.reduce(speeds),
            "assumed": np.where((tagged == tracks) | (stated == tracks), "", "tracks"),
            "loop": loop,
        }
    )


def _drawn_elsewhere(lines: Drawing, running: Drawing, stated: Floats, lacking: Flags) -> Flags:
    """Which of the edges that lack some of their `stated` tracks have them nearby, as in a twin tunnel."""
    edges = np.flatnonzero(lacking)
    found = np.zeros(len(lacking))
    if len(edges):
        middles = lines.xy[lines.ends[edges]].mean(axis=1)
        place, _, _ = tracks_across(running, middles, lines.heading[2 * edges], SPLIT_M)
        found[edges] = np.bincount(place, minlength=len(edges))
    return np.asarray(lacking & (found >= stated))


def _beside_another(running: Drawing, ways: Flags) -> Flags:
    """Which of these ways have another a track's distance away, over most of their length."""
    edges = np.flatnonzero(ways[running.line])
    if not len(edges):
        return np.zeros(len(ways), bool)
    gaps = gaps_m(running, edges, running.xy[running.ends[edges]].mean(axis=1), _NEXT_TRACK_M)
    votes = running.metres[edges] * np.where(np.isfinite(gaps), 1, -1)
    return np.bincount(running.line[edges], votes, len(ways)) > 0


def _tag_values(cells: pd.Series, tag: str, log: Log) -> Floats:
    """The number in each tag; of several, such as `100;120`, the lowest."""
    items = cells.str.split(";").explode().astype("str").str.strip()
    if tag.startswith("maxspeed"):
        read = speeds_kmh(items)
        fits = (read >= 1) & (read <= MOST_KMH)
    else:
        read = numbers(items)
        fits = np.isin(read, np.arange(1, MOST_TRACKS + 1))
    values = pd.Series(np.where(fits, read, np.nan), items.index).groupby(level=0).min().to_numpy()
    text = f'Values of the tag "{tag}" were taken as not known ({{}}).'
    log.name("unknown values", cells[np.isnan(values) & (cells != "")], text)
    return np.asarray(values, np.float64)
