"""The flags of `reservelab solve` for targets, parts, limits, stages, replication and zones within budgets."""

import numpy as np
import pandas as pd
import pytest
import rasterio

import reservelab as rl
from reservelab.cli import main


@pytest.fixture
def area():
    """Eight cells in a row, which cost more to the east. The kelp is in the last two."""
    features = {"reef": np.ones((1, 8)), "kelp": np.array([[0.0] * 6 + [1, 1]])}
    layers = {"effort": np.ones((1, 8)), "warming": np.array([[9.5, 8, 7, 6, 1, 5, 4, 3]])}
    regions = np.array([["west"] * 4 + ["east"] * 4])
    return rl.StudyArea.from_grid(np.arange(1.0, 9)[None], features, layers=layers, regions=regions)


@pytest.fixture
def run(area, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rl.write_marxan(rl.MinSet(area, {"reef": 4, "kelp": 0}), "plain")
    zones = [rl.Zone("open", cost=0, contribution=0), rl.Zone("core", contribution={"reef": 1, "kelp": 0.5})]
    rl.write_marxan(rl.Zoning(area, zones, {"reef": 4, "kelp": 0.5}, {("open", "core"): 0.01}), "zoned")
    return lambda flags, output="plan.nc": main(["solve", *flags.split(), "-o", output, "--solver", "highs"])


def chosen(path="plan.nc"):
    return np.flatnonzero(rl.load_plan(path).selected).tolist()


@pytest.mark.parametrize(
    ("flags", "units"),
    [
        ("plain --share-by-range 1 0.375", [0, 6, 7]),
        ("plain --split region", [0, 1, 4, 5]),
        ("plain --split warming --lowest 0.1 --part-share 1", [0, 1, 2, 4]),
        ("plain --max-share effort=0.75,each-region", [0, 1, 2, 4]),
        ("plain --min-share effort=0.75,region=east --at-most cost=99", [0, 4, 5, 6]),
        ("zoned --split region", [0, 1, 4, 6]),
        ("zoned --max-share effort=0.5,each-region,zone=core", [0, 1, 4, 6]),
        ("zoned --budget 7", [6]),
        ("zoned --budget 7 --weight kelp=0.1", [0, 1, 2]),
        ("zoned --objective shortfall --at-most cost=3,zone=core", [0, 1]),
    ],
)
def test_each_flag_gives_the_known_plan(run, flags, units):
    assert run(f"{flags} --layers plain/layers.csv") == 0
    assert chosen() == units


def test_a_table_overrides_the_targets_that_it_lists(run, tmp_path, capsys):
    (tmp_path / "targets.csv").write_text("feature,share\nkelp,50 %\n")
    assert run("plain --targets targets.csv") == 0
    assert chosen() == [0, 1, 2, 6]
    assert "does not list 'reef'" in capsys.readouterr().err
    assert run("plain --targets targets.csv", "targets.csv") == 2


def test_layers_are_joined_by_id(run):
    pd.read_csv("plain/layers.csv")[::-1].to_csv("reversed.csv", index=False)
    assert run("plain --layers reversed.csv --split warming --lowest 0.1") == 0
    assert chosen() == [0, 1, 2, 4]


def test_stages_are_written_with_their_rank_and_replication(run):
    assert run("plain --stages 2 --replication 0.1 --at-least kelp=1", "way.nc") == 0
    assert [chosen(f"way-stage-{stage}.nc") for stage in (1, 2)] == [[0, 6], [0, 1, 2, 6]]
    rank = [0.5, 1, 1, np.nan, np.nan, np.nan, 0.5, np.nan]
    np.testing.assert_equal(pd.read_csv("way-rank.csv")["rank"].to_numpy(), rank)
    assert pd.read_csv("way-stages.csv")["cost"].tolist() == [8, 13]
    table = pd.read_csv("way-stage-2-replication.csv", index_col="feature")
    assert table["replicates"].to_dict() == {"reef": 2, "kelp": 1}


def test_the_rank_of_a_grid_is_a_raster_too(run):
    square = rl.StudyArea.from_grid(np.arange(1.0, 10).reshape(3, 3), {"reef": np.ones((3, 3))})
    rl.write_marxan(rl.MinSet(square, {"reef": 2}), "square")
    assert run("square --stages 2") == 0
    with rasterio.open("plan-rank.tif") as raster:
        assert raster.read(1, masked=True).compressed().tolist() == [0.5, 1]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("plain --split region", "with --layers"),
        ("plain --max-share reef=0.5,each-region", "--layers a table with a region column"),
        ("plain --max-share reef=20", "write 0.2"),
        ("plain --lowest 0.1", "--lowest needs --split"),
        ("plain --layers short.csv", "no row for unit"),
        ("plain --replication 5", "write 0.05"),
        ("plain --stages 0", "from 1 to 100"),
        ("zoned --stages 2", "--stages does not apply"),
        ("zoned --objective max-cover --budget 3", "max-cover does not apply"),
    ],
)
def test_bad_flags_are_refused(run, tmp_path, capsys, flags, message):
    (tmp_path / "short.csv").write_text("PUID,region\n1,west\n")
    assert run(flags) == 2
    assert message in capsys.readouterr().err
