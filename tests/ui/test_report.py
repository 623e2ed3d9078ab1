"""The report."""

import base64
import html
import io
import re
from html.parser import HTMLParser

import geopandas
import numpy as np
import shapely
from matplotlib.image import imread

import reservelab as rl
from reservelab.ui.report.plan_summary import comparison_html
from reservelab.ui.report.regional_losses import reserves_table
from tests.support.bay import COST
from tests.support.panel_users import PanelUser


def hold_a_meeting(user, bay):
    """A lock, a cost, a kept plan and another on the map."""
    user.solve()
    user.press("Keep")
    user.click_units("Lock out", bay, 1)
    user.set("What to minimise", "effort")
    user.set("One connected piece", True)
    user.solve()


def test_objectives_of_different_kinds_never_share_a_row(bay):
    plans = {"a": rl.MinSet(bay, {"reef": 2}).solve(), "b": rl.MinShortfall(bay, {"reef": 6}, 3).solve()}
    rows = [row for row in comparison_html(plans).split("<tr>") if row.startswith("<td>objective")]
    assert [row.count("<td>–</td>") for row in rows] == [1, 1]


def test_the_report_asks_in_words_and_places_each_reserve(bay):
    stocks = {"reef": rl.datasets.florida_keys_stocks()["white_grunt"]}
    user = PanelUser(rl.ui.Dashboard(rl.MinSet(bay, {"reef": 2}), stocks))
    hold_a_meeting(user, bay)
    page = user.download("Report (HTML)").decode()
    for text in ("at the least cost in effort?", "One connected piece: yes.", "Who loses", "random walk", "middle x"):
        assert text in page
    assert "MinSet" not in page
    squares = geopandas.GeoSeries([shapely.box(x, -17, x + 1, -16) for x in (179, -180, -178)], crs=4326)
    seam = rl.StudyArea.from_polygons(squares, {"reef": np.ones(3)})
    table = reserves_table(rl.evaluate(seam, np.ones(3, dtype=bool)))
    assert table[["west", "east"]].values.tolist() == [["179.5000°E", "179.5000°W"], ["177.5000°W"] * 2]


def test_the_report_needs_nothing_else_and_users_text_stays_text(tmp_path):
    markup = "<script>alert('$x^')</script>"
    area = rl.StudyArea.from_grid(COST, {markup: np.ones((2, 3))}).replace(name=markup, notes=markup)
    plans = {markup: rl.MinSet(area, {markup: 2}).solve(), "Drawn": rl.evaluate(area, np.arange(6) < 3)}
    rl.ui.write_report(plans, path := tmp_path / "report.html")
    tags, parser = [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.feed(page := path.read_text(encoding="utf-8"))
    assert "script" not in dict(tags)
    assert html.escape(markup) in page
    links = [attributes[key] for _, attributes in tags for key in ("src", "href") if key in attributes]
    assert [link.split(",")[0] for link in links] == ["data:", *["data:image/png;base64"] * 2]


def test_a_wide_maps_picture_is_not_cut_at_the_top(keys, tmp_path):
    plan = rl.MinSet(keys, keys.share(0.2), 0.25).solve(gap=0.5)
    rl.ui.write_report(plan, report := tmp_path / "report.html")
    picture = imread(io.BytesIO(base64.b64decode(re.search(r"base64,([\w+/=]+)", report.read_text())[1])))
    assert (picture[0] == 1).all()
