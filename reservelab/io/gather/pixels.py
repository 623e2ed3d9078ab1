"""Rasters onto planning units: sums, means, marks and the areas of classes. Only the needed windows are read."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
import pandas as pd
from scipy import sparse

from reservelab.area.building.arrays import NO_AMOUNT
from reservelab.area.geometry.units import Units
from reservelab.area.grids.grid import MAX_CELLS
from reservelab.errors import InputError, warn
from reservelab.io.bands import Band
from reservelab.io.gather.gathered import Gathered, as_row, by_class, check_class_count
from reservelab.io.gather.tiles import Tile, Tiles

# The pixels under the units, over all the bands of a file.
MAX_PIXELS = 20_000_000_000
# Up to this many pixels in a file, the rest is read too, to say how much lies outside the units.
READ_WHOLE = 50_000_000
# A unit with data for less than this share of its area has none: such slivers come from changing the CRS.
SLIVER = 1e-3

Advance = Callable[[float], object]
#: Gives the true area of each pixel, which is worked out only if it is wanted.
Areas = Callable[[], np.ndarray]


@dataclass(eq=False)
class Tally(ABC):
    """What one band has given the units so far."""

    band: Band
    role: str
    units: Units
    #: The number of bands that are read from the same source, and the name of its file.
    n_bands: int = 1
    file: str = ""

    @abstractmethod
    def add(self, tile: Tile, values: np.ndarray) -> None:
        """`values` are of the tile's pixels that lie in the units."""

    @abstractmethod
    def add_outside(self, values: np.ndarray, areas: Areas) -> None:
        """Pixels that lie in no unit. The others are NaN."""

    @abstractmethod
    def result(self) -> list[Gathered]: ...

    def _record(self, taken_as: str, amounts: sparse.csr_array, unit: str) -> Gathered:
        name = self.band.name if self.role in ("feature", "layer") else self.role
        return Gathered(name, self.role, f"{self.band.origin}: {taken_as}", amounts, unit, file=self.file)

    @property
    def _unit_of_area(self) -> str:
        return "" if self.units.are_points or self.units.crs is None else "km²"

    @property
    def _sizes(self) -> np.ndarray:
        return np.ones(len(self.units)) if self.units.are_points else self.units.sizes


def read_together(tiles: Tiles, tallies: Sequence[Tally], advance: Advance) -> dict[Tally, list[Gathered]]:
    """For bands on one grid, which so share the work of laying it over the units."""
    for tally in tallies:
        if tiles.n_pixels * tally.n_bands > MAX_PIXELS:
            raise InputError(
                f"{tally.band.name!r} has over the limit of {MAX_PIXELS:,} pixels in the area. Resample it."
            )
    for tile in tiles:
        for tally in tallies:
            values = tally.band.read(tile.rows, tile.columns).ravel()
            tally.add(tile, tally.band.without_markers(values[tile.pixels], tally.role == "cost"))
            if len(tile.pixels) < len(values) and not tiles.units.are_points:
                values[tile.pixels] = np.nan
                tally.add_outside(_without_huge(values), tile.window_areas)
            advance(1 / len(tiles.windows) / tally.n_bands)
    areas = cache(lambda: tiles.raster.cell_areas().ravel())
    results = {}
    for tally in tallies:
        read_whole = _read_the_rest(tiles, tally, areas)
        results[tally] = [replace(each, read_whole=read_whole) for each in tally.result()]
    return results


def _read_the_rest(tiles: Tiles, tally: Tally, areas: Areas) -> bool:
    """Counts what lies beyond the tiles. False if there is too much of it to read."""
    size = tally.band.size
    if tiles.n_pixels == size or tiles.units.are_points:
        return True
    if size > MAX_CELLS or size * tally.n_bands > READ_WHOLE:
        return False
    values = tally.band.read()
    for rows, columns in tiles.windows:
        values[rows, columns] = np.nan
    tally.add_outside(_without_huge(values.ravel()), areas)
    return True


def _without_huge(values: np.ndarray) -> np.ndarray:
    """Outside the area, an undeclared mark for no data is no reason to stop."""
    values[np.abs(values) >= NO_AMOUNT] = np.nan
    return values


def _check_amounts(band: Band, values: np.ndarray) -> None:
    if np.isinf(values).any() or (values < 0).any():
        raise InputError(
            f"{band.name!r} has negative or infinite amounts. If they mean no data, set the raster's nodata value, "
            "or open it with masked=True."
        )


@dataclass(eq=False)
class _OneAmount(Tally):
    """A tally in which each pixel holds one amount, which is shared out by overlap."""

    outside: float = field(default=0, init=False)
    beyond: float = field(default=0, init=False)

    def __post_init__(self) -> None:
        self.amounts = sparse.csr_array((1, len(self.units)))

    @abstractmethod
    def _amounts(self, values: np.ndarray, areas: Areas) -> np.ndarray:
        """Of each pixel, with 0 for no data."""

    def add(self, tile: Tile, values: np.ndarray) -> None:
        amounts = self._amounts(values, tile.areas)
        row = as_row(tile.per_unit(amounts))
        self.amounts = self.amounts + row if self.amounts.nnz else row
        self.outside += tile.outside(amounts)
        if self.role == "feature":
            self.beyond += tile.beyond(amounts)

    def add_outside(self, values: np.ndarray, areas: Areas) -> None:
        self.outside += self._amounts(values, areas).clip(0).sum()

    def _total(self, taken_as: str, unit: str) -> Gathered:
        return replace(self._record(taken_as, self.amounts, unit), outside=self.outside, beyond=self.beyond)


@dataclass(eq=False)
class Sum(_OneAmount):
    """A point gets the pixel under it."""

    per_km2: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self.has_codes = False
        self.known = np.zeros(len(self.units), dtype=bool)

    def _amounts(self, values: np.ndarray, areas: Areas) -> np.ndarray:
        return np.where(np.isnan(values), 0, values * areas() if self.per_km2 else values)

    def add(self, tile: Tile, values: np.ndarray) -> None:
        if tile.weights is not None:  # Otherwise the study area checks them, and can name the unit.
            _check_amounts(self.band, values)
        super().add(tile, values)
        self.known |= tile.area_with_data(values) > SLIVER * self._sizes
        # A map of 0 and 1 is a fair amount as it is.
        self.has_codes |= self.band.is_categorical and bool((values > 1).any())

    def result(self) -> list[Gathered]:
        if self.has_codes:
            warn(
                f"{self.band.name!r} is marked as a map of classes, and its codes are added up as if they were "
                "amounts. For a feature for each class, give rl.Classes(source)."
            )
        unit = "" if self.per_km2 else self.band.attrs.get("units", "")
        taken_as = "the pixel under each site" if self.units.are_points else "pixels, added up"
        return [replace(self._total(taken_as, unit), known=self.known)]


@dataclass(eq=False)
class Mean(_OneAmount):
    """Over the part of each unit that has data, and NaN if none has. That area is what is accounted for."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self.weighted = np.zeros(len(self.units))

    def _amounts(self, values: np.ndarray, areas: Areas) -> np.ndarray:
        return np.where(np.isnan(values), 0, areas())

    def add(self, tile: Tile, values: np.ndarray) -> None:
        super().add(tile, values)
        self.weighted += tile.per_unit(np.where(np.isnan(values), 0, values * tile.areas()))

    def result(self) -> list[Gathered]:
        total = self._total("pixels, averaged over each unit", self._unit_of_area)
        known = total.values
        means = np.divide(self.weighted, known, out=np.full(len(known), np.nan), where=known > SLIVER * self._sizes)
        return [replace(total, derived=means, derived_unit=self.band.attrs.get("units", ""))]


@dataclass(eq=False)
class Marks(_OneAmount):
    """The share of each unit under pixels that are above 0, or that hold one of the `codes`."""

    codes: Sequence[int] | None = None

    def _amounts(self, values: np.ndarray, areas: Areas) -> np.ndarray:
        return np.where(values > 0 if self.codes is None else np.isin(values, self.codes), areas(), 0)

    def add(self, tile: Tile, values: np.ndarray) -> None:
        _check_amounts(self.band, values)
        super().add(tile, values)
        others = values[(values > 0) & (values != 1)]
        if self.codes is None and len(others):
            warn(
                f"{self.band.origin} holds values other than 0 and 1, such as {others[0]:g}. Every pixel above 0 "
                f"counts in full as {self.role}. If that is not meant, give a raster of 1 and 0."
            )

    def result(self) -> list[Gathered]:
        total = self._total("pixels above 0" if self.codes is None else "the zones that protect", self._unit_of_area)
        return [replace(total, derived=total.values / self._sizes)]


@dataclass(eq=False)
class ClassAreas(Tally):
    """The area of each class in each unit, by rising code. A point counts 1 for the class under it."""

    def __post_init__(self) -> None:
        self.rows: dict[float, sparse.csr_array] = {}
        self.totals = [pd.DataFrame(columns=["outside", "beyond"], dtype=float)]

    def add(self, tile: Tile, values: np.ndarray) -> None:
        place, codes = pd.factorize(values)
        if (codes % 1 != 0).any():
            raise InputError(
                f"{self.band.name!r} holds fractions, so it is no map of classes. Give it without rl.Classes."
            )
        check_class_count(len({*codes, *self.rows}), repr(self.band.name), "Group them, or sum its values.")
        known = place >= 0
        starts = np.append(0, known.cumsum())
        areas = sparse.csr_array((tile.areas()[known], place[known], starts), (len(values), len(codes)))
        by_code = sparse.csr_array(tile.per_unit(areas).T)
        for row, code in enumerate(codes):
            self.rows[code] = by_code[row : row + 1] + self.rows.get(code, 0)
        self.totals.append(pd.DataFrame({"outside": tile.outside(areas), "beyond": tile.beyond(areas)}, codes))

    def add_outside(self, values: np.ndarray, areas: Areas) -> None:
        is_code = values == np.round(values)
        self.totals.append(pd.Series(areas()[is_code]).groupby(values[is_code]).sum().to_frame("outside"))

    def result(self) -> list[Gathered]:
        """Codes that share a name are one class."""
        by_code = pd.concat([part for part in self.totals if len(part)] or self.totals).groupby(level=0).sum()
        rows: dict[str, sparse.csr_array] = {}
        for code, row in self.rows.items():
            rows[self._name(code)] = row + rows.get(self._name(code), 0)
        empty = self._record("the area of one class", sparse.csr_array((1, len(self.units))), self._unit_of_area)
        return by_class(empty, rows, by_code.groupby(self._name, sort=False).sum())

    def _name(self, code: float) -> str:
        return self.band.class_names.get(int(code)) or str(int(code))
