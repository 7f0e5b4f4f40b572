"""The stretches that are bottlenecks, with their figures and why they are full."""

import numpy as np
import pandas as pd

from netcap.arrays import reduce_groups
from netcap.capacity.counts import trains_per_day
from netcap.capacity.sections.causes import SINGLE_TRACK, SPEED_DIFFERENCES, TOO_MANY_TRAINS, flow_text
from netcap.capacity.sections.runs import RunOccupancy, end_to_end
from netcap.capacity.sections.scores import ends_table
from netcap.capacity.sections.stretch_loads import Stretches
from netcap.network.directions import section_of
from netcap.study.model import split_list
from netcap.trains.railway import Railway


def stretch_bottlenecks(railway: Railway, stretches: Stretches) -> pd.DataFrame:
    """Tabulate the stretches that are bottlenecks, with their figures and causes.

    The index is the stretches' numbers. On single track the trains are those of both directions.
    """
    network, runs, number = railway.network, stretches.lines.runs, np.flatnonzero(stretches.is_bottleneck)
    run, lanes = stretches.run[number], [list(stretches.lanes[each]) for each in number]
    lane, bounds = end_to_end([stretches.lanes[each] for each in number])
    first, last = lane[bounds[:-1]], lane[bounds[1:] - 1]
    points = network.track.points
    uses = runs.compression.uses
    occupancy = runs.compression.occupancy.take(run)
    inner = [network.lane_head[each[:-1]] for each in lanes]
    assumed = (split_list(";".join(network.section_assumed[section_of(np.array(each))])) for each in lanes)
    in_peak = np.bincount(runs.compression.peak_visits.element, minlength=len(runs.lanes))[run]
    per_day = trains_per_day(uses.element, uses.path, uses.enter_min, railway.traffic.trains, len(runs.lanes))
    causes = [_cause(railway, runs, each, per_day[each]) for each in run.tolist()]
    tracks = reduce_groups(np.minimum, network.sections.tracks[section_of(lane)], bounds, 0)
    table = ends_table(
        network.track,
        network.lane_tail[first],
        network.lane_head[last],
        via=pd.array([";".join(points.id[each]) for each in inner], "str"),
        parallel=network.lane_parallel[first],
        length_km=reduce_groups(np.add, network.sections.length_km[section_of(lane)], bounds, 0),
        tracks=tracks,
        two_way=runs.two_way[run],
        trains_peak=in_peak / occupancy.periods,
        trains_day=per_day[run],
        peak_start_min=occupancy.start_min,
        peak_window_min=occupancy.length_min,
        peak_span_min=occupancy.span_min,
        **{name: values[run] for name, values in runs.loads.items()},
        reason=pd.array([reason for reason, _ in causes], "str"),
        cause=pd.array([f"{reason}: {detail}" for reason, detail in causes], "str"),
        assumed=pd.array([";".join(sorted(set(each))) for each in assumed], "str"),
    )
    between = pd.Series(np.where(table["two_way"], " – ", " → "), dtype="str")
    name = table["from_name"] + between + table["to_name"]
    via = pd.Series([", ".join(points.name[each]) for each in inner], dtype="str")
    name = name.mask(name.duplicated(keep=False) & (via != ""), name + " via " + via)
    return table.assign(name=name).set_axis(number)


def _cause(railway: Railway, runs: RunOccupancy, run: int, per_day: float) -> tuple[str, str]:
    """Give the reason by the rules for a section, and the details in words."""
    compression, course = runs.compression, railway.blocking.course
    visits, occupancy = compression.peak_visits, compression.occupancy.take(np.array([run]))
    use = visits.use[slice(*np.searchsorted(visits.element, [run, run + 1]))]
    covers, periods = runs.headway.covers.take(use), occupancy.periods[0]
    km = (course.exit_km[covers.last] - course.entry_km[covers.first]).max(initial=0)
    running_min, cycle_min = compression.uses.running_min[use], occupancy.peak[0] * occupancy.span_min[0]
    flow = flow_text(len(use) / periods, occupancy.length_min[0])
    by_day = runs.loads["load"][run] > occupancy.peak[0] / runs.loads["limit_peak"][run]
    all_day = f"; the day's {per_day:.0f} trains set the load" if by_day else ""
    slowest, fastest = running_min.max(initial=0), running_min.min(initial=np.inf)
    if len(set(compression.uses.side[use])) > 1 and running_min.sum() / periods >= cycle_min / 2:
        return (
            SINGLE_TRACK,
            f"{km:.1f} km with no place to meet take up to {slowest:.0f} min, for {flow}{all_day}",
        )
    where = f"{flow} keep their order for {km:.1f} km"
    # A run is fuller than its sections because differences of speed add up along it, however small they are.
    if (
        cycle_min > 1.05 * runs.headway(use, use).sum() / periods / runs.tracks[run]
        and slowest > fastest + 0.5
    ):
        times = f"the slowest takes {slowest:.0f} min and the fastest {fastest:.0f}"
        return SPEED_DIFFERENCES, f"{where}, where {times}{all_day}"
    each_min = cycle_min * runs.tracks[run] * periods / max(len(use), 1)
    return TOO_MANY_TRAINS, f"{where}, and need {each_min:.1f} min each{all_day}"
