"""How a solve shows that it is getting on."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from typing import Any, NamedTuple

from reservelab.text import gap_percent, number

QUIET_SECONDS = 1.5
REFRESH_SECONDS = 0.25


class _Figures(NamedTuple):
    seconds: float
    objective: float
    bound: float
    gap: float
    #: What takes the time, while it is not solving, or that the solve has stalled.
    note: str = ""


class Progress(_Figures):
    """A moment in a solve, as a named tuple. A function that you give as `progress` is called with one.

    Attributes
    ----------
    seconds : float
        The time since the solve began.
    objective : float
        That of the best plan so far. It is infinite until there is a plan.
    bound : float
        It is proved that no plan has a better objective than this.
    gap : float
        The distance between the two, as a share of the objective. It is infinite until there is a plan.
    note : str
        What is taking the time if it is not the search, or that the solve has stalled. It is usually empty.

    See Also
    --------
    MinSet.solve : Takes the function.
    Plan.history : The same figures as a table, after the solve.
    """

    _make_plan: Callable[[], Any] | None = None

    @cached_property
    def plan(self) -> Any:
        """The best plan at this moment, or None if there is none yet. It is made when first asked for."""
        return None if self._make_plan is None else self._make_plan()

    def __reduce__(self) -> tuple[type[Progress], tuple[Any, ...]]:
        """Only the figures are pickled."""
        return Progress, tuple(self)

    def __str__(self) -> str:
        words = f"best plan {number(self.objective)}" if math.isfinite(self.objective) else "no plan yet"
        words += f", bound {number(self.bound)}"
        if math.isfinite(self.gap):
            words += f", gap {gap_percent(self.gap)}"
        return f"{words} ({self.note})" if self.note else words


class Snapshot(NamedTuple):
    """What a plan is made from. It does not change as the search goes on."""

    best: Any
    status: str
    solver: str
    #: The last is the moment of the snapshot.
    history: tuple[Progress, ...]


#: What users give as `progress`.
Watch = bool | Callable[[Progress], None]


@contextmanager
def progress_bar(**options: Any) -> Iterator[Any]:
    """A tqdm bar that goes away when the work ends: a widget in a notebook, text elsewhere."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from tqdm.auto import tqdm
    # With any delay, the widget is not shown before we have had it.
    with tqdm(leave=False, **{"delay": 1e-9} | options) as bar:
        if hasattr(bar, "container"):
            _leave_no_trace(bar.container)
        try:
            yield bar
        finally:
            bar.n = bar.total or bar.n  # A widget closed short of its total would stay, in red.


def _leave_no_trace(widget: Any) -> None:
    """Once shown, it is hidden and not closed, which could read "model not found". Exports get none of its text."""
    bundle_of = widget._repr_mimebundle_

    def show(**options: Any) -> dict[str, Any]:
        widget.close = lambda: setattr(widget.layout, "display", "none")
        return bundle_of(**options) | {"text/plain": ""}

    widget._repr_mimebundle_ = show


class Reporter(ExitStack):
    """Hands a solve's progress to the user's function, or draws it as a bar."""

    def __init__(self, watch: Watch, time_limit: float) -> None:
        super().__init__()
        self._watch = watch
        self._time_limit = time_limit
        self._reported = -math.inf
        self._bar: Any = None

    def is_due(self, seconds: float) -> bool:
        return bool(self._watch) and seconds >= self._reported + REFRESH_SECONDS

    def make_due(self) -> None:
        self._reported = -math.inf

    def report(self, now: Progress) -> None:
        self._reported = now.seconds
        if callable(self._watch):
            self._watch(now)
        elif now.seconds > QUIET_SECONDS:
            self._draw(now)

    def _draw(self, now: Progress) -> None:
        if self._bar is None:
            total = None if self._time_limit == math.inf else self._time_limit
            layout = "{desc} {bar} {n:.0f} s" + (" of {total:.0f}" if total else "")
            self._bar = self.enter_context(progress_bar(total=total, desc=str(now), bar_format=layout))
        self._bar.n = min(now.seconds, self._time_limit)
        self._bar.set_description_str(str(now))
