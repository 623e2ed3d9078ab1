"""Each argument of a map, a chart or a panel takes effect, or is warned of."""

import inspect
import re

import geopandas
import numpy as np
import pytest
import shapely
import xarray as xr

import reservelab as rl
from reservelab.ui.maps.canvas import Canvas, latitude_of
from tests.support.map_users import click

ONES = np.ones((2, 3))


@pytest.fixture(scope="module")
def area():
    return rl.StudyArea.from_grid(ONES, {"reef": ONES}, regions=np.array([list("nnn"), list("sss")]))


def values_shown(view, area, layer):
    readouts = [click(view, x, latitude_of(y)) for x, y in zip(*Canvas(area).centres, strict=True)]
    return [float(re.search(rf"{layer.capitalize()}: <b>([\d.]+)", readout)[1]) for readout in readouts]


@pytest.mark.parametrize("name", rl.ui.__all__)
def test_every_public_call_is_typed_and_refuses_a_wrong_keyword(name):
    call = getattr(rl.ui, name)
    with pytest.raises(rl.InputError, match=f"{name} has no argument 'colour'"):
        call(colour="red")
    signature = inspect.signature(call.__init__ if inspect.isclass(call) else call)
    hints = [each.annotation for each in signature.parameters.values() if each.name != "self"]
    assert not {"Any", signature.empty} & {*hints, signature.return_annotation}


def test_a_maps_methods_name_the_nearest_keyword(area):
    with pytest.raises(TypeError, match="Did you mean layer="):
        area.map().show(layers="cost")
    with pytest.raises(TypeError, match="Did you mean size="):
        area.map().picture(figsize=3)


def test_a_map_says_that_it_shows_the_plans_own_area(area):
    plan = rl.evaluate(area, np.arange(6) < 2)
    rl.ui.Map(area.replace(name="The same data"), plan)
    dearer = area.replace(cost=2 * ONES)
    with pytest.warns(UserWarning, match="plan's own area"):
        rl.ui.Map(dearer, plan)
    assert values_shown(rl.evaluate(dearer, plan).map("cost"), area, "cost") == [2] * 6


def test_an_extra_layer_is_drawn_whatever_its_name(area):
    view = rl.ui.Map(area, layer="region", extra={"region": np.arange(6.0)})
    assert values_shown(view, area, "region") == list(range(6))


def test_an_unknown_scale_is_warned_of(area):
    values = xr.DataArray(np.arange(6.0), dims="unit", attrs={"scale": "sqrt"})
    with pytest.warns(UserWarning, match="'sqrt'"):
        rl.ui.Map(area, layer="depth", extra={"depth": values})


def test_an_overlay_named_by_a_number_is_in_the_legend(area):
    figure = area.map().picture(overlays={2030: geopandas.GeoSeries([shapely.box(0.2, 0.2, 1, 1)])})
    assert "2030" in [text.get_text() for text in figure.legends[0].get_texts()]


def test_a_movement_is_found_by_its_whole_name_and_doubt_is_warned_of():
    movements = ["range 30", "range 3"]
    experiment = xr.Dataset(
        {
            "spr_open": (("stock", "movement"), [[0.1, 0.2]]),
            **dict.fromkeys(("spr", "spr_at_random"), (("stock", "movement", "plan"), [[[0.3], [0.4]]])),
            **dict.fromkeys(("effort_share", "effort_at_random"), ("plan", [0.5])),
        },
        {"stock": ["cod"], "movement": movements, "plan": ["A"]},
        {"area": "Bay"},
    )
    assert rl.ui.experiment_chart(experiment, "cod", "range 3").values()[0]["spr"].tolist() == [20]
    with pytest.warns(UserWarning, match="only the first is drawn"):
        rl.ui.experiment_chart(experiment, "cod", "range")


def test_a_panel_says_what_it_does_not_use(area):
    with pytest.warns(UserWarning, match="BudgetPanel cannot state a MinSet"):
        rl.ui.BudgetPanel(rl.MinSet(area, {"reef": 2}, connected=True))
    stock = rl.datasets.florida_keys_stocks()["white_grunt"]
    recovery = rl.Recovery(area, [rl.SPRTarget(stock, "reef", "area", 0.45)])
    with pytest.warns(UserWarning, match="stocks= is not used"):
        rl.ui.RecoveryPanel(recovery, {"reef": stock})
