"""Tables of survey stations and other points."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from reservelab.area.earth import as_crs, crs_name, same_crs
from reservelab.errors import InputError
from reservelab.hints import (
    CRSLike,
    FilePath,
)
from reservelab.io.files.paths import existing
from reservelab.io.shapes.doubtful_rows import warn_of_doubtful_rows
from reservelab.io.shapes.opening import table_in_download, without_unplaced
from reservelab.io.shapes.placed_tables import TableRequest, read_placed_table
from reservelab.io.tables.columns import listed
from reservelab.keywords import checks_keywords

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


@checks_keywords
def read_points(
    path: FilePath | tuple[FilePath, str],
    numbers: Sequence[str] = (),
    labels: Sequence[str] = (),
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    xy: Sequence[str] | None = None,
    crs: CRSLike | None = None,
) -> GeoDataFrame:
    """Survey stations or other points from a table, ready to be put on a grid.

    Positions are in `lon` and `lat`, or in a pair such as `decimalLongitude` and `decimalLatitude`, which then gets
    those names. A column of WKT serves too. Rows with no position are counted in a warning and left out.

    Parameters
    ----------
    path : path or (path, str)
        A CSV file, a workbook, or a zip or folder that holds one. The pair `(path, name)` chooses among several.
    numbers : list of str, optional
        The columns that must hold a number in every row, such as counts. Other columns are kept as text.
    labels : list of str, optional
        The columns that must hold some text in every row.
    $table_decimal
    $table_encoding
    $table_sheet
    xy : (str, str), optional
        Any other pair of columns that holds the positions, x first.
    crs : str, int or pyproj.CRS, optional
        The coordinate system of the positions. By default they are in decimal degrees.

    Returns
    -------
    geopandas.GeoDataFrame
        A point for each row, indexed by its line in the file.

    See Also
    --------
    grid_points : Adds up points in each cell.
    grid_survey : Estimates density and abundance from counts at stations.

    Examples
    --------
    >>> towns = rl.read_points(rl.datasets.folder("florida_keys") / "towns.csv", numbers=["population"])
    >>> towns.crs.to_epsg()
    4326
    """
    options: dict[str, Any] = {"decimal": decimal, "encoding": encoding, "sheet": sheet}
    request = TableRequest(listed(numbers), listed(labels), only_points=True, xy=_pair(xy), crs=as_crs(crs), **options)
    source, choice = path if isinstance(path, tuple) and len(path) == 2 else (path, None)
    file = existing(source)
    if file.is_dir() or file.suffix.lower() == ".zip":
        frame = table_in_download(file, choice, request)
    elif choice is not None:
        raise InputError(f"{file.name} is one table. Give its path alone, and name columns with numbers= or labels=.")
    else:
        frame = read_placed_table(file, request)
    if crs is not None and not same_crs(request.crs, frame.crs):
        raise InputError(f"{file.name} says that it is in {crs_name(frame.crs)}. Leave crs out.")
    warn_of_doubtful_rows(frame, file.name)
    return without_unplaced(frame, file.name)[0]


def _pair(xy: Any) -> tuple[str, str] | None:
    if xy is None:
        return None
    if not isinstance(xy, list | tuple) or len(xy) != 2 or not all(isinstance(x, str) for x in xy) or xy[0] == xy[1]:
        raise InputError(f"xy must name two columns, x first, as in xy=('east', 'north'), not {xy!r:.60}.")
    return xy[0], xy[1]
