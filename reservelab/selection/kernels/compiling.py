"""Compiling a kernel, and keeping the result on disk where that is possible.

Numba renews a cached function only when its own file changes, but kernels take code and constants from each other.
So each is cached under a name made from the content of this whole folder, and imports nothing of ours from outside it.
"""

from __future__ import annotations

import contextlib
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any


def _digest() -> str:
    sources = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))]
    return hashlib.sha256(b"\0".join(sources)).hexdigest()[:16]


DIGEST_AT_IMPORT = _digest()


def compiled(function: Callable[..., Any], *examples: Any) -> Callable[..., Any]:
    """The function, compiled now for arguments of the same types as the examples."""
    import numba

    signature = tuple(numba.typeof(example) for example in examples)
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
    # The cache may have no folder, a full disk or a damaged file. A fault in the kernel itself is raised again below.
    with contextlib.suppress(Exception):
        # After an update in the middle of a session, the code in memory is part old and part new.
        if _digest() == DIGEST_AT_IMPORT:
            function.__qualname__ = f"{function.__name__}_{DIGEST_AT_IMPORT}"
            return numba.njit(signature, cache=True, **options)(function)
    return numba.njit(signature, **options)(function)
