"""How fish move. Each kind is weighted by habitat, so that an unfished stock keeps its mapped distribution."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from reservelab.area.earth import Ruler
from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError, check_number
from reservelab.fishery.stock import DAYS

MAX_PAIRS = 50_000_000


def _positions(area: StudyArea, units: np.ndarray) -> np.ndarray:
    x, y = area._positions("Movement")
    return Ruler(area.crs, x, y).in_space(x[units], y[units])


@dataclass(frozen=True)
class Movement:
    """Both methods work on the `homes`: the units with fish, which hold these `shares` of the recruits."""

    def _met(self, area: StudyArea, homes: np.ndarray, shares: np.ndarray, mortality: np.ndarray) -> np.ndarray:
        """The fishing mortality that fish from each home meet, for each column of mortalities."""
        return mortality

    def _exchange(self, area: StudyArea, homes: np.ndarray, shares: np.ndarray) -> sparse.csr_array:
        """The share of all fish that crosses each way between two homes in a year, when nothing is fished."""
        return sparse.csr_array((len(homes), len(homes)))

    def _label(self, area: StudyArea) -> str:
        return "sedentary"


@dataclass(frozen=True)
class Sedentary(Movement):
    """Fish stay in the cell where they settle."""


@dataclass(frozen=True)
class HomeRange(Movement):
    """Fish keep their home cell, and share their time among the cells within `radius` in proportion to abundance.

    The radius is a straight line, in `area.length_unit`.
    """

    radius: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "radius", check_number("radius", self.radius))

    def _met(self, area: StudyArea, homes: np.ndarray, shares: np.ndarray, mortality: np.ndarray) -> np.ndarray:
        from scipy.spatial import KDTree

        tree, reach = KDTree(_positions(area, homes)), self.radius * (1 + 1e-9)
        step = len(homes) // 200 + 1
        if step * tree.query_ball_point(tree.data[::step], reach, return_length=True).sum() > 2 * MAX_PAIRS:
            raise InputError(
                f"A home range of {self.radius:g} {area.length_unit} links over {MAX_PAIRS:,} pairs of cells. "
                "Use a smaller radius, larger cells, or a RandomWalk."
            )
        pairs = tree.query_pairs(reach, output_type="ndarray")
        near = sparse.coo_array((np.ones(len(pairs)), pairs.T), shape=(len(homes),) * 2)
        weighted = shares[:, np.newaxis] * np.column_stack([np.ones(len(homes)), mortality])
        sums = weighted + near @ weighted + near.T @ weighted
        return sums[:, 1:] / sums[:, :1]

    def _label(self, area: StudyArea) -> str:
        return f"home range, {self.radius:g} {area.length_unit}"


@dataclass(frozen=True)
class RandomWalk(Movement):
    """Fish wander between neighbouring cells, never onto land, beyond the boundary, or into cells with no fish.

    In even habitat they end each day a root-mean-square `step` from where they began it, in `area.length_unit`.
    """

    step: float = 0.5

    def __post_init__(self) -> None:
        object.__setattr__(self, "step", check_number("step", self.step, high=1e6))

    def _exchange(self, area: StudyArea, homes: np.ndarray, shares: np.ndarray) -> sparse.csr_array:
        if not area._adjacency.perimeters.any():
            raise InputError("A RandomWalk needs units with shared edges. For sites, use Sedentary or HomeRange.")
        edges = area._adjacency.matrix[homes][:, homes].tocoo()
        places, density = _positions(area, homes), shares / area._values("area")[homes]
        apart = np.linalg.norm(places[edges.row] - places[edges.col], axis=1)
        # The harmonic mean lets the poorer side set the traffic, so that none leads into empty water.
        crowd = 2 / (1 / density[edges.row] + 1 / density[edges.col])
        diffusivity = DAYS * self.step**2 / 4
        traffic = diffusivity * crowd * edges.data / np.maximum(apart, 1e-3 * edges.data)
        return sparse.csr_array((traffic, (edges.row, edges.col)), shape=edges.shape)

    def _label(self, area: StudyArea) -> str:
        return f"random walk, {self.step:g} {area.length_unit} a day"
