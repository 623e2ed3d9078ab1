"""Reference data, measuring in a fresh process, and printing tables."""

from __future__ import annotations

import multiprocessing
import os
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import reservelab as rl
from reservelab.solvers.highs import _end_idle_workers

ROOT = Path(__file__).parents[1]
REFERENCE = Path(os.environ.get("RESERVELAB_REFERENCE_DATA", ROOT.parent / "shared" / "data"))


def keys_cases() -> dict[str, Path | None]:
    """The `source` of each Florida Keys case that is at hand."""
    if not REFERENCE.is_dir():
        print("No reference data, so the real case is left out. Set RESERVELAB_REFERENCE_DATA.", file=sys.stderr)
        return {"simulated": None}
    return {"real": REFERENCE / "florida_keys", "simulated": None}


def timed(work: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[Any, float]:
    start = time.perf_counter()
    return work(*arguments, **options), time.perf_counter() - start


def _with_peak(work: Callable[..., Any], arguments: tuple) -> tuple[Any, float]:
    result = work(*arguments)
    _end_idle_workers()
    peak = sum(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return result, peak * (1 if sys.platform == "darwin" else 1024) / 1e9


def isolated(work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """The result of the work, and the peak GB of a fresh process that did it plus that of its largest child."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, work, arguments).result()


def header(*columns: str) -> None:
    print(f"\nreservelab {rl.__version__}, {os.cpu_count()} cores\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)
