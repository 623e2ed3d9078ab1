"""The bands of a GeoTIFF."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from reservelab.area.earth import as_crs
from reservelab.area.grid import Grid
from reservelab.area.packed import MASKING, Packing
from reservelab.errors import InputError, warn
from reservelab.io.bands.band import Band, check_axes
from reservelab.io.bands.batches import Batches
from reservelab.io.bands.categories import flag_classes, sidecar_classes
from reservelab.io.bands.reading import Reading

SUFFIXES = (".tif", ".tiff")


@dataclass(frozen=True)
class Contents:
    """What a file's bands are, by their numbers from 1. The alpha band has no name."""

    names: dict[int, str]
    classes: dict[int, dict[int, str]]
    alpha: int | None
    count: int


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import rasterio

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            # Naming the driver keeps another format, which could point at other files, from passing as a GeoTIFF.
            with rasterio.open(path.resolve(), driver="GTiff") as file:
                yield file
    except (rasterio.errors.RasterioError, UnicodeDecodeError) as error:
        raise InputError(f"{path.name} is not a whole, readable GeoTIFF. Export or copy it again.") from error


def geotiff_contents(path: Path) -> Contents:
    with _opened(path) as file:
        return _contents(file, path)


def geotiff_bands(path: Path, reading: Reading) -> list[Band]:
    from rasterio.enums import MaskFlags

    with _opened(path) as file:
        if file.dtypes[0].startswith("complex"):
            raise InputError(f"{path.name} holds complex numbers. Export their real part or their size.")
        grid = _grid(file, path, reading)
        contents = _contents(file, path)
        dtype = np.dtype(file.dtypes[0])
        has_mask = file.mask_flag_enums[0] == [MaskFlags.per_dataset]
        packings = _packings(file, reading.nodata)
        units = file.units
    numbers = list(contents.names)
    decode = partial(_decode, path.resolve(), numbers, contents.alpha, has_mask)
    batches = Batches(decode, len(numbers), dtype.itemsize, reading.store)
    return [
        Band(
            name,
            grid,
            partial(_values, batches, layer, packings[number - 1]),
            {"units": units[number - 1] or ""},
            is_categorical=number in contents.classes,
            class_names=contents.classes.get(number, {}),
            origin=path.name if len(numbers) == 1 else f"{path.name}, band {number}",
            expect=partial(batches.expect, layer),
        )
        for layer, (number, name) in enumerate(contents.names.items())
    ]


def _grid(file: Any, path: Path, reading: Reading) -> Grid:
    rows, columns = file.shape
    check_axes(rows, columns, path.name)
    corner = file.transform
    if corner.b or corner.d:
        raise InputError(f"{path.name} is rotated. Warp it so that north is up, for example with gdalwarp.")
    if corner.is_identity:
        return replace(Grid.bare(rows, columns), crs=reading.crs)
    x = corner.c + corner.a * (np.arange(columns) + 0.5)
    y = corner.f + corner.e * (np.arange(rows) + 0.5)
    return Grid(x, y, corner.a, corner.e, reading.crs_for(as_crs(file.crs or None), path.name))


def _contents(file: Any, path: Path) -> Contents:
    colours = [colour.name for colour in file.colorinterp]
    descriptions = file.descriptions
    alpha = _alpha(colours, descriptions, path)
    names = {number: name for number, name in enumerate(descriptions, 1) if number != alpha}
    if len(names) == 1:
        names = dict.fromkeys(names, path.stem)
    elif not all(names.values()) or len(set(names.values())) < len(names):
        names = {number: f"{path.stem}_{number}" for number in names}
    classes: dict[int, dict[int, str]] = {}
    for number in names:
        flags = flag_classes(file.tags(number))
        if flags is not None or colours[number - 1] == "palette":
            classes[number] = flags or {}
    return Contents(names, classes | sidecar_classes(path), alpha, file.count)


def _alpha(colours: list[str], descriptions: tuple[str | None, ...], path: Path) -> int | None:
    """GDAL marks the last of any four bands of bytes as alpha, so one with a name of its own is taken as data."""
    if "alpha" not in colours[1:]:
        return None
    at = colours.index("alpha", 1)
    description = (descriptions[at] or "").lower()
    if description not in ("", "alpha", "mask"):
        return None
    if colours == ["red", "green", "blue", "alpha"] and not description:
        warn(
            f"Band 4 of {path.name} is marked as transparency, so it only masks the others. "
            "If it holds data, give the bands names, or save the file with PHOTOMETRIC=MINISBLACK."
        )
    return at + 1


def _packings(file: Any, nodata: float | None) -> list[Packing]:
    packings = []
    stated = zip(file.indexes, file.nodatavals, file.scales, file.offsets, file.dtypes, strict=True)
    for number, fill, scale, offset, dtype in stated:
        # A file made from NetCDF keeps the CF attributes as tags, and rioxarray passes them on.
        attrs = {key: text for key, text in file.tags(number).items() if key in MASKING[1:]}
        attrs |= {"_FillValue": fill, "scale_factor": scale, "add_offset": offset}
        packings.append(Packing.of(attrs, dtype, nodata))
    return packings


def _decode(
    path: Path, numbers: list[int], alpha: int | None, has_mask: bool, layers: list[int], rows: slice, columns: slice
) -> list[np.ndarray]:
    window = (rows.start, rows.stop), (columns.start, columns.stop)
    with _opened(path) as file:
        raw = file.read([numbers[layer] for layer in layers], window=window)
        if not (alpha or has_mask):
            return list(raw)
        hidden = np.zeros(raw.shape[1:], dtype=bool)
        if alpha:
            hidden |= file.read(alpha, window=window) == 0
        if has_mask:
            hidden |= file.read_masks(1, window=window) == 0
    return [np.ma.array(layer, mask=hidden) for layer in raw]


def _values(batches: Batches, layer: int, packing: Packing, rows: slice, columns: slice) -> np.ndarray:
    raw = batches.take(layer, rows, columns)
    values = packing.apply(np.ma.getdata(raw))
    if np.ma.isMaskedArray(raw):
        values[np.ma.getmaskarray(raw)] = np.nan
    return values
