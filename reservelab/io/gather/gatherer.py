"""The one way in for amounts: any source, as a feature, a cost, a layer or regions."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from reservelab.area.building.missing_costs import without_no_data
from reservelab.area.geometry.units import Units
from reservelab.errors import InputError, check_choice, unknown_name, warn
from reservelab.io.bands import Band, RasterReader, is_raster
from reservelab.io.files.stopping import check_not_stopped
from reservelab.io.gather.gathered import Gathered, as_row
from reservelab.io.gather.inputs import Classes, name_of
from reservelab.io.gather.pixels import ClassAreas, Mean, Sum, Tally, read_together
from reservelab.io.gather.rim import Rim
from reservelab.io.gather.shapes import LayerOnUnits
from reservelab.io.gather.tiles import RasterWeights
from reservelab.io.shapes.vector_layer import VectorLayer

#: Each source, with the name that the user gave it if any.
Named = Sequence[tuple[str | None, Any]]


@dataclass(eq=False)
class Gatherer:
    raster_weights: RasterWeights
    rasters: RasterReader = field(default_factory=RasterReader)
    #: Told of each share of a source that is done.
    advance: Callable[[float], object] = lambda part: None

    @classmethod
    def of(cls, units: Units, rasters: RasterReader | None = None, own_cells: bool = False) -> Gatherer:
        """With `own_cells`, the pixels of a raster on the units' own grid are the units, even if it has no CRS."""
        return cls(RasterWeights(units, own_cells), rasters or RasterReader())

    @property
    def units(self) -> Units:
        return self.raster_weights.units

    @property
    def has_read_rasters(self) -> bool:
        return bool(self.raster_weights.keys)

    def only(self, keep: np.ndarray, rim: Rim | None = None) -> Gatherer:
        """For some of the units. Files and weights are not read or made again."""
        return replace(self, raster_weights=self.raster_weights.only(keep, rim))

    def gather(self, role: str, sources: Named, how: str | Mapping[str, str] | None = None) -> list[Gathered]:
        """A record for each band or class of each source, or else one. A source may also be a record already.

        Features and costs are added up. `how` says whether layers are too ("sum"), or are averaged ("mean").
        """
        started = [self._start(role, name, source, how) for name, source in sources]
        results = self.finish([part for parts in started for part in parts if isinstance(part, Tally)])
        groups = [
            [each for part in parts for each in (results[part] if isinstance(part, Tally) else [part])]
            for parts in started
        ]
        gathered = _with_distinct_names(role, sources, groups)
        if isinstance(how, Mapping):
            for name in how.keys() - {each.name for each in gathered}:
                raise unknown_name("layer", name, [each.name for each in gathered])
        return gathered

    def cost(self, source: Any) -> Gathered:
        if isinstance(source, Classes):
            raise InputError("cost cannot be a map of classes. Give a raster, or a layer with a column of amounts.")
        return self.gather("cost", [("cost", without_no_data(source)[0])])[0]

    def regions(self, source: Any) -> tuple[np.ndarray, Gathered]:
        """By unit, the name of the region that covers most of it, or failing that of the nearest."""
        source, column = (source.source, source.column) if isinstance(source, Classes) else (source, None)
        if is_raster(source):
            return self._regions_of_raster(Classes(source, column))
        layer = VectorLayer.of(source, "regions")
        column = column or layer.column or next((c for c in layer.frame if str(c).lower() == "region"), None)
        return LayerOnUnits(layer, "region", self.units, name_of(source)).regions(column)

    def finish(self, tallies: Sequence[Tally]) -> dict[Tally, list[Gathered]]:
        """Reads the bands, and those on one grid together."""
        by_grid: dict[Any, list[Tally]] = {}
        for tally in tallies:
            by_grid.setdefault(self.raster_weights.key(tally.band.grid), []).append(tally)
        results: dict[Tally, list[Gathered]] = {}
        for group in by_grid.values():
            results |= read_together(self.raster_weights.tiles(group[0].band), group, self._advance)
        return results

    def _advance(self, part: float) -> None:
        check_not_stopped()
        self.advance(part)

    def _start(self, role: str, name: str | None, source: Any, how: Any) -> Sequence[Gathered | Tally]:
        """Shapes are measured now. A band waits for the others on its grid."""
        check_not_stopped()
        if isinstance(source, Gathered):
            return [source]
        if isinstance(source, Classes):
            return self._classes(role, name, source)
        if isinstance(source, Band) or is_raster(source):
            bands = self.bands(source, name, f"{role}s")
            kinds = [Mean if role == "layer" and _way(how, band.name) != "sum" else Sum for band in bands]
            return [
                kind(band, role, self.units, len(bands), name_of(source))
                for kind, band in zip(kinds, bands, strict=True)
            ]
        layer = VectorLayer.of(source, repr(name) if name else f"the {role}s")
        if not (name := name or layer.name):
            raise InputError(f"A layer in memory has no name. Give {role}s as a mapping, as in {{'reef': layer}}.")
        placed = self._placed(layer, role, source)
        if role == "layer" and _is_averaged(layer, str(name), _way(how, str(name))):
            return [placed.mean(str(name))]
        # Where two fleets fish the same ground, both count.
        return [placed.total(str(name), dissolve=role != "cost")]

    def bands(self, source: Any, name: str | None, what: str) -> list[Band]:
        """All of them; or with a name, the only one."""
        if isinstance(source, Band):
            return [source]
        if name is None:
            return self.rasters.bands(source, what)
        return [replace(self.rasters.one(source, name if name == "cost" else repr(name)), name=name)]

    def _classes(self, role: str, name: str | None, classes: Classes) -> Sequence[Gathered | Tally]:
        source, column = classes.source, classes.column
        if is_raster(source):
            band = self.rasters.one(source if column is None else (source, column), name or "classes")
            return [ClassAreas(band, role, self.units, file=name_of(source))]
        title = repr(name) if name else "the classes"
        if column is None:  # Then a column that was chosen with the source holds the classes.
            layer = VectorLayer.of(source, title)
            layer, column = replace(layer, column=None), layer.column
        else:
            layer = VectorLayer.of(source, title, labels=[column])
            layer = replace(layer, column=None) if layer.column == column else layer
        return self._placed(layer, role, source).classes(column)

    def _placed(self, layer: VectorLayer, role: str, source: Any) -> LayerOnUnits:
        rim = self.raster_weights.rim if role == "feature" else None
        return LayerOnUnits(layer, role, self.units, name_of(source), rim, self._advance)

    def _regions_of_raster(self, source: Classes) -> tuple[np.ndarray, Gathered]:
        import shapely

        classes = self.gather("region", [("regions", source)])
        if not any(each.kept for each in classes):
            raise InputError(f"No region of {name_of(source) or 'the raster'} overlaps the area. Check its CRS.")
        cover = sparse.vstack([each.amounts for each in classes], format="csc")
        region, bare = cover.argmax(axis=0), cover.sum(axis=0) == 0
        if bare.any():
            warn(f"{int(bare.sum()):,} of the units lie in no region of the raster, and go to the nearest.")
            covered = shapely.STRtree(self.units.only(~bare).shapes)
            unit, nearest = covered.query_nearest(self.units.only(bare).shapes, all_matches=False)
            region[np.flatnonzero(bare)[unit]] = region[~bare][nearest]
        record = replace(
            classes[0],
            name="region",
            origin=f"{classes[0].origin.rpartition(':')[0]}: a region for each class",
            amounts=as_row(cover.sum(axis=0)),
            outside=sum(each.outside for each in classes),
        )
        return pd.Index([each.name for each in classes]).to_numpy(dtype=object)[region], record


def _way(how: str | Mapping[str, str] | None, name: str) -> str | None:
    way = how.get(name) if isinstance(how, Mapping) else how
    check_choice("layers_as", way, ("mean", "sum", None))
    return way


def _is_averaged(layer: VectorLayer, name: str, way: str | None) -> bool:
    """A column may hold amounts, such as hours fished, or a measure of the place, such as depth."""
    if layer.column is None and way == "mean":
        raise InputError(f"The layer {name!r} has no values to average. Choose a column, as in (path, 'depth').")
    if layer.column is None or way is not None:
        return way == "mean"
    if (pd.to_numeric(layer.values(layer.column), errors="coerce") < 0).any():
        return True
    warn(
        f"The layer {name!r} is taken for amounts, which are shared out among the units. If it is a measure such as "
        f"depth, give layers_as={{{name!r}: 'mean'}}. With 'sum' it stays as it is."
    )
    return False


def _with_distinct_names(role: str, sources: Named, groups: list[list[Gathered]]) -> list[Gathered]:
    """Classes that clash get their map's name."""
    counts = Counter(each.name for group in groups for each in group if is_present(each))
    gathered = []
    for (name, source), group in zip(sources, groups, strict=True):
        prefix = name or name_of(source).rpartition(".")[0]
        if prefix and any(each.is_class and is_present(each) and counts[each.name] > 1 for each in group):
            group = [replace(each, name=f"{prefix}: {each.name}") for each in group]
        gathered += group
    for name, count in Counter(each.name for each in gathered if is_present(each)).items():
        if count > 1:
            raise InputError(f"Two {role}s are named {name!r}. Name them yourself, as in {{'reef': path}}.")
    return gathered


def is_present(each: Gathered) -> bool:
    """A class that lies wholly outside the area is accounted for, but is no feature or layer of it."""
    return not each.is_class or each.amounts.nnz > 0
