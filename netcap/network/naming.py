"""Places as a planner names them in the table `corrections`, and the rows that name a given place."""

import csv
import io
from dataclasses import replace

import numpy as np

from netcap.arrays import Ints
from netcap.errors import InputError, Problem, did_you_mean
from netcap.network.track import Track
from netcap.network.waypoints import ways_by
from netcap.study.checks.references import loose_id
from netcap.study.files.sheets import cell_text
from netcap.study.model import examples
from netcap.study.schema import CORRECTIONS

CORRECTIONS_HEADER = ",".join(CORRECTIONS.names)


class PlaceNames:
    """It finds the point or line that names stand for, and writes the row that corrects one."""

    def __init__(self, track: Track) -> None:
        self.track = track
        # The way is the shortest, not the quickest, so that correcting a speed does not change it.
        level = replace(track.segments, speed_kmh=np.ones(len(track.segments)))
        self._level = replace(track, segments=level)
        self._words = [*track.points.name.tolist(), *track.points.id.tolist()]
        self._called: dict[str, set[int]] = {}
        for point, word in zip(2 * [*range(len(track.points))], self._words, strict=True):
            self._called.setdefault(loose_id(word), set()).add(point)

    def point(self, word: str, column: str = "from") -> int:
        """The point with this id, or else the only one on a line that has this name."""
        found = self._meant(word)
        if len(found) == 1:
            return found[0]
        if found:
            points = self.track.points
            ids = examples((f"{points.id[each]} (beside {self._neighbour(each)})" for each in found), 8)
            text = f'{len(found)} points are called "{word}". Give the id of one: {ids}.'
        else:
            text = f'there is no point "{word}".{did_you_mean(word, self._words)}'
        raise InputError(Problem(text, column=column))

    def line(self, start: str, end: str, via: str = "") -> Ints:
        """The arcs of the segment between two points, or else of the shortest way, by a third if named."""
        origin, destination = self.point(start), self.point(end, "to")
        if origin == destination:
            raise InputError(Problem('this is "from" again. For a point, leave it empty.', column="to"))
        between = {self.point(via, "via")} - {origin, destination} if via else set()
        direct = np.flatnonzero((self.track.tail == origin) & (self.track.head == destination))
        if len(direct) and not between:
            return direct[:1]
        nowhere = np.zeros(len(self.track.points), bool)
        (way,) = ways_by(self._level, [(origin, *between, destination)], nowhere)
        if way.gap:
            names = self.track.points.name[list(way.gap)]
            raise InputError(f'no line leads from "{names[0]}" to "{names[1]}". Name connected points.')
        if len(way.reversals):
            text = f'"{via}" does not lie between "{start}" and "{end}": the way would turn back there.'
            raise InputError(Problem(text, column="via"))
        return way.arcs

    def label(self, point: int) -> str:
        """The point's name, or its id where the name would not find it."""
        name = str(self.track.points.name[point])
        return name if self._meant(name) == [point] else str(self.track.points.id[point])

    def point_row(self, point: int, column: str, value: object) -> str:
        """The row of corrections.csv that gives a point this value."""
        return _csv(self.label(point), "", "", column, cell_text(value))

    def line_row(self, arcs: Ints, column: str, value: object) -> str:
        """The row that gives these arcs the value, or several rows if no one row can name them."""
        points = self._points_of(arcs)
        start, end = self.label(points[0]), self.label(points[-1])
        for via in ("", self.label(points[len(points) // 2])):
            if len(arcs) == 1 or self._leads(points, start, end, via):
                return _csv(start, end, via, column, cell_text(value))
        halves = np.array_split(arcs, 2)
        return "\n".join(self.line_row(half, column, value) for half in halves)

    def _leads(self, points: list[int], start: str, end: str, via: str) -> bool:
        try:
            return self._points_of(self.line(start, end, via)) == points
        except InputError:
            return False

    def _points_of(self, arcs: Ints) -> list[int]:
        return [int(self.track.tail[arcs[0]]), *self.track.head[arcs].tolist()]

    def _meant(self, word: str) -> list[int]:
        if (point := int(self.track.locate([word])[0])) >= 0:
            return [point]
        found = sorted(self._called.get(loose_id(word), ()))
        return [each for each in found if self.track.legs[each]] or found

    def _neighbour(self, point: int) -> str:
        return examples(self.track.points.name[self.track.head[self.track.tail == point]][:1]) or "no line"


def _csv(*cells: str) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(cells)
    return text.getvalue().removesuffix("\n")
