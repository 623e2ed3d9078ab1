"""A zoning as arrays and a record. Each zone is saved as it lies on the area, whatever it was made from."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from reservelab.area.study_area import StudyArea
from reservelab.io.saved.areas import Arrays
from reservelab.io.saved.checks import check_numbers, check_positions, require
from reservelab.models.covering import Limit
from reservelab.models.zoning import Zone, ZonePlan, Zoning
from reservelab.models.zoning.zone import with_marxan_id


def pack_zoning(problem: Zoning) -> dict[str, Any]:
    zones = [
        {
            "name": zone.name,
            "marxan_id": zone.internal.marxan_id,
            "closure": zone.closure,
            "targets": placed.targets,
            "by_unit": list(placed.by_unit),
        }
        for zone, placed in zip(problem.zones, problem.internal.placed, strict=True)
    ]
    boundary = [[*pair, price] for pair, price in problem.internal.prices.items()]
    limits = [dataclasses.asdict(limit) for limit in problem.limits]
    weights = None if problem.weights is None else [[key, weight] for key, weight in problem.weights.items()]
    aim = {"shortfall": problem.shortfall, "weights": weights}
    return {"kind": "Zoning", "zones": zones, "targets": problem.targets, "boundary": boundary, "limits": limits} | aim


def zone_arrays(plan: ZonePlan) -> Arrays:
    zones = plan.problem.internal.placed
    arrays: Arrays = {
        "zone": ("unit", plan.internal.zone.astype(np.int16)),
        "zone_contribution": (("zone_number", "zone_feature"), np.array([zone.contribution for zone in zones])),
    }
    for part in ("cost", "allowed", "locked"):
        arrays[f"zone_{part}"] = (("zone_number", "unit"), np.array([getattr(zone, part) for zone in zones]))
    if by_unit := [shares for zone in zones for shares in zone.by_unit.values()]:
        arrays["zone_contribution_by_unit"] = (("zone_layer", "unit"), np.array(by_unit))
    return arrays


def unpack_zoning(record: dict[str, Any], area: StudyArea, arrays: dict[str, np.ndarray]) -> Zoning:
    count = len(record["zones"])
    check_numbers(arrays, "zone_cost", count, area.n_units, low=0)
    check_numbers(arrays, "zone_contribution", count, len(area.features), low=0)
    by_unit = list(arrays.get("zone_contribution_by_unit", []))
    zones = []
    for code, zone in enumerate(record["zones"]):
        require(zone["marxan_id"] is None or type(zone["marxan_id"]) is int, "marxan_id")
        contribution = dict(zip(area.features, arrays["zone_contribution"][code], strict=True))
        contribution |= {area.features[feature]: by_unit.pop(0) for feature in zone["by_unit"]}
        cost, allowed, locked = (arrays[f"zone_{part}"][code] for part in ("cost", "allowed", "locked"))
        closure = zone.get("closure")  # Before format 3 a zone has none.
        stated = Zone(zone["name"], cost, contribution, zone["targets"], allowed, locked, closure=closure)
        zones.append(with_marxan_id(stated, zone["marxan_id"]))
    check_positions(arrays, "zone", area.n_units, below=count)
    boundary = {(one, other): price for one, other, price in record["boundary"]}
    limits = [Limit(**limit) for limit in record["limits"]]
    # Before format 3 every target has to be met.
    shortfall, weights = record.get("shortfall", False), record.get("weights")
    if weights is not None:
        weights = {tuple(key) if isinstance(key, list) else key: weight for key, weight in weights}
    return Zoning(area, zones, record["targets"], boundary, limits=limits, shortfall=shortfall, weights=weights)
