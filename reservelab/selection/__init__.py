"""The engine behind every choice of units, on plain arrays. docs/engine.md explains it.

`instance` states a problem. `bounds/` proves what no plan can beat, `plans/` finds plans, and `strategy/` decides which
of them runs next. `zones/` does all three for a zoning, and `kernels/` holds the compiled loops.

It may use `solvers`, and from `area` the adjacency and the measures of shape. It knows nothing of names or maps.
"""
