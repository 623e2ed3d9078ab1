"""How the panels fit their stocks, and what they say of a fit that cannot be believed."""

import numpy as np
import pandas as pd
import pytest

import reservelab as rl
from reservelab.ui.controls.stocks import StockControls
from tests.support.panel_users import PanelUser

GRUNT = rl.datasets.florida_keys_stocks()["white_grunt"]


def used(controls, area):
    return controls.fisheries["white_grunt"].stock_for(area, rl.HomeRange(3))


def test_the_simulated_keys_are_fitted_to_their_lengths_and_a_typed_mortality_still_counts(keys):
    lengths = pd.read_csv(rl.datasets.folder("florida_keys") / "mean_lengths.csv", index_col="region")["white_grunt"]
    expected = rl.fit_stock(keys, GRUNT, "white_grunt", "effort", rl.HomeRange(3), mean_length=lengths)
    controls = StockControls(keys, {"white_grunt": GRUNT})
    assert "simulated lengths" in controls.options["fitted"].label
    assert used(controls, keys) == expected
    controls.options["stock"].value = "white_grunt"
    assert used(controls, keys) == expected

    controls.options["fishing_mortality"].value = 0.4
    typed, evenly = used(controls, keys), GRUNT.replace(fishing_mortality=0.4)
    assert typed.effort_power == expected.effort_power
    assert rl.spr(keys, typed, None, "white_grunt", "effort", rl.HomeRange(3)) == pytest.approx(
        rl.spr(keys, evenly, None, "white_grunt", "area"), abs=1e-4
    )
    controls.options["fitted"].value = False
    assert used(controls, keys) == evenly


def test_another_area_is_not_fitted_to_simulated_lengths_and_is_warned_each_time(keys):
    area = keys.replace(name="Florida Keys")
    controls = StockControls(area, {"white_grunt": GRUNT})
    assert "simulated" not in controls.options["fitted"].label
    for _ in range(2):
        with pytest.warns(rl.ReserveLabWarning, match="cannot be believed"):
            assert used(controls, area).effort_power == 1


@pytest.mark.slow
def test_the_line_on_spr_and_a_simulation_both_say_when_the_fit_cannot_be_believed():
    area = rl.StudyArea.from_grid(np.ones((1, 2)), {"sprat": [[1, 1]]}, layers={"effort": [[1, 30]]})
    user = PanelUser(rl.ui.SPRPanel(area, {"sprat": rl.Stock("sprat", 20, 1.5, 0, 0.8, 2, 0.01, 3, 12, 8, 2.5)}))
    user.set("The fish", "Stay put")
    user.click_units("Draw reserve", area, 0)
    assert "cannot be believed" in user.text("fish")
    user.press("Simulate")
    assert "cannot be believed" in user.text("status")
