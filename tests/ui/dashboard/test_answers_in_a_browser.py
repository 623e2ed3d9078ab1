"""The answer beside the map, in Chromium at the size of a laptop's screen."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

MOST_HEIGHT = 470


@pytest.mark.slow
def test_a_reserve_drawn_over_a_capped_region_is_red_and_its_whole_answer_fits(server, visit, keys):
    user = visit(server[0], width=1366, height=768)
    reef = np.flatnonzero(keys.internal.in_region("Middle Keys") & (keys.internal.values("reef") > 0))
    user.type("Most that any region loses (%)", 15)
    user.press("Draw reserve")
    user.sees("Click a")
    user.drag_rectangle(keys, reef[[0, -1]])
    expect(user.page.locator(".verdict .problem")).to_contain_text(
        re.compile(r"Middle Keys loses \d+\s% of its fishing")
    )
    user.sees("over its cap", ".bars")
    user.sees("With larvae", ".fish")
    user.sees("than the best plan that protects as much", ".distance")
    box = user.page.locator(".assessment").bounding_box()
    assert box["height"] <= MOST_HEIGHT and box["y"] + box["height"] <= 768
    user.choose("Goal", "Fish stocks (SPR)")
    user.press("Map the grounds that reserves supply")
    user.sees("Catch with what larvae bring back")
    user.press("Undo")
    user.sees("Each target, as a bar.")
    expect(user.page.get_by_text("Catch with what larvae bring back")).to_have_count(0)
    expect(user.page.get_by_text("With larvae")).to_have_count(0)
