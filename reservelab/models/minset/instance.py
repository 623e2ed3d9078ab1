"""A minimum-set problem as plain arrays."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from reservelab.area.adjacency import Adjacency
from reservelab.area.shape import perimeter
from reservelab.errors import InfeasibleError
from reservelab.models.targets import ROUNDING, reaches

if TYPE_CHECKING:
    from reservelab.models.minset.problem import MinSet

# Half the slack that the audit allows, so that a plan accepted here passes there whatever the order of its sums.
ENOUGH = 1 - ROUNDING / 2


@dataclass(frozen=True, eq=False)
class Instance:
    cost: np.ndarray
    #: Amounts over targets, for the features with a positive target: a plan needs each row to sum to 1.
    shares: sparse.csr_array
    #: Locked in, or needed by a target that cannot be met without the unit.
    required: np.ndarray
    allowed: np.ndarray
    adjacency: Adjacency
    penalty: float

    @classmethod
    def of(cls, problem: MinSet) -> Instance:
        area = problem.area
        names = [name for name, target in problem.targets.items() if target > 0]
        targets = np.array([problem.targets[name] for name in names])
        allowed = ~area._values("locked_out")
        amounts = area._amounts[area.data.indexes["feature"].get_indexer(names)]
        reachable = amounts @ allowed.astype(float)
        if (short := np.flatnonzero(~reaches(reachable, targets))).size:
            raise _out_of_reach([(names[f], targets[f], reachable[f], amounts[[f]].sum()) for f in short])

        shares = sparse.csr_array(amounts.multiply(allowed))
        shares.eliminate_zeros()
        feature = np.repeat(np.arange(len(names)), np.diff(shares.indptr))
        shares.data /= np.minimum(targets, reachable)[feature]
        required = area._values("locked_in").copy()
        required[shares.indices[shares.sum(axis=1)[feature] * (1 + ROUNDING / 4) - shares.data < ENOUGH]] = True
        shares.data = np.minimum(shares.data, 1)
        return cls(area._values("cost"), shares, required, allowed, area._adjacency, problem.boundary_penalty)

    @cached_property
    def by_unit(self) -> sparse.csr_array:
        return self.shares.T.tocsr()

    def held(self, chosen: np.ndarray) -> np.ndarray:
        return self.shares @ chosen.astype(float)

    def meets_targets(self, chosen: np.ndarray) -> bool:
        return bool((self.held(chosen) >= ENOUGH).all())

    def objective(self, chosen: np.ndarray) -> float:
        return float(self.cost[chosen].sum() + (self.penalty and self.penalty * perimeter(self.adjacency, chosen)))


def _out_of_reach(short: list[tuple[str, float, float, float]]) -> InfeasibleError:
    lines = [
        f"{name!r} has a target of {target:,.10g}, but "
        + (
            f"only {reachable:,.10g} of its {total:,.10g} lies outside locked-out units"
            if reachable < total * ENOUGH
            else f"the whole area holds only {total:,.10g}"
        )
        for name, target, reachable, total in short[:5]
    ]
    more = f"; and {len(short) - 5:,} more features fall short" if len(short) > 5 else ""
    return InfeasibleError(
        f"{'; '.join(lines)}{more}. Lower the target or unlock units; area.share(..., of='available') stays in reach."
    )
