"""Whether flipping one unit keeps a plan's shape. These are compiled as part of the kernels that call them."""

from __future__ import annotations

import numpy as np
from numba import njit

from reservelab.selection.kernels.arguments import Graph, Shape

FAR = 2**30
# A search for a way round a unit gives up after this many others, which forbids the move.
LOOKAROUND = 40


@njit(nogil=True)
def spread(graph: Graph, passable: np.ndarray, steps: np.ndarray, unit: int, limit: int, queue: np.ndarray) -> int:
    """Lower `steps` outwards from a unit, up to the limit. Returns how many units it put in the queue."""
    starts, neighbours, _, _ = graph
    queue[0] = unit
    done = 0
    count = 1
    while done < count:
        here = queue[done]
        done += 1
        if steps[here] < limit:
            for arc in range(starts[here], starts[here + 1]):
                other = neighbours[arc]
                if passable[other] and steps[other] > steps[here] + 1:
                    steps[other] = steps[here] + 1
                    queue[count] = other
                    count += 1
    return count


@njit(nogil=True)
def _can_leave(graph: Graph, state: np.ndarray, unit: int, worth: np.ndarray, enough: float, shape: Shape) -> bool:
    """Whether the unit's side can do without it.

    It can if its neighbours on that side stay joined and it had no worth of its own, or if each group of them
    still reaches `enough` worth.
    """
    starts, neighbours, _, _ = graph
    seen, queue = shape.seen, shape.queue
    first_search = seen[-1] + 1
    groups = unvisited = 0
    for arc in range(starts[unit], starts[unit + 1]):
        unvisited += state[neighbours[arc]] == state[unit]
    for arc in range(starts[unit], starts[unit + 1]):
        start = neighbours[arc]
        if state[start] != state[unit] or seen[start] >= first_search:
            continue
        seen[-1] += 1
        seen[start] = seen[-1]
        queue[0] = start
        done = 0
        count = 1
        total = worth[start]
        groups += 1
        unvisited -= 1
        while done < count and total < enough and (done < LOOKAROUND or total > 0):
            if groups == 1 and unvisited == 0 and worth[unit] == 0:
                return True
            here = queue[done]
            done += 1
            shape.looks[0] += 1
            for onward in range(starts[here], starts[here + 1]):
                other = neighbours[onward]
                if other == unit or state[other] != state[unit] or seen[other] == seen[-1]:
                    continue
                if seen[other] >= first_search:  # An earlier group, which had enough.
                    total = enough
                seen[other] = seen[-1]
                queue[count] = other
                count += 1
                total += worth[other]
                for beside in range(starts[unit], starts[unit + 1]):
                    unvisited -= neighbours[beside] == other
        if total < enough:
            return groups == 1 and unvisited == 0 and worth[unit] == 0
    return True


@njit(nogil=True)
def _stays_in_reach(graph: Graph, state: np.ndarray, unit: int, shape: Shape) -> bool:
    """Whether the radius holds after the flip, and no pieces merge. If so, the steps are brought up to date."""
    starts, neighbours, _, _ = graph
    steps, fresh = shape.steps, shape.fresh_steps
    if not state[unit]:
        nearest = FAR
        for arc in range(starts[unit], starts[unit + 1]):
            other = neighbours[arc]
            if state[other]:
                if nearest < FAR and shape.piece[other] != shape.piece[unit]:
                    return False
                shape.piece[unit] = shape.piece[other]
                nearest = min(nearest, steps[other] + 1)
        if nearest <= shape.radius:
            steps[unit] = nearest
            spread(graph, state, steps, unit, shape.radius, shape.queue)
        return nearest <= shape.radius
    if steps[unit] == 0:
        return False
    relied_on = False
    for arc in range(starts[unit], starts[unit + 1]):
        child = neighbours[arc]
        if steps[child] == steps[unit] + 1:
            parents = 0
            for onward in range(starts[child], starts[child + 1]):
                parents += steps[neighbours[onward]] == steps[unit]
            relied_on |= parents == 1
    if relied_on:
        others = -1
        for each in range(len(state)):
            fresh[each] = FAR
            others += state[each]
        state[unit] = False
        reached = 0
        for centre in range(len(state)):
            if steps[centre] == 0:
                fresh[centre] = 0
                reached += spread(graph, state, fresh, centre, shape.radius, shape.queue)
        state[unit] = True
        shape.looks[0] += reached + len(state) // 20
        if reached < others:
            return False
        for each in range(len(state)):
            steps[each] = fresh[each]
    steps[unit] = FAR
    return True


@njit(nogil=True)
def _merged_into(shape: Shape, piece: int) -> int:
    while shape.merged[piece] != piece:
        piece = shape.merged[piece]
    return piece


@njit(nogil=True)
def _count_size(graph: Graph, state: np.ndarray, unit: int, shape: Shape) -> None:
    """Bring the pieces' sizes up to date for a flip that splits none."""
    starts, neighbours, _, _ = graph
    if state[unit]:
        shape.piece_size[_merged_into(shape, shape.piece[unit])] -= shape.patch_worth[unit]
        return
    own = -1
    for arc in range(starts[unit], starts[unit + 1]):
        if state[neighbours[arc]]:
            other = _merged_into(shape, shape.piece[neighbours[arc]])
            if own < 0:
                own = other
            elif other != own:
                shape.merged[other] = own
                shape.piece_size[own] += shape.piece_size[other]
    shape.piece[unit] = own
    shape.piece_size[own] += shape.patch_worth[unit]


@njit(nogil=True)
def keeps_shape(graph: Graph, state: np.ndarray, unit: int, is_alone: bool, shape: Shape) -> bool:
    """If it does, the flip must then be made."""
    if not state[unit]:
        if shape.gap_free and not _can_leave(graph, state, unit, shape.outlet_worth, 1.0, shape):
            return False
    elif is_alone:
        if shape.connected:
            return False
    elif shape.no_splits:
        if shape.min_patch > 0:
            left = shape.piece_size[_merged_into(shape, shape.piece[unit])] - shape.patch_worth[unit]
            if left < shape.min_patch:
                return False
        if not _can_leave(graph, state, unit, shape.no_worth, 1.0, shape):
            return False
    elif shape.min_patch > 0 and not _can_leave(graph, state, unit, shape.patch_worth, shape.min_patch, shape):
        return False
    if shape.radius >= 0 and not _stays_in_reach(graph, state, unit, shape):
        return False
    if shape.no_splits and shape.min_patch > 0:
        _count_size(graph, state, unit, shape)
    return True
