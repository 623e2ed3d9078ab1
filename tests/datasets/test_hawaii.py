import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import reservelab as rl
from reservelab.datasets._hawaii import _logistic_fit


def test_the_bundled_case_has_the_papers_size_and_says_what_is_made_up():
    area = rl.datasets.hawaii()
    assert [area.subset(name).n_units for name in area.regions] == [3733, 4753, 19_629, 8363]
    assert len(area.features) == 7
    assert "simulated" in area.name
    assert "Revenue is modelled" in repr(area)
    depth = {
        name: np.average(area.data["depth"], weights=area.data["amount"].sel(feature=name)) for name in area.features
    }
    assert depth["lehi"] < depth["kalekale"] < depth["ehu"]


def test_the_fit_recovers_known_weights():
    rng = np.random.default_rng(0)
    design = np.column_stack([rng.normal(size=(20_000, 2)), np.ones(20_000)])
    present = rng.random(20_000) < special.expit(design @ [1, -0.5, -2])
    np.testing.assert_allclose(_logistic_fit(design, present), [1, -0.5, -2], atol=0.08)


@pytest.mark.slow
def test_the_real_case_predicts_its_survey_in_the_right_places(reference):
    folder = reference / "hawaii"
    area = rl.datasets.hawaii(folder)
    assert (area.n_units, len(area.regions)) == (25_900, 4)
    assert "simulated" not in repr(area).lower()
    cells = pd.read_csv(folder / "bfish_grid_500m.csv.gz", index_col="psu")
    samples = pd.concat(pd.read_csv(folder / f"bfish_{gear}.csv.gz") for gear in ("camera", "fishing"))
    samples = samples[samples["psu"].isin(cells.index)]
    x, y = rl.area.earth.transform(*cells.loc[samples["psu"], ["lon", "lat"]].T.values, "EPSG:4326", area.crs)
    predicted = area.to_grid()["amount"].values.reshape(7, -1)[:, area.internal.grid.locate(x, y)]
    for name, chance in zip(area.features, predicted, strict=True):
        present = samples[name].to_numpy() > 0
        assert chance.mean() == pytest.approx(present.mean(), rel=0.35)
        auc = stats.mannwhitneyu(chance[present], chance[~present]).statistic / present.sum() / (~present).sum()
        assert auc > 0.65, name
