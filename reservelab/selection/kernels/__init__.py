"""Inner loops compiled by Numba, when their module is first imported. That takes seconds, and is cached on disk.

A solve waits only for the modules that it needs. The loops use no array expressions, and most allocate nothing, since
those take far longer to compile than plain indexing does.
"""

from __future__ import annotations

import importlib
import os
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import cache

from reservelab.selection.kernels import compiling  # noqa: F401  It must see the files before any kernel is imported.
from reservelab.solvers import Search

PLAIN_MODULES = ("gradient", "annealing", "mincut")
SHAPE_MODULES = (*PLAIN_MODULES, "shaped_annealing", "separators", "reach")
MODULES = (*SHAPE_MODULES, "covers", "zone_annealing", "trees")
# Kernels that are already compiled load sooner than this.
LOADING_SECONDS = 2


def load() -> None:
    for module in MODULES:
        importlib.import_module(f"{__name__}.{module}")


@cache
def _loader(process: int) -> tuple[ThreadPoolExecutor, dict[str, Future[object]]]:
    return ThreadPoolExecutor(1), {}


def _loading(module: str) -> Future[object]:
    executor, futures = _loader(os.getpid())
    if module not in futures:
        futures[module] = executor.submit(importlib.import_module, f"{__name__}.{module}")
    return futures[module]


def still_compiling() -> bool:
    return not all(future.done() for future in list(_loader(os.getpid())[1].values()))


def ready(search: Search, *modules: str) -> bool:
    """Wait for some kernels, unless the search stops first: compiling must not hold up a time limit or Ctrl-C."""
    started = search.seconds
    try:
        while not search.should_stop():
            futures = [_loading(module) for module in modules]
            if not wait(futures, timeout=0.05).not_done:
                for future in futures:
                    future.result()
                return True
            if search.seconds > started + LOADING_SECONDS:
                search.note = "compiling, once after installing"
        return False
    finally:
        search.note = ""


def for_cuts(has_edges: bool) -> list[str]:
    """The kernels that the decomposition needs. With no edges, a minimum cut is only a comparison with 0."""
    return ["mincut"] if has_edges else []
