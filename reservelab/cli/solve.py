"""`reservelab solve`: a Marxan project in, a plan out."""

from __future__ import annotations

import argparse
import sys
import warnings
from pathlib import Path
from typing import Any, cast

from reservelab.cli import problem_flags, target_flags
from reservelab.cli.outputs import Outputs
from reservelab.errors import InfeasibleError, InputError, NoPlanError, ReserveLabError, SolverError, check_number
from reservelab.io.marxan import read_marxan
from reservelab.models.studies.nested import nested_plans
from reservelab.models.studies.nesting import Stepped

# An error of several kinds gets the code of the first.
EXIT_CODES = {SolverError: 1, InputError: 2, InfeasibleError: 3, NoPlanError: 4}
INTERRUPTED = 130


def add_to(commands: Any) -> None:
    solve = commands.add_parser(
        "solve",
        help="solve a Marxan project and write the plan",
        description="Finds the cheapest plan that meets a Marxan project's targets, or the best within a budget, "
        "and proves its gap.",
        epilog="Exit codes: 0 a plan was written, 1 the solver failed, 2 bad input, 3 no plan can exist, "
        "4 time ran out before any plan or the last stage, 130 interrupted (the best plan so far is still written).",
        allow_abbrev=False,
    )
    solve.add_argument("input", type=Path, metavar="INPUT", help="an input.dat, its folder, a zip or a .mxw")
    formats = "a .nc, .html, .gpkg, .geojson, .tif, .csv, .xlsx or .dat file, or a folder to get each that is possible"
    solve.add_argument("-o", "--output", type=Path, required=True, help=formats)
    solve.add_argument("--planning-units", type=Path, metavar="LAYER", help="the units' shapes, joined by id")
    solve.add_argument("--crs", help="of xloc and yloc, or of a layer that has none; such as EPSG:32760")
    solve.add_argument("--encoding", help="of the tables, if not UTF-8 or Western European")
    solve.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="if the tables leave it unclear")
    target_flags.add_to(solve)
    problem_flags.add_to(solve)
    network = solve.add_argument_group("stages and replication")
    stages = "write N plans that each include the one before, and each unit's rank"
    network.add_argument("--stages", type=int, metavar="N", help=stages)
    replication = "count the separate reserves that hold this share of each feature, such as 0.01"
    network.add_argument("--replication", type=float, metavar="SHARE", help=replication)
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
    problem = problem_flags.asked(target_flags.asked(project, options), options)
    if options.replication is not None:
        check_number("--replication", options.replication, high=1)
    outputs = Outputs(options, problem.area)
    print(*(f"{problem!r} over {problem.area.n_units:,} units", *problem.area.notes), sep="\n", flush=True)
    solving = {name: getattr(options, name) for name in ("solver", "gap", "time_limit", "threads", "patience")}
    solving["progress"] = sys.stderr.isatty()
    if options.stages is None:
        plan = problem.solve(**solving)
        print(plan)
        outputs.write([plan])
        return INTERRUPTED if plan.status == "interrupted" else 0
    stages = nested_plans(cast(Stepped, problem), options.stages, **solving)
    print(stages)
    outputs.write(stages.plans, stages)
    is_short = len(stages.plans) < stages.steps
    if stages.plans[-1].status == "interrupted" or (is_short and "interrupted" in stages.notes[0]):
        return INTERRUPTED
    return EXIT_CODES[NoPlanError] if is_short else 0
