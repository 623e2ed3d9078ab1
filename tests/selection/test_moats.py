"""The bounds and the plans for shapes at real size, on areas small enough to list every plan."""

import itertools
import math
from functools import cache

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import reservelab as rl
from reservelab.models.covering.prepare import prepare
from reservelab.selection.bounds.extents import Extents
from reservelab.selection.bounds.moat_cuts import MoatCuts
from reservelab.selection.bounds.moat_rows import Region
from reservelab.selection.bounds.pricing import Pricing
from reservelab.selection.bounds.relaxation import by_cuts
from reservelab.selection.bounds.row_model import RowModel
from reservelab.selection.plans import polish, shaped_attempts
from reservelab.selection.strategy import effort, shaped_rounds
from reservelab.solvers import Search
from tests.support import oracles

RULES = [
    {"connected": True},
    {"max_pieces": 2},
    {"min_patch_area": 3.4},
    {"max_pieces": 2, "min_patch_area": 2.4},
    {"connected": True, "min_patch_area": 6.4},
]
KINDS = ["grid with land", "hexagons", "irregular"]


def outlines(kind, rng):
    """Fourteen units of about unit area, in a strip."""
    if kind == "grid with land":
        cells = [shapely.box(x, y, x + 1, y + 1) for x in range(5) for y in range(3)]
        return np.delete(cells, rng.integers(3, 12))
    if kind == "hexagons":
        corners = np.array([(2, 0), (1, 1), (-1, 1), (-2, 0), (-1, -1), (1, -1)])
        middles = [(3 * x, 2 * y + x % 2) for x in range(5) for y in range(3)][:14]
        return np.array([shapely.Polygon((corners + middle) * (0.3125, 0.53125)) for middle in middles])
    frame = shapely.box(0, 0, 5, 2.8)
    cells = shapely.voronoi_polygons(shapely.multipoints(rng.random((14, 2)) * (5, 2.8)), extend_to=frame)
    return shapely.intersection(shapely.get_parts(cells), frame)


class Case:
    """Every selection, measured with shapely and plain loops."""

    def __init__(self, kind, seed):
        rng = np.random.default_rng(seed)
        shapes = outlines(kind, rng)
        cost, amounts = rng.uniform(1, 4, 14), rng.random((2, 14)) ** 4
        locks = rng.permutation(14)[:2, np.newaxis] == np.arange(14)
        locked_in, locked_out = locks & [[seed % 3 == 1], [seed % 2 == 1]]
        self.area = rl.StudyArea.from_polygons(
            shapes, dict(zip("ab", amounts, strict=True)), cost, locked_in=locked_in, locked_out=locked_out
        )
        self.targets = self.area.share(0.55, of="available")
        every = np.array(list(itertools.product([False, True], repeat=14)))
        meets = (every @ amounts.T >= list(self.targets.values())).all(axis=1)
        self.plans = every[meets & (every >= locked_in).all(axis=1) & ~(every & locked_out).any(axis=1)]
        shared = shapely.length(shapely.intersection(shapes[:, np.newaxis], shapes)) * ~np.eye(14, dtype=bool)
        self.cost = self.plans @ cost
        self.perimeter = self.plans @ shapely.length(shapes) - ((self.plans @ shared) * self.plans).sum(axis=1)
        label = np.where(self.plans, np.arange(14), 99)
        for _, (one, other) in itertools.product(range(14), np.argwhere(shared > 1e-9)):
            label[:, one] = np.where(self.plans[:, one], np.minimum(label[:, one], label[:, other]), 99)
        sizes = (label[:, np.newaxis] == np.arange(14)[:, np.newaxis]) @ shapely.area(shapes)
        self.n_pieces = (sizes > 0).sum(axis=1)
        self.smallest = np.where(sizes > 0, sizes, np.inf).min(axis=1)

    def keeps(self, rules):
        most = 1 if rules.get("connected") else rules.get("max_pieces", math.inf)
        return (self.n_pieces <= most) & (self.smallest >= rules.get("min_patch_area", 0))

    def best(self, penalty, rules):
        return (self.cost + penalty * self.perimeter)[self.keeps(rules)].min(initial=math.inf)


case_of = cache(Case)


def relaxation(instance, search):
    pricing = Pricing(instance)
    return pricing, by_cuts(pricing, search, None, 1e-6, lambda _: None, instance.dearest)


@settings(max_examples=120)
@given(st.sampled_from(KINDS), st.integers(0, 3), st.sampled_from(RULES), st.integers(0, 10_000))
def test_no_moat_cuts_off_a_plan_of_its_region(kind, seed, rules, draw):
    case, rng = case_of(kind, seed), np.random.default_rng(draw)
    if case.best(0, rules) == math.inf:
        return
    instance = prepare(rl.MinSet(case.area, case.targets, 0.4 * (draw % 3), **rules))
    allowed = instance.required | instance.allowed & (rng.random(14) < 0.92)
    touched = [units for units in rng.random((draw % 2 * 2, 14)) < 0.2 if (units & allowed).any()]
    with Search("highs", 0, None) as search:
        model = RowModel(*relaxation(instance, search))
        x = np.maximum(rng.choice([0, 0, 0, 0.02, 0.4, 1], 14), instance.required) * allowed
        point = model.start._replace(variables=model.widened(x))
        found = MoatCuts(model, point, Region(allowed, tuple(touched)), draw).find(0, search)
    plans = case.plans[case.keeps(rules)]
    plans = plans[(plans <= allowed).all(axis=1) & np.all([plans @ units for units in touched], axis=0)]
    edges = instance.adjacency
    for plan in plans[:: len(plans) // 150 + 1]:
        leaves = (plan[edges.first] & ~plan[edges.second])[: model.first_root - 14]
        roots = np.zeros(model.width - model.first_root)
        if len(roots):
            piece = rl.evaluate(case.area, plan).piece.to_numpy()
            roots[[model.block[(piece == number).argmax()] for number in range(1, piece.max() + 1)]] = 1
        for rows in found:
            assert (rows.matrix @ np.concatenate([plan, leaves, roots]) >= rows.needs).all()


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("rules", RULES, ids="+".join)
def test_moats_and_extents_raise_the_bound_but_never_past_the_optimum(solver, kind, rules):
    raised = 0
    for seed, penalty in zip(range(4), itertools.cycle([0, 0.5]), strict=False):
        case = case_of(kind, seed)
        if (best := case.best(penalty, rules)) == math.inf:
            continue
        with Search(solver, 0, None) as search:
            pricing, relaxed = relaxation(prepare(rl.MinSet(case.area, case.targets, penalty, **rules)), search)
            extents = Extents(pricing, search, relaxed)
            for _ in range(8):
                extents.advance()
        assert search.bound <= best * (1 + 1e-9)
        raised += search.bound > 1.005 * relaxed.bound
    assert raised


@pytest.mark.parametrize("heuristics", [True, False], ids=["heuristics", "no heuristics"])
@pytest.mark.parametrize("kind", KINDS)
def test_the_path_of_a_large_area_matches_enumeration(solver, monkeypatch, kind, heuristics):
    monkeypatch.setattr(effort, "QUICK_TICKS", 0)
    monkeypatch.setattr(shaped_rounds, "EXACT_UNITS", 9)
    if not heuristics:
        monkeypatch.setattr(shaped_attempts._Maker, "attempt", lambda self, *_: self.pace.spend(10))
        monkeypatch.setattr(polish.Polisher, "_anneal", lambda *args, **options: None)
    for seed, rules in enumerate(RULES):
        case, penalty = case_of(kind, seed % 4), 0.5 * (seed % 2 == heuristics)
        problem = rl.MinSet(case.area, case.targets, penalty, **rules)
        if (best := case.best(penalty, rules)) == math.inf:
            with pytest.raises(rl.InfeasibleError):
                problem.solve(solver, gap=0)
            continue
        plan = problem.solve(solver, gap=0)
        assert (plan.status, plan.objective, plan.bound) == ("optimal", pytest.approx(best), pytest.approx(best))


def two_banks(length, **rules):
    """Half of the target at each end of a channel nine cells wide."""
    kelp = np.zeros((9, length))
    kelp[4, [0, -1]] = 1
    area = rl.StudyArea.from_grid(np.ones(kelp.shape), {"kelp": kelp})
    return rl.MinSet(area, area.share(1), 0.5, **rules)


def test_a_long_corridor_is_paid_for_with_both_its_banks():
    """Its cells cost 1 each, and their edges as much again. Counted work, too little for branch-and-cut, must do."""
    plan = two_banks(300, connected=True)._solve_within(20_000, "highs", 0.02, None, False)
    assert (plan.status, plan.objective) == ("optimal", 300 + 0.5 * 602)


def test_a_least_patch_is_paid_for_at_each_end():
    plan = two_banks(300, min_patch_area=4)._solve_within(20_000, "highs", 0.3, None, False)
    assert plan.status == "optimal"
    assert 1.5 * two_banks(300).solve().objective < plan.bound <= 2 * (4 + 0.5 * 8) <= plan.objective


@pytest.mark.slow
@pytest.mark.parametrize(
    "rules",
    [
        {"max_pieces": 3, "gap_free": True},
        {"max_pieces": 4, "min_patch_area": 60, "max_area_share": 0.35},
        {"max_pieces": 5, "max_radius": 12},
        {"max_pieces": 99, "min_patch_area": 160},
    ],
    ids="+".join,
)
def test_a_network_on_a_larger_area_keeps_its_rules_and_is_the_same_on_any_cores(rules):
    area = rl.datasets.epicentres(40, 45, seed=3)
    problem = rl.MinSet(area, area.share(0.25), 0.3, **rules)
    plan, again = (problem._solve_within(1500, "highs", 0.03, None, False, threads) for threads in (1, 2))
    assert plan.selected.equals(again.selected)
    parts = {
        frozenset(oracles.cells_of(plan.area.internal.spread(plan.piece.to_numpy() == n))) for n in plan.pieces.index
    }
    assert set().union(*parts) == oracles.cells_of(plan.to_grid())
    assert len(parts) <= rules["max_pieces"]
    for part in parts:
        assert len(oracles.steps_from(min(part), part)) == len(part) >= rules.get("min_patch_area", 0)
        assert "max_radius" not in rules or oracles.radius(part) <= rules["max_radius"]


def test_pieces_are_numbered_and_listed(tmp_path):
    kelp = np.array([[2, 3, 0, 0], [0, 0, 0, 5]])
    area = rl.StudyArea.from_grid(np.array([[1, 2, 90, 90], [90, 90, 90, 7]]), {"kelp": kelp})
    plan = rl.MinSet(area, area.share(1), max_pieces=2).solve()
    assert plan.piece.to_numpy().tolist() == [1, 1, 0, 0, 0, 0, 0, 2]
    expected = {"units": [2, 1], "area": [2, 1], "cost": [3, 7], "perimeter": [6, 4], "kelp": [5, 5]}
    assert plan.pieces.to_dict("list") == expected
    assert rl.evaluate(area, np.zeros(8, dtype=bool)).pieces.empty
    plan.export(tmp_path / "plan.xlsx")
    assert pd.read_excel(tmp_path / "plan.xlsx", "Pieces", index_col="piece").to_dict("list") == expected
    plan.save(tmp_path / "plan.nc")
    assert rl.load_plan(tmp_path / "plan.nc").problem.max_pieces == 2
    rl.ui.write_report(plan, tmp_path / "plan.html")
    assert "<td>2</td><td>1</td><td>7</td><td>50 %</td>" in (tmp_path / "plan.html").read_text()
