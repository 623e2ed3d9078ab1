"""As many targets as a budget allows."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from reservelab.area.study_area import StudyArea
from reservelab.errors import InfeasibleError, check_number
from reservelab.models.plan import Plan, refuse_faults
from reservelab.models.problem import Problem
from reservelab.models.targets import check_area, checked_targets, reaches
from reservelab.selection.instance import ENOUGH
from reservelab.solvers import Model, Rows, Search, anything_but, parts_of_the_rest, solve_mip
from reservelab.text import number


@dataclass(frozen=True, eq=False)
class MaxCover(Problem[Plan]):
    """Meet as many targets as possible at a cost of at most `budget`, and do so as cheaply as possible.

    With `y[f]` 1 for a target that is met, maximise `sum(y[f])` subject to the budget and to
    `sum(amount[f, i] * x[i]) >= targets[f] * y[f]`. The objective is that count, and the bound an upper one.
    """

    area: StudyArea
    targets: Mapping[str, float]
    budget: float

    def __post_init__(self) -> None:
        check_area(self.area)
        self._set(targets=checked_targets(self.area, self.targets), budget=check_number("budget", self.budget))

    def __repr__(self) -> str:
        return f"MaxCover({self.area.name!r}, {len(self.targets):,} targets, budget={self.budget:g})"

    @property
    def _measure(self) -> str:
        return "targets met"

    def _solve(self, search: Search) -> Plan:
        area, n, budget = self.area, self.area.n_units, self.budget / ENOUGH
        cost, locked = area._values("cost"), area._values("locked_in")
        if cost[locked].sum() > budget:
            spent = number(cost[locked].sum(), area._unit_of("cost"))
            raise InfeasibleError(
                f"The locked-in units cost {spent}, over the budget of {self.budget:g}. Raise it, or unlock some."
            )
        names = [name for name, target in self.targets.items() if target > 0]
        shares = area._amounts[area.data.indexes["feature"].get_indexer(names)]
        shares.data = np.minimum(
            shares.data / np.repeat([self.targets[name] for name in names], np.diff(shares.indptr)), 1
        )
        affordable, k = ~area._values("locked_out") & (cost <= budget), len(names)
        # After the units come the targets, 1 for each that is missed.
        missed = Model(
            np.append(np.zeros(n), np.ones(k)),
            np.append(locked, np.zeros(k)),
            np.append(affordable, np.ones(k)),
            np.ones(n + k, dtype=bool),
            Rows.stack(
                [
                    Rows.of(sparse.hstack([shares, sparse.eye_array(k)]), lower=ENOUGH),
                    Rows.of([cost * affordable], upper=budget),
                ],
                n + k,
            ),
        )

        def misses(chosen: np.ndarray) -> np.ndarray:
            return shares @ chosen.astype(float) < ENOUGH

        def inspect(x: np.ndarray) -> Rows | None:
            if cost @ (chosen := x[:n] > 0.5) > budget:
                return anything_but(chosen, among=chosen)
            count = int(misses(chosen).sum())
            if not search.offer(chosen, count) and count == search.objective and cost @ chosen < cost @ search.best:
                search.best = chosen
            claimed = misses(chosen) & (x[n:] < 0.5)
            rest = parts_of_the_rest(shares[claimed], chosen, ENOUGH - shares[claimed] @ chosen)
            return Rows.of(sparse.hstack([rest, sparse.eye_array(k, format="csr")[claimed]]), lower=1)

        def start() -> np.ndarray:
            return np.append(search.best, misses(search.best)).astype(float)

        search.step, search.counts_down_from = 1, len(self.targets)
        inspect(np.append(locked, np.ones(k)))
        solve_mip(missed, search, inspect, start=start, gap=0)
        with search.nested(search.gap) as cheapest:

            def tie_break(x: np.ndarray) -> Rows | None:
                if not (rows := inspect(x)):
                    cheapest.offer(x, float(cost @ x[:n]))
                return rows

            cheapest.offer(search.best, float(cost @ search.best))
            as_good = missed.with_rows(Rows.of([missed.cost], upper=search.objective))
            cheapest.sunk = float(cost @ locked)
            cheapest.prove(cheapest.sunk)
            for ceiling in cheapest.scales(cheapest.objective):
                room = ceiling / ENOUGH - cheapest.sunk
                upper = np.append(affordable & (locked | (cost <= room)), np.ones(k))
                model = dataclasses.replace(as_good, cost=np.append(cost, np.zeros(k)), upper=upper, magnitude=room)
                solve_mip(model, cheapest, tie_break, start=start)
        chosen = search.best.copy()
        for unit in np.flatnonzero(chosen & ~locked & (cost == 0)):
            chosen[unit] = False
            chosen[unit] = misses(chosen).sum() > search.objective
        notes = [] if cheapest.closed else ["The solve stopped before proving that no plan as good is cheaper."]
        plan = Plan._found(self, search, chosen, notes, _targets=self.targets)
        faults = {
            "is over budget": not reaches(self.budget, plan.cost),
            "has another objective than reported": plan.coverage.loc[list(self.targets), "met"].sum() != plan.objective,
        }
        refuse_faults(faults, plan)
        return plan
