"""A plan in one line: whether it meets every target and keeps every rule, and if not, which."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from reservelab.fishery.recovery_plan import RecoveryPlan
from reservelab.models.covering.limits import Limit
from reservelab.models.findings import LimitSum, broken_locks, limit_sums, shape_faults
from reservelab.models.goals.plan import GoalPlan
from reservelab.models.plan import Plan
from reservelab.models.targets import reaches
from reservelab.text import counted, plain_name, round_number, round_percent
from reservelab.ui.answer.targets import Held, goals_of, holdings, tally, worst_first
from reservelab.ui.answer.wording import HABITS, amount_beside, as_asked, layer_in_words, listed, share_beside

#: The start of a note on a drawn plan that could not be scored under the rules.
UNCHECKED = "The rules could not be checked."
MOST_NAMED = 3


class Verdict(NamedTuple):
    text: str
    is_broken: bool


def verdict_of(plan: Plan) -> Verdict:
    """It is broken if any target, goal or rule is, even one that the problem allows to be missed."""
    broken, aims = rules_broken(plan), aims_of(plan)
    parts = [aim.text for aim in aims]
    if broken:
        more = f"; and {len(broken) - MOST_NAMED} more" if len(broken) > MOST_NAMED else ""
        parts.insert(0, f"Breaks {counted(len(broken), 'rule')}: {'; '.join(broken[:MOST_NAMED])}{more}")
    unchecked = [note.removesuffix(".") for note in _own_notes(plan) if note.startswith(UNCHECKED)]
    is_broken = bool(broken or unchecked) or any(aim.is_broken for aim in aims)
    if not broken and not unchecked and _has_rules(plan):
        parts.append("every rule kept")
    parts = [*unchecked, *parts, f"{round_percent(plan.size / plan.area.internal.values('area').sum())} of the area"]
    if plan.area.internal.adjacency.perimeters.any() and not broken:
        parts.append(counted(plan.n_components, "piece"))
    if plan.solver is None:
        parts.append("drawn, not solved")
    text = " · ".join(parts)
    return Verdict(text[0].upper() + text[1:], is_broken)


def _own_notes(plan: Plan) -> tuple[str, ...]:
    """Reading a solved recovery's notes sets off slow work."""
    return plan.notes if plan.solver is None else ()


def _has_rules(plan: Plan) -> bool:
    """Beyond its targets and locks."""
    problem = plan.problem
    if not hasattr(problem, "limits"):
        return False
    rules = (
        set()
        if not hasattr(problem, "boundary_penalty")
        else {*problem.internal.rules()} - {*problem.internal.penalties}
    )
    return bool(rules or problem.limits or getattr(problem, "budget", None) is not None)


def aims_of(plan: Plan) -> list[Verdict]:
    """How it does on each kind of aim that it has: recovery, goals and targets."""
    aims = [_recovery(plan)] if isinstance(plan, RecoveryPlan) else []
    if isinstance(plan, GoalPlan):
        aims.append(_met(goals_of(plan), "goal"))
    if targets := [row for row in holdings(plan) if row.has_target]:
        aims.append(_met(targets, "target"))
    return aims


def _met(rows: list[Held], noun: str) -> Verdict:
    missed = worst_first([row for row in rows if not row.is_met])
    if not missed:
        return Verdict(tally(rows, noun), False)
    if len(missed) == 1 and missed[0].has_target:
        which = f"{missed[0].label} has {missed[0].shown}, not {as_asked(missed[0].wanted)}"
    else:
        which = f"not {listed([row.label for row in missed], last='or' if len(missed) <= 3 else 'and')}"
    return Verdict(f"{tally(rows, noun)} ({which})", True)


def _recovery(plan: RecoveryPlan) -> Verdict:
    targets, found = plan.problem.spr_targets, plan.recovery["spr"].tolist()
    habits = defaultdict(list)
    misses: dict[str, str] = {}
    for target, spr in zip(targets, found, strict=True):
        name, habit = plain_name(target.stock.name), HABITS[type(target.movement)]
        habits[name].append(habit)
        if not reaches(spr, target.at_least):
            shown = share_beside(spr, target.at_least, True)
            misses.setdefault(name, f"{name} spawns {shown}, not {as_asked(target.at_least)}")
    ways = {listed(list(dict.fromkeys(own)), last="or") for own in habits.values()}
    if len(ways) == 1:
        condition = f"if they {ways.pop()}"
    else:
        each = [f"{name} {listed(list(dict.fromkeys(own)), last='or')}" for name, own in habits.items()]
        condition = f"if {listed(each)}"
    text = f"{len(habits) - len(misses)} of {counted(len(habits), 'stock')} at the spawning target {condition}"
    return Verdict(f"{text} ({listed(list(misses.values()), 2)})" if misses else text, bool(misses))


def rules_broken(plan: Plan) -> list[str]:
    """In words, each limit, budget, rule of shape and kind of lock that it breaks."""
    by_limit: dict[Limit, list[LimitSum]] = defaultdict(list)
    for found in limit_sums(plan):
        if not found.is_kept:
            by_limit[found.limit.asked].append(found)
    left_out, taken, misplaced = broken_locks(plan)
    locks = {
        "it leaves out {} marked “Must protect”": left_out,
        "it closes {} marked “Keep open”": taken,
        "it puts {} in a zone not allowed there": misplaced,
    }
    return [
        *(_broken_limit(plan, sums) for sums in by_limit.values()),
        *(_broken_shape(plan, fault) for fault in shape_faults(plan)),
        *(words.format(counted(count, "place")) for words, count in locks.items() if count),
    ]


def _broken_limit(plan: Plan, sums: list[LimitSum]) -> str:
    """By its worst region, and in the terms that it was asked in."""

    def bound_of(found: LimitSum) -> float:
        is_over = found.limit.at_most is not None and found.amount > found.limit.at_most
        return (found.limit.at_most if is_over else found.limit.at_least) or 0.0

    worst = max(sums, key=lambda found: abs(found.amount - bound_of(found)) / (found.limit.total or 1))
    limit, amount, bound = worst.limit, worst.amount, bound_of(worst)
    is_over, what = amount > bound, layer_in_words(limit.name)
    share_asked = limit.asked.max_share if is_over else limit.asked.min_share
    if share_asked is not None and limit.total and bound == share_asked * limit.total:
        has, allowed = share_beside(amount / limit.total, share_asked, True), as_asked(share_asked)
    else:
        unit = plan.area.internal.unit_of(limit.name)
        has, allowed = amount_beside(amount, bound, unit), round_number(bound, unit)
    taker = "it" if limit.zone is None else f"the {limit.zone} zone"
    if limit.region is None and limit.name == "cost" and is_over and share_asked is None:
        return f"{taker} costs {has}, over the budget of {allowed}"
    if limit.region is None:
        words = f"{taker} takes {has} of the {what}"
    elif is_over and limit.zone is None:
        words = f"{plain_name(limit.region)} loses {has} of its {what}"
    else:
        words = f"{taker} takes {has} of the {what} in {plain_name(limit.region)}"
    others = f" (also {counted(len(sums) - 1, 'other region')})" if len(sums) > 1 else ""
    return f"{words}, {'over the cap' if is_over else 'under the floor'} of {allowed}{others}"


def _broken_shape(plan: Plan, fault: str) -> str:
    area, problem = plan.area, plan.problem
    match fault:
        case "exceeds max_area_share":
            share = share_beside(plan.size / np.sum(area.internal.values("area")), problem.max_area_share, True)
            return f"it takes {share} of the area, over the cap of {as_asked(problem.max_area_share)}"
        case "falls short of min_compactness":
            return "it is less compact than asked"
        case "is in pieces":
            return f"it is in {plan.n_components:,} pieces, not one"
        case "has too many pieces":
            return f"it is in {plan.n_components:,} pieces, over the cap of {problem.max_pieces:,}"
        case "has a gap":
            return f"it has {counted(plan.n_holes or 0, 'hole')}"
        case "exceeds max_radius":
            return f"not all of it is within {counted(problem.max_radius, 'step')} of a centre"
        case "exceeds max_perimeter":
            length = amount_beside(plan.perimeter, problem.max_perimeter, area.perimeter_unit)
            return (
                f"its boundary is {length}, over the cap of {round_number(problem.max_perimeter, area.perimeter_unit)}"
            )
        case "has a patch that is too small":
            return f"a piece is smaller than {round_number(problem.min_patch_area, area.area_unit)}"
    return f"it {fault}"
