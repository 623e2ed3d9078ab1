"""The corners of reserves, as the report gives them for a plotter."""

import re

import geopandas
import numpy as np
import pyproj
import pytest
import shapely
import xarray as xr

import reservelab as rl
from reservelab.ui.report import corners
from reservelab.ui.report.reserve_pages import reserve_page
from reservelab.ui.report.reserves import Reserves


def grid(shape, x, y, step, crs):
    """`x` and `y` are the north-west corner."""
    coords = {"y": y - step * (np.arange(shape[0]) + 0.5), "x": x + step * (np.arange(shape[1]) + 0.5)}
    ones = xr.DataArray(np.ones(shape), coords, ("y", "x"), attrs={"crs": crs})
    return rl.StudyArea.from_grid(ones, {"reef": ones})


def page_of(area, chosen, number=1):
    return reserve_page(Reserves(rl.evaluate(area, np.ravel(chosen)), None), number)


def typed_in(page):
    """Each list of corners as a fisher would enter it: rows of longitude and latitude."""

    def degrees(whole, minutes, side):
        assert float(minutes) < 60
        return (int(whole) + float(minutes) / 60) * (-1 if side in "SW" else 1)

    lists = re.findall(r"<ul class='corners'>(.*?)</ul>", page)
    found = [[degrees(*parts) for parts in re.findall(r"(\d+)° (\d\d\.\d{3})′ ([NSEW])", each)] for each in lists]
    return [np.reshape(values, (-1, 2))[:, ::-1] for values in found]


@pytest.mark.parametrize(
    ("write", "degrees", "text"),
    [
        (corners.latitude, 24 + 59.9996 / 60, "25° 00.000′ N"),
        (corners.latitude, -(4 + 59.9994 / 60), "04° 59.999′ S"),
        (corners.latitude, -0.5, "00° 30.000′ S"),
        (corners.latitude, -1e-9, "00° 00.000′ N"),
        (corners.longitude, -81.8, "081° 48.000′ W"),
        (corners.longitude, 180.25, "179° 45.000′ W"),
        (corners.longitude, -(179 + 59.9996 / 60), "180° 00.000′ E"),
        (corners.longitude, 359.5, "000° 30.000′ W"),
    ],
)
def test_degrees_and_minutes(write, degrees, text):
    assert write(degrees) == text


@pytest.mark.parametrize("seed", range(4))
def test_the_corners_enclose_exactly_the_reserves_cells(seed):
    chosen = np.random.default_rng(seed).random((9, 11)) < 0.72
    area = grid(chosen.shape, 600_000, 7_900_000, 1000, "EPSG:32760")
    reserves = Reserves(rl.evaluate(area, chosen.ravel()), None)
    page = reserve_page(reserves, 1)
    to_metres = pyproj.Transformer.from_crs(4326, 32760, always_xy=True)
    rings = [np.column_stack(to_metres.transform(*ring.T)) for ring in typed_in(page)]
    drawn = shapely.Polygon(rings[0], rings[1:])
    inside = reserves.numbers == 1
    assert (shapely.contains_xy(drawn, *area.internal.positions("")) == inside).all()
    assert drawn.area == pytest.approx(1e6 * inside.sum(), rel=1e-3)
    # A true corner has one or three of its four cells inside. Two that meet only at a point make two corners.
    cells = np.pad(inside.reshape(chosen.shape), 1).astype(int)
    around = cells[1:, 1:] + cells[:-1, :-1] + cells[1:, :-1] + cells[:-1, 1:]
    count = (around % 2).sum() + 2 * ((around == 2) & (cells[1:, 1:] == cells[:-1, :-1])).sum()
    assert re.findall(r"<li><b>(\d+)</b>", page) == [str(number + 1) for number in range(count)]
    assert page.count("A hole") == len(rings) - 1 > 0
    assert not any(shapely.LinearRing(ring).is_ccw for ring in rings)


def test_each_corner_is_numbered_on_the_close_up_with_north_up():
    page = page_of(grid((3, 3), 10, -20, 0.1, "EPSG:4326"), np.arange(9) != 4)
    outer, hole = typed_in(page)
    assert outer == pytest.approx(np.array([[10, -20], [10.3, -20], [10.3, -20.3], [10, -20.3]]))
    assert hole == pytest.approx(np.array([[10.1, -20.1], [10.2, -20.1], [10.2, -20.2], [10.1, -20.2]]))
    labels = re.findall(r"class='corner' x='(\d+)' y='(\d+)'>(\d+)<", page)
    at = {int(number): (int(x), int(y)) for x, y, number in labels}
    assert sorted(at) == list(range(1, 9))
    assert at[1][0] < at[5][0] < at[6][0] < at[2][0] and at[1][1] < at[5][1] < at[8][1] < at[4][1]
    assert "WGS 84" in page and "not a legal boundary" in page


def squares_at_the_seam():
    squares = geopandas.GeoSeries([shapely.box(x, -17, x + 1, -16) for x in (179, -180, -178)], crs=4326)
    return rl.StudyArea.from_polygons(squares, {"reef": np.ones(3)}), [True, True, False]


def a_grid_past_the_seam():
    return grid((2, 4), 178, -16, 1, "EPSG:4326"), np.isin(np.arange(8), [1, 2])


def a_grid_round_the_world():
    return grid((2, 360), -180, -16, 1, "EPSG:4326"), np.isin(np.arange(720), [0, 359])


@pytest.mark.parametrize("case", [squares_at_the_seam, a_grid_past_the_seam, a_grid_round_the_world])
def test_the_seam_makes_no_corner(case):
    (ring,) = typed_in(page_of(*case()))
    assert ring.tolist() == [[179, -16], [-179, -16], [-179, -17], [179, -17]]


def test_hexagons_whose_edges_agree_only_to_a_decimetre():
    turns = np.radians(np.arange(0, 360, 60))
    centres = [(0, 0), *(np.sqrt(3) * np.column_stack([np.sin(turns), np.cos(turns)]))]
    rng = np.random.default_rng(0)
    hexagon = np.column_stack([np.cos(turns), np.sin(turns)])
    shapes = [shapely.Polygon(1000 * (hexagon + each) + (5e5, 3e6) + rng.uniform(0, 0.1, (6, 2))) for each in centres]
    area = rl.StudyArea.from_polygons(geopandas.GeoSeries(shapes, crs=32617), {"reef": np.ones(7)})
    assert [len(ring) for ring in typed_in(page_of(area, np.ones(7, dtype=bool)))] == [18]
    assert [len(ring) for ring in typed_in(page_of(area, np.arange(7) > 0))] == [18, 6]


def test_another_datum_is_moved_to_wgs_84():
    (ring,) = typed_in(page_of(grid((2, 2), 139, 35, 0.1, "EPSG:4301"), np.ones(4, dtype=bool)))
    # The Tokyo datum is about 12 seconds of arc from WGS 84 each way.
    assert (ring[0] - (139, 35)) * 3600 == pytest.approx([-11.3, 12], abs=1)


def test_too_many_corners_are_not_listed_in_part():
    comb = np.ones((2, 400), dtype=bool)
    comb[0, 1::2] = False
    page = page_of(grid(comb.shape, 5e5, 3e6, 100, "EPSG:32617"), comb)
    assert not typed_in(page)
    assert "It has 802 corners" in page and "dissolve=True" in page


def test_a_belt_round_the_world_has_short_edges_and_no_close_up():
    page = page_of(grid((2, 36), -180, 0, 10, "EPSG:4326"), np.arange(72) < 36)
    (ring,) = typed_in(page)
    assert np.abs((np.diff(ring[:, 0]) + 180) % 360 - 180).max() == 90
    assert "<svg" not in page and "too large for a close-up" in page
