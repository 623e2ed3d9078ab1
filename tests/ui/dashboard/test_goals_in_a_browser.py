"""The further methods, in Chromium."""

import re

import pytest
from playwright.sync_api import expect

import reservelab as rl
from tests.support.browser import ISLAND


def solve(user):
    user.press("Solve")
    user.sees("Solved in")


@pytest.mark.slow
def test_recovery_and_the_two_distance_panels(server, visit):
    user = visit(server[0])
    user.choose("Method", "Design for recovery")
    user.choose("The fish", "Stay put")
    user.type("Stop at gap (%)", 20)
    user.type("Time limit (s)", 600)
    solve(user)
    user.sees("3 of 3 SPR targets reached")
    for case, control in (("Ponds (simulated)", "Most sites"), ("Tortoise range (simulated)", "Habitat in each")):
        user.open_case(case)
        user.sees(control)
        solve(user)
        user.sees(f"{case}: a plan of")
    expect(user.page.locator(".leaflet-div-icon").filter(has_text=re.compile(r"^\d$"))).to_have_text(["1", "2"])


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
