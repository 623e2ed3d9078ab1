"""Nested plans, against every plan of small problems."""

import signal

import numpy as np
import pytest
import rioxarray
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import reservelab as rl
from reservelab.models.studies.nesting import Nesting
from reservelab.ui.maps.steps import steps_layer
from tests.support import oracles
from tests.support.mixed_problems import RULES, SLACK, Selection, within


def strip(cost, **features):
    return rl.StudyArea.from_grid(np.array([cost], float), {name: np.array([row]) for name, row in features.items()})


def scores_at(case, part, stated):
    """Of every plan, for a step that keeps the rules which `stated` has."""
    rules = {name: value for name, value in case.rules.items() if getattr(stated, name) not in (None, False)}
    rules |= {name: getattr(stated, name) for name in ("edge_factor", "limits")}
    if stated.max_radius is not None:  # A radius of 0 is a rule too.
        rules["max_radius"] = stated.max_radius
    given_rules, case.rules = case.rules, rules
    keeps = np.array([case._keeps_rules(plan) for plan in case.every])
    case.rules = given_rules
    spent = case.cost[case.locked_in].sum()
    if case.kind == "cost":
        keeps &= (case.held >= part * case.wanted - SLACK).all(axis=1)
    else:
        keeps &= case.every @ case.cost <= spent + part * (case.budget - spent) + SLACK
    return np.where(keeps, case._own_scores() + case._penalties(), np.inf)


def check_against_enumeration(case, steps, solver):
    if case.scores.min() == np.inf:
        with pytest.raises(rl.InfeasibleError):
            rl.nested_plans(case.problem, steps, solver=solver, gap=0, progress=False)
        return
    try:
        nested = rl.nested_plans(case.problem, steps, solver=solver, gap=0, progress=False)
    except rl.InfeasibleError:
        # Only locked-in units that break a cap until others join them can leave a first step without a plan.
        assert case.kind != "cost"
        assert any("exceeds max_perimeter" in note for note in case.problem.evaluate(case.locked_in).notes)
        return
    assert len(nested.plans) == steps
    sign, kept = -1 if case.kind == "cover" else 1, case.locked_in
    for plan, row in zip(nested.plans, nested.table.itertuples(), strict=True):
        chosen, said = plan.selected.to_numpy(), " ".join(plan.notes)
        scores = scores_at(case, row.Index / steps, plan.problem)
        around = case.every[:, kept].all(axis=1)
        inside = ~case.every[:, plan.area.data["locked_out"].to_numpy()].any(axis=1)
        assert around[case.place_of(chosen)]
        assert sign * row.objective == pytest.approx(scores[case.place_of(chosen)], abs=1e-6)
        assert sign * row.objective == pytest.approx(scores[around & inside].min(), abs=1e-5)
        assert "inside one plan" in said or sign * row.objective == pytest.approx(scores[around].min(), abs=1e-5)
        assert sign * row.bound_without_nesting == pytest.approx(scores.min(), abs=1e-5)
        assert row.nesting_cost == pytest.approx(sign * row.objective - scores.min(), abs=1e-5)
        assert case.keeps_rules[case.place_of(chosen)] or ("left out" in said and case.kind != "cost")
        assert plan.perimeter <= case.rules.get("max_perimeter", 99)
        assert chosen.mean() <= case.rules.get("max_area_share", 1) + SLACK
        for limit in case.rules.get("limits", []):
            assert limit.at_most is None or within(
                rl.Limit(limit.name, at_most=limit.at_most), chosen @ case.values(limit.name)
            )
        assert (nested.rank[chosen & ~kept] == row.Index / steps).all()
        kept = chosen
    assert case.scores[case.place_of(kept)] < np.inf
    assert (nested.rank.isnull() == ~kept).all()
    assert ((nested.rank == 0) == case.locked_in).all()


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["cost", "sum", "max", "cover"])
@settings(max_examples=8, deadline=None, derandomize=True)
@given(seed=st.integers(0, 10**6), rules=st.sets(st.sampled_from(RULES), max_size=3), steps=st.integers(1, 3))
def test_any_mix_of_rules_agrees_with_enumeration(solver, kind, seed, rules, steps):
    check_against_enumeration(Selection(seed, kind, sorted(rules)), steps, solver)


def test_the_table_says_what_nesting_cost(solver):
    area = strip([2, 3], reef=[1, 2])
    nested = rl.nested_plans(rl.MinSet(area, {"reef": 2}), 2, solver=solver)
    assert nested.table[["cost", "bound_without_nesting", "nesting_cost"]].to_numpy().tolist() == [[2, 2, 0], [5, 3, 2]]
    assert nested.held["reef"].tolist() == pytest.approx([1 / 3, 1])
    assert "at most 2" in repr(nested)
    assert "at most 2" in nested._repr_html_()


def test_an_early_step_leaves_the_last_a_plan(solver):
    """The cheapest first step would use up the cap of one unit, and could not reach the whole target."""
    area = strip([2, 3], reef=[1, 2])
    nested = rl.nested_plans(rl.MinSet(area, {"reef": 2}, max_area_share=0.5), 2, solver=solver)
    assert nested.table[["cost", "nesting_cost"]].to_numpy().tolist() == [[3, 1], [3, 0]]
    assert nested.notes[0].startswith("Step 1: It was chosen inside one plan for the last step")
    assert nested.notes[1].startswith("Step 2: Nothing is added")


def test_only_the_floors_that_a_budget_cannot_reach_are_left_out(solver):
    area = strip([1, 1, 1, 1], reef=[4, 1, 3, 2])
    limits = [rl.Limit("area", min_share=0.75, max_share=0.75), rl.Limit("cost", at_least=1)]
    problem = rl.MinShortfall(area, area.share(1), 4, limits=limits, connected=True)
    nested = rl.nested_plans(problem, 4, solver=solver)
    assert nested.rank.fillna(-1).to_numpy().tolist() == [0.25, 0.5, 0.75, -1]
    assert nested.notes[0] == (
        "Steps 1, 2: No plan was found that keeps the limit of at least 75 % of 'area', so that was left out."
    )
    assert set(nested.plans[0].problem.limits) == {rl.Limit("area", max_share=0.75), limits[1]}
    assert nested.plans[0].problem.connected


def test_a_floor_in_each_region_holds_once_it_can(solver):
    reef = {"reef": np.array([[4, 3, 2, 1]])}
    area = rl.StudyArea.from_grid(np.ones((1, 4)), reef, regions=np.array([["west", "west", "east", "east"]]))
    problem = rl.MinShortfall(area, area.share(1), 3, limits=[rl.Limit("area", min_share=0.5, each_region=True)])
    nested = rl.nested_plans(problem, 3, solver=solver)
    assert (3 * nested.rank.fillna(0)).to_numpy().tolist() == [1, 3, 2, 0]
    (note,) = nested.notes
    assert note.startswith("Step 1: No plan was found that keeps the limit of at least 50 % of 'area' in each region")


def test_without_a_budget_the_area_cap_rises_from_what_is_locked_in():
    area = strip([1, 1, 1, 1, 1], reef=[1, 2, 5, 4, 3]).replace(locked_in=np.arange(5) == 0)
    nested = rl.nested_plans(rl.MinShortfall(area, area.share(1), max_area_share=0.6), 2)
    assert nested.rank.fillna(-1).to_numpy().tolist() == [0, -1, 0.5, 1, -1]


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["cost", "sum", "cover"])
def test_the_bound_from_the_relaxation_holds(kind, monkeypatch):
    monkeypatch.setattr("reservelab.selection.strategy.is_quick", lambda instance: False)
    case = Selection(5, kind, ["boundary_penalty"])
    nested = rl.nested_plans(case.problem, 3, solver="highs", progress=False)
    for plan, (step, bound) in zip(nested.plans, nested.table["bound_without_nesting"].items(), strict=True):
        assert (-bound if kind == "cover" else bound) <= scores_at(case, step / 3, plan.problem).min() + 1e-9


def test_an_interrupt_keeps_the_steps_so_far(monkeypatch):
    solve = Nesting.solve

    def then_interrupted(nesting, number, options):
        step = solve(nesting, number, options)
        if number == 2:
            signal.raise_signal(signal.SIGINT)
        return step

    monkeypatch.setattr(Nesting, "solve", then_interrupted)
    area = strip([1, 2, 3, 4], reef=[1, 1, 1, 1])
    nested = rl.nested_plans(rl.MinSet(area, area.share(1)), 4)
    assert nested.rank.fillna(-1).to_numpy().tolist() == [0.25, 0.5, -1, -1]
    assert nested.notes == ("Only 2 of the 4 steps were solved. The work was interrupted.",)


def test_steps_that_run_out_of_time_are_kept_and_say_so():
    area = oracles.random_area(0, 6, 6)
    nested = rl.nested_plans(rl.MinSet(area, area.share(0.6)), 3, solver="highs", time_limit=1e-9)
    assert nested.table["status"].tolist() == ["time_limit"] * 3
    assert (nested.table["least_share"] >= np.array([0.2, 0.4, 0.6]) - SLACK).all()
    assert "short of the gap" in nested.notes[0]


def test_the_plans_save_and_the_rank_exports(tmp_path):
    cost = oracles.raster(np.array([[4.0, 1], [3, 2]]), 500_000, 2_700_000, 1000, "EPSG:32617")
    area = rl.StudyArea.from_grid(cost, {"reef": xr.ones_like(cost)})
    nested = rl.nested_plans(rl.MinSet(area, area.share(0.5)), 2)
    for plan in nested.plans:
        plan.save(tmp_path / "step.nc")
        loaded = rl.load_plan(tmp_path / "step.nc")
        assert loaded.selected.equals(plan.selected)
        assert (loaded.bound, loaded.problem.targets) == (plan.bound, plan.problem.targets)
    nested.to_grid().rio.to_raster(tmp_path / "rank.tif")
    with rioxarray.open_rasterio(tmp_path / "rank.tif") as written:
        np.testing.assert_array_equal(written[0], [[np.nan, 0.5], [np.nan, 1]])
        assert written.rio.crs == cost.rio.crs


def test_the_map_and_the_curve_show_the_steps():
    area = strip([4, 1, 3, 2, 1], reef=[1] * 5).replace(locked_in=np.arange(5) == 0, locked_out=np.arange(5) == 4)
    nested = rl.nested_plans(rl.MinShortfall(area, area.share(1), 7), 2)
    layer = steps_layer(nested)
    assert [layer.describe(unit) for unit in range(5)] == ["locked in", "step 1", "in no step", "step 2", "locked out"]
    assert isinstance(nested.map(), rl.ui.Map)
    assert nested.picture().axes[0].lines[0].get_xydata().tolist() == [[5, 40], [7, 60]]


def test_what_cannot_be_nested_is_refused():
    area = strip([1, 2], reef=[1, 1])
    problem = rl.MinSet(area, area.share(0.5))
    refused = {
        "not Plan": (problem.solve(), 2),
        "budget or a max_area_share": (rl.MinShortfall(area, problem.targets), 2),
        "no target above 0": (problem.replace(targets={}), 2),
        "steps must be": (problem, 0),
        "limit of 100": (problem, 101),
    }
    for words, arguments in refused.items():
        with pytest.raises(rl.InputError, match=words):
            rl.nested_plans(*arguments)
