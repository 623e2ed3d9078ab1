"""Time to a 1 % gap across sizes, features, penalties and costs, beside the whole model.

`simulated` draws docs/sweep.png, and `real` takes the real projects at three penalties each.
"""

from __future__ import annotations

import itertools
import sys

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.lines import Line2D

import reservelab as rl
from benchmarks.common import ROOT, header, row, timed
from benchmarks.decomposition import GAP, warm_up, whole_model
from benchmarks.large_problems import marxan_project, ranges, salt_spring, washington
from reservelab.solvers.search import relative_gap

UNITS, FEATURES = (1000, 10_000, 100_000, 1_000_000), (1, 30, 300, 2000)
USUAL_UNITS, USUAL_FEATURES = 10_000, 30
PENALTIES = {0: "#0072B2", 0.2: "#009E73", 2: "#D55E00"}
PROJECTS = ("connect_features", "fiji_nbsap", "prioritizr_example", "coral_triangle")
# The whole model of a million cells would take more memory than a laptop has.
MOST_UNITS_WHOLE = 100_000


def seconds_allowed(n_units: int) -> float:
    return 10 + 50 * n_units / 1e6


def measure(problem: rl.MinSet) -> dict:
    n_units = problem.area.n_units
    limit = seconds_allowed(n_units)
    plan = problem.solve("highs", GAP, limit, progress=False)
    cell = {"seconds": plan.seconds, "gap": plan.gap, "whole seconds": float("nan"), "whole gap": float("nan")}
    if n_units <= MOST_UNITS_WHOLE:
        # Once it has taken clearly longer, the comparison is decided.
        search, seconds = timed(whole_model, problem, min(limit, 2 * plan.seconds + 2))
        cell["whole seconds"] = seconds
        cell["whole gap"] = 1.0 if search.best is None else relative_gap(search.objective, search.bound)
    return cell


def figures(cell: dict) -> list[str]:
    return [f"{cell['seconds']:.2f}", f"{cell['gap']:.2%}", f"{cell['whole seconds']:.2f}", f"{cell['whole gap']:.2%}"]


def real_projects() -> None:
    """Penalties are set by what they charge for a mean edge, as a multiple of the mean cost of a unit."""
    problems = {name: marxan_project(name) for name in PROJECTS} | {
        "Salt Spring": salt_spring(),
        "Washington": washington(),
    }
    header("Project", "Units", "Edge's cost, in units", "Seconds", "Gap", "Whole model, s", "Its gap")
    for (name, problem), strength in itertools.product(problems.items(), PENALTIES):
        area = problem.area
        penalty = strength * float(area.data["cost"].mean()) / area.adjacency["length"].mean()
        row(name, f"{area.n_units:,}", strength, *figures(measure(problem.replace(boundary_penalty=penalty))))


def sweep() -> pd.DataFrame:
    sizes = {(units, USUAL_FEATURES) for units in UNITS} | {(USUAL_UNITS, features) for features in FEATURES}
    header("Units", "Features", "Penalty", "Costs", "Seconds", "Gap", "Whole model, s", "Its gap")
    cells = []
    for size, penalty, skewed in itertools.product(sorted(sizes), PENALTIES, (False, True)):
        cell = {"units": size[0], "features": size[1], "penalty": penalty, "costs": "skewed" if skewed else "uniform"}
        cell |= measure(ranges(*size, penalty, skewed))
        row(*size, penalty, cell["costs"], *figures(cell))
        cells.append(cell)
    return pd.DataFrame(cells)


def draw_times(axes: plt.Axes, cells: pd.DataFrame, along: str, prefix: str, colour: str) -> None:
    seconds, gaps = cells[f"{prefix}seconds"], cells[f"{prefix}gap"]
    marker, size, style = ("s", 70, ":") if prefix else ("o", 25, "-")
    axes.plot(cells[along], seconds, style, color=colour)
    faces = [colour if gap <= GAP else "white" for gap in gaps]
    axes.scatter(cells[along], seconds, size, faces, marker=marker, edgecolors=colour, zorder=3 if prefix else 4)


def draw_gaps(axes: plt.Axes, cells: pd.DataFrame, along: str, prefix: str, colour: str) -> None:
    gaps = 100 * cells[f"{prefix}gap"].clip(GAP, 1)
    axes.plot(cells[along], gaps, "s:" if prefix else "o-", color=colour, markersize=7 if prefix else 4)


def draw(cells: pd.DataFrame) -> plt.Figure:
    figure, grid = plt.subplots(2, 4, figsize=(12, 6.5), sharex="col", sharey="row", layout="constrained")
    slices = {
        "units": (cells[cells["features"] == USUAL_FEATURES], f"{USUAL_FEATURES} features"),
        "features": (cells[cells["units"] == USUAL_UNITS], f"{USUAL_UNITS:,} units"),
    }
    for (times, gaps), (along, costs) in zip(grid.T, itertools.product(slices, ("uniform", "skewed")), strict=True):
        shown, held = slices[along]
        for penalty, line in shown[shown["costs"] == costs].groupby("penalty"):
            for prefix in ("whole ", ""):
                draw_times(times, line, along, prefix, PENALTIES[penalty])
                draw_gaps(gaps, line, along, prefix, PENALTIES[penalty])
        times.set(xscale="log", yscale="log", title=f"{held}, {costs} costs")
        gaps.set(yscale="log", xlabel=along.capitalize())
    for axes, label in zip(grid[:, 0], ("Seconds", "Gap at the end, % (1 or less shows as 1)"), strict=True):
        axes.set_ylabel(label)
        axes.yaxis.set_major_formatter("{x:g}")
    keys = [Line2D([], [], color=colour, label=f"Penalty {penalty}") for penalty, colour in PENALTIES.items()]
    keys.append(Line2D([], [], color="black", marker="o", label="reservelab"))
    keys.append(Line2D([], [], color="black", marker="s", linestyle=":", label="Whole model"))
    keys.append(Line2D([], [], color="black", marker="o", mfc="white", linestyle="", label="Stopped short of 1 %"))
    figure.legend(handles=keys, loc="outside lower center", ncols=6, frameon=False, fontsize="small")
    figure.suptitle("Time to a proved gap of 1 % on HiGHS, simulated ranges")
    return figure


if __name__ == "__main__":
    warm_up()
    parts = sys.argv[1:] or ["simulated", "real"]
    if "simulated" in parts:
        draw(sweep()).savefig(ROOT / "docs" / "sweep.png", dpi=100)
    if "real" in parts:
        real_projects()
