"""Tables by feature, with the parts that `area.split` made set under their feature.

Parts are known by their names alone, so that they are also found in saved files and in other programs' projects.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd

JOIN = " | "


def outline(features: Iterable[str]) -> pd.DataFrame:
    """By feature, each followed by its parts: its own `label`, its `depth`, and the `whole` that it is a part of.

    A feature that is no part has depth 0, and is its own whole.
    """
    place = {name: number for number, name in enumerate(features)}
    lines = {name: _line_to(name, place) for name in place}
    order = sorted(place, key=lambda name: [place[each] for each in lines[name]])
    rows = []
    for name in order:
        whole = lines[name][-2:][0]
        rows.append((name.removeprefix(whole + JOIN), len(lines[name]) - 1, whole))
    return pd.DataFrame(rows, pd.Index(order, name="feature"), ["label", "depth", "whole"])


def _line_to(name: str, features: dict[str, int]) -> list[str]:
    """The features that it is a part of, from the largest, and then itself."""
    words = name.split(JOIN)
    return [start for end in range(len(words)) if (start := JOIN.join(words[: end + 1])) in features]


def with_wholes(rows: pd.DataFrame, names: Iterable[str], most: int | None = None) -> pd.DataFrame:
    """The rows of an outline for the first of `names`, and for what they are parts of, up to `most` in all."""
    whole, kept = rows["whole"].to_dict(), set[str]()
    for name in names:
        line = [name]
        while whole[line[-1]] != line[-1]:
            line.append(whole[line[-1]])
        if most is not None and len(kept.union(line)) > most:
            break
        kept.update(line)
    return rows[rows.index.isin(kept)]


def by_least_to_spare(coverage: pd.DataFrame) -> pd.Index:
    """Features with targets come first."""
    wanted = (coverage["target"] / coverage["total"]).fillna(0)
    return coverage.index[np.lexsort([coverage["share"] - wanted, wanted == 0])]


def indented(table: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """These rows of a table by feature, with a dot before a part's label for each split."""
    labels = ["· " * depth + label for label, depth in zip(rows["label"], rows["depth"], strict=True)]
    return table.loc[rows.index].set_axis(pd.Index(labels, name=table.index.name))
