"""The two experiments of Meester et al. 2004, section 6: the size of reserves, and their number."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
import xarray as xr

from reservelab.area.study_area import StudyArea
from reservelab.errors import InfeasibleError, InputError, NoPlanError, check_count, check_number
from reservelab.fishery.equilibrium import Equilibrium
from reservelab.fishery.fished import FishedStock
from reservelab.fishery.following import checked_displaced
from reservelab.fishery.movement import Movement
from reservelab.fishery.other_movements import USUAL_MOVEMENTS
from reservelab.fishery.seascape import after_closure
from reservelab.fishery.stock import Stock
from reservelab.fishery.threads import one_blas_thread
from reservelab.hints import SolverName
from reservelab.keywords import checks_keywords
from reservelab.models.goals import Candidates, Goal, GoalProgram, generate_candidates
from reservelab.models.options import SolveOptions
from reservelab.models.sweep import Executor, Sweep
from reservelab.solvers import Watch
from reservelab.text import counted, percent

# Each reserve holds its part of the fish to within this share of it.
SLACK = 0.03
# Large reserves may not fit between the shore and the boundary, so overhang is allowed as far as it has to be.
OVERHANGS = (0, 0.2, 0.4)
# A plan need only be typical of its kind, so its search ends at this gap or after this much counted work.
GAP, TICKS = 0.1, 5000
# A placement at random is given up after so many candidates that do not fit.
MOST_DRAWS, MOST_REPLICATES = 200, 200


class Treatment(NamedTuple):
    """One plan, and the candidates of which so many make others of its kind."""

    plan: np.ndarray
    pool: Candidates
    n_reserves: int


Plans = dict[str, Treatment]
#: From an area, the name of a stock, the share to protect, and the numbers of reserves.
Design = Callable[[StudyArea, str, float, Sequence[int], SolveOptions], Plans]


class Experiment(NamedTuple):
    """What is the same for every stock."""

    design: Design
    area: StudyArea
    effort: str
    share: float
    counts: Sequence[int]
    movements: Sequence[Movement]
    displaced: bool | Literal["follow"]
    replicates: int


def _at_random(treatment: Treatment, rng: np.random.Generator) -> np.ndarray | None:
    """Reserves that do not touch."""
    pool = treatment.pool
    neighbours = pool.area.internal.adjacency.matrix
    closed = np.zeros(pool.area.n_units, dtype=bool)
    count = 0
    for place in rng.integers(len(pool), size=MOST_DRAWS):
        reserve = pool.mask(int(place)).ravel()[pool.area.internal.cells]
        if not (closed & (reserve | (neighbours @ reserve > 0))).any():
            closed |= reserve
            count += 1
        if count == treatment.n_reserves:
            return closed
    return None


def _total_area(
    pool: Candidates, n: int, amount: float, options: SolveOptions, over: float = 1, under: float = 1
) -> np.ndarray:
    """`n` candidates, apart from each other, whose areas add up to about the amount."""
    problem = GoalProgram(pool, n, [Goal("area", amount=amount, over=over, under=under)])
    return problem.internal.solve_with(options, TICKS).internal.chosen


def _fitting(area: StudyArea, name: str, share: float, n: int, options: SolveOptions) -> tuple[Candidates, np.ndarray]:
    """Rectangles that each hold a part of the share, and the smallest plan of `n` of them."""
    part, unlocked = share / n, area.replace(locked_in=np.zeros(area.n_units))
    for overhang in OVERHANGS:
        try:
            limits = part * (1 - SLACK), min(part * (1 + SLACK), 1)
            pool = generate_candidates(
                unlocked, limits, rectangles_only=True, features=[name], overhang=overhang, progress=False
            )
            return pool, _total_area(pool, n, area.internal.values("area").min(), options, under=0)
        except (InputError, InfeasibleError, NoPlanError) as error:
            reason = error
    raise InfeasibleError(
        f"No plan of {counted(n, 'compact reserve')} with {percent(part)} of {name!r} in each was found. "
        f"Change share or the number of reserves. ({reason})"
    )


def _by_size(area: StudyArea, name: str, share: float, counts: Sequence[int], options: SolveOptions) -> Plans:
    (n,) = counts
    pool, smallest = _fitting(area, name, share, n, options)
    sizes = pool.internal.sums(area.internal.values("area"))
    median, distance = np.median(sizes), np.abs(np.argsort(np.argsort(sizes)) / len(sizes) - 0.5)
    # The candidates nearest the median may all overlap, so the band around it widens until a plan fits.
    for band in (0.05, 0.15, 0.3):
        try:
            middling = _total_area(pool[distance <= band], n, n * median, options)
            break
        except (InfeasibleError, NoPlanError):
            continue
    else:
        middling = _total_area(pool, n, n * median, options)
    plans = {
        "smallest": smallest,
        "median": middling,
        "largest": _total_area(pool, n, n * sizes.max(), options, over=0),
    }
    third = 3 * np.argsort(np.argsort(sizes)) // len(sizes)
    return {
        name: Treatment(plan, pool[third == place] if (third == place).any() else pool, n)
        for place, (name, plan) in enumerate(plans.items())
    }


def _by_number(area: StudyArea, name: str, share: float, counts: Sequence[int], options: SolveOptions) -> Plans:
    pools = {n: _fitting(area, name, share, n, options) for n in counts}
    # Every number can be made at least as large as its smallest plan, so the largest of those is the common area.
    common = max(area.internal.values("area")[smallest].sum() for _, smallest in pools.values())
    return {
        counted(n, "reserve"): Treatment(_total_area(pool, n, common, options), pool, n)
        for n, (pool, _) in pools.items()
    }


@one_blas_thread
def _run_stock(experiment: Experiment, stock: Stock, options: SolveOptions) -> xr.Dataset:
    area, movements = experiment.area, experiment.movements
    plans = experiment.design(area, stock.name, experiment.share, experiment.counts, options)
    fish = area.internal.values(stock.name)
    closed = np.array([each.plan for each in plans.values()])
    fished = [FishedStock.of(area, stock, stock.name, experiment.effort, each) for each in movements]

    def ratios(chosen: np.ndarray | None) -> list[float]:
        if chosen is None:
            return [np.nan] * len(fished)
        return [Equilibrium(stock, after_closure(each, chosen, experiment.displaced)).spr for each in fished]

    rng = np.random.default_rng(0)
    placed = [[_at_random(each, rng) for _ in range(experiment.replicates)] for each in plans.values()]
    boats = area.internal.values(experiment.effort)

    def effort_share(chosen: np.ndarray | None) -> float:
        return np.nan if chosen is None else boats @ chosen / (boats.sum() or 1)

    variables = {
        "spr": (("plan", "movement"), [ratios(chosen) for chosen in closed], {"units": "1"}),
        "spr_open": ("movement", ratios(np.zeros(area.n_units)), {"units": "1", "long_name": "SPR with no reserve"}),
        "size": ("plan", closed @ area.internal.values("area"), {"units": area.area_unit}),
        "fish_share": ("plan", closed @ fish / fish.sum(), {"units": "1"}),
        "effort_share": ("plan", closed @ boats / (boats.sum() or 1), {"units": "1"}),
        "closed": (("plan", "unit"), closed),
        "spr_at_random": (
            ("plan", "replicate", "movement"),
            [list(map(ratios, row)) for row in placed],
            {"units": "1"},
        ),
        "effort_at_random": (("plan", "replicate"), [list(map(effort_share, row)) for row in placed], {"units": "1"}),
    }
    coords = {
        "plan": list(plans),
        "movement": [each._label(area) for each in movements],
        "unit": area.data["unit"].to_numpy(),
    }
    return xr.Dataset(variables, coords, {"area": area.name}).expand_dims(stock=[stock.name])


@one_blas_thread
def _run(experiment: Experiment, stocks: Any, executor: Executor | None, options: SolveOptions) -> xr.Dataset:
    if isinstance(stocks, Mapping):
        stocks = stocks.values()
    stocks = list(stocks) if isinstance(stocks, Iterable) else [stocks]
    experiment = experiment._replace(
        share=check_number("share", experiment.share, high=1, above=True),
        counts=[check_count("A number of reserves", n) for n in experiment.counts],
        displaced=checked_displaced(experiment.displaced),
        replicates=check_count("replicates", experiment.replicates),
    )
    if experiment.replicates > MOST_REPLICATES:
        raise InputError(f"replicates is over the limit of {MOST_REPLICATES}. Ask for fewer.")
    if not (stocks and experiment.counts and experiment.movements):
        raise InputError("Give at least one stock, one movement and one number of reserves.")
    for stock in stocks:  # Checks the arguments before any plan is built.
        for movement in experiment.movements:
            FishedStock.of(experiment.area, stock, getattr(stock, "name", ""), experiment.effort, movement)
    experiment.area.internal.require_grid("An experiment")
    with Sweep(len(stocks), executor, options, unit="stock") as sweep:
        results = sweep.run([(_run_stock, experiment, stock) for stock in stocks])
        done = [result for result in results if isinstance(result, xr.Dataset)]
        if len(done) < len(results) and not (done and sweep.stop.is_set()):
            raise next(result for result in results if isinstance(result, Exception))
    return xr.concat(done, "stock")


@checks_keywords
def size_experiment(
    area: StudyArea,
    stocks: Stock | Iterable[Stock] | Mapping[str, Stock],
    effort: str,
    *,
    share: float = 0.15,
    n_reserves: int = 5,
    movements: Sequence[Movement] = USUAL_MOVEMENTS,
    displaced: bool | Literal["follow"] = True,
    executor: Executor | None = None,
    replicates: int = 8,
    solver: SolverName = "highs",
    gap: float = GAP,
    time_limit: float | None = None,
    progress: Watch = True,
    threads: int | None = None,
    patience: float | None = None,
) -> xr.Dataset:
    """Equilibrium SPR when `share` of each stock is protected by the smallest, median or largest candidates.

    One plan says as much about its place as about its kind, so each kind is also placed at random. The options
    of the solver apply to the search for each plan, which also ends after a set amount of work.

    Parameters
    ----------
    $experiment_inputs
    n_reserves : int
        The number of reserves in each plan.
    $experiment_options
    $solve_options

    Returns
    -------
    xarray.Dataset
        `spr` over (stock, plan, movement), `spr_open` with no reserve, and each plan's `size`, `fish_share`,
        `effort_share` and `closed` cells. `spr_at_random` and `effort_at_random` are NaN where no placement fitted.

    See Also
    --------
    number_experiment : The same share in more or fewer reserves.

    Examples
    --------
    >>> import numpy as np
    >>> import reservelab as rl
    >>> area = rl.StudyArea.from_grid(np.ones((8, 8)), {"white_grunt": np.ones((8, 8))})
    >>> grunt = rl.datasets.florida_keys_stocks()["white_grunt"]
    >>> options = {"share": 0.25, "n_reserves": 1, "movements": [rl.Sedentary()], "progress": False}
    >>> rl.size_experiment(area, grunt, "area", **options)["plan"].values.tolist()
    ['smallest', 'median', 'largest']
    """
    experiment = Experiment(_by_size, area, effort, share, [n_reserves], movements, displaced, replicates)
    return _run(experiment, stocks, executor, SolveOptions(solver, gap, time_limit, progress, threads, patience))


@checks_keywords
def number_experiment(
    area: StudyArea,
    stocks: Stock | Iterable[Stock] | Mapping[str, Stock],
    effort: str,
    *,
    share: float = 0.15,
    numbers: Sequence[int] = (5, 3, 2, 1),
    movements: Sequence[Movement] = USUAL_MOVEMENTS,
    displaced: bool | Literal["follow"] = True,
    executor: Executor | None = None,
    replicates: int = 8,
    solver: SolverName = "highs",
    gap: float = GAP,
    time_limit: float | None = None,
    progress: Watch = True,
    threads: int | None = None,
    patience: float | None = None,
) -> xr.Dataset:
    """Like `size_experiment`, with the share split among each of `numbers` of reserves, of nearly equal total area.

    Parameters
    ----------
    $experiment_inputs
    numbers : list of int
        The number of reserves in each plan.
    $experiment_options
    $solve_options

    Returns
    -------
    xarray.Dataset
        As from `size_experiment`, with a plan for each number.

    See Also
    --------
    size_experiment : The same share in smaller or larger reserves.

    Examples
    --------
    >>> import numpy as np
    >>> import reservelab as rl
    >>> area = rl.StudyArea.from_grid(np.ones((8, 8)), {"white_grunt": np.ones((8, 8))})
    >>> grunt = rl.datasets.florida_keys_stocks()["white_grunt"]
    >>> options = {"share": 0.25, "numbers": [4, 1], "movements": [rl.Sedentary()], "progress": False}
    >>> rl.number_experiment(area, grunt, "area", **options)["plan"].values.tolist()
    ['4 reserves', '1 reserve']
    """
    experiment = Experiment(_by_number, area, effort, share, numbers, movements, displaced, replicates)
    return _run(experiment, stocks, executor, SolveOptions(solver, gap, time_limit, progress, threads, patience))
