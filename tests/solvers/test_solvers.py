"""The solver layer. Waits here are generous guards against hanging, not measures of speed."""

import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import Future

import numpy as np
import psutil
import pytest

import reservelab as rl
from reservelab.selection import kernels
from reservelab.solvers import Model, Outcome, Rows, Search, one_licence, solve_mip
from tests.conftest import ROOT
from tests.support.oracles import hard_minset
from tests.support.solver_problems import hard_problem, small_problem, workers_of


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def eventually(condition):
    deadline = time.monotonic() + 600
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.05)
    return condition()


def script(tmp_path, text, **options):
    path = tmp_path / "script.py"
    path.write_text(text)
    env = os.environ | {"PYTHONPATH": str(ROOT)} | options.pop("env", {})
    return subprocess.Popen(
        [sys.executable, path], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, env=env, **options
    )


@pytest.mark.parametrize("lazy", [False, True])
def test_rows_found_on_the_way_are_enforced(solver, lazy):
    """Cover a ring of five; the model starts with none of the rows."""
    ring = np.eye(5) + np.roll(np.eye(5), 1, axis=1)
    model = Model(np.arange(1.0, 6), np.zeros(5), np.ones(5), np.ones(5, dtype=bool), Rows.stack([], 5), offset=10)
    with Search(solver, 0, 600) as search:

        def inspect(x):
            if not (violated := ring[ring @ x < 1]).size:
                search.offer(x, 10 + model.cost @ x)
            return Rows.of(violated[:1], lower=1)

        solve_mip(model, search, inspect, lazy=lazy)
    assert (search.status(), search.objective, search.bound) == ("optimal", 17, 17)


def test_an_infeasible_model_has_an_infinite_bound(solver):
    model = Model(np.ones(2), np.zeros(2), np.ones(2), np.ones(2, dtype=bool), Rows.of([[2, 2]], 0.5, 1.5))
    with Search(solver, 0, 600) as search:
        assert solve_mip(model, search, lambda x: None) is Outcome.INFEASIBLE
    assert search.bound == np.inf


def test_scaling_never_cuts_off_a_solution():
    rows = Rows.of([[1e11, 1e-18, 5.0, -7.0]], 1e11 + 5, 1e11 + 5).scaled(np.zeros(4), np.ones(4))
    assert rows.matrix.nnz == 1
    assert rows.lower <= rows.matrix @ [1, 0, 1, 0] <= rows.upper
    assert 0.5 <= rows.matrix.data[0] <= 2


def test_a_bound_above_a_known_plan_withdraws_every_bound_and_keeps_the_plan():
    with Search("highs", 0, 600) as search:
        search.prove(9)
        search.offer("plan", 8)
        search.prove(7)
    assert (search.best, search.bound, search.status()) == ("plan", 0, "stopped")
    assert "none of its bounds is trusted" in search.notes()[0]
    assert max(moment.bound for moment in search.history) == 0


def test_a_bound_is_not_lifted_to_the_objective():
    with Search("highs", 0, 600) as search:
        search.offer("plan", 1)
        search.prove(1 - 5e-7)
    assert (search.status(), search.bound) == ("optimal", 1 - 5e-7)


def test_counted_work_ends_a_solve_at_the_same_plan_however_slowly_it_runs():
    problem = hard_minset(45)
    quick = problem._solve_within(300, "highs", 0, None, False)
    slow = problem._solve_within(300, "highs", 0, None, lambda _: time.sleep(0.2))
    assert (quick.status, quick.objective, quick.bound) == ("stopped", slow.objective, pytest.approx(slow.bound))
    assert 0 < quick.bound < quick.objective


def test_auto_prefers_gurobi(licensed):
    plan = small_problem().solve()
    assert (plan.solver, plan.notes) == ("gurobi", ())


def test_without_gurobipy_highs_runs_and_says_why(monkeypatch):
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    plan = small_problem().solve()
    assert (plan.solver, plan.notes) == ("highs", ("HiGHS ran because gurobipy is not installed.",))
    with pytest.raises(rl.SolverError, match="not installed"):
        small_problem().solve(solver="gurobi")


def test_a_script_with_no_main_guard_and_a_broken_licence(tmp_path):
    (tmp_path / "gurobi.lic").write_text("TYPE=NODE\nEXPIRATION=2001-01-01\n")
    text = "from tests.support.solver_problems import small_problem\n"
    text += "plan = small_problem().solve()\nprint(plan.status, *plan.notes)"
    out, _ = script(tmp_path, text, env={"GRB_LICENSE_FILE": str(tmp_path / "gurobi.lic")}).communicate(timeout=600)
    assert out.startswith("optimal HiGHS ran because Gurobi has no usable licence")
    assert out.count("optimal") == 1


def test_a_model_past_the_free_licence_falls_back_only_under_auto(licensed, whole_model):
    from reservelab.solvers import gurobi

    rng = np.random.default_rng(0)
    area = rl.StudyArea.from_points(rng.random((2500, 2)), {"f": rng.random(2500)}, rng.uniform(1, 2, 2500))
    problem = rl.MinSet(area, area.share(0.3))
    try:
        with one_licence() as licence:
            gurobi.check_size(licence.environment(600), 2500, 1)
    except gurobi.Unavailable:
        assert "too large for Gurobi's size-limited licence" in problem.solve(gap=1e-5).notes[0]
        with pytest.raises(rl.SolverError, match="size-limited"):
            problem.solve(solver="gurobi", gap=1e-5)
    else:
        assert problem.solve(gap=1e-5).solver == "gurobi"


def test_the_time_limit_returns_a_valid_plan_and_reports_progress(solver, clock, whole_model):
    seen = []

    def watch(now):
        seen.append(now)
        if now.bound > 0:
            clock.skip(1000)

    plan = hard_problem(solver).solve(solver, gap=0, time_limit=1000, progress=watch)
    assert plan.status == "time_limit"
    assert plan.coverage["met"].all()
    assert 0 < plan.bound < plan.objective <= seen[-1].objective
    assert plan.gap == pytest.approx(1 - plan.bound / plan.objective)
    assert plan.history["objective"].is_monotonic_decreasing
    assert plan.history["bound"].is_monotonic_increasing


def test_a_worker_that_never_answers_is_ended_at_the_limit(clock, whole_model):
    frozen = []

    def freeze(now):
        if now.bound > 0 and not frozen:
            frozen.extend(workers_of(psutil.Process()))
            for child in frozen:
                child.suspend()
            clock.skip(1000 * bool(frozen))

    assert hard_minset().solve("highs", gap=0, time_limit=1000, progress=freeze).status == "time_limit"
    assert frozen
    assert not any(child.is_running() for child in frozen)


@pytest.mark.posix
def test_ctrl_c_keeps_the_best_plan_and_progress_shows_in_a_terminal(tmp_path, solver):
    text = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "from tests.support.solver_problems import hard_problem\n"
        f"plan = hard_problem({solver!r}).solve({solver!r}, gap=0, time_limit=1000)\n"
        "print(plan.status, plan.coverage['met'].all(), signal.getsignal(signal.SIGINT) is signal.default_int_handler)"
    )
    process = script(tmp_path, text, start_new_session=True)
    shown = ""
    while "gap" not in shown and process.poll() is None:
        shown += process.stderr.read(1)
    os.killpg(process.pid, signal.SIGINT)
    assert process.communicate(timeout=600)[0].splitlines()[-1] == "interrupted True True"
    assert "best plan" in shown
    assert "bound" in shown


@pytest.mark.posix
def test_no_worker_outlives_a_killed_parent(tmp_path):
    process = script(
        tmp_path, "from tests.support.oracles import hard_minset\nhard_minset().solve('highs', gap=0, time_limit=1000)"
    )
    while not (workers := workers_of(psutil.Process(process.pid))):
        time.sleep(0.05)
    process.kill()
    process.communicate(timeout=600)  # The worker shares the pipe, so this waits for it too.
    assert eventually(lambda: all(map(has_ended, workers)))


def test_solves_in_threads_do_not_disturb_each_other(solver):
    objectives = []
    threads = [
        threading.Thread(target=lambda: objectives.append(small_problem().solve(solver).objective)) for _ in range(3)
    ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert objectives == [small_problem().solve(solver).objective] * 3


def test_highs_runs_inside_a_dask_worker():
    from distributed import Client, LocalCluster

    with LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as cluster, Client(cluster) as client:
        plan = client.submit(small_problem().solve, "highs").result(timeout=600)
    assert plan.objective == small_problem().solve("highs").objective


@pytest.mark.parametrize(
    "options", [{"solver": "cplex"}, {"gap": -1}, {"gap": 5}, {"time_limit": 0}, {"time_limit": "1"}, {"threads": 0}]
)
def test_bad_options_are_named(options):
    with pytest.raises(rl.InputError, match=next(iter(options))):
        small_problem().solve(**options)


def test_a_wait_for_the_compiler_shows_in_the_progress_until_it_ends(monkeypatch):
    compiled, seen = Future(), []
    monkeypatch.setattr(kernels, "_loading", lambda _: compiled)
    monkeypatch.setattr(kernels, "LOADING_SECONDS", 0)

    def watch(now):
        seen.append(str(now))
        if now.note:
            compiled.set_result(None)

    with Search("highs", 0, 600, watch) as search:
        assert kernels.ready(search, "annealing")
    assert seen[-1] == "no plan yet, bound 0 (compiling, once after installing)"
    assert search.now().note == ""
