"""Any mix of objective, rule, lock, zones and islands, on every path of the engine, against enumeration."""

from contextlib import contextmanager

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import reservelab as rl
from reservelab.models.pareto.engine.maximum import maximise_share
from reservelab.selection.strategy import shaped_rounds
from reservelab.selection.strategy.effort import Method
from reservelab.selection.zones import strategy as zoned_rounds
from reservelab.solvers import Search
from tests.support import oracles
from tests.support.mixed_problems import RULES, Selection, Zoned

pytestmark = pytest.mark.filterwarnings("ignore:max_pieces.* has no effect")
SEEDS = st.integers(0, 10**6)
KINDS = st.sampled_from(["cost", "sum", "max", "cover"])
SOME_RULES = st.lists(st.sampled_from(RULES), max_size=4, unique=True)
EACH_PATH = pytest.mark.parametrize("path", ["whole model", "rounds"])


@contextmanager
def taking(path):
    with pytest.MonkeyPatch.context() as patch:
        if path == "rounds":
            oracles.treat_as_large(patch)
            patch.setattr(shaped_rounds, "EXACT_UNITS", 4)
            patch.setattr(zoned_rounds, "CORE_UNITS", 4)
        yield


def proved_plan(problem, solver, path, best):
    """None where enumeration found no plan either."""
    with taking(path):
        if not np.isfinite(best):
            with pytest.raises(rl.InfeasibleError):
                problem.solve(solver, gap=0, progress=False)
            return None
        plan = problem.solve(solver, gap=0, progress=False)
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(best, rel=1e-5, abs=1e-9))
    assert plan.bound == pytest.approx(best, rel=1e-5, abs=1e-4)
    assert not any("stopped" in note for note in plan.notes)
    return plan


def check_selection(solver, path, seed, kind, rules):
    asked = Selection(seed, kind, rules)
    best = asked.scores.min()
    if (plan := proved_plan(asked.problem, solver, path, -best if kind == "cover" else best)) is not None:
        assert asked.scores[asked.place_of(plan.selected)] == pytest.approx(best, rel=1e-5, abs=1e-9)
        if kind != "cost" and not plan.selected.any():
            assert any(note.startswith("The plan is empty: ") for note in plan.notes)


def check_zoning(solver, path, seed, n_zones, has_prices, has_limits, shortfall=False):
    asked = Zoned(seed, n_zones, has_prices, has_limits, shortfall)
    if (plan := proved_plan(asked.problem, solver, path, asked.scores.min())) is not None:
        assert asked.scores[asked.place_of(plan.zone.values)] == pytest.approx(plan.objective)
        if shortfall:
            assert plan.cost == pytest.approx(asked.costs[asked.scores <= plan.objective + 1e-11].min(), rel=1e-5)


def check_largest_share(solver, path, seed, rules):
    asked = Selection(seed, "cost", rules)
    shares = (asked.held / asked.amounts.sum(axis=1)).min(axis=1) * asked.keeps_rules
    with taking(path), Search(solver, 0.001, None) as search:
        if not shares.any():
            with pytest.raises(rl.InfeasibleError):
                maximise_share(asked.problem, search)
            return
        maximise_share(asked.problem, search)
    assert search.closed and 1 / search.bound >= shares.max() * (1 - 1e-9)
    assert shares[asked.place_of(search.best)] == pytest.approx(shares.max(), rel=0.001)


@EACH_PATH
@given(SEEDS, KINDS, SOME_RULES)
@example(375, "max", ["connectivity", "boundary_penalty"]).via("blocks with no edge between them")
def test_any_selection(solver, path, seed, kind, rules):
    check_selection(solver, path, seed, kind, rules)


@EACH_PATH
@settings(max_examples=12)
@given(SEEDS, st.integers(2, 4), st.booleans(), st.booleans())
def test_any_zoning(solver, path, seed, n_zones, has_prices, has_limits):
    check_zoning(solver, path, seed, n_zones, has_prices, has_limits)


@EACH_PATH
@settings(max_examples=10)
@given(SEEDS, st.integers(2, 4), st.booleans(), st.booleans())
def test_any_zoning_within_budgets(solver, path, seed, n_zones, has_prices, has_limits):
    check_zoning(solver, path, seed, n_zones, has_prices, has_limits, shortfall=True)


@EACH_PATH
@settings(max_examples=8)
@given(SEEDS, SOME_RULES)
def test_any_largest_share(solver, path, seed, rules):
    check_largest_share(solver, path, seed, rules)


@pytest.mark.parametrize(("wanted", "pieces", "cost"), [(2, 1, 5), (4, 2, 11)])
def test_one_target_on_more_islands_than_pieces(solver, wanted, pieces, cost):
    area = rl.StudyArea.from_grid(np.array([[1, 5, np.nan, 2, 3, np.nan, 4, 4]]), {"reef": np.ones((1, 8))})
    assert rl.MinSet(area, {"reef": wanted}, max_pieces=pieces).solve(solver).objective == cost


def test_compactness_with_no_affordable_unit_is_refused():
    area = oracles.random_area(0, 2, 2)
    with pytest.raises(rl.InfeasibleError, match="min_compactness needs some units"):
        rl.MinShortfall(area, area.share(0.5), 0.5, min_compactness=0.1, connected=True).solve()


def test_rounds_with_every_target_met_by_locks(solver):
    area = oracles.random_area(0, 1, 4, 1, locked_in=np.array([[True, False, False, False]]))
    links = rl.Connectivity(np.eye(4, k=1), 4)
    problem = rl.MinSet(area, {"f0": 1e-6}, connectivity=links, max_radius=1)
    best = min(problem.evaluate(np.arange(4) < size).objective for size in (1, 2, 3))
    assert proved_plan(problem, solver, "rounds", best)


def test_a_method_gains_nothing_once_the_gap_is_closed():
    with Search("highs", 0, None) as search:
        search.offer("plan", 1)
        search.prove(1)
        method = Method(lambda: True)
        method.run(search)
    assert method.recent_gain == 0
