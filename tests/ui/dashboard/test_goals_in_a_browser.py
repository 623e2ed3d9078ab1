"""Refugia, stages and the further methods, in Chromium."""

import re

import pytest
from playwright.sync_api import Error, expect

import reservelab as rl
from tests.support.browser import ISLAND

PLACE_OF_A_DOT = """(index) => {
    const plot = [...Bokeh.index.all_views()].find(view => view.model.type == "Figure")
    const dots = plot.model.renderers[1].data_source.data
    return [plot.frame.x_scale.compute(dots.conservation.at(index)), plot.frame.y_scale.compute(dots.cost.at(index))]
}"""


def click_dot(user, index, caption):
    """Until it has its effect: a chart that has only just appeared may not be laid out yet, or is being replaced."""
    for _ in range(30):
        try:
            (chart := user.page.locator(".bk-Figure")).scroll_into_view_if_needed(timeout=10_000)
            x, y = user.page.evaluate(PLACE_OF_A_DOT, index)
            chart.click(position={"x": x, "y": y}, timeout=10_000)
            return expect(user.page.locator(".curve")).to_contain_text(caption, timeout=5000)
        except (AssertionError, Error):
            user.page.wait_for_timeout(1000)
    raise AssertionError(f"No click on the dot gave {caption}.")


@pytest.mark.slow
def test_refugia_in_stages_and_a_case_that_suits(server, visit):
    user = visit(server[0], width=1366, height=768)
    user.choose("Goal", "Join up habitat")
    user.press("Open a case that suits it")
    user.sees("Tortoise range (simulated)", ".area-name")
    user.sees("Habitat in each")
    user.open_case("Kadavu (simulated)")
    user.unfold("Finer targets")
    user.choose("Refugia", "Lowest warming")
    user.sees("Refugia: lowest warming.")
    user.unfold("In stages")
    user.type("Number of stages", 3)
    user.type("Stop at gap (%)", 20)
    user.press("Solve")
    user.sees("Stage 3 of 3")
    user.choose("Stage on the map", "Stage 1")
    user.sees("Stage 1 of 3")
    click_dot(user, 1, "Stage 2 of 3")


@pytest.mark.slow
def test_the_frontier_keeps_its_chosen_plan_through_a_visit_to_another_goal(server, visit):
    user = visit(server[0])
    user.open_case(ISLAND)
    user.choose("Goal", "Weigh cost against protection")
    user.type("Plans on the frontier", 3)
    user.press("Trace the frontier")
    user.sees("The chosen plan holds at least")
    top = rl.pareto_frontier(rl.MinSet(area := rl.datasets.island(), area.share(0.1)), 2).ideal.conservation
    click_dot(user, -1, caption := re.compile(rf"holds at least {100 * top:.0f}\s% of every"))
    user.choose("Goal", "Divide into zones")
    expect(user.page.locator(".bk-Figure")).to_have_count(0)
    user.choose("Goal", "Weigh cost against protection")
    user.sees(caption)
    user.page.locator(".bk-Figure").wait_for()
    ringed = user.page.evaluate("""() => {
        const plot = [...Bokeh.index.all_views()].find(view => view.model.type == "Figure")
        return plot.model.renderers.at(-1).data_source.data.conservation[0]
    }""")
    assert ringed == pytest.approx(100 * top, rel=0.01)
