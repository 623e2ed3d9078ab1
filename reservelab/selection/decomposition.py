"""Large problems: the bound from minimum cuts; plans from rounding, annealing, and the solver on the closest calls."""

from __future__ import annotations

import dataclasses
import itertools

import numpy as np
from scipy import sparse

from reservelab.area.adjacency import Adjacency
from reservelab.selection.bounds.relaxation import Relaxation
from reservelab.selection.direct import offer
from reservelab.selection.formulation import Formulation
from reservelab.selection.instance import Cap, Form, Instance, Memory, Relaxed
from reservelab.selection.plans.anneal import anneal
from reservelab.selection.plans.greedy import complete
from reservelab.selection.plans.rounding import round_patches
from reservelab.solvers import LinearProgram, Search, solve_mip

MARGINS, MOST_INFLATION = (0.002, 0.005, 0.01, 0.02, 0.04), 10
FIRST_SWEEPS, MOST_SWEEPS = 200, 25_600
CORE_UNITS, MAX_DISPUTED, CORE_NODES = 200, 2000, 200
# After this many rounds that each close less than this share of the gap, the heuristics have stalled.
PATIENCE, PROGRESS, UNITS_PER_ROUND = 2, 0.05, 3000


def relax(instance: Instance, search: Search, memory: Memory) -> Relaxed | None:
    """Solve the relaxation, which ignores rules of shape, and prove its bound."""
    with LinearProgram(search, rough=True) as lp:
        relaxation = Relaxation(instance, search, lp)
        dearest = instance.dearest * (1 + 1e-6)
        start = memory.relaxed if memory.relaxed and len(memory.relaxed.prices) == relaxation.n_prices else None
        memory.relaxed = relaxation.solve(
            start, max(search.gap / 30, 1e-7), lambda bound: search.prove(np.inf if bound > dearest else bound)
        )
    return memory.relaxed


def improve(instance: Instance, search: Search, relaxed: Relaxed, until_stalled: bool) -> None:
    """Rounds of ever slower annealing, each followed by the solver on a core."""
    rng, stalled = np.random.default_rng(0), 0
    # The whole model is the next resort, and the larger it is the less it is likely to give.
    patience = PATIENCE + instance.n_free // UNITS_PER_ROUND + 2 * len(MARGINS) * bool(instance.caps)
    for attempt in itertools.count():
        if search.should_stop() or (until_stalled and stalled >= patience):
            return
        before, sweeps = search.objective, int(min(FIRST_SWEEPS * 1.5 ** min(attempt, 20), MOST_SWEEPS))
        guide = relaxed
        if attempt and instance.caps and (search.best is None or attempt % 2 == 0):
            guide = with_margin(
                instance, search, relaxed, MARGINS[(attempt if search.best is None else attempt // 2) % len(MARGINS)]
            )
        start = search.best if attempt % 2 and search.best is not None else round_patches(instance, guide.x, rng)
        annealed = anneal(
            instance, start, search, sweeps, attempt, heat=rng.uniform(0.7, 2) if attempt else 1, prices=guide.prices
        )
        offer(instance, search, complete(instance, annealed))
        # Annealing seldom lands on many lumpy targets at once, and that is where the solver is at its best.
        if (
            search.best is not None
            and not search.should_stop()
            and (attempt % 5 == 4 if instance.caps else attempt % 3 == 2 or not instance.accepts(annealed))
        ):
            _solve_core(instance, search, relaxed, rng)
        gained = before - search.objective if search.best is not None else 0
        stalled = 0 if gained > PROGRESS * (search.objective - search.bound) else stalled + 1


def with_margin(instance: Instance, search: Search, relaxed: Relaxed, margin: float, maximin: bool = False) -> Relaxed:
    """The relaxation under slightly harder rows, which leaves room for the edge that cutting a patch adds."""
    caps = tuple(Cap(form, most - margin * abs(most) * form.per_edge.any()) for form, most in instance.caps)
    harder = dataclasses.replace(instance, caps=caps, shares=instance.shares / (1 + margin * (not maximin) / 4))
    with LinearProgram(search, rough=True) as lp:
        found = Relaxation(harder, search, lp, maximin).solve(relaxed, 1e-3, lambda _: None)
    if found is None:
        return relaxed
    # Past what is feasible the prices are those of breaking a row, and would make annealing far too hot.
    inflation = found.prices.sum() / (MOST_INFLATION * relaxed.prices.sum() or 1)
    return found._replace(prices=found.prices / max(inflation, 1))


def _solve_core(instance: Instance, search: Search, relaxed: Relaxed, rng: np.random.Generator) -> None:
    """Keep the best plan but where the relaxation disagrees, and where flipping a unit matters least at its prices."""
    best, adjacency, n_caps = search.best, instance.adjacency, len(instance.caps)
    forms = list(zip([1, *relaxed.prices], [instance.goal, *(cap.form for cap in instance.caps)], strict=False))
    unit_cost = sum(price * form.per_unit for price, form in forms) - instance.by_unit @ relaxed.prices[n_caps:]
    edge_cost = sum(price * form.per_edge for price, form in forms) * np.where(
        best[adjacency.first] == best[adjacency.second], 1, -1
    )
    flip = np.where(best, -unit_cost, unit_cost) + sum(
        np.bincount(ends, edge_cost, len(best)) for ends in (adjacency.first, adjacency.second)
    )
    flip = np.where(instance.allowed & ~instance.required, flip * rng.uniform(0.5, 1.5, len(best)), np.inf)
    disputed = np.abs(best - relaxed.x) > 1e-6
    extra = int(disputed.sum()) if disputed.sum() <= MAX_DISPUTED else 0
    flip[disputed & (extra > 0)] = -np.inf
    core = np.sort(np.argsort(flip, kind="stable")[: min(CORE_UNITS + extra, (flip < np.inf).sum())])
    # The other units become two: those kept in, and those kept out.
    group = np.where(best, len(core), len(core) + 1)
    group[core] = np.arange(len(core))
    formulation = Formulation(_grouped(instance, group, len(core)), search.objective)

    def inspect(x: np.ndarray) -> None:
        offer(instance, search, formulation.decode(x)[group])

    start = formulation.encode(np.append(best[core], [True, False]))
    room = (search.objective - search.bound) / search.objective
    solve_mip(
        formulation.model,
        search,
        inspect,
        start=lambda: start,
        on_bound=lambda _: None,
        decisive=False,
        gap=room / 20,
        nodes=CORE_NODES,
    )


def _grouped(instance: Instance, group: np.ndarray, n_free: int) -> Instance:
    """The instance with each group as one unit. The last group but one is locked in, and the last is locked out."""
    count, old = n_free + 2, instance.adjacency
    a, b = group[old.first], group[old.second]
    pairs, pair = np.unique((np.minimum(a, b) * count + np.maximum(a, b))[a != b], return_inverse=True)

    def merged(form: Form) -> Form:
        return Form(np.bincount(group, form.per_unit, count), np.bincount(pair, form.per_edge[a != b], len(pairs)))

    outer, length = merged(Form(old.outer, old.length))
    members = sparse.csr_array((np.ones(len(group)), (np.arange(len(group)), group)), (len(group), count))
    return dataclasses.replace(
        instance,
        cost=instance.cost @ members,
        shares=instance.shares @ members,
        required=np.arange(count) == n_free,
        allowed=np.arange(count) <= n_free,
        adjacency=Adjacency(*np.divmod(pairs, count), length, outer, outer > 0),
        size=instance.size @ members,
        caps=tuple(Cap(merged(cap.form), cap.most) for cap in instance.caps),
    )
