"""One simulated example of everything that can be saved.

`python -m tests.support.saved_examples` writes them as fixtures for a new format version.
Those of released versions stay.
"""

import json
from pathlib import Path

import geopandas
import numpy as np
import shapely

import reservelab as rl
from reservelab.io.saved.file import FORMAT_VERSION
from reservelab.io.saved.meeting import MEETING_FORMAT, Overlay, SavedMeeting, SavedPlace, save_meeting
from tests.support.oracles import raster

FIXTURES = Path(__file__).parents[1] / "saved"


def examples():
    cost, reef, kelp = np.random.default_rng(0).uniform(1, 3, (3, 5, 7)).round(2)
    cost[0, 0] = np.nan
    cost = raster(cost, 500_000, 2_700_000, 1000, "EPSG:32617").assign_attrs(units="$")
    features = {"reef/crête": cost.copy(data=reef).assign_attrs(units="km²"), "kelp": kelp}
    regions = np.where(np.indices(reef.shape)[1] < 3, "west", "east")
    grid = rl.StudyArea.from_grid(cost, features, np.eye(5, 7, 6), np.eye(5, 7, -4), {"a/b": -kelp}, regions=regions)
    land = geopandas.GeoSeries([shapely.box(500_000, 2_699_000, 501_000, 2_700_000)], crs=32617)
    grid = grid.replace(name="Bay (simulated)", notes=["One.", "Two."], land=land)
    shapes = geopandas.GeoSeries(shapely.box(range(3), 0, range(1, 4), 1), ["a", "007", "é"], crs=4326)
    polygons = rl.StudyArea.from_polygons(shapes, {"reef": [1, 0, 2]}).replace(name="Polygons (simulated)")
    sites = rl.StudyArea.from_points([[0, 0], [1, 5], [2, 1]], {"newt": [1, 1, 1]}, ids=[9, 2, 2**40])
    sites = sites.replace(name="Sites (simulated)")
    minset = rl.MinSet(grid, grid.share(0.3), boundary_penalty=0.5)
    goals = [rl.Goal("kelp", share=0.3, over=0), rl.Goal("area", amount=4, region="east", within=0.9)]
    pool = rl.generate_candidates(grid, share_range=(0.1, 0.2), max_q=2.4)
    buffer = rl.Zone(
        "buffer", {"cost": 0.5}, {"kelp": reef / 4, "reef/crête": 0.5}, allowed=grid.data["region"] == "west"
    )
    zones = [rl.Zone("open", 0, 0, {"kelp": 20}), buffer, rl.Zone("core")]
    grunt = rl.datasets.florida_keys_stocks()["white_grunt"].replace(surveyed_from=5)
    links = rl.Connectivity([(9, 2, 0.5), (2**40, 9, 0.25)], 0.1, "outflow")
    closing = [rl.Zone("open", 0, 0, closure=0), rl.Zone("buffer", 0.5, 0.5, closure=0.4), rl.Zone("core")]
    patchy = grunt.replace(effort_power=0.3)
    shares = [rl.Limit("kelp", max_share=0.45, each_region=True), rl.Limit("area", min_share=0.3, region="west")]
    split = grid.split("region")
    return {
        "area_grid": grid,
        "area_polygons": polygons,
        "plan_minset": minset.replace(connected=True, gap_free=True, max_radius=5).solve(),
        "plan_drawn": rl.evaluate(polygons, [True, False, True], {"reef": 4}),
        "plan_goals": rl.GoalProgram(pool, 2, goals).solve(),
        "plan_compact": rl.CompactReserves(grid, "kelp", 2, 5, 12, at_most=True).solve(),
        "plan_distance": rl.MinDistance(sites, {"newt": 2}, "max").solve(),
        "plan_cover": rl.MaxCover(sites, {"newt": 2}, 3).solve(),
        "plan_network": minset.replace(
            max_pieces=2, edge_factor=0.5, limits=[rl.Limit("a/b", -40, region="east")]
        ).solve(),
        "plan_shortfall": rl.MinShortfall(sites, {"newt": 3}, 2, "max", {"newt": 2}, connectivity=links).solve(),
        "plan_zoning": rl.Zoning(
            grid, zones, grid.share(0.2), {("open", "core"): 2}, limits=[rl.Limit("area", 3, zone="buffer")]
        ).solve(),
        "plan_recovery": rl.Recovery(grid, [rl.SPRTarget(grunt, "kelp", "cost", 0.2, rl.HomeRange(0.5))]).solve(
            gap=0.002
        ),
        "plan_budgets": rl.Zoning(
            grid, closing, grid.share(0.6), limits=[rl.Limit("cost", at_most=12)], shortfall=True, weights={"kelp": 2}
        ).solve(),
        "plan_patchy": rl.Recovery(grid, [rl.SPRTarget(patchy, "kelp", "cost", 0.2)]).solve(gap=0.002),
        "plan_shares": minset.replace(limits=shares).solve(),
        "plan_split": rl.MinSet(split, split.share(0.3)).solve(),
        "frontier": rl.pareto_frontier(minset.replace(max_area_share=0.6), 3),
    }


def example_meeting(made):
    """With a plan on a split area, an overlay, a stock, and a question that has not been solved."""
    grid, plan = made["area_grid"], made["plan_split"]
    overlay = Overlay("Ports", shapely.points([[501_000, 2_698_000]]), ("North quay",))
    asked = made["plan_shares"].problem
    places = [
        SavedPlace("Sites", made["plan_cover"].area, made["plan_cover"].area, None, [], [], []),
        SavedPlace("Bay", grid, grid, plan, [made["plan_minset"].problem], [], [overlay], asked, "kelp"),
    ]
    stocks = {"grunt": made["plan_patchy"].problem.spr_targets[0].stock}
    return SavedMeeting(places, {"Split": ("Bay", plan), "Zoned": ("Bay", made["plan_budgets"])}, stocks)


def facts(item):
    """What a user can see of it, as JSON text."""
    if isinstance(item, rl.StudyArea):
        seen = [item.name, item.notes, item.crs and item.crs.to_epsg(), item.regions, item.adjacency.values.tolist()]
        seen += [{name: item.data[name].values.tolist() for name in sorted(item.data.variables)}]
    elif isinstance(item, rl.Plan):
        seen = [getattr(item, name) for name in ("status", "objective", "bound", "gap", "solver", "seconds", "notes")]
        seen += [
            item.selected.values.tolist(),
            item.history.values.tolist(),
            item.n_holes,
            item.coverage["target"].tolist(),
        ]
        seen += [
            facts(item.area),
            repr(item.problem),
            item.reserve.values.tolist() if hasattr(item, "reserve") else None,
        ]
        seen += [item.zone.values.tolist(), item.coverage["held"].round(9).tolist()] if hasattr(item, "zone") else []
    else:
        seen = [item.status, item.conservation_bound, item.notes, repr(item.problem), *map(facts, item.plans)]
    return json.dumps(seen)


if __name__ == "__main__":
    folder, made = FIXTURES / f"format{FORMAT_VERSION}", examples()
    folder.mkdir(parents=True)
    for name, item in made.items():
        item.save(folder / f"{name}.nc")
    if not (meeting := FIXTURES / f"meeting{MEETING_FORMAT}.zip").exists():
        save_meeting(example_meeting(made), meeting)
    (folder / "expected.json").write_text(
        json.dumps({name: facts(item) for name, item in made.items()}, indent=0) + "\n"
    )
