"""Splitting features by class, and into their best units."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import reservelab as rl


@pytest.fixture
def area():
    reef = xr.DataArray([[1.0, 2, 3, 4]], attrs={"units": "km²"})
    layers = {"warming": [[0.5, 0.1, 0.5, 0.9]], "depth": [[10, 2, 2, 10]]}
    features = {"reef": reef, "kelp": [[5, 0, 0, 0]]}
    return rl.StudyArea.from_grid(np.ones((1, 4)), features, layers=layers, regions=[["W", "W", "E", "E"]])


def parts(split, before=2):
    return {name: split.data.amount.sel(feature=name).values.tolist() for name in split.features[before:]}


@pytest.mark.parametrize(
    "by",
    [
        "region",
        ["W", "W", "E", "E"],
        [["W", "W", "E", "E"]],
        xr.DataArray([["W", "W", "E", "E"]]),
        pd.Series(["E", "E", "W", "W"], [3, 2, 1, 0], dtype="category"),
        {3: "E", 2: "E ", 1: "W", 0: "W"},
    ],
)
def test_each_feature_gains_its_parts_that_are_not_empty(area, by):
    assert parts(area.split(by)) == {"reef | W": [1, 2, 0, 0], "reef | E": [0, 0, 3, 4], "kelp | W": [5, 0, 0, 0]}
    assert area.features == ["reef", "kelp"]


def test_classes_keep_their_order(area):
    assert list(parts(area.split("depth"))) == ["reef | 2", "reef | 10", "kelp | 10"]
    bands = pd.cut(area.data.depth, [0, 5, 20], labels=["shallow", "deep"])
    assert list(parts(area.split(bands))) == ["reef | shallow", "reef | deep", "kelp | deep"]


def test_refugia_include_ties_and_no_more(area):
    assert parts(area.split("warming", lowest=0.2))["reef | lowest warming"] == [0, 2, 0, 0]
    assert parts(area.split("warming", lowest=0.21))["reef | lowest warming"] == [1, 2, 3, 0]
    assert parts(area.split(area.data.warming, highest=0.4))["reef | highest warming"] == [0, 0, 0, 4]


def test_refugia_equal_a_search_over_every_threshold():
    random = np.random.default_rng(0)
    amounts, warming = random.integers(0, 4, (5, 40)), random.integers(0, 12, 40)
    area = rl.StudyArea.from_points(random.random((40, 2)), dict(zip("abcde", amounts, strict=True)))
    for percent in (5, 35, 50, 100):
        found = parts(area.split(warming, lowest=percent / 100), 5)
        for row, part in zip(amounts, found.values(), strict=True):
            threshold = min(t for t in range(12) if 100 * row[warming <= t].sum() >= percent * row.sum())
            assert part == (row * (warming <= threshold)).tolist()


def test_units_with_no_label_or_value_are_named(area):
    with pytest.warns(rl.ReserveLabWarning, match="no label for unit 1, 2.*'reef'"):
        assert parts(area.split(["a", np.nan, " ", "a"]))["reef | a"] == [1, 0, 0, 4]
    with pytest.warns(rl.ReserveLabWarning, match="no value for unit 3"):
        assert parts(area.split([1, 2, 3, np.nan], highest=0.9))["reef | highest values"] == [1, 2, 3, 0]


def test_parts_keep_units_and_sources_through_a_second_split_and_a_file(area, tmp_path):
    twice = area.split("region").split("warming", lowest=0.2)
    assert parts(twice)["reef | E | lowest warming"] == [0, 0, 3, 0]
    twice.save(tmp_path / "area.nc")
    loaded = rl.load_area(tmp_path / "area.nc")
    xr.testing.assert_equal(loaded.data, twice.data)
    assert loaded.sources.set_index("name").loc["reef | E", ["kept", "units"]].tolist() == [7, "km²"]
    assert loaded.data.feature_units.sel(feature="reef | E") == "km²"
    assert loaded.subset("W").share(1)["reef | E"] == 0


def test_targets_on_parts_spread_the_plan(area, solver):
    split = area.split("region")
    plan = rl.MinSet(split, split.share({"reef | W": 0.5, "reef | E": 0.5})).solve(solver)
    assert plan.selected.values.tolist() == [False, True, False, True]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda area: area.split("warming"), "lowest="),
        (lambda area: area.split("warmin"), "Did you mean 'warming'"),
        (lambda area: area.split("warming", 5), "write 0.05"),
        (lambda area: area.split("warming", 0.1, 0.1), "not both"),
        (lambda area: area.split("region", 0.1), "layer of numbers"),
        (lambda area: area.split(["a", "b"]), "each of 4 units"),
        (lambda area: area.split([None] * 4), "any unit"),
        (lambda area: area.split({9: "a"}), "unit 9"),
        (lambda area: area.split("region").split("region"), r"'reef \| W'.*already in use"),
    ],
)
def test_bad_splits_are_refused(area, call, message):
    with pytest.raises(rl.InputError, match=message):
        call(area)
