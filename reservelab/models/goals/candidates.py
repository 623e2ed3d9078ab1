"""A pool of candidate reserves, each stored as two integers."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError, check_count
from reservelab.internals import Internals
from reservelab.keywords import checks_keywords, constructor_checks_keywords
from reservelab.models.goals.forms import MARGIN, STRIP, cell_counts, summed_area, table_stride
from reservelab.text import counted, summary_html, summary_text

if TYPE_CHECKING:
    from reservelab.ui import Map

CHUNK = 100_000
# A summed-area table is exact enough for sums down to this many times less than its total.
PLAIN_RANGE = 100


class CandidatesInternals(Internals):
    #: The fields of the same names, and the rows and columns of the grid.
    origin: np.ndarray
    form: np.ndarray
    forms: np.ndarray
    form_q: np.ndarray
    limits: dict[str, str]
    features: tuple[str, ...]
    shape: tuple[int, int]
    #: By candidate, the sum of some values over its units.
    sums: Callable[[np.ndarray], np.ndarray]


@constructor_checks_keywords
@dataclass(frozen=True, eq=False, repr=False)
class Candidates:
    """A pool of candidate reserves for a `GoalProgram` to choose from.

    It has a `len()`. Indexing with a slice, positions or a boolean array gives a smaller pool.

    Attributes
    ----------
    area : StudyArea
        The study area that the candidates lie in.

    See Also
    --------
    generate_candidates : Makes it.
    """

    area: StudyArea
    #: Per candidate: where its rectangle starts in a summed-area table, and its row in `_forms`.
    _origin: np.ndarray
    _form: np.ndarray
    _forms: np.ndarray
    _form_q: np.ndarray
    #: The limits that the pool was made with, in words.
    _limits: dict[str, str]
    _features: tuple[str, ...]

    @property
    def internal(self) -> CandidatesInternals:
        return CandidatesInternals(self)

    def __len__(self) -> int:
        return len(self._origin)

    def __getitem__(self, which: slice | ArrayLike) -> Candidates:
        which = which if isinstance(which, slice) else np.atleast_1d(which)
        return dataclasses.replace(self, _origin=self._origin[which], _form=self._form[which])

    @checks_keywords
    def sample(self, n: int, seed: int = 0) -> Candidates:
        """Draw a smaller pool at random. A plan that is best in the sample may not be best in the whole pool.

        Parameters
        ----------
        n : int
            The number of candidates to draw.
        seed : int
            The same seed draws the same candidates.

        Returns
        -------
        Candidates
            `n` of the candidates, or all of them if there are no more.

        See Also
        --------
        table : Measures by which to choose candidates instead.
        """
        size = min(check_count("n", n), len(self))
        return self[np.sort(np.random.default_rng(seed).choice(len(self), size, replace=False))]

    @checks_keywords
    def mask(self, index: int) -> np.ndarray:
        """Lay one candidate out on the grid.

        Parameters
        ----------
        index : int
            Its position in the pool, from 0.

        Returns
        -------
        numpy.ndarray
            Over (y, x), True in the candidate as drawn. Any overhang is included.

        See Also
        --------
        evaluate : Measures such a selection.
        """
        if not -len(self) <= index < len(self):
            raise InputError(f"There is no candidate {index}: the pool has {len(self):,}, numbered from 0.")
        mask = np.zeros(self._shape, dtype=bool)
        for top, left, bottom, right in self._boxes([index]).reshape(2, 4):
            mask[top:bottom, left:right] = True
        return mask

    @property
    def table(self) -> pd.DataFrame:
        """A row for each candidate: its area, its compactness `Q`, and its share of each feature."""
        area = self.area
        columns = {
            f"area ({area.area_unit})": self._sums(area.internal.values("area")),
            "Q": self._q,
            "rectangle": self._is_rectangle,
        }
        for name in self._features:
            columns[f"{name} (%)"] = self._sums(100 * area.internal.values(name) / area.internal.values(name).sum())
        return pd.DataFrame(columns).rename_axis("candidate")

    @property
    def counts(self) -> xr.DataArray:
        """Over `unit`: the number of candidates that hold it."""
        rows, columns = self._shape
        steps = np.zeros((rows + 1) * (columns + 1))
        for start in range(0, len(self), 10 * CHUNK):
            top, left, bottom, right = self._boxes(slice(start, start + 10 * CHUNK)).reshape(-1, 4).T
            for row, column, sign in ((top, left, 1), (top, right, -1), (bottom, left, -1), (bottom, right, 1)):
                steps += sign * np.bincount(row * (columns + 1) + column, minlength=len(steps))
        counts = steps.reshape(rows + 1, -1).cumsum(axis=0).cumsum(axis=1)[:-1, :-1].ravel()[self.area.internal.cells]
        return xr.DataArray(counts.astype(int), self.area.data["cost"].coords, "unit", attrs={"scale": "log"})

    @checks_keywords
    def map(self) -> Map:
        """Map how many candidates hold each cell, to see where a reserve can and cannot go.

        Returns
        -------
        reservelab.ui.Map
            An interactive map that shows itself in a notebook.

        See Also
        --------
        counts : The numbers behind it.
        """
        from reservelab.ui import Map

        name = "candidates holding the cell"
        return Map(self.area, layer=name, extra={name: self.counts})

    @property
    def _shape(self) -> tuple[int, int]:
        return self.area.internal.require_grid("A pool of candidates").shape

    @property
    def _q(self) -> np.ndarray:
        return self._form_q[self._form]

    def _boxes(self, which: Any = slice(None)) -> np.ndarray:
        """Each candidate's rectangle and strip, as rows and columns of the grid. A missing strip is an empty box."""
        row, column = np.divmod(self._origin[which], table_stride(self._shape[1]))
        return self._forms[self._form[which]] + np.tile(np.column_stack([row, column]) - MARGIN, 4)

    def _sums_near(self, values: np.ndarray, size: float) -> np.ndarray:
        """As `_sums`, but exact enough for sums of about this size, however large the values elsewhere."""
        total = np.abs(values).sum()
        if total <= PLAIN_RANGE * size:
            return self._sums(values)
        # Multiples of this step add up with no rounding at all. What is left over is far smaller.
        step = 2.0 ** (np.ceil(np.log2(total)) - 50)
        coarse = np.round(values / step) * step
        return self._sums(coarse) + self._sums_near(values - coarse, size)

    def _sums(self, values: np.ndarray) -> np.ndarray:
        """The sum over each candidate of values over `unit`, good to about 1e-15 of their total."""
        table, stride = summed_area(self.area.internal.spread(values.astype(float), 0.0)), table_stride(self._shape[1])
        top, left, bottom, right = self._forms.reshape(-1, 2, 4).T
        added = np.vstack([bottom * stride + right, top * stride + left])
        removed = np.vstack([bottom * stride + left, top * stride + right])
        sums = np.zeros(len(self))
        for start in range(0, len(self), CHUNK):
            origin, form = (part[start : start + CHUNK].astype(np.intp) for part in (self._origin, self._form))
            for plus, minus in zip(added.astype(np.intp), removed.astype(np.intp), strict=True):
                sums[start : start + CHUNK] += table[origin + plus[form]] - table[origin + minus[form]]
        return sums

    @cached_property
    def _plainest(self) -> tuple[np.ndarray, Candidates]:
        """A small pool that is spread over the map, and its numbers in this one: whole rectangles, if there are any."""
        numbers = np.flatnonzero(self._is_rectangle)
        numbers = numbers if len(numbers) > CHUNK // 100 else np.arange(len(self))
        numbers = numbers[:: len(numbers) // CHUNK + 1]
        return numbers, self[numbers]

    @property
    def _is_rectangle(self) -> np.ndarray:
        return (cell_counts(self._forms[:, STRIP]) == 0)[self._form]

    def _regions(self) -> np.ndarray:
        """Each candidate's region: the one with most of its cells, or the more western of equals."""
        codes, names = self.area.internal.region_codes
        region, most = np.zeros(len(self), dtype=np.int16), np.zeros(len(self))
        for code in range(len(names)):
            cells = self._sums(codes == code)
            region[cells > most] = code
            most = np.maximum(most, cells)
        return region

    def __repr__(self) -> str:
        return summary_text(f"{counted(len(self), 'candidate reserve')} in {self.area.name}", self._limits, [])

    def _repr_html_(self) -> str:
        return summary_html(f"{counted(len(self), 'candidate reserve')} in {self.area.name}", self._limits, [], [])
