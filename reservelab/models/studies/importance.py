"""Which of a plan's units matter most. docs/importance.md defines the four scores."""

from __future__ import annotations

import dataclasses
from typing import Any, Literal

import numpy as np
import xarray as xr
from scipy import sparse

from reservelab.errors import InputError, check_choice, check_count, warn
from reservelab.hints import SolverName
from reservelab.keywords import checks_keywords
from reservelab.models.covering import MinSet, MinShortfall
from reservelab.models.covering.prepare import as_stated
from reservelab.models.covering.problem import SelectionProblem
from reservelab.models.options import SolveOptions
from reservelab.models.plan import Plan
from reservelab.models.targets import reaches
from reservelab.selection.replacement import Replacements
from reservelab.solvers import Watch, interruptible, one_licence
from reservelab.solvers.progress import QUIET_SECONDS, progress_bar
from reservelab.text import counted, gap_percent, number

TITLES = {
    "replacement": "replacement cost",
    "rank": "rank (1 is chosen first)",
    "rarity": "rarity-weighted richness",
    "ferrier": "Ferrier's irreplaceability",
}
STEPS, MOST_STEPS = 5, 100
# A step of the ranking stops at the first gap in a plan of so few units, and otherwise at the second, or at this work.
FEW_UNITS, FINE_GAP, ROUGH_GAP, STEP_TICKS = 200, 1e-6, 0.01, 10_000
BY_FORMULA = "Worked out from the formula, with no search."


@checks_keywords
def importance(
    plan: Plan,
    method: Literal["replacement", "rank", "rarity", "ferrier"] = "replacement",
    *,
    steps: int = STEPS,
    solver: SolverName = "auto",
    gap: float | None = None,
    time_limit: float | None = None,
    progress: Watch = True,
    threads: int | None = None,
    patience: float | None = None,
) -> xr.DataArray:
    """Score how much each unit of a plan matters. Draw the scores with `plan.map(scores)`.

    There are four methods:

    - "replacement": how much worse the objective gets if the unit is forbidden, the others are kept, and units are
      added to make up for it. It is below 0 for a unit that the plan is better without, and infinite if no replacement
      was found. The coordinate `at_least` is a proved lower bound: a unit is irreplaceable only where that is infinite
      too.
    - "rank": the share of `steps` growing budgets under which the unit is chosen.
    - "rarity": rarity-weighted richness, which is high where a unit holds much of features that are found in few
      others.
    - "ferrier": Ferrier's irreplaceability, summed over the targets (Ferrier et al. 2000).

    For "rank", `gap`, `patience` and `time_limit` apply to each step, and with no `gap` one is chosen by the size of
    the plan. For "replacement", `time_limit` is for all the scores together, and those that it leaves are NaN. Each
    aims to be exact, so `gap` does not apply. The last two methods are formulas, and use no solver.

    Parameters
    ----------
    plan : Plan
        A solved or evaluated plan. Every method but "rarity" needs it to have targets.
    method : {"replacement", "rank", "rarity", "ferrier"}
        The score to work out. The default is "replacement".
    steps : int
        For "rank", the number of budgets, up to 100. It is 5 by default.
    $solve_options

    Returns
    -------
    xarray.DataArray
        Over `unit`: the score, or 0 outside the plan. Scores are not rescaled, so replacement cost is in the unit of
        the objective. `attrs["exactness"]` says how exact they are.

    See Also
    --------
    nested_plans : Ranks the whole area, and not just one plan's units.
    alternative_plans : Shows which units good plans have in common.

    Examples
    --------
    The plan has the cells that cost 1 and 2. To lose either means buying the one that costs 5 instead.

    >>> area = rl.StudyArea.from_grid(np.array([[1, 2, 5]]), {"reef": np.ones((1, 3))})
    >>> plan = rl.MinSet(area, {"reef": 2}).solve(progress=False)
    >>> rl.importance(plan, progress=False).values.round(2).tolist()
    [4.0, 3.0, 0.0]
    """
    if not isinstance(plan, Plan):
        raise InputError(f"plan must be a Plan, as from problem.solve(), not {type(plan).__name__}.")
    check_choice("method", method, TITLES)
    if (steps := check_count("steps", steps)) > MOST_STEPS:
        raise InputError(f"steps is over the limit of {MOST_STEPS}. Ask for fewer.")
    is_by_amounts = plan.problem is None or getattr(plan.problem, "_needs_only_amounts", False)
    if method in ("replacement", "rank") and not is_by_amounts:
        raise InputError(
            f"The {method} score is not defined for a {type(plan.problem).__name__}. To score its units by cost and "
            "amounts, use rl.evaluate(area, plan, targets)."
        )
    if method != "rarity" and not any(plan._targets.values()):
        raise InputError(
            f"The {method} score needs targets, and this plan has none. Use rl.evaluate(area, plan, targets)."
        )
    if steps != STEPS and method != "rank":
        warn(f"steps has no effect on the {method} score. Leave it out, or use method='rank'.")
    if gap is not None and method != "rank":
        warn(f"gap has no effect on the {method} score, which aims to be exact. Leave it out, or use method='rank'.")
    if method in ("rarity", "ferrier"):
        is_given = {"solver": solver != "auto", "time_limit": time_limit is not None, "threads": threads is not None}
        is_given["patience"] = patience is not None
        for name in (name for name in is_given if is_given[name]):
            warn(f"{name} has no effect on the {method} score, which comes from a formula. Leave it out.")
    if gap is None:
        gap = FINE_GAP if plan._chosen.sum() <= FEW_UNITS else ROUGH_GAP
    options = SolveOptions(solver, gap, time_limit, progress, threads, patience)
    if method == "replacement":
        scores = _replacement(plan, options)
    elif method == "rank":
        scores = _rank(plan, steps, options)
    else:
        scores = _over_units(plan, (_rarity if method == "rarity" else _ferrier)(plan), BY_FORMULA)
    return scores.rename(method).assign_attrs(long_name=TITLES[method])


def _over_units(plan: Plan, scores: np.ndarray, exactness: str) -> xr.DataArray:
    return plan.selected.copy(data=np.where(plan._chosen, scores, 0.0)).assign_attrs(exactness=exactness)


def _problem_of(plan: Plan) -> SelectionProblem:
    return plan.problem if isinstance(plan.problem, SelectionProblem) else MinSet(plan.area, plan._targets)


def _replacement(plan: Plan, options: SolveOptions) -> xr.DataArray:
    problem = _problem_of(plan)
    if faults := problem.evaluate(plan).notes:
        raise InputError(f"Replacement cost needs a plan that keeps its problem's rules. {' '.join(faults)}")
    # A user's function is told of the search. Otherwise the bar counts units, as there is no one gap to show.
    watch = options.progress if callable(options.progress) else False
    is_hidden = callable(options.progress) or not options.progress
    meter = progress_bar(total=int(plan._chosen.sum()), unit="unit", delay=QUIET_SECONDS, disable=is_hidden)
    with dataclasses.replace(options, gap=0, progress=watch).search() as search, meter as bar:
        task = Replacements(as_stated(problem)[0], plan._chosen.copy(), search)
        task.run(bar.update)
    if search.remaining == 0 and (unscored := int(np.isnan(task.found).sum())):
        warn(f"The time ran out with no score for {counted(unscored, 'unit')}, left as NaN. Raise time_limit.")
    scores, at_least = np.zeros((2, plan.area.n_units))
    scores[task.units] = task.found - task.baseline
    at_least[task.units] = np.where(task.is_exact, task.found, task.proved) - task.baseline
    units = plan.area.internal.unit_of("cost") if isinstance(problem, MinSet) else problem._measure
    found = _over_units(plan, scores, _how_exact(task))
    return found.assign_coords(at_least=("unit", at_least)).assign_attrs(units=units)


def _how_exact(task: Replacements) -> str:
    is_scored = ~np.isnan(task.found)
    is_open = is_scored & ~task.is_exact
    excess = (task.found[is_open] - task.proved[is_open])[task.found[is_open] < np.inf]
    parts = [f"{task.is_exact.sum():,} of {counted(len(task.units), 'score')} are proved exact."]
    if len(excess):
        usual, most = number(np.median(excess)), number(excess.max())
        parts.append(f"{len(excess):,} may be too high: half by under {usual}, and none by more than {most}.")
    if unmended := int(is_open.sum()) - len(excess):
        parts.append(f"{unmended:,} are infinite because no replacement was found, though one may exist.")
    if not is_scored.all():
        parts.append(f"{(~is_scored).sum():,} are NaN, as the work was cut short.")
    return " ".join(parts)


def _rank(plan: Plan, steps: int, options: SolveOptions) -> xr.DataArray:
    area = plan.area
    kept = plan._chosen & area.internal.values("locked_in")
    spent = area.internal.values("cost")[kept].sum()
    problem = _for_ranking(plan)
    counts = plan._chosen * 1.0
    widest = 0.0
    with interruptible() as stop, one_licence():
        for step in range(1, steps):
            within = area.replace(locked_in=kept, locked_out=~plan._chosen)
            budget = spent + (plan.cost - spent) * step / steps
            part = problem.replace(area=within, budget=budget)._solve_with(options, STEP_TICKS)
            if stop.is_set():
                raise KeyboardInterrupt
            kept = part._chosen
            counts += kept
            widest = max(widest, part.gap)
    exactness = (
        f"Each of the {steps} steps is within {gap_percent(widest)} of the best for its budget. Ties can swap ranks."
    )
    return _over_units(plan, counts / steps, exactness)


def _for_ranking(plan: Plan) -> SelectionProblem:
    """With the penalties alone of the rules, since part of a plan cannot be held to the others."""
    problem = _problem_of(plan)
    if not problem._has_hard_targets:
        unruled = {name: getattr(SelectionProblem, name) for name in problem._rules()}
        return problem.replace(**{name: value for name, value in unruled.items() if name not in problem._penalties})
    # A penalty is in cost, and the whole plan's cost buys 1 of shortfall for each target.
    rate = np.count_nonzero(list(problem.targets.values())) / (plan.cost or 1)
    links = problem.connectivity
    if links is not None:
        links = dataclasses.replace(links, weight=rate * links.weight)
    penalties: dict[str, Any] = {
        "boundary_penalty": rate * problem.boundary_penalty,
        "edge_factor": problem.edge_factor,
    }
    return MinShortfall(plan.area, problem.targets, connectivity=links, **penalties)


def _amounts(plan: Plan, names: list[str]) -> sparse.coo_array:
    return plan.area.internal.amounts[plan.area.data.indexes["feature"].get_indexer(names)].tocoo()


def _rarity(plan: Plan) -> np.ndarray:
    amounts = _amounts(plan, list(plan._targets) or plan.area.features)
    scale = amounts.max(axis=1).toarray() * amounts.sum(axis=1)
    return np.bincount(amounts.col, amounts.data / np.where(scale > 0, scale, 1)[amounts.row], plan.area.n_units)


def _ferrier(plan: Plan) -> np.ndarray:
    """Of the plans of this many units that meet a target, the share that would miss it without the unit.

    As in Ferrier et al. 2000, sums over the other units are taken to be normally distributed.
    """
    from scipy.special import ndtr

    targets = {name: target for name, target in plan._targets.items() if target > 0}
    amounts = _amounts(plan, list(targets))
    n_units = plan.area.n_units
    n_chosen = int(plan._chosen.sum())
    in_plan = plan._chosen[amounts.col] & (amounts.data > 0)
    feature = amounts.row[in_plan]
    own = amounts.data[in_plan]
    target = np.array(list(targets.values()))[feature]
    in_others = amounts.sum(axis=1)[feature] - own
    mean = in_others / max(n_units - 1, 1)
    mean_square = (amounts.power(2).sum(axis=1)[feature] - own**2) / max(n_units - 1, 1)
    deviation = np.sqrt((mean_square - mean**2).clip(0))

    def chance(need: np.ndarray, count: int) -> np.ndarray:
        """That so many of the other units hold what is needed."""
        spread = deviation * np.sqrt(max(min(count, n_units - 1 - count), 0))
        is_certain = spread <= 1e-7 * mean * count
        return np.where(
            is_certain, reaches(mean * count, need), ndtr((mean * count - need) / np.where(is_certain, 1, spread))
        )

    others_suffice = reaches(in_others, target)
    with_it = np.where(own >= target, 1, chance(target - own, n_chosen - 1))
    if_removed = chance(target, n_chosen - 1) * others_suffice
    without_it = chance(target, n_chosen) * others_suffice
    is_hopeless = with_it + without_it == 0
    with_it[with_it == 0] = 1
    part = n_chosen / n_units
    scores = (with_it - if_removed) * part / (with_it * part + without_it * (1 - part))
    return np.bincount(amounts.col[in_plan], np.where(is_hopeless, 0, scores), n_units)
