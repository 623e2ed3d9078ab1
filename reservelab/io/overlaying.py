"""Any source laid over planning units: as features, a cost, a lock, a layer or regions."""

from __future__ import annotations

import dataclasses
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from reservelab.area import earth
from reservelab.area.locks import locked_by
from reservelab.area.overlay import COVERAGE_ERROR, Overlay, dissolved, overlay
from reservelab.area.units import Units
from reservelab.area.vectors import check_placed_alike, checked_shapes
from reservelab.errors import InputError, first_few, warn
from reservelab.io import sampling
from reservelab.io.bands import Band, bands_of, is_raster, one_band
from reservelab.io.gathered import Gathered
from reservelab.io.sampling import MAX_CLASSES, Advance, no_bar
from reservelab.io.sources import Classes, name_of
from reservelab.io.vector_layer import Layer

SHAPES_PER_BATCH = 5000
#: By the dimension of the shapes.
MEASURES = ("points", "km", "km²")


@dataclasses.dataclass(frozen=True)
class Overlaying:
    units: Units
    #: These stand in where a raster does not state its own.
    crs: Any = None
    nodata: float | None = None

    def band(self, source: Any, what: str) -> Band:
        return one_band(source, what, self.crs, self.nodata)

    def bands(self, source: Any, name: str | None) -> list[Band]:
        """All of them; or with a name, the only one."""
        if name is None:
            return bands_of(source, "features", self.crs, self.nodata)
        return [dataclasses.replace(self.band(source, repr(name)), name=name)]

    def features(self, source: Any, name: str | None, advance: Advance = no_bar) -> list[Gathered]:
        """One for each band or class of the source, or else one."""
        if isinstance(source, Classes):
            return self._classes(source, name, advance)
        if is_raster(source):
            return sampling.sums(self.units, self.bands(source, name), advance=advance)
        layer = Layer.of(source, repr(name) if name else "the features")
        if not (name := name or layer.name):
            raise InputError("A layer in memory has no name. Give features as a mapping, as in {'reef': layer}.")
        return [self.vector(layer, str(name), dissolve=True, advance=advance)]

    def vector(self, layer: Layer, name: str, dissolve: bool, advance: Advance = no_bar) -> Gathered:
        """The chosen column, shared out over each shape. With none, the shapes' own area, length or number."""
        shapes, crs = self._shapes(layer)
        if layer.column is None:
            return self._measured(shapes, crs, name, dissolve, advance)
        amounts = layer.amounts(layer.column)
        shares = self._overlay(shapes, crs, advance).shares()
        return Gathered.of(name, shares.inside @ amounts, "", shares.outside @ amounts)

    def _shapes(self, layer: Layer) -> tuple[np.ndarray, Any]:
        if self.units.are_points:
            raise InputError(f"The units are points, so {layer.title} cannot be measured in them. Use a raster.")
        series = checked_shapes(layer.frame, layer.title)
        check_placed_alike(series.crs, self.units.crs, layer.title)
        return series.to_numpy(), series.crs

    def _overlay(self, shapes: np.ndarray, crs: Any, advance: Advance) -> Overlay:
        parts = []
        for batch in np.array_split(shapes, len(shapes) // SHAPES_PER_BATCH + 1):
            parts.append(overlay(self.units, batch, crs))
            advance(len(batch) / len(shapes))
        return Overlay(
            sparse.hstack([p.inside for p in parts], format="csr"), np.concatenate([p.outside for p in parts])
        )

    def _measured(self, shapes: np.ndarray, crs: Any, name: str, dissolve: bool, advance: Advance) -> Gathered:
        import shapely

        dimension = int(shapely.get_dimensions(shapes[0]))
        if dissolve and dimension == 2:
            turn = earth.period(crs)
            shapes = dissolved(shapes if turn is None else earth.together(shapes, turn))
        found = self._overlay(shapes, crs, advance)
        unit = MEASURES[dimension] if crs is not None or dimension == 0 else ""
        return Gathered.of(name, found.inside.sum(axis=1), unit, found.outside.sum())

    def _classes(self, classes: Classes, name: str | None, advance: Advance) -> list[Gathered]:
        source, column = classes.source, classes.column
        if is_raster(source):
            band = self.band(source if column is None else (source, column), name or "classes")
            return sampling.class_areas(self.units, band, advance)
        layer = Layer.of(source, repr(name) if name else "the classes", labels=[column] if column else [])
        labels = layer.labels(layer.column if column is None else column).to_numpy()
        if (blank := labels == "").any():
            warn(f"Row {first_few(layer.frame.index[blank])} of {layer.title} has no class, and is left out.")
        members = {label: rows for label, rows in pd.Series(labels).groupby(labels).indices.items() if label}
        if len(members) > MAX_CLASSES:
            raise InputError(f"{layer.title} has over the limit of {MAX_CLASSES:,} classes. Choose another column.")
        shapes, crs = self._shapes(layer)

        def part_of(rows: np.ndarray) -> Advance:
            return lambda part: advance(part * len(rows) / len(shapes))

        in_order = sorted(members, key=lambda label: label.zfill(20) if label.isdigit() else label)
        return [self._measured(shapes[members[k]], crs, k, True, part_of(members[k])) for k in in_order]

    def cost(self, source: Any) -> tuple[np.ndarray, str]:
        """The cost of each unit, NaN where a raster has no data; and its unit."""
        if is_raster(source):
            band = self.band(source, "cost")
            return sampling.costs(self.units, band), band.attrs.get("units", "")
        gathered = self.vector(Layer.of(source, "cost"), "cost", dissolve=False)
        return gathered.values, gathered.unit

    def lock(self, source: Any, what: str, cover: float) -> np.ndarray:
        if isinstance(source, list):
            return self._lock_of_several(source, what, cover)
        if is_raster(source):
            shares = sampling.marked_shares(self.units, self.band(source, what))
            return shares > max(cover - COVERAGE_ERROR, COVERAGE_ERROR)
        return self._lock_of_several([source], what, cover)

    def _lock_of_several(self, sources: list[Any], what: str, cover: float) -> np.ndarray:
        locked = np.zeros(len(self.units), dtype=bool)
        for source in filter(is_raster, sources):
            locked |= self.lock(source, what, cover)
        layers = [Layer.of(source, what) for source in sources if not is_raster(source)]
        for layer in layers:
            if layer.column is not None:
                raise InputError(
                    f"{layer.title} has no layer {layer.column!r}. For {what}, give only the rows that lock."
                )
        if layers:
            locked |= locked_by(self.units, [layer.frame for layer in layers], what, cover)
        return locked

    def regions(self, source: Any) -> np.ndarray:
        """The region that covers most of each unit, or failing that the nearest."""
        import shapely

        source, column = (source.source, source.column) if isinstance(source, Classes) else (source, None)
        if is_raster(source):
            raise InputError("regions must be polygons with a column of names, as in (path, 'island').")
        layer = Layer.of(source, "regions")
        column = column or layer.column or next((c for c in layer.frame if str(c).lower() == "region"), None)
        labels = layer.labels(column).to_numpy()
        if (blank := labels == "").any():
            raise InputError(f"Row {first_few(layer.frame.index[blank])} of {layer.title} has no name. Give it one.")
        shapes, crs = self._shapes(layer)
        codes, names = pd.factorize(labels)
        membership = sparse.csr_array((np.ones(len(codes)), (np.arange(len(codes)), codes)))
        cover = sparse.csr_array(overlay(self.units, shapes, crs).inside @ membership)
        if (bare := cover.sum(axis=1) == 0).all():
            raise InputError(f"No region of {layer.title} overlaps the area. Check its CRS.")
        region = cover.argmax(axis=1)
        if bare.any():
            warn(f"{int(bare.sum()):,} of the units lie in no region of {layer.title}, and go to the nearest.")
            moved = earth.move(shapes, crs, self.units.crs, self.units.bounds)
            unit, shape = shapely.STRtree(moved).query_nearest(self.units.only(bare).shapes, all_matches=False)
            region[np.flatnonzero(bare)[unit]] = codes[shape]
        return np.asarray(names, dtype=object)[region]


def by_name(groups: Sequence[tuple[str | None, Any, list[Gathered]]]) -> dict[str, Gathered]:
    """Several sources' features. Classes that lie wholly outside go, and those that clash get their map's name."""
    kept = [
        (name, source, [each for each in found if each.amounts.nnz or not isinstance(source, Classes)])
        for name, source, found in groups
    ]
    counts = Counter(each.name for _, _, found in kept for each in found)
    features: dict[str, Gathered] = {}
    for name, source, found in kept:
        prefix = name or name_of(source).rpartition(".")[0]
        clashes = isinstance(source, Classes) and prefix and any(counts[each.name] > 1 for each in found)
        for each in found:
            label = f"{prefix}: {each.name}" if clashes else each.name
            if label in features:
                raise InputError(f"Two features are named {label!r}. Name them yourself, as in {{'reef': path}}.")
            features[label] = each
    if not features:
        raise InputError("None of the features lies in the area. Check each layer's CRS, and the boundary.")
    return features
