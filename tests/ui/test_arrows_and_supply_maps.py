"""Arrows on a map's picture, and a plan's map of values that reach beyond its reserves."""

import geopandas
import numpy as np
import pytest
import shapely
import xarray as xr
from matplotlib.patches import FancyArrowPatch

import reservelab as rl

AREA = rl.StudyArea.from_grid(np.ones((4, 6)), {"reef": np.ones((4, 6))})


def heads(figure):
    """The tip of each arrow's head, in the axes' coordinates."""
    figure.draw_without_rendering()
    return np.array([arrow.get_path().vertices[-3] for arrow in figure.axes[0].findobj(FancyArrowPatch)])


def test_an_arrow_points_to_the_end_of_its_line_in_any_crs(keys):
    lines = geopandas.GeoSeries(
        shapely.linestrings([[(-82, 24.5), (-81.5, 24.6)], [(-81, 25), (-81, 24.6)], [(-81, 24.7)] * 2]), crs=4326
    )
    figure = keys.map().picture(arrows={"a current": lines})
    ends = shapely.get_coordinates(lines.to_crs(keys.crs)[:2])[1::2]
    assert np.abs(heads(figure) - ends).max() < 1500
    assert "a current" in [text.get_text() for text in figure.legends[0].texts]


def test_arrows_that_cannot_be_drawn_are_not_dropped_in_silence():
    with pytest.raises(rl.InputError, match="arrows must be lines"):
        AREA.map().picture(arrows=geopandas.GeoSeries([shapely.Point(1, 1)]))
    with pytest.warns(rl.ReserveLabWarning, match="wholly outside"):
        AREA.map().picture(arrows=geopandas.GeoSeries([shapely.LineString([(9, 9), (10, 10)])]))


def test_values_beyond_the_reserves_are_drawn_with_the_reserves_outlined():
    plan = rl.evaluate(AREA, np.arange(24) < 6)
    supply = np.append(np.linspace(1, 0, 23), np.nan)
    view = plan.map(xr.DataArray(supply, dims="unit", attrs={"long_name": "share from reserves", "units": "1"}))
    np.testing.assert_array_equal(view._layer.values, supply)
    figure = view.picture()
    assert figure.axes[1].get_ylabel() == "Share from reserves"
    assert [text.get_text() for text in figure.legends[0].texts] == ["no data", "reserve"]
