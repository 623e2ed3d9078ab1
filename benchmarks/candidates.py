"""Listing candidates, against growing and testing one shape at a time as the paper describes."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import reservelab as rl
from benchmarks.common import header, isolated, keys_cases, row, timed

START_CELLS = 150
LOW, HIGH, MAX_Q = 0.01, 0.05, 2.1


def with_partial_sides(height: int, width: int) -> Iterator[np.ndarray]:
    """A rectangle, then each way to fill part of one more side, all with a margin of one cell."""
    whole = np.pad(np.ones((height, width), dtype=bool), 1)
    yield whole
    rows = [
        (side, part) for side in (0, -1) for k in range(1, width) for part in (np.s_[1 : 1 + k], np.s_[-1 - k : -1])
    ]
    columns = [
        (part, side)
        for side in (0, -1)
        for k in range(1, height - 1)
        for part in (np.s_[1 : 1 + k], np.s_[-1 - k : -1])
    ]
    for strip in rows + columns:
        shape = whole.copy()
        shape[strip] = True
        yield shape


def grow_from(shares: np.ndarray, top: int, left: int) -> int:
    """The number of candidates whose rectangle starts at a cell. NaN marks cells outside the area."""
    count = 0
    for height in range(1, shares.shape[1] - top):
        for width in range(max(height // 2, 1), min(2 * height + 2, shares.shape[2] - left)):
            around = shares[:, top - 1 : top + height + 1, left - 1 : left + width + 1]
            if not (around[:, 1:-1, 1:-1].sum(axis=(1, 2)) <= HIGH).all():
                break
            if (np.nansum(around, axis=(1, 2)) >= LOW).all():
                for shape in with_partial_sides(height, width):
                    held = around[:, shape].sum(axis=1)
                    count += ((held >= LOW) & (held <= HIGH)).all() and rl.compactness_index(shape) <= MAX_Q
    return count


def baseline_rate(source: Path | None) -> float:
    """Candidates a second, from a random sample of starting cells."""
    amounts = rl.datasets.florida_keys(source).to_grid()["amount"]
    shares = np.pad((amounts / amounts.sum(["y", "x"])).to_numpy(), ((0, 0), (1, 1), (1, 1)), constant_values=np.nan)
    starts = np.random.default_rng(0).choice(np.argwhere(np.isfinite(shares[0])), START_CELLS, replace=False)
    count, seconds = timed(sum, (grow_from(shares, top, left) for top, left in starts))
    return count / seconds


def generate(source: Path | None) -> tuple[int, float]:
    pool, seconds = timed(rl.generate_candidates, rl.datasets.florida_keys(source), (LOW, HIGH), MAX_Q)
    return len(pool), seconds


if __name__ == "__main__":
    header("Florida Keys", "Candidates", "Seconds", "Peak GB", "Baseline, candidates a second", "Ratio")
    for name, source in keys_cases().items():
        (count, seconds), peak = isolated(generate, source)
        rate = baseline_rate(source)
        row(name, f"{count:,}", f"{seconds:.1f}", f"{peak:.2f}", f"{rate:,.0f}", f"{count / seconds / rate:,.0f}×")
