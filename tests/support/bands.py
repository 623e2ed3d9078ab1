"""The bands of one raster, each time from a new reader."""

from reservelab.io.bands import RasterReader


def bands_of(source, what, crs=None, nodata=None):
    return RasterReader(crs, nodata).bands(source, what)


def one_band(source, what, crs=None, nodata=None):
    return RasterReader(crs, nodata).one(source, what)
