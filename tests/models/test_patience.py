"""A solve ends when counted work brings no real gain, says so, and shows its plan as it goes."""

import pickle
import re

import numpy as np
import pytest

import reservelab as rl
from reservelab.solvers import Search, patience, progress
from reservelab.text import closeness
from tests.support import goal_programs, oracles

AREA = oracles.random_area(0, 6, 6)
TARGETS = AREA.share(0.3)
ZONES = [rl.Zone("open", 0, 0), rl.Zone("buffer", 0.7, 0.5), rl.Zone("core")]
FISH = rl.SPRTarget(rl.Stock("fish", 50, 0.3, 0, 0.3, 8, 0.01, 3, 28, 25, 1), "f0", "f1", 0.5)
KINDS = {
    "covering": rl.MinSet(AREA, TARGETS, 0.3),
    "shapes": rl.MinSet(AREA, TARGETS, 0.1, connected=True),
    "budget": rl.MinShortfall(AREA, TARGETS, max_area_share=0.15),
    "zoning": rl.Zoning(AREA, ZONES, TARGETS, 0.1),
    "recovery": rl.Recovery(AREA, [FISH]),
    "goals": goal_programs.random_problem(0),
    "summed distance": rl.MinDistance(AREA, TARGETS),
    "largest distance": rl.MinDistance(AREA, TARGETS, "max"),
    "compact": rl.CompactReserves(AREA, "f0", 2, 3, 7),
}


@pytest.fixture
def every_moment(monkeypatch):
    monkeypatch.setattr(progress, "REFRESH_SECONDS", 0)


def started(objective=100, bound=90, **options):
    search = Search("highs", 0, 1000, **options)
    search.offer("plan", objective)
    search.prove(bound)
    return search


def work(search, seconds):
    for _ in range(round(100 * seconds)):
        search.spend(10)


@pytest.mark.parametrize(
    ("bound", "rise", "fall", "stalls"),
    [
        (90, 0.3, 0, False),  # 3 % of the gap.
        (90, 0.01, 0.01, True),
        (99.99, 0.001, 0, True),  # A tenth of the gap, but next to nothing of the objective.
        (10, 0, 0.5, False),  # Little of the gap, but a better plan.
    ],
)
def test_a_crawl_is_a_stall_and_a_real_gain_is_not(bound, rise, fall, stalls):
    search = started(100, bound, patience=1)
    for _ in range(5):
        work(search, 0.8)
        search.prove(search.bound + rise)
        search.offer("plan", search.objective - fall)
    assert search.stalled == stalls


def test_neither_the_clock_nor_work_before_a_plan_uses_patience(clock):
    search = Search("highs", 0, None, patience=1)
    work(search, 5)
    search.offer("plan", 100)
    clock.skip(1e6)
    work(search, 0.9)
    assert not search.stalled


def test_a_step_stalls_with_its_search_and_a_tie_break_has_its_own_patience():
    with started(patience=1) as search:
        with search.nested(0) as step:
            work(step, 1.1)
            assert step.should_stop()
        assert (search.status(), search.notes()) == ("stalled", [])
        with search.nested(0) as tie_break:
            tie_break.offer("plan", 5)
            assert not tie_break.should_stop()
            work(tie_break, 1.1)
            assert tie_break.should_stop()


def test_the_progress_line_tells_of_a_stall_without_any_patience(every_moment):
    seen = []
    with started(100, 95.45, progress=seen.append) as search:
        for seconds in (1, 5):
            work(search, seconds)
            assert not search.should_stop()
        search.prove(97)
        search.should_stop()
    assert "within 4.6 % of the best, and stopping now keeps it" in str(seen[1])
    assert seen[0].note == seen[2].note == ""


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_shows_its_plans_and_ends_soundly_with_next_to_no_patience(kind, solver, every_moment):
    seen = []
    plan = KINDS[kind].solve(solver, 0, None, patience=1e-6, progress=seen.append)
    assert plan.status == ("stalled" if plan.gap > 1e-6 else "optimal")
    assert not any("floating-point" in note for note in plan.notes)
    assert all((now.plan is None) == np.isinf(now.objective) for now in seen)
    for now in {now.objective: now for now in seen if now.plan is not None}.values():
        assert type(now.plan) is type(plan)
        assert now.plan.objective == now.objective >= plan.bound
        assert closeness(now.gap) in repr(now.plan)
        if hasattr(KINDS[kind], "evaluate") and kind != "goals":
            assert KINDS[kind].evaluate(now.plan).objective == pytest.approx(now.objective)
    assert all(moment.plan is None for moment in plan.internal.history)


def test_progress_is_still_a_tuple_of_five(every_moment):
    seen = []
    plan = KINDS["covering"].solve("highs", progress=seen.append)
    assert seen[-1].plan is seen[-1].plan is not None
    copy = pickle.loads(pickle.dumps(seen[-1]))
    assert (len(copy), copy, copy.plan) == (5, seen[-1], None)
    assert list(pickle.loads(pickle.dumps(plan)).history) == ["seconds", "objective", "bound", "gap"]


def check_it_stalls_alike(problem, solver, clock, seconds):
    first = problem.solve(solver, 0, None, patience=seconds, threads=1, progress=False)
    slow = problem.solve(solver, 0, None, patience=seconds, threads=2, progress=lambda _: clock.skip(100))
    assert first.status == slow.status == "stalled"
    assert first.selected.equals(slow.selected)
    assert first.bound == slow.bound


def test_a_stall_is_the_same_at_any_speed_and_on_any_threads(solver, clock):
    check_it_stalls_alike(oracles.hard_minset(14), solver, clock, 0.1)


def test_the_solvers_own_search_stalls(solver, clock, whole_model):
    check_it_stalls_alike(oracles.hard_minset(10), solver, clock, 0.1)


def test_the_advice_after_a_time_limit_works(solver, clock, every_moment, monkeypatch):
    monkeypatch.setattr(patience, "TICKS_PER_SECOND", 30)
    problem = oracles.hard_minset(14)
    late = problem.solve(solver, 0, 1000, progress=lambda now: "stalled" in now.note and clock.skip(1000))
    assert late.status == "time_limit"
    name, value = re.search(r"(patience|gap)=([\d.]+) would", late.notes[-1]).groups()
    sooner = problem.solve(solver, **{"gap": 0, name: float(value)})
    assert sooner.status in ("stalled", "optimal")
    assert sooner.objective == pytest.approx(late.objective, rel=0.005)


def test_a_search_that_never_paused_is_advised_a_gap(clock):
    with started(100, 95.45) as search:
        clock.skip(1000)
        assert "gap=0.046 would have given much the same plan after about 1 s" in search.advice()[0]


def test_stalled_plans_are_saved_and_make_a_frontier(tmp_path):
    frontier = rl.pareto_frontier(KINDS["covering"], 3, 0, solver="highs", time_limit=None, patience=1e-6)
    assert frontier.status == "stalled"
    assert len(frontier.plans) > 1
    plan = KINDS["covering"].solve("highs", patience=1e-6)
    plan.save(tmp_path / "plan.nc")
    assert rl.load_plan(tmp_path / "plan.nc").status == "stalled"


def test_only_a_nil_gap_is_called_optimal():
    said = [closeness(gap) for gap in (0, 0.04501, 0.046, 1)]
    assert said == ["optimal", "within 4.6 % of the best", "within 4.6 % of the best", "not proved to be near the best"]
    rough = KINDS["covering"].solve("highs", gap=0.5)
    assert rough.status == "optimal"
    for summary in (repr(rough), rough._repr_html_()):
        assert "optimal" not in summary
        assert closeness(rough.gap) in summary
    assert "optimal" in repr(KINDS["covering"].solve("highs", gap=0))
