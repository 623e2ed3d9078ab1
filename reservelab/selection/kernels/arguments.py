"""What the kernels are given. Indices are 32-bit, and every array is contiguous and writable."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

#: Stand-ins that give the compiler each kind of array.
INDICES, NUMBERS, FLAGS, TABLE = np.zeros(0, np.int32), np.zeros(0), np.zeros(0, bool), np.zeros((1, 1))


class ByUnit(NamedTuple):
    """A sparse matrix over (unit, row)."""

    starts: np.ndarray = INDICES
    rows: np.ndarray = INDICES
    amounts: np.ndarray = NUMBERS

    @classmethod
    def of(cls, matrix: sparse.csr_array) -> ByUnit:
        return cls(matrix.indptr.astype(np.int32, copy=False), matrix.indices.astype(np.int32, copy=False), matrix.data)


class Graph(NamedTuple):
    """The adjacency as arcs. `edge` is each arc's edge and `mirror` its reverse."""

    starts: np.ndarray = INDICES
    neighbours: np.ndarray = INDICES
    edge: np.ndarray = INDICES
    mirror: np.ndarray = INDICES

    @classmethod
    def of(cls, first: np.ndarray, second: np.ndarray, n_units: int) -> Graph:
        tails = np.concatenate([first, second])
        heads = np.concatenate([second, first])
        order = np.argsort(tails, kind="stable")
        place = np.empty_like(order)
        place[order] = np.arange(len(order))
        starts = np.searchsorted(tails[order], np.arange(n_units + 1))
        edge = order % max(len(first), 1)
        mirror = np.roll(place, len(first))[order]
        return cls(*(part.astype(np.int32) for part in (starts, heads[order], edge, mirror)))


class Edges(NamedTuple):
    first: np.ndarray = INDICES
    second: np.ndarray = INDICES
    cost: np.ndarray = NUMBERS


class Box(NamedTuple):
    """By unit: its cost, and the least and the most of it that can be selected."""

    cost: np.ndarray = NUMBERS
    lower: np.ndarray = NUMBERS
    upper: np.ndarray = NUMBERS


class Iterate(NamedTuple):
    """A point of the gradient method, or its step sizes: by unit, by edge and by row."""

    x: np.ndarray = NUMBERS
    flow: np.ndarray = NUMBERS
    prices: np.ndarray = NUMBERS


class Forms(NamedTuple):
    """The objective and then each cap, in columns: over the selected units, and over the arcs that leave them."""

    per_unit: np.ndarray = TABLE
    per_arc: np.ndarray = TABLE


class Levels(NamedTuple):
    """The objective, each cap's excess and each target's shortfall; and the price and the spring on each."""

    level: np.ndarray = NUMBERS
    price: np.ndarray = NUMBERS
    stiffness: np.ndarray = NUMBERS
    #: Room for what a move does to the objective and the caps.
    change: np.ndarray = NUMBERS


class Losses(NamedTuple):
    """For targets that may be missed. The arrays run over the same rows as the levels."""

    #: A `Measure`, or 0 for no loss.
    measure: int = 0
    #: 0 for a row that has to hold.
    weight: np.ndarray = NUMBERS
    #: The highest price that the row may have.
    ceiling: np.ndarray = NUMBERS
    #: In its one entry, under the largest shortfall: the weighted shortfall that the levels allow for.
    allowance: np.ndarray = NUMBERS


class UnitList(NamedTuple):
    """A set of units: its members in any order, whether each unit is one, and in `size[0]` how many there are."""

    members: np.ndarray = INDICES
    holds: np.ndarray = FLAGS
    size: np.ndarray = INDICES

    @classmethod
    def of(cls, flags: np.ndarray) -> UnitList:
        members = np.argsort(~flags, kind="stable").astype(np.int32)
        return cls(members, flags.copy(), np.array([flags.sum()], dtype=np.int32))


class Walk(NamedTuple):
    """The state of an annealing run."""

    state: np.ndarray = FLAGS
    movable: np.ndarray = FLAGS
    #: Units that are visited even where all their neighbours are like them: by whether they are selected.
    restless_in: np.ndarray = FLAGS
    restless_out: np.ndarray = FLAGS
    #: Units that may be on the plan's rim.
    rim: UnitList = UnitList()
    #: The best plan met, its value in `record[0]`, and the units that may differ from it.
    best: np.ndarray = FLAGS
    record: np.ndarray = NUMBERS
    strayed: UnitList = UnitList()
    #: The state of the random generator.
    random: np.ndarray = np.zeros(1, np.int64)


class Shape(NamedTuple):
    """The rules of shape that no move may break, and room to check them in."""

    #: Of the shared edges alone.
    graph: Graph = Graph()
    connected: bool = False
    #: Whether no move may split a piece.
    no_splits: bool = False
    gap_free: bool = False
    min_patch: float = 0.0
    #: -1 for any.
    radius: int = -1
    #: By unit, a factor on the temperature.
    warmth: np.ndarray = NUMBERS
    #: By unit: 0, what it adds to its patch, and 1 if it leads outside.
    no_worth: np.ndarray = NUMBERS
    patch_worth: np.ndarray = NUMBERS
    outlet_worth: np.ndarray = NUMBERS
    #: By unit, the last search that saw it. The last entry counts the searches.
    seen: np.ndarray = np.zeros(0, np.int64)
    queue: np.ndarray = INDICES
    #: In its one entry, how many units the searches have looked at.
    looks: np.ndarray = np.zeros(0, np.int64)
    #: Each selected unit's piece; and by piece, the one that it has merged into, or itself, and its size.
    piece: np.ndarray = INDICES
    merged: np.ndarray = INDICES
    piece_size: np.ndarray = NUMBERS
    #: From the centre of its piece, inside the plan; and room to work them out afresh.
    steps: np.ndarray = INDICES
    fresh_steps: np.ndarray = INDICES
