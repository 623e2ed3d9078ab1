"""One thread of BLAS for the fishery's many small matrices, on which several threads slow each other down.

threadpoolctl's own context would leave the limit in place for good after two calls that overlap, as the dashboard's do.
"""

from __future__ import annotations

import threading
from contextlib import ContextDecorator
from functools import cache

from threadpoolctl import LibController, ThreadpoolController


@cache
def _libraries() -> list[LibController]:
    """Finding them takes milliseconds, so it is done once."""
    import scipy.linalg  # noqa: F401  SciPy may bring a BLAS of its own, which must be loaded to be found.

    return ThreadpoolController().select(user_api="blas").lib_controllers


def _scope(library: LibController) -> int | None:
    """This thread, if the library keeps a limit for each; None if it has one for the whole process."""
    is_by_thread = library.internal_api == "mkl" or getattr(library, "threading_layer", None) == "openmp"
    return threading.get_ident() if is_by_thread else None


def _set_threads(library: LibController, count: int) -> None:
    library.set_num_threads(count)
    if library.internal_api == "openblas":  # Otherwise no other thread could change it again.
        library.clear_controlling_thread()


class _OneBlasThread(ContextDecorator):
    """The first call to start sets a limit, and the last to end lifts it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        #: By library and scope, the number of threads that each running call found.
        self._found: dict[tuple[str, int | None], list[int]] = {}

    def __enter__(self) -> None:
        with self._lock:
            for library in _libraries():
                self._found.setdefault((library.filepath, _scope(library)), []).append(library.num_threads)
                _set_threads(library, 1)

    def __exit__(self, *error: object) -> None:
        with self._lock:
            for library in _libraries():
                key = library.filepath, _scope(library)
                count = self._found[key].pop()
                if not self._found[key]:
                    del self._found[key]
                    _set_threads(library, count)


#: Use it as `@one_blas_thread`, under `@checks_keywords`, or as `with one_blas_thread:`.
one_blas_thread = _OneBlasThread()
