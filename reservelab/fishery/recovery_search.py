"""Branch and bound on how much effort a plan closes. Each node is an ordinary minimum set, for the engine."""

from __future__ import annotations

import dataclasses
import heapq
import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reservelab.fishery.response import Response, Row
from reservelab.models.covering.caps import with_hard_rows
from reservelab.models.targets import reaches
from reservelab.selection.instance import Cap, Form, Instance, Memory
from reservelab.selection.loss import ENOUGH
from reservelab.selection.presolve import tightened
from reservelab.selection.strategy import explore
from reservelab.solvers import Search

# These were set on the real Florida Keys.
# A node first gets this much work, and so many times more whenever that did not settle it. Shapes start with more.
FIRST_TICKS, SHAPE_TICKS, GROWTH = 30, 1500, 2
# Inner solves stop at this share of the gap asked for.
INNER_GAP = 1 / 3
# A node is split if its plan crowds the fleet by this factor more than it assumes, or if that explains this share of
# what the plan lacks. Otherwise it gets a cut, and keeps so many.
WIDE, CROWDING_SHARE, MOST_CUTS = 1.03, 0.2, 8
# A first plan is grown in up to so many steps. Plans are improved from the first nodes, and then ever more seldom.
STEPS, BACKOFF = 12, 1.6
# Improving ends after so many steps that each gain under this share. Each allows for this much of the last one's error.
IDLE_STEPS, LEAST_GAIN, ALLOWED_FOR = 3, 0.002, 0.7
# In SPR: what a plan that just missed is asked for on top, and what a plan lacks if it is no use as a start.
HAIR, THIN = 1e-5, 0.05


class Aim(NamedTuple):
    response: Response
    at_least: float
    #: The place of its fleet among those whose effort is displaced; None if its effort leaves.
    fleet: int | None


class EffortNode(NamedTuple):
    bound: float
    order: int
    #: By fleet, the least and the most of its effort that the plan closes.
    least: np.ndarray
    most: np.ndarray
    #: Rows of shares that hold throughout it.
    cuts: tuple[np.ndarray, ...] = ()
    ruled_out: tuple[np.ndarray, ...] = ()
    ticks: float = FIRST_TICKS


def _as_shares(row: Row, at_least: float) -> list[np.ndarray]:
    """As a target that sums to 1, if anything is needed."""
    return [row.gains / (at_least - row.base)] if row.base < at_least else []


class RecoverySearch:
    def __init__(self, instance: Instance, aims: Sequence[Aim], fleets: Sequence[np.ndarray], search: Search) -> None:
        """`fleets` are shares of effort by unit."""
        self.instance = instance
        self.aims = aims
        self.fleets = np.reshape(fleets, (len(fleets), len(instance.cost)))
        self.search = search
        self.order = itertools.count()
        self.first_ticks = SHAPE_TICKS if instance.has_shape else FIRST_TICKS
        #: The aims that need the tighter rows.
        self.overrated: list[Aim] = []
        self.visits = 0
        self.next_improvement = 0.0

    def run(self) -> None:
        instance, search = self.instance, self.search
        search.step = instance.step
        search.sunk = instance.sunk
        search.start_from(instance.sunk)
        for chosen in (instance.required, instance.allowed):
            if instance.accepts(chosen):
                self._offer(chosen)
        if any(aim.response.moves for aim in self.aims) and not search.should_stop():
            self._grown(instance.required)
        least, most = (self.fleets @ units for units in (instance.required, instance.allowed))
        nodes = [EffortNode(instance.sunk, next(self.order), least, most, ticks=self.first_ticks)]
        while nodes and not search.should_stop():
            for node in self._visit(heapq.heappop(nodes)):
                heapq.heappush(nodes, node)
            search.prove(min(nodes[0].bound if nodes else np.inf, search.objective))

    def _crowding(self, aim: Aim, closed: np.ndarray) -> float:
        return 1.0 if aim.fleet is None else 1 / max(1 - closed[aim.fleet], 1e-9)

    def _spr(self, aim: Aim, chosen: np.ndarray) -> float:
        return aim.response.value(chosen, 1 if aim.fleet is None else aim.response.fished.crowding(chosen))

    def _offer(self, chosen: np.ndarray) -> np.ndarray:
        """The plan keeps the other rules. Returns what each aim lacks, if anything."""
        reached = np.array([self._spr(aim, chosen) for aim in self.aims])
        wanted = np.array([aim.at_least for aim in self.aims])
        lacks = np.where(reaches(reached, wanted), 0, wanted - reached)
        if not lacks.any():
            self.search.offer(chosen, self.instance.objective(chosen))
        return lacks

    def _solve(self, instance: Instance, ticks: float, ceiling: float, starts: list[np.ndarray]) -> Search:
        search = self.search
        with search.nested(INNER_GAP * search.gap, ticks) as trial:
            trial.ceiling = ceiling
            if instance.meets_targets(instance.allowed):
                explore(tightened(instance), trial, Memory(starts), briefly=True)
            else:
                trial.prove(np.inf)
        search.work += trial.work  # It has used up patience as it went.
        search.spend(5)
        return trial

    def _relaxed(self, node: EffortNode) -> Instance:
        """Every plan of the node is one of this instance's."""
        rows = [*node.cuts]
        for aim in self.aims:
            for row in aim.response.above(self._crowding(aim, node.least), aim in self.overrated):
                rows += _as_shares(row, aim.at_least)
        no_edges = np.zeros_like(self.instance.edges.length)
        caps = [Cap(Form(2.0 * plan - 1, no_edges), plan.sum() - 1) for plan in node.ruled_out]
        for fleet, least, most in zip(self.fleets, node.least, node.most, strict=True):
            rows += [fleet / least] if least > 0 else []
            caps += [Cap(Form(fleet, no_edges), most / ENOUGH)] if most < fleet @ self.instance.allowed else []
        return with_hard_rows(dataclasses.replace(self.instance, caps=(*self.instance.caps, *caps)), rows)

    def _visit(self, node: EffortNode) -> list[EffortNode]:
        """The nodes that take its place."""
        search = self.search
        trial = self._solve(self._relaxed(node), node.ticks, search.cutoff, [])
        node = node._replace(bound=max(node.bound, trial.bound))
        if node.bound >= search.objective:
            return []
        if node.bound >= search.cutoff or search.should_stop():
            return [node]
        if trial.best is None:
            return [node._replace(ticks=GROWTH * node.ticks)]
        lacks = self._offer(trial.best)
        if not lacks.any():
            return [node._replace(ticks=GROWTH * node.ticks)]
        aim = self.aims[int(lacks.argmax())]
        if aim.response.has_paths and aim not in self.overrated:
            self.overrated.append(aim)
            return [node]
        self.visits += 1
        if self.visits >= self.next_improvement or search.best is None:
            self.next_improvement = BACKOFF * self.visits
            self._improve(self._grown(trial.best) if lacks.max() > THIN else trial.best)
        if not trial.closed and trial.objective - trial.bound > (search.objective - node.bound) / 2:
            node = node._replace(ticks=GROWTH * node.ticks)
        return self._refined(node, trial.best, aim, lacks.max())

    def _refined(self, node: EffortNode, chosen: np.ndarray, aim: Aim, lack: float) -> list[EffortNode]:
        """Nodes that no longer let this plan pass, or that are nearer to that."""
        crowding = self._crowding(aim, node.least)
        overrated = aim.at_least - aim.response.value(chosen, crowding)
        is_wide = self._crowding(aim, self.fleets @ chosen) > WIDE * crowding
        if aim.fleet is not None and (is_wide or lack - overrated >= CROWDING_SHARE * lack):
            own = np.arange(len(self.fleets)) == aim.fleet
            closed = self.fleets[aim.fleet] @ chosen
            middle = min((node.least + node.most)[aim.fleet] / 2, 1.5 * closed)
            if middle > node.least[aim.fleet] + 1e-12:
                lower = node._replace(order=next(self.order), most=np.where(own, middle, node.most))
                return [lower, node._replace(order=next(self.order), least=np.where(own, middle, node.least))]
        if aim.response.has_paths:
            row = aim.response.above_and_close_to(chosen, crowding)
            if row.base + row.gains @ chosen < aim.at_least - lack / 20:
                cuts = [*node.cuts, *_as_shares(row, aim.at_least)]
                # Dropping a cut could let its plan back for ever, so a full list rules plans out instead.
                if len(cuts) <= MOST_CUTS + len(node.ruled_out):
                    return [node._replace(cuts=tuple(cuts))]
        if overrated > aim.response.margin:  # At this crowding, every part of the plan falls short too.
            fished = aim.response.fished
            helps = np.isin(np.arange(len(chosen)), fished.homes[fished.mortality > 0])
            node = node._replace(cuts=(*node.cuts, (helps & ~chosen) * 1.0))
        return [node._replace(ruled_out=(*node.ruled_out, chosen))]

    def _by_rows(self, rows: list[Row], spare: np.ndarray, start: np.ndarray) -> np.ndarray | None:
        """The cheapest plan found that passes each aim by so much, going by the rows."""
        wanted = [aim.at_least + more for aim, more in zip(self.aims, spare, strict=True)]
        shares = [share for row, least in zip(rows, wanted, strict=True) for share in _as_shares(row, least)]
        return self._solve(with_hard_rows(self.instance, shares), self.first_ticks, np.inf, [start]).best

    def _grown(self, chosen: np.ndarray) -> np.ndarray:
        """Close more and more, until every aim is reached."""
        spare = np.zeros(len(self.aims))
        for _ in range(STEPS):
            rows = [aim.response.towards_all(chosen, aim.fleet is not None) for aim in self.aims]
            found = self._by_rows(rows, spare, chosen)
            if found is None or self.search.cut_short:
                break
            chosen = found
            lacks = self._offer(chosen)
            if not lacks.any():
                break
            spare = np.where(lacks > 0, spare + lacks / 4, 0)
        return chosen

    def _improve(self, chosen: np.ndarray) -> None:
        """Solve with rows that match each SPR at the plan, again and again, while that gains."""
        search = self.search
        spare = np.zeros(len(self.aims))
        cheapest = np.inf
        idle = 0
        while idle < IDLE_STEPS and not search.should_stop():
            rows = [aim.response.near(chosen, aim.fleet is not None) for aim in self.aims]
            found = self._by_rows(rows, spare, chosen)
            if found is None or search.cut_short:
                return
            chosen = found
            lacks = self._offer(chosen)
            value = self.instance.objective(chosen)
            # The next rows are likely to err as these did, so that much is allowed for.
            errors = [
                row.base + row.gains @ chosen - self._spr(aim, chosen) for row, aim in zip(rows, self.aims, strict=True)
            ]
            spare = np.where(lacks > 0, spare.clip(0) + lacks + HAIR, ALLOWED_FOR * np.minimum(errors, 0))
            idle = 0 if not lacks.any() and value < cheapest - LEAST_GAIN * abs(value) else idle + 1
            cheapest = cheapest if lacks.any() else min(cheapest, value)
