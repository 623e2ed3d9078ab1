"""Polygons, lines and points onto planning units: their sizes, their amounts, their means and their classes."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from reservelab.area import earth
from reservelab.area.building.arrays import as_floats
from reservelab.area.geometry.overlay import dissolved, overlay
from reservelab.area.geometry.units import Units
from reservelab.area.geometry.vectors import KINDS, check_placed_alike, checked_shapes
from reservelab.errors import InputError, first_few, warn
from reservelab.io.gather.gathered import MAX_CLASSES, Gathered, as_row, by_class, check_class_count
from reservelab.io.gather.rim import Rim
from reservelab.io.shapes.vector_layer import VectorLayer

SHAPES_PER_BATCH = 5000
#: By the dimension of the shapes.
MEASURES = ("points", "km", "km²")


def measure_of(dimension: int, crs: Any) -> str:
    return MEASURES[dimension] if crs is not None or dimension == 0 else ""


class _Sizes(NamedTuple):
    #: Over (unit, shape).
    inside: sparse.csr_array
    #: By shape.
    outside: np.ndarray
    beyond: np.ndarray

    def holding(self, amounts: np.ndarray) -> _Sizes:
        """With each shape's amount spread evenly over it, in place of its size."""
        whole = self.inside.sum(axis=0) + self.outside
        density = np.divide(amounts, whole, out=np.zeros_like(whole), where=whole > 0)
        outside = np.where(whole > 0, self.outside * density, amounts)
        return _Sizes(sparse.csr_array(self.inside * density), outside, self.beyond * density)


@dataclass(eq=False)
class LayerOnUnits:
    layer: VectorLayer
    role: str
    units: Units
    file: str = ""
    rim: Rim | None = None
    advance: Callable[[float], object] = lambda part: None

    def __post_init__(self) -> None:
        import shapely

        if self.units.are_points:
            raise InputError(f"The units are points, so {self.layer.title} cannot be measured in them. Use a raster.")
        series = checked_shapes(self.layer.frame, self.layer.title)
        check_placed_alike(series.crs, self.units.crs, self.layer.title)
        self.shapes, self.crs = series.to_numpy(), series.crs
        self.dimension = int(shapely.get_dimensions(self.shapes[0]))

    def total(self, name: str, dissolve: bool) -> Gathered:
        """The chosen column, shared out over each shape. With none, the shapes' own area, length or number."""
        if self.layer.column is not None:
            sizes = self._sizes(self.shapes).holding(self.layer.amounts(self.layer.column))
        else:
            sizes = self._sizes(self._dissolved(self.shapes) if dissolve else self.shapes)
        return replace(
            self._record(name, self._what_is_added),
            amounts=as_row(sizes.inside.sum(axis=1)),
            outside=sizes.outside.sum(),
            beyond=sizes.beyond.sum(),
            unplaced=self._unplaced.sum(),
        )

    def mean(self, name: str) -> Gathered:
        """The chosen column, weighted by how much of each shape is in the unit. NaN where there is none."""
        column = self.layer.column
        values = as_floats(self.layer.values(column).to_numpy(), f"Column {column!r} of {self.layer.title}")
        sizes, known = self._sizes(self.shapes), ~np.isnan(values)
        weights = sizes.inside @ known
        means = np.full(len(weights), np.nan)
        np.divide(sizes.inside @ np.where(known, values, 0), weights, out=means, where=weights > 0)
        return replace(
            self._record(name, f"column {column!r}, averaged over each unit"),
            amounts=as_row(weights),
            unit=measure_of(self.dimension, self.crs),
            outside=sizes.outside @ known,
            derived=means,
        )

    def classes(self, column: Any) -> list[Gathered]:
        """For each class in the column, what `total` would give for its rows."""
        labels = self.layer.labels(column).to_numpy()
        if (blank := labels == "").any():
            warn(f"Row {first_few(self.layer.frame.index[blank])} of {self.layer.title} has no class, and is left out.")
        members = {label: rows for label, rows in pd.Series(labels).groupby(labels).indices.items() if label}
        names = sorted(members, key=lambda label: label.zfill(20) if label.isdigit() else label)
        totals = pd.DataFrame(0.0, names, ["outside", "beyond"])
        overlaps_count_once = self.dimension == 2 and self.layer.column is None
        # Dissolving takes a pass for each class, so where there are many, one pass finds those that reach the area.
        if not overlaps_count_once or len(names) > MAX_CLASSES:
            rows, totals = self._all_classes(labels, names)
            names = list(rows)
        if overlaps_count_once:
            rows = {}
            for name in names:
                sizes = self._sizes(self._dissolved(self.shapes[members[name]]), len(members[name]) / len(labels))
                rows[name] = as_row(sizes.inside.sum(axis=1))
                totals.loc[name] = sizes.outside.sum(), sizes.beyond.sum()
        if len(self.layer.unplaced) and column is not None:
            their_labels = replace(self.layer, frame=self._unplaced_frame).labels(column).to_numpy()
            unplaced = pd.Series(self._unplaced).groupby(their_labels).sum().drop("", errors="ignore")
            totals = pd.concat([totals, unplaced.rename("unplaced")], axis=1).fillna(0)
        of_column = "" if column is None else f" of column {column!r}"
        return by_class(self._record("", f"{self._what_is_added}, for one class{of_column}"), rows, totals)

    def _all_classes(self, labels: np.ndarray, names: list[str]) -> tuple[dict[str, sparse.csr_array], pd.DataFrame]:
        codes = pd.Index(names).get_indexer(labels)
        named = np.flatnonzero(codes >= 0)
        membership = sparse.csr_array((np.ones(len(named)), (named, codes[named])), (len(codes), len(names)))
        reached, parts = np.zeros(len(names), dtype=bool), []
        for batch, part in self._batches(self.shapes, 1):
            reached |= part.inside.sum(axis=0) @ membership[batch] > 0
            check_class_count(reached.sum(), self.layer.title, "Choose another column.")
            parts.append(part)
        sizes = _joined(parts)
        if self.layer.column is not None:
            sizes = sizes.holding(self.layer.amounts(self.layer.column))
        inside = sparse.csr_array((sizes.inside @ membership).T)
        inside.eliminate_zeros()
        rows = {names[code]: inside[code : code + 1] for code in np.flatnonzero(reached)}
        return rows, pd.DataFrame({"outside": sizes.outside @ membership, "beyond": sizes.beyond @ membership}, names)

    def regions(self, column: Any) -> tuple[np.ndarray, Gathered]:
        """The name of the shape that covers most of each unit, or failing that of the nearest."""
        import shapely

        title, labels = self.layer.title, self.layer.labels(column).to_numpy()
        if (blank := labels == "").any():
            raise InputError(f"Row {first_few(self.layer.frame.index[blank])} of {title} has no name. Give it one.")
        codes, names = pd.factorize(labels)
        sizes = self._sizes(self.shapes)
        cover = sparse.csr_array(sizes.inside @ sparse.csr_array((np.ones(len(codes)), (np.arange(len(codes)), codes))))
        if (bare := cover.sum(axis=1) == 0).all():
            raise InputError(f"No region of {title} overlaps the area. Check its CRS.")
        region = cover.argmax(axis=1)
        if bare.any():
            warn(f"{int(bare.sum()):,} of the units lie in no region of {title}, and go to the nearest.")
            moved = earth.move(self.shapes, self.crs, self.units.crs, self.units.bounds)
            unit, shape = shapely.STRtree(moved).query_nearest(self.units.only(bare).shapes, all_matches=False)
            region[np.flatnonzero(bare)[unit]] = codes[shape]
        record = replace(
            self._record("region", "named" if column is None else f"named by column {column!r}"),
            amounts=as_row(cover.sum(axis=1)),
            unit=measure_of(self.dimension, self.crs),
            outside=sizes.outside.sum(),
        )
        return np.asarray(names, dtype=object)[region], record

    def _record(self, name: str, taken_as: str) -> Gathered:
        origin = f"{self.file or 'a layer'}: {KINDS[self.dimension]}, {taken_as}"
        unit = measure_of(self.dimension, self.crs) if self.layer.column is None else ""
        return Gathered(name, self.role, origin, sparse.csr_array((1, len(self.units))), unit, file=self.file)

    @property
    def _what_is_added(self) -> str:
        if self.layer.column is not None:
            return f"column {self.layer.column!r}, added up"
        return ("counted", "their length", "their area")[self.dimension]

    @cached_property
    def _unplaced_frame(self) -> Any:
        import geopandas

        return geopandas.GeoDataFrame(self.layer.unplaced, geometry=[None] * len(self.layer.unplaced))

    @property
    def _unplaced(self) -> np.ndarray:
        """What each row with no position would have added, as far as that is known."""
        rows = self.layer.unplaced
        if self.layer.column in rows:
            return pd.to_numeric(rows[self.layer.column], errors="coerce").fillna(0).clip(lower=0).to_numpy()
        return np.full(len(rows), float(self.dimension == 0))

    def _dissolved(self, shapes: np.ndarray) -> np.ndarray:
        if self.dimension < 2:
            return shapes
        turn = earth.period(self.crs)
        return dissolved(shapes if turn is None else earth.together(shapes, turn))

    def _sizes(self, shapes: np.ndarray, part_of_work: float = 1) -> _Sizes:
        return _joined([part for _, part in self._batches(shapes, part_of_work)])

    def _batches(self, shapes: np.ndarray, part_of_work: float) -> Iterator[tuple[slice, _Sizes]]:
        for start in range(0, len(shapes), SHAPES_PER_BATCH):
            batch = slice(start, start + SHAPES_PER_BATCH)
            inside, outside = overlay(self.units, shapes[batch], self.crs)
            yield batch, _Sizes(inside, outside, self._beyond(shapes[batch], inside))
            self.advance(part_of_work * len(outside) / len(shapes))

    def _beyond(self, shapes: np.ndarray, inside: sparse.csr_array) -> np.ndarray:
        beyond = np.zeros(len(shapes))
        if self.rim is not None and (on_the_rim := self.rim.is_cut @ inside > 0).any():
            beyond[on_the_rim] = overlay(self.rim.overhang, shapes[on_the_rim], self.crs).inside.sum(axis=0)
        return beyond


def _joined(parts: list[_Sizes]) -> _Sizes:
    inside, outside, beyond = zip(*parts, strict=True)
    return _Sizes(sparse.hstack(inside, format="csr"), np.concatenate(outside), np.concatenate(beyond))
