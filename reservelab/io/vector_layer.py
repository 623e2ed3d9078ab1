"""A layer of shapes from any source, and the column that was chosen with it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Integral, Real
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from reservelab.area.assemble import as_floats
from reservelab.area.vectors import as_geometry
from reservelab.errors import InputError, first_few, unknown_name, warn
from reservelab.io.files import existing
from reservelab.io.layer_files import layer_names, load_layer
from reservelab.io.points import read_points

if TYPE_CHECKING:
    from geopandas import GeoDataFrame, GeoSeries

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")


@dataclass(frozen=True, eq=False)
class Layer:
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
    def of(cls, source: Any, title: str, numbers: Sequence[Any] = (), labels: Sequence[Any] = ()) -> Layer:
        """The second of a pair is one of the file's layers if it has one of that name, and otherwise a column.

        A table of points is read with that column, and with those named as `numbers` and `labels`.
        """
        choices: list[Any] = []
        while _is_pair(source):
            source, choice = source
            choices.insert(0, choice)
        name = None
        if isinstance(source, str | PathLike):
            path = existing(source)
            title, name = path.name, path.stem
            if path.suffix.lower() in TABLE_SUFFIXES:
                frame = read_points(path, [*choices, *numbers], list(labels))
            elif choices and choices[0] in layer_names(path):
                name = choices.pop(0)
                frame = load_layer(path, name)[0]
            else:
                frame = load_layer(path)[0]
        else:
            frame = _in_memory(source, title)
        column = choices[-1] if choices else None
        is_blank = (frame.geometry.isna() | frame.geometry.is_empty).to_numpy()
        unplaced = pd.DataFrame(frame[is_blank].drop(columns=frame.geometry.name))
        if len(unplaced):
            warn(f"{len(unplaced):,} of the {len(frame):,} rows of {title} have no position, and are left out.")
            frame = frame[~is_blank]
        return cls(frame, title, column or name, column, unplaced)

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
    if not isinstance(source, tuple) or len(source) != 2:
        return False
    return isinstance(source[1], str | Integral) and not isinstance(source[0], Real)


def _in_memory(source: Any, title: str) -> GeoDataFrame:
    import geopandas

    if isinstance(source, geopandas.GeoDataFrame):
        return source
    if isinstance(source, pd.DataFrame):
        if not {"lon", "lat"} <= set(source):
            raise InputError(f"{title} has no columns 'lon' and 'lat'. Add them, or give a GeoDataFrame.")
        return geopandas.GeoDataFrame(source, geometry=geopandas.points_from_xy(source["lon"], source["lat"]), crs=4326)
    if isinstance(source, tuple | list | np.ndarray) and all(isinstance(each, Real) for each in source):
        raise InputError(f"{title} must be a GeoDataFrame, a GeoSeries or the path of a layer.")
    return as_geometry(list(source) if isinstance(source, tuple) else source, title).to_frame("geometry")
