"""A Marxan with Zones project as a `Zoning`. Where its versions differ, version 4 is followed, with a note."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError, first_few, warn
from reservelab.io.marxan.features import OCCURRENCES
from reservelab.io.marxan.project import Project
from reservelab.io.marxan.zone_files import load_fields, places, values
from reservelab.io.tables.cells import Table
from reservelab.io.tables.columns import Columns
from reservelab.models.zoning import Zone, Zoning
from reservelab.models.zoning.problem import MAX_ZONES
from reservelab.models.zoning.zone import with_marxan_id
from reservelab.text import counted

CONTRIBUTIONS = {
    "ZONECONTRIBNAME": ["zone", "feature", "fraction"],
    "ZONECONTRIB2NAME": ["zone", "fraction"],
    "ZONECONTRIB3NAME": ["zone", "unit", "feature", "fraction"],
}
AMOUNT, SHARE, OCCURRENCE_COUNT, OCCURRENCE_SHARE = range(4)


class ZoneTables:
    """Reads in two steps: what the study area needs to know, and then the zones on that area."""

    def __init__(self, project: Project, options: dict[str, Any]) -> None:
        self.project = project
        self.options = options
        self.notes: list[str] = []
        self.names = self._named("ZONESNAME", "zone", {1: "available", 2: "reserved"})
        self.cost_names = self._named("COSTSNAME", "cost", {1: "cost"})

    def _load(self, key: str, columns: list[str], last: str | None = None) -> Table | None:
        path = self.project.tables.get(key)
        return None if path is None else load_fields(path, columns, self.options, last)

    def _named(self, key: str, kind: str, otherwise: dict[int, str]) -> pd.Series:
        if (table := self._load(key, [kind, "name"])) is None:
            return pd.Series(otherwise)
        if kind == "zone" and len(table.cells) > MAX_ZONES:
            raise InputError(
                f"{table.name} lists {len(table.cells):,} zones, over the limit of {MAX_ZONES}. "
                "Merge some, or check that it is the table of zones."
            )
        names = pd.Series(table.text("name").to_numpy(), table.integers(kind))
        table.refuse(names.index.duplicated(), kind, "occurs twice. Give each its own id.")
        table.refuse(names.duplicated().to_numpy(), "name", "occurs twice. Give each its own name.")
        return names

    def read_costs(self, columns: Columns) -> np.ndarray:
        """From the table of units. Returns each unit's cost in its dearest zone."""
        table = columns.table
        layers: list[np.ndarray | None] = []
        absent = []
        for name in self.cost_names:
            if (column := columns.find([name.casefold().replace("-", "_").replace(" ", "_")])) is None:
                absent.append(name)
            layers.append(None if column is None else values(table, column))
        if absent:
            self.notes.append(
                f"{table.name} has no column for the cost {first_few(absent)}, so as in MarZone it is 1 everywhere."
            )
        if (status := columns.find(["status"])) is not None and (table.numbers(status) >= 2).any():
            self.notes.append(
                f"The status in {table.name} locks nothing, as in MarZone 4. Version 2 would lock a unit in the zone "
                "of that number; for that, list it in a pulock file."
            )
        multipliers = np.ones((len(self.names), len(layers)))
        if (stated := self._load("ZONECOSTNAME", ["zone", "cost", "multiplier"])) is None:
            self.notes.append(
                "There is no zonecost file, so as in MarZone 4 every zone pays every cost, and cost is a constant. "
                "In version 2 only zone 2 pays."
            )
        else:
            multipliers[:] = 0
            cells = places(stated, "zone", self.names.index), places(stated, "cost", self.cost_names.index)
            multipliers[cells] = values(stated, "multiplier")
        self.costs = np.zeros((len(self.names), len(table.cells)))
        is_absent = np.array([layer is None for layer in layers], dtype=bool)
        self.costs += multipliers[:, is_absent].sum(axis=1, keepdims=True)
        if not is_absent.all():
            self.costs += multipliers[:, ~is_absent] @ np.array([layer for layer in layers if layer is not None])
        return self.costs.max(axis=0, initial=0)

    def read_targets(self, species: pd.DataFrame) -> list[str]:
        """Returns the features whose occurrences some zone counts."""
        self.features = species["name"]
        if (species["prop"] > 0).any() and ((species["target"] > 0) & (species["prop"] == 0)).any():
            self.notes.append("Both prop and target are kept, as in MarZone 2. Version 4 would set every target to 0.")
        #: By zone's place and feature's name: the number and its type. The last row wins.
        self.targets: dict[tuple[int, str], tuple[float, int]] = {}
        own = self._load("ZONETARGETNAME", ["zone", "feature", "target", "type"], last="0")
        for_all = self._load("ZONETARGET2NAME", ["zone", "target", "type"], last="0")
        if own is not None and for_all is not None:
            self.notes.append(
                "The two files of zone targets are merged as in MarZone 4. Version 2 reads only the second."
            )
        for table in (own, for_all):
            if table is not None:
                self._add_targets(table)
        counted_names = {name for (_, name), (_, kind) in self.targets.items() if kind >= OCCURRENCE_COUNT}
        return [name for name in self.features if OCCURRENCES.format(name) in counted_names]

    def _add_targets(self, table: Table) -> None:
        amounts, kinds = values(table, "target"), table.integers("type")
        table.refuse(~np.isin(kinds, range(4)), "type", "is not 0 (amount), 1 (share), 2 or 3 (occurrences).")
        table.refuse((kinds % 2 == 1) & (amounts > 1), "target", "is above 1. It is a share: for 30 %, write 0.3.")
        everything = len(self.features)
        features = np.full(len(amounts), everything)
        if "feature" in table:
            features = places(table, "feature", pd.Index([*self.features.index, -1]))
        for zone, feature, amount, kind in zip(
            places(table, "zone", self.names.index), features, amounts, kinds, strict=True
        ):
            for name in self.features if feature == everything else [self.features.iloc[feature]]:
                # A feature can have a target of each sort in one zone.
                self.targets[zone, name if kind < OCCURRENCE_COUNT else OCCURRENCES.format(name)] = amount, kind

    def zoning(self, area: StudyArea, targets: Mapping[str, float], own_blm: float | None) -> Zoning:
        units = area.data.indexes["unit"]
        allowed, locked = self._locks(units)
        contributions = self._contributions(area)
        totals = area.share(1)
        zone_targets: list[dict[str, float]] = [{} for _ in self.names]
        for (zone, name), (amount, kind) in self.targets.items():
            amount *= totals[name] if kind in (SHARE, OCCURRENCE_SHARE) else 1
            zone_targets[zone][name] = math.ceil(amount - 1e-9) if kind >= OCCURRENCE_COUNT else amount
        zones = [
            with_marxan_id(
                Zone(
                    name,
                    self.costs[code],
                    contributions[code],
                    zone_targets[code],
                    allowed[code],
                    locked[code],
                ),
                number,
            )
            for code, (number, name) in enumerate(self.names.items())
        ]
        prices = (
            self._prices(own_blm)
            if "BOUNDNAME" in self.project.tables and area.internal.adjacency.perimeters.any()
            else None
        )
        if prices is None and own_blm:
            raise InputError("The project has no boundaries, so boundary_penalty has no meaning. Leave it out.")
        return Zoning(area.replace(notes=[*area.notes, *self.notes]), zones, targets, prices)

    def _locks(self, units: pd.Index) -> tuple[np.ndarray, np.ndarray]:
        """Over (zone, unit)."""
        allowed = np.ones((len(self.names), len(units)), dtype=bool)
        lock = np.full(len(units), -1)
        if (table := self._load("PUZONENAME", ["unit", "zone"])) is not None:
            allowed[:, places(table, "unit", units)] = False
            allowed[places(table, "zone", self.names.index), places(table, "unit", units)] = True
        if (table := self._load("PULOCKNAME", ["unit", "zone"], last="NA")) is not None:
            if (blank := table.is_blank("zone")).any():
                warn(
                    f"{table.name}, line {first_few(table.cells.index[blank])} names no zone: "
                    f"{counted(int(blank.sum()), 'unit')} left free."
                )
            table = Table(table.name, table.cells[~blank])
            lock[places(table, "unit", units)] = places(table, "zone", self.names.index)
        locked = lock == np.arange(len(self.names))[:, np.newaxis]
        return allowed | locked, locked

    def _contributions(self, area: StudyArea) -> list[Any]:
        keys = [key for key in CONTRIBUTIONS if key in self.project.tables]
        if len(keys) > 1:
            raise InputError(f"The project sets {' and '.join(keys)}, and MarZone takes only one. Remove the others.")
        if not keys and "ZONESNAME" not in self.project.tables:
            return [0, 1]
        if not keys:
            self.notes.append(
                "There is no contribution file, so as in MarZone every zone counts in full towards overall targets."
            )
            return [1] * len(self.names)
        table = load_fields(self.project.tables[keys[0]], CONTRIBUTIONS[keys[0]], self.options)
        rows = pd.DataFrame({"zone": places(table, "zone", self.names.index), "fraction": values(table, "fraction")})
        if "feature" in table:
            rows["feature"] = self.features.to_numpy()[places(table, "feature", self.features.index)]
        else:
            rows = rows.merge(self.features.rename("feature"), how="cross")
        if "unit" in table:
            rows["unit"] = places(table, "unit", area.data.indexes["unit"])
        shares: list[dict[str, Any]] = [{} for _ in self.names]
        for (zone, name), group in rows.groupby(["zone", "feature"], sort=False):
            share = group["fraction"].iloc[-1]
            if "unit" in table:
                share = np.zeros(area.n_units)
                share[group["unit"]] = group["fraction"]
            shares[zone][name] = share
            if OCCURRENCES.format(name) in area.data.indexes["feature"]:
                shares[zone][OCCURRENCES.format(name)] = (share > 0) * 1.0
        return shares

    def _prices(self, own_blm: float | None) -> np.ndarray:
        prices = np.ones((len(self.names), len(self.names)))
        blm = self.project.blm if own_blm is None else own_blm
        if (table := self._load("ZONEBOUNDCOSTNAME", ["zone", "other zone", "cost"])) is None:
            self.notes.append(
                "There is no zoneboundcost file, so as in MarZone 4 every shared edge costs the BLM, and the boundary "
                "is a constant. Version 2 charges only the edges of zone 1."
            )
            return blm * prices
        prices[:] = 0
        pairs = (places(table, column, self.names.index) for column in ("zone", "other zone"))
        for one, other, price in zip(*pairs, values(table, "cost"), strict=True):
            prices[one, other] = prices[other, one] = price
        if own_blm is None and blm != 1 and prices.any():
            self.notes.append(
                f"The boundary prices are multiplied by the BLM of {blm:g}, as in MarZone 4. Version 2 never reads the "
                "BLM; for its reading, give boundary_penalty=1 (--blm 1)."
            )
        return blm * prices
