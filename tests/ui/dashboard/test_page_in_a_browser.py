"""The page in Chromium: served alone, by `panel serve`, and in JupyterLab."""

import re
import time

import geopandas
import numpy as np
import pytest
from playwright.sync_api import expect

import reservelab as rl
from tests.conftest import ROOT
from tests.support.browser import ISLAND, serving


def solve(user):
    user.press("Solve")
    user.sees("Solved in")


def start_a_long_solve(user):
    user.checkbox("One connected piece").check()
    user.type("Time limit (s)", 600)
    user.press("Solve")
    user.sees("Provisional", ".verdict")
    user.sees(re.compile(r"Solving: \d+ s\. The best plan so far is "))


def run_in_lab(visit, lab, name):
    user = visit(f"{lab}/lab/workspaces/{name}/tree/{name}.ipynb?token=test")
    user.page.wait_for_function(
        "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status == 'idle'"
    )
    user.page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
    return user


def test_the_room_sees_the_question_the_map_and_the_answer_at_once(server, visit, tmp_path):
    user = visit(server[0], width=1366, height=768)
    page = user.page
    user.sees("Lower Keys", ".leaflet-container")
    user.choose("Layer", "White grunt")
    layer = page.get_by_label("Layer", exact=True).input_value()
    solve(user)
    user.sees("White grunt", ".fish")
    expect(page.get_by_label("Layer", exact=True)).to_have_value(layer)
    always = [page.locator(".verdict"), page.get_by_role("button", name="Solve"), page.get_by_text("What it protects")]
    for width, height in ((1366, 768), (1920, 1080), (820, 1180)):
        page.set_viewport_size({"width": width, "height": height})
        user.map_box()
        page.screenshot(path=tmp_path / f"{width}.png")
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        for part in (*always, shown := page.locator(".leaflet-container")):
            expect(part.first).to_be_in_viewport(ratio=0.99)
        if width > height:
            assert shown.bounding_box()["height"] >= 0.6 * height and shown.bounding_box()["width"] >= width / 2
            for part in (page.locator(".answer-column").get_by_text("Who loses").first, page.locator(".fish")):
                expect(part).to_be_in_viewport(ratio=0.99)
    page.get_by_text("One connected piece", exact=True).click()
    expect(user.checkbox("One connected piece")).to_be_checked()
    user.sees("Out of date", ".verdict")
    expect(page.get_by_text(re.compile("Solved in|3 of 3 targets met")).filter(visible=True)).to_have_count(0)


@pytest.mark.slow
def test_solve_answers_a_click_that_follows_a_change_of_goal_at_once(server, visit):
    user = visit(server[0])
    user.map_box()
    user.page.get_by_role("button", name="Solve").hover()
    user.page.mouse.down()
    user.choose("Goal", "Do the best within a budget")
    user.sees("comes closest to the targets")
    user.page.mouse.up()
    user.sees("of the area", ".verdict")


def test_it_listens_on_this_machine_only(server):
    assert {link.laddr.ip for link in server[1].net_connections() if link.status == "LISTEN"} == {"127.0.0.1"}


def test_a_user_solves_locks_compares_and_downloads(server, visit, tmp_path):
    user, area = visit(server[0]), rl.datasets.island()
    user.open_case(ISLAND)
    user.press("Solve")
    user.sees("Solved in")
    user.press("Keep")
    user.sees("Kept as “Plan 1”")
    first = rl.load_plan(user.download("Saved plan, to upload again", tmp_path))
    taken, spare = np.flatnonzero(first.selected)[40], np.flatnonzero(~first.selected & ~area.data.locked_out)[20]
    for tool, unit in (("Keep open", taken), ("Must protect", spare)):
        user.press(tool)
        user.sees("to require it" if tool == "Must protect" else "to keep it open")
        before = user.image.get_attribute("src")
        user.click_unit(area, unit)
        expect(user.image).not_to_have_attribute("src", before)
    user.sees("The locks have changed")
    user.press("Solve")
    expect(user.page.get_by_text("The locks have changed")).to_have_count(0)
    selected = geopandas.read_file(user.download("GeoPackage", tmp_path))["selected"]
    assert (selected[taken], selected[spare]) == (0, 1)
    user.page.get_by_placeholder("Name this plan").fill("With locks")
    user.press("Keep")
    expect(user.page.locator(".comparison img")).to_have_count(2)

    reader = visit(user.download("Report (HTML)", tmp_path).as_uri())
    for text in ("Plan 1", "With locks", "simulated"):
        reader.sees(text)
    loaded = reader.page.evaluate("[...document.images].map(image => image.naturalWidth > 0)")
    assert len(loaded) >= 2 and all(loaded)

    user.unfold("More shape rules")
    user.type("Largest share of area (%)", 5)
    user.press("Solve")
    user.sees(re.compile("No plan meets the targets .* “Largest share of area"))


def test_controls_answer_before_the_page_has_finished_loading(server, visit):
    # Bokeh says "document_ready" in a message of its own, which this page never sends.
    mute = """const send = WebSocket.prototype.send
        WebSocket.prototype.send = function (data) {
            send.call(this, typeof data == "string" && data.includes("document_ready") ? '{"events":[]}' : data)
        }"""
    user = visit(server[0], prepare=lambda page: page.add_init_script(mute))
    user.choose("Goal", "Choose a few rectangles")
    user.sees("Number of reserves")
    user = visit(server[0], prepare=lambda page: page.add_init_script(mute))
    user.press("Solve")
    user.sees("Solved in")


@pytest.mark.slow
def test_cancel_keeps_the_best_plan_and_visitors_share_nothing(server, visit, keys):
    user, other = visit(server[0]), visit(server[0])
    start_a_long_solve(user)
    for visitor in (user, other):
        visitor.inspect_unit(keys, 5000)
    other.press("Solve")
    other.sees("Solved in")
    expect(user.page.get_by_role("button", name="Cancel")).to_be_enabled()
    user.press("Cancel")
    user.sees("Cancelled after")
    user.sees(re.compile(r"· 1 piece"), ".verdict")
    other.sees(re.compile(r"\d+ pieces"), ".verdict")
    expect(other.checkbox("One connected piece")).not_to_be_checked()


@pytest.mark.slow
def test_a_visitor_who_leaves_leaves_no_solve_running(server, visit):
    def load():
        family = [server[1], *server[1].children(recursive=True)]
        before = sum(sum(process.cpu_times()[:2]) for process in family)
        time.sleep(1)
        return sum(sum(process.cpu_times()[:2]) for process in family if process.is_running()) - before

    start_a_long_solve(user := visit(server[0]))
    assert any(load() > 0.1 for _ in range(300))
    user.page.close()
    assert any(load() < 0.02 for _ in range(300))


@pytest.mark.slow
def test_panel_serve_runs_the_notebook(visit, tmp_path, keys):
    with serving(tmp_path, "panel", "serve", ROOT / "notebooks" / "10_dashboard.ipynb", "--address=127.0.0.1") as (
        url,
        _,
    ):
        user = visit(f"{url}/10_dashboard")
        user.inspect_unit(keys, 5000)
        user.press("Solve")
        user.sees("Solved in")


@pytest.mark.slow
def test_in_jupyterlab_a_map_and_the_dashboard_take_clicks(lab, visit, tmp_path):
    user, island = run_in_lab(visit, lab, "map"), rl.datasets.island()
    user.inspect_unit(island, 100)
    expect(user.page.locator("img[class^=reservelab-still]")).to_have_count(1)
    expect(user.page.locator("img[class^=reservelab-still]")).to_be_hidden()

    user = run_in_lab(visit, lab, "10_dashboard")
    start_a_long_solve(user)
    expect(user.page.get_by_text("A picture of the dashboard")).to_be_hidden()
    user.press("Cancel")
    user.sees("Cancelled after")
    user.open_case(ISLAND)
    user.press("Draw reserve")
    user.sees("Click a unit")
    user.click_unit(island, 100)
    user.sees(re.compile("(Your reserve|yours) costs"))
    assert rl.load_plan(user.download("Saved plan, to upload again", tmp_path)).selected.sum() == 1
    user.unfold("Upload your own")
    user.upload(*(rl.datasets.folder("kadavu_rasters") / name for name in ("cost.tif", "habitats.tif")))
    user.sees("Opened ")
