"""The `reservelab` command, with a module for each subcommand. It may use every other package."""

from __future__ import annotations

import argparse
import io
import sys
from collections.abc import Sequence

from reservelab.cli import dashboard, lab, solve
from reservelab.version import __version__


def main(arguments: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # A terminal that lacks "km²" should not cost a plan.
    parser = argparse.ArgumentParser(prog="reservelab", description="Design nature reserves in Jupyter.")
    parser.add_argument("--version", action="version", version=f"reservelab {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for command in (lab, dashboard, solve):
        command.add_to(commands)
    options, others = parser.parse_known_args(arguments)
    if options.command == "lab" and not options.copy_only:
        return lab.run(options, others)
    if others:
        parser.error(f"unrecognized arguments: {' '.join(others)}")
    if options.command == "lab":
        return lab.run(options, [])
    return {"dashboard": dashboard, "solve": solve}[options.command].run(options)
