"""Simulated annealing in which a unit moves from one zone to another. Rows are priced as in `sweeps`."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from reservelab.selection.kernels.arguments import FLAGS, INDICES, NUMBERS, TABLE, ByUnit, Graph, Levels, UnitList
from reservelab.selection.kernels.compiling import compiled
from reservelab.selection.kernels.sweeps import INCREMENT, MULTIPLIER, OUT_OF_REACH, PRICE_STEP, TERMS_IN_A_VISIT


class Costs(NamedTuple):
    #: Over (unit, zone), infinite where it is not allowed.
    per_unit: np.ndarray = TABLE
    #: By arc, and over (zone, zone).
    length: np.ndarray = NUMBERS
    price: np.ndarray = TABLE


class ZoneWalk(NamedTuple):
    plan: np.ndarray = INDICES
    #: Units that may move, and among all units those that may do so even where their neighbours are all like them.
    movable: np.ndarray = INDICES
    restless: np.ndarray = FLAGS
    #: The best plan met, its objective in `record[0]`, and the units that may differ from it.
    best: np.ndarray = INDICES
    record: np.ndarray = NUMBERS
    strayed: UnitList = UnitList()
    random: np.ndarray = np.zeros(1, np.int64)


def _sweep(graph: Graph, costs: Costs, rows: ByUnit, levels: Levels, walk: ZoneWalk, temperatures: np.ndarray) -> int:
    """`levels` has what each row lacks, and last the objective. Returns how many terms it summed."""
    starts, neighbours, _, _ = graph
    per_unit, length, edge_price = costs
    row_starts, row_of, amounts = rows
    level, price, stiffness, shift = levels
    plan, movable, restless, best, record, strayed, random = walk
    n_zones = per_unit.shape[1]
    terms = 0
    for temperature in temperatures:
        broken = 0
        for row in range(len(price)):
            broken += level[row] > 0
        terms += len(movable)
        for unit in movable:
            old = plan[unit]
            is_on_a_rim = restless[unit]
            for arc in range(starts[unit], starts[unit + 1]):
                is_on_a_rim |= plan[neighbours[arc]] != old
            if not is_on_a_rim:
                continue
            random[0] = random[0] * MULTIPLIER + INCREMENT
            new = (old + 1 + ((random[0] >> 33) & 0x3FFFFFFF) % (n_zones - 1)) % n_zones
            change = per_unit[unit, new] - per_unit[unit, old]
            if change == math.inf:
                continue
            for arc in range(starts[unit], starts[unit + 1]):
                beside = plan[neighbours[arc]]
                change += length[arc] * (edge_price[new, beside] - edge_price[old, beside])
            leaving = unit * n_zones + old
            entering = unit * n_zones + new
            for choice, sign in ((leaving, 1.0), (entering, -1.0)):
                for entry in range(row_starts[choice], row_starts[choice + 1]):
                    shift[row_of[entry]] += sign * amounts[entry]
            energy = change
            for choice in (leaving, entering):
                terms += TERMS_IN_A_VISIT + row_starts[choice + 1] - row_starts[choice]
                for entry in range(row_starts[choice], row_starts[choice + 1]):
                    row = row_of[entry]
                    before = price[row] + stiffness[row] * level[row]
                    after = max(before + stiffness[row] * shift[row], 0.0)
                    before = max(before, 0.0)
                    energy += (after - before) * (after + before) / (2 * stiffness[row])
                    shift[row] = 0
            if energy > OUT_OF_REACH * temperature:
                continue
            random[0] = random[0] * MULTIPLIER + INCREMENT
            if ((random[0] >> 32) & 0xFFFFFFFF) / 2.0**32 * (1 + math.exp(energy / temperature)) > 1:
                continue

            plan[unit] = new
            level[-1] += change
            for choice, sign in ((leaving, 1.0), (entering, -1.0)):
                for entry in range(row_starts[choice], row_starts[choice + 1]):
                    row = row_of[entry]
                    broken -= level[row] > 0
                    level[row] += sign * amounts[entry]
                    broken += level[row] > 0
            if not strayed.holds[unit]:
                strayed.holds[unit] = True
                strayed.members[strayed.size[0]] = unit
                strayed.size[0] += 1
            if not broken and level[-1] < record[0]:
                record[0] = level[-1]
                for each in range(strayed.size[0]):
                    other = strayed.members[each]
                    best[other] = plan[other]
                    strayed.holds[other] = False
                strayed.size[0] = 0
        for row in range(len(price)):
            price[row] = max(price[row] + PRICE_STEP * stiffness[row] * level[row], 0.0)
    return terms


sweep = compiled(_sweep, Graph(), Costs(), ByUnit(), Levels(), ZoneWalk(), NUMBERS)
