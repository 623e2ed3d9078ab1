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
    assert simulated(user) == pytest.approx(rl.spr(AREA, FISH, [0.6, 0.6, 0, 0], "sprat", "effort"), abs=1e-3)
    assert "SPR in the long run" in user.text("fish")
    user = PanelUser(rl.ui.SPRPanel(zoned(None), {"sprat": FISH}))
    user.press("Simulate")
    assert user.text("status").startswith("There is no SPR")


def test_boats_can_follow_the_fish():
    plan = rl.evaluate(AREA, [True, False, False, False])
    user = PanelUser(rl.ui.SPRPanel(plan, {"sprat": FISH}))
    user.set("Boats gather where the catch is", True)
    runs = [rl.simulate(AREA, FISH, plan, "sprat", "effort", 3, displaced=each) for each in ("follow", True)]
    following, spread = (float(run["spr"][-1]) for run in runs)
    assert simulated(user) == pytest.approx(following, abs=6e-4)
    assert abs(following - spread) > 1.2e-3
