"""A solver that dies, stops early or has no licence never costs the plan in hand, and never hangs the solve."""

import os
import signal
import socket

import gurobipy
import psutil
import pytest

import reservelab as rl
from reservelab.solvers import choice, highs, licence, lp
from reservelab.solvers.model import Breakdown
from tests.support.goal_programs import random_problem
from tests.support.oracles import hard_minset, random_area
from tests.support.solver_problems import small_problem, workers_of


def test_a_worker_that_dies_leaves_the_plan_and_its_bound(whole_model):
    seen = []

    def kill(now):
        for child in workers_of(psutil.Process()) if now.bound > 0 else []:
            seen.append(now)
            child.kill()

    plan = hard_minset(20).solve("highs", gap=0, time_limit=None, progress=kill)
    assert (plan.status, plan.coverage["met"].all()) == ("stopped", True)
    assert 0 < seen[0].bound <= plan.bound < plan.objective <= seen[0].objective
    assert "its process died" in plan.notes[0]
    assert "stopped early" in repr(plan)
    assert small_problem().solve("highs").status == "optimal"


def break_down(*_):
    raise Breakdown("HiGHS failed (on purpose)")


def test_every_model_survives_a_solver_that_fails_after_its_first_solution(monkeypatch, whole_model):
    run = highs.run

    def run_then_fail(job):
        def on_solution(x):
            job.on_solution(x)
            break_down()

        return run(type(job)(**vars(job) | {"on_solution": on_solution, "on_bound": lambda _: None}))

    monkeypatch.setattr(highs, "run", run_then_fail)
    area = random_area(3, 5, 5)
    problems = [
        rl.MinSet(area, area.share(0.4), 0.3),
        rl.MaxCover(area, area.share(0.4), 15),
        rl.MinDistance(area, area.share(0.4)),
        rl.MinDistance(area, area.share(0.4), "max"),
        rl.CompactReserves(area, "f0", 2, 2, 5),
    ]
    for problem in problems:
        plan = problem.solve("highs", gap=0, time_limit=None)
        assert (plan.status, "on purpose" in plan.notes[0]) == ("stopped", True), problem


def test_a_linear_programme_that_fails_leaves_the_plan(monkeypatch):
    monkeypatch.setattr(lp._Highs, "solve", break_down)
    plan = small_problem().replace(connected=True).solve("highs", gap=0, time_limit=None)
    assert (plan.status, plan.n_components, plan.bound) == ("stopped", 1, 0)


def test_a_failure_before_any_plan_is_a_solver_error_and_a_study_goes_on(monkeypatch):
    monkeypatch.setattr(lp._Highs, "solve", break_down)
    with pytest.raises(rl.SolverError, match="on purpose"):
        random_problem(0).solve("highs")
    assert set(random_problem(0).hold_each_goal(0.5, solver="highs").table["status"]) <= {"no plan", "infeasible", ""}


@pytest.mark.parametrize(
    ("setting", "limit"),
    [
        ("SoftMemLimit 0.0001", "memory"),
        ("WorkLimit 0", "work"),
        ("SolutionLimit 1", "solution"),
        ("NodeLimit 0", "node"),
    ],
)
def test_gurobis_own_limits(licensed, whole_model, tmp_path, monkeypatch, setting, limit):
    area = random_area(0, 9, 9, n_features=6)
    problem = rl.MinSet(area, area.share(0.3), 0.1)
    best = problem.solve("gurobi", gap=0).objective
    monkeypatch.chdir(tmp_path)
    (tmp_path / "gurobi.env").write_text(setting)
    carried_on = problem.solve(gap=0.001)
    assert (carried_on.status, carried_on.notes) == (
        "optimal",
        (f"HiGHS ran because Gurobi reached its {limit} limit.",),
    )
    in_hand = problem.solve("gurobi", gap=0)
    assert (in_hand.status, in_hand.solver) == ("stopped", "gurobi")
    assert f"its {limit} limit" in in_hand.notes[0]
    assert in_hand.bound <= best <= in_hand.objective


def test_a_limit_on_gurobis_linear_programmes_hands_them_to_highs(licensed, tmp_path, monkeypatch):
    best = random_problem(0).solve("gurobi", gap=0).objective
    monkeypatch.chdir(tmp_path)
    (tmp_path / "gurobi.env").write_text("IterationLimit 1")
    plan = random_problem(0).solve(gap=0)
    assert (plan.status, plan.solver, plan.objective) == ("optimal", "highs", pytest.approx(best))


def test_a_study_takes_one_licence_and_hands_it_back(licensed, monkeypatch):
    taken, environment = [], gurobipy.Env
    monkeypatch.setattr(gurobipy, "Env", lambda **options: taken.append(environment(**options)) or taken[-1])
    problem = small_problem()
    studies = [
        problem.replace(connected=True).solve,
        lambda: rl.pareto_frontiers({"a": problem, "b": problem}, 3, gap=0.1),
        lambda: rl.alternative_plans(problem, 3),
        lambda: rl.proximity_study(problem.area, problem.area.share(0.2)),
        lambda: random_problem(0).search_penalties({"f0": [1, 2]}),
    ]
    for study in studies:
        study()
        assert len(taken) == 1
        with pytest.raises(gurobipy.GurobiError, match="environment"):
            gurobipy.Model(env=taken.pop())


@pytest.fixture
def silent_server(tmp_path, monkeypatch):
    """A licence server of our own, on this machine, which takes connections and never answers."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(600)
        (tmp_path / "gurobi.lic").write_text(f"TOKENSERVER=127.0.0.1\nPORT={server.getsockname()[1]}\n")
        monkeypatch.setenv("GRB_LICENSE_FILE", str(tmp_path / "gurobi.lic"))
        yield server


def test_a_silent_licence_server_is_given_up_on_once(silent_server, monkeypatch):
    monkeypatch.setattr(choice, "MOST_PATIENCE", 0.5)
    first, second = (small_problem().solve() for _ in range(2))
    assert (first.status, first.solver, second.solver) == ("optimal", "highs", "highs")
    assert "gave no answer" in first.notes[0]
    assert "earlier request" in second.notes[0]
    with pytest.raises(rl.SolverError, match="gave no answer"):
        small_problem().solve("gurobi", time_limit=0.1)


@pytest.mark.posix
def test_ctrl_c_is_heard_while_waiting_for_a_licence(silent_server, monkeypatch):
    monkeypatch.setattr(choice, "MOST_PATIENCE", 600)
    connections, wait = [], licence.wait

    def press_once_connected(*arguments):
        if connections:
            os.kill(os.getpid(), signal.SIGINT)
            monkeypatch.setattr(licence, "wait", wait)
        else:
            connections.append(silent_server.accept()[0])
        return wait(*arguments)

    monkeypatch.setattr(licence, "wait", press_once_connected)
    plan = small_problem().solve(time_limit=None)
    connections[0].close()
    assert (plan.status, plan.coverage["met"].all()) == ("interrupted", True)
