"""What each column of a table or a layer is for."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from reservelab.errors import InputError, first_few, unknown_name, warn
from reservelab.io.tables.cells import Table, plain_name
from reservelab.io.tables.column_names import holds_ids, is_named_as_ids, is_named_as_position, numbers_the_rows
from reservelab.text import counted

#: The usual names for each role, the likeliest first.
USUAL = {
    "ids": ("id", "puid", "pu_id", "unit", "unit_id", "pu", "planning_unit", "site", "site_id", "cell", "cell_id"),
    "cost": ("cost", "costs"),
    "locked_in": ("locked_in", "lockedin"),
    "locked_out": ("locked_out", "lockedout"),
    "status": ("status",),
    "regions": ("region",),
    "x": ("x", "xloc", "easting", "lon", "longitude", "long", "lng"),
    "y": ("y", "yloc", "northing", "lat", "latitude"),
}
# Columns that GIS software adds by itself.
BOOKKEEPING = (
    *("fid", "objectid", "area", "area_km2", "perimeter", "shape_area", "shape_leng", "shape_length"),
    *("left", "top", "right", "bottom", "row", "col", "row_index", "col_index", "column_1"),
)


class NoFeaturesError(InputError):
    """A table of units has no column that could be a feature."""


def listed(names: Any) -> list[Any]:
    if names is None:
        return []
    return [names] if isinstance(names, str) else list(names)


@dataclass
class Columns:
    """Hands out a table's columns by role, and accounts for those that are left over."""

    table: Table
    used: set[str] = field(default_factory=set)
    #: The column that each feature, the cost, each lock and so on came from, by its role and name.
    origins: dict[tuple[str, str], str] = field(default_factory=dict)

    def named(self, name: Any) -> str:
        """The column of this name, in any letter case."""
        alike = [column for column in self.table.cells if plain_name(column) == plain_name(str(name))]
        if not alike:
            raise InputError(f"{self.table.name}: {unknown_name('column', name, self.table.cells)}")
        self.used.add(column := name if name in alike else alike[0])
        return column

    def find(self, usual: Sequence[str], given: Any = None) -> str | None:
        """The column that was named, or else the first that has a usual name."""
        if given is not None:
            return self.named(given)
        for name in usual:
            alike = [column for column in self._free() if plain_name(column) == name]
            if len(alike) > 1:
                raise InputError(f"{self.table.name} has more than one column for {name!r}. Rename or remove one.")
            if alike:
                return self.named(alike[0])
        return None

    def ids(self, given: Any, *, may_guess: bool = False) -> pd.Index | None:
        """From the column that was named or has a usual name, or else as `likely_ids`."""
        column = self.find(USUAL["ids"], given)
        return self.likely_ids(may_guess) if column is None else self.table.ids(column)

    def likely_ids(self, may_guess: bool) -> pd.Index | None:
        """From a column such as ReefID. Calls that name their features number units from 0, so they may not guess."""
        table = self.table
        if (column := next((c for c in self._free() if holds_ids(table, c)), None)) is None:
            return None
        if may_guess:
            warn(f"{table.name}: column {column!r} is taken as the units' ids. To say so, give ids={column!r}.")
            return table.ids(self.named(column))
        if not table.ids(column).equals(pd.RangeIndex(len(table.cells))):
            warn(
                f"{table.name}: the units are numbered from 0, and not by column {column!r}. "
                f"If links or other files use that column's ids, give ids={column!r}."
            )
        return None

    def cost(self, given: Any) -> np.ndarray | None:
        if (column := self.find(USUAL["cost"], given)) is None:
            return None
        self.origins["cost", "cost"] = column
        return self.table.amounts(column).to_numpy()

    def options(self, locked_in: Any, locked_out: Any, layers: Any, regions: Any) -> dict[str, Any]:
        """The arguments of these names for a `StudyArea`. A Marxan `status` column gives locks too."""
        table, options = self.table, dict[str, Any]()
        options["layers"] = {str(name): table.numbers(self.named(name)).to_numpy() for name in listed(layers)}
        self.origins |= {("layer", str(name)): self.named(name) for name in listed(layers)}
        for role, given in (("locked_in", locked_in), ("locked_out", locked_out)):
            if (column := self.find(USUAL[role], given)) is not None:
                self.origins[role, role] = column
                options[role] = flags = table.numbers(column).to_numpy()
                table.refuse(~np.isin(np.nan_to_num(flags), (0, 1)), column, "is not a lock. Write 1 or 0.")
        if (column := self.find(USUAL["status"])) is not None and not table.holds_numbers(column):
            self.used.remove(column)
        elif column is not None:
            status = table.numbers(column)
            table.refuse(~status.fillna(0).isin(range(4)), column, "is not 0 or 1 (free), 2 (locked in) or 3 (out).")
            if blank := int(status.isna().sum()):
                warn(f"{table.name}: status is missing in {counted(blank, 'row')}, read as 0.")
            for role, code in (("locked_in", 2), ("locked_out", 3)):
                options[role] = np.where(status == code, 1, options.get(role, 0))
                self.origins.setdefault((role, role), column)
        if (column := self.find(USUAL["regions"], regions)) is not None:
            table.refuse(table.text(column) == "", column, "is blank. Give every unit a region.")
            self.origins["region", "region"] = column
            options["regions"] = table.text(column).to_numpy()
        return options

    def features(self, given: Any) -> dict[str, np.ndarray]:
        """The columns named, or else every column of numbers that has no other use."""
        given = self._likely_features() if given is None else given
        names = given if isinstance(given, Mapping) else {name: name for name in listed(given)}
        self.origins |= {("feature", str(name)): self.named(column) for name, column in names.items()}
        return {str(name): self.table.amounts(self.named(column)).to_numpy() for name, column in names.items()}

    def _likely_features(self) -> list[str]:
        table = self.table
        reserved = {*BOOKKEEPING, *(name for names in USUAL.values() for name in names)}
        numeric = [c for c in self._free() if plain_name(c) not in reserved and table.holds_numbers(c)]
        labels = [c for c in numeric if holds_ids(table, c) or is_named_as_position(c)]
        if not (found := [column for column in numeric if column not in labels]):
            raise NoFeaturesError(f"{table.name} has no column of feature amounts. Add one, or give features=.")
        if labels:
            warn(
                f"{table.name}: {first_few(labels)} is taken for ids or positions, and is not a feature. "
                "To choose the features yourself, give features=."
            )
        for column in found:
            table.refuse(
                table.numbers(column) < 0,
                column,
                "is negative. Correct it, or clear it if it means no data. If the column is not a feature, "
                "name it in layers=, or name the features with features=.",
            )
        if doubtful := [c for c in found if is_named_as_ids(c) or numbers_the_rows(table, c)]:
            warn(
                f"{table.name}: {first_few(doubtful)} is read as a feature, but looks like ids. "
                "Name the units' ids with ids=, or the features with features=."
            )
        return found

    def _free(self) -> list[str]:
        """Row names get a role only if they are asked for by name."""
        return [column for column in self.table.own_columns if column not in self.used]

    def origin(self, role: str, name: str) -> str | None:
        """For `with_origins`."""
        column = self.origins.get((role, name))
        return None if column is None else f"{self.table.name}, column {column!r}"

    def left_over(self) -> list[str]:
        return [column for column in self.table.cells if column not in self.used]

    def notes(self) -> list[str]:
        unused = self.left_over()
        return [f"Columns of {self.table.name} that are not used: {first_few(unused, 12)}."] if unused else []


def positions_of(ids: Any, known: pd.Index, table: Table, source: str) -> np.ndarray:
    """Where each of a table's unit ids is among the known ones."""
    if ((places := known.get_indexer(ids)) < 0).any():
        unknown = pd.unique(np.asarray(ids)[places < 0])
        raise InputError(
            f"{table.name} names {counted(len(unknown), 'unit')} that {source} lacks: {first_few(unknown.tolist())} "
            f"(first on line {table.cells.index[places < 0][0]}). Use files from the same project, or remove the rows."
        )
    return places


def summed(
    table: Table, feature: np.ndarray, unit: np.ndarray, amount: pd.Series, shape: tuple[int, int]
) -> sparse.csr_array:
    """Amounts over (feature, unit), from a row for each. Blanks stay NaN, for the study area to report."""
    matrix = sparse.csr_array((amount.to_numpy(), (feature, unit)), shape=shape)
    if matrix.nnz < len(amount):
        again = pd.Series(feature.astype(np.int64) * shape[1] + unit).duplicated().to_numpy()
        warn(
            f"{table.name}, line {first_few(table.cells.index[again])} repeats an earlier unit and feature. "
            "The amounts are added up."
        )
        matrix = sparse.csr_array((amount.fillna(0).to_numpy(), (feature, unit)), shape=shape)
    return matrix


def rows_by_name(matrix: sparse.csr_array, names: Iterable[str]) -> dict[str, sparse.csr_array]:
    return {name: matrix[row : row + 1] for row, name in enumerate(names)}


def no_cost_note(missing: int) -> list[str]:
    return [f"Left outside the area for lack of a cost: {counted(missing, 'unit')}."] if missing else []
