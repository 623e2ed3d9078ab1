"""Whether a band holds class codes, and what the classes are called.

rasterio has no call for attribute tables, so GDAL's XML is read here. A dBASE table is read by pyogrio.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError

import numpy as np

from reservelab.errors import warn

MAX_SIDECAR_BYTES = 50_000_000
# GDAL's codes for the use and the type of a column in an attribute table.
GENERIC_USAGE, NAME_USAGE, VALUE_USAGE, TEXT_TYPE = "0", "2", "5", "2"
NOT_CODES = ("count", "histogram", "red", "green", "blue", "alpha", "opacity")
WHOLE = re.compile(r"-?\d+(\.0*)?")


def flag_classes(attrs: Mapping[Any, Any]) -> dict[int, str] | None:
    """The names in CF's flag_meanings, or None if there are no flag_values."""
    if "flag_values" not in attrs:
        return None
    flags, meanings = attrs["flag_values"], attrs.get("flag_meanings", "")
    codes = re.findall(r"-?\d+(?:\.\d*)?", flags) if isinstance(flags, str) else np.ravel(flags)
    if str(attrs.get("_Unsigned")).lower() == "true" and isinstance(codes, np.ndarray) and codes.dtype.kind == "i":
        codes = codes.astype(f"u{codes.itemsize}")
    names = meanings.split() if isinstance(meanings, str) else np.ravel(meanings)
    return _named(zip(codes, names, strict=True)) if len(codes) == len(names) else {}


def sidecar_classes(path: Path) -> dict[int, dict[int, str]]:
    """The names of the classes of each band that a file beside the raster marks as categorical, by band number."""
    found = _aux_classes(path)
    if not found.get(1) and (names := _vat_classes(path)):
        found[1] = names
    return found


def described_classes(description: Element) -> dict[int, dict[int, str]]:
    """The same from GDAL's description of a raster. Many formats keep a table for any whole numbers, with no names."""
    found = {int(band.get("band", 1)): _band_classes(band) for band in description.findall("VRTRasterBand")}
    return {number: names for number, names in found.items() if names}


def _vat_classes(path: Path) -> dict[int, str]:
    """From ArcGIS's value attribute table, which older versions of GDAL do not read."""
    table = path.with_name(path.name + ".vat.dbf")
    if not table.is_file():
        return {}
    import pyogrio

    try:
        _check_size(table)
        with table.open("rb") as file:
            start = file.read(32)
        # pyogrio cannot be told the driver, so another format must not pass under this name.
        if start[:1] not in (b"\x03", b"\x83", b"\x30") or start[12:14] != b"\0\0":
            raise ValueError("it is no dBASE table")
        rows = pyogrio.read_dataframe(table.resolve(), read_geometry=False).rename(columns=str.lower)
        texts = [name for name, column in rows.items() if column.dtype.kind in "OUT" and column.notna().any()]
        return _named(rows[["value", texts[0]]].dropna().itertuples(index=False)) if texts else {}
    except (RuntimeError, ValueError, LookupError, OSError) as error:
        _warn_of_loss(table, error)
        return {}


def _check_size(sidecar: Path) -> None:
    if sidecar.stat().st_size > MAX_SIDECAR_BYTES:
        raise ValueError(f"it is over the limit of {MAX_SIDECAR_BYTES // 10**6} MB")


def _warn_of_loss(sidecar: Path, error: Exception) -> None:
    warn(f"{sidecar.name} cannot be read ({error!s:.80}), so any class names in it are lost. Export it again.")


def _aux_classes(path: Path) -> dict[int, dict[int, str]]:
    sidecar = path.with_name(path.name + ".aux.xml")
    if not sidecar.is_file():
        return {}
    from defusedxml import ElementTree

    try:
        _check_size(sidecar)
        bands = ElementTree.parse(sidecar, forbid_dtd=True).iter("PAMRasterBand")
        found = {int(band.get("band", 1)): _band_classes(band) for band in bands}
    except (ParseError, ValueError, LookupError, OSError) as error:
        _warn_of_loss(sidecar, error)
        return {}
    return {number: names for number, names in found.items() if names is not None}


def _band_classes(band: Element) -> dict[int, str] | None:
    if listed := _named(enumerate(category.text for category in band.findall("CategoryNames/Category"))):
        return listed
    table = band.find("GDALRasterAttributeTable")
    if table is None or table.get("tableType", "thematic") != "thematic":
        return None
    name_at = _column(table, "Usage", NAME_USAGE)
    if name_at is None:
        name_at = _column(table, "Type", TEXT_TYPE)
    if name_at is None:
        return {}
    code_at = _column(table, "Usage", VALUE_USAGE)
    if code_at is None:
        code_at = _column(table, "Name", "value")
    rows = [[cell.text for cell in row.findall("F")] for row in table.findall("Row")]
    if code_at is None and "Row0Min" not in table.attrib and _starts_with_codes(table, rows):
        code_at = 0
    if code_at is not None:
        return _named((row[code_at], row[name_at]) for row in rows)
    first, step = float(table.get("Row0Min", 0)), float(table.get("BinSize", 1))
    return _named((np.ceil(first + index * step), row[name_at]) for index, row in enumerate(rows))


def _starts_with_codes(table: Element, rows: list[list[str | None]]) -> bool:
    """R's terra puts the codes first, under any name, and does not mark their use."""
    is_generic = _column(table, "Usage", GENERIC_USAGE) == 0
    if not is_generic or any(_column(table, "Name", name) == 0 for name in NOT_CODES):
        return False
    codes = [(row[0] or "").strip() for row in rows]
    return len(set(codes)) == len(codes) and all(WHOLE.fullmatch(code) for code in codes)


def _column(table: Element, tag: str, wanted: str) -> int | None:
    texts = [column.findtext(tag, "").strip().lower() for column in table.findall("FieldDefn")]
    return texts.index(wanted) if wanted in texts else None


def _named(pairs: Any) -> dict[int, str]:
    """Those of the (code, name) pairs that have a whole code and a name."""
    names = {}
    for code, name in pairs:
        if name and str(name).strip() and WHOLE.fullmatch(str(code).strip()):
            names[int(float(code))] = str(name).strip()
    return names
