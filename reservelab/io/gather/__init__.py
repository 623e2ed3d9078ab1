"""Lays any source on planning units, in any role, and accounts for what came in and what landed.

`Gatherer` is the one way in for amounts, and `unit_sets` for reserves, locks, closures and zonings. Each gives
`Gathered` records, from which `account` makes the warnings and `area.sources`. `gridding` has the public `grid_*`
calls. It uses `area`, `bands`, `shapes` and `tables`, and `marxan` and `saved` to read plans back.
"""
