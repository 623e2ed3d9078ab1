"""From a zoning to the engine's arrays, and why one has no plan."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import sparse

from reservelab.errors import InfeasibleError
from reservelab.models.covering.shares import up_to_a_step
from reservelab.models.zoning.prices import price_matrix
from reservelab.selection.loss import ROUNDING
from reservelab.selection.zones.instance import Zones
from reservelab.selection.zones.strategy import explore_zones
from reservelab.solvers import Search, wait_for
from reservelab.text import number

if TYPE_CHECKING:
    from reservelab.models.zoning.problem import Zoning

# In the search for the few rows that conflict: the work for each trial, and how many trials.
TRIAL_TICKS, MOST_TRIALS = 1000, 40
MOST_NAMED = 6


class Demand(NamedTuple):
    """`sign * sum(values of the choices made) >= sign * amount`."""

    name: str
    choices: np.ndarray
    values: np.ndarray
    amount: float
    sign: int = 1
    #: Of its shortfall. Infinite if it has to be met.
    weight: float = np.inf


def _demands(problem: Zoning) -> Iterator[Demand]:
    area, n_zones = problem.area, len(problem.zones)
    features = area.data.indexes["feature"]
    counted = [zone.counted(area).data for zone in problem._placed]

    def entries(name: str) -> slice:
        place = features.get_loc(name)
        return slice(area.internal.amounts.indptr[place], area.internal.amounts.indptr[place + 1])

    for name, target in (problem.targets or {}).items():
        choices = area.internal.amounts.indices[entries(name), np.newaxis] * n_zones + np.arange(n_zones)
        values = np.column_stack([amounts[entries(name)] for amounts in counted])
        label = f"the overall target of {number(target)} for {name!r}"
        yield Demand(label, choices.ravel(), values.ravel(), target, weight=problem._weight(name))
    for code, zone in enumerate(problem._placed):
        for name, target in zone.targets.items():
            label = f"the target of {number(target)} for {name!r} in zone {problem.zones[code].name!r}"
            own = entries(name)
            choices = area.internal.amounts.indices[own] * n_zones + code
            weight = problem._weight(name, problem.zones[code].name)
            yield Demand(label, choices, area.internal.amounts.data[own], target, weight=weight)
    for limit in problem._all_limits:
        values = limit._values_by_zone(problem).ravel()
        for amount, sign in ((limit.at_least, 1), (limit.at_most, -1)):
            if amount is not None:
                yield Demand(f"the limit of {limit}", np.flatnonzero(values), values[values != 0], amount, sign)


def prepare(problem: Zoning) -> tuple[Zones, list[str]]:
    """Also a name for each row."""
    return wait_for(lambda: _as_arrays(problem))


def _as_arrays(problem: Zoning) -> tuple[Zones, list[str]]:
    allowed = problem._allowed
    rows = [sparse.csr_array((0, allowed.size))]
    needs = []
    names = []
    weights = []
    for demand in _demands(problem):
        if demand.weight == 0:
            continue
        is_hard = demand.weight == np.inf
        counts = allowed.ravel()[demand.choices] & (demand.values != 0)
        choices = demand.choices[counts]
        values = demand.sign * demand.values[counts]
        need = demand.sign * demand.amount
        if is_hard:
            _check_reach(demand, allowed, choices, values)
        if need > 0 and (values > 0).all():
            need = up_to_a_step(values, need) if is_hard else need
            values = np.minimum(values, need)
        elif need <= 0 and (values > 0).all():
            continue
        scale = abs(need) or np.abs(values).max(initial=0) or 1
        rows.append(sparse.csr_array((values / scale, choices, [0, len(choices)]), (1, allowed.size)))
        needs.append((need - abs(need) * ROUNDING / 2) / scale)
        names.append(demand.name)
        weights.append(demand.weight)
    price = price_matrix(problem._prices, problem._names)
    matrix = sparse.vstack(rows, format="csr")
    zones = Zones(problem._cost, allowed, matrix, np.array(needs), problem.area.internal.adjacency, price)
    if problem.shortfall:
        zones = dataclasses.replace(zones, cost=0 * zones.cost, weights=np.array(weights), outlay=zones.cost)
    return zones, names


def _check_reach(demand: Demand, allowed: np.ndarray, choices: np.ndarray, values: np.ndarray) -> None:
    unit = choices // allowed.shape[1]
    is_new = np.diff(unit, prepend=-1) != 0  # A unit's choices come together.
    units, place = unit[is_new], is_new.cumsum() - 1
    options = np.where(allowed[units], 0.0, -np.inf)
    options[place, choices % allowed.shape[1]] = values
    best = float(options.max(axis=1, initial=-np.inf).sum())
    if best + ROUNDING / 2 * abs(demand.amount) < demand.sign * demand.amount:
        nearest = f"{'more' if demand.sign > 0 else 'less'} than {number(demand.sign * best + 0)}"
        raise InfeasibleError(
            f"No zoning meets {demand.name}: with the zones' locks, contributions and allowed units, none holds "
            f"{nearest}. Loosen it, or open more units to the zone."
        )


def proved_conflict(zones: Zones, names: list[str], search: Search) -> InfeasibleError:
    """Rows are left out, in ever smaller batches, for as long as the rest still have no plan."""
    plain = dataclasses.replace(zones, cost=0 * zones.cost, price=0 * zones.price, weights=None)
    kept = np.flatnonzero(~zones.is_soft)
    batch = len(kept)
    place = len(kept)
    for _ in range(MOST_TRIALS):
        if place >= len(kept):
            if batch == 1 or search.cut_short:
                break
            batch = (batch + 1) // 2
            place = 0
        rest = np.delete(kept, slice(place, place + batch))
        with search.nested(1, TRIAL_TICKS) as trial:
            explore_zones(dataclasses.replace(plain, rows=zones.rows[rest], needs=zones.needs[rest]), trial)
        if trial.bound == np.inf:
            kept = rest
        else:
            place += batch
    listed = [names[row] for row in kept[:MOST_NAMED]]
    if len(kept) > MOST_NAMED:
        listed.append(f"{len(kept) - MOST_NAMED} more")
    return InfeasibleError(
        f"No zoning meets all of these at once: {'; '.join(listed)}. Each unit has one zone, so loosen one."
    )
