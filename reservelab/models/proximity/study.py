"""Solutions A to D of Önal and Briers 2002, in one call."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from reservelab.area.study_area import StudyArea
from reservelab.hints import SolverName
from reservelab.keywords import checks_keywords, constructor_checks_keywords
from reservelab.models.covering import MinSet
from reservelab.models.options import SolveOptions
from reservelab.models.plan import Plan
from reservelab.models.proximity.min_distance import MinDistance, pair_distances
from reservelab.models.sweep import Executor, solve_all, solve_one
from reservelab.solvers import Watch, interruptible, one_licence
from reservelab.text import summary_html


@constructor_checks_keywords
@dataclass(frozen=True, eq=False, repr=False)
class ProximityStudy:
    """The four plans of `proximity_study`, with a `table` of their sites, distances and times.

    Attributes
    ----------
    plans : dict of str to Plan
        The plans by letter, from "A" to "D". Some are missing if the study was interrupted.

    See Also
    --------
    proximity_study : Makes it, and says what each letter means.
    """

    plans: dict[str, Plan]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each solution: its sites, both distances, time and gap."""
        aims = {
            "A": "fewest sites",
            "B": "least summed distance",
            "C": "least largest distance",
            "D": "as B, with A's sites",
        }
        unit = self.plans["A"].area.length_unit
        columns = [
            "aim",
            "sites",
            f"summed distance ({unit})",
            f"largest distance ({unit})",
            "seconds",
            "gap",
            "status",
        ]
        rows = [
            (aims[letter], int(plan.selected.sum()), *pair_distances(plan), plan.seconds, plan.gap, plan.status)
            for letter, plan in self.plans.items()
        ]
        return pd.DataFrame(rows, pd.Index(list(self.plans), name="solution"), columns)

    def __repr__(self) -> str:
        return f"{self.plans['A'].area.name}\n{self.table.round(3).to_string()}"

    def _repr_html_(self) -> str:
        return summary_html(self.plans["A"].area.name, {}, [self.table.round(3)], [])


@checks_keywords
def proximity_study(
    area: StudyArea,
    targets: Mapping[str, float],
    *,
    executor: Executor | None = None,
    solver: SolverName = "auto",
    gap: float = 0.001,
    time_limit: float | None = 300,
    progress: Watch = True,
    threads: int | None = None,
    patience: float | None = None,
) -> ProximityStudy:
    """Compare the fewest sites that meet the targets with sites that lie close together (Önal and Briers 2002).

    Plan A has the fewest sites, B the least summed distance, and C the least largest distance. D is as B, but with no
    more sites than A. `gap`, `patience` and `time_limit` apply to each solve. Ctrl-C returns the plans so far.

    Parameters
    ----------
    $area_and_targets
    $study_executor
    $solve_options

    Returns
    -------
    ProximityStudy
        The four `plans`, and a `table` that compares them.

    See Also
    --------
    MinDistance : Solves one such problem, with more options.
    """
    options = SolveOptions(solver, gap, time_limit, progress, threads, patience)
    close = MinDistance(area, targets)
    with interruptible() as stop, one_licence():
        fewest = MinSet(area.replace(cost=np.ones(area.n_units)), close.targets)
        plans = {"A": solve_one(fewest, options)}
        problems = [
            close,
            close.replace(measure="max"),
            close.replace(max_units=max(int(plans["A"].selected.sum()), 1)),
        ]
        for letter, result in zip("BCD", solve_all(problems, executor, options), strict=True):
            if isinstance(result, Plan):
                plans[letter] = result
            elif not stop.is_set():
                raise result
    return ProximityStudy(plans)
