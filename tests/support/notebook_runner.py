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

# The function is called directly, because moving a slider back would solve once more, and would hide an error.
SLIDER_ENDS = """
def _try_slider_ends():
    from IPython.display import display
    from ipywidgets import interactive
    from ipywidgets.widgets.widget import _instances

    for controls in [widget for widget in _instances.values() if isinstance(widget, interactive)]:
        for slider in controls.kwargs_widgets:
            for end in (slider.min, slider.max):
                value = (end, end) if isinstance(slider.value, tuple) else end
                if value != slider.value:
                    print(f"{controls.f.__name__} with {slider._kwarg}={value}")
                    display(controls.f(**controls.kwargs | {slider._kwarg: value}))
_try_slider_ends()
"""


def _memory(process):
    """Sampled from outside, as a process's own record of its peak starts from that of its parent."""
    total = 0
    with contextlib.suppress(psutil.Error):
        for each in (process, *process.children(recursive=True)):
            total += each.memory_info().rss
    return total


def run_notebook(path, folder):
    """The executed notebook, and the peak bytes of its kernel and solver processes together.

    After the last cell, each slider of an `interact` is tried at both ends, and an error there fails the run.
    """
    notebook = nbformat.read(path, as_version=4)
    notebook.cells.insert(0, nbformat.v4.new_code_cell(PREAMBLE))
    notebook.cells.append(nbformat.v4.new_code_cell(SLIDER_ENDS))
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
    # An error in showing a result is printed, not raised.
    errors = [output for output in notebook.cells.pop().outputs if output.output_type == "error"]
    assert not errors, f"The end of a slider gives a traceback: {errors}"
    return notebook, max(samples)
