"""Whatever is on the page describes the plan on the map, or says that it is out of date."""

import asyncio
import threading

import numpy as np
import panel as pn
import pytest

import reservelab as rl
from reservelab.ui.state import background
from reservelab.ui.state.background import in_words
from reservelab.ui.state.cases import Case
from reservelab.ui.state.meeting import Place
from reservelab.ui.workspace.workspace import Workspace
from tests.support import oracles
from tests.support.panel_users import PanelUser

LEAST_COST, BUDGET = "Meet targets at least cost", "Do the best within a budget"


def labelled(user, start):
    (control,) = [each for each in user.shown(pn.widgets.Widget) if each.label.startswith(start)]
    return control.label


@pytest.mark.slow
def test_every_control_of_every_method_puts_its_plan_out_of_date():
    cells = np.arange(1.0, 37).reshape(6, 6)
    area = rl.StudyArea.from_grid(cells, {"reef": np.ones((6, 6)), "kelp": cells[::-1]})
    stocks = {"reef": rl.datasets.florida_keys_stocks()["white_grunt"]}
    # These change how a plan is sought or picked, or wait for a button of their own.
    not_settings = {"Time limit (s)", "Stop at gap (%)", "Weight on conservation (%)", "Share (%)"}
    not_settings |= {"Stop after no gain for (s)", "Rarest (%)", "Commonest (%)"}
    # Ticking this also fills in a budget, which unticking leaves.
    not_settings.add("Come as close as a budget allows")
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
        assert "of the area" in (verdict := user.text("verdict")), user.text("status")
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
            assert user.text("verdict") == verdict, (kind, control)


def test_locks_bind_the_next_solve_and_can_be_undone(area):
    panel = rl.ui.SiteSelectionPanel(rl.MinSet(area, {"reef": 2}))
    user = PanelUser(panel)
    assert user.solve().endswith("No plan is better.")
    assert (first := panel.plan).cost == 1 + 2
    user.click_units("Keep open", area, 0)
    user.click_units("Must protect", area, 1)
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
    user.set(label := labelled(user, "Largest share of area"), 0.5)
    assert f"“{label}”" in user.solve()
    user.set("Time limit (s)", None)
    assert user.solve().startswith("Give a time limit")
    assert panel.plan is plan


def test_errors_are_relabelled_but_the_users_names_are_not():
    error = rl.InputError("max_units=3.0 is too few for 'max_units'; try MinSet with a boundary_penalty.")
    expected = "“Most sites” at 3 is too few for 'max_units'; try “Meet targets at least cost” with a boundary penalty."
    assert in_words(error, {"max_units": "Most sites"}) == expected
    assert "secret" not in in_words(KeyError("secret"), {})


def test_a_change_of_goal_labels_the_old_plan_until_it_is_changed_back(user):
    user.solve()
    verdict = user.text("verdict")
    user.set("Goal", BUDGET)
    assert user.text("verdict") == f"Out of date. This plan answers “{LEAST_COST}”: solve again."
    assert not user.text("status")
    user.set("Goal", "Fish stocks (SPR)")
    assert user.text("verdict") == verdict
    user.set("Goal", LEAST_COST)
    assert user.text("verdict") == verdict


def test_a_click_on_solve_that_overtakes_a_change_of_goal_solves_the_new_goal(user):
    solve, goal = user.control("Solve"), user.control("Goal")

    async def click_and_then_choose():
        solve.clicks += 1
        await asyncio.sleep(0)
        goal.value = rl.MinShortfall
        await asyncio.gather(*asyncio.all_tasks() - {asyncio.current_task()})

    asyncio.run(click_and_then_choose())
    assert isinstance(user.panel.plan.problem, rl.MinShortfall)
    assert user.control("Solve") is solve


def test_a_drawn_reserve_is_held_to_the_rules_on_the_page(bay):
    user = PanelUser(rl.ui.Dashboard(rl.MinShortfall(bay, {"reef": 2}, max_area_share=0.5)))
    user.click_units("Draw reserve", bay, 0, 1, 2, 3)
    assert "problem" in user.markup("verdict")
    user.set("Goal", LEAST_COST)
    assert "problem" not in user.markup("verdict")
    user.set("Goal", "Divide into zones")
    assert f"judged by “{LEAST_COST}”" in user.text("verdict")


@pytest.mark.parametrize("change", ["solve", "lock"])
def test_a_message_about_a_layer_goes_with_the_layer(user, bay, change):
    user.solve()
    user.unfold(section := "Which places matter most?")
    user.press("Score the plan's units")
    assert user.text("answer", section)
    if change == "solve":
        user.solve()
    else:
        user.click_units("Keep open", bay, 5)
    assert not user.text("answer", section)


@pytest.mark.parametrize("is_solved", [False, True])
def test_a_new_page_opens_on_the_question_as_it_was_last_stated(bay, is_solved):
    place = Place.of(Case.of(rl.MinSet(bay, {"reef": 2})))
    first = PanelUser(rl.ui.SiteSelectionPanel(Workspace(place)))
    if is_solved:
        first.solve()
        assert "Out of date" not in PanelUser(rl.ui.SiteSelectionPanel(Workspace(place))).text("verdict")
    first.set("No holes", True)
    second = PanelUser(rl.ui.SiteSelectionPanel(Workspace(place)))
    assert second.panel.problem.gap_free
    assert second.text("verdict").startswith("Out of date" if is_solved else "No plan yet")
    second.solve()
    assert "Out of date" not in second.text("verdict")


@pytest.mark.parametrize("fails", [False, True])
def test_the_map_follows_a_solve_and_leaves_no_step_to_undo(monkeypatch, fails):
    monkeypatch.setattr(background, "PREVIEW_SECONDS", 0)
    area = oracles.random_area(0, 6, 6)
    panel = rl.ui.SiteSelectionPanel(problem := rl.MinSet(area, area.share(0.3), 0.3))
    user, workspace = PanelUser(panel), panel._workspace
    moments, seen, was_seen = [], [], threading.Event()
    last = problem.solve(gap=0, progress=moments.append)
    moment = next(each for each in moments if each.plan is not None)

    def work(progress):
        progress(moment)
        assert was_seen.wait(60)
        if fails:
            raise rl.InputError("No more.")
        return last

    def look():
        if user.text("verdict").startswith("Provisional"):
            seen.append((user.map._plan, panel.plan))
            with pytest.raises(rl.InputError, match="provisional"):
                workspace.current_plan()
            was_seen.set()

    monkeypatch.setattr(panel, "_work", lambda: work)
    workspace.on_change.append(look)
    user.press("Solve")
    assert seen == [(moment.plan, None)]
    assert user.map._plan is panel.plan is (None if fails else last)
    assert "Provisional" not in user.text("verdict") and not user.text("caution")
    if not fails:
        user.press("Undo")
    assert panel.plan is None and user.control("Undo").disabled


def test_the_proof_and_the_licence_wait_behind_details(bay):
    area = bay.replace(notes="Licence: CC BY.")
    user = PanelUser(rl.ui.SiteSelectionPanel(rl.MinSet(area, {"reef": 2}).solve()))
    shown = " ".join(text.object for text in user.shown(pn.pane.HTML)).lower()
    assert "licence" not in shown and "highs" not in shown
    assert user.text("summary").count("Licence: CC BY.") == 1
