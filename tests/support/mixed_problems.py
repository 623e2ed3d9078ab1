"""Random problems on up to nine cells among land, with the score of every plan worked out from the definitions."""

import itertools

import numpy as np

import reservelab as rl
from tests.support import oracles

SHAPES = [(1, 9), (2, 5), (3, 3), (3, 4), (2, 2), (1, 2)]
RULES = [
    "boundary_penalty",
    "max_area_share",
    "min_compactness",
    "connected",
    "gap_free",
    "max_radius",
    "max_perimeter",
    "min_patch_area",
    "max_pieces",
    "limits",
    "connectivity",
]
SLACK = 1e-9


class Islands:
    """An area that land may divide, with one to three features and locks. Half have whole numbers, and so ties."""

    def __init__(self, seed, most_cells=9):
        self.rng = rng = np.random.default_rng(seed)
        shape = SHAPES[rng.choice(len(SHAPES), p=[0.2, 0.25, 0.2, 0.25, 0.05, 0.05])]
        self.inside = rng.random(shape) >= rng.choice([0, 0.2, 0.35])
        self.inside[0, 0] = True
        self.inside.flat[rng.permutation(np.flatnonzero(self.inside))[most_cells:]] = False
        self.cells = sorted(oracles.cells_of(self.inside))
        self.n = n = len(self.cells)
        self.digits = rng.choice([0, 3])
        self.cost = self.numbers(0, 5, n)
        self.names = list("abc"[: rng.choice([1, 1, 2, 3])])
        self.amounts = self.numbers(0, 4, (len(self.names), n)) * (rng.random((len(self.names), n)) < 0.8)
        self.amounts[:, rng.integers(n)] += 1
        self.layers = {"catch": self.numbers(0, 4, n), "change": self.numbers(-3, 3, n)}
        lock = rng.choice(3, n, p=[0.8, 0.1, 0.1]) * rng.integers(2)
        lock[0] %= 2  # Some unit is always available.
        self.locked_in, self.locked_out = lock == 1, lock == 2
        wanted = self.amounts.sum(axis=1) * rng.uniform(0.1, 0.65, len(self.names))
        self.wanted = np.maximum(wanted.round(self.digits), 0.5)
        self.targets = dict(zip(self.names, self.wanted, strict=True))
        self.edges = [(i, j) for i, j in itertools.combinations(range(n), 2) if self.touch(i, j)]
        self.area = rl.StudyArea.from_grid(
            self.grid(self.cost, np.nan),
            {name: self.grid(values) for name, values in zip(self.names, self.amounts, strict=True)},
            self.grid(self.locked_in, False),
            self.grid(self.locked_out, False),
            {name: self.grid(values) for name, values in self.layers.items()},
        )

    def touch(self, one, other):
        return self.cells[one] in oracles.beside(self.cells[other])

    def numbers(self, low, high, size=None):
        return np.round(self.rng.uniform(low, high, size), self.digits)

    def grid(self, values, land=0.0):
        grid = np.full(self.inside.shape, land)
        grid[self.inside] = values
        return grid

    def limits(self, zones=(None,)):
        rng = self.rng
        limits = [
            ("catch", None, self.numbers(0.3, 0.9) * self.layers["catch"].sum() + 1),
            ("catch", self.numbers(0, 4), None),
            ("area", 1, rng.integers(2, 7)),
            ("change", -1, None),
            ("cost", None, self.numbers(5, 20)),
        ]
        picked = rng.choice(len(limits), rng.integers(1, 3), replace=False)
        return [rl.Limit(*limits[place], zone=zones[rng.integers(len(zones))]) for place in picked]

    def values(self, name):
        return (self.layers | {"cost": self.cost, "area": np.ones(self.n)})[name]


def within(limit, totals):
    least = -np.inf if limit.at_least is None else limit.at_least
    most = np.inf if limit.at_most is None else limit.at_most
    return (totals >= least - SLACK) & (totals <= most + SLACK)


class Selection(Islands):
    """`kind` is "cost", "sum", "max" or "cover". Lower `scores` are better, and a broken rule makes one infinite."""

    def __init__(self, seed, kind, rule_names):
        super().__init__(seed)
        rng = self.rng
        self.kind = kind
        self.every = np.array(list(itertools.product([False, True], repeat=self.n)))
        self.held = self.every @ self.amounts.T
        self.budget = float(self.numbers(0, self.cost.sum()))
        self.weights = rng.choice([0, 0.5, 1, 1, 2], len(self.names))
        self.flows = (rng.random((self.n, self.n)) < 0.3) * self.numbers(0.5, 3, (self.n, self.n))
        self.flows[0, -1] += 1
        scale = 1 if kind == "cost" else 0.04
        choices = {
            "boundary_penalty": scale * rng.choice([0.2, 1, 5]),
            "max_area_share": rng.choice([0.5, 0.7, 0.9]),
            "min_compactness": rng.choice([0.1, 0.4]),
            "connected": True,
            "gap_free": True,
            "max_radius": rng.integers(3),
            "max_perimeter": rng.integers(8, 20),
            "min_patch_area": rng.integers(2, 4),
            "max_pieces": rng.integers(1, 4),
            "limits": self.limits(),
            "connectivity": rl.Connectivity(
                self.flows, scale * rng.choice([0.3, 2]), rng.choice(["reward", "outflow"])
            ),
        }
        self.rules = {name: choices[name] for name in rule_names}
        if "boundary_penalty" in rule_names:
            self.rules["edge_factor"] = rng.choice([0, 0.5, 1])
        self.keeps_rules = np.array([self._keeps_rules(plan) for plan in self.every])
        if kind == "cost":
            is_valid = (self.held >= self.wanted - SLACK).all(axis=1)
        else:
            is_valid = self.every @ self.cost <= self.budget + SLACK
        self.scores = np.where(self.keeps_rules & is_valid, self._own_scores() + self._penalties(), np.inf)

    @property
    def problem(self):
        weights = dict(zip(self.names, self.weights, strict=True))
        if self.kind == "cost":
            return rl.MinSet(self.area, self.targets, **self.rules)
        if self.kind == "cover":
            return rl.MaxCover(self.area, self.targets, self.budget, weights, **self.rules)
        return rl.MinShortfall(self.area, self.targets, self.budget, self.kind, weights, **self.rules)

    def place_of(self, chosen):
        return int(np.asarray(chosen) @ 2 ** np.arange(self.n)[::-1])

    def _keeps_rules(self, plan):
        rules = self.rules
        cells = frozenset(itertools.compress(self.cells, plan))
        pieces = oracles.pieces(cells)
        is_one_piece = "connected" in rules or ("max_radius" in rules and "max_pieces" not in rules)
        share = rules.get("max_area_share", 1)
        inner_edges = sum(plan[i] and plan[j] for i, j in self.edges)
        return bool(
            plan[self.locked_in].all()
            and not plan[self.locked_out].any()
            and len(cells) <= share * self.n + SLACK
            and inner_edges >= rules.get("min_compactness", 0) * share * len(self.edges) - SLACK
            and len(pieces) <= (1 if is_one_piece else rules.get("max_pieces", 99))
            and all(len(piece) >= rules.get("min_patch_area", 0) for piece in pieces)
            and oracles.perimeter(cells) <= rules.get("max_perimeter", 99)
            and all(within(limit, plan @ self.values(limit.name)) for limit in rules.get("limits", []))
            and ("max_radius" not in rules or all(oracles.radius(piece) <= rules["max_radius"] for piece in pieces))
            and ("gap_free" not in rules or not oracles.holes(cells, self.inside))
        )

    def _own_scores(self):
        short = np.where(self.held >= self.wanted - SLACK, 0, 1 - self.held / self.wanted)
        return {
            "cost": self.every @ self.cost,
            "sum": short @ self.weights,
            "max": (short * self.weights).max(axis=1),
            "cover": (short == 0) @ -self.weights,
        }[self.kind]

    def _penalties(self):
        every, rules = self.every, self.rules
        cut = sum(every[:, i] != every[:, j] for i, j in self.edges)
        outer = every @ [sum(other not in self.cells for other in oracles.beside(cell)) for cell in self.cells]
        boundary = rules.get("boundary_penalty", 0) * (cut + rules.get("edge_factor", 1) * outer)
        if (links := rules.get("connectivity")) is None:
            return boundary
        if links.kind == "outflow":
            leaving = ((every @ self.flows) * ~every).sum(axis=1)
            return boundary + links.weight * (leaving - every @ self.flows.diagonal())
        # In a symmetric matrix each link is written twice, and counts once.
        flows = np.triu(self.flows) if (self.flows == self.flows.T).all() else self.flows
        return boundary - links.weight * ((every @ flows) * every).sum(axis=1)


class Zoned(Islands):
    """Two to four zones. The first contributes nothing, and the last in full."""

    def __init__(self, seed, n_zones, has_prices, has_limits, shortfall=False):
        super().__init__(seed, most_cells=9 if n_zones < 4 else 7)
        rng, units = self.rng, np.arange(self.n)
        self.zone_names = names = [f"zone {code}" for code in range(n_zones)]
        self.every = every = np.array(list(itertools.product(range(n_zones), repeat=self.n)))
        contribution = np.linspace(0, 1, n_zones)
        cost = self.numbers(0, 4, (n_zones, self.n)) * (contribution[:, np.newaxis] + rng.integers(2))
        allowed = (rng.random((n_zones, self.n)) < 0.8) | self.locked_in | self.locked_out
        allowed[rng.integers(n_zones)] = True
        price = np.triu(rng.choice([0, 0.2, 1, 5], (n_zones, n_zones))) * has_prices
        price = (price + np.triu(price, 1).T) * (0.04 if shortfall else 1)
        own_targets = (rng.random(n_zones) < 0.3) * 0.2 * self.amounts[0].sum()
        limits = self.limits([None, *names]) if has_limits else []
        zones = [
            rl.Zone(name, cost[code], contribution[code], {"a": own} if own else None, allowed[code])
            for code, (name, own) in enumerate(zip(names, own_targets, strict=True))
        ]
        if has_limits and rng.integers(2):
            zone = [None, *names][rng.integers(n_zones + 1)]
            limits.append(rl.Limit(rng.choice(["cost", "area"]), max_share=rng.choice([0.5, 0.8]), zone=zone))
        weights = {}
        if shortfall:
            for zone in rng.choice(np.array([None, *names]), rng.integers(3), replace=False):
                limits.append(rl.Limit("cost", at_most=self.numbers(0.3, 2.5) * self.n, zone=zone))
            keys = [*self.names, *((name, "a") for name, own in zip(names, own_targets, strict=True) if own)]
            weights = {key: rng.choice([0, 0.5, 2, 30]) for key in keys if rng.integers(2)}
        aim = {"shortfall": shortfall, "weights": weights or None}
        self.problem = rl.Zoning(self.area, zones, self.targets, price, limits=limits, **aim)

        keeps = allowed[every, units].all(axis=1)
        keeps &= (every[:, self.locked_in] == n_zones - 1).all(axis=1) & (every[:, self.locked_out] == 0).all(axis=1)
        targets = [
            (contribution[every] @ amounts, wanted, weights.get(name, 1))
            for name, amounts, wanted in zip(self.names, self.amounts, self.wanted, strict=True)
        ]
        for code in np.flatnonzero(own_targets):
            weight = weights.get((names[code], "a"), weights.get("a", 1))
            targets.append(((every == code) @ self.amounts[0], own_targets[code], weight))
        short = sum(weight * np.where(held >= wanted - SLACK, 0, 1 - held / wanted) for held, wanted, weight in targets)
        keeps &= shortfall | (short == 0)
        for limit in limits:
            is_cost = limit.name == "cost"
            counts = (every > 0) | is_cost if limit.zone is None else every == names.index(limit.zone)
            values = cost[every, units] if is_cost else self.values(limit.name)
            totals = (counts * values).sum(axis=1)
            # Some plan has every unit where it counts most.
            keeps &= within(limit, totals) & (
                limit.max_share is None or totals <= limit.max_share * totals.max() + SLACK
            )
        self.costs = cost[every, units].sum(axis=1)
        scores = (short if shortfall else self.costs) + sum(price[every[:, i], every[:, j]] for i, j in self.edges)
        self.scores = np.where(keeps, scores, np.inf)

    def place_of(self, zones):
        codes = [self.zone_names.index(name) for name in zones]
        return int(np.array(codes) @ len(self.zone_names) ** np.arange(self.n)[::-1])
