"""The largest share of every feature that one plan can hold within a problem's caps, shape rules and locks."""

from __future__ import annotations

import dataclasses

import numpy as np

from reservelab.errors import InfeasibleError
from reservelab.models.covering import MinSet
from reservelab.models.covering.caps import spatial_caps, with_limits
from reservelab.models.covering.conflicts import proved_conflict
from reservelab.models.covering.prepare import bare_instance, prepare
from reservelab.selection.instance import Instance
from reservelab.selection.maximin import Maximin
from reservelab.selection.strategy import explore_shares
from reservelab.solvers import Search


def maximise_share(problem: MinSet, search: Search) -> None:
    """The search minimises the share's reciprocal, which has the same relative gap as the share."""
    area = problem.area
    shares = area.internal.amounts[area.data.indexes["feature"].get_indexer(list(problem.targets))]
    shares.data /= np.repeat(shares.sum(axis=1), np.diff(shares.indptr))
    capped = dataclasses.replace(bare_instance(area, shares), cost=np.zeros(area.n_units), caps=spatial_caps(problem))
    instance, _ = with_limits(problem, capped, floors_as_caps=True)

    def at_share(share: float) -> Instance | None:
        try:
            return prepare(problem._at_share(share))
        except InfeasibleError:
            return None

    maximin = Maximin(instance, search)
    explore_shares(maximin, at_share if problem._has_shape else None)
    if search.bound == np.inf:
        raise proved_conflict(problem._at_share(maximin.tiniest), search)
