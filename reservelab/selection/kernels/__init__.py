"""Inner loops compiled by Numba. Compiling takes seconds the first time, and is cached on disk after that."""

from __future__ import annotations

import importlib
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import cache

from reservelab.solvers import Search

MODULES = ("separators", "annealing", "mincut")
# Kernels that are already compiled load sooner than this.
LOADING_SECONDS = 2


def load() -> None:
    for module in MODULES:
        importlib.import_module(f"{__name__}.{module}")


@cache
def _loading() -> Future[None]:
    executor = ThreadPoolExecutor(1)
    future = executor.submit(load)
    executor.shutdown(wait=False)
    return future


def still_compiling() -> bool:
    return bool(_loading.cache_info().currsize) and not _loading().done()


def ready(search: Search) -> bool:
    """Wait for the kernels, unless the search stops first: compiling must not hold up a time limit or Ctrl-C."""
    started = search.seconds
    try:
        while not search.should_stop():
            if wait([_loading()], timeout=0.05).done:
                _loading().result()
                return True
            if search.seconds > started + LOADING_SECONDS:
                search.note = "compiling, once after installing"
        return False
    finally:
        search.note = ""
