"""What the controls of each method ask for."""

import re

import numpy as np
import pytest

import reservelab as rl
from reservelab.text import plain_name
from reservelab.ui.state.cases import CASES
from tests.support.bay import COST, EFFORT
from tests.support.panel_users import PanelUser

CAP = "Most that any region loses (%)"


def test_any_layer_can_be_the_cost_and_undo_brings_the_old_one_back(user):
    user.solve()
    user.set("What to minimise", "Effort")
    assert "The costs have changed" in user.text("verdict")
    user.solve()
    assert user.panel.plan.cost == 1 + 2
    assert user.panel.plan.selected.values.tolist() == (EFFORT <= 2).ravel().tolist()
    for _ in range(2):
        user.press("Undo")
    assert user.control("What to minimise").value == "cost"
    assert "target met" in user.text("verdict")


def test_one_field_caps_every_region_and_is_quoted_as_typed(user):
    user.set(CAP, 50)
    user.solve()
    assert user.panel.plan.problem.limits == (rl.Limit("effort", max_share=0.5, each_region=True),)
    assert user.panel.plan.cost == 2 + 4
    user.set(CAP, 37.5)
    user.set("Largest share of area (%)", 20)
    assert re.search("at most 37.5 %.* use “Do the best within a budget”.$", user.solve())
    user.set(CAP, 150)
    assert CAP in user.solve()


def test_further_limits_are_listed_and_a_new_share_replaces_the_old(user):
    user.set("In", "East")
    for share in (10, 15):
        user.set("Share (%)", share)
        user.press("Add limit")
    assert user.text("limits") == "The plan takes at most 15 % of the effort in east."
    user.solve()
    assert user.panel.plan.problem.limits == (rl.Limit("effort", max_share=0.15, region="east"),)


def test_shares_are_typed_and_quoted_as_per_cents(user):
    user.set("Largest share of area (%)", 20)
    refusal = user.solve()
    assert "“Largest share of area (%)” at 20 %" in refusal
    assert re.search(r"is 33\.\d+ %", refusal)
    user.set("Largest share of area (%)", 50)
    user.solve()
    assert user.panel.plan.problem.max_area_share == 0.5


def test_the_menu_of_shapes_names_the_penalty_under_any_cost(user):
    user.set("Shape of reserves", "Compact")
    user.solve()
    assert user.panel.plan.problem.boundary_penalty == COST.mean()
    user.set("What to minimise", "Kelp")
    menu = user.control("Shape of reserves")
    assert menu.labels[menu.values.index(menu.value)] == "A boundary penalty of 4"


@pytest.mark.parametrize("seed", range(4))
def test_the_opening_budget_buys_something_but_not_every_target(seed):
    random = np.random.default_rng(seed)
    features = {name: random.random((5, 5)) * (random.random((5, 5)) < 0.6) for name in "abcd"}
    area = rl.StudyArea.from_grid(1 + random.random((5, 5)), features, locked_in=np.eye(1, 25).reshape(5, 5) > 0)
    user = PanelUser(rl.ui.Dashboard(area))
    user.set("Goal", "Do the best within a budget")
    user.solve()
    problem = user.panel.plan.problem
    assert problem.budget < rl.MinSet(area, problem.targets).solve(gap=0, progress=False).cost
    assert problem.solve(progress=False).selected.sum() > 1


def test_a_budget_is_a_share_of_the_cost_or_an_amount(bay):
    user = PanelUser(rl.ui.BudgetPanel(bay))
    user.set("Budget", 25)
    assert user.panel.problem.budget == COST.sum() / 4
    user.set("Given as", "An amount")
    assert user.control("Budget").value == user.panel.problem.budget == COST.sum() / 4


def test_a_zoning_keeps_to_a_budget_until_that_is_unticked():
    area = rl.StudyArea.from_grid(np.full((4, 4), 100.0), {"reef": np.ones((4, 4))})
    user = PanelUser(rl.ui.ZoningPanel(area))
    at_least_cost = repr(user.panel.problem)
    user.set("Come as close as a budget allows", True)
    user.set("Budget", 10)
    user.solve(gap=5)
    assert 0 < user.panel.plan.cost <= 160
    assert repr(rl.ui.ZoningPanel(user.panel.plan).problem) == repr(user.panel.plan.problem)
    user.set("Come as close as a budget allows", False)
    assert repr(user.panel.problem) == at_least_cost


def test_the_budget_panel_follows_its_weights(bay):
    scarce = rl.StudyArea.from_grid(np.ones((1, 2)), {"a": np.array([[1.0, 0]]), "b": np.array([[0, 1.0]])})
    panel = rl.ui.BudgetPanel(rl.MinShortfall(scarce, scarce.share(1), budget=1, weights={"a": 2}))
    user = PanelUser(panel)
    user.solve()
    assert panel.plan.selected.values.tolist() == [True, False]
    user.set("Feature to weigh", "B")
    user.set("Its weight", 3)
    user.solve()
    assert panel.plan.selected.values.tolist() == [False, True]
    cover = rl.MaxCover(bay, {"reef": 2}, 7, edge_factor=0.5, limits=[rl.Limit("effort", at_most=9)])
    assert repr(rl.ui.BudgetPanel(cover).problem) == repr(cover)


@pytest.mark.slow
def test_the_zoning_and_recovery_panels_ask_what_they_were_given(bay):
    zones = [rl.Zone("open", 0, 0), rl.Zone("closed")]
    zoning = rl.Zoning(bay, zones, {"reef": 2}, 0.5, limits=[rl.Limit("effort", at_most=9)])
    assert repr(rl.ui.ZoningPanel(zoning).problem) == repr(zoning)
    stock = rl.datasets.florida_keys_stocks()["white_grunt"]
    recovery = rl.Recovery(bay, [rl.SPRTarget(stock, "reef", "effort", 0.45)], {"kelp": 1}, connected=True)
    panel = rl.ui.RecoveryPanel(recovery)
    assert (panel.problem.spr_targets, repr(panel.problem)) == (recovery.spr_targets, repr(recovery))
    panel = rl.ui.RecoveryPanel(bay, {"reef": stock})
    user = PanelUser(panel)
    user.set("Hold whichever way they move", True)
    user.solve(gap=100)
    assert len(panel.plan.recovery) == 3
    assert panel.plan.recovery["spr"].min() >= 0.3


def test_untouched_controls_state_the_problem_they_were_given(area, bay):
    rules = {
        "max_area_share": 6 / 7,
        "min_compactness": 1 / 7,
        "max_radius": 2,
        "max_perimeter": 11,
        "min_patch_area": 2,
    }
    rules["max_pieces"] = 3
    island, ponds = rl.datasets.island(), rl.datasets.ponds()
    habitat = rl.CompactReserves(island, island.features[0], 2, 3, 7, "functional", "functional", max_distance=9)
    limits = [rl.Limit("effort", max_share=1 / 3, each_region=True), rl.Limit("cost", at_most=9)]
    zones = [rl.Zone("open", 0, 0), rl.Zone("closed")]
    for kind, problem in (
        (rl.ui.BudgetPanel, rl.MinShortfall(bay, {"reef": 2}, 22 / 7, "max", limits=limits)),
        (rl.ui.BudgetPanel, rl.MinShortfall(bay, {"reef": 2}, 0.35 * COST.sum())),
        (rl.ui.ZoningPanel, rl.Zoning(bay, zones, {"reef": 2}, limits=limits[::-1], shortfall=True)),
        (rl.ui.SiteSelectionPanel, rl.MinSet(area, {"reef": 1.234567}, 0.3, connected=True, gap_free=True, **rules)),
        (rl.ui.ProximityPanel, rl.MinDistance(ponds, dict.fromkeys(ponds.features, 1), "max", max_units=9)),
        (rl.ui.ContiguityPanel, habitat),
    ):
        asked = kind(problem).problem
        names = [name for name in problem.__dataclass_fields__ if name != "area"]
        assert [getattr(asked, name) for name in names] == [getattr(problem, name) for name in names]


def test_goal_rows_keep_unequal_penalties_until_changed():
    island = rl.datasets.island()
    goals = [rl.Goal(island.features[0], share=0.125, over=0.5, under=3), rl.Goal("cost", amount=20, under=0)]
    panel = rl.ui.GoalPanel(rl.GoalProgram(rl.generate_candidates(island, (0, 0.1)), 2, goals))
    assert list(panel.problem.goals) == goals
    user = PanelUser(panel)
    user.set(plain_name(island.features[0]), "at least")
    user.set("Cost", "no goal")
    assert list(panel.problem.goals) == [rl.Goal(island.features[0], share=0.125, over=0, under=3)]
    user.solve()
    taken = np.flatnonzero(panel.plan.selected)[0]
    user.click_units("Keep open", island, taken)
    user.solve()
    assert not panel.plan.selected[taken]


def test_the_weight_moves_the_frontiers_plan(area):
    frontier = rl.pareto_frontier(rl.MinSet(area, area.share(0.1)), 5, gap=0)
    panel = rl.ui.FrontierPanel(frontier)
    for weight, index in ((0, 0), (100, -1)):
        PanelUser(panel).set("Weight on conservation (%)", weight)
        assert panel.plan is frontier.plans[index]


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_every_case_offers_every_goal_and_solves_its_own(name):
    case = CASES[name]()
    assert case.area.name == name
    dashboard = rl.ui.Dashboard(case.problems[0])
    user = PanelUser(dashboard)
    goals = user.control("Goal")
    first = goals.labels[goals.values.index(goals.value)]
    for goal in (*goals.labels, first):
        user.set("Goal", goal)
        panel = dashboard._panel()
        assert panel._suited_case != name or panel._suits()
    user.solve(gap=20)
    assert type(dashboard.plan.problem) is type(case.problems[0])


@pytest.mark.slow
def test_the_keys_open_on_a_few_reserves_that_spare_fishing_and_point_to_other_cases():
    user = PanelUser(rl.ui.Dashboard())
    user.solve(gap=1)
    plan = user.panel.plan
    assert user.control("What to minimise").labels[:2] == ["Fishing given up", "Area"]
    assert plan.cost == pytest.approx(plan.area.data["effort"][plan.selected].sum().item())
    assert 3 <= plan.n_components <= 6
    user.set("Goal", "Keep sites close together")
    user.press("Open a case that suits it")
    assert user.text("area-name") == "Ponds (simulated)"


def test_panels_of_their_own_keep_their_released_defaults(bay):
    source = rl.MinSet(bay, {"reef": 2}, boundary_penalty=0.5)
    budget = rl.ui.BudgetPanel(bay).problem
    assert (budget.budget, budget.max_area_share, budget.boundary_penalty) == (None, 0.3, 0)
    stocks = {"reef": rl.datasets.florida_keys_stocks()["red_grouper"]}
    with pytest.warns(rl.ReserveLabWarning, match="cannot state a MinSet"):
        assert rl.ui.RecoveryPanel(source, stocks).problem.boundary_penalty == 0
