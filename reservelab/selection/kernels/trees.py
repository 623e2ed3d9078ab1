"""One spreading row, from a tree of shortest paths. `bounds/spreading_rows.py` explains the row."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numba import njit

from reservelab.selection.kernels.arguments import FLAGS, INDICES, NUMBERS, Graph
from reservelab.selection.kernels.compiling import compiled

# Knuth's linear congruential generator, as in `sweeps`.
MULTIPLIER, INCREMENT = 6364136223846793005, 1442695040888963407
# Each length is varied by up to this share, so that trees do not all crowd the same edges.
NOISE = 0.5
# A unit with less of it selected than this is not worth a path.
EMPTY = 1e-4
UNSEEN, QUEUED, SETTLED = 0, 1, 2


class Arcs(NamedTuple):
    """By arc of the graph, about the step the other way: from the neighbour to the arc's own unit."""

    #: How far the point leaves the plan by that step.
    length: np.ndarray = NUMBERS
    #: The edge's variable, or -1 if the edge costs nothing and so has none.
    column: np.ndarray = INDICES
    #: Whether the step runs from the edge's second unit to its first.
    is_backward: np.ndarray = FLAGS
    #: What is added to every length, so that among free paths the short and the dear ones are taken.
    toll: np.ndarray = NUMBERS


class Target(NamedTuple):
    units: np.ndarray = INDICES
    amounts: np.ndarray = NUMBERS


class Scratch(NamedTuple):
    """Room to work in. `state`, `load`, `total` and `is_used` are all 0 between calls."""

    state: np.ndarray = INDICES
    #: From the root: with tolls and noise, which orders the search, and without.
    rank: np.ndarray = NUMBERS
    distance: np.ndarray = NUMBERS
    parent_arc: np.ndarray = INDICES
    order: np.ndarray = INDICES
    load: np.ndarray = NUMBERS
    heap_unit: np.ndarray = INDICES
    heap_rank: np.ndarray = NUMBERS
    total: np.ndarray = NUMBERS
    is_used: np.ndarray = FLAGS
    #: The row is left in these.
    columns: np.ndarray = INDICES
    values: np.ndarray = NUMBERS

    @classmethod
    def of(cls, n_units: int, n_arcs: int, width: int) -> Scratch:
        def indices(size: int) -> np.ndarray:
            return np.zeros(size, np.int32)

        state, parent_arc, order = (indices(n_units) for _ in range(3))
        rank, distance, load = np.zeros((3, n_units))
        heap = indices(n_arcs + 2), np.zeros(n_arcs + 2)
        row = np.zeros(width), np.zeros(width, bool), indices(width), np.zeros(width)
        return cls(state, rank, distance, parent_arc, order, load, *heap, *row)


@njit(nogil=True)
def _push(units: np.ndarray, ranks: np.ndarray, size: int, unit: int, rank: float) -> None:
    """Onto a binary heap, which then has `size` members, counted from 1."""
    hole = size
    while hole > 1 and ranks[hole // 2] > rank:
        units[hole], ranks[hole] = units[hole // 2], ranks[hole // 2]
        hole //= 2
    units[hole], ranks[hole] = unit, rank


@njit(nogil=True)
def _pop(units: np.ndarray, ranks: np.ndarray, size: int) -> int:
    """The unit of the lowest rank, from a heap that had `size` members."""
    first = units[1]
    hole = 1
    while 2 * hole < size:
        child = 2 * hole
        if child + 1 < size and ranks[child + 1] < ranks[child]:
            child += 1
        if ranks[child] >= ranks[size]:
            break
        units[hole], ranks[hole] = units[child], ranks[child]
        hole = child
    units[hole], ranks[hole] = units[size], ranks[size]
    return first


@njit(nogil=True)
def _grow(
    graph: Graph, arcs: Arcs, x: np.ndarray, target: Target, scratch: Scratch, root: int, toll: float, seed: int
) -> int:
    """Dijkstra's method, outwards from the root until the target's units are reached. Returns the size of the tree."""
    starts, neighbours, _, _ = graph
    length, column, _, arc_toll = arcs
    state, rank, distance, parent_arc, order, load, heap_unit, heap_rank = scratch[:8]
    to_reach = 0
    fullest = 0.0
    for unit in target.units:
        to_reach += x[unit] > EMPTY
        fullest = max(fullest, x[unit])
    queued = 1
    heap_unit[1] = root
    heap_rank[1] = rank[root] = distance[root] = 0.0
    settled = 0
    while queued:
        unit = _pop(heap_unit, heap_rank, queued)
        queued -= 1
        if state[unit] == SETTLED:
            continue
        state[unit] = SETTLED
        order[settled] = unit
        settled += 1
        to_reach -= load[unit] > 0 and x[unit] > EMPTY
        # Nothing is gained by a path that is longer than the fullest unit is full.
        if to_reach <= 0 or distance[unit] >= fullest:
            continue
        for arc in range(starts[unit], starts[unit + 1]):
            other = neighbours[arc]
            if state[other] == SETTLED or column[arc] < 0:
                continue
            seed = seed * MULTIPLIER + INCREMENT
            chance = ((seed >> 40) & 0xFFFFFF) / 2.0**24
            further = rank[unit] + (length[arc] + toll * arc_toll[arc]) * (1 + NOISE * chance)
            if state[other] == UNSEEN or further < rank[other]:
                state[other] = QUEUED
                rank[other] = further
                distance[other] = distance[unit] + length[arc]
                parent_arc[other] = arc
                queued += 1
                _push(heap_unit, heap_rank, queued, other, further)
    return settled


@njit(nogil=True)
def _add(
    total: np.ndarray, is_used: np.ndarray, columns: np.ndarray, count: int, column: np.int64, value: float
) -> int:
    """Adds to one entry of the row, which has `count` entries. Returns how many it has then."""
    total[column] += value
    if is_used[column]:
        return count
    is_used[column] = True
    columns[count] = column
    return count + 1


def _tree_row(
    graph: Graph, arcs: Arcs, x: np.ndarray, target: Target, scratch: Scratch, root: int, toll: float, seed: int
) -> tuple[int, int]:
    """Returns the number of entries in the row, and of units in the tree."""
    _, neighbours, _, mirror = graph
    units, amounts = target
    state, _, distance, parent_arc, order, load, _, _, total, is_used, columns, values = scratch
    for place in range(len(units)):
        load[units[place]] = amounts[place]
    size = _grow(graph, arcs, x, target, scratch, root, toll, seed)

    count = _add(total, is_used, columns, 0, np.int64(root), 1.0)
    for unit in units:
        # A unit that is nearer to being unselected than to the root is counted directly, and sends nothing.
        if unit != root and (state[unit] != SETTLED or x[unit] <= distance[unit]):
            count = _add(total, is_used, columns, count, np.int64(unit), load[unit])
            load[unit] = 0.0
    for place in range(size - 1, 0, -1):
        unit = order[place]
        if load[unit] > 0:
            arc = parent_arc[unit]
            parent = neighbours[mirror[arc]]
            load[parent] += load[unit]
            sent = min(load[unit], 1.0)
            count = _add(total, is_used, columns, count, np.int64(arcs.column[arc]), sent)
            # A backward step is the edge's variable, plus the unit that it leaves, less the one that it enters.
            if arcs.is_backward[arc]:
                count = _add(total, is_used, columns, count, np.int64(unit), sent)
                count = _add(total, is_used, columns, count, np.int64(parent), -sent)

    for place in range(size):
        state[order[place]] = UNSEEN
        load[order[place]] = 0.0
    kept = 0
    for place in range(count):
        column = columns[place]
        if total[column] != 0:
            columns[kept], values[kept] = column, total[column]
            kept += 1
        total[column] = 0.0
        is_used[column] = False
    return kept, size


tree_row = compiled(_tree_row, Graph(), Arcs(), NUMBERS, Target(), Scratch(), 0, 0.0, 0)
