"""Tables of survey stations and other points."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from reservelab.io.tables import load_table

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

POSITION = {"lon": ("longitude", "long", "lng"), "lat": ("latitude",)}
LIMITS = {"lon": 360, "lat": 90}


def read_points(
    path: str | Path,
    numbers: Sequence[str] = (),
    labels: Sequence[str] = (),
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> GeoDataFrame:
    """Points from a CSV file or a workbook, with `lon` and `lat` columns in decimal degrees.

    The columns named in `numbers` must hold a number in every row, and those in `labels` some text. Other columns are
    kept as text. Rows are indexed by their line in the file. `decimal` and `encoding` are detected if not given.
    """
    import geopandas

    numbers, labels = ([names] if isinstance(names, str) else list(names) for names in (numbers, labels))
    columns = {**dict.fromkeys([*numbers, *labels], ()), **POSITION}
    table = load_table(path, columns, encoding=encoding, decimal=decimal, sheet=sheet, as_text=True)
    frame = table.cells.copy()
    for column in labels:
        table.refuse(frame[column] == "", column, "is blank. Fill it in, or remove the row.")
    frame = frame.assign(**table.complete([*POSITION, *numbers]))
    for column, limit in LIMITS.items():
        table.refuse(frame[column].abs() > limit, column, "is not in decimal degrees. Convert it to WGS 84.")
    return geopandas.GeoDataFrame(frame, geometry=geopandas.points_from_xy(frame["lon"], frame["lat"]), crs="EPSG:4326")
