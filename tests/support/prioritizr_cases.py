"""prioritizr's reference cases as problems of ours."""

import json

import numpy as np
import pandas as pd

import reservelab as rl


def load(reference, name):
    """The problem, prioritizr's answer, and the folder."""
    folder = reference / "prioritizr_cases" / name
    expected = json.loads((folder / "expected.json").read_text())
    stated = expected["problem"]
    units, amounts = (pd.read_csv(folder / f"{table}.csv", index_col="id") for table in ("units", "amounts"))
    features = pd.read_csv(folder / "features.csv", index_col="feature")

    def on_grid(values, outside=0):
        grid = np.full((units["row"].max() + 1, units["col"].max() + 1), outside, dtype=float)
        grid[units["row"], units["col"]] = values
        return grid

    layers = pd.read_csv(folder / "constraint_data.csv", index_col="id") if "linear_constraints" in stated else {}
    area = rl.StudyArea.from_grid(
        on_grid(units["cost"], np.nan),
        {feature: on_grid(amounts[feature]) for feature in amounts},
        on_grid(units["locked_in"]) > 0,
        on_grid(units["locked_out"]) > 0,
        {layer: on_grid(layers[layer]) for layer in layers},
    )
    rules = {key: stated[key] for key in ("boundary_penalty", "edge_factor") if key in stated}
    sides = {">=": ["at_least"], "<=": ["at_most"], "=": ["at_least", "at_most"]}
    rules["limits"] = [
        rl.Limit(row["column"], **dict.fromkeys(sides[row["sense"]], row["threshold"]))
        for row in stated.get("linear_constraints", [])
    ]
    for key, kind in (("connectivity_penalty", "reward"), ("asym_connectivity_penalty", "outflow")):
        if key in stated:
            links = pd.read_csv(folder / "connectivity.csv")
            cells = dict(zip(units.index, area.data["unit"].to_numpy(), strict=True))
            links.iloc[:, :2] = links.iloc[:, :2].map(cells.get)
            rules["connectivity"] = rl.Connectivity(links, stated[key], kind)
    weights, budget = features.get("weight"), stated.get("budget")
    targets = features.get("target")
    if stated["objective"] == "max_utility":
        targets = amounts.sum()
        weights = targets * (1 if weights is None else weights)
    if stated["objective"] == "min_set":
        return rl.MinSet(area, targets, **rules), expected, folder
    if stated["objective"] == "max_features":
        return rl.MaxCover(area, targets, budget, weights, **rules), expected, folder
    measure = "max" if stated["objective"] == "min_largest_shortfall" else "sum"
    return rl.MinShortfall(area, targets, budget, measure, weights, **rules), expected, folder
