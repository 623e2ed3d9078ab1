"""A few spatial patterns in place of every cell.

A cohort starts as the recruits' map and is only ever mixed and fished, so it stays close to a small subspace: the
rational Krylov space of those two operators. Projected on it, the daily model needs dozens of numbers for a cohort
where the grid needs thousands.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from reservelab.fishery.stock import DAYS

# Rates a year that span a fish's life, from its oldest age down to weeks.
SHIFTS = (0.15, 1.0, 8.0, 60.0)
REPEATS = 5
# Patterns that add less than this are left out.
NEGLIGIBLE = 1e-7
Solver = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class Seascape:
    """Arrays over the homes: the units that have fish.

    A cohort is held as its numbers over `root`, the square root of the recruits' shares. That makes `mixing`, the
    yearly rate at which differences even out, symmetric.
    """

    #: Over all units: the share of effort removed.
    closed: np.ndarray
    homes: np.ndarray
    root: np.ndarray
    before: np.ndarray
    after: np.ndarray
    mixing: sparse.csr_array


def _resolvents(sea: Seascape, mortality: np.ndarray, shifts: tuple[float, ...] = SHIFTS) -> list[Solver]:
    """For each shift, division by (shift + mixing + mortality)."""
    from scipy.sparse.linalg import splu

    if not sea.mixing.count_nonzero():
        return [(mortality + shift)[:, np.newaxis].__rtruediv__ for shift in shifts]
    symmetric = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
    return [splu((sea.mixing + sparse.diags_array(mortality + shift)).tocsc(), **symmetric).solve for shift in shifts]


def _extend(basis: np.ndarray, block: np.ndarray, floor: float) -> np.ndarray:
    """Orthonormal directions, scaled by their size, that the block adds to the basis."""
    for _ in range(2):
        block = block - basis @ (basis.T @ block)
    sizes, turns = linalg.eigh(block.T @ block)
    return block @ turns[:, sizes > floor**2]


def _krylov(sea: Seascape, solvers: list[Solver]) -> np.ndarray:
    basis = np.empty((len(sea.root), 1 + REPEATS * len(solvers)), order="F")
    basis[:, 0], count = sea.root, 1
    for solve in solvers * REPEATS:
        image = solve(basis[:, count - 1 : count])
        if (new := _extend(basis[:, :count], image / np.linalg.norm(image), 1e-10)).size:
            basis[:, count], count = new[:, 0] / np.linalg.norm(new), count + 1
    return basis[:, :count]


def _joined(basis: np.ndarray, block: np.ndarray) -> np.ndarray:
    new = _extend(basis, block, NEGLIGIBLE * max(np.abs(block).max(initial=0), 1))
    new = _extend(basis, new / np.linalg.norm(new, axis=0), 0.1)
    return np.hstack([basis, new / np.linalg.norm(new, axis=0)])


def basis_for(sea: Seascape, mortality: np.ndarray, gradual: bool) -> np.ndarray:
    """Patterns for a cohort that lives under one mortality. `gradual` capture also meets fractions of it."""
    basis = _krylov(sea, _resolvents(sea, mortality))
    if gradual and sea.mixing.count_nonzero():
        basis = _joined(basis, _krylov(sea, _resolvents(sea, 0.2 * mortality, SHIFTS[1:3])))
    return basis


def basis_for_change(sea: Seascape, gradual: bool) -> np.ndarray:
    """Patterns for cohorts that live under the old mortality and then under the new."""
    old = basis_for(sea, sea.before, gradual)
    # Cohorts of all ages at the closure, reduced to the few directions that matter, each followed onwards.
    rates, modes = linalg.eigh(old.T @ (sea.mixing @ old + sea.before[:, np.newaxis] * old))
    cohorts = modes @ (
        np.exp(-np.outer(rates.clip(0), np.geomspace(0.02, 30, 30))) * (modes.T @ (old.T @ sea.root))[:, np.newaxis]
    )
    directions, sizes, _ = linalg.svd(cohorts, full_matrices=False)
    block = old @ (directions * sizes)[:, sizes > 1e-5 * sizes[0]]
    basis, solvers = _joined(basis_for(sea, sea.after, gradual), old), _resolvents(sea, sea.after)
    for shift, solve in zip(SHIFTS, solvers, strict=True):
        images = [block]
        for _ in range(3):
            images.append(shift * solve(images[-1]))
        basis = _joined(basis, np.hstack(images[1:]) * 1e-2)
    return basis


@dataclass(frozen=True, eq=False)
class Patterns:
    """The daily model under one mortality, on patterns that each have a single fishing `rate`."""

    #: (home, pattern), orthonormal.
    basis: np.ndarray
    rates: np.ndarray
    #: A day's movement; None if fish stay put.
    mix: np.ndarray | None
    #: A fresh cohort. Its dot product with any cohort is that cohort's surviving share.
    fresh: np.ndarray

    @classmethod
    def on(cls, sea: Seascape, mortality: np.ndarray, basis: np.ndarray) -> Patterns:
        rates, turn = linalg.eigh(basis.T @ (mortality[:, np.newaxis] * basis))
        basis, mix = basis @ turn, None
        if sea.mixing.count_nonzero():
            speeds, modes = linalg.eigh(basis.T @ (sea.mixing @ basis))
            speeds[0] = 0  # Movement conserves fish, however large the rounding beside its other speeds.
            mix = (modes * np.exp(-speeds.clip(0) / DAYS)) @ modes.T
        return cls(basis, rates.clip(0), mix, basis.T @ sea.root)

    @cached_property
    def exposure(self) -> np.ndarray:
        """Its dot product with a cohort at midday is the rate of catch, averaged over that day's movement."""
        rate = self.rates * self.fresh
        return rate if self.mix is None else (rate + self.mix @ rate) / 2

    def half_day(self, selectivity: np.ndarray) -> np.ndarray:
        """(age, pattern): survival of half a day's fishing."""
        return np.exp(-np.outer(selectivity, self.rates) / (2 * DAYS))

    def life(self, selectivity: np.ndarray) -> np.ndarray:
        """(age, pattern): a cohort at the start of each day and the end of the last, natural deaths aside.

        Each day is half its fishing, its movement, then the other half.
        """
        if self.mix is None:
            return self.fresh * self.half_day(2 * np.append(0, selectivity.cumsum()))
        states, state = np.empty((len(selectivity) + 1, len(self.rates))), self.fresh
        states[0] = state
        for age, survival in enumerate(self.half_day(selectivity), 1):
            states[age] = state = survival * (self.mix @ (survival * state))
        return states
