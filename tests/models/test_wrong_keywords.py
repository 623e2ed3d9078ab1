"""A wrong keyword is answered with the right one, and the check changes nothing else about a call."""

import dataclasses
import inspect
import pickle
import pydoc
import re

import pandas as pd
import pytest

import reservelab as rl
from tests.support import oracles

AREA = oracles.random_area(0, 3, 3)
PROBLEM = rl.MinSet(AREA, AREA.share(0.3))
STOCK = rl.datasets.florida_keys_stocks()["white_grunt"]
SPR = [rl.SPRTarget(STOCK, "f0", "area")]
WAYS_IN = {
    "MinSet": lambda **rules: rl.MinSet(AREA, {}, **rules),
    "MaxCover": lambda **rules: rl.MaxCover(AREA, {}, 1, **rules),
    "Recovery": lambda **rules: rl.Recovery(AREA, SPR, **rules),
    "MinSet.replace": PROBLEM.replace,
}


@pytest.mark.parametrize("call", WAYS_IN)
@pytest.mark.parametrize(
    ("wrong", "advice"),
    [
        ("blm", "Did you mean boundary_penalty=?"),
        ("max_patches", "Did you mean max_pieces=?"),
        ("conected", "Did you mean connected=?"),
        ("locked_in", "area.replace(locked_in=...)"),
        ("timeout", "problem.solve(time_limit=...)"),
        ("xyz", "Choose from 'area'"),
    ],
)
def test_the_error_names_the_right_keyword(call, wrong, advice):
    with pytest.raises(rl.InputError, match=f"^{call} has no argument '{wrong}'.*{re.escape(advice)}") as caught:
        WAYS_IN[call](**{wrong: 1})
    assert isinstance(pickle.loads(pickle.dumps(caught.value)), TypeError)


def test_signatures_help_pickles_and_copies_are_as_without_the_check():
    assert list(inspect.signature(rl.MinSet).parameters)[:3] == ["area", "targets", "boundary_penalty"]
    assert "n_points" in pydoc.render_doc(rl.pareto_frontier)
    assert "Find a plan that is proved" in pydoc.render_doc(rl.MinSet)
    assert pickle.loads(pickle.dumps(rl.importance)) is rl.importance
    assert pickle.loads(pickle.dumps(PROBLEM.solve))("highs").cost == PROBLEM.solve("highs").cost
    assert dataclasses.replace(PROBLEM, max_pieces=2).max_pieces == 2


def test_a_warning_points_at_the_users_line():
    with pytest.warns(rl.ReserveLabWarning) as given:
        PROBLEM.replace(edge_factor=0.5).solve("highs")
    assert [warning.filename for warning in given] == [__file__]


def test_recovery_shows_and_keeps_every_rule_of_a_minimum_set():
    minset, recovery = (inspect.signature(kind).parameters for kind in (rl.MinSet, rl.Recovery))
    rules = list(minset)[2:]
    assert {name: minset[name].default for name in rules} == {name: recovery[name].default for name in rules}
    ids = AREA.data.indexes["unit"]
    links = rl.Connectivity(pd.DataFrame({"from": ids[:1], "to": ids[1:2], "value": 1.0}))
    given = dict(zip(rules, [2, 0.9, 0.1, True, True, 3, 40, 1.5, 4, 0.5, (rl.Limit("cost", 1),), links], strict=True))
    problem = rl.Recovery(AREA, SPR, **given).replace()
    assert {name: getattr(problem, name) for name in rules} == given
