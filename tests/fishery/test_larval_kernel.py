"""Sums of the dispersal kernel, against all pairs."""

import numpy as np
import pytest

import reservelab as rl
from reservelab.fishery import kernel
from tests.support.oracles import raster


def test_a_grid_of_oblong_cells_with_holes_is_exact():
    random = np.random.default_rng(0)
    cost = raster(np.where(random.random((30, 40)) < 0.2, np.nan, 1), 5e5, 27e5, 1000, "EPSG:32617")
    cost = cost.assign_coords(y=27e5 - 500.0 * np.arange(30))
    area = rl.StudyArea.from_grid(cost, {"fish": cost})
    homes = np.arange(100, area.n_units)
    xy, eggs = np.column_stack([area.data["x"], area.data["y"]])[homes] / 1000, random.random(len(homes))
    for reach in (0.2, 30):
        expected = np.exp(-np.linalg.norm(xy[:, None] - xy, axis=2) / reach) @ eggs
        assert kernel.kernel_sums(area, homes, reach)(eggs) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("reach", [5, 100, 1e9])
def test_many_sites_across_the_date_line_are_close(monkeypatch, reach):
    """Some are clustered, and some coincide."""
    random = np.random.default_rng(0)
    places = np.vstack([random.uniform(-2, 2, (900, 2)), random.normal(1, 0.01, (300, 2)), np.zeros((5, 2))])
    lon, lat = (places[:, 0] + 360) % 360 - 180, places[:, 1] - 17
    area = rl.StudyArea.from_points(np.column_stack([lon, lat]), {"fish": np.ones(len(lon))}, crs=4326)
    homes, eggs = np.arange(len(lon)), random.lognormal(0, 1, len(lon))
    in_reserves = eggs * (places[:, 0] % 1 < 0.3)
    exact = kernel.kernel_sums(area, homes, reach)
    monkeypatch.setattr(kernel, "MOST_FOR_ALL_PAIRS", 0)
    close = kernel.kernel_sums(area, homes, reach)
    errors = np.abs(close(in_reserves) / close(eggs) - exact(in_reserves) / exact(eggs))
    assert errors.max() < 0.01 and errors.mean() < 0.001
