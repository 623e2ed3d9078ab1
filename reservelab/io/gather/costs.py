"""A cost from a raster or a layer, for an area that is already there."""

from __future__ import annotations

from typing import Any

import xarray as xr

from reservelab.area.sources import SourceRow
from reservelab.area.study_area import StudyArea
from reservelab.io.gather.account import warn_of_losses
from reservelab.io.gather.gatherer import Gatherer
from reservelab.io.gather.parts import as_costs, with_unit


def cost_of(area: StudyArea, source: Any) -> tuple[xr.DataArray, SourceRow]:
    """NaN where a raster has no data."""
    cost = Gatherer.of(area.internal.units, own_cells=True).cost(source)
    warn_of_losses([cost], "the area")
    return with_unit(as_costs(cost), cost.unit), cost.as_source()
