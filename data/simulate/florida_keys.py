"""A simulated reef-fish survey of the Florida Keys, in the files and columns of the real one."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.interpolate import make_interp_spline

import reservelab as rl
from reservelab.fishery.fished import FishedStock
from reservelab.fishery.lengths import mean_lengths
from simulate.common import COAST_CREDIT, coastline, project, random_field, transform, write_label, write_shapes

SEED = 2004
LONLAT, UTM = "EPSG:4326", "EPSG:26917"
KM = 1000
# A line through the island chain, from the Marquesas to Biscayne Bay.
CHAIN = [
    (-82.15, 24.56),
    (-81.78, 24.56),
    (-81.35, 24.65),
    (-81.05, 24.72),
    (-80.63, 24.92),
    (-80.38, 25.17),
    (-80.18, 25.52),
]
# Longitude, latitude and radius in km of the two western banks.
BANKS = [(-82.88, 24.65, 9.0), (-83.05, 24.66, 6.0)]
# Positions and populations from GeoNames, rounded.
TOWNS = [
    ("Key West", 24.56, -81.78, 26000),
    ("Big Pine Key", 24.67, -81.35, 4000),
    ("Marathon", 24.71, -81.09, 9000),
    ("Islamorada", 24.92, -80.63, 7000),
    ("Key Largo", 25.09, -80.45, 10000),
    ("Homestead", 25.47, -80.48, 81000),
    ("Miami", 25.77, -80.19, 487000),
]
N_SAMPLING_UNITS = 1800
# The survey's code for each species, and an invented median length in cm.
FISH = {"red_grouper": ("EPI MORI", 40), "white_grunt": ("HAE PLUM", 17), "yellowtail_snapper": ("OCY CHRY", 19)}
LENGTH_CLASS_CM = 4
# The invented fishery behind the mean lengths: each stock's F a year, and the power of the effort map that it follows.
FISHING = {"red_grouper": (0.22, 0.3), "white_grunt": (1.1, 0.3), "yellowtail_snapper": (0.8, 0.3)}
HOME_RANGE_KM = 3
# A region's mean length is measured to about this share.
LENGTH_ERROR = 0.007


def write(folder: Path) -> None:
    rng = np.random.default_rng(SEED)
    write_label(
        folder,
        "The boundary, the parks, the reef and every fish count and length are invented. `mean_lengths.csv` has the "
        "mean length in cm of legal fish in each region. It comes from the fishery model under invented fishing, with "
        "noise, and not from `rvc_lengths.csv`. Town positions and populations are rounded from GeoNames (CC BY 4.0). "
        f"{COAST_CREDIT}",
    )
    land = coastline(-83.4, 24.1, -79.8, 26.0)
    points = np.column_stack(transform(*np.transpose(CHAIN), LONLAT, UTM))
    chain = shapely.LineString(make_interp_spline(np.arange(len(points)), points)(np.linspace(0, len(points) - 1, 80)))
    sanctuary, parks = _boundaries(chain, project(land, LONLAT, UTM))
    water = shapely.union_all([sanctuary, *parks.values()])
    cells = _reef(rng, chain, water)

    write_shapes(folder / "land.geojson", [({}, land)])
    write_shapes(
        folder / "fknms_boundary.geojson", [({"name": "Simulated sanctuary"}, project(sanctuary, UTM, LONLAT))]
    )
    write_shapes(
        folder / "national_parks.geojson",
        [
            ({"code": code, "name": f"Simulated park {code}"}, project(park, UTM, LONLAT))
            for code, park in parks.items()
        ],
    )
    towns = pd.DataFrame(TOWNS, columns=["name", "lat", "lon", "population"])
    stations = _stations(rng, cells)
    tables = {
        "reef_area_1km": cells[["x", "y", "lon", "lat", "reef_km2", "reef_depth_m"]].assign(source="simulated"),
        "rvc_stations": stations,
        "rvc_lengths": _lengths(rng, stations),
        "towns": towns.reindex(columns=["geonameid", *towns.columns]),
    }
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")
    _mean_lengths(rng, rl.datasets.florida_keys(folder)).to_csv(folder / "mean_lengths.csv", lineterminator="\n")


def _boundaries(chain: Any, land: Any) -> tuple[Any, dict[str, Any]]:
    def box(*limits: float) -> Any:
        return project(shapely.box(*limits), LONLAT, UTM)

    ocean_side = chain.buffer(-16 * KM, single_sided=True)
    bay_side = chain.buffer(10 * KM, single_sided=True)
    west = project(
        shapely.Polygon(
            [
                (-83.14, 24.77),
                (-83.14, 24.56),
                (-82.85, 24.45),
                (-82.1, 24.42),
                (-81.1, 24.7),
                (-80.8, 24.88),
                (-81.1, 24.87),
                (-81.5, 24.87),
                (-82.0, 24.77),
            ]
        ),
        LONLAT,
        UTM,
    )
    water = shapely.union_all([ocean_side, bay_side, west]).buffer(100).simplify(200).difference(land)
    parts = shapely.get_parts(water)
    water = parts[shapely.area(parts).argmax()]
    parks = {"DRTO": box(-82.96, 24.58, -82.78, 24.72) & water, "BISC": box(-80.35, 25.33, -80.12, 25.6) & water}
    return water.difference(shapely.union_all(list(parks.values()))), parks


def _reef(rng: np.random.Generator, chain: Any, water: Any) -> pd.DataFrame:
    """The cells of the survey frame: a bank reef offshore, patch reefs inshore, and the western banks."""
    x, y = np.meshgrid(np.arange(270, 620) * KM + KM // 2, np.arange(2680, 2850) * KM + KM // 2)
    lon, lat = transform(x, y, UTM, LONLAT)
    ocean_side = shapely.contains_xy(chain.buffer(-30 * KM, single_sided=True), x, y)
    offshore = np.where(ocean_side, shapely.distance(chain, shapely.points(x, y)) / KM, -99)
    crest = 9.5 + 0.8 * random_field(rng, x.shape, 12)
    bank = np.exp(-(((offshore - crest) / 1.7) ** 2)) * (0.6 + 0.3 * np.clip(lon + 81.2, 0, 1))
    patches = 0.16 * np.exp(-(((offshore - 5) / 2.5) ** 2) + 0.6 * random_field(rng, x.shape, 1.2))
    west = np.zeros(x.shape)
    for bank_lon, bank_lat, radius in BANKS:
        centre_x, centre_y = transform(bank_lon, bank_lat, LONLAT, UTM)
        west = np.maximum(west, 0.62 * np.exp(-((np.hypot(x - centre_x, y - centre_y) / (radius * KM)) ** 4)))
    reef = np.minimum((bank + patches + west) * np.exp(0.25 * random_field(rng, x.shape, 2)), 1)
    depth = np.where(west > 0.01, 24 - 16 * west, 2 + 1.3 * offshore)

    tortugas, inshore, east = west > 0.01, patches / (bank + patches + west + 1e-9), np.clip((lon + 82) / 2, 0, 1)
    habits = {  # Fish per station: grouper in the west, grunts on patch reefs, snapper on the bank.
        "red_grouper": 0.2 * np.where(tortugas, 1.3, 1.05 - 0.1 * east + 0.4 * inshore),
        "white_grunt": 7 * np.where(tortugas, 1.05, 0.75 + 0.1 * east + 1.2 * inshore),
        "yellowtail_snapper": 8 * np.where(tortugas, 1.2, 1.2 - 0.6 * inshore),
    }
    # The reef near Miami is fished down. Only there can a plan add reef without adding fish, and that is where the
    # boats are: this is what sets the reef goal against the effort goal.
    remaining = 1 - 0.45 * np.clip((lon + 81) / 0.6, 0, 1)
    means = {name: remaining * mean * np.exp(0.12 * random_field(rng, x.shape, 5)) for name, mean in habits.items()}
    columns = {"x": x, "y": y, "lon": lon.round(5), "lat": lat.round(5), "reef_km2": reef.round(3)}
    columns |= {"reef_depth_m": depth.round(1), "tortugas": tortugas, "inshore": inshore > 0.5} | means
    in_frame = (reef > 0.03) & shapely.contains_xy(water, x, y)
    return pd.DataFrame({name: values[in_frame] for name, values in columns.items()})


def _stations(rng: np.random.Generator, cells: pd.DataFrame) -> pd.DataFrame:
    """Two stations in each sampling unit, with counts that are clumped as schools of fish are."""
    weight = np.sqrt(cells["reef_km2"])
    units = cells.iloc[np.sort(rng.choice(len(cells), N_SAMPLING_UNITS, p=weight / weight.sum()))]
    jitter = rng.uniform(-450, 450, (2, len(units)))
    lon, lat = transform(units["x"] + jitter[0], units["y"] + jitter[1], UTM, LONLAT)
    habitat = np.where(units["inshore"], "PATCH", "BANK")
    table = pd.DataFrame(
        {
            "region": np.where(units["tortugas"], "SIM TORT", "SIM KEYS"),
            "year": rng.integers(2016, 2021, len(units)),
            "psu": [f"{number:04d}S" for number in range(1, len(units) + 1)],
            "station_nr": 1,
            "month": rng.integers(5, 10, len(units)),
            "lat": lat.round(5),
            "lon": lon.round(5),
            "depth_m": units["reef_depth_m"].to_numpy(),
            "habitat": habitat,
            "stratum": habitat,
            "prot": 0,
            "mpa_nr": 0,
            "zone_nr": np.where(units["inshore"], 2, 4),
            "subregion_nr": np.searchsorted([-82.3, -81.2, -80.6], lon) + 1,
        }
    )
    table = table.loc[table.index.repeat(2)].assign(station_nr=np.tile([1, 2], len(units)))
    for name in ("red_grouper", "white_grunt", "yellowtail_snapper"):
        table[name] = rng.poisson(np.repeat(units[name].to_numpy(), 2) * rng.gamma(1.2, 1 / 1.2, len(table)))
    table.insert(0, "station_id", np.arange(1, len(table) + 1))
    return table


def _lengths(rng: np.random.Generator, stations: pd.DataFrame) -> pd.DataFrame:
    """Patch reefs are nurseries, and fish grow larger in the Tortugas, far from the boats."""
    nursery = np.where(stations["habitat"] == "PATCH", 0.8, 1)
    refuge = np.where(stations["region"] == "SIM TORT", 1.15, 1)
    tables = []
    for name, (code, median) in FISH.items():
        at = np.repeat(np.arange(len(stations)), stations[name])
        length = median * (nursery * refuge)[at] * rng.lognormal(0, 0.22, len(at))
        classes = LENGTH_CLASS_CM * np.round(length / LENGTH_CLASS_CM).astype(int)
        tables.append(
            pd.DataFrame({"station_id": stations["station_id"].array[at], "species_cd": code, "length_cm": classes})
        )
    return pd.concat(tables).value_counts().sort_index().reset_index()


def _mean_lengths(rng: np.random.Generator, area: rl.StudyArea) -> pd.DataFrame:
    """By region and stock, what a survey of legal fish would find if fishing were flatter than the map of effort."""
    columns = {}
    for name, stock in rl.datasets.florida_keys_stocks().items():
        mortality, power = FISHING[name]
        stock = stock.replace(fishing_mortality=mortality, effort_power=power, surveyed_from=0)
        exact = mean_lengths(area, FishedStock.of(area, stock, name, "effort", rl.HomeRange(HOME_RANGE_KM)))
        columns[name] = exact * rng.normal(1, LENGTH_ERROR, len(exact))
    return pd.DataFrame(columns).round(1).rename_axis("region")
