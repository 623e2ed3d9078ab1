"""What is uploaded for the open area: shapes as locks, as a proposal or to look at, and targets."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import shapely

from reservelab.area import earth
from reservelab.area.building.inputs import mask_of
from reservelab.area.geometry.vectors import check_placed_alike, checked_shapes
from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError
from reservelab.io.saved.meeting import Overlay
from reservelab.io.shapes.opening import load_layer

LOCKED_IN, LOCKED_OUT, PROPOSAL, OVERLAY = "locked_in", "locked_out", "proposal", "overlay"
NAME_COLUMNS = ("name", "name_eng", "orig_name", "label", "title")


class Marked(NamedTuple):
    role: str
    #: What an overlay holds, or else the units that the layer covers.
    overlay: Overlay | None
    units: np.ndarray


class UploadedTargets(NamedTuple):
    #: Absolute amounts, by feature.
    targets: dict[str, float]


def marked(area: StudyArea, source: Any, name: str, role: str) -> Marked:
    """`source` is a layer, perhaps with its column of flags, or a band. `name` is for messages."""
    if not area.internal.is_placed:
        raise InputError("The open study area has no positions, so nothing can be laid over it. Open another first.")
    if role == OVERLAY:
        return Marked(role, _overlay(area, load_layer(source)[0], name), np.zeros(area.n_units, dtype=bool))
    if not (units := mask_of(area, source, name)).any():
        raise InputError(
            f"{name} covers no unit of {area.name} by half or more. Check its coordinate system, or use it as an "
            "overlay."
        )
    return Marked(role, None, units)


def _overlay(area: StudyArea, frame: Any, name: str) -> Overlay:
    series = checked_shapes(frame, name)
    check_placed_alike(series.crs, area.crs, name)
    shapes = earth.move(series.to_numpy(), series.crs, area.crs, area.internal.bounds)
    is_near = shapely.intersects(shapes, shapely.box(*area.internal.bounds))
    if not is_near.any():
        raise InputError(f"{name} lies wholly outside {area.name}. Check its coordinate system.")
    column = next((column for column in frame.columns if str(column).lower() in NAME_COLUMNS), None)
    labels = frame[column].fillna("").astype(str).to_numpy() if column else np.full(len(frame), "")
    return Overlay(name, shapes[is_near], tuple(map(str, labels[is_near])))
