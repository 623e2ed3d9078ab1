"""The child process that runs HiGHS. It is started as a script, and imports nothing of reservelab to start quickly.

Pickled messages come in on standard input: the parent's `sys.path`, then a dict for each model, or "stop".
They go out as ("solution", x), ("bound", value), ("work", roots) and ("end", status).
"""

from __future__ import annotations

import math
import os
import pickle
import queue
import signal
import sys
import threading
from collections.abc import Callable
from typing import Any

# HiGHS does not tell its iterations as it runs, but it checks in at fixed points of its path. So work is counted by
# check-ins at the root, and by check-ins and nodes in the tree, each as a share of the estimated work of a root.
ROOT_STEP, TREE_STEP = 0.08, 0.005
# Less work than this waits for the next message.
LEAST_WORK = 0.05


def solve(request: dict[str, Any], send: Callable[[str, Any], None], stop: threading.Event) -> None:
    import highspy
    import numpy as np

    highs = highspy.Highs()
    for option, value in request["options"].items():
        highs.setOptionValue(option, value)
    if highs.passModel(*request["model"]) == highspy.HighsStatus.kError:
        send("end", "kModelError")
        return
    if (start := request["start"]) is not None:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    reported = -math.inf
    unsent = 0.0
    counted_nodes = 0

    def count_work(nodes: int) -> None:
        nonlocal unsent, counted_nodes
        unsent += TREE_STEP * (1 + max(nodes - counted_nodes, 0)) if nodes else ROOT_STEP
        counted_nodes = nodes
        if unsent >= LEAST_WORK:
            send("work", unsent)
            unsent = 0.0

    def check_in(event: Any) -> None:
        nonlocal reported
        count_work(event.data_out.mip_node_count)
        bound = event.data_out.mip_dual_bound
        if math.isfinite(bound) and bound - 1e-5 * abs(bound) > reported:
            reported = bound
            send("bound", bound)
        if stop.is_set():
            event.interrupt()

    highs.cbMipImprovingSolution.subscribe(lambda event: send("solution", np.array(event.data_out.mip_solution)))
    highs.cbMipInterrupt.subscribe(check_in)
    highs.run()
    info, status = highs.getInfo(), highs.getModelStatus().name
    if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
        send("solution", np.array(highs.getSolution().col_value))
    if status in ("kOptimal", "kTimeLimit", "kSolutionLimit") and math.isfinite(info.mip_dual_bound):
        send("bound", info.mip_dual_bound)
    send("end", status)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Whatever HiGHS prints must not land among the messages.
    outbox = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    sys.path[:] = pickle.load(sys.stdin.buffer)
    import highspy  # noqa: F401  On Windows, loading it while another thread reads standard input can hang.

    requests: queue.SimpleQueue[tuple[dict[str, Any], threading.Event]] = queue.SimpleQueue()

    def listen() -> None:
        stop = threading.Event()
        try:
            while True:
                if (message := pickle.load(sys.stdin.buffer)) == "stop":
                    stop.set()
                else:
                    stop = threading.Event()
                    requests.put((message, stop))
        finally:
            os._exit(0)  # The parent is gone.

    def send(kind: str, value: Any) -> None:
        outbox.write(pickle.dumps((kind, value)))
        outbox.flush()

    threading.Thread(target=listen, daemon=True).start()
    while True:
        request, stop = requests.get()
        solve(request, send, stop)


if __name__ == "__main__":
    main()
