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
# A row with a coefficient under the first number is multiplied by the second, to lift it clear of the tolerances.
# On 26,000 small models with coefficients down to 1e-9, HiGHS proved 23 false optima without this and none with it.
FAINT_COEFFICIENT, LIFT = 1e-4, 1024.0
SCALED_OBJECTIVE = 10_000.0
# Solvers do not tell apart scaled objectives that differ by this much, nor a scaled cost this small from none.
OBJECTIVE_TOLERANCE = 1e-6
# Two sums of the same numbers differ by no more than this share of them.
SUMMING_ERROR = 1e-14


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
        """Rows whose largest coefficient is near 1, or `LIFT`, for variables within the given limits.

        Coefficients too small for a solver are removed and the row is loosened by the most they could add, so that
        every solution stays feasible and every bound valid.
        """
        matrix = Rows.stack([self], len(lower)).matrix
        # A fixed variable is a constant, and must not set the scale of its row.
        fixed = lower == upper
        constant = matrix @ np.where(fixed, lower, 0.0)
        matrix.data[fixed[matrix.indices]] = 0
        matrix.eliminate_zeros()
        row = np.repeat(np.arange(len(self)), np.diff(matrix.indptr))
        largest = np.zeros(len(self))
        np.maximum.at(largest, row, np.abs(matrix.data))
        scale = np.exp2(-np.round(np.log2(np.where(largest > 0, largest, 1))))
        matrix.data *= scale[row]
        tiny = (np.abs(matrix.data) < SMALLEST_COEFFICIENT) & np.isfinite(upper - lower)[matrix.indices]
        ends = matrix.data[tiny] * np.array([lower[matrix.indices[tiny]], upper[matrix.indices[tiny]]])
        most, least = (np.bincount(row[tiny], end, len(self)) for end in (ends.max(axis=0), ends.min(axis=0)))
        lift = np.ones(len(self))
        lift[row[~tiny & (np.abs(matrix.data) < FAINT_COEFFICIENT)]] = LIFT
        matrix.data *= lift[row] * ~tiny
        matrix.eliminate_zeros()
        floor = (self.lower - constant) * scale - most
        ceiling = (self.upper - constant) * scale - least
        return Rows(matrix, floor * lift, ceiling * lift)


def parts_of_the_rest(amounts: Any, chosen: np.ndarray, missing: np.ndarray) -> sparse.csr_array:
    """For rows of amounts that the chosen variables fall short in: the part of what is missing that each other holds.

    Asking for these to add up to 1 rules out a shortfall however small, which the solver's tolerance would let pass.
    """
    others = sparse.csr_array(sparse.csr_array(amounts, dtype=float).multiply(~chosen))
    others.data = np.minimum(others.data / np.repeat(missing, np.diff(others.indptr)), 1)
    return others


def anything_but(chosen: np.ndarray, among: np.ndarray | bool = True) -> Rows:
    """The row that rules out one setting of some binary variables."""
    return Rows.of([(1.0 - 2 * chosen) * among], lower=1 - (chosen & among).sum())


@dataclass(frozen=True)
class Model:
    """Minimise `offset + cost @ x` within the rows and the variables' limits."""

    cost: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    rows: Rows
    offset: float = 0.0
    #: Roughly the size of a good objective, without its constant part; solver tolerances become relative to it.
    magnitude: float = 1.0

    def with_rows(self, *more: Rows) -> Model:
        return dataclasses.replace(self, rows=Rows.stack([self.rows, *more], len(self.cost)))

    @property
    def objective_scale(self) -> float:
        return 2.0 ** round(math.log2(SCALED_OBJECTIVE / (self.magnitude or 1)))

    @property
    def noise(self) -> float:
        """How far a solver's bound may lie above the truth. It is taken off every bound."""
        tolerance = OBJECTIVE_TOLERANCE / self.objective_scale
        span = self.upper - self.lower
        unseen = (np.abs(self.cost) < tolerance) & np.isfinite(span)
        return 2 * tolerance + float(np.abs(self.cost[unseen]) @ span[unseen])

    def bound_from(self, duals: np.ndarray) -> float:
        """The bound that prices on the rows prove, however inexact they are. All variables need finite limits."""
        sides = np.where(duals > 0, self.rows.lower, self.rows.upper)
        duals = np.where(np.isfinite(sides), duals, 0)
        reduced = self.cost - duals @ self.rows.matrix
        terms = np.append(duals * np.nan_to_num(sides), np.minimum(reduced * self.lower, reduced * self.upper))
        return float(self.offset + terms.sum() - SUMMING_ERROR * np.abs(terms).sum())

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


class Breakdown(Exception):
    """A solver stopped part of the way, for a reason of its own. The text completes "because ..."."""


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
    #: Stop after so many nodes of the solver's tree.
    nodes: int | None = None
    threads: int = 1
    #: Only solutions are wanted, and soon: the solver may spare the work that goes into its bound.
    light: bool = False
    #: Called with the ticks of work that the solver has done since the last call, by its own count.
    on_work: Callable[[float], None] = lambda _: None
    #: The estimated work of the root, for a solver that counts only its steps.
    root_ticks: float = 0.0
