"""A layer of shapes from any source, and the column that was chosen with it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from reservelab.area.assemble import as_floats
from reservelab.area.vectors import as_geometry
from reservelab.errors import InputError, first_few, unknown_name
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

    @classmethod
    def of(cls, source: Any, title: str, numbers: Sequence[Any] = (), labels: Sequence[Any] = ()) -> Layer:
        """The second of a pair is one of the file's layers if it has one of that name, and otherwise a column.

        A table of points is read with that column, and with those named as `numbers` and `labels`.
        """
        source, choice = source if isinstance(source, tuple) and len(source) == 2 else (source, None)
        if isinstance(source, tuple):  # A layer was chosen first, and now a column.
            inner = cls.of(source, title)
            return cls(inner.frame, inner.title, choice, choice)
        if not isinstance(source, str | PathLike):
            frame = source if hasattr(source, "columns") else as_geometry(source, title).to_frame("geometry")
            return cls(frame, title, choice, choice)
        path = existing(source)
        if path.suffix.lower() in TABLE_SUFFIXES:
            frame = read_points(path, [choice] if choice else list(numbers), list(labels))
            return cls(frame, path.name, choice or path.stem, choice)
        if choice is not None and choice in layer_names(path):
            return cls(load_layer(path, choice)[0], path.name, choice)
        return cls(load_layer(path)[0], path.name, choice or path.stem, choice)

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
