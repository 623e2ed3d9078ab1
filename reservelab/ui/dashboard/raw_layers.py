"""A new study area from uploaded GIS layers, which get their roles from their names."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError, first_few, warn
from reservelab.io.gather.inputs import Classes
from reservelab.io.readers.layers import read_layers
from reservelab.io.shapes.opening import is_layer_file, load_layer

ROLES = {
    "boundary": r"boundary|study.?area|outline",
    "locked_out": r"lock(ed)?[_ -]?out",
    "locked_in": r"lock(ed)?[_ -]?in|reserve|protected|wdpa|(?<![a-z])mpas?(?![a-z])",
    "cost": r"cost",
    "land": r"(?<![a-z])land(?![a-z])|coastline",
    "regions": r"region",
}


def area_from(paths: list[Path], cost: str | None, cell_km: float, shape: Any, classes: str | None) -> StudyArea:
    """Says what each file was taken for."""
    patterns = ROLES | ({"cost": f"^{re.escape(Path(cost).stem)}$"} if cost else {})
    roles: dict[str, Any] = {}
    for role in sorted(patterns, key=lambda role: role != "cost"):
        named = [path for path in paths if path not in roles.values() and re.search(patterns[role], path.stem, re.I)]
        if len(named) > 1:
            raise InputError(f"{first_few([path.name for path in named])} are all named like the {role}. Rename some.")
        if named:
            roles[role] = named[0]
    features = [path for path in paths if path not in roles.values()]
    if "boundary" not in roles or not features:
        raise InputError("Raw layers need one file with “boundary” in its name, and at least one map of features.")
    if cost and "cost" not in roles:
        raise InputError(f"No file is named {cost!r}. Type the name of one under cost=.")
    sources = [Classes(path, classes) if classes and _has_column(path, classes) else path for path in features]
    if classes and sources == features:
        raise InputError(f"No layer of features has a column {classes!r}. Check its spelling, or leave it empty.")
    taken = [f"{path.name} as {role.replace('_', ' ')}" for role, path in roles.items()]
    area = read_layers(features=sources, cell_km=cell_km, shape=shape, progress=False, **roles)
    warn(f"Took {'; '.join(taken)}; and {first_few([path.name for path in features], 12)} as features.")
    return area


def _has_column(path: Path, column: str) -> bool:
    return is_layer_file(path) and column in load_layer(path)[0].columns
