"""The plain formulations of the two distance papers, as baselines and oracles, and the problems they are run on."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import ndimage, sparse

import reservelab as rl
from benchmarks.common import REFERENCE
from reservelab.area.measures.distances import distances_between
from reservelab.models.compact.terrain import Terrain
from reservelab.solvers import Model, Rows, Search, solve_mip


def _solved(cost: np.ndarray, n_binary: int, rows: list[Rows], solver: str, gap: float, seconds: float) -> Search:
    integer = np.arange(len(cost)) < n_binary
    limits = np.zeros(len(cost)), np.where(integer, 1, np.inf)
    with Search(solver, gap, seconds) as search:
        for ceiling in search.scales(100 * cost.max()):
            model = Model(cost, *limits, integer, Rows.stack(rows, len(cost)), magnitude=ceiling)
            solve_mip(model, search, lambda x: search.offer(x, float(cost @ x)) and None)
    return search


def plain_proximity(problem: rl.MinDistance, solver: str, gap: float, seconds: float) -> Search:
    """Önal and Briers: `Z >= Xi + Xj - 1` for every pair. It knows no locks."""
    area, n = problem.area, problem.area.n_units
    first, second = np.triu_indices(n, 1)
    apart, identity = (
        distances_between(area, np.arange(n), np.arange(n))[first, second],
        sparse.eye_array(n, format="csr"),
    )
    amounts = area.internal.amounts[area.data.indexes["feature"].get_indexer(list(problem.targets))]
    rows = [Rows.of(amounts, list(problem.targets.values())), Rows.of(np.ones((1, n)), upper=problem.max_units or n)]
    both = identity[first] + identity[second]
    if problem.measure == "sum":
        cost, pairs = apart, Rows.of(sparse.hstack([both, -sparse.eye_array(len(apart))]), upper=1)
    else:
        cost, pairs = (
            np.ones(1),
            Rows.of(sparse.hstack([sparse.diags_array(apart) @ both, -np.ones((len(apart), 1))]), upper=apart),
        )
    rows.append(pairs)
    return _solved(np.append(np.zeros(n), cost), n, rows, solver, gap, seconds)


def plain_compact(problem: rl.CompactReserves, solver: str, gap: float, seconds: float) -> Search:
    """Önal et al.: every centre and cell within `max_distance`, linked by one row for each centre."""
    terrain = Terrain(problem)
    n, kinds = len(terrain.units), ("euclidean", problem.distance, problem.contiguity or "euclidean")
    straight, cost, order = (terrain.distances(kind, np.arange(n)) for kind in kinds)
    centre, cell = np.nonzero((straight <= (problem.max_distance or np.inf) + 1e-9) & np.isfinite(cost + order))
    identity, own = sparse.eye_array(n, format="csr"), sparse.diags_array((centre == cell) * 1.0)
    by_centre, habitat = identity[centre].T, sparse.diags_array(terrain.habitat[cell])
    rows = [
        Rows.of([centre == cell], problem.n_reserves, problem.n_reserves),
        Rows.of(identity[cell].T, upper=1),
        Rows.of(by_centre - sparse.diags_array(by_centre.sum(axis=1)) @ by_centre @ own, upper=0),
        Rows.of(by_centre @ (habitat - problem.min_habitat_each * own), lower=0),
        Rows.of([terrain.habitat[cell]], lower=problem.min_habitat_total),
    ]
    if problem.contiguity:
        number = np.full((n, n), -1)
        number[centre, cell] = np.arange(len(cell))
        child, other = terrain.steps[cell].nonzero()
        keep = (number[centre[child], other] >= 0) & (
            order[centre[child], other] < order[centre[child], cell[child]] - 1e-9
        )
        parents = sparse.csr_array(
            (np.ones(keep.sum()), (child[keep], number[centre[child], other][keep])), (len(cell),) * 2
        )
        rows.append(Rows.of((sparse.eye_array(len(cell)) - parents).tocsr()[centre != cell], upper=0))
    return _solved(cost[centre, cell], len(cell), rows, solver, gap, seconds)


def reef_fish_2012() -> tuple[rl.StudyArea, dict[str, float]]:
    """The 416 sampling units of the 2012 survey, and one occurrence of each of its 253 taxa."""
    stations = pd.read_csv(REFERENCE / "florida_keys" / "rvc_presence.csv.gz").query("year == 2012")
    present = stations.iloc[:, 6:].groupby(stations["psu"]).max()
    present, places = present.loc[:, present.any()], stations.groupby("psu")[["lon", "lat"]].mean()
    return rl.StudyArea.from_points(places, present, ids=present.index, crs="EPSG:4326"), dict.fromkeys(present, 1)


def random_grid(side: int, n_reserves: int, seed: int = 0, cells: int = 40, **options: object) -> rl.CompactReserves:
    """Patchy, noisy habitat, of which the reserves together need about as much as `cells` average cells hold."""
    rng = np.random.default_rng(seed)
    patches = ndimage.gaussian_filter(rng.standard_normal((side, side)), 2)
    habitat = rng.uniform(0, 10, (side, side)) * np.exp(0.3 * patches / patches.std())
    area, total = rl.StudyArea.from_grid(np.ones((side, side)), {"habitat": habitat}), cells * habitat.mean()
    return rl.CompactReserves(area, "habitat", n_reserves, 0.8 * total / n_reserves, total, **options)
