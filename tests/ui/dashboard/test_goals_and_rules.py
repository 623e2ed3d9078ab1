"""What the controls of each method ask for."""

import numpy as np
import pytest

import reservelab as rl
from reservelab.text import plain_name
from reservelab.ui.report.regional_losses import losses
from reservelab.ui.state.cases import CASES
from tests.support.bay import EFFORT
from tests.support.panel_users import PanelUser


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


def test_limits_by_region_bind_and_losses_are_shares_of_each_region(user):
    for share in (10, 50):
        user.set("Share (%)", share)
        user.press("Add limit")
    user.solve()
    assert user.panel.plan.problem.limits == (rl.Limit("effort", max_share=0.5, each_region=True),)
    assert user.panel.plan.cost == 2 + 4
    assert losses({"": user.panel.plan})["effort"].to_dict() == {"whole area": "30 %", "west": "20 %", "east": "35 %"}
    user.unfold("Who loses?")
    assert "35 %" in user.text("answer")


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


def test_untouched_controls_state_the_problem_they_were_given(area):
    rules = {"max_area_share": 0.9, "min_compactness": 0.1, "max_radius": 2, "max_perimeter": 11, "min_patch_area": 2}
    rules["max_pieces"] = 3
    island, ponds = rl.datasets.island(), rl.datasets.ponds()
    habitat = rl.CompactReserves(island, island.features[0], 2, 3, 7, "functional", "functional", max_distance=9)
    for kind, problem in (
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


@pytest.mark.parametrize("name", CASES)
def test_every_case_offers_every_method_and_solves_its_own(name):
    case = CASES[name]()
    assert case.area.name == name
    dashboard = rl.ui.Dashboard(case.problems[0])
    user = PanelUser(dashboard)
    methods = user.control("Method")
    first = methods.labels[methods.values.index(methods.value)]
    for method in (*methods.labels, first):
        user.set("Method", method)
    user.solve(gap=20)
    assert type(dashboard.plan.problem) is type(case.problems[0])
