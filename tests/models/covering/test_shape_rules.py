"""Connected, gap-free, compact plans."""

import dataclasses
import itertools
import math
from functools import cache

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import reservelab as rl
from benchmarks.brunel import ROWS, stated
from benchmarks.flow_model import FlowModel
from reservelab.models.covering.audit import audit
from reservelab.models.covering.prepare import prepare
from reservelab.selection import shaped
from reservelab.selection.bounds.shape_cuts import ShapeCuts
from reservelab.selection.plans import polish
from reservelab.selection.plans.anneal import Run, anneal
from reservelab.selection.plans.repair import repair
from reservelab.solvers import Search
from tests.support import oracles

RULES = {"connected": True, "gap_free": True, "max_radius": 2, "max_perimeter": 16, "min_patch_area": 3}
COMBINATIONS = [dict(part) for size in (1, 2, 3, 5) for part in itertools.combinations(RULES.items(), size)]
NETWORK_RULES = RULES | {"max_radius": 1, "max_perimeter": 20}
COMBINATIONS += [
    {"max_pieces": 2} | {name: NETWORK_RULES[name] for name in names}
    for names in [(), *([name] for name in RULES), list(RULES)[1:]]
]


@cache
def small_case(seed):
    """A 4 by 4 area with a dear middle, and every selection that meets its targets, with its measures."""
    rng = np.random.default_rng(seed)
    cost, amounts = rng.uniform(1, 6, (4, 4)).round(seed % 2), rng.integers(0, 5, (2, 4, 4))
    kind = rng.choice(["free", "in", "out", "land"], (4, 4), p=[0.8, 0.08, 0.06, 0.06])
    cost[1, 1] += 12
    cost[0, 1] = cost[1, 0] = cost[2, 1] = cost[1, 2] = 0.5
    cost[kind == "land"] = np.nan
    area = rl.StudyArea.from_grid(cost, dict(zip("ab", amounts, strict=True)), kind == "in", kind == "out")
    targets, plans = area.share(0.45, of="available"), []
    for cells in oracles.subsets(oracles.cells_of(kind == "free")):
        cells |= oracles.cells_of(kind == "in")
        if all(
            oracles.total(amount, cells) >= target for amount, target in zip(amounts, targets.values(), strict=True)
        ):
            plans.append((cells, oracles.total(cost, cells), oracles.perimeter(cells)))
    return area, targets, plans, kind != "land"


def obeys(cells, inside, rules):
    return (
        oracles.perimeter(cells) <= rules.get("max_perimeter", math.inf)
        and not (rules.get("connected") and len(oracles.pieces(cells)) > 1)
        and not ("min_patch_area" in rules and min(map(len, oracles.pieces(cells))) < rules["min_patch_area"])
        and len(oracles.pieces(cells)) <= rules.get("max_pieces", 1 if "max_radius" in rules else math.inf)
        and not ("max_radius" in rules and max(map(oracles.radius, oracles.pieces(cells))) > rules["max_radius"])
        and not (rules.get("gap_free") and oracles.holes(cells, inside))
    )


@cache
def enumerated(seed, penalty, **rules):
    _, _, plans, inside = small_case(seed)
    ranked = sorted((cost + penalty * perimeter, index) for index, (_, cost, perimeter) in enumerate(plans))
    return next((objective for objective, index in ranked if obeys(plans[index][0], inside, rules)), math.inf)


@pytest.fixture(params=["as shipped", "no annealing", "solver's own tree"])
def method(request, monkeypatch):
    """Annealing finds the optimum of a small case by itself, which would hide a cut that removes too much."""
    if request.param != "as shipped":
        monkeypatch.setattr(polish.Polisher, "_anneal", lambda *args, **options: None)
    if request.param == "solver's own tree":
        monkeypatch.setattr(shaped, "ROOT_ROUNDS", -1)
        monkeypatch.setattr(shaped, "NODES_BETWEEN_REVIEWS", 2)
        monkeypatch.setattr(shaped, "FEW_CUTS", math.inf)


@pytest.mark.slow
@pytest.mark.parametrize("rules", COMBINATIONS, ids="+".join)
def test_every_combination_matches_enumeration(solver, method, rules):
    bound = 0
    for seed, penalty in zip(range(6), itertools.cycle([0, 0, 0.3]), strict=False):
        area, targets, _, inside = small_case(seed)
        problem, best = rl.MinSet(area, targets, penalty, **rules), enumerated(seed, penalty, **rules)
        if best == math.inf:
            with pytest.raises(rl.InfeasibleError):
                problem.solve(solver, gap=0)
            continue
        plan = problem.solve(solver, gap=0)
        assert (plan.status, plan.solver) == ("optimal", solver)
        assert (plan.objective, plan.bound) == pytest.approx((best, best))
        assert obeys(oracles.cells_of(plan.to_grid()), inside, rules)
        bound += best > enumerated(seed, penalty)
    assert bound, "The rules never changed the optimum, so nothing was tested."


@pytest.mark.parametrize(
    "rule",
    [{"connected": True}, {"gap_free": True}, {"max_radius": 1}, {"min_patch_area": 40}, {"max_perimeter": 36}],
    ids="+".join,
)
def test_irregular_units_match_enumeration(solver, method, rule):
    rng = np.random.default_rng(8)
    sites = np.vstack(
        [
            [[5, 5]],
            5 + 3.5 * np.column_stack([np.cos(turn := np.arange(9) * 0.7), np.sin(turn)]) + rng.normal(0, 0.3, (9, 2)),
        ]
    )
    cells = shapely.voronoi_polygons(
        shapely.multipoints(sites), extend_to=(frame := shapely.box(0, 0, 10, 10)), ordered=True
    )
    shapes, wide = shapely.intersection(shapely.get_parts(cells), frame), "gap_free" in rule
    cost, amounts = np.append(50 if wide else 9, rng.uniform(1, 6, 9)), np.append(0, rng.uniform(1, 2, 9))
    area = rl.StudyArea.from_polygons(shapes, {"f": amounts}, cost)
    problem, best = rl.MinSet(area, area.share(0.95 if wide else 0.45), **rule), math.inf
    for units in map(list, oracles.subsets(range(10))):
        if amounts[units].sum() >= problem.targets["f"] and cost[units].sum() < best:
            parts = shapely.get_parts(whole := shapely.union_all(shapes[units]))
            touching = shapely.length(shapely.intersection(shapes[units][:, None], shapes[units])) > 1e-9
            kept = {
                "connected": len(parts) == 1,
                "gap_free": not shapely.get_num_interior_rings(parts).any(),
                "max_radius": touching.all(axis=1).any(),
                "min_patch_area": shapely.area(parts).min() >= 40,
                "max_perimeter": whole.length <= 36,
            }
            best = cost[units].sum() if kept[next(iter(rule))] else best
    assert problem.solve(solver, gap=0).objective == pytest.approx(best)
    assert best > rl.MinSet(area, problem.targets).solve(solver, gap=0).objective + 1e-9


@settings(max_examples=30)
@given(st.integers(0, 5), st.sampled_from(COMBINATIONS), st.integers(0, 10_000))
def test_no_cut_removes_a_valid_plan(seed, rules, draw):
    area, targets, plans, inside = small_case(seed)
    rules = {name: value for name, value in rules.items() if name != "max_perimeter"}
    if not rules or enumerated(seed, 0, **rules) == math.inf:
        return
    instance, rng = prepare(rl.MinSet(area, targets, **rules)), np.random.default_rng(draw)
    centres = np.flatnonzero(instance.allowed) if "max_radius" in rules else np.zeros(0, dtype=int)
    x = np.maximum(rng.choice([0, 0, 0.3, 0.7, 1], area.n_units), instance.required) * instance.allowed
    rows = ShapeCuts(instance, centres).violated_by(
        np.append(x, rng.dirichlet(np.full(len(centres), 0.1)) if len(centres) else [])
    )
    units = [tuple(cell) for cell in np.argwhere(inside).tolist()]
    for cells, *_ in plans[:: len(plans) // 1500 + 1] if rows else []:
        if obeys(cells, inside, rules):
            middles = [
                min(part, key=lambda cell: max(oracles.steps_from(cell, cells).values()))
                for part in oracles.pieces(cells)
            ]
            plan = [unit in cells for unit in units] + [units[each] in middles for each in centres]
            assert (rows.matrix @ np.array(plan, dtype=float) >= rows.lower).all()


@given(st.integers(0, 10_000), st.sampled_from(COMBINATIONS))
def test_repair_and_annealing_keep_the_shape(seed, rules):
    rules = {
        name: value
        for name, value in (rules | {"max_radius": 9} if "max_radius" in rules else rules).items()
        if name != "max_perimeter"
    }
    rng = np.random.default_rng(seed)
    area = oracles.random_area(seed, 11, 11, locked_out=(rng.random((11, 11)) < 0.04) & ~np.eye(11, dtype=bool))
    instance = prepare(rl.MinSet(area, area.share(0.5), 0.1 * (seed % 3), **rules))
    centres = np.array([60] * ("max_radius" in rules), dtype=int)
    start = repair(instance, rng.random(121) < 0.5, centres, open_holes=seed % 2)
    with Search("highs", 0, 600) as search:
        end = anneal(instance, start, search, Run(200, seed, heat=3, centres=centres)).chosen
    for chosen in (start, end):
        assert obeys(oracles.cells_of(chosen.reshape(11, 11)), np.ones((11, 11)), rules)
        assert rl.evaluate(area, chosen, area.share(0.5)).coverage["met"].all()
    assert instance.objective(end) < instance.objective(start)


@pytest.mark.slow
@pytest.mark.parametrize("gap_free", [False, True])
def test_the_papers_flow_model_agrees(licensed, gap_free):
    area = rl.datasets.epicentres(6, 7, seed=0)
    problem = rl.MinSet(area, area.share(0.55), 0.1, connected=True, gap_free=gap_free)
    flow = FlowModel(problem)
    expected = flow.solve("highs", 0, 1200)
    assert expected.closed
    assert flow.active
    for solver in ("gurobi", "highs"):
        assert problem.solve(solver, gap=0).objective == pytest.approx(expected.objective)


QUICK = [
    row
    for row in ROWS
    if (row.instance.startswith("Noronha") and len(row.options) <= 3 and not {"max_radius"} & row.options.keys())
    or row.instance in ("20x15PU_3CF_1",)
    or (row.instance == "25x20PU_3CF_8" and row.label == "β=1 C G")
]


@pytest.mark.slow
@pytest.mark.parametrize("row", QUICK, ids=lambda row: f"{row.instance} {row.label}")
def test_published_results(reference, solver, row):
    too_large = solver == "gurobi" and row.instance.startswith("Noronha")
    plan = stated(row.instance, **row.options).solve("auto" if too_large else solver, gap=1e-4)
    assert plan.status == "optimal"
    assert plan.objective == pytest.approx(row.objective, abs=0.1)


def test_a_time_limit_on_a_large_area_gives_the_right_shape_and_a_bound(keys):
    plan = rl.MinSet(keys, keys.share(0.3), 0.5, connected=True, gap_free=True).solve(gap=0.5, time_limit=1200)
    assert (plan.n_components, plan.n_holes) == (1, 0)
    assert 0 < plan.bound < plan.objective
    hurried = plan.problem.solve(time_limit=0.001)
    assert (hurried.status, hurried.n_components, hurried.n_holes) == ("time_limit", 1, 0)


def drawn(*lines, **rules):
    """I and O are locks, # is land, and a digit is an amount."""
    cells = np.array([list(line) for line in lines])
    amounts = np.where(np.char.isdigit(cells), cells, "0").astype(int)
    area = rl.StudyArea.from_grid(np.where(cells == "#", np.nan, 1), {"kelp": amounts}, cells == "I", cells == "O")
    return rl.MinSet(area, area.share(1), **rules)


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (drawn("I#I", "1O.", connected=True), "locked-in units 0, 2 cannot be joined"),
        (drawn("1#3", connected=True), "best part holds 75 % of the target for 'kelp'"),
        (drawn("1.....1", max_radius=1), "max_radius=1 is too small.*at least 3"),
        (drawn(".I.", "IOI", ".I.", gap_free=True), "Unit 4 cannot be selected, yet is enclosed by locked-in units"),
        (drawn("I#1..", min_patch_area=2), "locked-in unit 0 has only 1"),
        (drawn("1#1..", min_patch_area=2), "hold only 50 % of the target for 'kelp'"),
        (drawn("1..", min_patch_area=9), "largest stretch of available units is 3"),
        (drawn("1.1", max_perimeter=7), "smallest workable max_perimeter is 8 cell sides"),
        (
            drawn("OOO", "I.I", "...", ".O.", ".I.", ".O.", "...", gap_free=True, max_perimeter=9),
            "No plan meets the targets and keeps the locks",
        ),
        (drawn("111", "1O.", "111", connected=True, max_radius=2), "max_radius=2 is too small"),
        (drawn("I#I#I", "1#.#.", max_pieces=2), "max_pieces is 2.*into 3 groups"),
        (drawn("1#1#1", max_pieces=2), "'kelp' needs at least 3 of its parts"),
        (drawn("1...1...1", max_pieces=2, max_radius=1), "No plan meets the targets with max_radius=1, max_pieces=2"),
        (drawn("1111111", max_pieces=2, max_radius=2), "No plan meets the targets"),
    ],
    ids=range(14),
)
def test_impossible_requests_say_why(solver, problem, message):
    with pytest.raises(rl.InfeasibleError, match=message):
        problem.solve(solver)


def test_edge_cases(solver):
    assert drawn("...", "...", max_radius=1, min_compactness=0.4).solve(solver).cost == 4
    assert drawn("...", ".1.", max_radius=0).solve(solver).cost == 1
    assert drawn("...", connected=True, min_patch_area=2).solve(solver).cost == 0
    assert drawn(".I.", "I.I", ".I.", gap_free=True).solve(solver).cost == 5
    assert drawn("III", "I#I", "III", gap_free=True, connected=True).solve(solver).cost == 8


@pytest.mark.parametrize(
    "rule",
    [
        {"max_radius": 1.5},
        {"max_perimeter": -1},
        {"connected": "no"},
        {"min_patch_area": np.nan},
        {"max_pieces": 0},
        {"max_pieces": 2.5},
        {"max_pieces": True},
    ],
)
def test_bad_rules_are_named(rule):
    with pytest.raises(rl.InputError, match=next(iter(rule))):
        drawn("1", **rule)


@pytest.mark.parametrize("rule", [*RULES.items(), ("max_pieces", 1)], ids=str)
def test_the_audit_knows_every_rule(rule):
    plan = drawn("111.1", "1.1..", "111..").solve()
    with pytest.raises(rl.SolverError, match="withheld"):
        audit(dataclasses.replace(plan.problem, **dict([rule])), plan)


def test_the_island_needs_each_rule():
    island = rl.datasets.island()
    compact = rl.MinSet(island, island.share(0.6, of="available"), 0.5)
    problems = {
        "compact": compact,
        "connected": compact.replace(connected=True),
        "whole": compact.replace(connected=True, gap_free=True),
    }
    table = rl.compare_plans({name: problem.solve(gap=0.01) for name, problem in problems.items()})
    assert table["pieces"].tolist()[1:] == [1, 1] != table["pieces"].tolist()[:2]
    assert table.loc["connected", "holes"] > table.loc["whole", "holes"] == 0
    assert "simulated" in island.name


def test_the_generator_is_seeded():
    assert rl.datasets.epicentres(seed=1).data.equals(rl.datasets.epicentres(seed=1).data)
    assert not rl.datasets.epicentres(seed=1).data.equals(rl.datasets.epicentres(seed=2).data)
