"""The constructors and the readers take an array's axes for the same grid."""

import numpy as np
import pytest
import rioxarray  # noqa: F401
import xarray as xr
from affine import Affine

import reservelab as rl

BUILDERS = [rl.StudyArea.from_grid, rl.read_rasters]


@pytest.mark.parametrize("build", BUILDERS)
def test_longitudes_may_jump_at_the_seam(build):
    cost = xr.DataArray(np.ones((2, 4)), {"y": [1.0, 0], "x": [178.5, 179.5, -179.5, -178.5]}).rio.write_crs(4326)
    area = build(cost, {"reef": cost})
    assert area.to_grid().x.values.tolist() == [178.5, 179.5, 180.5, 181.5]
    assert len(area.adjacency) == 10


@pytest.mark.parametrize("build", BUILDERS)
def test_a_single_row_gets_its_height_from_the_stated_transform(build):
    cost = xr.DataArray(np.ones((1, 2)), {"y": [2_698_500.0], "x": [500_500.0, 501_500]}).rio.write_crs(32617)
    cost = cost.rio.write_transform(Affine(1000, 0, 500_000, 0, -3000, 2_700_000))
    assert build(cost, {"reef": cost}).data["area"].values == pytest.approx([3, 3], rel=0.01)
