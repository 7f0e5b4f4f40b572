"""The elements of a changed railway, told by those of today's."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from netcap.arrays import Flags, Floats, Ints
from netcap.capacity.scores import Occupancies
from netcap.capacity.sections.stretch_loads import lane_matrix
from netcap.network.track import same_arcs


@dataclass(frozen=True, eq=False)
class Counterparts:
    """Where the elements of a `changed` railway lie among `today`'s."""

    today: Occupancies
    changed: Occupancies

    @cached_property
    def lane_of_arc(self) -> Ints:
        old, new = self.today.railway.network, self.changed.railway.network
        return old.arc_lane[same_arcs(new.track, old.track)]

    @cached_property
    def lanes(self) -> csr_array:
        """Today's lanes (columns) that each lane lies on."""
        new_lane = self.changed.railway.network.arc_lane
        shape = (len(self.changed.lines.tracks), len(self.today.lines.tracks))
        return csr_array((np.ones(len(new_lane)), (new_lane, self.lane_of_arc)), shape=shape)

    @cached_property
    def points(self) -> Ints:
        return self.today.railway.network.track.locate(self.changed.railway.network.track.points.id)

    @cached_property
    def runs(self) -> csr_array:
        """Today's lanes (columns) that each run lies on, in each direction in which it is used."""
        runs = lane_matrix(self.changed.lines.runs.directed[1], self.lanes.shape[0])
        return csr_array(runs @ self.lanes > 0).astype(np.int64)

    @cached_property
    def within_a_lane(self) -> Flags:
        """The runs that count as one of today's sections: they lie within it, and it is no stretch today."""
        stretches = [each[0] for each in self.today.stretches.lanes if len(each) == 1]
        return np.asarray((np.diff(self.runs.indptr) == 1) & ~np.isin(self._first_lane, stretches))

    @property
    def _first_lane(self) -> Ints:
        return self.runs.indices[self.runs.indptr[:-1]].astype(np.int64)

    @cached_property
    def element_of_run(self) -> Ints:
        """Today's element for each run: its section, or else the shortest stretch that holds it, or -1."""
        shortest = self.today.stretches.shortest_around(self.runs)
        stretch = np.where(shortest < 0, -1, self.today.numbering.first("stretch") + shortest)
        return np.where(self.within_a_lane, self._first_lane, stretch)

    def loads(self) -> Floats:
        """The changed loads, by today's elements. A section that was cut up has its worst piece's."""
        changed, numbering = self.changed, self.today.numbering
        result = np.zeros(len(numbering))
        np.fmax.at(result, self.lane_of_arc, changed.lines.loads["load"][changed.railway.network.arc_lane])
        result[numbering.at_points(self.points)] = changed.loads_at_points()
        of_runs = changed.lines.runs.loads["load"][changed.lines.runs.directed[0]]
        np.fmax.at(result, self._first_lane[self.within_a_lane], of_runs[self.within_a_lane])
        result[numbering.first("stretch") :] = self.today.stretches.highest_within(result, self.runs, of_runs)
        return result


def loads_on(today: Occupancies, changed: Occupancies) -> Floats:
    return Counterparts(today, changed).loads()
