import dataclasses
import math
import os
import signal
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import reservelab as rl
from tests.support import oracles
from tests.support.goal_programs import best_by_enumeration, random_problem


@settings(max_examples=40)
@given(st.integers(0, 10_000), st.integers(1, 3), st.booleans(), st.booleans(), st.sampled_from([None, None, 0.05]))
def test_the_optimum_matches_enumeration(solver, seed, n, every_region, lock, within):
    problem = random_problem(seed, n, every_region=every_region, lock=lock, within=within)
    best = best_by_enumeration(problem)
    if best == math.inf:
        with pytest.raises(rl.InfeasibleError):
            problem.solve(solver, gap=0)
        return
    plan = problem.solve(solver, gap=0)
    assert (plan.status, plan.solver, plan.n_components) == ("optimal", solver, n)
    assert (plan.objective, plan.bound, plan.goals["penalty"].sum()) == pytest.approx((best, best, best))


def single_cells(amounts):
    area = rl.StudyArea.from_grid(np.ones(np.shape(amounts)), {"f": amounts})
    return rl.GoalProgram(rl.generate_candidates(area, (0.5, 0.5), area_range=(1, 1)), 2, [rl.Goal("f", share=1)])


def test_one_open_cell_between_reserves_is_enough_and_a_corner_is_not(solver):
    plan = single_cells([[1, 0, 1]]).solve(solver)
    assert (plan.objective, plan.gap, plan.status) == (0, 0, "optimal")
    with pytest.raises(rl.InfeasibleError, match="lie apart"):
        single_cells([[1, 0], [0, 1]]).solve(solver)


def test_the_reserve_table_and_corners_describe_the_cells():
    plan = random_problem(2, size=300).solve()
    grid = plan.area.to_grid()
    x, y = np.meshgrid(grid.x, grid.y)
    for number, row in plan.reserves.iterrows():
        inside = shapely.contains_xy(outline := shapely.Polygon(row["corners"]), x, y)
        np.testing.assert_array_equal(inside.ravel(), plan.reserve == number)
        assert len(row["corners"]) in (4, 6)
        assert not outline.exterior.is_ccw
        assert row["area (cells)"] == outline.area
        assert row["Q"] == pytest.approx(oracles.q(oracles.cells_of(inside)))
        assert row["f0 (%)"] == pytest.approx(100 * grid["amount"].values[0][inside].sum() / grid["amount"][0].sum())


@pytest.mark.parametrize("threads", [False, True])
def test_holding_a_goal_binds_it(solver, threads):
    problem = random_problem(4)
    with ThreadPoolExecutor(2) as executor:
        study = problem.hold_each_goal(0.02, solver=solver, gap=0, executor=executor if threads else None)
    assert list(study.table.index) == ["f0", "f1", "effort", "area in east", "compactness", "(target)"]
    assert study.table.loc["f0", "objective"] == pytest.approx(best_by_enumeration(random_problem(4, within=0.02)))
    assert study.table.loc["f0", "f0 (%)"] == pytest.approx(30, rel=0.02)
    # 30 % of 24 cells is 7.2, and neither 7 nor 8 is within 2 % of that.
    assert study.table.loc["area in east", "status"] == "infeasible"
    assert "binding goal 'area in east'" in repr(study)


def test_ctrl_c_stops_a_whole_study(solver):
    sent = []

    def interrupt_once(_):
        if not sent:
            sent.append(os.kill(os.getpid(), signal.SIGINT))

    study = random_problem(4).hold_each_goal(solver=solver, progress=interrupt_once)
    assert (study.table["status"].iloc[1:-1] == "no plan").all()


def test_running_out_of_time_before_any_plan():
    with pytest.raises(rl.NoPlanError, match="Raise time_limit"):
        random_problem(0).solve(time_limit=1e-9)


def test_impossible_requests_name_the_conflict():
    problem = random_problem(0)
    west = problem.candidates[[not problem.candidates.mask(i)[:, 4:].any() for i in range(45)]]
    locked = rl.StudyArea.from_grid(np.ones((1, 5)), {"f": [[1, 0, 1, 0, 0]]}, locked_in=[[0, 0, 0, 0, 1]])
    for impossible, message in [
        (problem.replace(n_reserves=46), "45 candidates for 46"),
        (problem.replace(n_reserves=1, reserve_in_every_region=True), "cannot cover 2 regions"),
        (problem.replace(candidates=west, reserve_in_every_region=True), "region 'east'"),
        (problem.replace(goals=[rl.Goal("f0", share=0.9, within=0)]), "'f0' is binding"),
        (rl.GoalProgram(rl.generate_candidates(locked, (0.5, 1), area_range=(1, 1)), 1, problem.goals[-1:]), "unit 4"),
    ]:
        with pytest.raises(rl.InfeasibleError, match=message):
            impossible.solve()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: rl.Goal("f0"), "either share= or amount="),
        (lambda p: rl.Goal("f0", share=0.1, amount=1), "not both"),
        (lambda p: rl.Goal("f0", share=15), "write 0.15"),
        (lambda p: rl.Goal("f0", amount=0), "above 0"),
        (lambda p: rl.Goal("f0", share=0.1, over=-1), "over of the goal"),
        (lambda p: rl.Goal("compactness", share=0.1), "no share"),
        (lambda p: p.replace(goals=[]), "at least one Goal"),
        (lambda p: p.replace(goals=[rl.Goal("efort", share=0.1)]), "Did you mean 'effort'"),
        (lambda p: p.replace(goals=[rl.Goal("area", share=0.1, region="north")]), "no region named"),
        (lambda p: p.replace(n_reserves=2.5), "whole number"),
        (lambda p: p.replace(candidates=p.area), "generate_candidates"),
    ],
)
def test_bad_goals_are_explained(call, message):
    with pytest.raises(rl.InputError, match=message):
        call(random_problem(0))


def test_the_audit_catches_a_wrong_plan():
    plan = random_problem(0).solve()
    with pytest.raises(rl.SolverError, match="touch"):
        dataclasses.replace(plan, _picks=plan._picks[:1] * 3)._audit()
    with pytest.raises(rl.SolverError, match="another objective"):
        dataclasses.replace(plan, objective=plan.objective + 1e-4)._audit()
