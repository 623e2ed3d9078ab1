"""One round of cuts from moats: which pieces of a fractional solution get them, how wide, and how far out.

They come in nests, hundreds at a time, so they raise the bound on areas where separators found one by one do not.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from reservelab.area.measures.shape import components, members_of_pieces
from reservelab.selection.background import Pace
from reservelab.selection.bounds.descent import PricedRows
from reservelab.selection.bounds.moat_rows import Crossing, MoatRows, MoatSource, Region
from reservelab.selection.bounds.moats import Moats
from reservelab.selection.bounds.row_model import RowModel, RowSolution

# These were set on the connected Florida Keys, and checked on Salt Spring and Washington.
# A round takes its sources from the units above one of these values, in turn.
LEVELS = (0.5, 0.15, 0.8, 0.3, 0.05)
# Its tolls are what the prices have left of each unit's cost, and in turn these shares of the whole cost.
WHOLE_COST = (1, 0.1, 0.02)
FEWEST_SOURCES, MOATS_BY_COST = 30, 6
# Moats reach as far as this many times the source's gain would pay for, and a few units more.
REACH, SPARE_STEPS = 1.5, 2
# A round ends once it has this many coefficients for each unit of the area.
ENTRIES_PER_UNIT = 15
UNITS_PER_TICK = 10_000


class MoatCuts:
    def __init__(self, model: RowModel, point: RowSolution, region: Region, number: int) -> None:
        """Rounds with different numbers look in different ways."""
        self.model = model
        self.instance = model.instance
        self.point = point
        self.region = region
        self.rng = np.random.default_rng(number)
        self.x = point.variables[: model.n_units]
        self.unit_cost, self.edge_cost = model.pricing.costs(point.prices[: model.n_side])
        self.bank_costs = self.edge_cost[: len(self.instance.adjacency.first)]
        self.is_full = (self.x > LEVELS[number % len(LEVELS)]) & region.allowed
        left_over = point.reduced[: model.n_units].clip(0)
        whole = (self.unit_cost.clip(0) + 0.01 * model.typical) * (1 - self.x).clip(0)
        self.toll = (left_over + WHOLE_COST[number % len(WHOLE_COST)] * whole) * ~self.is_full
        self.sources = self._sources()
        self.main = max(self.sources, key=lambda source: self.x[source.units].sum(), default=None)
        self.rows = MoatRows(model, region, point.variables, self.main, self.rng)

    def find(self, ticks: float, pace: Pace) -> list[PricedRows]:
        """Rows that the point breaks and all plans of the region keep. More `ticks` buy more sources."""
        instance, n_units = self.instance, self.model.n_units
        ticks_each = (1 + 3 * instance.has_edges) * (2 + n_units / UNITS_PER_TICK)
        touched = [np.flatnonzero(units & self.region.allowed) for units in self.region.touched]
        sources = [MoatSource(units, np.full(len(units), 1 / len(units)), np.inf) for units in touched]
        sources += self._most_in_need()[: max(FEWEST_SOURCES, int(ticks / ticks_each))]
        found: list[PricedRows] = []
        for source in sources:
            found += self._by_cost(source)
            if self.bank_costs.any():
                found += self._by_steps(source)
            pace.spend(ticks_each)
            if pace.should_stop() or sum(rows.matrix.nnz for rows in found) > ENTRIES_PER_UNIT * n_units:
                break
        return found

    def _sources(self) -> list[MoatSource]:
        count, piece = components(self.instance.adjacency, self.is_full)
        worth = (-self.unit_cost).clip(0)
        gains = np.bincount(piece, worth, count + 1) - self.instance.edges.around_pieces(piece, self.edge_cost)
        gains[piece[self.instance.required]] = np.inf
        weights = self.x * (worth + 1e-3 * self.model.typical)
        return [
            MoatSource(units, weights[units] / weights[units].sum(), max(gain, 0))
            for units, gain in zip(members_of_pieces(piece)[1:], gains[1:], strict=True)
        ]

    def _most_in_need(self) -> list[MoatSource]:
        """At random, favouring those that gain most and have not yet been charged for it."""
        instance, sources = self.instance, self.sources
        if not instance.max_pieces:
            sources = [source for source in sources if instance.size[source.units].sum() < instance.min_patch]
        charge = (-self.point.cuts.prices @ self.point.cuts.matrix).clip(0)
        unpaid = np.array([source.gain - charge[source.units].sum() for source in sources])
        need = (unpaid.clip(0) + self.model.typical) * self.rng.exponential(size=len(sources))
        return [sources[place] for place in np.argsort(-need, kind="stable")]

    def _reach(self, source: MoatSource) -> float:
        return REACH * source.gain + SPARE_STEPS * self.model.typical

    def _by_cost(self, source: MoatSource) -> Iterator[PricedRows]:
        """A few moats that each cost the same to cross."""
        moats = Moats(self.instance, self.region.allowed, source.units, self.toll, self._reach(source))
        farthest = min(self._useful_level(moats), self._reach(source))
        if farthest > 0:
            moats.levels = np.linspace(0, farthest, MOATS_BY_COST + 1)
            crossing = Crossing(self.model.on_all(moats.crossing()), farthest / MOATS_BY_COST)
            yield from self.rows.violated(source, moats, [crossing])

    def _by_steps(self, source: MoatSource) -> Iterator[PricedRows]:
        """Moats one unit wide, in which a corridor pays for its two banks as well."""
        model = self.model
        bank_cost = 2 * float(np.median(self.bank_costs[self.bank_costs > 0]))
        steps = np.ceil(self._reach(source) / (bank_cost + model.typical / 2))
        moats = Moats(self.instance, self.region.allowed, source.units, ~self.is_full * 1.0, steps)
        moats.levels = np.arange(min(steps, self._useful_level(moats)) + 1)
        if len(moats):
            crossings = [Crossing(model.on_all(moats.crossing()), model.typical / 2)]
            for across in (True, False):
                on_edges, on_units = moats.banks(self.bank_costs / (bank_cost / 2), across)
                if on_edges.nnz:
                    crossings.append(Crossing(on_edges @ model.leaving + model.on_all(on_units), bank_cost))
            yield from self.rows.violated(source, moats, crossings)

    def _useful_level(self, moats: Moats) -> float:
        """Moats past this level would tell nothing new: there is enough for a patch inside, or the main piece."""
        instance = self.instance
        if not instance.max_pieces:
            order = np.argsort(moats.exit, kind="stable")
            is_enough = (instance.size * self.x)[moats.units[order]].cumsum() >= instance.min_patch
            return float(moats.exit[order][is_enough].min(initial=moats.exit.max()))
        at_main = np.isin(moats.units, [] if self.main is None else self.main.units)
        return float(moats.entry[at_main].min(initial=moats.exit.max()) or moats.exit.max())
