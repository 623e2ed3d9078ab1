"""`reservelab dashboard`: the dashboard on a local web server."""

from __future__ import annotations

import argparse
import os
import sys
import threading
import webbrowser
from typing import Any

LOCAL_NAMES = ("localhost", "127.0.0.1")


def add_to(commands: Any) -> None:
    dashboard = commands.add_parser(
        "dashboard",
        help="open the dashboard in a browser",
        description="Serves the dashboard, to this machine only unless --address says otherwise. It has no login.",
        allow_abbrev=False,
    )
    dashboard.add_argument("--port", type=int, default=5006, help="default: 5006; 0 takes any free one")
    dashboard.add_argument("--no-browser", action="store_true", help="print the address instead of opening it")
    dashboard.add_argument("--address", default="127.0.0.1", help="0.0.0.0 lets other machines in; default: 127.0.0.1")
    visitors = "a name:port by which visitors reach this machine; may be repeated"
    dashboard.add_argument("--allow-origin", action="append", default=[], metavar="HOST", help=visitors)
    saving = dashboard.add_mutually_exclusive_group()
    where = "where work is saved as it goes; default: $RESERVELAB_MEETINGS, or else ~/.reservelab/meetings"
    saving.add_argument("--save-in", metavar="FOLDER", type=_folder, help=where)
    saving.add_argument("--no-save", action="store_true", help="save no work to disk, so that a restart forgets it")


def _folder(text: str) -> str:
    if not text.strip():
        raise argparse.ArgumentTypeError("name a folder, or use --no-save")
    return os.path.abspath(os.path.expanduser(text))


def _about_saving() -> str:
    from reservelab.errors import InputError
    from reservelab.ui.state.meeting_folder import MAX_DAYS, MeetingFolder

    if (folder := MeetingFolder.chosen()) is None:
        return "Work is not saved to disk, so it is gone once this stops."
    try:
        folder.prepare()
    except InputError as error:
        return f"Work cannot be saved. {error} Use --save-in FOLDER, or --no-save."
    return f"Work is saved in {folder.path} for {MAX_DAYS} days (--save-in moves it, and --no-save turns it off)."


def run(options: argparse.Namespace) -> int:
    import panel as pn
    from tornado.netutil import bind_sockets

    try:
        sockets = bind_sockets(options.port, options.address)
        port = sockets[-1].getsockname()[1]
        for probe in sockets:
            probe.close()
    except (OSError, OverflowError) as error:
        print(
            f"reservelab: cannot listen on {options.address}:{options.port} ({error}). Try another --port.",
            file=sys.stderr,
        )
        return 1

    from reservelab.selection import kernels
    from reservelab.ui import Dashboard
    from reservelab.ui.embedding import prepare_server
    from reservelab.ui.state.cases import CASES
    from reservelab.ui.state.meeting_folder import OFF, VARIABLE

    if options.no_save or options.save_in:
        os.environ[VARIABLE] = options.save_in or OFF
    saving = _about_saving()
    prepare_server()
    _ = next(iter(CASES.values()))().canvas  # So that the first visitor does not wait for it.
    everywhere = options.address in ("0.0.0.0", "::")
    host = "localhost" if everywhere or options.address in LOCAL_NAMES else options.address
    origins = [*(f"{name}:{port}" for name in {host, *LOCAL_NAMES}), *options.allow_origin]
    settings = {
        "address": options.address,
        "websocket_origin": origins,
        "show": False,
        "start": False,
        "verbose": False,
    }
    server = pn.serve(lambda: Dashboard().__panel__(), port=port, title="reservelab", **settings)
    server.start()
    print(f"The dashboard is at http://{host}:{port}/ (Ctrl-C stops it).\n{saving}", flush=True)
    if everywhere and not options.allow_origin:
        print(f"For other machines, also give the name that they use: --allow-origin NAME:{port}", flush=True)
    threading.Thread(target=kernels.load, daemon=True).start()
    if not options.no_browser:
        threading.Thread(target=webbrowser.open, args=[f"http://{host}:{port}/"], daemon=True).start()
    server.run_until_shutdown()
    return 0


def proxy_settings() -> dict[str, Any]:
    """For jupyter-server-proxy. Jupyter has checked the visitor already, so requests pass on as local ones."""
    return {
        "command": [sys.executable, "-m", "reservelab", "dashboard", "--no-browser", "--port={port}"],
        "request_headers_override": {"Origin": "http://localhost:{port}"},
        "timeout": 120,
        "launcher_entry": {"title": "Dashboard"},
    }
