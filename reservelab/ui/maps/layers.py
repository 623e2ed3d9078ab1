"""What a map can show, and in which colours."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import FuncNorm, LogNorm, Normalize, to_hex

from reservelab.area import earth
from reservelab.area.study_area import StudyArea
from reservelab.errors import warn
from reservelab.models.plan import MOST_NUMBERED, Plan
from reservelab.models.zoning import ZonePlan
from reservelab.text import plain_name, round_number
from reservelab.ui import style

PLAN, LOCKS = "plan", "locks"
LEVELS = 64
# A few very high cells would otherwise leave the rest of the map one colour.
TOP_PERCENTILE = 99
# To a fisher, "locked out" would say the opposite of what it means.
LOCK_WORDS = {"locked in": "must protect", "locked out": "keep open"}


def in_words(label: str) -> str:
    """A category as a legend gives it."""
    return LOCK_WORDS.get(label, label)


@dataclass
class MapLayer:
    """Numbers over `unit`, or positions in `categories`, which maps labels to colours. NaN is shown as `missing`."""

    title: str
    values: np.ndarray
    unit: str = ""
    categories: dict[str, str] = field(default_factory=dict)
    missing: str = "no data"
    #: Zero then counts as missing.
    logarithmic: bool = False
    #: A value that means no change. Falls and rises then get two hues, and a halving is as dark as a doubling.
    neutral: float | None = None
    #: What an infinite value means. It then has a colour of its own.
    infinite: str = ""

    def __post_init__(self) -> None:
        if self.logarithmic:
            self.values = np.where(self.values > 0, self.values, np.nan)

    @property
    def norm(self) -> Normalize:
        if self.neutral is not None:
            return _ratio_norm(self.neutral, *self.limits)
        return (LogNorm if self.logarithmic else Normalize)(*self.limits)

    @cached_property
    def limits(self) -> tuple[float, float]:
        known = self.values[np.isfinite(self.values)]
        if not len(known) or known.min() == known.max():
            only = float(known[0]) if len(known) else 1.0
            return (only / 10, only) if self.logarithmic else (min(only, 0), max(only, 0) if only else 1)
        above = known[known > known.min()]
        return float(known.min()), float(np.percentile(above, TOP_PERCENTILE, method="higher"))

    @property
    def scale(self) -> str:
        return style.SCALE if self.neutral is None else style.CHANGE_SCALE

    @property
    def shows_reserves(self) -> bool:
        return self.categories.get("reserve") == style.RESERVE and self.title == PLAN

    @property
    def clipped(self) -> bool:
        return bool(((self.values > self.limits[1]) & ~self._is_infinite).any())

    @property
    def _is_infinite(self) -> np.ndarray:
        return (self.values == np.inf) & bool(self.infinite)

    @property
    def caption(self) -> str:
        caption = f"{plain_name(self.title)} [{self.unit}]" if self.unit else plain_name(self.title)
        return f"{caption}, log scale" if self.logarithmic else caption

    @cached_property
    def palette(self) -> list[str]:
        """The last colour is for missing values."""
        scale = [to_hex(colour) for colour in colormaps[self.scale](np.linspace(0, 1, LEVELS))]
        colours = list(dict.fromkeys(self.categories.values())) or scale
        if self.infinite:
            colours.append(style.PURPLE)
        return [*colours, style.NO_DATA]

    def colour_codes(self) -> np.ndarray:
        """Each unit's position in the palette."""
        if self.categories:
            codes = np.array([self.palette.index(colour) for colour in self.categories.values()])[self.values]
        else:
            codes = self.codes_of(self.values) + self._is_infinite
        return np.nan_to_num(codes, nan=len(self.palette) - 1).astype(np.uint8)

    def codes_of(self, values: np.ndarray) -> np.ndarray:
        """Positions along the scale of colours, and NaN for NaN."""
        shares = np.ma.filled(self.norm(np.clip(values, *self.limits)), np.nan)
        return np.floor(np.clip(shares * LEVELS, 0, LEVELS - 1))

    def swatches(self) -> dict[str, str]:
        """The labelled colours that are in use, apart from the scale."""
        if self.categories:
            used = np.unique(self.values)
            return {label: colour for code, (label, colour) in enumerate(self.categories.items()) if code in used}
        swatches = {self.infinite: style.PURPLE} if self._is_infinite.any() else {}
        return swatches | ({self.missing: style.NO_DATA} if np.isnan(self.values).any() else {})

    def describe(self, unit: int) -> str:
        value = self.values[unit]
        if self.categories:
            return list(self.categories)[value]
        if value == np.inf and self.infinite:
            return self.infinite
        return self.missing if np.isnan(value) else round_number(value, self.unit)


def _ratio_norm(neutral: float, low: float, high: float) -> Normalize:
    """One scale for ratios on both sides of 1. Its square root keeps a small change in sight beside a large one."""

    def forward(values: Any) -> Any:
        contrast = (values - neutral) / (np.abs(values) + neutral)
        return np.sign(contrast) * np.sqrt(np.abs(contrast))

    def inverse(shades: Any) -> Any:
        contrast = np.clip(shades * np.abs(shades), -1, 1 - 1e-9)
        return neutral * (1 + contrast) / (1 - contrast)

    darkest = max(-forward(low), forward(high))
    return FuncNorm((forward, inverse), inverse(-darkest), inverse(darkest))


def available_layers(area: StudyArea, plan: Plan | None, extra: Mapping[str, Any]) -> dict[str, Callable[[], MapLayer]]:
    """A maker for each layer by name, so that an area with a thousand features costs nothing until one is shown."""
    makers: dict[str, Callable[[], MapLayer]] = {}
    if plan is not None:
        makers[PLAN] = partial(_status, area, plan)
    makers |= {name: partial(_given, area, name, values) for name, values in extra.items()}
    makers |= {
        name: partial(_variable, area, name) for name in (*area.features, *area.layers, "cost") if name not in makers
    }
    if area.regions and "region" not in extra:
        codes, names = area.internal.region_codes
        colours = {name: style.category(code) for code, name in enumerate(names)}
        makers["region"] = partial(MapLayer, "region", codes, categories=colours)
    makers.setdefault(LOCKS, partial(_status, area, None))
    return makers


def amount_layers(area: StudyArea) -> dict[str, Callable[[], MapLayer]]:
    """Makers for the area's own layers of numbers, which can be drawn as dots."""
    names = (*area.features, *area.layers, "cost")
    return {name: partial(_variable, area, name) for name in names if name != "surveyed"}


def _given(area: StudyArea, name: str, values: Any) -> MapLayer:
    if isinstance(values, MapLayer):
        return values
    attrs = getattr(values, "attrs", {})
    if attrs.get("scale", "linear") not in ("log", "linear"):
        warn(f"The scale of {name!r} can be 'log' or 'linear', not {attrs['scale']!r}. It is drawn as linear.")
    is_log = attrs.get("scale") == "log"
    missing = str(attrs.get("missing", "none" if is_log else "no data"))
    # The fishery's results give a share the unit "1", which would read as a number on a map.
    unit = "" if attrs.get("units") == "1" else attrs.get("units", "")
    return MapLayer(name, area.internal.over_units(values, name), unit, missing=missing, logarithmic=is_log)


def scores_layer(plan: Plan, scores: Any) -> MapLayer:
    """Scores of the plan's own units. A result that has values beyond them, as larval supply does, is drawn whole."""
    attrs = getattr(scores, "attrs", {})
    values = plan.area.internal.over_units(scores, "scores")
    title = str(attrs.get("long_name", getattr(scores, "name", None) or "score"))
    if np.nan_to_num(values[~plan.internal.chosen]).any():
        return _given(plan.area, title, scores)
    values = np.where(plan.internal.chosen, values, np.nan)
    missing, infinite = "outside the plan", "irreplaceable"
    if "at_least" in getattr(scores, "coords", ()):
        # Of replacement costs, only what is proved is called irreplaceable, and a spare unit costs nothing to lose.
        values = values.clip(0)
        if (np.isinf(scores) & np.isfinite(scores["at_least"])).any():
            infinite = "no replacement found"
        if np.isnan(scores).any():
            missing = "outside the plan, or not scored"
    return MapLayer(title, values, attrs.get("units", ""), missing=missing, infinite=infinite)


def _variable(area: StudyArea, name: str) -> MapLayer:
    variable = area.internal.variable(name)
    values = variable.to_numpy()
    if name == "surveyed":
        return MapLayer(
            name, (values > 0).astype(int), categories={"unsurveyed": style.NO_DATA, "surveyed": style.BLUE}
        )
    if "surveyed" in area.layers and (name in area.features or variable.attrs.get("surveyed_only")):
        values = np.where((area.internal.values("surveyed") > 0) | (values != 0), values, np.nan)
    attrs = variable.attrs
    missing = str(attrs.get("missing", "unsurveyed"))
    return MapLayer(attrs.get("long_name", name), values, attrs.get("units", ""), missing=missing)


def _status(area: StudyArea, plan: Plan | None) -> MapLayer:
    if isinstance(plan, ZonePlan):
        return MapLayer(PLAN, plan.internal.zone, categories=plan.internal.colours)
    chosen = area.internal.values("locked_in") if plan is None else plan.internal.chosen
    locked_in, locked_out = area.internal.values("locked_in"), area.internal.values("locked_out")
    # A lock has one colour whether or not the plan obeys it yet. The outline shows which.
    codes = np.select([locked_in, locked_out, chosen], [2, 3, 1], 0)
    colours = {
        "open": style.OPEN,
        "reserve": style.RESERVE,
        "locked in": style.LOCKED_IN,
        "locked out": style.LOCKED_OUT,
    }
    return MapLayer(LOCKS if plan is None else PLAN, codes, categories=colours)


def reserve_tops(plan: Plan | None, labels: np.ndarray | None = None) -> dict[int, np.ndarray]:
    """Where each reserve's number goes, in the area's coordinates. The numbers are the plan's own, if not given."""
    if plan is None:
        return {}
    labels = plan.internal.labels() if labels is None else np.where(labels <= MOST_NUMBERED, labels, 0)
    if labels is None or labels.max(initial=0) < 2:  # A lone reserve needs no number.
        return {}
    x, y = plan.area.internal.positions("A map")
    turn = earth.period(plan.area.crs)

    half_a_cell = 0 if plan.area.internal.grid is None else abs(plan.area.internal.grid.dy) / 2

    def top(members: np.ndarray) -> np.ndarray:
        across = x[members] if turn is None else earth.side_by_side(x[members], turn)
        highest = y[members].max()
        return np.array([np.median(across[y[members] == highest]), highest + half_a_cell])

    return {int(label): top(labels == label) for label in np.unique(labels[labels > 0])}
