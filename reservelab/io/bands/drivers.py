"""Opening a raster with GDAL. The driver is always named, so that no format that points at other files can pass."""

from __future__ import annotations

import glob
import os
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from reservelab.area.earth import as_crs
from reservelab.errors import InputError, warn

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

    from affine import Affine
    from pyproj import CRS

GEOTIFF_SUFFIXES = (".tif", ".tiff")
# By suffix: what the format is called, and the drivers to try.
FORMATS: dict[str, tuple[str, tuple[str, ...]]] = {
    **dict.fromkeys(GEOTIFF_SUFFIXES, ("GeoTIFF", ("GTiff",))),
    **dict.fromkeys((".bil", ".bip", ".bsq", ".flt"), ("raster with its .hdr beside it", ("ENVI", "EHdr"))),
    ".img": ("ERDAS or ENVI image", ("HFA", "ENVI")),
    ".grd": ("grid of R (with its .gri beside it) or binary grid of Surfer", ("RRASTER", "GS7BG", "GSBG")),
    ".rst": ("IDRISI raster with its .rdc beside it", ("RST",)),
    ".sdat": ("SAGA grid with its .sgrd beside it", ("SAGA",)),
}
BINARY_GRID = ("ESRI grid", ("AIG",))
BINARY_GRID_HEADERS = ("hdr.adf", "HDR.ADF")


def is_binary_grid(path: Path) -> bool:
    """ESRI's binary grid is a folder."""
    return any(os.path.isfile(path / header) for header in BINARY_GRID_HEADERS)


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    """A fault met while the block reads the file is reported as the file's."""
    import rasterio

    kind, drivers = BINARY_GRID if path.is_dir() else FORMATS[path.suffix.lower()]
    broken = InputError(f"{path.name} is not a whole, readable {kind}. Export or copy it again.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with _away_from_a_foreign_mask(path.resolve()) as safe, _open(safe, drivers) as file:
                if not file.count or _is_cut_short(file, path):
                    raise broken
                yield file
    except (rasterio.errors.RasterioError, UnicodeDecodeError) as error:
        raise broken from error


def _open(path: Path, drivers: tuple[str, ...]) -> Any:
    import rasterio

    for driver in drivers[:-1]:
        with suppress(rasterio.errors.RasterioIOError):
            return rasterio.open(path, driver=driver)
    try:
        return rasterio.open(path, driver=drivers[-1])
    except UnicodeDecodeError:
        # rasterio fails on a CRS whose name is not UTF-8. `place` reads that one apart.
        return rasterio.open(path, driver=drivers[-1], GEOREF_SOURCES="NONE")


def _is_foreign_mask(mask: Path) -> bool:
    with suppress(OSError), mask.open("rb") as file:
        return file.read(4) not in (b"", b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
    return False


@contextmanager
def _away_from_a_foreign_mask(path: Path) -> Iterator[Path]:
    """GDAL opens a mask beside the raster with any driver. If that is no TIFF, a copy without it is read."""
    foreign = [mask for mask in (Path(f"{path}.msk"), Path(f"{path}.MSK")) if _is_foreign_mask(mask)]
    if not foreign:
        yield path
        return
    warn(f"{foreign[0].name} is not a mask as GDAL writes them, so it hides no cells. Remove it, or write it again.")
    with tempfile.TemporaryDirectory() as folder:
        for part in path.parent.glob(f"{glob.escape(path.stem)}.*"):
            if part.is_file() and part.suffix.lower() != ".msk":
                shutil.copy(part, folder)
        if path.is_dir():
            shutil.copytree(path, Path(folder, path.name))
        yield Path(folder, path.name)


def _is_cut_short(file: Any, path: Path) -> bool:
    """GDAL reads what is missing from a file of bare numbers as 0."""
    if file.driver not in ("ENVI", "EHdr", "RRASTER") or file.tags(ns="ENVI").get("file_compression") == "1":
        return False
    if "NBITS" in file.tags(1, ns="IMAGE_STRUCTURE"):
        return False
    numbers = [path.with_suffix(".gri"), path.with_suffix(".GRI")] if file.driver == "RRASTER" else [path]
    size = max((each.stat().st_size for each in numbers if each.is_file()), default=0)
    needed = file.height * file.width * file.count * np.dtype(file.dtypes[0]).itemsize
    return size < needed


def place(file: Any, path: Path) -> tuple[Affine, CRS | None]:
    """The transform and the CRS that an open file states."""
    if "GEOREF_SOURCES" not in file.options:
        return file.transform, as_crs(file.crs or None)
    from affine import Affine

    # This prefix names the driver.
    described = description(f"GTIFF_DIR:1:{path.resolve()}")
    numbers = described.findtext("GeoTransform")
    corner = Affine.from_gdal(*map(float, numbers.split(","))) if numbers else Affine.identity()
    return corner, as_crs(described.findtext("SRS") or None)


def band_names(file: Any, path: Path) -> list[str]:
    """Empty for a band that has none."""
    try:
        return [name or "" for name in file.descriptions]
    except UnicodeDecodeError:
        warn(f"The band names of {path.name} are not UTF-8 text, so they are read as Western European.")
        return [band.findtext("Description", "") for band in description(file).findall("VRTRasterBand")]


def tags(file: Any, number: int) -> dict[str, Any]:
    try:
        return file.tags(number)
    except UnicodeDecodeError:
        band = description(file).findall("VRTRasterBand")[number - 1]
        return {item.get("key", ""): item.text or "" for item in band.findall("Metadata/MDI")}


def description(file: Any) -> Element:
    """All that GDAL knows of a raster but its pixels, as XML. rasterio has no other way to its attribute tables."""
    import rasterio.shutil
    from defusedxml import ElementTree

    with rasterio.MemoryFile(ext=".vrt") as memory:
        rasterio.shutil.copy(file, memory.name, driver="VRT")
        raw = memory.read()
    try:
        return ElementTree.fromstring(raw.decode())
    except UnicodeDecodeError:
        return ElementTree.fromstring(raw.decode("cp1252", errors="replace"))
