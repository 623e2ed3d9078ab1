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
    """A habitat map: a feature for each class, named after it, in km².

    `source` is a layer of polygons, whose `column` holds the classes, or a raster of class codes, whose band `column`
    may name. With one column of text, `column` can be left out. Lines give km, and points a count. With
    `(layer, amounts)` as the source, each class gets the sum of that column instead.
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
