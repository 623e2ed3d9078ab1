"""Controls for targets, for any number of features."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import panel as pn
import param

from reservelab.area.study_area import StudyArea
from reservelab.text import percent
from reservelab.ui.controls import parts


class TargetControls(param.Parameterized):
    """The given targets stay exactly as they are until a control is moved. `value` has them."""

    value = param.Parameter()

    def __init__(self, area: StudyArea, given: Mapping[str, float]) -> None:
        super().__init__(value=dict(given))
        self._totals, self._given = area.share(1), dict(given)
        self._setting = False
        self.every: Any = pn.widgets.IntSlider(label="Target for every feature (%)", start=0, end=100, **parts.CONTROL)
        self.feature = parts.select("Feature", area.features, area.features[0])
        self.own = parts.number_input("Its target (%)", 0.0, width=100)
        self._caption = parts.Text()
        self.every.param.watch(self._set_every, "value")
        self.own.param.watch(self._set_one, "value")
        self.feature.param.watch(self._show, "value")
        reset = parts.button("Back to the first targets", self._reset)
        self.view = parts.column(
            self.every, self._caption, parts.folded("Targets by feature", parts.row(self.feature, self.own), reset)
        )
        self._show()

    @property
    def targets(self) -> dict[str, float]:
        return self.value

    def _share(self, name: str) -> float:
        return self.targets.get(name, 0) / self._totals[name] if self._totals[name] else 0

    def _set_every(self, _: Any) -> None:
        if not self._setting:
            self.value = {name: total * self.every.value / 100 for name, total in self._totals.items()}
            self._show()

    def _set_one(self, _: Any) -> None:
        if not self._setting:
            name = self.feature.value
            self.value = self.value | {name: self._totals[name] * (self.own.value or 0) / 100}
            self._show()

    def _reset(self, _: Any) -> None:
        self.value = dict(self._given)
        self._show()

    def _show(self, _: Any = None) -> None:
        shares = np.array([self._share(name) for name, total in self._totals.items() if total] or [0])
        is_whole_percent = abs(100 * shares[0] - round(100 * shares[0])) < 1e-6
        alike = np.ptp(shares) < 1e-9 and is_whole_percent
        self._setting = True
        self.every.param.update(value=int(np.clip(round(100 * np.median(shares)), 0, 100)), show_value=bool(alike))
        self.own.value = round(100 * self._share(self.feature.value), 4)
        self._setting = False
        span = " to ".join(dict.fromkeys([percent(shares.min()), percent(shares.max())]))
        self._caption.say("" if alike else f"Targets are now {span}. The slider makes them all alike.")
