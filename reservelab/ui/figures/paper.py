"""What pictures share: their size, their title, and how they become bytes."""

from __future__ import annotations

import base64
import io
import os
import textwrap
import threading
from pathlib import Path
from typing import Any

from matplotlib import rcParams
from matplotlib.figure import Figure

from reservelab.errors import InputError, check_number
from reservelab.io.files.paths import is_device, replacing

# In inches and points. Under the narrow width, as in a journal's column, type is smaller.
LARGEST_SIDE, NARROW, TYPE, NARROW_TYPE = 100, 5, 9, 7
# The width of a letter, as a share of the size of the type.
LETTER = 0.6
# Matplotlib's text layout is not safe across threads.
_DRAWING = threading.Lock()


class Picture(Figure):
    """A figure whose `savefig` leaves the old file as it was if the new one cannot be written."""

    def savefig(self, fname: Any, **options: Any) -> None:
        if not isinstance(fname, str | os.PathLike):
            super().savefig(fname, **options)
            return
        path = Path(fname)
        kind = options.get("format") or path.suffix[1:]
        if not kind:  # As Matplotlib has it.
            kind = self.canvas.get_default_filetype()
            path = Path(f"{str(path).rstrip('.')}.{kind}")
        has_side_files = kind.lower() == "pgf" or (kind.lower() == "svg" and not rcParams["svg.image_inline"])
        if has_side_files or is_device(path):
            super().savefig(fname, **options)
            return
        super().savefig(memory := io.BytesIO(), **options | {"format": kind})
        with replacing(path) as scratch:
            scratch.write_bytes(memory.getvalue())


def plain(text: object) -> str:
    """Matplotlib reads text between dollar signs as mathematics."""
    return str(text).replace("$", r"\$")


def as_base64(figure: Figure, dpi: int = 100) -> str:
    png = io.BytesIO()
    with _DRAWING:
        # The layout alone cuts the title of a wide map.
        figure.savefig(png, format="png", dpi=dpi, bbox_inches="tight")
    return base64.b64encode(png.getvalue()).decode()


def checked_size(size: Any, ax: Any) -> tuple[float | None, float | None]:
    """The width and the height, as far as they are given."""
    if size is None:
        return None, None
    if ax is not None:
        raise InputError("Give ax or size, not both: axes of your own have their size already.")
    sides = tuple(size) if isinstance(size, tuple | list) else (size,)
    if len(sides) not in (1, 2):
        raise InputError("size must be a width in inches, or a width and a height.")
    width, *height = (check_number("size, in inches,", side, high=LARGEST_SIDE, above=True) for side in sides)
    return width, height[0] if height else None


def width_of(axes: Any) -> float:
    """In inches, with its labels."""
    return min(1.25 * axes.get_position(original=True).width, 1) * axes.get_figure(root=True).get_figwidth()


def type_for(width: float) -> int:
    return NARROW_TYPE if width < NARROW else TYPE


def wrapped(text: object, inches: float, points: float) -> str:
    return plain(textwrap.fill(str(text), max(int(72 * inches / (LETTER * points)), 8)))


def legend_columns(labels: list[str], inches: float, points: float) -> int:
    return max(min(len(labels), int(72 * inches / (LETTER * points * (6 + max(map(len, labels)))))), 1)
