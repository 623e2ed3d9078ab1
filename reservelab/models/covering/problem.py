"""What all problems that choose units share: the area, the targets, and the rules."""

from __future__ import annotations

import dataclasses
import math
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, Self, cast

import numpy as np

from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError, check_choice, check_count, check_number
from reservelab.hints import UnitSelection
from reservelab.keywords import checks_keywords
from reservelab.models.covering.audit import audit, broken_rules, objective_of
from reservelab.models.covering.connectivity import Connectivity, check_connectivity
from reservelab.models.covering.limits import AmountLimit, Limit, checked_limits, in_amounts, shares_of_nothing
from reservelab.models.plan import Plan, evaluate
from reservelab.models.problem import Problem, ProblemInternals, Result
from reservelab.models.targets import check_area, checked_targets
from reservelab.selection import kernels
from reservelab.selection.instance import Instance
from reservelab.selection.strategy import explore
from reservelab.solvers import Search, Snapshot
from reservelab.text import counted

NEED_NO_EDGES = ("max_area_share", "edge_factor", "limits", "connectivity")
COMPILING = "The time went into compiling, which happens once after installing. Solve again for a better plan."


class SelectionInternals(ProblemInternals):
    #: The names of the arguments that add to the objective.
    penalties: tuple[str, ...]
    has_hard_targets: bool
    plan_type: type[Plan]
    #: The rules that are not at their defaults.
    rules: Callable[[], dict[str, Any]]
    #: A plan's objective without its penalties.
    score: Callable[[Plan], float]


@dataclass(frozen=True, eq=False, repr=False)
class SelectionProblem(Problem[Result]):
    """The rules are explained in `docstrings/problems.py`."""

    area: StudyArea
    targets: Mapping[str, float]
    _: KW_ONLY
    boundary_penalty: float = 0
    max_area_share: float | None = None
    min_compactness: float | None = None
    connected: bool = False
    gap_free: bool = False
    max_radius: int | None = None
    max_perimeter: float | None = None
    min_patch_area: float | None = None
    max_pieces: int | None = None
    edge_factor: float = 1
    limits: Sequence[Limit] = ()
    connectivity: Connectivity | None = None

    _penalties: ClassVar = ("boundary_penalty", "edge_factor", "connectivity")
    _plan_type: ClassVar[type[Plan]] = Plan
    #: Whether its instance states all that a plan has to do.
    _needs_only_amounts: ClassVar[bool] = True
    _has_hard_targets: ClassVar[bool] = True

    @property
    def internal(self) -> SelectionInternals:
        return SelectionInternals(self)

    def __post_init__(self) -> None:
        check_area(self.area)
        self._set(
            targets=checked_targets(self.area, self.targets),
            boundary_penalty=check_number("boundary_penalty", self.boundary_penalty),
            edge_factor=check_number("edge_factor", self.edge_factor),
            limits=checked_limits(self.area, self.limits),
        )
        check_connectivity(self.area, self.connectivity)
        for name in ("connected", "gap_free"):
            check_choice(name, getattr(self, name), (True, False))
            self._set(**{name: bool(getattr(self, name))})
        for name in ("max_area_share", "min_compactness", "max_perimeter", "min_patch_area"):
            if getattr(self, name) is not None:
                share = name == "max_area_share"
                self._set(**{name: check_number(name, getattr(self, name), high=1 if share else math.inf, above=share)})
        for name, low in (("max_radius", 0), ("max_pieces", 1)):
            if getattr(self, name) is not None:
                self._set(**{name: check_count(name, getattr(self, name), low)})
        self._check_edges()

    def _check_edges(self) -> None:
        spatial = [name for name in self._rules() if name not in NEED_NO_EDGES]
        if spatial and not self.area.internal.adjacency.perimeters.any():
            raise InputError(
                f"These units have no edges, so {spatial[0]} has no meaning. Leave it out, or use a grid, "
                "polygons or a Marxan boundary file."
            )
        if self.gap_free and not self.area.internal.adjacency.exterior.any():
            raise InputError(
                "gap_free needs to know which units lie at the edge of the area, and the boundary file does not say. "
                "Add its rows with id1 equal to id2, or give read_marxan the planning_units layer."
            )

    def _without_effect(self) -> list[str]:
        messages = shares_of_nothing(self._all_limits)
        if self.edge_factor != 1 and not self.boundary_penalty:
            messages.append("edge_factor has no effect: it is a share of boundary_penalty, which is 0. Set that too.")
        return messages

    @property
    def notes(self) -> tuple[str, ...]:
        """What was guessed in reading its links. Its plans repeat them."""
        return () if self.connectivity is None else self.connectivity.notes

    @checks_keywords
    def evaluate(self, selected: UnitSelection) -> Result:
        """Score any selection with this problem's objective, without solving.

        Parameters
        ----------
        $selected_units

        Returns
        -------
        Plan
            A plan with the status "evaluated", an `objective` and no bound. Its `notes` name each rule that it breaks.

        See Also
        --------
        compare_plans : Sets it beside a solved plan.
        """
        measured = evaluate(self.area, selected, self.targets)
        plan: Plan = self._plan_type(self.area, measured._chosen, measured._targets, notes=measured.notes)
        broken = [f"It {fault}." for fault, present in broken_rules(self, plan).items() if present]
        objective = objective_of(self, plan)
        notes = (*plan.notes, *broken, *self.notes)
        return cast(Result, dataclasses.replace(plan, problem=self, objective=objective, notes=notes))

    def _rules(self) -> dict[str, Any]:
        """The rules that are not at their defaults."""
        rules = dataclasses.fields(SelectionProblem)[2:]
        return {rule.name: getattr(self, rule.name) for rule in rules if getattr(self, rule.name) != rule.default}

    def _aims(self) -> dict[str, str]:
        """The problem's own arguments, as its summary shows them."""
        return {}

    def __repr__(self) -> str:
        options = "".join(f", {name}={value}" for name, value in (self._aims() | self._rules()).items())
        return f"{type(self).__name__}({self.area.name!r}, {self._count_of_targets()}{options})"

    def _count_of_targets(self) -> str:
        return counted(len(self.targets), "target")

    @property
    def _has_shape(self) -> bool:
        return self.gap_free or bool(self._most_pieces or self.min_patch_area)

    @property
    def _most_pieces(self) -> int | None:
        is_one_piece = self.connected or (self.max_radius is not None and self.max_pieces is None)
        return 1 if is_one_piece else self.max_pieces

    def _at_share(self, share: float) -> Self:
        """With each of its targets set to this share of the feature's total."""
        return self.replace(targets=self.area.share(dict.fromkeys(self.targets, min(share, 1))))

    def _with_terms(self, measure: str) -> str:
        terms = {"boundary penalty": self.boundary_penalty, "connectivity": self.connectivity}
        return " and ".join([measure, *(name for name, given in terms.items() if given)])

    @property
    def _counts_down_from(self) -> float | None:
        """For a maximum, the number from which the engine's objective counts down."""
        return None

    @property
    def _total_weight(self) -> float:
        """Of the targets that may be missed."""
        return 0.0

    @property
    def _all_limits(self) -> Sequence[AmountLimit]:
        return in_amounts(self.limits, self.area)

    @abstractmethod
    def _instance(self) -> Instance:
        """The objective and the targets alone, for `prepare` to add the rules to."""

    @abstractmethod
    def _score(self, plan: Plan) -> float:
        """The objective without its penalties, from the raw data."""

    def _own_faults(self, plan: Plan) -> dict[str, bool]:
        """For the audit, whatever else the problem asks of a plan."""
        return {}

    def _explore(self, instance: Instance, search: Search) -> list[str]:
        """Leaves the plan in the search. Returns notes for it."""
        explore(instance, search)
        return []

    def _plan_so_far(self, state: Snapshot) -> Plan:
        return self._plan_type._so_far(self, state, state.best, _targets=self.targets)

    def _audited(self, search: Search, chosen: np.ndarray, notes: list[str]) -> Result:
        if kernels.still_compiling() and not search.closed:
            notes = [COMPILING, *notes]
        plan = self._plan_type._found(self, search, chosen, [*notes, *self.notes], _targets=self.targets)
        audit(self, plan)
        return cast(Result, plan)
