"""Lists every compact candidate reserve, with summed-area tables."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import Any

import numpy as np

from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError, check_count, check_number, first_few
from reservelab.keywords import checks_keywords
from reservelab.models.goals.candidates import Candidates
from reservelab.models.goals.forms import (
    MARGIN,
    RECTANGLE,
    STRIP,
    box_sums,
    cell_counts,
    forms_on,
    least_q,
    summed_area,
    table_stride,
)
from reservelab.models.targets import ROUNDING, check_area
from reservelab.solvers.progress import QUIET_SECONDS, progress_bar
from reservelab.text import number, percent

MAX_TABLE_ENTRIES = 100_000_000
BLOCK = 200_000


@checks_keywords
def generate_candidates(
    area: StudyArea,
    share_range: tuple[float, float] = (0.01, 0.05),
    max_q: float = 2.1,
    rectangles_only: bool = False,
    *,
    features: Sequence[str] | None = None,
    area_range: tuple[float, float] | None = None,
    overhang: float = 0,
    max_candidates: int = 10_000_000,
    progress: bool = True,
) -> Candidates:
    """List every compact reserve that holds a share of each feature within `share_range`.

    A candidate is a rectangle, or a rectangle with one more side partly filled from a corner (Meester et al. 2004,
    section 5.1). It holds no locked-out cell.

    Parameters
    ----------
    area : StudyArea
        A study area on a grid.
    share_range : (float, float)
        The least and the most that one candidate may hold of each feature's total, from 0 to 1. The default is 1 % to
        5 %.
    max_q : float
        The highest `compactness_index` allowed, 2.1 by default. A square has about 2, and longer shapes have more.
    rectangles_only : bool
        If True, only whole rectangles are listed, which makes a far smaller pool.
    features : list of str, optional
        The features or layers whose shares are limited. By default they are all the features.
    area_range : (float, float), optional
        The least and the greatest size of a candidate, in `area.area_unit`.
    overhang : float
        The share of a shape's cells, up to 0.9, that may lie on land or beyond the boundary. By default none may.
    max_candidates : int
        A larger pool than this is refused, to spare memory. It is ten million by default.
    progress : bool
        False hides the bar of a long listing.

    Returns
    -------
    Candidates
        The pool.

    See Also
    --------
    GoalProgram : Chooses reserves from the pool.
    """
    check_area(area)
    if isinstance(features, str):
        features = [features]
    names = tuple(area.features if features is None else features)
    lister = _Lister(
        area,
        names,
        _checked_range("share_range", share_range, 1),
        (0, math.inf) if area_range is None else _checked_range("area_range", area_range, math.inf),
        check_number("overhang", overhang, high=0.9),
        math.inf if max_q == math.inf else check_number("max_q", max_q),
        rectangles_only,
    )
    limit = check_count("max_candidates", max_candidates)
    count = n_forms = 0
    found = []
    with closing(lister.blocks(progress)) as blocks:
        for origins, forms, q, kept in blocks:
            count += int(kept.sum())
            if count > limit:
                raise InputError(
                    f"There are more than {limit:,} candidates. Narrow share_range, lower max_q or overhang, set "
                    "area_range or rectangles_only=True; or raise max_candidates if there is memory for them."
                )
            found.append((origins, forms, q, np.packbits(kept)))
    if not count:
        raise InputError(f"No candidate reserve fits the limits. {lister.advice()}")

    origin, form, start = np.empty(count, dtype=np.int32), np.empty(count, dtype=np.int32), 0
    for origins, forms, _, bits in found:
        which, shape = np.nonzero(np.unpackbits(bits, count=len(origins) * len(forms)).reshape(len(origins), -1))
        origin[start : start + len(which)], form[start : start + len(which)] = origins[which], n_forms + shape
        start, n_forms = start + len(which), n_forms + len(forms)
    all_forms, all_q = (np.concatenate([block[part] for block in found]) for part in (1, 2))
    return Candidates(area, origin, form, all_forms.astype(np.int32), all_q, lister.limits(), names)


def _checked_range(name: str, limits: Any, high: float) -> tuple[float, float]:
    if np.shape(limits) != (2,):
        raise InputError(f"{name} must be a pair (lowest, highest), not {limits!r}.")
    low = check_number(name, limits[0], high=high)
    top = high if limits[1] == high else check_number(name, limits[1], high=high)
    if low > top:
        raise InputError(f"{name} runs from {low:g} down to {top:g}. Put the lower limit first.")
    return low, top


class _Lister:
    """Tries every form at every place, dropping a place as soon as growing there cannot help."""

    def __init__(
        self,
        area: StudyArea,
        names: tuple[str, ...],
        shares: tuple[float, float],
        sizes: tuple[float, float],
        overhang: float,
        max_q: float,
        rectangles_only: bool,
    ) -> None:
        self.area, self.names, self.shares, self.sizes = area, names, shares, sizes
        self.overhang, self.max_q, self.rectangles_only = overhang, max_q, rectangles_only
        self.rows, self.columns = area.internal.require_grid("generate_candidates").shape
        self.stride = table_stride(self.columns)
        if len(names) * self.rows * self.columns > MAX_TABLE_ENTRIES:
            raise InputError(
                f"{len(names):,} features on {self.rows * self.columns:,} cells is over the limit of "
                f"{MAX_TABLE_ENTRIES:,} values. Name the few whose shares matter in features=[...]."
            )
        #: Summed-area tables of shares, with the least and the most a candidate may hold.
        self.ranges = [(self._shares_of(name), *shares) for name in names]
        total = area.internal.values("area").sum()
        if sizes != (0, math.inf):
            self.ranges.append((self._shares_of("area"), sizes[0] / total, sizes[1] / total))
        outside = area.internal.spread(np.zeros(area.n_units), 1.0)
        self.outside = summed_area(outside)
        self.barred = summed_area(
            area.internal.spread(area.internal.values("locked_out") * 1.0, float(not overhang)), margin_value=1
        )
        #: The best that any shape under the upper limits does on its poorest feature, for the advice.
        self.shapes_fit, self.best_poorest = False, 0.0

    def _shares_of(self, name: str) -> np.ndarray:
        values = self.area.internal.values(name).astype(float)
        if values.min() < 0 or not values.any():
            raise InputError(
                f"{name!r} is {'negative in places' if values.any() else 'zero everywhere'}, so it has no shares. "
                "Leave it out with features=[...]."
            )
        return summed_area(self.area.internal.spread(values / values.sum(), 0.0))

    def _sums(self, table: np.ndarray, origins: np.ndarray, boxes: Any) -> np.ndarray:
        return box_sums(table, self.stride, origins, boxes)

    def _can_grow(self, origins: np.ndarray, height: int, width: int, largest: int) -> np.ndarray:
        """The places where a rectangle breaks no limit that a larger one, of up to `largest` cells, would escape."""
        row, column = np.divmod(origins, self.stride)
        origins = origins[(row - MARGIN + height <= self.rows) & (column - MARGIN + width <= self.columns)]
        limits = [(self.barred, 0.5), *((table, high + ROUNDING) for table, _, high in self.ranges)]
        for table, most in limits + ([(self.outside, self.overhang * largest + 1e-9)] if self.overhang else []):
            origins = origins[self._sums(table, origins, (0, 0, height, width)) <= most]
        return origins

    def blocks(self, progress: bool) -> Any:
        """Origins, forms, their Q, and which of the combinations are candidates."""
        row, column = np.indices((self.rows, self.columns)) + MARGIN
        starts = (row * self.stride + column).ravel()
        widths = np.arange(1, self.columns + 1)
        layout = "Listing candidates {bar} {elapsed}"
        options = {"delay": QUIET_SECONDS, "bar_format": layout, "disable": not progress}
        with progress_bar(iterable=range(1, self.rows + 1), **options) as heights:
            for height in heights:
                compact = widths[least_q(height, widths) <= self.max_q + 1e-9].tolist()
                if not compact:
                    continue
                origins = starts = self._can_grow(starts, height, 1, self.rows * self.columns)
                for width in compact:
                    origins = self._can_grow(origins, height, width, (height + 1) * (compact[-1] + 1))
                    if not len(origins):
                        break
                    yield from self._on_rectangle(origins, height, width)

    def _on_rectangle(self, origins: np.ndarray, height: int, width: int) -> Iterator[tuple[np.ndarray, ...]]:
        forms, q = forms_on(height, width, self.rectangles_only)
        forms, q = forms[q <= self.max_q + 1e-9], q[q <= self.max_q + 1e-9]
        if not len(forms):
            return
        self.shapes_fit = True
        cells = cell_counts(forms[:, RECTANGLE]) + cell_counts(forms[:, STRIP])
        # A candidate holds at least one cell of the area, even where all lower limits are 0.
        outside_allowed = np.minimum(self.overhang * cells + 1e-9, cells - 0.5)
        rectangle = (0, 0, height, width)
        if self.overhang:
            origins = origins[self._sums(self.outside, origins, rectangle) <= outside_allowed.max()]
        if self.names and len(origins):
            poorest = np.min([self._sums(table, origins, rectangle) for table, *_ in self.ranges[: len(self.names)]], 0)
            self.best_poorest = max(self.best_poorest, poorest.max())
        for table, low, _ in self.ranges:
            origins = origins[self._sums(table, origins, (-1, -1, height + 1, width + 1)) >= low - ROUNDING]

        limits = [(self.barred, 0, 0.5), *self.ranges, *([(self.outside, 0, outside_allowed)] if self.overhang else [])]
        for start in range(0, len(origins), step := max(BLOCK // len(forms), 1)):
            places = origins[start : start + step, np.newaxis]
            kept = np.ones((len(places), len(forms)), dtype=bool)
            for table, low, high in limits:
                held = self._sums(table, places, rectangle) + self._sums(table, places, forms[:, STRIP])
                kept &= (held >= low - ROUNDING) & (held <= high + ROUNDING)
            if kept.any():
                yield places[:, 0], forms, q, kept

    def advice(self) -> str:
        """Which limit to change when the pool is empty."""
        low, high = self.shares
        sized = " Or widen area_range." if self.sizes != (0, math.inf) else ""
        if not self.shapes_fit:
            return (
                f"Every shape with Q up to {self.max_q:g} holds a locked-out cell or more than {percent(high)} of a "
                f"feature. Raise the upper end of share_range or max_q (a square has a Q near 2).{sized}"
            )
        if self.best_poorest < low:
            return (
                f"Under the upper limits, no rectangle holds more than {percent(self.best_poorest)} of every feature "
                f"at once, and {percent(low)} is asked. Widen share_range, raise max_q or overhang, or limit fewer "
                f"features with features=[...].{sized}"
            )
        return f"Shapes with the right shares are of the wrong size. Widen area_range (in {self.area.area_unit})."

    def limits(self) -> dict[str, str]:
        limits = {
            "Shapes": "rectangles" if self.rectangles_only else "rectangles, and rectangles with a partial side",
            "Compactness": f"Q up to {self.max_q:g}",
            "Shares": f"{percent(self.shares[0])} to {percent(self.shares[1])} of each of {first_few(self.names)}",
        }
        if self.sizes != (0, math.inf):
            limits["Area"] = f"{number(self.sizes[0])} to {number(self.sizes[1], self.area.area_unit)}"
        return limits | ({"Overhang": f"up to {percent(self.overhang)} of the cells"} if self.overhang else {})
