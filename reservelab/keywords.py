"""A wrong keyword gets one of our errors, which names the nearest right one.

These decorators are on every public call, so they also fill in the shared parts of its docstring.
"""

from __future__ import annotations

import difflib
import functools
import inspect
from collections.abc import Callable, Collection
from typing import Any, TypeVar, cast

from reservelab.docstrings import expanded
from reservelab.errors import InputError, first_few

Function = TypeVar("Function", bound=Callable[..., Any])
Class = TypeVar("Class", bound=type)

#: What other tools call our arguments, where the spelling gives no clue.
OTHER_NAMES = {
    "blm": "boundary_penalty",
    "penalty": "boundary_penalty",
    "boundary_length_modifier": "boundary_penalty",
    "max_patches": "max_pieces",
    "n_patches": "max_pieces",
    "contiguous": "connected",
    "contiguity": "connected",
    "mip_gap": "gap",
    "mipgap": "gap",
    "timeout": "time_limit",
    "verbose": "progress",
    "n_jobs": "threads",
}
#: These are often given to a problem, but belong to its area or to its solve.
OF_THE_AREA = ("locked_in", "locked_out", "cost")
OF_THE_SOLVE = ("solver", "gap", "time_limit", "patience", "threads", "progress")
#: In a notebook, param adds a coloured table to the docstring of every panel, which says that it has no parameters.
PARAM_TABLE = "\n\x1b["


class KeywordError(InputError, TypeError):
    """Python raises a TypeError for a wrong keyword, so this is one too."""


def wrong_keyword(call: str, name: str, known: Collection[str], is_problem: bool = False) -> KeywordError:
    meant = OTHER_NAMES.get(name.lower(), name.lower())
    if meant in known:
        advice = f"Did you mean {meant}=?"
    elif is_problem and meant in OF_THE_AREA:
        advice = f"That belongs to the study area: give it area.replace({meant}=...)."
    elif is_problem and meant in OF_THE_SOLVE:
        advice = f"Give it when you solve, as in problem.solve({meant}=...)."
    elif near := difflib.get_close_matches(meant, known, n=1):
        advice = f"Did you mean {near[0]}=?"
    else:
        advice = f"Choose from {first_few(list(known), 30)}." if known else "It takes none."
    return KeywordError(f"{call} has no argument {name!r}. {advice}")


def checks_keywords(function: Function) -> Function:
    """For a public function or method. One that takes `**options` must check those itself."""
    return _checking(function, lambda arguments: function.__qualname__, is_problem=False)


def constructor_checks_keywords(kind: Class) -> Class:
    """For a public class. It goes above `@dataclass`."""
    constructor = _checking(kind.__init__, lambda arguments: type(arguments[0]).__name__, hasattr(kind, "solve"))  # type: ignore[misc]
    # With none at all, a notebook's help would show that of a library's base class.
    constructor.__doc__ = constructor.__doc__ or ""
    kind.__init__ = constructor  # type: ignore[misc]
    kind.__doc__ = kind.__doc__ and expanded(kind.__doc__.partition(PARAM_TABLE)[0])
    return kind


def _checking(function: Function, name_of: Callable[[tuple[Any, ...]], str], is_problem: bool) -> Function:
    function.__doc__ = expanded(function.__doc__)
    parameters = inspect.signature(function).parameters.values()
    if any(each.kind is each.VAR_KEYWORD for each in parameters):
        return function
    accepted = [each.name for each in parameters if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)]
    public = [name for name in accepted if name not in ("self", "cls") and not name.startswith("_")]

    @functools.wraps(function)
    def checked(*arguments: Any, **keywords: Any) -> Any:
        for name in keywords:
            if name not in accepted:
                raise wrong_keyword(name_of(arguments), name, public, is_problem)
        return function(*arguments, **keywords)

    return cast(Function, checked)
