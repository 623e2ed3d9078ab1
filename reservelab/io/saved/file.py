"""The file itself: its version, its checksum, and what kind of thing it holds."""

from __future__ import annotations

import hashlib
import io
import json
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import reservelab
from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError
from reservelab.hints import (
    FilePath,
)
from reservelab.io.bands.netcdf import open_netcdf
from reservelab.io.files.paths import existing, replacing
from reservelab.io.saved.areas import pack_area, unpack_area
from reservelab.io.saved.checks import check_texts, require
from reservelab.io.saved.plans import pack_plans, pack_problem, unpack_plans, unpack_problem
from reservelab.keywords import checks_keywords
from reservelab.models.covering import MinSet
from reservelab.models.pareto import Frontier
from reservelab.models.plan import Plan

#: Raise it whenever a release that reads this one would misread the file, and migrate older records in `_opened`.
FORMAT_VERSION = 3
KINDS = ("area", "plan", "frontier")
# What a record with a part missing, or of another type, leads to. An InputError is a ValueError.
MISFITS = (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RecursionError)


def save(item: StudyArea | Plan | Frontier, path: FilePath) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(as_bytes(item))


def as_bytes(item: StudyArea | Plan | Frontier) -> bytes:
    import h5netcdf

    plans = [item] if isinstance(item, Plan) else []
    if isinstance(item, Frontier):
        plans = list(item.plans)
    area = item if isinstance(item, StudyArea) else plans[0].area
    record, summary = dict[str, Any](), {"title": area.name, "kind": "area"}
    record["area"], arrays = pack_area(area)
    if plans:
        record["plans"], selections = pack_plans(plans)
        arrays |= selections
    if isinstance(item, Plan):
        summary |= {"kind": "plan"} | {key.lower(): text for key, text in item.internal.proof().items()}
    if isinstance(item, Frontier):
        summary["kind"] = "frontier"
        record["frontier"] = {
            name: getattr(item, name) for name in ("conservation_bound", "status", "seconds", "notes")
        }
        record["frontier"]["problem"] = pack_problem(item.problem)
    text = json.dumps(_plain(record), allow_nan=False)
    data = xr.Dataset({name: (dims, v.astype(np.int8) if v.dtype == bool else v) for name, (dims, v) in arrays.items()})
    checksum = _checksum(text, {str(name): variable.to_numpy() for name, variable in data.items()})
    data.attrs = {key: value.replace("\0", "") for key, value in summary.items()}
    data.attrs |= {"reservelab_format": FORMAT_VERSION, "reservelab_version": reservelab.__version__}
    data.attrs |= {"record": text, "sha256": checksum}
    encoding = {
        name: {"_FillValue": None, "zlib": v.size > 500, "complevel": 3 * (v.size > 500)} for name, v in data.items()
    }
    # Not by `to_netcdf`, which in older releases of xarray writes only NetCDF-3 to memory.
    with h5netcdf.File(memory := io.BytesIO(), "w") as file:
        data.dump_to_store(xr.backends.H5NetCDFStore(file, mode="w"), encoding=encoding)
    return memory.getvalue()


@checks_keywords
def load_area(path: FilePath) -> StudyArea:
    """Open a saved study area, or take the area from a saved plan or frontier.

    Parameters
    ----------
    path : str or path
        A file from `area.save`, `plan.save` or `frontier.save`. One that was damaged or edited is refused.

    Returns
    -------
    StudyArea
        As it was saved, with its notes and its table of sources.

    See Also
    --------
    StudyArea.save : Writes the file.
    read_rasters : For a NetCDF file from another program.

    Examples
    --------
    >>> rl.datasets.island().save("island.nc")
    >>> rl.load_area("island.nc").name
    'Harbour Island (simulated)'
    """
    with _opened(path, None) as (area, _, _):
        return area


@checks_keywords
def load_plan(path: FilePath) -> Plan:
    """Open a saved plan, without solving anything again.

    Parameters
    ----------
    path : str or path
        A file from `plan.save`. One that was damaged or edited is refused.

    Returns
    -------
    Plan
        With its problem, its study area, and the bound and gap that were proved when it was solved.

    See Also
    --------
    Plan.save : Writes the file.
    read_solution : For a file from `plan.export`, or from Marxan.

    Examples
    --------
    >>> area = rl.StudyArea.from_grid([[1, 2, 4]], {"reef": [[5, 5, 5]]})
    >>> rl.MinSet(area, {"reef": 10}).solve(progress=False).save("plan.nc")
    >>> plan = rl.load_plan("plan.nc")
    >>> plan.selected.values.tolist()
    [True, True, False]
    """
    with _opened(path, "plan") as (area, record, arrays):
        return unpack_plans(record["plans"], area, arrays)[0]


@checks_keywords
def load_frontier(path: FilePath) -> Frontier:
    """Open a saved Pareto frontier, without solving anything again.

    Parameters
    ----------
    path : str or path
        A file from `frontier.save`. One that was damaged or edited is refused.

    Returns
    -------
    Frontier
        With its problem, its study area and all its plans.

    See Also
    --------
    pareto_frontier : Finds a frontier.
    Frontier.save : Writes the file.
    """
    with _opened(path, "frontier") as (area, record, arrays):
        facts = record["frontier"]
        plans = tuple(unpack_plans(record["plans"], area, arrays))
        problem = unpack_problem(facts["problem"], area, arrays)
        require(isinstance(problem, MinSet) and any(problem.targets.values()), "problem")
        check_texts(facts["notes"], "notes")
        check_texts([facts["status"]], "status")
        bound = float(facts["conservation_bound"])
        return Frontier(problem, plans, bound, facts["status"], float(facts["seconds"]), tuple(facts["notes"]))


def saved_kind(path: Path) -> str | None:
    """None for a NetCDF file that is not ours."""
    with open_netcdf(path, decode_cf=False) as data:
        return _kind(data.attrs, path.name) if "reservelab_format" in data.attrs else None


def _kind(attrs: Mapping[Any, Any], name: str) -> str:
    with _as_saved(name):
        version = int(attrs["reservelab_format"])
    if version > FORMAT_VERSION:
        raise InputError(
            f"{name} is in format {version}, from the newer reservelab {attrs.get('reservelab_version', '')}; "
            f"this one reads up to format {FORMAT_VERSION}. Upgrade reservelab."
        )
    with _as_saved(name):
        require(attrs["kind"] in KINDS, "kind")
    return attrs["kind"]


@contextmanager
def _as_saved(name: str) -> Iterator[None]:
    """A fault in the block is the file's."""
    try:
        yield
    except MISFITS as error:
        reason = f"it has no {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{name} is not as reservelab saved it ({reason!s:.200}). Use another copy.") from error


@contextmanager
def _opened(source: FilePath, kind: str | None) -> Iterator[tuple[StudyArea, dict[str, Any], dict[str, np.ndarray]]]:
    with open_netcdf(path := existing(source), decode_cf=False) as data:
        attrs = data.attrs
        if "reservelab_format" not in attrs:
            raise InputError(f"{path.name} was not saved by reservelab. For a NetCDF raster, use rl.read_rasters.")
        held = _kind(attrs, path.name)
        if kind not in (None, held):
            raise InputError(f"{path.name} holds a saved {held}. Open it with rl.load_{held}.")
        arrays = {str(name): variable.to_numpy() for name, variable in data.items()}
    with _as_saved(path.name):
        is_intact = _checksum(attrs["record"], arrays) == str(attrs["sha256"])
    if not is_intact:
        raise InputError(f"{path.name} was damaged or edited after it was saved. Use another copy.")
    with _as_saved(path.name):
        record = json.loads(attrs["record"])
        yield unpack_area(record["area"], arrays), record, arrays


def _checksum(text: str, arrays: Mapping[str, np.ndarray]) -> str:
    digest = hashlib.sha256(text.encode())
    for name, values in sorted(arrays.items()):
        digest.update(name.encode() + values.astype(values.dtype.newbyteorder("<")).tobytes())
    return digest.hexdigest()


def _plain(value: Any) -> Any:
    """As strict JSON, which spells infinity and NaN as text."""
    value = value.tolist() if isinstance(value, np.generic | np.ndarray) else value
    if isinstance(value, Mapping):
        return {str(key): _plain(part) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(part) for part in value]
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if value is not None and not isinstance(value, str | int | float):
        raise InputError(f"{value!r:.60} cannot be saved. Use numbers or text for ids and attributes.")
    return value
