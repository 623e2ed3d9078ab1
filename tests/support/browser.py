"""Our own servers on this machine, and a visitor to them who can reach nothing else."""

import contextlib
import os
import re
import shutil
import socket
import subprocess
import sys
import time
from urllib.parse import urlparse

import numpy as np
import psutil
import pytest
from playwright.sync_api import expect, sync_playwright

from reservelab.ui.maps.canvas import Canvas
from tests.support.downloading import download_in_browser
from tests.support.uploading import upload_in_browser

CHROMIUM = os.environ.get("RESERVELAB_CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
PATIENCE_MS = int(os.environ.get("RESERVELAB_PATIENCE_MS", 300_000))
CLICK_AGAIN_MS = 10_000
SOLVER_SETTINGS = ("Time limit (s)", "Stop at gap (%)", "Stop after no gain for (s)")
ISLAND = "Harbour Island (simulated)"
expect.set_options(timeout=PATIENCE_MS)


@contextlib.contextmanager
def serving(folder, *arguments, **environment):
    """Runs `python -m` with the arguments and a free --port. Yields the address and the process."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", *map(str, arguments), f"--port={port}"]
    environment = {"RESERVELAB_MEETINGS": str(folder / "meetings")} | environment
    with (log_file := folder / "server.log").open("w") as log:
        server = psutil.Popen(command, cwd=folder, stdout=log, stderr=subprocess.STDOUT, env=os.environ | environment)

    def is_ready():
        listening = any(link.status == "LISTEN" and link.laddr.port == port for link in server.net_connections())
        # The dashboard tries its port for a moment before it really starts.
        return listening and ("dashboard" not in arguments or "http" in log_file.read_text())

    try:
        while server.poll() is None and not is_ready() and time.time() < server.create_time() + 600:
            time.sleep(0.1)
        assert server.poll() is None and is_ready(), log_file.read_text()
        yield f"http://localhost:{port}", server
    finally:
        family = [*server.children(recursive=True), server] if server.poll() is None else []
        server.terminate()
        for process in psutil.wait_procs(family, timeout=5)[1]:
            process.kill()


class Visitor:
    def __init__(self, browser, address, width=1400, height=1000, prepare=lambda page: None):
        self.page = page = browser.new_page(viewport={"width": width, "height": height})
        self.faults, here = [], urlparse(address).netloc
        page.set_default_timeout(PATIENCE_MS)
        page.route(
            re.compile(f"^https?://(?!{here}/)"), lambda route: (self.faults.append(route.request.url), route.abort())
        )
        page.on("pageerror", lambda error: self.faults.append(error.stack or str(error)))
        prepare(page)
        page.goto(address)
        self.image = page.locator(".leaflet-image-layer").last

    def sees(self, text, within=None):
        if within == ".summary":
            self.open_details()
        scope = self.page if within is None else self.page.locator(within)
        expect(scope.get_by_text(text).filter(visible=True).first).to_be_visible()

    def press(self, label):
        """By keyboard, once a click would reach it: a click is lost if the page shifts between press and release."""
        button = self.page.get_by_role("button", name=label, exact=True)
        button.click(trial=True)
        button.press("Enter")

    def checkbox(self, label):
        return self.page.locator(".bk-Checkbox").filter(has_text=label).get_by_role("checkbox")

    def unfold(self, title):
        self.page.get_by_role("button", name=title).click()

    def open_details(self):
        self.page.locator(".verdict").wait_for()
        if not self.page.get_by_label(SOLVER_SETTINGS[0], exact=True).is_visible():
            self.page.get_by_role("button", name="Details", exact=True).click()
            self.page.get_by_label(SOLVER_SETTINGS[0], exact=True).wait_for()

    def choose(self, label, option):
        self.page.get_by_label(label, exact=True).select_option(label=option)

    def type(self, label, value):
        if label in SOLVER_SETTINGS:
            self.open_details()
        (field := self.page.get_by_label(label, exact=True)).fill(str(value))
        field.press("Tab")

    def open_case(self, name):
        self.choose("Study area", name)
        self.sees(name, ".area-name")
        expect(self.page.get_by_label("Study area")).to_be_enabled()
        self.image.wait_for()

    def map_box(self):
        """Once the map has stopped moving."""
        self.image.wait_for()
        self.page.locator(".leaflet-container").last.scroll_into_view_if_needed()
        earlier, box = None, self.image.bounding_box()
        while box != earlier:
            self.page.wait_for_timeout(400)
            earlier, box = box, self.image.bounding_box()
        return box

    def places(self, area, positions):
        """Where on the screen those units are."""
        units, box = Canvas(area).units, self.map_box()
        shares = [(np.argwhere(units == position).mean(axis=0) + 0.5) / units.shape for position in positions]
        return [(box["x"] + across * box["width"], box["y"] + down * box["height"]) for down, across in shares]

    def click_unit(self, area, position):
        self.page.mouse.click(*self.places(area, [position])[0])

    def inspect_unit(self, area, position):
        """Clicks until the unit is described: a map that has only just appeared may not hear a click yet."""
        described = self.page.get_by_text(f"Unit {area.data.unit[position].item()} ").filter(visible=True).first
        for _ in range(PATIENCE_MS // CLICK_AGAIN_MS):
            self.click_unit(area, position)
            with contextlib.suppress(AssertionError):
                expect(described).to_be_visible(timeout=CLICK_AGAIN_MS)
                return
        expect(described).to_be_visible(timeout=CLICK_AGAIN_MS)

    def drag_rectangle(self, area, corners):
        self.page.get_by_title("Draw a rectangle").click()
        (left, top), (right, bottom) = np.sort(self.places(area, corners), axis=0)
        self.page.mouse.move(left - 3, top - 3)
        self.page.mouse.down()
        self.page.mouse.move(right + 3, bottom + 3, steps=4)
        self.page.mouse.up()

    def upload(self, *paths, **options):
        return upload_in_browser(self, *paths, **options)

    def download(self, kind, folder):
        return download_in_browser(self, kind, folder)


@pytest.fixture(scope="module")
def browser():
    if CHROMIUM is None:
        pytest.skip("No browser: install chromium, or set RESERVELAB_CHROMIUM")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture(scope="module")
def server(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("server")
    with serving(folder, "reservelab", "dashboard", "--no-browser") as running:
        yield running
    assert "Traceback" not in (log := (folder / "server.log").read_text()), log


@pytest.fixture
def visit(browser, tmp_path):
    visitors = []

    def start(address, **options):
        visitors.append(Visitor(browser, address, **options))
        return visitors[-1]

    yield start
    for number, visitor in enumerate(visitors):
        if not visitor.page.is_closed():
            visitor.page.screenshot(path=tmp_path / f"visitor{number}.png", full_page=True)
            visitor.page.close()
    assert [fault for visitor in visitors for fault in visitor.faults] == []
