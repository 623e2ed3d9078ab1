"""How the plan on the map stands to the question on the page, and the words that say so."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from reservelab.area.study_area import StudyArea
from reservelab.models.plan import Plan
from reservelab.ui.answer.verdict import verdict_of
from reservelab.ui.report.plan_summary import paragraphs, plan_html


class Standing(NamedTuple):
    """The verdict, the caution under the map and the details are all made from this, so they cannot disagree."""

    area: StudyArea
    plan: Plan | None
    #: It is the best so far of a solve that is under way.
    is_interim: bool = False
    #: What is no longer as it was when the plan was solved: "locks", "costs" or "settings".
    changes: tuple[str, ...] = ()
    #: The goal that the plan was solved or judged for, if the page shows another.
    other_goal: str = ""

    @property
    def is_stale(self) -> bool:
        is_solved = self.plan is not None and self.plan.solver is not None
        return is_solved and bool(self.changes or self.other_goal)

    def verdict(self) -> tuple[str, str]:
        """The line at the top, and its CSS classes."""
        if self.plan is None:
            return "No plan yet. Press Solve, or draw one.", "large notice empty"
        if self.is_stale and self.other_goal:
            return f"Out of date. This plan answers “{self.other_goal}”: solve again.", "large notice waiting"
        if self.is_stale:
            return f"Out of date. The {' and '.join(self.changes)} have changed: solve again.", "large notice waiting"
        text, is_broken = verdict_of(self.plan)
        if self.is_interim:
            return f"Provisional, still solving · {text}", "large notice waiting"
        if self.other_goal:
            text += f" (judged by “{self.other_goal}”)"
        return text, "large notice problem" if is_broken else "large notice"

    def caution(self) -> str:
        """For the charts and tables under the map, which do not follow a solve."""
        if self.is_interim:
            return "The map is provisional. Charts and tables below it wait for the solve to end."
        return "The plan, its charts and its tables answer the earlier question." if self.is_stale else ""

    def details_html(self) -> str:
        if self.plan is None:
            return self.area._repr_html_()
        if self.is_interim:
            return paragraphs(["The proof comes when the solve ends."])
        earlier = ["These figures answer the earlier question."] if self.is_stale else []
        sources = [note for note in self.area.notes if note not in self.plan.notes]
        return (
            paragraphs(earlier, "notice waiting") + plan_html(self.plan, is_stale=self.is_stale) + paragraphs(sources)
        )


def changes_of_area(now: StudyArea, then: StudyArea) -> list[str]:
    def differs(name: str) -> bool:
        return not np.array_equal(now.internal.values(name), then.internal.values(name))

    changes = {"locks": differs("locked_in") or differs("locked_out"), "costs": differs("cost")}
    return [name for name, has_changed in changes.items() if has_changed]
