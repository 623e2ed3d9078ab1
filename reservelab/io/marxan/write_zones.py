"""The tables that a `Zoning` adds to a Marxan project, such that both versions of MarZone read them alike."""

from __future__ import annotations

import numpy as np
import pandas as pd

from reservelab.errors import InputError, first_few, warn
from reservelab.io.marxan.project import ZONE_TABLES
from reservelab.io.marxan.zone_files import SEPARATORS
from reservelab.models.zoning import Zoning
from reservelab.models.zoning.prices import price_matrix

KEYS = {name: key for key, name in ZONE_TABLES.items()}


def zone_ids(problem: Zoning) -> pd.Index:
    """As in the project that the zones came from, or else from 1."""
    own = pd.Index([zone.internal.marxan_id for zone in problem.zones])
    return own if own.dtype.kind == "i" and own.is_unique else pd.RangeIndex(1, len(own) + 1)


def cost_columns(problem: Zoning) -> dict[str, np.ndarray]:
    return {f"cost{code + 1}": cost for code, cost in enumerate(problem.internal.cost.T)}


def zone_tables(problem: Zoning, units: np.ndarray) -> dict[str, pd.DataFrame]:
    """By the file's name. Those with no rows are left out."""
    if problem.shortfall:
        raise InputError(
            "Marxan cannot state the least shortfall. For the cheapest zoning that meets every target, write "
            "problem.replace(shortfall=False, weights=None)."
        )
    if closing := [zone.name for zone in problem.zones if zone.closure is not None]:
        warn(f"Marxan has no place for a zone's closure, so that of {first_few(closing)} is left out of the project.")
    ids = zone_ids(problem).to_numpy()
    costs = np.arange(1, len(ids) + 1)
    features = problem.area.data.indexes["feature"]
    one, other = np.triu_indices(len(ids))
    is_locked = problem.internal.allowed.sum(axis=1) == 1
    unit, zone = np.nonzero(
        problem.internal.allowed & ~(is_locked | problem.internal.allowed.all(axis=1))[:, np.newaxis]
    )
    targets = [
        (number, features.get_loc(name) + 1, target, 0)
        for number, placed in zip(ids, problem.internal.placed, strict=True)
        for name, target in placed.targets.items()
    ]
    tables = {
        "zones": pd.DataFrame({"zoneid": ids, "zonename": _one_word_each(problem.internal.names)}),
        "costs": pd.DataFrame({"costid": costs, "costname": list(cost_columns(problem))}),
        "zonecost": pd.DataFrame({"zoneid": ids, "costid": costs, "multiplier": 1}),
        "zoneboundcost": pd.DataFrame(
            {
                "zoneid1": ids[one],
                "zoneid2": ids[other],
                "cost": price_matrix(problem.internal.prices, problem.internal.names)[one, other],
            }
        ),
        "zonetarget": pd.DataFrame(targets, columns=["zoneid", "featureid", "target", "targettype"]),
        "pulock": pd.DataFrame(
            {"puid": units[is_locked], "zoneid": ids[problem.internal.allowed[is_locked].argmax(axis=1)]}
        ),
        "puzone": pd.DataFrame({"puid": units[unit], "zoneid": ids[zone]}),
        **_contributions(problem, ids, units),
    }
    return {name: table for name, table in tables.items() if len(table)}


def _one_word_each(names: list[str]) -> list[str]:
    words = [SEPARATORS.sub("_", name.strip()) for name in names]
    if len(set(words)) < len(words):
        words = [f"{word}_{number}" for number, word in enumerate(words, 1)]
    if words != names:
        warn(f"MarZone needs names of one word, so the zones are written as {', '.join(words)}.")
    return words


def _contributions(problem: Zoning, ids: np.ndarray, units: np.ndarray) -> dict[str, pd.DataFrame]:
    zones = list(zip(ids, problem.internal.placed, strict=True))
    if not any(zone.by_unit for _, zone in zones):
        features = np.arange(1, len(problem.area.features) + 1)
        parts = [
            pd.DataFrame({"zoneid": number, "featureid": features, "fraction": zone.contribution})
            for number, zone in zones
        ]
        return {"zonecontrib": pd.concat(parts)}
    held = problem.area.internal.amounts.tocoo()
    parts = []
    for number, zone in zones:
        fraction = zone.contribution[held.row]
        for feature, shares in zone.by_unit.items():
            fraction[held.row == feature] = shares[held.col[held.row == feature]]
        parts.append(
            pd.DataFrame({"zoneid": number, "puid": units[held.col], "featureid": held.row + 1, "fraction": fraction})
        )
    return {"zonecontrib3": pd.concat(parts)}
