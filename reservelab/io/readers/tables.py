"""A study area from a spreadsheet."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from reservelab.area.building.lattice import as_cells, unplaced
from reservelab.area.sources import with_origins
from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError, check_choice, noted_warnings, warn
from reservelab.hints import (
    CRSLike,
    FilePath,
)
from reservelab.io.files.paths import area_name, existing
from reservelab.io.tables.cells import Table, plain_name
from reservelab.io.tables.column_names import holds_wkt
from reservelab.io.tables.columns import USUAL, Columns, listed, no_cost_note
from reservelab.io.tables.loading import load_table
from reservelab.io.tables.long_form import check_agreement, long_amounts, row_for_each_unit
from reservelab.keywords import checks_keywords

FEATURE = ("feature", "species", "feature_name", "species_name", "taxon")
AMOUNT = ("amount", "abundance", "count", "value")


@checks_keywords
def read_table(
    path: FilePath,
    features: Sequence[str] | Mapping[str, str] | None = None,
    cost: str | None = None,
    *,
    ids: str | None = None,
    xy: tuple[str, str] | None = None,
    long: tuple[str, str] | None = None,
    locked_in: str | None = None,
    locked_out: str | None = None,
    layers: Sequence[str] = (),
    regions: str | None = None,
    crs: CRSLike | None = None,
    grid: bool | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> StudyArea:
    """A study area from a spreadsheet. The arguments name its columns, and the usual names are found without them.

    A wide table has a row for each unit and a column for each feature. A long table has a row for each unit and
    feature, with the feature's name in one column and its amount in another.

    Parameters
    ----------
    path : str or path
        A CSV file or other delimited text, or an .xlsx workbook.
    features : list of str or mapping, optional
        The columns of amounts, or a mapping from new names to those columns. By default they are the columns of
        numbers that have no other use. In a long table, these are the features to keep, by default all.
    cost : str, optional
        The column of costs, by default `cost`. Without one, every unit costs 1.
    ids : str, optional
        The column of the units' ids. By default it is one with a usual name, such as `id` or `site`, or else a first
        column of distinct text.
    xy : (str, str), optional
        The columns of the positions, x first. By default they are a usual pair, such as `x` and `y` or `lon` and
        `lat`. Without positions there are no maps or distances.
    long : (str, str), optional
        In a long table, the column of features and the column of amounts. Usual names, such as `species` and
        `count`, are found without it.
    locked_in, locked_out : str, optional
        Columns that hold 1 for the units that every plan must include, and for those that no plan may include. By
        default they are the columns of these names, or Marxan's `status`.
    layers : list of str, optional
        Columns of numbers that are not features, such as depth.
    regions : str, optional
        The column with the name of each unit's region, by default `region`.
    crs : str, int or pyproj.CRS, optional
        The coordinate system of the positions. Without it, `lon` and `lat` are taken as degrees in WGS 84.
    grid : bool, optional
        By default the units are cells if their positions fill a regular grid, and sites otherwise. True insists on
        cells, and False on sites.
    $table_sheet
    $table_decimal
    $table_encoding

    Returns
    -------
    StudyArea
        Its `sources` say which column was taken for what, and its `notes` name the columns that were not used.

    See Also
    --------
    read_vector : For units that have shapes.
    read_points : For survey stations that are not themselves the units.

    Examples
    --------
    >>> import pandas as pd
    >>> ponds = pd.DataFrame({"site": ["Mill", "Long"], "cost": [3, 5], "newt": [12, 0], "toad": [4, 9]})
    >>> ponds.to_csv("ponds.csv", index=False)
    >>> area = rl.read_table("ponds.csv")
    >>> area.n_units, area.features
    (2, ['newt', 'toad'])
    """
    check_choice("grid", grid, (None, True, False))
    for name, pair in (("xy", xy), ("long", long)):
        if pair is not None and len(listed(pair)) != 2:
            raise InputError(f"{name} must name two columns, not {pair!r}.")
    feature_columns = listed(features.values() if isinstance(features, Mapping) else features)
    named = [ids, cost, *(xy or ()), *(long or ()), *feature_columns]
    usual = [name for names in (*USUAL.values(), FEATURE, AMOUNT) for name in names]
    known = dict.fromkeys(["id", "cost", "x", *usual, *(str(name) for name in named if name is not None)], ())
    with noted_warnings() as warnings:
        table = load_table(path, {}, known, encoding=encoding, decimal=decimal, sheet=sheet, respell=False)
        options = {"locked_in": locked_in, "locked_out": locked_out, "layers": layers, "regions": regions}
        area = _read(table, features, cost, ids, xy, long, options, crs, grid)
    return area.replace(name=area_name(existing(path)), notes=[*warnings, *area.notes])


def _read(
    table: Table,
    features: Any,
    cost: str | None,
    ids: str | None,
    xy: tuple[str, str] | None,
    long: tuple[str, str] | None,
    roles: dict[str, Any],
    crs: Any,
    grid: bool | None,
) -> StudyArea:
    columns = Columns(table)
    labels = _labels(columns, ids)
    labelling = set(columns.used)
    x, y = (columns.find(USUAL[axis], given) for axis, given in zip("xy", xy or (None, None), strict=True))
    if (x is None) != (y is None):
        raise InputError(f"{table.name} has the column {x or y!r} but not its partner. Name both with xy=.")
    place = [column for column in (x, y) if column is not None]
    amounts, rows = None, table
    feature_column, amount_column = long or (None, None)
    if (feature := columns.find(FEATURE, feature_column)) is not None:
        if labels is None and not place:
            raise InputError(f"{table.name} has no column that tells its units apart. Name one with ids=.")
        labels = pd.Index(table.complete(place).groupby(place, sort=False).ngroup()) if labels is None else labels
        amount = columns.find(AMOUNT, amount_column)
        amounts, unit = long_amounts(table, labels, feature, amount, features), pd.factorize(labels)[0]
        table = row_for_each_unit(rows, unit)
        columns, labels = Columns(table, columns.used), labels.unique()
    costs, options = columns.cost(cost), columns.options(**roles)
    positions = table.complete(place).to_numpy() if place else np.zeros((len(table.cells), 2))
    if amounts is None:
        labels = columns.likely_ids(may_guess=features is None) if labels is None else labels
        amounts = _wide_amounts(columns, features)
    else:
        check_agreement(rows, table, unit, columns.used - {feature, amount} - labelling)
    if not place:
        _warn_of_no_positions(table, crs)
    if crs is None and x is not None and plain_name(x) in ("lon", "longitude", "long", "lng"):
        crs = "EPSG:4326"
    area = StudyArea.from_points(positions, amounts, costs, ids=labels, crs=crs, **options)
    in_rows = None if feature is None else f"{table.name}, rows by column {feature!r}"
    area = with_origins(area, lambda role, name: columns.origin(role, name) or in_rows)
    cells = as_cells(area) if place and grid is not False else None
    if grid and cells is None:
        raise InputError(f"The positions in {table.name} do not fill a regular grid. Leave grid out to read sites.")
    notes = ["There is no cost column, so every unit costs 1."] if costs is None else []
    if cells is not None and not grid:
        notes.append("The positions fill a regular grid, so the units are its cells.")
    notes += [*no_cost_note(len(positions) - area.n_units), *columns.notes()]
    if not place:
        area = unplaced(area)
    return (cells or area).replace(notes=notes)


def _advice_on_shapes(table: Table) -> str | None:
    column = next((column for column in table.cells if holds_wkt(table, column)), None)
    if column is None:
        return None
    return (
        f"Column {column!r} of {table.name} holds shapes, which read_table leaves out. To use them, call read_vector."
    )


def _wide_amounts(columns: Columns, features: Any) -> dict[str, np.ndarray]:
    try:
        return columns.features(features)
    except InputError as error:
        if (advice := _advice_on_shapes(columns.table)) is None:
            raise
        raise InputError(f"{error} {advice}") from error


def _warn_of_no_positions(table: Table, crs: Any) -> None:
    if (advice := _advice_on_shapes(table)) is not None:
        warn(advice)
    elif crs is not None:
        warn(f"{table.name} has no positions, so crs has no effect. Name their columns with xy=.")


def _labels(columns: Columns, given: str | None) -> pd.Index | None:
    """The column of ids; or else row names or a first column of distinct text."""
    table = columns.table
    if (named := columns.find(USUAL["ids"], given)) is not None:
        return table.ids(named)
    for column in (*table.row_names, table.own_columns[0]):
        if plain_name(column) in (*FEATURE, *USUAL["regions"]) or table.holds_numbers(column):
            continue
        if holds_wkt(table, column):
            continue
        if table.text(column).is_unique and not table.is_blank(column).any():
            return columns.ids(column)
    return None
