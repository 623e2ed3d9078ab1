import geopandas
import numpy as np
import pytest

import reservelab as rl


@pytest.fixture(scope="module")
def area():
    return rl.datasets.kadavu()


def test_the_habitats_have_the_areas_of_their_shapes_and_run_from_rare_to_common(area):
    shapes = geopandas.read_file(rl.datasets.folder("kadavu_layers") / "habitats.geojson").set_index("habitat")
    expected = dict(shapes.to_crs("EPSG:6933").area / 1e6) | {"spawning site": 6 * np.pi * 0.7**2}
    totals = area.data["amount"].sum("unit").to_series()
    assert dict(totals) == pytest.approx(expected, rel=0.01)
    assert totals.max() > 40 * totals.min()


def test_every_region_has_every_habitat(area):
    assert list(area.regions) == ["West", "Centre", "East"]
    assert (area.data["amount"].groupby(area.data["region"]).sum() > 0).all()


def test_the_south_warms_least_and_the_warming_is_labelled_as_made_up(area):
    warming = area.data["warming"]
    assert 0.9 < warming.min() < 1.2 < 1.8 < warming.max() < 2.1
    assert warming[area.data["y"] < 0].mean() < warming[area.data["y"] > 0].mean() - 0.1
    assert warming.attrs["units"] == "°C"
    assert "simulated" in area.name
    assert any("no climate model" in note for note in area.notes)
