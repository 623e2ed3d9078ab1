"""The units that could be the centre of a plan with a limited radius."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from reservelab.selection.instance import Instance
from reservelab.selection.kernels.arguments import ByUnit
from reservelab.selection.kernels.reach import poorest_within
from reservelab.solvers import Search

UNITS_BETWEEN_CHECKS = 5_000_000


def _within(instance: Instance, radius: int, search: Search) -> np.ndarray:
    """Units with every hard target and every required unit within the radius. Incomplete if the search stops."""
    # The last column needs every required unit; with none, any one unit fills it.
    locks = instance.required / instance.required.sum() if instance.required.any() else instance.allowed * 1.0
    needs = sparse.hstack(
        [instance.by_unit[:, instance.least > 0], sparse.csr_array(locks[:, np.newaxis])], format="csr"
    )
    units = np.flatnonzero(instance.allowed)
    found = [np.zeros(0, dtype=np.int64)]
    visits = len(units) * min(len(units), 3 * radius**2)
    for part in np.array_split(units, visits // UNITS_BETWEEN_CHECKS + 1):
        if not search.should_stop():
            poorest = poorest_within(instance.graph, instance.allowed, part, radius, ByUnit.of(needs), needs.shape[1])
            found.append(part[poorest > 1 - 1e-9])
    return np.concatenate(found)


def possible_centres(instance: Instance, search: Search) -> np.ndarray:
    return _within(instance, instance.radius or 0, search) if instance.connected else np.flatnonzero(instance.allowed)


def least_radius(instance: Instance, search: Search) -> int:
    """The least radius, from the instance's own up, at which some unit could be the centre."""
    too_small = (instance.radius or 0) - 1
    enough = too_small + 1
    while not len(_within(instance, enough, search)) and enough < len(instance.cost):
        too_small = enough
        enough = 2 * enough + 1
    while enough - too_small > 1:
        middle = (too_small + enough) // 2
        if len(_within(instance, middle, search)):
            enough = middle
        else:
            too_small = middle
    return enough
