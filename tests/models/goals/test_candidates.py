import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import reservelab as rl
from tests.support import oracles
from tests.support.oracles import random_area


@pytest.mark.parametrize(
    ("shape", "expected"),
    [((4, 4), 2), ((3, 3), 16 / 9), ((3, 2), 35 / 18), ((4, 3), 35 / 18), ((4, 2), 2.25), ((12, 9), 2.0309)],
)
def test_known_compactness(shape, expected):
    assert rl.compactness_index(np.ones(shape, dtype=bool)) == pytest.approx(expected, abs=5e-5)


def test_the_papers_rule_for_ideal_rectangles():
    for n in range(1, 30):
        for k in range(8):
            assert (rl.compactness_index(np.ones((n, n + k))) <= 2) == (k <= 1 or (k == 2 and n % 2 == 1))


@given(arrays(bool, (5, 6), fill=st.nothing()).filter(np.any))
def test_compactness_of_any_shape(mask):
    assert rl.compactness_index(mask) == pytest.approx(oracles.q(oracles.cells_of(mask)))


@pytest.mark.parametrize("mask", [np.zeros((2, 2)), np.ones(3), np.full((2, 2), 0.5)])
def test_a_mask_must_be_a_shape(mask):
    with pytest.raises(rl.InputError, match="mask"):
        rl.compactness_index(mask)


SHAPES = {only: {cells: oracles.q(cells) for cells in oracles.grown_shapes(6, 7, only)} for only in (False, True)}


@settings(max_examples=60)
@given(
    seed=st.integers(0, 10_000),
    shares=st.sampled_from([(0, 1), (0.05, 0.3), (0.2, 0.7)]),
    max_q=st.sampled_from([1.9, 2, 2.1, 2.6, np.inf]),
    rectangles_only=st.booleans(),
    overhang=st.sampled_from([0, 0, 0.1, 0.25]),
    sizes=st.sampled_from([None, (4, 12)]),
)
def test_the_pool_matches_enumeration(seed, shares, max_q, rectangles_only, overhang, sizes):
    rng = np.random.default_rng(seed)
    inside, locked = rng.random((6, 7)) > 0.08, rng.random((6, 7)) < 0.03
    amounts = rng.integers(0, 4, (2, 6, 7)) * inside
    area = rl.StudyArea.from_grid(np.where(inside, 1, np.nan), dict(enumerate(amounts)), locked_out=locked & inside)
    expected = {
        cells: q
        for cells, q in SHAPES[rectangles_only].items()
        if q <= max_q + 1e-12
        and not oracles.total(locked & inside, cells)
        and oracles.total(~inside, cells) <= overhang * len(cells)
        and (sizes is None or sizes[0] <= oracles.total(inside, cells) <= sizes[1])
        and all(shares[0] <= oracles.total(amount, cells) / amount.sum() <= shares[1] for amount in amounts)
    }
    try:
        pool = rl.generate_candidates(area, shares, max_q, rectangles_only, overhang=overhang, area_range=sizes)
    except rl.InputError:
        assert not expected
        return
    found = [oracles.cells_of(pool.mask(index)) for index in range(len(pool))]
    assert len(found) == len(expected)
    assert set(found) == set(expected)
    np.testing.assert_allclose(pool.table["Q"], [expected[cells] for cells in found])
    np.testing.assert_allclose(
        pool.table["0 (%)"], [100 * oracles.total(amounts[0], c) / amounts[0].sum() for c in found], atol=1e-9
    )
    np.testing.assert_array_equal(pool.counts, sum(map(pool.mask, range(len(pool))))[inside])


def test_large_candidates_keep_their_limits(keys):
    pool = rl.generate_candidates(keys, (0.025, 0.035)).sample(100)
    amounts = keys.to_grid()["amount"].to_numpy()
    for index, q in enumerate(pool.table["Q"]):
        shares = amounts[:, pool.mask(index)].sum(axis=1) / np.nansum(amounts, axis=(1, 2))
        assert ((shares >= 0.025) & (shares <= 0.035)).all()
        assert rl.compactness_index(pool.mask(index)) == pytest.approx(q)
        assert q <= 2.1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"share_range": (0, 1), "max_candidates": 50}, "more than 50 candidates. Narrow share_range"),
        ({"share_range": (0.9, 0.91), "max_q": 1}, "Widen share_range, raise max_q"),
        ({"share_range": (1e-9, 2e-9)}, "Raise the upper end of share_range"),
        ({"share_range": (0, 0.1), "area_range": (30, 36)}, "Widen area_range"),
        ({"share_range": (1, 5)}, "write 0.05"),
        ({"share_range": (0.2, 0.1)}, "lower limit first"),
        ({"share_range": 0.1}, "pair"),
        ({"features": ["f7"]}, "no feature or layer named 'f7'"),
    ],
)
def test_an_empty_or_oversized_pool_says_what_to_change(options, message):
    with pytest.raises(rl.InputError, match=message):
        rl.generate_candidates(random_area(0, 6, 6), **options)


def test_candidates_need_a_grid_and_features_that_occur():
    with pytest.raises(rl.InputError, match="on a grid"):
        rl.generate_candidates(rl.StudyArea.from_points([[0, 0]], {"a": [1]}))
    with pytest.raises(rl.InputError, match="'a' is zero everywhere"):
        rl.generate_candidates(rl.StudyArea.from_grid(np.ones((2, 2)), {"a": np.zeros((2, 2))}))
