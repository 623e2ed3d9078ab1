"""Work that survives, and Jupyter's proxy, in Chromium."""

import contextlib
import re
import shutil
import socket
import subprocess
import sys

import numpy as np
import pytest
from playwright.sync_api import expect

import reservelab as rl
from reservelab.io.files.archives import unpacked
from reservelab.io.saved.meeting import load_meeting
from reservelab.ui.state.meeting_folder import MeetingFolder
from tests.support.browser import ISLAND, serving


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
    user.press("Must protect")
    expect(user.page.get_by_role("button", name="Must protect")).to_have_class(re.compile("active"))
    user.page.locator(".leaflet-container").focus()
    for key in ("Enter", "Shift+ArrowRight", "Shift+ArrowRight", "Shift+ArrowUp", "Enter"):
        user.page.keyboard.press(key)
    user.sees("The cursor holds")
    user.sees("Your work is saved")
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
    user.sees(ISLAND, ".area-name")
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


@contextlib.contextmanager
def killed_at_the_end(port, folder):
    """Yields what the command says about saving."""
    command = [sys.executable, "-m", "reservelab", "dashboard", "--no-browser", f"--port={port}", "--save-in", folder]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert "http" in server.stdout.readline()
            yield server.stdout.readline()
        finally:
            server.kill()


@pytest.mark.slow
def test_work_survives_a_killed_server_and_the_page_promises_only_what_is_true(visit, tmp_path):
    folder = tmp_path / "meetings"
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with killed_at_the_end(port, folder) as said:
        assert str(folder) in said
        user = visit(f"http://localhost:{port}", width=1366, height=768)
        user.open_case(ISLAND)
        solve(user)
        user.press("Keep")
        user.sees("Kept as")
        assert user.page.locator(".keeping").bounding_box()["height"] <= 125  # The line about saving is above it.
        user.checkbox("One connected piece").check()
        user.sees("Out of date")
        user.sees("Your work is saved")
        (file,) = folder.iterdir()
        expect(user.page.locator(".saving p")).to_contain_text(str(file))
    user.sees("Your work up to then was saved")
    with killed_at_the_end(port, folder):
        user.page.reload()
        user.sees("Out of date")
        expect(user.checkbox("One connected piece")).to_be_checked()
        expect(user.page.locator(".comparison img")).to_have_count(1)
        user.press("Compare 1")
        expect(user.page.get_by_text("Kept plans, side by side")).to_be_in_viewport()
        user.press("Show on the map")
        expect(user.checkbox("One connected piece")).not_to_be_checked()
        expect(user.page.get_by_role("button", name="Must protect")).to_be_in_viewport()
        user.sees("Your work is saved")

        (cookie,) = user.page.context.cookies()
        MeetingFolder(folder).file_of("damaged").write_bytes(file.read_bytes()[:999])
        user.page.context.add_cookies([cookie | {"value": "damaged"}])
        user.page.reload()
        user.sees("Your saved meeting could not be opened")
        shutil.rmtree(folder)
        folder.write_text("A file is in the folder's way.")
        user.checkbox("One connected piece").check()
        user.sees("Your latest work is not saved")
    user.sees("work that was not saved or downloaded is gone")


@pytest.mark.slow
def test_behind_jupyters_proxy_as_on_binder_a_download_can_pass_its_10_mib(lab, visit, keys, tmp_path):
    user = visit(f"{lab}/lab?token=test")
    user.sees("Dashboard", ".jp-Launcher")
    user.page.goto(f"{lab}/dashboard/")
    user.inspect_unit(keys, 5000)
    # Random amounts do not compress, so both the upload and the download pass the limit.
    layers = {
        f"layer {number}": values for number, values in enumerate(np.random.default_rng(0).random((170, 100, 100)))
    }
    area = rl.StudyArea.from_grid(np.ones((100, 100)), {"reef": np.eye(100)}, layers=layers).replace(name="Layered")
    area.save(path := tmp_path / "layered.nc")
    user.unfold("Upload your own")
    user.upload(path)
    user.sees("Layered", ".area-name")
    saved = user.download("The whole meeting, to upload again", tmp_path)
    assert saved.stat().st_size > 10 * 2**20
    with unpacked(saved) as folder:
        assert load_meeting(folder).places[-1].area.data.equals(area.data)


@pytest.mark.slow
def test_a_page_that_comes_in_pieces_works_and_one_that_saves_nothing_says_so(visit, tmp_path):
    lines = ["import reservelab as rl", "from reservelab.ui import long_messages", "long_messages.PIECE = 5000"]
    (tmp_path / "app.py").write_text("\n".join([*lines, "rl.ui.Dashboard(rl.datasets.island()).servable()"]))
    sizes = []

    def listen(page):
        page.on("websocket", lambda socket: socket.on("framereceived", lambda frame: sizes.append(len(frame))))

    with serving(tmp_path, "panel", "serve", "app.py", "--address=127.0.0.1", RESERVELAB_MEETINGS="off") as running:
        user = visit(f"{running[0]}/app", prepare=listen)
        solve(user)
        user.press("Keep")
        expect(user.page.locator(".comparison img")).to_have_count(1)
        assert max(sizes) == 5000
        user.sees("Work is not saved to disk")
    user.sees("work that was not saved or downloaded is gone")
    assert not (tmp_path / "off").exists()
