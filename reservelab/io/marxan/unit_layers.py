"""Regions and layers for a project's units, from a table such as the `layers.csv` of `write_marxan`."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from reservelab.area.building.arrays import RESERVED
from reservelab.area.internals import changed
from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError, first_few, noted_warnings, warn
from reservelab.io.tables.loading import load_table


def with_layers(area: StudyArea, path: Path, *, encoding: str | None, decimal: str | None) -> StudyArea:
    with noted_warnings() as warnings:
        table = load_table(path, {"id": ("puid", "pu_id", "unit")}, {"region": ()}, encoding=encoding, decimal=decimal)
        ids, units = pd.Index(table.integers("id")), area.data.indexes["unit"]
        table.refuse(ids.duplicated(), "id", "occurs twice. Give each unit one row.")
        if len(absent := units.difference(ids)):
            raise InputError(f"{table.name} has no row for unit {first_few(absent)}. Give every unit one.")
        if len(extra := ids.difference(units)):
            warn(f"{table.name} has rows for {first_few(extra)}, which are not units of the area. They are left out.")
        rows, variables = ids.get_indexer(units), {}
        for name in table.own_columns:
            if name == "id":
                continue
            if name != "region" and (name in RESERVED or name in area.features):
                raise InputError(f"The project already has {name!r}. Rename or remove that column of {table.name}.")
            if name != "region" and not table.holds_numbers(name):
                warn(f"Column {name!r} of {table.name} is text, so it is left out. Name it 'region', or use numbers.")
                continue
            is_blank = table.text(name) == "" if name == "region" else table.is_blank(name)
            table.refuse(is_blank & ids.isin(units), name, "is missing. Fill it in.")
            values = table.text(name).to_numpy(str) if name == "region" else table.numbers(name).to_numpy()
            variables[name] = ("unit", values[rows])
    return changed(area, data=area.data.assign(variables)).replace(notes=[*area.notes, *warnings])
