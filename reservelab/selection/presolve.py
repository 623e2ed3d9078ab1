"""Makes an instance smaller or tighter without changing its optimum."""

from __future__ import annotations

import dataclasses

import numpy as np
from scipy import sparse

from reservelab.area.measures.adjacency import Adjacency
from reservelab.selection.bounds.pricing import Pricing
from reservelab.selection.instance import Cap, Form, Instance, Links
from reservelab.selection.loss import ENOUGH, ROUNDING
from reservelab.solvers import Search, is_overdue

# A target is compared with the others at this many of its units, and in full only with those that pass.
PROBES = 8


def tightened(instance: Instance) -> Instance:
    """With the units that a target cannot do without required, and no unit counting for more than is missing."""
    shares = instance.shares.copy()
    shares.data *= instance.allowed[shares.indices]
    shares.eliminate_zeros()
    row_lengths = np.diff(shares.indptr)
    without_it = np.repeat(shares.sum(axis=1) * (1 + ROUNDING / 4), row_lengths) - shares.data
    required = instance.required.copy()
    required[shares.indices[without_it < np.repeat(instance.least, row_lengths)]] = True
    missing = np.repeat((1 - shares @ required.astype(float)).clip(0), row_lengths)
    shares.data = np.minimum(shares.data, np.where(required[shares.indices], 1, missing))
    shares.eliminate_zeros()
    return dataclasses.replace(instance, shares=shares, required=required)


def needed_targets(instance: Instance) -> np.ndarray:
    """The positions of the targets that neither the required units nor any one other target make sure of."""
    shares = instance.shares
    shares.sort_indices()
    needed = instance.held(instance.required) < ENOUGH
    is_hard = instance.least > 0
    # Only a row with a larger sum can be implied, so the smallest go first and repeats need no special care.
    for row in np.argsort(shares.sum(axis=1), kind="stable") if needed.sum() > 1 else ():
        if needed[row] and is_hard[row] and not is_overdue():
            needed[_implied_by(instance, row, needed)] = False
    return np.flatnonzero(needed)


def _implied_by(instance: Instance, row: int, among: np.ndarray) -> list[int]:
    """The other rows that hold at least as much as this one in every unit."""
    units, shares = _entries(instance.shares, row)
    others = None
    for probe in np.linspace(0, len(units) - 1, min(PROBES, len(units)), dtype=int):
        rows, held = _entries(instance.by_unit, units[probe])
        rows = rows[(held >= shares[probe]) & among[rows] & (rows != row)]
        others = rows if others is None else np.intersect1d(others, rows, assume_unique=True)
        if not len(others):
            return []
    implied = []
    for other in () if others is None else others:
        other_units, other_shares = _entries(instance.shares, other)
        place = np.searchsorted(other_units, units).clip(None, len(other_units) - 1)
        if (other_units[place] == units).all() and (other_shares[place] >= shares).all():
            implied.append(other)
    return implied


def _entries(matrix: sparse.csr_array, row: int) -> tuple[np.ndarray, np.ndarray]:
    own = slice(matrix.indptr[row], matrix.indptr[row + 1])
    return matrix.indices[own], matrix.data[own]


def useful_units(instance: Instance) -> np.ndarray:
    return instance.required | instance.allowed & (np.diff(instance.by_unit.indptr) > 0)


def narrowed(instance: Instance, search: Search) -> Instance:
    """Without the empty units that even a plan of all the useful ones would leave out. Not for rules of shape.

    The objective is submodular, so cutting any plan down to that one makes it no dearer.
    """
    if any(form.per_edge.any() or (form.per_unit < 0).any() for form, _ in instance.caps):
        return instance
    everything = dataclasses.replace(instance, required=useful_units(instance))
    no_prices = np.zeros(len(instance.caps) + instance.n_targets)
    largest = Pricing(everything).cut(no_prices, None, search).x
    # A cut that was stopped part of the way shows nothing.
    return instance if search.should_stop() else dataclasses.replace(instance, allowed=largest)


def condensed(instance: Instance, choices: np.ndarray, kept_in: np.ndarray) -> tuple[Instance, np.ndarray]:
    """The instance with a unit for each choice, and two more for the others: those kept in, and those kept out.

    Units with the same number in `choices` move as one, and those with -1 stay as in `kept_in`. Also returns each
    unit's place in the new instance. Rules of shape do not carry over.
    """
    free = np.flatnonzero(choices >= 0)
    place = np.empty(len(choices), dtype=int)
    numbers, place[free] = np.unique(choices[free], return_inverse=True)
    n_free = len(numbers)
    count = n_free + 2
    place[choices < 0] = np.where(kept_in[choices < 0], n_free, n_free + 1)
    old = instance.edges
    first, second = place[old.first], place[old.second]
    apart = first != second
    keys = np.minimum(first, second) * count + np.maximum(first, second)
    pairs, pair = np.unique(keys[apart], return_inverse=True)

    def merged(form: Form) -> Form:
        # With no edge left, bincount gives integers.
        per_edge = np.bincount(pair, form.per_edge[apart], len(pairs)).astype(float)
        return Form(np.bincount(place, form.per_unit, count), per_edge)

    goal = merged(instance.goal)
    held_anyway = instance.held(place == n_free)
    short = np.flatnonzero(held_anyway < ENOUGH)
    of_the_others = sparse.csr_array(np.column_stack([held_anyway[short], np.zeros(len(short))]))
    members = sparse.csr_array((np.ones(len(free)), (place[free], np.arange(len(free)))), (n_free, len(free)))
    smaller = Instance(
        cost=goal.per_unit,
        shares=sparse.hstack([(members @ instance.by_unit[free])[:, short].T, of_the_others], format="csr"),
        required=np.arange(count) == n_free,
        allowed=np.arange(count) <= n_free,
        adjacency=Adjacency.none(count),
        size=np.bincount(place, instance.size, count),
        caps=tuple(Cap(merged(cap.form), cap.most) for cap in instance.caps),
        links=Links(*np.divmod(pairs, count), goal.per_edge, np.zeros(count)),
        loss=instance.loss and instance.loss.for_targets(short),
        loss_cap=instance.loss_cap and Cap(merged(instance.loss_cap.form), instance.loss_cap.most),
    )
    return smaller, place
