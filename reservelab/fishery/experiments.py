"""The two experiments of Meester et al. 2004, section 6: the size of reserves, and their number."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from reservelab.area.study_area import StudyArea
from reservelab.errors import InfeasibleError, InputError, NoPlanError, check_count, check_number
from reservelab.fishery.movement import HomeRange, Movement, RandomWalk, Sedentary
from reservelab.fishery.population import spr
from reservelab.fishery.seascape import Seascape
from reservelab.fishery.stock import Stock
from reservelab.models.goals import Candidates, Goal, GoalProgram, generate_candidates
from reservelab.models.sweep import Sweep
from reservelab.text import counted, percent

MOVEMENTS = (Sedentary(), HomeRange(3), RandomWalk())
# Each reserve holds its part of the fish to within this share of it.
SLACK = 0.03
# Large reserves may not fit between the shore and the boundary, so overhang is allowed as far as it has to be.
OVERHANGS = (0, 0.2, 0.4)
# A plan need only be typical of its kind, so its search ends at this gap or after this much counted work.
GAP, TICKS = 0.1, 5000
Plans = dict[str, np.ndarray]


def _total_area(pool: Candidates, n: int, amount: float, over: float = 1, under: float = 1) -> np.ndarray:
    """`n` candidates, apart from each other, whose areas add up to about the amount."""
    problem = GoalProgram(pool, n, [Goal("area", amount=amount, over=over, under=under)])
    return problem._solve_within(TICKS, "highs", GAP, None, progress=False)._chosen


def _fitting(area: StudyArea, name: str, share: float, n: int) -> tuple[Candidates, np.ndarray]:
    """Rectangles that each hold a part of the share, and the smallest plan of `n` of them."""
    part, unlocked = share / n, area.replace(locked_in=np.zeros(area.n_units))
    for overhang in OVERHANGS:
        try:
            limits = part * (1 - SLACK), min(part * (1 + SLACK), 1)
            pool = generate_candidates(
                unlocked, limits, rectangles_only=True, features=[name], overhang=overhang, progress=False
            )
            return pool, _total_area(pool, n, area._values("area").min(), under=0)
        except (InputError, InfeasibleError, NoPlanError) as error:
            reason = error
    raise InfeasibleError(
        f"No plan of {counted(n, 'compact reserve')} with {percent(part)} of {name!r} in each was found. "
        f"Change share or the number of reserves. ({reason})"
    )


def _by_size(area: StudyArea, name: str, share: float, counts: Sequence[int]) -> Plans:
    (n,) = counts
    pool, smallest = _fitting(area, name, share, n)
    sizes = pool._sums(area._values("area"))
    median, distance = np.median(sizes), np.abs(np.argsort(np.argsort(sizes)) / len(sizes) - 0.5)
    # The candidates nearest the median may all overlap, so the band around it widens until a plan fits.
    for band in (0.05, 0.15, 0.3):
        try:
            middling = _total_area(pool[distance <= band], n, n * median)
            break
        except (InfeasibleError, NoPlanError):
            continue
    else:
        middling = _total_area(pool, n, n * median)
    return {"smallest": smallest, "median": middling, "largest": _total_area(pool, n, n * sizes.max(), over=0)}


def _by_number(area: StudyArea, name: str, share: float, counts: Sequence[int]) -> Plans:
    pools = {n: _fitting(area, name, share, n) for n in counts}
    # Every number can be made at least as large as its smallest plan, so the largest of those is the common area.
    common = max(area._values("area")[smallest].sum() for _, smallest in pools.values())
    return {counted(n, "reserve"): _total_area(pool, n, common) for n, (pool, _) in pools.items()}


def _run_stock(
    design: Callable[..., Plans], area: StudyArea, stock: Stock, settings: tuple, options: dict[str, Any], _: Any
) -> xr.Dataset:
    plans, fish = design(area, stock.name, *settings), area._values(stock.name)
    movements, closed = options["movements"], np.array(list(plans.values()))

    def ratios(chosen: np.ndarray) -> list[float]:
        return [
            spr(area, stock, chosen, stock.name, options["effort"], each, options["displaced"]) for each in movements
        ]

    boats = area._values(options["effort"])
    variables = {
        "spr": (("plan", "movement"), [ratios(chosen) for chosen in closed], {"units": "1"}),
        "spr_open": ("movement", ratios(np.zeros(area.n_units)), {"units": "1", "long_name": "SPR with no reserve"}),
        "size": ("plan", closed @ area._values("area"), {"units": area.area_unit}),
        "fish_share": ("plan", closed @ fish / fish.sum(), {"units": "1"}),
        "effort_share": ("plan", closed @ boats / (boats.sum() or 1), {"units": "1"}),
        "closed": (("plan", "unit"), closed),
    }
    coords = {
        "plan": list(plans),
        "movement": [each._label(area) for each in movements],
        "unit": area.data["unit"].to_numpy(),
    }
    return xr.Dataset(variables, coords, {"area": area.name}).expand_dims(stock=[stock.name])


def _experiment(
    design: Callable[..., Plans],
    area: StudyArea,
    stocks: Any,
    share: float,
    counts: Iterable[int],
    executor: Any,
    **options: Any,
) -> xr.Dataset:
    stocks = list(
        stocks.values() if isinstance(stocks, Mapping) else stocks if isinstance(stocks, Iterable) else [stocks]
    )
    settings = (
        check_number("share", share, high=1, above=True),
        [check_count("A number of reserves", n) for n in counts],
    )
    if not (stocks and settings[1] and options["movements"]):
        raise InputError("Give at least one stock, one movement and one number of reserves.")
    for stock in stocks:  # Checks the arguments before any plan is built.
        for movement in options["movements"]:
            Seascape.of(
                area, stock, np.zeros(area.n_units), getattr(stock, "name", ""), options["effort"], movement, True
            )
    area._require_grid("An experiment")
    with Sweep(len(stocks), executor, options.pop("progress"), unit="stock") as sweep:
        results = sweep.run([(_run_stock, design, area, stock, settings, options) for stock in stocks])
        done = [result for result in results if isinstance(result, xr.Dataset)]
        if len(done) < len(results) and not (done and sweep.stop.is_set()):
            raise next(result for result in results if isinstance(result, Exception))
    return xr.concat(done, "stock")


def size_experiment(
    area: StudyArea,
    stocks: Stock | Iterable[Stock] | Mapping[str, Stock],
    effort: str,
    *,
    share: float = 0.15,
    n_reserves: int = 5,
    movements: Sequence[Movement] = MOVEMENTS,
    displaced: bool = True,
    executor: Any = None,
    progress: bool = True,
) -> xr.Dataset:
    """Equilibrium SPR when `share` of each stock is protected by the smallest, median or largest candidates.

    Each stock's name is its feature in the area. Returns `spr` over (stock, plan, movement), `spr_open` with no
    reserve, and each plan's `size`, `fish_share`, `effort_share` and `closed` cells.
    """
    options = {"effort": effort, "movements": movements, "displaced": displaced, "progress": progress}
    return _experiment(_by_size, area, stocks, share, [n_reserves], executor, **options)


def number_experiment(
    area: StudyArea,
    stocks: Stock | Iterable[Stock] | Mapping[str, Stock],
    effort: str,
    *,
    share: float = 0.15,
    numbers: Sequence[int] = (5, 3, 2, 1),
    movements: Sequence[Movement] = MOVEMENTS,
    displaced: bool = True,
    executor: Any = None,
    progress: bool = True,
) -> xr.Dataset:
    """Like `size_experiment`, with the share split among each of `numbers` of reserves, of nearly equal total area."""
    options = {"effort": effort, "movements": movements, "displaced": displaced, "progress": progress}
    return _experiment(_by_number, area, stocks, share, numbers, executor, **options)
