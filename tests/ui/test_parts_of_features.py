"""Tables and charts set the parts of a feature under it, and the report shows replication."""

import re

import numpy as np
import pandas as pd
import pytest

import reservelab as rl
from reservelab.ui.report.plan_summary import coverage_html, plan_html
from reservelab.ui.report.replicates import replication_html

GROUPED = ["reef", "reef | <N>", "reef | <N> | deep", "reef | S", "kelp", "kelp | S", "sand | mud"]


def drawn(features):
    area = rl.StudyArea.from_points([(0, 0), (3, 4), (9, 9)], features)
    return rl.evaluate(area, [True, True, False], area.share(0.3))


@pytest.fixture(scope="module")
def few():
    return drawn({GROUPED[place]: [1, 1, place] for place in (0, 4, 6, 1, 3, 5, 2)})


@pytest.fixture(scope="module")
def many():
    names = [f"f{n}" for n in range(30)] + [f"f{n} | r{r}" for r in range(4) for n in range(30)]
    return drawn(dict.fromkeys(names, (1, 1, 1)) | {"f17 | r2": [0, 0, 1]})


def first_cells(html):
    return [re.sub("<.*?>", "", cell) for cell in re.findall("<tr[^>]*><td>(.*?)</td>", html)]


def zoned(plan):
    zones = [rl.Zone("sea", cost=0, contribution=0), rl.Zone("park")]
    return rl.Zoning(plan.area, zones).evaluate(["park", "park", "sea"])


def test_summaries_set_parts_under_their_feature(few):
    labels = ["reef", "· <N>", "· · deep", "· S", "kelp", "· S", "sand | mud"]
    for plan in (few, zoned(few)):
        assert [line.split("  ")[0] for line in repr(plan).splitlines()[-7:]] == labels
        assert "<th>· &lt;N&gt;</th>" in plan._repr_html_()
        assert list(plan.coverage.index) == plan.area.features
    assert first_cells(coverage_html(few, None)) == ["Reef", "&lt;N&gt;", "Deep", "S", "Kelp", "S", "Sand | mud"]


def test_a_part_that_is_searched_for_comes_with_its_feature(few):
    assert first_cells(coverage_html(few, 12, search="deep")) == ["Reef", "&lt;N&gt;", "Deep"]


def test_the_chart_keeps_each_share_with_its_name(few):
    parts, wholes, _ = rl.ui.coverage_chart(few)
    assert list(parts["feature"][::-1]) == GROUPED
    assert parts["held"][::-1] == pytest.approx(200 / (2 + np.arange(7)))
    assert list(wholes["feature"][::-1]) == ["reef", "kelp", "sand | mud"]


def test_of_too_many_a_missed_part_is_shown_under_its_feature(many):
    assert re.search(r"\nf17 .*\n· r2 .*False\n", repr(many))
    assert first_cells(coverage_html(many, 12))[-2:] == ["F17", "R2"]
    assert list(next(iter(rl.ui.coverage_chart(many)))["feature"]).count("f17 | r2") == 1


def test_a_long_report_folds_the_parts_and_loses_none(many):
    shown, folded = plan_html(many, None).split("<details>")
    assert (len(first_cells(shown)), len(first_cells(folded))) == (30, 150)
    assert re.search(r"F17</td>((?!</tr>).)*4 parts, 0 % to 66.7 % protected \(1 missed\)", shown)


def test_workbooks_group_them_too(few, tmp_path):
    zoned(few).export(tmp_path / "plan.xlsx")
    sheets = pd.read_excel(tmp_path / "plan.xlsx", None)
    assert list(sheets["Coverage"]["feature"]) == GROUPED
    assert list(sheets["Coverage"]["part of"].fillna("")) == ["", "reef", "reef | <N>", "reef", "", "kelp", ""]
    assert list(sheets["Coverage by zone"]["feature"]) == GROUPED * 2
    assert list(sheets["Coverage by zone"]["held"]) == [*range(7), *[2] * 7]


def test_the_report_shows_replication(few, tmp_path):
    html = replication_html(few)
    assert "<th>widest gap (map units)</th>" in html
    assert "<td>· · deep</td><td>2</td><td>5</td>" in html
    rl.ui.write_report(few, tmp_path / "report.html")
    assert html in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_parts_that_split_makes_are_recognised():
    area = rl.StudyArea.from_points([(0, 0), (1, 0)], {"reef": [1, 1], "kelp": [0, 1]}, regions=["N", "S"])
    plan = rl.evaluate(area.split("region"), [True, False])
    assert first_cells(coverage_html(plan, None)) == ["Reef", "N", "S", "Kelp", "S"]
