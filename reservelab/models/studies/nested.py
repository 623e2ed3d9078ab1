"""Plans that grow in steps, each including the one before."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from reservelab.errors import InfeasibleError, InputError, check_count, first_few, warn
from reservelab.hints import SolverName
from reservelab.keywords import checks_keywords, constructor_checks_keywords
from reservelab.models.covering import MaxCover, MinSet, MinShortfall
from reservelab.models.options import SolveOptions
from reservelab.models.plan import Plan
from reservelab.models.studies.nesting import Nesting, Step, Stepped
from reservelab.models.sweep import Sweep
from reservelab.solvers import Watch
from reservelab.text import counted, gap_percent, number, summary_html, summary_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from reservelab.ui import Map

MAX_STEPS = 100


@constructor_checks_keywords
@dataclass(frozen=True, eq=False, repr=False)
class NestedPlans:
    """Plans that grow in steps, each including the one before, from `nested_plans`.

    Attributes
    ----------
    plans : tuple of Plan
        One for each step. The area of each has the step before it locked in, and its gap is for that problem.
    problem : MinSet, MinShortfall or MaxCover
        The problem as it was given.
    steps : int
        The number of steps asked for. There are fewer plans if the work was cut short.
    notes : tuple of str
        Where a step left out a rule, and why any steps are missing.

    See Also
    --------
    nested_plans : Makes it.
    """

    plans: tuple[Plan, ...]
    problem: MinSet | MinShortfall | MaxCover
    steps: int
    _bounds_without_nesting: tuple[float, ...]
    notes: tuple[str, ...] = ()

    @property
    def table(self) -> pd.DataFrame:
        """By step, from 1: the plan's `cost` and `area`, what it holds, and what is proved about it.

        `least_share` and `mean_share` are over the features with a target. `objective`, `gap` and `status` are the
        plan's own. No plan for the step, nested or not, beats `bound_without_nesting`, so `nesting_cost`, its distance
        from the objective, is the most that nesting has cost.
        """
        held = self.held
        objective = np.array([plan.objective for plan in self.plans])
        columns = {
            "cost": [plan.cost for plan in self.plans],
            "area": [plan.size for plan in self.plans],
            "least_share": held.min(axis=1),
            "mean_share": held.mean(axis=1),
            "objective": objective,
            "gap": [plan.gap for plan in self.plans],
            "status": [plan.status for plan in self.plans],
            "bound_without_nesting": self._bounds_without_nesting,
            "nesting_cost": np.abs(objective - self._bounds_without_nesting),
        }
        return pd.DataFrame(columns, index=held.index)

    @property
    def held(self) -> pd.DataFrame:
        """By step and by feature with a target: the share of the feature's total that the plan holds."""
        names = [name for name, target in self.problem.targets.items() if target > 0]
        shares = [plan.coverage["share"][names] for plan in self.plans]
        return pd.DataFrame(shares, index=pd.RangeIndex(1, len(shares) + 1, name="step"))

    @property
    def rank(self) -> xr.DataArray:
        """Over `unit`: `k / steps` if it enters at step `k`, 0 if it is locked in, and NaN if it never enters."""
        chosen = np.array([self.problem.area.internal.values("locked_in"), *(plan._chosen for plan in self.plans)])
        rank = np.where(chosen[-1], chosen.argmax(axis=0) / self.steps, np.nan)
        return (
            self.plans[0].selected.copy(data=rank).rename("rank").assign_attrs(long_name="rank (lowest enters first)")
        )

    @checks_keywords
    def to_grid(self) -> xr.DataArray:
        """Lay `rank` out as a raster. The study area must be on a grid.

        Returns
        -------
        xarray.DataArray
            Over (y, x), with its CRS, as for `.rio.to_raster("rank.tif")`. Cells outside the area are NaN.

        See Also
        --------
        rank : The same values by unit.
        """
        area = self.problem.area.internal
        return area.require_grid("to_grid()").array(area.spread(self.rank.to_numpy()), "rank")

    @checks_keywords
    def map(self) -> Map:
        """Map the step at which each unit enters.

        Returns
        -------
        reservelab.ui.Map
            An interactive map that shows itself in a notebook.

        See Also
        --------
        picture : A still figure, with the curve of costs.
        """
        from reservelab.ui.interactive.results import steps_map

        return steps_map(self)

    @checks_keywords
    def picture(self) -> Figure:
        """Draw the curve of what each step holds against its cost, and a map of the steps.

        Returns
        -------
        matplotlib.figure.Figure
            A figure to show, or to write with its `savefig`.

        See Also
        --------
        table : The numbers behind it.
        """
        from reservelab.ui.figures.steps import draw_steps

        return draw_steps(self)

    def _parts(self) -> tuple[str, dict[str, str], pd.DataFrame]:
        area, table = self.problem.area, self.table
        unit = area.internal.unit_of("cost")
        lost = number(table["nesting_cost"].iloc[-1], unit if isinstance(self.problem, MinSet) else "")
        facts = {"Cost of the last plan": number(self.plans[-1].cost, unit), "Objective": self.problem._measure}
        facts["Largest gap"] = gap_percent(table["gap"].max())
        facts["Nesting cost the last plan"] = f"at most {lost}, on an objective of {number(self.plans[-1].objective)}"
        return f"{counted(len(self.plans), 'nested plan')} for {area.name}", facts, table

    def __repr__(self) -> str:
        title, facts, table = self._parts()
        return summary_text(title, facts, [table.to_string(float_format=number), *self.notes])

    def _repr_html_(self) -> str:
        title, facts, table = self._parts()
        return summary_html(title, facts, [table], self.notes)


@checks_keywords
def nested_plans(
    problem: MinSet | MinShortfall | MaxCover,
    steps: int = 10,
    *,
    solver: SolverName = "auto",
    gap: float = 0.01,
    time_limit: float | None = 60,
    progress: Watch = True,
    threads: int | None = None,
    patience: float | None = None,
) -> NestedPlans:
    """Reach a plan in stages, or rank the whole area, by solving in steps and locking each plan into the next.

    For a `MinSet`, every target rises in equal steps to its own. Otherwise the budget rises from the cost of the
    locked-in units; a `MinShortfall` with no budget has its `max_area_share` rise instead. Caps hold at every step.
    Floors and rules of shape hold in full wherever they can, and a note says where not. No step is taken that would
    leave the last without a plan. Ctrl-C returns the steps so far.

    `gap`, `patience` and `time_limit` apply to each solve, and a step's gap is proved given the step before. A step
    takes one solve for its plan and one for its bound without nesting, and more where rules get in its way.

    Parameters
    ----------
    problem : MinSet, MinShortfall or MaxCover
        What the last step has to solve. With the targets `area.share(1)`, every unit that holds anything is ranked.
    steps : int
        The number of plans, up to 100.
    $solve_options

    Returns
    -------
    NestedPlans
        Its `plans`, a `table` of them with what nesting cost at most, each unit's `rank`, and `notes`.

    See Also
    --------
    importance : Scores for the units of one plan.
    pareto_frontier : The best plan at each level, without nesting.

    Examples
    --------
    >>> import numpy as np
    >>> import reservelab as rl
    >>> area = rl.StudyArea.from_grid(np.array([[4.0, 1, 3, 2]]), {"reef": np.ones((1, 4))})
    >>> stages = rl.nested_plans(rl.MinSet(area, area.share(0.75)), steps=3)
    >>> stages.table["cost"].tolist()
    [1.0, 3.0, 6.0]
    >>> stages.rank.to_numpy().round(2).tolist()
    [nan, 0.33, 1.0, 0.67]
    """
    _check_problem(problem)
    if (steps := check_count("steps", steps)) > MAX_STEPS:
        raise InputError(f"steps is over the limit of {MAX_STEPS}. Ask for fewer.")
    options = SolveOptions(solver, gap, time_limit, progress, threads, patience)
    for message in problem._without_effect():
        warn(message)
    found: list[Step] = []
    reason = "The work was interrupted."
    with Sweep(steps, None, options, "step") as sweep:
        nesting = Nesting(problem, steps, sweep.stop)
        while len(found) < steps:
            (result,) = sweep.run([(nesting.solve, len(found) + 1)])
            if not isinstance(result, Exception):
                found.append(result)
                continue
            if not found and isinstance(result, InfeasibleError) and nesting.ending is not None:
                raise InfeasibleError(
                    f"The problem has a plan, but none was found for the first of {steps} steps that keeps the caps "
                    "and leads to it. Ask for fewer steps, or loosen max_perimeter or the limits."
                ) from result
            if not found:
                raise result
            if not sweep.stop.is_set():
                reason = str(result)
            break
    notes = _notes(found, gap)
    if len(found) < steps:
        notes.insert(0, f"Only {len(found)} of the {steps} steps were solved. {reason}")
    bounds = tuple(step.bound_without_nesting for step in found)
    return NestedPlans(tuple(step.plan for step in found), problem, steps, bounds, tuple(notes))


def _check_problem(problem: Stepped) -> None:
    if not isinstance(problem, Stepped):
        raise InputError(
            f"problem must be a MinSet, MinShortfall or MaxCover, not {type(problem).__name__}. To stage a plan of "
            "another kind, lock out all that it leaves open, with area.replace(locked_out=~plan.selected), and nest a "
            "MinSet or MinShortfall on that area."
        )
    if isinstance(problem, MinShortfall) and problem.budget is None and problem.max_area_share is None:
        raise InputError("This MinShortfall has nothing to raise in steps. Give it a budget or a max_area_share.")
    if not any(problem.targets.values()):
        raise InputError("The problem has no target above 0. Give it some, as with area.share(0.3).")


def _notes(found: list[Step], gap: float) -> list[str]:
    """Each once, with the steps that it is true of."""
    where: dict[str, list[int]] = {}
    for place, step in enumerate(found, 1):
        notes = list(step.notes)
        if (step.plan._chosen == step.plan._already).all():
            notes.append("Nothing is added to what was protected before.")
        if step.plan.status != "optimal" and step.plan.gap > gap:
            notes.append("The solve ended short of the gap asked for. The table has its status and gap.")
        for note in notes:
            where.setdefault(note, []).append(place)
    return [f"{'Step' if len(at) == 1 else 'Steps'} {first_few(at, MAX_STEPS)}: {note}" for note, at in where.items()]
