"""Importance scores and the boundary trade-off."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import reservelab as rl
from reservelab.selection import replacement
from reservelab.selection.covers import cheapest_cover
from reservelab.solvers import LinearProgram, Search
from tests.support import oracles, prioritizr_cases
from tests.support.random_rules import rules_for
from tests.support.small_problems import EVERY, place_of, question, shapes

QUESTIONS = [("cost", name) for name in ("none", "penalty", "reward", "limits", "whole")]
QUESTIONS += [("sum", "none"), ("max", "penalty"), ("cover", "none"), ("sum", "whole")]


@pytest.mark.parametrize("engine", [True, False], ids=["with the engine", "quick methods alone"])
@pytest.mark.parametrize(("kind", "name"), QUESTIONS)
def test_replacement_cost_matches_enumeration(solver, monkeypatch, kind, name, engine):
    if not engine:
        monkeypatch.setattr(replacement, "TICKS_IN_ALL", 0)
    for seed in (1, 2, 6):
        asked = question(seed)
        rules = rules_for(name, asked, kind)
        if not (valid := np.flatnonzero(asked.keeps(kind, **rules))).size:
            continue
        scores = asked.scores(kind, **rules)
        # The third best plan can often be improved, which the baseline has to allow for.
        chosen = EVERY[valid[np.argsort(scores[valid], kind="stable")[min(seed % 2 * 2, len(valid) - 1)]]]
        scores = np.where(asked.keeps(kind, locks=False, **rules), scores, np.inf)
        expected = np.zeros(12)
        for unit in np.flatnonzero(chosen):
            others = chosen & (np.arange(12) != unit)
            expected[unit] = scores[(others <= EVERY).all(axis=1) & ~EVERY[:, unit]].min()
            expected[unit] -= scores[(chosen <= EVERY).all(axis=1)].min()
        found = rl.importance(asked.problem(kind, **rules).evaluate(chosen), solver=solver)
        assert (found["at_least"] <= expected + 1e-5).all() and (expected <= found + 1e-9).all()
        if engine or (kind, name) == ("cost", "none"):
            assert found.to_numpy() == pytest.approx(expected, abs=1e-5)
            assert found.attrs["exactness"].startswith(f"{chosen.sum()} of {chosen.sum()} score")


@settings(max_examples=150)
@given(st.integers(0, 10**6))
def test_the_cheapest_cover_matches_enumeration(seed):
    rng = np.random.default_rng(seed)
    cost = rng.uniform(0, 5, 12).round(seed % 3)
    parts = np.minimum(rng.random((4, 12)) ** 2 * [[9], [2], [0.7], [0.5]], 1) * (rng.random((4, 12)) < 0.7)
    best = (EVERY @ cost)[(EVERY @ parts.T >= 1).all(axis=1)].min(initial=np.inf)
    with Search("highs", 0, None) as search, LinearProgram(search) as lp:
        cover = cheapest_cover(cost, parts, lp)
    assert (cover.cost, cover.bound) == pytest.approx((best, best))
    assert best == np.inf or cost[cover.units].sum() == pytest.approx(best)


def test_prioritizrs_scores(reference, solver):
    problem, _, folder = prioritizr_cases.load(reference, "importance")
    expected = pd.read_csv(folder / "expected_importance.csv")
    plan = problem.evaluate(expected["selected"].to_numpy() == 1)
    for method in ("replacement", "rarity", "rank"):
        options = {} if method == "rarity" else {"solver": solver}
        assert rl.importance(plan, method, **options).to_numpy() == pytest.approx(expected[method].to_numpy(), abs=1e-7)
    alone_decides = expected["ferrier_rare"].to_numpy() == 1
    only_rare = rl.evaluate(plan.area, plan, {"rare": problem.targets["rare"]})
    assert rl.importance(only_rare, "ferrier")[alone_decides].to_numpy() == pytest.approx(1)


def test_ferriers_score_agrees_with_random_plans():
    rng = np.random.default_rng(0)
    amounts = rng.gamma(3, size=120)
    area = rl.StudyArea.from_points(rng.random((120, 2)), {"kelp": amounts})
    plan = rl.evaluate(area, np.arange(120) < 36, area.share(0.3))
    plans = rng.permuted(np.tile(np.arange(120) < 36, (100_000, 1)), axis=1)
    spare = plans @ amounts - 0.3 * amounts.sum()
    decisive = (plans & (spare[:, np.newaxis] < amounts))[spare >= 0].mean(axis=0)
    assert rl.importance(plan, "ferrier").to_numpy()[:36] == pytest.approx(decisive[:36], rel=0.2, abs=0.002)


def test_rank_and_rarity_by_hand():
    area = rl.StudyArea.from_grid(np.ones((1, 5)), {"kelp": [[1, 4, 2, 3, 0]], "seal": [[0, 0, 0, 0, 6]]}, np.eye(1, 5))
    plan = rl.MinSet(area, {"kelp": 10}).solve()
    assert rl.importance(plan, "rank", steps=3).to_numpy() == pytest.approx([1, 1, 1 / 3, 2 / 3, 0])
    assert rl.importance(plan, "rarity").to_numpy() == pytest.approx(np.array([1, 4, 2, 3, 0]) / 4 / 10)


def test_scores_are_mapped_with_irreplaceable_units_apart():
    area = rl.StudyArea.from_grid(np.array([[1, 1, 3.0]]), {"kelp": [[1, 0, 1]], "seal": [[0, 1, 0]]})
    plan = rl.MinSet(area, {"kelp": 1, "seal": 1}).solve()
    layer = plan.map(rl.importance(plan))._layer
    assert [layer.describe(unit) for unit in range(3)] == ["2", "irreplaceable", "outside the plan"]
    assert [layer.palette[code] for code in layer.colour_codes()[1:]] == list(layer.swatches().values())


def test_what_cannot_be_scored_says_why():
    asked = question(1)
    nothing = np.zeros(12, dtype=bool)
    for arguments, message in [
        ((asked.problem("cost"),), "must be a Plan"),
        ((rl.evaluate(asked.area, nothing), "ferrier"), "needs targets"),
        ((asked.problem("cost").evaluate(nothing),), "keeps its problem's rules.*misses a target"),
        ((rl.evaluate(asked.area, nothing), "irreplaceability"), "'replacement' or 'rank'"),
    ]:
        with pytest.raises(rl.InputError, match=message):
            rl.importance(*arguments)
    sites = rl.StudyArea.from_points([[0, 0], [1, 1]], {"newt": [1, 1]})
    with pytest.raises(rl.InputError, match="no edges"):
        rl.boundary_tradeoff(rl.MinSet(sites, {"newt": 1}))


@pytest.mark.parametrize("kind", ["cost", "sum", "cover"])
def test_each_plan_of_a_trade_off_is_the_best_at_its_penalty(solver, kind):
    asked = question(3)
    tradeoff = rl.boundary_tradeoff(asked.problem(kind, boundary_penalty=9), 5, solver=solver, gap=0)
    table = tradeoff.table
    assert len(table) == 5 and table["boundary_penalty"].is_monotonic_increasing and table["boundary_penalty"][0] == 0
    for plan, penalty in zip(tradeoff.plans, table["boundary_penalty"], strict=True):
        scores = asked.scores(kind, penalty)
        assert scores[place_of(plan.selected)] == pytest.approx(scores[asked.keeps(kind)].min())
    assert table["perimeter"].is_monotonic_decreasing
    assert table["perimeter"].iloc[-1] <= shapes()["perimeter"][asked.keeps(kind)].min() + 4


def test_the_suggested_penalty_follows_the_unit_of_cost():
    area = oracles.random_area(2, 9, 9)
    dear = area.replace(cost=1e6 * area.data["cost"])
    cheap, costly = (rl.boundary_tradeoff(rl.MinSet(each, area.share(0.3)), 6, gap=0.005) for each in (area, dear))
    assert costly.suggested == pytest.approx(1e6 * cheap.suggested)
    knee = cheap.table.set_index("boundary_penalty").loc[cheap.suggested]
    assert knee["perimeter"] < 0.8 * cheap.plans[0].perimeter and knee["cost"] < cheap.plans[-1].cost
    assert len(cheap.picture().axes) == 7
