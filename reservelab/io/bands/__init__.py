"""The bands of raster files and DataArrays, each read only when, and only where, it is wanted.

`RasterReader` is the way in. It uses `area`, `files`, and the decoding of text from `tables`.
"""

from reservelab.io.bands.band import Band, check_total_size
from reservelab.io.bands.folders import RASTER_SUFFIXES
from reservelab.io.bands.reader import RasterReader, has_raster_suffix, is_raster, named_bands

__all__ = [
    "RASTER_SUFFIXES",
    "Band",
    "RasterReader",
    "check_total_size",
    "has_raster_suffix",
    "is_raster",
    "named_bands",
]
