"""Uploads, in Chromium."""

import shutil

import pytest
from playwright.sync_api import expect

import reservelab as rl

MARKUP = "<img src=x onerror=throw(1)>"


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
