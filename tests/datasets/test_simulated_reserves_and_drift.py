import numpy as np

import reservelab as rl


def test_the_keys_have_a_small_reserve_on_the_richest_reef_of_each_region():
    keys, existing = rl.datasets.florida_keys(), rl.datasets.florida_keys_reserves()
    today = rl.evaluate(keys, existing)
    assert today.n_components == len(keys.regions)
    assert today.pieces["area"].max() <= np.pi * 4**2
    for _, reef in keys.data["reef"].groupby(keys.data["region"]):
        assert existing.sel(unit=reef.idxmax().item())


def test_the_larvae_of_the_island_go_clockwise_for_about_three_cells():
    data, drift = rl.datasets.island().data, rl.datasets.island_larvae()
    x, y = (data[axis].values - data[axis].values.mean() for axis in "xy")
    source, sink = np.nonzero(drift)
    assert (x[source] * y[sink] - y[source] * x[sink] < 0).all()
    travelled = np.hypot(x[sink] - x[source], y[sink] - y[source])
    assert 2.7 < np.average(travelled, weights=drift[source, sink]) < 3.3
