"""Runs a notebook as a student on Binder would: no network, no Gurobi licence, and no result that rests on speed."""

import contextlib
import os
import threading

import nbformat
import psutil
from nbclient import NotebookClient

PREAMBLE = """
import sys
def _offline(event, arguments):
    if event in ("socket.connect", "socket.getaddrinfo") and not any(
        local in str(arguments) for local in ("127.0.0.1", "localhost")
    ):
        raise OSError(f"A notebook tried to use the network: {arguments}")
sys.addaudithook(_offline)

from reservelab.solvers import Search as _Search
def _status(search, status=_Search.status):
    assert search.time_limit >= 300, "A notebook's time limits are backstops. Stop on a gap instead."
    assert status(search) != "time_limit", "A solve ran into its time limit. Ask for a gap that it reaches."
    return status(search)
_Search.status = _status
"""


def _memory(process):
    """Sampled from outside, as a process's own record of its peak starts from that of its parent."""
    total = 0
    with contextlib.suppress(psutil.Error):
        for each in (process, *process.children(recursive=True)):
            total += each.memory_info().rss
    return total


def run_notebook(path, folder):
    """The executed notebook, and the peak bytes of its kernel and solver processes together."""
    notebook = nbformat.read(path, as_version=4)
    notebook.cells.insert(0, nbformat.v4.new_code_cell(PREAMBLE))
    licence = folder / "gurobi.lic"
    licence.write_text("TYPE=NODE\n")
    samples, finished = [], threading.Event()

    def watch(kernel):
        while not finished.wait(0.05):
            samples.append(_memory(kernel))

    def start_watching(**_):
        threading.Thread(target=watch, args=[psutil.Process(client.km.provisioner.pid)], daemon=True).start()

    client = NotebookClient(
        notebook,
        timeout=3600,
        startup_timeout=600,
        resources={"metadata": {"path": str(folder)}},
        on_notebook_start=start_watching,
    )
    # Its stand-in for Output widgets writes to a busy kernel, which can then miss the next cell and wait for ever.
    client.widget_registry = {}
    try:
        client.execute(env=os.environ | {"GRB_LICENSE_FILE": str(licence)})
    finally:
        finished.set()
    del notebook.cells[0]
    return notebook, max(samples)
