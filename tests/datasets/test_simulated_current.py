"""The simulated current of the Florida Keys, and the larval links made from it."""

import numpy as np
import pytest
import shapely

import reservelab as rl
from reservelab.datasets import florida_keys_current, florida_keys_larvae


def steps(area, links):
    """Where each link starts, and how far it goes east and north, in km."""
    places = area.data[["x", "y"]].to_dataframe()[["x", "y"]] / 1000
    start, end = (places.loc[links[column]].to_numpy() for column in ("from", "to"))
    return start, end - start


def test_links_are_shares_that_reach_every_surveyed_cell_and_never_change(keys):
    links = florida_keys_larvae(keys)
    surveyed = set(keys.data["unit"].values[keys.data["surveyed"].values > 0])
    assert set(links["to"]) == set(links["from"]) == surveyed
    assert links["value"].min() > 0 and links.groupby("from")["value"].sum().max() <= 1
    assert not rl.Connectivity(links).notes
    assert links.equals(florida_keys_larvae(keys))


@pytest.mark.parametrize("days", [5, 10])
def test_larvae_go_the_way_of_the_arrows_at_half_their_speed_on_average(keys, days):
    current = florida_keys_current()
    tail, head = shapely.get_coordinates(current.geometry[5]) / 1000  # Off the Middle Keys, far from the reef's ends.
    links = florida_keys_larvae(keys, days=days)
    start, step = steps(keys, links)
    near = np.linalg.norm(start - tail, axis=1) < 20
    mean_step = np.average(step[near], axis=0, weights=links["value"][near])
    a_day = (head - tail) / current["days"][5]
    assert np.linalg.norm(mean_step - a_day * days / 2) < 0.15 * np.linalg.norm(mean_step)


def test_another_area_or_a_drift_past_the_end_of_the_current_is_refused(keys):
    with pytest.raises(rl.InputError, match="florida_keys"):
        florida_keys_larvae(rl.datasets.island())
    with pytest.raises(rl.InputError, match="days"):
        florida_keys_larvae(keys, days=100)
