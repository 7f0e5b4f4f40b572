"""The load of each element under combinations of alternatives, found in as few analyses as possible."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from netcap.arrays import Floats, Ints
from netcap.capacity.scores import Scores
from netcap.planning.effects.affected import Reach
from netcap.planning.effects.conditions import Conditions, Today
from netcap.planning.effects.cutout import analyse_with
from netcap.planning.measures.alternatives import Alternative, only_adds_track
from netcap.planning.measures.retiming import movable
from netcap.processes import in_two_processes

Choice = frozenset[int]
"""Alternatives, by their position."""

Progress = Callable[[str], None]


@dataclass(eq=False)
class _Round:
    """Alternatives far enough apart are built in one study, and each element is read off for its own."""

    built: set[int] = field(default_factory=set)
    unbuilt: set[int] = field(default_factory=set)
    elements: set[int] = field(default_factory=set)


class Trials:
    def __init__(
        self,
        scores: Scores,
        today: Today,
        alternatives: Sequence[Alternative],
        progress: Progress,
        earlier: Reach | None = None,
    ) -> None:
        self.scores, self.alternatives, self._progress = scores, list(alternatives), progress
        self.today = scores.loads()
        self.conditions_today = today
        self.reach = earlier.of_others(alternatives) if earlier else Reach(scores, alternatives)
        self.touched = [self.reach.touched(each) for each in alternatives]
        self.diversions = {
            n: paths for n, each in enumerate(alternatives) if (paths := self._moved_paths(each))
        }
        for moving in self.diversions:
            self._follow_moved_trains(moving)
        self.touching: dict[int, set[int]] = defaultdict(set)
        for number, elements in enumerate(self.touched):
            for element in elements:
                self.touching[element].add(number)
        self.excluded = self._exclusions()
        track = scores.railway.network.track
        self._only_track = {n for n, each in enumerate(alternatives) if only_adds_track(each, track)}
        self.touched_by_any = np.array(sorted(self.touching), np.int64)
        self.known: dict[int, dict[Choice, float]] = defaultdict(dict)
        self.conditions: dict[tuple[int, Choice], Conditions] = {}
        self._parts: dict[Choice, dict[int, Choice]] = {}

    def only_adds_track(self, choice: Choice) -> bool:
        return choice <= self._only_track

    def compatible(self, choice: Choice) -> bool:
        return not any(self.excluded[number] & choice for number in choice)

    def run(self, wanted: Iterable[tuple[Choice, Iterable[int]]], most_rounds: int | None = None) -> int:
        """Find the loads of these elements with each choice built, and nothing else that touches them.

        Returns the number of analyses that it took. With `most_rounds`, what is wanted last may be left out.
        """
        rounds: list[_Round] = []
        for choice, elements in wanted:
            missing = {e for e in elements if (k := choice & self.touching[e]) and k not in self.known[e]}
            if not missing:
                continue
            near = set().union(*(self.touching[element] for element in missing))
            built, unbuilt = near & choice, (near - choice).union(*(self.excluded[n] for n in near & choice))
            fitting = next((r for r in rounds if not (built & r.unbuilt or unbuilt & r.built)), None)
            if fitting is None:
                rounds.append(fitting := _Round())
            fitting.built |= built
            fitting.unbuilt |= unbuilt
            fitting.elements |= missing
        rounds = rounds[:most_rounds]
        # With the largest first, the two processes finish at about the same time.
        largest_first = sorted(rounds, key=lambda each: -len(each.elements))
        found = in_two_processes(
            self._analyse,
            largest_first,
            lambda number: self._progress(f"Trying measures: round {number + 1} of {len(rounds)}"),
        )
        analysed = dict(zip(largest_first, found, strict=True))
        for each in rounds:
            self._record(each, *analysed[each])
        return len(rounds)

    def run_whole(self, choices: Iterable[Choice]) -> None:
        self.run((choice, self.elements_of(choice)) for choice in choices)

    def elements_of(self, choice: Choice) -> set[int]:
        return set().union(*(self.touched[number] for number in choice))

    def loads(self, choice: Choice) -> Floats:
        """All loads with a choice built. Where it was not run, its largest part that was stands in."""
        return self._with(self.today, choice, self.elements_of(choice))

    def part_at(self, element: int, choice: Choice) -> Choice:
        """What of a choice touches an element or, if that was not run, its largest part that was."""
        known, here = self.known[element], choice & self.touching[element]
        if not here or here in known:
            return here
        parts = (part for part in known if part <= here)
        return min(parts, key=lambda part: (-len(part), known[part]), default=frozenset())

    def parts_of(self, choice: Choice) -> Mapping[int, Choice]:
        """Give `part_at` for every element that a choice touches, leaving out those where no part was run."""
        if choice not in self._parts:
            elements = self.elements_of(choice)
            self._parts[choice] = {e: part for e in elements if (part := self.part_at(e, choice))}
        return self._parts[choice]

    def as_ranked(self, loads: Floats) -> Floats:
        """Today's single track is one bottleneck, and shows the higher load of its two lanes."""
        return np.maximum(loads, loads[self.reach.twin])

    def cost(self, choice: Choice) -> float:
        return math.fsum(self.alternatives[number].cost for number in choice)

    def meant_for(self, number: int) -> int:
        """The bottleneck that an alternative was proposed for or, if it is listed, the worst under it."""
        alternative = self.alternatives[number]
        if not alternative.listed:
            return alternative.relieves
        under = self.touched[number] if number in self.diversions else self.reach.own(alternative)
        return max(sorted(under), key=lambda element: round(float(self.today[element]), 6))

    def _with(self, loads: Floats, choice: Choice, elements: Iterable[int]) -> Floats:
        loads = loads.copy()
        for element in elements:
            part = self.part_at(element, choice)
            loads[element] = self.known[element][part] if part else self.today[element]
        return loads

    def _analyse(self, each: _Round) -> tuple[Ints, Floats, Conditions]:
        # New times can be passed on only along trains that are whole from where they change.
        retiming = frozenset(number for number in each.built if self.alternatives[number].changes_times)
        elements = np.array(sorted(each.elements | self.elements_of(retiming)))
        built = [self.alternatives[number] for number in sorted(each.built)]
        return elements, *analyse_with(self.reach, self.conditions_today.demand, built, elements)

    def _record(self, each: _Round, elements: Ints, loads: Floats, conditions: Conditions) -> None:
        self._parts.clear()
        for element, load in zip(elements.tolist(), loads.tolist(), strict=True):
            part = frozenset(each.built & self.touching[element])
            self.known[element].setdefault(part, load)
            self.conditions.setdefault((element, part), conditions)

    def _follow_moved_trains(self, moving: int) -> None:
        """Moved trains link their new way to the lines beside it, and carry new times to their end."""
        beside = self.reach.beside(self.alternatives[moving])
        for number, each in enumerate(self.alternatives):
            if each.changes_times and self.touched[number] & beside:
                self.touched[number] |= self.touched[moving]
            if self.touched[number] & beside and any(m.arcs and m.kind != "bundle" for m in each.measures):
                self.touched[number] |= beside

    def _exclusions(self) -> list[set[int]]:
        excluded: list[set[int]] = [set() for _ in self.alternatives]
        grouped = {n for n, each in enumerate(self.alternatives) if each.groups or n in self.diversions}
        for number, each in enumerate(self.alternatives):
            near = grouped.union(*(self.touching[element] for element in self.reach.own(each)))
            for other in near - {number}:
                if each.excludes(self.alternatives[other]) or self._move_the_same(number, other):
                    excluded[number].add(other)
                    excluded[other].add(number)
        return excluded

    def _move_the_same(self, one: int, other: int) -> bool:
        both = one in self.diversions and other in self.diversions
        return both and not self.diversions[one].isdisjoint(self.diversions[other])

    def _moved_paths(self, alternative: Alternative) -> set[int]:
        traffic, track = self.scores.railway.traffic, self.scores.railway.network.track
        return {
            int(traffic.calls.path[first])
            for measure in alternative.measures
            if measure.kind == "reroute"
            for first, _, _ in movable(traffic, track, np.array(measure.arcs), measure)
        }
