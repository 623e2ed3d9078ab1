"""Every row on a corridor's banks holds for every well-shaped plan, on areas small enough to list them all."""

import itertools

import numpy as np
import pytest

import reservelab as rl
from reservelab.models.covering.prepare import prepare
from reservelab.selection.bounds.bank_cuts import BankCuts
from reservelab.selection.formulation import Formulation
from tests.support import oracles

SHAPE = (4, 4)


def is_well_shaped(chosen, connected=False, gap_free=False):
    cells = oracles.cells_of(chosen.reshape(SHAPE))
    everywhere = np.ones(SHAPE, dtype=bool)
    if connected and len(oracles.pieces(cells)) != 1:
        return False
    return not (gap_free and oracles.holes(cells, everywhere))


@pytest.mark.parametrize("rules", [{"connected": True}, {"gap_free": True}])
@pytest.mark.parametrize(("locked_in", "locked_out"), [([0, 1, 4], [5, 15]), ([1, 2, 4, 7, 11], [])])
def test_rows_cut_off_the_point_and_no_plan(rules, locked_in, locked_out):
    units = np.arange(16).reshape(SHAPE)
    area = oracles.random_area(1, *SHAPE, locked_in=np.isin(units, locked_in), locked_out=np.isin(units, locked_out))
    instance = prepare(rl.MinSet(area, area.share(0.35), 1, **rules))
    formulation = Formulation(instance, np.inf)
    plans = np.tile(instance.required, (2 ** instance.free.sum(), 1))
    plans[:, instance.free] = list(itertools.product([False, True], repeat=instance.free.sum()))
    plans = np.array([plan for plan in plans if instance.meets_targets(plan) and is_well_shaped(plan, **rules)])

    def with_edges(x):
        return np.hstack([x, (x[..., formulation.first] - x[..., formulation.second]).clip(0)])

    rng = np.random.default_rng(0)
    levels = [0, 0, 0.2, 0.2, 0.5, 1] if "connected" in rules else [0, 0.5, 0.8, 0.8, 1, 1]
    every_plan = with_edges(plans * 1.0).T
    n_rows = 0
    for _ in range(100):
        point = with_edges(rng.choice(levels, 16).clip(instance.required, instance.allowed))
        if rows := BankCuts(formulation).violated_by(point):
            n_rows += len(rows)
            assert (rows.matrix @ point < rows.lower).all()
            assert ((rows.matrix @ every_plan).min(axis=1) >= rows.lower).all()
    assert n_rows >= 5
