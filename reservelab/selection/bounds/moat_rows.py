"""The rows for one nest of moats: `crossing + excuse >= presence`.

A piece that is present at the source crosses each moat, unless it has an excuse for lying wholly inside.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from reservelab.selection.bounds.descent import PricedRows
from reservelab.selection.bounds.moats import Moats
from reservelab.selection.bounds.row_model import RowModel

VIOLATION = 0.1
# A row names no more units of a source than this, drawn by their weights.
SAMPLE = 32
# Rows that sum all that a moat encloses are long, so a nest gets no more than this many.
MOST_SUMS = 12
# Sums and levels are trusted to this share.
MARGIN = 1e-9


class Region(NamedTuple):
    """Some of the plans: those within `allowed` that have a unit in each of the `touched` sets."""

    allowed: np.ndarray
    touched: tuple[np.ndarray, ...] = ()


class MoatSource(NamedTuple):
    units: np.ndarray
    #: They add up to 1, so the weighted sum of the units is at most 1, and is 0 unless a piece is here.
    weights: np.ndarray
    #: How much lower the priced objective is with a piece here.
    gain: float


class Crossing(NamedTuple):
    #: For each moat, a sum that reaches 1 if the plan crosses it.
    rows: sparse.csr_array
    #: About what one crossing costs.
    cost: float


class MoatRows:
    """Against one point. `main` is where its largest piece lies."""

    def __init__(
        self, model: RowModel, region: Region, variables: np.ndarray, main: MoatSource | None, rng: np.random.Generator
    ) -> None:
        self.model = model
        self.instance = model.instance
        self.region = region
        self.variables = variables
        self.main = main
        self.rng = rng
        self.available = self.instance.held(region.allowed)

    def violated(self, source: MoatSource, moats: Moats, crossings: list[Crossing]) -> Iterator[PricedRows]:
        is_surely_present = self._is_surely_present(moats)
        has_no_excuse = self._has_no_excuse(moats)
        presence = self._presence(source, ~is_surely_present)
        crossed = np.array([crossing.rows @ self.variables for crossing in crossings])
        lacks = is_surely_present + presence @ self.variables - crossed
        needs_excuse = ~has_no_excuse & (lacks.max(axis=0) > VIOLATION)
        if self.instance.min_patch:
            needs_excuse &= (needs_excuse.cumsum() - 1) % (needs_excuse.sum() // MOST_SUMS + 1) == 0
        for number, (excuse, granted) in enumerate(self._excuses(moats, needs_excuse)):
            is_offered = needs_excuse | (has_no_excuse & (number == 0))
            for crossing, lack in zip(crossings, lacks - excuse @ self.variables - granted, strict=True):
                if (wanted := is_offered & (lack > VIOLATION)).any():
                    matrix = crossing.rows[wanted] + excuse[wanted] - presence[wanted]
                    needs = (is_surely_present - granted)[wanted] - MARGIN
                    yield PricedRows(matrix, needs, np.full(len(needs), crossing.cost), np.zeros(len(needs)))

    def _presence(self, source: MoatSource, rows: np.ndarray) -> sparse.csr_array:
        """The source's weights, in some rows. For a large source each row has a sample of its own."""
        columns = np.tile(source.units, rows.sum())
        values = np.tile(source.weights, rows.sum())
        if len(source.units) > SAMPLE:
            columns = self.rng.choice(source.units, SAMPLE * rows.sum(), p=source.weights)
            values = np.full(len(columns), 1 / SAMPLE)
        starts = np.append(0, rows.cumsum()) * min(len(source.units), SAMPLE)
        return sparse.csr_array((values, columns, starts), (len(rows), self.model.width))

    def _is_surely_present(self, moats: Moats) -> np.ndarray:
        """By moat, whether every plan has a unit from which leaving means crossing it."""
        instance, region = self.instance, self.region
        before = moats.running_sums(moats.first_beyond)
        is_sure = (self.available - before(instance.by_unit) < instance.least - MARGIN).any(axis=1) | (
            before(instance.required) > 0
        )
        for units in region.touched:
            is_sure |= before(units) == (units & region.allowed).sum()
        return is_sure

    def _has_no_excuse(self, moats: Moats) -> np.ndarray:
        """By moat, whether it encloses too little for a piece."""
        instance = self.instance
        inside = moats.running_sums(moats.first_around)
        too_little = inside(instance.size) < instance.min_patch * (1 - MARGIN)
        if instance.connected:
            too_little |= (inside(instance.by_unit) < instance.least - MARGIN).any(axis=1)
            too_little |= inside(instance.required) < instance.required.sum()
            for units in self.region.touched:
                too_little |= inside(units) == 0
        return too_little

    def _excuses(self, moats: Moats, wanted: np.ndarray) -> Iterator[tuple[sparse.csr_array, np.ndarray]]:
        """For the wanted moats: rows and constants that are never negative, and reach 1 if a piece lies inside."""
        instance, model = self.instance, self.model
        nothing = np.zeros(len(moats))
        shape = len(moats), model.width
        numbers = np.arange(len(moats))
        if instance.min_patch:
            yield model.on_all(moats.enclosed(np.minimum(instance.size / instance.min_patch, 1), wanted)), nothing
        if instance.connected and self.main is None:
            yield sparse.csr_array(shape), wanted * 1.0
        elif instance.connected and self.main is not None:
            # The only piece is not inside if it is present outside.
            nearest = moats.first_around[np.isin(moats.units, self.main.units)].min(initial=len(moats))
            yield -self._presence(self.main, wanted & (numbers < nearest)), wanted * 1.0
        elif instance.max_pieces:
            first = np.full(model.width - model.first_root, len(moats))
            np.minimum.at(first, model.block[moats.units], moats.first_around)
            rows, blocks = np.nonzero(wanted[:, np.newaxis] & (first <= numbers[:, np.newaxis]))
            yield sparse.csr_array((np.ones(len(rows)), (rows, model.first_root + blocks)), shape), nothing
