"""Made-up additions to the case studies: existing reserves for the Keys, and larvae for the island."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial.distance import cdist

from reservelab.datasets._epicentres import island
from reservelab.datasets._florida_keys import florida_keys
from reservelab.keywords import checks_keywords

if TYPE_CHECKING:
    import xarray as xr

RESERVE_RADIUS_KM = 4
DRIFT_CELLS, SCATTER_CELLS = 3, 2


@checks_keywords
def florida_keys_reserves() -> xr.DataArray:
    """Simulated existing reserves for the Florida Keys, so that a plan need not start from a blank map.

    Each region has one reserve: the cells within 4 km of the cell with the most reef. They are made up, and are not
    the zones of the real sanctuary.

    Returns
    -------
    xarray.DataArray
        Over the units of `florida_keys()`: True for a cell in a reserve. Give it as `locked_in`, or to `evaluate`.

    See Also
    --------
    florida_keys : The study area that they lie in.

    Examples
    --------
    >>> existing = rl.datasets.florida_keys_reserves()
    >>> area = rl.datasets.florida_keys().replace(locked_in=existing)
    >>> int(area.data.locked_in.sum())
    180
    """
    data = florida_keys().data
    places_km = np.column_stack([data["x"], data["y"]]) / 1000
    reef, regions = data["reef"].to_numpy(), data["region"].to_numpy()
    centres = [np.nanargmax(np.where(regions == region, reef, np.nan)) for region in np.unique(regions)]
    to_nearest_centre = cdist(places_km, places_km[centres]).min(axis=1)
    return data["locked_in"].copy(data=to_nearest_centre < RESERVE_RADIUS_KM).rename("existing reserves")


@checks_keywords
def island_larvae() -> np.ndarray:
    """Simulated links between the cells of `island()`, for larvae that drift clockwise round it.

    The current carries a cell's larvae about three cells along. They settle within two cells of where it leaves them.

    Returns
    -------
    numpy.ndarray
        A square matrix, in the order of the island's units. Each value is the relative number of larvae, from 0 to 1,
        that go from the cell of its row to the cell of its column.

    See Also
    --------
    island : The study area that the links belong to.
    florida_keys_larvae : Links for the Florida Keys, as a table of shares.
    reservelab.Connectivity : Rewards a plan for the links that it keeps, or charges for those that it cuts.

    Examples
    --------
    >>> drift = rl.datasets.island_larvae()
    >>> len(drift) == rl.datasets.island().n_units
    True
    >>> links = rl.Connectivity(drift, 3, kind="outflow")
    """
    data = island().data
    places = np.column_stack([data["x"], data["y"]])
    east, north = (places - places.mean(axis=0)).T
    # At right angles to the line from the middle of the sea.
    clockwise = np.column_stack([north, -east]) / np.maximum(np.hypot(east, north), 1)[:, np.newaxis]
    distance = cdist(places + DRIFT_CELLS * clockwise, places)
    return np.where(distance < SCATTER_CELLS, np.exp(-(distance**2)), 0)
