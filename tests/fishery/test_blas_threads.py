import inspect
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from threadpoolctl import ThreadpoolController

import reservelab as rl
from reservelab.fishery.threads import one_blas_thread
from reservelab.keywords import checks_keywords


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
