"""Fernando de Noronha, the real instance of Brunel et al. 2024, read from the authors' files."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from reservelab.area.internals import changed
from reservelab.area.study_area import StudyArea
from reservelab.datasets._files import find
from reservelab.errors import InputError
from reservelab.io.files.paths import as_path
from reservelab.io.tables.loading import load_table
from reservelab.keywords import checks_keywords

COMMIT = "6a015e31e53ed88881045ccd6913957062e9e03e"
URL = f"https://raw.githubusercontent.com/AdrienBrunel/data_generation/{COMMIT}/Fernando%20de%20Noronha/"
CHECKSUMS = {
    "pu.csv": "e88408937cad162e24d36d433e96191e5560d120d5a96e06e1979f8880967f78",
    "puvspr.csv": "a7a9f380ed98f7183fb38b08c897edf854fa34a7704113c72dbbe26609bf4812",
    "spec.csv": "b48d25da6e7ed32b0542fb866cc201ffac984b6fddd5f4c05670c56f0a57dd99",
}
# The island and its harbour. The paper locks them out, but the published files do not.
LOCKED_OUT = (309, 346, 347, 348, 384, 385, 421, 422, 456, 457, 458, 492, 493, 494, 527, 528, 529, 530)


@checks_keywords
def noronha(source: str | Path | None = None) -> StudyArea:
    """Fernando de Noronha, the real case of Brunel et al. 2024. Its files are downloaded on first use.

    Parameters
    ----------
    source : str or path, optional
        A folder with the authors' `pu.csv`, `puvspr.csv` and `spec.csv`. Without it they are downloaded once, and kept
        in your cache folder or in the one that the environment variable `RESERVELAB_CACHE` names.

    Returns
    -------
    StudyArea
        36 by 21 cells with three features, the paper's locks, and fishing pressure as the cost. Cells keep the
        authors' ids. As in the paper each has sides of 1, so the area has no CRS.

    See Also
    --------
    island : A simulated case of the same kind, which needs no download.
    """
    folder = _download() if source is None else as_path(source)
    units = _read(folder, "pu.csv", ["id", "xloc", "yloc", "cost", "locked_in", "locked_out"], key=["id"])
    amounts = _read(folder, "puvspr.csv", ["species", "pu", "amount"], key=["species", "pu"])
    species = load_table(find(folder, "spec.csv"), {"id": (), "name": ()})
    names = dict(zip(species.numbers("id"), species.cells["name"], strict=True))
    if not (amounts["species"].isin(names).all() and amounts["pu"].isin(units["id"]).all()):
        raise InputError(
            "puvspr.csv names species or units that spec.csv and pu.csv lack. Use the authors' three files."
        )
    shape = units["yloc"].nunique(), units["xloc"].nunique()
    if shape[0] * shape[1] != len(units) or units.duplicated(["xloc", "yloc"]).any():
        raise InputError("The xloc and yloc of pu.csv do not make a full grid. Use the authors' file.")

    units = units.sort_values(["yloc", "xloc"]).set_index("id")
    table = amounts.pivot(index="pu", columns="species", values="amount").reindex(
        index=units.index, columns=list(names)
    )
    units["locked_out"] = (units["locked_out"] > 0) | units.index.isin(LOCKED_OUT)

    def laid_out(values: pd.Series) -> xr.DataArray:
        """South row first, so that units run in the order of the authors' ids and north is still up."""
        return xr.DataArray(
            values.to_numpy().reshape(shape), [("y", np.arange(shape[0]) + 0.5), ("x", np.arange(shape[1]) + 0.5)]
        )

    features = {name: laid_out(table[number].fillna(0)) for number, name in names.items()}
    area = StudyArea.from_grid(
        laid_out(units["cost"]), features, laid_out(units["locked_in"]), laid_out(units["locked_out"])
    )
    area = changed(area, data=area.data.assign_coords(unit=units.index.to_numpy().astype(int)))
    return area.replace(
        name="Fernando de Noronha", notes="Data of Brunel et al. 2024. Cells are 0.01° across, about 1.1 km."
    )


def _read(folder: Path, name: str, columns: list[str], key: list[str]) -> pd.DataFrame:
    table = load_table(find(folder, name), dict.fromkeys(columns, ()))
    frame = table.complete(columns)
    table.refuse(frame.duplicated(key), key[-1], "repeats an earlier row. Remove one of them.")
    return frame


def _download() -> Path:
    import pooch

    cache = pooch.create(pooch.os_cache("reservelab"), URL, registry=CHECKSUMS, env="RESERVELAB_CACHE")
    cache.path = Path(cache.path) / "noronha"
    for name in CHECKSUMS:
        try:
            cache.fetch(name, downloader=pooch.HTTPDownloader(timeout=20))
        except (OSError, ValueError) as error:
            cause = "it does not match its checksum" if "hash" in str(error) else type(error).__name__
            raise InputError(
                f"The Noronha file {name} could not be downloaded ({cause}). Fetch {', '.join(CHECKSUMS)} from {URL} "
                "into a folder, and call rl.datasets.noronha(source=folder)."
            ) from error
    return cache.abspath
