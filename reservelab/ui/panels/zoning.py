"""No-take cores, buffers and open water; or the zones of a given project."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from reservelab.area.parts import is_part
from reservelab.errors import check_number
from reservelab.keywords import constructor_checks_keywords
from reservelab.models.covering import Limit
from reservelab.models.zoning import Zone, Zoning
from reservelab.ui.controls import parts
from reservelab.ui.controls.budget import BudgetControls
from reservelab.ui.controls.feature_parts import with_features_of
from reservelab.ui.controls.limits import LimitControls
from reservelab.ui.controls.targets import TargetControls
from reservelab.ui.panels.base import MethodPanel
from reservelab.ui.state.defaults import DEFAULT_SHARE, binding_share, edge_price

OPEN, BUFFER, NO_TAKE = "open", "buffer", "no-take"
# No-take beside open water costs so many times the price of other edges, which makes a buffer the cheaper way.
EXPOSED = 50
# The first price of an edge, on the scale of `COMPACTNESS`. Higher ones are slow to prove.
USUAL_EDGES = 0.05
SHORTFALL = "Come as close as a budget allows"
SHARES = {
    "no_take": ("Of each feature, in no-take (%)", 10.0),
    "kept_open": ("Of each feature, left open (%)", 30.0),
    "contribution": ("A buffer protects (%)", 50.0),
    "buffer_cost": ("A buffer costs (% of no-take)", 40.0),
    "closure": ("A buffer stops (% of fishing)", 40.0),
}


@constructor_checks_keywords
class ZoningPanel(MethodPanel):
    """Controls beside a map, for giving every unit a zone under targets, limits and boundary prices.

    Show it as the last line of a notebook cell, after `rl.ui.setup()`. `plan` is then the plan on its map, and
    `problem` is what its controls state.

    Parameters
    ----------
    source : StudyArea, Zoning or ZonePlan
        A zoning or its plan keeps its own zones. A study area gets no-take, buffer and open zones.

    See Also
    --------
    reservelab.Zoning : The problem that it solves.
    Dashboard : All the panels in one page.
    """

    _title = "Divide into zones"
    _is_main = True
    _about = "Every place gets one zone, so that the targets are met at least cost."
    _kinds = (Zoning,)

    def _build(self) -> list[Any]:
        workspace = self._workspace
        self._given = given = workspace.case.problem(Zoning)
        stated = given or workspace.case.minset
        self._targets = TargetControls(stated.area, stated.targets)
        limits = given.limits if given else ()
        self._was_shortfall = given is not None and given.shortfall
        budget = next(filter(_is_a_budget, limits), None) if self._was_shortfall else None
        self._limits = LimitControls(lambda: workspace.area, [limit for limit in limits if limit is not budget])
        self._budget = BudgetControls(self._total_cost, budget and budget.at_most)
        self._budget.view.visible = self._was_shortfall
        zones = self._of_usual_zones() if given is None else self._of_given_zones(given)
        edges = [self._options[name] for name in ("buffered", "boundary") if name in self._options]
        self._rules_view[:] = [*edges, self._limits.cap_view, self._limits.view]
        shortfall = parts.checkbox(SHORTFALL, self._was_shortfall)
        shortfall.param.watch(self._change_aim, "value")
        self._options |= {"shortfall": shortfall, "limits": self._limits, "region_cap": self._limits.cap}
        self._options |= self._budget.options
        return [self._targets.view, *zones, shortfall, self._budget.view]

    def _of_usual_zones(self) -> list[Any]:
        area = self._workspace.area
        self._options = {name: parts.number_input(*control, step=5) for name, control in SHARES.items()}
        layout = [parts.folded("The zones: no-take, buffer and open", *self._options.values())]
        if area.internal.adjacency.perimeters.any():
            price = edge_price(area, USUAL_EDGES)
            self._options["boundary"] = parts.number_input(self._price_label("cost"), price, step=price or 0.1)
            self._options["buffered"] = parts.checkbox("Keep no-take from open water", True)
        return layout

    def _of_given_zones(self, given: Zoning) -> list[Any]:
        self._options = {"boundary": parts.number_input("Boundary prices, times", 1.0, step=0.5)}
        about = [parts.hint(f"Zones: {', '.join(given.internal.names)}. Each keeps its own costs and targets.")]
        if given.weights:
            about.append(parts.hint("The targets keep their weights, which count while targets may be missed."))
        return about

    def _price_label(self, paid_in: str) -> str:
        return f"Price of an edge ({paid_in} per {self._workspace.area.perimeter_unit.removesuffix('s')})"

    def _total_cost(self) -> float:
        """With every unit in its dearest zone."""
        if self._given is None:
            return float(self._workspace.area.internal.values("cost").sum())
        zoning = self._given.replace(area=with_features_of(self._given.area, self._workspace.area))
        return float(zoning.internal.cost.max(axis=1).sum())

    def _change_aim(self, change: Any) -> None:
        """Within a budget, edges are paid for in targets missed, and a price in cost would outweigh them all."""
        self._budget.view.visible = change.new
        targets = self._targets.targets
        if change.new and self._given is None and self._budget.size.value is None:
            area = self._targets.area_for(self._workspace.area)
            self._budget.offer(binding_share(area, targets) or DEFAULT_SHARE)
        if (price := self._options.get("boundary")) is None:
            return
        if self._given is None:
            usual = edge_price(self._workspace.area, USUAL_EDGES, targets if change.new else None)
            label = self._price_label("targets missed" if change.new else "cost")
            price.param.update(label=label, value=usual, step=usual or 0.1)
        elif change.new == self._was_shortfall:
            price.value = 1.0
        elif total := self._total_cost():
            missed_per_cost = max(len(targets), 1) / (DEFAULT_SHARE * total)
            price.value = float(f"{missed_per_cost if change.new else 1 / missed_per_cost:.1g}")

    def _all_limits(self) -> Sequence[Limit]:
        budget = self._budget.amount if self._options["shortfall"].value else None
        limits = [*self._limits.limits, *([] if budget is None else [Limit("cost", at_most=budget)])]
        return self._given.limits if self._given is not None and set(limits) == set(self._given.limits) else limits

    @property
    def problem(self) -> Zoning:
        """As the controls and the locks now stand."""
        values, area = parts.values_of(self._options), self._targets.area_for(self._workspace.area)
        price = check_number(self._labels().get("boundary", ""), values.get("boundary") or 0)
        if self._given is not None:
            zones = self._given.zones
            prices = {pair: price * each for pair, each in (self._given.boundary or {}).items()}
        else:
            share = {name: check_number(SHARES[name][0], values[name] or 0, high=100) / 100 for name in SHARES}
            totals = {name: total for name, total in area.share(1).items() if not is_part(name, area.features)}
            kept_open, no_take = (
                {name: share[zone] * total for name, total in totals.items()} for zone in ("kept_open", "no_take")
            )
            zones = [
                Zone(OPEN, cost=0, contribution=0, targets=kept_open, closure=0),
                Zone(BUFFER, {"cost": share["buffer_cost"]}, share["contribution"], closure=share["closure"]),
                Zone(NO_TAKE, targets=no_take, closure=1),
            ]
            exposed = price * (EXPOSED if values.get("buffered") else 1)
            prices = {(NO_TAKE, OPEN): exposed, (NO_TAKE, BUFFER): price, (BUFFER, OPEN): price}
        targets = self._targets.targets
        problem = Zoning(area, zones, targets, prices if price else None, limits=self._all_limits())
        if not values["shortfall"]:
            return problem
        # A weight lasts as long as its target, which the controls can remove.
        weighted = {*targets, *(name for zone in problem.internal.placed for name in zone.targets)}
        given = {} if self._given is None else self._given.weights or {}
        weights = {key: weight for key, weight in given.items() if isinstance(key, tuple) or key in weighted}
        return problem.replace(shortfall=True, weights=weights or None)


def _is_a_budget(limit: Limit) -> bool:
    return limit.at_most is not None and limit == Limit("cost", at_most=limit.at_most)
