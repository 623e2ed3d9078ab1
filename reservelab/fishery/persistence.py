"""Whether a stock that has become rare still replaces itself somewhere."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from reservelab.errors import warn
from reservelab.fishery.cohorts import ByHome
from reservelab.fishery.dispersal import Dispersal

# Up to so many homes, all the eigenvalues are found.
FEW_HOMES = 40
MOST_RESCALINGS, HALVINGS = 6, 24


def replacement(eggs: ByHome, dispersal: Dispersal, mixing: sparse.csr_array) -> float:
    """The leading eigenvalue of the map from recruits to settlers."""
    from scipy.sparse.csgraph import connected_components

    count = len(dispersal.unfished)
    if dispersal.links is None:
        return _leading_value(lambda recruits: dispersal.settlers(eggs(recruits)), count, 1e-4)

    # Larvae whose offspring can never return change no eigenvalue, but would make them very sensitive to rounding.
    group = connected_components(dispersal.links + abs(mixing), connection="strong")[1]
    links = dispersal.links.tocoo()
    loops = sparse.csr_array((links.data * (group[links.row] == group[links.col]), links.coords), links.shape)
    loops = sparse.diags_array(1 / dispersal.unfished) @ loops
    if mixing.count_nonzero():
        return _leading_value(lambda recruits: loops @ eggs(recruits), count, 1e-6)
    matrix = (loops @ sparse.diags_array(eggs(np.ones(count)))).tocsr()
    in_a_loop = np.flatnonzero(np.bincount(group)[group] > 1)
    return max(matrix.diagonal().max(), _leading_of_links(matrix[in_a_loop][:, in_a_loop]))


def _leading_value(times: ByHome, count: int, tolerance: float) -> float:
    while (found := _leading(times, count, tolerance)) is None:
        tolerance *= 10
    if tolerance > 2e-4:
        warn(f"Persistence was slow to settle, and may be off by {100 * tolerance:g} % or more.")
    return found[0]


def _leading_of_links(matrix: sparse.csr_array) -> float:
    """Along a current the eigenvector spans many powers of ten. So homes are rescaled by it until the value holds."""
    if not matrix.count_nonzero():
        return 0.0
    last, scaled = np.inf, matrix
    for _ in range(MOST_RESCALINGS):
        if (found := _leading(scaled.__matmul__, matrix.shape[0], 1e-8)) is None:
            break
        value, vector = found
        if abs(value - last) <= 1e-6 * value:
            return value
        last, scale = value, np.maximum(vector / vector.max(), 1e-6)
        scaled = sparse.diags_array(1 / scale) @ scaled @ sparse.diags_array(scale)
    return _by_halving(matrix)


def _by_halving(matrix: sparse.csr_array) -> float:
    """Slow but sure, for long chains and rings.

    A number exceeds the leading eigenvalue just if every pivot of that number less the matrix is positive.
    """
    from scipy.sparse.linalg import splu

    low, high = 0.0, float(matrix.sum(axis=1).max())
    unpivoted = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        try:
            pivots = splu((middle * sparse.eye_array(matrix.shape[0]) - matrix).tocsc(), **unpivoted).U.diagonal()
        except RuntimeError:  # A pivot of nought.
            pivots = np.zeros(1)
        low, high = (low, middle) if (pivots > 0).all() else (middle, high)
    return (low + high) / 2


def _leading(times: ByHome, count: int, tolerance: float) -> tuple[float, np.ndarray] | None:
    """The eigenvalue and vector of a map with no negative entry, or None if they do not settle."""
    from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigs

    even = np.ones(count)
    if np.ptp(image := times(even)) <= 1e-9 * image.max():
        return float(image.mean()), even
    if count <= FEW_HOMES:
        values, vectors = np.linalg.eig(np.column_stack([times(home) for home in np.eye(count)]))
        return float(values.real.max()), np.abs(vectors[:, values.real.argmax()])
    matrix = LinearOperator((count, count), times, dtype=float)
    try:
        values, vectors = eigs(matrix, 1, which="LR", v0=even, ncv=20, tol=tolerance, maxiter=60)
    except ArpackNoConvergence:
        return None
    return max(float(values[0].real), 0.0), np.abs(vectors[:, 0])
