"""The options of every call that solves reach each of its searches."""

import numpy as np
import pytest

import reservelab as rl
from reservelab.models.options import SolveOptions
from tests.support import goal_programs, oracles

AREA = oracles.random_area(0, 3, 3)
PROBLEM = rl.MinSet(AREA, AREA.share(0.3))
SEA = rl.StudyArea.from_grid(np.ones((6, 6)), {"white_grunt": np.ones((6, 6))})
FISHERY = {"area": SEA, "stocks": rl.datasets.florida_keys_stocks()["white_grunt"], "effort": "area", "share": 1 / 9}
FISHERY |= {"movements": [rl.Sedentary()], "replicates": 1}
CALLS = {
    "solve": PROBLEM.solve,
    "pareto_frontier": lambda **options: rl.pareto_frontier(PROBLEM, 3, **options),
    "pareto_frontiers": lambda **options: rl.pareto_frontiers({"a": PROBLEM}, 2, **options),
    "alternative_plans": lambda **options: rl.alternative_plans(PROBLEM, 2, **options),
    "boundary_tradeoff": lambda **options: rl.boundary_tradeoff(PROBLEM, 2, **options),
    "nested_plans": lambda **options: rl.nested_plans(PROBLEM, 2, **options),
    "importance": lambda **options: rl.importance(everything(), "rank", steps=2, **options),
    "proximity_study": lambda **options: rl.proximity_study(AREA, PROBLEM.targets, **options),
    "hold_each_goal": lambda **options: goal_programs.random_problem(0, 2, 12).hold_each_goal(1, **options),
    "search_penalties": lambda **options: goal_programs.random_problem(0, 2, 12).search_penalties({}, **options),
    "size_experiment": lambda **options: rl.size_experiment(**FISHERY, n_reserves=1, **options),
    "number_experiment": lambda **options: rl.number_experiment(**FISHERY, numbers=[1], **options),
}


def everything():
    return PROBLEM.evaluate(np.ones(AREA.n_units, dtype=bool))


@pytest.fixture
def searches(monkeypatch):
    """The solver, gap, time limit, threads and patience of each search that is made."""
    made = set()
    make = SolveOptions.search

    def recorded(options):
        search = make(options)
        made.add((search.choice.asked, search.gap, search.time_limit, search.threads, search.patience.seconds))
        return search

    monkeypatch.setattr(SolveOptions, "search", recorded)
    return made


@pytest.mark.parametrize("solver", ["auto", "highs"])
@pytest.mark.parametrize("call", CALLS)
def test_the_options_reach_every_search(call, solver, searches):
    seen = []
    CALLS[call](solver=solver, gap=0.03, time_limit=777, threads=5, patience=44, progress=seen.append)
    assert searches == {(solver, 0.03, 777, 5, 44)}
    assert {type(moment) for moment in seen} == {rl.Progress}


@pytest.mark.parametrize("bad", [{"solver": "cplex"}, {"gap": 5}, {"time_limit": 0}, {"threads": 0}, {"patience": 0}])
def test_a_bad_option_is_refused_by_name(bad):
    for call in CALLS.values():
        with pytest.raises(rl.InputError, match=f"^{next(iter(bad))} must be"):
            call(**bad)


def test_replacement_scores_keep_to_the_time_limit_and_say_so(searches):
    with pytest.warns(rl.ReserveLabWarning, match="Raise time_limit"):
        scores = rl.importance(everything(), solver="highs", time_limit=1e-9, threads=5)
    assert scores.isnull().all()
    assert {(solver, limit, threads) for solver, _, limit, threads, _ in searches} == {("highs", 1e-9, 5)}
