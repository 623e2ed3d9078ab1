"""The SPR panel under a zoning, and with boats that follow the fish."""

import re

import numpy as np
import pytest

import reservelab as rl
from tests.support.panel_users import PanelUser

pytestmark = pytest.mark.slow
FISH = rl.Stock("sprat", 20, 1.5, 0, 0.8, 2, 0.01, 3, 12, 8, 1, surveyed_from=0)
AREA = rl.StudyArea.from_grid(np.ones((1, 4)), {"sprat": [[1, 2, 1, 3]]}, layers={"effort": [[1, 2, 4, 1]]})


def zoned(closure):
    zones = [rl.Zone("open", 0, 0, closure=0), rl.Zone("buffer", closure=closure)]
    return rl.Zoning(AREA, zones, {"sprat": 1}).evaluate(np.array(["buffer", "buffer", "open", "open"]))


def simulated(user):
    user.set("The fish", "Stay put")
    user.set("Years", 3)
    user.press("Simulate")
    return float(re.search(r"to ([\d.]+) %", user.text("status"))[1]) / 100


def test_a_zoning_has_an_spr_if_its_zones_say_how_much_fishing_they_stop():
    user = PanelUser(rl.ui.SPRPanel(zoned(0.6), {"sprat": FISH}))
    assert simulated(user) == pytest.approx(rl.spr(AREA, FISH, [0.6, 0.6, 0, 0], "sprat", "effort"), abs=5e-3)
    assert "With no more young fish" in user.text("fish")
    user = PanelUser(rl.ui.SPRPanel(zoned(None), {"sprat": FISH}))
    user.press("Simulate")
    assert user.text("status").startswith("There is no SPR")


def test_boats_can_follow_the_fish():
    area = rl.StudyArea.from_grid(np.ones((1, 4)), {"sprat": [[1, 2, 1, 9]]}, layers={"effort": [[1, 2, 4, 1]]})
    plan = rl.evaluate(area, [True, False, False, False])
    user = PanelUser(rl.ui.SPRPanel(plan, {"sprat": FISH}))
    user.set("Boats gather where the catch is", True)
    runs = [rl.simulate(area, FISH, plan, "sprat", "effort", 3, displaced=each) for each in ("follow", True)]
    following, spread = (float(run["spr"][-1]) for run in runs)
    assert simulated(user) == pytest.approx(following, abs=5e-3)
    assert round(100 * following) != round(100 * spread)


def test_the_catch_that_larvae_bring_back_follows_the_controls_and_the_supplied_grounds_are_mapped():
    plan, moves = rl.evaluate(AREA, [False, False, True, False]), rl.Sedentary()
    panel = rl.ui.SPRPanel(plan, {"sprat": FISH})
    user = PanelUser(panel)
    user.set("The fish", "Stay put")
    user.set("Steepness (0.2 to 1)", 0.5)
    user.set(f"Larvae drift ({AREA.length_unit})", 2)
    before, after = (
        rl.equilibrium(AREA, FISH, closed, "sprat", "effort", moves, steepness=0.5, larvae=2) for closed in (None, plan)
    )
    change = 100 * float(after["yield"] / before["yield"] - 1)
    said = f"With larvae, it {'rises' if change > 0 else 'falls'} by {abs(change):.0f} % (assumed: steepness 0.5"
    assert said in user.text("fish")
    user.press("Map the grounds that reserves supply")
    assert f"{abs(change):.0f} % {'more' if change > 0 else 'less'}" in user.text("larvae")
    (layer,) = panel._workspace._extra.values()
    assert layer.values == pytest.approx(100 * after["from_reserves"].to_numpy())
    user.set("Steepness (0.2 to 1)", 0.1)
    assert user.text("larvae") == ""
    assert user.text("fish").startswith("Steepness must be")


def test_sites_with_no_edges_keep_the_movements_that_they_allow():
    sites = rl.StudyArea.from_points([(0, 0), (1, 0), (9, 0)], {"sprat": [1, 2, 1]})
    user = PanelUser(rl.ui.SPRPanel(rl.evaluate(sites, [True, False, False]), {"sprat": FISH}))
    user.set("The fish", "Stay put")
    assert "if fish stay put or keep a home range." in user.text("fish")
    assert "A RandomWalk needs units with shared edges" in user.text("fish")
