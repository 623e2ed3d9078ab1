"""The warning for shares that are given where absolute targets belong."""

import numpy as np
import pytest

import reservelab as rl
from reservelab.errors import collected_warnings

SHARES = {"reef": 0.3, "mangrove": 0.3}


@pytest.fixture
def area():
    return rl.StudyArea.from_grid(np.ones((2, 2)), {"reef": [[10, 20], [30, 40]], "mangrove": [[50, 0], [0, 0]]})


@pytest.mark.parametrize(
    "call",
    [
        lambda area: rl.MinSet(area, SHARES),
        lambda area: rl.MinSet(area, {"reef": 0.3}),
        lambda area: rl.MinSet(area, {"reef": 1, "mangrove": 0.2}),
        lambda area: rl.MinSet(area, {}).replace(targets=SHARES),
        lambda area: rl.MinShortfall(area, targets=SHARES, budget=1),
        lambda area: rl.MaxCover(area, SHARES, budget=1),
        lambda area: rl.MinDistance(area, SHARES),
        lambda area: rl.Zoning(area, [rl.Zone("open"), rl.Zone("park")], SHARES),
        lambda area: rl.Zoning(area, [rl.Zone("open"), rl.Zone("park", targets=SHARES)]),
        lambda area: rl.evaluate(area, [True, False, False, False], SHARES),
    ],
)
def test_shares_get_one_warning(area, call):
    with collected_warnings() as messages:
        call(area)
    assert len(messages) == 1
    assert "area.share({'reef': " in messages[0]


def test_amounts_get_none(area):
    given = [area.share(share) for share in (0.0001, 0.001, 0.005, 0.01, 0.3)]
    given += [area.share({"mangrove": 0.01}), {"reef": 1, "mangrove": 1}, {"reef": 30, "mangrove": 0.5}, {"reef": 0}]
    scarce = rl.StudyArea.from_grid([[1, 1]], {"reef": [[1, 0]], "mangrove": [[0, 1]]})
    with collected_warnings() as messages:
        for targets in given:
            rl.MinSet(area, targets)
        rl.MinSet(scarce, scarce.share(0.3))
    assert messages == []


def test_what_is_derived_from_a_problem_does_not_warn_again(area, tmp_path):
    with pytest.warns(rl.ReserveLabWarning, match="look like shares"):
        problem = rl.MinSet(area, SHARES)
        zoning = rl.Zoning(area, [rl.Zone("open"), rl.Zone("park", targets=SHARES)])
    with collected_warnings() as messages:
        plan = problem.replace(boundary_penalty=0.5).solve("highs")
        plan.save(tmp_path / "plan.nc")
        assert rl.load_plan(tmp_path / "plan.nc").problem.targets == SHARES
        problem.evaluate(plan)
        rl.importance(plan, solver="highs")
        zoning.replace(limits=()).solve("highs")
    assert messages == []
