"""The layer that shows nested plans."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from reservelab.ui import style
from reservelab.ui.maps.layers import MapLayer

if TYPE_CHECKING:
    from reservelab.models.studies.nested import NestedPlans

# More steps than this share their colours, so that the legend can be read.
MOST_COLOURS = 10


def steps_layer(nested: NestedPlans) -> MapLayer:
    """The earliest steps are the darkest."""
    groups = np.array_split(np.arange(1, len(nested.plans) + 1), min(len(nested.plans), MOST_COLOURS))
    shades = colormaps["plasma"](np.linspace(0.2, 0.9, len(groups)))
    colours = {"locked in": style.BLACK}
    for group, shade in zip(groups, shades, strict=True):
        colours[f"step {group[0]}" if len(group) == 1 else f"steps {group[0]} to {group[-1]}"] = to_hex(shade)
    colours |= {"in no step": style.OPEN, "locked out": style.LIMIT}
    entry = (nested.rank.to_numpy() * nested.steps).round()
    # NaN sorts after every step.
    codes = np.searchsorted([0, *(group[-1] for group in groups)], entry)
    codes[nested.problem.area.internal.values("locked_out")] = len(colours) - 1
    return MapLayer("steps", codes, categories=colours)
