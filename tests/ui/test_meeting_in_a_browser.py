"""A meeting in Chromium: the page's layout, work that survives, and each section of details."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

import reservelab as rl
from tests.support.browser import ISLAND

KADAVU = rl.datasets.folder("kadavu_layers")


def solve(user):
    user.press("Solve")
    user.sees("Solved in")


def test_the_map_is_the_page_and_the_verdict_is_honest(server, visit, tmp_path):
    user = visit(server[0], width=1920, height=1080)
    user.sees("Lower Keys", ".leaflet-container")
    user.choose("Layer", "effort")
    solve(user)
    user.sees(re.compile(r"white_grunt \d+ to \d+\s%.*catch given up"), ".fish")
    expect(user.page.get_by_label("Layer", exact=True)).to_have_value("effort")
    for width, height in ((1920, 1080), (1366, 768), (820, 1180)):
        user.page.set_viewport_size({"width": width, "height": height})
        user.map_box()
        user.page.screenshot(path=tmp_path / f"{width}.png")
        assert user.page.locator(".leaflet-container").bounding_box()["height"] >= 0.6 * height
        assert user.page.evaluate("document.documentElement.scrollWidth") <= width
        user.page.get_by_text("How compact should it be?").scroll_into_view_if_needed()
        for fixed in (user.page.get_by_role("button", name="Solve"), user.page.get_by_text("3 of 3 targets met ·")):
            expect(fixed).to_be_in_viewport(ratio=0.99)
    user.checkbox("No holes").check()
    user.sees("Out of date", ".verdict")
    expect(user.page.get_by_text(re.compile("Solved in|3 of 3 targets met")).filter(visible=True)).to_have_count(0)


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
def test_raw_layers_the_sections_of_details_and_further_methods(server, visit, tmp_path):
    user = visit(server[0])
    user.unfold("Upload your own")
    user.choose("Use the files as", "A new area: raw layers")
    user.type("Cell size (km)", 3)
    user.type("Column of habitat classes", "habitat")
    user.upload(*(KADAVU / name for name in ("boundary.geojson", "habitats.geojson", "land.geojson", "SIMULATED.md")))
    user.sees("Took boundary.geojson as boundary")
    user.upload(KADAVU / "reserves.geojson")
    user.sees("What is 'reserves.geojson' for?")
    user.choose("Use the files as", "Protected already: lock in")
    user.press("Open these files")
    user.sees(re.compile(r"Locked \d+ units? in"))
    user.unfold("Upload your own")
    user.type("Stop at gap (%)", 10)
    solve(user)
    user.press("Keep")
    user.sees("Kept as")
    user.unfold("What is protected already")
    user.page.get_by_placeholder("Find a feature").press_sequentially("seagr")
    user.sees(re.compile(r"1 of \d+ features match"))
    user.unfold("Which places matter most?")
    user.press("Score the plan's units")
    user.sees("outside the plan", ".reservelab-map")
    user.press("Find alternatives")
    user.sees(re.compile(r"how many of \d good plans? take"))
    user.unfold("How compact should it be?")
    user.press("Trace the trade-off")
    user.sees("The map shows the suggested penalty")
    expect(user.page.get_by_label(re.compile("^Boundary penalty"))).not_to_have_value("0")
    user.sees("targets met ·", ".verdict")
    user.press("Map how it differs from")
    user.sees("Plan 1 only", ".reservelab-map")
    user.choose("Method", "Best within a budget")
    user.sees("Budget (in cost)")
    user.choose("What to minimise", "area")
    user.unfold("Limits on who loses")
    user.type("Share (%)", 12)
    user.press("Add limit")
    user.sees("The plan takes at most")
    solve(user)
    user.unfold("Who loses?")
    user.sees("The plan on the map: area")
    assert rl.load_plan(user.download("Saved plan, to upload again", tmp_path)).problem.limits[0].name == "area"
    user.choose("Method", "Zoning")
    user.sees("A buffer protects")
    user.type("Stop at gap (%)", 50)
    solve(user)
    user.sees("no-take", ".reservelab-map")
    picture, kept = (user.page.locator(name).bounding_box() for name in (".tradeoff img", ".comparison"))
    assert picture["y"] + picture["height"] < kept["y"]
    user.page.get_by_text("Who loses?", exact=True).evaluate("title => title.scrollIntoView()")


@pytest.mark.slow
def test_recovery_and_the_two_distance_panels(server, visit):
    user = visit(server[0])
    user.choose("Method", "Design for recovery")
    user.choose("The fish", "Stay put")
    user.type("Stop at gap (%)", 20)
    user.type("Time limit (s)", 600)
    solve(user)
    user.sees("3 of 3 SPR targets reached")
    for case, control in (("Ponds (simulated)", "Most sites"), ("Tortoise range (simulated)", "Habitat in each")):
        user.open_case(case)
        user.sees(control)
        solve(user)
        user.sees(f"{case}: a plan of")
    expect(user.page.locator(".leaflet-div-icon").filter(has_text=re.compile(r"^\d$"))).to_have_text(["1", "2"])
