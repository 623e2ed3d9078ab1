import base64
import io

import geopandas as gpd
import holoviews as hv
import ipywidgets
import numpy as np
import pytest
import shapely
from PIL import Image

import reservelab as rl
from reservelab.ui import style
from tests.support.goal_programs import random_problem
from tests.support.map_users import click, colour_at, image_of, markup_of, rgba, widgets_in
from tests.support.oracles import random_area, raster


@pytest.mark.parametrize("west", [-20, 165])
@pytest.mark.parametrize("kind", ["grid", "south-up", "polygons", "points"])
def test_units_are_drawn_and_clicked_where_they_are(kind, west):
    cost = raster(np.arange(12).reshape(4, 3), west, 70, 10, "EPSG:4326")
    x, y = (axis.ravel() for axis in np.meshgrid(cost.x, cost.y))
    if kind == "polygons":
        shapes = gpd.GeoSeries(shapely.box(x - 5, y - 5, x + 5, y + 5), crs=4326)
        area = rl.StudyArea.from_polygons(shapes, {"f": y}, cost.values.ravel())
    elif kind == "points":
        area = rl.StudyArea.from_points(np.column_stack([x, y]), {"f": y}, cost.values.ravel(), crs=4326)
    else:
        area = rl.StudyArea.from_grid(cost if kind == "grid" else cost[::-1], {"f": cost})
    view = rl.evaluate(area, area.data["cost"] == 5).map()
    turn = 360 * round((image_of(view).bounds[0][1] - west) / 360)
    for value, (lon, lat) in enumerate(zip(x + turn, y, strict=True)):
        assert colour_at(view, lon, lat) == rgba(style.RESERVE if value == 5 else style.OPEN)
        assert f"Cost: <b>{value}</b>" in click(view, lon, lat)
    assert "outside" in click(view, west - 30, 0)
    assert view.picture().axes[0].get_title("left").startswith("Study area: a plan of")


def test_the_keys_map_reads_offline_and_tells_unsurveyed_from_empty(keys):
    view = keys.map("red_grouper")
    assert not any(hasattr(layer, "tile_size") for layer in view.leaflet.layers)
    assert colour_at(view, -82.5, 24.6) == rgba(style.NO_DATA)
    assert "Red grouper: <b>unsurveyed</b>" in click(view, -82.5, 24.6)
    assert all(word in markup_of(view)[1] for word in ("Red grouper", "fish", "unsurveyed", "land"))
    widgets_in(view, ipywidgets.Dropdown)[0].value = "effort"
    assert "modelled" in markup_of(view)[1]
    assert "simulated" in markup_of(view)[0]
    assert colour_at(view, -82.5, 24.6) != rgba(style.NO_DATA)


def test_a_map_leaves_a_picture_in_exports():
    bundle = random_area(0, 3, 4).map()._repr_mimebundle_()
    assert "application/vnd.jupyter.widget-view+json" in bundle
    assert len(Image.open(io.BytesIO(base64.b64decode(bundle["image/png"]))).getcolors(10**6)) > 12


def test_names_stay_text():
    name = r"<img src=x> $\bad{$"
    area = rl.StudyArea.from_grid([[1]], {name: [[1]]}, regions=[[name]]).replace(name=name)
    view = area.map()
    for layer in (name, "region"):
        view.show(layer=layer)
        for html in (markup_of(view)[0], markup_of(view)[1], click(view, 0, 0)):
            assert "&lt;img" in html
            assert "<img" not in html
        assert view._repr_mimebundle_()["image/png"]


def test_a_map_refuses_what_it_cannot_show():
    view = random_area(0, 3, 4).map()
    with pytest.raises(rl.InputError, match="Did you mean 'cost'"):
        view.show(layer="cots")
    with pytest.raises(rl.InputError, match="other units"):
        view.show(rl.evaluate(random_area(0, 2, 2), np.ones(4)))


def test_charts_render_the_plans_numbers():
    problem = random_problem(4)
    plan = problem.solve()
    charts = [
        rl.ui.coverage_chart(plan),
        rl.ui.goal_chart(plan),
        rl.ui.progress_chart(plan),
        rl.ui.candidate_chart(problem.candidates),
        rl.ui.study_chart(problem.hold_each_goal()),
        rl.ui.shape_chart({"square": np.ones((4, 4))}),
    ]
    assert all(hv.render(chart).title.text for chart in charts)
    np.testing.assert_allclose(charts[0].get(0)["held"][::-1], 100 * plan.coverage["share"])
    np.testing.assert_allclose(
        (charts[1].get(0)["deviation"] + charts[1].get(1)["deviation"])[::-1], 100 * plan.goals["deviation"]
    )
    assert charts[2].get(0)["objective"][-1] == plan.objective
    assert len(charts[3].get(0)) + len(charts[3].get(1)) == 45
