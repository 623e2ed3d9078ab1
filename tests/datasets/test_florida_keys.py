import shutil
import subprocess
import sys

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio

import reservelab as rl
from tests.conftest import ROOT

BUNDLED = rl.datasets.folder("florida_keys")


def test_the_bundled_case(keys):
    assert keys.n_units == pytest.approx(11_200, rel=0.02)
    assert (keys.features, keys.layers[:2]) == (
        ["red_grouper", "white_grunt", "yellowtail_snapper"],
        ["reef", "effort"],
    )
    assert keys.regions == ["Tortugas", "Lower Keys", "Middle Keys", "Upper Keys"]
    assert all(word in keys._repr_html_() for word in ("simulated", "modelled", "unsurveyed, not empty"))
    on_reef = keys.data.isel(unit=keys.data["reef"] > 0)
    assert np.triu(np.corrcoef(on_reef["amount"] / on_reef["reef"]), 1).max() < 0.8


@pytest.mark.slow
def test_the_generator_writes_the_bundled_files(tmp_path):
    subprocess.run([sys.executable, ROOT / "data" / "generate.py", tmp_path], check=True)
    written = sorted(path.relative_to(tmp_path) for path in tmp_path.glob("*/**/*.*"))
    assert written == sorted(
        p.relative_to(ROOT / "data")
        for p in ROOT.glob("data/*/**/*.*")
        if p.parent.name not in ("simulate", "__pycache__")
    )
    for path in written:
        ours, theirs = tmp_path / path, ROOT / "data" / path
        if path.suffix == ".tif":
            with rasterio.open(ours) as new, rasterio.open(theirs) as old:
                assert new.read() == pytest.approx(old.read(), abs=2e-3)
        elif path.suffix == ".csv" or path.parent.name == "input":
            pd.testing.assert_frame_equal(pd.read_csv(ours), pd.read_csv(theirs), atol=2e-3)
        elif path.suffix == ".geojson":
            assert gpd.read_file(ours).union_all().hausdorff_distance(gpd.read_file(theirs).union_all()) < 1e-3


def test_bundled_files_have_the_real_columns(reference):
    # The real survey has the length of each fish in place of a table of means.
    for path in set(BUNDLED.glob("*.csv")) - {BUNDLED / "mean_lengths.csv"}:
        real = next((reference / "florida_keys").glob(f"{path.name}*"))
        assert list(pd.read_csv(path, nrows=1)) == list(pd.read_csv(real, nrows=1))


def test_the_real_case_accounts_for_all_the_reef(real_keys, reference):
    assert real_keys.n_units == 10_828
    assert "simulated" not in repr(real_keys).lower()
    lost = (
        pd.read_csv(reference / "florida_keys" / "reef_area_1km.csv")["reef_km2"].sum() - real_keys.data["reef"].sum()
    )
    assert f"{lost:.2f} km² of reef" in real_keys.notes[-1]


def test_real_densities_agree_with_the_raw_counts(real_keys, reference):
    stations = pd.read_csv(reference / "florida_keys" / "rvc_stations.csv.gz").query("region == 'DRY TORT'")
    west = real_keys.subset("Tortugas").data
    density = west["amount"].sum("unit") / west["reef"].sum()
    np.testing.assert_allclose(density, stations[real_keys.features].mean() / 177e-6, rtol=0.35)


def test_from_real_files_to_five_reserves_on_a_map(real_keys):
    pool = rl.generate_candidates(real_keys, rectangles_only=True).sample(300)
    plan = rl.GoalProgram(pool, 5, rl.datasets.florida_keys_goals()).solve(gap=0.1)
    assert plan.n_components == 5
    assert plan.corners["longitude"].between(-83.2, -80).all()
    assert plan.corners["latitude"].between(24.2, 25.7).all()
    assert len(plan.map()._numbers.layers) == 5


def test_a_copy_stays_labelled_and_a_missing_file_is_named(tmp_path):
    folder = shutil.copytree(BUNDLED, tmp_path / "keys")
    assert "simulated" in rl.datasets.florida_keys(folder).name
    (folder / "towns.csv").unlink()
    with pytest.raises(rl.InputError, match=r"no file towns\.csv"):
        rl.datasets.florida_keys(folder)
    (folder / "fknms_boundary.geojson").write_text("{")
    with pytest.raises(rl.InputError, match=r"fknms_boundary\.geojson .* cannot be read"):
        rl.datasets.florida_keys(folder)


def test_spawners_are_the_fish_that_reach_maturity(keys, tmp_path):
    folder = shutil.copytree(BUNDLED, tmp_path / "keys")
    # At one station a quarter of the grunts are mature, all the grouper, and no snapper. Others take those shares.
    rows = ["1,HAE PLUM,18,1", "1,HAE PLUM,17.9,3", "1,HAE PLUM,,50", "1,EPI MORI,44,2", "1,OCY CHRY,19,2", "1,X,9,1"]
    path = folder / "rvc_lengths.csv"
    path.write_text("\n".join(["station_id,species_cd,length_cm,count", *rows]))
    area = rl.datasets.florida_keys(folder, spawners=True)
    np.testing.assert_allclose(area.data["amount"], keys.data["amount"] * [[1], [0.25], [0]])
    assert all(words in repr(area) for words in ("Only spawners", "with no lengths", "1 row of lengths"))
    path.write_text(path.read_text() + "\n99999,HAE PLUM,20,1")
    with pytest.raises(rl.InputError, match=r"is not in rvc_stations\.csv"):
        rl.datasets.florida_keys(folder, spawners=True)


@pytest.mark.slow
def test_real_spawners_agree_with_the_raw_lengths(real_keys, reference):
    area = rl.datasets.florida_keys(reference / "florida_keys", spawners=True)
    lengths = pd.read_csv(reference / "florida_keys" / "rvc_lengths.csv.gz").dropna()
    shares = area.data["amount"].sum("unit") / real_keys.data["amount"].sum("unit")
    for share, code, mature in zip(shares, ("EPI MORI", "HAE PLUM", "OCY CHRY"), (43.4, 18, 19.9), strict=True):
        fish = lengths[lengths["species_cd"] == code]
        assert share == pytest.approx(np.average(fish["length_cm"] >= mature, weights=fish["count"]), abs=0.08)


@pytest.mark.slow
def test_the_papers_goals_in_spawners():
    area = rl.datasets.florida_keys(spawners=True)
    pool = rl.generate_candidates(area, rectangles_only=True).sample(300)
    plan = rl.GoalProgram(pool, 5, rl.datasets.florida_keys_goals()).solve(gap=0.1)
    grunts = area.data["amount"].sel(feature="white_grunt")
    assert plan.goals.loc["white_grunt", "target"] == pytest.approx(0.15 * float(grunts.sum()))
