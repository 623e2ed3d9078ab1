"""A mixed-integer programme as sparse matrices, and its scaling."""

from __future__ import annotations

import dataclasses
import enum
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

# Solvers silently ignore coefficients below about 1e-9.
SMALLEST_COEFFICIENT = 1e-8
SCALED_OBJECTIVE = 1000.0


@dataclass(frozen=True)
class Rows:
    """`lower <= matrix @ x <= upper`. The matrix may leave out trailing variables."""

    matrix: sparse.csr_array
    lower: np.ndarray
    upper: np.ndarray

    @classmethod
    def of(cls, matrix: Any, lower: Any = -np.inf, upper: Any = np.inf) -> Rows:
        matrix = sparse.csr_array(matrix, dtype=float)
        lower, upper = (np.broadcast_to(np.asarray(side, dtype=float), matrix.shape[:1]) for side in (lower, upper))
        return cls(matrix, lower, upper)

    @classmethod
    def stack(cls, blocks: Iterable[Rows], width: int = 0) -> Rows:
        parts = [*blocks, cls.of(sparse.csr_array((0, max(width, 1))))]
        width = max(part.matrix.shape[1] for part in parts)
        widened = [
            sparse.csr_array((m.data, m.indices, m.indptr), shape=(m.shape[0], width))
            for m in (p.matrix for p in parts)
        ]
        return cls(
            sparse.vstack(widened, format="csr"),
            np.concatenate([part.lower for part in parts]),
            np.concatenate([part.upper for part in parts]),
        )

    def __len__(self) -> int:
        return self.matrix.shape[0]

    def __getitem__(self, rows: Any) -> Rows:
        return Rows(self.matrix[rows], self.lower[rows], self.upper[rows])

    def scaled(self, lower: np.ndarray, upper: np.ndarray) -> Rows:
        """Rows whose largest coefficient is near 1, for variables within the given limits.

        Coefficients too small for a solver are removed and the row is loosened by the most they could add, so that
        every solution stays feasible and every bound valid.
        """
        matrix = Rows.stack([self], len(lower)).matrix
        matrix.eliminate_zeros()
        row = np.repeat(np.arange(len(self)), np.diff(matrix.indptr))
        largest = np.zeros(len(self))
        np.maximum.at(largest, row, np.abs(matrix.data))
        scale = np.exp2(-np.round(np.log2(np.where(largest > 0, largest, 1))))
        matrix.data *= scale[row]
        tiny = (np.abs(matrix.data) < SMALLEST_COEFFICIENT) & np.isfinite(upper - lower)[matrix.indices]
        ends = matrix.data[tiny] * np.array([lower[matrix.indices[tiny]], upper[matrix.indices[tiny]]])
        most, least = (np.bincount(row[tiny], end, len(self)) for end in (ends.max(axis=0), ends.min(axis=0)))
        matrix.data[tiny] = 0
        matrix.eliminate_zeros()
        return Rows(matrix, self.lower * scale - most, self.upper * scale - least)


@dataclass(frozen=True)
class Model:
    """Minimise `offset + cost @ x` within the rows and the variables' limits."""

    cost: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    rows: Rows
    offset: float = 0.0
    #: Roughly the size of a good objective value; solver tolerances become relative to it.
    magnitude: float = 1.0

    def with_rows(self, *more: Rows) -> Model:
        return dataclasses.replace(self, rows=Rows.stack([self.rows, *more], len(self.cost)))

    @property
    def objective_scale(self) -> float:
        return 2.0 ** round(math.log2(SCALED_OBJECTIVE / (self.magnitude or 1)))

    def scaled(self) -> Model:
        """The same programme in numbers that suit a solver. Its objective is `objective_scale` times this one's."""
        scale, fixed = self.objective_scale, self.lower == self.upper
        return dataclasses.replace(
            self,
            cost=np.where(fixed, 0, self.cost) * scale,
            offset=(self.offset + float(self.cost[fixed] @ self.lower[fixed])) * scale,
            rows=self.rows.scaled(self.lower, self.upper),
        )


class Outcome(enum.Enum):
    SOLVED = enum.auto()
    INFEASIBLE = enum.auto()
    STOPPED = enum.auto()


@dataclass(frozen=True)
class Job:
    """One run of a solver on a scaled model, and how it reports back."""

    model: Model
    start: np.ndarray | None
    gap: float
    seconds: float
    #: Called with each solution. Rows that it returns cut the solution off, where `lazy` is set and supported.
    on_solution: Callable[[np.ndarray], Rows | None]
    on_bound: Callable[[float], None]
    should_stop: Callable[[], bool]
    on_interrupt: Callable[[], None]
    lazy: bool = False
