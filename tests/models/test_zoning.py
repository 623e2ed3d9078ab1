"""Zonings against enumeration, prioritizr and Marxan with Zones."""

import itertools
import json
import zipfile

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio

import reservelab as rl
from reservelab.cli import main
from reservelab.models.zoning.prepare import prepare
from reservelab.selection.strategy import effort
from reservelab.selection.zones import strategy
from reservelab.selection.zones.relaxation import ZoneRelaxation
from reservelab.solvers import Search
from tests.support import oracles

NAMES = np.array(["open", "buffer", "core"])
EVERY = np.array(list(itertools.product(range(3), repeat=9)))
PAIRS = [(a, b) for a in range(9) for b in (a + 1, a + 3) if b < 9 and (b == a + 3 or b % 3)]


def small(seed, spread=0):
    """A problem on nine cells, and every zoning's objective: infinite if it breaks a rule."""
    rng = np.random.default_rng(seed)
    cost = (
        rng.uniform(0, 4, (3, 9)).round(seed % 3)
        * [[seed % 2], [0.6], [1]]
        * 10.0 ** (spread * rng.integers(-1, 2, (3, 9)))
    )
    amounts = (5 * rng.random((2, 9)) ** 2).round(seed % 3) + 0.5
    shares = np.array([[0, 0], [0.5, 0.25], [1, 1]])
    price = np.triu(rng.choice([0, 0.2, 1, 5], (3, 3))) * (seed % 4 > 0)
    price = price + np.triu(price, 1).T
    allowed = rng.random((3, 9)) < 0.9
    allowed[1] |= ~allowed.any(axis=0) | (np.arange(9) == seed % 9)
    locked = np.arange(9) == seed % 9
    area = rl.StudyArea.from_grid(np.ones((3, 3)), dict(zip("ab", amounts.reshape(2, 3, 3), strict=True)))
    totals = amounts.sum(axis=1)
    zones = [
        rl.Zone("open", cost[0], 0, {"b": 0.2 * totals[1]}, allowed[0]),
        rl.Zone("buffer", cost[1], {"a": 0.5, "b": 0.25}, allowed=allowed[1], locked=locked),
        rl.Zone("core", np.where(allowed[2], cost[2], np.nan), targets={"a": 0.15 * totals[0]}),
    ]
    limits = [rl.Limit("area", at_least=2, at_most=4, zone="buffer"), rl.Limit("a", at_most=0.85 * totals[0])] * (
        seed % 2
    )
    keeps = allowed[EVERY, np.arange(9)].all(axis=1) & (EVERY[:, seed % 9] == 1)
    keeps &= ((shares[EVERY] * amounts.T).sum(axis=1) >= 0.4 * totals - 1e-12).all(axis=1)
    keeps &= ((EVERY == 0) @ amounts[1] >= 0.2 * totals[1] - 1e-12) & (
        (EVERY == 2) @ amounts[0] >= 0.15 * totals[0] - 1e-12
    )
    if limits:
        keeps &= np.isin((EVERY == 1).sum(axis=1), (2, 3, 4)) & ((EVERY > 0) @ amounts[0] <= 0.85 * totals[0] + 1e-12)
    scores = cost[EVERY, np.arange(9)].sum(axis=1) + sum(price[EVERY[:, a], EVERY[:, b]] for a, b in PAIRS)
    return rl.Zoning(area, zones, area.share(0.4), price, limits=limits), np.where(keeps, scores, np.inf)


@pytest.mark.parametrize("path", ["small", "large", "large, no heuristics", "wide costs"])
def test_zonings_match_enumeration(solver, monkeypatch, path):
    if path.startswith("large"):
        monkeypatch.setattr(effort, "QUICK_TICKS", 0)
        monkeypatch.setattr(strategy, "CORE_UNITS", 4)
    if path.endswith("heuristics"):
        monkeypatch.setattr(strategy, "anneal", lambda zones, start, guide, pace, run: pace.spend(5))
    for seed in range(12 if path == "small" else 6):
        problem, scores = small(seed, spread=6 * (path == "wide costs"))
        plan = problem.solve(solver, gap=0)
        assert (plan.status, plan.objective) == ("optimal", pytest.approx(scores.min(), rel=2e-6))
        assert plan.bound <= scores.min() * (1 + 1e-9)
        assert scores[pd.Index(NAMES).get_indexer(plan.zone.values) @ 3 ** np.arange(8, -1, -1)] == pytest.approx(
            plan.objective
        )


def test_the_relaxation_never_passes_the_optimum_and_comes_near():
    ratios = []
    for problem, scores in map(small, range(16)):
        with Search("highs", 0, None) as search:
            relaxation = ZoneRelaxation(prepare(problem)[0], search)
            for _ in range(10):
                relaxation.advance()
        ratios.append(search.bound / scores.min())
    assert max(ratios) <= 1 + 1e-9 and np.median(ratios) > 0.8


def test_evaluate_scores_any_zoning_and_names_what_it_breaks():
    problem, scores = small(3)
    for place in [*np.flatnonzero(scores < np.inf)[:10], *range(0, len(EVERY), 999)]:
        plan = problem.evaluate(NAMES[EVERY[place]])
        assert (
            bool(plan.notes)
            if scores[place] == np.inf
            else (plan.notes, plan.objective) == ((), pytest.approx(scores[place]))
        )
    notes = " ".join(problem.evaluate(["open"] * 9).notes)
    assert (
        "overall target for 'a', 'b'" in notes and "target for 'a' in zone 'core'" in notes and "closed to it" in notes
    )


def bay(**options):
    """A rich cell in the middle of 25."""
    kelp = oracles.raster(np.pad([[8.0]], 2), 500_000, 2_700_000, 1000, "EPSG:32617")
    area = rl.StudyArea.from_grid(kelp * 0 + 1, {"kelp": kelp, "sand": kelp * 0 + 1})
    zones = [rl.Zone("open <b>", 0, 0), rl.Zone("buffer", 0.5, 0.5), rl.Zone("no-take", targets={"kelp": 8})]
    return rl.Zoning(area, zones, **{"boundary": {("no-take", "open <b>"): 9}} | options)


def test_a_dear_boundary_makes_a_buffer_which_every_table_and_export_shows(tmp_path):
    plan = bay().solve()
    expected = np.pad([[0, 1, 0], [1, 2, 1], [0, 1, 0]], 1)
    assert (plan.to_grid() == expected).all() and plan.selected.sum() == 5
    assert plan.by_zone.values.tolist() == [[20, 20, 0, 1], [4, 4, 2, 4], [1, 1, 1, 1]]
    assert plan.coverage["held"].tolist() == [8, 3] and plan.zone_coverage.loc[("buffer", "sand"), "held"] == 4
    assert list(plan.map()._layer.swatches()) == plan.problem._names
    for suffix in ("gpkg", "geojson", "zip", "kml", "csv", "xlsx", "dat", "tif"):
        plan.export(tmp_path / f"plan.{suffix}")
    for suffix in ("gpkg", "geojson", "zip"):
        assert geopandas.read_file(tmp_path / f"plan.{suffix}")["zone"].tolist() == plan.zone.values.tolist()
    for suffix in ("csv", "xlsx", "dat"):
        assert rl.read_solution(tmp_path / f"plan.{suffix}", plan.problem).zone.equals(plan.zone)
    assert (tmp_path / "plan.kml").read_text().count("#zone1<") == 4
    with rasterio.open(tmp_path / "plan.tif") as raster:
        assert (raster.read(1) == expected).all() and raster.tags(1)["zone_2"] == "no-take"
    plan.export(tmp_path / "zones.gpkg", dissolve=True)
    assert (geopandas.read_file(tmp_path / "zones.gpkg").area / 1e6).tolist() == [20, 4, 1]
    rl.ui.write_report({"ours": plan, "none": plan.problem.evaluate(["buffer"] * 25)}, tmp_path / "plan.html")
    assert "open &lt;b&gt;" in (page := (tmp_path / "plan.html").read_text()) and "open <b>" not in page


def test_the_areas_locks_choose_the_strongest_and_the_weakest_zone():
    problem = bay(boundary=None)
    area = problem.area.replace(locked_in=np.arange(25) == 0, locked_out=np.arange(25) == 1)
    plan = problem.replace(area=area, targets={"sand": 13}).solve()
    assert plan.zone.values[:2].tolist() == ["no-take", "open <b>"]


def test_impossible_and_bad_requests_name_the_zone(solver):
    problem = bay()
    opened, buffer, closed = problem.zones
    corner = np.arange(25) == 0
    for zones, message in [
        (
            [opened, rl.Zone("no-take", targets={"kelp": 8}, allowed=corner)],
            "of 8 for 'kelp' in zone 'no-take'.*more than 0",
        ),
        (
            [rl.Zone("open <b>", 0, 0, {"sand": 3, "kelp": 1}), buffer, closed],
            "at once: the target of 1 for 'kelp' in zone 'open <b>'; the target of 8 for 'kelp' in zone 'no-take'. ",
        ),
    ]:
        with pytest.raises(rl.InfeasibleError, match=message):
            problem.replace(zones=zones).solve(solver)
    for changes, message in [
        ({"zones": [closed]}, "two or more"),
        ({"zones": [closed, closed]}, "Two zones are named 'no-take'"),
        (
            {"zones": [opened, rl.Zone("no-take", "efort")]},
            "Zone 'no-take': There is no feature or layer named 'efort'",
        ),
        ({"zones": [opened, rl.Zone("no-take", contribution={"kelp": -1})]}, "contribution to 'kelp'"),
        ({"zones": [opened, rl.Zone("no-take", allowed=~corner, locked=corner)]}, "Unit 0 is locked in it"),
        ({"zones": [rl.Zone("open <b>", locked=corner), rl.Zone("no-take", locked=corner)]}, "more than one zone"),
        (
            {"zones": [rl.Zone("open <b>", allowed=corner), rl.Zone("no-take", allowed=corner)]},
            "No zone is open to unit 1",
        ),
        ({"boundary": {("bufer", "no-take"): 1}}, "Did you mean 'buffer'"),
        ({"boundary": [[0, 1, 0], [2, 0, 0], [0, 0, 0]]}, "two prices"),
        ({"boundary": np.eye(2)}, "does not fit the 3 zones"),
        ({"limits": [rl.Limit("area", 1, zone="core")]}, "no zone named 'core'"),
    ]:
        with pytest.raises(rl.InputError, match=message):
            problem.replace(**changes)
    with pytest.raises(rl.InputError, match="no zone named"):
        rl.MinSet(problem.area, {}, limits=[rl.Limit("area", 1, zone="core")])


def test_a_larger_zoning_is_the_same_on_any_cores():
    from benchmarks.zoning import generated

    plan, again = (generated(1600, 8)._solve_within(2500, "highs", 0.01, None, False, threads) for threads in (1, 2))
    assert plan.gap < 0.25 and plan.zone.equals(again.zone)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["zones_min_set", "zones_shared_targets", "zones_boundary", "zones_min_shortfall"])
def test_prioritizrs_zonings(reference, solver, name):
    folder = reference / "prioritizr_cases" / name
    expected = json.loads((folder / "expected.json").read_text())
    stated = expected["problem"]
    units, targets = pd.read_csv(folder / "units.csv"), pd.read_csv(folder / "targets.csv")
    amounts = pd.read_csv(folder / "amounts.csv", index_col=["zone", "id"])
    full = amounts.loc["no_take"]
    shares = amounts.groupby("zone").sum() / full.sum()

    def on_grid(values, outside=0):
        grid = np.full((units["row"].max() + 1, units["col"].max() + 1), outside, dtype=float)
        grid[units["row"], units["col"]] = values
        return grid

    area = rl.StudyArea.from_grid(on_grid(1, np.nan), {feature: on_grid(full[feature]) for feature in full})
    affinity = np.zeros((4, 4))
    if "boundary_penalty" in stated:
        affinity[:3, :3] = stated["boundary_penalty"] * pd.read_csv(folder / "zone_matrix.csv", index_col=0)
    zones = []
    for code, zone in enumerate(stated["zones"]):
        own = targets[targets["zones"] == zone].set_index("feature")["target"]
        outer = affinity[code, code] * stated.get("edge_factor", [0] * 3)[code] * area.internal.adjacency.outer
        cost = units[f"cost_{zone}"].to_numpy() + outer
        zones.append(
            rl.Zone(
                zone,
                cost,
                shares.loc[zone],
                own / shares.loc[zone, own.index],
                locked=(units["locked_zone"] == zone).to_numpy(),
            )
        )
    zones += [] if stated.get("every_unit_zoned") else [rl.Zone("unzoned", 0, 0)]
    prices = (np.add.outer(affinity.diagonal(), affinity.diagonal()) - 2 * affinity)[: len(zones), : len(zones)]
    shared = targets[targets["zones"].str.contains("+", regex=False)].set_index("feature")["target"]
    budgets = [
        rl.Limit("cost", at_most=budget, zone=zone)
        for zone, budget in zip(stated["zones"], stated.get("budget", []), strict=False)
    ]
    problem = rl.Zoning(area, zones, shared, prices, limits=budgets, shortfall=bool(budgets))
    # With its boundary it is past Gurobi's free licence, and takes minutes to close.
    gap = 0.03 * ("boundary_penalty" in stated)
    plan = problem.solve("auto" if gap and solver == "gurobi" else solver, gap)
    assert plan.bound - 1e-6 <= expected["objective"] <= plan.objective + 1e-6 and plan.gap <= gap + 1e-6
    assert not budgets or plan.cost <= expected["cost"] + 1e-9


def test_marzones_example_and_its_plans(reference, solver):
    problem = rl.read_marxan(reference / "zones" / "example")
    assert problem.solve(solver, gap=0).objective == pytest.approx(5316)
    scores = [
        rl.read_solution(reference / "zones" / "solutions" / f"example_v{v}.csv", problem).objective for v in (2, 4)
    ]
    assert scores == pytest.approx([5389, 5724])


def test_rottnest_and_the_shelf_as_they_were_saved(reference):
    folder, solutions = reference / "marxan" / "rottnest_zones", reference / "zones" / "solutions"
    shipped = rl.read_marxan(folder)
    assert not shipped.boundary and "boundary_penalty=1" in shipped.area.notes[-1]
    counted = rl.read_marxan(folder, boundary_penalty=1)
    second, fourth = (rl.read_solution(solutions / f"rottnest_v{version}.csv", counted) for version in (2, 4))
    assert (second.objective, second.notes) == (pytest.approx(2182.78, abs=0.01), ())
    assert "misses the overall target" in fourth.notes[0]
    assert counted.solve(gap=0.1).objective < 1400
    with pytest.warns(UserWarning) as warned:
        shelf = rl.read_marxan(reference / "zones" / "bc_shelf")
    assert all(
        word in " ".join(str(each.message) for each in warned) for word in ("COSTTHRESH", "bounds.dat", "5 units")
    )
    assert shelf.solve().objective == 9021


FILES = {
    "input.dat": "BLM 2\nPUNAME pu.dat\nFEATNAME feat.dat\nPUVSPRNAME puvfeat.dat\nBOUNDNAME bound.dat\n",
    "pu.dat": "id,status,crab,trawl\n1,2,1,10\n2,0,2,20\n3,0,3,30\n",
    "feat.dat": "id,prop,target,fpf,name\n5,0.5,0,1,reef\n6,0,1,1,seal\n",
    "puvfeat.dat": "featureid,puid,amount\n5,1,4\n6,1,1\n5,2,4\n5,3,2\n6,3,2\n",
    "bound.dat": "id1,id2,boundary\n1,1,7\n1,2,1\n2,3,3\n",
    "zones.dat": "zoneid,zonename\n1,open\n4,No take\n",
    "costs.dat": "costid,costname\n1,crab\n9,trawl\n",
    "zonecost.dat": "zoneid;costid;multiplier\n4;1;1\n4;9;0,5\n",
    "zoneboundcost.dat": "1 4 9\n4 1 0.25\n",
    "zonecontrib.dat": "zoneid,featureid,fraction\n4,5,1\n4,6,0.5\n",
    "zonetarget.dat": "zoneid,featureid,target\n1,5,1\n",
    "zonetarget2.dat": "zoneid,target,type\n4,0.3,3\n",
    "puzone.dat": "puid,zoneid\n2,1\n",
}


def project(folder, **changes):
    files = {name: text for name, text in (FILES | {f"{k}.dat": text for k, text in changes.items()}).items() if text}
    files["input.dat"] += "".join(f"{name[:-4].upper()}NAME {name}\n" for name in list(files)[5:])
    folder.mkdir()
    for name, text in files.items():
        (folder / name).write_text(text)
    return folder


def test_a_zoned_project_is_read_written_and_solved_by_the_command(tmp_path, capsys):
    problem = rl.read_marxan(project(tmp_path / "in"))
    assert all(
        any(word in note for note in problem.area.notes) for word in ("status", "BLM of 2", "prop and target", "merged")
    )
    with pytest.warns(UserWarning, match="one word"):
        rl.write_marxan(problem, tmp_path / "out.zip")
    assert "4,No_take" in zipfile.ZipFile(tmp_path / "out.zip").read("input/zones.dat").decode()
    for each in (problem, rl.read_marxan(tmp_path / "out.zip")):
        plan = each.solve()
        assert (plan.selected.values.tolist(), plan.objective) == ([True, False, True], 6 + 18 + 2 * 0.25 * (1 + 3))
    assert main(["solve", str(tmp_path / "in"), "-o", str(tmp_path / "plan"), "--blm", "0"]) == 0
    assert rl.load_plan(tmp_path / "plan" / "plan.nc").objective == 24
    assert (tmp_path / "plan" / "plan.dat").read_text(encoding="utf-8-sig").split() == [
        "planning_unit,zone",
        "1,4",
        "2,1",
        "3,4",
    ]
    assert main(["solve", str(tmp_path / "in"), "-o", str(tmp_path / "plan"), "--connected"]) == 2
    assert "--connected does not apply" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"zonecost": "z,c,m\n2,1,1\n"}, "zonecost.dat, line 2: '2' in column 'zone' is not a known zone"),
        ({"zonecost": "z,c,m\n4,1\n"}, "line 2 has 2 values"),
        ({"zonetarget": "z,f,t,k\n1,5,30,1\n"}, "is above 1"),
        ({"zonecontrib": "z,f,x\n4,5,half\n"}, "'half' in column 'fraction'"),
        ({"zonecontrib2": "z,x\n4,1\n"}, "takes only one"),
        ({"zones": "z,n\n1,a\n1,b\n"}, "occurs twice"),
    ],
    ids=range(6),
)
def test_faults_in_a_zoned_project_name_the_line(tmp_path, changes, message):
    with pytest.raises(rl.InputError, match=message):
        rl.read_marxan(project(tmp_path / "in", **changes))
