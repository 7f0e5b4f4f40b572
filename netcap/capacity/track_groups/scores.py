"""The scores of every track group.

- `tracks_least`: mean hold × flow, in the fullest window.
- `tracks_needed`: the widest gap between the inbound and the outbound curve, rounded up.
- `occupancy_peak`, `occupancy_day`: track time held / track time available. Empty if `tracks` is.
- `mean_wait_min`: Erlang's C formula × `(ca² + cs²) / 2` (Allen and Cunneen).
- `waiting_probability`: Erlang's C formula, with tracks and offered load divided by
  `(ca² + cs²) / (1 + cs²)`.

`ca` and `cs` are the coefficients of variation of the gaps between arrivals and of the holds, in the peak.
Services without minutes arrive at random. The correction of the probability is netcap's own. At an occupancy
of 1 or more the probability is 1 and the wait is empty.

Where timed trains need more tracks at once than there are, the waits are at least those of the day's trains
taking the next free track.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from netcap.arrays import Columns, Floats, Ints, changes, following, ratio
from netcap.capacity.compression.occupancy import lacks_day
from netcap.capacity.loads import closed_min, day_clause, peak_rule, point_loads, point_table
from netcap.capacity.sections.causes import TOO_MANY_TRAINS, flow_text
from netcap.capacity.track_groups.holds import Flows, Holds, horizon_min, service_flows, timed_holds
from netcap.capacity.track_groups.levels import levels_of
from netcap.capacity.track_groups.peaks import StationPeaks, station_peaks
from netcap.capacity.track_groups.queueing import waiting, waiting_in_turn
from netcap.study.model import Note, examples, lists
from netcap.trains.railway import Railway
from netcap.trains.traffic import DAY_END_MIN, DAY_MIN, DAY_START_MIN

TURNING_TRAINS = "turning trains"


@dataclass(frozen=True, eq=False)
class TrackGroupScores:
    """`points` are the nodes' positions. They index `table`, and `loads` are in their order.

    For every point: its peak, and the most tracks held at once by all trains and by the timed ones.
    """

    railway: Railway
    holds: Holds
    flows: Flows
    points: Ints
    loads: dict[str, Floats]
    windows: StationPeaks
    most: Floats
    most_timed: Floats

    @cached_property
    def table(self) -> pd.DataFrame:
        every, points = self.railway.network.track.points, self.points
        windows = self.windows.take(points)
        peaks = _peaks(self.holds, self.flows, self.windows).take(points)
        tracks, least = every.tracks[points], windows.tracks
        probability, wait_min = waiting(least, tracks, peaks.hold_min, peaks.arrival_cv2, peaks.hold_cv2)
        for row in np.flatnonzero(self.most_timed[points] > tracks):
            holds = self.holds.take(self.holds.point == points[row])
            in_turn = waiting_in_turn(holds.begin_min, holds.end_min, int(tracks[row]))
            probability[row], wait_min[row] = np.maximum(in_turn, (probability[row], wait_min[row]))
        table = point_table(
            self.railway,
            points,
            tracks=tracks,
            tracks_least=least,
            tracks_needed=np.ceil(self.most[points] - 1e-6).astype(np.int64),
            trains_peak=peaks.trains - peaks.timed + np.maximum(np.round(peaks.timed), peaks.timed > 0),
            mean_hold_min=peaks.hold_min,
            peak_start_min=np.where(peaks.timed > 0, windows.start_min, np.nan),
            peak_window_min=windows.length_min,
            waiting_probability=probability,
            mean_wait_min=wait_min,
            **self.loads,
            assumed=pd.array(np.where(lists(every.assumed[points], "tracks"), "tracks", ""), "str"),
        )
        return table.join(_causes(table, peaks.turning_share))

    @property
    def notes(self) -> tuple[Note, ...]:
        return tuple(_notes(self.table))


@dataclass(frozen=True, eq=False)
class _PeakHolds(Columns):
    """For each point. A timed train counts with the share of its hold that lies in the peak."""

    trains: Floats
    timed: Floats
    hold_min: Floats
    turning_share: Floats
    arrival_cv2: Floats
    hold_cv2: Floats


def score_track_groups(railway: Railway) -> TrackGroupScores:
    every, calls, trains = railway.network.track.points, railway.runs.calls, railway.traffic.trains
    is_node = (railway.network.role == "node") & (True if railway.focus is None else railway.focus)
    open_min = DAY_MIN - closed_min(railway)
    points, at_nodes, count = np.flatnonzero(is_node), np.flatnonzero(is_node[calls.point]), len(every)
    holds, flows = timed_holds(railway, at_nodes), service_flows(railway, at_nodes)
    point, height = np.append(holds.point, flows.point), np.append(np.ones(len(holds)), flows.tracks)
    begin = np.append(np.maximum(holds.begin_min, DAY_START_MIN), flows.begin_min)
    end = np.append(np.minimum(holds.end_min, horizon_min(railway)), flows.end_min)
    levels = levels_of(point, begin, end, height)
    windows = station_peaks(levels, holds, flows, peak_rule(railway), open_min)
    timed = slice(len(holds))
    of_timed = levels_of(point[timed], begin[timed], end[timed], height[timed]) if len(flows) else levels
    most_timed = of_timed.most(count)

    daily = np.append(np.ones(len(holds), bool), ~trains.peak_only[flows.train])
    day_min = np.bincount(point, daily * height * _overlap(begin, end, DAY_START_MIN, DAY_END_MIN), count)
    day_min = np.where(lacks_day(calls.point[at_nodes], calls.path[at_nodes], trains, count), np.nan, day_min)
    least, day = windows.tracks, day_min / open_min
    loads = point_loads(
        railway, "track_group", points, *((each / every.tracks)[points] for each in (least, day))
    )
    needed = (most_timed / every.tracks)[points]
    loads["load"] = np.where(needed > 1, np.maximum(needed, loads["load"]), loads["load"])
    return TrackGroupScores(railway, holds, flows, points, loads, windows, levels.most(count), most_timed)


def _overlap(begin: Floats, end: Floats, start: Floats | float, stop: Floats | float) -> Floats:
    return np.asarray(np.maximum(np.minimum(end, stop) - np.maximum(begin, start), 0))


def _peaks(holds: Holds, flows: Flows, windows: StationPeaks) -> _PeakHolds:
    """Services without minutes are taken to arrive at random."""
    start_min, peak_min = windows.start_min, windows.length_min
    timed_min, flowing_min = (
        _overlap(rows.begin_min, rows.end_min, start_min[rows.point], (start_min + peak_min)[rows.point])
        for rows in (holds, flows)
    )
    holds, timed_min, count = holds.take(timed_min > 0), timed_min[timed_min > 0], len(start_min)
    point, turns = np.append(holds.point, flows.point), np.append(holds.turns, flows.turns)
    hold_min = np.append(holds.end_min - holds.begin_min, flows.hold_min)
    share = np.append(timed_min / hold_min[: len(holds)], flowing_min * flows.per_hour / 60)
    trains, held, turning, squares, timed = (
        np.bincount(point, share * each, count).astype(float)
        for each in (1, hold_min, hold_min * turns, hold_min**2, np.arange(len(point)) < len(holds))
    )
    coming = holds.take(holds.begin_min >= start_min[holds.point] - 1e-6)
    steadiness = 1 - _gap_cv2(coming.point, coming.begin_min, peak_min, count)
    hold_cv2 = np.maximum(ratio(squares * trains, held**2) - 1, 0)
    arrival_cv2 = np.maximum(1 - steadiness * ratio(timed, trains), 0)
    return _PeakHolds(trains, timed, ratio(held, trains), ratio(turning, held), arrival_cv2, hold_cv2)


def _gap_cv2(point: Ints, time_min: Floats, peak_min: Floats, count: int) -> Floats:
    """The variation of the gaps between arrivals, as if the peak repeated."""
    first = changes(point)
    gap = following(time_min, 0) - time_min
    gap[np.roll(first, -1)] = time_min[first] + peak_min[point[first]] - time_min[np.roll(first, -1)]
    arrivals = np.bincount(point, minlength=count)
    return np.where(arrivals > 0, np.bincount(point, gap**2, count) * arrivals / peak_min**2 - 1, 0)


def _causes(table: pd.DataFrame, turning_share: Floats) -> pd.DataFrame:
    """Turning trains are the reason if they take half the track time."""
    rows = []
    columns = (
        table[["trains_peak", "mean_hold_min", "tracks", "tracks_needed", "peak_window_min"]]
        .to_numpy()
        .tolist()
    )
    for (trains, hold_min, tracks, needed, peak_min), turning, ending in zip(
        columns, turning_share.tolist(), day_clause(table), strict=True
    ):
        reason = TURNING_TRAINS if turning >= 0.5 else TOO_MANY_TRAINS
        which = (
            f"one of {tracks:.0f} tracks" if tracks > 1 else "the only track" if tracks == 1 else "a track"
        )
        verb = "holds" if round(trains, 6) == 1 else "hold"
        short = f"; {needed:.0f} tracks are needed at once" if needed > tracks else ""
        detail = f"{flow_text(trains, peak_min)} {verb} {which} for {hold_min:.1f} min on average"
        rows.append((reason, f"{reason}: {detail}{short}{ending}") if trains > 0 else ("", ""))
    return pd.DataFrame(rows, table.index, ["reason", "cause"], "str")


def _notes(table: pd.DataFrame) -> Iterator[Note]:
    unknown = table[table["tracks"].isna() & (table["trains_peak"] > 0)]
    if len(unknown):
        names = examples(unknown.sort_values("tracks_needed", ascending=False, kind="stable")["name"])
        text = f"Nodes have no number of station tracks ({names}). They get a need, but no load and no rank."
        yield Note("unknown station tracks", text, len(unknown))
