"""The largest share of every feature that one plan can hold within a problem's caps, shape rules and locks."""

from __future__ import annotations

import numpy as np

from reservelab.errors import InfeasibleError
from reservelab.models.minset import MinSet
from reservelab.models.minset.conflicts import proved_conflict
from reservelab.models.minset.prepare import caps_of, prepare
from reservelab.selection.instance import Instance
from reservelab.selection.maximin import Maximin
from reservelab.selection.strategy import explore_shares
from reservelab.solvers import Search


def maximise_share(problem: MinSet, search: Search) -> None:
    """The search minimises the share's reciprocal, which has the same relative gap as the share."""
    area = problem.area
    shares = area._amounts[area.data.indexes["feature"].get_indexer(list(problem.targets))]
    shares.data /= np.repeat(shares.sum(axis=1), np.diff(shares.indptr))
    instance = Instance(
        cost=np.zeros(area.n_units),
        shares=shares,
        required=area._values("locked_in").copy(),
        allowed=~area._values("locked_out"),
        adjacency=area._adjacency,
        size=area._values("area").copy(),
        caps=caps_of(problem),
    )

    def at_share(share: float) -> Instance | None:
        try:
            return prepare(problem._at_share(share))
        except InfeasibleError:
            return None

    maximin = Maximin(instance, search)
    explore_shares(maximin, at_share if problem._has_shape else None)
    if search.bound == np.inf:
        raise proved_conflict(problem._at_share(maximin.tiniest), search)
