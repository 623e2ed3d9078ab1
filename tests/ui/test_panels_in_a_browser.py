"""The panels in Chromium: served alone, by `panel serve`, and in JupyterLab."""

import json
import re
import shutil
import time

import geopandas
import nbformat
import numpy as np
import pytest
from playwright.sync_api import expect

import reservelab as rl
from tests.conftest import ROOT
from tests.support.browser import ISLAND, serving

MARKUP = "<img src=x onerror=throw(1)>"


def start_a_long_solve(user):
    user.checkbox("One connected piece").check()
    user.type("Time limit (s)", 600)
    user.press("Solve")
    user.sees(re.compile(r"Solving: \d+ s, best plan .*, gap \d"))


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
    for tool, unit, legend in (("Lock out", taken, "locked out, yet in the plan"), ("Lock in", spare, "not yet in")):
        user.press(tool)
        user.sees("to require it" if tool == "Lock in" else "to keep it open")
        user.click_unit(area, unit)
        user.sees(legend)
    user.sees("The locks have changed")
    user.press("Solve")
    expect(user.page.get_by_text("The locks have changed")).to_have_count(0)
    selected = geopandas.read_file(user.download("GeoPackage", tmp_path))["selected"]
    assert (selected[taken], selected[spare]) == (0, 1)
    user.page.get_by_placeholder("Name this plan").fill("With locks")
    user.press("Keep")
    expect(user.page.locator(".comparison img")).to_have_count(2)

    reader = visit(user.download("Report (HTML)", tmp_path).as_uri())
    for text in ("Side by side", "With locks", "simulated"):
        reader.sees(text)
    assert reader.page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True, True]

    user.unfold("More shape rules")
    user.type("Largest share of area (0 to 1)", 0.05)
    user.press("Solve")
    user.sees(re.compile("No plan meets the targets .* “Largest share of area"))


def test_controls_answer_before_the_page_has_finished_loading(server, visit):
    # Bokeh says "document_ready" in a message of its own, which this page never sends.
    mute = """const send = WebSocket.prototype.send
        WebSocket.prototype.send = function (data) {
            send.call(this, typeof data == "string" && data.includes("document_ready") ? '{"events":[]}' : data)
        }"""
    user = visit(server[0], prepare=lambda page: page.add_init_script(mute))
    user.choose("Method", "Goal programming")
    user.sees("Number of reserves")
    user = visit(server[0], prepare=lambda page: page.add_init_script(mute))
    user.press("Solve")
    user.sees("Solved in")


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
    user.sees(re.compile("^1 piece"))
    other.sees(re.compile(r"^\d+ pieces"))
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
def test_uploads_good_and_bad(server, visit, tmp_path):
    user = visit(server[0])
    user.unfold("Upload your own")
    user.upload(tmp_path / shutil.make_archive(tmp_path / "kadavu", "zip", rl.datasets.folder("kadavu_marxan")))
    user.sees("Opened Kadavu (simulated): 287 units")
    assert not {"allowPdfPreview", "allowImagePreview"} & set(user.page.evaluate("Object.keys(FilePond.getOptions())"))
    user.press("Solve")
    user.sees("Solved in")
    (table := tmp_path / "bay.csv").write_text(f"x,y,cost,{MARKUP}\n0,0,1,1\n1,0,two,1\n0,1,3,0\n1,1,4,1\n")
    user.upload(table)
    user.sees("bay.csv, line 3: 'two' in column 'cost' is not a number")
    user.sees("Kadavu (simulated): a plan of")
    user.page.locator(".filepond--action-revert-item-processing").click()
    table.write_text(table.read_text().replace("two", "2"))
    user.upload(table.rename(tmp_path / "mended.csv"))
    user.sees(f"mended: {MARKUP}", ".reservelab-map")
    user.press("Solve")
    user.sees("Solved in")
    user.sees(MARKUP, ".summary")
    user.page.get_by_placeholder("Name this plan").fill(MARKUP)
    user.press("Keep")
    user.sees(MARKUP, ".comparison figcaption")
    user.choose("Method", "Goal programming")
    user.sees("Number of reserves")
    expect(user.page.locator("img[src=x]")).to_have_count(0)
    visit(user.download("Report (HTML)", tmp_path).as_uri()).sees(MARKUP)


@pytest.mark.slow
def test_goal_programming_and_the_frontier(server, visit):
    user = visit(server[0])
    user.choose("Method", "Goal programming")
    user.sees("Number of reserves")
    user.type("Stop at gap (%)", 30)
    user.press("Solve")
    expect(user.page.locator(".leaflet-div-icon:not(:has(.place))")).to_have_text(list("12345"))
    user.open_case(ISLAND)
    user.choose("Method", "Frontier and compromise")
    user.type("Plans on the frontier", 3)
    user.press("Trace the frontier")
    user.sees("The chosen plan holds at least")
    (chart := user.page.locator(".bk-Figure")).scroll_into_view_if_needed()
    user.page.wait_for_timeout(1000)
    x, y = user.page.evaluate("""() => {
        const plot = [...Bokeh.index.all_views()].find(view => view.model.type == "Figure")
        const dots = plot.model.renderers[1].data_source.data
        return [plot.frame.x_scale.compute(dots.conservation.at(-1)), plot.frame.y_scale.compute(dots.cost.at(-1))]
    }""")
    top = rl.pareto_frontier(rl.MinSet(area := rl.datasets.island(), area.share(0.1)), 2).ideal.conservation
    chart.click(position={"x": x, "y": y})
    user.sees(re.compile(rf"holds at least {100 * top:.3g}\s% of every"))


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


@pytest.fixture
def lab(browser, tmp_path):
    shutil.copy(ROOT / "notebooks" / "10_dashboard.ipynb", tmp_path)
    source = "import reservelab as rl\nrl.ui.setup()\nrl.datasets.island().map()"
    kernel = nbformat.read(tmp_path / "10_dashboard.ipynb", 4).metadata
    nbformat.write(
        nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)], metadata=kernel), tmp_path / "map.ipynb"
    )
    (settings := tmp_path / "settings" / "@jupyterlab" / "apputils-extension").mkdir(parents=True)
    (settings / "notification.jupyterlab-settings").write_text(json.dumps({"fetchNews": "false"}))
    options = ["--no-browser", "--allow-root", "--IdentityProvider.token=test", "--LabApp.expose_app_in_browser=True"]
    folders = {"JUPYTERLAB_SETTINGS_DIR": str(tmp_path / "settings"), "JUPYTERLAB_WORKSPACES_DIR": str(tmp_path / "ws")}
    with serving(tmp_path, "jupyterlab", *options, **folders) as (address, _):
        yield address


def run_in_lab(visit, lab, name):
    user = visit(f"{lab}/lab/workspaces/{name}/tree/{name}.ipynb?token=test")
    user.page.wait_for_function(
        "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status == 'idle'"
    )
    user.page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
    return user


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
    user.sees("Your reserve scores")
    assert rl.load_plan(user.download("Saved plan, to upload again", tmp_path)).selected.sum() == 1
    user.unfold("Upload your own")
    user.upload(*(rl.datasets.folder("kadavu_rasters") / name for name in ("cost.tif", "habitats.tif")))
    user.sees("Opened ")


@pytest.mark.slow
def test_the_dashboard_works_behind_jupyters_proxy_as_on_binder(lab, visit, keys):
    user = visit(f"{lab}/lab?token=test")
    user.sees("Dashboard", ".jp-Launcher")
    user.page.goto(f"{lab}/dashboard/")
    user.inspect_unit(keys, 5000)
