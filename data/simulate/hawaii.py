"""A simulated bottomfish survey of the main Hawaiian Islands, in the files of the real one."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from scipy import ndimage, special

from reservelab.datasets._hawaii import CELL_M, SOUTH, UTM_4N, WEST
from simulate.common import COAST_CREDIT, coastline, project, random_field, transform, write_label, write_shapes

SEED = 2020
LONLAT = "EPSG:4326"
# Each island group: the longitude where it ends in the east, and its number of cells. The four regions add up to those
# of Oyafuso et al. 2020.
GROUPS = {
    "Niihau": (-159.95, 1300),
    "Kauai": (-158.8, 2433),
    "Oahu": (-157.58, 4753),
    "Maui Nui": (None, 19629),
    "Big Island": (None, 8363),
}
# An invented ridge in the place of Penguin Bank.
BANK = [(-157.3, 21.08), (-157.55, 20.98)]
# Positions and populations from GeoNames, rounded.
TOWNS = [
    ("Lihue", 21.98, -159.37, 6000),
    ("Honolulu", 21.31, -157.86, 350000),
    ("Kaneohe", 21.40, -157.80, 35000),
    ("Kaunakakai", 21.09, -157.02, 3000),
    ("Kahului", 20.89, -156.47, 26000),
    ("Kailua-Kona", 19.64, -156.00, 12000),
    ("Hilo", 19.73, -155.09, 43000),
]
# Invented: the best depth and its spread in m, the log-odds there, and the pull of slope and of hard bottom.
HABITS = {
    "opakapaka": (150, 60, -0.8, 0.2, 0.5),
    "onaga": (270, 60, -1.8, 0.5, 0.3),
    "ehu": (290, 70, -0.8, 0.3, 0.3),
    "kalekale": (210, 55, -1.6, 0.6, 0.4),
    "gindai": (220, 55, -2.2, 0.5, 0.6),
    "lehi": (130, 50, -2.2, 0.6, 0.2),
    "hapuupuu": (190, 85, -2.2, 0.1, 0.7),
}
SAMPLES_PER_GEAR = 2000


def write(folder: Path) -> None:
    rng = np.random.default_rng(SEED)
    write_label(
        folder,
        "The sea floor and every fish count are invented. Town positions and populations are rounded from GeoNames "
        f"(CC BY 4.0). {COAST_CREDIT}",
    )
    land = coastline(-160.5, 18.7, -154.5, 22.5)
    write_shapes(folder / "land.geojson", [({}, land)])
    cells = _sea_floor(rng, project(land, LONLAT, UTM_4N))
    towns = pd.DataFrame(TOWNS, columns=["name", "lat", "lon", "population"])
    tables = {
        "bfish_grid_500m": cells,
        "bfish_camera": _survey(rng, cells, 0.2),
        "bfish_fishing": _survey(rng, cells, -0.2),
    }
    for name, table in (tables | {"towns": towns}).items():
        table.to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")


def _sea_floor(rng: np.random.Generator, land: shapely.Geometry) -> pd.DataFrame:
    """The cells nearest each shore, by a distance that random shelves stretch and shrink."""
    row, column = np.indices((830, 1220))
    x, y = WEST + CELL_M * (column + 0.5), SOUTH + CELL_M * (row + 0.5)
    dry = shapely.contains_xy(land, x, y)
    ridge = shapely.contains_xy(project(shapely.LineString(BANK), LONLAT, UTM_4N).buffer(400), x, y)
    offshore = ndimage.distance_transform_edt(~(dry | ridge)) * np.exp(0.35 * random_field(rng, x.shape, 14))
    lon, lat = transform(x, y, UTM_4N, LONLAT)
    group = np.searchsorted([east for east, _ in GROUPS.values() if east], lon) + ((lat < 20.42) & (lon > -156.3))
    rough, hard = random_field(rng, x.shape, 4), random_field(rng, x.shape, 3) + 0.7 * random_field(rng, x.shape, 20)
    parts = []
    for code, (island, (_, count)) in enumerate(GROUPS.items()):
        nearest = np.argsort(
            np.where((group == code) & ~dry & (offshore > 1), offshore, np.inf), axis=None, kind="stable"
        )[:count]
        columns = {
            "island": island,
            "depth_median_m": np.linspace(50, 400, count) + 15 * rough.flat[nearest],
            "slope_median": (30 / np.sqrt(offshore.flat[nearest].max()) * np.exp(0.6 * rough.flat[nearest])).clip(
                1, 60
            ),
            "frac_hard_bottom": special.expit(1.5 * hard.flat[nearest]).round(2),
            "col": column.flat[nearest],
            "row": row.flat[nearest],
        }
        parts.append(pd.DataFrame(columns).astype({"depth_median_m": int, "slope_median": int}))
    cells = pd.concat(parts).sort_values(["row", "col"], ignore_index=True)
    cells.insert(0, "psu", cells.index + 1)
    return cells


def _survey(rng: np.random.Generator, cells: pd.DataFrame, gear_effect: float) -> pd.DataFrame:
    sites = cells.iloc[np.sort(rng.choice(len(cells), SAMPLES_PER_GEAR))]
    table = sites[["psu"]].copy()
    for name, (depth, spread, odds, slope, hard) in HABITS.items():
        logit = odds + gear_effect - ((sites["depth_median_m"] - depth) / spread) ** 2 / 2
        logit += slope * (np.sqrt(sites["slope_median"]) - 3) + 3 * hard * (sites["frac_hard_bottom"] - 0.5)
        table[name] = (rng.random(len(sites)) < special.expit(logit)) * rng.geometric(0.4, len(sites))
    return table
