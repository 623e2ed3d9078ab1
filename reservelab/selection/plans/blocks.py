"""Annealing on blocks of units. Single flips move a compact outline slowly, and can hardly start or end a patch."""

from __future__ import annotations

import dataclasses

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from reservelab.area.measures.adjacency import Adjacency
from reservelab.selection.background import Pace
from reservelab.selection.instance import Instance, Relaxed
from reservelab.selection.loss import ENOUGH
from reservelab.selection.plans.anneal import Run, anneal
from reservelab.selection.presolve import condensed

# Each level's blocks are this many times smaller. Only the first is hot enough to move patches; the others refine them.
SHRINK, LEAST_FIRST_HEAT, LATER_HEAT = 4, 2, 2
ENTRIES_PER_TICK = 30_000


def blocks_of(instance: Instance, chosen: np.ndarray, size: float, rng: np.random.Generator) -> np.ndarray:
    """By free unit, a number that it shares with about `size` neighbours; -1 for the others.

    No block lies across the outline of `chosen`, so that selection can be made of whole blocks.
    """
    edges, n_units = instance.edges, len(chosen)
    alike = instance.free[edges.first] & instance.free[edges.second] & (chosen[edges.first] == chosen[edges.second])
    lengths = rng.uniform(1, 1.2, alike.sum())
    graph = sparse.csr_array((lengths, (edges.first[alike], edges.second[alike])), (n_units, n_units))
    _, stretch = connected_components(graph, directed=False)
    is_seed = rng.random(n_units) < 1 / size
    is_seed[np.unique(stretch, return_index=True)[1]] |= np.bincount(stretch, is_seed) == 0
    nearest = dijkstra(graph, False, np.flatnonzero(is_seed), return_predecessors=True, min_only=True)[2]
    return np.where(instance.free, nearest, -1)


def anneal_in_blocks(instance: Instance, start: np.ndarray, size: float, run: Run, pace: Pace) -> np.ndarray:
    """Anneals blocks of `size` units, then smaller and smaller ones, and last the units. The run must have a guide."""
    heat = max(run.heat, LEAST_FIRST_HEAT)
    while size > 2 and not pace.should_stop():
        # Fewer blocks can be swept more often for the same work.
        coarse_run = dataclasses.replace(run, sweeps=int(run.sweeps * size**0.5 / 2) + 1, heat=heat)
        start = _anneal_blocks(instance, start, size, coarse_run, pace)
        size /= SHRINK
        heat = LATER_HEAT
    return anneal(instance, start, pace, dataclasses.replace(run, sweeps=run.sweeps // 2 + 1, heat=LATER_HEAT)).chosen


def _anneal_blocks(instance: Instance, start: np.ndarray, size: float, run: Run, pace: Pace) -> np.ndarray:
    """A selection of whole blocks, which may fall a little short of the targets."""
    assert run.guide is not None
    blocks = blocks_of(instance, start, size, np.random.default_rng(run.seed))
    coarse, place = condensed(instance, blocks, instance.required)
    pace.spend((instance.shares.nnz + 20 * len(start)) / ENTRIES_PER_TICK)
    coarse = _with_links_as_edges(coarse)
    count = len(coarse.cost)
    n_caps = len(instance.caps)
    is_kept = np.append(np.ones(n_caps, dtype=bool), instance.held(instance.required) < ENOUGH)
    chosen = (np.bincount(place, start, count) > 0) | coarse.required
    # A block whose net cost argues against its state is looked at in every sweep, so any may start or end a patch.
    net = np.where(chosen, 1.0, -1.0)
    guide = Relaxed(-np.inf, chosen * 1.0, run.guide.prices[is_kept], np.zeros(0), net)
    return anneal(coarse, chosen, pace, dataclasses.replace(run, guide=guide)).chosen[place]


def _with_links_as_edges(coarse: Instance) -> Instance:
    links = coarse.links
    assert links is not None
    nowhere = np.zeros(len(coarse.cost))
    adjacency = Adjacency(links.first, links.second, links.per_link, nowhere, nowhere > 0)
    return dataclasses.replace(coarse, adjacency=adjacency, links=None, penalty=1)
