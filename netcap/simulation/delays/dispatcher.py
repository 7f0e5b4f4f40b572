"""A day's timetable, run with entry delays: netcap's own engine.

A train is given its way one hop at a time, and keeps it. If it then has to wait where there is no room, its
last moves are withdrawn and it is held further back, at worst in the depot. While that is done no other train
moves, so each turn takes a train one hop further and the day cannot lock up.

A train held where it has no stop loses its wait and the time to regain speed; less of that, if the wait is
shorter than what braking costs. A set needs `shortest_turnaround_min`, or its planned turn if shorter. If it
overstays a track promised to another, it waits in a siding.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from heapq import heapify, heappop, heappush, heapreplace
from typing import NamedTuple

import numpy as np

from netcap.arrays import Flags, Floats, Ints, run_bounds
from netcap.simulation.delays.buffers import Plan, plan_day
from netcap.simulation.delays.day import Day
from netcap.simulation.delays.moves import Moves, Place, cut_moves
from netcap.simulation.delays.outcome import ROUTE_NODE, Outcome, point_cause
from netcap.simulation.engine.diagram import SAME_MIN
from netcap.simulation.engine.rooms import Room
from netcap.simulation.engine.stopping import lost_min
from netcap.simulation.engine.timed import TimedDiagram, Way

Barred = Mapping[int, Sequence[tuple[float, float]]]
"""For some moves, the spans of delay with which they cannot be made."""


class Stay(NamedTuple):
    """The time for which a train holds a track of a place."""

    place: Place
    begin_min: float
    end_min: float


class Dispatcher:
    """Gives trains their way from node to node as they become ready, and those of higher priority earlier."""

    def __init__(self, day: Day, plan: Plan | None = None) -> None:
        self.day = day
        self.moves = moves = cut_moves(day, plan or plan_day(day))
        self.diagram = _diagram(day, moves)
        hops = run_bounds(moves.starts_hop)
        rank = np.unique(day.railway.traffic.stock.priority[day.kind], return_inverse=True)[1]
        self.gives_way_min = (rank * day.railway.study.settings.simulation.precedence_min).tolist()
        self.forms = day.forms.tolist()
        self.spare_turn_min = day.spare_turn_min.tolist()
        self.bounds = moves.bounds.tolist()
        self.hop_end = np.repeat(hops[1:], np.diff(hops)).tolist()
        self.start_min = moves.start_min.tolist()
        self.running_min, self.dwell_min = moves.running_min.tolist(), moves.dwell_min.tolist()
        self.losses_min = list(zip(moves.braking_min.tolist(), moves.starting_min.tolist(), strict=True))
        self.plain = _in_plain_hop(moves, hops).tolist()

    def tolerated_pairs(self) -> int:
        """How many pairs of trains are allowed to run too close somewhere."""
        visits = self.moves.visits
        return len({frozenset(visits[each].run for each in pair) for pair in self.diagram.tolerated})

    def run(self, entry_min: Floats, barred: Barred | None = None) -> Outcome:
        made = Dispatch(self, entry_min, barred or {})
        made.complete()
        move = self.moves.event_move
        delay_min = np.maximum(
            np.array(made.left_min)[move] - self.moves.event_gain_min, np.array(made.reached_min)[move]
        )
        return Outcome(self.day.planned_min + delay_min.reshape(-1, 2), np.array(made.cause)[move])


def _in_plain_hop(moves: Moves, hops: Ints) -> Flags:
    """Flag the moves of each hop at whose ends a train that is on time holds no counted track."""
    held = np.array([bool(place and place.station) for place in [*moves.before, None]])
    held[:-1] |= held[1:] & ~np.isin(np.arange(1, len(held)), moves.bounds)
    held[moves.bounds[1:] - 1] |= [place is not None for place in moves.after]
    return np.repeat(~np.logical_or.reduceat(held[:-1], hops[:-1]), np.diff(hops))


def _diagram(day: Day, moves: Moves) -> TimedDiagram:
    railway, evidence = day.railway, day.evidence
    known = [name in evidence.trains for name in day.names]
    nodes = np.flatnonzero([id_ in evidence.nodes for id_ in railway.network.track.points.id])
    doubtful = {*np.flatnonzero(evidence.doubtful_lanes(railway.network)).tolist()}
    doubtful.update(point_cause(railway, ROUTE_NODE, nodes).tolist())
    return TimedDiagram(moves.visits, day.forms.tolist(), lambda of: known[of.run] and of.element in doubtful)


class Dispatch:
    """One run of the day. Each move was `left` and its end `reached` with so much delay, for a `cause`.

    `stays` are the tracks held before each move, and `last_stays` those at the end of each run.
    """

    def __init__(self, dispatcher: Dispatcher, entry_min: Floats, barred: Barred) -> None:
        self._day, self._moves, self._diagram = dispatcher, dispatcher.moves, dispatcher.diagram
        self._entry_min, self._barred = entry_min.tolist(), barred
        self._formed_by = dispatcher.day.formed_by.tolist()
        count = len(dispatcher.start_min)
        self.left_min, self.reached_min, self.cause = [0.0] * count, [0.0] * count, [-1] * count
        self.ways: dict[int, list[Way]] = {}
        self.stays: dict[int, Stay] = {}
        self.last_stays: dict[int, Stay] = {}
        self._rooms: dict[int, Room] = {}
        # By room: the runs that stand there and have no way out yet, with the earliest end of their stay.
        self._standing: dict[int, dict[int, float]] = defaultdict(dict)
        self._next = dispatcher.bounds[:-1]
        self._queue: list[tuple[float, int, int, float]] = []
        self._diagram.clear()
        for move in barred:
            self._diagram.marked[move] = True

    def complete(self) -> None:
        """Take every train to its destination."""
        day, queue, next_move, reached_min = self._day, self._queue, self._next, self.reached_min
        bounds, hop_end, plain, start_min = day.bounds, day.hop_end, day.plain, day.start_min
        as_planned, marked, gives_way_min = self._diagram.as_planned, self._diagram.marked, day.gives_way_min
        queue += [self._queue_entry(run) for run, before in enumerate(self._formed_by) if before < 0]
        heapify(queue)
        while queue:
            _, run, move, delay_min = queue[0]
            stop = hop_end[move]
            if move != next_move[run]:
                heappop(queue)
            elif not delay_min and plain[move] and not any(marked[move:stop]):
                as_planned[move:stop] = [True] * (stop - move)
                reached_min[stop - 1], next_move[run] = 0.0, stop
                if stop < bounds[run + 1]:
                    heapreplace(queue, (start_min[stop] + gives_way_min[run], run, stop, 0.0))
                else:
                    heappop(queue)
                    self._go_on(run)
            else:
                heappop(queue)
                if plain[move]:
                    self._advance(run)
                else:
                    self._make_room_and_advance(run)

    def _queue_entry(self, run: int) -> tuple[float, int, int, float]:
        move = self._next[run]
        delay_min = self._ready_min(run, move)
        return self._day.start_min[move] + delay_min + self._day.gives_way_min[run], run, move, delay_min

    def _go_on(self, run: int) -> None:
        """Queue the run's next hop or, at its end, the first of the run that its set works next."""
        if self._next[run] == self._day.bounds[run + 1]:
            run = self._day.forms[run]
        if run >= 0:
            heappush(self._queue, self._queue_entry(run))

    def _ready_min(self, run: int, move: int) -> float:
        """The delay with which a train could begin a move."""
        day = self._day
        if move > day.bounds[run]:
            return max(self.reached_min[move - 1] - day.dwell_min[move - 1], 0.0)
        if (before := self._formed_by[run]) < 0:
            return float(self._entry_min[run])
        passed_on_min = self.reached_min[day.bounds[before + 1] - 1] - day.spare_turn_min[before]
        return float(max(self._entry_min[run], passed_on_min))

    def _make_room_and_advance(self, run: int) -> None:
        """Advance a run, but first the standing trains whose station track it would be promised."""
        waiting = [run]
        while waiting:
            if (other := self._in_the_way(waiting[-1], waiting)) is None:
                self._advance(waiting.pop())
            else:
                waiting.append(other)

    def _in_the_way(self, run: int, waiting: list[int]) -> int | None:
        """A standing train that has to leave if this one is to find a track on its next hop."""
        move = self._next[run]
        stop = self._day.hop_end[move]
        delay_min = self._ready_min(run, move)
        from_depot = move == self._day.bounds[run] and self._formed_by[run] < 0
        for place in (*self._moves.before[move + (not from_depot) : stop], self._place_after(run, stop - 1)):
            if place and (standing := self._standing[place.room]):
                begin_min, end_min = place.begin_min + delay_min, place.end_min + delay_min
                due = sum(until_min <= begin_min + SAME_MIN for until_min in standing.values())
                others = [(until_min, other) for other, until_min in standing.items() if other not in waiting]
                if others and due + self._room(place).most_held(begin_min, end_min) >= place.tracks:
                    return min(others)[1]
        return None

    def _advance(self, run: int) -> None:
        """Find and enter the earliest way through a run's next hop."""
        move = entered = self._next[run]
        stop = self._day.hop_end[move]
        if place := self._moves.before[move]:
            self._standing[place.room].pop(run, None)
            self._free(self.stays.pop(move, None))
        # By move: the least delay at its end with which the train finds room, and what is full before that.
        held: dict[int, tuple[float, int]] = {}
        while move < stop:
            self._find(run, move, *held.get(move, (0.0, -1)))
            if (full := self._full_before(run, move)) is not None:
                move -= 1
                held[move] = full
                if move < entered:
                    entered = move
                    self._diagram.withdraw(move, self.left_min[move], self.ways.get(move, []))
                    self._free(self.stays.pop(move, None))
            elif move + 1 == stop and (full := self._full(self._stay_after(run, move))) is not None:
                held[move] = full
            else:
                move += 1
        self._enter(run, entered, stop)

    def _find(self, run: int, move: int, least_min: float, cause: int) -> None:
        """Find a move's earliest way that reaches its end with a delay of `least_min` or more."""
        ready_min = self._ready_min(run, move)
        braking_min, starting_min = self._day.losses_min[move]
        self.cause[move] = cause
        delay_min = self._earliest_min(move, max(ready_min, least_min))
        if braking_min and delay_min > ready_min + SAME_MIN:
            lost = lost_min(delay_min - ready_min, braking_min, starting_min)
            delay_min = self._earliest_min(move, ready_min + lost)
        while move == self._day.bounds[run] and (full := self._full(self._first_stay(run, delay_min))):
            self.cause[move] = full[1]
            delay_min = self._earliest_min(move, full[0])
        self.left_min[move] = delay_min
        self.reached_min[move] = max(delay_min - self._day.running_min[move], least_min)

    def _earliest_min(self, move: int, delay_min: float) -> float:
        while True:
            delay_min, self.ways[move], cause = self._diagram.earliest(move, delay_min)
            if cause >= 0:
                self.cause[move] = cause
            if move not in self._barred:
                return delay_min
            ends = [end for begin, end in self._barred[move] if begin + SAME_MIN < delay_min < end]
            if not ends:
                return delay_min
            delay_min = max(ends)

    def _enter(self, run: int, first: int, stop: int) -> None:
        for move in range(first, stop):
            self._diagram.enter(move, self.left_min[move], self.ways[move])
            if stay := self._stay_before(run, move):
                self.stays[move] = self._hold(stay)
        self._next[run] = stop
        if stay := self._stay_after(run, stop - 1):
            if stop == self._day.bounds[run + 1]:
                self.last_stays[run] = self._hold(stay)
                leaves = self._day.forms[run]
            else:
                self.stays[stop] = self._hold(stay)
                leaves = run
            if leaves >= 0:
                self._standing[stay.place.room][leaves] = stay.end_min
        self._go_on(run)

    def _first_stay(self, run: int, delay_min: float) -> Stay | None:
        """The stay at a run's origin.

        A set keeps the track that it came in on. If that is promised to another, it waits in a siding.
        """
        if not (place := self._moves.before[self._day.bounds[run]]):
            return None
        stay = Stay(place, place.begin_min + delay_min, place.end_min + delay_min)
        if not (came := self.last_stays.get(self._formed_by[run])):
            return stay
        kept = Stay(place, came.end_min, max(came.end_min, stay.end_min))
        return kept._replace(begin_min=max(stay.begin_min, came.end_min)) if self._full(kept) else kept

    def _stay_before(self, run: int, move: int) -> Stay | None:
        if not (place := self._moves.before[move]):
            return None
        if move == self._day.bounds[run]:
            return self._first_stay(run, self.left_min[move])
        if not place.station and self.left_min[move] <= self._ready_min(run, move) + SAME_MIN:
            return None
        begin_min = place.begin_min + self.reached_min[move - 1]
        return Stay(place, begin_min, max(begin_min, place.end_min + self.left_min[move]))

    def _place_after(self, run: int, move: int) -> Place | None:
        return (
            self._moves.after[run] if move + 1 == self._day.bounds[run + 1] else self._moves.before[move + 1]
        )

    def _stay_after(self, run: int, move: int) -> Stay | None:
        """The shortest stay at the end of a hop."""
        if not (place := self._place_after(run, move)):
            return None
        delay_min = self.reached_min[move]
        onward = self._day.forms[run]
        if move + 1 < self._day.bounds[run + 1]:
            leaves_min = self._ready_min(run, move + 1)
        elif onward >= 0:
            leaves_min = max(delay_min, self._day.spare_turn_min[run] + self._entry_min[onward])
        else:
            leaves_min = delay_min
        return Stay(place, place.begin_min + delay_min, place.end_min + leaves_min)

    def _full_before(self, run: int, move: int) -> tuple[float, int] | None:
        if move == self._day.bounds[run] or not self._moves.before[move]:
            return None
        return self._full(self._stay_before(run, move))

    def _full(self, stay: Stay | None) -> tuple[float, int] | None:
        """The delay with which a stay would find room, and the cause to name. None if it has room now."""
        if not stay or (until_min := self._room(stay.place).full_until_min(*stay[1:])) is None:
            return None
        return until_min - stay.place.begin_min, stay.place.cause

    def _room(self, place: Place) -> Room:
        if place.room not in self._rooms:
            self._rooms[place.room] = Room(place.tracks)
        return self._rooms[place.room]

    def _hold(self, stay: Stay) -> Stay:
        self._room(stay.place).add(stay.begin_min, stay.end_min)
        return stay

    def _free(self, stay: Stay | None) -> None:
        if stay:
            self._room(stay.place).add(stay.begin_min, stay.end_min, -1)
