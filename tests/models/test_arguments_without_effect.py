"""An argument that the others leave nothing to do gets a warning, and one that has an effect gets none."""

import pytest

import reservelab as rl
from reservelab.cli import main
from reservelab.errors import ReserveLabWarning
from tests.support import oracles

AREA = oracles.random_area(0, 3, 3)
MINSET = rl.MinSet(AREA, AREA.share(0.3))
COMPACT = rl.CompactReserves(AREA, "f0", 1, 1, 1, contiguity=None)


@pytest.mark.parametrize(
    ("problem", "idle", "advice"),
    [
        (MINSET, {"edge_factor": 0.5}, {"boundary_penalty": 1}),
        (COMPACT, {"habitat_threshold": 0.01}, {"distance": "functional"}),
        (COMPACT, {"barrier_cost": 9}, {"contiguity": "functional"}),
        (COMPACT, {"stepping_stones": 2}, {"contiguity": "structural"}),
    ],
)
def test_a_solve_warns_until_its_advice_is_followed(problem, idle, advice):
    with pytest.warns(ReserveLabWarning, match=f"{next(iter(idle))}.* has no effect"):
        assert problem.replace(**idle).solve("highs").objective == problem.solve("highs").objective
    assert problem.replace(**idle, **advice).solve("highs").status == "optimal"


@pytest.mark.parametrize("option", [{"steps": 3}, {"solver": "highs"}, {"gap": 0.1}, {"time_limit": 9}, {"threads": 1}])
def test_a_score_from_a_formula_needs_no_steps_or_solver(option):
    with pytest.warns(ReserveLabWarning, match=f"{next(iter(option))} has no effect"):
        rl.importance(MINSET.solve("highs"), "rarity", **option)


def test_the_command_warns_of_flags_without_effect(tmp_path, capsys):
    rl.write_marxan(MINSET, tmp_path / "project")
    flags = ["--budget=5", "--weight=f0=2", "--weight=f0=3", "--edge-factor=0.5"]
    assert main(["solve", str(tmp_path / "project"), "-o", str(tmp_path / "plan.csv"), *flags]) == 0
    assert main(["lab", str(tmp_path / "work"), "--copy-only", "--port=0"]) == 0
    said = capsys.readouterr().err
    assert all(f"{flag} has no effect" in said for flag in ("--weight f0=2", "edge_factor", "--port=0"))
