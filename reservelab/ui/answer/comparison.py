"""Plans side by side, in the terms that a meeting cares about."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import permutations

import numpy as np
import pandas as pd

from reservelab.models.plan import Plan
from reservelab.text import plain_name, round_number, round_percent
from reservelab.ui.answer.losses import layer_at_stake, losses_of
from reservelab.ui.answer.targets import holdings
from reservelab.ui.answer.verdict import aims_of, rules_broken
from reservelab.ui.answer.wording import feature_in_words, is_fishing, layer_in_words


def _headlines(plan: Plan) -> dict[str, str]:
    area, layer, aims = plan.area, layer_at_stake(plan.area), aims_of(plan)
    everywhere, *regions = losses_of(plan)
    share = round_percent(plan.size / area.internal.values("area").sum())
    rows = {
        "Targets met": "; ".join(aim.text for aim in aims) or "no targets",
        "Rules broken": "; ".join(rules_broken(plan)) or "none",
        "Area": f"{round_number(plan.size, area.area_unit)} ({share})",
    }
    if is_fishing(layer):
        rows["Fishing lost"] = everywhere.shown
    if regions:
        worst = max(regions, key=lambda loss: np.nan_to_num(loss.share))
        rows["Hardest hit"] = f"{plain_name(worst.region or '')}, {worst.shown} of its {layer_in_words(layer)}"
    if area.internal.adjacency.perimeters.any():
        rows["Pieces"] = f"{plan.n_components:,}"
    if not np.array_equal(plan.internal.unit_costs, area.internal.values("area")):
        rows["Cost"] = round_number(plan.cost, area.internal.unit_of("cost"))
    return rows


def headlines(plans: Mapping[str, Plan]) -> pd.DataFrame:
    """A column for each plan."""
    table = pd.DataFrame({name: pd.Series(_headlines(plan)) for name, plan in plans.items()})
    order = ["Targets met", "Area", "Fishing lost", "Hardest hit", "Pieces", "Cost"]
    if (table.loc["Rules broken"] != "none").any():
        order.insert(1, "Rules broken")
    return table.loc[[row for row in order if row in table.index]].fillna("–")


def shares_protected(plans: Mapping[str, Plan]) -> pd.DataFrame:
    """A row for each feature, and for each target of a zone's own."""
    cells: dict[tuple[str, str], dict[str, str]] = {}
    for name, plan in plans.items():
        for row in holdings(plan):
            cells.setdefault((row.name, row.zone), {})[name] = row.shown if row.is_met else f"{row.shown} (missed)"
    labels = [feature_in_words(*key) for key in cells]
    return pd.DataFrame(list(cells.values()), pd.Index(labels), pd.Index(list(plans))).fillna("–")


def price_of_fairness(plans: Mapping[str, Plan]) -> list[str]:
    """For each plan with caps by region: how it spares the hardest hit, if it loses more in all than one without."""
    losses = {name: losses_of(plan) for name, plan in plans.items() if plan.area.regions}
    is_capped = {name: any(loss.cap >= 0 for loss in own[1:]) for name, own in losses.items()}
    lines: dict[str, str] = {}
    for fair, other in permutations(losses, 2):
        one, two = plans[fair].area, plans[other].area
        layer = layer_at_stake(one)
        is_alike = (one.name, one.regions, layer) == (two.name, two.regions, layer_at_stake(two))
        if not (is_alike and is_capped[fair] and not is_capped[other]):
            continue
        if not np.array_equal(one.internal.values(layer), two.internal.values(layer)):
            continue
        total, less = losses[fair][0].share, losses[other][0].share
        worst, worse = (np.nanmax([0, *(loss.share for loss in losses[name][1:])]) for name in (fair, other))
        if total > less + 0.0005 and worst < worse:
            lines.setdefault(
                fair,
                f"Fairness has a price. In “{fair}” the hardest-hit region loses {round_percent(worst)} of its "
                f"{layer_in_words(layer)}, against {round_percent(worse)} in “{other}”. But more is lost in all: "
                f"{_apart(total, less)}.",
            )
    return list(lines.values())


def _apart(more: float, less: float) -> str:
    if round_percent(more) == round_percent(less):
        return f"{100 * more:.2f} %, against {100 * less:.2f} %"
    return f"{round_percent(more)}, against {round_percent(less)}"
