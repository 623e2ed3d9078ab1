"""Maps and charts as figures for a paper."""

import base64
import io

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.text import Text
from PIL import Image

import reservelab as rl
from reservelab.ui import style
from tests.support.map_users import image_of
from tests.support.seascapes import PLACES

COLUMN = 3.5


@pytest.mark.parametrize("place", PLACES)
def test_a_picture_is_in_the_areas_own_coordinates(place):
    area = PLACES[place]()
    chosen = np.arange(area.n_units) % 3 == 1
    axes = rl.evaluate(area, chosen).map("plan").picture().axes[0]
    pixels, (left, right, bottom, top) = axes.images[0].get_array(), axes.images[0].get_extent()
    x, y = area.data["x"].values, area.data["y"].values
    x = (x - left) % 360 + left if area.crs.is_geographic else x
    rows, columns = (top - y) / (top - bottom) * pixels.shape[0], (x - left) / (right - left) * pixels.shape[1]
    is_reserve = (pixels[rows.astype(int), columns.astype(int), :3] == 255 * np.array(to_rgb(style.RESERVE))).all(
        axis=1
    )
    assert is_reserve.tolist() == chosen.tolist()


def test_ticks_overlays_and_the_scale_bar_are_where_they_say(keys):
    plan = rl.MinSet(keys, keys.share(0.2), 0.25, max_pieces=3).solve(gap=0.9)
    park = geopandas.GeoSeries([shapely.box(-82, 24.5, -81.5, 24.8)], crs=4326)
    figure = plan.map().picture(overlays={"a park": park}, size=(7, 4))
    axes = figure.axes[0]
    assert (tuple(figure.get_size_inches()), "gap" in axes.get_title("left")) == ((7, 4), False)
    assert "a park" in [text.get_text() for text in figure.legends[0].texts]
    drawn = axes.patches[-1].get_path().get_extents().extents
    assert drawn == pytest.approx(park.to_crs(keys.crs).total_bounds, abs=100)
    ticks = geopandas.GeoSeries.from_xy(axes.get_xticks(), [axes.get_ylim()[0]] * len(axes.get_xticks()), crs=keys.crs)
    assert [f"{-lon:.3g}°W" for lon in ticks.to_crs(4326).x] == [text.get_text() for text in axes.get_xticklabels()]
    bar = axes.lines[-1]
    assert np.ptp(bar.get_xdata()) == pytest.approx(1000 * float(axes.texts[-1].get_text().split()[0]), rel=0.01)
    assert bar.get_ydata()[0] < keys.data["y"].min()
    with pytest.warns(UserWarning, match="wholly outside"):
        plan.map().picture(overlays=park.translate(40))


def test_pictures_take_axes_of_ones_own_and_refuse_what_they_cannot_draw():
    plan = rl.MinSet(island := rl.datasets.island(), island.share(0.3)).solve(gap=0.5)
    left, right = (figure := Figure(layout="constrained")).subplots(1, 2)
    assert rl.ui.picture(plan.map("cost"), ax=left, title="(a) $1 $2") is figure
    assert rl.ui.picture(rl.ui.coverage_chart(plan), ax=right, title="(b)") is figure
    figure.savefig(io.BytesIO())
    assert right.get_title("left") == "(b)"
    assert [bar.get_width() for bar in right.patches] == pytest.approx(100 * plan.coverage["share"][::-1])
    for options, message in (
        ({"ax": left, "size": 3}, "not both"),
        ({"size": 0}, "size"),
        ({"size": (1, 2, 3)}, "size"),
    ):
        with pytest.raises(rl.InputError, match=message):
            plan.map().picture(**options)
    with pytest.raises(rl.InputError, match="Give a chart"):
        rl.ui.picture(plan)


def every_chart():
    rng = np.random.default_rng(0)
    fish, boats = rng.uniform(1, 2, (2, 12, 12))
    regions = np.where(np.indices(fish.shape)[1] < 6, "west", "east")
    area = rl.StudyArea.from_grid(boats, {"grunt": fish, "kelp": boats**2}, layers={"boats": boats}, regions=regions)
    problem, stock = rl.MinSet(area, area.share(0.3)), rl.datasets.florida_keys_stocks()["white_grunt"]
    plan, stock = problem.solve(gap=0.05), stock.replace(name="grunt")
    pool = rl.generate_candidates(area, (0.02, 0.04), rectangles_only=True)
    goals = rl.GoalProgram(pool, 2, [rl.Goal("grunt", 0.06), rl.Goal("cost", 0.04)])
    frontier, run = rl.pareto_frontier(problem, 3, gap=0.1), rl.simulate(area, stock, plan, "grunt", "boats", years=3)
    options = {"share": 0.125, "numbers": (2, 1), "movements": [rl.Sedentary()], "replicates": 2}
    experiment = rl.number_experiment(area, stock, "boats", **options)
    table = pd.DataFrame({"a": [0.2, 0.4], "b": [0.3, 0.1]})
    recovery = rl.Recovery(area, [rl.SPRTarget(stock, "grunt", "boats")]).evaluate(plan)
    return {
        "coverage_chart": (plan,),
        "progress_chart": (plan,),
        "perimeter_chart": ({"loose": plan, "tight": problem.replace(boundary_penalty=1).solve(gap=0.5)},),
        "region_chart": (plan,),
        "line_chart": (table, "A title", "A measure"),
        "candidate_chart": (pool,),
        "shape_chart": ({"square": np.ones((4, 4)), "strip": np.ones((1, 5))},),
        "goal_chart": (goals.solve(gap=0.5),),
        "study_chart": (goals.hold_each_goal(gap=0.5),),
        "frontier_chart": (frontier,),
        "representation_chart": (frontier,),
        "spr_chart": (run,),
        "yield_chart": (run,),
        "catch_chart": (area, stock, [plan], "grunt", "boats"),
        "experiment_chart": (experiment, "grunt"),
        "sensitivity_chart": (table,),
        "recovery_chart": (recovery,),
    }


def test_every_chart_and_a_map_fit_a_column_in_three_formats(keys):
    arguments = every_chart()
    assert set(arguments) == {name for name in rl.ui.__all__ if name.endswith("_chart")}
    for chart in (keys.map("effort"), *(getattr(rl.ui, name)(*given) for name, given in arguments.items())):
        figure = rl.ui.picture(chart, size=COLUMN)
        for kind, start in (("pdf", b"%PDF"), ("svg", b"<?xml"), ("png", b"\x89PNG")):
            figure.savefig(file := io.BytesIO(), format=kind)
            assert file.getvalue().startswith(start)
        assert figure.get_suptitle() or figure.axes[0].get_title("left")
        assert min(text.get_fontsize() for text in figure.findobj(Text) if text.get_text()) >= 6
        box = figure.get_tightbbox()
        assert box.x0 > -0.05 and box.x1 < COLUMN + 0.05, chart


def test_a_pale_site_has_a_dark_rim_on_the_map_and_in_its_picture():
    view = rl.StudyArea.from_points([[0, 0], [1, 1]], {"newts": [0, 9]}).map("newts")
    live = Image.open(io.BytesIO(base64.b64decode(image_of(view).url.split(",")[1]))).convert("RGBA")
    for pixels in (np.asarray(live), view.picture().axes[0].images[0].get_array()):
        south_west = pixels[len(pixels) // 2 :, : len(pixels) // 2]
        painted = south_west[south_west[..., 3] > 0][:, :3].mean(axis=1)
        assert painted.max() > 230 and (painted < 110).mean() > 0.2


def test_maps_side_by_side_make_one_titled_figure():
    area = rl.datasets.island()
    plans = {f"${share}$": rl.MinSet(area, area.share(share)).solve(gap=0.1) for share in (0.1, 0.2, 0.3)}
    figure = rl.ui.picture(rl.ui.side_by_side(plans), size=7)
    figure.savefig(io.BytesIO(), format="pdf")
    assert (figure.get_suptitle(), figure.get_figwidth()) == (area.name, 7)
    assert [axes.get_title("left") for axes in figure.axes] == [name.replace("$", r"\$") for name in plans]
    with pytest.raises(rl.InputError, match="cannot share one ax"):
        rl.ui.picture(rl.ui.side_by_side(plans), ax=figure.axes[0])
