"""Every public call is typed, checks its keywords, and still takes what the last release took."""

import inspect
from pathlib import Path
from unittest.mock import Mock

import pytest

import reservelab as rl
from tests.support.public_calls import CALLS, parameters

#: A line for each name of release c99c584, with the parameters and defaults of those that can be called.
RELEASED = Path(__file__).with_name("released_surface.txt").read_text(encoding="utf-8").splitlines()
OPTIONS = {"solver": "SolverName", "gap": "float", "time_limit": "float | None", "progress": "Watch"}
OPTIONS |= {"threads": "int | None", "patience": "float | None"}
SOLVING = {
    "solve",
    "pareto_frontier",
    "pareto_frontiers",
    "alternative_plans",
    "boundary_tradeoff",
    "nested_plans",
    "importance",
    "proximity_study",
    "hold_each_goal",
    "search_penalties",
    "size_experiment",
    "number_experiment",
}


def test_nothing_is_plain_any():
    untyped = []
    for name, (function, _) in CALLS.items():
        hints = {each.name: each.annotation for each in parameters(function).values()}
        hints["return"] = inspect.signature(function).return_annotation
        vague = ("Any", "Any | None", inspect.Parameter.empty)
        untyped += [f"{name}: {what}" for what, hint in hints.items() if hint in vague]
    assert len(CALLS) > 150
    assert not untyped, "\n".join(untyped)


def test_a_wrong_keyword_is_an_input_error_and_a_type_error():
    area = rl.datasets.epicentres(3, 3)
    unchecked = []
    for name, (function, owner) in CALLS.items():
        # Keywords are checked before anything else is looked at, so a stand-in will do for the instance.
        arguments = [] if owner is None else [Mock(spec=owner)]
        if name.endswith(".replace"):
            arguments = [object.__new__(owner)]
        listed = parameters(function).values()
        if any(each.kind is each.VAR_KEYWORD for each in listed):
            required = [
                each for each in listed if each.default is each.empty and each.kind is each.POSITIONAL_OR_KEYWORD
            ]
            arguments += [area] * len(required)
        with pytest.raises(Exception) as caught:
            function(*arguments, no_such_keyword=1)
        error = caught.value
        if not (isinstance(error, rl.InputError) and isinstance(error, TypeError) and "no_such_keyword" in str(error)):
            unchecked.append(name)
    assert not unchecked, "\n".join(unchecked)


def test_every_call_that_solves_has_the_five_options():
    solving = {name: parameters(function) for name, (function, _) in CALLS.items()}
    solving = {
        name: listed for name, listed in solving.items() if name.split(".")[-1] in SOLVING or "time_limit" in listed
    }
    assert {name.split(".")[-1] for name in solving} == SOLVING
    for name, listed in solving.items():
        expected = OPTIONS | {"gap": "float | None"} if name == "rl.importance" else OPTIONS
        assert {option: listed[option].annotation for option in OPTIONS} == expected, name
        assert all(each.kind is not each.VAR_KEYWORD for each in listed.values()), name


def split_parameters(text):
    """At the commas that are outside brackets."""
    parts, depth = [""], 0
    for letter in text:
        depth += {"(": 1, ")": -1}.get(letter, 0)
        if letter == "," and not depth:
            parts.append("")
        else:
            parts[-1] += letter
    return [part.strip() for part in parts if part]


def still_takes(function, released):
    today = parameters(function).values()
    written = {each.name: str(each.replace(annotation=each.empty)) for each in today}
    positional = [written[each.name] for each in today if each.kind is each.POSITIONAL_OR_KEYWORD]
    named = [part for part in released if not part.startswith("**")]
    before_star = named[: named.index("*")] if "*" in named else named
    added = written.keys() - {part.split("=")[0] for part in released}
    needs_more = any(written[name] == name for name in added)
    keeps_order = positional[: len(before_star)] == before_star
    return keeps_order and set(named) - {"*"} <= set(written.values()) and not needs_more


def is_there(name):
    owner, _, member = name.rpartition(".")
    thing = rl
    for part in owner.split(".")[1:]:
        thing = getattr(thing, part)
    return hasattr(thing, member) or member in getattr(thing, "__dataclass_fields__", ())


def test_all_of_the_last_release_is_still_there():
    broken = []
    for line in RELEASED:
        name, bracket, released = line.partition("(")
        if not is_there(name) or (bracket and not still_takes(CALLS[name][0], split_parameters(released[:-1]))):
            broken.append(line)
    assert len(RELEASED) > 300
    assert not broken, "\n".join(broken)


@pytest.mark.parametrize(
    "changed", [lambda b=1, a=0: 0, lambda a, b=2: 0, lambda a, *, b=1: 0, lambda a: 0, lambda a, b=1, *, c: 0]
)
def test_a_changed_signature_would_be_noticed(changed):
    assert still_takes(lambda a, b=1, *, c=2: 0, ["a", "b=1"])
    assert not still_takes(changed, ["a", "b=1"])
