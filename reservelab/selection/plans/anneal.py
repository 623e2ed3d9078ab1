"""Improves a plan by simulated annealing, keeping whatever shape it has to have."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from reservelab.selection.background import Pace
from reservelab.selection.instance import NO_CENTRES, Instance, Relaxed
from reservelab.selection.kernels.arguments import ByUnit, Forms, Levels, Losses, UnitList, Walk
from reservelab.selection.loss import ENOUGH, Loss, Measure
from reservelab.selection.plans.guard import guard_for

# As parts of a typical unit's worth: the first and last temperatures, and the price of missing a row by a typical step.
HOT, COLD, STIFFNESS = 0.15, 0.02, 0.05
# With a relaxation to start from, this share of a unit's cost counts towards its worth, beside the cost of an edge.
GUIDED_SHARE = 0.1
# A run ends with so many short stages, each colder and stiffer by this factor, to land on every row at once.
LANDING_STAGES, LANDING_FACTOR = 10, 1.6
# A target is left out of a run if the relaxation gives it no price and the start has this share of it to spare.
SLACK = 0.05
# When targets are counted, their ceilings are set anew so many times, as the leeway shrinks over this range.
COUNT_STAGES, LEEWAY = 12, (0.5, 0.02)
TERMS_PER_TICK, TERMS_BETWEEN_CHECKS = 100_000, 3_000_000
# On more units a sweep may be long, so the first stretch between checks is kept short, and measures one.
LARGE_AREA = 20_000
# Looking at one unit, to check a move's shape, takes about as long as summing this many terms.
TERMS_IN_A_LOOK = 3
# A target is stiffer once a typical unit holds more of it than this many times its share of the plan's units.
# Where only the size of patches is ruled, a lost target can be given a new patch, so the second number holds.
LUMPY, LUMPY_IN_PATCHES = 5, 50


@dataclass(frozen=True)
class Run:
    sweeps: int
    seed: int
    heat: float = 1
    #: With a radius, a unit of each piece of the start that reaches all of it. By default, the most central ones.
    centres: np.ndarray = field(default_factory=lambda: NO_CENTRES)
    #: Its prices start the run's own. With `maximin`, it is the relaxation of that objective.
    guide: Relaxed | None = None
    maximin: bool = False
    #: The only units that may change, if not all.
    window: np.ndarray | None = None


class Annealed(NamedTuple):
    chosen: np.ndarray
    #: Of the caps and the targets, as the run had adapted them.
    prices: np.ndarray


def anneal(instance: Instance, start: np.ndarray, pace: Pace, run: Run) -> Annealed:
    """The best plan met that keeps the targets and caps, which `start` need not; failing that, the last one.

    With a guide the result may fall a little short of some targets, which the caller makes up.
    """
    annealer = _Annealer(instance, start, run)
    pace.spend(instance.shares.nnz / TERMS_PER_TICK)
    temperatures = annealer.worth * np.geomspace(run.heat * HOT, COLD, run.sweeps)
    stages = COUNT_STAGES if annealer.losses.measure == Measure.COUNT else 1
    for part, leeway in zip(np.array_split(temperatures, stages), np.geomspace(*LEEWAY, stages), strict=True):
        annealer.sweep(part, pace)
        annealer.favour_near_misses(leeway)
    prices = annealer.prices()
    for stage in range(1, LANDING_STAGES + 1):
        annealer.levels.stiffness[:] *= LANDING_FACTOR
        annealer.favour_near_misses(LEEWAY[1] / LANDING_FACTOR ** (stage / 2))
        annealer.sweep(np.full(run.sweeps // 50 + 2, temperatures[-1] / LANDING_FACTOR ** (stage / 2)), pace)
    return Annealed(annealer.result(), prices)


class _Annealer:
    def __init__(self, instance: Instance, start: np.ndarray, run: Run) -> None:
        self.instance = instance
        self.run = run
        forms = [instance.goal, *(cap.form for cap in instance.caps)]
        per_arc = np.column_stack([form.per_edge[instance.edge_graph.edge] for form in forms])
        self.forms = Forms(np.column_stack([form.per_unit for form in forms]), per_arc)
        held = instance.held(start)
        loss = Loss(Measure.MAX, np.ones(len(held))) if run.maximin else instance.loss
        goal = instance.goal.of(instance.edges, start)
        lost = 0.0 if loss is None else loss.of(held)
        objective = goal + lost
        n_caps = len(instance.caps)
        prices = np.append(np.zeros(n_caps), np.full(len(held), abs(objective) / max(len(held), 1)))
        watched = np.ones(len(held), dtype=bool)
        if run.guide is not None:
            prices = run.guide.prices
            watched = (prices[n_caps:] > 0) | (held < 1 + SLACK) | (loss is not None) | instance.has_shape
        self.watched = np.append(np.ones(n_caps, dtype=bool), watched)
        shares = instance.shares if watched.all() else instance.shares[watched]
        self.targets = ByUnit.of(instance.by_unit if watched.all() else shares.T.tocsr())
        prices = np.append(prices[:n_caps], prices[n_caps:][watched])
        self.worth = self._worth(start, prices, max(objective, (prices[n_caps:] * held[watched]).sum()))

        edge_steps = [2 * form.per_edge.mean() if len(form.per_edge) else 0 for form in forms[1:]]
        cap_steps = np.abs(self.forms.per_unit[start, 1:]).sum(axis=0) / max(start.sum(), 1) + edge_steps
        # A target's typical step is that of the units which the start holds, or would hold of a target that it lacks.
        typical = start + 0.01 * instance.allowed
        target_steps = shares.power(2) @ typical / np.maximum(shares @ typical, 1e-300)
        steps = np.maximum(np.concatenate([[1], cap_steps, target_steps]), 1e-9)
        excess = [cap.form.of(instance.edges, start) - cap.most for cap in instance.caps]
        level = np.concatenate([[goal], excess, ENOUGH - held[watched]])
        self.losses = _losses(loss, len(forms), len(level), lost)
        is_soft = self.losses.weight > 0
        record = objective if (level[1:] <= 0)[~is_soft[1:]].all() else np.inf
        level[is_soft] -= self.losses.allowance[0] / self.losses.weight[is_soft]
        stiffness = STIFFNESS * self.worth / steps**2
        self.shape = guard_for(instance, start, run.centres) if instance.has_shape else None
        if self.shape is not None:
            warmth = shares @ (typical * self.shape.warmth) / np.maximum(shares @ typical, 1e-300)
            # Pieces cannot jump, so a target that rests on a few of the plan's units is hard to win back once lost.
            lumpy = LUMPY_IN_PATCHES if instance.min_patch and not instance.max_pieces else LUMPY
            stiffness[len(forms) :] *= warmth.clip(1) * (1 + (target_steps * start.sum() / lumpy) ** 2)
        self.levels = Levels(
            level, np.minimum(np.append(0, prices), self.losses.ceiling), stiffness, np.empty(len(forms))
        )
        self.walk = self._walk(start, record)
        self.terms_per_sweep = float(TERMS_BETWEEN_CHECKS if len(start) > LARGE_AREA else len(start))

    def _worth(self, start: np.ndarray, prices: np.ndarray, value: float) -> float:
        """What is at stake in a typical move."""
        per_arc = self.forms.per_arc
        weights = np.append(1, prices[: per_arc.shape[1] - 1])
        edge = float((per_arc * weights).sum(axis=1).mean()) if len(per_arc) else 0.0
        unit = abs(value - self.instance.fixed_cost) / max((start & self.instance.free).sum(), 1)
        share = 1 if self.run.guide is None else GUIDED_SHARE
        return share * unit + edge or float(np.abs(self.forms.per_unit[:, 0]).mean()) or 1.0

    def _walk(self, start: np.ndarray, record: float) -> Walk:
        instance, guide = self.instance, self.run.guide
        outlets = instance.adjacency.outlets.copy() if instance.gap_free else instance.adjacency.outer > 0
        restless = np.zeros(len(start), dtype=bool)
        movable = instance.free & (True if self.run.window is None else self.run.window)
        if not instance.has_shape:
            # With a guide, only the close calls can start or end a patch of their own.
            restless = np.full(len(start), not instance.has_edges)
            if guide is not None:
                tails = np.repeat(np.arange(len(start)), np.diff(instance.edge_graph.starts))
                weights = np.append(1, guide.prices[: len(instance.caps)])
                own_edges = np.bincount(tails, self.forms.per_arc @ weights, len(start))
                reach = 6 * self.run.heat * HOT * self.worth
                restless = (np.abs(guide.net) + own_edges < reach) | (start != (guide.net < 0))
                if not instance.has_edges:
                    movable &= restless
        seed = np.random.SeedSequence(self.run.seed).generate_state(1).astype(np.int64)
        nobody = UnitList.of(np.zeros(len(start), dtype=bool))
        restless_in = restless | (outlets & (instance.has_edges or instance.has_shape))
        return Walk(
            start.copy(),
            movable,
            restless_in,
            restless,
            UnitList.of(movable),
            start.copy(),
            np.array([record]),
            nobody,
            seed,
        )

    def sweep(self, temperatures: np.ndarray, pace: Pace) -> None:
        kernel = _kernel(self.shape is not None)
        while len(temperatures) and not pace.should_stop():
            count = int(TERMS_BETWEEN_CHECKS / self.terms_per_sweep) + 1
            part = temperatures[:count]
            temperatures = temperatures[count:]
            arguments = (
                self.instance.edge_graph,
                self.forms,
                self.targets,
                self.levels,
                self.losses,
                self.walk,
                self.shape,
            )
            terms = kernel(*arguments, part)
            if self.shape is not None:
                terms += TERMS_IN_A_LOOK * int(self.shape.looks[0])
                self.shape.looks[0] = 0
            self.terms_per_sweep = terms / len(part) + 1
            pace.spend(0.05 + terms / TERMS_PER_TICK)

    def favour_near_misses(self, leeway: float) -> None:
        """A count gives nothing for part of a target, so those missed by less than the leeway pull hardest."""
        _, weight, ceiling, _ = self.losses
        if self.losses.measure == Measure.COUNT:
            ceiling[weight > 0] = (weight * leeway / (self.levels.level.clip(0) + leeway) ** 2)[weight > 0]

    def prices(self) -> np.ndarray:
        prices = np.zeros(len(self.watched))
        prices[self.watched] = self.levels.price[1:]
        return prices

    def result(self) -> np.ndarray:
        walk, levels = self.walk, self.levels
        caller_makes_up = self.shape is None or self.run.guide is not None
        if caller_makes_up and not self.losses.measure and not self.instance.caps:
            # The last plan may be far better than the best valid one, and miss a target by a unit or two.
            to_make_up = 2 * (levels.price * levels.level.clip(0)).sum() + self.worth * (levels.level[1:] > 0).sum()
            if levels.level[0] + to_make_up < walk.record[0]:
                return walk.state
        return walk.best if walk.record[0] < np.inf else walk.state


def _losses(loss: Loss | None, n_forms: int, n_rows: int, lost: float) -> Losses:
    weight = np.zeros(n_rows)
    ceiling = np.full(n_rows, np.inf)
    if loss is None:
        return Losses(0, weight, ceiling, np.zeros(1))
    weight[n_forms:] = np.where(loss.is_soft, loss.weights, 0)
    if loss.measure is Measure.MAX:
        return Losses(int(loss.measure), weight, ceiling, np.array([lost]))
    ceiling[n_forms:] = loss.weights
    return Losses(int(loss.measure), weight, ceiling, np.zeros(1))


def _kernel(shaped: bool) -> Callable[..., int]:
    if shaped:
        from reservelab.selection.kernels import shaped_annealing

        return shaped_annealing.sweep
    from reservelab.selection.kernels import annealing

    return annealing.sweep
