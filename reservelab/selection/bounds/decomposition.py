"""The linear relaxation by minimum cuts, after Bienstock and Zuckerberg.

A small programme sets the prices: the same problem, with units grouped by how the cuts so far have treated them. Each
cut at those prices splits the groups further. It reaches the relaxation's bound in a few dozen cuts under any penalty.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from reservelab.selection.bounds.pricing import Pricing
from reservelab.selection.instance import Relaxed
from reservelab.selection.loss import ENOUGH
from reservelab.solvers import LinearProgram, Model, Rows, Search

# Breaking a side row altogether costs this many times a typical plan, so the small programme always has a solution.
STEEP = 1e3
# In the small programme, no unit or edge costs more than this many times a typical plan.
PRICED_OUT = 1e5
# Groups are merged once there are this many more than twice the priced rows, apart from the splits of the last cuts.
SPARE_GROUPS, CUTS_KEPT = 30, 2
# A start that is not a vertex is grouped into this many levels.
LEVELS = 16
# A target that a start meets with this share to spare is left out until it is missed.
SLACK = 0.03
# Around a start's price, the factor by which the programme may move it at first. It widens where it binds.
FIRST_LEEWAY = 1.3


class Grouped(NamedTuple):
    """The solution when each group moves as one."""

    value: float
    x: np.ndarray
    prices: np.ndarray
    #: By side row, whether it was broken at its highest price, or oversupplied at its lowest.
    at_limit: np.ndarray


class Decomposition:
    """`typical` is the size of a good plan's objective. With `maximin`, that is the largest shortfall from a target."""

    def __init__(
        self, pricing: Pricing, lp: LinearProgram, typical: float, start: Relaxed | None, maximin: bool = False
    ) -> None:
        instance = pricing.instance
        self.pricing = pricing
        self.lp = lp
        self.typical = typical
        self.maximin = maximin
        self.forms = [instance.goal, *(cap.form for cap in instance.caps)]
        self.row_scales = np.append(np.where(pricing.cap_sizes > 0, pricing.cap_sizes, 1), np.ones(instance.n_targets))
        self.locks = instance.required * 1 + instance.allowed
        self.best = self.latest = start
        self.recent: list[np.ndarray] = []
        self.groups = _refined(self.locks, [])
        self.value_when_merged = np.inf
        #: Prices stay within this factor of the best ones so far. Infinite where there is no price to go by.
        self.leeway = np.full(len(self.row_scales), np.inf)
        if start is not None:
            self.groups = self._by_level(start.x if _is_vertex(start) else (start.x * LEVELS).round())
            self.leeway[pricing.n_caps :] = np.inf if maximin or instance.has_edge_caps else FIRST_LEEWAY
        #: The targets that the programme has rows for. The others have had plenty to spare so far.
        self.watched = np.ones(instance.n_targets, dtype=bool)
        if start is not None:
            self.watched = (start.prices[pricing.n_caps :] > 0) | (instance.shares @ start.x < 1 + SLACK) | maximin
        self.shares = instance.shares[self.watched]
        self.is_solved = False

    def advance(self, search: Search) -> tuple[Relaxed, float] | None:
        """One programme and one cut. Returns the best proof with the latest solution, and the programme's value."""
        if self.latest is not None and not self.recent:
            self._cut(self.latest.prices, search)
            self.groups = _refined(self.groups, self.recent)
        grouped = self._solve_grouped()
        if grouped is None:
            return None
        improved = self._cut(grouped.prices, search)
        finer = _refined(self.groups, self.recent[-1:])
        missed_any = self._watch_missed_targets(grouped.x)
        is_stuck = finer.max() == self.groups.max() and not missed_any
        self.groups = finer
        self.is_solved = is_stuck and not grouped.at_limit.any()
        if improved or is_stuck:
            self.leeway[grouped.at_limit] = np.minimum(self.leeway[grouped.at_limit], 1e30) ** 1.5
        if is_stuck and grouped.at_limit.any() and (self.leeway[grouped.at_limit] > STEEP).all():
            self._allow_dearer_plans()
        # Merging is safe from cycling only after the value has fallen.
        too_many = self.groups.max() > SPARE_GROUPS + 2 * np.count_nonzero(self.watched)
        if too_many and grouped.value < self.value_when_merged * (1 - 1e-9):
            self.groups = _refined(self._by_level(grouped.x), self.recent)
            self.value_when_merged = grouped.value
        assert self.best is not None
        return self.best._replace(x=grouped.x), np.inf if missed_any or grouped.at_limit.any() else grouped.value

    def _watch_missed_targets(self, x: np.ndarray) -> bool:
        shares = self.pricing.instance.shares
        if self.watched.all() or not (missed := ~self.watched & (shares @ x < 1 - 1e-9)).any():
            return False
        self.watched |= missed
        self.shares = shares[self.watched]
        return True

    def _allow_dearer_plans(self) -> None:
        """The caps force units far dearer than a typical plan's, or cannot be kept at all."""
        dearest = self.pricing.instance.dearest - min(self.pricing.instance.sunk, 0)
        self.is_solved = self.maximin or self.typical >= dearest
        self.typical = min(STEEP * self.typical, max(dearest, self.typical))

    def _cut(self, prices: np.ndarray, search: Search) -> bool:
        """Whether it improved the bound."""
        self.latest = self.pricing.cut(prices, self.latest, search)
        improved = self.best is None or not self.recent or self.latest.bound > self.best.bound
        if improved:
            self.best = self.latest
        self.recent = [*self.recent, self.latest.x][-CUTS_KEPT:]
        return improved

    def _by_level(self, x: np.ndarray) -> np.ndarray:
        return _refined(3 * np.unique(x.round(9), return_inverse=True)[1] + self.locks, [])

    def _price_limits(self) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most for each side row, in the programme's own scale."""
        if self.best is None:
            return np.zeros(len(self.leeway)), np.full(len(self.leeway), STEEP)
        centre = self.best.prices * self.row_scales / self.typical
        small = 0.01 / max(len(centre), 1)
        most = np.minimum((centre + small) * self.leeway, STEEP)
        return np.minimum((centre + small) / self.leeway - small, most).clip(0), most

    def _grouped_forms(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The objective and the caps over the groups and then the pairs of groups that touch; and those pairs."""
        instance = self.pricing.instance
        first, second = self.groups[self.pricing.first], self.groups[self.pricing.second]
        between = np.flatnonzero((first != second) & np.any([form.per_edge > 0 for form in self.forms], axis=0))
        keys = np.minimum(first[between], second[between]) * count + np.maximum(first[between], second[between])
        keys, pair = np.unique(keys, return_inverse=True)
        pairs = np.array(np.divmod(keys, count))
        rows = []
        for form, size in zip(self.forms, [self.typical, *self.row_scales], strict=False):
            # Required units are paid for whatever happens, and may be far dearer than all that is left to choose.
            per_unit = form.per_unit * instance.free if form is instance.goal else form.per_unit
            own = np.bincount(self.groups, np.minimum(per_unit / size, PRICED_OUT), count)
            shared = np.bincount(pair, np.minimum(form.per_edge[between] / size, PRICED_OUT), len(keys))
            # As in the formulation, |a - b| = 2 * max(a - b, 0) - a + b.
            own = own - np.bincount(pairs[0], shared, count) + np.bincount(pairs[1], shared, count)
            rows.append(np.append(own, 2 * shared))
        return np.array(rows), pairs

    def _solve_grouped(self) -> Grouped | None:
        """Variables: the groups, the pairs of groups, each side row's breach and surplus, and the common shortfall."""
        instance, n_caps = self.pricing.instance, self.pricing.n_caps
        count = self.groups.max() + 1
        forms, pairs = self._grouped_forms(count)
        rows = np.append(np.ones(n_caps, dtype=bool), self.watched)
        n_pairs = pairs.shape[1]
        n_rows = np.count_nonzero(rows)
        members = sparse.csr_array((np.ones(len(self.groups)), self.groups, np.arange(len(self.groups) + 1)))
        held = sparse.hstack([self.shares @ members, sparse.csr_array((n_rows - n_caps, n_pairs))])
        supplied = sparse.vstack([sparse.csr_array(-forms[1:]), held], format="csr")
        needs = np.append(-self.pricing.most, np.full(n_rows - n_caps, ENOUGH)) / self.row_scales[rows]
        shortfall = (np.arange(n_rows) >= n_caps)[:, np.newaxis] * 1.0
        side = sparse.hstack([supplied, sparse.eye_array(n_rows), -sparse.eye_array(n_rows), shortfall])
        columns = np.column_stack([count + np.arange(n_pairs), *pairs]).ravel()
        edges = sparse.csr_array(
            (np.tile([1.0, -1, 1], n_pairs), columns, np.arange(n_pairs + 1) * 3), (n_pairs, side.shape[1])
        )
        least, most = (limit[rows] for limit in self._price_limits())
        lower, upper = (np.bincount(self.groups, ends, count) > 0 for ends in (instance.required, instance.allowed))
        model = Model(
            cost=np.concatenate([forms[0], most, -least, [1 if self.maximin else STEEP]]),
            lower=np.concatenate([lower, np.zeros(side.shape[1] - count)]),
            upper=np.concatenate([upper, np.full(side.shape[1] - count, np.inf)]),
            integer=np.zeros(side.shape[1], dtype=bool),
            rows=Rows.stack([Rows.of(side, needs, needs), Rows.of(edges, lower=0)]),
        )
        self.lp.load(model)
        if (solution := self.lp.solve()) is None:
            return None
        prices = np.zeros(len(rows))
        prices[rows] = solution.duals[:n_rows].clip(0) * self.typical / self.row_scales[rows]
        if self.maximin:
            prices /= max(prices[n_caps:].sum(), 1)
        breach, surplus = solution.x[count + n_pairs : -1].reshape(2, n_rows)
        at_limit = np.zeros(len(rows), dtype=bool)
        at_limit[rows] = (breach > 1e-9) | (surplus * least > 1e-9)
        at_limit[n_caps:] |= solution.x[-1] > 1e-9 and not self.maximin
        value = instance.fixed_cost + solution.objective * self.typical
        return Grouped(value, solution.x[self.groups].clip(0, 1), prices, at_limit)


def _is_vertex(relaxed: Relaxed) -> bool:
    """A vertex has at most one fractional level for each side row."""
    return len(np.unique(relaxed.x.round(9))) <= len(relaxed.prices) + 2


def _refined(groups: np.ndarray, cuts: list[np.ndarray]) -> np.ndarray:
    """The groups split by each cut, and numbered from 0."""
    for chosen in cuts:
        groups = 2 * groups + chosen
    return (np.cumsum(np.bincount(groups) > 0) - 1)[groups]
