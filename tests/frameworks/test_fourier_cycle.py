"""A smooth yearly cycle in daily data keeps its phase through both adapters."""

import numpy as np
import pandas as pd
import pytest
from mlforecast import MLForecast
from numpy.testing import assert_allclose
from sklearn.dummy import DummyRegressor
from sktime.forecasting.naive import NaiveForecaster

from skroot import SeasonalUnitRootTester
from skroot.adapters import MLForecastDifferencer, SktimeDifferencer
from tests.helpers import noise

DAYS = pd.date_range("2015", periods=1700)
CYCLE = 50 + 10 * np.sin(2 * np.pi * np.arange(1700) / 365.25)
Y = pd.Series(CYCLE + 0.3 * noise(1700), DAYS, name="y")
FIT_END, HORIZON = 1400, 120


def assert_follows_the_cycle(forecast, origin):
    assert_allclose(forecast, CYCLE[origin : origin + HORIZON], atol=0.2)


def test_mlforecast():
    long = Y.rename_axis("ds").reset_index().assign(unique_id="a")
    adapter = MLForecastDifferencer()
    model = MLForecast({"f": DummyRegressor()}, "D", lags=[1], target_transforms=[adapter])
    assert_follows_the_cycle(model.fit(long[:FIT_END], fitted=True).predict(HORIZON)["f"], FIT_END)
    assert adapter.differencer_.fourier_order_[0] > 0
    assert_allclose(model.forecast_fitted_values()["f"], CYCLE[1:FIT_END], atol=0.2)

    model.update(long[FIT_END:1450])
    assert_follows_the_cycle(model.predict(HORIZON)["f"], 1450)
    for rows in (slice(1500, 1550), slice(0, 1200)):
        assert_follows_the_cycle(model.predict(HORIZON, new_df=long[rows])["f"], rows.stop)
    new_id = long[100:1550].assign(unique_id="new")
    assert_follows_the_cycle(model.predict(HORIZON, new_df=new_id)["f"], 1550)


@pytest.mark.parametrize(
    "index", [DAYS, DAYS.to_period(), pd.RangeIndex(1700)], ids=["dates", "periods", "numbers"]
)
def test_sktime(index):
    y, steps = Y.set_axis(index), range(1, HORIZON + 1)
    adapter = SktimeDifferencer(SeasonalUnitRootTester(7, fourier_period=365.25))
    model = (adapter * NaiveForecaster("mean", window_length=100)).fit(y[:FIT_END])
    assert_follows_the_cycle(model.predict(steps), FIT_END)
    for rows in (slice(FIT_END, 1500), slice(0, 1200)):
        model.update(y[rows], update_params=False)
        assert_follows_the_cycle(model.predict(steps), rows.stop)
