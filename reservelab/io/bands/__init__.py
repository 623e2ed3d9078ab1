"""The bands of raster files and DataArrays, each read only when, and only where, it is wanted."""

from reservelab.io.bands.band import Band, check_total_size
from reservelab.io.bands.folders import RASTER_SUFFIXES
from reservelab.io.bands.reader import RasterReader, bands_of, has_raster_suffix, is_raster, named_bands, one_band

__all__ = [
    "RASTER_SUFFIXES",
    "Band",
    "RasterReader",
    "bands_of",
    "check_total_size",
    "has_raster_suffix",
    "is_raster",
    "named_bands",
    "one_band",
]
