"""The report: what it says, for every kind of plan, and how it prints."""

import html
import re
from html.parser import HTMLParser

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

import reservelab as rl
from reservelab.ui.maps.canvas import Canvas
from reservelab.ui.report.document import report_page
from reservelab.ui.report.plan_summary import comparison_html
from reservelab.ui.report.reserve_pages import reserve_page
from reservelab.ui.report.reserves import Reserves
from tests.support.bay import COST
from tests.support.goal_programs import random_problem
from tests.support.panel_users import PanelUser


def words(markup):
    return " ".join(html.unescape(re.sub("<.*?>", " ", markup)).split())


def sections(page, kind=""):
    """The text of each section of a kind: "summary", "reserve" or "details"."""
    return [words(part) for part in re.findall(f"<section class='{kind}.*?</section>", page, re.DOTALL)]


def spr_of(lowest):
    """A table of SPR in which each stock does 10 points better if it wanders."""
    rows = [
        (name, movement, 0.1, spr + more, 0.05)
        for name, spr in lowest.items()
        for movement, more in (("sedentary", 0), ("random walk", 0.1))
    ]
    columns = ["stock", "movement", "SPR with no reserve", "SPR with the plan", "catch given up"]
    return lambda plan: pd.DataFrame(rows, columns=columns).set_index("stock")


def test_objectives_of_different_kinds_never_share_a_row(bay):
    plans = {"a": rl.MinSet(bay, {"reef": 2}).solve(), "b": rl.MinShortfall(bay, {"reef": 6}, 3).solve()}
    rows = [row for row in comparison_html(plans).split("<tr>") if row.startswith("<td>objective")]
    assert [row.count("<td>–</td>") for row in rows] == [1, 1]


def test_page_one_stands_alone_and_the_proof_comes_last(bay):
    area = bay.replace(locked_out=np.arange(6) == 1, name="Bay (simulated)")
    problem = rl.MinSet(area, {"reef": 2}, limits=[rl.Limit("effort", max_share=0.9, each_region=True)])
    plans = {"Cheapest": problem.solve(), "East": rl.evaluate(area, np.arange(6) % 3 > 0)}
    page = report_page(plans, spr_of({"red_grouper": 0.25, "grunt": 0.35}))
    first, second = sections(page, "summary")
    # The two cheapest cells have 8 of the west's 10 of effort, and 7 of the east's 20.
    assert "Cheapest 50 % of the fishing 80 % in West 1 to 2 of 2 stocks 1 of 1 target met" in first
    assert "East 67 % of the fishing 100 % in East 1 to 2 of 2 stocks Breaks 1 rule" in first
    assert "Red grouper 25 to 35 %" in first and "West 80 % of its fishing" in first
    assert not re.search(r"\b(gap|bound|objective|status|optimal|SPR|MinSet)\b", first + second, re.IGNORECASE)
    assert "class='verdict broken'" in page and "Keep open" in second
    assert not re.search("locked.(in|out)", " ".join(sections(page)), re.IGNORECASE)
    assert all("Simulated data" in section for section in sections(page))
    kinds = re.findall(r"<section class='(\w+)", page)
    assert kinds == ["summary"] * 2 + ["reserve"] * 3 + ["details"] * 4
    last = " ".join(sections(page, "details"))
    for text in ("at most 90 % of 'effort' in each region", "Replication", "Bound 3", "random walk", "middle x"):
        assert text in last
    assert all(f"{row.origin} {row.read:g}" in last for row in area.sources.query("role == 'feature'").itertuples())


@pytest.mark.slow
def test_the_dashboards_report_assesses_the_fish(bay):
    stocks = {"reef": rl.datasets.florida_keys_stocks()["white_grunt"]}
    plan = rl.MinSet(bay.replace(cost="effort"), {"reef": 2}, connected=True).solve()
    page = PanelUser(rl.ui.Dashboard(plan, stocks)).download("Report (HTML)").decode()
    for text in ("at the least cost in effort?", "One connected piece: yes.", "is overfished", "random walk"):
        assert text in page


def test_the_report_needs_nothing_else_and_users_text_stays_text(tmp_path):
    markup = "<script>alert('$x^')</script>"
    area = rl.StudyArea.from_grid(COST, {markup: np.ones((2, 3))}, regions=np.full((2, 3), markup))
    area = area.replace(name=markup, notes=markup)
    zoning = rl.Zoning(area, [rl.Zone(markup), rl.Zone("open", contribution=0)], {markup: 2})
    rl.ui.write_report({markup: zoning.evaluate([markup] * 6)}, path := tmp_path / "report.html")
    tags, parser = [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.feed(page := path.read_text(encoding="utf-8"))
    assert "script" not in dict(tags)
    assert html.escape(markup) in page
    links = [attributes[key] for _, attributes in tags for key in ("src", "href") if key in attributes]
    assert [link.split(",")[0] for link in links] == ["data:", "data:image/png;base64"]
    assert "Simulated" not in page


def test_a_reserve_is_placed_from_the_nearest_town():
    # A tenth of a degree of latitude is 11.1 km, or 6 nautical miles.
    lon, lat = -81.78, 24.46
    boxes = [shapely.box(x - 0.01, y - 0.01, x + 0.01, y + 0.01) for x, y in ((lon, lat), (-81, 24.8))]
    area = rl.StudyArea.from_polygons(geopandas.GeoSeries(boxes, crs=4326), {"sea_grass": [1, 3]})
    page = reserve_page(Reserves(rl.evaluate(area, [True, False]), Canvas(area)), 1)
    assert "11.1 km (6 nmi) south of Key West" in page and "Sea grass 25 %" in words(page)


def test_the_table_of_reserves_is_right_at_the_seam():
    squares = geopandas.GeoSeries([shapely.box(x, -17, x + 1, -16) for x in (-178, 179, -180)], crs=4326)
    seam = rl.StudyArea.from_polygons(squares, {"reef": np.ones(3)})
    table = Reserves(rl.evaluate(seam, np.ones(3, dtype=bool)), None).table(2)
    assert table["west and east"].tolist() == ["179° 30.000′ E\n179° 30.000′ W", "177° 30.000′ W\n177° 30.000′ W"]
    assert table["in exports"].tolist() == [2, 1]


def test_each_piece_of_a_zone_has_its_own_page(bay):
    zones = [rl.Zone("open", contribution=0, closure=0), rl.Zone("buffer", contribution=0.5, closure=0.4)]
    zoning = rl.Zoning(bay, [*zones, rl.Zone("no-take", closure=1)], {"reef": 2})
    core, buffer = sections(report_page({"Zones": zoning.evaluate(["no-take", "buffer", "open"] * 2)}), "reserve")
    assert "“no-take”, which stops 100 %" in core and "takes 33 % of the fishing" in core
    assert "“buffer”, which stops 40 %" in buffer and "takes 5 % of the fishing" in buffer
    assert "Its 4 corners" in core and "of no use on a plotter" in core


def test_a_recovery_plan_brings_its_own_fish():
    area = rl.StudyArea.from_grid(np.ones((1, 10)), {"grunt": np.ones((1, 10))})
    grunt = rl.datasets.florida_keys_stocks()["white_grunt"]
    plan = rl.Recovery(area, [rl.SPRTarget(grunt, "grunt", "area", at_least=0.3)]).evaluate(np.arange(10) < 3)
    (first,) = sections(report_page({"Recovery": plan}), "summary")
    spr = 100 * plan.by_movement["spr"]
    assert f"{spr.min():.0f} to {spr.max():.0f} %" in first and "Still overfished" in first


@pytest.mark.slow
def test_a_goal_plans_reserves_have_the_corners_of_their_simple_shapes():
    plan = random_problem(0, n=2, size=20).solve()
    pages = sections(report_page({"Goals": plan}), "reserve")
    assert len(pages) == 2
    for page, (_, corners) in zip(pages, plan.corners.groupby("reserve"), strict=True):
        assert f"Its {len(corners)} corners" in page
        assert all(f" {x:g} {y:g}" in page for x, y in corners.to_numpy())


def test_units_with_no_shapes_or_no_positions(tmp_path):
    (table := tmp_path / "sites.csv").write_text("id,cost,reef\n7,1,1\n8,2,1\n")
    page = report_page({"Sites": rl.evaluate(rl.read_table(table), [False, True])})
    assert "There is no map" in page and "<img" not in page and "Its planning units 8." in words(page)
    sites = rl.StudyArea.from_points([(20.5, -3.25), (21, -3)], {"reef": [1, 1]}, crs=4326)
    assert "03° 15.000′ S 020° 30.000′ E" in sections(report_page({"Sites": rl.evaluate(sites, [1, 0])}), "reserve")[0]


def test_an_empty_plan(bay):
    page = report_page({"Nothing": rl.evaluate(bay, np.zeros(6, dtype=bool))})
    assert not sections(page, "reserve") and "no reserves" in page and "No fish stock was assessed" in page


@pytest.mark.slow
def test_hundreds_of_pieces_make_a_small_report_that_says_what_it_left_out():
    area = rl.StudyArea.from_grid(np.ones((40, 40)), {"reef": np.ones((40, 40))})
    page = report_page({"Chequered": rl.evaluate(area, np.indices((40, 40)).sum(axis=0).ravel() % 2 == 0)})
    assert len(sections(page, "reserve")) == 30 and len(page) < 1_000_000
    assert "The first 30 of its 800 reserves" in sections(page)[0]
    assert "first 500 of 800" in page and "dissolve=True" in page


@pytest.mark.slow
def test_a_crowded_page_one_fits_a_sheet_of_a4(browser, tmp_path):
    def long(word, count):
        return [f"{word} {number} " + "with a very long name " * 4 for number in range(count)]

    regions = np.repeat(long("Region", 12), 12).reshape(12, 12)
    features = dict.fromkeys(long("Feature", 30), np.ones((12, 12)))
    area = rl.StudyArea.from_grid(np.ones((12, 12)), features, layers={"effort": np.ones((12, 12))}, regions=regions)
    area = area.replace(name=long("Bay", 1)[0] + "(simulated)")
    limits = [rl.Limit(name, max_share=0.1, each_region=True) for name in ("effort", "area", "cost")]
    plan = rl.MinSet(area, area.share(0.9), limits=limits).evaluate(np.arange(144) < 60)
    (table := tmp_path / "sites.csv").write_text("id,cost,reef\n7,1,1\n8,2,1\n")
    nowhere = rl.evaluate(rl.read_table(table), [False, False])
    first, *others = long("Plan", 6)
    report = report_page({first: plan} | dict.fromkeys(others, nowhere), spr_of(dict.fromkeys(long("Fish", 7), 0.25)))
    page = browser.new_page(viewport={"width": round(182 / 25.4 * 96), "height": 1000})
    page.set_content(report)
    page.emulate_media(media="print")
    page.evaluate("document.querySelectorAll('section:not(:first-child)').forEach(section => section.remove())")
    assert len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True))) == 1
    assert page.evaluate("(s => s.scrollHeight <= s.clientHeight + 1)(document.querySelector('section'))")
    assert page.locator(".map").bounding_box()["height"] > 40 / 25.4 * 96
    page.close()
