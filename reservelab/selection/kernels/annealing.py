"""Simulated annealing by single units, in which no move breaks the plan's shape.

Targets and caps may be broken on the way, at prices that adapt (an augmented Lagrangian).
"""

from __future__ import annotations

import numpy as np
from numba import njit

from reservelab.selection.kernels.separators import FAR, spread

# A search for a way round a unit gives up after this many others, which forbids the move.
LOOKAROUND = 40
PRICE_STEP = 0.05


@njit(cache=True, nogil=True)
def _can_leave(
    graph: tuple, state: np.ndarray, unit: int, worth: np.ndarray, enough: float, seen: np.ndarray, queue: np.ndarray
) -> bool:
    """Whether the unit's side can do without it.

    It can if its neighbours on that side stay joined and it had no worth of its own, or if each group of them
    still reaches `enough` worth. `seen[-1]` counts the searches so far.
    """
    starts, neighbours = graph
    around, first, groups, all_enough = neighbours[starts[unit] : starts[unit + 1]], seen[-1] + 1, 0, True
    left = 0
    for other in around:
        left += state[other] == state[unit]
    for start in around:
        if state[start] != state[unit] or seen[start] >= first:
            continue
        seen[-1] += 1
        seen[start], queue[0], head, tail, total, groups, left = (
            seen[-1],
            start,
            0,
            1,
            worth[start],
            groups + 1,
            left - 1,
        )
        while head < tail and total < enough and (head < LOOKAROUND or total > 0):
            if groups == 1 and left == 0 and worth[unit] == 0:
                return True
            here, head = queue[head], head + 1
            for other in neighbours[starts[here] : starts[here + 1]]:
                if other == unit or state[other] != state[unit] or seen[other] == seen[-1]:
                    continue
                if seen[other] >= first:  # An earlier group, which had enough.
                    total = enough
                seen[other], queue[tail], tail, total = seen[-1], other, tail + 1, total + worth[other]
                for each in around:
                    left -= each == other
        if total < enough:
            all_enough = False
            break
    return all_enough or (groups == 1 and left == 0 and worth[unit] == 0)


@njit(cache=True, nogil=True)
def _stays_in_reach(
    graph: tuple, state: np.ndarray, unit: int, steps: np.ndarray, centre: int, radius: int, queue: np.ndarray
) -> bool:
    """Whether the radius holds after flipping the unit. If so, `steps` from the centre are brought up to date."""
    starts, neighbours = graph
    around = neighbours[starts[unit] : starts[unit + 1]]
    if not state[unit]:
        nearest = FAR
        for other in around:
            nearest = min(nearest, steps[other] + 1)
        if nearest <= radius:
            steps[unit] = nearest
            spread(starts, neighbours, state, steps, unit, radius, queue)
        return nearest <= radius
    if unit == centre:
        return False
    relied_on = False
    for child in around:
        if steps[child] == steps[unit] + 1:
            parents = 0
            for other in neighbours[starts[child] : starts[child + 1]]:
                parents += steps[other] == steps[unit]
            relied_on |= parents == 1
    if relied_on:
        fresh = np.full(len(steps), FAR, np.int32)
        fresh[centre], state[unit] = 0, False
        reached = spread(starts, neighbours, state, fresh, centre, radius, queue)
        state[unit] = True
        if reached < state.sum() - 1:
            return False
        steps[:] = fresh
    steps[unit] = FAR
    return True


@njit(
    "f8(UniTuple(i4[::1], 2), Tuple((i4[::1], i4[::1], f8[::1])), f8[:, ::1], f8[:, ::1], f8[::1], f8[::1], f8[::1], "
    "b1[::1], b1[::1], Tuple((b1, b1, f8, i8, i8)), f8[::1], f8[::1], b1[::1], b1[::1], f8, f8[::1], i8, b1)",
    cache=True,
    nogil=True,
)
def anneal(
    graph: tuple,
    shares: tuple,
    per_unit: np.ndarray,
    per_arc: np.ndarray,
    level: np.ndarray,
    price: np.ndarray,
    stiffness: np.ndarray,
    movable: np.ndarray,
    outlet: np.ndarray,
    rules: tuple,
    patch_worth: np.ndarray,
    outlet_worth: np.ndarray,
    state: np.ndarray,
    best: np.ndarray,
    record: float,
    temperatures: np.ndarray,
    seed: int,
    maximin: bool,
) -> float:
    """Sweep the rim once at each temperature. Updates `state`, `level`, `price`, and `best` if it beats `record`.

    `level[0]` is the objective; then come each cap's excess, then each target's shortfall, all wanted at 0 or below.
    The objective and the caps are `per_unit` over the selection plus `per_arc` over its edge.

    With `maximin`, `level[0]` is instead a shortfall that every target is allowed, and the least one is sought.
    """
    (starts, neighbours), (share_starts, features, amounts) = graph, shares
    connected, gap_free, min_patch, centre, radius = rules
    n, dense = len(state), per_unit.shape[1]
    np.random.seed(seed)  # noqa: NPY002  Numba's own generator, one for each thread.
    seen, queue, change = np.zeros(n + 1, np.int64), np.empty(n, np.int32), np.empty(dense)
    steps = np.full(n, FAR, np.int32)
    if centre >= 0:
        steps[centre] = 0
        spread(starts, neighbours, state, steps, centre, radius, queue)
    # Units that may differ from the best plan, and units that may be on the rim: both are kept as they change.
    strayed, n_strayed, has_strayed = np.arange(n), n, np.ones(n, np.bool_)
    rim, n_rim, on_rim = np.flatnonzero(movable), movable.sum(), movable.copy()
    broken, shaped = (level[1:] > 0).sum(), connected or min_patch > 0
    edgeless = not shaped and not per_arc.any()

    for temperature in temperatures:
        place = 0
        while place < n_rim:
            unit, place = rim[place], place + 1
            sign, unlike = -1.0 if state[unit] else 1.0, 0
            for arc in range(starts[unit], starts[unit + 1]):
                unlike += state[neighbours[arc]] != state[unit]
            if not (unlike or edgeless or (state[unit] and outlet[unit])):
                n_rim, place, on_rim[unit] = n_rim - 1, place - 1, False
                rim[place] = rim[n_rim]
                continue
            for row in range(dense):
                change[row] = sign * per_unit[unit, row]
                for arc in range(starts[unit], starts[unit + 1]):
                    change[row] += per_arc[arc, row] if state[neighbours[arc]] == state[unit] else -per_arc[arc, row]
            energy = change[0]
            for term in range(1, dense + share_starts[unit + 1] - share_starts[unit]):
                entry = share_starts[unit] + term - dense
                row, shift = (term, change[term]) if term < dense else (dense + features[entry], -sign * amounts[entry])
                before = price[row] + stiffness[row] * level[row]
                energy += (max(before + stiffness[row] * shift, 0) ** 2 - max(before, 0) ** 2) / (2 * stiffness[row])
            # The heat-bath rule: unlike Metropolis's, it does not flip every unit that costs nothing on every sweep.
            if energy > 12 * temperature or np.random.random() * (1 + np.exp(energy / temperature)) > 1:  # noqa: NPY002
                continue
            if state[unit]:
                if shaped and not _can_leave(graph, state, unit, patch_worth, min_patch or 1.0, seen, queue):
                    continue
                if connected and unlike == starts[unit + 1] - starts[unit]:
                    continue
            elif gap_free and not _can_leave(graph, state, unit, outlet_worth, 1.0, seen, queue):
                continue
            if centre >= 0 and not _stays_in_reach(graph, state, unit, steps, centre, radius, queue):
                continue

            state[unit] = not state[unit]
            level[0] += change[0]
            for term in range(1, dense + share_starts[unit + 1] - share_starts[unit]):
                entry = share_starts[unit] + term - dense
                row, shift = (term, change[term]) if term < dense else (dense + features[entry], -sign * amounts[entry])
                broken += int(level[row] + shift > 0) - int(level[row] > 0)
                level[row] += shift
            for other in neighbours[starts[unit] : starts[unit + 1]]:
                if movable[other] and not on_rim[other]:
                    rim[n_rim], on_rim[other], n_rim = other, True, n_rim + 1
            if not has_strayed[unit]:
                strayed[n_strayed], has_strayed[unit], n_strayed = unit, True, n_strayed + 1
            value = level[0] if not broken else np.inf
            if maximin:
                value = level[0] + level[dense:].max() if dense == 1 or level[1:dense].max() <= 0 else np.inf
            if value < record:
                for other in strayed[:n_strayed]:
                    best[other], has_strayed[other] = state[other], False
                record, n_strayed = value, 0
        for row in range(1, len(level)):
            price[row] = max(price[row] + PRICE_STEP * stiffness[row] * level[row], 0)
        if maximin:  # Allow more shortfall while the targets' prices add up to more than the 1 that it costs.
            slack = (np.maximum(price[dense:] + stiffness[dense:] * level[dense:], 0).sum() - 1) / stiffness[
                dense:
            ].sum()
            level[0], level[dense:] = level[0] + slack, level[dense:] - slack
    return record
