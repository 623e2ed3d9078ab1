"""Steps of the primal-dual hybrid gradient method (Chambolle and Pock 2011) on the linear relaxation."""

from __future__ import annotations

import numpy as np

from reservelab.selection.kernels.arguments import NUMBERS, Box, ByUnit, Edges, Iterate
from reservelab.selection.kernels.compiling import compiled


def _descend(
    box: Box, edges: Edges, matrix: ByUnit, needs: np.ndarray, now: Iterate, step: Iterate, spare: Iterate, count: int
) -> None:
    """Updates `now`. The rows ask for `matrix @ x >= needs`. Of `spare`, `x` and `flow` are both over the units."""
    cost, lower, upper = box
    first, second, capacity = edges
    starts, rows, amounts = matrix
    x, flow, prices = now
    ahead, outflow, held = spare
    for iteration in range(count + 1):
        if iteration:
            for unit in range(len(x)):
                slope = cost[unit] + outflow[unit]
                for entry in range(starts[unit], starts[unit + 1]):
                    slope -= amounts[np.uint32(entry)] * prices[np.uint32(rows[np.uint32(entry)])]
                moved = min(max(x[unit] - step.x[unit] * slope, lower[unit]), upper[unit])
                ahead[unit] = 2 * moved - x[unit]
                x[unit] = moved
                if ahead[unit] != 0:
                    for entry in range(starts[unit], starts[unit + 1]):
                        held[np.uint32(rows[np.uint32(entry)])] += amounts[np.uint32(entry)] * ahead[unit]
        for row in range(len(prices)):
            if iteration:
                prices[row] = max(prices[row] + step.prices[row] * (needs[row] - held[row]), 0.0)
            held[row] = 0
        for unit in range(len(x)):
            outflow[unit] = 0
        for edge in range(len(flow)):
            # Unsigned indices spare a check for negative ones, which is a third of the time.
            tail = np.uint32(first[edge])
            head = np.uint32(second[edge])
            if iteration:
                pushed = flow[edge] + step.flow[edge] * (ahead[tail] - ahead[head])
                flow[edge] = min(max(pushed, -capacity[edge]), capacity[edge])
            outflow[tail] += flow[edge]
            outflow[head] -= flow[edge]


descend = compiled(_descend, Box(), Edges(), ByUnit(), NUMBERS, Iterate(), Iterate(), Iterate(), 0)
