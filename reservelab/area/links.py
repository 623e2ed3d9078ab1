"""Directed links between units, as they were given, and their place in a study area."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import sparse

from reservelab.errors import InputError, first_few
from reservelab.text import counted


@dataclass(frozen=True, eq=False)
class LinkList:
    """Values from row to column. `ids` names both; without it they are the area's units in order."""

    values: sparse.csr_array
    ids: pd.Index | None = None
    #: For messages: where the links came from, and by id the row that first names it.
    source: str = "links"
    first_rows: pd.Index | None = None
    #: The warnings from reading them.
    notes: tuple[str, ...] = ()
    _placed: list[tuple[pd.Index, sparse.csr_array]] = field(default_factory=list)

    def __len__(self) -> int:
        return self.values.nnz

    def __eq__(self, other: object) -> bool:
        return isinstance(other, LinkList) and self.table.equals(other.table)

    @property
    def table(self) -> pd.DataFrame:
        """`from`, `to` and `value`, in order."""
        links = self.values.tocoo()
        ids = pd.RangeIndex(self.values.shape[0]) if self.ids is None else self.ids
        table = pd.DataFrame({"from": ids[links.row], "to": ids[links.col], "value": links.data})
        return table.sort_values(["from", "to"], ignore_index=True)

    def __hash__(self) -> int:
        return len(self)

    def matrix(self, units: pd.Index) -> sparse.csr_array:
        """Over the positions of these units. The last answer is kept, as every changed problem asks again."""
        for known, matrix in self._placed[:1]:
            if known.equals(units):
                return matrix
        places = self._places(units)
        links = self.values.tocoo()
        matrix = sparse.csr_array((links.data, (places[links.row], places[links.col])), (len(units), len(units)))
        self._placed[:] = [(units, matrix)]
        return matrix

    def _places(self, units: pd.Index) -> np.ndarray:
        if self.ids is None:
            if (size := self.values.shape[0]) != len(units):
                raise InputError(
                    f"The matrix of {self.source} has {size:,} rows, but the area has {counted(len(units), 'unit')}. "
                    "Give one row and column for each unit, or label them with the units' ids."
                )
            return np.arange(size, dtype=np.int32)
        kind = units.dtype if units.dtype == self.ids.dtype else str
        places = units.astype(kind).get_indexer(self.ids.astype(kind))
        if (unknown := places < 0).any():
            rows = None if self.first_rows is None else self.first_rows[unknown]
            where = "" if rows is None else f" (first on {rows.name} {rows[0]})"
            raise InputError(
                f"{self.source} names {counted(int(unknown.sum()), 'unit')} that the area lacks: "
                f"{first_few(self.ids[unknown].tolist())}{where}. "
                "Use the ids in area.data.unit, read the area again with ids=, or remove those links."
            )
        return places.astype(np.int32)
