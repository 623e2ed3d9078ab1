"""The recruits at which a stock replaces itself. Recruits are shares of the unfished ones."""

from __future__ import annotations

import numpy as np

from reservelab.errors import warn
from reservelab.fishery.cohorts import ByHome
from reservelab.fishery.dispersal import Dispersal

# Recruits are found to this share of the unfished, and fewer than `NONE_LEFT` count as none.
SETTLED, NONE_LEFT, MOST_ROUNDS = 1e-8, 1e-7, 200
CONSTANT_RECRUITS = (
    "At a steepness of 1 recruits are constant, so larvae changes neither them nor the yield. "
    "Give a steepness under 1, such as 0.7, to let the reserves reseed the fishery."
)


def collapse_spr(steepness: float) -> float:
    """The SPR at which an evenly fished stock dies out."""
    return (1 - steepness) / (4 * steepness)


def beverton_holt(settlers: np.ndarray, collapse: float) -> np.ndarray:
    return settlers / (collapse + (1 - collapse) * settlers)


def recruits_from(eggs: np.ndarray, dispersal: Dispersal, collapse: float) -> np.ndarray:
    return beverton_holt(dispersal.settlers(eggs).clip(0) + dispersal.from_outside, collapse)


def steady_recruits(eggs: ByHome, dispersal: Dispersal, collapse: float, start: np.ndarray | None = None) -> np.ndarray:
    """The largest steady state, by Newton's method. Near collapse, going by generations would take thousands."""
    from scipy.sparse.linalg import LinearOperator, gmres

    count = len(dispersal.unfished)
    recruits = np.ones(count) if start is None else np.maximum(start, 1e-3)
    if collapse == 0:
        return np.ones(count)
    # What each home gets from its own recruits, roughly. Allowing for it helps most where larvae stay at home.
    kept = 0.0
    if dispersal.links is not None:
        kept = dispersal.links.diagonal() * eggs(np.ones(count)) / dispersal.unfished

    for _ in range(MOST_ROUNDS):
        settlers = dispersal.settlers(eggs(recruits)).clip(0) + dispersal.from_outside
        following = beverton_holt(settlers, collapse)
        # Where recruits are rising the slope is lessened, or the step could lead to the empty steady state.
        slope = collapse / (collapse + (1 - collapse) * settlers) ** 2 * recruits / np.maximum(following, recruits)
        own = np.maximum(1 - slope * kept, np.maximum(1 - slope * settlers / recruits, 1e-9))

        def response(change: np.ndarray, slope: np.ndarray = slope, own: np.ndarray = own) -> np.ndarray:
            return (change - slope * dispersal.settlers(eggs(change))) / own

        matrix = LinearOperator((count, count), response, dtype=float)
        step = gmres(matrix, (following - recruits) / own, rtol=0.02, atol=1e-14, restart=40, maxiter=5)[0]
        recruits = np.clip(recruits + step, np.maximum(recruits / 100, 1e-30), 1)
        if np.abs(step).max() < SETTLED:
            break
    else:
        warn(f"The recruits had not settled: their last change was {np.abs(step).max():.1g} of the unfished ones.")
    return np.where(recruits < NONE_LEFT, 0, recruits)
