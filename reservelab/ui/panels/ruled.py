"""What the panels that choose units under rules of shape have in common."""

from __future__ import annotations

import re
import weakref
from collections.abc import Callable
from typing import Any

from reservelab.errors import ReserveLabError
from reservelab.models.covering.problem import SelectionProblem
from reservelab.ui.controls.per_cents import quoted_as_typed
from reservelab.ui.controls.rules import RuleControls
from reservelab.ui.panels.base import MethodPanel
from reservelab.ui.state.background import Work
from reservelab.ui.workspace.workspace import Workspace

# Where the targets cannot be met, the advice names the problem that may miss them.
OTHER_PROBLEM = re.compile(r"(?:(?<=use )|(?<=with ))MinShortfall(?: with the same arguments)?")
OTHER_GOAL = "“Do the best within a budget”"


def keep_following(workspace: Workspace, method: Callable[[], None]) -> None:
    """Calls it after each change. A workspace outlives its panels, and must not keep them and their areas."""
    reference = weakref.WeakMethod(method)

    def follow() -> None:
        if (alive := reference()) is not None:
            alive()

    workspace.on_change.append(follow)


class RuledPanel(MethodPanel):
    def _add_rules(self, given: SelectionProblem) -> dict[str, Any]:
        """Fills the step of rules, and returns its controls."""
        workspace = self._workspace
        self._rules = RuleControls(given, lambda: workspace.area)
        self._rules_view[:] = self._rules.layout
        keep_following(workspace, self._rules.follow)
        return dict(self._rules.options)

    def _solving(self) -> Work:
        return super()._work()

    def _work(self) -> Work:
        solve = self._solving()

        def work(progress: Any) -> Any:
            try:
                return solve(progress)
            except ReserveLabError as error:
                error.args = (quoted_as_typed(OTHER_PROBLEM.sub(OTHER_GOAL, str(error))),)
                raise

        return work
