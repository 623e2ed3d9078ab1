"""What users give as a layer: a path, a GeoDataFrame or a DataArray, perhaps with a column, a band or its classes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from reservelab.errors import InputError, check_number, warn
from reservelab.hints import (
    MapSource,
)
from reservelab.io.bands import has_raster_suffix, is_raster
from reservelab.io.shapes.opening import is_layer_file
from reservelab.keywords import constructor_checks_keywords


@constructor_checks_keywords
@dataclass(frozen=True, eq=False)
class Classes:
    """Marks a source as a habitat map, so that a reader makes a feature of each class and names it after the class.

    Polygons and rasters give the km² of each class in each unit, lines give km, and points give a count.

    Parameters
    ----------
    source : path, GeoDataFrame, DataArray or tuple
        A layer of shapes, or a raster of class codes. With the pair `(layer, amounts)`, where `amounts` names a column
        of numbers, each class gets the sum of that column instead.
    column : str or int, optional
        The column that holds the classes, which can be left out if the layer has only one column of text. For a
        raster, it is the band's name or its number from 1.

    See Also
    --------
    read_layers, read_rasters, read_vector : The readers that take it among their features.

    Examples
    --------
    >>> folder = rl.datasets.folder("kadavu_layers")
    >>> habitats = rl.Classes(folder / "habitats.geojson", "habitat")
    >>> rl.read_layers(folder / "boundary.geojson", habitats, cell_km=4, progress=False).features
    ['coral reef', 'deep slope', 'mangrove', 'seagrass']
    """

    source: MapSource
    column: str | int | None = None

    def __post_init__(self) -> None:
        if not is_source(self.source) or isinstance(self.source, Classes):
            raise InputError(f"Classes takes a path, a GeoDataFrame or a DataArray, not {self.source!r:.60}.")

    def __repr__(self) -> str:
        return f"Classes({name_of(self.source) or type(self.source).__name__!r}, column={self.column!r})"


def is_source(value: Any) -> bool:
    """Whether it is one layer, and not a list or a mapping of them."""
    if isinstance(value, tuple):
        return len(value) == 2 and is_source(value[0]) and not _is_file_or_data(value[1])
    return isinstance(value, str | PathLike | Classes | pd.DataFrame) or is_raster(value) or hasattr(value, "geometry")


def is_shapes(source: Any) -> bool:
    """Whether it is a layer of shapes or a table of points, perhaps with a column."""
    if isinstance(source, tuple):
        return is_source(source) and is_shapes(source[0])
    if file_of(source) is None:
        return hasattr(source, "geometry") and not is_raster(source)
    return not is_raster(source) and is_layer_file(source)


def _is_file_or_data(value: Any) -> bool:
    if isinstance(value, str):
        return has_raster_suffix(value) or is_layer_file(value)
    return not isinstance(value, int | np.integer)


def listed_sources(sources: Any, what: str) -> list[tuple[str | None, Any]]:
    """Each source, with the name that the user gave it if any."""
    if is_source(sources):
        return [(None, sources)]
    if isinstance(sources, Mapping):
        return [(str(name), source) for name, source in sources.items()]
    if isinstance(sources, list | tuple | Iterator):
        return [(None, source) for source in sources]
    raise InputError(f"{what} must be a path, a GeoDataFrame or a DataArray, or a list or a mapping of them.")


def file_of(source: Any) -> Path | None:
    if isinstance(source, Classes | tuple):
        return file_of(source.source if isinstance(source, Classes) else source[0])
    return Path(source).expanduser() if isinstance(source, str | PathLike) else None


def name_of(source: Any) -> str:
    """The name of its file; empty for data in memory."""
    return path.name if (path := file_of(source)) else ""


def checked_nodata(nodata: Any) -> float | None:
    return None if nodata is None else check_number("nodata", nodata, low=-np.inf)


def warn_if_unused(argument: str, is_given: bool, needs: str, has_them: bool) -> None:
    if is_given and not has_them:
        warn(f"{argument} has no effect, since it applies to {needs} and there are none. Leave it out.")
