"""Among zonings that fall as little short as the best, the cheapest."""

from __future__ import annotations

import dataclasses
import math

import numpy as np
from scipy import sparse

from reservelab.selection.loss import ENOUGH, ROUNDING
from reservelab.selection.strategy import effort
from reservelab.selection.ties import EXACT_TICKS, LEAST_TICKS
from reservelab.selection.zones.formulation import ZoneFormulation
from reservelab.selection.zones.instance import Zones
from reservelab.selection.zones.strategy import explore_zones, solver_ticks
from reservelab.solvers import Rows, Search, solve_mip
from reservelab.solvers.model import anything_but

# While cost is lowered, the mildest edge is priced at so many usual units, so that few plans add to the boundary.
EDGE_WORTH = 3
# The solver gets this much more room than a tie allows. Each of its plans is then scored exactly.
LEEWAY = 1e-7


class ZoneTies:
    """`chosen` is never worse than the search's best. `is_settled` says whether its cost is proved to the gap."""

    def __init__(self, zones: Zones, search: Search) -> None:
        assert zones.outlay is not None
        self.zones = zones
        self.search = search
        self.chosen: np.ndarray = search.best
        #: Its objective is the outlay alone.
        self.paying = dataclasses.replace(zones, cost=zones.outlay, price=0 * zones.price, weights=None, outlay=None)
        is_quick = solver_ticks(zones) <= effort.QUICK_TICKS
        self.is_exact = search.bound == search.objective or search.gap == 0 or is_quick
        self.is_settled = self.paying.objective(self.chosen) <= self.paying.sunk
        if self.is_settled or search.cut_short:
            return
        if zones.loss(zones.lacking(self.chosen)) == 0 and not zones.has_edges:
            self.is_settled = self._hold_as_much(search.work_limit)
            return
        if not (is_quick and zones.has_edges):
            self._hold_as_much(max(search.work, LEAST_TICKS))
        ticks = search.work_limit if search.gap == 0 else max(search.work, EXACT_TICKS)
        if self.is_exact and solver_ticks(zones) < ticks and not search.cut_short:
            self.is_settled = self._lose_no_more(ticks)

    def _hold_as_much(self, ticks: float) -> bool:
        """An ordinary zoning, which the whole engine can work on. Its targets are what the plan at hand holds."""
        zones = self.zones
        lacking = zones.lacking(self.chosen)
        is_missed = zones.is_soft & (lacking > 0)
        held = np.where(is_missed, zones.rows @ zones.choices(self.chosen).astype(float), 1)
        kept = held > 0
        rows = sparse.diags_array(1 / held[kept]) @ zones.rows[kept]
        hard = dataclasses.replace(self.paying, rows=rows, needs=np.where(is_missed, ENOUGH, zones.needs)[kept])
        if zones.has_edges:
            price = (zones.price - zones.price.min()) * EDGE_WORTH * hard.typical / (zones.mildest_edge or 1)
            hard = dataclasses.replace(hard, price=price)
            hard = dataclasses.replace(hard, most_on_edges=hard.on_edges(self.chosen) * (1 + ROUNDING))
        with self.search.nested(self.search.gap, ticks) as stage:
            explore_zones(hard, stage, self.chosen)
        if stage.best is not None:
            self.chosen = stage.best
        return stage.closed

    def _lose_no_more(self, ticks: float) -> bool:
        """One target may be traded for another, or for boundary. Only the solver can search that."""
        zones, paying = self.zones, self.paying
        objective = zones.objective(self.chosen)
        size = objective + math.fsum(zones.row_weights[zones.is_soft & (zones.lacking(self.chosen) > 0)])
        ceiling = objective + ROUNDING * size
        # With no room above the objective, the formulation would price nothing.
        formulation = ZoneFormulation(zones, ceiling + zones.typical)
        model = formulation.model
        as_good = Rows.of([model.cost], upper=objective + LEEWAY * size - model.offset)
        in_base = paying.cost[:, [formulation.base]]
        cost = np.zeros(formulation.width)
        cost[: formulation.n_binary] = (paying.cost[:, formulation.others] - in_base).ravel()
        model = dataclasses.replace(model.with_rows(as_good), cost=cost, offset=float(in_base.sum()))

        def inspect(x: np.ndarray) -> Rows | None:
            plan = formulation.decode(x)
            if not zones.accepts(plan) or zones.objective(plan) > ceiling:
                return formulation.leaks(x) or anything_but(x > 0.5, among=model.integer)
            stage.offer(plan, paying.objective(plan))
            return None

        with self.search.nested(self.search.gap, ticks) as stage:
            stage.sunk = paying.sunk
            stage.prove(paying.sunk)
            stage.offer(self.chosen, paying.objective(self.chosen))
            for dearest in stage.scales(paying.dearest):
                scaled = dataclasses.replace(model, magnitude=dearest - paying.sunk)
                solve_mip(scaled, stage, inspect, start=lambda: formulation.encode(stage.best))
        self.chosen = stage.best
        return stage.closed
