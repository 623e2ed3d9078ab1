"""How a public class shares some of its private members with the other packages, without making them public."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any


class Internals:
    """A typed view of an object, which it offers as `.internal`.

    A subclass lists what is shared. Each name in it stands for the object's member of that name with an underscore
    before it, so `plan.internal.chosen` is `plan._chosen`. Whatever is not listed stays private to its package.
    """

    def __init__(self, owner: object) -> None:
        self._owner = owner

    if not TYPE_CHECKING:  # So that mypy refuses a name that is not listed.

        def __getattr__(self, name: str) -> Any:
            if name.startswith("_"):
                raise AttributeError(name)
            return getattr(self._owner, f"_{name}")


def private_fields(internals: dict[str, Any]) -> dict[str, Any]:
    """Shared members as keywords for their class's constructor, to rebuild an object that was saved."""
    return {f"_{name}": value for name, value in internals.items()}
