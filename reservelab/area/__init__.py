"""Study areas: planning units with their costs, features and geometry.

- The area itself: `study_area`, `internals`, `sources`, `summary`, `amounts` and `links`.
- Building one: `building`, `assemble`, `inputs`, `arrays`, `missing_costs` and `lattice`.
- Grids and their values: `grid`, `packed` and `stale_attrs`.
- Shapes on units: `units`, `overlay`, `tiling`, `vectors` and `point_grids`.
- Neighbours and measures: `adjacency`, `polygons`, `shape` and `distances`.
- Coordinate systems and true sizes: `earth`.

It uses no other folder, except that a call which is given a file, or draws or saves, reaches up to `io` or `ui`.
"""
