"""A minimum cut by push and relabel, in floating point, starting from any flow."""

from __future__ import annotations

import numpy as np
from numba import njit


@njit(cache=True, nogil=True)
def _distances(
    starts: np.ndarray,
    neighbours: np.ndarray,
    mirror: np.ndarray,
    room: np.ndarray,
    excess: np.ndarray,
    tiny: float,
    height: np.ndarray,
    queue: np.ndarray,
) -> None:
    """Set each height to the number of steps to a deficit, or to the number of units if none is in reach."""
    n, head, tail = len(excess), 0, 0
    for unit in range(n):
        height[unit] = n
        if excess[unit] < -tiny:
            height[unit], queue[tail], tail = 0, unit, tail + 1
    while head < tail:
        unit, head = queue[head], head + 1
        for arc in range(starts[unit], starts[unit + 1]):
            if height[neighbours[arc]] == n and room[mirror[arc]] > tiny:
                height[neighbours[arc]], queue[tail], tail = height[unit] + 1, neighbours[arc], tail + 1


@njit("b1(i4[::1], i4[::1], i4[::1], f8[::1], f8[::1], f8, i8)", cache=True, nogil=True)
def push_excess(
    starts: np.ndarray,
    neighbours: np.ndarray,
    mirror: np.ndarray,
    room: np.ndarray,
    excess: np.ndarray,
    tiny: float,
    budget: int,
) -> bool:
    """Move excess to deficits along arcs with room. False if the budget of steps ran out first; call it again."""
    n = len(excess)
    height, order, waiting = np.empty(n, np.int32), np.empty(n, np.int32), np.empty(n + 1, np.int32)
    while budget > 0:
        _distances(starts, neighbours, mirror, room, excess, tiny, height, order)
        head = tail = 0
        for unit in range(n):
            if excess[unit] > tiny and height[unit] < n:
                waiting[tail], tail = unit, tail + 1
        if tail == 0:
            return True
        # The farthest go first, so that their excess gathers on its way down.
        waiting[:tail] = waiting[:tail][np.argsort(-height[waiting[:tail]], kind="mergesort")]
        relabels = 0
        while head != tail and relabels < n // 2 + 10:
            unit, head = waiting[head], head + 1 if head < n else 0
            while excess[unit] > tiny and height[unit] < n:
                lowest = n
                for arc in range(starts[unit], starts[unit + 1]):
                    if room[arc] <= tiny:
                        continue
                    other = neighbours[arc]
                    if height[other] >= height[unit]:
                        lowest = min(lowest, height[other])
                        continue
                    moved, idle = min(excess[unit], room[arc]), excess[other] <= tiny
                    room[arc], room[mirror[arc]] = room[arc] - moved, room[mirror[arc]] + moved
                    excess[unit], excess[other] = excess[unit] - moved, excess[other] + moved
                    if idle and excess[other] > tiny:
                        waiting[tail], tail = other, tail + 1 if tail < n else 0
                    if excess[unit] <= tiny:
                        break
                if excess[unit] > tiny:
                    height[unit], relabels = min(lowest + 1, n), relabels + 1
        budget -= n + relabels
    return False


@njit("b1[::1](i4[::1], i4[::1], f8[::1], f8[::1], f8)", cache=True, nogil=True)
def reached_by_excess(
    starts: np.ndarray, neighbours: np.ndarray, room: np.ndarray, excess: np.ndarray, tiny: float
) -> np.ndarray:
    """The smallest side of the minimum cut."""
    reached, queue, head, tail = excess > tiny, np.empty(len(excess), np.int32), 0, 0
    for unit in np.flatnonzero(reached):
        queue[tail], tail = unit, tail + 1
    while head < tail:
        unit, head = queue[head], head + 1
        for arc in range(starts[unit], starts[unit + 1]):
            if room[arc] > tiny and not reached[neighbours[arc]]:
                reached[neighbours[arc]], queue[tail], tail = True, neighbours[arc], tail + 1
    return reached
