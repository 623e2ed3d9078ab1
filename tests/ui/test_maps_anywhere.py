import dataclasses

import geopandas as gpd
import ipywidgets
import numpy as np
import pyproj
import pytest
import shapely

import reservelab as rl
from reservelab.ui import style
from reservelab.ui.controls.editable_map import EditableMap
from reservelab.ui.maps.canvas import Canvas, latitude_of
from tests.support.map_users import click, colour_at, draw, rgba, widgets_in
from tests.support.seascapes import PLACES, split_at_the_seam, squares


def sites_of(canvas):
    x, y = canvas.centres
    return np.column_stack([x, latitude_of(y)])


@pytest.mark.parametrize("place", PLACES)
def test_every_unit_is_painted_outlined_clicked_and_drawn_around(place):
    area = PLACES[place]()
    chosen = np.arange(area.n_units) % 3 == 1
    canvas, picked = Canvas(area), []
    view = EditableMap(canvas, None, picked.append)
    view.show(rl.evaluate(area, chosen), layer="plan")
    assert set(np.unique(canvas.units)) - {-1} == set(range(area.n_units))
    assert (canvas.units >= 0).mean() > 0.35
    assert shapely.contains_xy(canvas.outline(chosen), *sites_of(canvas).T).tolist() == chosen.tolist()
    for unit in np.linspace(0, area.n_units - 1, 6, dtype=int):
        lon, lat = sites_of(canvas)[unit] + canvas.pixel * np.array([-1, 0])
        assert colour_at(view, lon, lat) == rgba(style.RESERVE if chosen[unit] else style.OPEN)
        assert f"Cost: <b>{area.data['cost'].values[unit]:g}</b>" in click(view, lon, lat)
        drawn = shapely.Point(lon, lat).buffer(3 * canvas.pixel)
        draw(view, drawn)
        assert picked[-1].tolist() == [unit]
    assert "outside" in click(view, canvas.east + 5 * canvas.pixel, 0)


@pytest.mark.parametrize(
    ("place", "lon", "lat"),
    [
        ("Fiji, past 180", -178, -17.5),
        ("Fiji, projected", -179, -17.5),
        ("Hawaii, 0 to 360", -157.5, 20.5),
        ("Southern Ocean", 100, -65),
        ("Southern Ocean, in degrees", -175, -65),
        ("North Pole, in degrees", -45, 75),
        ("world, 0 to 360", -60, -10),
        ("world, Mollweide", 130, -25),
    ],
)
def test_land_lies_on_the_unit_that_holds_it(place, lon, lat):
    area = PLACES[place]()
    island = gpd.GeoSeries([shapely.Point(lon, lat).buffer(0.3)], crs=4326)
    canvas = Canvas(area.replace(land=island))
    x, y = pyproj.Transformer.from_crs(4326, area.crs, always_xy=True).transform(lon, lat)
    x = x % 360 if area.crs.is_geographic and area.data["x"].max() > 180 else x
    nearest = np.hypot(area.data["x"] - x, area.data["y"] - y).values.argmin()
    assert canvas.unit_at(canvas.land.centroid.y, canvas.land.centroid.x) == nearest


def test_an_area_saved_split_at_the_seam_is_drawn_whole():
    area = split_at_the_seam()
    halves = shapely.MultiPolygon([shapely.box(179.5, -17, 180, -16), shapely.box(-180, -17, -179.5, -16)])
    shapes = np.array([*squares([178.5], [-17], 1), halves, *squares([-179.5], [-17], 1)])
    data = area.data.assign_coords(x=("unit", [179.0, 0, -179]))
    canvas = Canvas(rl.StudyArea(dataclasses.replace(area.internal, data=data, polygons=shapes)))
    assert (canvas.limit.geom_type, canvas.limit.area) == ("Polygon", pytest.approx(3))
    assert [canvas.unit_at(lat, lon) for lon, lat in sites_of(canvas)] == [0, 1, 2]


def test_a_polar_map_has_a_graticule_and_a_true_scale_bar():
    area = PLACES["Southern Ocean"]()
    view = area.map()
    assert {"60°S", "70°S", "90°E", "180°", "1,000 km"} <= {text.get_text() for text in view.picture().axes[0].texts}
    assert view.picture().axes[0].images[0].get_extent() == pytest.approx([-33e5, 33e5] * 2, rel=1e-4)
    # The map is 6,600 km wide, and the projection is true at 71° S.
    assert Canvas(area).graticule.scale_bar.shape.length == pytest.approx(1000 / 6600, rel=0.02)
    assert not widgets_in(view, ipywidgets.Checkbox)  # No street map would fit.


def test_a_ring_round_a_pole_has_no_cut():
    limit = Canvas(PLACES["Southern Ocean, in degrees"]()).limit
    assert (limit.geom_type, len(limit.interiors)) == ("Polygon", 1)


def test_a_world_map_is_labelled_in_degrees_and_has_no_scale_bar():
    axes = PLACES["world"]().map().picture().axes[0]
    assert [label.get_text() for label in axes.get_xticklabels()] == ["120°W", "60°W", "0°E", "60°E", "120°E"]
    assert not axes.texts
