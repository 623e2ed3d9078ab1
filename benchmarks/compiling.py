"""The first solve after installing, against the same solve once its kernels are compiled."""

from __future__ import annotations

import os
import tempfile

import reservelab as rl
from benchmarks.common import header, isolated, row


def solve_the_readme_example(rules: dict, gap: float) -> float:
    folder = rl.datasets.folder("kadavu_layers")
    habitats = rl.Classes(folder / "habitats.geojson", "habitat")
    layers = {"cost": folder / "fishing.tif", "locked_in": folder / "reserves.geojson"}
    area = rl.read_layers(folder / "boundary.geojson", habitats, **layers, progress=False)
    return rl.MinSet(area, area.share(0.3), boundary_penalty=1, **rules).solve("highs", gap, progress=False).seconds


if __name__ == "__main__":
    header("Solve", "First, s", "Later, s", "Compiling, s")
    for name, rules, gap in [("The README's example", {}, 0.02), ("Connected, to 20 %", {"connected": True}, 0.2)]:
        with tempfile.TemporaryDirectory() as cache:
            os.environ["NUMBA_CACHE_DIR"] = cache
            first, later = (isolated(solve_the_readme_example, rules, gap)[0] for _ in range(2))
        row(name, f"{first:.1f}", f"{later:.1f}", f"{first - later:.1f}")
