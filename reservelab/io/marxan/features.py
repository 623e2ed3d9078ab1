"""The species table and the amounts."""

from __future__ import annotations

import re
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from reservelab.area.building.arrays import RESERVED
from reservelab.errors import InputError, first_few, warn
from reservelab.io.marxan.layout import three_columns
from reservelab.io.marxan.project import Project, unsupported
from reservelab.io.tables.cells import Table
from reservelab.io.tables.columns import Columns, positions_of, summed
from reservelab.io.tables.headers import Names
from reservelab.io.tables.loading import load_by_position, load_table
from reservelab.text import counted

OCCURRENCES = "{} (occurrences)"
TARGETS = ("prop", "target", "targetocc")
UNSUPPORTED = {"target2": "a minimum clump size", "sepnum": "separated occurrences"} | dict.fromkeys(
    ("ptarget1d", "ptarget2d"), "probabilities"
)
PENALTY = {"spf": ("fpf",)}
# These change nothing once targets are hard.
IGNORED = ("sepdistance", "type")
AMOUNT_COLUMNS = {"species": ("spec", "feature", "featureid", "spid"), "pu": ("puid", "pu_id", "id"), "amount": ()}


def read_species(project: Project, options: dict[str, Any]) -> tuple[pd.DataFrame, list[str]]:
    """By id: the `name` and each kind of target, which is 0 where it is not set. Also notes."""
    known: Names = {**dict.fromkeys([*TARGETS, *UNSUPPORTED, *IGNORED, "name"], ()), **PENALTY}
    table = load_table(project.tables["SPECNAME"], {"id": ()}, known, as_text=True, **options)
    ids, values = pd.Index(table.integers("id")), _settings(table)
    table.refuse(ids.duplicated(), "id", "occurs twice. Give each feature its own id.")
    if "BLOCKDEFNAME" in project.tables and "type" in table:
        blocks = load_table(project.tables["BLOCKDEFNAME"], {"type": ()}, known, **options)
        blocks.refuse(pd.Index(blocks.integers("type")).duplicated(), "type", "occurs twice. Remove one.")
        defaults = _settings(blocks).set_axis(blocks.integers("type")).reindex(table.numbers("type"))
        defaults = defaults.set_axis(values.index)
        defaults["prop"] = defaults["prop"].where(values["target"].isna())
        # A prop of 0 is no setting, so the block's applies.
        values["prop"] = values["prop"].mask((values["prop"] == 0) & (defaults["prop"] > 0))
        values = values.fillna(defaults)
    for column, what in UNSUPPORTED.items():
        if (used := values[column] > 0).any():
            raise unsupported(table.name, what, f"{column}, for feature {first_few(ids[used])}")
    is_unset = values[list(TARGETS)].isna().all(axis=1)
    if "target" in table:  # A prop of 0 leaves it to the target.
        is_unset |= table.is_blank("target") & ~(values[list(TARGETS)] > 0).any(axis=1) & values["target"].isna()
    if project.is_zoned:  # Its targets may all be the zones' own.
        is_unset[:] = False
    if is_unset.all():
        warn(f"{table.name} has no prop, target or targetocc, so nothing has a target.")
    elif is_unset.any():
        warn(f"{table.name} sets no target for feature {first_few(ids[is_unset])}. If that is meant, write 0.")
    names = table.text("name").tolist() if "name" in table else [""] * len(ids)
    species = values[list(TARGETS)].fillna(0).set_axis(ids).assign(name=names)
    is_waived = (values["spf"] == 0).to_numpy() & (species[list(TARGETS)] > 0).any(axis=1)
    if is_waived.any():
        labels = [name or number for number, name in species["name"][is_waived].items()]
        warn(
            f"{table.name}: spf is 0 for feature {first_few(labels)}. Marxan then misses the target at no cost, "
            "so it is dropped. To keep it, give an spf above 0."
        )
        species.loc[is_waived, list(TARGETS)] = 0.0
    return species, Columns(table, {"id", *known}).notes()


def _settings(table: Table) -> pd.DataFrame:
    """NaN where Marxan counts a value as not set."""
    columns = [*TARGETS, *UNSUPPORTED]
    values = pd.DataFrame({c: table.numbers(c) for c in columns if c in table}, table.cells.index, columns, dtype=float)
    values["spf"] = _penalties(table) if "spf" in table else np.nan
    if "prop" in table:
        table.refuse(values["prop"] > 1, "prop", "is above 1. It is a share: for 30 %, write 0.3.")
    return values.where(values >= 0)


def _penalties(table: Table) -> pd.Series:
    """Only a penalty of 0 matters, so one that cannot be read is no reason to refuse the project."""
    try:
        return table.numbers("spf")
    except InputError:
        warn(f"{table.name}: not every spf is a plain number. Targets are hard, so only an spf of 0 has any effect.")
        return pd.to_numeric(table.text("spf").str.replace(",", "."), errors="coerce")


def read_amounts(
    path: Path, species: pd.DataFrame, units: pd.Index, units_file: str, options: dict[str, Any]
) -> tuple[pd.DataFrame, sparse.csr_array]:
    """The species, with any that only this file names, and their amounts over (species, unit)."""
    table = load_by_position(path, AMOUNT_COLUMNS, **options)
    columns = list(table.cells)
    if not columns:
        raise InputError(f"{table.name} has no rows. It should list the species, pu and amount of each occurrence.")
    if not _is_matrix(columns):  # A matrix may have the units as its row names.
        columns = table.own_columns
    if _is_matrix(columns):
        if len({int(column) for column in columns[1:]}) < len(columns) - 1:
            raise InputError(f"{table.name} has more than one column for a feature. Remove or merge them.")
        wide = pd.DataFrame({int(column): table.amounts(column) for column in columns[1:]})
        rows = positions_of(table.integers(columns[0]), units, table, units_file)
        table.refuse(pd.Index(rows).duplicated(), columns[0], "occurs twice. Give each unit one row.")
        row, column = np.nonzero(wide.to_numpy())
        ids, unit, amounts = wide.columns.to_numpy()[column], rows[row], pd.Series(wide.to_numpy()[row, column])
    else:
        if any(name.lower().startswith("prob") for name in columns[3:]):
            raise unsupported(table.name, "probabilities", "its fourth column")
        columns = three_columns(table, AMOUNT_COLUMNS, species.index)
        ids, amounts = table.integers(columns[0]), table.amounts(columns[2])
        unit = positions_of(table.integers(columns[1]), units, table, units_file)
        _warn_of_empty_occurrences(table, species, ids, amounts)
    if len(extra := pd.Index(pd.unique(ids)).difference(species.index)):
        warn(
            f"{table.name} has amounts for {counted(len(extra), 'feature')} that the species table lacks: "
            f"{first_few(extra)}. They get no target."
        )
        species = pd.concat([species, pd.DataFrame(dict.fromkeys(TARGETS, 0.0) | {"name": ""}, extra)])
    matrix = summed(table, species.index.get_indexer(ids), unit, amounts, (len(species), len(units)))
    return species.assign(name=_distinct_names(species)), matrix


def _is_matrix(columns: list[str]) -> bool:
    """A column of units, and then one for each species' id."""
    return len(columns) > 1 and all(re.fullmatch(r"-?[0-9]{1,18}", column) for column in columns[1:])


def _warn_of_empty_occurrences(table: Table, species: pd.DataFrame, ids: np.ndarray, amounts: pd.Series) -> None:
    is_empty = (amounts == 0).to_numpy() & np.isin(ids, species.index[species["targetocc"] > 0])
    if is_empty.any():
        warn(
            f"{table.name}, line {first_few(table.cells.index[is_empty])} has an amount of 0 for a feature with a "
            "targetocc. Marxan counts such a row as an occurrence, and reservelab does not. "
            "If the feature is there, give it an amount."
        )


def _distinct_names(species: pd.DataFrame) -> list[str]:
    names = [name or str(number) for number, name in species["name"].items()]
    counts = Counter(names)
    return [
        f"{name} ({number})" if counts[name] > 1 or name in RESERVED else name
        for name, number in zip(names, species.index, strict=True)
    ]
