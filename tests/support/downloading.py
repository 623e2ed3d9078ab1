"""Downloading from the dashboard, with and without a browser. `kind` is the label of a format."""

import panel as pn


def download_in_browser(visitor, kind, folder):
    """Returns the path of the file."""
    visitor.page.locator(".format select").select_option(label=kind)
    with visitor.page.expect_download() as started:
        visitor.press("Download")
    started.value.save_as(path := folder / started.value.suggested_filename)
    return path


def download_from_panel(user, kind):
    """Returns the content of the file."""
    user.choose(kind)
    user.press("Download")
    assert user.text("remark").startswith("Downloaded"), user.text("remark")
    (sender,) = [part for part in user.shown(pn.reactive.ReactiveHTML) if "file" in part.param]
    return sender.file[1]
