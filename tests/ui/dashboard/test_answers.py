"""What the page says of a plan."""

import re

import numpy as np
import pandas as pd
import panel as pn
import pytest

import reservelab as rl
from reservelab.selection import replacement
from reservelab.ui.dashboard.plan_details import Replication
from reservelab.ui.maps.layers import scores_layer
from reservelab.ui.workspace.assessment import comparable_problem
from tests.support.bay import COST
from tests.support.panel_users import PanelUser

SPRAT = rl.Stock("sprat", 20, 1.5, 0, 0.8, 2, 0.01, 3, 12, 8, 1, surveyed_from=0)


def test_a_drawn_plan_is_scored_again_when_a_target_moves(user, bay):
    user.click_units("Draw reserve", bay, 0, 1)
    assert user.text("verdict").startswith("1 of 1 target met")
    user.set("Target for every feature (%)", 90)
    assert user.text("verdict").startswith("0 of 2 targets met")


def test_the_range_of_spr_spans_the_movements_and_gives_the_catch(bay):
    stock = rl.datasets.florida_keys_stocks()["white_grunt"]
    user = PanelUser(rl.ui.SPRPanel(bay, {"reef": stock}))
    user.click_units("Draw reserve", bay, 0, 1)
    plan = rl.evaluate(bay, np.arange(6) < 2)
    ratios = [
        rl.spr(bay, rl.fit_stock(bay, stock, "reef", "effort", each), plan, "reef", "effort", each)
        for each in (rl.Sedentary(), rl.HomeRange(3), rl.RandomWalk(0.5))
    ]
    assert f"Reef {100 * min(ratios):.0f} to {100 * max(ratios):.0f} %" in user.text("fish")
    assert "With no more young fish, it" in user.text("fish")


def test_every_one_of_400_features_can_be_found():
    rng = np.random.default_rng(0)
    area = rl.StudyArea.from_grid(COST, {f"bird {n}": rng.random((2, 3)) for n in range(400)}, locked_in=COST == 9)
    user = PanelUser(rl.ui.Dashboard(area))
    user.unfold("What is protected already")
    assert user.markup("answer").count("<tr") == 401
    user.set("Find a feature", "BIRD 399")
    amounts = area.internal.values("bird 399")
    assert user.markup("answer").count("<tr") == 2
    assert f"Bird 399{100 * amounts[4] / amounts.sum():.3g} %0 %" in user.text("answer")


@pytest.mark.parametrize(
    ("drawn", "verdict"),
    [
        ([0, 2], "costs no more than the best plan for the same targets"),
        ([0, 1], "costs 100 % more than the best plan for the same targets"),
        ([3], "costs 300 % more than the best plan that protects as much"),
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


@pytest.mark.slow
def test_the_spr_panel_agrees_with_simulate_and_forgets_an_earlier_plan(keys):
    stock, plan = rl.datasets.florida_keys_stocks()["white_grunt"], rl.MinSet(keys, keys.share(0.1)).solve(gap=0.05)
    panel = rl.ui.SPRPanel(plan, {"white_grunt": stock})
    user = PanelUser(panel)
    user.set("Years", 3)
    user.press("Simulate")
    lengths = pd.read_csv(rl.datasets.folder("florida_keys") / "mean_lengths.csv", index_col="region")["white_grunt"]
    fitted = rl.fit_stock(keys, stock, "white_grunt", "effort", moves := rl.HomeRange(3), mean_length=lengths)
    expected = float(rl.simulate(keys, fitted, plan, "white_grunt", "effort", years=3, movement=moves)["spr"][-1])
    assert float(re.search(r"to ([\d.]+) %", user.text("status"))[1]) == pytest.approx(100 * expected, abs=0.5)
    assert len(user.shown(pn.pane.HoloViews)) == 2
    user.press("Clear plan")
    assert len(user.shown(pn.pane.HoloViews)) == 0
    user.press("Simulate")
    assert user.text("status").startswith("There is no plan on the map")


def test_a_drawn_reserve_that_breaks_a_cap_is_red_and_its_region_is_marked(bay):
    cap = rl.Limit("effort", max_share=0.15, each_region=True)
    user = PanelUser(rl.ui.SiteSelectionPanel(rl.MinSet(bay, {"reef": 1}, limits=[cap])))
    user.click_units("Draw reserve", bay, 2)
    assert "problem" in user.markup("verdict")
    assert "East loses 35 % of its fishing, over the cap of 15 %" in user.text("verdict")
    assert "West 0 % of its fishing East 35 %, over its cap Whole area 23 % of the fishing" in user.text("bars")


def test_the_fish_of_one_plan_are_never_shown_beside_the_bars_of_another(bay):
    panel = rl.ui.SPRPanel(bay, {"reef": SPRAT})
    user = PanelUser(panel)
    user.click_units("Draw reserve", bay, 0)
    said, assessment = user.text("fish"), panel._workspace.assessment
    assessment.show(rl.evaluate(bay, COST > 4), is_interim=True)
    assert "best so far" in user.text("bars") and user.text("fish") == ""
    assessment.show(panel.plan, is_stale=True)
    assert "out of date" in user.text("bars") and user.text("fish") == said != ""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("section", "button", "menu"),
    [
        ("Which places matter most?", "Score the plan's units", None),
        ("Which places matter most?", "Find alternatives", "Alternative"),
        ("How compact should it be?", "Trace the trade-off", "Use the plan with"),
    ],
)
def test_what_a_section_found_goes_with_its_plan(user, bay, section, button, menu):
    def menus():
        return [each for each in user.shown(pn.widgets.Select, section) if each.label == menu]

    user.solve()
    user.unfold(section)
    user.press(button)
    assert user.text("answer", section).startswith("The map shows")
    if menu:
        user.set(menu, menus()[0].labels[-1])
        assert menus()
    user.click_units("Draw reserve", bay, 4)
    assert user.text("answer", section) == user.markup("tradeoff") == ""
    assert not menus()


def test_replication_follows_the_plan_on_the_map(user, bay):
    workspace = user.panel._workspace
    section = Replication(workspace)
    section.view.collapsed = False
    for chosen, count in (([0, 2], 2), ([0, 1, 2], 1)):
        workspace.show(rl.evaluate(bay, np.isin(range(6), chosen)))
        section.refresh()
        assert re.search(f"<td>[Rr]eef</td><td>{count}</td>", section.answer.object)


def test_only_a_unit_that_is_proved_irreplaceable_is_called_so_and_the_scale_starts_at_0(area):
    plan = rl.MinSet(area, {"kelp": 3}).evaluate(COST.ravel() != 9)
    scores = rl.importance(plan)
    assert scores.min() == -4
    layer = scores_layer(plan, scores)
    assert (layer.limits[0], layer.describe(1)) == (0, "irreplaceable")
    unproved = scores.assign_coords(at_least=scores["at_least"].clip(max=1))
    assert scores_layer(plan, unproved).describe(1) == "no replacement found"


@pytest.mark.parametrize(("room", "expected"), [(0.4, 4), (0.2, np.inf)])
def test_a_replacement_is_found_under_a_cap_that_the_cheapest_would_break(solver, monkeypatch, room, expected):
    monkeypatch.setattr(replacement, "TICKS_IN_ALL", 0)
    reef, effort = [[2, 2, 1, 1, 1, 1]], [[0.1, 9, 0.3, 0.3, 0.15, 0.15]]
    area = rl.StudyArea.from_grid(np.array([[2, 2, 2, 2, 3, 3.0]]), {"reef": reef}, layers={"effort": effort})
    problem = rl.MinSet(area, {"reef": 2}, limits=[rl.Limit("effort", at_most=room)])
    scores = rl.importance(problem.evaluate(np.arange(6) == 0), solver=solver)
    assert scores[0] == expected
    assert scores["at_least"][0] <= expected
