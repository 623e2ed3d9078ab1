"""No-take cores, buffers and open water; or the zones of a given project."""

from __future__ import annotations

from typing import Any

import numpy as np

from reservelab.errors import check_number
from reservelab.models.zoning import Zone, Zoning
from reservelab.ui.controls import parts
from reservelab.ui.controls.limits import LimitControls
from reservelab.ui.controls.targets import TargetControls
from reservelab.ui.panels.base import MethodPanel

OPEN, BUFFER, NO_TAKE = "open", "buffer", "no-take"
# No-take beside open water costs so many times the price of other edges, which makes a buffer the cheaper way.
EXPOSED = 50
# The first price of an edge, as a share of a typical unit's cost for each of its sides.
USUAL_PRICE = 0.2
SHORTFALL = "Come as close to the targets as the limits allow"
SHARES = {
    "no_take": ("Of each feature, in no-take (%)", 10.0),
    "kept_open": ("Of each feature, left open (%)", 30.0),
    "contribution": ("A buffer protects (%)", 50.0),
    "buffer_cost": ("A buffer costs (% of no-take)", 40.0),
    "closure": ("A buffer stops (% of fishing)", 40.0),
}


class ZoningPanel(MethodPanel):
    """Targets, limits and boundary prices for a `Zoning`, beside a map.

    `source` is a zoning or its plan, whose zones are kept; or a study area, which gets no-take, buffer and open zones.
    """

    _title = "Divide into zones"
    _is_main = True
    _about = "Every place gets one zone, so that the targets are met at least cost, or as nearly as limits allow."
    _kinds = (Zoning,)

    def _build(self) -> list[Any]:
        workspace = self._workspace
        area = workspace.area
        self._given = given = workspace.case.problem(Zoning)
        self._targets = TargetControls(area, (given or workspace.case.minset).targets)
        limits = LimitControls(lambda: workspace.area, given.limits if given else ())
        if given is not None:
            self._options = {"boundary": parts.number_input("Boundary prices, times", 1.0, step=0.5)}
            about = [parts.hint(f"Zones: {', '.join(given.internal.names)}. Each keeps its own costs and targets.")]
        else:
            self._options = {name: parts.number_input(*control, step=5) for name, control in SHARES.items()}
            about = []
            if (perimeters := area.internal.adjacency.perimeters).any():
                price = float(f"{USUAL_PRICE * np.mean(area.internal.values('cost')) / np.mean(perimeters):.1g}")
                label = f"Price of a zone's edge (cost per {area.perimeter_unit.removesuffix('s')})"
                self._options["boundary"] = parts.number_input(label, price, step=price or 0.1)
                self._options["buffered"] = parts.checkbox("Keep no-take from open water", True)
        self._options["shortfall"] = parts.checkbox(SHORTFALL, given is not None and given.shortfall)
        if given is not None and given.weights:
            about.append(parts.hint("The targets keep their weights, which count while targets may be missed."))
        layout = [*about, self._targets.view, *self._options.values(), limits.view]
        self._options["limits"] = limits
        return layout

    @property
    def problem(self) -> Zoning:
        """As the controls and the locks now stand."""
        values, area = parts.values_of(self._options), self._workspace.area
        price = check_number(self._labels().get("boundary", ""), values.get("boundary") or 0)
        if self._given is not None:
            zones = self._given.zones
            prices = {pair: price * each for pair, each in (self._given.boundary or {}).items()}
        else:
            share = {name: check_number(SHARES[name][0], values[name] or 0, high=100) / 100 for name in SHARES}
            zones = [
                Zone(OPEN, cost=0, contribution=0, targets=area.share(share["kept_open"]), closure=0),
                Zone(BUFFER, {"cost": share["buffer_cost"]}, share["contribution"], closure=share["closure"]),
                Zone(NO_TAKE, targets=area.share(share["no_take"]), closure=1),
            ]
            exposed = price * (EXPOSED if values.get("buffered") else 1)
            prices = {(NO_TAKE, OPEN): exposed, (NO_TAKE, BUFFER): price, (BUFFER, OPEN): price}
        targets = self._targets.targets
        problem = Zoning(area, zones, targets, prices if price else None, limits=values["limits"])
        if not values["shortfall"]:
            return problem
        # A weight lasts as long as its target, which the controls can remove.
        weighted = {*targets, *(name for zone in problem.internal.placed for name in zone.targets)}
        given = {} if self._given is None else self._given.weights or {}
        weights = {key: weight for key, weight in given.items() if isinstance(key, tuple) or key in weighted}
        return problem.replace(shortfall=True, weights=weights or None)
