"""Caps and limits as rows for the engine."""

from __future__ import annotations

import dataclasses
import math
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from reservelab.area.study_area import StudyArea
from reservelab.errors import InfeasibleError
from reservelab.models.covering.limits import AmountLimit
from reservelab.models.covering.shares import up_to_a_step
from reservelab.selection.instance import Cap, Form, Instance, common_step
from reservelab.selection.loss import ENOUGH, ROUNDING, Loss

if TYPE_CHECKING:
    from reservelab.models.covering.problem import SelectionProblem


def _cap(form: Form, most: float) -> Cap:
    if step := common_step(np.concatenate(form)):
        most = min(most, math.floor(most / step + 1e-9 * abs(most / step)) * step)
    return Cap(form, most + abs(most) * ROUNDING / 2)


def spatial_caps(problem: SelectionProblem) -> tuple[Cap, ...]:
    adjacency = problem.area.internal.adjacency
    size = problem.area.internal.values("area")
    caps = []
    if problem.max_perimeter is not None:
        caps.append(_cap(Form(adjacency.outer, adjacency.length), problem.max_perimeter))
    if problem.max_area_share is not None:
        caps.append(_cap(Form(size, np.zeros_like(adjacency.length)), problem.max_area_share * size.sum()))
    if problem.min_compactness:
        # Twice the shared edges is the selected units' edges to any unit, less those that leave the plan.
        wanted = math.ceil(problem.min_compactness * (problem.max_area_share or 1) * len(adjacency.first) * ENOUGH)
        degree = np.diff(adjacency.matrix.indptr)
        caps.append(_cap(Form(-degree / 2, np.full(len(adjacency.first), 0.5)), -wanted))
    return tuple(caps)


def with_limits(
    problem: SelectionProblem, instance: Instance, floors_as_caps: bool = False
) -> tuple[Instance, list[str]]:
    """A floor on amounts that are never negative becomes one more target. Also returns a name for each of those."""
    area = problem.area
    no_edges = np.zeros_like(area.internal.adjacency.length)
    allowed = instance.allowed.copy()
    caps = list(instance.caps)
    floors: list[tuple[str, np.ndarray]] = []
    for limit in problem._all_limits:
        values = limit._values(area) * instance.allowed
        _check_reach(area, limit, values)
        is_signed = bool((values < 0).any())
        if limit.at_most is not None:
            # A unit that breaks the cap by itself is left out, so that it cannot set the scale of the row.
            fits = is_signed | instance.required | (values * ENOUGH <= limit.at_most)
            allowed &= fits
            caps.append(_cap(Form(values * fits, no_edges), limit.at_most))
        if limit.at_least is not None and (is_signed or floors_as_caps):
            caps.append(_cap(Form(-values, no_edges), -limit.at_least))
        elif limit.at_least is not None and limit.at_least > 0:
            floors.append((str(limit), values / min(up_to_a_step(values, limit.at_least), values.sum())))
    instance = dataclasses.replace(instance, allowed=allowed, caps=tuple(caps))
    return with_hard_rows(instance, [row for _, row in floors]), [name for name, _ in floors]


def with_hard_rows(instance: Instance, rows: list[np.ndarray]) -> Instance:
    if not rows:
        return instance
    shares = sparse.vstack([instance.shares, *(sparse.csr_array([row]) for row in rows)], format="csr")
    loss = instance.loss and Loss(instance.loss.measure, np.append(instance.loss.weights, [np.inf] * len(rows)))
    return dataclasses.replace(instance, shares=shares, loss=loss)


def _check_reach(area: StudyArea, limit: AmountLimit, values: np.ndarray) -> None:
    locked = area.internal.values("locked_in")
    unit = area.internal.unit_of(limit.name)
    richest, poorest = locked | (values > 0), locked | (values < 0)
    if limit.at_least is not None and not dataclasses.replace(limit, at_most=None)._is_kept(
        area, richest & ~area.internal.values("locked_out")
    ):
        raise InfeasibleError(
            f"A limit asks for {limit}, but the units that are not locked out hold only "
            f"{limit._in_its_terms(values[richest].sum(), unit)}. Lower it, or unlock some."
        )
    if limit.at_most is not None and not dataclasses.replace(limit, at_least=None)._is_kept(area, poorest):
        holder = "the locked-in units alone hold" if locked.any() else "no plan holds less than"
        held = limit._in_its_terms(values[poorest].sum(), unit)
        raise InfeasibleError(f"A limit asks for {limit}, but {holder} {held}. Raise it, or unlock some.")
