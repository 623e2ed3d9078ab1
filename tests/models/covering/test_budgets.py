"""Every objective with every rule, against enumeration and against prioritizr's answers."""

import numpy as np
import pytest

import reservelab as rl
from reservelab.models.covering.prepare import prepare
from reservelab.selection.strategy import shaped_rounds
from reservelab.selection.strategy.bounding import Bounding
from reservelab.solvers import Search
from tests.support import oracles, prioritizr_cases
from tests.support.random_rules import rules_for
from tests.support.small_problems import EVERY, place_of, question

KINDS = ["cost", "sum", "max", "cover"]


RULES = ["none", "penalty", "caps", "limits", "reward", "outflow", "whole", "network", "linked patches"]


def check(asked, kind, rules, solver):
    problem = asked.problem(kind, **rules)
    scores = np.where(asked.keeps(kind, **rules), asked.scores(kind, **rules), np.inf)
    if scores.min() == np.inf:
        with pytest.raises(rl.InfeasibleError):
            problem.solve(solver, gap=0)
        return None
    plan = problem.solve(solver, gap=0)
    best = pytest.approx(scores.min() * (-1 if kind == "cover" else 1), rel=3e-6, abs=1e-9)
    assert (plan.status, plan.objective) == ("optimal", best)
    assert plan.bound == pytest.approx(plan.objective, rel=3e-6, abs=1e-4)
    assert scores[place_of(plan.selected)] == pytest.approx(scores.min(), rel=3e-6, abs=1e-9)
    return plan, scores <= scores.min() + 1e-11


@pytest.mark.slow
@pytest.mark.parametrize("path", ["small", "large"])
@pytest.mark.parametrize("name", RULES)
def test_every_objective_with_every_rule_matches_enumeration(solver, monkeypatch, name, path):
    if path == "large":
        oracles.treat_as_large(monkeypatch)
        monkeypatch.setattr(shaped_rounds, "EXACT_UNITS", 8)
    solved = 0
    for number, kind in enumerate(KINDS * (1 if path == "large" else 3)):
        asked = question(number // 4 + number + RULES.index(name))
        rules = rules_for(name, asked, kind)
        if (found := check(asked, kind, rules, solver)) is None:
            continue
        solved += 1
        plan, ties = found
        if kind == "max" and not rules.keys() & {"boundary_penalty", "connectivity"}:
            summed = asked.weighted.sum(axis=1)
            assert summed[place_of(plan.selected)] == pytest.approx(summed[ties].min())
            ties &= summed <= summed[ties].min() + 1e-11
        elif kind in ("cost", "max"):
            continue
        assert plan.cost == pytest.approx((EVERY @ asked.cost)[ties].min())
    assert solved >= 2


@pytest.mark.parametrize("kind", KINDS[1:])
def test_costs_of_very_different_sizes(solver, kind):
    for seed in range(4):
        assert check(question(seed, spread=5), kind, {}, solver) or question(seed, spread=5).locked_in.any()


@pytest.mark.parametrize("kind", KINDS[1:])
def test_cuts_raise_the_bound_on_a_loss_but_never_past_the_optimum(solver, kind):
    gains = []
    for asked in map(question, range(10)):
        best = asked.scores(kind)[asked.keeps(kind)].min() + 3.5 * (kind == "cover")
        instance = prepare(asked.problem(kind))
        with Search(solver, 0, None) as search:
            bounding = Bounding(instance, search, instance.required)
            bounding.roughly(None)
            plain = search.bound
            for _ in range(5):
                bounding.tighten()
        assert search.bound <= best + 1e-9
        gains.append(search.bound - plain)
    assert max(gains) > 0.005


def test_a_strong_reward_gives_a_negative_objective_with_a_bound_below_it(solver):
    area = oracles.random_area(0, 30, 30)
    pairs = area.adjacency.set_axis(["from", "to", "value"], axis=1)
    plan = rl.MinSet(area, area.share(0.2), max_area_share=0.3, connectivity=rl.Connectivity(pairs, 3)).solve(
        "auto", 0.05
    )
    inside = (4 * plan.size - plan.perimeter) / 2
    assert plan.bound <= plan.objective == pytest.approx(plan.cost - 3 * inside)
    assert plan.objective < 0
    assert plan.gap == pytest.approx((plan.objective - plan.bound) / -plan.objective)
    assert plan.gap <= 0.05


CASES = ["max_features", "max_utility", "min_largest_shortfall", "min_shortfall_boundary", "min_shortfall_weights"]
CASES += ["min_set_boundary_edge_half", "connectivity_asymmetric", "connectivity_symmetric", "linear_constraints"]


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_prioritizrs_answers(reference, solver, name):
    problem, expected, _ = prioritizr_cases.load(reference, name)
    plan = problem.solve(solver, gap=0)
    ours = sum(problem.weights.values()) - plan.objective if name == "max_utility" else plan.objective
    tie_break = 0.01 * expected["cost"] / float(problem.area.data["cost"].sum()) * name.startswith("max")
    assert (plan.status, ours) == ("optimal", pytest.approx(expected["objective"] + tie_break, rel=1e-6))
    assert plan.cost <= expected["cost"] + 1e-6 or isinstance(problem, rl.MinSet)


@pytest.mark.parametrize("kind", [rl.MinShortfall, rl.MaxCover])
def test_money_to_spare_is_not_spent(kind):
    area = oracles.random_area(1, 45, 45, n_features=5)
    cheapest = rl.MinSet(area, area.share(0.2)).solve(gap=0.01)
    plan = kind(area, area.share(0.2), 3 * cheapest.cost).solve(gap=0.01)
    assert plan.coverage["met"].all()
    assert plan.cost <= cheapest.cost * 1.0102


def test_a_connected_plan_within_a_budget_on_a_large_area(keys):
    problem = rl.MinShortfall(keys, keys.share(0.3), max_area_share=0.02, connected=True, gap_free=True)
    plan = problem._solve_within(3000, "highs", 0.1, None, False)
    assert (plan.n_components, plan.n_holes) == (1, 0)
    assert 0.019 * keys.n_units < plan.selected.sum() <= 0.02 * keys.n_units
    assert 0 < plan.bound <= plan.objective < 2.5


def test_impossible_requests_name_the_cause_and_the_way_out(solver):
    area = rl.StudyArea.from_grid(
        np.ones((1, 4)), {"kelp": np.ones((1, 4))}, np.eye(1, 4), layers={"catch": [[3, 1, 1, 1]]}
    )
    half = area.share(0.5)
    for problem, message in [
        (rl.MinSet(area, half, max_area_share=0.3), r"smallest workable max_area_share is 0.5.*use MinShortfall"),
        (
            rl.MinSet(area, half, limits=[rl.Limit("catch", at_most=3.5)]),
            "without the limit of at most 3.5 of 'catch'.*MinShortfall",
        ),
        (rl.MinSet(area, half, limits=[rl.Limit("catch", at_most=2)]), "locked-in units alone hold 3"),
        (rl.MinShortfall(area, half, 9, limits=[rl.Limit("catch", at_least=7)]), "at least 7 of 'catch'.*hold only 6"),
        (rl.MinShortfall(area, half, 0.5), "locked-in units cost 1, over the budget of 0.5"),
        (
            rl.MaxCover(area, half, 2, limits=[rl.Limit("area", at_least=3)]),
            "No plan keeps the locks with budget=2, at least 3",
        ),
    ]:
        with pytest.raises(rl.InfeasibleError, match=message):
            problem.solve(solver)


def test_bad_arguments_are_named():
    area, targets = question(0).area, question(0).targets
    for make, message in [
        (lambda: rl.MinShortfall(area, targets, -1), "budget"),
        (lambda: rl.MinShortfall(area, targets, 1, "mean"), "'sum' or 'max'"),
        (lambda: rl.MinShortfall(area, targets, 1, weights={"aa": 1}), "no feature with a target named 'aa'"),
        (lambda: rl.MaxCover(area, targets, 1, {"a": -1}), "weight of 'a'"),
        (lambda: rl.MaxCover(area, targets, 1, [1, 2, 3]), "weights must map"),
        (lambda: rl.Limit("catch"), "limits nothing"),
        (lambda: rl.Limit("catch", 3, 2), "Swap them"),
        (lambda: rl.Limit("catch", at_most=np.nan), "at_most for 'catch' must be a finite number, not"),
        (lambda: rl.MinSet(area, targets, limits=[rl.Limit("cach", 1)]), "Did you mean 'catch'"),
        (lambda: rl.MinSet(area, targets, limits=[rl.Limit("catch", 1, region="wset")]), "no region named 'wset'"),
        (lambda: rl.MinSet(area, targets, limits={"catch": 1}), "list of rl.Limit"),
        (lambda: rl.MinSet(area, targets, connectivity=np.eye(12)), r"must be rl.Connectivity\(links\)"),
    ]:
        with pytest.raises(rl.InputError, match=message):
            make()


@pytest.mark.parametrize("kind", KINDS)
def test_evaluate_scores_any_selection_and_names_what_it_breaks(kind):
    asked = question(3)
    rules = rules_for("outflow", asked, kind) | rules_for("limits", asked, kind)
    problem, scores, keeps = asked.problem(kind, **rules), asked.scores(kind, **rules), asked.keeps(kind, **rules)
    for place in [*np.flatnonzero(keeps)[:5], *range(0, 4096, 333)]:
        plan = problem.evaluate(EVERY[place])
        assert plan.objective == pytest.approx(scores[place] * (-1 if kind == "cover" else 1))
        assert bool(plan.notes) != keeps[place]


@pytest.mark.parametrize("kind", KINDS)
def test_alternatives_are_each_the_best_that_differs(solver, kind):
    asked = question(5)
    rules = rules_for("reward", asked, kind)
    scores = np.where(asked.keeps(kind, **rules), asked.scores(kind, **rules), np.inf)
    plans = rl.alternative_plans(asked.problem(kind, **rules), 3, 0.3, None, solver=solver, gap=0).plans
    assert len(plans) > 1
    for plan in plans:
        assert scores[place_of(plan.selected)] == pytest.approx(scores.min())
        assert plan.bound == plans[0].bound
        own = plan.selected.to_numpy() & ~asked.locked_in
        scores[~EVERY @ (own * 1) < 0.3 * own.sum()] = np.inf


def test_a_frontier_keeps_limits_and_links(solver):
    asked = question(7)
    rules = {"limits": [rl.Limit("catch", 3, 14)], "connectivity": rl.Connectivity(asked.flows, 2)}
    frontier = rl.pareto_frontier(asked.problem("cost", **rules), 5, 0, solver=solver, time_limit=None)
    share = (EVERY @ asked.amounts.T / asked.amounts.sum(axis=1)).min(axis=1)
    allowed = (asked.locked_in <= EVERY).all(axis=1) & ~(EVERY & asked.locked_out).any(axis=1)
    allowed &= (EVERY @ asked.layers["catch"] >= 3) & (EVERY @ asked.layers["catch"] <= 14)
    assert frontier.ideal.conservation == pytest.approx(share[allowed].max())
    for plan in frontier.plans:
        as_rich = allowed & (share >= share[place_of(plan.selected)] - 1e-12)
        assert plan.objective == pytest.approx(asked.scores("cost", **rules)[as_rich].min())


def test_coverage_tells_what_was_protected_from_what_is_added(tmp_path):
    area = rl.StudyArea.from_grid(np.array([[1, 1, 5.0]]), {"kelp": [[2, 3, 5]]}, np.eye(1, 3))
    plan = rl.MinSet(area, {"kelp": 4}).solve()
    assert plan.coverage.loc["kelp", ["held", "already", "added"]].tolist() == [5, 2, 3]
    bars = {bar.label: bar.dimension_values("held").tolist() for bar in list(rl.ui.coverage_chart(plan))[:2]}
    assert bars == {"added by the plan": [50], "already protected": [20]}
    rl.ui.write_report(plan, tmp_path / "plan.html")
    assert "<td>20 %</td><td>30 %</td><td>50 %</td>" in (tmp_path / "plan.html").read_text()


def test_a_panel_keeps_the_rules_that_it_has_no_control_for():
    asked = question(1)
    problem = asked.problem(
        "cost", edge_factor=0.5, **rules_for("limits", asked, "cost") | rules_for("reward", asked, "cost")
    )
    for panel in (rl.ui.SiteSelectionPanel, rl.ui.FrontierPanel):
        assert panel(problem).problem._rules() == problem._rules()
