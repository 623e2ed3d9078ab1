"""What users of other tools have reported going wrong, one test for each, starting from files."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

import reservelab as rl
from tests.support.marxan_projects import project
from tests.support.oracles import raster
from tests.support.small_files import COST, REEF, UTM, WIDE, placed, table


def grid_table(tmp_path, cost, reef, **more):
    y, x = np.indices(np.shape(reef))
    columns = {"x": x, "y": -y, "cost": cost, "reef": reef, **more}
    frame = pd.DataFrame({name: np.broadcast_to(values, x.shape).ravel() for name, values in columns.items()})
    return table(tmp_path, frame.to_csv(index=False))


def layer(shapes, **columns):
    return geopandas.GeoDataFrame({"reef": 1.0, **columns}, index=range(len(shapes)), geometry=list(shapes))


def test_a_missing_cost_puts_the_unit_outside_on_every_path(tmp_path):
    areas = [rl.read_rasters(placed(COST), {"reef": placed(REEF)})]
    for read in (
        lambda: table(tmp_path, WIDE + "9,502500,2701500,,0,0\n"),
        lambda: rl.read_vector(layer(shapely.box(range(6), 0, range(1, 7), 1), cost=COST.ravel())),
        lambda: rl.read_marxan(project(tmp_path, pu=("7,1.5", "7,NA"))).area,
    ):
        with pytest.warns(UserWarning, match="cost is missing in 1 of"):
            areas.append(read())
    for area in areas:
        assert area.n_units == 5
        assert any("lack of a cost: 1 " in note for note in area.notes)


def test_missing_amounts_and_locks_are_counted():
    gaps = placed([[np.nan, 1, 0], [np.nan, 0, 0]])
    with pytest.warns(UserWarning, match="'reef' is missing in 2 of the units, and counts as 0"):
        assert rl.read_rasters(placed(COST), {"reef": gaps}).share(1) == {"reef": 1}
    with pytest.warns(UserWarning, match="locked_out is missing in 2 of the units, and counts as not locked"):
        assert rl.read_rasters(placed(COST), {"reef": placed(REEF)}, locked_out=gaps).data["locked_out"].sum() == 1
    with pytest.warns(UserWarning, match="'reef' lies in cells with no cost"):
        rl.read_rasters(placed(COST), {"reef": placed(REEF + 1)})


def test_no_free_unit_is_selected_without_need(tmp_path, solver):
    area = grid_table(tmp_path, [[0, 0, 0], [0, 0, 5]], [[1, 1, 0], [1, 0, 9]])
    assert rl.MinSet(area, {"reef": 2}).solve(solver).selected.sum() == 2


def test_uniform_costs_get_a_note(tmp_path):
    assert "many plans may tie" in repr(rl.MinSet(grid_table(tmp_path, 1, np.ones((3, 3))), {"reef": 4}).solve())


def test_a_budget_is_not_spent_for_nothing(tmp_path, solver):
    area = grid_table(tmp_path, [[5, 2, 3], [4, 6, 7]], np.ones((2, 3)))
    assert rl.MaxCover(area, {"reef": 1}, budget=20).solve(solver).cost == 2


def test_extreme_numbers_give_the_same_plan(tmp_path, solver):
    cost, reef = np.random.default_rng(1).uniform(1, 2, (2, 5, 5))
    tidy, extreme = (grid_table(tmp_path, cost * scale, reef / scale) for scale in (1, 1e9))
    first, second = (rl.MinSet(area, area.share(0.4)).solve(solver, gap=0) for area in (tidy, extreme))
    assert first.selected.equals(second.selected)


def test_a_feature_in_locked_out_units_is_explained(tmp_path):
    with pytest.raises(rl.InfeasibleError, match=r"'reef' has a target of 9\.9, but only 7 of its 11 .* hard"):
        rl.read_marxan(project(tmp_path, spec=("0.5", "0.9"))).solve()


@pytest.mark.parametrize(("cap", "least"), [({"max_area_share": 0.1}, "0.25"), ({"max_perimeter": 5}, "8")])
def test_a_cap_in_conflict_gets_its_smallest_workable_value(tmp_path, cap, least):
    with pytest.raises(rl.InfeasibleError, match=f"smallest workable {next(iter(cap))} is {least}"):
        rl.MinSet(grid_table(tmp_path, 1, np.ones((4, 4))), {"reef": 4}, **cap).solve()


def test_a_unit_locked_both_ways_is_named(tmp_path):
    with pytest.raises(rl.InputError, match="Unit 0, 3 is locked both"):
        grid_table(tmp_path, 1, np.ones((2, 2)), locked_in=np.eye(2), locked_out=1)


def test_empty_locks_and_empty_units_are_accepted():
    area = rl.read_rasters(placed(COST), {"reef": placed(REEF)}, locked_in=placed(0 * REEF))
    assert rl.MinSet(area, {"reef": 3}).solve().cost == 4


def test_locks_that_meet_the_targets_are_mentioned(tmp_path):
    area = grid_table(tmp_path, 2, np.ones((2, 2)), locked_in=np.eye(2))
    assert "already meet every target" in repr(rl.MinSet(area, {"reef": 2}).solve())


def test_solving_twice_gives_the_same_plan(solver):
    problem = rl.read_marxan(rl.datasets.folder("kadavu_marxan"))
    data, targets = problem.area.data.copy(deep=True), dict(problem.targets)
    assert problem.solve(solver, gap=0.05).selected.equals(problem.solve(solver, gap=0.05).selected)
    assert problem.area.data.identical(data) and problem.targets == targets


def test_other_grids_are_described_and_can_be_aligned():
    fine = raster(np.arange(8).reshape(2, 4), 500_250, 2_701_250, 250, UTM)
    with pytest.raises(rl.InputError, match=r"2 rows by 4 columns of 250 .*2 rows by 3 columns of 1000 .* align=True"):
        rl.read_rasters(placed(COST), {"reef": fine})
    for source in (fine, fine.rio.write_crs("+proj=utm +zone=17 +datum=WGS84 +x_0=500000 +units=m +ellps=GRS80")):
        assert rl.read_rasters(placed(COST), {"reef": source}, align=True).share(1)["reef"] == pytest.approx(28)


def test_a_crs_is_compared_by_meaning_and_never_guessed():
    assert rl.read_rasters(placed(COST), {"reef": placed(REEF, "+proj=utm +zone=17 +datum=WGS84")}).n_units == 5
    with pytest.raises(rl.InputError, match="zone 18N"):
        rl.read_rasters(placed(COST), {"reef": placed(REEF, "EPSG:32618")})
    degrees = rl.read_vector(layer([shapely.box(10, 50, 11, 51)]))
    assert (degrees.crs, degrees.length_unit) == (None, "map units")
    with pytest.raises(rl.InputError, match="never guessed"):
        rl.read_vector(layer([shapely.box(10, 50, 11, 51)]), {"reef": placed(REEF)})


def test_edges_without_shared_vertices_and_rounded_hexagons_are_neighbours():
    assert rl.read_vector(layer([shapely.box(0, 0, 1, 3), shapely.box(1, 1, 2, 2)])).adjacency["length"].tolist() == [1]
    ring = 1000 * np.exp(1j * np.pi / 3 * np.arange(6))
    centres = [0, *(ring * 3**0.5 * np.exp(1j * np.pi / 6))]
    noise = np.random.default_rng(0).uniform(-0.2, 0.2, (7, 6, 2))
    corners = [np.column_stack([(c + ring).real, (c + ring).imag]) for c in centres] + noise
    assert rl.read_vector(layer(shapely.polygons(corners))).adjacency["length"].tolist() == pytest.approx(
        [1000] * 12, abs=2
    )


def test_invalid_polygons_are_named_and_repaired():
    with pytest.warns(UserWarning, match="Row 1 of the layer was invalid"):
        area = rl.read_vector(layer([shapely.box(5, 5, 6, 6), shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])]))
    assert area.data["area"].values.tolist() == [1, 2]


def test_thousands_of_unknown_ids_make_a_short_message(tmp_path):
    with pytest.raises(rl.InputError, match="3,000 units") as error:
        rl.read_marxan(project(tmp_path, bound="".join(f"7,{unit},1\n" for unit in range(100, 3100))))
    assert len(str(error.value)) < 250


def test_a_misspelt_feature_gets_the_nearest_name(tmp_path):
    with pytest.raises(rl.InputError, match="Did you mean 'reef'"):
        table(tmp_path, WIDE, features=["reeef"])
    with pytest.raises(rl.InputError, match="Did you mean 'kelp'"):
        rl.MinSet(table(tmp_path, WIDE), {"kelps": 1})
