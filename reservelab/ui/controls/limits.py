"""Controls for limits on what each region loses."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import param

from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError
from reservelab.models.covering.limits import Limit, checked_limits
from reservelab.text import number, plain_name
from reservelab.ui.answer.wording import is_fishing
from reservelab.ui.controls import parts
from reservelab.ui.controls.names import by_plain_name
from reservelab.ui.controls.per_cents import as_typed, percent_input, share_in

EVERY_REGION = object()
SIDES = {"At most": "max_share", "At least": "min_share"}


class LimitControls(param.Parameterized):
    """One field caps what each region loses, and other limits are listed in a fold. `value` has those others."""

    value = param.Parameter(())
    label = "More limits"

    def __init__(self, area_now: Callable[[], StudyArea], given: Sequence[Limit]) -> None:
        area = area_now()
        self._area_now, self._given = area_now, tuple(given)
        fishing = [name for name in area.layers if is_fishing(name)]
        self._lost = next(iter(fishing), "cost")
        self._first_cap = next(filter(self._is_cap, given), None)
        super().__init__(value=tuple(limit for limit in given if limit is not self._first_cap))
        self._first_share = None if self._first_cap is None else self._first_cap.max_share
        self.cap = percent_input("Most that any region loses", self._first_share, visible=bool(area.regions))
        self._about = parts.Text(css_classes=["cap"])
        self.cap.param.watch(self._explain, "value")
        names = [*fishing, "cost", "area", *area.layers, *area.features]
        places: dict[str, Any] = {"Each region": EVERY_REGION} if area.regions else {}
        places |= {"The whole area": None} | by_plain_name(area.regions)
        self.layer = parts.select("Limit on", by_plain_name(names), self._lost)
        self.place = parts.select("In", places, next(iter(places.values())))
        self.side = parts.select("The plan takes", SIDES, "max_share")
        self.share = percent_input("Share", 0.15)
        self._listed = parts.Text(css_classes=["limits"])
        buttons = parts.row(parts.button("Add limit", self.add), parts.button("Remove all", self._clear))
        controls = self.layer, self.place, parts.row(self.side, self.share), buttons, self._listed
        #: `view` is the fold, and `cap_view` what shows outside it.
        self.view = parts.folded(self.label, *controls, collapsed=not self.value)
        self.cap_view = parts.column(self.cap, self._about)
        self._explain()
        self._list()

    @property
    def limits(self) -> tuple[Limit, ...]:
        """All of them, as they were given while nothing has changed."""
        share = share_in(self.cap, self._first_share)
        cap = () if share is None else (Limit(self._lost, max_share=share, each_region=True),)
        limits = (*self.value, *cap)
        return self._given if set(limits) == set(self._given) else limits

    def _is_cap(self, limit: Limit) -> bool:
        share = limit.max_share
        return share is not None and limit == Limit(self._lost, max_share=share, each_region=True)

    def _explain(self, _: Any = None) -> None:
        said = f"Of its own {_named(self._lost)}. A cap spreads the loss, and can raise the total."
        self._about.say("" if self.cap.value is None else said)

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
        if self._is_cap(added):
            self.cap.value = as_typed(added.max_share)
            self._list(f"That is now under “{self.cap.label}”.")
            return
        # A new share for the same thing takes the place of the old.
        self.value = (*(limit for limit in self.value if _kind(limit) != _kind(added)), added)
        self._list()

    def _clear(self, _: Any) -> None:
        self.value, self.cap.value = (), None
        self._list()

    def _list(self, *remarks: str) -> None:
        self._listed.say([*remarks, *map(_in_words, self.value)])


def _kind(limit: Limit) -> tuple:
    has_floor = limit.at_least is not None or limit.min_share is not None
    has_cap = limit.at_most is not None or limit.max_share is not None
    return limit.name, limit.region, limit.each_region, limit.zone, has_floor, has_cap


def _named(name: str) -> str:
    """Within a sentence."""
    return name.replace("_", " ")


def _in_words(limit: Limit) -> str:
    sides = []
    for words, amount, share in (
        ("at least", limit.at_least, limit.min_share),
        ("at most", limit.at_most, limit.max_share),
    ):
        sides += [] if amount is None else [f"{words} {number(amount)}"]
        sides += [] if share is None else [f"{words} {100 * share:g} %"]
    taker = "The plan" if limit.zone is None else f"The zone “{plain_name(limit.zone)}”"
    where = "each region" if limit.each_region else limit.region or "the whole area"
    return f"{taker} takes {' and '.join(sides)} of the {_named(limit.name)} in {where}."
