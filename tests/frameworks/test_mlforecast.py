"""At fixed orders the adapter is mlforecast's own `Differences`."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from mlforecast import MLForecast
from mlforecast.target_transforms import Differences, LocalStandardScaler
from mlforecast.utils import PredictionIntervals
from numpy.testing import assert_allclose
from sklearn.dummy import DummyRegressor
from sklearn.linear_model import LinearRegression, Ridge

from skroot import DifferencingOrderSelector, PanelDifferencer, SeasonalUnitRootTester
from skroot.adapters import MLForecastDifferencer
from tests.helpers import dated, integrated, noise, seasonal_kinds

WIDE = dated(seasonal_kinds(150)).rename_axis("ds")
ALL = WIDE.reset_index().melt("ds", var_name="unique_id", value_name="y")
ALL = ALL[(ALL["unique_id"] != "b") | (ALL["ds"] >= "2002")].sample(frac=1, random_state=0)
TRAIN, LATER = ALL[ALL["ds"] < "2011-07"], ALL[ALL["ds"] >= "2011-07"]
ORDERS = {
    "once": (DifferencingOrderSelector(order=1), [1]),
    "both": (SeasonalUnitRootTester(12, order=1, seasonal_order=1), [1, 12]),
}
INTERVALS = PredictionIntervals(n_windows=2, h=4)


def update_and_predict(model, form):
    model.fit(form(TRAIN)).update(form(LATER[LATER["ds"] < "2011-10"]))
    model.update(form(LATER[LATER["ds"] >= "2011-10"]))
    return model.predict(4)


def fitted_in_windows(model, form):
    model.cross_validation(form(TRAIN), 3, 4, refit=False, fitted=True)
    return model.cross_validation_fitted_values()


USES = {
    "predict": lambda m, form: m.fit(form(TRAIN)).predict(15),
    "ids": lambda m, form: m.fit(form(TRAIN)).predict(5, ids=["e", "b"]),
    "refit": lambda m, form: m.cross_validation(form(TRAIN), 3, 4),
    "no refit": lambda m, form: m.cross_validation(form(TRAIN), 3, 4, refit=False),
    "rolling": lambda m, form: m.cross_validation(form(TRAIN), 3, 4, refit=2, input_size=60),
    "intervals": lambda m, form: m.fit(form(TRAIN), prediction_intervals=INTERVALS).predict(
        4, level=[80]
    ),
    "fitted": lambda m, form: m.fit(form(TRAIN), fitted=True).forecast_fitted_values(),
    "fitted in windows": fitted_in_windows,
    "update": update_and_predict,
    "new_df": lambda m, form: m.fit(form(TRAIN)).predict(5, new_df=form(ALL[ALL["ds"] > "2008"])),
    "new ids": lambda m, form: m.fit(form(TRAIN)).predict(
        5, new_df=form(ALL.replace({"unique_id": {"a": "z"}}))
    ),
    "max_horizon": lambda m, form: m.fit(form(TRAIN), max_horizon=4).predict(4),
    "stored": lambda m, form: pickle.loads(pickle.dumps(m.fit(form(TRAIN)))).predict(5),
}


def model(*transforms, freq="MS", models=None):
    models = models or [LinearRegression(), Ridge(100)]
    return MLForecast(models, freq, lags=[1, 2], target_transforms=list(transforms))


def assert_same(found, expected):
    frames = [
        part.to_pandas() if isinstance(part, pl.DataFrame) else part for part in (found, expected)
    ]
    pd.testing.assert_frame_equal(*frames, check_dtype=False, rtol=1e-5)


@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize("orders", ORDERS)
@pytest.mark.parametrize(
    ("form", "freq"), [(pd.DataFrame.copy, "MS"), (pl.from_pandas, "1mo")], ids=["pandas", "polars"]
)
def test_equals_differences(use, orders, form, freq):
    if (use, freq) == ("update", "1mo"):
        pytest.skip("MLForecast.update joins in a way that polars has removed; see the next test")
    differencer, lags = ORDERS[orders]
    found = USES[use](model(MLForecastDifferencer(differencer), freq=freq), form)
    assert_same(found, USES[use](model(Differences(lags), freq=freq), form))


@pytest.mark.parametrize("form", [pd.DataFrame.copy, pl.from_pandas], ids=["pandas", "polars"])
def test_an_update_of_some_ids(form):
    adapter = MLForecastDifferencer(ORDERS["both"][0])
    adapter.set_column_names("unique_id", "ds", "y")
    adapter.fit_transform(form(TRAIN))
    some = LATER[LATER["unique_id"] == "c"].sort_values("ds")
    assert_allclose(adapter.update(form(some))["y"], WIDE["c"].diff().diff(12)["2011-07":])


@pytest.mark.parametrize("use", ["predict", "fitted", "no refit"])
def test_beside_a_scaler_on_integer_times(use):
    def form(long):
        return long.assign(ds=12 * long["ds"].dt.year + long["ds"].dt.month)

    found = USES[use](
        model(MLForecastDifferencer(ORDERS["both"][0]), LocalStandardScaler(), freq=1), form
    )
    assert_same(found, USES[use](model(Differences([1, 12]), LocalStandardScaler(), freq=1), form))


def test_chosen_orders_patterns_and_powers_give_the_panels_inverse():
    tester = SeasonalUnitRootTester(box_cox=0.5)
    constant = [DummyRegressor(strategy="constant", constant=0.1)]
    forecast = model(MLForecastDifferencer(tester), models=constant).fit(TRAIN).predict(14)
    expected = (
        PanelDifferencer(tester).fit(TRAIN).inverse_transform(forecast.assign(DummyRegressor=0.1))
    )
    assert_same(forecast, expected)


@pytest.mark.parametrize("fitted", [False, True])
def test_orders_stay_frozen_with_the_model(fitted):
    y = np.r_[noise(100), integrated(1, 200, seed=1) * 3]
    long = pd.DataFrame({"unique_id": "a", "ds": np.arange(300), "y": y})
    zero = [DummyRegressor(strategy="constant", constant=0)]
    forecaster = model(
        adapter := MLForecastDifferencer(DifferencingOrderSelector()), freq=1, models=zero
    )
    assert_allclose(forecaster.fit(long[:100]).predict(3, new_df=long)["DummyRegressor"], 0)
    windows = forecaster.cross_validation(long, 2, 3, step_size=200, refit=False, fitted=fitted)
    assert_allclose(windows["DummyRegressor"], 0)
    assert adapter.differencer_.order_ == [0]


def test_a_cross_validation_does_not_use_orders_chosen_on_its_future():
    y = np.r_[noise(100), integrated(1, 200, seed=1) * 3]
    long = pd.DataFrame({"unique_id": "a", "ds": np.arange(300), "y": y})
    forecaster = model(adapter := MLForecastDifferencer(DifferencingOrderSelector()), freq=1).fit(
        long
    )
    assert adapter.differencer_.order_ == [1]
    forecaster.cross_validation(long, 2, 3, step_size=200)
    assert adapter.differencer_.order_ == [0]


def test_what_cannot_be_summed_up_is_refused():
    forecaster = model(MLForecastDifferencer(ORDERS["once"][0]))
    with pytest.raises(ValueError, match="Forecast every step"):
        forecaster.fit(TRAIN, horizons=[1, 3]).predict(3)
    with pytest.raises(ValueError, match="leave out fitted=True"):
        forecaster.fit(TRAIN, max_horizon=3, fitted=True)
    with pytest.raises(ValueError, match="Update with all rows"):
        forecaster.fit(TRAIN).update(LATER[LATER["ds"] > "2012"])
