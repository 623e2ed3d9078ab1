"""The chart of long-run catch against the share closed."""

import holoviews as hv
import numpy as np
import pytest

import reservelab as rl

FISH = np.append(np.ones(20), np.zeros(10))[np.newaxis]
COAST = rl.StudyArea.from_grid(np.ones((1, 30)), {"fish": FISH}, layers={"boats": FISH})
GRUNT = rl.datasets.florida_keys_stocks()["white_grunt"]
STOCKS = {"light": GRUNT.replace(fishing_mortality=0.1), "heavy": GRUNT}
# They close 50 % and 25 % of the habitat, and some empty water too.
PLANS = [np.arange(30) % 2 == 0, np.arange(30) % 4 == 0]


def curves(chart):
    return {layer.label: layer.array() for layer in chart if isinstance(layer, hv.Curve)}


def test_with_constant_recruits_and_no_spillover_the_catch_falls_with_the_habitat_closed():
    drawn = curves(rl.ui.catch_chart(COAST, GRUNT, dict(enumerate(PLANS)), "fish", "boats", displaced=False))
    share, catch = drawn["white_grunt"].T
    assert share == pytest.approx([0, 25, 50])
    assert catch / catch[0] == pytest.approx([1, 0.75, 0.5], rel=1e-4)
    assert drawn["white_grunt, no reserve"][:, 1].tolist() == [catch[0]] * 2


def test_reserves_raise_the_catch_of_a_heavily_fished_stock_only():
    options = {"movement": rl.HomeRange(1), "displaced": "follow", "steepness": 0.7, "larvae": 5, "recruits": 2e6}
    chart = rl.ui.catch_chart(COAST, STOCKS, [np.arange(30) % 10 < 5], "fish", "boats", **options)
    light, heavy = (curves(chart)[name][:, 1] for name in STOCKS)
    assert light[1] < light[0] and heavy[1] > heavy[0]
    alone = rl.equilibrium(COAST, GRUNT, np.arange(30) % 10 < 5, "fish", "boats", **options)
    assert heavy[1] == pytest.approx(alone["yield"].item())
    legend = [text.get_text() for text in rl.ui.picture(chart).legends[0].texts]
    assert legend == ["light", "light, no reserve", "heavy", "heavy, no reserve"]


@pytest.mark.parametrize(
    ("stocks", "plans", "advice"),
    [([GRUNT], PLANS, "by name"), ({}, PLANS, "by name"), (GRUNT, [], "list of one"), (GRUNT, PLANS[0], "list of one")],
)
def test_stocks_and_plans_of_the_wrong_kind_are_refused(stocks, plans, advice):
    with pytest.raises(rl.InputError, match=advice):
        rl.ui.catch_chart(COAST, stocks, plans, "fish", "boats")
