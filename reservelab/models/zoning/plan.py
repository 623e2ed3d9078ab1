"""A plan in which each unit has a zone. Its measures come from the raw data, so they are also its audit."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from reservelab.area.measures.shape import components
from reservelab.errors import InputError, first_few, warn
from reservelab.keywords import checks_keywords, constructor_checks_keywords
from reservelab.models.plan import Plan, PlanInternals
from reservelab.models.targets import reaches
from reservelab.text import number, percent

if TYPE_CHECKING:
    from reservelab.models.zoning.problem import Zoning  # noqa: F401 (the base class names it)

# Okabe and Ito's, which stay distinct under colour blindness.
COLOURS = ("#E69F00", "#0072B2", "#009E73", "#CC79A7", "#F0E442", "#D55E00", "#56B4E9", "#555555")
PALE = "#c6dfee"


class ZonePlanInternals(PlanInternals):
    #: By unit, the place of its zone in `problem.zones`.
    zone: np.ndarray
    #: By the name of a zone.
    colours: dict[str, str]
    legend: dict[str, str]
    #: Over `unit`, the share of fishing that its zone stops. It raises if the zones do not say.
    closures: Callable[[], xr.DataArray]


@constructor_checks_keywords
@dataclass(frozen=True, eq=False, repr=False)
class ZonePlan(Plan["Zoning"]):
    """A `Plan` in which each unit has a zone, from `Zoning.solve` or `Zoning.evaluate`.

    `selected`, `size` and the measures of shape are of the zones that contribute anything. `cost` is of all zones, and
    `coverage` counts each amount at its zone's contribution. It adds each unit's `zone`, and the tables `by_zone` and
    `zone_coverage`.

    Attributes
    ----------
    $plan_attributes

    See Also
    --------
    Zoning : The problem that it answers.
    """

    _zone: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=int))

    @property
    def internal(self) -> ZonePlanInternals:
        return ZonePlanInternals(self)

    @property
    def zone(self) -> xr.DataArray:
        """Over `unit`: the name of its zone."""
        return self.selected.copy(data=np.array(self.problem._names, dtype=object)[self._zone]).rename("zone")

    def _closures(self) -> xr.DataArray:
        zones, protects = self.problem.zones, self.problem._protects
        silent = [code for code in np.unique(self._zone) if zones[code].closure is None]
        names = first_few([zones[code].name for code in silent])
        if silent and (protects[silent].any() or all(zone.closure is None for zone in zones)):
            raise InputError(
                f"This zoning does not say how much fishing is stopped in {names}. Give each zone its share of effort "
                "removed, as in Zone('buffer', closure=0.4), with 0 for open water and 1 for no-take. The new "
                "zoning's evaluate(plan) then gives this plan again, with no need to solve."
            )
        if silent:
            warn(f"Fishing is taken to go on in {names}, with no closure and no contribution. Say so with closure=0.")
        shares = np.array([zone.closure or 0.0 for zone in zones])
        return self.selected.copy(data=shares[self._zone]).rename("closure")

    @cached_property
    def _unit_costs(self) -> np.ndarray:
        return self.problem._cost[np.arange(len(self._zone)), self._zone]

    @cached_property
    def cost(self) -> float:
        """The summed cost of every unit in its own zone, in the unit of the area's cost."""
        return float(self._unit_costs.sum())

    def _held_in(self, among: np.ndarray | bool = True) -> np.ndarray:
        zones = enumerate(self.problem._placed)
        parts = [zone.counted(self.area) @ ((self._zone == code) & among).astype(float) for code, zone in zones]
        return np.sum(parts, axis=0)

    def _cost_in(self, among: np.ndarray) -> float:
        return float(self._unit_costs[among].sum())

    @property
    def _already(self) -> np.ndarray:
        return self.area.internal.values("locked_in") | np.any([zone.locked for zone in self.problem._placed], axis=0)

    @property
    def by_zone(self) -> pd.DataFrame:
        """By zone: its number of `units`, its `area`, its `cost`, and its number of `pieces`."""
        area, count = self.area, len(self.problem.zones)
        columns = {
            "units": np.bincount(self._zone, minlength=count),
            "area": np.bincount(self._zone, area.internal.values("area"), count),
            "cost": np.bincount(self._zone, self._unit_costs, count),
            "pieces": [components(area.internal.adjacency, self._zone == code)[0] for code in range(count)],
        }
        return pd.DataFrame(columns, pd.Index(self.problem._names, name="zone"))

    @property
    def zone_coverage(self) -> pd.DataFrame:
        """By zone and feature: the amount `held` in full, its `share`, the zone's `target`, and whether `met`."""
        amounts = self.area.internal.amounts
        tables = {}
        for code, zone in enumerate(self.problem._placed):
            table = pd.DataFrame(
                {"held": amounts @ (self._zone == code).astype(float)}, self.area.data.indexes["feature"]
            )
            table["share"] = table["held"] / amounts.sum(axis=1)
            table["target"] = pd.Series(zone.targets, dtype=float)
            table["met"] = reaches(table["held"], table["target"].fillna(0))
            tables[self.problem.zones[code].name] = table
        return pd.concat(tables, names=["zone"])

    @property
    def _targets_missed(self) -> float:
        return int((~self.coverage["met"]).sum() + (~self.zone_coverage["met"]).sum())

    @checks_keywords
    def to_grid(self) -> xr.DataArray:
        """Lay the zones out as a raster. The study area must be on a grid.

        Returns
        -------
        xarray.DataArray
            Over (y, x): each zone's place in `problem.zones`, from 0, and NaN outside the area.

        See Also
        --------
        zone : The name of each unit's zone.
        """
        area = self.area.internal
        codes = area.require_grid("to_grid()").array(area.spread(self._zone.astype(float)), "zone", **self._legend)
        codes.encoding["dtype"] = codes.dtype  # Arithmetic clears this, and so shows that the legend no longer holds.
        return codes

    @property
    def _legend(self) -> dict[str, str]:
        """What the codes of a raster of it stand for, so that it can be read back."""
        names = {f"zone_{code}": name for code, name in enumerate(self.problem._names)}
        return names | {"selected_codes": str(np.flatnonzero(self.problem._protects).tolist())}

    @property
    def _colours(self) -> dict[str, str]:
        """By zone: orange, as for any reserve, for the one that protects most, and pale for the least."""
        zones = self.problem._placed
        order = sorted(range(len(zones)), key=lambda code: (-zones[code].protection, -zones[code].cost.sum()))
        colours = dict(zip(order, itertools.cycle(COLOURS))) | {order[-1]: PALE}
        return {name: colours[code] for code, name in enumerate(self.problem._names)}

    def _score(self) -> float:
        edges, names = self.area.internal.adjacency, self.problem._names
        low, high = np.sort([self._zone[edges.first], self._zone[edges.second]], axis=0)
        lengths = {
            pair: edges.length[(low == names.index(pair[0])) & (high == names.index(pair[1]))].sum()
            for pair in self.problem._prices
        }
        aim = self._shortfall() if self.problem.shortfall else self.cost
        return aim + float(sum(price * lengths[pair] for pair, price in self.problem._prices.items()))

    def _shortfall(self) -> float:
        overall, own = (table.query("not met") for table in (self.coverage, self.zone_coverage))
        weights = [self.problem._weight(feature) for feature in overall.index]
        weights += [self.problem._weight(feature, zone) for zone, feature in own.index]
        shares = np.append(overall["held"] / overall["target"], own["held"] / own["target"])
        return float((1 - shares) @ np.array(weights))

    def _missed_targets(self) -> dict[str, int]:
        missed = self.coverage.query("not met").index
        faults = {f"misses the overall target for {first_few(missed, 20)}": len(missed)}
        for name, table in self.zone_coverage.query("not met").reset_index().groupby("zone", sort=False):
            faults[f"misses the target for {first_few(table['feature'], 20)} in zone {name!r}"] = len(table)
        return faults

    def _faults(self) -> dict[str, Any]:
        problem = self.problem
        choices = self._zone[:, np.newaxis] == np.arange(len(problem.zones))
        misplaced = self.area.data.indexes["unit"][~problem._allowed[choices]]
        faults: dict[str, Any] = {} if problem.shortfall else self._missed_targets()
        for limit in problem._all_limits:
            faults |= limit._faults(limit._values_by_zone(problem)[choices])
        return faults | {f"puts unit {first_few(misplaced)} in a zone that is closed to it": len(misplaced)}

    def _facts(self) -> dict[str, str]:
        area = self.area
        facts = self._proof() | {"Cost": number(self.cost, area.internal.unit_of("cost"))}
        if self.problem.shortfall:
            if self.solver is None:
                facts["Objective"] = f"{number(self.objective)} ({self.problem._measure}; scored, not solved)"
            n_targets = sum((table["target"] > 0).sum() for table in (self.coverage, self.zone_coverage))
            facts["Targets met"] = f"{n_targets - self._targets_missed:,} of {n_targets:,}"
        for name, size, cost in self.by_zone[["area", "cost"]].itertuples():
            share = percent(size / area.internal.values("area").sum())
            facts[f"Zone {name}"] = f"{number(size, area.area_unit)} ({share}), cost {number(cost)}"
        return facts

    def _table(self) -> pd.DataFrame:
        """The share of each feature in each zone, with the zone's own target beside it."""
        table = self.zone_coverage
        wanted = table["target"] / np.tile(self.area.internal.amounts.sum(axis=1), len(self.problem.zones))
        marks = [
            "" if np.isnan(share) else f" (target {percent(share)}{'' if met else ', missed'})"
            for share, met in zip(wanted, table["met"], strict=True)
        ]
        cells = (table["share"].map(percent) + marks).to_numpy().reshape(len(self.problem.zones), -1).T
        shown = pd.DataFrame(cells, self.area.features, self.problem._names)
        overall = self.coverage
        shown.insert(len(shown.columns), "counted in all", overall["share"].map(percent), allow_duplicates=True)
        if self._targets:
            wanted = overall["target"] / overall["total"]
            shown.insert(len(shown.columns), "overall target", wanted.map(percent), allow_duplicates=True)
        return shown
