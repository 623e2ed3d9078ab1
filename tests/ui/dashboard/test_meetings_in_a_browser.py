"""Work that survives, and Jupyter's proxy, in Chromium."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

import reservelab as rl
from tests.support.browser import ISLAND


def solve(user):
    user.press("Solve")
    user.sees("Solved in")


@pytest.mark.slow
def test_work_by_keyboard_survives_a_reload_a_lost_connection_and_a_saved_file(server, visit, tmp_path):
    remember = """const Socket = WebSocket
        window.WebSocket = class extends Socket { constructor(...given) { super(...given); window.socket = this } }"""
    user = visit(server[0], prepare=lambda page: page.add_init_script(remember))
    user.open_case(ISLAND)
    user.sees(re.compile(r"^\d+ cell sides$"), ".leaflet-container")
    user.press("Lock in")
    user.sees("to require it")
    user.page.locator(".leaflet-container").focus()
    for key in ("Enter", "Shift+ArrowRight", "Shift+ArrowRight", "Shift+ArrowUp", "Enter"):
        user.page.keyboard.press(key)
    user.sees("The cursor holds")
    user.sees("locked in", ".reservelab-map")
    solve(user)
    user.press("Keep")
    user.sees("Kept as")
    locked = rl.load_plan(user.download("Saved plan, to upload again", tmp_path)).area.data.locked_in
    assert 1 < int(locked.sum()) <= 6
    user.open_case("Ponds (simulated)")
    solve(user)
    user.open_case(ISLAND)
    user.page.evaluate("socket.close()")
    user.sees("The connection was lost")
    user.page.reload()
    user.sees(f"{ISLAND}: a plan of")
    user.sees("Plan 1", ".comparison")
    saved = user.download("The whole meeting, to upload again", tmp_path)

    other = visit(server[0])
    other.sees("No plan yet")
    expect(other.page.get_by_text("Kept plans")).to_be_hidden()
    other.unfold("Upload your own")
    other.upload(saved)
    other.sees("Opened the meeting: 2 areas, 1 kept plan.")
    expect(other.page.locator(".comparison img")).to_have_count(1)
    assert np.array_equal(
        rl.load_plan(other.download("Saved plan, to upload again", tmp_path)).area.data.locked_in, locked
    )


@pytest.mark.slow
def test_the_dashboard_works_behind_jupyters_proxy_as_on_binder(lab, visit, keys):
    user = visit(f"{lab}/lab?token=test")
    user.sees("Dashboard", ".jp-Launcher")
    user.page.goto(f"{lab}/dashboard/")
    user.inspect_unit(keys, 5000)
