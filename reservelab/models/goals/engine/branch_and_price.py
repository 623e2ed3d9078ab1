"""The search over the whole pool: always work on the node with the lowest bound."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Callable

import numpy as np

from reservelab.models.goals.engine import exchange
from reservelab.models.goals.engine.branching import split_a_group
from reservelab.models.goals.engine.instance import Instance
from reservelab.models.goals.engine.master import Master, Node, Relaxed
from reservelab.models.goals.engine.pricing import Group, Prices
from reservelab.solvers import LinearProgram, Search

EXCHANGE_EVERY = 10


def branch_and_price(
    instance: Instance,
    search: Search,
    *,
    max_nodes: int | None = None,
    part_of: np.ndarray | None = None,
    branch: Callable[[Instance, Relaxed], list[Node]] = split_a_group,
) -> None:
    """`part_of` gives the numbers of these candidates in a larger pool, about which nothing is then proved."""
    index, rng = instance.index, np.random.default_rng(0)
    no_points = np.zeros((0, 2), dtype=index.outline.dtype)
    free = Prices(np.zeros(len(instance.over)), np.zeros(len(index.regions)), no_points, np.zeros(0))
    everything = Group(instance.n, np.arange(index.n_blocks, dtype=np.int32))
    newest_first = itertools.count(0, -1)
    heap = [(0.0, 0, Node(0.0, (everything,), free, np.zeros(0, dtype=int), no_points))]

    def offer(picks: np.ndarray) -> bool:
        return search.offer(
            index.ids[picks] if part_of is None else part_of[index.ids[picks]], instance.objective(picks)
        )

    def round_off(relaxed: Relaxed, visit: int) -> None:
        likely = relaxed.positions[np.argsort(-relaxed.weights * rng.uniform(0.7, 1, len(relaxed.weights)))]
        if offer(likely[: instance.n]) or visit < EXCHANGE_EVERY or visit % EXCHANGE_EVERY == 0:
            start = exchange.complete(instance, likely)
            if start is not None:
                offer(exchange.improve(instance, start, search.should_stop))

    with LinearProgram(search, rough=True) as lp:
        for visit in itertools.count():
            lowest = min(heap[0][0] if heap else np.inf, search.objective)
            if part_of is None:
                search.prove(lowest)
            if lowest >= search.cutoff or visit == max_nodes or search.should_stop():
                return
            relaxed = Master(instance, heapq.heappop(heap)[2], lp).relax(search)
            node = relaxed.node
            if node.bound >= instance.worst:
                continue
            if node.bound < search.cutoff and len(relaxed.positions):
                round_off(relaxed, visit)
            # A node within the gap is kept whole, so that its bound still counts.
            for child in [node] if node.bound >= search.cutoff or search.should_stop() else branch(instance, relaxed):
                if child.bound < search.objective:
                    heapq.heappush(heap, (child.bound, next(newest_first), child))
