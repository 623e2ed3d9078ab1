"""Finding and opening the files of a case study."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from reservelab.errors import InputError
from reservelab.io.files.paths import SIMULATED_LABEL

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


def find(folder: Path, name: str) -> Path:
    """The file of this name in any letter case, gzipped or not."""
    if not folder.is_dir():
        raise InputError(f"There is no folder {folder}. Give the folder that holds {name} and the other files.")
    present = {path.name.lower(): path for path in folder.iterdir()}
    for spelling in (name, f"{name}.gz"):
        if spelling in present:
            return present[spelling]
    raise InputError(f"{folder} has no file {name}. Add it; docs/data.md lists the files and their columns.")


def read_shapes(folder: Path, name: str) -> GeoDataFrame:
    import geopandas
    from pyogrio.errors import DataLayerError, DataSourceError

    try:
        return geopandas.read_file(find(folder, name))
    except (DataSourceError, DataLayerError, UnicodeDecodeError) as error:
        raise InputError(
            f"{name} in {folder} cannot be read ({error}). Export it again as GeoJSON in UTF-8."
        ) from error


def is_simulated(folder: Path) -> bool:
    """Our generator leaves this file in its folders, so that a copy of one is still labelled."""
    return (folder / SIMULATED_LABEL).is_file()
