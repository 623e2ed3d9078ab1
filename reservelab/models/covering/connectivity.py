"""Links between units, such as the drift of larvae, and what they add to an objective."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import KW_ONLY, InitVar, dataclass
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
from scipy import sparse

from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError, check_choice, check_number
from reservelab.internals import Internals
from reservelab.keywords import constructor_checks_keywords
from reservelab.selection.instance import Links
from reservelab.text import counted

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from pandas import DataFrame
    from xarray import DataArray

    from reservelab.hints import FilePath

# Two directions that differ by less than this share are the same.
ALIKE = 1e-9
#: A table or a square matrix, in a file or in memory.
LinkSource: TypeAlias = "FilePath | DataFrame | DataArray | sparse.sparray | sparse.spmatrix | ArrayLike"


class ConnectivityInternals(Internals):
    #: The links over (unit, unit) of an area.
    flows: Callable[[StudyArea], sparse.coo_array]
    #: `links`, as the checked table that they were read into.
    loaded: Any


@constructor_checks_keywords
@dataclass(frozen=True, repr=False)
class Connectivity:
    """Links between units, such as the drift of larvae, for a problem to take into account.

    `weight` times one of these terms is added to the objective. With `v[i, j]` the value of the link from `i` to `j`,
    and `x[i]` 1 for a selected unit:

    - "reward": `-sum(v[i, j] * x[i] * x[j])`. If every link has an equal one back, each pair counts once.
    - "outflow": `sum(v[i, j] * x[i] * (1 - x[j]))`, a charge on what leaves the plan.

    In both, a selected unit's link to itself is a reward.

    Parameters
    ----------
    links : DataFrame, matrix or path
        A table of `from`, `to` and `value` by unit id, or a square matrix from row to column, in memory or in a file. A
        matrix without ids has the units in the area's order.
    weight : float
        What a link of value 1 is worth, in the unit of the problem's objective. It is 1 by default.
    kind : {"reward", "outflow"}
        Whether to reward links within the plan, which is the default, or to charge those that leave it.
    sheet : str, optional
        The sheet to read, if the file is a workbook.
    decimal : str, optional
        The file's decimal mark, as in `read_table`.
    encoding : str, optional
        The file's text encoding, as in `read_table`.

    See Also
    --------
    MinSet : Takes it as `connectivity`, as `MinShortfall` and `MaxCover` do.

    Examples
    --------
    Larvae drift from the first cell to the last, which makes that pair better than the two cheapest cells.

    >>> import pandas as pd
    >>> area = rl.StudyArea.from_grid(np.array([[1, 2, 3]]), {"reef": np.ones((1, 3))})
    >>> first, _, last = area.data["unit"].values
    >>> links = rl.Connectivity(pd.DataFrame({"from": [first], "to": [last], "value": [1.0]}), weight=1.5)
    >>> plan = rl.MinSet(area, {"reef": 2}, connectivity=links).solve(progress=False)
    >>> plan.selected.values.tolist()
    [True, False, True]
    """

    links: LinkSource
    weight: float = 1
    kind: Literal["reward", "outflow"] = "reward"
    _: KW_ONLY
    sheet: InitVar[str | None] = None
    decimal: InitVar[str | None] = None
    encoding: InitVar[str | None] = None

    @property
    def internal(self) -> ConnectivityInternals:
        return ConnectivityInternals(self)

    def __post_init__(self, sheet: str | None, decimal: str | None, encoding: str | None) -> None:
        from reservelab.io.tables.links import load_links

        check_choice("kind", self.kind, ("reward", "outflow"))
        object.__setattr__(self, "weight", check_number("weight", self.weight))
        object.__setattr__(self, "links", load_links(self.links, sheet=sheet, decimal=decimal, encoding=encoding))

    @property
    def _loaded(self) -> Any:
        """`links`, which construction has turned into a checked table."""
        return self.links

    @property
    def notes(self) -> tuple[str, ...]:
        """The warnings from reading the links."""
        return self._loaded.notes

    def __repr__(self) -> str:
        return f"Connectivity({counted(len(self._loaded), 'link')}, weight={self.weight:g}, kind={self.kind!r})"

    def _flows(self, area: StudyArea) -> sparse.coo_array:
        """By position, with each link that counts once."""
        flows = self._loaded.matrix(area.data.indexes["unit"])
        is_symmetric = self.kind == "reward" and (abs(flows - flows.T) > ALIKE * (flows + flows.T)).nnz == 0
        return sparse.triu(flows) if is_symmetric else flows.tocoo()

    def _term(self, area: StudyArea, chosen: np.ndarray) -> float:
        """From the definition, for the audit."""
        flows = self._flows(area)
        stays = chosen[flows.row] & chosen[flows.col]
        if self.kind == "reward":
            return -self.weight * float(flows.data[stays].sum())
        leaves = chosen[flows.row] & ~chosen[flows.col]
        return self.weight * float(flows.data[leaves].sum() - flows.data[stays & (flows.row == flows.col)].sum())

    def _as_edges(self, area: StudyArea) -> Links:
        """For whole numbers, `2ab = a + b - |a - b|` and `2a(1 - b) = a - b + |a - b|`. Both leave a minimum cut."""
        flows = self.weight * self._flows(area).tocsr()
        kept = flows.diagonal()
        half = sparse.triu(flows, 1) / 2 + sparse.tril(flows, -1) / 2
        from_it = half.sum(axis=1) * (-1 if self.kind == "reward" else 1)
        pairs = sparse.triu(half + half.T).tocsr().tocoo()
        return Links(pairs.row, pairs.col, pairs.data, from_it - half.sum(axis=0) - kept)


def check_connectivity(area: StudyArea, connectivity: Any) -> None:
    if connectivity is None:
        return
    if not isinstance(connectivity, Connectivity):
        raise InputError(f"connectivity must be rl.Connectivity(links), not {type(connectivity).__name__}.")
    connectivity._loaded.matrix(area.data.indexes["unit"])
