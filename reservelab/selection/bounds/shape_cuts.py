"""Rows that every well-shaped plan obeys, found where a whole or fractional selection breaks them.

All rest on a separator: units that every path from some unit to the rest of the plan, to the outside, or to the
centre has to cross. With a radius, the variables after the units' own say which unit is the centre.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from reservelab.area.measures.shape import components
from reservelab.selection.instance import Instance
from reservelab.selection.kernels import separators
from reservelab.selection.kernels.moves import FAR
from reservelab.selection.kernels.separators import SEPARATOR, SOURCE_SIDE, UNREACHED
from reservelab.selection.paths import arcs_into, trace
from reservelab.solvers import Rows

# A little capacity on every unit makes the smallest separator the cheapest.
CREEP = 1e-5
NESTED, LEADERS, VIOLATION = 8, 4, 0.02
MAX_PEAKS, LIKELY_CENTRES = 100, 20
LEVELS = (0.05, 0.3, 0.6, 0.9)


class ShapeCuts:
    def __init__(self, instance: Instance, centres: np.ndarray) -> None:
        self.instance = instance
        self.centres = centres
        self.n = len(instance.cost)
        self.graph = instance.graph
        self.rng = np.random.default_rng(0)
        #: The solution being examined, and the rows found against it.
        self.solution = np.zeros(0)
        self.rows = list[tuple[np.ndarray, np.ndarray, float]]()

    def violated_by(self, solution: np.ndarray) -> Rows:
        instance = self.instance
        x = solution[: self.n].clip(0, 1)
        self.solution = solution
        self.rows = []
        if instance.connected:
            self._join(x)
        elif instance.max_pieces:
            self._count(x, instance.max_pieces)
        if instance.gap_free:
            self._open(1 - x)
        if instance.min_patch:
            self._enlarge(x)
        if instance.radius is not None:
            centred = solution[self.n : self.n + len(self.centres)]
            self._reach(x, centred, instance.radius)
            if not instance.connected:
                self._one_centre_each(x, centred)
        if not self.rows:
            return Rows.stack([])
        columns, values, lower = zip(*self.rows, strict=True)
        starts = np.cumsum([0, *map(len, columns)])
        shape = (len(lower), self.n + len(self.centres))
        matrix = sparse.csr_array((np.concatenate(values), np.concatenate(columns), starts), shape)
        matrix.sum_duplicates()
        return Rows.of(matrix, lower)

    def _add(self, plus: Any, minus: Any, lower: float) -> None:
        """Keep the row `sum(plus) - sum(minus) >= lower` if the solution breaks it."""
        columns = np.concatenate([plus, minus]).astype(np.int32)
        values = np.where(np.arange(len(columns)) < len(plus), 1.0, -1.0)
        if self.solution[columns] @ values < lower - VIOLATION:
            self.rows.append((columns, values, lower))

    def _leaders(self, side: np.ndarray, weight: np.ndarray, peak: int) -> list[int]:
        """The peak, and a few more of the heaviest on its side: a row for one unit alone only dents a patch."""
        heavy = np.flatnonzero(side & (weight > 0.8 * weight[peak]))
        return list({peak, *self.rng.permutation(heavy)[: LEADERS - 1].tolist()})

    def _separators(self, weight: np.ndarray, passable: np.ndarray, sinks: np.ndarray) -> Any:
        """For each peak of the weights that too little weight links to the sinks: the peak, and units' marks."""
        capacity = (weight + CREEP) * passable
        for peak in separators.peaks(self.graph, weight, 2 * VIOLATION)[:MAX_PEAKS]:
            need = weight[peak] - VIOLATION
            for marks in separators.nested_cuts(self.graph, capacity, int(peak), sinks, need, NESTED):
                yield int(peak), marks

    def _could_hold_the_plan(self, side: np.ndarray) -> bool:
        return not (self.instance.required & ~side).any() and self.instance.meets_targets(side)

    def _join(self, x: np.ndarray) -> None:
        instance = self.instance
        _, piece = components(instance.adjacency, top := x > x.max() - 0.01)
        weight = np.bincount(piece, top * (1 + 1e6 * instance.required))
        root = int(np.argmax((piece == weight.argmax()) * (1 + instance.required + instance.adjacency.matrix @ x)))
        for peak, marks in self._separators(x, instance.allowed, np.arange(self.n) == root):
            separator = np.flatnonzero(marks == SEPARATOR)
            near = marks == SOURCE_SIDE
            far = marks == UNREACHED
            near_will_do = self._could_hold_the_plan(near)
            far_will_do = self._could_hold_the_plan(far)
            if not near_will_do and not far_will_do:
                self._add(separator, [], 1)
            elif near_will_do and not far_will_do and far[root]:
                self._add(separator, [root], 0)
            elif not near_will_do or far[root]:
                for unit in self._leaders(near, x, peak):
                    self._add(separator, [unit, root] if near_will_do else [unit], -1 if near_will_do else 0)

    def _ring(self, inside: np.ndarray) -> np.ndarray:
        return np.flatnonzero((self.instance.adjacency.matrix @ inside > 0) & ~inside & self.instance.allowed)

    def _count(self, x: np.ndarray, most: int) -> None:
        """Of sets that do not overlap, each with a selected unit and none around it holds a piece of its own."""
        for level in LEVELS:
            count, piece = components(self.instance.adjacency, x > level)
            if count <= most:
                continue
            by_weight = 1 + np.argsort(-np.bincount(piece, x)[1:], kind="stable")[: most + MAX_PEAKS]
            insides = [piece == label for label in by_weight]
            rings = [self._ring(inside) for inside in insides]
            # The heaviest needs no ring: whatever piece it is in is none of the others.
            rings[0] = rings[0][:0]
            heights = [x[inside].max() for inside in insides]
            alone = [place for place, ring in enumerate(rings) if x[ring].sum() < heights[place]]
            for _ in range(LEADERS):
                tops = [np.flatnonzero(insides[place] & (x > heights[place] - 0.01)) for place in alone]
                leaders = [self.rng.choice(top) for top in tops]
                self._add(np.concatenate([rings[place] for place in alone]), leaders, -most)

    def _one_centre_each(self, x: np.ndarray, centred: np.ndarray) -> None:
        """A centre is selected, and no path of selected units joins two."""
        for place in np.flatnonzero(centred > x[self.centres] + VIOLATION):
            self._add([self.centres[place]], [self.n + place], 0)
        places = np.flatnonzero(centred > 0.5)
        arcs = arcs_into(self.instance, self.instance.allowed, 1 - x + CREEP)
        for number, place in enumerate(places):
            distance, previous = dijkstra(arcs, indices=self.centres[place], return_predecessors=True, limit=1)
            for other in places[:number]:
                if distance[self.centres[other]] < 1:
                    path = np.zeros(self.n, dtype=bool)
                    trace(path, previous, self.centres[other])
                    self._add([], [self.n + place, self.n + other, *np.flatnonzero(path)], -1 - path.sum())

    def _open(self, vacancy: np.ndarray) -> None:
        """An open unit needs an open one in each ring around it."""
        for peak, marks in self._separators(vacancy, ~self.instance.required, self.instance.adjacency.outlets):
            ring = np.flatnonzero(marks == SEPARATOR)
            for unit in self._leaders(marks == SOURCE_SIDE, vacancy, peak):
                self._add([unit], ring, 1 - len(ring))

    def _enlarge(self, x: np.ndarray) -> None:
        """A selected unit in a set that is too small for a patch needs a selected one around that set."""
        instance = self.instance
        starts, neighbours = self.graph.starts, self.graph.neighbours
        seen = set()
        for level in LEVELS:
            count, piece = components(instance.adjacency, x > level)
            for label in 1 + np.flatnonzero(np.bincount(piece, instance.size, count + 1)[1:] < instance.min_patch):
                members = np.flatnonzero(inside := piece == label)
                if members.tobytes() not in seen:
                    seen.add(members.tobytes())
                    ring = np.unique(np.concatenate([neighbours[starts[unit] : starts[unit + 1]] for unit in members]))
                    for unit in self._leaders(inside, x, int(members[x[members].argmax()])):
                        self._add(ring[~inside[ring] & instance.allowed[ring]], [unit], 0)

    def _reach(self, x: np.ndarray, centred: np.ndarray, radius: int) -> None:
        """A selected unit needs the centre within reach, or a selected unit among those that keep it out of reach."""
        from reservelab.selection.kernels import reach

        allowed = self.instance.allowed
        queue = np.empty(self.n, dtype=np.int32)
        likely = np.argsort(-centred, kind="stable")[: min((centred > 0.01).sum(), LIKELY_CENTRES)]
        is_fractional = ((x > 0.01) & (x < 0.99)).any()
        for level in (-1, *LEVELS) if is_fractional else (-1, 0.5):
            passable = allowed & (x > level)
            served = np.zeros(self.n)
            for place in likely:
                steps = np.full(self.n, FAR, dtype=np.int32)
                steps[self.centres[place]] = 0
                count = reach.spread_steps(self.graph, passable, steps, self.centres[place], radius, queue)
                served[queue[:count]] += centred[place]
            blocked = np.flatnonzero(allowed & ~passable)
            blocked = blocked[np.argsort(-x[blocked], kind="stable")]
            lacking = (x - served) * passable
            for peak in separators.peaks(self.graph, lacking, max(level, 2 * VIOLATION))[: MAX_PEAKS // 10]:
                for unit in self._leaders(passable, lacking, peak):
                    marks = reach.bounded_separator(
                        self.graph, passable.copy(), blocked, unit, self.centres[likely], radius
                    )
                    near = self.n + np.flatnonzero(marks[self.centres] == SOURCE_SIDE)
                    self._add(np.concatenate([np.flatnonzero(marks == SEPARATOR), near]), [unit], 0)
