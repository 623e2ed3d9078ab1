"""What each piece of a plan is, and holds."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import sparse

from reservelab.area.shape import components
from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError

MOST_CELLS = 50_000_000


def pieces_table(area: StudyArea, chosen: np.ndarray, cost: np.ndarray) -> pd.DataFrame:
    adjacency = area.internal.adjacency
    count, piece = components(adjacency, chosen)
    if count * len(area.features) > MOST_CELLS:
        raise InputError(
            f"A table of {count:,} pieces by {len(area.features):,} features is too large. Gather the plan with "
            "min_patch_area or a boundary_penalty, or group your own data by plan.piece."
        )
    members = sparse.csr_array((np.ones(len(piece)), piece, np.arange(len(piece) + 1)))
    measures = {
        "units": np.bincount(piece),
        "area": area.internal.values("area") @ members,
        "cost": cost @ members,
        "perimeter": adjacency.outer @ members + adjacency.around_pieces(piece, adjacency.length),
    }
    held = pd.DataFrame((area.internal.amounts @ members).T.toarray(), columns=list(area.features))
    return pd.concat([pd.DataFrame(measures), held], axis=1).iloc[1:].rename_axis("piece")
