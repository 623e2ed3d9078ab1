"""A layer of shapes from any source, and the column that was chosen with it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from reservelab.area.building.arrays import as_floats
from reservelab.area.earth import LONLAT
from reservelab.area.geometry.vectors import as_geometry, as_series
from reservelab.errors import InputError, first_few, unknown_name
from reservelab.io.files.paths import existing
from reservelab.io.shapes.doubtful_rows import warn_of_doubtful_rows
from reservelab.io.shapes.opening import open_layer, without_unplaced
from reservelab.io.shapes.placed_tables import TableRequest, placed_frame

if TYPE_CHECKING:
    from geopandas import GeoDataFrame, GeoSeries


@dataclass(frozen=True, eq=False)
class VectorLayer:
    """A vector layer, and the column that was chosen with it."""

    frame: GeoDataFrame
    #: For messages.
    title: str
    #: What a feature made of it is called, if its source says.
    name: str | None = None
    column: str | None = None
    #: The rows that have no position or shape, and so are not in `frame`.
    unplaced: pd.DataFrame = field(default_factory=pd.DataFrame)

    @classmethod
    def of(cls, source: Any, title: str, numbers: Sequence[Any] = (), labels: Sequence[Any] = ()) -> VectorLayer:
        """The second of a pair is one of the file's layers if it has one of that name, and otherwise a column.

        A table of points is read with that column, and with those named as `numbers` and `labels`.
        """
        choices: list[Any] = []
        while _is_pair(source):
            source, choice = source
            choices = choices if choice is None else [choice, *choices]
        name = None
        if isinstance(source, str | PathLike):
            path = existing(source)
            request = TableRequest(list(numbers), list(labels), wanted=choices)
            frame, _, is_chosen = open_layer(path, choices[0] if choices else None, request)
            title, name = path.name, choices[0] if is_chosen else Path(path.name.removesuffix(".gz")).stem
            choices = choices[1:] if is_chosen else choices
            warn_of_doubtful_rows(frame, title)
        else:
            frame = _in_memory(source, title)
        column = choices[-1] if choices else None
        frame, unplaced = without_unplaced(frame, title)
        return cls(frame, title, name if column is None else column, column, unplaced)

    @property
    def shapes(self) -> GeoSeries:
        return as_geometry(self.frame, self.title)

    def values(self, column: Any) -> pd.Series:
        columns = [name for name in self.frame.columns if name != self.frame.geometry.name]
        if column not in columns:
            raise InputError(f"{self.title}: {unknown_name('column', column, columns)}")
        return self.frame[column]

    def amounts(self, column: Any) -> np.ndarray:
        """A column of amounts, which must all be there and none negative."""
        values = as_floats(self.values(column).to_numpy(), f"Column {column!r} of {self.title}")
        if (bad := ~np.isfinite(values) | (values < 0)).any():
            raise InputError(
                f"Column {column!r} of {self.title} is missing or negative in row {first_few(self.frame.index[bad])}. "
                "Write 0 for none, or remove those rows."
            )
        return values

    def labels(self, column: Any) -> pd.Series:
        """A column as text, empty where it is blank. By default, the only column that holds text."""
        if column is None:
            columns = [name for name in self.frame.columns if name != self.frame.geometry.name]
            textual = [name for name in columns if self.frame[name].dtype.kind not in "biufM"] or columns
            if len(textual) != 1:
                choices = f"Choose from {first_few(columns, 12)}" if columns else "It has no columns. Add one"
                raise InputError(f"Say which column of {self.title} holds the names. {choices}.")
            column = textual[0]
        values = self.values(column)
        whole = values.dtype.kind == "f" and (values.dropna() % 1 == 0).all()
        return (values.astype("Int64") if whole else values).astype(str).str.strip().mask(values.isna(), "")


def _is_pair(source: Any) -> bool:
    """Whether it is a layer and a name, and not two shapes."""
    if not isinstance(source, tuple) or len(source) != 2 or isinstance(source[0], Real):
        return False
    return not hasattr(source[1], "geom_type")


def _in_memory(source: Any, title: str) -> GeoDataFrame:
    import geopandas

    if isinstance(source, geopandas.GeoDataFrame):
        if source.active_geometry_name is None:
            raise InputError(f"{title} has no column of shapes. Choose one with .set_geometry(...).")
        return source
    if isinstance(source, pd.DataFrame):
        return placed_frame(source, title)
    is_four = isinstance(source, tuple | list | np.ndarray) and np.iterable(source) and len(source) == 4
    if is_four and all(isinstance(each, Real) for each in source):
        return _box(source, title)
    return as_series(source, title).to_frame("geometry")


def _box(bounds: Any, title: str) -> GeoDataFrame:
    """An east that is less than the west lies across the 180° seam."""
    import geopandas
    import shapely

    west, south, east, north = map(float, bounds)
    width = east - west if east >= west else east - west + 360
    is_across = east < west and width <= 180
    if not (-90 <= south < north <= 90 and abs(west) <= 360 and 0 < width <= 360 and (west < east or is_across)):
        raise InputError(
            f"As bounds, {title} must be (west, south, east, north) in degrees, not {(west, south, east, north)}. "
            "In another CRS, give geopandas.GeoSeries([shapely.box(*bounds)], crs=...)."
        )
    # With vertices on the way, a wide box is not taken to cross the seam.
    box = shapely.segmentize(shapely.box(west, south, west + width, north), 90)
    return geopandas.GeoDataFrame(geometry=[box], crs=LONLAT)
