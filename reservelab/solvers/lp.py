"""A linear programme that grows by rows and columns, solved again from its last basis.

It runs in this process, since decomposition methods solve thousands of small ones.
"""

from __future__ import annotations

from contextlib import ExitStack
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from reservelab.solvers import gurobi
from reservelab.solvers.licence import Unavailable
from reservelab.solvers.model import Breakdown, Model, Outcome
from reservelab.solvers.search import Search

TOLERANCE = 1e-9
DUAL_SIMPLEX, PRIMAL_SIMPLEX = 1, 4
# A long solve pauses to show progress and to notice Ctrl-C, after so many pivots times coefficients: about half a
# second. Pausing by the clock would make its pivots depend on the machine's speed.
SLICE_WORK, LEAST_PIVOTS = 2e8, 200
# A solve counts as a tick of work, and one more for so many coefficients.
ENTRIES_PER_TICK = 1000


class _Interrupted(Exception):
    """Gurobi took a Ctrl-C for itself."""


class Solution(NamedTuple):
    objective: float
    x: np.ndarray
    #: Per row, the rise in the objective for a unit rise in its limit.
    duals: np.ndarray


class _Lines(NamedTuple):
    """Rows or columns in compressed form."""

    starts: np.ndarray
    indices: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, lines: Any) -> _Lines:
        if sparse.issparse(lines):
            lines = lines.tocsr()
            return cls(lines.indptr.astype(np.int32), lines.indices.astype(np.int32), lines.data.astype(float))
        line, index = np.nonzero(lines)  # Far quicker than SciPy on small arrays.
        starts = np.searchsorted(line, np.arange(len(lines) + 1))
        return cls(starts.astype(np.int32), index.astype(np.int32), lines[line, index].astype(float))

    def each(self, among: list[Any]) -> Any:
        """Each line's values, and the members of `among` that they belong to."""
        starts, indices, values = (part.tolist() for part in self)
        return ((values[a:b], [among[i] for i in indices[a:b]]) for a, b in pairwise(starts))


class _Highs:
    def __init__(self, rough: bool) -> None:
        import highspy

        self.rough = rough
        self.highs = highspy.Highs()
        self.highs.silent()
        self.highs.setOptionValue("presolve", "off")
        self.highs.setOptionValue("small_matrix_value", 1e-12)
        for side in ("primal", "dual"):
            self.highs.setOptionValue(f"{side}_feasibility_tolerance", TOLERANCE)

    def clear(self) -> None:
        self.highs.clearModel()

    def add_rows(self, lines: _Lines, lower: np.ndarray, upper: np.ndarray) -> None:
        self.highs.addRows(len(lower), lower, upper, len(lines.values), *lines)

    def add_columns(self, lines: _Lines, cost: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
        self.highs.addCols(len(cost), cost, lower, upper, len(lines.values), *lines)

    def remove_rows(self, rows: np.ndarray) -> None:
        self.highs.deleteRows(len(rows), rows.astype(np.int32))

    def reduced_costs(self) -> np.ndarray:
        return np.array(self.highs.getSolution().col_dual)

    def set_limits(self, columns: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
        self.highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)

    def solve(self, seconds: float, pivots: int) -> Solution | Outcome:
        highs = self.highs
        highs.setOptionValue("time_limit", highs.getRunTime() + seconds)
        highs.setOptionValue("simplex_iteration_limit", pivots)
        for simplex in (DUAL_SIMPLEX, DUAL_SIMPLEX, PRIMAL_SIMPLEX):
            highs.setOptionValue("simplex_strategy", simplex)
            highs.run()
            status = highs.getModelStatus().name
            nearly_optimal = status == "kUnknown" and highs.getSolution().dual_valid
            if status == "kOptimal" or (nearly_optimal and self.rough):
                found = highs.getSolution()
                return Solution(highs.getObjectiveValue(), np.array(found.col_value), np.array(found.row_dual))
            if status in ("kInfeasible", "kTimeLimit", "kIterationLimit"):
                return Outcome.INFEASIBLE if status == "kInfeasible" else Outcome.STOPPED
            highs.clearSolver()  # An old basis can be too ill-conditioned to start from.
        raise Breakdown(f"HiGHS failed on a linear programme ({status})")


class _Gurobi:
    def __init__(self, env: Any, resources: ExitStack) -> None:
        import gurobipy

        self.env = env
        self.api, self.model = gurobipy, resources.enter_context(gurobipy.Model(env=env))
        for option, value in {
            "Threads": 1,
            "Presolve": 0,
            "FeasibilityTol": TOLERANCE,
            "OptimalityTol": TOLERANCE,
        }.items():
            self.model.setParam(option, value)
        #: The user's own limit, from gurobi.env.
        self.most_pivots = self.model.Params.IterationLimit
        self.rows: list[Any] = []
        self.columns: list[Any] = []

    def clear(self) -> None:
        self.model.update()
        self.model.remove(self.rows + self.columns)
        self.model.update()
        self.rows, self.columns = [], []

    def add_rows(self, lines: _Lines, lower: np.ndarray, upper: np.ndarray) -> None:
        for terms, low, high in zip(lines.each(self.columns), lower.tolist(), upper.tolist(), strict=True):
            sense, side = ("=", low) if low == high else (">", low) if high == np.inf else ("<", high)
            self.rows.append(self.model.addLConstr(self.api.LinExpr(*terms), sense, side))

    def add_columns(self, lines: _Lines, cost: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
        for terms, low, high, price in zip(
            lines.each(self.rows), lower.tolist(), upper.tolist(), cost.tolist(), strict=True
        ):
            self.columns.append(self.model.addVar(low, high, price, column=self.api.Column(*terms)))

    def remove_rows(self, rows: np.ndarray) -> None:
        gone = set(rows.tolist())
        self.model.update()
        self.model.remove([self.rows[row] for row in gone])
        self.rows = [row for place, row in enumerate(self.rows) if place not in gone]

    def reduced_costs(self) -> np.ndarray:
        return np.array(self.model.getAttr("RC"))

    def set_limits(self, columns: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
        self.model.update()
        for name, limits in (("LB", lower), ("UB", upper)):
            self.model.setAttr(name, [self.columns[column] for column in columns], limits.tolist())

    def solve(self, seconds: float, pivots: int) -> Solution | Outcome:
        model, codes = self.model, self.api.GRB
        model.setParam("TimeLimit", min(seconds, codes.INFINITY))
        model.setParam("IterationLimit", min(pivots, self.most_pivots))
        try:
            model.optimize()
        except self.api.GurobiError as error:
            raise gurobi.failure(error) from error
        if model.Status == codes.INTERRUPTED:
            raise _Interrupted
        if model.Status == codes.OPTIMAL:
            return Solution(model.ObjVal, np.array(model.getAttr("X")), np.array(model.getAttr("Pi")))
        paused = model.Status == codes.ITERATION_LIMIT and pivots < self.most_pivots
        if paused or model.Status in (codes.INFEASIBLE, codes.TIME_LIMIT):
            return Outcome.INFEASIBLE if model.Status == codes.INFEASIBLE else Outcome.STOPPED
        raise gurobi.early_stop(model.Status)


class LinearProgram(ExitStack):
    """A minimisation on the search's solver. Rows are equalities or one-sided. Use it as a context manager.

    With `rough`, a solution that misses the solver's tolerances will do: the caller proves its bound from the prices.
    """

    def __init__(self, search: Search, rough: bool = False) -> None:
        super().__init__()
        self._rough = rough
        self._search = search
        #: What was added, so that HiGHS can take over from Gurobi.
        self._steps: list[tuple[str, tuple]] = []
        self._entries = 0
        self._backend = _Gurobi(search.choice.environment, self) if search.solver == "gurobi" else _Highs(rough)

    def _recover(self, reason: Unavailable | Breakdown) -> None:
        """Hand over to HiGHS if that is allowed. If not, the search has failed, and says that it should stop."""
        choice, on_gurobi = self._search.choice, isinstance(self._backend, _Gurobi)
        if isinstance(reason, Unavailable):
            choice.fall_back(str(reason))
        elif not on_gurobi or choice.name == "gurobi":
            choice.broke_down(str(reason))
        if on_gurobi and choice.name == "highs":
            self._backend = _Highs(self._rough)
            for method, arguments in self._steps:
                getattr(self._backend, method)(*arguments)

    def _do(self, method: str, *arguments: Any) -> None:
        if isinstance(self._backend, _Gurobi):
            self._steps.append((method, arguments))
        getattr(self._backend, method)(*arguments)

    def _add(self, method: str, lines: Any, *numbers: Any) -> None:
        compressed = _Lines.of(lines)
        self._entries += len(compressed.values)
        self._do(method, compressed, *(np.full(lines.shape[0], each, dtype=float) for each in numbers))

    def load(self, model: Model) -> None:
        """Start again from a model, without its integrality and its offset."""
        self.clear()
        if isinstance(self._backend, _Gurobi):
            try:
                gurobi.check_size(self._backend.env, len(model.cost), len(model.rows))
            except (Unavailable, Breakdown) as reason:
                self._recover(reason)
        self.add_columns(np.zeros((len(model.cost), 0)), model.cost, model.lower, model.upper)
        self.add_rows(model.rows.matrix, model.rows.lower, model.rows.upper)

    def remove_rows(self, rows: np.ndarray) -> None:
        self._do("remove_rows", rows)

    def set_limits(self, columns: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
        self._do("set_limits", columns, lower, upper)

    def reduced_costs(self) -> np.ndarray:
        """Of the last solution."""
        return self._backend.reduced_costs()

    def clear(self) -> None:
        self._steps.clear()
        self._entries = 0
        self._backend.clear()

    def add_rows(self, rows: Any, lower: Any = -np.inf, upper: Any = np.inf) -> None:
        """`rows` is a dense or sparse (new row, column) array."""
        self._add("add_rows", rows, lower, upper)

    def add_columns(self, columns: Any, cost: Any = 0, lower: Any = 0, upper: Any = np.inf) -> None:
        """`columns` is a dense or sparse (new column, row) array."""
        self._add("add_columns", columns, cost, lower, upper)

    def solve(self) -> Solution | None:
        """The optimum; None if there is none, or if the search stopped first."""
        self._search.spend(1 + self._entries / ENTRIES_PER_TICK)
        pivots = int(max(SLICE_WORK / (self._entries + 1000), LEAST_PIVOTS))
        while not self._search.choice.failure:
            try:
                result = self._backend.solve(self._search.remaining, pivots)
            except (Unavailable, Breakdown) as reason:
                self._recover(reason)
                continue
            except _Interrupted:
                self._search.interrupt.set()
                return None
            if result is not Outcome.STOPPED or self._search.should_stop():
                return result if isinstance(result, Solution) else None
        return None
