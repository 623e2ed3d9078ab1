"""Which units are a way out of the area, whatever form the map comes in."""

import geopandas
import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import reservelab as rl
from tests.support import oracles


def drawn(picture):
    return np.array([list(row) for row in picture.split()])


def squares(inside):
    row, column = np.nonzero(inside)
    return shapely.box(column, row, column + 1, row + 1)


def exterior(shapes):
    return rl.StudyArea.from_polygons(shapes, {"a": np.ones(len(shapes))}).internal.adjacency.exterior.tolist()


# The unit "o" meets the outside at a corner, and borders the island below it.
BAY = drawn(".xxx xoxx x.xx xxxx")


@settings(max_examples=150)
@given(st.integers(0, 10**6), st.sampled_from([0.6, 0.75, 0.9]), st.booleans())
def test_a_map_has_the_same_ways_out_as_a_grid_and_as_polygons(seed, sea, surveyed):
    random = np.random.default_rng(seed)
    inside = random.random((7, 8)) < sea
    inside[3, 3] = True
    chosen = inside & (random.random(inside.shape) < 0.7)
    regions = np.where(random.random(inside.shape) < 0.8, "kept", "other")
    regions[3, 3] = "kept"
    shapes = squares(inside)
    if surveyed:  # Turned, far from the origin, and with each unit's vertices a little off.
        turn = np.linalg.qr(random.normal(size=(2, 2)))[0]
        shapes = shapely.transform(shapes, lambda xy: 1000 * xy @ turn + 500_000)
        corners = shapely.get_coordinates(shapes).reshape(-1, 5, 2)[:, :4]
        shapes = shapely.polygons(corners + random.uniform(-0.1, 0.1, corners.shape))

    grid = rl.StudyArea.from_grid(np.where(inside, 1, np.nan), {"a": inside}, regions=regions)
    polygons = rl.StudyArea.from_polygons(shapes, {"a": inside[inside]}, regions=regions[inside])
    for on_grid, on_polygons in ((grid, polygons), (grid.subset("kept"), polygons.subset("kept"))):
        assert on_polygons.internal.adjacency.exterior.tolist() == on_grid.internal.adjacency.exterior.tolist()
        assert on_polygons.internal.adjacency.outlets.tolist() == on_grid.internal.adjacency.outlets.tolist()
    holes = oracles.holes(oracles.cells_of(chosen), inside)
    assert [rl.evaluate(area, chosen[inside]).n_holes for area in (grid, polygons)] == [holes, holes]


@pytest.mark.parametrize("through_marxan", [False, True])
def test_gap_free_fills_a_unit_that_meets_the_outside_at_a_corner(tmp_path, solver, through_marxan):
    inside = BAY != "."
    layer = geopandas.GeoSeries(squares(inside), crs=32617)
    area = rl.StudyArea.from_polygons(layer, {"fish": BAY[inside] == "x"}, np.ones(14))
    problem = rl.MinSet(area, {"fish": 13})
    if through_marxan:
        rl.write_marxan(problem, tmp_path / "bay")
        problem = rl.read_marxan(tmp_path / "bay")
    assert problem.area.internal.polygons is not None
    loose = problem.solve(solver=solver)
    filled = problem.replace(gap_free=True).solve(solver=solver)
    assert (loose.cost, loose.n_holes) == (13, 1)
    assert (filled.cost, filled.n_holes) == (14, 0)


def test_a_corner_behind_thin_neighbours_is_no_way_out():
    above = shapely.Polygon([(0, 0), (10, 9.9), (10, 10)])
    below = shapely.Polygon([(0, 0), (10, -10), (10, -9.9)])
    beyond = shapely.box(10, -10, 12, 10)
    island = shapely.box(7, -1, 8, 1)
    between = shapely.Polygon([(0, 0), (10, -9.9), (10, 9.9)]).difference(island)
    assert exterior([above, below, beyond, between]) == [True, True, True, False]


def test_a_short_stretch_of_an_edge_is_a_way_out():
    # The first unit's top is covered but for a twentieth, away from its middle.
    walls = [(-1, -1, 0, 2), (1, -1, 2, 2), (0, -1, 1, 0), (0, 1, 0.1, 2), (0.15, 1, 1, 2)]
    assert exterior([shapely.box(0, 0, 1, 1), *(shapely.box(*wall) for wall in walls)]) == [True] * 6


def test_the_outside_does_not_leak_in_through_a_very_narrow_unit():
    picture = drawn("xxxxxxx xxxxxxx xxxxxxx xxx.xxx xxxxxxx xxxxxxx xxxxxxx")
    inside = picture == "x"
    row, column = np.nonzero(inside)
    lines = np.array([0, 1, 1.006, 2, 3, 4, 5, 6])  # The second column is six tolerances wide.
    shapes = shapely.box(lines[column], row, lines[column + 1], row + 1)
    on_rim = (np.isin(row, (0, 6)) & (column != 1)) | np.isin(column, (0, 6))
    assert exterior(shapes) == on_rim.tolist()


def test_a_unit_in_parts_is_a_way_out_by_any_of_them():
    inside = BAY != "."
    shapes = squares(inside)
    corner = np.flatnonzero(BAY[inside] == "o").item()
    assert not exterior(shapes)[corner]
    shapes[corner] = shapely.MultiPolygon([shapes[corner], shapely.box(9, 9, 10, 10)])
    assert exterior(shapes)[corner]
