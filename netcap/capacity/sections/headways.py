"""The minimum headways between a lane's peak trains, the block that sets each, and the critical path."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from netcap.arrays import Floats, Ints, best_rows, bounds_of, fingerprints, rows_with, spread
from netcap.capacity.compression.cycle import headway_matrix
from netcap.capacity.compression.visits import Visits
from netcap.capacity.sections.reserves import pairs_within
from netcap.capacity.sections.scores import SectionScores, ends_table
from netcap.network.directions import is_back, section_of
from netcap.trains.railway import Railway

_SAME_MIN = 1e-6


def headway_table(railway: Railway, scores: SectionScores, lanes: Sequence[int] | Ints) -> pd.DataFrame:
    """One row for each ordered pair of kinds of train in each lane's peak, on its worst part.

    Trains are of one kind if they have the same type, direction and blocking times; the first gives its name.
    Headways count from entry to entry. What is `set_by` lies from `start_km` to `end_km`, counted from the
    lane's start, and between the points `block_from` and `block_to`. Where single track runs on through a
    junction, that may be outside the lane.
    """
    network, blocking, traffic = railway.network, railway.blocking, railway.traffic
    lane, kinds, trains = _kinds(railway, scores, np.unique(np.asarray(lanes, np.int64)))
    pair = dict(zip(("first", "second"), pairs_within(lane), strict=True))
    first, second, of = kinds.use[pair["first"]], kinds.use[pair["second"]], lane[pair["first"]]
    table = ends_table(
        network.track,
        network.lane_tail[of],
        network.lane_head[of],
        via=pd.array(network.lane_via[of], "str"),
        parallel=network.lane_parallel[of],
    )
    table.insert(0, "lane", of)
    for name, kind in pair.items():
        use = kinds.use[kind]
        table[name] = pd.array(traffic.trains.name[kinds.train[kind]], "str")
        table[f"{name}_type"] = pd.array(
            traffic.stock.id[traffic.path_type[blocking.passes.path[use]]], "str"
        )
        table[f"{name}_trains"] = trains[kind]
        table[f"{name}_opposing"] = blocking.passes.back[use] != is_back(of)
    table["headway_min"] = headway_min = blocking.headway_min(first, second)
    return table.join(_setting_places(railway, of, first, second, headway_min))


def critical_buffer_paths(
    railway: Railway, scores: SectionScores, lanes: Sequence[int] | Ints
) -> pd.DataFrame:
    """Each lane's chain of peak trains with the least sum of buffers, one row a link (Pachl, section 3.4.5).

    The peak is taken to repeat, and a link that `closes` leads into the next repetition; the buffers add up
    to the lane's `buffer_min` for each such link. A train that fits between two others with time to spare is
    not on the chain. There is none unless all the peak's trains have times. A negative buffer is a conflict.
    """
    lanes = np.unique(np.asarray(lanes, np.int64))
    chains = [_critical_visits(railway, scores, lane) for lane in lanes.tolist()]
    sizes = np.array([len(visits) for visits, _ in chains], np.int64)
    chain, step = spread(np.zeros(len(lanes), np.int64), sizes)
    lane, successor = lanes[chain], bounds_of(sizes)[chain] + (step + 1) % sizes[chain]
    first = Visits.joined(scores.lines.compression.peak_visits.take(slice(0)), *(each for each, _ in chains))
    place = np.concatenate([lanes[:0], *(places for _, places in chains)])
    second, closes, names = first.take(successor), place[successor] <= place, railway.traffic.trains.name
    gap_min = second.time_min - first.time_min + scores.table["peak_span_min"].to_numpy()[lane] * closes
    headway_min = railway.blocking.headway_min(first.use, second.use)
    table = scores.table.iloc[lane][["from", "to", "from_name", "to_name", "via", "parallel"]].reset_index(
        drop=True
    )
    return table.assign(
        first=pd.array(names[first.train], "str"),
        second=pd.array(names[second.train], "str"),
        enter_min=first.time_min,
        gap_min=gap_min,
        headway_min=headway_min,
        buffer_min=gap_min - headway_min,
        closes=closes,
    )


def _critical_visits(railway: Railway, scores: SectionScores, lane: int) -> tuple[Visits, Ints]:
    """The chain on the lane's fullest track, and the place of each of its trains in the peak's order."""
    visits, headway = scores.lines.peak_visits(lane), railway.blocking.headway_min
    if not len(visits) or np.isnan(visits.time_min).any():
        return visits.take(slice(0)), visits.use[:0]
    visits, cycle, period = scores.lines.peak_by_track(lane, headway)
    track = np.argmax(cycle / np.maximum(period, scores.table["peak_window_min"][lane]))
    visits = visits.take(visits.track == track)
    places = critical_chain(headway_matrix(visits.use, headway), cycle[track])
    return visits.take(places), places


def critical_chain(headways_min: Floats, cycle_min: float) -> Ints:
    """The trains of a sequence (rows, in order) that touch in a closed chain when it repeats at its cycle."""
    count = len(headways_min)
    link = headways_min - cycle_min * np.tri(count)
    longest = np.maximum(link, np.where(np.eye(count), 0, -np.inf))
    for middle in range(count):
        longest = np.maximum(longest, longest[:, middle, None] + longest[middle])
    critical = link + longest.T > -_SAME_MIN
    chain = [int(np.argmax(critical.any(axis=1)))]
    while chain[-1] not in chain[:-1]:
        after = chain[-1] + 1
        chain.append((after + int(np.argmax(np.roll(critical[chain[-1]], -after)))) % count)
    return np.array(chain[chain.index(chain[-1]) : -1])


def lane_km(railway: Railway, lane: Ints, own: Ints, km: Floats) -> Floats:
    """Places on the runs' axis as km from a lane's start, for paths that take its section in pass `own`."""
    transits = railway.blocking.transits.take(railway.blocking.passes.transit[own])
    along = km - railway.runs.km[transits.first]
    return np.where(
        transits.lane == lane, along, railway.network.sections.length_km[section_of(lane)] - along
    )


def axis_km(railway: Railway, use: Ints, section_km: Floats) -> Floats:
    """Places in the km of each pass's section, on the runs' axis."""
    transits = railway.blocking.transits.take(railway.blocking.passes.transit[use])
    length_km = railway.network.sections.length_km[section_of(transits.lane)]
    return np.asarray(
        railway.runs.km[transits.first] + np.where(is_back(transits.lane), length_km - section_km, section_km)
    )


def _kinds(railway: Railway, scores: SectionScores, lanes: Ints) -> tuple[Ints, Visits, Floats]:
    """For each kind of train, by lane and then from the fastest: its lane, its first visit, and how many."""
    compression, blocking = scores.lines.compression, railway.blocking
    uses, element = compression.uses, scores.lines.worst[lanes]
    owner, row = rows_with(compression.peak_visits.element, element)
    visits = compression.peak_visits.take(row)
    counts = np.diff(blocking.bounds)[visits.use]
    visit, hold = spread(blocking.bounds[visits.use], counts)
    holds, use = blocking.holds.take(hold), visits.use[visit]
    # Adding 0.0 turns -0.0, which has a fingerprint of its own, into 0.0.
    times = (np.round(t - uses.enter_min[use], 3) + 0.0 for t in (holds.begin_min, holds.end_min))
    kind = railway.traffic.path_type[uses.path[use]]
    alike = fingerprints(bounds_of(counts), owner[visit], kind, uses.side[use], uses.route[use], *times)
    _, first, trains = np.unique(alike, return_index=True, return_counts=True)
    model = visits.use[first]
    against = blocking.passes.back[model] != is_back(lanes[owner[first]])
    order = np.lexsort((first, np.round(uses.running_min[model], 4), against, owner[first]))
    kinds = visits.take(first[order])
    return lanes[owner[first[order]]], kinds, trains[order] / compression.occupancy.periods[kinds.element]


def _setting_places(railway: Railway, lane: Ints, first: Ints, second: Ints, headway: Floats) -> pd.DataFrame:
    """Where each pair's blocking times touch at their minimum headway; of several places, the first."""
    network, blocking = railway.network, railway.blocking
    passes, holds = blocking.passes, blocking.holds
    pair, i, j = blocking.shared_passes(first, second)
    opposing = passes.back[i] != passes.back[j]
    shared, hold = spread(blocking.bounds[i], np.where(opposing, 1, np.diff(blocking.bounds)[i]))
    pair, i, j, opposing = pair[shared], i[shared], j[shared], opposing[shared]
    overlap = np.where(
        opposing,
        blocking.whole_min[1][i] - blocking.whole_min[0][j],
        holds.end_min[hold] - holds.begin_min[hold + blocking.bounds[j] - blocking.bounds[i]],
    )
    wanted = headway + passes.enter_min[first] - passes.enter_min[second]
    best = best_rows(pair, -np.round(abs(overlap - wanted[pair]), 4))
    i, hold, opposing = i[best], hold[best], opposing[best]

    # Opposing trains share all the blocks of the part, from the first train's first to its last.
    ends = [
        blocking.blocks.take(holds.block[h].astype(np.int64))
        for h in (hold, np.where(opposing, blocking.bounds[i + 1] - 1, hold))
    ]
    low, high = np.minimum(*(end.start_km for end in ends)), np.maximum(*(end.end_km for end in ends))
    km = np.sort([lane_km(railway, lane, first, axis_km(railway, i, each)) for each in (low, high)], axis=0)
    entered, left = (2 * end.segment + (network.places.against[end.segment] ^ passes.back[i]) for end in ends)
    names = network.track.points.name[np.array([network.track.tail[entered], network.track.head[left]])]
    names = np.where(passes.back[first] != is_back(lane), names[::-1], names)
    set_by = np.select([opposing, high > low], ["single track", "block"], "point")
    return pd.DataFrame({"set_by": set_by}, dtype="str").assign(
        start_km=km[0], end_km=km[1], block_from=pd.array(names[0], "str"), block_to=pd.array(names[1], "str")
    )
