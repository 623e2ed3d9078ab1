"""Further targets that every plan meets and the relaxation does not, where a few large amounts make a target lumpy.

Take some units as selected. The others must make up what is then missing, and none can count for more than that (a
knapsack cover). Rounding that row in steps of one of its amounts tightens it again (mixed-integer rounding). The
result has the form of a target, so it is priced like any other.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from reservelab.selection.loss import ENOUGH
from reservelab.solvers import Search

# A target that the relaxation meets this many times over is not worth a look.
SLACK = 1.1
# The highest so many levels of the relaxation are tried as the selected units, and so many amounts as the step.
LEVELS, STEPS = 8, 5
VIOLATION, LEAST_MISSING, LEAST_REMAINDER = 1e-3, 1e-6, 0.02
# Amounts are raised by this factor, so that rounding errors cannot cut off a plan.
SAFETY = 1 + 1e-8


def rounding_cuts(
    shares: sparse.csr_array, x: np.ndarray, search: Search, n_whole: int | None = None
) -> sparse.csr_array:
    """For each target, the row that `x` falls shortest of, if any. Units past the first `n_whole` may be fractions."""
    found = [sparse.csr_array((0, len(x)))]
    for row in np.flatnonzero(shares @ x < SLACK):
        if search.should_stop():
            break
        own = slice(shares.indptr[row], shares.indptr[row + 1])
        units = shares.indices[own]
        amounts = shares.data[own]
        is_whole = units < (len(x) if n_whole is None else n_whole)
        used = x[units] > 0
        search.spend(0.5 + len(units) / 10_000)
        options = _options(amounts[used], x[units][used], is_whole[used])
        held, level, step = min(options, default=(1.0, 1.0, 1.0))
        if held < 1 - VIOLATION:
            cut = SAFETY * _rounded(_cover(amounts, is_whole & (x[units] >= level), is_whole), step, is_whole)
            found.append(sparse.csr_array((cut[cut > 0], units[cut > 0], [0, np.count_nonzero(cut)]), (1, len(x))))
    return sparse.vstack(found, format="csr")


def _options(amounts: np.ndarray, x: np.ndarray, is_whole: np.ndarray) -> Iterator[tuple[float, float, float]]:
    """How much of each candidate row `x` holds, with the row's level and step."""
    for level in np.unique(np.append(x[is_whole], 1).round(3))[-LEVELS:] - 1e-3:
        selected = is_whole & (x >= level)
        if level <= 0 or ENOUGH - amounts[selected].sum() < LEAST_MISSING or selected.all():
            continue
        cover = _cover(amounts, selected, is_whole)
        for step in np.unique(np.append(cover[is_whole & ~selected], 1))[-STEPS:]:
            if step == 1 or (step > 0 and 1 / step % 1 > LEAST_REMAINDER):
                yield float((_rounded(cover, step, is_whole) * x).sum()), float(level), float(step)


def _cover(amounts: np.ndarray, selected: np.ndarray, is_whole: np.ndarray) -> np.ndarray:
    parts = amounts / (ENOUGH - amounts[selected].sum()) * ~selected
    return np.where(is_whole, np.minimum(parts, 1), parts)


def _rounded(cover: np.ndarray, step: float, is_whole: np.ndarray) -> np.ndarray:
    if step == 1:
        return cover
    whole, part = np.divmod(cover / step, 1)
    remainder = 1 / step % 1
    return np.where(is_whole, whole + np.minimum(part / remainder, 1), cover / step / remainder) / np.ceil(1 / step)
