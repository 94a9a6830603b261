"""Neither adapter looks ahead or remembers an earlier fit, whatever its differencer's settings."""

import copy

import numpy as np
import pandas as pd
import pytest
from mlforecast import MLForecast
from numpy.testing import assert_allclose
from sklearn.dummy import DummyRegressor
from sklearn.linear_model import Ridge
from sktime.forecasting.naive import NaiveForecaster

from skroot.adapters import MLForecastDifferencer, SktimeDifferencer
from tests.helpers import dated, integrated, seasonal_kinds
from tests.invariance.configurations import CONFIGURATIONS

pytestmark = [
    pytest.mark.parametrize(
        "differencer", [None, *CONFIGURATIONS.values()], ids=["default", *CONFIGURATIONS]
    ),
    pytest.mark.filterwarnings("ignore::skroot.FallbackWarning"),
]

ORIGIN = 84
WIDE = dated(seasonal_kinds(120) + 900).rename_axis("ds")
# The same up to the origin. After it, the series have other orders and other seasonal patterns.
OTHER_FUTURE = WIDE.copy()
OTHER_FUTURE[ORIGIN:] += np.abs(integrated(2, 120 - ORIGIN, 6, seed=7))
OTHER_SERIES = WIDE.iloc[:, ::-1].set_axis(WIDE.columns, axis=1)


def as_long(wide):
    return wide.reset_index().melt("ds", var_name="unique_id", value_name="y")


def global_model(differencer, regressor=None):
    transforms = [MLForecastDifferencer(differencer)]
    return MLForecast({"f": regressor or Ridge()}, "MS", lags=[1], target_transforms=transforms)


def test_mlforecast_cross_validation_does_not_look_ahead(differencer):
    expected = global_model(differencer).fit(as_long(WIDE[:ORIGIN])).predict(6)["f"]
    used = global_model(differencer).fit(as_long(OTHER_FUTURE))
    for refit in (True, False):
        windows = used.cross_validation(as_long(OTHER_FUTURE), 2, 6, step_size=30, refit=refit)
        assert_allclose(windows.query("cutoff == cutoff.min()")["f"], expected)


def test_mlforecast_on_earlier_data_does_not_look_ahead(differencer):
    def forecast(wide):
        # This regressor learns nothing, so only the adapter could carry later values.
        model = global_model(differencer, DummyRegressor(strategy="constant", constant=1e-4))
        return model.fit(as_long(wide)).predict(6, new_df=as_long(WIDE[:ORIGIN]))["f"]

    assert_allclose(forecast(OTHER_FUTURE), forecast(WIDE[:ORIGIN]))


def test_mlforecast_has_no_memory(differencer):
    expected = global_model(differencer).fit(as_long(WIDE)).predict(6)["f"]
    used = global_model(differencer).fit(as_long(OTHER_SERIES[:ORIGIN]))
    copied = copy.deepcopy(used)
    used.predict(1, new_df=as_long(OTHER_SERIES[:100]))
    for model in (used, copied):
        assert_allclose(model.fit(as_long(WIDE)).predict(6)["f"], expected)


def test_sktime_at_an_earlier_origin_does_not_look_ahead(differencer):
    def results(wide):
        y = wide.to_period()
        adapter = SktimeDifferencer(differencer).fit(y).update(y[ORIGIN - 6 : ORIGIN])
        differences = pd.DataFrame(1e-4, y.index, y.columns)[ORIGIN - 3 : ORIGIN + 6]
        return np.vstack([adapter.transform(y[:ORIGIN]), adapter.inverse_transform(differences)])

    assert_allclose(results(OTHER_FUTURE), results(WIDE))


def test_an_sktime_pipeline_at_an_earlier_origin_equals_one_fitted_there(differencer):
    y = OTHER_FUTURE["e"].to_period()
    model = SktimeDifferencer(differencer) * NaiveForecaster("mean", window_length=12)
    expected = model.clone().fit(y[:ORIGIN]).predict(range(1, 7))
    model.fit(y).update(y[:ORIGIN], update_params=False)
    assert_allclose(model.predict(range(1, 7)), expected)


def test_sktime_has_no_memory(differencer):
    y, other = WIDE["e"].to_period(), OTHER_SERIES["e"].to_period()
    model = SktimeDifferencer(differencer) * NaiveForecaster("mean")
    expected = model.clone().fit(y).predict(range(1, 7))
    model.fit(other[:ORIGIN]).update(other[ORIGIN:])
    for used in (copy.deepcopy(model), model):
        assert_allclose(used.fit(y).predict(range(1, 7)), expected)
