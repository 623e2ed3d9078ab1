"""What is written comes back as the same thing: Marxan projects, saved files, meetings and exports."""

import dataclasses
import io
import warnings
import zipfile

import geopandas
import numpy as np
import pandas as pd
import pytest
import rioxarray  # noqa: F401
import shapely
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import reservelab as rl
from reservelab.io.saved.meeting import Overlay, SavedMeeting, SavedPlace, save_meeting
from reservelab.ui.dashboard.uploads import Reading, read_upload

UNITS = 6
NAMES = [
    "reef",
    "NA",
    "007",
    "1.50",
    "=sum",
    "'=x",
    "a,b",
    'say "x"',
    "a;b",
    "bahía 海",
    "#1",
    "nan",
    "two\nlines",
    "x\ty",
]
IDS = [None, [9, 0, 4, 2**31 - 1, 7, 1], list("fedcba"), [2**60 + number for number in range(UNITS)]]


@st.composite
def areas(draw):
    generator = np.random.default_rng(draw(st.integers(0, 999)))
    scale, digits = draw(st.sampled_from([(1, 0), (1, 3), (1e-7, 20), (1e9, 3)]))

    def amounts():
        return (generator.uniform(1, 9, UNITS) * scale).round(digits) * (generator.random(UNITS) < 0.8)

    features = {name: amounts() for name in draw(st.lists(st.sampled_from(NAMES), min_size=1, max_size=3, unique=True))}
    given = {"cost": amounts(), "locked_in": np.arange(UNITS) == draw(st.sampled_from([-1, 0]))}
    given["locked_out"] = np.arange(UNITS) == draw(st.sampled_from([-1, 4]))
    kind, ids = draw(st.sampled_from(["grid", "polygons", "points"])), draw(st.sampled_from(IDS))
    if kind == "grid":
        grids = {name: values.reshape(2, 3) for name, values in given.items()}
        return rl.StudyArea.from_grid(features={k: v.reshape(2, 3) for k, v in features.items()}, **grids)
    if kind == "points":
        return rl.StudyArea.from_points(generator.random((UNITS, 2)), features, ids=ids, **given)
    sides = 5e5 + 1e3 * np.array([0, 1, 3, 4, 7, 8, 9])
    boxes = shapely.box(sides[:-1], 27e5, sides[1:] - 100 * (np.arange(UNITS) == 3), 27e5 + 700)
    return rl.StudyArea.from_polygons(geopandas.GeoSeries(boxes, crs=32617), features, ids=ids, **given)


@st.composite
def minimum_sets(draw):
    area = draw(areas())
    targets = area.share(dict.fromkeys(area.features[: draw(st.integers(1, 3))], 0.3))
    rule = draw(st.sampled_from(["none", "boundary", "links"]))
    if rule == "boundary" and area.internal.adjacency.perimeters.any():
        penalty, factor = draw(st.sampled_from([1e-9, 1 / 3, 1234.0])), draw(st.sampled_from([0, 0.5, 1]))
        return rl.MinSet(area, targets, boundary_penalty=penalty, edge_factor=factor)
    if rule == "links":
        flows = np.random.default_rng(draw(st.integers(0, 9))).random((UNITS, UNITS)) * (1 - np.eye(UNITS))
        return rl.MinSet(area, targets, connectivity=rl.Connectivity(flows * (flows > 0.6), 0.7, "outflow"))
    return rl.MinSet(area, targets)


@st.composite
def zonings(draw):
    area = draw(areas())
    generator = np.random.default_rng(draw(st.integers(0, 999)))
    first = area.features[0]
    zones = [
        rl.Zone("open", 0, 0),
        rl.Zone(
            draw(st.sampled_from(["buffer", "2", "=part", "bahía"])),
            generator.random(UNITS),
            draw(st.sampled_from([0.5, {first: 0.25}, {first: 0.1 + generator.random(UNITS) / 2}])),
            allowed=draw(st.sampled_from([None, np.arange(UNITS) != 2])),
            locked=draw(st.sampled_from([None, np.arange(UNITS) == 3])),
        ),
        rl.Zone("park", targets=draw(st.sampled_from([None, area.share({first: 0.1})]))),
    ]
    prices = (
        [None, 0.3, {("open", "park"): 2, ("park", "park"): 0.1}]
        if area.internal.adjacency.perimeters.any()
        else [None]
    )
    return rl.Zoning(area, zones, draw(st.sampled_from([None, area.share(0.2)])), draw(st.sampled_from(prices)))


def some_plans(problem):
    """Selections, or zones by unit, that keep to the locks."""
    generator = np.random.default_rng(0)
    for _ in range(4):
        if isinstance(problem, rl.Zoning):
            yield np.array([generator.choice(np.array(problem._names)[allowed]) for allowed in problem._allowed])
        else:
            yield generator.random(UNITS) < 0.5


def optimum(problem, solver):
    try:
        return problem.solve(solver, gap=0).objective
    except rl.InfeasibleError:
        return np.inf


def assert_same_question(problem, again, order):
    """`order` gives the place in `problem` of each unit of `again`."""
    assert (type(again), again.area.features) == (type(problem), problem.area.features)
    assert {k: v for k, v in again.targets.items() if v} == pytest.approx(
        {k: v for k, v in problem.targets.items() if v}
    )
    if isinstance(problem, rl.Zoning):
        assert (again._allowed == problem._allowed[order]).all()
        assert [zone.targets for zone in again._placed] == [pytest.approx(zone.targets) for zone in problem._placed]
    else:
        for lock in ("locked_in", "locked_out"):
            assert (again.area.data[lock].values == problem.area.data[lock].values[order]).all()
    for choice in some_plans(problem):
        one, other = problem.evaluate(choice), again.evaluate(choice[order])
        assert other.objective == pytest.approx(one.objective, rel=1e-12, abs=0)
        assert other.coverage["held"].tolist() == pytest.approx(one.coverage["held"].tolist(), rel=1e-12, abs=0)
        assert (other.selected.values == one.selected.values[order]).all()


@given(problem=minimum_sets() | zonings(), name=st.sampled_from(["project", "project.zip"]))
@settings(max_examples=15)
def test_a_marxan_project_asks_the_same_question(tmp_path_factory, solver, problem, name):
    path = tmp_path_factory.mktemp("marxan") / name
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", ".*numbered from 1")
        rl.write_marxan(problem, path)
    again = rl.read_marxan(path)
    order = np.arange(UNITS) if caught else problem.area.data.indexes["unit"].get_indexer(again.area.data["unit"])
    assert_same_question(problem, again, order)
    assert optimum(again, solver) == pytest.approx(optimum(problem, solver), rel=1e-6)


@given(problem=minimum_sets() | zonings())
@settings(max_examples=15)
def test_a_saved_plan_comes_back_whole(tmp_path_factory, problem):
    plan = problem.evaluate(next(some_plans(problem)))
    plan.save(path := tmp_path_factory.mktemp("saved") / "plan.nc")
    again = rl.load_plan(path)
    assert (repr(again), again.notes) == (repr(plan), plan.notes)
    assert again.area.data["unit"].values.tolist() == plan.area.data["unit"].values.tolist()
    assert_same_question(problem, again.problem, np.arange(UNITS))


MARXAN_STATES = {"area", "targets", "boundary_penalty", "edge_factor"}
RULES = {
    "max_area_share": 0.9,
    "min_compactness": 0.1,
    "connected": True,
    "gap_free": True,
    "max_radius": 3,
    "max_perimeter": 99,
    "min_patch_area": 2,
    "max_pieces": 2,
    "limits": [rl.Limit("cost", at_most=9)],
    "connectivity": rl.Connectivity(1 - np.eye(UNITS)),
}


@pytest.mark.parametrize("rule", sorted({field.name for field in dataclasses.fields(rl.MinSet)} - MARXAN_STATES))
def test_a_rule_that_marxan_cannot_state_is_refused_and_yet_saved(tmp_path, rule):
    area = rl.StudyArea.from_grid(np.ones((2, 3)), {"reef": np.ones((2, 3))})
    problem = rl.MinSet(area, {"reef": 2}, **{rule: RULES[rule]})
    with pytest.raises(rl.InputError, match=f"cannot state .*{rule}"):
        rl.write_marxan(problem, tmp_path / "project")
    problem.evaluate(np.arange(UNITS) < 2).save(tmp_path / "plan.nc")
    assert repr(rl.load_plan(tmp_path / "plan.nc").problem) == repr(problem)


def test_a_marxan_project_has_the_layers_and_regions_beside_it(tmp_path):
    xy, others = [[0, 0], [1, 3]], {"layers": {"depth": [3.5, 7]}, "regions": ["north", "south"]}
    area = rl.StudyArea.from_points(xy, {"reef ": [1, 2]}, ids=[7, 4], **others)
    with pytest.warns(UserWarning, match="'reef ' will be read without"):
        rl.write_marxan(rl.MinSet(area, {"reef ": 1}), tmp_path / "project")
    assert (tmp_path / "project" / "layers.csv").read_text() == "PUID,depth,region\n7,3.5,north\n4,7.0,south\n"
    assert rl.read_marxan(tmp_path / "project").targets == {"reef": 1}


def exported_ids(path, ids, cost=(1, 1)):
    area = rl.StudyArea.from_points([[5e5, 27e5], [6e5, 28e5]], {"reef": [1, 2]}, cost=cost, ids=ids, crs=32617)
    rl.evaluate(area, np.array([True, False])).export(path)
    table = pd.read_excel(path, "Units", dtype=object) if path.suffix == ".xlsx" else geopandas.read_file(path)
    return [str(unit) for unit in table["unit"].tolist()]


@pytest.mark.parametrize("suffix", [".gpkg", ".zip", ".geojson", ".kml", ".xlsx"])
@pytest.mark.parametrize("ids", [[2**60 + 1, 2**60 + 2], [2**63 + 1, 2**63 + 2], [1 / 3, 1e-20]])
def test_an_export_rounds_no_id(tmp_path, suffix, ids):
    assert exported_ids(tmp_path / f"plan{suffix}", np.array(ids)) == [str(unit) for unit in ids]


@pytest.mark.parametrize(
    ("suffix", "text"),
    [(".zip", "a "), (".kml", " a"), (".kml", "a\x01"), (".xlsx", "a\x01"), (".xlsx", "a" * 40_000)],
    ids=range(5),
)
def test_text_that_a_format_changes_is_warned_of(tmp_path, suffix, text):
    with pytest.warns(UserWarning, match="cannot hold"):
        assert exported_ids(tmp_path / f"plan{suffix}", [text, "b"]) != [text, "b"]


def test_numbers_and_a_crs_that_a_format_loses_are_warned_of(tmp_path):
    with pytest.warns(UserWarning, match="values of cost are rounded"):
        exported_ids(tmp_path / "plan.zip", [1, 2], cost=[1e-20, 1])
    ones = xr.DataArray(np.ones((2, 2)), {"y": [2.0, 1], "x": [1.0, 2]}).rio.write_crs("+proj=healpix +ellps=WGS84")
    with pytest.warns(UserWarning, match="cannot state the area's CRS"):
        rl.evaluate(rl.StudyArea.from_grid(ones, {"reef": ones}), np.arange(4) < 2).export(tmp_path / "plan.tif")


def as_uploaded(path, form):
    with zipfile.ZipFile(path) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    if form == "unzipped":
        return files
    if form == "as saved":
        return {path.name: path.read_bytes()}
    with zipfile.ZipFile(memory := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(f"Bay/{name}", content)
            archive.writestr(f"__MACOSX/Bay/._{name}", b"")
    return {"Bay.zip": memory.getvalue()}


@pytest.mark.parametrize("form", ["as saved", "unzipped", "zipped again"])
@given(problem=minimum_sets() | zonings(), name=st.sampled_from(NAMES))
@settings(max_examples=2)
def test_a_meeting_comes_back_whole(tmp_path_factory, form, problem, name):
    area, plan = problem.area, problem.evaluate(next(some_plans(problem)))
    overlay = Overlay(name, np.array([shapely.box(0, 0, 1 / 3, 1)]), (name,))
    place = SavedPlace(name, area, area, None, [problem], [], [overlay])
    save_meeting(
        SavedMeeting([place], {name: (name, plan)}, None), path := tmp_path_factory.mktemp("meeting") / "m.zip"
    )
    again = read_upload(as_uploaded(path, form), Reading())
    ((overlay_again,), (problem_again,)) = again.places[0].overlays, again.places[0].problems
    assert (overlay_again.name, overlay_again.labels, overlay_again.shapes[0]) == (name, (name,), overlay.shapes[0])
    assert (again.kept[name][0], repr(again.kept[name][1])) == (name, repr(plan))
    assert_same_question(problem, problem_again, np.arange(UNITS))
