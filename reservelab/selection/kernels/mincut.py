"""A minimum cut by push and relabel, in floating point, starting from any flow."""

from __future__ import annotations

import numpy as np
from numba import njit

from reservelab.selection.kernels.arguments import FLAGS, INDICES, NUMBERS, Graph
from reservelab.selection.kernels.compiling import compiled


@njit(nogil=True)
def _measure_heights(
    graph: Graph, room: np.ndarray, excess: np.ndarray, tiny: float, height: np.ndarray, order: np.ndarray
) -> int:
    """Set each height to the steps to a deficit, or to the number of units if none is in reach.

    Returns how many are in reach, and lists them in `order` from the nearest.
    """
    starts, neighbours, _, mirror = graph
    n = len(excess)
    count = 0
    for unit in range(n):
        height[unit] = n
        if excess[unit] < -tiny:
            height[unit] = 0
            order[count] = unit
            count += 1
    done = 0
    while done < count:
        unit = order[done]
        done += 1
        for arc in range(starts[unit], starts[unit + 1]):
            other = neighbours[arc]
            if height[other] == n and room[mirror[arc]] > tiny:
                height[other] = height[unit] + 1
                order[count] = other
                count += 1
    return count


def _push_excess(
    graph: Graph, room: np.ndarray, excess: np.ndarray, tiny: float, budget: int, spare: tuple[np.ndarray, ...]
) -> bool:
    """Move excess to deficits along arcs with room. False if the budget of steps ran out first; call it again.

    `spare` is three arrays of indices, each one longer than the units.
    """
    starts, neighbours, _, mirror = graph
    height, order, waiting = spare
    n = len(excess)
    while budget > 0:
        in_reach = _measure_heights(graph, room, excess, tiny, height, order)
        head = tail = 0
        # The farthest go first, so that their excess gathers on its way down.
        for place in range(in_reach - 1, -1, -1):
            if excess[order[place]] > tiny:
                waiting[tail] = order[place]
                tail += 1
        if tail == 0:
            return True
        relabels = 0
        while head != tail and relabels < n // 2 + 10:
            unit = waiting[head]
            head = head + 1 if head < n else 0
            while excess[unit] > tiny and height[unit] < n:
                lowest = n
                for arc in range(starts[unit], starts[unit + 1]):
                    if room[arc] <= tiny:
                        continue
                    other = neighbours[arc]
                    if height[other] >= height[unit]:
                        lowest = min(lowest, height[other])
                        continue
                    moved = min(excess[unit], room[arc])
                    was_idle = excess[other] <= tiny
                    room[arc] -= moved
                    room[mirror[arc]] += moved
                    excess[unit] -= moved
                    excess[other] += moved
                    if was_idle and excess[other] > tiny:
                        waiting[tail] = other
                        tail = tail + 1 if tail < n else 0
                    if excess[unit] <= tiny:
                        break
                if excess[unit] > tiny:
                    height[unit] = min(lowest + 1, n)
                    relabels += 1
        budget -= n + relabels
    return False


def _spread_excess(graph: Graph, room: np.ndarray, tiny: float, reached: np.ndarray, queue: np.ndarray) -> None:
    """From the units with excess, marked in `reached`, to all that they can reach: the smallest side of the cut."""
    starts, neighbours, _, _ = graph
    count = 0
    for unit in range(len(reached)):
        if reached[unit]:
            queue[count] = unit
            count += 1
    while count:
        count -= 1
        unit = queue[count]
        for arc in range(starts[unit], starts[unit + 1]):
            if room[arc] > tiny and not reached[neighbours[arc]]:
                reached[neighbours[arc]] = True
                queue[count] = neighbours[arc]
                count += 1


push_excess = compiled(_push_excess, Graph(), NUMBERS, NUMBERS, 0.0, 0, (INDICES,) * 3)
spread_excess = compiled(_spread_excess, Graph(), NUMBERS, 0.0, FLAGS, INDICES)
