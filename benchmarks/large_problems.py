"""The large `MinSet` problems of the benchmarks."""

from __future__ import annotations

import warnings
from functools import partial

import numpy as np
import rioxarray
from scipy import ndimage

import reservelab as rl
from benchmarks.common import REFERENCE


def hawaii(share: float = 0.1) -> rl.MinSet:
    area = rl.datasets.hawaii(REFERENCE / "hawaii")
    return rl.MinSet(area, area.share(share), max_area_share=0.2, min_compactness=1)


def salt_spring() -> rl.MinSet:
    """Bare arrays, so that the penalty is 1 for each cell edge."""
    cost, bands = (
        rioxarray.open_rasterio(REFERENCE / "salt_spring" / f"salt_{name}.tif", masked=True).to_numpy()
        for name in ("pu", "features")
    )
    area = rl.StudyArea.from_grid(cost[0], {f"band {number}": band for number, band in enumerate(bands, 1)})
    return rl.MinSet(area, area.share(0.3), boundary_penalty=1)


def coral_triangle() -> rl.MinSet:
    return rl.read_marxan(REFERENCE / "marxan" / "coral_triangle").replace(boundary_penalty=1)


def seascape(side: int) -> rl.MinSet:
    """A square of patchy, noisy costs and five features, with patches of the same size in cells at any side."""
    rng = np.random.default_rng(0)

    def patchy() -> np.ndarray:
        field = ndimage.gaussian_filter(rng.standard_normal((side, side)), 8)
        return np.exp(0.7 * field / field.std() + 0.3 * rng.standard_normal((side, side)))

    area = rl.StudyArea.from_grid(patchy(), {f"feature {number}": patchy() for number in range(5)})
    return rl.MinSet(area, area.share(0.3), boundary_penalty=1)


def washington(penalty: float = 0) -> rl.MinSet:
    folder = REFERENCE / "washington"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Of birds in cells that have no cost.
        area = rl.read_rasters(folder / "wa_pu.tif", folder / "wa_features.tif")
    return rl.MinSet(area, area.share(0.2), penalty)


def europe_trees(penalty: float = 0) -> rl.MinSet:
    """Every cell where any species has a value, at a cost of 1."""
    paths = sorted((REFERENCE / "europe_trees").glob("*.tif"))
    bands = {path.stem: rioxarray.open_rasterio(path, masked=True).squeeze() for path in paths}
    first = next(iter(bands.values()))
    cost = first.copy(data=np.where(np.any([band.notnull() for band in bands.values()], axis=0), 1.0, np.nan))
    area = rl.StudyArea.from_grid(cost, {name: band.fillna(0) for name, band in bands.items()})
    return rl.MinSet(area, area.share(0.3), penalty)


def marxan_project(name: str, penalty: float | None = None) -> rl.MinSet:
    """With its own penalty, unless one is given."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        problem = rl.read_marxan(REFERENCE / "marxan" / name)
    return problem if penalty is None else problem.replace(boundary_penalty=penalty)


def connect_features() -> rl.MinSet:
    return marxan_project("connect_features")


def ranges(n_units: int, n_features: int, penalty: float, skewed: bool = True, widest: float = 0.5) -> rl.MinSet:
    """Patchy oval ranges, whose widths run from 2 % of the side to `widest` of it. Targets are 30 %.

    Costs have a mean of 1: all the same, or skewed over about two orders of magnitude.
    """
    rng = np.random.default_rng(0)
    side = round(n_units**0.5)

    def field() -> np.ndarray:
        smooth = ndimage.gaussian_filter(rng.standard_normal((side, side)), 4)
        return smooth / smooth.std() + 0.4 * rng.standard_normal((side, side))

    cost = np.exp(0.8 * field()) if skewed else np.ones((side, side))
    habitats = [np.exp(0.5 * field()) for _ in range(8)]

    def one_range(centre: np.ndarray, reach: np.ndarray, habitat: np.ndarray) -> np.ndarray:
        down, across = ((np.arange(side) - centre[axis]) / reach[axis] for axis in (0, 1))
        return habitat * (1 - down[:, np.newaxis] ** 2 - across**2).clip(0)

    features = {}
    for number in range(n_features):
        reach = np.maximum(side * np.exp(rng.uniform(np.log(0.02), np.log(widest))) * rng.uniform(0.4, 0.6, 2), 1.5)
        features[f"range {number}"] = partial(one_range, rng.uniform(0, side - 1, 2), reach, habitats[number % 8])
    area = rl.StudyArea.from_grid(cost / cost.mean(), features)
    return rl.MinSet(area, area.share(0.3), penalty)
