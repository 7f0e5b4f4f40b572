"""A thin way to state a mixed-integer programme for `scipy.optimize.milp`."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array

from netcap.arrays import Floats
from netcap.errors import InputError

_SOLVED, _TIME_LIMIT, _INFEASIBLE = 0, 1, 2
# The solver's tolerances are absolute, so the objective's largest coefficient is scaled to this.
_LARGEST_COEFFICIENT = 1e4
# Among more whole numbers, only those are searched that are fractions in the linear relaxation.
_MOST_SEARCHED, _LEAST_GAP_OF_REST = 200, 0.02


@dataclass(frozen=True, eq=False)
class Answer:
    """What the solver found. `values` is None if that is nothing, and no objective exceeds `bound`."""

    values: Floats | None
    bound: float
    timed_out: bool = False


class Model:
    """Variables from 0 to 1 and linear constraints. The first `binaries` variables are whole numbers."""

    def __init__(self, binaries: int) -> None:
        self.binaries = self._size = binaries
        self._rows: list[tuple[Mapping[int, float], float, float]] = []

    def copy(self) -> "Model":
        other = Model(self.binaries)
        other._size, other._rows = self._size, list(self._rows)
        return other

    def variable(self) -> int:
        self._size += 1
        return self._size - 1

    def require(self, terms: Mapping[int, float], low: float = -np.inf, high: float = np.inf) -> None:
        self._rows.append((terms, low, high))

    def maximise(self, gains: Mapping[int, float], seconds: float, gap: float, whole: bool = True) -> Answer:
        """Solve to within the share `gap`. Without `whole` all variables may be fractions, for a bound."""
        if not whole or self.binaries <= _MOST_SEARCHED:
            return self._solve(gains, seconds, gap, whole)
        relaxed = self._solve(gains, seconds, gap, whole=False)
        if relaxed.values is None or relaxed.timed_out:
            return replace(relaxed, values=None)
        rest = self.copy()
        for variable, value in enumerate(relaxed.values[: self.binaries].tolist()):
            if abs(value - round(value)) < 1e-6:
                rest.require({variable: 1}, round(value), round(value))
        found = rest._solve(gains, seconds, max(gap, _LEAST_GAP_OF_REST), whole)
        return replace(found, bound=relaxed.bound)

    def _solve(self, gains: Mapping[int, float], seconds: float, gap: float, whole: bool) -> Answer:
        from scipy.optimize import Bounds, LinearConstraint, milp

        objective = np.zeros(self._size)
        objective[list(gains)] = list(gains.values())
        scale = (float(abs(objective).max()) or 1.0) / _LARGEST_COEFFICIENT
        # What the solver's presolve cannot handle, it often solves without.
        for presolve in (True, False):
            with _without_output():
                result = milp(
                    -objective / scale,
                    constraints=LinearConstraint(*self._constraints()),
                    integrality=(np.arange(self._size) < self.binaries * whole).astype(int),
                    bounds=Bounds(0, 1),
                    options={"time_limit": seconds, "mip_rel_gap": gap, "presolve": presolve},
                )
            if result.status in (_SOLVED, _TIME_LIMIT):
                least = result.mip_dual_bound if whole else result.fun if result.status == _SOLVED else None
                bound = np.inf if least is None else -least * scale
                return Answer(result.x, bound, result.status == _TIME_LIMIT)
            # scipy gives a model that the solver rejects the same status as one with no solution.
            if result.status == _INFEASIBLE and "infeasible" in result.message.lower():
                return Answer(None, -np.inf)
        raise failure(result.message)

    def _constraints(self) -> tuple[csr_array, Floats, Floats]:
        """The matrix, and the least and the most that each row may give."""
        terms, low, high = zip(*self._rows, ({}, -np.inf, np.inf), strict=True)
        row = np.repeat(np.arange(len(terms)), list(map(len, terms)))
        values, columns = [v for each in terms for v in each.values()], [c for each in terms for c in each]
        matrix = csr_array((values, (row, columns)), shape=(len(terms), self._size), dtype=float)
        return matrix, np.array(low), np.array(high)


def failure(reason: str) -> InputError:
    return InputError(
        f"the solver failed, and no programme was chosen: {reason.strip().rstrip('.')}. "
        "Look for costs or values that are far out of scale with the others."
    )


@contextmanager
def _without_output() -> Iterator[None]:
    """The HiGHS in some releases of scipy prints debugging lines past Python's own streams."""
    kept = os.dup(1)
    try:
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), 1)
        yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)
