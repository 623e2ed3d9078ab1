"""How fish move. Each kind is weighted by habitat, so that an unfished stock keeps its mapped distribution."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from reservelab.area.earth import Ruler
from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError, check_choice, check_number
from reservelab.fishery.stock import DAYS
from reservelab.internals import Internals
from reservelab.keywords import constructor_checks_keywords

MAX_PAIRS = 50_000_000


def _positions(area: StudyArea, units: np.ndarray) -> np.ndarray:
    x, y = area.internal.positions("Movement")
    return Ruler(area.crs, x, y).in_space(x[units], y[units])


Exchange = Callable[[np.ndarray], sparse.csr_array]


class Visits:
    """How the fish of each home share their time: among the homes `near` it, in proportion to `shares`."""

    def __init__(self, shares: np.ndarray, near: sparse.csr_array | None = None) -> None:
        """`near` has each pair once."""
        self.shares = shares
        self.near = near
        self.in_range = self._summed(shares)

    def _summed(self, values: np.ndarray) -> np.ndarray:
        return values if self.near is None else values + self.near @ values + values @ self.near

    def mean(self, values: np.ndarray) -> np.ndarray:
        """By home, the mean over the places that its fish visit."""
        return values if self.near is None else self._summed(self.shares * values) / self.in_range

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Each home's value, shared out among those places."""
        return values if self.near is None else self.shares * self._summed(values / self.in_range)


class MovementInternals(Internals):
    #: In words, with the area's unit of length.
    label: Callable[[StudyArea], str]


@dataclass(frozen=True)
class Movement:
    """Both methods work on the `homes`: the units with fish."""

    @property
    def internal(self) -> MovementInternals:
        return MovementInternals(self)

    def _visits(self, area: StudyArea, homes: np.ndarray, shares: np.ndarray) -> Visits:
        return Visits(shares)

    def _exchange(self, area: StudyArea, homes: np.ndarray) -> Exchange:
        """From the homes' shares of the recruits: the share of all fish that crosses each way in a year, unfished."""
        return lambda _: sparse.csr_array((len(homes), len(homes)))

    def _label(self, area: StudyArea) -> str:
        return "sedentary"


@constructor_checks_keywords
@dataclass(frozen=True)
class Sedentary(Movement):
    """Fish stay in the cell where they settle. Give it to a fishery call as its `movement`.

    See Also
    --------
    HomeRange, RandomWalk : Fish that cross a reserve's edge, and so gain less from it.
    spr : What a closure does for a stock that moves this way.
    """


@constructor_checks_keywords
@dataclass(frozen=True)
class HomeRange(Movement):
    """Fish keep their home cell, and share their time among the cells within `radius` in proportion to abundance.

    Parameters
    ----------
    radius : float
        How far a fish goes from home, as a straight line in `area.length_unit`.

    See Also
    --------
    Sedentary, RandomWalk : The other ways that fish can move.
    spr : What a closure does for a stock that moves this way.
    """

    radius: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "radius", check_number("radius", self.radius))

    def _visits(self, area: StudyArea, homes: np.ndarray, shares: np.ndarray) -> Visits:
        from scipy.spatial import KDTree

        tree, reach = KDTree(_positions(area, homes)), self.radius * (1 + 1e-9)
        step = len(homes) // 200 + 1
        if step * tree.query_ball_point(tree.data[::step], reach, return_length=True).sum() > 2 * MAX_PAIRS:
            raise InputError(
                f"A home range of {self.radius:g} {area.length_unit} links over {MAX_PAIRS:,} pairs of cells. "
                "Use a smaller radius, larger cells, or a RandomWalk."
            )
        pairs = tree.query_pairs(reach, output_type="ndarray")
        near = sparse.csr_array((np.ones(len(pairs)), pairs.T), shape=(len(homes),) * 2)
        return Visits(shares, near if len(pairs) else None)

    def _label(self, area: StudyArea) -> str:
        return f"home range, {self.radius:g} {area.length_unit}"


@constructor_checks_keywords
@dataclass(frozen=True)
class RandomWalk(Movement):
    """Fish wander between neighbouring cells, never onto land, beyond the boundary, or into cells with no fish.

    Parameters
    ----------
    step : float
        In even habitat, the root-mean-square distance between where a fish begins a day and where it ends it, in
        `area.length_unit`.
    across_unsurveyed : bool
        If True, fish also cross the cells where the layer "surveyed" is 0, or without that layer any cell with no
        fish. They neither stay nor are caught there.

    See Also
    --------
    Sedentary, HomeRange : The other ways that fish can move. They also suit sites that share no edges.
    spr : What a closure does for a stock that moves this way.
    """

    step: float = 0.5
    across_unsurveyed: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "step", check_number("step", self.step, high=1e6))
        check_choice("across_unsurveyed", self.across_unsurveyed, (True, False))

    def _exchange(self, area: StudyArea, homes: np.ndarray) -> Exchange:
        if not area.internal.adjacency.perimeters.any():
            raise InputError("A RandomWalk needs units with shared edges. For sites, use Sedentary or HomeRange.")
        ease = self._ease(area, homes)
        sizes = area.internal.values("area")[homes]

        def traffic(shares: np.ndarray) -> sparse.csr_array:
            density = shares / sizes
            # The harmonic mean lets the poorer side set the traffic, so that none leads into empty water.
            crowd = 2 / (1 / density[ease.row] + 1 / density[ease.col])
            diffusivity = DAYS * self.step**2 / 4
            return sparse.csr_array((diffusivity * crowd * ease.data, (ease.row, ease.col)), shape=ease.shape)

        return traffic

    def _ease(self, area: StudyArea, homes: np.ndarray) -> sparse.coo_array:
        """Between homes: the width of the way over its length. Water only crossed goes with its nearest home."""
        from scipy.sparse.csgraph import dijkstra

        is_passable = np.isin(np.arange(area.n_units), homes)
        if self.across_unsurveyed:
            is_passable |= area.internal.values("surveyed") == 0 if "surveyed" in area.layers else True
        water = np.flatnonzero(is_passable)
        edges = area.internal.adjacency.matrix[water][:, water].tocoo()
        places = _positions(area, water)
        apart = np.maximum(np.linalg.norm(places[edges.row] - places[edges.col], axis=1), 1e-3 * edges.data)
        steps = sparse.csr_array((apart, (edges.row, edges.col)), shape=edges.shape)
        sources = np.searchsorted(water, homes)
        away, _, nearest = dijkstra(steps, indices=sources, min_only=True, return_predecessors=True)
        is_between = nearest[edges.row] != nearest[edges.col]
        ends = np.array([edges.row, edges.col])[:, is_between]
        ease = edges.data[is_between] / (apart[is_between] + away[ends].sum(axis=0))
        return sparse.coo_array((ease, np.searchsorted(sources, nearest[ends])), shape=(len(homes),) * 2)

    def _label(self, area: StudyArea) -> str:
        label = f"random walk, {self.step:g} {area.length_unit} a day"
        return f"{label}, across unsurveyed water" if self.across_unsurveyed else label
