"""A minimum-set problem as plain arrays."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from reservelab.area import shape
from reservelab.area.adjacency import Adjacency
from reservelab.selection.kernels.arguments import Graph

# Sums taken in different orders differ by about this much. It is far below any solver's tolerance.
ROUNDING = 1e-12
# Half the slack that the audit allows, so that a plan accepted here passes there whatever the order of its sums.
ENOUGH = 1 - ROUNDING / 2
NO_CENTRES = np.zeros(0, dtype=np.int64)


def common_step(values: np.ndarray) -> float:
    """The largest number that all the values are multiples of, where that is easy to see; otherwise 0."""
    values = values[values != 0]
    for unit in (np.abs(values).min(), 1, 0.01, 1e-4) if len(values) else ():
        whole = (values / unit).round()
        if np.abs(whole).max() < 1e9 and np.allclose(values / unit, whole, rtol=1e-14, atol=0):
            return float(np.gcd.reduce(whole.astype(np.int64)) * unit)
    return 0.0


class Form(NamedTuple):
    """A measure of a plan: `per_unit` over its units plus `per_edge`, never negative, over the edges that leave it."""

    per_unit: np.ndarray
    per_edge: np.ndarray

    def of(self, adjacency: Adjacency, chosen: np.ndarray) -> float:
        leaving = chosen[adjacency.first] != chosen[adjacency.second]
        return float(self.per_unit[chosen].sum() + self.per_edge[leaving].sum())


class Cap(NamedTuple):
    form: Form
    most: float


class Relaxed(NamedTuple):
    """A point of the linear relaxation, and a proof: a price for each cap and then each target, and a flow."""

    bound: float
    x: np.ndarray
    prices: np.ndarray
    #: Along each edge, from its first unit to its second.
    flow: np.ndarray
    #: By unit. A plan that selects one with a positive net cost, or omits one with a negative, is that far above the
    #: bound.
    net: np.ndarray


@dataclass
class Memory:
    """What one solve leaves for the next on the same area and caps."""

    plans: list[np.ndarray] = field(default_factory=list)
    #: With a price for every row of the last instance, 0 for those that it did not need.
    relaxed: Relaxed | None = None

    def recall(self, instance: Instance, needed: np.ndarray) -> Relaxed | None:
        """With prices for the caps and these targets, if it is of an instance with the same rows."""
        if self.relaxed is None or len(self.relaxed.prices) != len(instance.caps) + instance.n_targets:
            return None
        return self.relaxed._replace(bound=-np.inf, prices=self.relaxed.prices[_rows(instance, needed)])

    def keep(self, instance: Instance, needed: np.ndarray, relaxed: Relaxed | None) -> None:
        if relaxed is not None:
            prices = np.zeros(len(instance.caps) + instance.n_targets)
            prices[_rows(instance, needed)] = relaxed.prices
            self.relaxed = relaxed._replace(prices=prices)


def _rows(instance: Instance, targets: np.ndarray) -> np.ndarray:
    return np.append(np.arange(len(instance.caps)), len(instance.caps) + targets)


@dataclass(frozen=True, eq=False)
class Instance:
    cost: np.ndarray
    #: Amounts over targets, for the features with a positive target: a plan needs each row to sum to 1.
    shares: sparse.csr_array
    #: Units in every plan and units in any: the locks, and whatever follows from them.
    required: np.ndarray
    allowed: np.ndarray
    adjacency: Adjacency
    size: np.ndarray
    penalty: float = 0
    caps: tuple[Cap, ...] = ()
    max_pieces: int | None = None
    gap_free: bool = False
    #: Of each piece. It comes with `max_pieces`.
    radius: int | None = None
    #: 0 for a connected plan, whose least area is one more row of `shares`.
    min_patch: float = 0.0

    @cached_property
    def free(self) -> np.ndarray:
        return self.allowed & ~self.required

    @property
    def n_targets(self) -> int:
        return self.shares.shape[0]

    @cached_property
    def has_edge_caps(self) -> bool:
        return any(cap.form.per_edge.any() for cap in self.caps)

    @cached_property
    def has_edges(self) -> bool:
        """Whether the plan's edge counts in the objective or in a cap."""
        return self.has_edge_caps or bool(self.goal.per_edge.any())

    @property
    def connected(self) -> bool:
        return self.max_pieces == 1

    @property
    def has_shape(self) -> bool:
        return bool(self.max_pieces) or self.gap_free or self.min_patch > 0

    @cached_property
    def goal(self) -> Form:
        return Form(self.cost + self.penalty * self.adjacency.outer, self.penalty * self.adjacency.length)

    @cached_property
    def step(self) -> float:
        """A number that every objective is a multiple of, or 0."""
        return common_step(np.concatenate(self.goal))

    @cached_property
    def sunk(self) -> float:
        """What every plan pays for its required units."""
        return float(self.goal.per_unit[self.required].sum())

    @cached_property
    def dearest(self) -> float:
        """No plan's objective is above this."""
        return float(self.goal.per_unit[self.allowed].sum() + self.goal.per_edge.sum())

    @cached_property
    def by_unit(self) -> sparse.csr_array:
        return self.shares.T.tocsr()

    @cached_property
    def graph(self) -> Graph:
        first, second = self.adjacency.first, self.adjacency.second
        tails = np.concatenate([first, second])
        heads = np.concatenate([second, first])
        order = np.argsort(tails, kind="stable")
        place = np.empty_like(order)
        place[order] = np.arange(len(order))
        starts = np.searchsorted(tails[order], np.arange(len(self.cost) + 1))
        edge = order % max(len(first), 1)
        mirror = np.roll(place, len(first))[order]
        return Graph(*(part.astype(np.int32) for part in (starts, heads[order], edge, mirror)))

    def held(self, chosen: np.ndarray) -> np.ndarray:
        return self.shares @ chosen.astype(float)

    def meets_targets(self, chosen: np.ndarray) -> bool:
        return bool((self.held(chosen) >= ENOUGH).all())

    def within_caps(self, chosen: np.ndarray) -> bool:
        return all(cap.form.of(self.adjacency, chosen) <= cap.most for cap in self.caps)

    def well_shaped(self, chosen: np.ndarray) -> bool:
        if self.max_pieces or self.min_patch:
            count, piece = shape.components(self.adjacency, chosen)
            has_small_patch = (np.bincount(piece, self.size)[1:] < self.min_patch).any()
            if has_small_patch or count > (self.max_pieces or count):
                return False
        if self.gap_free and shape.count_holes(self.adjacency, chosen):
            return False
        return self.radius is None or shape.widest_radius(self.adjacency, chosen) <= self.radius

    def accepts(self, chosen: np.ndarray) -> bool:
        locked = (chosen >= self.required).all() and (chosen <= self.allowed).all()
        return bool(locked) and self.meets_targets(chosen) and self.within_caps(chosen) and self.well_shaped(chosen)

    def objective(self, chosen: np.ndarray) -> float:
        return self.goal.of(self.adjacency, chosen)
