"""Small simulated seascapes for the shape rules."""

from __future__ import annotations

import numpy as np

from reservelab.area.grids.grid import check_grid_size
from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError, check_count
from reservelab.keywords import checks_keywords

SIMULATED = "Simulated data: for learning, not for decisions."
PEAK, NOISE = 5.0, 0.2
MAX_AMOUNTS = 100_000_000


def _noisy(rng: np.random.Generator, closeness: np.ndarray) -> np.ndarray:
    return (PEAK * rng.normal(closeness, NOISE)).clip(0).round(2)


@checks_keywords
def epicentres(
    rows: int = 15, columns: int = 20, n_features: int = 3, *, n_epicentres: int = 3, seed: int = 0
) -> StudyArea:
    """A simulated grid of any size, like those of Brunel et al. 2024, for trying methods.

    Each feature's mean falls with the distance to the nearest of its epicentres, under Gaussian noise of a fifth of
    the peak. Costs are uniform between 1 and 10.

    Parameters
    ----------
    rows, columns : int, default 15 and 20
        The size of the grid, in cells.
    n_features : int, default 3
        The number of features.
    n_epicentres : int, default 3
        The number of random places at which each feature peaks.
    seed : int, default 0
        The same seed gives the same area.

    Returns
    -------
    StudyArea
        Cells of side 1 with no CRS. The features are `feature_1`, `feature_2` and so on.

    See Also
    --------
    island : A small case with a coast and locks.

    Examples
    --------
    >>> area = rl.datasets.epicentres(4, 5, n_features=2)
    >>> area.n_units, area.features
    (20, ['feature_1', 'feature_2'])
    """
    shape = check_count("rows", rows), check_count("columns", columns)
    check_grid_size(*shape)
    if shape[0] * shape[1] * check_count("n_features", n_features) > MAX_AMOUNTS:
        raise InputError(f"Cells times features is over the limit of {MAX_AMOUNTS:,}. Ask for fewer of either.")
    rng, (row, column), features = np.random.default_rng(check_count("seed", seed, low=0)), np.indices(shape), {}
    for number in range(1, int(n_features) + 1):
        distance = np.full(shape, np.inf)
        for y, x in rng.uniform(0, shape, (check_count("n_epicentres", n_epicentres), 2)):
            distance = np.minimum(distance, np.hypot(row - y, column - x))
        features[f"feature_{number}"] = _noisy(rng, 1 - distance / distance.max())
    area = StudyArea.from_grid(rng.uniform(1, 10, shape).round(1), features)
    return area.replace(name=f"Epicentres, seed {seed} (simulated)", notes=SIMULATED)


@checks_keywords
def island() -> StudyArea:
    """A simulated island with a locked-out harbour, for trying the rules on a reserve's shape.

    Reef rings the island, so the cheapest reserves tend to shut the harbour in.

    Returns
    -------
    StudyArea
        The sea cells of a 19 by 26 grid with no CRS. The features are `reef`, `seagrass` and `spawning_grounds`, and
        the cost is fishing pressure.

    See Also
    --------
    epicentres : Simulated grids of any size.
    """
    import shapely
    from shapely import affinity

    rng, (y, x) = np.random.default_rng(6), np.indices((19, 26))[:, ::-1] + 0.5
    body = affinity.rotate(affinity.scale(shapely.Point(12, 9.5).buffer(1), 4.6, 2.2), 20)
    bay = shapely.Point(11, 11.7).buffer(1.5)
    land = body.union(shapely.Point(14, 11).buffer(1.6)).difference(bay).buffer(-0.3).buffer(0.6).buffer(-0.3)
    offshore, harbour = shapely.distance(land, shapely.points(x, y)), shapely.contains_xy(bay, x, y)

    def near(*places: tuple[float, float]) -> np.ndarray:
        return np.max([np.exp(-((x - east) ** 2 + (y - north) ** 2) / 14) for east, north in places], axis=0)

    means = {
        "reef": np.exp(-(((offshore - 1.5) / 1.6) ** 2)),
        "seagrass": near((4, 4), (11, 14)),
        "spawning_grounds": near((22, 14), (19, 4)),
    }
    features = {name: _noisy(rng, mean) * (mean > 0.1) for name, mean in means.items()}
    cost = np.where(offshore > 0, rng.uniform(1, 5, x.shape).round(1), np.nan)
    area = StudyArea.from_grid(cost, features, locked_out=harbour)
    dry = shapely.buffer(shapely.points(x, y)[offshore == 0], 0.5, cap_style="square")
    shore = shapely.union_all(dry).buffer(-0.3).buffer(0.35)
    return area.replace(name="Harbour Island (simulated)", notes=SIMULATED, land=shore)
