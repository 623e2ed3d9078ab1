"""Sets of units that separate others from each other. Graphs are the index arrays of a symmetric CSR matrix."""

from __future__ import annotations

import numpy as np
from numba import njit

EMPTY = 1e-9
FAR = 2**30
UNREACHED, SEPARATOR, SOURCE_SIDE = 0, 1, 2


@njit("i8[:](i4[:], i4[:], f8[:], f8)", cache=True, nogil=True)
def peaks(starts: np.ndarray, neighbours: np.ndarray, weight: np.ndarray, least: float) -> np.ndarray:
    """One unit of each local maximum of at least `least`, highest first."""
    seen, stack = np.zeros(len(weight), np.bool_), np.empty(len(weight), np.int64)
    found, count = np.empty(len(weight), np.int64), 0
    for peak in np.argsort(-weight, kind="mergesort"):
        if weight[peak] < least:
            break
        if seen[peak]:
            continue
        found[count], seen[peak], stack[0] = peak, True, peak
        count, depth = count + 1, 1
        while depth:
            depth -= 1
            unit = stack[depth]
            for other in neighbours[starts[unit] : starts[unit + 1]]:
                if not seen[other] and least <= weight[other] <= weight[unit] + 1e-6:
                    seen[other], stack[depth] = True, other
                    depth += 1
    return found[:count]


@njit("i1[:, :](i4[:], i4[:], i4[:], f8[:], i8, b1[:], f8, i8)", cache=True, nogil=True)
def nested_cuts(
    starts: np.ndarray,
    neighbours: np.ndarray,
    mirror: np.ndarray,
    capacity: np.ndarray,
    source: int,
    sinks: np.ndarray,
    need: float,
    most: int,
) -> np.ndarray:
    """Up to `most` disjoint separators between a unit and the sinks, each with a capacity under `need`.

    Each row marks every unit as unreached, in the separator, or on the source's side. It is a maximum flow with
    capacities on units: state 2u is the way into unit u and 2u + 1 the way out. `mirror` gives each arc's reverse.
    """
    n = len(capacity)
    room, through, along = capacity.copy(), np.zeros(n), np.zeros(len(neighbours))
    came_from, by_arc, queue = np.empty(2 * n, np.int64), np.empty(2 * n, np.int64), np.empty(2 * n, np.int64)
    cuts, count, flow = np.zeros((most, n), np.int8), 0, 0.0
    while flow < need and count < most:
        came_from[:] = -1
        came_from[2 * source] = came_from[2 * source + 1] = queue[0] = 2 * source + 1
        head, tail, end = 0, 1, -1
        while head < tail:
            state = queue[head]
            unit, leaving, head = state >> 1, state & 1, head + 1
            if leaving and sinks[unit]:
                end = state
                break
            if came_from[state ^ 1] < 0 and (through[unit] if leaving else room[unit]) > EMPTY:
                came_from[state ^ 1], by_arc[state ^ 1], queue[tail] = state, -1, state ^ 1
                tail += 1
            for arc in range(starts[unit], starts[unit + 1]):
                other = 2 * neighbours[arc] + 1 - leaving
                if came_from[other] < 0 and (leaving or along[mirror[arc]] > EMPTY):
                    came_from[other], by_arc[other], queue[tail] = state, arc, other
                    tail += 1
        if end < 0:
            widened = False
            for unit in range(n):
                if came_from[2 * unit + 1] >= 0:
                    cuts[count, unit] = SOURCE_SIDE
                elif came_from[2 * unit] >= 0 and capacity[unit] > 0:
                    cuts[count, unit], room[unit], widened = SEPARATOR, 1.0, True
            count += 1
            if not widened:
                break
            continue
        push, state = need - flow + EMPTY, end
        while state != 2 * source + 1:
            if by_arc[state] < 0:
                push = min(push, room[state >> 1] if state & 1 else through[state >> 1])
            elif state & 1:
                push = min(push, along[mirror[by_arc[state]]])
            state = came_from[state]
        flow, state = flow + push, end
        while state != 2 * source + 1:
            if by_arc[state] < 0:
                through[state >> 1] += push if state & 1 else -push
                room[state >> 1] -= push if state & 1 else -push
            elif state & 1:
                along[mirror[by_arc[state]]] -= push
            else:
                along[by_arc[state]] += push
            state = came_from[state]
    return cuts[:count]


@njit("i8(i4[:], i4[:], b1[:], i4[:], i8, i8, i4[:])", cache=True, nogil=True)
def spread(
    starts: np.ndarray,
    neighbours: np.ndarray,
    passable: np.ndarray,
    steps: np.ndarray,
    unit: int,
    limit: int,
    queue: np.ndarray,
) -> int:
    """Lower `steps` outwards from a unit, up to the limit. Returns how many units it put in the queue."""
    queue[0], head, tail = unit, 0, 1
    while head < tail:
        here, head = queue[head], head + 1
        if steps[here] < limit:
            for other in neighbours[starts[here] : starts[here + 1]]:
                if passable[other] and steps[other] > steps[here] + 1:
                    steps[other], queue[tail] = steps[here] + 1, other
                    tail += 1
    return tail


@njit("f8[:](i4[:], i4[:], b1[:], i8[:], i8, i4[:], i4[:], f8[:], i8)", cache=True, nogil=True)
def poorest_within(
    starts: np.ndarray,
    neighbours: np.ndarray,
    passable: np.ndarray,
    centres: np.ndarray,
    radius: int,
    row_starts: np.ndarray,
    columns: np.ndarray,
    amounts: np.ndarray,
    n_columns: int,
) -> np.ndarray:
    """For each centre, the least column sum of a sparse (unit, column) matrix over the units within the radius."""
    steps, queue = np.full(len(passable), FAR, np.int32), np.empty(len(passable), np.int32)
    poorest, held = np.empty(len(centres)), np.zeros(n_columns)
    for index, centre in enumerate(centres):
        steps[centre], held[:] = 0, 0
        for unit in queue[: spread(starts, neighbours, passable, steps, centre, radius, queue)]:
            steps[unit] = FAR
            for entry in range(row_starts[unit], row_starts[unit + 1]):
                held[columns[entry]] += amounts[entry]
        poorest[index] = held.min()
    return poorest


@njit("i1[:](i4[:], i4[:], b1[:], i8[:], i8, i8[:], i8)", cache=True, nogil=True)
def bounded_separator(
    starts: np.ndarray,
    neighbours: np.ndarray,
    passable: np.ndarray,
    blocked: np.ndarray,
    source: int,
    centres: np.ndarray,
    radius: int,
) -> np.ndarray:
    """Open the blocked units in order, except those that would bring a centre within the radius of the source.

    Marks the units that stay blocked as the separator, and those then within the radius as the source's side.
    """
    n, passable = len(passable), passable.copy()
    near, far, queue = np.full(n, FAR, np.int32), np.full(n, FAR, np.int32), np.empty(n, np.int32)
    near[source] = 0
    spread(starts, neighbours, passable, near, source, radius, queue)
    for centre in centres:
        if passable[centre] and near[centre] == FAR:
            far[centre] = 0
            spread(starts, neighbours, passable, far, centre, radius, queue)
    marks = np.zeros(n, np.int8)
    for unit in blocked:
        to_source = to_centre = FAR
        for other in neighbours[starts[unit] : starts[unit + 1]]:
            to_source, to_centre = min(to_source, near[other] + 1), min(to_centre, far[other] + 1)
        if to_source + to_centre <= radius:
            marks[unit] = SEPARATOR
            continue
        passable[unit] = True
        for steps, start in ((near, to_source), (far, to_centre)):
            if start <= radius:
                steps[unit] = start
                spread(starts, neighbours, passable, steps, unit, radius, queue)
    for unit in range(n):
        if near[unit] <= radius:
            marks[unit] = SOURCE_SIDE
    return marks
