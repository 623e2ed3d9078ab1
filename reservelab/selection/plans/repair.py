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
        favourite = 1 + np.bincount(stretch, favour, 2)[1:].argmax()
        allowed = allowed & (stretch == favourite)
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
    toll = instance.cost + instance.penalty * instance.adjacency.perimeters / 2
    wealth = instance.by_unit.sum(axis=1)
    if wealth[chosen].any():  # A corridor through rich units lets the plan shrink elsewhere.
        toll = toll / (1 + 2 * wealth / wealth[chosen].mean())
    return np.where(chosen, 0, toll) + 1e-6 * (np.median(toll) or toll.mean() or 1)


def _trace(marked: np.ndarray, previous: np.ndarray, unit: int) -> None:
    while unit >= 0:
        marked[unit] = True
        unit = previous[unit]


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
    is_reached = owner[ends].min(axis=0) > 0
    is_between_pieces = owner[ends[0]] != owner[ends[1]]
    ends = ends[:, is_reached & is_between_pieces]
    ends = ends[:, np.argsort(distance[ends].sum(axis=0), kind="stable")]
    pairs, cheapest = np.unique(np.sort(owner[ends], axis=0), axis=1, return_index=True)
    # A corridor's weight is its rank, so the tree says which corridors it took.
    corridors = sparse.csr_array((cheapest + 1.0, pairs.astype(np.int32)), shape=(count + 1, count + 1))
    tree = minimum_spanning_tree(corridors)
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
    while True:
        steps = np.where(chosen, steps_from(instance, chosen, centre)[0], 0)
        if steps.max() <= instance.radius:
            return chosen
        _trace(chosen, previous, int(steps.argmax()))


def _mend_holes(instance: Instance, chosen: np.ndarray, open_holes: bool) -> tuple[np.ndarray, np.ndarray]:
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
    arcs = sparse.vstack([_arcs(instance, ~instance.required, toll), beyond], format="csr")
    arcs.resize((len(chosen) + 1,) * 2)
    distance, previous = dijkstra(arcs, indices=len(chosen), return_predecessors=True)
    previous[previous == len(chosen)] = -1
    chosen = chosen.copy()
    for hole in holes:
        members = np.flatnonzero(pocket == hole)
        barred = members[~instance.allowed[members]]
        way_out = distance[members].min()
        if len(barred):
            if way_out < np.inf:
                _trace(channels, previous, barred[0])
        elif open_holes and way_out < len(members):
            _trace(channels, previous, members[distance[members].argmin()])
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
        if not len(small):
            return chosen
        by_wealth = small[np.argsort(-np.bincount(piece, wealth)[small], kind="stable")]
        richest = by_wealth[: len(small) // 8 + 1]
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
    while size < instance.min_patch:
        for unit in newest:
            for other in neighbours[starts[unit] : starts[unit + 1]].tolist():
                if instance.allowed[other] and other not in patch:
                    contacts[other] = contacts.get(other, 0) + 1
        if not contacts:
            break
        added = max(contacts, key=lambda unit: (chosen[unit], appeal[unit] * contacts[unit]))
        del contacts[added]
        patch.add(added)
        size += instance.size[added]
        newest = [added]
    return list(patch)


def first_plan(instance: Instance) -> np.ndarray | None:
    """A greedy selection, repaired. It needs no solver and no compiled code."""
    free = dataclasses.replace(instance, radius=None)
    plan = repair(free, instance.required)
    if plan is None or instance.radius is None:
        return plan
    return repair(instance, plan, centre_of(instance.adjacency, plan)[0])
