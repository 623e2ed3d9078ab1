"""Every table that a plan or a zoning is exported as comes back as the same units."""

import numpy as np
import pytest

import reservelab as rl
from reservelab.io.marxan.solutions import selection_in, zones_in

CHOSEN = [True, False, False, True]
IDS = [[7, 3, 12, 5], [-1, 0, 1, 2], ["4", "3", "1", "2"], ["=a", "b, c", "007", "NA"], ["1.0", "2.0", "4.0", "3.0"]]


def area_with(ids):
    return rl.StudyArea.from_points([[0, 0], [1, 0], [0, 1], [3, 3]], {"newt": np.ones(4)}, ids=ids)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".dat", ".txt"])
@pytest.mark.parametrize("ids", IDS, ids=str)
def test_exports_come_back(tmp_path, ids, suffix):
    area, path = area_with(ids), tmp_path / f"plan{suffix}"
    rl.MinSet(area, {"newt": 1}).evaluate(CHOSEN).export(path)
    assert selection_in(path, area).tolist() == CHOSEN
    for unprotected, protected in (("open", "no take"), ("2", "1")):
        zoning = rl.Zoning(area, [rl.Zone(unprotected, cost=0, contribution=0), rl.Zone(protected)], {"newt": 1})
        names = [protected if is_chosen else unprotected for is_chosen in CHOSEN]
        zoning.evaluate(names).export(path)
        assert zones_in(path, zoning).tolist() == names
    if suffix in (".csv", ".xlsx"):
        assert selection_in(path, area).tolist() == CHOSEN


def test_zone_numbers_are_no_selection(tmp_path):
    (path := tmp_path / "best.dat").write_text("planning_unit,zone\n7,1\n3,1\n12,1\n5,1\n")
    with pytest.raises(rl.InputError, match="which zones protect"):
        selection_in(path, area_with(IDS[0]))
