"""Twelve cells, every selection of them, and each objective and rule worked out from its definition."""

import itertools
from functools import cache, cached_property

import numpy as np

import reservelab as rl
from tests.support import oracles

SHAPE = (3, 4)
EVERY = np.array(list(itertools.product([False, True], repeat=12)))
CELLS = [oracles.cells_of(plan.reshape(SHAPE)) for plan in EVERY]
WEIGHTS = {"a": 2, "c": 0.5}


@cache
def shapes():
    pieces = [oracles.pieces(cells) for cells in CELLS]
    return {
        "pieces": np.array([len(parts) for parts in pieces]),
        "smallest": np.array([min(map(len, parts), default=99) for parts in pieces]),
        "radius": np.array([max(map(oracles.radius, parts), default=0) for parts in pieces]),
        "holes": np.array([oracles.holes(cells, np.ones(SHAPE)) for cells in CELLS]),
        "perimeter": np.array([oracles.perimeter(cells) for cells in CELLS]),
        "outer": EVERY @ np.array([(row in (0, 2)) + (column in (0, 3)) for row, column in np.ndindex(SHAPE)]),
    }


class Question:
    """Even seeds have whole numbers, so that plans tie."""

    def __init__(self, seed, spread=0):
        rng = np.random.default_rng(seed)
        digits = 3 * (seed % 2)
        self.cost = rng.uniform(1, 5, 12).round(digits) * 10.0 ** (spread * rng.integers(-1, 2, 12))
        self.amounts = (6 * rng.random((3, 12)) ** 3).round(digits)
        self.layers = {"catch": rng.uniform(0, 4, 12).round(digits), "change": rng.uniform(-3, 3, 12).round(digits)}
        self.flows = (rng.random((12, 12)) < 0.15) * rng.uniform(0.5, 3, (12, 12)).round(digits)
        self.locked_in, self.locked_out = (rng.permutation(12)[:2, np.newaxis] == np.arange(12)) & (
            rng.random((2, 1)) < 0.5
        )
        self.region = np.where(np.arange(12) % 4 < 2, "west", "east")
        self.targets = dict(
            zip("abc", (self.amounts.sum(axis=1) * rng.uniform(0.3, 0.6, 3)).round(digits), strict=True)
        )
        self.budget = round(float(np.sort(self.cost)[:9].sum() * rng.uniform(0.25, 0.7)), digits + 3 * spread)

    @cached_property
    def area(self):
        def grid(values):
            return values.reshape(SHAPE)

        features = dict(zip("abc", map(grid, self.amounts), strict=True))
        layers = {name: grid(values) for name, values in self.layers.items()}
        locks = grid(self.locked_in), grid(self.locked_out)
        return rl.StudyArea.from_grid(grid(self.cost), features, *locks, layers, regions=grid(self.region))

    def problem(self, kind, **rules):
        if kind == "cost":
            return rl.MinSet(self.area, self.targets, **rules)
        if kind == "cover":
            return rl.MaxCover(self.area, self.targets, self.budget, WEIGHTS, **rules)
        return rl.MinShortfall(self.area, self.targets, self.budget, kind, WEIGHTS, **rules)

    @cached_property
    def short(self):
        return (1 - EVERY @ self.amounts.T / list(self.targets.values()) - 1e-13).clip(0)

    @cached_property
    def weighted(self):
        return self.short * [WEIGHTS.get(name, 1) for name in "abc"]

    def scores(self, kind, boundary_penalty=0, edge_factor=1, connectivity=None, **_):
        """Lower is better, so the targets met count against."""
        met = (self.short == 0) @ [WEIGHTS.get(name, 1) for name in "abc"]
        own = {
            "cost": EVERY @ self.cost,
            "sum": self.weighted.sum(axis=1),
            "max": self.weighted.max(axis=1),
            "cover": -met,
        }
        scores = own[kind] + boundary_penalty * (shapes()["perimeter"] - (1 - edge_factor) * shapes()["outer"])
        if connectivity is None:
            return scores
        if connectivity.kind == "reward":
            return scores - connectivity.weight * ((EVERY @ self.flows) * EVERY).sum(axis=1)
        return scores + connectivity.weight * (
            ((EVERY @ self.flows) * ~EVERY).sum(axis=1) - EVERY @ self.flows.diagonal()
        )

    def keeps(self, kind, locks=True, **rules):
        measured = shapes()
        most = 1 if rules.get("connected") else rules.get("max_pieces", 1 if "max_radius" in rules else 99)
        kept = (self.short == 0).all(axis=1) if kind == "cost" else EVERY @ self.cost <= self.budget * (1 + 1e-13)
        kept &= ((self.locked_in <= EVERY).all(axis=1) | (not locks)) & ~(EVERY & self.locked_out).any(axis=1)
        kept &= (measured["pieces"] <= most) & (measured["smallest"] >= rules.get("min_patch_area", 0))
        kept &= (measured["radius"] <= rules.get("max_radius", 99)) & (
            (measured["holes"] == 0) | ("gap_free" not in rules)
        )
        kept &= measured["perimeter"] <= rules.get("max_perimeter", 99)
        kept &= EVERY.sum(axis=1) <= 12 * rules.get("max_area_share", 1)
        for limit in rules.get("limits", []):
            values = (self.layers | {"cost": self.cost, "area": np.ones(12), "b": self.amounts[1]})[limit.name]
            total = EVERY @ (values * ((self.region == limit.region) | (limit.region is None)))
            kept &= total >= (-np.inf if limit.at_least is None else limit.at_least - 1e-9)
            kept &= total <= (np.inf if limit.at_most is None else limit.at_most + 1e-9)
        return kept


question = cache(Question)


def place_of(chosen):
    return int(np.asarray(chosen) @ 2 ** np.arange(11, -1, -1))
