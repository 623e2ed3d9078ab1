"""The Florida Keys case of Meester et al. 2004: one recipe for the real and the simulated files."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from reservelab.area.earth import transform
from reservelab.area.study_area import StudyArea
from reservelab.bundled import bundled
from reservelab.datasets._files import find, is_simulated, read_shapes
from reservelab.datasets._spawners import spawners_at
from reservelab.errors import InputError, check_choice
from reservelab.io.files.paths import as_path
from reservelab.io.gather.gridding import grid_points, grid_survey, make_grid
from reservelab.io.readers.points import read_points
from reservelab.keywords import checks_keywords
from reservelab.models.goals import Goal
from reservelab.text import number

SPECIES = ("red_grouper", "white_grunt", "yellowtail_snapper")
UTM_17N = "EPSG:26917"
PARKS = ("BISC", "DRTO")  # Biscayne and Dry Tortugas adjoin the sanctuary and share its reef.
STATION_M2 = 177
SURVEY_RADIUS_KM = 5
# Each region, and the longitude where it ends in the east.
REGIONS = {"Tortugas": -82.3, "Lower Keys": -81.2, "Middle Keys": -80.6, "Upper Keys": 180}
# Assumed: trips fall off by 1/e over this distance, and open water draws this share of what solid reef does.
TRIP_KM = 30
OPEN_WATER = 0.02


@checks_keywords
def florida_keys(source: str | Path | None = None, *, spawners: bool = False) -> StudyArea:
    """The Florida Keys on a 1 km grid, the case of Meester et al. 2004. It is simulated unless you give real files.

    Parameters
    ----------
    source : str or path, optional
        A folder of real survey files, which docs/data.md lists. By default the bundled simulated files are read.
    spawners : bool, default False
        Whether the features count mature fish only, as the goals of Meester et al. do.

    Returns
    -------
    StudyArea
        The features are the abundance of three reef fish. The layers are `reef` (km²), `effort` (modelled, per cent of
        the total) and `surveyed` (1 inside the survey frame). The cost of a cell is its area in km². There are four
        regions.

    See Also
    --------
    florida_keys_goals : The paper's goals.
    florida_keys_stocks : The three stocks, and how to fit them to the simulated mean lengths in the regions.

    Examples
    --------
    >>> rl.datasets.florida_keys().features
    ['red_grouper', 'white_grunt', 'yellowtail_snapper']
    """
    check_choice("spawners", spawners, (True, False))
    folder = bundled("data") / "florida_keys" if source is None else as_path(source)
    sanctuary, parks = (read_shapes(folder, name) for name in ("fknms_boundary.geojson", "national_parks.geojson"))
    if "code" not in parks:
        raise InputError(f"national_parks.geojson has no property 'code'. Mark the parks to include as {PARKS}.")
    outline = pd.concat([layer.geometry.to_crs(UTM_17N) for layer in (sanctuary, parks[parks["code"].isin(PARKS)])])
    grid = make_grid(outline, cell_km=1, crs=UTM_17N)

    frame = read_points(find(folder, "reef_area_1km.csv"), ["reef_km2"])
    reef = grid_points(frame, grid, "reef_km2", outside="note")
    sampling_unit = ["region", "year", "psu"]
    labels = [*sampling_unit, "station_id"] if spawners else sampling_unit
    stations = read_points(find(folder, "rvc_stations.csv"), SPECIES, labels)
    notes = []
    if spawners:
        stations, note = spawners_at(stations, find(folder, "rvc_lengths.csv"))
        notes.append(note)
    survey = grid_survey(
        stations,
        grid,
        SPECIES,
        STATION_M2,
        habitat_km2=reef,
        radius_km=SURVEY_RADIUS_KM,
        group_by=sampling_unit,
        outside="note",
    )
    in_frame = grid_points(frame, grid, outside="note") > 0
    surveyed = in_frame & survey["density"].notnull().all("feature")
    x, y = np.meshgrid(grid.x, grid.y)
    longitude, _ = transform(x, y, UTM_17N)

    units = "spawners" if spawners else "fish"
    area = StudyArea.from_grid(
        cost=grid.assign_attrs(units="km²", long_name="cost (the cell's area)"),
        features={name: survey["abundance"].sel(feature=name).fillna(0).assign_attrs(units=units) for name in SPECIES},
        layers={
            "reef": reef.assign_attrs(units="km²", surveyed_only=1),
            "effort": _modelled_effort(read_points(find(folder, "towns.csv"), ["population"]), reef),
            "surveyed": surveyed.drop_attrs(deep=False),
        },
        regions=np.array(list(REGIONS))[np.searchsorted(list(REGIONS.values()), longitude)],
    )
    notes += [
        "Fishing effort is modelled from towns and reef, not observed.",
        f"{int((grid.notnull() & ~surveyed).sum()):,} cells lie outside the survey frame or over {SURVEY_RADIUS_KM} km "
        "from a station. They are unsurveyed, not empty, and count as 0 fish.",
    ]
    if reef.attrs["outside"] or survey.attrs["outside"]:
        notes.append(
            f"Left out, as they lie beyond the boundary: {number(reef.attrs['outside'], 'km²')} of reef and "
            f"{survey.attrs['outside']:,} survey samples."
        )
    if simulated := is_simulated(folder):
        notes.insert(0, "Simulated data around the real coastline: for learning, not for decisions.")
    name = "Florida Keys (simulated)" if simulated else "Florida Keys"
    return area.replace(name=name, notes=notes, land=read_shapes(folder, "land.geojson"))


def _modelled_effort(towns: Any, reef: xr.DataArray) -> xr.DataArray:
    """Boats leave towns and favour reef. The square root stands for the lower share of city people who fish."""
    if (towns["population"] < 0).any() or not towns["population"].any():
        raise InputError("towns.csv needs populations of 0 or more, and at least one above 0.")
    ports, access = towns.to_crs(UTM_17N), xr.zeros_like(reef)
    for x, y, population in zip(ports.geometry.x, ports.geometry.y, ports["population"], strict=True):
        access = access + np.sqrt(population) * np.exp(-np.hypot(reef.x - x, reef.y - y) / (1000 * TRIP_KM))
    effort = access * (OPEN_WATER + reef)
    effort = 100 * effort / effort.sum()
    return effort.drop_attrs(deep=False).assign_attrs(units="% of all effort", long_name="effort (modelled)")


@checks_keywords
def florida_keys_goals() -> list[Goal]:
    """The goals of Meester et al. 2004, section 5.3, for five reserves, with every penalty 1.

    The paper's shares are of spawners: for those, plan on `florida_keys(spawners=True)`.

    Returns
    -------
    list of Goal
        15 % of each of the three fish, at most 15 % of the fishing effort, at least 20 % of the reef, at most 17.5 %
        of the area, and compact shapes.

    See Also
    --------
    florida_keys : The area.
    reservelab.GoalProgram : Chooses the reserves that come closest to the goals.
    """
    return [
        *(Goal(name, share=0.15) for name in SPECIES),
        Goal("effort", share=0.15, under=0),
        Goal("reef", share=0.20, over=0),
        Goal("area", share=0.175, under=0),
        Goal("compactness", under=0),
    ]
