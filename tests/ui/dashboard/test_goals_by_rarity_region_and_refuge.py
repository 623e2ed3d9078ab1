"""Targets by rarity, in each region, in refugia, and from a table."""

import numpy as np
import pytest

import reservelab as rl
from tests.support.panel_users import PanelUser

EVERY, REGIONS = "Target for every feature (%)", "Meet them in each region too"


@pytest.fixture
def strip():
    """Reef gets dearer and cooler to the east. Kelp is in one cell."""
    features = {"coral_reef": np.ones((1, 8)), "kelp": np.eye(1, 8)}
    layers, regions = {"warming": np.arange(8.0, 0, -1)[np.newaxis]}, np.repeat([["west", "east"]], 4, axis=1)
    return rl.StudyArea.from_grid(np.arange(1.0, 9)[np.newaxis], features, layers=layers, regions=regions)


@pytest.fixture
def planner(strip):
    return PanelUser(rl.ui.SiteSelectionPanel(rl.MinSet(strip, {"coral_reef": 4})))


def solved(user):
    user.solve()
    return np.flatnonzero(user.panel.plan.selected).tolist()


def test_rarer_features_get_larger_targets_and_swapped_ends_are_refused(planner):
    planner.set("Rarest (%)", 100)
    planner.set("Commonest (%)", 25)
    planner.press("Set targets by rarity")
    assert planner.panel.problem.targets == {"coral_reef": 2, "kelp": 1}
    planner.set("Rarest (%)", 10)
    planner.press("Set targets by rarity")
    assert "Swap them. The targets are as they were." in planner.text("targets")
    assert planner.panel.problem.targets == {"coral_reef": 2, "kelp": 1}


def test_targets_in_each_region_follow_the_slider_and_go_again(planner, strip):
    planner.set(REGIONS, True)
    assert solved(planner) == [0, 1, 4, 5]
    planner.set(EVERY, 20)
    assert solved(planner) == [0, 4]
    planner.set(REGIONS, False)
    assert solved(planner) == [0, 1]
    assert planner.panel.plan.area.features == strip.features


def test_refugia_are_the_best_of_each_whole_feature_and_keep_the_locks(planner, strip):
    planner.set(REGIONS, True)
    planner.set("Refugia", "Lowest warming")
    planner.set("Refuge: the best of each feature (%)", 25)
    assert solved(planner) == [0, 1, 4, 6]
    planner.click_units("Keep open", strip, 6)
    assert solved(planner) == [0, 1, 4, 7]
    assert max(name.count("|") for name in planner.panel.plan.area.features) == 1
    planner.set("Target for each refuge (%)", 150)
    assert "The targets are as they were" in planner.text("targets")
    assert planner.control("Target for each refuge (%)").value == 50
    planner.press("Back to the first targets")
    assert not planner.control(REGIONS).value
    assert solved(planner) == [0, 1, 2, 3]


@pytest.mark.parametrize("kind", [rl.ui.BudgetPanel, rl.ui.ZoningPanel, rl.ui.FrontierPanel, rl.ui.ProximityPanel])
def test_other_goals_open_on_the_parts_of_a_saved_plan(planner, kind, tmp_path):
    planner.set(REGIONS, True)
    planner.set("Refugia", "Highest warming")
    planner.solve()
    planner.panel.plan.save(tmp_path / "plan.nc")
    asked = kind(rl.load_plan(tmp_path / "plan.nc")).problem
    assert asked.targets["coral_reef | east"] == 2
    assert asked.targets["coral_reef | highest warming"] == 1.5


def test_the_controls_show_how_a_given_area_was_split(strip):
    split = strip.split("warming", lowest=0.25)
    problem = rl.MinSet(split, {"coral_reef": 3, "coral_reef | lowest warming": 2})
    user = PanelUser(rl.ui.SiteSelectionPanel(problem))
    labels = "Refugia", "Refuge: the best of each feature (%)", "Target for each refuge (%)"
    assert [user.control(label).value for label in labels] == ["lowest warming", 25, 100]
    assert (user.panel.problem.area, user.panel.problem.targets) == (split, problem.targets)


def test_a_table_of_targets_replaces_the_others(planner):
    planner.panel._targets.set({"kelp": 1})
    assert solved(planner) == [0]
    with pytest.raises(rl.InputError, match="eelgrass"):
        planner.panel._targets.set({"eelgrass": 1})
    assert planner.panel.problem.targets == {"kelp": 1}
