"""A zoning whose zones say how much fishing they stop has an SPR."""

import numpy as np
import pytest

import reservelab as rl
from reservelab.ui.report.problem_in_words import conditions
from reservelab.ui.report.spr_summary import Fishery, spr_table, why_no_spr
from tests.support.panel_users import PanelUser
from tests.support.saved_examples import FIXTURES

FISH = rl.Stock("sprat", 20, 1.5, 0, 0.8, 2, 0.01, 3, 12, 8, 2.5)
AREA = rl.StudyArea.from_grid(np.ones((1, 4)), {"sprat": [[1.0, 2, 3, 4]]})
NAMES = ["open", "open", "buffer", "no-take"]


def zoned(*closures, names=NAMES):
    parts = zip(("open", "buffer", "no-take"), (0, 0.5, 1), closures, strict=True)
    return rl.Zoning(AREA, [rl.Zone(name, 1, share, closure=stops) for name, share, stops in parts]).evaluate(names)


def spr(closed, stock=FISH, **options):
    return rl.spr(AREA, stock, closed, "sprat", "area", **options)


def test_the_spr_is_the_mean_of_each_zones_own():
    in_open, in_buffer = spr(None), spr(None, FISH.replace(fishing_mortality=1.5))
    assert spr(zoned(0, 0.4, 1), displaced=False) == pytest.approx(0.3 * in_open + 0.3 * in_buffer + 0.4)


@pytest.mark.parametrize("displaced", [True, "follow"])
def test_a_zoning_is_the_same_as_its_shares(displaced):
    options = {"movement": rl.HomeRange(1), "displaced": displaced}
    assert spr(zoned(0, 0.4, 1), **options) == spr(np.array([0, 0, 0.4, 1]), **options)


def test_a_zoning_that_does_not_say_gets_advice_that_works():
    for plan, silent in (
        (zoned(None, None, None), "'open', 'buffer', 'no-take'"),
        (zoned(0, None, 1), "'buffer'"),
        (zoned(None, None, None, names=["open"] * 4), "'open'"),
    ):
        with pytest.raises(rl.InputError, match=f"stopped in {silent}\\. .*closure=0.4"):
            spr(plan)
        assert silent in why_no_spr(plan)
        assert spr_table(plan, {"sprat": Fishery(FISH, "sprat", "area")}, [rl.Sedentary()]).empty
    assert spr(zoned(0, 0.4, 1).problem.evaluate(zoned(None, None, None))) == spr(zoned(0, 0.4, 1))


def test_an_unused_zone_need_not_say_and_one_that_protects_nothing_is_open_with_a_warning():
    assert spr(zoned(0, None, 1, names=["open"] * 3 + ["no-take"])) == spr(np.arange(4) == 3)
    with pytest.warns(rl.ReserveLabWarning, match="go on in 'open'"):
        assert spr(zoned(None, 0.4, 1)) == spr(zoned(0, 0.4, 1))


@pytest.mark.parametrize("closure", [40, -0.1, np.nan, "all", [0.5]])
def test_a_closure_is_one_share(closure):
    with pytest.raises(rl.InputError, match="The closure of zone 'buffer' must be"):
        rl.Zone("buffer", closure=closure)


def test_closures_are_saved_and_older_files_have_none(tmp_path):
    zoned(None, 0.4, 1).save(tmp_path / "plan.nc")
    assert [zone.closure for zone in rl.load_plan(tmp_path / "plan.nc").problem.zones] == [None, 0.4, 1]
    older = rl.load_plan(FIXTURES / "format2" / "plan_zoning.nc")
    assert {zone.closure for zone in older.problem.zones} == {None}


def test_the_report_has_the_closures_and_the_spr():
    plan = zoned(0, 0.4, 1)
    assert "Fishing stopped: 0 % in open; 40 % in buffer; 100 % in no-take." in conditions(plan)
    table = spr_table(plan, {"sprat": Fishery(FISH, "sprat", "area", fitted=False)}, [rl.Sedentary()])
    assert table["SPR with the plan"].item() == pytest.approx(spr(plan))


def test_the_zones_of_the_panel_have_closures():
    panel = rl.ui.ZoningPanel(AREA)
    PanelUser(panel).set("A buffer stops (% of fishing)", 25)
    assert [zone.closure for zone in panel.problem.zones] == [0, 0.25, 1]


@pytest.mark.slow
def test_the_spr_panel_simulates_a_zoning_or_gives_advice():
    for plan, words in ((zoned(0, 0.4, 1), "SPR over 20 years"), (zoned(0, None, 1), "stopped in 'buffer'")):
        user = PanelUser(rl.ui.SPRPanel(plan, {"sprat": FISH}))
        user.set("The fish", "Stay put")
        assert ("30 % line" in user.text("fish")) == (not why_no_spr(plan))
        user.press("Simulate")
        assert words in user.text("status")
