"""Runs every writer under limits on the size of a file, which stand in for a full disk, and prints what went wrong.

It is a program of its own, since the limit binds a whole process, and a library that fails may kill it.
"""

import gc
import json
import resource
import sys
import tempfile
import zipfile
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import rioxarray  # noqa: F401
import xarray as xr

import reservelab as rl
from reservelab.io.exports.plans import LAYERS, WRITERS
from reservelab.io.saved.meeting import SavedMeeting, SavedPlace, save_meeting
from reservelab.ui import coverage_chart, picture, write_report


def writers():
    """By the name of the file."""
    generator = np.random.default_rng(0)
    coords = {"y": 27e5 - 1e3 * np.arange(6), "x": 5e5 + 1e3 * np.arange(7)}
    cost = xr.DataArray(1 + generator.random((6, 7)), coords).rio.write_crs(32617)
    area = rl.StudyArea.from_grid(cost, {"reef": cost.copy(data=generator.random((6, 7)))})
    problem = rl.MinSet(area, area.share(0.3), boundary_penalty=1)
    zoning = rl.Zoning(area, [rl.Zone("open", 0, 0), rl.Zone("park")], area.share(0.3))
    chosen = generator.random(area.n_units) > 0.5
    plan, zoned = problem.evaluate(chosen), zoning.evaluate(np.where(chosen, "park", "open"))
    frontier = rl.load_frontier(next((Path(__file__).parents[1] / "saved").glob("format2/frontier*.nc")))
    meeting = SavedMeeting([SavedPlace("Bay", area, area, plan, [], [], [])], {}, None)
    found = {"area.nc": area.save, "frontier.nc": frontier.save, "meeting.zip": partial(save_meeting, meeting)}
    for name, each in {"plan": plan, "zoning": zoned}.items():
        found[f"{name}.nc"] = each.save
        found |= {f"{name}{suffix}": each.export for suffix in WRITERS}
        found |= {f"{name}_outlines{suffix}": partial(each.export, dissolve=True) for suffix in LAYERS}
        found |= {f"{name}_marxan{suffix}": partial(rl.write_marxan, each.problem) for suffix in ("", ".zip")}
    found["report.html"] = partial(write_report, plan)
    found["map.png"] = plan.map().picture(size=2).savefig
    found["chart.pdf"] = picture(coverage_chart(plan), size=3).savefig
    return found


@contextmanager
def limited(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def limits(path):
    """From nothing to just under the largest file that is needed, be it one that is then zipped."""
    sizes = [file.stat().st_size for file in (path.rglob("*.*") if path.is_dir() else [path])]
    if path.suffix == ".xlsx" or (path.suffix == ".zip" and path.stem != "meeting"):
        with zipfile.ZipFile(path) as archive:
            sizes += [member.file_size for member in archive.infolist() if "theme" not in member.filename]
    # Times and dates make some files vary by a few bytes.
    margin = 1 if path.suffix in (".zip", ".xlsx", ".tif") and max(sizes) != sizes[0] else max(sizes) // 10
    return [0, max(sizes) // 2, max(sizes) - margin]


def faults(write, path, folder):
    write(path)
    sizes = limits(path)
    targets = [path]
    if path.is_dir():  # A project goes only into a new folder or an empty one.
        targets = [path.with_name("new"), path.with_name("empty")]
        targets[1].mkdir()
    before = contents(folder)
    for target in targets:
        for size in sizes:
            try:
                with limited(size):
                    write(target)
                said = "no error"
            except rl.InputError as error:
                said = str(error)
            if not said.startswith(f"{target} cannot be written") or "disk may be full" not in said:
                yield f"{target.name} at {size} bytes: {said}"
            if contents(folder) != before:
                yield f"{target.name} at {size} bytes: the files changed"


def main(root):
    found = {}
    for name, write in writers().items():
        (folder := root / name / "temporary").mkdir(parents=True)
        tempfile.tempdir = str(folder)
        found[name] = list(faults(write, root / name / name, root / name))
    gc.collect()
    print(json.dumps(found))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
