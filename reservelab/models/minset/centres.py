"""The units that could be the centre of a plan with a limited radius."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from reservelab.errors import InfeasibleError
from reservelab.models.minset.instance import Instance
from reservelab.models.minset.kernels.separators import poorest_within
from reservelab.solvers import Search

if TYPE_CHECKING:
    from reservelab.models.minset.problem import MinSet

UNITS_BETWEEN_CHECKS = 5_000_000


def _within(instance: Instance, radius: int, search: Search) -> np.ndarray:
    """Units with every target and every required unit within the radius. Incomplete if the search stops."""
    # The last column needs every required unit; with none, any one unit fills it.
    locks = instance.required / instance.required.sum() if instance.required.any() else instance.allowed * 1.0
    needs = sparse.hstack([instance.by_unit, sparse.csr_array(locks[:, np.newaxis])], format="csr")
    matrix = needs.indptr.astype(np.int32), needs.indices.astype(np.int32), needs.data, needs.shape[1]
    units, found = np.flatnonzero(instance.allowed), [np.zeros(0, dtype=np.int64)]
    for part in np.array_split(units, len(units) * min(len(units), 3 * radius**2) // UNITS_BETWEEN_CHECKS + 1):
        if not search.should_stop():
            found.append(part[poorest_within(*instance.graph[:2], instance.allowed, part, radius, *matrix) > 1 - 1e-9])
    return np.concatenate(found)


def possible_centres(problem: MinSet, instance: Instance, search: Search) -> np.ndarray:
    too_small = instance.radius or 0
    centres = _within(instance, too_small, search)
    if len(centres) or search.should_stop():
        return centres
    enough = 2 * too_small + 1
    while not len(_within(instance, enough, search)) and enough < len(instance.cost):
        too_small, enough = enough, 2 * enough
    while enough - too_small > 1:
        middle = (too_small + enough) // 2
        too_small, enough = (too_small, middle) if len(_within(instance, middle, search)) else (middle, enough)
    locks = " and the locked-in units" if problem.area._values("locked_in").any() else ""
    advice = "Raise it" if search.should_stop() else f"It needs to be at least {enough}"
    raise InfeasibleError(
        f"max_radius={problem.max_radius} is too small: no unit has enough for the targets{locks} within that many "
        f"steps. {advice}, or lower the targets."
    )
