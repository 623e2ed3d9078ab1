"""`reservelab lab`: the notebooks in a working folder."""

from __future__ import annotations

import argparse
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from typing import Any

from reservelab.bundled import bundled
from reservelab.errors import InputError
from reservelab.io.files.paths import replacing

INTERRUPTED = 130
CAN_BECOME_SERVER = os.name == "posix"
COMPILE_KERNELS = "from reservelab.selection import kernels; kernels.load()"


def add_to(commands: Any) -> None:
    lab = commands.add_parser(
        "lab",
        help="put the notebooks in a working folder and open JupyterLab",
        description="Copies the notebooks and their data into a folder, never over an existing file, and opens them.",
        epilog="Other options, written as --name=value, go to JupyterLab.",
        allow_abbrev=False,
    )
    lab.add_argument("folder", nargs="?", type=Path, default=Path("reservelab-work"), help="default: reservelab-work")
    lab.add_argument("--copy-only", action="store_true", help="do not start JupyterLab")
    lab.add_argument("--no-browser", action="store_true", help="print the address instead of opening it")
    lab.add_argument("--port", type=int, help="the port to listen on")


def copy_examples(folder: Path) -> tuple[int, list[Path]]:
    """Copy the notebooks and data that the folder lacks. Returns how many, and the files kept that differ from ours."""
    copied, kept = 0, []
    for name in ("notebooks", "data"):
        for source in sorted(bundled(name).rglob("*")):
            relative = name / source.relative_to(bundled(name))
            if not source.is_file() or any(part.startswith((".", "__pycache__")) for part in relative.parts):
                continue
            target = folder / relative
            if not os.path.lexists(target):
                with replacing(target) as scratch:
                    shutil.copyfile(source, scratch)
                copied += 1
            elif not target.is_file() or target.read_bytes() != source.read_bytes():
                kept.append(relative)
    return copied, kept


def run(options: argparse.Namespace, jupyter_options: list[str]) -> int:
    try:
        return _copy_and_serve(options, jupyter_options)
    except KeyboardInterrupt:
        return INTERRUPTED


def _copy_and_serve(options: argparse.Namespace, jupyter_options: list[str]) -> int:
    folder = options.folder.expanduser().resolve()
    try:
        copied, kept = copy_examples(folder)
    except (OSError, InputError) as error:
        print(f"reservelab: cannot write to {folder} ({error}). Name another folder.", file=sys.stderr)
        return 1
    print(f"The notebooks are in {folder / 'notebooks'} ({copied} new files).")
    for path in kept:
        print(f"Kept your {path}. Rename or delete it to get the original.")
    server_flags = ["--no-browser"] if options.no_browser else []
    if options.port is not None:
        server_flags.append(f"--port={options.port}")
    if options.copy_only:
        for flag in server_flags:
            print(f"reservelab: warning: {flag} has no effect, as --copy-only starts no server.", file=sys.stderr)
        return 0
    command = [sys.executable, "-m", "jupyterlab", "--LabApp.default_url=/lab/tree/notebooks", *jupyter_options]
    command += server_flags
    if hasattr(os, "geteuid") and os.geteuid() == 0:  # As in most containers.
        print("Running as root: notebooks can change any file on this machine.")
        command.append("--allow-root")
    # Compiles the kernels, once after installing, while the user reads the first notebook.
    # Ctrl-C reaches it too, so it is silenced. Any real failure shows again in the first solve.
    subprocess.Popen([sys.executable, "-c", COMPILE_KERNELS], stderr=subprocess.DEVNULL)
    sys.stdout.flush()
    os.chdir(folder)
    if CAN_BECOME_SERVER:  # Becoming the server leaves Ctrl-C and other signals to it.
        os.execv(sys.executable, command)
    return _serve_beside(command)


def _serve_beside(command: list[str]) -> int:
    """The console sends Ctrl-C to the server too, which must be left to shut its kernels down."""
    previous = signal.signal(signal.SIGINT, lambda *_: None)  # Not SIG_IGN, which the server could inherit.
    try:
        return subprocess.call(command)
    finally:
        signal.signal(signal.SIGINT, previous)
