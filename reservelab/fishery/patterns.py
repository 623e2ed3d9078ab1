"""A few spatial patterns in place of every cell.

A cohort starts as the recruits' map and is only ever mixed and fished, so it stays close to a small subspace: the
rational Krylov space of those two operators. Projected on it, the daily model needs dozens of numbers for a cohort
where the grid needs thousands. Patterns are added until an estimate of the error is within `TOLERANCE`.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from reservelab.errors import warn
from reservelab.fishery.pattern_error import Check, DailyMovement, Solver, divider
from reservelab.fishery.stock import DAYS

# Rates a year that span a fish's life, from its oldest age down to weeks.
SHIFTS = (0.15, 1.0, 8.0, 60.0)
REPEATS = 5
# Patterns that add less than this are left out.
NEGLIGIBLE = 1e-7
# The estimated error allowed in the share of a cohort that survives, and so in the SPR.
TOLERANCE = 1e-5
# No more patterns are added past either of these.
MOST_PATTERNS, MOST_VALUES = 600, 30_000_000
# Gradual capture is checked at shares of the mortality this far apart, until the highest rate is this low.
SHARE_STEP, MILD = 0.2, 10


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


class Estimate(NamedTuple):
    """Patterns, and the estimated error of an SPR on them."""

    basis: np.ndarray
    error: float


class _Fishing:
    """A mortality that cohorts meet. `solvers[share][shift]` divides by (shift + mixing + share * mortality)."""

    def __init__(self, sea: Seascape, mortality: np.ndarray, gradual: bool) -> None:
        self.mortality = mortality
        walks = bool(sea.mixing.count_nonzero())
        shares = [1.0, SHARE_STEP] if gradual and walks else [1.0]
        while gradual and shares[-1] * mortality.max() > MILD:
            shares.append(SHARE_STEP * shares[-1])
        self.solvers: dict[float, dict[float, Solver]] = {}
        for share in shares:
            # Fish move between two half days of fishing, and neither can take more than all that are there.
            rates = np.minimum(share * mortality, 2 * DAYS if walks else np.inf)
            shifts = SHIFTS if share == 1 or not walks else SHIFTS[1:3]
            self.solvers[share] = {shift: divider(sea.mixing, rates + shift) for shift in shifts}
        self.first_basis = _krylov(sea, list(self.solvers[1].values()))
        if gradual and walks:
            self.first_basis = _joined(self.first_basis, _krylov(sea, list(self.solvers[SHARE_STEP].values())))

    def checks(self, sea: Seascape, basis: np.ndarray, move: DailyMovement, starts: np.ndarray) -> list[Check]:
        patterns = Patterns.on(sea, self.mortality, basis)
        return [
            Check(patterns, share, self.mortality, move, solvers, starts) for share, solvers in self.solvers.items()
        ]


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


def _refined(sea: Seascape, basis: np.ndarray, lives: list[tuple[_Fishing, np.ndarray]]) -> Estimate:
    """Adds patterns until each fishing is followed closely from the cohorts that start under it."""
    move = DailyMovement(sea.mixing)
    n_homes = len(basis)
    while basis.shape[1] < n_homes:
        count = basis.shape[1]
        checks = [check for fishing, starts in lives for check in fishing.checks(sea, basis, move, starts)]
        error = max(check.within + check.beyond for check in checks)
        if error <= TOLERANCE:
            return Estimate(basis, error)
        if n_homes <= min(3 * count + 60, MOST_PATTERNS):  # A pattern for each home then costs little more.
            return Estimate(np.eye(n_homes), 0.0)
        lacks = [check.lack for check in checks if check.beyond > TOLERANCE / 2]
        lacks += [lack for check in checks if check.within > TOLERANCE / 2 for lack in check.lacks_within_a_day()]
        for lack in lacks:
            if basis.shape[1] < min(MOST_PATTERNS, max(MOST_VALUES / n_homes, 60)):
                basis = _joined(basis, lack.patterns(min(TOLERANCE / 30, lack.errors.max() / 2)))
        if basis.shape[1] == count:
            if error > 10 * TOLERANCE:
                size = 10 ** np.ceil(np.log10(error))  # Rounded, so that a search gives few different warnings.
                warn(
                    f"Fishing and movement are so extreme here that the SPR may be off by up to {size:g}. "
                    "Check the effort layer for cells with nearly all of it, and the step of any RandomWalk."
                )
            return Estimate(basis, error)
    return Estimate(basis, 0.0)


def estimate_for(sea: Seascape, mortality: np.ndarray, gradual: bool) -> Estimate:
    """`basis_for`, with its error. That is over `TOLERANCE` only if no more patterns could be added."""
    fishing = _Fishing(sea, mortality, gradual)
    return _refined(sea, fishing.first_basis, [(fishing, sea.root[:, np.newaxis])])


def basis_for(sea: Seascape, mortality: np.ndarray, gradual: bool) -> np.ndarray:
    """Patterns for a cohort that lives under one mortality. `gradual` capture also meets fractions of it."""
    return estimate_for(sea, mortality, gradual).basis


def basis_for_change(sea: Seascape, gradual: bool) -> np.ndarray:
    """Patterns for cohorts that live under the old mortality and then under the new."""
    before, after = (_Fishing(sea, mortality, gradual) for mortality in (sea.before, sea.after))
    old = before.first_basis
    # Cohorts of all ages at the closure, reduced to the few directions that matter, each followed onwards.
    rates, modes = linalg.eigh(old.T @ (sea.mixing @ old + sea.before[:, np.newaxis] * old))
    cohorts = modes @ (
        np.exp(-np.outer(rates.clip(0), np.geomspace(0.02, 30, 30))) * (modes.T @ (old.T @ sea.root))[:, np.newaxis]
    )
    directions, sizes, _ = linalg.svd(cohorts, full_matrices=False)
    block = old @ (directions * sizes)[:, sizes > 1e-5 * sizes[0]]
    basis = _joined(after.first_basis, old)
    for shift, solve in after.solvers[1].items():
        images = [block]
        for _ in range(3):
            images.append(shift * solve(images[-1]))
        basis = _joined(basis, np.hstack(images[1:]) * 1e-2)
    # Recruits are checked under both, and under the new a cohort that had been fished for about a year.
    starts = np.column_stack([sea.root, old @ cohorts[:, 15]])
    return _refined(sea, basis, [(before, starts[:, :1]), (after, starts)]).basis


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
