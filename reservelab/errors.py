"""The errors a user can meet, and the small checks that raise them."""

from __future__ import annotations

import difflib
import math
import numbers
import sys
import warnings
from collections.abc import Iterable, Iterator, Sized
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import islice
from typing import Any


class ReserveLabError(Exception):
    """The base of every error that reservelab raises on purpose. Catch it to handle them all.

    See Also
    --------
    InputError : The input cannot be used.
    InfeasibleError : No plan exists.
    NoPlanError : No plan was found in time.
    SolverError : The solver cannot run.
    """


class InputError(ReserveLabError, ValueError):
    """The input cannot be used. The message names the file, row or layer, and the fix.

    It is also a `ValueError`.

    See Also
    --------
    ReserveLabWarning : For input that could be used, but only with a guess.
    """


class InfeasibleError(ReserveLabError):
    """No plan can meet the request. The message names the conflict.

    More time will not help. Lower a target, loosen a rule or unlock some units.

    See Also
    --------
    MinShortfall : Comes as close as it can to targets that cannot all be met.
    NoPlanError : For when a plan may still exist.
    """


class NoPlanError(ReserveLabError):
    """The time ran out, or the solve was interrupted, before any plan was found.

    A plan may still exist. Try a longer `time_limit`, or fewer rules.

    See Also
    --------
    InfeasibleError : For when it is proved that no plan exists.
    """


class SolverError(ReserveLabError):
    """The solver that was asked for cannot run, or failed.

    If Gurobi has no licence for the model, solve with `solver="auto"` or `solver="highs"`. HiGHS needs no licence.

    See Also
    --------
    MinSet.solve : Where the solver is chosen.
    """


class ReserveLabWarning(UserWarning):
    """Every warning that reservelab gives: a guess that it made, or input that it left out.

    To stop at any of them, call `warnings.simplefilter("error", rl.ReserveLabWarning)`.

    See Also
    --------
    InputError : For input that cannot be used at all.
    """


#: Our code, and the modules through which it calls itself.
NOT_THE_USERS = ("reservelab", "contextlib", "dataclasses", "functools")
_collected: ContextVar[list[str] | None] = ContextVar("warnings", default=None)


def warn(message: str) -> None:
    """A UserWarning that points at the user's own line."""
    if (collected := _collected.get()) is not None:
        collected.append(message)
        return
    frame: Any = sys._getframe()
    level = 1
    while frame.f_back is not None and frame.f_globals.get("__name__", "").split(".")[0] in NOT_THE_USERS:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ReserveLabWarning, stacklevel=level)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gathers this thread's warnings. `warnings.catch_warnings` would take those of a server's other visitors too."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


@contextmanager
def noted_warnings() -> Iterator[list[str]]:
    """Gives each distinct warning once, when the block ends, and lists them so that a result can keep them as notes."""
    with collected_warnings() as messages:
        yield messages
    messages[:] = dict.fromkeys(messages)
    for message in messages:
        warn(message)


def first_few(items: Iterable[Any], limit: int = 5) -> str:
    """List the first few items, and count the rest."""
    values = items if isinstance(items, Sized) else list(items)
    shown = ", ".join(repr(str(item)) if isinstance(item, str) else str(item) for item in islice(values, limit))
    return shown if len(values) <= limit else f"{shown} and {len(values) - limit:,} more"


def unknown_name(kind: str, name: object, known: Iterable[object]) -> InputError:
    """The error for a name that is not there, with the nearest names that are."""
    names = [str(each) for each in known]
    near = difflib.get_close_matches(str(name), names, n=3)
    if near:
        return InputError(f"There is no {kind} named {name!r}. Did you mean {' or '.join(map(repr, near))}?")
    hint = f"Choose from {first_few(names, 12)}." if names else "None are defined."
    return InputError(f"There is no {kind} named {name!r}. {hint}")


def check_number(name: str, value: Any, low: float = 0, high: float = math.inf, *, above: bool = False) -> float:
    """Return a finite number between `low` and `high`; `above` excludes `low` itself."""
    if getattr(value, "shape", None) == ():
        value = value.item()
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)
    if not is_number or value < low or value > high or (above and value == low):
        limits = ""
        if low > -math.inf:
            limits = f" above {low:g}" if above else f" of at least {low:g}"
        if high < math.inf:
            limits += f" and at most {high:g}"
        percent = f" For {value:g} %, write {value / 100:g}." if is_number and high == 1 < value <= 100 else ""
        raise InputError(f"{name} must be a finite number{limits}, not {value!r}.{percent}")
    return float(value)


def check_count(name: str, value: Any, low: int = 1) -> int:
    """Return a whole number of at least `low`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or value < low or value % 1 != 0:
        raise InputError(f"{name} must be a whole number of at least {low}, not {value!r}.")
    return int(float(value))


def check_choice(name: str, value: Any, choices: Iterable[Any]) -> None:
    """Refuse a value that is not among the choices."""
    allowed = list(choices)
    if value not in allowed:
        raise InputError(f"{name} must be {' or '.join(map(repr, allowed))}, not {value!r}.")
