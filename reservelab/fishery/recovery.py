"""The cheapest plan at which each stock reaches its spawning potential ratio."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from reservelab.area.study_area import StudyArea
from reservelab.errors import InfeasibleError, InputError, NoPlanError, check_choice, check_number
from reservelab.fishery.fished import FishedStock, check_stock
from reservelab.fishery.following import FOLLOW
from reservelab.fishery.movement import Movement, Sedentary
from reservelab.fishery.other_movements import Cases, cases_of
from reservelab.fishery.population import spr
from reservelab.fishery.recovery_plan import RecoveryPlan
from reservelab.fishery.recovery_search import Aim, RecoverySearch
from reservelab.fishery.response import Response
from reservelab.fishery.stock import Stock
from reservelab.fishery.threads import one_blas_thread
from reservelab.internals import Internals
from reservelab.keywords import constructor_checks_keywords
from reservelab.models.covering import Connectivity, Limit
from reservelab.models.covering.conflicts import ADVICE_TICKS, proved_conflict
from reservelab.models.covering.prepare import bare_instance, prepare
from reservelab.models.covering.problem import SelectionProblem
from reservelab.models.covering.shares import hard_shares
from reservelab.models.plan import Plan
from reservelab.models.targets import reaches
from reservelab.selection.instance import Cap, Form, Instance
from reservelab.selection.loss import ENOUGH, Loss, Measure
from reservelab.selection.strategy import explore
from reservelab.solvers import Search, wait_for
from reservelab.text import counted, percent

SEDENTARY = Sedentary()
# The most of its effort that a plan closes, in the search for what can be reached.
SHARES_TRIED = (1, 0.9, 0.6, 0.3)


class SPRTargetInternals(Internals):
    #: In words, with its movement.
    label: Callable[[StudyArea], str]


@constructor_checks_keywords
@dataclass(frozen=True)
class SPRTarget:
    """The spawning potential ratio (SPR) that a stock must reach at equilibrium, for a `Recovery`.

    Parameters
    ----------
    stock : Stock
        Its life history and fishing mortality. One from `fit_stock` should be fitted under this `movement`.
    abundance, effort : str
        The features or layers that map the fish and the fishing, each in any unit.
    at_least : float
        The SPR to reach, as a share from 0 to 1.
    movement : Sedentary, HomeRange or RandomWalk
        How the fish move.
    displaced : bool
        Whether the effort of closed units moves to open ones, or leaves the fishery. A plan cannot be designed for
        "follow", but its `by_movement` reports that.

    See Also
    --------
    Recovery : Finds the cheapest plan that reaches it.
    spr : The same measure, of any closure.

    Examples
    --------
    >>> import reservelab as rl
    >>> grunt = rl.datasets.florida_keys_stocks()["white_grunt"]
    >>> print(rl.SPRTarget(grunt, "white_grunt", "effort", at_least=0.4, movement=rl.HomeRange(3)))
    SPR of 40 % for 'white_grunt'
    """

    stock: Stock
    abundance: str
    effort: str
    at_least: float = 0.3
    movement: Movement = SEDENTARY
    displaced: bool = True

    @property
    def internal(self) -> SPRTargetInternals:
        return SPRTargetInternals(self)

    def __post_init__(self) -> None:
        check_stock(self.stock, self.movement)
        if isinstance(self.displaced, str) and self.displaced == FOLLOW:
            raise InputError(
                "Recovery cannot design for displaced='follow', because its bound does not hold for boats that follow "
                "the fish. Design with displaced=True: the plan reports the SPR if they do, in its summary and in "
                "plan.by_movement['spr_follow']. If that falls short, raise at_least."
            )
        check_choice("displaced", self.displaced, (True, False))
        object.__setattr__(self, "at_least", check_number("at_least", self.at_least, high=1))

    def __str__(self) -> str:
        return f"SPR of {percent(self.at_least)} for {self.stock.name!r}"

    def _label(self, area: StudyArea) -> str:
        return f"{self} ({self.movement._label(area)})"


@constructor_checks_keywords
@dataclass(frozen=True, eq=False, repr=False, init=False)
class Recovery(SelectionProblem[RecoveryPlan]):
    """Choose the units to close so that every `SPRTarget` is reached, and any ordinary `targets` met, at least cost.

    It takes every rule of `MinSet`, by keyword. Several targets for one stock, with different movements, give a plan
    that holds whichever way it moves. Each plan is checked with `spr` itself, and the bound holds for that same model.
    Its summary also gives its SPR under the other movements, and if boats follow the fish.

    Parameters
    ----------
    area : StudyArea
        With the maps that the SPR targets name.
    spr_targets : list of SPRTarget
        The SPR that each stock must reach.
    targets : mapping, optional
        Amounts of features to protect as well, each in its own unit.
    $rules

    See Also
    --------
    MinSet : The same rules, with targets for amounts alone.
    RecoveryPlan : What `solve` and `evaluate` return.

    Examples
    --------
    >>> import numpy as np
    >>> import reservelab as rl
    >>> area = rl.StudyArea.from_grid(np.ones((1, 10)), {"grunt": np.ones((1, 10))})
    >>> grunt = rl.datasets.florida_keys_stocks()["white_grunt"]
    >>> rl.Recovery(area, [rl.SPRTarget(grunt, "grunt", "area", at_least=0.3)]).solve(progress=False).cost
    3.0
    """

    spr_targets: Sequence[SPRTarget] = ()
    _plan_type = RecoveryPlan
    _needs_only_amounts = False

    def __init__(
        self,
        area: StudyArea,
        spr_targets: Sequence[SPRTarget],
        targets: Mapping[str, float] | None = None,
        *,
        boundary_penalty: float = 0,
        max_area_share: float | None = None,
        min_compactness: float | None = None,
        connected: bool = False,
        gap_free: bool = False,
        max_radius: int | None = None,
        max_perimeter: float | None = None,
        min_patch_area: float | None = None,
        max_pieces: int | None = None,
        edge_factor: float = 1,
        limits: Sequence[Limit] = (),
        connectivity: Connectivity | None = None,
    ) -> None:
        listed = tuple(spr_targets) if isinstance(spr_targets, Iterable) else (spr_targets,)
        if not listed or not all(isinstance(target, SPRTarget) for target in listed):
            raise InputError(
                "spr_targets must be a list of rl.SPRTarget, as in [rl.SPRTarget(stock, 'grouper', 'effort')]."
            )
        self._set(spr_targets=listed)
        super().__init__(
            area,
            {} if targets is None else targets,
            boundary_penalty=boundary_penalty,
            max_area_share=max_area_share,
            min_compactness=min_compactness,
            connected=connected,
            gap_free=gap_free,
            max_radius=max_radius,
            max_perimeter=max_perimeter,
            min_patch_area=min_patch_area,
            max_pieces=max_pieces,
            edge_factor=edge_factor,
            limits=limits,
            connectivity=connectivity,
        )
        _ = self._fished  # Checks each against the area.

    @cached_property
    @one_blas_thread
    def _fished(self) -> list[FishedStock]:
        return [
            FishedStock.of(self.area, each.stock, each.abundance, each.effort, each.movement)
            for each in self.spr_targets
        ]

    @cached_property
    def _cases(self) -> Cases:
        """No plan changes these, so all of the problem's plans share them."""
        return cases_of(self.area, self.spr_targets, self._fished)

    def _count_of_targets(self) -> str:
        return f"{counted(len(self.spr_targets), 'SPR target')}, {super()._count_of_targets()}"

    @property
    def _measure(self) -> str:
        return self._with_terms("cost")

    def _score(self, plan: Plan) -> float:
        return plan.cost

    def _own_faults(self, plan: Plan) -> dict[str, bool]:
        try:
            return wait_for(lambda: self._missed(plan), must_end=True)
        except NoPlanError:  # An overdue solve does without a second check of the SPR that its search has worked out.
            return {}

    def _missed(self, plan: Plan) -> dict[str, bool]:
        faults = {}
        for each in self.spr_targets:
            reached = spr(self.area, each.stock, plan, each.abundance, each.effort, each.movement, each.displaced)
            fault = f"misses the {each._label(self.area)}, with {percent(reached)}"
            faults[fault] = not reaches(reached, each.at_least)
        return faults

    def _instance(self) -> Instance:
        targets = {name: target for name, target in self.targets.items() if target > 0}
        return bare_instance(self.area, hard_shares(self.area, targets))

    @one_blas_thread
    def _explore(self, instance: Instance, search: Search) -> list[str]:
        fleets: dict[tuple[str, float], np.ndarray] = {}
        aims = []
        for target, fished in zip(self.spr_targets, self._fished, strict=True):
            is_displaced = target.displaced and fished.boats.any()
            # Stocks that flatten one map by different powers crowd it differently.
            effort = target.effort, target.stock.effort_power
            if is_displaced:
                fleets.setdefault(effort, fished.boats / fished.boats.sum())
            fleet = list(fleets).index(effort) if is_displaced else None
            aims.append(Aim(Response(fished, instance.cost, target.at_least, search), target.at_least, fleet))
        with suppress(NoPlanError):  # The search says for itself whether it has a plan.
            RecoverySearch(instance, aims, list(fleets.values()), search).run()
        return []

    @one_blas_thread
    def _solve(self, search: Search) -> RecoveryPlan:
        search.make_plan = self._plan_so_far
        instance = wait_for(lambda: prepare(self))
        self._explore(instance, search)
        if search.bound == math.inf:
            raise self._out_of_reach(instance, search)
        is_idle = search.best is not None and not (search.best & ~self.area.internal.values("locked_in")).any()
        notes = ["Every target is reached with no new reserve."] if is_idle else []
        return dataclasses.replace(self._audited(search, search.best, notes), _notes_failures=True)

    def _out_of_reach(self, instance: Instance, search: Search) -> InfeasibleError:
        with search.nested(1, ADVICE_TICKS) as trial:
            explore(instance, trial)
        if trial.bound == math.inf:
            return proved_conflict(self, search)
        reached = [self._most_found(instance, place, search) for place in range(len(self.spr_targets))]
        short = [
            f"the {target._label(self.area)}: the most found is {percent(math.floor(1000 * most) / 1000)}"
            for target, most in zip(self.spr_targets, reached, strict=True)
            if most < target.at_least
        ]
        rules = " and ".join(["the locks", *(name for name in self._rules() if name not in self._penalties)])
        if not short:
            listed = "; ".join(target._label(self.area) for target in self.spr_targets)
            return InfeasibleError(
                f"No plan under {rules} reaches all of these at once, though each can be: {listed}. Lower one."
            )
        return InfeasibleError(
            f"No plan under {rules} reaches {'; nor '.join(short)}. Lower it, loosen the rules, or buy out the "
            "displaced effort with displaced=False."
        )

    def _most_found(self, instance: Instance, place: int, search: Search) -> float:
        """The highest SPR among a few plans that each gain all they can, with some share of the effort closed."""
        target, fished = self.spr_targets[place], self._fished[place]
        most = 0.0
        with search.nested(0) as pace, suppress(NoPlanError):
            response = Response(fished, instance.cost, target.at_least, pace)
            gains = response.above(1)[-1].gains
            shares = sparse.vstack([instance.shares, sparse.csr_array([gains / (gains.sum() or 1)])], format="csr")
            loss = Loss(Measure.SUM, np.append(np.full(instance.n_targets, np.inf), 1))
            richest = dataclasses.replace(instance.priced_by(0 * instance.cost), shares=shares, loss=loss)
            for share in SHARES_TRIED if target.displaced else (1,):
                effort = Cap(Form(fished.boats, 0 * instance.edges.length), share * fished.boats.sum() / ENOUGH)
                with search.nested(0.001, ADVICE_TICKS / 4) as trial:
                    explore(dataclasses.replace(richest, caps=(*richest.caps, effort)), trial)
                for chosen in (trial.best, instance.required):
                    if chosen is not None and instance.accepts(chosen):
                        most = max(most, response.value(chosen, fished.crowding(chosen) if target.displaced else 1))
        return most
