"""Targets from tables of shares, and by range."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import reservelab as rl

EXPECTED = {"reef": 30, "sea grass": 25}
NAMES = list(EXPECTED)


@pytest.fixture
def area():
    return rl.StudyArea.from_grid([[1, 1]], {"reef": [[40, 60]], "sea grass": [[200, 0]]})


def written(tmp_path, text):
    (path := tmp_path / "targets.csv").write_text(text, encoding="utf-8")
    return path


@pytest.mark.parametrize(
    "text",
    [
        "feature,share of total\nreef,0.3\nsea grass,0.125\n",
        "reef,30\nsea grass,12.5\n",
        "Our targets\n\nHabitat;Target (%);Area (km2)\nReef;30;100\nSea_grass;12,5;200\n",
        "goal\tname\tnote\n30 %\treef\tagreed\n0.125\tsea grass\t\n",
        '"","habitat","2030 aim"\n"1","reef","30%"\n"2","sea grass","12.5%"\n',
        "id,name,prop,spf\n1,reef,0.3,1\n2,sea grass,0.125,1\n",
    ],
)
def test_shares_from_a_file(area, tmp_path, text):
    assert area.share(written(tmp_path, text)) == EXPECTED


def test_shares_from_memory_and_workbooks(area, tmp_path):
    frame = pd.DataFrame({"habitat": NAMES, "share": [30, 12.5]})
    indexed = frame.set_index("habitat")
    for given in (frame, indexed, indexed["share"] / 100, {"reef": "30 %", "sea grass": 0.125}):
        assert area.share(given) == EXPECTED
    with pd.ExcelWriter(path := tmp_path / "targets.xlsx") as book:
        frame.to_excel(book, sheet_name="low")
        frame.assign(share=50).to_excel(book, sheet_name="high", index=False)
    with pytest.raises(rl.InputError, match="sheet="):
        area.share(path)
    assert area.share(path, sheet="low") == EXPECTED
    with pytest.raises(rl.InputError, match="sheet is for reading a file"):
        area.share("30 %", sheet="low")


def test_parts_are_named_in_a_file(area, tmp_path):
    with pytest.warns(rl.ReserveLabWarning, match="no row for 'reef', 'sea grass'"):
        assert area.split(["W", "E"]).share(written(tmp_path, "reef | W,50\n")) == {"reef | W": 20}


@pytest.mark.parametrize(
    ("text", "reef"),
    [
        ("feature,share\nreef,1\nsea grass,30", 1),
        ("feature,share\nreef,1\nsea grass,1", 100),
        ("feature,percent\nreef,0.3\nsea grass,0.2", 30),
        ("feature,percent\nreef,0.5\nsea grass,20", 0.5),
    ],
)
def test_a_doubtful_share_gets_a_warning(area, tmp_path, text, reef):
    with pytest.warns(rl.ReserveLabWarning, match=rf"line 2 \(reef\).* taken as {reef} %"):
        assert area.share(written(tmp_path, text))["reef"] == reef


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("feature,share\nreef,30\nsea grass,0.2", r"line 3 \(sea grass\).*fraction or a percentage"),
        ("reeef,30\nsea grass,20", "line 1: .*Did you mean 'reef'"),
        ("feature,share\nreeef,30", "'reef'"),
        ("feature,share\nreef,\nsea grass,20", r"2 \(reef\).*Fill it in"),
        ("feature,share\nreef,yes\nsea grass,20", r"2 \(reef\).*not a share"),
        ("feature,share\nreef,130\nsea grass,20", r"2 \(reef\).*0 to 100"),
        ("feature,share\nreef,30\nReef,20", "line 3.*twice"),
        ("feature,low,high\nreef,10,30", "any of 'low', 'high'"),
        ("feature,target (km2)\nreef,10", "no column of shares"),
        ("", "no row"),
    ],
)
def test_a_bad_table_is_refused_by_its_row(area, tmp_path, text, message):
    with pytest.raises(rl.InputError, match=message):
        area.share(written(tmp_path, text))


@pytest.fixture
def ranged():
    """Ranges of 1, 10 and 100, the last as a total in km², and a feature that is absent."""
    features = {name: 2.0 * (np.arange(20) < size)[None] for name, size in {"a": 1, "b": 10, "none": 0}.items()}
    features["c"] = xr.DataArray(np.full((1, 20), 5.0), attrs={"units": "km²"})
    return rl.StudyArea.from_grid(np.ones((1, 20)), features)


def test_shares_fall_with_the_logarithm_of_range(ranged):
    assert ranged.share_by_range(0.9, 0.1) == pytest.approx({"a": 1.8, "b": 10, "none": 0, "c": 10})
    assert ranged.share_by_range(1, 0.2, (10, 1000)) == pytest.approx({"a": 2, "b": 20, "none": 0, "c": 60})


def test_splitting_leaves_the_targets_of_whole_features(ranged):
    features = {name: ranged.data.amount.sel(feature=[name]).values for name in "bc"}
    area = rl.StudyArea.from_grid(np.ones((1, 20)), features)
    targets = area.split(np.arange(20) == 0).share_by_range(0.9, 0.1)
    assert {name: targets[name] for name in "bc"} == area.share_by_range(0.9, 0.1)
    assert targets["c | True"] == pytest.approx(0.9 * 5)


def test_ranges_that_do_not_suit_the_area(ranged):
    with pytest.warns(rl.ReserveLabWarning, match="all of every feature"):
        assert ranged.share_by_range(1, 0.1, (1000, 250_000)) == ranged.share(1)
    for ranges in ((5, 5), (0, 5), 5, (1, 2, 3)):
        with pytest.raises(rl.InputError, match="ranges"):
            ranged.share_by_range(1, 0.1, ranges)
