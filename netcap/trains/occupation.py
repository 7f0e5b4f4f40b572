"""The path models: from when to when a train holds each block on its way."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from netcap.arrays import Columns, Flags, Floats, Ints, find_sorted, preceding
from netcap.errors import InputError
from netcap.network.directions import segment_of
from netcap.network.graph import Network
from netcap.network.passing import SAME_KM
from netcap.study.settings import Settings
from netcap.trains.running import Runs


@dataclass(frozen=True, eq=False)
class Stairs(Columns):
    """The blocks of whole paths in the order they are run, placed on the runs' axis.

    `call` is the one from which the train runs along the block's segment. Under headway occupation the
    blocks are pairs of points, and `first` marks the one that the train leaves.
    """

    path: Ints
    call: Ints
    segment: Ints
    entry_km: Floats
    exit_km: Floats
    lineside: Flags
    first: Flags


@dataclass(frozen=True, eq=False)
class Stands:
    """For each call: where its path last stood, and where it next stands clear of the line or turns.

    A set that `turns_on_line` has no other track to stand on. It is on `single` track if it came in on one.
    """

    last_stop: Ints
    next_aside: Ints
    turns_on_line: Flags
    single: Flags


def stands(runs: Runs, network: Network) -> Stands:
    calls = runs.calls
    arrived_by, width = preceding(calls.arc, -1), network.lane_width[network.arc_lane]
    widens = width[calls.arc] > width[arrived_by]
    ahead_km = network.sections.length_km[network.places.section[segment_of(calls.arc)]]
    room_km = np.maximum(network.aside_km[arrived_by], ahead_km * (widens & (calls.arc >= 0)))
    train_km = runs.traffic.stock.length_m[runs.traffic.path_type[calls.path]] / 1000
    aside = calls.stop & (arrived_by >= 0) & (room_km > 0) & (train_km <= room_km + SAME_KM)
    turns = runs.traffic.turning & (arrived_by >= 0) & ~aside
    single = width[arrived_by] == 0
    return Stands(runs.previous_call(calls.stop), runs.next_call(aside | turns), turns, single)


Model = Callable[[Stairs, Runs, Stands, Network, Settings], tuple[Floats, Floats]]


def by_headway(
    stairs: Stairs, runs: Runs, stood: Stands, network: Network, _: Settings
) -> tuple[Floats, Floats]:
    """Each point is held for the headway: once on arriving, and once on leaving.

    A set that turns on the line holds its place until it leaves.
    """
    arrives, leaves = runs.passing_min(stairs.entry_km)
    begin = np.where(stairs.first, leaves, arrives)
    end, call = begin + network.track.segments.headway_min[stairs.segment], stairs.call + 1
    turns = stood.turns_on_line[call] & (stairs.entry_km > runs.km[call] - SAME_KM)
    return begin, np.where(turns, np.maximum(end, leaves), end)


def by_blocking(
    stairs: Stairs, runs: Runs, stood: Stands, _: Network, settings: Settings
) -> tuple[Floats, Floats]:
    """Setup, watching, approach, running, clearing and release (Pachl, section 2.3.1.2)."""
    signalling = settings.signalling
    approach_km = stairs.entry_km - runs.braking_km(stairs.call, stairs.entry_km)
    signal_before = find_sorted(stairs.entry_km, approach_km + SAME_KM, "right") - 1
    signal_before = np.maximum(np.minimum(signal_before, np.arange(len(stairs)) - 1), 0)
    # A block longer than both the braking distance and `distant_km` has a distant signal (Pachl, 1.2).
    distant_km = np.minimum(approach_km, stairs.entry_km - signalling.distant_km)
    has_distant = (signal_before == np.arange(len(stairs)) - 1) & (
        stairs.entry_km[signal_before] < distant_km
    )
    warned_km = np.where(has_distant, distant_km, stairs.entry_km[signal_before])
    approach_km = np.where(stairs.lineside, warned_km, approach_km)
    # A train that stands needs no authority beyond its stop until it is about to leave.
    started_km = runs.km[stood.last_stop[stairs.call]]
    begin = runs.leaving_min(np.maximum(approach_km, started_km))
    begin -= (signalling.setup_s + signalling.watching_s * stairs.lineside) / 60
    return begin, _cleared_min(stairs.exit_km, stairs, runs, stood, settings) + signalling.release_s / 60


def by_protected_zone(
    stairs: Stairs, runs: Runs, stood: Stands, _: Network, settings: Settings
) -> tuple[Floats, Floats]:
    """The approach is held behind the train instead of ahead of it (Pachl, section 2.3.2)."""
    if not stairs.lineside.all():
        raise InputError('the protected zone models lineside signals only. Use occupation = "blocking".')
    signalling = settings.signalling
    path_end = np.searchsorted(stairs.path, stairs.path, "right") - 1
    speed_ms = runs.speed_ms(stairs.call, stairs.entry_km)
    braking_km = speed_ms**2 / 2000 / runs.traffic.stock.braking_ms2[runs.traffic.path_type[stairs.path]]
    ahead = np.maximum(
        np.searchsorted(stairs.entry_km, stairs.entry_km + braking_km - SAME_KM), np.arange(len(stairs)) + 1
    )
    begin = runs.leaving_min(stairs.entry_km) - (signalling.setup_s + signalling.watching_s) / 60
    end = _cleared_min(stairs.exit_km[np.minimum(ahead, path_end)], stairs, runs, stood, settings)
    return begin, end + signalling.release_s / 60


def by_timetable_sections(
    stairs: Stairs, runs: Runs, stood: Stands, _: Network, settings: Settings
) -> tuple[Floats, Floats]:
    """The time in each block and a supplement; a halt's dwell goes to the block before (Pachl, 2.3.3)."""
    half = settings.operation.supplement_min / 2
    end = np.minimum(runs.leaving_min(stairs.exit_km), _freed_min(stairs, runs, stood, 2 * half))
    return runs.leaving_min(stairs.entry_km) - half, end + half


def _freed_min(stairs: Stairs, runs: Runs, stood: Stands, handover_min: Floats | float) -> Floats:
    """When the train frees all the line behind it: as it next stands on a track of its own, or has turned.

    On single track the way out takes the line over so long before the set leaves, and is not in conflict.
    """
    call = stood.next_aside[stairs.call + 1]
    arrives, leaves = runs.calls.arrival_min[call], runs.calls.departure_min[call]
    turned = np.maximum(arrives, leaves - handover_min * stood.single[call])
    return np.where(stood.turns_on_line[call], turned, arrives)


def _cleared_min(exit_km: Floats, stairs: Stairs, runs: Runs, stood: Stands, settings: Settings) -> Floats:
    train_m = runs.traffic.stock.length_m[runs.traffic.path_type[stairs.path]]
    clear_km = exit_km + (train_m + settings.signalling.overlap_m) / 1000
    handover_s = settings.signalling.setup_s + settings.signalling.watching_s * stairs.lineside
    freed_min = _freed_min(stairs, runs, stood, (handover_s + settings.signalling.release_s) / 60)
    return np.minimum(runs.leaving_min(clear_km), freed_min)


MODELS: dict[str, Model] = {
    "blocking": by_blocking,
    "headway": by_headway,
    "protected_zone": by_protected_zone,
    "timetable_sections": by_timetable_sections,
}
