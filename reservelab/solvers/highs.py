"""HiGHS, in a child process: on large models it overruns its time limit and ignores interrupts.

The child is a plain subprocess rather than `multiprocessing`, so that it starts from a notebook, from a script with
no `__main__` guard and from a daemonic Dask worker alike.
"""

from __future__ import annotations

import atexit
import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from pathlib import Path
from typing import Any

import numpy as np

from reservelab.solvers.model import Breakdown, Job, Model, Outcome

POLL_SECONDS = 0.02
# A worker that stops this quickly is kept for the next model.
GRACE_SECONDS = 0.1
# After a model this large the worker is ended, which gives its memory back.
REUSE_NONZEROS = 1_000_000
OUTCOMES = {
    "kOptimal": Outcome.SOLVED,
    "kInfeasible": Outcome.INFEASIBLE,
    "kUnboundedOrInfeasible": Outcome.INFEASIBLE,
    "kTimeLimit": Outcome.STOPPED,
    "kSolutionLimit": Outcome.STOPPED,  # Its name for the limit on nodes.
}
# On Washington's cores these take a third of the time, and find plans as good.
LIGHT = {
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}
DIED = "its process died, perhaps for lack of memory"


class _Worker:
    def __init__(self) -> None:
        self.owner = os.getpid()
        self.process: Any = subprocess.Popen(
            [sys.executable, "-P", str(Path(__file__).with_name("highs_worker.py"))],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        )
        self.inbox: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()
        self.send(sys.path)

    def _listen(self) -> None:
        with self.process.stdout as stream, contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self.inbox.put(pickle.load(stream))
        self.inbox.put(("end", DIED))

    def send(self, message: Any) -> None:
        with contextlib.suppress(OSError):  # The listener reports a dead worker.
            pickle.dump(message, self.process.stdin)
            self.process.stdin.flush()

    def stop_gently(self) -> bool:
        """Ask the worker to drop its model, and say whether it did in time."""
        self.send("stop")
        deadline = time.monotonic() + GRACE_SECONDS
        with contextlib.suppress(queue.Empty):
            while self.inbox.get(timeout=max(deadline - time.monotonic(), 0))[0] != "end":
                pass
            return True
        return False

    def kill(self) -> None:
        if self.owner == os.getpid():
            self.process.kill()
            self.process.wait()
            with contextlib.suppress(OSError):
                self.process.stdin.close()


_idle: list[_Worker] = []


@atexit.register
def _end_idle_workers() -> None:
    while _idle:
        _idle.pop().kill()


def _take_worker() -> _Worker:
    with contextlib.suppress(IndexError):
        while worker := _idle.pop():
            if worker.owner == os.getpid() and worker.process.poll() is None:
                return worker
            worker.kill()
    return _Worker()


def model_arguments(model: Model) -> tuple:
    """The arguments of `Highs.passModel`."""
    matrix, row_wise, minimise = model.rows.matrix, 2, 1
    sizes = len(model.cost), len(model.rows), matrix.nnz
    limits = [np.array(side, dtype=float) for side in (model.lower, model.upper, model.rows.lower, model.rows.upper)]
    entries = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data
    return *sizes, row_wise, minimise, model.offset, model.cost, *limits, *entries, model.integer.astype(np.int32)


def run(job: Job) -> Outcome:
    options = {"output_flag": False, "mip_rel_gap": job.gap, "mip_abs_gap": 0.0, "time_limit": float(job.seconds)}
    options |= LIGHT if job.light else {}
    if job.nodes is not None:
        options["mip_max_nodes"] = min(job.nodes, 2**31 - 1)
    try:
        worker = _take_worker()
    except OSError as error:
        raise Breakdown(f"HiGHS could not be started ({error.strerror or error})") from error
    reusable = False
    try:
        worker.send({"model": model_arguments(job.model), "start": job.start, "options": options})
        while not job.should_stop():
            try:
                kind, value = worker.inbox.get(timeout=POLL_SECONDS)
            except queue.Empty:
                continue
            if kind == "solution":
                job.on_solution(value)
            elif kind == "bound":
                job.on_bound(value)
            elif kind == "work":
                job.on_work(value * job.root_ticks)
            elif value in OUTCOMES:
                reusable = True
                return OUTCOMES[value]
            else:
                raise Breakdown(f"HiGHS failed ({value})")
        reusable = worker.stop_gently()
        return Outcome.STOPPED
    finally:
        if reusable and not _idle and job.model.rows.matrix.nnz < REUSE_NONZEROS:
            _idle.append(worker)
        else:
            worker.kill()
