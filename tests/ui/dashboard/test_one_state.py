"""Whatever is on the page describes the plan on the map, or says that it is out of date."""

import numpy as np
import panel as pn

import reservelab as rl
from reservelab.ui.state.background import in_words
from tests.support.panel_users import PanelUser


def test_every_control_of_every_method_puts_its_plan_out_of_date():
    cells = np.arange(1.0, 37).reshape(6, 6)
    area = rl.StudyArea.from_grid(cells, {"reef": np.ones((6, 6)), "kelp": cells[::-1]})
    stocks = {"reef": rl.datasets.florida_keys_stocks()["white_grunt"]}
    # These change how a plan is sought or picked, or wait for a button of their own.
    not_settings = {"Time limit (s)", "Stop at gap (%)", "Weight on conservation (%)", "Share (%)"}
    not_settings.add("Stop after no gain for (s)")
    for kind, action in (
        (rl.ui.SiteSelectionPanel, "Solve"),
        (rl.ui.BudgetPanel, "Solve"),
        (rl.ui.ZoningPanel, "Solve"),
        (lambda area: rl.ui.RecoveryPanel(area, stocks), "Solve"),
        (rl.ui.GoalPanel, "Solve"),
        (rl.ui.FrontierPanel, "Trace the frontier"),
        (rl.ui.ProximityPanel, "Solve"),
        (rl.ui.ContiguityPanel, "Solve"),
    ):
        user = PanelUser(kind(area))
        user.set("Stop at gap (%)", 100)
        user.press(action)
        assert user.text("verdict").endswith(("the best", "optimal")), user.text("status")
        controls = user.shown(pn.widgets.IntInput | pn.widgets.FloatInput | pn.widgets.IntSlider | pn.widgets.Checkbox)
        controls = [control for control in controls if control.label not in not_settings]
        assert len(controls) > 1
        for control in controls:
            before = control.value
            control.value = not before if isinstance(before, bool) else (before or 0) + 1
            assert user.text("verdict").startswith("Out of date. The settings"), (kind, control)
            assert "earlier question" in user.text("summary")
            control.value = before
            if "target" in control.label.lower():
                user.press("Back to the first targets")
            assert user.text("verdict").endswith(("the best", "optimal")), (kind, control)


def test_locks_bind_the_next_solve_and_can_be_undone(area):
    panel = rl.ui.SiteSelectionPanel(rl.MinSet(area, {"reef": 2}))
    user = PanelUser(panel)
    assert user.solve().endswith("No plan is better.")
    assert (first := panel.plan).cost == 1 + 2
    user.click_units("Lock out", area, 0)
    user.click_units("Lock in", area, 1)
    assert "The locks have changed" in user.text("verdict")
    user.solve()
    assert panel.plan.cost == 5 + 2
    for _ in range(3):
        user.press("Undo")
    assert (panel.plan, panel.problem.area) == (first, area)
    assert not user.text("status")


def test_an_impossible_request_keeps_the_plan_and_names_the_control(area):
    panel = rl.ui.SiteSelectionPanel(plan := rl.MinSet(area, {"reef": 4}).solve())
    user = PanelUser(panel)
    user.set("Largest share of area (0 to 1)", 0.5)
    assert "“Largest share of area (0 to 1)”" in user.solve()
    user.set("Time limit (s)", None)
    assert user.solve().startswith("Give a time limit")
    assert panel.plan is plan


def test_errors_are_relabelled_but_the_users_names_are_not():
    error = rl.InputError("max_units=3.0 is too few for 'max_units'; try MinSet with a boundary_penalty.")
    expected = "“Most sites” at 3 is too few for 'max_units'; try “Site selection” with a boundary penalty."
    assert in_words(error, {"max_units": "Most sites"}) == expected
    assert "secret" not in in_words(KeyError("secret"), {})
