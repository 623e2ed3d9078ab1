"""Turns any selection into one of the right shape that meets the targets: join pieces, fill or open holes."""

from __future__ import annotations

import dataclasses
import heapq

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from reservelab.area.measures.shape import centre_of, components
from reservelab.selection.instance import NO_CENTRES, Instance
from reservelab.selection.paths import arcs_into, steps_from, trace
from reservelab.selection.plans.corridors import Corridors
from reservelab.selection.plans.greedy import complete
from reservelab.selection.plans.territories import place_centres, territories
from reservelab.solvers import is_overdue

ATTEMPTS = 12


def repair(
    instance: Instance, chosen: np.ndarray, centres: np.ndarray = NO_CENTRES, open_holes: bool = False
) -> np.ndarray | None:
    """Caps are not looked at. With a radius, the pieces are built around `centres`. None if these steps do not suffice.

    Holes are filled, unless they hold a unit that cannot be selected or `open_holes` is set.
    """
    for attempt in range(ATTEMPTS):
        if (narrowed := _narrowed(instance, chosen, centres)) is None:
            return None
        instance = narrowed
        chosen = complete(instance, chosen)
        if instance.min_patch:
            chosen = _grow_patches(instance, chosen)
        if instance.max_pieces:
            chosen = _join(instance, chosen, 1 if len(centres) else instance.max_pieces)
        if len(centres):
            chosen = _shorten(instance, chosen, centres)
        if instance.gap_free:
            chosen, channels = mend_holes(instance, chosen, open_holes and attempt < ATTEMPTS // 2)
            instance = dataclasses.replace(instance, allowed=instance.allowed & ~channels)
        if instance.meets_targets(chosen) and instance.well_shaped(chosen):
            return chosen
        if is_overdue():
            break
    return None


def _narrowed(instance: Instance, chosen: np.ndarray, centres: np.ndarray) -> Instance | None:
    """The instance confined to where the plan can still lie, if that is enough for one."""
    allowed = territories(instance, centres) if len(centres) else instance.allowed
    required = instance.required.copy()
    required[centres] = True
    count, stretch = components(instance.adjacency, allowed)
    allowed = allowed & (np.bincount(stretch, instance.size) >= instance.min_patch)[stretch]
    if count > (instance.max_pieces or count):
        allowed = _best_stretches(instance, chosen, stretch * allowed)
    if (required & ~allowed).any() or not instance.meets_targets(allowed):
        return None
    return dataclasses.replace(instance, allowed=allowed, required=required)


def _best_stretches(instance: Instance, chosen: np.ndarray, stretch: np.ndarray) -> np.ndarray:
    """One stretch for each piece: those with required units, and then those with most of what is still missing."""
    members = sparse.csr_array((np.ones(len(stretch)), stretch, np.arange(len(stretch) + 1)))
    by_stretch = instance.shares @ members
    held = by_stretch.tocoo()
    favour = np.bincount(stretch, 1e-3 * instance.by_unit.sum(axis=1) * chosen + 1e9 * instance.required)
    taken = np.zeros(len(favour), dtype=bool)
    for _ in range(min(instance.max_pieces or 0, len(favour) - 1)):
        missing = (1 - by_stretch @ (taken * 1.0)).clip(0)
        gain = favour + np.bincount(held.col, np.minimum(held.data, missing[held.row]), len(favour))
        taken[1 + np.where(taken, -1, gain)[1:].argmax()] = True
    return taken[stretch]


def _tolls(instance: Instance, chosen: np.ndarray) -> np.ndarray:
    """What a unit adds as part of a corridor, which has about half its perimeter exposed."""
    toll = instance.cost + instance.penalty * instance.adjacency.perimeters / 2
    wealth = instance.by_unit.sum(axis=1)
    if wealth[chosen].any():  # A corridor through rich units lets the plan shrink elsewhere.
        toll = toll / (1 + 2 * wealth / wealth[chosen].mean())
    return np.where(chosen, 0, toll) + 1e-6 * (np.median(toll) or toll.mean() or 1)


def _join(instance: Instance, chosen: np.ndarray, most: int) -> np.ndarray:
    """Add the cheapest corridors until there are no more than so many pieces, or no others can be joined."""
    if components(instance.adjacency, chosen)[0] <= most:
        return chosen
    corridors = Corridors(instance, chosen, _tolls(instance, chosen))
    return chosen | corridors.units(slice(corridors.count - most))


def _shorten(instance: Instance, chosen: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """Add direct routes from the centres until every unit is within the radius of one."""
    toll = _tolls(instance, chosen)
    arcs = arcs_into(instance, instance.allowed, 1 + toll / (toll.max() * len(toll)))
    _, previous, _ = dijkstra(arcs, indices=centres, min_only=True, return_predecessors=True)
    chosen = chosen.copy()
    while True:
        steps = np.where(chosen, steps_from(instance, chosen, centres), 0)
        if steps.max() <= instance.radius or is_overdue():
            return chosen
        trace(chosen, previous, int(steps.argmax()))


def mend_holes(instance: Instance, chosen: np.ndarray, open_holes: bool) -> tuple[np.ndarray, np.ndarray]:
    """The plan with no holes, and the channels that were cut to open some."""
    outlets = instance.adjacency.outlets
    channels = np.zeros(len(chosen), dtype=bool)
    _, pocket = components(instance.adjacency, ~chosen)
    holes = np.setdiff1d(pocket[~chosen], pocket[outlets])
    if not len(holes):
        return chosen, channels
    exits = np.flatnonzero(outlets & ~instance.required)
    # A channel should take few units and poor ones. The exits' own tolls are paid by a start beyond them all.
    wealth = instance.by_unit.sum(axis=1)
    toll = np.where(chosen, 1 + wealth / (wealth[chosen].mean() or 1), 1e-6)
    beyond = sparse.csr_array((toll[exits], (0 * exits, exits)), shape=(1, len(chosen)))
    arcs = sparse.vstack([arcs_into(instance, ~instance.required, toll), beyond], format="csr")
    arcs.resize((len(chosen) + 1,) * 2)
    distance, previous = dijkstra(arcs, indices=len(chosen), return_predecessors=True)
    previous[previous == len(chosen)] = -1
    chosen = chosen.copy()
    for hole in holes:
        if is_overdue():
            break
        members = np.flatnonzero(pocket == hole)
        barred = members[~instance.allowed[members]]
        way_out = distance[members].min()
        if len(barred):
            if way_out < np.inf:
                trace(channels, previous, barred[0])
        elif open_holes and way_out < len(members):
            trace(channels, previous, members[distance[members].argmin()])
        else:
            chosen[members] = True
    return chosen & ~channels, channels


def _grow_patches(instance: Instance, chosen: np.ndarray) -> np.ndarray:
    """Grow the richest of the small patches to size, drop the others, make up the targets, and repeat."""
    wealth = instance.by_unit.sum(axis=1)
    appeal = (wealth + 1e-9) / _tolls(instance, np.zeros_like(chosen))
    while True:
        count, piece = components(instance.adjacency, chosen)
        sizes = np.bincount(piece, instance.size, count + 1)[1:]
        small = 1 + np.flatnonzero(sizes < instance.min_patch)
        if not len(small) or is_overdue():
            return chosen
        by_wealth = small[np.argsort(-np.bincount(piece, wealth)[small], kind="stable")]
        richest = by_wealth[: int(min(len(small) / 8, sizes[small - 1].sum() / instance.min_patch / 4)) + 1]
        locked = np.intersect1d(small, piece[instance.required])
        kept = np.union1d(richest, locked)
        chosen = chosen & (np.isin(piece, kept) | ~np.isin(piece, small))
        for label in kept:
            chosen[_grown(instance, piece == label, chosen, appeal)] = True
        chosen = complete(instance, chosen)


def _grown(instance: Instance, members: np.ndarray, chosen: np.ndarray, appeal: np.ndarray) -> list[int]:
    """The units of one patch, once it has taken in neighbours up to the least size: selected ones first."""
    starts, neighbours = instance.graph.starts, instance.graph.neighbours
    patch = set(np.flatnonzero(members).tolist())
    size = instance.size[members].sum()
    newest = list(patch)
    contacts: dict[int, int] = {}
    best_first: list[tuple[bool, float, int]] = []
    while size < instance.min_patch:
        for unit in newest:
            for other in neighbours[starts[unit] : starts[unit + 1]].tolist():
                if instance.allowed[other] and other not in patch:
                    contacts[other] = contacts.get(other, 0) + 1
                    heapq.heappush(best_first, (not chosen[other], -appeal[other] * contacts[other], other))
        while best_first and best_first[0][-1] in patch:
            heapq.heappop(best_first)
        if not best_first:
            break
        added = heapq.heappop(best_first)[-1]
        patch.add(added)
        size += instance.size[added]
        newest = [added]
    return list(patch)


def first_plan(instance: Instance) -> np.ndarray | None:
    """A greedy selection, repaired. It needs no solver and no compiled code."""
    plan = repair(dataclasses.replace(instance, radius=None), instance.required)
    if plan is None or instance.radius is None:
        return plan
    if instance.connected:
        return repair(instance, plan, np.array([centre_of(instance.adjacency, plan)[0]]))
    return repair(instance, plan, place_centres(instance, plan, np.random.default_rng(0)))
