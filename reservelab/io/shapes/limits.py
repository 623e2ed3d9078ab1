"""How large a layer of shapes may be. Every format is checked before it is loaded."""

from __future__ import annotations

from reservelab.errors import InputError

MAX_SHAPES = 2_000_000
MAX_BYTES = 2_000_000_000
MAX_VALUES = 100_000_000


class NoShapesError(InputError):
    """A sound file with nothing in it. As a set of units it is fair, since a plan may be empty."""


def check_layer_size(name: str, *, shapes: int = 0, columns: int = 0, n_bytes: int = 0) -> None:
    if shapes > MAX_SHAPES:
        raise InputError(f"{name} is over the limit of {MAX_SHAPES:,} shapes. Merge or clip them.")
    if n_bytes > MAX_BYTES:
        raise InputError(f"{name} is over the limit of {MAX_BYTES / 1e9:g} GB. Clip it, or drop columns.")
    if shapes * columns > MAX_VALUES:
        raise InputError(
            f"{name} has {columns:,} columns for {shapes:,} shapes, over the limit of {MAX_VALUES:,} values. "
            "Drop the columns that you do not need."
        )
