"""Measures of the shape of a set of planning units."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from reservelab.area.measures.adjacency import Adjacency
from reservelab.errors import InputError
from reservelab.keywords import checks_keywords


def perimeter(adjacency: Adjacency, selected: np.ndarray) -> float:
    """The length of the edge of the selection, where it meets the limit of the area too."""
    crossed = selected[adjacency.first] != selected[adjacency.second]
    return float(adjacency.length[crossed].sum() + adjacency.outer[selected].sum())


def components(adjacency: Adjacency, selected: np.ndarray) -> tuple[int, np.ndarray]:
    """The number of connected pieces, and each unit's piece from 1 (0 where it is not selected)."""
    from scipy.sparse.csgraph import connected_components

    count, piece = connected_components(adjacency.matrix[selected][:, selected], directed=False)
    labels = np.zeros(len(selected), dtype=np.int32)
    labels[selected] = piece + 1
    return int(count), labels


def members_of_pieces(piece: np.ndarray) -> list[np.ndarray]:
    """For each number from 0 up, the positions of the units that have it."""
    return np.split(np.argsort(piece, kind="stable"), np.bincount(piece).cumsum()[:-1])


def count_holes(adjacency: Adjacency, selected: np.ndarray) -> int:
    """The pockets of unselected units that the selection cuts off from the outside."""
    count, pocket = components(adjacency, ~selected)
    return count - len(np.unique(pocket[adjacency.outlets & ~selected]))


def radius(adjacency: Adjacency, selected: np.ndarray) -> float:
    """The fewest steps within which some selected unit reaches all the others inside the selection."""
    return centre_of(adjacency, selected)[1]


def centres_of_pieces(adjacency: Adjacency, selected: np.ndarray) -> dict[int, float]:
    """The position of a most central unit of each piece, and its steps to the farthest unit of that piece."""
    count, piece = components(adjacency, selected)
    return dict(centre_of(adjacency, piece == label) for label in range(1, count + 1))


def widest_radius(adjacency: Adjacency, selected: np.ndarray) -> float:
    return max(centres_of_pieces(adjacency, selected).values(), default=0)


def centre_of(adjacency: Adjacency, selected: np.ndarray) -> tuple[int, float]:
    """The position of a most central unit, and its steps to the farthest: infinite if the selection is in pieces."""
    from scipy.sparse.csgraph import dijkstra

    units = np.flatnonzero(selected)
    if not len(units):
        return -1, 0
    graph = adjacency.matrix[selected][:, selected]
    # Each search bounds every unit's reach from below, so that few units need a search of their own.
    at_least, best = np.zeros(len(units)), (math.inf, 0)
    while at_least[trial := int(at_least.argmin())] < best[0]:
        steps = dijkstra(graph, unweighted=True, indices=trial)
        if math.isinf(steps.max()):
            return int(units[trial]), math.inf
        best = min(best, (int(steps.max()), trial))
        farthest = dijkstra(graph, unweighted=True, indices=steps.argmax())
        at_least = np.maximum.reduce([at_least, steps, steps.max() - steps, farthest])
    return int(units[best[1]]), best[0]


@checks_keywords
def compactness_index(mask: ArrayLike) -> float:
    """The compactness index Q of a shape on a grid: about 2 for a square, and more for less compact shapes.

    `Q = ModP * St / area²` (Meester et al. 2004, equation 2). `ModP` is the perimeter in cell edges plus the number
    of outside cells that touch two or more cells of the shape. `St` is the least sum of Manhattan distances from one
    of its cells to all the others. The area is the number of cells.

    Parameters
    ----------
    mask : 2-D array of bool
        True for the cells of the shape, as in `plan.to_grid() == 1`. NaN counts as False.

    Returns
    -------
    float
        Q, which has no unit.

    See Also
    --------
    generate_candidates : Makes compact candidate reserves for a `GoalProgram`.

    Examples
    --------
    >>> square, strip = np.ones((4, 4)), np.ones((1, 16))
    >>> rl.compactness_index(square), rl.compactness_index(strip)
    (2.0, 8.5)
    """
    cells = np.nan_to_num(np.asarray(mask))
    if cells.ndim != 2 or not np.isin(cells, (0, 1)).all():
        raise InputError("The mask must be a 2-D array of True and False, such as plan.to_grid() == 1.")
    if not cells.any():
        raise InputError("The mask has no true cell, so it has no shape to measure.")
    padded = np.pad(cells.astype(int), 2)
    neighbours = padded[:-2, 1:-1] + padded[2:, 1:-1] + padded[1:-1, :-2] + padded[1:-1, 2:]
    touching = neighbours[padded[1:-1, 1:-1] == 0]
    modified_perimeter = touching.sum() + (touching >= 2).sum()
    rows, columns = np.nonzero(cells)
    status = _summed_distances(rows)[rows] + _summed_distances(columns)[columns]
    return float(modified_perimeter * status.min() / len(rows) ** 2)


def _summed_distances(positions: np.ndarray) -> np.ndarray:
    """For each place on a line, the sum of the distances to all the positions."""
    counts = np.bincount(positions)
    places = np.arange(len(counts))
    return places * (2 * counts.cumsum() - len(positions)) + positions.sum() - 2 * (counts * places).cumsum()
