"""Whether a search is still gaining, judged by counted work, and which setting would have ended it sooner."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from reservelab.solvers.progress import Progress
from reservelab.text import closeness, rounded_up

TICKS_PER_SECOND = 1000
# Gains add up until they are real. They are once they close this share of the gap, and this share of the objective.
OF_THE_GAP, OF_THE_OBJECTIVE = 0.02, 0.0001
# A plan that is better by this share is a real gain too, however wide the gap.
BETTER_PLAN = 0.002
# The progress line tells of a stall after so many seconds' worth of work, if the patience is not shorter.
NOTICE_SECONDS = 5
# The values of patience that advice may name.
ADVISED = (1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1800, 3600)
# Plans are much the same if their objectives differ by no more than this share.
ALIKE = 0.005
# Advice may name a gap this many times the last one.
WIDER_GAP = 1.1
# A setting that would have taken over this share of the time saves too little to matter.
LATE = 0.8


class Patience:
    """The work since the last real gain. It changes only with work and gains, so never with the clock."""

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds
        self.has_run_out = False
        #: Where the search stood when each of the advised values would have run out.
        self.stops: dict[int, Progress] = {}
        self._idle_ticks = 0.0
        self._objective = math.inf
        self._gap = math.inf

    @property
    def is_worth_telling(self) -> bool:
        return self.has_run_out or self._idle_ticks >= NOTICE_SECONDS * TICKS_PER_SECOND

    def count(self, ticks: float, now: Callable[[], Progress]) -> None:
        """Earlier work is judged before this is added, since what this work gains has not been seen yet."""
        if self._objective == math.inf or self.has_run_out:
            return
        idle_seconds = self._idle_ticks / TICKS_PER_SECOND
        for seconds in ADVISED[len(self.stops) :]:
            if idle_seconds < seconds:
                break
            self.stops[seconds] = now()
        self.has_run_out = idle_seconds >= self.seconds
        self._idle_ticks += ticks

    def review(self, objective: float, bound: float, size: float) -> None:
        """Start again if the gains since the last real one add up to another. `size` is the objective as shown."""
        gap = objective - bound
        closed = self._gap - gap
        is_narrower = closed > 0 and closed >= max(OF_THE_GAP * self._gap, OF_THE_OBJECTIVE * size)
        if is_narrower or self._objective - objective > BETTER_PLAN * size:
            self._objective = objective
            self._gap = gap
            self._idle_ticks = 0.0


def advice(patience: Patience, history: Sequence[Progress], last: Progress) -> str:
    """For a search that ran to its time limit. Patience comes first: unlike the gap, it leaves the path unchanged."""

    def is_alike(moment: Progress) -> bool:
        return abs(moment.objective - last.objective) <= ALIKE * abs(last.objective)

    def in_words(setting: str, moment: Progress) -> str:
        return (
            f"Time ran out. {setting} would have given much the same plan after about {math.ceil(moment.seconds):,} s, "
            f"{closeness(moment.gap)}."
        )

    for seconds, moment in patience.stops.items():
        if is_alike(moment):
            return in_words(f"patience={seconds}", moment)
    moments = [*history, last]
    for gap in (rounded_up(moment.gap) for moment in moments if moment.gap <= WIDER_GAP * last.gap):
        first = next(moment for moment in moments if moment.gap <= gap)
        if gap < 1 and is_alike(first):
            more = " It was still gaining, so a longer time_limit may do better."
            return in_words(f"gap={gap:g}", first) + (more if first.seconds > LATE * last.seconds else "")
    return "Time ran out before the search had settled, so a longer time_limit may do better."
