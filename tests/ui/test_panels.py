"""The panels without a browser: what their controls ask for, and what they say."""

import base64
import html
import io
import re
import shutil
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import panel as pn
import pytest
from matplotlib.image import imread

import reservelab as rl
from reservelab.ui.dashboard.uploads import Reading, read_upload
from reservelab.ui.state.background import in_words
from reservelab.ui.state.cases import CASES
from reservelab.ui.workspace.assessment import comparable_problem
from tests.support.panel_users import PanelUser

COST = np.array([[1.0, 5, 2], [4, 9, 3]])


@pytest.fixture
def area():
    return rl.StudyArea.from_grid(COST, {"reef": np.ones((2, 3)), "kelp": np.array([[0, 1.0, 1], [0, 0, 1]])})


def test_untouched_controls_state_the_problem_they_were_given(area):
    rules = {"max_area_share": 0.9, "min_compactness": 0.1, "max_radius": 2, "max_perimeter": 11, "min_patch_area": 2}
    rules["max_pieces"] = 3
    island, ponds = rl.datasets.island(), rl.datasets.ponds()
    habitat = rl.CompactReserves(island, island.features[0], 2, 3, 7, "functional", "functional", max_distance=9)
    for kind, problem in (
        (rl.ui.SiteSelectionPanel, rl.MinSet(area, {"reef": 1.234567}, 0.3, connected=True, gap_free=True, **rules)),
        (rl.ui.ProximityPanel, rl.MinDistance(ponds, dict.fromkeys(ponds.features, 1), "max", max_units=9)),
        (rl.ui.ContiguityPanel, habitat),
    ):
        asked = kind(problem).problem
        names = [name for name in problem.__dataclass_fields__ if name != "area"]
        assert [getattr(asked, name) for name in names] == [getattr(problem, name) for name in names]


def test_goal_rows_keep_unequal_penalties_until_changed():
    island = rl.datasets.island()
    goals = [rl.Goal(island.features[0], share=0.125, over=0.5, under=3), rl.Goal("cost", amount=20, under=0)]
    panel = rl.ui.GoalPanel(rl.GoalProgram(rl.generate_candidates(island, (0, 0.1)), 2, goals))
    assert list(panel.problem.goals) == goals
    user = PanelUser(panel)
    user.set(island.features[0], "at least")
    user.set("cost", "no goal")
    assert list(panel.problem.goals) == [rl.Goal(island.features[0], share=0.125, over=0, under=3)]
    user.solve()
    taken = np.flatnonzero(panel.plan.selected)[0]
    user.click_units("Lock out", island, taken)
    user.solve()
    assert not panel.plan.selected[taken]


def test_locks_bind_the_next_solve_and_can_be_undone(area):
    panel = rl.ui.SiteSelectionPanel(rl.MinSet(area, {"reef": 2}))
    user = PanelUser(panel)
    assert user.solve().endswith("No plan is better.")
    assert (first := panel.plan).cost == 1 + 2
    user.click_units("Lock out", area, 0)
    user.click_units("Lock in", area, 1)
    assert "The locks have changed" in user.text("verdict")
    user.solve()
    assert panel.plan.cost == 5 + 2
    for _ in range(3):
        user.press("Undo")
    assert (panel.plan, panel.problem.area) == (first, area)
    assert not user.text("status")


def test_an_impossible_request_keeps_the_plan_and_names_the_control(area):
    panel = rl.ui.SiteSelectionPanel(plan := rl.MinSet(area, {"reef": 4}).solve())
    user = PanelUser(panel)
    user.set("Largest share of area (0 to 1)", 0.5)
    assert "“Largest share of area (0 to 1)”" in user.solve()
    user.set("Time limit (s)", None)
    assert user.solve().startswith("Give a time limit")
    assert panel.plan is plan


def test_errors_are_relabelled_but_the_users_names_are_not():
    error = rl.InputError("max_units=3.0 is too few for 'max_units'; try MinSet with a boundary_penalty.")
    expected = "“Most sites” at 3 is too few for 'max_units'; try “Site selection” with a boundary penalty."
    assert in_words(error, {"max_units": "Most sites"}) == expected
    assert "secret" not in in_words(KeyError("secret"), {})


@pytest.mark.parametrize(
    ("drawn", "verdict"),
    [
        ([0, 2], "scores 3 in cost, which equals the best plan for the same targets"),
        ([0, 1], "scores 6 in cost: 100 % above the best plan for the same targets"),
        ([3], "scores 4 in cost: 300 % above the best plan that protects as much"),
    ],
)
def test_a_drawn_reserve_is_compared_with_the_optimum(area, drawn, verdict):
    user = PanelUser(rl.ui.SiteSelectionPanel(rl.MinSet(area, {"reef": 2})))
    user.click_units("Draw reserve", area, *drawn)
    assert verdict in user.text("distance")


def test_a_reserve_that_breaks_rules_is_a_plan_for_the_problem_it_is_compared_under(area):
    locked = area.replace(locked_in=np.arange(6) == 4, locked_out=np.arange(6) == 0)
    plan = rl.MinSet(locked, {"reef": 4, "kelp": 1}, connected=True).evaluate(chosen := np.isin(range(6), [0, 2]))
    assert plan.notes
    assert not comparable_problem(plan).evaluate(chosen).notes


def test_the_spr_panel_agrees_with_simulate_and_forgets_an_earlier_plan(keys):
    stock, plan = rl.datasets.florida_keys_stocks()["white_grunt"], rl.MinSet(keys, keys.share(0.1)).solve(gap=0.05)
    panel = rl.ui.SPRPanel(plan, {"white_grunt": stock})
    user = PanelUser(panel)
    user.set("Years", 3)
    user.press("Simulate")
    lengths = pd.read_csv(rl.datasets.folder("florida_keys") / "mean_lengths.csv", index_col="region")["white_grunt"]
    fitted = rl.fit_stock(keys, stock, "white_grunt", "effort", moves := rl.HomeRange(3), mean_length=lengths)
    expected = float(rl.simulate(keys, fitted, plan, "white_grunt", "effort", years=3, movement=moves)["spr"][-1])
    assert float(re.search(r"to ([\d.]+) %", user.text("status"))[1]) == pytest.approx(100 * expected, abs=0.05)
    assert len(user.shown(pn.pane.HoloViews)) == 2
    user.press("Clear plan")
    assert len(user.shown(pn.pane.HoloViews)) == 0
    user.press("Simulate")
    assert user.text("status").startswith("There is no plan on the map")


def test_the_weight_moves_the_frontiers_plan(area):
    frontier = rl.pareto_frontier(rl.MinSet(area, area.share(0.1)), 5, gap=0)
    panel = rl.ui.FrontierPanel(frontier)
    for weight, index in ((0, 0), (100, -1)):
        PanelUser(panel).set("Weight on conservation (%)", weight)
        assert panel.plan is frontier.plans[index]


@pytest.mark.parametrize("name", CASES)
def test_every_case_offers_every_method_and_solves_its_own(name):
    case = CASES[name]()
    assert case.area.name == name
    dashboard = rl.ui.Dashboard(case.problems[0])
    user = PanelUser(dashboard)
    methods = user.control("Method")
    first = methods.labels[methods.values.index(methods.value)]
    for method in (*methods.labels, first):
        user.set("Method", method)
    user.solve(gap=20)
    assert type(dashboard.plan.problem) is type(case.problems[0])


def test_units_with_no_positions_are_planned_kept_and_reported_without_a_map(tmp_path):
    area = read_upload({"sites.csv": "id,cost,reef\na,3,1\nb,1,1\nc,2,1\n"}, Reading())
    dashboard = rl.ui.Dashboard(area)
    user = PanelUser(dashboard)
    user.solve()
    for _ in range(2):
        user.press("Keep")
    assert {name: plan.cost for name, plan in dashboard.kept.items()} == {"Plan 1": 1, "Plan 2": 1}
    assert "GeoTIFF" not in user.menu_with("Report (HTML)").labels
    user.press("Download")
    assert user.text("remark") == "Downloaded sites_report.html."


def test_uploads_are_told_apart(tmp_path, area):
    def upload(*paths, **options):
        return read_upload({path.name: path.read_bytes() for path in paths}, Reading(**options))

    marxan, rasters = (rl.datasets.folder(name) for name in ("kadavu_marxan", "kadavu_rasters"))
    assert upload(marxan / "input.dat", *marxan.glob("input/*")).targets == rl.read_marxan(marxan).targets
    lock = tmp_path / shutil.copy(rasters / "existing_reserve.tif", tmp_path / "locked_in.tif")
    found = upload(rasters / "cost.tif", rasters / "habitats.tif", lock)
    expected = rl.read_rasters(rasters / "cost.tif", rasters / "habitats.tif", locked_in=lock)
    assert found.share(1) == expected.share(1)
    assert found.data.locked_in.equals(expected.data.locked_in)
    rl.MinSet(area, {"reef": 2}).solve().save(tmp_path / "plan.nc")
    (tmp_path / "minutes.pdf").write_text("minutes")
    with pytest.warns(UserWarning, match=r"Not used: .*minutes\.pdf"):
        assert upload(tmp_path / "plan.nc", tmp_path / "minutes.pdf").cost == 3
    with pytest.raises(rl.InputError, match="is the cost"):
        upload(rasters / "habitats.tif")
    with pytest.raises(rl.InputError, match="not clear what to read"):
        upload(tmp_path / "minutes.pdf")


def test_a_guessed_encoding_is_reported_once_by_the_name_of_its_control(area):
    user = PanelUser(rl.ui.Dashboard(area))
    assert user.upload({"bay.csv": "id,cost,mérou\na,1,1\n".encode("cp1252")}).count("“Text encoding”") == 1
    assert user.control("Feature").labels == ["mérou"]


def test_an_uploaded_table_of_stocks_opens_the_spr_panel():
    columns = "name,linf,k,t0,natural_mortality,max_age,weight_a,weight_b,length_at_maturity,length_at_capture"
    table = f"{columns},fishing_mortality\nemperor,50,0.2,0,0.3,12,0.01,3,25,20,0.4\n"
    user = PanelUser(rl.ui.Dashboard(rl.datasets.island()))
    assert user.upload({"stocks.csv": table}) == "Read 1 stock."
    assert "emperor" in user.control("Stock").labels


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
