"""Warnings, notes and `area.sources`, all made from the records of what was gathered."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from reservelab.area.sources import with_sources
from reservelab.area.study_area import StudyArea
from reservelab.errors import first_few, warn
from reservelab.io.gather.gathered import Gathered
from reservelab.text import number, percent

LISTED = 5
# Less than this share of a feature beyond the boundary comes from changing the CRS.
HAIRLINE = 1e-3


def accounted(area: StudyArea, gathered: Sequence[Gathered], place: str = "the area", cause: str = "") -> StudyArea:
    """The area with these sources in its account, after a warning of whatever they lost."""
    warn_of_losses(gathered, place, cause)
    return with_sources(area, [each.as_source() for each in gathered])


def warn_of_losses(gathered: Sequence[Gathered], place: str, cause: str = "") -> None:
    by_file: dict[str, list[Gathered]] = {}
    for each in filter(_is_a_loss, gathered):
        by_file.setdefault(each.file, []).append(each)
    if cause or len(by_file) > LISTED:
        by_file = {"": [each for group in by_file.values() for each in group]}
    for file, losing in by_file.items():
        losing.sort(key=lambda each: each.kept / each.lost)
        listing = _listing([describe_loss(each, repr(each.name)) for each in losing[:LISTED]], len(losing))
        opening = f"In {file}, {listing}" if file else listing[0].upper() + listing[1:]
        warn(f"{cause}{opening} lies outside {place} and is left out.")
    for each in gathered:
        if each.role == "cost" and not each.kept:
            warn(
                f"{each.file or 'cost'} holds nothing in {place}, so every unit is free. "
                "Check its CRS, and that longitude and latitude are not swapped."
            )


def _is_a_loss(each: Gathered) -> bool:
    """A mean or a lock may reach past the area. So may a cost raster, which shows for itself where it has no data."""
    is_cost_raster = each.role == "cost" and each.known is not None
    is_amount = each.derived is None and each.role in ("feature", "layer", "cost")
    return bool(each.lost) and is_amount and not is_cost_raster


def describe_loss(each: Gathered, label: str) -> str:
    if not each.read_whole:
        return f"at least {number(each.lost, each.unit)} of {label}"
    return f"{number(each.lost, each.unit)} of {label} ({percent(each.lost / (each.kept + each.lost))})"


def notes_on(gathered: Iterable[Gathered]) -> list[str]:
    """What changes a total, and yet is no fault of the data."""
    features = [each for each in gathered if each.role == "feature"]
    notes = []
    if empty := [each.name for each in features if each.is_class and not each.kept and not each.lost]:
        notes.append(f"Classes that hold nothing are left out: {first_few(empty)}.")
    overhanging = [each for each in features if each.beyond > HAIRLINE * each.kept > 0]
    if overhanging:
        overhanging.sort(key=lambda each: each.kept / each.beyond)
        parts = [
            f"{number(each.beyond, each.unit)} of {each.name!r} ({percent(each.beyond / each.kept)})"
            for each in overhanging[:LISTED]
        ]
        notes.append(
            f"Units on the rim count whole, so the totals include {_listing(parts, len(overhanging))} that lies beyond "
            "the boundary. A lower cell_km gives less."
        )
    return notes


def _listing(parts: list[str], count: int) -> str:
    if count > len(parts):
        parts = [*parts, f"some of {count - len(parts):,} more"]
    return parts[0] if len(parts) == 1 else f"{', '.join(parts[:-1])} and {parts[-1]}"
