"""What lies within a number of steps of a unit. Only plans with a limited radius need these."""

from __future__ import annotations

import numpy as np

from reservelab.selection.kernels import moves
from reservelab.selection.kernels.arguments import FLAGS, INDICES, ByUnit, Graph
from reservelab.selection.kernels.compiling import compiled
from reservelab.selection.kernels.moves import FAR, spread
from reservelab.selection.kernels.separators import SEPARATOR, SOURCE_SIDE

POSITIONS = np.zeros(0, np.int64)


def _poorest_within(
    graph: Graph, passable: np.ndarray, centres: np.ndarray, radius: int, matrix: ByUnit, n_rows: int
) -> np.ndarray:
    """For each centre, the least of the rows' sums over the units within the radius."""
    steps = np.full(len(passable), FAR, np.int32)
    queue = np.empty(len(passable), np.int32)
    poorest = np.empty(len(centres))
    held = np.empty(n_rows)
    for place in range(len(centres)):
        for row in range(n_rows):
            held[row] = 0
        steps[centres[place]] = 0
        for each in range(spread(graph, passable, steps, centres[place], radius, queue)):
            unit = queue[each]
            steps[unit] = FAR
            for entry in range(matrix.starts[unit], matrix.starts[unit + 1]):
                held[matrix.rows[entry]] += matrix.amounts[entry]
        poorest[place] = np.inf
        for row in range(n_rows):
            poorest[place] = min(poorest[place], held[row])
    return poorest


def _bounded_separator(
    graph: Graph, passable: np.ndarray, blocked: np.ndarray, source: int, centres: np.ndarray, radius: int
) -> np.ndarray:
    """Open the blocked units in order, except those that would bring a centre within the radius of the source.

    Marks the units that stay blocked as the separator, and those then within the radius as the source's side.
    It changes `passable`.
    """
    starts, neighbours, _, _ = graph
    n = len(passable)
    near = np.full(n, FAR, np.int32)
    far = np.full(n, FAR, np.int32)
    marks = np.full(n, 0, np.int32)
    queue = np.empty(n, np.int32)
    near[source] = 0
    spread(graph, passable, near, source, radius, queue)
    for centre in centres:
        if passable[centre] and near[centre] == FAR:
            far[centre] = 0
            spread(graph, passable, far, centre, radius, queue)
    for unit in blocked:
        to_source = to_centre = FAR
        for arc in range(starts[unit], starts[unit + 1]):
            to_source = min(to_source, near[neighbours[arc]] + 1)
            to_centre = min(to_centre, far[neighbours[arc]] + 1)
        if to_source + to_centre <= radius:
            marks[unit] = SEPARATOR
            continue
        passable[unit] = True
        for steps, start in ((near, to_source), (far, to_centre)):
            if start <= radius:
                steps[unit] = start
                spread(graph, passable, steps, unit, radius, queue)
    for unit in range(n):
        if near[unit] <= radius:
            marks[unit] = SOURCE_SIDE
    return marks


poorest_within = compiled(_poorest_within, Graph(), FLAGS, POSITIONS, 0, ByUnit(), 0)
bounded_separator = compiled(_bounded_separator, Graph(), FLAGS, POSITIONS, 0, POSITIONS, 0)
spread_steps = compiled(moves.spread.py_func, Graph(), FLAGS, INDICES, 0, 0, INDICES)
