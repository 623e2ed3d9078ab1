"""The large `MinSet` problems of the benchmarks."""

from __future__ import annotations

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
