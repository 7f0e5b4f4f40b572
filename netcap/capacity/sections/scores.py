"""The scores of every section in each direction."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from netcap.arrays import Ints, ratio
from netcap.capacity.counts import arc_trains_per_day, lane_trains_per_day
from netcap.capacity.sections.occupancy import LineOccupancy, compress_lines, with_odd_tracks
from netcap.capacity.sections.utilisation import Utilisation, peak_transits, utilisation
from netcap.network.track import Track
from netcap.trains.railway import Railway


@dataclass(frozen=True, eq=False)
class SectionScores:
    """Both models' figures. Row i of each table is lane i.

    Loads and rankings need only `compressed`, so the `aggregate` model is not asked until `table` is read.
    """

    railway: Railway
    lines: LineOccupancy
    aggregate: Callable[[], Utilisation]

    @cached_property
    def compressed(self) -> pd.DataFrame:
        railway, network, lines = self.railway, self.railway.network, self.lines
        occupancy = lines.compression.occupancy.take(lines.worst)
        peak_lane = railway.blocking.transits.lane[peak_transits(railway, lines.compression, lines.worst)]
        return ends_table(
            network.track,
            network.lane_tail,
            network.lane_head,
            via=pd.array(network.lane_via, "str"),
            parallel=network.lane_parallel,
            length_km=np.repeat(network.sections.length_km, 2),
            tracks=np.repeat(network.sections.tracks, 2),
            trains_peak=np.bincount(peak_lane, minlength=len(lines.worst)) / occupancy.periods,
            trains_day=lane_trains_per_day(railway),
            peak_start_min=occupancy.start_min,
            peak_window_min=occupancy.length_min,
            peak_span_min=occupancy.span_min,
            cycle_min=occupancy.peak * occupancy.span_min,
            **lines.loads,
            stretch_load=lines.runs.highest_by_lane(len(lines.tracks)),
            assumed=pd.array(np.repeat(network.section_assumed, 2), "str"),
        )

    @cached_property
    def table(self) -> pd.DataFrame:
        compressed, aggregate = self.compressed, self.aggregate()
        figures = {
            "required_min": aggregate.required_min,
            "utilisation": aggregate.required_min / aggregate.span_min,
            "capacity_tph": ratio(60 * aggregate.trains, aggregate.required_min * (aggregate.trains > 0)),
            "extra_time_min": aggregate.extra_time_min,
            "planned_extra_time_min": aggregate.planned_extra_min,
        }
        place = list(compressed).index("peak_start_min")
        return pd.concat(
            [compressed.iloc[:, :place], pd.DataFrame(figures), compressed.iloc[:, place:]], axis=1
        )


def score_sections(railway: Railway) -> SectionScores:
    railway = with_odd_tracks(railway)
    lines = compress_lines(railway)
    return SectionScores(railway, lines, partial(utilisation, railway, lines))


def segment_traffic(railway: Railway) -> pd.DataFrame:
    """Row i is arc i."""
    track = railway.network.track
    return ends_table(
        track,
        track.tail,
        track.head,
        parallel=np.repeat(track.parallel, 2),
        length_km=np.repeat(track.segments.length_km, 2),
        tracks=np.repeat(track.segments.tracks, 2),
        trains_day=arc_trains_per_day(railway),
        assumed=pd.array(np.repeat(track.segments.assumed, 2), "str"),
    )


def ends_table(track: Track, start: Ints, end: Ints, **columns: object) -> pd.DataFrame:
    ids, names = track.points.id, track.points.name
    ends = {"from": ids[start], "to": ids[end], "from_name": names[start], "to_name": names[end]}
    return pd.DataFrame({name: pd.array(texts, "str") for name, texts in ends.items()} | columns)
