"""Every call that the package offers its users."""

import inspect

import reservelab as rl

MODULES = {"rl": rl, "rl.datasets": rl.datasets, "rl.ui": rl.ui}


def is_ours(function):
    # A cached property counts as a routine, though it cannot be called.
    is_call = inspect.isroutine(function) and callable(function)
    return is_call and (getattr(function, "__module__", "") or "").startswith("reservelab")


def public_calls():
    """By name: each function, constructor and method, and the class that it needs an instance of."""
    for prefix, module in MODULES.items():
        for name in module.__all__:
            thing = getattr(module, name)
            if is_ours(thing):
                yield f"{prefix}.{name}", (thing, None)
            elif inspect.isclass(thing):
                for member in (member for member in dir(thing) if member == "__init__" or member[0] != "_"):
                    if is_ours(method := getattr(thing, member, None)):
                        owner = thing if "self" in inspect.signature(method).parameters else None
                        yield f"{prefix}.{name}.{member}".removesuffix(".__init__"), (method, owner)


CALLS = dict(public_calls())


def parameters(function):
    listed = inspect.signature(function).parameters
    return {name: each for name, each in listed.items() if name not in ("self", "cls") and name[0] != "_"}
