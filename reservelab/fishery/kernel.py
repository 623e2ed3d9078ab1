"""For every unit, the sum over all units of a value times `exp(-distance / reach)`, without a matrix of all pairs."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from reservelab.area.earth import Ruler
from reservelab.area.study_area import StudyArea
from reservelab.fishery.cohorts import ByHome

# Up to so many units, every pair is held: 200 MB.
MOST_FOR_ALL_PAIRS = 5000
# A Fourier transform costs about as much for each cell as this many pairs do.
PAIRS_PER_CELL = 40
# Beyond this many times the reach, the kernel is lost in rounding.
FARTHEST = 36
NEIGHBOURS, BATCH = 40, 500


def kernel_sums(area: StudyArea, homes: np.ndarray, reach: float) -> ByHome:
    """Exact on a flat grid and for few units. Otherwise it is close, and takes time in proportion to the units."""
    x, y = area.internal.positions("larvae= as a distance")
    ruler, grid, cells = Ruler(area.crs, x, y), area.internal.grid, area.internal.cells
    if grid is not None and cells is not None and ruler.scale is not None:
        places = np.array(np.unravel_index(cells[homes], grid.shape))
        places -= places.min(axis=1, keepdims=True)
        sides = np.abs([grid.dy, grid.dx]) * ruler.scale / reach
        spans = places.max(axis=1) + 1
        padded = spans + np.minimum(spans - 1, np.ceil(FARTHEST / sides)).astype(int)
        if PAIRS_PER_CELL * padded.prod() < len(homes) * min(len(homes), MOST_FOR_ALL_PAIRS):
            return _by_fourier(places, sides, padded)
    points = ruler.in_space(x[homes], y[homes])
    points = (points - points.mean(axis=0)) / reach
    return _by_all_pairs(points) if len(homes) <= MOST_FOR_ALL_PAIRS else _by_neighbours(points)


def _by_all_pairs(points: np.ndarray) -> ByHome:
    from scipy.linalg.blas import dsymv
    from scipy.spatial.distance import cdist

    kernel = cdist(points, points)
    np.exp(np.negative(kernel, out=kernel), out=kernel)
    return lambda values: dsymv(1, kernel.T, values)


def _by_fourier(places: np.ndarray, sides: np.ndarray, padded: np.ndarray) -> ByHome:
    """The padding keeps larvae that leave by one edge from coming back by the other."""
    from scipy import fft

    shape = [fft.next_fast_len(int(size), real=True) for size in padded]
    down, across = (
        side * np.minimum(np.arange(size), size - np.arange(size)) for side, size in zip(sides, shape, strict=True)
    )
    spectrum = fft.rfft2(np.exp(-np.hypot(down[:, np.newaxis], across))).real
    cells = np.ravel_multi_index(tuple(places), shape)

    def sums(values: np.ndarray) -> np.ndarray:
        sheet = np.zeros(shape)
        sheet.ravel()[cells] = values
        return fft.irfft2(fft.rfft2(sheet) * spectrum, shape).ravel()[cells]

    return sums


def _by_neighbours(points: np.ndarray) -> ByHome:
    """Vecchia's approximation, which needs no grid.

    The kernel is also the covariance of a random field. With the points in order from coarse to fine, the field at each
    is nearly settled by its nearest earlier ones. That makes the kernel `inv(W) @ diag(variances) @ inv(W).T`, for a
    sparse triangle `W`.
    """
    from scipy.sparse.linalg import splu

    points, place = np.unique(points, axis=0, return_inverse=True)
    order = _coarse_to_fine(points)
    points, place, count = points[order], np.argsort(order)[place.ravel()], len(points)
    earlier = _nearest_earlier(points)
    weights, variances = np.zeros(earlier.shape), np.ones(count)
    for start in range(0, count, BATCH):
        rows = slice(start, start + BATCH)
        is_real = earlier[rows] >= 0
        offsets = points[earlier[rows]] - points[rows, np.newaxis]
        squares = sum((axis[:, :, np.newaxis] - axis[:, np.newaxis]) ** 2 for axis in np.moveaxis(offsets, 2, 0))
        among = np.exp(-np.sqrt(squares))
        if not is_real.all():
            among *= is_real[:, :, np.newaxis] & is_real[:, np.newaxis]
        among[:, *np.diag_indices(NEIGHBOURS)] = 1 + 1e-12  # Points that all but coincide would make it singular.
        towards = np.exp(-np.linalg.norm(offsets, axis=2)) * is_real
        weights[rows] = np.linalg.solve(among, towards[..., np.newaxis])[..., 0]
        variances[rows] -= (weights[rows] * towards).sum(axis=1)
    later, which = np.nonzero(earlier >= 0)
    triangle = sparse.eye_array(count) - sparse.csc_array(
        (weights[later, which], (later, earlier[later, which])), (count, count)
    )
    solve = splu(triangle.T.tocsc(), permc_spec="NATURAL", diag_pivot_thresh=0, relax=1, panel_size=1).solve
    return lambda values: solve(variances * solve(np.bincount(place, values, count)), "T")[place]


def _coarse_to_fine(points: np.ndarray) -> np.ndarray:
    """An order in which the points so far are always spread evenly: each box, ever smaller, gets a point."""
    shuffled = np.random.default_rng(0).permutation(len(points))
    points = points[shuffled] - points.min(axis=0)
    level, side = np.full(len(points), np.inf), points.max() or 1.0
    for step in range(36):  # The last boxes are 1 / 200,000 of the whole, and their numbers still fit.
        boxes, within = np.divmod(points / side, 1)
        box = np.ravel_multi_index(tuple(boxes.astype(int).T), (2**20,) * points.shape[1])
        by_merit = np.lexsort((np.abs(within - 0.5).sum(axis=1), level))
        chosen = by_merit[np.unique(box[by_merit], return_index=True)[1]]
        level[chosen] = np.minimum(level[chosen], step)
        if np.isfinite(level).all():
            break
        side /= np.sqrt(2)
    return shuffled[np.argsort(level, kind="stable")]


def _nearest_earlier(points: np.ndarray) -> np.ndarray:
    """(point, neighbour), with -1 where there are too few."""
    from scipy.spatial import KDTree

    earlier = np.full((len(points), NEIGHBOURS), -1)
    start = 1
    while start < len(points):
        stop = min(start + min(start // 4 + 1, 10_000), len(points))
        batch = points[start:stop]
        before, within = (KDTree(among).query(batch, NEIGHBOURS) for among in (points[:start], batch))
        is_earlier = within[1] < np.arange(len(batch))[:, np.newaxis]
        distances = np.hstack([before[0], np.where(is_earlier, within[0], np.inf)])
        near = np.where(np.isfinite(distances), np.hstack([before[1], start + within[1]]), -1)
        earlier[start:stop] = np.take_along_axis(near, np.argsort(distances)[:, :NEIGHBOURS], axis=1)
        start = stop
    return earlier
