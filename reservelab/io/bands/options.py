"""What the user has said about the rasters of one call, and the memory that they share."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from reservelab.area.earth import crs_name, same_crs
from reservelab.errors import warn
from reservelab.io.bands.batches import Store

if TYPE_CHECKING:
    from pyproj import CRS


@dataclass(frozen=True)
class RasterOptions:
    crs: CRS | None = None
    nodata: float | None = None
    overrule_crs: bool = False
    store: Store = field(default_factory=Store)

    def crs_for(self, stated: CRS | None, name: str) -> CRS | None:
        """The CRS of a raster that itself states this one, or none."""
        if stated is None or self.overrule_crs:
            return self.crs
        if self.crs is not None and not same_crs(stated, self.crs):
            warn(
                f"{name} states that it is in {crs_name(stated)}, which is kept, though crs= is {crs_name(self.crs)}. "
                "If the raster is wrong, give read_rasters overrule_crs=True."
            )
        return stated
