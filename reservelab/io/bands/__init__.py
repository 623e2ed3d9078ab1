"""The bands of raster files and DataArrays, each read only when, and only where, it is wanted."""

from reservelab.io.bands.band import Band, check_total_size
from reservelab.io.bands.sources import RASTER_SUFFIXES, RasterReader, bands_of, is_raster, named_bands, one_band

__all__ = [
    "RASTER_SUFFIXES",
    "Band",
    "RasterReader",
    "bands_of",
    "check_total_size",
    "is_raster",
    "named_bands",
    "one_band",
]
