"""From a problem to an instance: works out what the locks and shape rules force, and explains what they forbid."""

from __future__ import annotations

import dataclasses
import math
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from reservelab.area.shape import components
from reservelab.errors import InfeasibleError, first_few
from reservelab.models.targets import ROUNDING, reaches
from reservelab.selection.instance import ENOUGH, Cap, Form, Instance, common_step
from reservelab.selection.presolve import tightened
from reservelab.text import number, percent

if TYPE_CHECKING:
    from reservelab.models.minset.problem import MinSet


def prepare(problem: MinSet) -> Instance:
    area, adjacency = problem.area, problem.area._adjacency
    names = [name for name, target in problem.targets.items() if target > 0]
    allowed, size = ~area._values("locked_out"), area._values("area").copy()
    instance = Instance(
        area._values("cost"),
        _shares(problem, names, allowed),
        area._values("locked_in").copy(),
        allowed,
        adjacency,
        size,
        problem.boundary_penalty,
        caps_of(problem),
        problem._most_pieces,
        problem.gap_free,
        problem.max_radius,
        (problem.min_patch_area or 0.0) * ENOUGH,
    )
    if not names and not instance.required.any() and not problem.min_compactness:
        return instance
    if instance.max_pieces or instance.min_patch:
        instance = dataclasses.replace(instance, allowed=_usable(problem, instance, names))
    if instance.connected and instance.min_patch:
        least_area = sparse.csr_array([size * ENOUGH / instance.min_patch])
        shares = sparse.vstack([instance.shares, least_area], format="csr")
        instance = dataclasses.replace(instance, shares=shares, min_patch=0.0)
    instance = tightened(instance)
    if instance.gap_free:
        instance = dataclasses.replace(instance, required=instance.required | _enclosed(problem, instance))
    return instance


def caps_of(problem: MinSet) -> tuple[Cap, ...]:
    adjacency, size, caps = problem.area._adjacency, problem.area._values("area"), []
    if problem.max_perimeter is not None:
        caps.append((Form(adjacency.outer, adjacency.length), problem.max_perimeter))
    if problem.max_area_share is not None:
        caps.append((Form(size, np.zeros_like(adjacency.length)), problem.max_area_share * size.sum()))
    if problem.min_compactness:
        # Twice the shared edges is the selected units' edges to any unit, less those that leave the plan.
        wanted = math.ceil(problem.min_compactness * (problem.max_area_share or 1) * len(adjacency.first) * ENOUGH)
        degree = np.diff(adjacency.matrix.indptr)
        caps.append((Form(-degree / 2, np.full(len(adjacency.first), 0.5)), -wanted))
    whole_steps = []
    for form, most in caps:
        if step := common_step(np.concatenate(form)):
            most = min(most, math.floor(most / step + 1e-9 * abs(most / step)) * step)
        whole_steps.append(Cap(form, most + abs(most) * ROUNDING / 2))
    return tuple(whole_steps)


def _shares(problem: MinSet, names: list[str], allowed: np.ndarray) -> sparse.csr_array:
    area, targets = problem.area, np.array([problem.targets[name] for name in names])
    amounts = area._amounts[area.data.indexes["feature"].get_indexer(names)]
    reachable, totals = amounts @ allowed.astype(float), amounts.sum(axis=1)
    if (short := np.flatnonzero(~reaches(reachable, targets))).size:
        lines = [
            f"{names[f]!r} has a target of {targets[f]:,.10g}, but "
            + (
                f"only {reachable[f]:,.10g} of its {totals[f]:,.10g} lies outside locked-out units"
                if reachable[f] < totals[f] * ENOUGH
                else f"the whole area holds only {totals[f]:,.10g}"
            )
            for f in short[:5]
        ]
        more = f"; and {len(short) - 5:,} more features fall short" if len(short) > 5 else ""
        raise InfeasibleError(
            f"{'; '.join(lines)}{more}. Targets are hard here: no penalty lets a plan miss one, as Marxan's does. "
            "Lower the target or unlock units; area.share(..., of='available') stays in reach."
        )
    # Amounts that come in whole steps meet a target only at a whole step. Saying so tightens every relaxation.
    for feature, own in enumerate(np.split(amounts.data, amounts.indptr[1:-1])[: len(names)]):
        if step := common_step(own):
            targets[feature] = max(targets[feature], math.ceil(targets[feature] / step * (1 - 1e-9)) * step)
    amounts.data /= np.repeat(np.minimum(targets, reachable), np.diff(amounts.indptr))
    return amounts


def _usable(problem: MinSet, instance: Instance, names: list[str]) -> np.ndarray:
    """The allowed units in stretches that are large enough, and for a connected plan rich enough."""
    area, locked = problem.area, instance.required
    ids, (count, stretch) = area.data.indexes["unit"], components(instance.adjacency, instance.allowed)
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


def _enclosed(problem: MinSet, instance: Instance) -> np.ndarray:
    """The units that required ones enclose, and that a gap-free plan must therefore include."""
    _, pocket = components(instance.adjacency, ~instance.required)
    enclosed = ~instance.required & ~np.isin(pocket, pocket[instance.adjacency.outlets])
    if (trapped := enclosed & ~instance.allowed).any():
        area = problem.area
        by = (
            "locked-in units"
            if (instance.required == area._values("locked_in")).all()
            else "units that are locked in or that a target needs"
        )
        raise InfeasibleError(
            f"Unit {first_few(area.data.indexes['unit'][trapped])} cannot be selected, yet is enclosed by {by}, so it "
            "would be a gap. Unlock a way out for it, or drop gap_free."
        )
    return enclosed
