"""Which solver a solve runs on, and what happens when that solver fails."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from reservelab.errors import SolverError, check_choice
from reservelab.solvers.licence import Licence, Unavailable, server_is_silent

# "auto" waits for a licence for half its time limit, within these seconds. A local one comes in milliseconds.
LEAST_PATIENCE, MOST_PATIENCE = 0.5, 20


class Choice:
    """Shared by a search and those nested in it."""

    def __init__(self, asked: str) -> None:
        check_choice("solver", asked, ("auto", "gurobi", "highs"))
        self.asked = asked
        self.name = "highs" if asked == "highs" else "gurobi"
        #: Gurobi's, once connected.
        self.environment: Any = None
        #: Why HiGHS runs in Gurobi's place.
        self.note = ""
        #: Why no solver can go on. It completes "because ...".
        self.failure = ""

    def connect(self, licence: Licence, seconds: float, cancelled: Callable[[], bool]) -> None:
        """Get Gurobi's environment within a time limit of so many seconds, or fall back."""
        if self.name != "gurobi" or self.environment is not None:
            return
        patience = seconds if self.asked == "gurobi" else min(seconds / 2, MOST_PATIENCE)
        try:
            if self.asked == "auto" and server_is_silent():
                raise Unavailable("Gurobi's licence server has not answered an earlier request")
            self.environment = licence.environment(max(patience, LEAST_PATIENCE), cancelled)
        except Unavailable as reason:
            self.fall_back(str(reason))

    def fall_back(self, reason: str) -> None:
        """Go on with HiGHS, unless Gurobi was asked for by name."""
        if self.asked == "gurobi":
            raise SolverError(f"Gurobi cannot run: {reason}. Use solver='auto' or solver='highs'.")
        self.name = "highs"
        self.note = f"HiGHS ran because {reason}."

    def broke_down(self, reason: str) -> None:
        """The solver stopped part of the way. Another takes over if it may; otherwise the solve ends as it stands."""
        if self.asked == "auto" and self.name == "gurobi":
            self.fall_back(reason)
        else:
            self.failure = self.failure or reason
