"""Controls for targets: one for all, one by one, by rarity, in each region, and in refugia."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import panel as pn
import param

from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError, check_number, collected_warnings
from reservelab.models.targets import checked_targets
from reservelab.text import round_percent
from reservelab.ui.controls import parts
from reservelab.ui.controls.feature_parts import (
    parts_named,
    share_split_at,
    split_wholes,
    with_features_of,
    without_features,
)
from reservelab.ui.controls.names import by_plain_name
from reservelab.ui.controls.per_cents import as_typed, percent_input

RAREST, COMMONEST = 0.6, 0.2
#: A feature's refuge is this share of it, and that share of the refuge is to be protected.
REFUGE, OF_REFUGE = 0.3, 0.5


class TargetControls(param.Parameterized):
    """The given targets stay exactly as they are until a control is moved. `value` has them.

    Regions and refugia add features to the area, so a problem takes its area from `area_for`.
    """

    value = param.Parameter()

    def __init__(self, area: StudyArea, given: Mapping[str, float]) -> None:
        super().__init__(value=dict(given))
        self._first = area, dict(given)
        self._use(area)
        self._is_showing = False
        layers = [name for name in area.layers if name != "surveyed"]
        self._ends = {f"{end} {name}": (end, name) for name in layers for end in ("lowest", "highest")}
        self.every: Any = pn.widgets.IntSlider(label="Target for every feature (%)", start=0, end=100, **parts.CONTROL)
        self.feature = parts.select("Feature", by_plain_name(area.features), area.features[0])
        self.own = percent_input("Its target", 0.0)
        self.rarest, self.commonest = percent_input("Rarest", RAREST), percent_input("Commonest", COMMONEST)
        self.in_regions = parts.checkbox("Meet them in each region too", False)
        self.refugia = parts.select("Refugia", {"None": None} | by_plain_name(self._ends), None)
        self.refuge = percent_input("Refuge: the best of each feature", self._first_refuge())
        self.of_refuge = percent_input("Target for each refuge", OF_REFUGE)
        self._caption, self._trouble = parts.Text(css_classes=["targets"]), parts.Text(css_classes=["targets"])
        for control, change in (
            (self.every, self._set_every),
            (self.own, self._set_one),
            (self.in_regions, self._set_regions),
            *((control, self._set_refugia) for control in (self.refugia, self.refuge, self.of_refuge)),
        ):
            control.param.watch(lambda _, change=change: self._apply(change), "value")
        self.feature.param.watch(self._show, "value")
        self.view = parts.column(self.every, self._caption, parts.folded("Finer targets", *self._finer()))
        self._show()

    def _finer(self) -> list[Any]:
        self.in_regions.visible, self.refugia.visible = bool(self._area.regions), bool(self._ends)
        return [
            parts.row(self.feature, self.own),
            parts.row(self.rarest, self.commonest),
            parts.button("Set targets by rarity", self._by_rarity),
            self.in_regions,
            self.refugia,
            self.refuge,
            self.of_refuge,
            self._trouble,
            parts.button("Back to the first targets", lambda _: self._apply(lambda: self._first)),
        ]

    @property
    def targets(self) -> dict[str, float]:
        return self.value

    def area_for(self, area: StudyArea) -> StudyArea:
        """The area with every feature that the targets name."""
        return with_features_of(self._area, area)

    def set(self, targets: Mapping[str, float]) -> None:
        """Absolute amounts, in place of all the others. Regions and refugia that are asked for stay."""
        checked = checked_targets(self._area, targets)
        following = self._following(checked, self._mains())
        refuges = {name: self.value[name] for name in self._refuges()}
        self.value = following | refuges | checked
        self._show()

    def _use(self, area: StudyArea) -> None:
        self._area, self._totals = area, area.share(1)

    def _apply(self, change: Callable[[], tuple[StudyArea, dict[str, float]]]) -> None:
        """A change that is refused leaves the targets as they were, and the controls go back to showing them."""
        if self._is_showing:
            return
        with collected_warnings() as trouble:
            try:
                area, targets = change()
            except InputError as error:
                trouble.append(f"{error} The targets are as they were.")
            else:
                self._use(area)
                self.value = dict(targets)
        self._trouble.say(trouble, "notice problem")
        self._show()

    def _regional(self) -> dict[str, str]:
        """The parts by region that have a target, each with its whole."""
        found = parts_named(self._area, self._area.regions)
        return {part: whole for part, whole in found.items() if part in self.value}

    def _refuges(self) -> list[str]:
        return [part for part in parts_named(self._area, self._ends) if part in self.value]

    def _mains(self) -> list[str]:
        """The features that are neither a region's part nor a refuge."""
        others = parts_named(self._area, [*self._area.regions, *self._ends])
        return [name for name in self._area.features if name not in others]

    def _first_refuge(self) -> float:
        return next(filter(None, (share_split_at(self._area, part) for part in self._refuges())), REFUGE)

    def _share(self, name: str, targets: Mapping[str, float] | None = None) -> float:
        amount = (self.value if targets is None else targets).get(name, 0)
        return amount / self._totals[name] if self._totals[name] else 0

    def _following(self, targets: Mapping[str, float], wholes: Iterable[str]) -> dict[str, float]:
        """For the regions' parts of these features, the share that their whole has in `targets`."""
        wholes = {*wholes}
        regional = self._regional().items()
        return {part: self._totals[part] * self._share(whole, targets) for part, whole in regional if whole in wholes}

    def _with(self, targets: dict[str, float]) -> tuple[StudyArea, dict[str, float]]:
        return self._area, self.value | targets | self._following(targets, targets)

    def _set_every(self) -> tuple[StudyArea, dict[str, float]]:
        return self._with({name: self._totals[name] * self.every.value / 100 for name in self._mains()})

    def _set_one(self) -> tuple[StudyArea, dict[str, float]]:
        name = self.feature.value
        return self._with({name: self._totals[name] * _share_in(self.own)})

    async def _by_rarity(self, _: Any) -> None:
        def change() -> tuple[StudyArea, dict[str, float]]:
            rarest, commonest = _share_in(self.rarest), _share_in(self.commonest)
            if rarest < commonest:
                raise InputError(f"“{self.rarest.label}” is below “{self.commonest.label}”. Swap them.")
            targets = self._area.share_by_range(rarest, commonest)
            return self._with({name: targets[name] for name in self._mains()})

        await parts.settle()
        self._apply(change)

    def _less(self, labels: Iterable[str]) -> tuple[StudyArea, dict[str, float]]:
        gone = parts_named(self._area, labels)
        targets = {name: target for name, target in self.value.items() if name not in gone}
        return without_features(self._area, gone), targets

    def _set_regions(self) -> tuple[StudyArea, dict[str, float]]:
        area, targets = self._less(self._area.regions)
        if not self.in_regions.value:
            return area, targets
        area = split_wholes(area, "region")
        totals, added = area.share(1), parts_named(area, area.regions)
        return area, targets | {part: totals[part] * self._share(whole) for part, whole in added.items()}

    def _set_refugia(self) -> tuple[StudyArea, dict[str, float]]:
        area, targets = self._less(self._ends)
        if (label := parts.value_of(self.refugia)) is None:
            return area, targets
        end, layer = self._ends[label]
        area = split_wholes(area, layer, **{end: _share_in(self.refuge, above=True)})
        totals, share = area.share(1), _share_in(self.of_refuge)
        return area, targets | {part: totals[part] * share for part in parts_named(area, [label])}

    def _show(self, _: Any = None) -> None:
        if self._is_showing:
            return
        shares = np.array([self._share(name) for name in self._mains() if self._totals[name]] or [0])
        is_whole_percent = abs(100 * shares[0] - round(100 * shares[0])) < 1e-6
        alike = np.ptp(shares) < 1e-9 and is_whole_percent
        features, refuges = self._area.features, self._refuges()
        self._is_showing = True
        self.every.param.update(value=int(np.clip(round(100 * np.median(shares)), 0, 100)), show_value=bool(alike))
        chosen = self.feature.value if self.feature.value in self._totals else features[0]
        self.feature.param.update(options=by_plain_name(features), value=chosen)
        self.own.value = round(100 * self._share(chosen), 4)
        self.in_regions.value = bool(self._regional())
        self._show_refugia(refuges)
        self._is_showing = False
        span = " to ".join(dict.fromkeys([round_percent(shares.min()), round_percent(shares.max())]))
        said = [] if alike else [f"Targets are now {span}. The slider makes them all alike."]
        said += ["They hold in each region too."] if self.in_regions.value else []
        said += [f"Refugia: {self.refugia.value}."] if refuges else []
        self._caption.say(" ".join(said))

    def _show_refugia(self, refuges: list[str]) -> None:
        self.refuge.visible = self.of_refuge.visible = bool(refuges)
        if not refuges:
            self.refugia.value = parts.NOTHING
            return
        self.refugia.value = next(label for label in self._ends if refuges[0].endswith(label))
        self.refuge.value = as_typed(self._first_refuge())
        self.of_refuge.value = round(100 * self._share(refuges[0]), 4)


def _share_in(control: Any, above: bool = False) -> float:
    return check_number(f"“{control.label}”", control.value or 0, high=100, above=above) / 100
