"""The bands of a GeoTIFF, or of another file that GDAL decodes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from reservelab.area.grids.grid import MAX_CELLS, Grid
from reservelab.area.grids.packed import MASKING, Packing
from reservelab.errors import InputError, warn
from reservelab.io.bands import drivers
from reservelab.io.bands.band import Band, check_axes
from reservelab.io.bands.batches import Batches
from reservelab.io.bands.categories import described_classes, flag_classes, sidecar_classes
from reservelab.io.bands.options import RasterOptions
from reservelab.io.bands.variables import Listing


@dataclass(frozen=True)
class FileBands:
    """What a file's bands are, by their numbers from 1. The alpha band has no name."""

    names: dict[int, str]
    classes: dict[int, dict[int, str]]
    alpha: int | None
    count: int


def file_bands(path: Path) -> FileBands:
    with drivers.opened(path) as file:
        return _contents(file, path)


def gdal_listing(path: Path, options: RasterOptions) -> Listing:
    from rasterio.enums import MaskFlags

    with drivers.opened(path) as file:
        grid = _grid(file, path, options)
        contents = _contents(file, path)
        dtypes = ["complex64" if dtype == "complex_int16" else dtype for dtype in file.dtypes]
        has_mask = file.mask_flag_enums[0] == [MaskFlags.per_dataset]
        packings = _packings(file, dtypes, options.nodata, path.name)
        units, descriptions = file.units, drivers.band_names(file, path)
    decode = partial(_decode, path.absolute(), contents.alpha, has_mask)
    batches = Batches(decode, contents.count, np.dtype(dtypes[0]).itemsize, options.store)

    def band(number: int) -> Band:
        numbered = f"{_stem(path)}_{number}"
        description = descriptions[number - 1]
        return Band(
            contents.names.get(number, numbered),
            grid,
            partial(_values, batches, number - 1, packings[number - 1]),
            {"units": units[number - 1] or ""},
            is_categorical=number in contents.classes,
            class_names=contents.classes.get(number, {}),
            origin=path.name if contents.count == 1 else f"{path.name}, band {number}",
            aliases=(numbered, description) if description and descriptions_differ else (numbered,),
            expect=partial(batches.expect, number - 1),
        )

    descriptions_differ = len(set(descriptions)) == len(descriptions)
    spare = [contents.alpha] if contents.alpha else []
    numbers = [*contents.names, *spare]
    return Listing(list(map(band, contents.names)), spare=list(map(band, spare)), numbers=numbers)


def _stem(path: Path) -> str:
    return path.name if path.is_dir() else path.stem


def _grid(file: Any, path: Path, options: RasterOptions) -> Grid:
    rows, columns = file.shape
    check_axes(rows, columns, path.name)
    corner, stated = drivers.place(file, path)
    if corner.b or corner.d:
        raise InputError(f"{path.name} is rotated. Warp it so that north is up, for example with gdalwarp.")
    if corner.is_identity:
        return replace(Grid.bare(rows, columns), crs=options.crs)
    x = corner.c + corner.a * (np.arange(columns) + 0.5)
    y = corner.f + corner.e * (np.arange(rows) + 0.5)
    return Grid(x, y, corner.a, corner.e, options.crs_for(stated, path.name))


def _contents(file: Any, path: Path) -> FileBands:
    colours = [colour.name for colour in file.colorinterp]
    descriptions = drivers.band_names(file, path)
    alpha = _alpha(file, colours, descriptions, path)
    names = {number: name for number, name in enumerate(descriptions, 1) if number != alpha}
    stem = _stem(path)
    if len(names) == 1:
        names = dict.fromkeys(names, stem)
    elif not all(names.values()) or len(set(names.values())) < len(names):
        names = {number: f"{stem}_{number}" for number in names}
    classes: dict[int, dict[int, str]] = {}
    for number in names:
        flags = flag_classes(drivers.tags(file, number))
        if flags is not None or colours[number - 1] == "palette":
            classes[number] = flags or {}
    if file.driver != "GTiff":
        classes |= described_classes(drivers.description(file))
    for number, beside in sidecar_classes(path).items():
        classes[number] = beside or classes.get(number, {})
    return FileBands(names, classes, alpha, file.count)


def _alpha(file: Any, colours: list[str], descriptions: list[str], path: Path) -> int | None:
    """GDAL marks the last of any four bands of bytes as alpha, so the mark alone does not settle it."""
    if "alpha" not in colours[1:]:
        return None
    at = colours.index("alpha", 1)
    description = descriptions[at].lower()
    if description not in ("", "alpha", "mask"):
        return None
    if colours == ["red", "green", "blue", "alpha"] and not description:
        if _fourth_is_data(file):
            return None
        warn(
            f"Band 4 of {path.name} is marked as transparency, so it only masks the others. "
            "If it holds data, give the bands names, or save the file with PHOTOMETRIC=MINISBLACK."
        )
    return at + 1


def _fourth_is_data(file: Any) -> bool:
    """Whether the file has another way to mark no data, or the band would mask nothing and is not simply opaque."""
    if file.nodata is not None:
        return True
    if file.height * file.width > MAX_CELLS:
        return False
    return bool(0 < file.read(4).min() < 255)


def _packings(file: Any, dtypes: list[str], nodata: float | None, name: str) -> list[Packing]:
    packings = []
    stated = zip(file.indexes, file.nodatavals, file.scales, file.offsets, dtypes, strict=True)
    for number, fill, scale, offset, dtype in stated:
        # A file made from NetCDF keeps the CF attributes as tags, and rioxarray passes them on.
        attrs = {key: text for key, text in drivers.tags(file, number).items() if key in MASKING[1:]}
        attrs |= {"_FillValue": fill, "scale_factor": scale, "add_offset": offset}
        packings.append(Packing.of(attrs, dtype, nodata, name=name))
    return packings


def _decode(
    path: Path, alpha: int | None, has_mask: bool, layers: list[int], rows: slice, columns: slice
) -> list[np.ndarray]:
    window = (rows.start, rows.stop), (columns.start, columns.stop)
    with drivers.opened(path) as file:
        if len(set(file.dtypes)) == 1:
            raw = list(file.read([layer + 1 for layer in layers], window=window))
        else:
            raw = [file.read(layer + 1, window=window) for layer in layers]
        if any(np.iscomplexobj(layer) and layer.imag.any() for layer in raw):
            raise InputError(f"{path.name} holds complex numbers. Export their real part or their size.")
        raw = [layer.real for layer in raw]
        if not (alpha or has_mask):
            return raw
        hidden = np.zeros(raw[0].shape, dtype=bool)
        if alpha:
            hidden |= file.read(alpha, window=window) == 0
        if has_mask:
            hidden |= file.read_masks(1, window=window) == 0
    # The alpha band does not hide its own zeros.
    return [
        values if layer + 1 == alpha else np.ma.array(values, mask=hidden)
        for layer, values in zip(layers, raw, strict=True)
    ]


def _values(batches: Batches, layer: int, packing: Packing, rows: slice, columns: slice) -> np.ndarray:
    raw = batches.take(layer, rows, columns)
    if not np.ma.isMaskedArray(raw):
        return packing.apply(raw)
    shown = ~np.ma.getmaskarray(raw)
    values = np.full(raw.shape, np.nan)
    values[shown] = packing.apply(np.ma.getdata(raw)[shown])
    return values
