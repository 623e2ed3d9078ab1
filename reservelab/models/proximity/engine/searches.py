"""The least sum and the least maximum of the distances between chosen sites."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable

import numpy as np
from scipy import sparse

from reservelab.models.proximity.engine.sites import Sites
from reservelab.solvers import LinearProgram, Model, Rows, Search, solve_mip

DESCENTS, REDUCTIONS = 6, 5


def least_maximum(sites: Sites, search: Search) -> bool:
    """Bisect over the distances, then break ties by fewer sites. Returns whether the tie-break was proved."""

    def found(units: np.ndarray) -> None:
        search.offer(units, sites.largest(np.isin(sites.units, units)))

    steps = np.unique(np.concatenate([sites.apart.ravel(), sites.reach, [sites.base_max]]))
    steps = steps[steps >= sites.base_max]
    search.prove(sites.base_max)
    # The required sites often set the maximum by themselves, so that is tried first.
    cap = sites.base_max
    while not search.should_stop():
        near = sites.within(cap)
        trial = near.cheapest(np.ones(len(near.units)), search, 1, found)
        if trial.best is None and trial.closed:
            search.prove(steps[steps > cap].min(initial=np.inf))
        if len(undecided := steps[(steps >= search.bound) & (steps < search.objective)]):
            cap = undecided[len(undecided) // 2]

    def fewer(units: np.ndarray) -> None:
        if len(units) < len(search.best):
            search.best = units
            found(units)

    near = sites.within(search.objective)
    return search.best is not None and near.cheapest(np.ones(len(near.units)), search, 0, fewer).closed


def least_sum(sites: Sites, search: Search) -> None:
    """Descend to a good plan, rule out sites by a Gilmore-Lawler bound, and give the rest to the solver."""

    def found(units: np.ndarray) -> None:
        search.offer(units, sites.total(np.isin(sites.units, units)))

    search.sunk = sites.base_sum
    search.prove(sites.base_sum)
    for _ in range(DESCENTS):
        before = search.objective
        if search.should_stop():
            return
        sites.cheapest(sites.pull + sites.apart @ np.isin(sites.units, search.best), search, 0.01, found)
        if search.objective >= before:
            break
    for ceiling in search.scales(search.objective):
        _prove_sum(sites, search, ceiling - sites.base_sum, found)


def _prove_sum(sites: Sites, search: Search, room: float, found: Callable[[np.ndarray], None]) -> None:
    """A better plan adds less than `room` to the required sites' sum, so a longer distance need only be too long."""
    too_far = 2 * room
    with LinearProgram(search, rough=True) as lp:
        for _ in range(REDUCTIONS):
            # With a site chosen, its distances to the other chosen ones add up to at least this.
            least = _with_each_site(sites, np.minimum(sites.apart, too_far), lp, search)
            cost = np.minimum(sites.pull + np.where(least < np.inf, least, 0) / 2, too_far)
            floors = sites.base_sum + _with_each_site(sites, np.broadcast_to(cost, sites.apart.shape), lp, search)
            search.prove(min(floors.min(), search.objective))
            keep = floors < search.objective
            if search.should_stop():
                return
            sites, least = sites.only(keep), least[keep]
            if keep.mean() > 0.9:
                break

    def inspect(x: np.ndarray) -> Rows | None:
        if sites.accepts(chosen := x[: len(sites.units)] > 0.5):
            found(sites.units[chosen])
        return sites.cut_off(chosen)

    model = _linearised(sites, least, room, too_far)
    solve_mip(model, search, inspect, on_bound=lambda bound: search.prove(min(bound, search.objective)))


def _with_each_site(sites: Sites, costs: np.ndarray, lp: LinearProgram, search: Search) -> np.ndarray:
    """For each site, a bound on the cheapest cover that includes it, at that site's row of costs."""
    cover = sites.linear(np.ones(len(sites.units)), conflicts=False).scaled()
    bounds = np.zeros(len(sites.units))
    for site, cost in enumerate(costs):
        scale = cost.max() or 1
        limits = {"lower": (np.arange(len(cost)) == site) * 1.0, "upper": (sites.apart[site] <= sites.cap) * 1.0}
        model = dataclasses.replace(cover, cost=cost / scale, **limits)
        lp.load(model)
        solution = lp.solve()
        if search.should_stop():
            break
        bounds[site] = np.inf if solution is None else max(model.bound_from(solution.duals), 0) * scale
    return bounds


def _linearised(sites: Sites, least: np.ndarray, room: float, too_far: float) -> Model:
    """A second variable for each site: if it is chosen, its summed distance to the other chosen ones less `least`.

    This is Glover's linearisation, so the model grows with the sites and not with their pairs.
    """
    n = len(sites.units)
    apart = np.minimum(sites.apart, too_far)
    cost = sites.pull + least / 2
    # No better plan has more sites than the cheapest ones that fit under the best objective.
    count = min(sites.most, int(np.searchsorted(np.sort(cost).cumsum(), room, side="right")))
    base = dataclasses.replace(sites, most=count).linear(cost)
    unit = apart.max() or room
    most = -np.sort(-apart, axis=1)[:, :count].sum(axis=1)
    excess = sparse.hstack([sparse.csr_array(-(apart + np.diag(most - least)) / unit), sparse.eye_array(n)])
    return Model(
        np.concatenate([cost, np.full(n, unit / 2)]),
        np.zeros(2 * n),
        np.concatenate([np.ones(n), np.full(n, np.inf)]),
        np.arange(2 * n) < n,
        Rows.stack([base.rows, Rows.of(excess, lower=-most / unit)]),
        offset=sites.base_sum,
        magnitude=room,
    )
