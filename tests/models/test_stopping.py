"""Once the time is up or Ctrl-C has come, a solve does little more work, whichever step it was in."""

import threading

import pytest

import reservelab as rl
from reservelab.fishery import response
from reservelab.models.compact.engine import blocks, bounds
from reservelab.models.compact.terrain import Terrain
from reservelab.models.covering import minset
from reservelab.models.proximity import min_distance
from reservelab.models.zoning import prepare as zoning_setup
from reservelab.selection.bounds import descent
from reservelab.selection.kernels import gradient
from reservelab.selection.plans import greedy, repair, spending
from reservelab.selection.strategy import effort
from reservelab.selection.zones import relaxation
from reservelab.solvers import interruptible, overdue
from tests.support import oracles

AREA = oracles.random_area(0, 12, 12)
TARGETS = AREA.share(0.3)
ZONES = [rl.Zone("open", 0, 0), rl.Zone("buffer", 0.7, 0.5), rl.Zone("core")]
ZONING = rl.Zoning(AREA, ZONES, TARGETS, 0.1)
WALKING_FISH = rl.SPRTarget(rl.Stock("fish", 50, 0.3, 0, 0.3, 8, 0.01, 3, 28, 25, 1), "f0", "f1", 0.5, rl.RandomWalk())
COMPACT = rl.CompactReserves(AREA, "f0", 2, 3, 7)


@pytest.fixture(params=["time_limit", "interrupted"])
def stop(request, clock, monkeypatch):
    """Call it to end the solve in one of the two ways, with its grace used up. `status` names the way."""
    monkeypatch.setattr(overdue, "GRACE_SECONDS", 0.5)
    with interruptible() as interrupt:

        def stop():
            if request.param == "interrupted":
                interrupt.set()
                overdue.is_overdue()  # The grace starts when the request is noticed.
            clock.skip(1000 if request.param == "time_limit" else 1)

        stop.status = request.param
        yield stop


def stop_at_first_call(monkeypatch, owner, name, stop):
    """Returns a list that grows with each call."""
    calls, original = [], getattr(owner, name)

    def counted(*arguments):
        if not calls:
            stop()
        calls.append(name)
        return original(*arguments)

    monkeypatch.setattr(owner, name, counted)
    return calls


@pytest.mark.parametrize(
    ("problem", "owner", "name"),
    [
        (rl.MinSet(AREA, TARGETS), minset, "prepare"),
        (rl.MinDistance(AREA, TARGETS), min_distance, "_apart"),
        (rl.Recovery(AREA, [WALKING_FISH]), response, "Equilibrium"),
        (COMPACT, Terrain, "distances"),
        (ZONING, zoning_setup, "_demands"),
        (ZONING, relaxation, "ZoneFormulation"),
        (ZONING, relaxation, "Descent"),
    ],
)
def test_a_long_setup_is_left_behind(monkeypatch, stop, problem, owner, name):
    released = threading.Event()

    def endless(*_):
        stop()
        released.wait(60)
        raise AssertionError("The solve waited.")

    monkeypatch.setattr(effort, "QUICK_TICKS", 0)
    monkeypatch.setattr(owner, name, endless)
    with pytest.raises(rl.NoPlanError, match="before finding any plan"):
        problem.solve("highs")
    released.set()


@pytest.mark.parametrize(
    ("problem", "owner", "name"),
    [
        (rl.MinSet(AREA, TARGETS), greedy, "best_first"),
        (rl.MinShortfall(AREA, TARGETS, 30), spending, "best_first"),
        (rl.MinSet(AREA, TARGETS, min_patch_area=9), repair, "_grown"),
    ],
)
def test_a_first_plan_is_finished_in_haste(monkeypatch, stop, problem, owner, name):
    calls = stop_at_first_call(monkeypatch, owner, name, stop)
    plan = problem.solve("highs")
    assert len(calls) <= 2 and plan.status == stop.status
    assert plan.selected.any() and not problem.evaluate(plan).notes


def test_a_zoning_stops_within_a_lap(monkeypatch, stop):
    monkeypatch.setattr(effort, "QUICK_TICKS", 0)
    monkeypatch.setattr(descent, "TERMS_BETWEEN_CHECKS", 1)
    calls = stop_at_first_call(monkeypatch, gradient, "descend", stop)
    with pytest.raises(rl.NoPlanError):
        ZONING.solve("highs")
    assert len(calls) == 1


@pytest.mark.parametrize(("owner", "name"), [(rl.CompactReserves, "_costs_from"), (bounds, "_knapsacks")])
def test_compact_reserves_stop_between_blocks_with_a_plan(monkeypatch, owner, name):
    monkeypatch.setattr(blocks, "PAIRS_IN_A_BLOCK", 2000)
    with interruptible() as interrupt:
        calls = stop_at_first_call(monkeypatch, owner, name, interrupt.set)
        plan = COMPACT.replace(contiguity=None).solve("highs")
    assert (len(calls), plan.status, plan.bound) == (1, "interrupted", 0)


@pytest.mark.parametrize("problem", [ZONING, COMPACT])
def test_more_looks_at_the_clock_change_nothing(monkeypatch, problem):
    monkeypatch.setattr(effort, "QUICK_TICKS", 0)
    usual = problem.solve("highs", gap=0.2)
    monkeypatch.setattr(descent, "TERMS_BETWEEN_CHECKS", 20_000)
    monkeypatch.setattr(blocks, "PAIRS_IN_A_BLOCK", 5000)
    divided = problem.solve("highs", gap=0.2)
    assert (divided.objective, divided.bound) == (usual.objective, usual.bound)
