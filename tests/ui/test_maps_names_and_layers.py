import base64
import itertools
import re

import geopandas as gpd
import ipyleaflet
import ipywidgets
import numpy as np
import pytest
import shapely
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.transforms import Bbox

import reservelab as rl
from reservelab.ui.figures.maps import PictureOptions, draw
from reservelab.ui.interactive.results import biomass_layer
from reservelab.ui.maps.canvas import Canvas
from reservelab.ui.maps.layers import available_layers
from tests.support.map_users import click, colour_at, markup_of, widgets_in
from tests.support.oracles import raster


@pytest.fixture(scope="module")
def area():
    """From 82° W to 80° W, over the Florida Keys. Fishing grows to the east."""
    cost = raster(np.ones((10, 20)), -82, 25.3, 0.1, "EPSG:4326")
    columns = np.indices(cost.shape)[1]
    features = {"red_grouper": 2.368e-05 * cost, "fishing": columns * cost}
    return rl.StudyArea.from_grid(cost, features, regions=np.where(columns < 10, "west_end", "east_end"))


@pytest.fixture(scope="module")
def plan(area):
    """A strip from 81.2° W to 81° W, which holds Marathon."""
    return rl.evaluate(area, column_of(area).isin([8, 9]))


def column_of(area):
    return area.data["cost"].copy(data=area.internal.values("fishing"))


def names_in(figure):
    FigureCanvasAgg(figure).draw()
    return {text.get_text(): text.get_window_extent() for text in figure.axes[0].texts if text.get_visible()}


@pytest.mark.parametrize(
    ("west", "north", "side", "crs", "towns"),
    [
        (-155.2, 19.8, 0.1, 4326, ["Hilo"]),
        (204.8, 19.8, 0.1, 4326, ["Hilo"]),
        (410_000, 2_725_000, 10_000, 32617, ["Key West"]),
        (10, 50, 0.1, 4326, []),
        (-120, 60, 30, 4326, []),
    ],
)
def test_towns_are_found_by_position(west, north, side, crs, towns):
    cost = raster(np.ones((2, 2)), west, north, side, f"EPSG:{crs}")
    assert list(Canvas(rl.StudyArea.from_grid(cost, {"f": cost})).towns) == towns


def test_names_cover_neither_the_plan_nor_each_other(plan):
    own = gpd.GeoDataFrame({"Name": ["Our dock"]}, geometry=[shapely.Point(-81.77, 24.56)], crs=4326).to_crs(32617)
    figure = plan.map().picture(overlays=own, size=6)
    names = names_in(figure)
    assert {"Our dock", "Key West", "Marathon", "West end", "East end"} <= set(names)
    reserve = Bbox(figure.axes[0].transData.transform([(-81.2, 24.3), (-81, 25.3)]))
    assert not any(one.overlaps(other) for one, other in itertools.combinations([reserve, *names.values()], 2))
    assert "Key West" not in [text.get_text() for text in plan.map().picture(places=False).axes[0].texts]


def test_a_close_up_names_only_what_it_shows(area):
    layer, close = (
        available_layers(area, None, {})["fishing"](),
        PictureOptions(size=4, extent=(-82, 24.4, -81.6, 24.7)),
    )
    figure = draw(Canvas(area), layer, None, "", close)
    assert figure.axes[0].get_xlim() == (-82, -81.6)
    assert set(names_in(figure)) == {"Key West", "10 km"}


def test_dots_grow_with_a_second_layer_and_outlast_a_redraw(area, plan):
    view = area.map("red_grouper")
    first, second = widgets_in(view, ipywidgets.Dropdown)
    second.label = "Fishing"
    view.leaflet.zoom, view.leaflet.center = 8, (24.7, -81.2)
    view.show(plan)
    assert (first.label, second.label) == ("Red grouper", "Fishing")
    assert (view.leaflet.zoom, list(view.leaflet.center)) == (8, [24.7, -81.2])
    _, dots = (layer for layer in view.leaflet.layers if isinstance(layer, ipyleaflet.ImageOverlay))
    svg = base64.b64decode(dots.url.split(",")[1]).decode()
    x, radius = np.array(re.findall(r"cx='(.*?)'.*?r='(.*?)'", svg), dtype=float).T
    assert np.corrcoef(x, radius**2)[0, 1] > 0.99
    legend = markup_of(view)[1]
    assert all(words in legend for words in ("Red grouper", "0.0000237", "Fishing", "reserve"))
    second.label = "None"
    assert second.label == "None"
    assert dots not in view.leaflet.layers


def test_a_lock_keeps_its_colour_whether_or_not_the_plan_obeys_it(area):
    columns = column_of(area)
    locked = area.replace(locked_in=columns == 0, locked_out=columns == 19)
    views = [locked.map("locks"), *(rl.evaluate(locked, columns == each).map() for each in (0, 19))]
    for lon, words in ((-81.95, "must protect"), (-80.05, "keep open")):
        assert len({colour_at(view, lon, 24.75) for view in views}) == 1
        assert all(words in markup_of(view)[1] and words in click(view, lon, 24.75) for view in views)


def test_a_layer_says_what_its_missing_values_mean(area, plan):
    view = plan.map(column_of(area).where(column_of(area) > 0).assign_attrs(missing="unreachable"))
    assert "unreachable" in markup_of(view)[1]
    assert "unreachable" in click(view, -81.95, 24.75)


def test_a_halving_of_biomass_is_as_dark_as_a_doubling():
    run = xr.Dataset({"biomass": (("year", "unit"), [[1] * 5, [0.87, 0.5, 1, 2, 20]])}, attrs={"stock": "cod"})
    layer = biomass_layer(run, 1)
    fall, half, same, double, rise = layer.norm(layer.values) - 0.5
    assert (same, half) == pytest.approx((0, -double))
    assert 0 < -fall < rise / 3
