"""The verdict, the bars and the comparison of plans, against figures worked out by hand."""

import html
import re

import numpy as np
import pandas as pd
import pytest

import reservelab as rl
from reservelab.errors import collected_warnings, warn
from reservelab.ui.answer.fish import AFTER, BEFORE, GIVEN_UP, fish_html
from reservelab.ui.answer.fisheries import Fishery, spr_table
from reservelab.ui.answer.losses import losses_html, losses_of
from reservelab.ui.answer.remembered import Remembered
from reservelab.ui.answer.targets import protected_html
from reservelab.ui.answer.verdict import verdict_of
from reservelab.ui.answer.wording import share_beside
from reservelab.ui.report.plan_summary import comparison_html
from reservelab.ui.workspace.assessment import Assessment

#: Two pieces: 8 of the west's effort of 10, and 7 of the east's 20. They cost 3.
CORNERS = np.isin(range(6), [0, 2])


def words(markup):
    return " ".join(html.unescape(re.sub("<.*?>", " ", markup)).split())


@pytest.mark.parametrize(
    ("rules", "said"),
    [
        ({"connected": True}, "it is in 2 pieces, not one"),
        ({"max_pieces": 1}, "it is in 2 pieces, over the cap of 1"),
        ({"max_area_share": 0.33}, "it takes 33.3 % of the area, over the cap of 33 %"),
        ({"max_perimeter": 7}, "its boundary is 8"),
        ({"min_patch_area": 2}, "a piece is smaller than 2"),
        ({"max_radius": 1}, "not all of it is within 1 step"),
        ({"min_compactness": 0.5}, "it is less compact than asked"),
        ({"limits": [rl.Limit("cost", at_most=2.9999)]}, "it costs just over 3, over the budget of 3"),
        ({"limits": [rl.Limit("kelp", min_share=0.5)]}, "it takes 33 % of the kelp, under the floor of 50 %"),
        ({"limits": [rl.Limit("effort", at_most=6, region="east")]}, "East loses 7 of its fishing, over the cap of 6"),
        (
            {"limits": [rl.Limit("effort", max_share=0.125, each_region=True)]},
            "West loses 80 % of its fishing, over the cap of 12.5 % (also 1 other region)",
        ),
    ],
)
def test_each_broken_rule_is_named(bay, rules, said):
    text, is_broken = verdict_of(rl.MinSet(bay, {"reef": 2}, **rules).evaluate(CORNERS))
    assert is_broken and text.startswith(f"Breaks 1 rule: {said}") and "1 of 1 target met" in text


def test_the_verdict_is_red_exactly_when_the_audit_finds_a_fault(bay):
    locked = bay.replace(locked_in=np.arange(6) == 1, locked_out=np.arange(6) == 3)
    cap = rl.Limit("effort", max_share=0.6, each_region=True)
    problem = rl.MinSet(locked, {"reef": 2}, connected=True, limits=[cap])
    plans = [problem.evaluate((number >> np.arange(6)) % 2 == 1) for number in range(64)]
    assert [verdict_of(plan).is_broken for plan in plans] == [bool(plan.notes) for plan in plans]
    assert 0 < sum(not plan.notes for plan in plans) < 64


def test_holes_locks_and_budgets_are_named(bay):
    square = rl.StudyArea.from_grid(np.ones((3, 3)), {"reef": np.ones((3, 3))})
    assert "it has 1 hole" in verdict_of(rl.MinSet(square, {}, gap_free=True).evaluate(np.arange(9) != 4)).text
    locked = bay.replace(locked_in=np.arange(6) == 1, locked_out=CORNERS)
    assert (
        "1 place marked “Must protect”; it closes 2 places marked “Keep"
        in verdict_of(rl.evaluate(locked, CORNERS)).text
    )
    text = verdict_of(rl.MinShortfall(bay, {"reef": 3}, 2).evaluate(CORNERS)).text
    assert "it costs 3, over the budget of 2 · 0 of 1 target met (Reef has 33 %, not 50 %)" in text


def test_a_plan_whose_rules_cannot_be_stated_does_not_pass(bay):
    assessment = Assessment()
    assessment.problem_on = lambda area: rl.MinSet(area, {"reef": 1}, max_pieces=0)
    text, is_broken = verdict_of(assessment.score(bay, CORNERS))
    assert is_broken and text.startswith("The rules could not be checked. max_pieces must")


def test_a_zoning_is_held_to_its_zones_targets_and_loses_the_fishing_that_they_stop(bay):
    zones = [rl.Zone("open", 0, 0, closure=0), rl.Zone("buffer", targets={"kelp": 2}, closure=0.5)]
    problem = rl.Zoning(bay, zones, {"reef": 2}, limits=[rl.Limit("area", max_share=0.2, zone="buffer")])
    plan = problem.evaluate(np.where(CORNERS, "buffer", "open"))
    text, is_broken = verdict_of(plan)
    assert is_broken and "the buffer zone takes 33 % of the area, over the cap of 20 %" in text
    assert "1 of 2 targets met (Kelp in buffer has 33 %, not 66.7 %)" in text
    assert [loss.share for loss in losses_of(plan)] == pytest.approx([7.5 / 30, 4 / 10, 3.5 / 20])


@pytest.mark.parametrize(("amount", "is_missed"), [(4, False), (4.5, True)])
def test_a_goal_is_missed_if_it_adds_a_penalty(amount, is_missed):
    area = rl.StudyArea.from_grid(np.ones((4, 4)), {"reef": np.ones((4, 4))})
    candidates = rl.generate_candidates(area, (0.24, 0.26))
    plan = rl.GoalProgram(candidates, 1, [rl.Goal("reef", amount=amount)]).solve(progress=False)
    text, is_broken = verdict_of(plan)
    assert is_broken == is_missed
    assert text.startswith("0 of 1 goal met (Reef has 25 %, not 28.1 %)" if is_missed else "1 of 1 goal met")


def test_a_recovery_says_for_which_movement_it_holds_and_its_ranges_are_its_own():
    area = rl.StudyArea.from_grid(np.ones((1, 10)), {"grunt": np.ones((1, 10))})
    grunt = rl.datasets.florida_keys_stocks()["white_grunt"]
    problem = rl.Recovery(area, [rl.SPRTarget(grunt, "grunt", "area", at_least=0.3)])
    plan = problem.evaluate(np.arange(10) < 3)
    assert not verdict_of(plan).is_broken
    assert verdict_of(plan).text.startswith("1 of 1 stock at the spawning target if they stay put")
    table = spr_table(plan, {"other": Fishery(grunt.replace(fishing_mortality=3), "grunt", "area")}, [rl.Sedentary()])
    assert table[AFTER].iloc[0] == pytest.approx(rl.spr(area, grunt, plan, "grunt", "area"))
    assert "Still overfished: White grunt, if fish keep a home range or wander." in words(fish_html(table))
    assert verdict_of(problem.evaluate(np.arange(10) < 1)).is_broken


@pytest.mark.parametrize(
    ("share", "mark", "is_missed", "shown"),
    [
        (0.296, 0.3, True, "29.6 %"),
        (0.299999, 0.3, True, "just under 30 %"),
        (0.1504, 0.15, True, "15.04 %"),
        (0.3004, 0.3, False, "30 %"),
        (0.125, 0.125, False, "12.5 %"),
        (0.997, 1, True, "99.7 %"),
        (0.00001, 0.3, True, "under 1 %"),
    ],
)
def test_rounding_never_turns_a_miss_into_a_success_or_back(share, mark, is_missed, shown):
    assert share_beside(share, mark, is_missed) == shown


def test_of_many_features_and_regions_the_worst_are_shown_and_names_stay_text():
    features = {f"<i>bird {n}": np.append(n + 1, np.ones(29))[np.newaxis] for n in range(396)}
    regions = np.array([[f"<b>bay {n // 3}" for n in range(30)]])
    area = rl.StudyArea.from_grid(np.ones((1, 30)), features, regions=regions)
    plan = rl.evaluate(area, np.isin(range(30), [0, 27, 28]), area.share(0.15))
    bars, losses = protected_html(plan, 2), losses_html(plan, 1)
    assert words(bars).startswith("<i>bird 0 10 %, not 15 % <i>bird 1 13 %, not 15 %") and "2 of 396" in bars
    assert words(losses).startswith("<b>bay 9 67 % of its area Whole area 10 %") and "of 10 regions" in losses
    assert "<i>bird" not in bars and "<b>bay" not in losses


def test_a_range_just_under_the_line_is_not_shown_as_recovered():
    rows = {"movement": ["sedentary", "random walk, 1 km a day"], BEFORE: 0.1, AFTER: [0.35, 0.298], GIVEN_UP: 0.0}
    said = words(fish_html(pd.DataFrame(rows, ["red_grouper"] * 2)))
    assert said.startswith("Red grouper 29.8 to 35 %") and "✓" not in said
    assert said.endswith("Still overfished: Red grouper, if fish wander.")


def test_a_comparison_leads_with_the_rooms_figures_and_gives_the_price_of_fairness(bay):
    cap = rl.Limit("effort", max_share=0.4, each_region=True)
    plans = {
        "cheap": rl.MinSet(bay, {"reef": 2}).evaluate(np.isin(range(6), [0, 1])),
        "fair": rl.MinSet(bay, {"reef": 2}, limits=[cap]).evaluate(np.isin(range(6), [1, 2, 3])),
    }
    markup = comparison_html(plans)
    rows = re.findall("<tr><td>(.*?)</td>", markup)
    assert rows[:5] == ["Targets met", "Area", "Fishing lost", "Hardest hit", "Pieces"] and rows[-1] == "proof"
    assert "loses 40 % of its fishing, against 80 % in “cheap”. But more is lost in all: 33 %, against 30 %" in words(
        markup
    )
    plans["cheap"] = rl.evaluate(bay, CORNERS)
    assert "Fairness" not in comparison_html(plans)


def test_a_result_is_made_once_and_its_warning_is_given_each_time():
    kept, made = Remembered(1), []

    def make():
        made.append(1)
        warn("Doubtful.")

    with collected_warnings() as heard:
        for key in "aaba":
            kept.get(key, make)
    assert (len(made), len(heard)) == (3, 4)
