"""Several good plans that differ from each other."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from reservelab.errors import InputError, check_count, check_number
from reservelab.hints import SolverName
from reservelab.keywords import checks_keywords, constructor_checks_keywords
from reservelab.models.covering.audit import audit
from reservelab.models.covering.prepare import prepare
from reservelab.models.covering.problem import SelectionProblem
from reservelab.models.faults import refuse_faults
from reservelab.models.options import SolveOptions
from reservelab.models.plan import Plan, compare_plans
from reservelab.models.sweep import solve_one
from reservelab.models.targets import ROUNDING
from reservelab.selection.instance import Cap, Form
from reservelab.solvers import Search, Watch, interruptible, one_licence
from reservelab.text import counted, percent, summary_html, summary_text

if TYPE_CHECKING:
    from reservelab.ui import Map

MAX_PLANS = 100


def left_out(earlier: Plan, later: Plan) -> float:
    """The share of the earlier plan's area that the later one does without. Locked-in units do not count."""
    own = _own_area(earlier)
    return float(own[~later._chosen].sum() / own.sum()) if own.any() else 0.0


def _own_area(plan: Plan) -> np.ndarray:
    return plan.area.internal.values("area") * (plan._chosen & ~plan.area.internal.values("locked_in"))


@constructor_checks_keywords
@dataclass(frozen=True, eq=False, repr=False)
class Alternatives:
    """Several good plans that differ from each other, from `alternative_plans`.

    Attributes
    ----------
    plans : tuple of Plan
        In the order found. Each plan's `gap` is from the best possible for the problem itself.
    notes : tuple of str
        Why there are fewer plans than were asked for, if there are.

    See Also
    --------
    alternative_plans : Makes it.
    """

    plans: tuple[Plan, ...]
    notes: tuple[str, ...] = ()

    @property
    def table(self) -> pd.DataFrame:
        """As `compare_plans`, with each plan's least `difference` from those before it."""
        table = compare_plans(dict(enumerate(self.plans))).rename_axis("plan")
        least = [
            min((left_out(e, plan) for e in self.plans[:i]), default=math.nan) for i, plan in enumerate(self.plans)
        ]
        table.insert(0, "difference (%)", 100 * np.array(least))
        return table

    @property
    def frequency(self) -> xr.DataArray:
        """Over `unit`: the share of the plans that select it."""
        return self.plans[0].selected.copy(data=np.mean([p._chosen for p in self.plans], axis=0)).rename("frequency")

    @checks_keywords
    def map(self) -> Map:
        """Map how many of the plans select each unit.

        Returns
        -------
        reservelab.ui.Map
            An interactive map that shows itself in a notebook.

        See Also
        --------
        frequency : The same counts, as shares of the plans.
        """
        from reservelab.ui.interactive.results import frequency_map

        return frequency_map(self.plans)

    def _parts(self) -> tuple[str, dict[str, str], pd.DataFrame]:
        area, frequency = self.plans[0].area, self.frequency.to_numpy()
        facts = {"In every plan": counted(int((frequency == 1).sum()), "unit")}
        facts["In some plan"] = counted(int((frequency > 0).sum()), "unit")
        table = self.table.drop(columns=[f"{name} (%)" for name in area.features if name not in ("gap", "difference")])
        return f"{counted(len(self.plans), 'alternative plan')} for {area.name}", facts, table

    def __repr__(self) -> str:
        title, facts, table = self._parts()
        return summary_text(title, facts, [table.to_string(float_format="{:.4g}".format), *self.notes])

    def _repr_html_(self) -> str:
        title, facts, table = self._parts()
        return summary_html(title, facts, [table], self.notes)


@checks_keywords
def alternative_plans(
    problem: SelectionProblem,
    n_plans: int = 5,
    min_difference: float = 0.2,
    within: float | None = 0.1,
    *,
    solver: SolverName = "auto",
    gap: float = 0.01,
    time_limit: float | None = 60,
    progress: Watch = True,
    threads: int | None = None,
    patience: float | None = None,
) -> Alternatives:
    """Find several good plans that differ from each other, to give people a choice.

    The first is the best plan. Each later one is the best that leaves out enough of every earlier plan. `gap`,
    `patience` and `time_limit` apply to each solve, with a gap of 1 % and a limit of a minute by default.

    Parameters
    ----------
    problem : MinSet, MinShortfall, MaxCover or Recovery
        The problem that all the plans answer.
    n_plans : int
        The number of plans wanted, up to 100. It is 5 by default.
    min_difference : float
        The share of each earlier plan's area that a later one must leave out, 0.2 by default. Locked-in units do not
        count towards it.
    within : float or None
        The list ends early, with a note, once the next plan's objective would be worse than the first's by more than
        this share. It is 0.1 by default, and None sets no limit.
    $solve_options

    Returns
    -------
    Alternatives
        The `plans`, a `table` that compares them, and the `frequency` with which each unit is selected.

    See Also
    --------
    importance : Scores the units of one plan.

    Examples
    --------
    >>> area = rl.StudyArea.from_grid(np.array([[1, 2, 3], [6, 5, 4]]), {"reef": np.ones((2, 3))})
    >>> found = rl.alternative_plans(rl.MinSet(area, {"reef": 3}), n_plans=3, within=0.5, progress=False)
    >>> [plan.cost for plan in found.plans]
    [6.0, 7.0, 8.0]
    """
    if not isinstance(problem, SelectionProblem):
        raise InputError(f"problem must be a MinSet, MinShortfall, MaxCover or Recovery, not {type(problem).__name__}.")
    if (n_plans := check_count("n_plans", n_plans)) > MAX_PLANS:
        raise InputError(f"n_plans is over the limit of {MAX_PLANS}. Ask for fewer.")
    least = check_number("min_difference", min_difference, high=1, above=True)
    slack = math.inf if within is None else check_number("within", within)
    options = SolveOptions(solver, gap, time_limit, progress, threads, patience)
    with interruptible() as stop, one_licence():
        plans = [solve_one(problem, options)]
        reason = ""
        top = problem._counts_down_from
        lowest = plans[0].objective if top is None else top - plans[0].objective
        ceiling = math.inf if within is None else lowest + (slack + 2 * ROUNDING) * abs(plans[0].objective)
        while len(plans) < n_plans and not reason:
            if stop.is_set():
                reason = "the search was interrupted"
                break
            if not _own_area(plans[-1]).any():
                reason = "the locked-in units are a plan by themselves"
                break
            with options.search() as search:
                search.ceiling = ceiling
                search.counts_down_from = top
                # This search's bound does not hold for the problem, so its plans are only scored.
                search.make_plan = lambda state: problem.evaluate(state.best)
                _explore_away_from(plans, least, search)
            if search.objective <= ceiling and search.best is not None:
                plans.append(_as_alternative(plans, least, search))
            elif search.choice.failure:
                reason = search.choice.failure
            elif search.bound == math.inf:
                reason = f"no other plan differs from all of them by {percent(least)}. Lower min_difference"
            elif search.bound > ceiling:
                reason = f"any other that differs enough is over {percent(slack)} worse. Raise within"
            elif search.stalled:
                reason = "the search for another stalled. Raise patience or within"
            else:
                reason = "no other was found in time, or within the gap. Raise time_limit or within"
    note = f"Only {len(plans)} of the {n_plans} plans asked for: {reason}."
    return Alternatives(tuple(plans), (note,) if reason else ())


def _explore_away_from(plans: list[Plan], least: float, search: Search) -> None:
    instance = prepare(plans[0].problem)
    no_edges = np.zeros_like(instance.adjacency.length)
    caps = [Cap(Form(own, no_edges), (1 - least + ROUNDING) * own.sum()) for own in map(_own_area, plans)]
    away = dataclasses.replace(instance, caps=(*instance.caps, *caps))
    plans[0].problem._explore(away, search)


def _as_alternative(plans: list[Plan], least: float, search: Search) -> Plan:
    """The search's own bound holds only away from the earlier plans, so the first plan's is reported."""
    first = plans[0]
    nearer = min if search.counts_down_from is None else max
    plan = type(first)._found(first.problem, search, search.best, [], _targets=first._targets)
    plan = dataclasses.replace(plan, bound=nearer(first.bound, plan.objective), _history=())
    plan = dataclasses.replace(plan, notes=tuple(search.notes()))  # Advice would quote the search's own gap.
    plan = dataclasses.replace(plan, status="optimal" if plan.gap <= search.gap else "alternative")
    audit(first.problem, plan)
    refuse_faults({"is too like an earlier one": any(left_out(e, plan) < least - 1e-9 for e in plans)}, plan)
    return plan
