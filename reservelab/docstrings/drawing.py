"""Shared parameters of maps, charts, panels and the fishery's experiments."""

TEXTS: dict[str, str] = {}

TEXTS["map_contents"] = """
plan : Plan, optional
    A plan for the same planning units. Its reserves are outlined over every layer.
layer : str, optional
    What to colour the units by: a feature, a layer, "cost", or a name in `extra`. A new map opens on the plan, or
    without one on the first layer of its menu.
extra : mapping, optional
    More layers by name, each an array over `unit` or over the grid. The `attrs` of a DataArray may give its `units`,
    `scale="log"`, and under `missing` what NaN means.
"""

TEXTS["figure_options"] = """
ax : matplotlib.axes.Axes, optional
    Axes of your own to draw on, in place of a new figure.
title : str, optional
    A title in place of the usual one.
size : float or (float, float), optional
    A width in inches, or a width and a height.
"""

TEXTS["returns_chart"] = """
holoviews.Overlay
    A chart that shows in a notebook. `rl.ui.picture` makes a Matplotlib figure of it.
"""

TEXTS["simulated_runs"] = """
runs : xarray.Dataset or mapping
    One result of `rl.simulate`, or several by their names for the legend.
"""

TEXTS["panel_stocks"] = """
stocks : mapping, optional
    Each `Stock` by name. By default they are those of the Florida Keys. A stock that is named like a feature or a
    layer takes that as its abundance. One that is not from `rl.fit_stock` is fitted here, and on the simulated Keys
    the bundled ones are fitted to its mean lengths by region.
"""

TEXTS["experiment_inputs"] = """
area : StudyArea
    The planning units, which must be the cells of a grid.
stocks : Stock, or a list or dict of them
    Each stock's name is its feature in the area.
effort : str
    The layer of fishing effort, in any unit.
share : float
    The share of each stock to protect, from 0 to 1.
"""

TEXTS["experiment_options"] = """
movements : list of Sedentary, HomeRange or RandomWalk
    Each plan is tried under all of them.
displaced : bool or "follow"
    What becomes of the effort of closed cells, as in `spr`.
executor : concurrent.futures.Executor, optional
    Runs the stocks side by side.
replicates : int
    The number of placements at random of each kind of plan.
"""
