"""Uploading files as a user does, in a browser or without one."""

import panel as pn


def upload_in_browser(visitor, *paths):
    visitor.page.locator("input[type=file]").set_input_files(paths)
    for path in paths:
        visitor.sees(path.name, ".upload-status")
    visitor.press("Open these files")


def upload_to_panel(user, files, role="Work it out"):
    """`files` are contents by name. Returns what the page says of them."""
    user.shown(pn.widgets.FileDropper)[0].value = files
    user.set("Use the files as", role)
    user.press("Open these files")
    return user.text("upload-status")
