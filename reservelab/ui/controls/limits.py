"""Controls for limits on what each region loses."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import param

from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError
from reservelab.models.covering.limits import Limit, checked_limits
from reservelab.ui.controls import parts
from reservelab.ui.report.regional_losses import layers_of_loss

EVERY_REGION = object()
SIDES = {"at most": "max_share", "at least": "min_share"}


class LimitControls(param.Parameterized):
    """`value` has the limits."""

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
        self.side = parts.select("The plan takes", SIDES, "max_share")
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
        place = parts.value_of(self.place)
        where = {"each_region": True} if place is EVERY_REGION else {"region": place}
        added = Limit(self.layer.value, **where, **{self.side.value: self.share.value / 100})
        try:
            checked_limits(self._area_now(), added)
        except InputError as error:
            self._list(str(error))
            return
        # A new share for the same thing takes the place of the old.
        self.value = (*(limit for limit in self.value if _kind(limit) != _kind(added)), added)
        self._list()

    def _clear(self, _: Any) -> None:
        self.value = ()
        self._list()

    def _list(self, *problems: str) -> None:
        self._listed.say([*problems, *(f"The plan takes {limit}." for limit in self.value)])


def _kind(limit: Limit) -> tuple:
    has_floor = limit.at_least is not None or limit.min_share is not None
    has_cap = limit.at_most is not None or limit.max_share is not None
    return limit.name, limit.region, limit.each_region, limit.zone, has_floor, has_cap
