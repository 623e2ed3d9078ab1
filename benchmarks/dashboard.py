"""The served dashboard in Chromium: the wait for the first map, and from a click to its repaint."""

from __future__ import annotations

import tempfile
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

import reservelab as rl
from benchmarks.common import ROOT, header, row
from tests.support.browser import CHROMIUM, Visitor, serving

CLICKS = 12
# From the mouse button's release to the frame after the new image has loaded.
STOPWATCH = """image => {
    window.repainted = new Promise(done => {
        let start
        document.addEventListener("mouseup", () => start = performance.now(), {once: true, capture: true})
        setTimeout(() => done(NaN), 3000)  // The click changed nothing.
        const painted = () => requestAnimationFrame(() => setTimeout(() => done(performance.now() - start)))
        image.addEventListener("load", painted, {once: true})
    })
}"""
# The least that Panel and ipyleaflet can do: a click changes an image of one pixel.
BASELINE = """
import base64, io, itertools
import ipyleaflet
from PIL import Image
from reservelab.ui.embedding import MapPane, prepare_page

prepare_page()
shades, image = itertools.count(), ipyleaflet.ImageOverlay(bounds=[[-20, -20], [20, 20]])

def paint(type="click", **_):
    if type == "click":
        Image.new("L", (1, 1), next(shades)).save(png := io.BytesIO(), "PNG")
        image.url = "data:image/png;base64," + base64.b64encode(png.getvalue()).decode()

paint()
view = ipyleaflet.Map(center=(0, 0), zoom=3)
view.layers = (image,)
view.on_interaction(paint)
MapPane(view, sizing_mode="stretch_width").servable()
"""


def first_map(browser: object, address: str) -> tuple[Visitor, float]:
    start = time.perf_counter()
    user = Visitor(browser, address)
    user.image.wait_for()
    return user, time.perf_counter() - start


def repaints(user: Visitor, places: list[tuple[float, float]]) -> np.ndarray:
    times = []
    for place in places:
        user.page.mouse.move(*place)
        user.page.wait_for_timeout(700)
        user.image.evaluate(STOPWATCH)
        user.page.mouse.click(*place)
        times.append(user.page.evaluate("window.repainted"))
    return np.array(times)[np.isfinite(times)]


def main(browser: object, folder: Path) -> None:
    (folder / "bare.py").write_text(BASELINE)
    with serving(folder, "panel", "serve", "bare.py", "--address=127.0.0.1") as (address, _):
        first_map(browser, f"{address}/bare")[0].page.close()
        user, bare_wait = first_map(browser, f"{address}/bare")
        box = user.map_box()
        bare = np.median(repaints(user, [(box["x"] + 10 * i, box["y"] + 100) for i in range(1, CLICKS)]))
        user.page.close()
    header("First map", "Seconds", f"Against a bare map ({bare_wait:.1f} s)")
    notebook = ("panel", "serve", ROOT / "notebooks" / "10_dashboard.ipynb", "--address=127.0.0.1")
    for name, command in (
        ("panel serve", notebook),
        ("panel serve --warm", (*notebook, "--warm")),
        ("reservelab dashboard", ("reservelab", "dashboard", "--no-browser")),
    ):
        with serving(folder, *command) as (address, _):
            for visitor in ("first", "second"):
                user, wait = first_map(browser, address)
                row(f"{name}, {visitor} visitor", f"{wait:.1f}", f"{wait / bare_wait:.1f}×")
                user.page.close()

    with serving(folder, "reservelab", "dashboard", "--no-browser") as (address, _):
        area, user = rl.datasets.hawaii(), first_map(browser, address)[0]
        user.open_case(area.name)
        user.press("Solve")
        user.sees("Solved in")
        header(f"Click on {area.n_units:,} cells", "Median (ms)", "Slowest (ms)", f"Against a bare map ({bare:.0f} ms)")
        rng = np.random.default_rng(0)
        for tool in ("Keep open", "Draw reserve"):
            user.press(tool)
            free = np.flatnonzero(area.internal.adjacency.outer == 0)
            times = repaints(user, user.places(area, rng.choice(free, CLICKS, replace=False)))
            row(tool, f"{np.median(times):.0f}", f"{times.max():.0f}", f"{np.median(times) / bare:.1f}×")


if __name__ == "__main__":
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as temporary:
        main(playwright.chromium.launch(executable_path=CHROMIUM), Path(temporary))
