"""Runs a notebook as a student on Binder would: no network, no Gurobi licence."""

import os

import nbformat
from nbclient import NotebookClient

PREAMBLE = """
import sys
def _offline(event, arguments):
    if event in ("socket.connect", "socket.getaddrinfo") and not any(
        local in str(arguments) for local in ("127.0.0.1", "localhost")
    ):
        raise OSError(f"A notebook tried to use the network: {arguments}")
sys.addaudithook(_offline)
"""
PEAK_MEMORY = """
import resource
from reservelab.solvers.highs import _end_idle_workers
_end_idle_workers()
_own, _child = (resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
print((_own + _child) * (1 if sys.platform == "darwin" else 1024))
"""


def run_notebook(path, folder):
    """The executed notebook, and the peak bytes of its kernel and largest solver process together."""
    notebook = nbformat.read(path, as_version=4)
    notebook.cells = [nbformat.v4.new_code_cell(PREAMBLE), *notebook.cells, nbformat.v4.new_code_cell(PEAK_MEMORY)]
    licence = folder / "gurobi.lic"
    licence.write_text("TYPE=NODE\n")
    client = NotebookClient(notebook, timeout=300, resources={"metadata": {"path": str(folder)}})
    client.execute(env=os.environ | {"GRB_LICENSE_FILE": str(licence)})
    return notebook, int(notebook.cells[-1].outputs[0].text)
