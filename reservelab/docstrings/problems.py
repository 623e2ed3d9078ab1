"""Shared parameters of problems, solves and the fishery."""

TEXTS: dict[str, str] = {}

TEXTS["solve_options"] = """
solver : {"auto", "gurobi", "highs"}
    "auto" uses Gurobi where it is licensed for the model, and HiGHS otherwise.
gap : float
    Stop once the plan is proved to be this close to the best possible. It is a share, so 0.01 means 1 %.
time_limit : float or None
    The most seconds to spend, after which the best plan so far is kept. None sets no limit.
progress : bool or callable
    True shows a bar if the work takes a while, and False is silent. A function is given a `Progress` a few times a
    second.
threads : int, optional
    The most processor cores to use.
patience : float, optional
    Also stop, with the status "stalled", once this many seconds' worth of counted work has brought no real gain in
    the plan or the gap.
"""

TEXTS["rules"] = """
boundary_penalty : float
    What each `area.perimeter_unit` of the plan's perimeter counts against it, in the unit of the objective. Larger
    values give more compact plans. By default there is no penalty.
max_area_share : float, optional
    The plan covers at most this share of the area, above 0 and up to 1.
min_compactness : float, optional
    At least `min_compactness * max_area_share * M` of the area's `M` shared edges lie inside the plan. At 1, a plan of
    full size is as closely knit as the area itself. With no `max_area_share`, that share counts as 1.
connected : bool
    If True, the plan is one piece, joined by shared edges.
gap_free : bool
    If True, the plan has no holes: every unselected unit can reach the outside through unselected units.
max_radius : int, optional
    Some selected unit reaches all the others within this many steps inside the plan, so the plan is one piece. With
    `max_pieces`, that holds for each piece.
max_perimeter : float, optional
    The longest perimeter allowed, in `area.perimeter_unit`. The edge of the area counts.
min_patch_area : float, optional
    Every piece is at least this large, in `area.area_unit`.
max_pieces : int, optional
    The plan has no more than this many pieces.
edge_factor : float
    The share of `boundary_penalty` that the coast and the edge of the area pay. By default they pay in full.
limits : list of Limit
    Floors and caps on the plan's sum of a feature, a layer, the cost or the area.
connectivity : Connectivity, optional
    Rewards links within the plan, or charges those that leave it.
"""

TEXTS["area_and_targets"] = """
area : StudyArea
    The planning units, with their costs, features and locks.
targets : mapping of str to float
    The amount to hold of each feature, in the feature's own unit. These are not shares: for 30 % of every feature,
    give `area.share(0.3)`.
"""

TEXTS["selected_units"] = """
selected : Plan, array, polygons, raster or path
    The reserve: a plan or any of its exports, a boolean array over the units or the grid, polygons or a raster.
    Polygons and rasters, in memory or as paths, select the units that they cover by at least half.
"""

TEXTS["study_executor"] = """
executor : concurrent.futures.Executor or dask.distributed.Client, optional
    Runs the solves side by side. By default they run one after another.
"""

TEXTS["compromise_distance"] = """
weights : (float, float)
    How much cost and conservation count, in that order. By default they count equally.
p : float
    The order of the distance, from 1 to `math.inf`. With 1 the two objectives' distances are added, with the default
    of 2 the distance is a straight line, and with `math.inf` only the larger counts.
"""

TEXTS["plan_attributes"] = """
area : StudyArea
    The study area that the plan lies in.
problem : problem or None
    The problem that it answers. It is None for a plan from `rl.evaluate`.
status : str
    "optimal" means proved within the gap asked for. Otherwise it says why the solve ended: "stalled" (its patience ran
    out), "time_limit", "interrupted", or "stopped" for a reason that `notes` gives. A plan that was only measured is
    "evaluated". One from `alternative_plans` that is not proved within the gap is an "alternative".
objective : float
    The value that the problem minimises or maximises, penalties included. It is NaN if there is no problem.
bound : float
    No plan for the problem as stated has a better objective than this. An evaluated plan claims nothing, so its bound
    and gap are NaN.
solver : str or None
    "gurobi" or "highs", or None if nothing was solved. After a fallback, `notes` says why.
seconds : float
    How long the solve took.
notes : tuple of str
    What you should know before you use the plan, such as a rule that it breaks or a way to improve it.
"""
