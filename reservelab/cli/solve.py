"""`reservelab solve`: a Marxan project in, a plan out."""

from __future__ import annotations

import argparse
import sys
import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from reservelab.cli import problem_flags
from reservelab.errors import InfeasibleError, InputError, NoPlanError, ReserveLabError, SolverError
from reservelab.io.exports.plans import check_format, possible_formats
from reservelab.io.files.paths import check_writable, replacing
from reservelab.io.marxan import read_marxan
from reservelab.io.marxan.project import find_project, is_archive
from reservelab.models.covering.problem import SelectionProblem
from reservelab.models.plan import Plan
from reservelab.models.zoning import Zoning

# An error of several kinds gets the code of the first.
EXIT_CODES = {SolverError: 1, InputError: 2, InfeasibleError: 3, NoPlanError: 4}
INTERRUPTED = 130
# These repeat the other layers, so a folder of results gets none of them.
ONLY_BY_NAME = (".zip", ".kml", ".kmz")


def add_to(commands: Any) -> None:
    solve = commands.add_parser(
        "solve",
        help="solve a Marxan project and write the plan",
        description="Finds the cheapest plan that meets a Marxan project's targets, or the best within a budget, "
        "and proves its gap.",
        epilog="Exit codes: 0 a plan was written, 1 the solver failed, 2 bad input, 3 no plan can exist, "
        "4 time ran out before any plan, 130 interrupted (the best plan so far is still written).",
        allow_abbrev=False,
    )
    solve.add_argument("input", type=Path, metavar="INPUT", help="an input.dat, its folder, a zip or a .mxw")
    formats = "a .nc, .html, .gpkg, .geojson, .tif, .csv, .xlsx or .dat file, or a folder to get each that is possible"
    solve.add_argument("-o", "--output", type=Path, required=True, help=formats)
    solve.add_argument("--planning-units", type=Path, metavar="LAYER", help="the units' shapes, joined by id")
    solve.add_argument("--crs", help="of xloc and yloc, or of a layer that has none; such as EPSG:32760")
    solve.add_argument("--encoding", help="of the tables, if not UTF-8 or Western European")
    solve.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="if the tables leave it unclear")
    problem_flags.add_to(solve)
    search = solve.add_argument_group("solving")
    search.add_argument("--solver", choices=["auto", "gurobi", "highs"], default="auto")
    search.add_argument("--gap", type=float, default=0.001, help="stop within this share of the best; default: 0.001")
    search.add_argument("--time-limit", type=float, default=300, metavar="SECONDS", help="default: 300")
    stalling = "stop after so many seconds' worth of work with no real gain; the same on every machine"
    search.add_argument("--patience", type=float, metavar="SECONDS", help=stalling)
    search.add_argument("--threads", type=int, metavar="N", help="use no more cores than this")


def run(options: argparse.Namespace) -> int:
    with warnings.catch_warnings():
        warnings.simplefilter("default", UserWarning)
        warnings.showwarning = lambda message, *_, **__: print(f"reservelab: warning: {message}", file=sys.stderr)
        try:
            return _solve(options)
        except ReserveLabError as error:
            print(f"reservelab: {error}", file=sys.stderr)
            return next((code for kind, code in EXIT_CODES.items() if isinstance(error, kind)), 1)
        except KeyboardInterrupt:
            return INTERRUPTED


def _solve(options: argparse.Namespace) -> int:
    reading = {name: getattr(options, name) for name in ("crs", "encoding", "decimal")}
    project = read_marxan(options.input, options.planning_units, **reading, boundary_penalty=options.boundary_penalty)
    problem = problem_flags.asked(project, options)
    paths = _outputs(options, problem)
    print(*(f"{problem!r} over {problem.area.n_units:,} units", *problem.area.notes), sep="\n", flush=True)
    plan = problem.solve(
        options.solver,
        options.gap,
        options.time_limit,
        progress=sys.stderr.isatty(),
        threads=options.threads,
        patience=options.patience,
    )
    print(plan)
    # All are written before any is put in place, so that a full disk leaves no mix of old and new plans.
    with ExitStack() as stack:
        for path in paths:
            _write(plan, stack.enter_context(replacing(path)))
    for path in paths:
        print(f"Wrote {path}")
    return INTERRUPTED if plan.status == "interrupted" else 0


def _write(plan: Plan, path: Path) -> None:
    if path.suffix.lower() == ".html":
        from reservelab.ui import write_report

        write_report(plan, path)
    elif path.suffix.lower() == ".nc":
        plan.save(path)
    else:
        plan.export(path)


def _outputs(options: argparse.Namespace, problem: SelectionProblem | Zoning) -> list[Path]:
    """Checked before solving, so that no solve is lost to a bad name."""
    output, source = options.output.expanduser(), options.input.expanduser()
    if output.is_dir() or not output.suffix:
        formats = [suffix for suffix in possible_formats(problem.area) if suffix not in ONLY_BY_NAME]
        paths = [output / f"plan{suffix}" for suffix in (".nc", ".html", *formats)]
    else:
        paths = [output]
    inputs = [source, options.planning_units]
    if not is_archive(source):
        project = find_project(source, None, options.encoding)
        inputs += [project.settings, project.layer(), *project.tables.values()]
    for path in paths:
        if path.suffix.lower() not in (".nc", ".html"):
            check_format(problem.area, path)
        if any(file is not None and path.exists() and path.samefile(file) for file in inputs):
            raise InputError(f"{path} is part of the project, and would be overwritten. Name another output.")
        check_writable(path)
    return paths
