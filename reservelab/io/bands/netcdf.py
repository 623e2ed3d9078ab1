"""Opening NetCDF files."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import xarray as xr

from reservelab.errors import InputError, ReserveLabError

MAX_BYTES = 4_000_000_000
SUFFIXES = (".nc", ".nc4")


def is_netcdf(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(4).startswith((b"CDF", b"\x89HDF"))
    except OSError:
        return False


@contextmanager
def open_netcdf(path: Path, **options: Any) -> Iterator[xr.Dataset]:
    """The file, unread as yet. A fault met while the block reads it is reported as the file's."""
    try:
        with path.open("rb") as file:
            classic = file.read(3) == b"CDF"
        if not classic:
            _check_contents(path)
        engine = "scipy" if classic else "h5netcdf"
        with xr.open_dataset(path, engine=engine, decode_times=False, decode_timedelta=False, **options) as data:
            yield data
    except ReserveLabError:
        raise
    except (OSError, ValueError, KeyError, TypeError, IndexError, RuntimeError) as error:
        raise InputError(
            f"{path.name} is not a whole, readable NetCDF file ({error!s:.120}). Copy it again."
        ) from error


def _check_contents(path: Path) -> None:
    """Refuses a file that draws on other files, or that would unpack past the limit."""
    import h5py

    with h5py.File(path, "r") as file:
        linked = not all(isinstance(file.get(name, getlink=True), h5py.HardLink) for name in file)
        arrays = [] if linked else [item for item in file.values() if isinstance(item, h5py.Dataset)]
        if linked or any(array.external or array.is_virtual for array in arrays):
            raise InputError(f"{path.name} refers to data in other files. Save it again as one whole file.")
        if sum(math.prod(array.shape or ()) * array.dtype.itemsize for array in arrays) > MAX_BYTES:
            raise InputError(f"{path.name} unpacks to over the limit of {MAX_BYTES // 10**9} GB. Crop or split it.")
