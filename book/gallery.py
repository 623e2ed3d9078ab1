"""`python -m book.gallery [folder]` draws the README's pictures, from simulated data."""

from __future__ import annotations

import sys
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

import reservelab as rl

SIZE = (5.4, 4.2)


def from_raw_layers() -> Figure:
    gis = rl.datasets.folder("kadavu_layers")
    layers = {"cost": gis / "fishing.tif", "locked_in": gis / "reserves.geojson", "land": gis / "land.geojson"}
    habitats = rl.Classes(gis / "habitats.geojson", "habitat")
    area = rl.read_layers(gis / "boundary.geojson", habitats, cell_km=1.2, shape="hexagon", **layers)
    plan = rl.MinSet(area, area.share(0.3), boundary_penalty=1).solve(gap=0.03, progress=False)
    return plan.map().picture(title="Kadavu, Fiji (simulated): 30 % of each habitat", size=SIZE)


def guaranteed_shape() -> Figure:
    area = rl.datasets.island()
    problem = rl.MinSet(area, area.share(0.6, of="available"), 0.5, connected=True, gap_free=True)
    plan = problem.solve(gap=0.01, progress=False)
    return plan.map().picture(title=f"{area.name}: one piece, no holes", size=SIZE)


def frontiers() -> Figure:
    area = rl.datasets.hawaii()
    problem = rl.MinSet(area, area.share(0.1), max_area_share=0.2)
    regions = {name: problem.replace(area=area.subset(name)) for name in ("Oahu", "Maui Nui", "Hawaii Island")}
    chart = rl.ui.frontier_chart(rl.pareto_frontiers(regions, 8, gap=0.03, time_limit=300, progress=False))
    return rl.ui.picture(chart, title=f"{area.name}: what protection costs", size=SIZE)


def recovery() -> Figure:
    area = rl.datasets.florida_keys()
    plan = rl.MinSet(area, area.share(0.3), 0.5, max_pieces=5).solve(gap=0.03, progress=False)
    stocks = rl.datasets.florida_keys_stocks()
    lengths = pd.read_csv(rl.datasets.folder("florida_keys") / "mean_lengths.csv", index_col="region")
    runs = {}
    for name, stock in stocks.items():
        fitted = rl.fit_stock(area, stock, name, "effort", mean_length=lengths[name])
        runs[name] = rl.simulate(area, fitted, plan, name, "effort")
    return rl.ui.picture(rl.ui.spr_chart(runs), title=f"{area.name}: spawning after five reserves", size=SIZE)


def draw(folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    for picture in (from_raw_layers, guaranteed_shape, frontiers, recovery):
        picture().savefig(folder / f"{picture.__name__}.png", dpi=110)


if __name__ == "__main__":
    draw(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[1] / "docs" / "gallery")
