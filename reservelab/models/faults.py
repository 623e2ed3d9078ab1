"""The last step of every audit: a plan with a fault never reaches the user."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from reservelab.errors import SolverError

if TYPE_CHECKING:
    from reservelab.models.plan import Plan


def refuse_faults(faults: Mapping[str, Any], plan: Plan, locks: bool = True) -> None:
    """Withhold a plan that failed any check of its audit, or that breaks a lock."""
    data, selected = plan.area.data, plan.selected
    faults = {
        **faults,
        "leaves out a locked-in unit": locks and (data["locked_in"] & ~selected).any(),
        "includes a locked-out unit": locks and (data["locked_out"] & selected).any(),
    }
    if found := [fault for fault, present in faults.items() if present]:
        raise SolverError(f"The plan found {' and '.join(found)}, so it is withheld. This is a bug; please report it.")
