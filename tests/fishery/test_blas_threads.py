import inspect
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import ThreadpoolController

import reservelab as rl
from reservelab.fishery.fished import FishedStock
from reservelab.fishery.patterns import Patterns
from reservelab.fishery.threads import one_blas_thread
from reservelab.keywords import checks_keywords

AREA = rl.StudyArea.from_grid(np.ones((8, 8)), {"fish": np.arange(1, 65).reshape(8, 8)})
# As if fitted, so that even setting it on the area takes matrix work.
STOCK = rl.Stock("fish", 50, 1.2, 0, 0.8, 2, 0.01, 3, 28, 22, 2, surveyed_from=0)
WALK = rl.RandomWalk(0.1)
CASE = AREA, STOCK, np.arange(64) < 20, "fish", "area"
EXPERIMENT = {"movements": [WALK], "replicates": 1, "progress": False}


def recovery():
    problem = rl.Recovery(AREA, [rl.SPRTarget(STOCK, "fish", "area", 0.3)])
    plan = problem.solve("highs", 0.5, progress=False)
    return plan.recovery, plan.by_movement, repr(problem.evaluate(CASE[2]))


CALLS = {
    "spr": lambda: rl.spr(*CASE, WALK),
    "simulate": lambda: rl.simulate(*CASE, 1, WALK),
    "equilibrium": lambda: rl.equilibrium(*CASE, WALK),
    "fit_stock": lambda: rl.fit_stock(AREA, STOCK, "fish", "area", spr=0.4),
    "size_experiment": lambda: rl.size_experiment(AREA, STOCK, "area", n_reserves=1, **EXPERIMENT),
    "number_experiment": lambda: rl.number_experiment(AREA, STOCK, "area", numbers=[1], **EXPERIMENT),
    "Recovery": recovery,
}


@pytest.fixture
def threads():
    """Sets BLAS to two threads, and gives a function that counts them."""
    import scipy.linalg  # noqa: F401

    blas = ThreadpoolController().select(user_api="blas")
    with blas.limit(limits=2):
        if {each["num_threads"] for each in blas.info()} != {2}:
            pytest.skip("The threads of this BLAS cannot be set")
        yield lambda: max(each["num_threads"] for each in blas.info())


def test_the_limit_outlasts_an_inner_call_and_is_lifted_after_an_error(threads):
    with pytest.raises(ZeroDivisionError), one_blas_thread:
        assert one_blas_thread(threads)() == 1
        assert threads() == 1
        raise ZeroDivisionError
    assert threads() == 2


def test_the_limit_holds_until_the_last_of_two_overlapping_calls_ends(threads):
    started, may_end = threading.Event(), threading.Event()

    @one_blas_thread
    def second():
        started.set()
        may_end.wait(60)
        return threads()

    with ThreadPoolExecutor(1) as executor:
        with one_blas_thread:
            later = executor.submit(second)
            started.wait(60)
        may_end.set()
        assert later.result() == 1
    assert threads() == 2


def test_a_limited_function_keeps_its_signature_and_checks_its_keywords():
    def grow(years, *, rate=2):
        """Doubles."""
        return rate**years

    for limited in (checks_keywords(one_blas_thread(grow)), one_blas_thread(checks_keywords(grow))):
        assert (inspect.signature(limited), limited.__doc__, limited(3)) == (inspect.signature(grow), "Doubles.", 8)
        with pytest.raises(rl.InputError, match="Did you mean rate="):
            limited(3, rates=1)


@pytest.mark.parametrize("name", CALLS)
def test_a_public_call_works_on_one_thread_and_then_lifts_the_limit(name, threads, monkeypatch):
    seen = set()

    def watched(method):
        def call(*arguments, **keywords):
            seen.add(threads())
            return method(*arguments, **keywords)

        return call

    monkeypatch.setattr(FishedStock, "under", watched(FishedStock.under))
    monkeypatch.setattr(Patterns, "life", watched(Patterns.life))
    CALLS[name]()
    assert (seen, threads()) == ({1}, 2)


def test_every_public_function_of_the_fishery_is_among_those_calls():
    functions = {name: each for name in rl.__all__ if inspect.isfunction(each := getattr(rl, name))}
    of_fishery = {name for name, each in functions.items() if each.__module__.startswith("reservelab.fishery.")}
    assert of_fishery == CALLS.keys() - {"Recovery"}
