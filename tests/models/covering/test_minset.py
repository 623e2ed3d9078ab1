import dataclasses

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import reservelab as rl
from reservelab.models.covering.audit import audit
from tests.support import oracles
from tests.support.oracles import random_area


@given(st.integers(0, 10_000), st.sampled_from([0, 0.2, 2]), st.floats(0.05, 1))
def test_the_optimum_matches_enumeration(solver, seed, penalty, share):
    rng = np.random.default_rng(seed)
    cost, amounts = rng.integers(0, 6, (3, 4)).astype(float), rng.integers(0, 5, (2, 3, 4))
    kind = rng.choice(["free", "in", "out", "land"], (3, 4), p=[0.7, 0.1, 0.1, 0.1])
    cost[kind == "land"] = np.nan
    area = rl.StudyArea.from_grid(cost, dict(zip("ab", amounts, strict=True)), kind == "in", kind == "out")
    targets = area.share(share, of="available")
    plans = (cells | oracles.cells_of(kind == "in") for cells in oracles.subsets(oracles.cells_of(kind == "free")))
    best = min(
        oracles.total(cost, cells) + penalty * oracles.perimeter(cells)
        for cells in plans
        if all(
            oracles.total(amount, cells) >= target - 1e-12
            for amount, target in zip(amounts, targets.values(), strict=True)
        )
    )
    plan = rl.MinSet(area, targets, penalty).solve(solver, gap=0)
    assert (plan.status, plan.gap, plan.solver) == ("optimal", 0, solver)
    assert plan.objective == pytest.approx(best)


def test_irregular_units_pay_for_their_true_edges(solver):
    shapes = shapely.box([0, 1, 4], 0, [1, 4, 6], 1)
    area = rl.StudyArea.from_polygons(shapes, {"f": [1, 1, 1]}, cost=[1, 1, 1.5])
    plan = rl.MinSet(area, {"f": 2}, boundary_penalty=1).solve(solver)
    assert (plan.selected.values.tolist(), plan.objective) == ([True, True, False], 12)


@pytest.mark.parametrize(("money", "matter"), [(1e9, 1e-18), (1e-9, 1e11)])
def test_extreme_numbers_give_the_same_plan(solver, money, matter):
    tidy = random_area(3, 8, 8)
    grid = tidy.to_grid()
    wild = rl.StudyArea.from_grid(grid["cost"] * money, {"f0": grid["amount"][0] * matter, "f1": grid["amount"][1]})
    expected = rl.MinSet(tidy, tidy.share(0.3), 0.2).solve(solver, gap=0)
    plan = rl.MinSet(wild, wild.share(0.3), 0.2 * money).solve(solver, gap=0)
    assert plan.selected.equals(expected.selected)
    assert plan.bound == pytest.approx(expected.bound * money)


def test_a_target_missed_by_a_hair_is_not_met(solver):
    amounts = np.array([[0.5, 0.5 - 1e-9, 0.6, 0.7]])
    area = rl.StudyArea.from_grid([[1, 1, 5, 6]], {"f": amounts})
    plan = rl.MinSet(area, {"f": 1}).solve(solver, gap=0)
    assert (plan.objective, plan.bound, plan.status) == (6, 6, "optimal")


def test_a_whole_target_takes_even_the_smallest_amounts(solver):
    area = rl.StudyArea.from_grid(np.ones((1, 4)), {"f": [[1e6, 1e-4, 0, 1e-3]]})
    assert rl.MinSet(area, area.share(1)).solve(solver).selected.values.tolist() == [True, True, False, True]


def test_free_units_are_not_taken_without_need(solver):
    area = rl.StudyArea.from_grid(np.zeros((3, 3)), {"f": np.ones((3, 3))})
    plan = rl.MinSet(area, {"f": 2}).solve(solver)
    assert (int(plan.selected.sum()), plan.gap, plan.status) == (2, 0, "optimal")


def test_solving_twice_gives_the_same_plan(solver):
    area = random_area(5, 12, 12).replace(cost="area")
    problem = rl.MinSet(area, area.share(0.3), 0.1)
    assert problem.solve(solver, gap=0.02).selected.equals(problem.solve(solver, gap=0.02).selected)


def test_summary_says_when_locks_suffice_or_plans_tie():
    area = rl.StudyArea.from_grid(np.ones((2, 2)), {"f": np.ones((2, 2))})
    assert "many plans may tie" in repr(rl.MinSet(area, {"f": 2}).solve())
    assert "already meet" in repr(rl.MinSet(area.replace(locked_in=np.eye(2)), {"f": 2}).solve())


def test_an_unreachable_target_is_explained():
    area = rl.StudyArea.from_grid(np.ones((1, 3)), {"kelp": [[1, 2, 7]]}, locked_out=[[0, 0, 1]])
    with pytest.raises(rl.InfeasibleError, match="'kelp' has a target of 5, but only 3 of its 10 lies outside"):
        rl.MinSet(area, area.share(0.5)).solve()


def test_problems_are_frozen_and_replace_checks_again():
    area, targets = random_area(0, 2, 2), {"f0": 0.1}
    problem = rl.MinSet(area, targets)
    targets["f0"] = 99
    assert (problem.replace(boundary_penalty=2).boundary_penalty, problem.targets) == (2, {"f0": 0.1})
    with pytest.raises(dataclasses.FrozenInstanceError):
        problem.boundary_penalty = 1
    for change, message in [
        ({"targets": 0.3}, r"area\.share"),
        ({"targets": {"f9": 1}}, "no feature named 'f9'"),
        ({"targets": {"f0": np.nan}}, "finite"),
        ({"boundary_penalty": -1}, "at least 0"),
        ({"boundary": 1}, "Did you mean boundary_penalty="),
        ({"area": rl.StudyArea.from_points([[0, 0]], {"f0": [1]}), "boundary_penalty": 1}, "no edges"),
    ]:
        with pytest.raises(rl.InputError, match=message):
            problem.replace(**change)


def test_the_audit_catches_a_wrong_plan():
    area = random_area(0, 3, 3)
    plan = rl.MinSet(area, area.share(0.5)).solve()
    with pytest.raises(rl.SolverError, match="misses a target"):
        audit(plan.problem, dataclasses.replace(plan, _chosen=np.zeros(9, dtype=bool)))
    with pytest.raises(rl.SolverError, match="locked-out"):
        audit(plan.problem, dataclasses.replace(plan, area=area.replace(locked_out=plan.selected)))


def test_a_dear_locked_unit_does_not_hide_the_choice_among_the_others(solver):
    area = oracles.random_area(5, 4, 4, locked_in=np.arange(16).reshape(4, 4) == 0)
    cheap = rl.MinSet(area, area.share(0.5), 0.2).solve(solver, gap=0)
    dear = area.replace(cost=area.data["cost"].where(~area.data["locked_in"], 1e11))
    assert cheap.problem.replace(area=dear).solve(solver, gap=0).selected.equals(cheap.selected)


@pytest.mark.parametrize("cap", [None, 0.33])
def test_priced_out_units_in_a_large_area_are_as_good_as_locked_out(cap):
    area = oracles.random_area(2, 60, 60)
    dear = np.random.default_rng(0).random(3600) < 0.2
    problem = rl.MinSet(area.replace(locked_out=dear), area.share(0.4), 0.3, max_area_share=cap)
    locked = problem.solve("highs", gap=0.02)
    priced = problem.replace(area=area.replace(cost=area.data["cost"].where(~dear, 1e12))).solve("highs", gap=0.02)
    assert (priced.status, priced.bound) == ("optimal", pytest.approx(locked.bound, rel=0.002))
    assert priced.bound <= locked.objective
