"""The report's table of replication and spacing."""

from __future__ import annotations

from reservelab.errors import collected_warnings
from reservelab.models.plan import Plan
from reservelab.models.replication import USUAL_SHARE
from reservelab.text import percent
from reservelab.ui.report.plan_summary import by_feature_html, paragraphs

ABOUT = (
    f"A replicate is a separate piece of the plan that holds at least {percent(USUAL_SHARE)} of a feature's total. "
    "The widest gap is the longest jump needed to reach every replicate from the others, in a straight line between "
    "the centres of their nearest units. It is 0 for a single replicate."
)
NO_EDGES = "No units of this study area share an edge, so each counts as a piece."


def replication_html(plan: Plan) -> str:
    area = plan.area
    with collected_warnings() as notes:
        table = plan.replication()
    table = table.rename(columns={"widest_gap": f"widest gap ({area.length_unit})"})
    if not area.internal.is_placed:
        table = table[["replicates"]]
    about = [ABOUT] if len(area.internal.adjacency.first) else [ABOUT, NO_EDGES]
    return paragraphs([*about, *notes]) + by_feature_html(plan, table)
