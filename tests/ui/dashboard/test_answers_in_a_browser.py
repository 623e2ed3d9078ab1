"""Drawn reserves and the sections of details, in Chromium."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

import reservelab as rl
from tests.support.bay import KADAVU


def solve(user):
    user.press("Solve")
    user.sees("Solved in")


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
def test_a_reserve_drawn_by_hand_is_judged(server, visit, keys):
    user, column = visit(server[0]), keys.data.x.values
    reef = np.flatnonzero((keys.internal.values("reef") > 0) & (column < np.percentile(column, 15)))
    user.press("Draw reserve")
    user.sees("Click a unit")
    user.drag_rectangle(keys, reef[[0, -1]])
    user.sees("It misses a target.")
    user.sees(re.compile(r"SPR in the long run.*red_grouper \d.*with no reserve"))
    user.sees(re.compile("Your reserve scores .* above the best plan that protects as much"))
    user.choose("Method", "Fish stocks (SPR)")
    user.press("Simulate")
    user.sees("red_grouper biomass in year 20")
    user.press("Undo")
    user.sees("Total cost")
    user.page.get_by_title("Draw a polygon").click()
    box = user.map_box()
    for across, down in ((0.05, 0.8), (0.3, 0.8), (0.3, 0.9), (0.05, 0.8)):
        user.page.mouse.move(box["x"] + across * box["width"], box["y"] + down * box["height"], steps=3)
        user.page.wait_for_timeout(300)
        user.page.mouse.down()
        user.page.mouse.up()
    user.sees(re.compile(r"^\d{3} units"), ".summary")
    user.press("Undo")
    user.sees("Total cost")
