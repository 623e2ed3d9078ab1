"""What the page says of a plan."""

import re

import numpy as np
import pandas as pd
import panel as pn
import pytest

import reservelab as rl
from reservelab.ui.workspace.assessment import comparable_problem
from tests.support.bay import COST
from tests.support.panel_users import PanelUser


def test_a_drawn_plan_is_scored_again_when_a_target_moves(user, bay):
    user.click_units("Draw reserve", bay, 0, 1)
    assert user.text("verdict").startswith("1 of 1 target met")
    user.set("Target for every feature (%)", 90)
    assert user.text("verdict").startswith("0 of 2 targets met")


def test_the_line_on_spr_spans_the_movements_and_gives_the_catch(bay):
    stock = rl.datasets.florida_keys_stocks()["white_grunt"]
    user = PanelUser(rl.ui.SPRPanel(bay, {"reef": stock}))
    user.click_units("Draw reserve", bay, 0, 1)
    plan = rl.evaluate(bay, np.arange(6) < 2)
    ratios = [
        rl.spr(bay, rl.fit_stock(bay, stock, "reef", "effort", each), plan, "reef", "effort", each)
        for each in (rl.Sedentary(), rl.HomeRange(3), rl.RandomWalk(0.5))
    ]
    line = user.text("fish")
    assert f"reef {100 * min(ratios):.0f} to {100 * max(ratios):.0f} % (8 % with no reserve), catch given up" in line


def test_every_one_of_400_features_can_be_found():
    rng = np.random.default_rng(0)
    area = rl.StudyArea.from_grid(COST, {f"bird {n}": rng.random((2, 3)) for n in range(400)}, locked_in=COST == 9)
    user = PanelUser(rl.ui.Dashboard(area))
    user.unfold("What is protected already")
    assert user.markup("answer").count("<tr") == 401
    user.set("Find a feature", "BIRD 399")
    amounts = area.internal.values("bird 399")
    assert user.markup("answer").count("<tr") == 2
    assert f"bird 399{100 * amounts[4] / amounts.sum():.3g} %0 %" in user.text("answer")


@pytest.mark.parametrize(
    ("drawn", "verdict"),
    [
        ([0, 2], "scores 3 in cost, which equals the best plan for the same targets"),
        ([0, 1], "scores 6 in cost: 100 % above the best plan for the same targets"),
        ([3], "scores 4 in cost: 300 % above the best plan that protects as much"),
    ],
)
def test_a_drawn_reserve_is_compared_with_the_optimum(area, drawn, verdict):
    user = PanelUser(rl.ui.SiteSelectionPanel(rl.MinSet(area, {"reef": 2})))
    user.click_units("Draw reserve", area, *drawn)
    assert verdict in user.text("distance")


def test_a_reserve_that_breaks_rules_is_a_plan_for_the_problem_it_is_compared_under(area):
    locked = area.replace(locked_in=np.arange(6) == 4, locked_out=np.arange(6) == 0)
    plan = rl.MinSet(locked, {"reef": 4, "kelp": 1}, connected=True).evaluate(chosen := np.isin(range(6), [0, 2]))
    assert plan.notes
    assert not comparable_problem(plan).evaluate(chosen).notes


def test_the_spr_panel_agrees_with_simulate_and_forgets_an_earlier_plan(keys):
    stock, plan = rl.datasets.florida_keys_stocks()["white_grunt"], rl.MinSet(keys, keys.share(0.1)).solve(gap=0.05)
    panel = rl.ui.SPRPanel(plan, {"white_grunt": stock})
    user = PanelUser(panel)
    user.set("Years", 3)
    user.press("Simulate")
    lengths = pd.read_csv(rl.datasets.folder("florida_keys") / "mean_lengths.csv", index_col="region")["white_grunt"]
    fitted = rl.fit_stock(keys, stock, "white_grunt", "effort", moves := rl.HomeRange(3), mean_length=lengths)
    expected = float(rl.simulate(keys, fitted, plan, "white_grunt", "effort", years=3, movement=moves)["spr"][-1])
    assert float(re.search(r"to ([\d.]+) %", user.text("status"))[1]) == pytest.approx(100 * expected, abs=0.05)
    assert len(user.shown(pn.pane.HoloViews)) == 2
    user.press("Clear plan")
    assert len(user.shown(pn.pane.HoloViews)) == 0
    user.press("Simulate")
    assert user.text("status").startswith("There is no plan on the map")
