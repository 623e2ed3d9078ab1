"""A simulated current along the Florida Keys, and the larvae that it carries. Every number here is assumed."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import sparse

from reservelab.area.earth import as_crs, same_crs, transform
from reservelab.area.study_area import StudyArea
from reservelab.datasets._florida_keys import UTM_17N
from reservelab.errors import InputError, check_number
from reservelab.keywords import checks_keywords
from reservelab.models.targets import check_area

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

# The course of the current, in longitude and latitude: past the Tortugas, then along the reef and out to the north.
COURSE = (
    (-83.6, 24.75), (-82.9, 24.64), (-82.2, 24.48), (-81.8, 24.5), (-81.3, 24.6), (-80.85, 24.74),
    (-80.5, 24.95), (-80.25, 25.2), (-80.1, 25.48), (-79.9, 26.2), (-79.8, 28),
)  # fmt: skip
METRES_A_DAY = 4000
# The standard deviation of a larva's place after one day. It grows with the square root of the time.
MIXING_METRES = 1200
LARVAE_PER_CELL = 500
MOST_DAYS = 60
ARROW_DAYS = 5
# Where arrows start along the course, and how far south and east of it they lie, so that they hide no reef.
ARROW_STARTS_KM = range(78, 400, 34)
ARROW_SHIFT_METRES = (7000, -9500)


def _course() -> tuple[np.ndarray, np.ndarray]:
    """Its corners in metres, and how far along it each one is."""
    longitude, latitude = np.transpose(COURSE)
    corners = np.column_stack(transform(longitude, latitude, "EPSG:4326", UTM_17N))
    legs = np.linalg.norm(np.diff(corners, axis=0), axis=1)
    return corners, np.append(0, legs.cumsum())


def _place_at(metres: np.ndarray) -> np.ndarray:
    """The x and y at distances along the course, on a new last axis."""
    corners, along = _course()
    return np.stack([np.interp(metres, along, corners[:, axis]) for axis in (0, 1)], axis=-1)


@checks_keywords
def florida_keys_current() -> GeoDataFrame:
    """A simulated current along the Florida Keys, as lines to draw on a map.

    It runs at 4 km a day from the Tortugas to the Upper Keys, and is the same across the width of the reef. It is
    made up for teaching, and comes from no measurement or ocean model.

    Returns
    -------
    geopandas.GeoDataFrame
        Lines on the seaward side of the reef. Each runs downstream, and is the drift of five days.

    See Also
    --------
    florida_keys_larvae : Where this current takes larvae.

    Examples
    --------
    >>> import reservelab as rl
    >>> current = rl.datasets.florida_keys_current()
    >>> figure = rl.datasets.florida_keys().map("reef").picture(arrows={"simulated current": current})
    >>> round(current.length.max() / 1000)
    20
    """
    import geopandas
    import shapely

    starts = 1000 * np.array(ARROW_STARTS_KM)
    ends = np.column_stack([starts, starts + ARROW_DAYS * METRES_A_DAY])
    lines = shapely.linestrings(_place_at(ends) + ARROW_SHIFT_METRES)
    return geopandas.GeoDataFrame({"name": "simulated current", "days": ARROW_DAYS, "geometry": lines}, crs=UTM_17N)


@checks_keywords
def florida_keys_larvae(area: StudyArea, *, days: float = 20) -> pd.DataFrame:
    """Simulated links between the cells of the Florida Keys: where the simulated current takes their larvae.

    Each surveyed cell releases 500 larvae. Eddies hold each larva back for a random part of its time adrift, and the
    current carries it for the rest, while mixing spreads it in every direction. It settles if it ends over a surveyed
    cell, and is lost otherwise. Land does not stop it. The draws are seeded, so every call gives the same links.

    Parameters
    ----------
    area : StudyArea
        From `florida_keys`, or a subset of it.
    days : float
        How long larvae drift before they settle, in days, up to 60.

    Returns
    -------
    pandas.DataFrame
        The unit ids `from` and `to`, and `value`, the share of the larvae of `from` that settle in `to`. Give it as
        `larvae=` to `equilibrium` or `simulate`, or to `Connectivity`. It is for learning, not for decisions.

    See Also
    --------
    florida_keys_current : The current, to draw on a map.

    Examples
    --------
    >>> import reservelab as rl
    >>> links = rl.datasets.florida_keys_larvae(rl.datasets.florida_keys(), days=10)
    >>> list(links)
    ['from', 'to', 'value']
    """
    import shapely

    check_area(area)
    days = check_number("days", days, high=MOST_DAYS, above=True)
    if area.internal.grid is None or "surveyed" not in area.layers or not same_crs(area.crs, as_crs(UTM_17N)):
        raise InputError(f"The current is simulated for rl.datasets.florida_keys() only, not for {area.name!r}.")
    homes = np.flatnonzero(area.internal.values("surveyed"))
    places = np.column_stack(area.internal.positions("Larval drift"))[homes]
    start = shapely.line_locate_point(shapely.linestrings(_course()[0]), shapely.points(places))[:, np.newaxis]

    random = np.random.default_rng(0)
    days_carried = random.uniform(0, days, (len(homes), LARVAE_PER_CELL))
    drift = _place_at(start + METRES_A_DAY * days_carried) - _place_at(start)
    mixing = random.normal(0, MIXING_METRES * np.sqrt(days), drift.shape)
    ends = places[:, np.newaxis] + drift + mixing

    # The last entry stays -1, and is where a larva that ends off the grid looks.
    home_of_cell = np.full(area.internal.grid.size + 1, -1)
    home_of_cell[area.internal.grid.locate(*places.T)] = np.arange(len(homes))
    reached = home_of_cell[area.internal.grid.locate(ends[..., 0], ends[..., 1])]
    source, larva = np.nonzero(reached >= 0)
    counts = sparse.coo_array((np.ones(len(source)), (source, reached[source, larva])), (len(homes), len(homes)))
    counts = counts.tocsr().tocoo()  # Adds up the larvae of each link.

    ids = area.data.indexes["unit"][homes]
    links = pd.DataFrame({"from": ids[counts.row], "to": ids[counts.col], "value": counts.data / LARVAE_PER_CELL})
    links.attrs["note"] = "Simulated larval drift: for learning, not for decisions."
    return links
