"""The flags of `reservelab solve` that give a project layers, regions, parts of features and other targets."""

from __future__ import annotations

import argparse
import dataclasses
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from reservelab.area.parts import SEPARATOR
from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError, check_number, first_few, warn
from reservelab.io.marxan.features import OCCURRENCES
from reservelab.io.marxan.unit_layers import with_layers
from reservelab.models.covering import MinSet
from reservelab.models.zoning import Zone, Zoning

#: Each flag that means nothing without another.
NEEDS = {"ranges": "share_by_range", "lowest": "split", "highest": "split", "part_share": "split"}


def add_to(solve: argparse.ArgumentParser) -> None:
    group = solve.add_argument_group("layers and targets")
    layers = "a table with a PUID column, and a region column or layers of numbers to limit or split by"
    group.add_argument("--layers", type=Path, metavar="FILE", help=layers)
    group.add_argument("--targets", type=Path, metavar="FILE", help="a table of features and shares")
    by_range = "the shares for the smallest and the largest range, as in 0.6 0.2"
    group.add_argument("--share-by-range", type=float, nargs=2, metavar=("RARE", "COMMON"), help=by_range)
    group.add_argument("--ranges", type=float, nargs=2, metavar=("SMALL", "LARGE"), help="where those shares apply")
    group.add_argument("--split", metavar="BY", help="give targets to each feature's parts, by region or by a layer")
    for end in ("lowest", "highest"):
        one_part = f"split off only this share of each feature, where the layer is {end}"
        group.add_argument(f"--{end}", type=float, metavar="SHARE", help=one_part)
    group.add_argument("--part-share", type=float, metavar="SHARE", help="of each part; default: its feature's share")


def asked(project: MinSet | Zoning, options: argparse.Namespace) -> MinSet | Zoning:
    for name, needed in NEEDS.items():
        if getattr(options, name) is not None and getattr(options, needed) is None:
            raise InputError(f"--{name.replace('_', '-')} needs --{needed.replace('_', '-')}. Give that too.")
    area, targets = project.area, dict(project.targets or {})
    if options.layers is not None:
        area = with_layers(area, options.layers, encoding=options.encoding, decimal=options.decimal)
    if options.share_by_range is not None:
        rare, common = options.share_by_range
        by_range = area.share_by_range(rare, common, options.ranges)
        counts = _counts(area)
        targets |= {name: target for name, target in by_range.items() if name not in counts}
    feature_of: dict[str, str] = {}
    if options.split is not None:
        area, feature_of = _split(area, options)
    listed = {}
    if options.targets is not None:
        listed = area.share(options.targets, decimal=options.decimal, encoding=options.encoding)
        if options.share_by_range is None and (others := [name for name in targets if name not in listed]):
            warn(f"{options.targets.name} does not list {first_few(others)}, so the project's targets stand for those.")
    targets |= listed
    if feature_of:
        targets |= _targets_of_parts(area, feature_of, targets, options.part_share) | listed
    if area is project.area and targets == project.targets:
        return project
    if isinstance(project, Zoning):
        zones = [_counting_parts(zone, feature_of) for zone in project.zones]
        return project.replace(area=area, zones=zones, targets=targets or None)
    return project.replace(area=area, targets=targets)


def _split(area: StudyArea, options: argparse.Namespace) -> tuple[StudyArea, dict[str, str]]:
    """Also the feature of each part."""
    if options.layers is None and options.split not in (*area.features, "cost", "area"):
        raise InputError(f"A Marxan project has no {options.split!r} to split by. Give it in a table, with --layers.")
    parted = area.split(options.split, lowest=options.lowest, highest=options.highest)
    features, feature_of = set(area.features), {}
    for part in parted.features[len(features) :]:
        name = part.rpartition(SEPARATOR)[0]
        while name and name not in features:  # A label may have the separator in it.
            name = name.rpartition(SEPARATOR)[0]
        feature_of[part] = name
    return parted, feature_of


def _targets_of_parts(
    area: StudyArea, feature_of: dict[str, str], targets: dict[str, float], share: float | None
) -> dict[str, float]:
    """Parts of a feature that has no target get none, and nor do those of a count of occurrences."""
    if share is not None:
        check_number("--part-share", share, high=1)
    totals, counts = area.share(1), _counts(area)
    found = {
        part: totals[part] * (min(targets[feature] / totals[feature], 1) if share is None else share)
        for part, feature in feature_of.items()
        if targets.get(feature) and feature not in counts
    }
    if not found:
        warn("No feature has an overall target, so --split gives its parts none. Give some with --targets.")
    return found


def _counts(area: StudyArea) -> set[str]:
    """The names that counts of occurrences have. Each is a second target on a feature, and stays as it is."""
    return set(map(OCCURRENCES.format, area.features))


def _counting_parts(zone: Zone, feature_of: dict[str, str]) -> Zone:
    """A zone contributes to a part as it does to its feature."""
    if not isinstance(zone.contribution, Mapping | pd.Series):
        return zone
    given = {str(name): share for name, share in zone.contribution.items()}
    inherited = {part: given[feature] for part, feature in feature_of.items() if feature in given}
    return dataclasses.replace(zone, contribution=given | inherited)
