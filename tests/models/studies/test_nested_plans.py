"""Nested plans, against every plan of small problems."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import reservelab as rl
from tests.support.mixed_problems import RULES, SLACK, Selection, within


def strip(cost, **features):
    return rl.StudyArea.from_grid(np.array([cost], float), {name: np.array([row]) for name, row in features.items()})


def scores_at(case, part, stated):
    """Of every plan, for a step that keeps the rules which `stated` has."""
    rules = {name: value for name, value in case.rules.items() if getattr(stated, name) not in (None, False)}
    rules |= {name: getattr(stated, name) for name in ("edge_factor", "limits")}
    if stated.max_radius is not None:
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
@settings(max_examples=12, deadline=None, derandomize=True)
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
