"""A depth-first search for the cheapest few units that make up what some targets lack."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from reservelab.selection.kernels.arguments import FLAGS, INDICES, NUMBERS, TABLE
from reservelab.selection.kernels.compiling import compiled


class Options(NamedTuple):
    """Units by rising `excess`: what each costs over the worth, at the prices, of the parts that it holds."""

    cost: np.ndarray = NUMBERS
    excess: np.ndarray = NUMBERS
    #: Over (unit, target). Each target needs 1.
    parts: np.ndarray = TABLE
    prices: np.ndarray = NUMBERS


def _search(
    options: Options, floor: float, record: np.ndarray, best: np.ndarray, steps: int, path: np.ndarray, held: np.ndarray
) -> bool:
    """Lowers `record[0]`, with its units in `best`. `floor` is the prices' bound. True if the steps sufficed.

    `held` has a row for each depth, since taking a part off again would leave a sum just short of 1.
    """
    cost, excess, parts, prices = options
    depth = 0
    unit = 0
    spent = 0.0
    for _ in range(steps):
        if unit == len(cost) or floor + excess[unit] >= record[0]:
            if depth == 0:
                return True
            depth -= 1
            unit = path[depth]
            spent -= cost[unit]
            floor -= excess[unit]
        elif spent + cost[unit] < record[0]:
            helps = False
            completes = True
            wasted = 0.0
            for row in range(len(prices)):
                after = held[depth + 1, row] = held[depth, row] + parts[unit, row]
                helps |= held[depth, row] < 1 and parts[unit, row] > 0
                completes &= after >= 1
                wasted += prices[row] * max(after - 1, 0.0)
            if completes:
                record[0] = spent + cost[unit]
                for each in range(len(best)):
                    best[each] = each == unit
                for each in range(depth):
                    best[path[each]] = True
            elif helps and floor + excess[unit] + wasted < record[0]:
                path[depth] = unit
                depth += 1
                spent += cost[unit]
                floor += excess[unit]
        unit += 1
    return False


search = compiled(_search, Options(), 0.0, NUMBERS, FLAGS, 0, INDICES, TABLE)
