"""Problems for testing the solver layer, and the processes that solve them."""

import psutil

import reservelab as rl
from tests.support.oracles import hard_minset, random_area


def small_problem():
    area = random_area(1, 5, 5)
    return rl.MinSet(area, area.share(0.4), boundary_penalty=0.3)


def hard_problem(solver):
    """Within the free licence for Gurobi."""
    return hard_minset(25 if solver == "gurobi" else 38)


def workers_of(process):
    return [
        child
        for child in process.children()
        if child.status() != psutil.STATUS_ZOMBIE and "highs_worker" in str(child.cmdline())
    ]
