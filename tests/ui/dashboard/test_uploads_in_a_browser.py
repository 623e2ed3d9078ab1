"""Uploads, in Chromium."""

import shutil

import pytest
from playwright.sync_api import expect

import reservelab as rl
from tests.support.bay import KADAVU
from tests.support.uploading import drop_in_browser

MARKUP = "<img src=x onerror=throw(1)>"
pytestmark = pytest.mark.slow


@pytest.fixture
def user(server, visit):
    user = visit(server[0], width=1366, height=768)
    user.unfold("Upload your own")
    return user


def shows(user, label, option):
    expect(user.page.get_by_label(label, exact=True).locator("option:checked")).to_have_text(option)


def test_our_sample_layers_and_then_a_bad_table(user, tmp_path):
    drop_in_browser(user, *KADAVU.iterdir())
    shows(user, "Use fishing.tif as", "Cost")
    shows(user, "Use reserves.geojson as", "Must protect")
    shows(user, "Use land.geojson as", "Land")
    shows(user, "Column of habitats.geojson", "habitat")
    for picture in user.page.locator(".uploaded-file img").all():
        expect(picture).to_be_in_viewport()
    assert not {"allowPdfPreview", "allowImagePreview"} & set(user.page.evaluate("Object.keys(FilePond.getOptions())"))
    user.press("Open these files")
    user.sees("4 features", ".upload-status")
    user.sees("From fishing.tif", ".sources")
    user.press("Solve")
    user.sees("Solved in")

    table = tmp_path / f"{MARKUP}.csv"
    table.write_text(f"x,y,cost,{MARKUP}\n0,0,1,1\n1,0,two,1\n0,1,3,0\n1,1,4,1\n")
    user.upload(table)
    user.sees(f"{MARKUP}.csv, line 3: 'two' in column 'cost' is not a number", ".upload-review")
    user.page.locator(".filepond--action-revert-item-processing").click()
    expect(user.page.locator(".upload-review")).to_be_hidden()
    table.write_text(table.read_text().replace("two", "2"))
    user.upload(table)
    user.sees(f"Opened {MARKUP}")
    user.sees(f"Feature: {MARKUP}", ".sources")
    expect(user.page.locator("img[src=x]")).to_have_count(0)


def test_washington_opened_as_soon_as_there_is_a_button(user, server, reference):
    before = server[1].memory_info().rss
    user.page.locator("input[type=file]").set_input_files(sorted((reference / "washington").iterdir()))
    user.press("Open these files")
    user.sees("10,757 units, 396 features", ".upload-status")
    user.sees("From wa_pu.tif", ".sources")
    user.sees("From wa_locked_out.tif", ".sources")
    assert server[1].memory_info().rss - before < 700e6


def test_a_zoned_marxan_project_opens_as_a_zoning(user, reference, tmp_path):
    project = reference / "zones" / "example"
    drop_in_browser(user, tmp_path / shutil.make_archive(tmp_path / "zoned", "zip", project))
    user.sees("A project of Marxan with Zones", ".uploaded-file")
    user.press("Open these files")
    user.sees(f"{rl.read_marxan(project).area.n_units:,} units", ".upload-status")
    shows(user, "Goal", rl.ui.ZoningPanel._title)
