"""From a problem to an instance: works out what the locks and shape rules force, and explains what they forbid."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from reservelab.area.measures.shape import components
from reservelab.area.study_area import StudyArea
from reservelab.errors import InfeasibleError, first_few
from reservelab.models.covering.caps import spatial_caps, with_hard_rows, with_limits
from reservelab.selection.instance import Instance
from reservelab.selection.loss import ENOUGH
from reservelab.selection.presolve import tightened
from reservelab.text import number, percent

if TYPE_CHECKING:
    from reservelab.models.covering.problem import SelectionProblem


def bare_instance(area: StudyArea, shares: sparse.csr_array) -> Instance:
    """The area's costs and locks, with no rules."""
    locks = area.internal.values("locked_in").copy(), ~area.internal.values("locked_out")
    return Instance(
        area.internal.values("cost"), shares, *locks, area.internal.adjacency, area.internal.values("area").copy()
    )


def as_stated(problem: SelectionProblem) -> tuple[Instance, list[str]]:
    """The instance before anything is deduced from its locks, and a name for each of its hard targets."""
    instance = dataclasses.replace(
        problem._instance(),
        penalty=problem.boundary_penalty,
        caps=spatial_caps(problem),
        max_pieces=problem._most_pieces,
        gap_free=problem.gap_free,
        radius=problem.max_radius,
        min_patch=(problem.min_patch_area or 0.0) * ENOUGH,
        edge_factor=problem.edge_factor,
        links=None if problem.connectivity is None else problem.connectivity._as_edges(problem.area),
    )
    names = [] if instance.loss else [name for name, target in problem.targets.items() if target > 0]
    instance, floors = with_limits(problem, instance)
    return instance, [*names, *floors]


def prepare(problem: SelectionProblem) -> Instance:
    instance, names = as_stated(problem)
    _check_reach(instance, names)
    may_be_empty = not names and not instance.required.any() and not problem.min_compactness
    if (instance.max_pieces or instance.min_patch) and not may_be_empty:
        hard = instance.for_targets(instance.least > 0)
        instance = dataclasses.replace(instance, allowed=_usable(problem, hard, names))
        if instance.connected and instance.min_patch:
            instance = with_hard_rows(instance, [instance.size * ENOUGH / instance.min_patch])
            instance = dataclasses.replace(instance, min_patch=0.0)
    instance = tightened(instance)
    if instance.gap_free:
        instance = dataclasses.replace(instance, required=instance.required | _enclosed(problem, instance))
    return instance


def _check_reach(instance: Instance, names: list[str]) -> None:
    held = instance.held(instance.allowed)[instance.least > 0]
    if held.min(initial=1) < ENOUGH:
        raise InfeasibleError(
            f"The units that fit within the limits hold only {percent(held.min())} of the target for "
            f"{names[held.argmin()]!r}. Raise the limits, or see with MinShortfall how close a plan can come."
        )


def _usable(problem: SelectionProblem, instance: Instance, names: list[str]) -> np.ndarray:
    """The allowed units in stretches that are large enough, and for a connected plan rich enough."""
    area, locked = problem.area, instance.required
    ids, (count, stretch) = area.data.indexes["unit"], components(instance.adjacency, instance.allowed)
    if not count:
        raise InfeasibleError(
            "min_compactness needs some units, but each is locked out or alone breaks the budget or a limit. "
            "Loosen those, or drop min_compactness."
        )
    apart = np.unique(stretch[locked], return_index=True)[1]
    if instance.connected and len(apart) > 1:
        raise InfeasibleError(
            f"The locked-in units {first_few(ids[locked][apart])} cannot be joined: land or locked-out units "
            "lie between them. Unlock some, or ask for max_pieces or min_patch_area instead of one connected reserve."
        )
    if len(apart) > (instance.max_pieces or count):
        raise InfeasibleError(
            f"max_pieces is {instance.max_pieces}, but land or locked-out units divide the locked-in units into "
            f"{len(apart)} groups, those of units {first_few(ids[locked][apart])}. Raise it, or change the locks."
        )
    sizes = np.bincount(stretch, instance.size, count + 1)
    usable = (sizes >= instance.min_patch) & (np.arange(count + 1) > 0)
    asked = f"min_patch_area is {number(problem.min_patch_area or 0, area.area_unit)}"
    if (cramped := locked & ~usable[stretch]).any():
        raise InfeasibleError(
            f"{asked}, but the locked-in unit {ids[cramped][0]} has only {number(sizes[stretch[cramped][0]])} "
            "within reach. Lower it, or change the locks."
        )
    if not usable.any():
        raise InfeasibleError(
            f"{asked}, but the largest stretch of available units is {number(sizes[1:].max())}. Lower it."
        )
    if not instance.connected:
        if (held := instance.held(usable[stretch])).min(initial=1) < ENOUGH:
            raise InfeasibleError(
                f"{asked}, and stretches that large hold only {percent(held.min())} of the target for "
                f"{names[held.argmin()]!r}. Lower one of the two."
            )
        if instance.max_pieces:
            _check_enough_pieces(instance, stretch * usable[stretch], names)
        return usable[stretch]
    if locked.any():
        usable &= np.arange(count + 1) == stretch[locked][0]
    by_stretch = _held_by_stretch(instance, stretch).tocsc()
    poorest = np.where(usable, by_stretch.min(axis=0).toarray() if names else 1, -1)
    if poorest.max() < ENOUGH:
        feature = names[by_stretch[:, [poorest.argmax()]].toarray().argmin()]
        raise InfeasibleError(
            f"No connected reserve can meet the targets: land or locked-out units divide the area, and the "
            f"{'part with the locked-in units' if locked.any() else 'best part'} holds {percent(poorest.max())} of the "
            f"target for {feature!r}. Lower the target, or ask for max_pieces or min_patch_area instead."
        )
    return (poorest >= ENOUGH)[stretch]


def _held_by_stretch(instance: Instance, stretch: np.ndarray) -> sparse.csr_array:
    """Over (target, stretch). Stretch 0 holds nothing."""
    return instance.shares @ sparse.csr_array(((stretch > 0) * 1.0, stretch, np.arange(len(stretch) + 1)))


def _check_enough_pieces(instance: Instance, stretch: np.ndarray, names: list[str]) -> None:
    held = _held_by_stretch(instance, stretch)
    for name, parts in zip(names, np.split(held.data, held.indptr[1:-1]), strict=False):
        richest_first = np.sort(parts)[::-1].cumsum()
        needed = 1 + int(np.searchsorted(richest_first, 1 - 1e-9))
        if needed > (instance.max_pieces or needed):
            raise InfeasibleError(
                f"max_pieces is {instance.max_pieces}, but land or locked-out units divide the area, and the target "
                f"for {name!r} needs at least {needed} of its parts. Raise max_pieces, or lower the target."
            )


def _enclosed(problem: SelectionProblem, instance: Instance) -> np.ndarray:
    """The units that required ones enclose, and that a gap-free plan must therefore include."""
    _, pocket = components(instance.adjacency, ~instance.required)
    enclosed = ~instance.required & ~np.isin(pocket, pocket[instance.adjacency.outlets])
    if (trapped := enclosed & ~instance.allowed).any():
        area = problem.area
        by = (
            "locked-in units"
            if (instance.required == area.internal.values("locked_in")).all()
            else "units that are locked in or that a target needs"
        )
        raise InfeasibleError(
            f"Unit {first_few(area.data.indexes['unit'][trapped])} cannot be selected, yet is enclosed by {by}, so it "
            "would be a gap. Unlock a way out for it, or drop gap_free."
        )
    return enclosed
