"""The large `MinSet` problems of the benchmarks."""

from __future__ import annotations

import dataclasses

import numpy as np
import pandas as pd
import rioxarray
from scipy import ndimage, sparse

import reservelab as rl
from benchmarks.common import REFERENCE
from reservelab.area.adjacency import Adjacency


def hawaii(share: float = 0.1) -> rl.MinSet:
    area = rl.datasets.hawaii(REFERENCE / "hawaii")
    return rl.MinSet(area, area.share(share), max_area_share=0.2, min_compactness=1)


def salt_spring() -> rl.MinSet:
    """Bare arrays, so that the penalty is 1 for each cell edge."""
    cost, bands = (
        rioxarray.open_rasterio(REFERENCE / "salt_spring" / f"salt_{name}.tif", masked=True).to_numpy()
        for name in ("pu", "features")
    )
    area = rl.StudyArea.from_grid(cost[0], {f"band {number}": band for number, band in enumerate(bands, 1)})
    return rl.MinSet(area, area.share(0.3), boundary_penalty=1)


def coral_triangle() -> rl.MinSet:
    """A Marxan project whose tables are plain comma-separated files, with its boundary table as the adjacency."""
    units, species, amounts, edges = (
        pd.read_csv(REFERENCE / "marxan" / "coral_triangle" / "input" / f"{name}.dat")
        for name in ("pu", "spec", "puvspr", "boundary")
    )
    ids = pd.Index(units["id"])
    features = {
        name: sparse.coo_array((rows["amount"], (ids.get_indexer(rows["pu"]),)), shape=(len(ids),))
        for name, rows in amounts.groupby("species")
    }
    locks = {"locked_in": units["status"].to_numpy() == 2, "locked_out": units["status"].to_numpy() == 3}
    area = rl.StudyArea.from_points(np.zeros((len(ids), 2)), features, units["cost"].to_numpy(), ids=ids, **locks)
    first, second, length = ids.get_indexer(edges["id1"]), ids.get_indexer(edges["id2"]), edges["boundary"].to_numpy()
    own = first == second
    outer = np.bincount(first[own], length[own], len(ids))
    area = dataclasses.replace(area, _adjacency=Adjacency(first[~own], second[~own], length[~own], outer, outer > 0))
    shares = {str(name): share for name, share in zip(species["id"], species["prop"], strict=True) if name in features}
    return rl.MinSet(area, area.share(shares), boundary_penalty=1)


def seascape(side: int) -> rl.MinSet:
    """A square of patchy, noisy costs and five features, with patches of the same size in cells at any side."""
    rng = np.random.default_rng(0)

    def patchy() -> np.ndarray:
        field = ndimage.gaussian_filter(rng.standard_normal((side, side)), 8)
        return np.exp(0.7 * field / field.std() + 0.3 * rng.standard_normal((side, side)))

    area = rl.StudyArea.from_grid(patchy(), {f"feature {number}": patchy() for number in range(5)})
    return rl.MinSet(area, area.share(0.3), boundary_penalty=1)
