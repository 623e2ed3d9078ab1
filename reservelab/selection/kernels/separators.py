"""Sets of units that separate others from each other."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from reservelab.selection.kernels.arguments import FLAGS, INDICES, NUMBERS, Graph
from reservelab.selection.kernels.compiling import compiled

EMPTY = 1e-9
UNREACHED, SEPARATOR, SOURCE_SIDE = 0, 1, 2


def peaks(graph: Graph, weight: np.ndarray, least: float) -> np.ndarray:
    """One unit of each local maximum of at least `least`, highest first."""
    heavy = np.flatnonzero(weight >= least)
    order = heavy[np.argsort(-weight[heavy], kind="stable")].astype(np.int32)
    seen = weight < least
    return order[: _keep_peaks(graph, weight, order, seen, np.empty(len(weight), np.int32))].astype(np.int64)


def _list_peaks(graph: Graph, weight: np.ndarray, order: np.ndarray, seen: np.ndarray, stack: np.ndarray) -> int:
    """Moves the peaks to the front of `order`, and returns their number."""
    starts, neighbours, _, _ = graph
    count = 0
    for place in range(len(order)):
        peak = order[place]
        if seen[peak]:
            continue
        order[count] = stack[0] = peak
        count += 1
        seen[peak] = True
        depth = 1
        while depth:
            depth -= 1
            unit = stack[depth]
            for arc in range(starts[unit], starts[unit + 1]):
                other = neighbours[arc]
                if not seen[other] and weight[other] <= weight[unit] + 1e-6:
                    seen[other] = True
                    stack[depth] = other
                    depth += 1
    return count


class _Flow(NamedTuple):
    """A flow with capacities on units. State 2u is the way into unit u, and 2u + 1 the way out."""

    #: By unit, what more may pass through it and what does; by arc, what runs along it.
    room: np.ndarray = NUMBERS
    through: np.ndarray = NUMBERS
    along: np.ndarray = NUMBERS
    #: By state, for the search for a path.
    came_from: np.ndarray = INDICES
    by_arc: np.ndarray = INDICES
    queue: np.ndarray = INDICES


def nested_cuts(
    graph: Graph, capacity: np.ndarray, source: int, sinks: np.ndarray, need: float, most: int
) -> list[np.ndarray]:
    """Up to `most` disjoint separators between a unit and the sinks, each with a capacity under `need`.

    Each marks every unit as unreached, in the separator, or on the source's side.
    """
    n = len(capacity)
    by_state = np.empty((3, 2 * n), np.int32)
    flow = _Flow(capacity.copy(), np.zeros(n), np.zeros(len(graph.neighbours)), *by_state)
    cuts: list[np.ndarray] = []
    while len(cuts) < most and (need := _augment(graph, flow, source, sinks, need)) > 0:
        passed = flow.came_from[1::2] >= 0
        separator = (flow.came_from[::2] >= 0) & ~passed & (capacity > 0)
        cuts.append(SOURCE_SIDE * passed + SEPARATOR * separator)
        if not separator.any():
            break
        flow.room[separator] = 1
    return cuts


def _send_flow(graph: Graph, flow: _Flow, source: int, sinks: np.ndarray, need: float) -> float:
    """Send flow until no path is left or the need is met, and return what is still needed."""
    starts, neighbours, _, mirror = graph
    room, through, along, came_from, by_arc, queue = flow
    origin = 2 * source + 1
    while need > 0:
        for state in range(len(came_from)):
            came_from[state] = -1
        came_from[origin - 1] = came_from[origin] = queue[0] = origin
        done = 0
        count = 1
        end = -1
        while done < count:
            state = queue[done]
            done += 1
            unit = state >> 1
            leaving = state & 1
            if leaving and sinks[unit]:
                end = state
                break
            if came_from[state ^ 1] < 0 and (through[unit] if leaving else room[unit]) > EMPTY:
                came_from[state ^ 1] = state
                by_arc[state ^ 1] = -1
                queue[count] = state ^ 1
                count += 1
            for arc in range(starts[unit], starts[unit + 1]):
                other = 2 * neighbours[arc] + 1 - leaving
                if came_from[other] < 0 and (leaving or along[mirror[arc]] > EMPTY):
                    came_from[other] = state
                    by_arc[other] = arc
                    queue[count] = other
                    count += 1
        if end < 0:
            break
        push = need + EMPTY
        state = end
        while state != origin:
            if by_arc[state] < 0:
                push = min(push, room[state >> 1] if state & 1 else through[state >> 1])
            elif state & 1:
                push = min(push, along[mirror[by_arc[state]]])
            state = came_from[state]
        need -= push
        state = end
        while state != origin:
            if by_arc[state] < 0:
                through[state >> 1] += push if state & 1 else -push
                room[state >> 1] -= push if state & 1 else -push
            elif state & 1:
                along[mirror[by_arc[state]]] -= push
            else:
                along[by_arc[state]] += push
            state = came_from[state]
    return need


_keep_peaks = compiled(_list_peaks, Graph(), NUMBERS, INDICES, FLAGS, INDICES)
_augment = compiled(_send_flow, Graph(), _Flow(), 0, FLAGS, 0.0)
