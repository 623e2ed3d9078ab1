"""What have I got? A study area in a few lines."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from reservelab.errors import first_few
from reservelab.text import counted, number, summary_html, summary_text

if TYPE_CHECKING:
    from reservelab.area.study_area import StudyArea

LISTED_SOURCES = 10


def _facts(area: StudyArea) -> dict[str, str]:
    if area.internal.grid is not None:
        rows, columns = area.internal.grid.shape
        units = f"{counted(area.n_units, 'cell')} of a {rows:,} by {columns:,} grid"
        if outside := rows * columns - area.n_units:
            units += f" ({outside:,} lie outside)"
    else:
        units = counted(area.n_units, "site" if area.internal.polygons is None else "polygon")
    facts = {
        "Units": units,
        "Area": number(area.internal.values("area").sum(), area.area_unit),
        "CRS": area.crs.name if area.crs else "none",
        "Total cost": number(area.internal.values("cost").sum(), area.internal.unit_of("cost")),
        "Locked": f"{area.internal.values('locked_in').sum():,} in, {area.internal.values('locked_out').sum():,} out",
    }
    if area.regions:
        facts["Regions"] = first_few(area.regions, 8).replace("'", "")
    return facts


def as_text(area: StudyArea) -> str:
    names = {"Features": first_few(area.features, 8), "Layers": first_few(area.layers, 8) or "none"}
    return summary_text(area.name, _facts(area) | names | _sources_in_brief(area), area.notes)


def _sources_in_brief(area: StudyArea) -> dict[str, str]:
    """A line for each source, up to a few. Features come last, and those that lost the most first."""
    sources = area.sources
    is_feature = sources["role"] == "feature"
    order = (sources["kept"] / sources["read"]).fillna(0).round(3).where(is_feature, -1).argsort(kind="stable")
    lines = []
    for name, role, origin, read, kept, units in sources.iloc[order[:LISTED_SOURCES]].itertuples(index=False):
        label = role if name == role else f"{role} {name!r}"
        share = number(kept, units) if np.isnan(read) else f"{number(kept)} of {number(read, units)}"
        is_mean = "averaged" in origin
        lines.append(
            f"{label} from {origin}; " + (f"has data for {number(kept, units)}" if is_mean else f"kept {share}")
        )
    if len(sources) > LISTED_SOURCES:
        lines.append(f"and {len(sources) - LISTED_SOURCES:,} more, in area.sources")
    return {"Sources": "\n".join(lines)}


def as_html(area: StudyArea) -> str:
    amounts = area.internal.amounts
    layers = [area.internal.values(name) for name in area.layers]
    table = pd.DataFrame(
        {
            "kind": ["feature"] * len(area.features) + ["layer"] * len(layers),
            "total": [*amounts.sum(axis=1), *[np.nan] * len(layers)],
            "mean": [*amounts.mean(axis=1), *map(np.mean, layers)],
            "unit": [*area.data["feature_units"].to_numpy(), *map(area.internal.unit_of, area.layers)],
            "units with any": [*np.diff(amounts.indptr), *map(np.count_nonzero, layers)],
        },
        index=[*area.features, *area.layers],
    )
    return summary_html(
        area.name, _facts(area), [table, area.sources.set_index("name").rename_axis("source")], area.notes
    )
