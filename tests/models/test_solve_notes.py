"""A solve says truly why it ended as it did: in the plan's notes, and in the command's exit code."""

import numpy as np
import pytest

import reservelab as rl
from reservelab.cli import main
from reservelab.solvers import Search
from reservelab.solvers.search import SolverFailed

AREA = rl.StudyArea.from_grid(np.full((3, 3), 2.0), {"reef": np.ones((3, 3))})
OUTFLOW = rl.Connectivity(1 - np.eye(9), 5, "outflow")


@pytest.mark.parametrize(
    ("problem", "cause"),
    [
        (rl.MinShortfall(AREA, {"reef": 3}, 1), "costs 2, which is over the budget"),
        (rl.MinShortfall(AREA, {"reef": 3}, 8, weights={"reef": 0}), "no target is above 0"),
        (rl.MinShortfall(AREA, {"reef": 3}, 8, connectivity=OUTFLOW), "weight of connectivity may outweigh"),
        (rl.MinShortfall(AREA, {"reef": 3}, 8, boundary_penalty=9), "boundary_penalty may outweigh"),
        (rl.MinShortfall(AREA, {"reef": 3}, 8, min_patch_area=5), "fits within the budget and the rules"),
        (rl.MaxCover(AREA, {"reef": 5}, 8), "no target can be met in full"),
    ],
)
def test_an_empty_plan_says_why(solver, problem, cause):
    plan = problem.solve(solver)
    assert not plan.selected.any() and cause in " ".join(plan.notes)


@pytest.mark.parametrize("floor", [-0.3, 1e-17])
def test_a_plan_a_last_digit_below_the_floor_blames_no_solver(floor):
    with Search("highs", 0, None) as search:
        search.sunk = floor
        search.start_from(floor)
        search.offer("plan", floor - 1e-16)
    assert search.status() == "optimal" and not search.notes()


class OwnInputError(rl.InputError):
    pass


@pytest.mark.parametrize(("error", "code"), [(SolverFailed, 1), (OwnInputError, 2), (rl.ReserveLabError, 1)])
def test_an_error_of_a_derived_kind_has_an_exit_code(monkeypatch, tmp_path, capsys, error, code):
    def fail(*_, **__):
        raise error("It broke.")

    monkeypatch.setattr(rl.MinSet, "solve", fail)
    assert main(["solve", str(rl.datasets.folder("kadavu_marxan")), "-o", str(tmp_path / "plan.csv")]) == code
    assert "It broke." in capsys.readouterr().err
