"""Feature amounts: held sparse, shown to xarray as an ordinary array."""

from __future__ import annotations

import numpy as np
import xarray as xr
from scipy import sparse
from xarray.core import indexing

MAX_DENSE_ENTRIES = 5_000_000


class _OnDemand(xr.backends.BackendArray):
    """Makes dense only the rows and columns that are asked for."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        self.matrix, self.shape, self.dtype = matrix, matrix.shape, matrix.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._read)

    def _read(self, key: tuple) -> np.ndarray:
        rows, columns = (np.arange(size)[part] for size, part in zip(self.shape, key, strict=True))
        block = self.matrix[np.atleast_1d(rows)][:, np.atleast_1d(columns)].toarray()
        return block.reshape(np.shape(rows) + np.shape(columns))


def amount_variable(matrix: sparse.csr_array) -> xr.Variable:
    """The (feature, unit) variable of a study area."""
    if matrix.shape[0] * matrix.shape[1] > MAX_DENSE_ENTRIES:
        return xr.Variable(("feature", "unit"), indexing.LazilyIndexedArray(_OnDemand(matrix)))
    dense = matrix.toarray()
    dense.flags.writeable = False
    return xr.Variable(("feature", "unit"), dense)
