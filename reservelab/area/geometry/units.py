"""Planning units as bare geometry, for laying other layers over."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from reservelab.area import earth
from reservelab.area.grids.grid import Grid

if TYPE_CHECKING:
    from pyproj import CRS


@dataclass(frozen=True, eq=False)
class Units:
    """Some cells of a grid, or polygons, or points."""

    crs: CRS | None
    grid: Grid | None = None
    #: On a grid, the row-by-row number of each unit's cell. Otherwise, its shape.
    members: Any = None

    @classmethod
    def of_grid(cls, grid: Grid, cells: np.ndarray) -> Units:
        return cls(grid.crs, grid, cells)

    @classmethod
    def of_shapes(cls, shapes: np.ndarray, crs: CRS | None) -> Units:
        turn = earth.period(crs)
        return cls(crs, None, shapes if turn is None else earth.together(shapes, turn))

    def __len__(self) -> int:
        return len(self.members)

    def only(self, keep: np.ndarray) -> Units:
        return Units(self.crs, self.grid, self.members[keep])

    @property
    def are_points(self) -> bool:
        return self.grid is None and self.members[0].geom_type == "Point"

    @cached_property
    def shapes(self) -> np.ndarray:
        return self.members if self.grid is None else self.grid.boxes(self.members)

    @cached_property
    def tree(self) -> Any:
        import shapely

        return shapely.STRtree(self.shapes)

    @cached_property
    def bounds(self) -> earth.Bounds:
        import shapely

        return self.grid.bounds if self.grid else tuple(shapely.total_bounds(self.members))

    @cached_property
    def ruler(self) -> earth.Ruler:
        import shapely

        if self.grid is not None:
            return self.grid.ruler
        x, y = shapely.bounds(self.members)[:, :2].T
        return earth.Ruler(self.crs, x, y)

    @cached_property
    def sizes(self) -> np.ndarray:
        """True areas."""
        if self.grid is None:
            return self.ruler.areas(self.members)
        return self.grid.cell_areas()[np.divmod(self.members, self.grid.shape[1])]

    @cached_property
    def map_sizes(self) -> np.ndarray:
        """Areas in the coordinates' own units."""
        import shapely

        if self.grid is None:
            return shapely.area(self.members)
        return np.full(len(self), abs(self.grid.dx * self.grid.dy))

    @cached_property
    def unit_of_cell(self) -> np.ndarray:
        """-1 for a cell that is no unit, and for the cell -1."""
        assert self.grid is not None
        units = np.full(self.grid.size + 1, -1, dtype=np.int32)
        units[self.members] = np.arange(len(self))
        return units

    def as_own_points(self, xy: np.ndarray, crs: CRS | None) -> np.ndarray:
        """Rows of coordinates as shapely points in the units' CRS, and on their side of the 180° seam."""
        import shapely

        x, y = earth.move_points(xy, crs, self.crs)
        if (turn := earth.period(self.crs)) is not None:
            x = earth.around(x, (self.bounds[0] + self.bounds[2]) / 2, turn)
        return shapely.points(x, y)

    def locate(self, xy: np.ndarray, crs: CRS | None) -> np.ndarray:
        """The unit under each row of coordinates, or -1. A point on an edge goes to one of its sides."""
        if self.grid is not None:
            return self.unit_of_cell[self.grid.locate(*earth.move_points(xy, crs, self.crs))]
        point, unit = self.tree.query(self.as_own_points(xy, crs), predicate="intersects")
        found = np.full(len(xy), -1)
        found[point] = unit
        return found

    def laid_out(self, values: np.ndarray, outside: Any = np.nan) -> np.ndarray:
        """Values over the units as a study area's constructor takes them: on a grid, over (y, x)."""
        if self.grid is None:
            return values
        flat = np.full(self.grid.size, outside, dtype=object if outside is None else float)
        flat[self.members] = values
        return flat.reshape(self.grid.shape)
