"""Why a section is full, in a planner's words."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from netcap.arrays import Columns, Flags, Floats, group_bounds, preceding, reduce_groups
from netcap.capacity.sections.scores import SectionScores
from netcap.network.directions import opposite
from netcap.trains.railway import Railway
from netcap.trains.traffic import DAY_MIN

TOO_MANY_TRAINS = "too many trains"
SPEED_DIFFERENCES = "speed differences"
SINGLE_TRACK = "long single-track run"
_BARELY = "; the last train only just falls within this peak, which without it has too few"
_BY_RULE = "; the tracks are shared by rule, and a better sharing may exist"
_LAST_SHARE = 0.05


@dataclass(frozen=True, eq=False)
class _PeakTrains(Columns):
    """Each lane's peak: its trains, those of them that run against it, and their times.

    Where single track runs on through a junction, times and km count out to the places to meet.
    """

    trains: Floats
    opposing: Floats
    own_headways_min: Floats
    running_min: Floats
    fastest_min: Floats
    slowest_min: Floats
    longest_km: Floats


def section_causes(railway: Railway, scores: SectionScores) -> pd.DataFrame:
    """For each lane, the `reason` for its compressed peak, and a `cause` in words.

    Trains behind their own kind would need the sum of their own headways. The rest is lost to differences of
    speed, which are the reason if they take a third of the cycle. Single track is the reason where trains run
    both ways and their running times make half of it.
    """
    lines, table, peaks = scores.lines, scores.compressed, _peaks(railway, scores)
    cycle, single = table["cycle_min"].to_numpy(), table["tracks"].to_numpy() == 1
    both_ways = (peaks.opposing > 0) & (peaks.opposing < peaks.trains - 1e-9)
    used = np.bincount(railway.blocking.transits.lane, minlength=len(table)) > 0
    opposed = single & used & used[opposite(np.arange(len(used)))]
    blocked = (both_ways & (peaks.running_min >= cycle / 2)) | (opposed & ~both_ways & (peaks.trains < 1.5))
    uneven = ~both_ways & (cycle >= 1.5 * peaks.own_headways_min / lines.tracks)
    reason = np.select([blocked, uneven], [SINGLE_TRACK, SPEED_DIFFERENCES], TOO_MANY_TRAINS)
    by_day = (table["load"] > table["occupancy_peak"] / table["limit_peak"]).to_numpy()
    per_day = table["trains_day"].to_numpy()
    per_day = per_day + single * per_day[opposite(np.arange(len(per_day)))]
    causes, window_min = [""] * len(table), table["peak_window_min"].to_numpy()
    barely = _barely_a_peak(scores)
    by_rule = (lines.tracks > 1) & (table["peak_start_min"].notna() & (table["load"] > 1)).to_numpy()
    for lane in np.flatnonzero(peaks.trains > 0).tolist():
        trains, tracks = peaks.trains[lane], lines.tracks[lane]
        flow = flow_text(trains, window_min[lane])
        slowest, fastest = peaks.slowest_min[lane], peaks.fastest_min[lane]
        if blocked[lane]:
            km = peaks.longest_km[lane]
            detail = f"{km:.1f} km with no place to meet take up to {slowest:.0f} min, for {flow}"
        elif uneven[lane]:
            detail = f"of {flow}, the slowest takes {slowest:.0f} min and the fastest {fastest:.0f}"
        else:
            where = " on single track" if single[lane] else f" on {tracks} tracks" if tracks > 1 else ""
            each = f"{cycle[lane] * tracks / trains:.1f} min"
            detail = f"{flow}{where} " + (f"needs {each}" if round(trains, 6) == 1 else f"need {each} each")
        all_day = f"; the day's {per_day[lane]:.0f} trains set the load" if by_day[lane] else ""
        odd = "; the odd track serves the other direction" if lines.tracks[opposite(lane)] > tracks else ""
        doubts = _BY_RULE * int(by_rule[lane]) + (all_day or _BARELY * int(barely[lane]))
        causes[lane] = f"{reason[lane]}: {detail}{odd}{doubts}"
    return pd.DataFrame({"reason": np.where(peaks.trains > 0, reason, ""), "cause": causes}, dtype="str")


def _barely_a_peak(scores: SectionScores) -> Flags:
    """Find the lanes whose peak has just enough trains, and would lose one that came a little later."""
    compression = scores.lines.compression
    visits, peak = compression.peak_visits, compression.occupancy
    bounds = group_bounds(visits.element, len(peak))
    left_min = peak.start_min + peak.length_min - reduce_groups(np.maximum, visits.time_min, bounds, np.nan)
    fewest = (np.diff(bounds) == compression.rule.trains) & (peak.length_min < DAY_MIN)
    return np.asarray(fewest & (left_min < _LAST_SHARE * peak.length_min))[scores.lines.worst]


@lru_cache(maxsize=1024)
def flow_text(trains: float, peak_min: float) -> str:
    """Such as "4 trains an hour"."""
    noun = "train" if round(trains, 6) == 1 else "trains"
    within = f"in {peak_min:g} min" if peak_min % 60 else f"in {peak_min / 60:g} hours"
    return f"{round(trains, 2):g} {noun} " + {60.0: "an hour", DAY_MIN: "a day"}.get(peak_min, within)


def _peaks(railway: Railway, scores: SectionScores) -> _PeakTrains:
    compression = scores.lines.compression
    uses, visits = compression.uses, compression.peak_visits
    bounds = group_bounds(visits.element, len(compression.occupancy))
    running, km = (each[visits.use] for each in _between_meeting_places(railway))
    share = 1 / compression.occupancy.periods[visits.element]
    own = railway.blocking.headway_min(visits.use, visits.use)
    sums = (
        reduce_groups(np.add, share * each, bounds, 0) for each in (1, uses.side[visits.use], own, running)
    )
    extremes = (
        reduce_groups(extreme, each, bounds, 0)
        for extreme, each in ((np.minimum, running), (np.maximum, running), (np.maximum, km))
    )
    return _PeakTrains(*sums, *extremes).take(scores.lines.worst)


def _between_meeting_places(railway: Railway) -> tuple[Floats, Floats]:
    """The minutes and km of each pass, together with those that it is linked to."""
    passes, parts = railway.blocking.passes, railway.network.parts
    starts = ~preceding(passes.linked, False)
    run = np.cumsum(starts) - 1
    return railway.blocking.linked_min, np.bincount(run, (parts.end_km - parts.start_km)[passes.part])[run]
