"""Turns any selection into one of the right shape that meets the targets: join pieces, fill or open holes."""

from __future__ import annotations

import dataclasses

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree

from reservelab.area.shape import centre_of, components
from reservelab.selection.instance import Instance
from reservelab.selection.plans.greedy import complete

ATTEMPTS = 12


def repair(instance: Instance, chosen: np.ndarray, centre: int = -1, open_holes: bool = False) -> np.ndarray | None:
    """Caps are not looked at. With a radius, the plan is built around `centre`. None if these steps do not suffice.

    Holes are filled, unless they hold a unit that cannot be selected or `open_holes` is set.
    """
    for attempt in range(ATTEMPTS):
        if (narrowed := _narrowed(instance, chosen, centre)) is None:
            return None
        instance = narrowed
        chosen = complete(instance, chosen)
        if instance.min_patch:
            chosen = _grow_patches(instance, chosen)
        if instance.connected:
            chosen = _join(instance, chosen)
        if centre >= 0:
            chosen = _shorten(instance, chosen, centre)
        if instance.gap_free:
            chosen, channels = _mend_holes(instance, chosen, open_holes and attempt < ATTEMPTS // 2)
            instance = dataclasses.replace(instance, allowed=instance.allowed & ~channels)
        if instance.meets_targets(chosen) and instance.well_shaped(chosen):
            return chosen
    return None


def _narrowed(instance: Instance, chosen: np.ndarray, centre: int) -> Instance | None:
    """The instance confined to where the plan can still lie, if that is enough for one."""
    allowed, required = instance.allowed, instance.required
    _, stretch = components(instance.adjacency, allowed)
    if centre >= 0:
        allowed = allowed & (steps_from(instance, allowed, centre)[0] <= instance.radius)
        required = required | (np.arange(len(allowed)) == centre)
    elif instance.connected:
        favour = instance.by_unit.sum(axis=1) * (1 + chosen) + 1e9 * required
        allowed = allowed & (stretch == 1 + np.bincount(stretch, favour, 2)[1:].argmax())
    elif instance.min_patch:
        allowed = allowed & (np.bincount(stretch, instance.size) >= instance.min_patch)[stretch]
    if (required & ~allowed).any() or not instance.meets_targets(allowed):
        return None
    return dataclasses.replace(instance, allowed=allowed, required=required)


def _arcs(instance: Instance, passable: np.ndarray, toll: np.ndarray) -> sparse.csr_array:
    """A graph in which entering a passable unit costs its toll."""
    arcs = instance.adjacency.matrix.copy()
    arcs.data = np.where(passable, toll, 0.0)[arcs.indices]
    arcs.eliminate_zeros()
    return arcs


def steps_from(instance: Instance, passable: np.ndarray, centre: int) -> tuple[np.ndarray, np.ndarray]:
    return dijkstra(_arcs(instance, passable, np.ones(len(passable))), indices=centre, return_predecessors=True)


def _tolls(instance: Instance, chosen: np.ndarray) -> np.ndarray:
    """What a unit adds as part of a corridor, which has about half its perimeter exposed."""
    toll, wealth = instance.cost + instance.penalty * instance.adjacency.perimeters / 2, instance.by_unit.sum(axis=1)
    if wealth[chosen].any():  # A corridor through rich units lets the plan shrink elsewhere.
        toll = toll / (1 + 2 * wealth / wealth[chosen].mean())
    return np.where(chosen, 0, toll) + 1e-6 * (np.median(toll) or toll.mean() or 1)


def _trace(marked: np.ndarray, previous: np.ndarray, unit: int) -> None:
    while unit >= 0:
        marked[unit], unit = True, previous[unit]


def _join(instance: Instance, chosen: np.ndarray) -> np.ndarray:
    """Join the pieces along a spanning tree of the cheapest corridors between them."""
    count, piece = components(instance.adjacency, chosen)
    if count < 2:
        return chosen
    arcs = _arcs(instance, instance.allowed, _tolls(instance, chosen))
    distance, previous, nearest = dijkstra(
        arcs, indices=np.flatnonzero(chosen), min_only=True, return_predecessors=True
    )
    owner = np.where(nearest >= 0, piece[nearest.clip(0)], 0)
    ends = np.array([instance.adjacency.first, instance.adjacency.second])
    ends = ends[:, (owner[ends[0]] != owner[ends[1]]) & (owner[ends].min(axis=0) > 0)]
    ends = ends[:, np.argsort(distance[ends].sum(axis=0), kind="stable")]
    pairs, cheapest = np.unique(np.sort(owner[ends], axis=0), axis=1, return_index=True)
    tree = minimum_spanning_tree(sparse.csr_array((cheapest + 1.0, pairs.astype(np.int32)), shape=(count + 1,) * 2))
    joined = chosen.copy()
    for unit in ends[:, tree.data.astype(int) - 1].ravel():
        _trace(joined, previous, unit)
    return joined


def _shorten(instance: Instance, chosen: np.ndarray, centre: int) -> np.ndarray:
    """Add direct routes from the centre until every unit is within the radius."""
    toll = _tolls(instance, chosen)
    arcs = _arcs(instance, instance.allowed, 1 + toll / (toll.max() * len(toll)))
    _, previous = dijkstra(arcs, indices=centre, return_predecessors=True)
    chosen = chosen.copy()
    while (steps := np.where(chosen, steps_from(instance, chosen, centre)[0], 0)).max() > instance.radius:
        _trace(chosen, previous, int(steps.argmax()))
    return chosen


def _mend_holes(instance: Instance, chosen: np.ndarray, open_holes: bool) -> tuple[np.ndarray, np.ndarray]:
    """The plan with no holes, and the channels that were cut to open some."""
    outlets, channels = instance.adjacency.outlets, np.zeros(len(chosen), dtype=bool)
    _, pocket = components(instance.adjacency, ~chosen)
    holes = np.setdiff1d(pocket[~chosen], pocket[outlets])
    if not len(holes):
        return chosen, channels
    exits = np.flatnonzero(outlets & ~instance.required)
    # A channel should take few units and poor ones. The exits' own tolls are paid by a start beyond them all.
    wealth = instance.by_unit.sum(axis=1)
    toll = np.where(chosen, 1 + wealth / (wealth[chosen].mean() or 1), 1e-6)
    beyond = sparse.csr_array((toll[exits], (0 * exits, exits)), shape=(1, len(chosen)))
    arcs = sparse.vstack([_arcs(instance, ~instance.required, toll), beyond], format="csr")
    arcs.resize((len(chosen) + 1,) * 2)
    distance, previous = dijkstra(arcs, indices=len(chosen), return_predecessors=True)
    previous[previous == len(chosen)] = -1
    chosen = chosen.copy()
    for hole in holes:
        members = np.flatnonzero(pocket == hole)
        barred, way_out = members[~instance.allowed[members]], distance[members].min()
        if way_out < np.inf and (len(barred) or (open_holes and way_out < len(members))):
            _trace(channels, previous, barred[0] if len(barred) else members[distance[members].argmin()])
        elif not len(barred):
            chosen[members] = True
    return chosen & ~channels, channels


def _grow_patches(instance: Instance, chosen: np.ndarray) -> np.ndarray:
    """Grow the richest of the small patches to size, drop the others, make up the targets, and repeat."""
    starts, neighbours, wealth = instance.graph.starts, instance.graph.neighbours, instance.by_unit.sum(axis=1)
    while True:
        count, piece = components(instance.adjacency, chosen)
        small = 1 + np.flatnonzero(np.bincount(piece, instance.size, count + 1)[1:] < instance.min_patch)
        if not len(small):
            return chosen
        richest = small[np.argsort(-np.bincount(piece, wealth)[small], kind="stable")][: len(small) // 8 + 1]
        kept = np.union1d(richest, np.intersect1d(small, piece[instance.required]))
        chosen = chosen & (np.isin(piece, kept) | ~np.isin(piece, small))
        appeal = (wealth + 1e-9) / _tolls(instance, np.zeros_like(chosen))
        for label in kept:
            patch = set(np.flatnonzero(piece == label).tolist())
            newest, contacts, size = list(patch), dict[int, int](), instance.size[piece == label].sum()
            while size < instance.min_patch:
                for other in (int(other) for unit in newest for other in neighbours[starts[unit] : starts[unit + 1]]):
                    if instance.allowed[other] and other not in patch:
                        contacts[other] = contacts.get(other, 0) + 1
                if not contacts:
                    break
                newest = [max(contacts, key=lambda unit: (chosen[unit], appeal[unit] * contacts[unit]))]
                del contacts[newest[0]]
                patch.add(newest[0])
                size += instance.size[newest[0]]
            chosen[list(patch)] = True
        chosen = complete(instance, chosen)


def first_plan(instance: Instance) -> np.ndarray | None:
    """A greedy selection, repaired. It needs no solver and no compiled code."""
    free = dataclasses.replace(instance, radius=None)
    plan = repair(free, instance.required)
    if plan is None or instance.radius is None:
        return plan
    return repair(instance, plan, centre_of(instance.adjacency, plan)[0])
