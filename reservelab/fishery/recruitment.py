"""The recruits at which a stock replaces itself, and whether it can. Recruits are shares of the unfished ones."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from reservelab.errors import warn
from reservelab.fishery.cohorts import ByHome
from reservelab.fishery.dispersal import Dispersal

# Recruits are found to this share of the unfished, and fewer than `NONE_LEFT` count as none.
SETTLED, NONE_LEFT, MOST_ROUNDS = 1e-8, 1e-7, 200
# Up to so many homes, all the eigenvalues are found.
FEW_HOMES = 40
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


def replacement(eggs: ByHome, dispersal: Dispersal, mixing: sparse.csr_array) -> float:
    """The leading eigenvalue of the map from recruits to settlers. NaN if all homes are supplied from outside."""
    from scipy.sparse.csgraph import connected_components

    count = len(dispersal.unfished)
    if dispersal.from_outside.all():
        return np.nan
    if dispersal.links is None:
        return _leading(lambda recruits: dispersal.settlers(eggs(recruits)), count, 1e-4)[0]

    # Larvae whose offspring can never return change no eigenvalue, but would make them very sensitive to rounding.
    group = connected_components(dispersal.links + abs(mixing), connection="strong")[1]
    links = dispersal.links.tocoo()
    loops = sparse.csr_array((links.data * (group[links.row] == group[links.col]), links.coords), links.shape)
    loops = sparse.diags_array(1 / dispersal.unfished) @ loops
    if mixing.count_nonzero():
        return _leading(lambda recruits: loops @ eggs(recruits), count, 1e-6)[0]
    matrix = (loops @ sparse.diags_array(eggs(np.ones(count)))).tocsr()
    in_a_loop = np.flatnonzero(np.bincount(group)[group] > 1)
    return max(matrix.diagonal().max(), _leading_of_links(matrix[in_a_loop][:, in_a_loop]))


def _leading_of_links(matrix: sparse.csr_array) -> float:
    """Along a current the eigenvector spans many powers of ten. So homes are rescaled by it until the value holds."""
    value = 0.0
    for _ in range(MOST_ROUNDS if matrix.count_nonzero() else 0):
        last, (value, vector) = value, _leading(matrix.__matmul__, matrix.shape[0], 1e-8)
        if abs(value - last) <= 1e-6 * value:
            break
        scale = np.maximum(vector / vector.max(), 1e-6)
        matrix = sparse.diags_array(1 / scale) @ matrix @ sparse.diags_array(scale)
    return value


def _leading(times: ByHome, count: int, tolerance: float) -> tuple[float, np.ndarray]:
    """The eigenvalue and vector, for a map with no negative entry."""
    from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigs

    even = np.ones(count)
    if np.ptp(image := times(even)) <= 1e-9 * image.max():
        return float(image.mean()), even
    if count <= FEW_HOMES:
        values, vectors = np.linalg.eig(np.column_stack([times(home) for home in np.eye(count)]))
        return float(values.real.max()), np.abs(vectors[:, values.real.argmax()])
    matrix = LinearOperator((count, count), times, dtype=float)
    try:
        values, vectors = eigs(matrix, 1, which="LR", v0=even, ncv=20, tol=tolerance, maxiter=100)
    except ArpackNoConvergence:
        if tolerance > 1e-4:
            warn(f"Persistence was slow to settle, and may be off by {1000 * tolerance:g} % or more.")
        return _leading(times, count, 10 * tolerance)
    return max(float(values[0].real), 0.0), np.abs(vectors[:, 0])
