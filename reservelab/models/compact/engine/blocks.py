"""Work on every pair of units, a block of centres at a time, so that a solve can stop between blocks."""

from __future__ import annotations

from collections.abc import Iterator

from reservelab.solvers import Search

PAIRS_IN_A_BLOCK = 1_200_000


class Unfinished(Exception):
    """The solve was cut short with blocks still to do."""


def blocks(n_rows: int, width: int, search: Search) -> Iterator[slice]:
    """The first block is always given. Each takes rows from all over, so any few blocks sample the whole area."""
    count = min(n_rows * width // PAIRS_IN_A_BLOCK + 1, n_rows)
    for first in range(count):
        if first and search.should_stop() and search.cut_short:
            raise Unfinished
        yield slice(first, None, count)
