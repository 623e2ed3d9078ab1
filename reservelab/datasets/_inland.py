"""Simulated cases for the two distance models, of the sizes of their papers' own."""

from __future__ import annotations

import numpy as np
import xarray as xr
from scipy import ndimage

from reservelab.area.earth import as_crs
from reservelab.area.grids.grid import Grid
from reservelab.area.study_area import StudyArea
from reservelab.datasets._epicentres import SIMULATED
from reservelab.keywords import checks_keywords

N_PONDS, N_SPECIES = 131, 256
SIDE, CELL_M, N_ELIGIBLE = 60, 600, 900
# Metres on no place on Earth.
LOCAL_METRES = 'LOCAL_CS["Simulated landscape",UNIT["metre",1],AXIS["x",EAST],AXIS["y",NORTH]]'


def _local(values: np.ndarray) -> xr.DataArray:
    centres = CELL_M * (np.arange(SIDE) + 0.5)
    return Grid(centres, centres[::-1], CELL_M, -CELL_M, as_crs(LOCAL_METRES)).array(values, "values")


@checks_keywords
def ponds() -> StudyArea:
    """A simulated survey of 256 species in 131 ponds over 50 by 60 km, many of the species in one pond only.

    Returns
    -------
    StudyArea
        Sites that cost 1 each. A feature is 1 where its species is present, and the layer `species` counts them.

    See Also
    --------
    reservelab.MinDistance : Chooses sites that lie close together.
    """
    rng = np.random.default_rng(2002)
    xy, richness = rng.beta(1.6, 1.6, (N_PONDS, 2)) * (50_000, 60_000), rng.lognormal(0, 0.9, N_PONDS)
    occurrences = np.ceil((N_PONDS * 0.7) ** rng.uniform(-0.12, 1, N_SPECIES)).astype(int)
    features = {}
    for number, count in enumerate(occurrences, 1):
        chance = richness * np.exp(-np.linalg.norm(xy - xy[rng.integers(N_PONDS)], axis=1) / 25_000)
        features[f"species_{number:03d}"] = np.isin(
            np.arange(N_PONDS), rng.choice(N_PONDS, count, replace=False, p=chance / chance.sum())
        )
    area = StudyArea.from_points(
        xy, features, layers={"species": np.sum(list(features.values()), axis=0)}, crs=LOCAL_METRES
    )
    return area.replace(name="Ponds (simulated)", notes=SIMULATED)


@checks_keywords
def tortoise_range() -> StudyArea:
    """A simulated military base, for trying compact reserves for a tortoise.

    Returns
    -------
    StudyArea
        Cells of 600 m on a 60 by 60 grid, which cost 1 each. 900 are eligible, and the training areas are locked out.
        The feature `habitat` is an index of suitability for the tortoise.

    See Also
    --------
    reservelab.CompactReserves : The problem that this case is for.
    """
    rng, (row, column) = np.random.default_rng(2016), np.indices((SIDE, SIDE)) - SIDE / 2 + 0.5

    def field(cells: float) -> np.ndarray:
        smooth = ndimage.gaussian_filter(rng.standard_normal((SIDE, SIDE)), cells)
        return smooth / smooth.std()

    inside = np.hypot(row, 1.2 * column) + 2.5 * field(5) < 24
    use = np.where(inside, field(2.5), np.inf)
    training = inside & (use > np.sort(use, axis=None)[N_ELIGIBLE - 1])
    habitat = (600 / (1 + np.exp(2.2 - 0.6 * field(2) - 2 * field(0.3)))).round().clip(1) * ~training
    area = StudyArea.from_grid(_local(np.where(inside, 1.0, np.nan)), {"habitat": habitat}, locked_out=training)
    return area.replace(name="Tortoise range (simulated)", notes=SIMULATED)
