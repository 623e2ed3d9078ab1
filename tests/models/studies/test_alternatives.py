import numpy as np
import pytest

import reservelab as rl
from tests.support import oracles


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("connected", [False, True])
def test_each_is_the_best_that_differs_enough_by_enumeration(solver, seed, connected):
    area = oracles.random_area(seed, 3, 4, locked_in=np.eye(3, 4, 3))
    problem, grid = rl.MinSet(area, area.share(0.35), 0.2, connected=connected), area.to_grid()
    scores = {
        cells: oracles.total(grid["cost"].values, cells) + 0.2 * oracles.perimeter(cells)
        for amounts in [grid["amount"].values]
        for cells in oracles.subsets(np.ndindex(3, 4))
        if (0, 3) in cells
        and all(oracles.total(values, cells) >= 0.35 * values.sum() for values in amounts)
        and (not connected or len(oracles.pieces(cells)) == 1)
    }
    found, optimum = rl.alternative_plans(problem, 4, 0.5, None, solver=solver, gap=0), min(scores.values())
    for plan in found.plans:
        assert plan.objective == pytest.approx(min(scores.values()))
        assert plan.bound == pytest.approx(optimum)
        assert plan.status == ("optimal" if plan is found.plans[0] else "alternative")
        own = oracles.cells_of(plan.to_grid()) - {(0, 3)}
        scores = {cells: score for cells, score in scores.items() if len(own - cells) >= len(own) / 2}
    assert len(found.plans) == 4 or not scores
    np.testing.assert_allclose(found.frequency, sum(plan.selected for plan in found.plans) / len(found.plans))
    assert found.table["difference (%)"].min() >= 50


def test_the_list_ends_early_with_the_reason():
    area = rl.StudyArea.from_grid([[10, 10.5, 20]], {"reef": [[1, 1, 1]]})
    near = rl.alternative_plans(rl.MinSet(area, {"reef": 1}), within=0.1)
    assert [plan.cost for plan in near.plans] == [10, 10.5]
    assert "over 10 % worse" in repr(near)
    assert "Lower min_difference" in rl.alternative_plans(rl.MinSet(area, {"reef": 1}), within=None).notes[0]
    assert "by themselves" in rl.alternative_plans(rl.MinSet(area, {})).notes[0]
    assert near.map()._layer.swatches().keys() == {"never", "1 of 2"}


def test_large_areas_take_the_same_rule():
    area = oracles.random_area(0, 45, 45)
    found = rl.alternative_plans(rl.MinSet(area, area.share(0.3), 0.1), 3, 0.3, 0.5, gap=0.05)
    first, second, third = (plan.selected.values for plan in found.plans)
    assert max((a & b).sum() / a.sum() for a, b in ((first, second), (first, third), (second, third))) <= 0.7
