"""Simulated waters round Kadavu, Fiji, with what a network is judged by: rare habitats, regions and warming."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy import ndimage

from reservelab.area.earth import as_crs
from reservelab.area.grids.grid import Grid
from reservelab.area.study_area import StudyArea
from reservelab.bundled import bundled
from reservelab.io.gather.inputs import Classes
from reservelab.io.readers.layers import read_layers
from reservelab.keywords import checks_keywords

if TYPE_CHECKING:
    import xarray as xr
    from geopandas import GeoDataFrame

LONLAT, UTM_60S = "EPSG:4326", "EPSG:32760"
WEST, SOUTH, EAST, NORTH = 177.8, -19.35, 178.7, -18.6
CELL_KM = 1.5
# Each region, and the longitudes between which it lies.
REGIONS = {"West": (WEST, 178.17), "Centre": (178.17, 178.43), "East": (178.43, EAST)}
# Longitude and latitude, each on a reef.
SPAWNING_SITES = (
    (177.94, -19.1), (178.06, -19.2), (178.14, -18.98), (178.32, -19.09), (178.47, -19.07), (178.57, -18.79),
)  # fmt: skip
SPAWNING_RADIUS_M = 700
# Assumed: the sea warms by this much, but less near the places where deep water comes up.
WARMING_C, COOLING_C, PATCHINESS_C = 1.8, 0.7, 0.06
UPWELLINGS = ((178.16, -19.21), (178.5, -19.1))
UPWELLING_DEGREES, PIXEL_DEGREES = 0.13, 0.01
NOTES = (
    "Simulated data around the real coastline: for learning, not for decisions.",
    "The warming is made up, and comes from no climate model. The three regions are made up too.",
)


@checks_keywords
def kadavu() -> StudyArea:
    """Simulated waters round Kadavu, Fiji: five habitats from rare to common, three regions, and a map of warming.

    It is for trying targets by range, climate refugia, caps by region and plans in stages. Only the coastline is real.

    Returns
    -------
    StudyArea
        About 1,000 hexagons of 2.25 km². The features are habitats in km², from 9 km² of spawning sites to 390 km² of
        coral reef. The cost is the catch in tonnes a year, and two existing reserves are locked in. The layer
        `warming` is a made-up rise in sea temperature by 2050, in °C. The regions are West, Centre and East.

    See Also
    --------
    folder : `folder("kadavu_layers")` has the raw layers of the cost, the reserves and four of the habitats.

    Examples
    --------
    >>> import reservelab as rl
    >>> area = rl.datasets.kadavu()
    >>> list(area.layers), list(area.regions)
    (['warming'], ['West', 'Centre', 'East'])
    """
    folder = bundled("data") / "kadavu_layers"
    area = read_layers(
        folder / "boundary.geojson",
        [Classes(folder / "habitats.geojson", "habitat"), Classes(_spawning_sites(), "habitat")],
        cell_km=CELL_KM,
        shape="hexagon",
        cost=folder / "fishing.tif",
        locked_in=folder / "reserves.geojson",
        layers={"warming": _warming()},
        regions=(_regions(), "name"),
        land=folder / "land.geojson",
        progress=False,
    )
    return area.replace(name="Kadavu (simulated)", notes=[*NOTES, *area.notes])


def _spawning_sites() -> GeoDataFrame:
    import geopandas

    centres = geopandas.GeoSeries.from_xy(*np.transpose(SPAWNING_SITES), crs=LONLAT).to_crs(UTM_60S)
    return geopandas.GeoDataFrame({"habitat": "spawning site", "geometry": centres.buffer(SPAWNING_RADIUS_M)})


def _regions() -> GeoDataFrame:
    import geopandas
    import shapely

    boxes = [shapely.box(west, SOUTH, east, NORTH) for west, east in REGIONS.values()]
    return geopandas.GeoDataFrame({"name": list(REGIONS), "geometry": boxes}, crs=LONLAT)


def _warming() -> xr.DataArray:
    """A raster in degrees, as a climate model's would be."""
    longitudes = np.arange(WEST + PIXEL_DEGREES / 2, EAST, PIXEL_DEGREES)
    latitudes = np.arange(NORTH - PIXEL_DEGREES / 2, SOUTH, -PIXEL_DEGREES)
    x, y = np.meshgrid(longitudes, latitudes)
    distance = np.min([np.hypot(x - east, y - north) for east, north in UPWELLINGS], axis=0)
    cooling = COOLING_C * np.exp(-((distance / UPWELLING_DEGREES) ** 2))
    patches = ndimage.gaussian_filter(np.random.default_rng(2050).standard_normal(x.shape), 4)
    warming = WARMING_C - cooling + PATCHINESS_C * patches / patches.std()
    grid = Grid(longitudes, latitudes, PIXEL_DEGREES, -PIXEL_DEGREES, as_crs(LONLAT))
    return grid.array(warming, "warming", units="°C")
