"""A plan for recovery: the SPR that it was designed for, and the SPR if fish or boats behave otherwise."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from reservelab.errors import collected_warnings
from reservelab.fishery.equilibrium import Equilibrium
from reservelab.fishery.following import FOLLOW
from reservelab.fishery.other_movements import Case
from reservelab.fishery.seascape import after_closure
from reservelab.fishery.threads import one_blas_thread
from reservelab.keywords import constructor_checks_keywords
from reservelab.models.plan import Plan, PlanInternals
from reservelab.models.targets import reaches
from reservelab.text import number, percent, summary_html, summary_text

if TYPE_CHECKING:
    from reservelab.fishery.recovery import Recovery  # noqa: F401 (the base class names it)

INDEX = ["stock", "movement"]
COLUMNS = ["at_least", "spr_open", "spr", "yield_given_up"]
HEADINGS = {
    "at_least": "SPR target",
    "spr_open": "with no reserve",
    "spr": "with the plan",
    "spr_follow": "if boats follow",
    "yield_given_up": "yield given up",
}


class RecoveryPlanInternals(PlanInternals):
    #: Its `notes`, where it fails under other behaviour, and what was assumed to find that out.
    summary_notes: Callable[[], list[str]]


@constructor_checks_keywords
@dataclass(frozen=True, eq=False, repr=False)
class RecoveryPlan(Plan["Recovery"]):
    """A plan of a `Recovery`.

    `recovery` has the SPR that it was designed for. `by_movement` adds the SPR if the fish move otherwise, or if boats
    follow them. The summary shows both and says where the plan fails, and so do the `notes` of a solved plan.

    Attributes
    ----------
    area : StudyArea
        The planning units that the plan chooses from.
    problem : Recovery
        The problem that was solved or evaluated.
    status : str
        Why the search ended, as for any `Plan`.
    objective : float
        The cost, with any boundary penalty and connectivity term.
    bound : float
        No plan for the problem has an objective below this.
    solver : str or None
        The solver that was used, or None for a plan that was only evaluated.
    seconds : float
        How long the solve took.
    notes : tuple of str
        What else to know about the plan, such as the movements under which it misses a target.

    See Also
    --------
    Plan : What every plan has.
    reservelab.ui.recovery_chart : The yield that is given up for each SPR.
    """

    #: Set by a solve. A scored plan's notes name only the rules that it breaks, and a loaded plan's are as saved.
    _notes_failures: bool = False

    @property
    def internal(self) -> RecoveryPlanInternals:
        return RecoveryPlanInternals(self)

    @property  # type: ignore[misc]
    def notes(self) -> tuple[str, ...]:
        """Trying other movements can take longer than the solve, so it waits until the notes are read."""
        given = self.__dict__["_notes"]
        return tuple(dict.fromkeys([*given, *self._failures()])) if self._notes_failures else given

    @notes.setter
    def notes(self, notes: tuple[str, ...]) -> None:
        self.__dict__["_notes"] = notes

    def _row(self, case: Case) -> tuple:
        target = case.target
        before = Equilibrium(target.stock, case.fished.under(np.zeros_like(self._chosen), 1))
        after = Equilibrium(target.stock, after_closure(case.fished, self._chosen, target.displaced))
        given_up = 1 - after.catch / before.catch if before.catch else 0.0
        return target.stock.name, target.movement._label(self.area), target.at_least, before.spr, after.spr, given_up

    @cached_property
    @one_blas_thread
    def _recovery(self) -> pd.DataFrame:
        pairs = zip(self.problem.spr_targets, self.problem._fished, strict=True)
        rows = [self._row(Case(target, fished, True)) for target, fished in pairs]
        return pd.DataFrame(rows, columns=[*INDEX, *COLUMNS]).set_index(INDEX)

    @property
    def recovery(self) -> pd.DataFrame:
        """By SPR target: `at_least`, the SPR with no reserve (`spr_open`) and with this plan (`spr`), and the share of
        the long-run yield given up, which is negative for a gain."""
        return self._recovery.copy()

    @cached_property
    @one_blas_thread
    def _trials(self) -> tuple[pd.DataFrame, list[str]]:
        """The table by movement, and the warnings that working it out gave."""
        rows = []
        with collected_warnings() as warnings:
            for case in self.problem._cases.listed:
                stock = case.target.stock
                followed = Equilibrium(stock, after_closure(case.fished, self._chosen, FOLLOW))
                rows.append((*self._row(case), followed.spr, stock.fishing_mortality, case.is_targeted))
        table = pd.DataFrame(rows, columns=[*INDEX, *COLUMNS, "spr_follow", "fishing_mortality", "targeted"])
        return table.assign(reached=reaches(table["spr"], table["at_least"])).set_index(INDEX), warnings

    @property
    def by_movement(self) -> pd.DataFrame:
        """The plan's SPR whether each stock stays put, keeps a home range or wanders, and if boats follow the fish.

        A kind of movement that no target gives is assumed to be `HomeRange(3)` or `RandomWalk(0.5)`, in
        `area.length_unit`, and is left out if the area does not allow it. A stock from `fit_stock` is fitted again
        under that movement, to the same SPR with no reserve. The table is worked out when it is first asked for.

        Returns
        -------
        pandas.DataFrame
            By stock and movement: the columns of `recovery`; `spr_follow`, the SPR with `displaced="follow"`; the
            `fishing_mortality` used, a year; whether the plan was designed for this row (`targeted`); and whether
            `spr` has `reached` `at_least`.

        See Also
        --------
        recovery : Only the rows that the plan was designed for.
        reservelab.spr : The SPR under a movement of any size.

        Examples
        --------
        >>> import numpy as np
        >>> import reservelab as rl
        >>> area = rl.StudyArea.from_grid(np.ones((1, 10)), {"grunt": np.ones((1, 10))})
        >>> grunt = rl.datasets.florida_keys_stocks()["white_grunt"]
        >>> problem = rl.Recovery(area, [rl.SPRTarget(grunt, "grunt", "area", at_least=0.3)])
        >>> problem.evaluate(np.arange(10) < 3).by_movement["reached"].tolist()
        [True, False, False]
        """
        return self._trials[0].copy()

    def _failures(self) -> list[str]:
        """Where a target is missed under behaviour that the plan was not designed for."""
        table = self._trials[0].reset_index()
        moved = table[~table["targeted"] & ~table["reached"]]
        followed = table[table["reached"] & ~reaches(table["spr_follow"], table["at_least"])]
        notes = []
        if len(moved):
            notes.append(
                f"If the fish move otherwise, the plan misses {_misses(moved, 'spr')}. For a plan that holds, add an "
                "SPRTarget for each such movement."
            )
        if len(followed):
            notes.append(
                f"If boats follow the fish, the plan misses {_misses(followed, 'spr_follow')}. To allow for that, "
                "raise at_least."
            )
        return notes

    def _summary_notes(self) -> list[str]:
        cases, remarks = self.problem._cases, []
        if assumed := [case.target for case in cases.listed if not case.is_targeted]:
            remarks.append("The plan was not designed for the movements marked *, and their sizes are assumed.")
        if refitted := [target for target in assumed if target.stock.surveyed_from is not None]:
            mortalities = "; ".join(
                f"{number(round(each.stock.fishing_mortality, 2))} for {each.stock.name!r} "
                f"({each.movement._label(self.area)})"
                for each in refitted
            )
            remarks.append(f"There, F is fitted again to the same SPR with no reserve: {mortalities}.")
        return list(dict.fromkeys([*self.notes, *self._failures(), *remarks, *cases.doubts, *self._trials[1]]))

    def _table(self) -> pd.DataFrame:
        table = self._trials[0]
        shown = table[list(HEADINGS)].map(percent).rename(columns=HEADINGS).reset_index("movement")
        shown["movement"] += np.where(table["targeted"], "", " *")
        return shown

    def __repr__(self) -> str:
        table = self._table().to_string(max_rows=24)
        return summary_text(f"Plan for {self.area.name}", self._facts(), [table, *self._summary_notes()])

    def _repr_html_(self) -> str:
        return summary_html(f"Plan for {self.area.name}", self._facts(), [self._table()], self._summary_notes())


def _misses(rows: pd.DataFrame, column: str) -> str:
    parts = []
    for (stock, at_least), own in rows.groupby(["stock", "at_least"], sort=False):
        wanted = percent(at_least)
        found = own[column].map(percent).replace(wanted, "just under it") + " (" + own["movement"] + ")"
        parts.append(f"the SPR of {wanted} for {stock!r}, with {' and '.join(found)}")
    return "; ".join(parts)
