"""Rasters onto planning units: sums, means and the areas of classes. Only the windows that are needed are read."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from itertools import compress

import numpy as np
import pandas as pd
from scipy import sparse

from reservelab.area.grid import MAX_CELLS
from reservelab.area.units import Units
from reservelab.errors import InputError, warn
from reservelab.io.bands import Band
from reservelab.io.gathered import Gathered
from reservelab.io.tiles import Tile, Tiles

MAX_CLASSES = 1000
# The pixels under the units, over all the bands of a file.
MAX_PIXELS = 20_000_000_000
# Up to this many pixels in a file, the rest is read too, to say how much lies outside the units.
READ_WHOLE = 50_000_000
# A unit with data for less than this share of its area has none: such slivers come from changing the CRS.
SLIVER = 1e-3

Advance = Callable[[float], object]


def no_bar(_: float) -> None:
    pass


def _tiles(units: Units, bands: Sequence[Band]) -> Tiles:
    band = bands[0]
    if (band.grid.crs is None) != (units.crs is None):
        lacking = f"{band.name!r}: the raster" if band.grid.crs is None else "The grid or layer of units"
        raise InputError(f"{lacking} has no CRS, and one is never guessed. Give it one, as with .rio.write_crs(...).")
    tiles = Tiles(units, band.grid)
    if tiles.n_pixels * len(bands) > MAX_PIXELS:
        raise InputError(f"{band.name!r} has over the limit of {MAX_PIXELS:,} pixels in the area. Resample it.")
    return tiles


def _can_read_whole(bands: Sequence[Band]) -> bool:
    size = bands[0].grid.shape[0] * bands[0].grid.shape[1]
    return size <= MAX_CELLS and size * len(bands) <= READ_WHOLE


def _is_all_in(tiles: Tiles) -> bool:
    return tiles.n_pixels == tiles.raster.shape[0] * tiles.raster.shape[1]


def _amounts(band: Band, tile: Tile) -> np.ndarray:
    values = band.read(tile.rows, tile.columns).ravel()
    if np.isinf(values).any() or (values < 0).any():
        raise InputError(
            f"{band.name!r} has negative or infinite amounts. If they mean no data, set the raster's nodata value, "
            "or open it with masked=True."
        )
    return values


def sums_codes(band: Band, values: np.ndarray) -> bool:
    """Whether these values are class codes. A map of 0 and 1 is a fair amount as it is."""
    return band.is_categorical and bool((values > 1).any())


def warn_of_codes(band: Band) -> None:
    warn(
        f"{band.name!r} is marked as a map of classes, and its codes are added up as if they were amounts. "
        "For a feature for each class, give rl.Classes(source)."
    )


def sums(units: Units, bands: Sequence[Band], per_km2: bool = False, advance: Advance = no_bar) -> list[Gathered]:
    """For bands of one file. Pixels are shared out by overlap, and a point gets the pixel under it."""
    if any(band.grid is not bands[0].grid for band in bands):
        return [sums(units, [band], per_km2, lambda part: advance(part / len(bands)))[0] for band in bands]
    tiles = _tiles(units, bands)
    found = [sparse.csr_array((1, len(units))) for _ in bands]
    known = np.zeros((len(bands), len(units)), dtype=bool)
    totals = np.zeros(len(bands))
    coded = np.zeros(len(bands), dtype=bool)
    for tile in tiles:
        for place, band in enumerate(bands):
            values = _amounts(band, tile)
            known[place] |= tile.weights @ ~np.isnan(values) > SLIVER * tile.weights.sum(axis=1)
            coded[place] |= sums_codes(band, values)
            values = np.nan_to_num(values * tile.pixel_areas if per_km2 else values)
            found[place] += sparse.csr_array((tile.weights @ values)[np.newaxis])
            totals[place] += values.sum()
            advance(1 / len(tiles.windows) / len(bands))
    for band in compress(bands, coded):
        warn_of_codes(band)
    read_whole = _is_all_in(tiles) or _can_read_whole(bands)
    if read_whole and not _is_all_in(tiles):
        scale = bands[0].grid.cell_areas() if per_km2 else 1
        totals = np.array([np.nansum(band.read().clip(0) * scale) for band in bands])
    outside = (totals - [row.sum() for row in found]).clip(0) * (not units.are_points)
    return [
        Gathered(band.name, row, "" if per_km2 else band.attrs.get("units", ""), float(lost), read_whole, has_data)
        for band, row, lost, has_data in zip(bands, found, outside, known, strict=True)
    ]


def _weighted(units: Units, band: Band, read: Callable[[Tile], np.ndarray]) -> tuple[np.ndarray, ...]:
    """By unit: the sum of the pixels, the same weighted by their areas, and the area that has data."""
    plain, weighted, known = np.zeros((3, len(units)))
    for tile in _tiles(units, [band]):
        values = read(tile)
        plain += tile.weights @ np.nan_to_num(values)
        weighted += tile.weights @ np.nan_to_num(values * tile.pixel_areas)
        known += tile.weights @ np.where(np.isnan(values), 0, tile.pixel_areas)
    return plain, weighted, known


def has_data(units: Units, known_area: np.ndarray) -> np.ndarray:
    return known_area > SLIVER * units.sizes


def costs(units: Units, band: Band) -> np.ndarray:
    """As `sums`, but NaN for a unit with no data, which must not pass for a free one."""
    plain, _, known = _weighted(units, band, lambda tile: _amounts(band, tile))
    return np.where(has_data(units, known), plain, np.nan)


def means(units: Units, band: Band) -> np.ndarray:
    """Over the part of each unit that has data; NaN if none has."""
    _, weighted, known = _weighted(units, band, lambda tile: band.read(tile.rows, tile.columns).ravel())
    return np.divide(weighted, known, out=np.full(len(units), np.nan), where=has_data(units, known))


def marked_shares(units: Units, band: Band) -> np.ndarray:
    """The share of each unit under pixels that are neither 0 nor without data."""
    marked, area, _ = _weighted(units, band, lambda tile: (_amounts(band, tile) > 0) * 1.0)
    return marked if units.are_points else area / units.sizes


def class_areas(units: Units, band: Band, advance: Advance = no_bar) -> list[Gathered]:
    """The area of each class in each unit, by rising code. A point counts 1 for the class under it."""
    tiles = _tiles(units, [band])
    found: dict[int, sparse.csr_array] = {}
    totals: Counter[int] = Counter()
    for tile in tiles:
        values = band.read(tile.rows, tile.columns).ravel()
        areas = np.ones(len(values)) if units.are_points else tile.pixel_areas
        codes, membership = _membership(band, values, areas)
        by_class = sparse.csr_array((tile.weights @ membership).T)
        for row, (code, total) in enumerate(zip(codes, membership.sum(axis=0), strict=True)):
            found[code] = by_class[row : row + 1] + found.get(code, 0)
            totals[code] += total
        _check_count(band, len(found))
        advance(1 / len(tiles.windows))
    read_whole = _is_all_in(tiles) or _can_read_whole([band])
    if read_whole and not _is_all_in(tiles):
        codes, membership = _membership(band, band.read().ravel(), band.grid.cell_areas().ravel())
        totals = Counter(dict(zip(codes, membership.sum(axis=0), strict=True)))
    unit = "" if units.are_points or units.crs is None else "km²"
    classes = []
    for code in sorted(totals):
        row = found.get(code, sparse.csr_array((1, len(units))))
        outside = 0 if units.are_points else max(totals[code] - row.sum(), 0)
        classes.append(Gathered(band.class_names.get(code) or str(code), row, unit, outside, read_whole))
    return classes


def _membership(band: Band, values: np.ndarray, areas: np.ndarray) -> tuple[list[int], sparse.csr_array]:
    """The codes that occur, and over (pixel, code) the pixel's area."""
    place, codes = pd.factorize(values)
    if (codes % 1 != 0).any():
        raise InputError(f"{band.name!r} holds fractions, so it is no map of classes. Give it without rl.Classes.")
    _check_count(band, len(codes))
    known = place >= 0
    starts = np.append(0, known.cumsum())
    return [int(code) for code in codes], sparse.csr_array(
        (areas[known], place[known], starts), (len(values), len(codes))
    )


def _check_count(band: Band, count: int) -> None:
    if count > MAX_CLASSES:
        raise InputError(f"{band.name!r} has over the limit of {MAX_CLASSES:,} classes. Group them, or sum its values.")
