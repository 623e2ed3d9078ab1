"""Simulated annealing by single units, in which no move breaks the plan's shape.

Targets and caps may be broken on the way, at prices that adapt (an augmented Lagrangian). The modules `annealing` and
`shaped_annealing` compile this without and with the rules of shape.
"""

from __future__ import annotations

import math

import numpy as np

from reservelab.selection.kernels.arguments import ByUnit, Forms, Graph, Levels, Losses, Shape, Walk
from reservelab.selection.kernels.moves import keeps_shape

SUM, MAX, COUNT = 1, 2, 3  # As in `Measure`.
PRICE_STEP = 0.05
# A move that costs more than this many times the temperature is never made.
OUT_OF_REACH = 12
# Visiting a unit takes about as long as summing this many terms.
TERMS_IN_A_VISIT = 8
# The constants of a linear congruential generator (Knuth's), which compiles far sooner than NumPy's.
MULTIPLIER, INCREMENT = 6364136223846793005, 1442695040888963407


def sweep(
    graph: Graph,
    forms: Forms,
    targets: ByUnit,
    levels: Levels,
    losses: Losses,
    walk: Walk,
    shape: Shape | None,
    temperatures: np.ndarray,
) -> int:
    """Sweep the rim once at each temperature. Updates `walk` and `levels`, and returns how many terms it summed."""
    starts, neighbours, _, _ = graph
    per_unit, per_arc = forms
    target_starts, target_rows, amounts = targets
    level, price, stiffness, change = levels
    measure, weight, ceiling, allowance = losses
    near_starts, near, _, _ = graph
    if shape is not None:
        near_starts, near, _, _ = shape.graph
    state, movable, restless_in, restless_out, rim, best, record, strayed, random = walk
    n_forms = per_unit.shape[1]
    terms = 0

    for sweep_number in range(len(temperatures)):
        temperature = temperatures[sweep_number]
        broken = 0
        lost = 0.0
        for row in range(1, len(level)):
            if level[row] > 0:
                broken += weight[row] == 0
                lost += weight[row] * (level[row] if measure == SUM else 1.0)
        place = 0
        while place < rim.size[0]:
            unit = int(rim.members[place])
            place += 1
            selected = state[unit]
            unlike = 0
            for arc in range(near_starts[unit], near_starts[unit + 1]):
                unlike += state[near[arc]] != selected
            if not unlike and not (restless_in[unit] if selected else restless_out[unit]):
                place -= 1
                rim.size[0] -= 1
                rim.members[place] = rim.members[rim.size[0]]
                rim.holds[unit] = False
                continue

            sign = -1.0 if selected else 1.0
            for row in range(n_forms):
                change[row] = sign * per_unit[unit, row]
                for arc in range(starts[unit], starts[unit + 1]):
                    change[row] += per_arc[arc, row] if state[neighbours[arc]] == selected else -per_arc[arc, row]
            n_terms = n_forms + target_starts[unit + 1] - target_starts[unit]
            terms += n_terms + TERMS_IN_A_VISIT
            energy = change[0]
            for term in range(1, n_terms):
                entry = target_starts[unit] + term - n_forms
                row = term if term < n_forms else n_forms + target_rows[entry]
                shift = change[term] if term < n_forms else -sign * amounts[entry]
                before = price[row] + stiffness[row] * level[row]
                after = max(before + stiffness[row] * shift, 0.0)
                before = max(before, 0.0)
                if measure != 0 and max(before, after) > ceiling[row]:  # Past its ceiling, a price stays there.
                    energy += ceiling[row] * (max(after, ceiling[row]) - max(before, ceiling[row])) / stiffness[row]
                    before = min(before, ceiling[row])
                    after = min(after, ceiling[row])
                energy += (after - before) * (after + before) / (2 * stiffness[row])
            if shape is not None:
                energy /= shape.warmth[unit]
            if energy > OUT_OF_REACH * temperature:
                continue
            # The heat-bath rule: unlike Metropolis's, it does not flip every unit that costs nothing on every sweep.
            random[0] = random[0] * MULTIPLIER + INCREMENT
            chance = ((random[0] >> 32) & 0xFFFFFFFF) / 2.0**32
            if chance * (1 + math.exp(energy / temperature)) > 1:
                continue
            if shape is not None:  # noqa: SIM102  By itself, this test lets the compiler leave the rest out.
                if not keeps_shape(
                    shape.graph, state, unit, unlike == near_starts[unit + 1] - near_starts[unit], shape
                ):
                    continue

            state[unit] = not selected
            level[0] += change[0]
            for term in range(1, n_terms):
                entry = target_starts[unit] + term - n_forms
                row = term if term < n_forms else n_forms + target_rows[entry]
                before = level[row]
                level[row] += change[term] if term < n_forms else -sign * amounts[entry]
                newly_missed = int(level[row] > 0) - int(before > 0)
                if weight[row] == 0:
                    broken += newly_missed
                else:
                    lost += weight[row] * (max(level[row], 0.0) - max(before, 0.0) if measure == SUM else newly_missed)
            for arc in range(near_starts[unit], near_starts[unit + 1]):
                other = near[arc]
                if movable[other] and not rim.holds[other]:
                    rim.holds[other] = True
                    rim.members[rim.size[0]] = other
                    rim.size[0] += 1
            if not strayed.holds[unit]:
                strayed.holds[unit] = True
                strayed.members[strayed.size[0]] = unit
                strayed.size[0] += 1

            if measure == MAX and not broken:
                lost = 0.0
                for row in range(n_forms, len(level)):
                    if weight[row] > 0:
                        lost = max(lost, allowance[0] + weight[row] * level[row])
            value = math.inf if broken else level[0] + lost
            if value < record[0]:
                record[0] = value
                for each in range(strayed.size[0]):
                    other = strayed.members[each]
                    best[other] = state[other]
                    strayed.holds[other] = False
                strayed.size[0] = 0

        for row in range(1, len(level)):
            price[row] = min(max(price[row] + PRICE_STEP * stiffness[row] * level[row], 0.0), ceiling[row])
        if measure == MAX:  # Allow more shortfall while the targets' prices add up to more than the 1 that it costs.
            pull = 0.0
            total_stiffness = 1e-300
            for row in range(n_forms, len(level)):
                if weight[row] > 0:
                    pull += max(price[row] + stiffness[row] * level[row], 0.0) / weight[row]
                    total_stiffness += stiffness[row] / (weight[row] * weight[row])
            more = max((pull - 1) / total_stiffness, -allowance[0])
            allowance[0] += more
            for row in range(n_forms, len(level)):
                if weight[row] > 0:
                    level[row] -= more / weight[row]
    return terms
