"""Plans with a guaranteed shape: cuts at the root, annealing for a good plan, then the solver with lazy cuts."""

from __future__ import annotations

import dataclasses

import numpy as np

from reservelab.area.shape import centre_of
from reservelab.models.minset.anneal import anneal
from reservelab.models.minset.cuts import Cuts
from reservelab.models.minset.direct import offer
from reservelab.models.minset.formulation import Formulation, anything_but
from reservelab.models.minset.instance import Instance
from reservelab.models.minset.repair import repair
from reservelab.solvers import LinearProgram, Rows, Search, solve_mip

TUNE = dict(sweeps=3000, starts=8, rounds=60, log=False)


class ShapedSearch:
    def __init__(self, instance: Instance, search: Search, centres: np.ndarray) -> None:
        self.instance, self.search, self.centres = instance, search, centres
        self.cuts, self.rng = Cuts(instance, centres), np.random.default_rng(0)
        self.n, self.tries = len(instance.cost), 0

    def log(self, *a):
        if TUNE["log"]:
            print(f"{self.search.seconds:6.2f} {self.search.objective:9.2f} {self.search.bound:9.2f}", *a)

    def polish(self, solution: np.ndarray, sweeps: int, heat: float = 1) -> None:
        """Round a solution, repair it and anneal it."""
        instance, self.tries = self.instance, self.tries + 1
        chosen, centre = solution[: self.n] > self.rng.uniform(0.2, 0.8), -1
        if len(self.centres):
            weights = solution[self.n : self.n + len(self.centres)].clip(0) + 1e-9
            centre = int(self.rng.choice(self.centres, p=weights / weights.sum()))
        if (start := repair(instance, chosen, centre, open_holes=self.tries % 2 == 0)) is not None:
            offer(instance, self.search, start)
            offer(instance, self.search, anneal(instance, start, self.search, sweeps, self.tries, centre, heat))

    def run(self) -> None:
        search = self.search
        formulation = Formulation(self.instance, search.objective, self.centres)
        model = formulation.model
        scaled, scale = model.scaled(), model.objective_scale
        pool, solution = Rows.stack([], len(model.cost)), None
        with LinearProgram(search) as lp:
            lp.load(scaled)
            bounds = []
            for round_ in range(TUNE["rounds"]):
                if search.should_stop():
                    return
                if (solution := lp.solve()) is None:
                    if not search.should_stop():
                        search.prove(np.inf)
                    return
                bounds.append((solution.objective + scaled.offset) / scale)
                search.prove(bounds[-1])
                if round_ in (0, 5):
                    self.polish(solution.x, TUNE["sweeps"])
                new = self.cuts.violated_by(solution.x)
                slack = pool.matrix @ solution.x - pool.lower > 0.05
                if not new or (len(bounds) > 8 and bounds[-1] - bounds[-8] < 0.02 * (min(search.objective, 2 * bounds[-1]) - bounds[-1])):
                    break
                if slack.sum() > 50:
                    lp.remove_rows(len(scaled.rows) + np.flatnonzero(slack))
                    pool = pool[~slack]
                new = Rows.stack([new], len(model.cost))
                lp.add_rows(new.matrix, new.lower)
                pool = Rows.stack([pool, new])
        self.log("root", round_, bounds[0], len(pool), ((solution.x[: self.n] > 0.01) & (solution.x[: self.n] < 0.99)).sum())
        for _ in range(TUNE["starts"]):
            self.polish(solution.x, TUNE["sweeps"])
        self.log("polished")
        if TUNE.get("rootonly"):
            return
        pool = pool[pool.matrix @ solution.x - pool.lower < 0.05]

        def inspect(x: np.ndarray) -> Rows:
            chosen = formulation.decode(x)
            if self.instance.accepts(chosen):
                offer(self.instance, search, chosen)
                return Rows.stack([])
            self.polish(x, 200, 0.3)
            rows = Rows.stack([formulation.leaks(chosen), self.cuts.violated_by(x)])
            self.log("cut", round(self.instance.objective(chosen), 1), len(rows))
            return rows or anything_but(chosen)

        solve_mip(model.with_rows(pool), search, inspect, start=lambda: formulation.encode(search.best), lazy=True)
