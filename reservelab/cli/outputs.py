"""The files that `reservelab solve` writes."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError
from reservelab.io.exports.plans import check_format, possible_formats
from reservelab.io.files.paths import check_writable, replacing, write_csv
from reservelab.io.marxan.project import find_project, is_archive
from reservelab.models.plan import Plan
from reservelab.models.studies.nested import MAX_STEPS, NestedPlans

# These repeat the other layers, so a folder of results gets none of them.
ONLY_BY_NAME = (".zip", ".kml", ".kmz")


class Outputs:
    """Every name is checked before solving, so that no solve is lost to a bad one."""

    def __init__(self, options: argparse.Namespace, area: StudyArea) -> None:
        output = options.output.expanduser()
        if output.is_dir() or not output.suffix:
            formats = [suffix for suffix in possible_formats(area) if suffix not in ONLY_BY_NAME]
            self.folder, stem, self.suffixes = output, "plan", [".nc", ".html", *formats]
        else:
            self.folder, stem, self.suffixes = output.parent, output.stem, [output.suffix]
            if output.suffix.lower() not in (".nc", ".html"):
                check_format(area, output)
        self.replicate_share = options.replication
        #: One for each plan.
        self.stems = [stem]
        self.of_stages: dict[str, Path] = {}
        if options.stages is not None:
            if not 1 <= options.stages <= MAX_STEPS:
                raise InputError(f"--stages must be from 1 to {MAX_STEPS}, not {options.stages}.")
            self.stems = [f"{stem}-stage-{number}" for number in range(1, options.stages + 1)]
            names = ["stages.csv", "rank.csv"]
            if ".tif" in possible_formats(area):
                names.append("rank.tif")
            self.of_stages = {name: self.folder / f"{stem}-{name}" for name in names}
        endings = self.suffixes if self.replicate_share is None else [*self.suffixes, "-replication.csv"]
        paths = [self.folder / f"{stem}{ending}" for stem in self.stems for ending in endings]
        _check([*paths, *self.of_stages.values()], options)

    def write(self, plans: Sequence[Plan], stages: NestedPlans | None = None) -> None:
        writers: dict[Path, Callable[[Path], object]] = {}
        for stem, plan in zip(self.stems, plans, strict=False):  # The stages may have been cut short.
            writers |= {self.folder / f"{stem}{suffix}": partial(_write_plan, plan) for suffix in self.suffixes}
            if self.replicate_share is not None:
                table = plan.replication(self.replicate_share)
                print(f"Replication in {stem}, with gaps in {plan.area.length_unit}:\n{table}")
                writers[self.folder / f"{stem}-replication.csv"] = partial(write_csv, table.reset_index())
        if stages is not None:
            kinds: dict[str, Callable[[Path], object]] = {
                "stages.csv": partial(write_csv, stages.table.reset_index()),
                "rank.csv": partial(write_csv, stages.rank.to_series().reset_index()),
                "rank.tif": partial(_write_rank, stages),
            }
            writers |= {path: kinds[name] for name, path in self.of_stages.items()}
        # All are written before any is put in place, so that a full disk leaves no mix of old and new plans.
        with ExitStack() as stack:
            for path, write in writers.items():
                write(stack.enter_context(replacing(path)))
        for path in writers:
            print(f"Wrote {path}")


def _write_plan(plan: Plan, path: Path) -> None:
    if path.suffix.lower() == ".html":
        from reservelab.ui import write_report

        write_report(plan, path)
    elif path.suffix.lower() == ".nc":
        plan.save(path)
    else:
        plan.export(path)


def _write_rank(stages: NestedPlans, path: Path) -> None:
    import rioxarray  # noqa: F401

    stages.to_grid().rio.write_nodata(float("nan")).rio.to_raster(path, driver="GTiff")


def _check(paths: list[Path], options: argparse.Namespace) -> None:
    source = options.input.expanduser()
    inputs = [source, options.planning_units, options.layers, options.targets]
    if not is_archive(source):
        project = find_project(source, None, options.encoding)
        inputs += [project.settings, project.layer(), *project.tables.values()]
    for path in paths:
        if any(file is not None and path.exists() and path.samefile(file.expanduser()) for file in inputs):
            raise InputError(f"{path} is part of the project, and would be overwritten. Name another output.")
        check_writable(path)
