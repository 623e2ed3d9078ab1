"""Uploading files as a user does, in a browser or without one."""

import asyncio

import panel as pn

PROPOSED = "These uses are our guesses"


def drop_in_browser(visitor, *paths):
    """Returns once the table of files is there."""
    visitor.page.locator("input[type=file]").set_input_files(paths)
    visitor.sees(PROPOSED, ".upload-progress")


def upload_in_browser(visitor, *paths, role=None):
    """`role` is the option to choose for every file, in place of the proposed one."""
    drop_in_browser(visitor, *paths)
    for path in paths if role else ():
        visitor.choose(f"Use {path.name} as", role)
    visitor.press("Open these files")


def drop_on_panel(user, files):
    """`files` are contents by name. They take the place of any that are waiting."""

    async def drop():
        user.shown(pn.widgets.FileDropper)[0].value = files
        await asyncio.sleep(0)
        await asyncio.gather(*asyncio.all_tasks() - {asyncio.current_task()})

    asyncio.run(drop())


def upload_to_panel(user, files, role=None):
    """Returns what the page says of them."""
    drop_on_panel(user, files)
    for name in files if role else ():
        user.set(f"Use {name} as", role)
    user.press("Open these files")
    return user.text("upload-status")
