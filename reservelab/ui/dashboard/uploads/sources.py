"""The rows that are still to be opened, each as a source that the readers take."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from reservelab.area.earth import as_crs
from reservelab.errors import InputError, first_few
from reservelab.io.bands import RasterReader
from reservelab.io.gather.inputs import Classes
from reservelab.io.shapes.opening import load_layer
from reservelab.ui.dashboard.uploads.rows import Kind, Reading, Role, Row
from reservelab.ui.dashboard.uploads.storing import Stored


@dataclass
class Sources:
    """Rows are taken out as they are used, so that none can be passed over in silence."""

    upload: Stored
    rows: list[Row]
    reading: Reading
    #: Only `read_rasters` has an argument for the system of rasters that state none.
    reader_takes_crs: bool = False

    def has(self, role: Role) -> bool:
        return any(row.role == role for row in self.rows)

    def take(self, *roles: Role, only_one: bool = False) -> list[Row]:
        taken = [row for row in self.rows if row.role in roles]
        if only_one and len(taken) > 1:
            choices = " or ".join(f"“{role}”" for role in dict.fromkeys(row.role for row in taken))
            titles = first_few([row.title for row in taken])
            raise InputError(f"Only one of {titles} can be set to {choices}. Change the others.")
        self.rows = [row for row in self.rows if row.role not in roles]
        return taken

    def path(self, row: Row) -> Path:
        return self.upload.path(row.file)

    def whole(self, row: Row) -> Any:
        """A band, or a layer with all its columns."""
        path = self.path(row)
        if row.is_raster:
            return self._band(row, row.bands[0])
        if self.reading.crs and (not row.has_crs or row.kind == Kind.POINTS):
            return load_layer(path, row.layer, self.reading.crs)[0]
        return (path, row.layer) if row.layer else path

    def _band(self, row: Row, name: str) -> Any:
        source = self.path(row), name
        if row.has_crs or self.reading.crs is None or self.reader_takes_crs:
            return source
        return RasterReader(as_crs(self.reading.crs)).one(source, row.title)()

    def of(self, row: Row) -> Any:
        """With its column."""
        if row.role in (Role.CLASSES, Role.REGIONS):
            return Classes(self.whole(row), row.column)
        return self.whole(row) if row.column is None else (self.whole(row), row.column)

    def one(self, role: Role) -> Any:
        return next((self.of(row) for row in self.take(role, only_one=True)), None)

    def listed(self, role: Role) -> list[Any] | Any:
        """A single source is given bare, since a raster on the cost's own grid is then copied cell by cell."""
        found = [self.of(row) for row in self.take(role)]
        return found if len(found) > 1 else next(iter(found), None)

    def named(self, rows: list[Row]) -> dict[str, Any]:
        """A name that is taken already gets that of its file too."""
        found: dict[str, Any] = {}
        for row in rows:
            path = self.path(row)
            if row.kind == Kind.STACK:
                parts = {band: self._band(row, band) for band in row.bands}
            else:
                parts = {row.name: self.of(row)}
            for name, source in parts.items():
                choices = name, f"{path.stem}_{name}", f"{row.file}: {name}"
                found[next(choice for choice in choices if choice not in found)] = source
        return found
