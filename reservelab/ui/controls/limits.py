"""Controls for limits on what each region loses."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import param

from reservelab.area.study_area import StudyArea
from reservelab.models.covering import Limit
from reservelab.ui.controls import parts
from reservelab.ui.report.regional_losses import layers_of_loss

EVERY_REGION = object()
SIDES = {"at most": "at_most", "at least": "at_least"}


class LimitControls(param.Parameterized):
    """`value` has the limits. A share becomes an amount when it is added."""

    value = param.Parameter(())
    label = "Limits on who loses"

    def __init__(self, area_now: Callable[[], StudyArea], given: Sequence[Limit]) -> None:
        super().__init__(value=tuple(given))
        self._area_now = area_now
        area = area_now()
        names = list(dict.fromkeys([*layers_of_loss(area), "cost", *area.layers, *area.features]))
        places: dict[str, Any] = {"each region": EVERY_REGION} if area.regions else {}
        places |= {"the whole area": None} | {name: name for name in area.regions}
        self.layer = parts.select("Limit on", names, names[0])
        self.place = parts.select("In", places, next(iter(places.values())))
        self.side = parts.select("The plan takes", SIDES, "at_most")
        self.share = parts.number_input("Share (%)", 15.0)
        self._listed = parts.Text(css_classes=["limits"])
        buttons = parts.row(parts.button("Add limit", self.add), parts.button("Remove all", self._clear))
        controls = self.layer, self.place, parts.row(self.side, self.share), buttons, self._listed
        self.view = parts.folded(self.label, *controls, collapsed=not given)
        self._list()

    async def add(self, _: Any = None) -> None:
        await parts.settle()
        if self.share.value is None or not 0 <= self.share.value <= 100:
            self._list("Give a share from 0 to 100 %.")
            return
        area, name, place = self._area_now(), self.layer.value, parts.value_of(self.place)
        added = []
        for region in area.regions if place is EVERY_REGION else [place]:
            total = area.internal.values(name)[slice(None) if region is None else area.internal.in_region(region)].sum()
            added.append(Limit(name, region=region, **{self.side.value: total * self.share.value / 100}))
        # A new share for the same thing takes the place of the old.
        kinds = set(map(_kind, added))
        self.value = (*(limit for limit in self.value if _kind(limit) not in kinds), *added)
        self._list()

    def _clear(self, _: Any) -> None:
        self.value = ()
        self._list()

    def _list(self, *problems: str) -> None:
        self._listed.say([*problems, *(f"The plan takes {limit}." for limit in self.value)])


def _kind(limit: Limit) -> tuple:
    return limit.name, limit.region, limit.zone, limit.at_least is None, limit.at_most is None
