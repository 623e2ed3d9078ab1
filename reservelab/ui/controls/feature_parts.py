"""The parts of features that controls add to an area and take away again: regions and refugia."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable
from typing import Any

from reservelab.area.amounts import amount_variable
from reservelab.area.internals import changed
from reservelab.area.parts import SEPARATOR, is_part
from reservelab.area.study_area import StudyArea


def parts_named(area: StudyArea, labels: Iterable[str]) -> dict[str, str]:
    """The area's parts that have one of these labels, each with its whole feature."""
    features = set(area.features)
    wholes = [name for name in area.features if not is_part(name, features)]
    named = {whole + SEPARATOR + label: whole for label in labels for whole in wholes}
    return {part: whole for part, whole in named.items() if part in features}


def without_features(area: StudyArea, names: Collection[str]) -> StudyArea:
    if not names:
        return area
    kept = [place for place, name in enumerate(area.features) if name not in names]
    amounts = area.internal.amounts[kept]
    data = area.data.drop_vars("amount").isel(feature=kept).assign(amount=amount_variable(amounts))
    sources = tuple(row for row in area.internal.sources if row.role != "feature" or row.name not in names)
    return changed(area, data=data, amounts=amounts, sources=sources)


def split_wholes(area: StudyArea, by: str, **end: Any) -> StudyArea:
    """As `area.split`, but the parts that it has already are not split again."""
    before = set(area.features)
    earlier_parts = {name for name in before if is_part(name, before)}
    split = area.split(by, **end)
    return without_features(
        split, {name for name in split.features if name not in before and is_part(name, earlier_parts)}
    )


def share_split_at(area: StudyArea, part: str) -> float | None:
    """The `lowest` or `highest` that made this part, as the area's sources record it."""
    origins = " ".join(row.origin for row in area.internal.sources if row.name == part)
    found = re.search(r"that hold ([\d.]+)\s%", origins)
    return float(found[1]) / 100 if found else None


def with_features_of(source: StudyArea, area: StudyArea) -> StudyArea:
    """The area with its own cost and locks, and the features of `source`, which has the same units."""
    if source.internal.amounts is area.internal.amounts:
        return area
    data = area.data.drop_dims("feature").assign_coords(source.data["feature"].coords)
    rows = [row for row in area.internal.sources if row.role != "feature"]
    rows += [row for row in source.internal.sources if row.role == "feature"]
    return changed(
        area,
        data=data.assign(amount=source.data["amount"].variable),
        amounts=source.internal.amounts,
        sources=tuple(rows) if area.internal.sources and source.internal.sources else (),
    )
