import os
import tempfile
import time
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis.internal.conjecture import providers

import reservelab as rl
from reservelab.selection import kernels, strategy
from reservelab.selection.strategy import effort
from reservelab.solvers import licence, overdue, search

settings.register_profile(
    "quick", max_examples=25, deadline=None, derandomize=True, database=None, suppress_health_check=list(HealthCheck)
)
# With --hypothesis-profile unshrunk, a failure is shown at once, without the search for a simpler one.
settings.register_profile("unshrunk", settings.get_profile("quick"), phases=[Phase.explicit, Phase.generate])
settings.load_profile("quick")
# Hypothesis also draws constants from whichever of our modules are loaded, so examples would vary with the test order.
providers._get_local_constants = lambda: providers._local_constants

# Fishery calls limit BLAS themselves. This is for the workers' other matrix work, such as the plain reference runs.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Every server and kernel that a test starts inherits this, so that none saves a meeting in the user's own folder.
_meetings = tempfile.TemporaryDirectory(prefix="reservelab-meetings-", ignore_cleanup_errors=True)
os.environ["RESERVELAB_MEETINGS"] = _meetings.name
pytest_plugins = ["tests.support.browser"]
ROOT = Path(__file__).parents[1]


def pytest_sessionstart():
    kernels.load()  # So that no test's time limit goes into compiling.


def pytest_unconfigure():
    _meetings.cleanup()


def pytest_runtest_setup(item):
    if item.get_closest_marker("posix") and os.name != "posix":
        pytest.skip("Needs a POSIX system")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"A test may not be skipped in CI. {report.longrepr[2]}"
    return report


@pytest.fixture(scope="session")
def licensed():
    with licence.one_licence() as held:
        try:
            held.environment(60)
        except licence.Unavailable as reason:
            pytest.skip(f"Gurobi cannot run: {reason}")


@pytest.fixture(scope="session", params=["gurobi", "highs"])
def solver(request):
    if request.param == "gurobi":
        request.getfixturevalue("licensed")
    return request.param


class Clock:
    """The clock of every search, which a test can put forward to reach a time limit at a moment of its choosing."""

    skipped = 0

    def skip(self, seconds):
        self.skipped += seconds

    def monotonic(self):
        return time.monotonic() + self.skipped


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr(search, "time", clock := Clock())
    return clock


@pytest.fixture(autouse=True)
def endless_grace(monkeypatch):
    """Whether a first plan is finished after a time limit must not depend on the speed of the machine."""
    monkeypatch.setattr(overdue, "GRACE_SECONDS", float("inf"))


@pytest.fixture
def whole_model(monkeypatch):
    """Gives every problem straight to the solver."""
    monkeypatch.setattr(effort, "QUICK_TICKS", float("inf"))
    monkeypatch.setattr(strategy, "QUICK_NODES", None)


@pytest.fixture(scope="session")
def reference():
    """The folder of real data, which is not ours to ship."""
    folder = Path(os.environ.get("RESERVELAB_REFERENCE_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("No reference data: set RESERVELAB_REFERENCE_DATA")
    return folder


@pytest.fixture(scope="session")
def keys():
    return rl.datasets.florida_keys()


@pytest.fixture(scope="session")
def real_keys(reference):
    return rl.datasets.florida_keys(source=reference / "florida_keys")
