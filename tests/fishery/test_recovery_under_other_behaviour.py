"""What a recovery plan says of the movements and the boats that it was not designed for."""

import numpy as np
import pytest

import reservelab as rl
from reservelab.fishery import other_movements, recovery
from reservelab.ui.report.plan_summary import plan_html

FISH = rl.Stock("sprat", 20, 1.5, 0, 0.8, 2, 0.01, 3, 12, 8, 2.5)
MOVEMENTS = [rl.Sedentary(), rl.HomeRange(3), rl.RandomWalk(0.5)]
AMOUNTS, BOATS = np.random.default_rng(0).uniform(0.5, 2, (2, 2, 8))
AREA = rl.StudyArea.from_grid(np.ones((2, 8)), {"sprat": AMOUNTS}, layers={"boats": BOATS})
WEST = AREA.data["x"].values < 3


def target(at_least=0.4, movement=MOVEMENTS[0], stock=FISH):
    return rl.SPRTarget(stock, "sprat", "boats", at_least, movement)


def test_every_movement_has_the_spr_of_the_model_with_and_without_boats_that_follow():
    plan = rl.Recovery(AREA, [target()]).evaluate(WEST)
    table = plan.by_movement
    for column, displaced in (("spr", True), ("spr_follow", "follow")):
        expected = [rl.spr(AREA, FISH, WEST, "sprat", "boats", movement, displaced) for movement in MOVEMENTS]
        assert table[column].tolist() == pytest.approx(expected)
    assert table["targeted"].tolist() == table["reached"].tolist() == [True, False, False]
    assert plan.recovery.columns.tolist() == ["at_least", "spr_open", "spr", "yield_given_up"]
    assert plan.recovery.equals(table.iloc[:1, :4])
    assert plan.notes == ()
    for summary in (repr(plan), plan._repr_html_(), plan_html(plan)):
        for words in ("home range, 3 cell sides *", "if boats follow", "If the fish move otherwise", "are assumed"):
            assert words in summary


def test_a_solved_plan_notes_where_it_fails_and_neither_solving_nor_loading_works_that_out(
    solver, monkeypatch, tmp_path
):
    with monkeypatch.context() as patch:
        patch.setattr(recovery, "cases_of", None)
        plan = rl.Recovery(AREA, [target()]).solve(solver, gap=0.1)
        assert plan.recovery["spr"].item() >= 0.4
    (note,) = [note for note in plan.notes if "move otherwise" in note]
    walk = rl.spr(AREA, FISH, plan, "sprat", "boats", MOVEMENTS[2])
    assert f"{100 * walk:.3g} % (random walk, 0.5 cell sides a day)" in note
    plan.save(tmp_path / "plan.nc")
    with monkeypatch.context() as patch:
        patch.setattr(recovery, "cases_of", None)
        loaded = rl.load_plan(tmp_path / "plan.nc")
        assert loaded.notes == plan.notes
    assert repr(loaded) == repr(plan)
    assert repr(plan).count("move otherwise") == 1


def test_a_plan_that_holds_has_no_note_and_a_targets_own_sizes_are_kept():
    targets = [target(0.3, rl.HomeRange(1)), target(0.2, rl.RandomWalk(0.1))]
    plan = rl.Recovery(AREA, targets).evaluate(AREA.data["x"].values < 6)
    assert plan.by_movement.loc["sprat", "at_least"].to_dict() == {
        "home range, 1 cell sides": 0.3,
        "random walk, 0.1 cell sides a day": 0.2,
        "sedentary": 0.2,
    }
    assert "misses" not in repr(plan)


def test_following_cannot_be_designed_for_but_a_miss_under_it_is_noted():
    with pytest.raises(rl.InputError, match=r"cannot design for displaced='follow'.*displaced=True"):
        rl.SPRTarget(FISH, "sprat", "boats", displaced="follow")
    just_reached = rl.spr(AREA, FISH, WEST, "sprat", "boats", MOVEMENTS[1])
    plan = rl.Recovery(AREA, [target(just_reached, MOVEMENTS[1])]).evaluate(WEST)
    assert "If boats follow the fish, the plan misses" in repr(plan)


@pytest.mark.slow
def test_a_fitted_stock_is_fitted_again_to_the_same_spr():
    fits = [rl.fit_stock(AREA, FISH, "sprat", "boats", movement, spr=0.2) for movement in MOVEMENTS]
    plan = rl.Recovery(AREA, [target(stock=fits[0])]).evaluate(WEST)
    table = plan.by_movement
    assert table["spr_open"].tolist() == pytest.approx([0.2] * 3, rel=1e-3)
    assert table["fishing_mortality"].tolist() == pytest.approx([fit.fishing_mortality for fit in fits], rel=1e-3)
    expected = [rl.spr(AREA, fit, WEST, "sprat", "boats", each) for fit, each in zip(fits, MOVEMENTS, strict=True)]
    assert table["spr"].tolist() == pytest.approx(expected, rel=1e-3)
    assert "F is fitted again" in repr(plan)
    both = [target(0.4, movement, fit) for fit, movement in zip(fits[:2], MOVEMENTS[:2], strict=True)]
    assert rl.Recovery(AREA, both).evaluate(WEST).by_movement["targeted"].tolist() == [True, True, False]


def test_a_stock_that_cannot_be_fitted_again_keeps_its_mortality_and_says_so():
    area = rl.StudyArea.from_grid(np.ones((1, 2)), {"sprat": [[1, 1]]}, layers={"boats": [[1, 0]]})
    fitted = rl.fit_stock(area, FISH, "sprat", "boats", MOVEMENTS[1], spr=0.05)
    plan = rl.Recovery(area, [target(0.3, MOVEMENTS[1], fitted)]).evaluate([False, False])
    assert plan.by_movement.loc[("sprat", "sedentary"), "fishing_mortality"] == fitted.fishing_mortality
    assert "keeps its own F" in repr(plan)


def test_a_movement_that_the_area_does_not_allow_is_left_out_with_a_note(monkeypatch, tmp_path):
    (tmp_path / "sites.csv").write_text("id,cost,sprat\n1,1,2\n2,1,3\n")
    sites = rl.read_table(tmp_path / "sites.csv")
    plan = rl.Recovery(sites, [rl.SPRTarget(FISH, "sprat", "area")]).evaluate([True, False])
    assert len(plan.by_movement) == 1
    assert repr(plan).count("Not tried") == 2
    monkeypatch.setattr(other_movements, "MOST_UNITS_FOR_A_WALK", 10)
    assert "Not tried: random walk" in repr(rl.Recovery(AREA, [target()]).evaluate(WEST))
