"""Rows of a download that say, by the provider's own standard, that nothing is there. They are read, with a warning."""

from __future__ import annotations

import pandas as pd

from reservelab.errors import warn

#: By column: the values that cast doubt, and what they mean.
DOUBTS = {
    "status": (("proposed",), "sites that are only proposed"),
    "occurrencestatus": (("absent",), "records of absence"),
    "presence": (("4", "5", "4.0", "5.0"), "ranges where the species is extinct or possibly extinct"),
}


def warn_of_doubtful_rows(frame: pd.DataFrame, title: str) -> None:
    columns = {str(column).lower(): column for column in frame.columns}
    for key, (values, meaning) in DOUBTS.items():
        # A column of that name has the Red List's codes only beside its `origin`.
        if key not in columns or (key == "presence" and "origin" not in columns):
            continue
        if count := int(frame[columns[key]].astype(str).str.lower().isin(values).sum()):
            warn(
                f"By its column {columns[key]!r}, {count:,} of the {len(frame):,} rows of {title} are {meaning}. "
                "They count like the others. If they should not, remove those rows first."
            )
