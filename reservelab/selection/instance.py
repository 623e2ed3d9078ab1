"""A choice of units as plain arrays."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from reservelab.area.measures import shape
from reservelab.area.measures.adjacency import Adjacency
from reservelab.selection.kernels.arguments import Graph
from reservelab.selection.loss import ENOUGH, Loss, Measure

NO_CENTRES = np.zeros(0, dtype=np.int64)


def common_step(values: np.ndarray) -> float:
    """The largest number that all the values are multiples of, where that is easy to see; otherwise 0."""
    values = values[values != 0]
    for unit in (np.abs(values).min(), 1, 0.01, 1e-4) if len(values) else ():
        # The first few values rule most units out.
        if _are_whole(values[:100] / unit) and _are_whole(steps := values / unit):
            return float(np.gcd.reduce(steps.round().astype(np.int64)) * unit)
    return 0.0


def _are_whole(values: np.ndarray) -> bool:
    whole = values.round()
    return bool(np.abs(whole).max() < 1e9 and (np.abs(values - whole) <= 1e-14 * np.abs(whole)).all())


class Form(NamedTuple):
    """A measure of a plan: `per_unit` over its units plus `per_edge`, never negative, over the edges that leave it."""

    per_unit: np.ndarray
    per_edge: np.ndarray

    def of(self, edges: Adjacency, chosen: np.ndarray) -> float:
        leaving = chosen[edges.first] != chosen[edges.second]
        return float(self.per_unit[chosen].sum() + self.per_edge[leaving].sum())


class Cap(NamedTuple):
    form: Form
    most: float


class Links(NamedTuple):
    """More edges, which cost something where they leave the plan and play no part in its shape."""

    first: np.ndarray
    second: np.ndarray
    per_link: np.ndarray
    #: What they add to each unit's cost. It may be negative.
    per_unit: np.ndarray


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
    #: Amounts over targets, for the features with a positive target: a row that sums to 1 is met.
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
    min_patch: float = 0.0
    #: The share of the penalty that outer edges pay.
    edge_factor: float = 1.0
    links: Links | None = None
    #: Without it, every target has to be met.
    loss: Loss | None = None
    #: With it, the loss counts towards this cap and not in the objective.
    loss_cap: Cap | None = None

    def __post_init__(self) -> None:
        def on_all_edges(form: Form) -> Form:
            return Form(form.per_unit, np.pad(form.per_edge, (0, n_edges - len(form.per_edge))))

        if self.links is not None:
            n_edges = len(self.adjacency.first) + len(self.links.first)
            object.__setattr__(self, "caps", tuple(Cap(on_all_edges(form), most) for form, most in self.caps))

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
    def has_goal(self) -> bool:
        return any(part.any() for part in self.goal)

    @cached_property
    def edges(self) -> Adjacency:
        """What a form's `per_edge` runs over: the shared edges, and then the links."""
        shared, links = self.adjacency, self.links
        if links is None:
            return shared
        ends = np.append(shared.first, links.first), np.append(shared.second, links.second)
        return Adjacency(*ends, np.append(shared.length, np.ones(len(links.first))), shared.outer, shared.exterior)

    @cached_property
    def goal(self) -> Form:
        """The objective, apart from the loss."""
        per_unit = self.cost + self.penalty * self.edge_factor * self.adjacency.outer
        per_edge = self.penalty * self.adjacency.length
        if self.links is None:
            return Form(per_unit, per_edge)
        return Form(per_unit + self.links.per_unit, np.append(per_edge, self.links.per_link))

    @cached_property
    def edge_costs(self) -> Adjacency:
        """The edges with their costs as lengths, so that a unit's perimeter is its cost when it stands alone."""
        return replace(self.edges, length=self.goal.per_edge, outer=self.goal.per_unit)

    @cached_property
    def burden(self) -> np.ndarray:
        """By unit, the shares of the caps that it takes, added up."""
        shares = [form.per_unit.clip(0) / most for form, most in self.caps if most > 0]
        return np.sum([np.zeros(len(self.cost)), *shares], axis=0)

    @property
    def counted_loss(self) -> Loss | None:
        """The loss, if it is part of the objective."""
        return self.loss if self.loss_cap is None else None

    @cached_property
    def step(self) -> float:
        """A number that every objective is a multiple of, or 0."""
        if (loss := self.counted_loss) is None:
            return common_step(np.concatenate(self.goal))
        is_whole = loss.measure is Measure.COUNT
        return common_step(np.concatenate([*self.goal, loss.weights[loss.is_soft]])) if is_whole else 0.0

    @cached_property
    def fixed_cost(self) -> float:
        """What every plan pays for its required units."""
        return float(self.goal.per_unit[self.required].sum())

    @cached_property
    def sunk(self) -> float:
        """No plan's objective is below this: the fixed cost, less every reward."""
        return self.fixed_cost + float(self.goal.per_unit[self.free].clip(None, 0).sum())

    @cached_property
    def dearest(self) -> float:
        """No plan's objective is above this."""
        lost = 0 if self.counted_loss is None else self.counted_loss.of(np.zeros(self.n_targets))
        return self.fixed_cost + float(self.goal.per_unit[self.free].clip(0).sum() + self.goal.per_edge.sum()) + lost

    def is_beyond_any_plan(self, bound: float) -> bool:
        return bound > self.dearest + 1e-6 * (abs(self.dearest) + abs(self.sunk))

    @cached_property
    def least(self) -> np.ndarray:
        """By target, the share that every plan has to hold."""
        return np.full(self.n_targets, ENOUGH) if self.loss is None else np.where(self.loss.is_soft, -1, ENOUGH)

    @cached_property
    def slack(self) -> tuple[np.ndarray, sparse.csr_array]:
        """See `Loss.slack`."""
        if self.loss is None:
            return np.zeros(0), sparse.csr_array((self.n_targets, 0))
        return self.loss.slack(self.held(self.required))

    @cached_property
    def by_unit(self) -> sparse.csr_array:
        return self.shares.T.tocsr()

    @cached_property
    def graph(self) -> Graph:
        """Of the shared edges."""
        return Graph.of(self.adjacency.first, self.adjacency.second, len(self.cost))

    @cached_property
    def edge_graph(self) -> Graph:
        """Of the links too."""
        return self.graph if self.links is None else Graph.of(self.edges.first, self.edges.second, len(self.cost))

    def for_targets(self, rows: np.ndarray) -> Instance:
        return replace(self, shares=self.shares[rows], loss=self.loss and self.loss.for_targets(rows))

    def priced_by(self, cost: np.ndarray) -> Instance:
        """With only these costs as its goal."""
        links = self.links and self.links._replace(per_unit=0 * cost, per_link=0 * self.links.per_link)
        return replace(self, cost=cost, penalty=0, links=links)

    def held(self, chosen: np.ndarray) -> np.ndarray:
        return self.shares @ chosen.astype(float)

    def meets_targets(self, chosen: np.ndarray) -> bool:
        """Those that have to be met."""
        return bool((self.least < 0).all() or (self.held(chosen) >= self.least).all())

    def within_caps(self, chosen: np.ndarray) -> bool:
        if self.loss is not None and self.loss_cap is not None:
            form, most = self.loss_cap
            if form.of(self.edges, chosen) + self.loss.of(self.held(chosen)) > most:
                return False
        return all(cap.form.of(self.edges, chosen) <= cap.most for cap in self.caps)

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
        lost = 0 if self.counted_loss is None else self.counted_loss.of(self.held(chosen))
        return self.goal.of(self.edges, chosen) + lost
