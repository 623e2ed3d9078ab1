"""Goals that give several plans: what is ringed, what is said and what is mapped are the same plan."""

import math

import holoviews as hv
import numpy as np
import panel as pn
import pytest

import reservelab as rl
from reservelab.ui.panels.plan_curve import figures_only
from tests.support.panel_users import PanelUser

STAGE = "Stage on the map"


def ringed(user):
    """The conservation and the cost under the ring, or None."""
    (pane,) = user.shown(pn.pane.HoloViews)
    rings = [layer for layer in pane.object.traverse(specs=[hv.Scatter]) if layer.label == "on the map"]
    return rings[0].array()[0].tolist() if rings else None


def test_stages_are_mapped_together_and_one_by_one(area):
    user = PanelUser(rl.ui.SiteSelectionPanel(rl.MinSet(area, {"reef": 3})))
    user.set("Number of stages", 3)
    assert "Solved 3 stages" in user.solve()
    assert (user.panel.plan.cost, user.map._menu.value) == (1 + 2 + 3, "stages")
    for stage, cost in ((1, 1), (2, 1 + 2)):
        user.set(STAGE, f"Stage {stage}")
        assert ringed(user) == pytest.approx([100 * stage / 6, cost])
        assert (user.panel.plan.cost, user.map._menu.value) == (cost, "plan")
        assert f"Stage {stage} of 3" in user.text("curve")
        assert "Out of date" not in user.text("verdict")
    user.press("Undo")
    assert (user.control(STAGE).value, ringed(user)[1]) == (0, 1)
    user.set("Number of stages", 1)
    assert "Out of date" in user.text("verdict")
    user.solve()
    assert not user.shown(pn.pane.HoloViews)
    user.set("Number of stages", 0)
    assert "from 1 to 100" in user.solve()


def test_a_stage_that_nesting_made_dearer_is_not_called_optimal(tmp_path):
    area = rl.StudyArea.from_grid(np.array([[2.0, 3]]), {"reef": np.array([[1.0, 2]])})
    user = PanelUser(rl.ui.SiteSelectionPanel(rl.MinSet(area, {"reef": 2})))
    user.set("Number of stages", 2)
    user.solve()
    user.panel.plan.save(tmp_path / "stage.nc")
    plan = rl.load_plan(tmp_path / "stage.nc")
    assert (plan.cost, plan.bound, plan.status) == (2 + 3, pytest.approx(3), "stopped")
    assert not plan.area.data["locked_in"].any()


def test_the_frontiers_ring_and_caption_follow_the_plan_on_the_map(area):
    user = PanelUser(rl.ui.FrontierPanel(rl.pareto_frontier(rl.MinSet(area, area.share(0.1)), 4, gap=0)))
    for act in (
        lambda: user.set("Weight on conservation (%)", 100),
        lambda: user.set("Weight on conservation (%)", 0),
        lambda: user.press("Undo"),
    ):
        act()
        cost = user.panel.plan.cost
        assert ringed(user)[1] == cost
        assert f"costs {cost:g}." in user.text("curve")
    user.press("Clear plan")
    assert ringed(user) is None
    assert "none of these" in user.text("curve")


def test_a_frontier_under_way_never_says_that_it_has_no_plan(area):
    heard = []
    rl.pareto_frontier(rl.MinSet(area, area.share(0.1)), 3, progress=figures_only(heard.append))
    figures_only(heard.append)(rl.Progress(0, math.inf, 0, math.inf, ""))
    assert heard
    assert not any("no plan" in str(now) or now.plan for now in heard)
