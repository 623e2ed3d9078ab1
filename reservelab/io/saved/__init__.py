"""Plans, study areas and frontiers as NetCDF files that later releases will open. docs/formats.md has the layout.

It uses `area`, `models`, `fishery`, `solvers`, `files`, and the opening of NetCDF from `bands`.
"""

from reservelab.io.saved.file import load_area, load_frontier, load_plan, save

__all__ = ["load_area", "load_frontier", "load_plan", "save"]
